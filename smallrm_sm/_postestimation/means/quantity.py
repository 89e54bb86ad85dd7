"""What a set of marginal means are means of: the response, its area, or its slope."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..._util.linalg import Array


@dataclass(frozen=True, eq=False)
class Quantity:
    kind: Literal["mean", "area", "slope"] = "mean"
    over: str = ""  # the column that an area or a slope runs over
    #: Of an area: the weight of each time.
    weights: dict[Any, float] | None = None

    def title(self, from_logarithm: bool) -> str:
        if self.kind == "slope":
            return (
                f"Fold changes for one unit of {self.over}"
                if from_logarithm
                else f"Slopes in {self.over}"
            )
        return "Geometric marginal means" if from_logarithm else "Marginal means"


def trapezoid_weights(when: Array, baseline: bool) -> Array:
    """The weights that give an area. With ``baseline``, it is the area above the first value."""
    order, weights = np.argsort(when), np.zeros(len(when))
    gaps = np.diff(when[order])
    weights[order] = (np.r_[gaps, 0] + np.r_[0, gaps]) / 2
    if baseline:
        weights[order[0]] -= gaps.sum()
    return weights
