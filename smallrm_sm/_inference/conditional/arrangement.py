"""How the default test restates a study: its groups, and any blocks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._design.blocks import blocked
from ..._design.groupings import Grouping
from ..._design.study import Study
from ..._estimation.estimate import LeastSquares
from ..._notes import Failure
from ..._util.linalg import Array
from ...exceptions import HypothesisError
from ..analysis import Analysis


@dataclass(frozen=True)
class Arrangement:
    blocks: bool = False  # whether the subjects become fixed blocks, and their members the subjects
    by: Grouping | None = None  # the groups of those subjects that may differ in spread

    def _of_study(self, study: Study) -> tuple[Study, Array | None]:
        if not self.blocks:
            return study, None
        if (found := blocked(study)) is None:  # as after simulated dropout
            raise HypothesisError(Failure.NO_BLOCKS())
        return found.study, found.to_original

    def study(self, study: Study) -> Study:
        return self._of_study(study)[0]

    def rows(self, study: Study, rows: Array) -> Array:
        """From the orthonormal basis of ``study`` to that of the restated one."""
        to_original = self._of_study(study)[1]
        return rows if to_original is None else rows @ to_original

    def _of_residuals(self, analysis: Analysis) -> Analysis:
        study, resid = self.study(analysis.study), analysis.ols.resid
        ols = LeastSquares(study, np.zeros_like(analysis.ols.coef), resid)
        if self.blocks:
            ols = LeastSquares.of(study, resid / study.root_weights)
        return Analysis(ols, by=self.by)

    def analysis(self, analysis: Analysis) -> Analysis:
        restated = analysis.remember(self, lambda: self._of_residuals(analysis))
        coef = analysis.ols.coef
        return restated.shifted(
            coef @ (analysis.study.q.T @ restated.study.q) if self.blocks else coef
        )
