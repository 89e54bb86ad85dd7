"""Outcomes that share their rows, through the estimation and the tests as one batch."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._advice import facts as fact_finding
from .._advice import lack_of_fit, on_fit, on_tests, spread
from .._advice.facts import AdviceFacts
from .._data.formula.terms import Term
from .._design import covered
from .._design import hypothesis as hypotheses
from .._design.hypothesis import Contrast
from .._inference.analysis import Analysis
from .._inference.ftest import FTest
from .._inference.outcome import Outcome
from .._inference.runner import Runner
from .._inputs.inputs import StudyData
from .._notes import Caution, Note, Remedy
from .._util.linalg import Array
from .._util.messages import holding_warnings
from ..exceptions import CovarianceError, DataError, HypothesisError, SmallSampleWarning
from .findings import Findings

REFUSALS = (CovarianceError, DataError, HypothesisError)


@dataclass(frozen=True, eq=False)
class Batch:
    inputs: StudyData
    analysis: Analysis
    facts: AdviceFacts
    test: FTest
    outcomes: Array  # (B,) their places
    found: Findings

    def _take(self, index: Array) -> Batch:
        return replace(self, analysis=self.analysis.take(index), outcomes=self.outcomes[index])

    def _outcome(self, contrast: Contrast, index: Array) -> Outcome:
        return Runner(self.test, self.analysis.take(index)).outcome(contrast)

    @property
    def _fitted(self) -> on_tests.Fitted | None:
        """The fit's own covariance, if the test uses it."""
        fit = self.analysis.fit
        if (
            fit is None
            or not self.test.uses_fit
            or (self.test.is_default and self.facts.covariance)
        ):
            return None
        return on_tests.Fitted(fit.kind, fit.name, fit.description.is_composite)

    def _covariance(self) -> str:
        """What the test takes the covariance to be, in words."""
        if self.test.is_default and self.facts.covariance:
            return self.facts.covariance
        fit, by = self.analysis.fit, self.analysis.by.name if self.analysis.by else None
        fitted = f"{fit.name} ({fit.title}){f', for each {by}' if by else ''}" if fit else ""
        return self.test.covariance_used(fitted, by)

    def _estimate(self, term: Term, outcome: Outcome) -> Array:
        """(B, 2) a slope, or the second level minus the first, and its standard error.

        They are NaN for a term of several df, also where empty cells have reduced it to one.
        """
        study = self.analysis.study
        matrix = hypotheses.of_terms([term], study.terms, base=0).matrix
        if len(matrix) != 1 or not study.coordinates.estimable(matrix).all():
            return np.full((len(self.outcomes), 2), np.nan)
        found = self.test.estimate(self.analysis, matrix @ study.coordinates.to_params, outcome)
        if not study.response.has_intervals or self.test.resamples:
            found[:, 1] = np.nan
        return found

    def _test(self, term: Term) -> tuple[Contrast, Outcome] | None:
        """Record one term's figures, or why it has none."""
        found, column = self.found, self.found.terms.index(term.name)
        try:
            terms, runner = self.analysis.study.terms, Runner(self.test, self.analysis)
            over = covered.occasions(self.analysis.study)
            contrast = runner.contrast(hypotheses.of_terms([term], terms), terms, over)
            outcome = runner.outcome(contrast)
            estimate = self._estimate(term, outcome)
        except REFUSALS as error:
            found.fail(self.outcomes, error, column)
            return None
        figures = [outcome.statistic, outcome.df_num, outcome.df_denom, outcome.pvalue, *estimate.T]
        found.figures[found.rows(self.outcomes), column, :-1] = np.transpose(figures)
        for j in np.flatnonzero(np.isnan(outcome.pvalue))[:, None]:
            # A batch keeps only one of its reasons.
            alone = outcome if len(estimate) == 1 else self._outcome(contrast, j)
            found.fail(self.outcomes[j], alone.failure, column)
        return contrast, outcome

    def _alike(self, tests: list[tuple[Contrast, Outcome]]) -> Iterator[Array]:
        """The replicates that have the same findings and failures for every term."""
        codes = [np.isnan(outcome.pvalue) for _, outcome in tests]
        codes += [outcome.variant for _, outcome in tests if outcome.variant is not None]
        table = np.array(np.broadcast_arrays(*codes))
        if (table == table[:, :1]).all():
            yield np.arange(len(self.outcomes))
            return
        kind = np.unique(table, axis=1, return_inverse=True)[1].ravel()
        yield from (np.flatnonzero(kind == code) for code in range(kind.max() + 1))

    def _say(self, notes: list[Note], index: Array) -> None:
        for note in notes:
            self.found.note(note, self.outcomes[index], SmallSampleWarning if note.warns else None)

    def _note_tests(self, tests: list[tuple[Contrast, Outcome]]) -> None:
        """The first of the replicates that are alike speaks for them."""
        for index in self._alike(tests):
            findings, notes = {}, list[Note]()
            for contrast, outcome in tests:
                if np.isnan(outcome.pvalue[index[0]]):
                    continue
                if len(self.outcomes) > 1 and outcome.variant is not None:
                    outcome = self._outcome(contrast, index[:1])
                findings[contrast.hypothesis.label] = outcome.findings
                notes += [*contrast.notes, *outcome.notes]
                self.found.methods[outcome.method, self._covariance()] += len(index)
            if findings:
                self._say(
                    [*notes, *on_tests.cautions(self.test, findings, self.facts, self._fitted)],
                    index,
                )

    def _note_spread(self, tests: list[tuple[Contrast, Outcome]]) -> None:
        test, analysis = self.test, fact_finding.of_animals(self.analysis, self.facts)
        several_df = any(outcome.findings.directions for _, outcome in tests)
        if len(
            index := np.flatnonzero(spread.differs_over_time(ols := spread.at_visits(analysis)))
        ):
            note = spread.over_time(ols.take(index[:1]), fact_finding.can_log(self.inputs))
            facts = replace(self.facts, spread_over_time=note)
            self._say([*on_tests.on_spread_over_time(test, facts, self._fitted, several_df)], index)
        if test.is_default or not test.pools_groups or self.analysis.by or self.facts.crossed:
            return
        for j in np.flatnonzero(spread.groups_differ(analysis))[:, None]:
            notes = spread.on_pooling(analysis.take(j))
            self._say(
                [n.then(Remedy.AUTO()) for n in notes if not n.is_a(Caution.SPREAD_OF_TWO_GROUPS)],
                j,
            )

    def _note_estimates(self) -> None:
        by = self.analysis.by
        for j in np.arange(len(self.outcomes))[:, None]:
            one = self.analysis.take(j)
            boundary = one.estimate.history(by.labels if by else ())["boundary"]
            with holding_warnings() as held:
                self._say(on_fit.ON_ESTIMATE.notes(on_fit.Search(self.inputs, one, boundary)), j)
            for message, category in held:
                self.found.note(message, self.outcomes[j], category)

    def run(self) -> None:
        if self.test.resamples and len(self.outcomes) > 1:  # a batch would change the draws
            for j in np.arange(len(self.outcomes))[:, None]:
                self._take(j).run()
            return
        tests = [test for term in self.analysis.study.terms.tested if (test := self._test(term))]
        if not tests:
            return
        self._note_tests(tests)
        self._note_spread(tests)
        if len(index := np.flatnonzero(lack_of_fit.misses_the_means(self.analysis.ols))):
            self._say([on_fit.misfit(self.inputs)], index)
        if self._fitted:
            self._note_estimates()
