"""One test, bound to one fit: from its outcome to what the user receives."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._advice import on_tests, second_opinion, spread
from .._design import hypothesis as hypotheses
from .._design.hypothesis import Contrast, Hypothesis
from .._inference import allocations, box, ftest, registry, sandwich, sphericity
from .._inference.ftest import FTest, IntervalTest
from .._inference.outcome import Findings, Outcome
from .._inference.wald import WaldTest
from .._notes import Failure, Note, issue, note_of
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
    if other:
        names.append(f"{next(iter(other.values()))} for {', '.join(other)}")
    return "; ".join(names)


class Tester:
    def __init__(self, fit: Fit, test: str | FTest, **options: Any) -> None:
        self.fit, self.facts, self.auto = fit, fit.record.facts, registry.is_auto(test)
        self.test = registry.choose(test, self.facts.recommended, **options)
        self.test.check_fit(self.facts.kind)

    @property
    def covariance(self) -> str:
        """The covariance that the test uses, in words."""
        return self.test.covariance_used(self.fit.record.covariance, self.fit.record.by_name)

    def notes(self, found: Mapping[str, Findings], of_rows: bool = False) -> list[Note]:
        """``found`` has the findings of each hypothesis, by its label."""
        test, facts, written = self.test, self.facts, self.fit.record.notes
        notes = [*(written.on_choice if test == facts.recommended else ())]
        notes += [*on_tests.cautions(test, found, facts, of_rows), *written.on_data]
        return on_tests.said_once([*notes, *(written.on_fit if test.uses_fit else ())], facts)

    def with_spread(self, findings: Findings, rows: Array, joint: bool = False) -> Findings:
        """Add what pooling unequal groups does to these rows of the orthonormal basis."""
        fit, found = self.fit, self.facts.spread_between_groups
        if not found or not found["df"] or not fit.has_data:
            return findings
        study, arrangement = fit.analysis.study, self.facts.arrangement
        with np.errstate(all="ignore"):
            effect = spread.effect(
                found, arrangement.study(study), arrangement.rows(study, rows), joint
            )
        return replace(findings, spread_effect=effect)

    def with_second_opinion(
        self, findings: Findings, pooled: Array, run: Callable[[IntervalTest], Array]
    ) -> Findings:
        """Add the least of the p-values by group that do not confirm the ``pooled`` ones."""
        facts = self.facts
        if self.test != facts.recommended or not facts.unequal_groups or not self.fit.has_data:
            return findings
        dissents = second_opinion.dissents(facts.unequal_groups, facts.blocks, pooled, run)
        found = next(((name, float(own[where].min())) for name, where, own in dissents), None)
        return replace(findings, had_second_opinion=True, by_group=found)

    def _attempt(self, contrast: Contrast) -> Outcome:
        outcome = self.fit.runner(self.test).outcome(contrast)
        if isinstance(self.test, WaldTest) and self.fit.has_data:  # which ran without the design
            least = self.test.least_pvalue(self.fit.analysis.study, contrast.rows)
            outcome = allocations.kept_to(outcome, least, raised=False)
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

    def run(self, hypothesis: Hypothesis) -> tuple[Contrast, Outcome]:
        """If the test has no p-value, raise an error that names the remedy."""
        contrast = self.fit.runner(self.test).contrast(
            hypothesis, self.fit.terms, self.fit.occasions
        )
        try:
            outcome = self._attempt(contrast)
        except HypothesisError as error:
            raise type(error)(note_of(error).then(self._instead(contrast))) from None
        findings = self.with_spread(outcome.findings, contrast.orthonormal[0], joint=True)
        findings = self.with_second_opinion(
            findings, outcome.pvalue, lambda test: self.fit.runner(test).outcome(contrast).pvalue
        )
        notes = (*contrast.notes, *outcome.notes)
        return contrast, replace(outcome, findings=findings, notes=notes)

    def one(self, hypothesis: Any) -> HypothesisTest:
        parsed = hypotheses.parse(hypothesis, self.fit.terms)
        found = self.run(parsed)[1]
        issue(cautions := self.notes({parsed.label: found.findings}))
        words = (found.method, parsed.label, [*found.notes, *cautions], self.covariance)
        return HypothesisTest(*_row(parsed.label, found)[1:5], float(found.scale[0]), *words)

    def table(self, chosen: list[Hypothesis], quiet: bool = False) -> TestResults:
        """A row for each hypothesis. One that cannot be tested is NaN, with a warning.

        Unless ``quiet``, it is an error if none can be tested.
        """
        rows, notes, errors, outcomes = [], list[Note](), [], {}
        for hypothesis in chosen:
            try:
                outcome = outcomes[hypothesis.label] = self.run(hypothesis)[1]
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
        notes = on_tests.said_once([*refusals, *notes, *cautions], self.facts)
        return TestResults(tuple(rows), _method(outcomes), self.covariance, tuple(notes))

    def terms(self, typ: int = 3, quiet: bool = False, at: Any = None) -> TestResults:
        terms = self.fit.terms_at(at)
        if typ == 3:
            return self.table([hypotheses.of_terms([t], terms) for t in terms.tested], quiet)
        return self.table(
            [hypotheses.type_2(t, self.fit.analysis.study, terms) for t in terms.tested]
        )

    def with_pointer(self, found: TestResults) -> TestResults:
        """The results of a default test, with a line that points to the recommended one."""
        notes = on_tests.with_pointer(found.notes, self.facts, self.test)
        return replace(found, notes=tuple(notes))


def for_summary(fit: Fit) -> tuple[TestResults, TestResults | None]:
    """The modified Box tests of the terms, and the recommended ones."""
    return (
        fit.keep("term_tests", lambda _: Tester(fit, box.MODIFIED).terms(quiet=True)),
        fit.keep("recommended_tests", lambda _: Tester(fit, registry.AUTO).terms(quiet=True)),
    )


def sandwich_covariance(fit: Fit, bias: str, working: str) -> Array:
    estimator = sandwich.sandwich(fit.analysis, bias, working)
    rows = fit.coordinates.to_params
    known = ~fit.coordinates.aliased & ~estimator.undetermined(rows)[0]
    return np.where(outer(known), rows @ estimator.covariance()[0] @ rows.T, np.nan)


def sphericity_summary(fit: Fit, term: Any) -> pd.Series:
    analysis, contrast = fit.analysis, None
    if term is not None:
        contrast = hypotheses.resolve(hypotheses.parse(term, fit.terms), fit.coordinates)
    with np.errstate(all="ignore"):
        found = AnnotatedSeries(sphericity.summary(analysis, contrast))
    found.attrs = {"method": "Epsilons, and Mauchly's test", "covariance": ftest.POOLED}
    return found
