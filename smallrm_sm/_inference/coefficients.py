"""Wald inference for one fit, in terms of the coefficients that the user sees."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._design.study import Coordinates
from .._util.linalg import Array
from .wald import Wald


@dataclass(frozen=True, eq=False)
class Coefficients:
    wald: Wald
    coordinates: Coordinates
    ddf: str

    def rows(
        self, matrix: Array, ddf: str | None = None, check: bool = True
    ) -> tuple[Array, Array, Array]:
        """Estimates, standard errors and df of L beta; NaN for what is not estimable."""
        rows = matrix @ self.coordinates.to_params
        known = np.isfinite(rows).all(1) & (self.coordinates.estimable(matrix) | (not check))
        out = np.full((3, len(rows)), np.nan)
        out[0, known] = rows[known] @ self.wald.coef[0]
        chosen = np.flatnonzero(known)
        step = max(1, 400_000 // max(self.wald.precision.n_params, 50) // rows.shape[1])
        with np.errstate(all="ignore"):
            for part in np.array_split(chosen, len(chosen) // step + 1):
                std_err, df = self.wald.each_row(rows[part], ddf or self.ddf)
                out[1, part], out[2, part] = std_err[0], df[0]
        return out[0], out[1], out[2]

    def each(self) -> tuple[Array, Array, Array]:
        """``rows`` for each coefficient of the model without its aliased columns."""
        aliased = self.coordinates.aliased
        return self.rows(np.where(aliased[:, None], np.nan, np.eye(len(aliased))), check=False)

    def covariance(self, matrix: Array, ddf: str | None = None) -> Array:
        rows = matrix @ self.coordinates.to_params
        return np.asarray(rows @ self.wald.precision.covariance(ddf or self.ddf)[0] @ rows.T)

    def detached(self) -> Coefficients:
        """A copy that no longer refers to the data."""
        return replace(self, wald=replace(self.wald, precision=self.wald.precision.detached()))
