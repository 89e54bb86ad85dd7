"""The data and the fit, as every test receives them."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import TypeVar, cast

import numpy as np

from .._covariance.description import CovarianceModel, describe
from .._design.groupings import Grouping
from .._design.hypothesis import Contrast
from .._design.study import Study
from .._estimation.estimate import CovarianceEstimate, LeastSquares
from .._util.linalg import Array
from . import support

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Analysis:
    ols: LeastSquares
    fit: CovarianceEstimate | None = None  # None for tests that read only the data
    by: Grouping | None = None
    information: str = "observed"
    #: Finds the estimate when it is first needed, where ``fit`` is None.
    search: Callable[[], CovarianceEstimate] | None = None
    _memory: dict[Hashable, object] = field(default_factory=dict, repr=False)

    @property
    def study(self) -> Study:
        return self.ols.study

    @property
    def estimate(self) -> CovarianceEstimate:
        if self.fit is not None:
            return self.fit
        assert self.search is not None
        return self.remember("estimate", self.search)

    @property
    def description(self) -> CovarianceModel:
        """Of the covariance. One that is still to be searched for is a matrix over the times."""
        return describe(self.study, "un", self.by) if self.fit is None else self.fit.description

    def require(self, method: str) -> None:
        """Raise the reason if the method does not support this model."""
        support.require(method, self.study, lambda: self.estimate)

    def remember(self, key: Hashable, compute: Callable[[], _T]) -> _T:
        """Compute once what depends on the residuals but not on the coefficients."""
        if key not in self._memory:
            self._memory[key] = compute()
        return cast(_T, self._memory[key])

    def take(self, index: Array) -> Analysis:
        """Some of the replicates."""
        if len(index) == len(self.ols.resid) == 1:
            return self
        return Analysis(
            self.ols.take(index), self.fit and self.fit.take(index), self.by, self.information
        )

    def shifted(self, coef: Array) -> Analysis:
        """The same with an effect added to the mean, which changes no residual."""
        return replace(self, ols=replace(self.ols, coef=self.ols.coef + coef))

    def anova_f(self, contrast: Contrast) -> Array:
        """(B,) the F statistic of ordinary least squares (part II, equation 3)."""
        squares = (contrast.departure(self.ols.coef) ** 2).sum(1)
        return np.asarray(squares / contrast.size / (self.ols.rss / self.study.df_resid))


def on_means(study: Study, contrast: Contrast) -> Array:
    """(l, subjects, T) the weights that the orthonormal rows give to the observations."""
    return study.wide(contrast.orthonormal[0] @ study.q.T)
