"""One test, bound to one fit: from its outcome to what the user receives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from .._advice import on_tests
from .._data.formula.terms import Term, Terms
from .._design import covered
from .._design import hypothesis as hypotheses
from .._design.hypothesis import Contrast, Hypothesis
from .._design.visits import visits_of
from .._inference import ftest, registry, sandwich, sphericity
from .._inference.eta_squared import EtaSquared
from .._inference.ftest import FTest
from .._inference.outcome import Findings, Outcome, kept_to
from .._inference.wald import WaldTest
from .._notes import Caution, Failure, Method, Note, Refusal, Remedy, issue, note_of
from .._output.annotated import AnnotatedSeries
from .._output.hypothesis_test import HypothesisTest, Tested, TestResults
from .._util.linalg import Array, outer
from .._util.messages import warn
from ..exceptions import DataError, DataWarning, HypothesisError
from .fit import Fit


def _naming(label: str, refusal: Note) -> Note:
    """The refusal, led by the hypothesis if its kind does not name it."""
    naming = (Failure.UNTESTABLE, Failure.NOT_ESTIMABLE, Failure.ROWS_NOT_ESTIMABLE)
    if refusal.is_a(*naming, Failure.ABSORBED_BY_SUBJECTS, Failure.NO_SANDWICH):
        return refusal
    return Note(refusal.key, f"{label}: {refusal.statement}", refusal.remedy)


def _row(label: str, outcome: Outcome) -> Tested:
    figures = outcome.statistic, outcome.df_num, outcome.df_denom, outcome.pvalue
    statistic, df_num, df_denom, pvalue = (float(values[0]) for values in figures)
    return Tested(label, statistic, df_num, df_denom, pvalue, outcome.findings.stand_in)


def _method(outcomes: Mapping[str, Outcome]) -> str:
    """The name of a table's test, and of any that took its place in some rows."""
    other = {label: found.method for label, found in outcomes.items() if found.findings.stand_in}
    names = [found.method for label, found in outcomes.items() if label not in other][-1:]
    if other and not names:
        return next(iter(other.values()))
    if other:
        names.append(f"{next(iter(other.values()))} for {', '.join(other)}")
    return "; ".join(names)


def is_rescaled(*found: Findings) -> bool:
    """Whether the sandwich rescaled a test, for groups that differ in spread."""
    return any(Method.OWN_SCALES in findings.steps for findings in found)


class Tester:
    #: The cautions on pooling that have no bearing on what it tests.
    harmless: tuple[Caution, ...] = (Caution.SPREAD_OF_TWO_GROUPS,)

    def __init__(self, fit: Fit, test: str | FTest, **options: object) -> None:
        self.fit, self.facts = fit, fit.record.facts
        self.test = registry.choose(fit.recommended if registry.is_auto(test) else test, **options)
        self.test = self.test if self.test.is_default else fit.adapted(self.test)
        self.auto = self.test.is_default
        if isinstance(self.test, WaldTest):
            self.test.check_fit(fit.record.estimated.kind)

    def _covariance(self, test: FTest) -> str:
        record = self.fit.record
        is_main = test is self.test or (test.uses_fit and test.name == self.test.name)
        if self.auto and self.facts.covariance and is_main:
            return self.facts.covariance
        return test.covariance_used(record.covariance if test.uses_fit else "", record.by_name)

    def covariance(self, *found: Findings) -> str:
        """In words, what was used by the tests that had these findings."""
        taken = [test for findings in found for test in findings.taken] or [self.test]
        return "; or ".join(dict.fromkeys(map(self._covariance, taken)))

    def notes(self, found: Mapping[str, Findings], of_rows: bool = False) -> list[Note]:
        """``found`` has the findings of each hypothesis, by its label."""
        test, record = self.test, self.fit.record
        estimated = record.estimated if self.fit.uses_own_covariance(test) else None
        notes = on_tests.cautions(
            test, found, self.facts, estimated.fitted if estimated else None, of_rows
        )
        if test.pools_groups and not self.auto:
            notes += [
                note.then(Remedy.AUTO())
                for note in self.fit.on_pooling
                if not note.is_a(*self.harmless)
            ]
        return on_tests.said_once(
            [*notes, *record.on_data, *(estimated.on_fit if estimated else ())]
        )

    def _kept(self) -> TestResults | None:
        """This test of the terms, if it was made before."""
        kept: dict[str, TestResults] = self.fit.kept.get("tests", {})
        return (
            None if self.test.options else kept.get(registry.AUTO if self.auto else self.test.name)
        )

    def _recalled(self, hypothesis: Hypothesis) -> Outcome | None:
        """Without the data, a term has the figures that it had with them."""
        terms, kept = self.fit.terms, self._kept()
        if self.fit.has_data or kept is None or len(hypothesis.terms) != 1:
            return None
        row = next((row for row in kept.rows if row.label == hypothesis.label), None)
        usual = hypotheses.of_terms(list(hypothesis.terms), terms).matrix
        if row is None or np.isnan(row.pvalue) or not np.array_equal(usual, hypothesis.matrix):
            return None
        statistic, df_num, df_denom, pvalue = np.array(row[1:5], float)[:, None]
        findings = Findings(stand_in=row.stand_in)
        return Outcome(
            statistic, df_num, df_denom, np.full(1, np.nan), pvalue, kept.method, findings=findings
        )

    def _attempt(self, contrast: Contrast) -> Outcome:
        outcome = self.fit.runner(self.test).outcome(contrast)
        if isinstance(self.test, WaldTest) and self.fit.has_data:  # which ran without the design
            least = self.test.least_pvalue(self.fit.analysis.study, contrast.rows)
            outcome = kept_to(outcome, least, raised=False)
        if np.isnan(outcome.pvalue[0]):
            raise HypothesisError(
                Failure.UNTESTABLE(label=contrast.hypothesis.label, why=outcome.failure)
            )
        return outcome

    def _instead(self, contrast: Contrast) -> str:
        """The advice to use the recommended test, if that has an answer for this hypothesis."""
        if instead := on_tests.remedy(self.facts, self.test):
            try:
                Tester(self.fit, registry.AUTO)._attempt(contrast)
            except HypothesisError:
                return ""
            except DataError:  # the data were removed, so it cannot be tried
                pass
        return instead

    def contrast(self, hypothesis: Hypothesis) -> Contrast:
        return self.fit.runner(self.test).contrast(hypothesis, self.fit.terms, self.fit.occasions)

    def run(self, hypothesis: Hypothesis) -> Outcome:
        """If the test has no p-value, raise an error that names the remedy."""
        if not isinstance(self.test, WaldTest) and (recalled := self._recalled(hypothesis)):
            return recalled
        contrast = self.contrast(hypothesis)
        try:
            outcome = self._attempt(contrast)
        except HypothesisError as error:
            raise type(error)(note_of(error).then(self._instead(contrast))) from None
        return replace(outcome, notes=(*contrast.notes, *outcome.notes))

    def one(self, hypothesis: object) -> HypothesisTest:
        parsed = hypotheses.parse(hypothesis, self.fit.terms)
        is_coefficient = not parsed.terms and np.linalg.matrix_rank(parsed.matrix) == 1
        if self.auto and is_coefficient and self.fit.record.ddf is None:
            self.test = self.fit.of_params
        found = self.run(parsed)
        issue(cautions := self.notes({parsed.label: found.findings}))
        covariance = self.covariance(found.findings)
        words = (found.method, parsed.label, [*found.notes, *cautions], covariance)
        return HypothesisTest(*_row(parsed.label, found)[1:5], float(found.scale[0]), *words)

    def table(self, chosen: list[Hypothesis], quiet: bool = False) -> TestResults:
        """A row for each hypothesis. One that cannot be tested is NaN, with a warning.

        Unless ``quiet``, it is an error if none can be tested.
        """
        rows, notes, errors, outcomes = [], list[Note](), [], {}
        for hypothesis in chosen:
            try:
                outcome = outcomes[hypothesis.label] = self.run(hypothesis)
            except (HypothesisError, DataError) as error:
                if isinstance(error, DataError) and not quiet:
                    raise
                rows.append(Tested(hypothesis.label, np.nan, np.nan, np.nan, np.nan))
                errors.append((hypothesis.label, error))
            else:
                rows.append(_row(hypothesis.label, outcome))
                notes += outcome.notes
        found = {label: outcome.findings for label, outcome in outcomes.items()}
        cautions = self.notes(found) if found else []
        refusals = [_naming(label, note_of(error)) for label, error in errors]
        if not quiet:
            if errors and len(errors) == len(chosen):
                raise errors[-1][1]
            issue(cautions)
            for refusal in refusals:
                warn(refusal, DataWarning)
        notes = on_tests.said_once([*refusals, *notes, *cautions])
        covariance = self.covariance(*found.values())
        return TestResults(
            tuple(rows), _method(outcomes), covariance, tuple(notes), is_rescaled(*found.values())
        )

    def terms(self, typ: int = 3, quiet: bool = False, at: object = None) -> TestResults:
        terms = self.fit.terms_at(at)
        if typ == 3 and at is None and not self.fit.has_data and (kept := self._kept()):
            return kept
        chosen = [_of_term(self.fit, term, terms, typ) for term in terms.tested]
        return self.table(chosen, quiet)


def _of_term(fit: Fit, term: Term, terms: Terms, typ: int) -> Hypothesis:
    if typ == 3:
        return hypotheses.of_terms([term], terms)
    return hypotheses.type_2(term, fit.analysis.study, terms)


def effect_sizes(fit: Fit, tested: Array, typ: int, at: object) -> tuple[Array, Note]:
    """(terms, 2) partial and generalised eta squared of the ``tested`` terms, and how made."""
    analysis, terms, facts = fit.analysis, fit.terms_at(at), fit.record.facts
    analysis.require("anova(effect_size=True)")
    sizes = np.full((len(tested), 2), np.nan)
    if facts.culled or facts.blocks:
        kind = Refusal.SIZES_OF_SURVIVORS if facts.culled else Refusal.SIZES_OF_BLOCKS
        return sizes, kind(subject=fit.record.groups_name)
    eta_squared = EtaSquared(analysis)
    for j in np.flatnonzero(tested):
        hypothesis = _of_term(fit, terms.tested[j], terms, typ)
        hypothesis = covered.restricted(hypothesis, terms, fit.coordinates, fit.occasions)[0]
        sizes[j] = eta_squared.of(hypotheses.resolve(hypothesis, fit.coordinates))
    note = Method.ETA_SQUARED() if eta_squared.classical else Method.ETA_SQUARED_BY_STRATA()
    if visits_of(analysis.study).averages:
        note = note.then(Method.ETA_SQUARED_OF_MEANS())
    return sizes, note


def for_summary(fit: Fit) -> TestResults:
    """The default tests of the terms. The oldest files have only the modified Box tests."""
    tests: dict[str, TestResults] = fit.kept.setdefault("tests", {})
    if fit.has_data and registry.AUTO not in tests:
        tests[registry.AUTO] = Tester(fit, registry.AUTO).terms(quiet=True)
    return tests.get(registry.AUTO) or next(iter(tests.values()))


def sandwich_covariance(fit: Fit, bias: str, working: str) -> Array:
    analysis = fit.for_sandwich()
    estimator = sandwich.sandwich(
        analysis, bias, working if analysis is fit.analysis else "identity"
    )
    rows = analysis.study.coordinates.to_params
    known = ~fit.coordinates.aliased & ~estimator.undetermined(rows)[0]
    return np.where(outer(known), rows @ estimator.covariance()[0] @ rows.T, np.nan)


def sphericity_summary(fit: Fit, term: object) -> pd.Series:
    analysis, contrast = fit.analysis, None
    if term is not None:
        contrast = hypotheses.resolve(hypotheses.parse(term, fit.terms), fit.coordinates)
    with np.errstate(all="ignore"):
        found = AnnotatedSeries(sphericity.summary(analysis, contrast))
    found.attrs = {"method": "Epsilons, and Mauchly's test", "covariance": ftest.POOLED}
    return found
