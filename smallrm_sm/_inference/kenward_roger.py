"""Kenward and Roger's (1997) scale and df of the F statistic."""

from __future__ import annotations

import numpy as np

from .._util.linalg import Array, diagonal, inner


def reference(changes: Array) -> tuple[Array, Array, Array]:
    """The multiplier of F, the denominator df, and whether they are a closed form.

    ``changes`` (B, J, l, l) are those of L Phi L', for rows that make it the identity.
    """
    size = changes.shape[-1]
    a1, a2 = (diagonal(changes).sum(-1) ** 2).sum(1), inner(changes, changes).sum(1)
    b = (a1 + 6 * a2) / (2 * size)
    g = ((size + 1) * a1 - (size + 4) * a2) / ((size + 2) * a2)
    c1, c2, c3 = (c / (3 * size + 2 * (1 - g)) for c in (g, size - g, size + 2 - g))
    # rho = V* / (2 E*^2), multiplied out so that m = 4 is no pole.
    top = (1 + c1 * b) * (1 - a2 / size) ** 2
    bottom = (1 - c2 * b) ** 2 * (1 - c3 * b)
    df = 4 + (size + 2) * bottom / (top - bottom)
    multiplier = df * (1 - a2 / size) / (df - 2)
    # In the two exact cases the formulas simplify, and 0 / 0 at m = 2 cancels.
    anova = np.abs(a1 - size * a2) <= 1e-7 * a1
    hotelling = np.abs((size + 1) * a1 - 2 * a2) <= 1e-7 * a2
    wishart = size * (size + 1) / a2
    df = np.where(anova, 2 * size / a2, np.where(hotelling, wishart - size + 1, df))
    df = np.where(np.abs(df) < 1e-6, 0, df)
    multiplier = np.where(anova, 1, np.where(hotelling, df / wishart, multiplier))
    return multiplier, df, anova | hotelling
