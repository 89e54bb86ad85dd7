"""plateau + (initial - plateau) exp(-rate x), by least squares. It is linear but for the rate."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from .._util.linalg import Array


@dataclass(frozen=True)
class Approach:
    plateau: float
    level: float  # at the origin
    origin: float
    rate: float

    def __call__(self, x: Array) -> Array:
        left = np.exp(-self.rate * (x - self.origin))
        return np.asarray(self.plateau + (self.level - self.plateau) * left)

    def derivatives(self, x: Array) -> Array:
        """(n, 3), by the plateau, the level and the rate."""
        left = np.exp(-self.rate * (x - self.origin))
        return np.c_[1 - left, left, (self.origin - x) * (self.level - self.plateau) * left]


def fit(x: Array, y: Array, fixed: Mapping[str, float]) -> Approach:
    """The search runs from a curve that is all but a line to one that is all but a step."""
    origin = 0.0 if "initial" in fixed else x.min()
    held = np.array([fixed.get("plateau", np.nan), fixed.get("initial", np.nan)])
    free = np.isnan(held)

    def at(rate: float) -> Approach:
        left, ends = np.exp(-rate * (x - origin)), np.nan_to_num(held)
        design = np.c_[1 - left, left]
        if free.any():
            ends[free] = np.linalg.lstsq(design[:, free], y - design @ ends, rcond=None)[0]
        return Approach(ends[0], ends[1], origin, rate)

    def squares(log_rate: float) -> float:
        return float(((at(np.exp(log_rate))(x) - y) ** 2).sum())

    if "rate" in fixed:
        return at(fixed["rate"])
    since = np.abs(x - origin)
    grid = np.linspace(np.log(1e-3 / since.max()), np.log(20 / since[since > 0].min()), 25)
    best, step = min(grid, key=squares), grid[1] - grid[0]
    found = optimize.minimize_scalar(
        lambda shift: squares(best + shift), bounds=(-step, step), options={"xatol": 1e-9}
    )
    return at(np.exp(best + found.x))
