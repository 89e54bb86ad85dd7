"""The weights that give an area under a curve."""

from __future__ import annotations

import numpy as np

from ..._util.linalg import Array


def trapezoid_weights(when: Array, baseline: bool) -> Array:
    """The weights that give an area. With ``baseline``, it is the area above the first value."""
    order, weights = np.argsort(when), np.zeros(len(when))
    gaps = np.diff(when[order])
    weights[order] = (np.r_[gaps, 0] + np.r_[0, gaps]) / 2
    if baseline:
        weights[order[0]] -= gaps.sum()
    return weights
