"""A methods paragraph and result sentences. Each is made from the fields of a result."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import pandas as pd

from .._advice.on_tests import said_once
from .._design import hypothesis as hypotheses
from .._fitted.fit import Fit
from .._fitted.hypothesis_tests import Tester
from .._inference.ftest import FTest
from .._inference.registry import TESTS
from .._means import origin
from .._means.estimated import EstimatedMeans
from .._notes import Caution, Method, Note, Reference, note_of
from .._output.hypothesis_test import TestResults
from .._output.tables import Table
from .._output.text import Text
from .._util import words
from .._version import __version__
from . import of_comparisons, of_model, of_subjects, of_terms
from .of_comparisons import ComparisonSet
from .paper import Paper
from .reader import Reader

_FRACTIONAL_DF = (
    "The df allow for the variances and correlations of a subject's measurements, and so need "
    "not be whole numbers."
)
_FRACTIONAL_DF_OF_GROUPS = "The df allow for unequal variances, and so need not be whole numbers."
_OTHER_ROWS = ". Some of the comparisons were instead tested "
_TYPE_III = "The tests of terms are of Type III, and are not adjusted for their number."


def _tells_how(note: Note) -> bool:
    return note.is_a(Method, Caution.POOLED)


class _Report:
    def __init__(
        self, fit: Fit, tester: Tester, hypothesis: object, sets: list[ComparisonSet]
    ) -> None:
        self.fit, self.test, self.sets = fit, tester.test, sets
        self.of_all_terms, self.reader = hypothesis is None, Reader(fit)
        if self.of_all_terms:
            self.hypotheses = [hypotheses.of_terms([t], fit.terms) for t in fit.terms.tested]
        else:
            self.hypotheses = [hypotheses.parse(hypothesis, fit.terms)]
        is_usual = tester.auto and hypothesis is None
        self.tests: TestResults = (
            tester.terms(quiet=True) if is_usual else tester.table(self.hypotheses)
        )
        self.notes = list(self.tests.notes)
        if len(others := {row.stand_in for row in self.tests.rows}) == 1:
            self.test = next((test for test in self._steps if test.name in others), self.test)

    def _how(self, test: FTest, method: str) -> str:
        by = self.fit.record.by_name
        text = test.described.format(method=method, each=f" for each {by}" if by else "")
        unsaid = text == test.described.format(method=method, each="")
        is_own = test.is_default and self.fit.record.facts.described is not None
        if unsaid and not is_own and test.covariance_used("", by) != test.covariance_used("", None):
            text += f", with a covariance for each {by}"
        return text

    def _tests_of(self, one: ComparisonSet) -> list[FTest]:
        """The default test may have come to others."""
        used = one.made.test
        steps = {test.name: test for test in reversed(self._steps)} if used.is_default else {}
        return [steps.get(name) or TESTS[name] for name in used.names]

    @property
    def _steps(self) -> list[FTest]:
        default = self.fit.recommended
        return [default, *(step.test for step in getattr(default, "steps", ()))]

    def _methods_of_tests(self) -> list[str]:
        if not self.hypotheses:
            return []
        sentences = [f"Hypotheses were tested {self._how(self.test, self.tests.method)}."]
        dfs = [df for row in self.tests.rows for df in (row.df_num, row.df_denom)]
        if any(math.isfinite(df) and not round(df, 2).is_integer() for df in dfs):
            has_one_row = tuple(self.fit.record.visits) == (1, 1)
            sentences.append(_FRACTIONAL_DF_OF_GROUPS if has_one_row else _FRACTIONAL_DF)
        sentences += of_terms.classical_name(self.fit, self.test)
        if self.of_all_terms:
            return [*sentences, _TYPE_III]
        sentences += ["The test is of Type III."] if self.hypotheses[0].terms else []
        return [*sentences, "No adjustment was made for other tests."]

    def methods(self) -> list[str]:
        fit, tests = self.fit, [self._tests_of(one) for one in self.sets]
        said: set[str] = set()

        def of_method(notes: Iterable[Note]) -> list[str]:
            new = [note for note in notes if _tells_how(note) and note.statement not in said]
            said.update(note.statement for note in new)
            return [sentence for note in new for sentence in self.reader.sentences(note)]

        sentences = [*of_model.mean(fit), *of_model.rows(fit), *of_subjects.by_group(fit)]
        sentences += of_method(note for note in fit.record.on_data if note.is_a(Method))
        sentences += of_subjects.of_response(fit)
        if fit.record.facts.n_dropouts and not fit.record.facts.culled:
            sentences.append(Method.LEFT_BY_CHANCE(**fit.record.facts.who_left))
        if fit.uses_own_covariance(self.test):
            sentences.append(of_model.covariance(fit))
        elif self.test.uses_fit:
            sentences.append(of_model.covariance_of_test(fit))
        sentences += [*self._methods_of_tests(), *of_method(self.notes)]
        for number, (one, own) in enumerate(zip(self.sets, tests, strict=True), 1):
            same = own == [self.test] and bool(self.hypotheses)
            lead = f"In set {number} of the comparisons, we" if len(self.sets) > 1 else "We"
            tested = (
                "in the same way as the hypotheses"
                if same
                else _OTHER_ROWS.join(self._how(test, one.made.test.title) for test in own)
            )
            sentences += one.method(lead, tested)
            sentences += of_method(one.made.notes)
        using = [
            f"set {number}"
            for number, own in enumerate(tests, 1)
            if any(map(fit.uses_own_covariance, own))
        ]
        if using and not fit.uses_own_covariance(self.test):
            which = words.joined(using) if len(tests) > 1 else "these comparisons"
            sentences.append(of_model.covariance(fit, f"For {which}, the"))
        return [*sentences, f"We used smallrm_sm {__version__}."]

    def results(self) -> list[str]:
        tested = zip(self.hypotheses, self.tests.rows, strict=True)
        return [sentence for one, row in tested for sentence in of_terms.result(self.fit, one, row)]

    def _cautions(self) -> dict[str, list[Note]]:
        """Each once, by what it concerns. That is empty for those that concern everything."""
        sources = {"the tests of terms" if self.of_all_terms else "the test": self.notes}
        for number, one in enumerate(self.sets, 1):
            name = f"set {number} ({one.topic})" if len(self.sets) > 1 else "the comparisons"
            sources[name] = one.made.notes
        groups = defaultdict(list)
        for note in said_once([n for notes in sources.values() for n in notes]):
            if note.remedy or not note.is_a(Method):
                concerned = [
                    name
                    for name, notes in sources.items()
                    if any(n.statement == note.statement for n in notes)
                ]
                groups["" if len(concerned) == len(sources) else words.joined(concerned)].append(
                    note
                )
        return {concerned: groups[concerned] for concerned in sorted(groups, key=bool)}

    def for_the_analyst(self) -> list[str]:
        return [
            (f"For {concerned}: " if concerned else "") + " ".join(notes)
            for concerned, notes in self._cautions().items()
        ]

    def for_readers(self) -> list[str]:
        """The cautions that the methods do not hold. A reason for several refusals comes once."""
        labels, paragraphs = {one.label for one in self.hypotheses}, []
        for concerned, notes in self._cautions().items():
            sentences = []
            for note in (note for note in notes if not _tells_how(note)):
                label, _, why = note.statement.partition(": ")
                sentences += self.reader.sentences(note_of(why) if label in labels else note)
            if text := " ".join(dict.fromkeys(sentences)):
                paragraphs.append(f"On {concerned}: {text}" if concerned else text)
        return paragraphs

    def references(self) -> list[str]:
        tests = [TESTS[row.stand_in] for row in self.tests.rows if row.stand_in]
        tests += [test for one in self.sets for test in self._tests_of(one)]
        tests += [self.test] if self.hypotheses else []
        if self.tests.is_rescaled or any(one.made.test.is_rescaled for one in self.sets):
            tests.append(TESTS["cr2"])
        used = [paper for test in tests for paper in test.references]
        used += self.fit.response.references
        for one in self.sets:
            used += one.references
        return [paper.value for paper in Reference if paper in used]

    def table_of_tests(self) -> Table:
        rows = [
            [self.reader.plain(of_terms.label(self.fit, hypothesis)), *row.cells(for_paper=True)]
            for hypothesis, row in zip(self.hypotheses, self.tests.rows, strict=True)
        ]
        others = [
            f"For {line[0]}, the {TESTS[row.stand_in].title} test took its place."
            for line, row in zip(rows, self.tests.rows, strict=True)
            if row.stand_in
        ]
        header = ["test of", "F", "numerator df", "denominator df", "p"]
        return Table(self.tests.method, header, rows, " ".join(others))


def write(
    fit: Fit,
    hypothesis: object,
    contrasts: pd.DataFrame | Sequence[pd.DataFrame] | None,
    test: str,
    overall: EstimatedMeans | None,
) -> Text:
    if isinstance(hypothesis, pd.DataFrame) and "estimate" in hypothesis and contrasts is None:
        hypothesis, contrasts = None, hypothesis
    if not isinstance(contrasts, list | tuple):
        contrasts = [] if contrasts is None else [contrasts]
    rows = [origin.comparisons(fit, table) for table in contrasts]
    sets = [one for own in rows for one in of_comparisons.sets_of(own)]
    of_pairs = [t for t, own in zip(contrasts, rows, strict=True) if any(r.pair for r in own)]
    report = _Report(fit, Tester(fit, test), hypothesis, sets)
    paper = Paper(
        fit,
        report.reader,
        " ".join(report.methods()),
        report.results() + ([] if overall is None else [of_comparisons.overall(overall)]),
        report.table_of_tests(),
        sets,
        [table.copy() for table in of_pairs],
        report.for_the_analyst(),
        report.for_readers(),
        report.references(),
    )
    return Text.of(paper.to_paste(), paper.export)
