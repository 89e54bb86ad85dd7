"""The work of one job: some outcomes, from their values to their findings."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._advice import facts as fact_finding
from .._advice import on_fit, on_values
from .._advice.facts import AdviceFacts
from .._covariance.description import describe
from .._design.build.inputs import StudyData
from .._design.groupings import Grouping
from .._estimation import choice
from .._estimation.estimate import LeastSquares
from .._estimation.path import Settings
from .._estimation.smoothing.smoothed import Smoothed
from .._inference import registry
from .._inference.analysis import Analysis
from .._notes import Caution, Method
from .._util.linalg import Array
from .._util.messages import holding_warnings
from .._util.process import one_thread
from ..exceptions import DataError
from .batch import REFUSALS, Batch
from .designs import Designs
from .findings import FIGURES, Findings
from .responses import Responses


@dataclass(frozen=True, eq=False)
class ManyOutcomes:
    designs: Designs
    responses: Responses
    terms: list[str]
    directions: list[str]  # what the estimate of each term compares
    test: str
    cov: Any
    cov_by: Any

    def possible_facts(self, inputs: StudyData, by: Grouping | None) -> list[AdviceFacts]:
        """Those of the design, under each structure that may be fitted."""
        study, found = inputs.study, []
        for cov in choice.candidates(self.cov, study):
            kind = (
                "smoothed" if isinstance(cov, Smoothed) else "sample" if cov == "sample" else "reml"
            )
            structure = "un" if isinstance(cov, Smoothed) or cov == "sample" else cov
            description = describe(study, structure, by)
            found.append(fact_finding.of_design(inputs, study, description, kind))
        return found

    def _fitted(self, batch: Batch) -> Iterator[Batch]:
        """A batch for each structure that fits some of the outcomes."""
        inputs, ols, by = batch.inputs, batch.analysis.ols, batch.analysis.by
        options = choice.candidates(self.cov, ols.study)
        fits, left = (
            choice.first_that_fits(ols, options, Settings(by)),
            np.ones(len(ols.resid), bool),
        )
        for index, fit in fits.fits:
            analysis, left[index] = Analysis(ols.take(index), fit, by), False
            facts = fact_finding.of_design(inputs, ols.study, fit.description, fit.kind)
            facts = replace(facts, cov_name=fit.name)
            method = registry.choose(self.test, facts.recommended)
            yield Batch(inputs, analysis, facts, method, batch.outcomes[index], batch.found)
        for j in np.flatnonzero(left)[:, None]:  # a batch keeps only its first reason
            alone = (
                fits
                if len(left) == 1
                else choice.first_that_fits(ols.take(j), options, Settings(by))
            )
            batch.found.fail(batch.outcomes[j], " ".join(alone.passed_over.values()))

    def _usable(
        self, inputs: StudyData, values: Array, outcomes: Array, found: Findings
    ) -> tuple[LeastSquares, Array]:
        """The outcomes that have a response with residuals. The others are failed."""
        study, rows = inputs.study, np.flatnonzero(inputs.kept)
        y, failures = self.responses.of(values[:, rows], rows)
        y[list(failures)] = 0
        ols = LeastSquares.of(study, y)
        for j in np.flatnonzero(ols.perfect).tolist():
            try:
                ols.take(np.array([j])).check_variation()
            except DataError as error:
                found.fail(outcomes[j], failures.get(j, error))
        usable = np.flatnonzero(~ols.perfect)
        y, outcomes = y[usable], outcomes[usable]
        if study.ranked:
            found.note(Method.RANKS(), outcomes)
        elif not study.crossed:
            for j, note in on_values.notes(y, study.time, self.responses.written.code).items():
                found.note(note, outcomes[j, None])
        return ols.take(usable), outcomes

    def _withhold_estimates(self, inputs: StudyData, outcomes: Array, found: Findings) -> None:
        """Where a level is lost, an estimate would compare other levels than its column does."""
        estimates = slice(FIGURES.index("estimate"), FIGURES.index("std_err") + 1)
        for code, level in self.designs.lost_levels(inputs).items():
            for term in inputs.study.terms.tested:
                if code in term.factors:
                    column = self.terms.index(term.name)
                    found.figures[found.rows(outcomes), column, estimates] = np.nan
            found.note(Caution.PANEL_LOST_LEVEL(level=level), outcomes)

    def _analyse(self, seen: Array, values: Array, outcomes: Array, found: Findings) -> Array:
        """Test outcomes that have the same rows, and return those that have a response."""
        inputs = self.designs.of(seen)
        found.figures[found.rows(outcomes), :, -1] = inputs.study.n_rows
        ols, outcomes = self._usable(inputs, values, outcomes, found)
        if not len(outcomes):
            return outcomes
        if not self.responses.ranked:  # for the advice to take logarithms
            least = values[:, inputs.kept].min(0)
            inputs = replace(inputs, endog=least, endog_name=self.responses.written.code)
        by = inputs.grouping(self.cov_by)
        first, *others = self.possible_facts(inputs, by)
        method = registry.choose(self.test, first.recommended)
        batch = Batch(inputs, Analysis(ols, by=by), first, method, outcomes, found)
        same = all(registry.choose(self.test, facts.recommended) == method for facts in others)
        try:
            for part in [batch] if same and not method.uses_fit else self._fitted(batch):
                part.run()
        except REFUSALS as error:
            found.fail(outcomes, error)
        self._withhold_estimates(inputs, outcomes, found)
        for note in on_fit.on_rows(inputs, describe(inputs.study, "un", by)):
            found.note(note, outcomes)
        return outcomes

    def job(self, values: Array, seen: Array, outcomes: Array) -> Findings:
        """For (B, rows) values and their mask. Outcomes with the same mask stand together."""
        found = Findings.empty(self.terms, outcomes)
        found.figures[found.rows(outcomes), :, -1] = seen.sum(1, keepdims=True)
        starts = np.flatnonzero((seen[1:] != seen[:-1]).any(1)) + 1
        with one_thread, np.errstate(all="ignore"):
            for index in np.split(np.arange(len(seen)), starts):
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
