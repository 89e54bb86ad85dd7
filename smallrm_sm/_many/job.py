"""The work of one job: some outcomes, from their values to their findings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._advice import culling, on_fit, on_values
from .._advice import facts as fact_finding
from .._advice.recommendation import Asked, needs_a_fit, recommend
from .._covariance.description import describe
from .._estimation import choice
from .._estimation.estimate import LeastSquares
from .._estimation.path import Settings
from .._inference import registry
from .._inference.analysis import Analysis
from .._inputs.inputs import StudyData
from .._notes import Caution
from .._util.linalg import Array
from .._util.messages import holding_warnings
from .._util.process import one_thread
from ..exceptions import DataError
from .batch import REFUSALS, Batch
from .designs import Designs, Labels
from .findings import FIGURES, Findings
from .responses import Responses


@dataclass(frozen=True, eq=False)
class ManyOutcomes:
    designs: Designs
    responses: Responses
    test: str
    cov: choice.Cov | Sequence[choice.Cov]
    cov_by: Labels
    culled: bool | None

    def _batch(
        self, inputs: StudyData, analysis: Analysis, asked: Asked, outcomes: Array, found: Findings
    ) -> Batch:
        chosen = recommend(analysis, asked)
        facts = fact_finding.of_design(inputs, analysis, asked, chosen)
        test = chosen.test if registry.is_auto(self.test) else registry.choose(self.test)
        return Batch(inputs, analysis, facts, test, outcomes, found)

    def _batches(
        self, inputs: StudyData, ols: LeastSquares, culled: bool, outcomes: Array, found: Findings
    ) -> Iterator[Batch]:
        """One batch, or if a fit is needed, one for each structure that fits some outcomes."""
        study, by = ols.study, inputs.grouping(self.cov_by)
        asked = Asked(culled, self.culled, not registry.is_auto(self.cov))
        is_named_with_fit = not registry.is_auto(self.test) and registry.choose(self.test).uses_fit
        if not is_named_with_fit and not needs_a_fit(study, by, culled):
            yield self._batch(inputs, Analysis(ols, by=by), asked, outcomes, found)
            return
        options = culling.candidates(self.cov, study, by, culled, self.culled)
        fits = choice.first_that_fits(ols, options, Settings(by))
        left = np.ones(len(ols.resid), bool)
        for index, fit in fits.fits:
            left[index] = False
            analysis = Analysis(ols.take(index), fit, by)
            yield self._batch(inputs, analysis, asked, outcomes[index], found)
        for j in np.flatnonzero(left)[:, None]:  # a batch keeps only its first reason
            if len(left) > 1:
                fits = choice.first_that_fits(ols.take(j), options, Settings(by))
            found.fail(outcomes[j], " ".join(fits.passed_over.values()))

    def _usable(
        self, inputs: StudyData, values: Array, outcomes: Array, found: Findings
    ) -> tuple[LeastSquares, Array, Array]:
        """The outcomes that have a response with residuals. The others are failed."""
        study = inputs.study
        y, failures = self.responses.of(values, inputs)
        y[list(failures)] = 0
        ols = LeastSquares.of(study, y)
        for j in np.flatnonzero(ols.perfect).tolist():
            try:
                ols.take(np.array([j])).check_variation()
            except DataError as error:
                found.fail(outcomes[j], failures.get(j, error))
        usable = np.flatnonzero(~ols.perfect)
        y, outcomes = y[usable], outcomes[usable]
        for note in study.response.notes():
            found.note(note, outcomes)
        if study.response.is_plain and not study.crossed:
            for j, note in on_values.notes(y, study.time, self.responses.written.code).items():
                found.note(note, outcomes[j, None])
        return ols.take(usable), y, outcomes

    def _withhold_estimates(self, inputs: StudyData, outcomes: Array, found: Findings) -> None:
        """Where a level is lost, an estimate would compare other levels than its column does."""
        estimates = slice(FIGURES.index("estimate"), FIGURES.index("std_err") + 1)
        for code, level in self.designs.lost_levels(inputs).items():
            for term in inputs.study.terms.tested:
                if code in term.factors:
                    column = found.terms.index(term.name)
                    found.figures[found.rows(outcomes), column, estimates] = np.nan
            found.note(Caution.PANEL_LOST_LEVEL(level=level), outcomes)

    def _analyse(self, seen: Array, values: Array, outcomes: Array, found: Findings) -> Array:
        """Test outcomes that have the same rows, and return those that have a response."""
        inputs = self.designs.of(seen)
        found.figures[found.rows(outcomes), :, -1] = inputs.study.n_rows
        ols, y, outcomes = self._usable(inputs, values, outcomes, found)
        if not len(outcomes):
            return outcomes
        if inputs.study.response.is_plain:  # for the advice to take logarithms
            least = values[:, inputs.kept].min(0)
            inputs = replace(inputs, endog=least, endog_name=self.responses.written.code)
        culled = culling.were_culled(inputs.study, y, self.culled)
        for state in np.unique(culled):
            index = np.flatnonzero(culled == state)
            try:
                for batch in self._batches(
                    inputs, ols.take(index), bool(state), outcomes[index], found
                ):
                    batch.run()
            except REFUSALS as error:
                found.fail(outcomes[index], error)
        self._withhold_estimates(inputs, outcomes, found)
        for note in on_fit.on_rows(inputs, describe(inputs.study)):
            found.note(note, outcomes)
        return outcomes

    def job(self, values: Array, seen: Array, outcomes: Array) -> Findings:
        """For (B, rows) values and their mask. Outcomes with the same mask stand together."""
        found = Findings.empty(self.designs.whole.study.terms, outcomes)
        found.figures[found.rows(outcomes), :, -1] = seen.sum(1, keepdims=True)
        starts = np.flatnonzero((seen[1:] != seen[:-1]).any(1)) + 1
        with one_thread, np.errstate(all="ignore"):
            for index in np.split(np.arange(len(seen)), starts):
                if not seen[index[0]].any():
                    found.fail(outcomes[index], "This outcome has no values.")
                    continue
                try:
                    with holding_warnings() as held:
                        tested = self._analyse(
                            seen[index[0]], values[index], outcomes[index], found
                        )
                except REFUSALS as error:
                    found.fail(outcomes[index], error)
                    continue
                for message, category in held:
                    found.note(message, tested, category)
        return found
