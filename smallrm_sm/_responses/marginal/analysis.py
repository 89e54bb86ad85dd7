"""A batch of responses under their marginal model, as its tests receive them."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from ..._covariance.description import CovarianceModel, describe
from ..._design.between import own_groups
from ..._design.groupings import Grouping
from ..._design.response import Response
from ..._design.study import Study
from ..._estimation.estimate import LeastSquares
from ..._inference.analysis import Analysis
from ..._util.linalg import Array
from ...exceptions import HypothesisError
from . import statistic
from .kind import Fitted, Marginal
from .model import Solution
from .statistic import Subjects, Tested

_CHUNK_FLOATS = 1_500_000


class MarginalAnalysis(Analysis):
    """It has no least squares and no covariance, so every method that needs one refuses."""

    y: Array  # (B, N)
    response: Marginal
    _study: Study

    def __init__(self, study: Study, y: Array, by: Grouping | None) -> None:
        vars(self).update(_study=study, response=study.response, y=y, by=by, _memory={})

    @property
    def study(self) -> Study:
        return self._study

    @property
    def ols(self) -> NoReturn:
        raise HypothesisError(self.response.refusal("This method"))

    @property
    def estimate(self) -> NoReturn:
        raise HypothesisError(self.response.refusal("This method"))

    @property
    def description(self) -> CovarianceModel:
        return describe(self.study, "id", self.by)

    @cached_property
    def fitted(self) -> Fitted:
        with np.errstate(all="ignore"):
            return self.response.fit(self.study, self.y)

    @cached_property
    def groups(self) -> Grouping | None:
        """Those that may differ in spread."""
        return self.by or own_groups(self.study)

    @cached_property
    def subjects(self) -> Subjects:
        codes = self.groups.codes if self.groups else np.zeros(self.study.n_subjects, int)
        return Subjects(self.study, codes)

    @cached_property
    def empty_times(self) -> Array:
        """(B, T) whether every value at a time is fitted at the same bound."""
        full, time = self.fitted.tested, self.study.time
        side = np.sign(full.coef @ self.study.q.T - full.likelihood.start) * ~full.informative
        return np.array([np.abs(np.bincount(time, own)) == np.bincount(time) for own in side])

    def tested(self, full: Solution, rows: Array, rhs: Array) -> Tested:
        """``statistic.test``, in pieces. The replicates or the hypotheses may be one for all."""
        count, step = max(len(full.coef), len(rows)), _CHUNK_FLOATS // self.study.q.size + 1
        found = []
        for start in range(0, count, step):
            part = slice(start, start + step)
            own, values = (a if len(a) == 1 else a[part] for a in (rows, rhs))
            some = full if len(full.coef) == 1 or count <= step else full.take(part)
            with np.errstate(all="ignore"):
                found.append(statistic.test(some, self.subjects, own, values, self.response.lean))
        return Tested(*map(np.concatenate, zip(*found, strict=True)))

    def linearised(self, j: int = 0) -> Analysis:
        """One replicate as the weighted least squares that gives its estimates, as in GEE."""
        found = self.fitted.reported
        weights = found.parts.information[j]
        weights = np.maximum(weights, 1e-6 * weights.max())
        values = self.study.q @ found.coef[j] + found.residuals[j] / np.sqrt(weights)
        study = replace(self.study, weights=weights, response=Response())
        return Analysis(LeastSquares.of(study, values[None]))
