"""The default test: a few tests in order. Each hypothesis gets the first that has an answer."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._design.hypothesis import Contrast
from .._design.study import Study
from .._notes.note import Note
from .._util.linalg import Array, diagonal, outer
from ..exceptions import CovarianceError, DataError, HypothesisError
from .analysis import Analysis
from .ftest import AUTO, IntervalTest
from .outcome import Findings, Outcome

_NO_ANSWER = (CovarianceError, DataError, HypothesisError)
_FIGURES = ("statistic", "df_num", "df_denom", "scale", "pvalue")


@dataclass(frozen=True, eq=False)
class Step:
    test: IntervalTest
    #: Says so where this step is taken. It is given the field ``label``.
    note: Callable[..., Note] | None = None
    #: Which of the (l, p) rows it is for. The default is all.
    suits: Callable[[Analysis, Array], Array] | None = None
    refusal: Note | None = None  # for rows that it does not suit

    def suited(self, analysis: Analysis, rows: Array) -> Array:
        suited = np.ones(len(rows), bool) if self.suits is None else self.suits(analysis, rows)
        if self.refusal is not None and not suited.all():
            raise HypothesisError(self.refusal)
        return suited


def _merged(first: Outcome, second: Outcome, step: int) -> Outcome:
    """The first outcome, with the second's figures where it has none."""
    failed = np.isnan(first.pvalue)
    figures = {k: np.where(failed, getattr(second, k), getattr(first, k)) for k in _FIGURES}
    codes = [0 if own.variant is None else own.variant for own in (second, first)]
    variant = np.where(failed, 16 * step + codes[0], codes[1])
    lead = second if failed[0] and not np.isnan(second.pvalue[0]) else first
    return replace(lead, variant=variant, failure=first.failure or second.failure, **figures)


def _test(analysis: Analysis, contrast: Contrast, chain: Chain) -> Outcome:
    found, refusal = None, None
    for j, step in enumerate(chain.steps):
        if not step.suited(analysis, contrast.rows).all():
            continue
        try:
            step.test.require(analysis.study)
            own = step.test.function(analysis, contrast, **step.test.fixed)
        except _NO_ANSWER as error:
            refusal = refusal or error
            continue
        own = replace(own, findings=chain.with_step(own.findings, step))
        found = own if found is None else _merged(found, own, j)
        if not np.isnan(found.pvalue).any():
            break
    if found is None:
        assert refusal is not None
        raise refusal
    return found


@dataclass(frozen=True, eq=False)
class Chain(IntervalTest):
    """It has the name and the words of its main test."""

    steps: tuple[Step, ...] = ()

    @classmethod
    def of(cls, main: IntervalTest, *steps: Step) -> Chain:
        chain = cls.like(main, function=_test, variant=AUTO, fixed={}, steps=steps)
        chain.fixed["chain"] = chain  # type: ignore[index]
        return chain

    @property
    def _main(self) -> IntervalTest:
        return next(step.test for step in self.steps if step.test.name == self.name)

    def with_step(self, findings: Findings, step: Step) -> Findings:
        other = None if step.test.name == self.name else step.test.name
        steps = (*findings.steps, *filter(None, [step.note]))
        stand_in = findings.stand_in or other
        return replace(findings, stand_in=stand_in, steps=steps, taken=(step.test,))

    def require(self, study: Study) -> None:
        """Each step checks its own needs when its turn comes."""

    def least_pvalue(self, study: Study, rows: Array) -> float:
        return self._main.least_pvalue(study, rows)

    def _answers(self, analysis: Analysis, rows: Array) -> Iterator[tuple[Step, Array, Array]]:
        """Each step that is tried, its (3, B, l) figures, and (B, l) where they are wanted."""
        wanted, refusal = np.ones((len(analysis.ols.resid), len(rows)), bool), None
        tried = np.zeros(len(rows), bool)
        for step in self.steps:
            if not wanted.any():
                return
            own = wanted & step.suited(analysis, rows)
            if not (chosen := own.any(0)).any():
                continue
            figures = np.full((3, *wanted.shape), np.nan)
            try:
                step.test.require(analysis.study)
                figures[:, :, chosen] = step.test.each_row(analysis, rows[chosen])
            except _NO_ANSWER as error:
                refusal = error
                continue
            tried |= chosen
            yield step, figures, own
            wanted = wanted & ~(own & np.isfinite(figures[1]))
        if refusal is not None and not tried.all():
            raise refusal

    def _figures(self, analysis: Analysis, rows: Array) -> tuple[Array, Array]:
        """(3, B, l) figures, and for the first replicate the number of each row's step."""
        out, taken = (
            np.full((3, len(analysis.ols.resid), len(rows)), np.nan),
            np.full(len(rows), -1),
        )
        for step, figures, own in self._answers(analysis, rows):
            own = own & (np.isfinite(figures[1]) | np.isnan(out[0]))
            out[:, own], taken[own[0]] = figures[:, own], self.steps.index(step)
        return out, taken

    def _taken(self, analysis: Analysis, rows: Array) -> list[tuple[Step, Array]]:
        """The steps that the first replicate's rows take, each with a mask of those rows."""
        taken = analysis.remember(
            (self.steps, hash(rows.tobytes())), lambda: self._figures(analysis, rows)[1]
        )
        return [(self.steps[j], taken == j) for j in np.unique(taken[taken >= 0])]

    def titles(self, analysis: Analysis, rows: Array) -> str:
        """Of the tests that these rows get."""
        with np.errstate(all="ignore"):
            titles = [step.test.title for step, _ in self._taken(analysis, rows)]
        return " or ".join(dict.fromkeys(titles)) or self.title

    def each_row(self, analysis: Analysis, rows: Array) -> Array:
        figures, taken = self._figures(analysis, rows)
        analysis.remember((self.steps, hash(rows.tobytes())), lambda: taken)
        return figures

    def covariance_of(self, analysis: Analysis, rows: Array) -> Array:
        """The last step that is taken supplies the correlations."""
        with np.errstate(all="ignore"):
            errors = self.each_row(analysis, rows)[1, 0]
            if not (taken := self._taken(analysis, rows)):
                return outer(errors)
            covariance = taken[-1][0].test.covariance_of(analysis, rows)
            correlation = np.nan_to_num(covariance / outer(np.sqrt(diagonal(covariance))))
        np.fill_diagonal(correlation, 1)
        return np.asarray(correlation * outer(errors))

    def variance_correlations(self, analysis: Analysis, rows: Array) -> Array:
        with np.errstate(all="ignore"):
            taken = self._taken(analysis, rows)
        if len(taken) != 1:
            return np.zeros(len(rows))
        return taken[0][0].test.variance_correlations(analysis, rows)

    def findings_of_rows(self, analysis: Analysis, rows: Array) -> Findings:
        found = Findings()
        with np.errstate(all="ignore"):
            for step, chosen in self._taken(analysis, rows):
                own = self.with_step(step.test.findings_of_rows(analysis, rows[chosen]), step)
                given: dict[str, Any] = {
                    name: value for name, value in vars(own).items() if value is not None
                }
                given["steps"] = (*found.steps, *own.steps)
                given["taken"] = (*found.taken, *own.taken)
                found = replace(found, **given)
        return found
