"""``cov="sample"`` for complete series with too many times for the general moment equations."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._covariance.description import describe
from .._covariance.fitted import check_matrix_limit
from .._covariance.registry import SMALLER, TooManyTimesError
from .._design import separable
from .._design.groupings import Grouping
from .._design.study import Study
from .._notes import Refusal
from .._util.limits import MAX_UNSTRUCTURED_TIMES
from .._util.linalg import Array, embed, tr
from .estimate import CovarianceEstimate, LeastSquares
from .precision import CoefficientCovariance

_MOST_FLOATS = 200_000_000


def is_long(study: Study) -> bool:
    return len(study.times) > MAX_UNSTRUCTURED_TIMES


def is_solved_in_parts(study: Study, by: Grouping | None) -> bool:
    """Also where very many coefficients would make the general equations too large."""
    is_wide = (len(study.times) * study.rank) ** 2 > _MOST_FLOATS
    return is_long(study) or (is_wide and separable.has_moment_estimate(study, by))


def check_long_series(who: str, study: Study, by: Grouping | None = None) -> None:
    if is_long(study) and study.complete:
        check_matrix_limit(len(study.times))
    if is_long(study) and not separable.has_moment_estimate(study, by):
        limit, count = MAX_UNSTRUCTURED_TIMES, len(study.times)
        refusal = Refusal.TOO_MANY_TIMES(method=who, limit=limit, count=count)
        raise TooManyTimesError(refusal.then(Refusal.LONG_SERIES(), SMALLER))


class LongMomentFit(CovarianceEstimate):
    """The estimate of ``moments``, solved for each pair of the design's parts."""

    kind = name = specification = "sample"
    title = "moment estimate from the OLS residuals"

    def __init__(self, ols: LeastSquares, by: Grouping | None) -> None:
        check_long_series('cov="sample"', ols.study, by)
        self._ols, self._by, study = ols, by, ols.study
        self.description, self.layout = describe(study, "un", by), study.layout(by=by)
        self._groups, self._parts = separable.members(study, by), separable.parts_of(study) or []
        # The functions of time that the mean does not use are one more part, with no regressors.
        residuals = [*(part.residual for part in self._parts), np.eye(study.n_subjects)]
        self._inverses = np.array(
            [[separable.inverse_moments(a, b, self._groups) for b in residuals] for a in residuals]
        )

    @cached_property
    def _roots(self) -> Array:
        """(B, groups, T, m) of the estimate, with its negative eigenvalues clipped."""
        resid = self._ols.study.wide(self._ols.resid)
        pieces = [resid @ part.functions @ part.functions.T for part in self._parts]
        basis, upper = np.linalg.qr(tr(np.concatenate([*pieces, resid - sum(pieces)], axis=1)))
        weights = embed(self._inverses @ self._groups).transpose(2, 0, 3, 1, 4)
        middle = weights.reshape(len(self._groups), upper.shape[-1], -1)
        values, vectors = np.linalg.eigh(upper[:, None] @ middle @ tr(upper)[:, None])
        return basis[:, None] @ vectors * np.sqrt(np.maximum(values, 0))[..., None, :]

    def take(self, index: Array) -> LongMomentFit:
        return LongMomentFit(self._ols.take(index), self._by)

    def full(self) -> Array:
        return self._roots @ tr(self._roots)

    @property
    def shift(self) -> Array:
        return np.zeros(self._ols.coef.shape)

    def unidentified_over_times(self) -> Array | None:
        return None

    def parameters(self, study: Study) -> tuple[list[str], Array]:
        """The variances alone, because the covariances can run to millions."""
        return [f"var({time})" for time in study.times.labels], (self._roots[0] ** 2).sum(-1)

    def precision(self, information: str) -> CoefficientCovariance:
        """Every row gets the fewest df that any part leaves to any group."""
        study = self._ols.study
        x = study.wide(study.q.T).transpose(1, 2, 0)  # (n, T, p)
        moved = tr(self._roots)[:, self._groups.argmax(0)] @ x
        moved = moved.reshape(len(moved), -1, study.rank)
        phi, df = tr(moved) @ moved, 1 / np.einsum("jjgg->jg", self._inverses).max()
        return CoefficientCovariance(self.kind, phi, phi[:, None] * np.sqrt(2 / df), rows_only=True)
