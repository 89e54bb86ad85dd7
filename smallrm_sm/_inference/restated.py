"""A test that runs on a restated study, perhaps under a covariance that is fitted for it alone."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._design.hypothesis import Contrast
from .._design.study import Study
from .._estimation import choice
from .._estimation.estimate import CovarianceEstimate
from .._estimation.path import Settings
from .._util.linalg import Array
from ..exceptions import CovarianceError
from .analysis import Analysis
from .ftest import IntervalTest
from .outcome import Findings, Outcome

#: From an analysis to the restated one, and the matrix that restates rows about its coefficients.
Restate = Callable[[Analysis], tuple[Analysis, Array]]
_FIGURES = ("statistic", "df_num", "df_denom", "scale", "pvalue")


def as_given(analysis: Analysis) -> tuple[Analysis, Array]:
    return analysis, np.eye(analysis.study.rank)


@dataclass(frozen=True, eq=False)
class Restatement:
    restate: Restate = as_given
    structures: tuple[choice.Cov, ...] = ()  # to fit in turn; none, if the test needs no fit

    def _fits(self, analysis: Analysis) -> list[tuple[Array, Analysis]]:
        """With no coefficients, since an effect that is added to the mean changes no fit."""
        ols = replace(analysis.ols, coef=np.zeros_like(analysis.ols.coef))
        if not self.structures:
            return [(np.arange(len(ols.resid)), Analysis(ols, by=analysis.by))]
        found = choice.first_that_fits(ols, list(self.structures), Settings(analysis.by))
        if not found.fits:
            raise CovarianceError(" ".join(found.passed_over.values()))
        return [(j, Analysis(ols.take(j), fit, analysis.by)) for j, fit in found.fits]

    def parts(self, analysis: Analysis) -> Iterator[tuple[Array, Analysis, Array]]:
        """The replicates that share a structure, their analysis, and the matrix for rows."""
        restated, to_rows = self.restate(analysis)
        for index, own in analysis.remember(self, lambda: self._fits(restated)):
            yield index, own.shifted(restated.ols.coef[index]), to_rows

    def estimate(self, analysis: Analysis) -> CovarianceEstimate:
        """That of a user's fit, which is one replicate."""
        return next(self.parts(analysis))[1].estimate


def _test(analysis: Analysis, contrast: Contrast, test: IntervalTest, how: Restatement) -> Outcome:
    found: dict[str, Any] = {name: np.full(len(analysis.ols.resid), np.nan) for name in _FIGURES}
    variant, first = np.zeros(len(analysis.ols.resid), int), None
    for index, own, to_rows in how.parts(analysis):
        outcome = test.function(own, replace(contrast, rows=contrast.rows @ to_rows), **test.fixed)
        for name, values in found.items():
            values[index] = getattr(outcome, name)
        variant[index] = 0 if outcome.variant is None else outcome.variant
        first = outcome if first is None or index[0] == 0 else first
    assert first is not None
    return replace(first, variant=variant, **found)


class _Restated(IntervalTest):
    def _parts(self, analysis: Analysis, rows: Array) -> Iterator[tuple[Array, Analysis, Array]]:
        for index, own, to_rows in self.fixed["how"].parts(analysis):
            yield index, own, rows @ to_rows

    @property
    def _inner(self) -> IntervalTest:
        return self.fixed["test"]

    def require(self, study: Study) -> None:
        """The restated study was made to suit the test."""

    def each_row(self, analysis: Analysis, rows: Array) -> Array:
        found = np.full((3, len(analysis.ols.resid), len(rows)), np.nan)
        for index, own, own_rows in self._parts(analysis, rows):
            found[:, index] = self._inner.each_row(own, own_rows)
        return found

    def covariance_of(self, analysis: Analysis, rows: Array) -> Array:
        return self._inner.covariance_of(*next(self._parts(analysis, rows))[1:])

    def variance_correlations(self, analysis: Analysis, rows: Array) -> Array:
        return self._inner.variance_correlations(*next(self._parts(analysis, rows))[1:])

    def findings_of_rows(self, analysis: Analysis, rows: Array) -> Findings:
        return self._inner.findings_of_rows(*next(self._parts(analysis, rows))[1:])


def restated(test: IntervalTest, how: Restatement | None) -> IntervalTest:
    if how is None:
        return test
    return _Restated.like(test, function=_test, fixed={"test": test, "how": how})
