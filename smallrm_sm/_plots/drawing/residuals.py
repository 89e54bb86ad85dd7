"""Residuals, for checking a fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from ..._util.linalg import evenly
from .axis import Axis
from .canvas import BLUE, GREY, MOST_POINTS, Target, label_axes, new_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("fitted", "qq", "time")


def draw(rows: pd.DataFrame, scaled: str, axis: Axis, kinds: Sequence[str], ax: Target) -> Figure:
    """``rows`` has ``raw``, ``scaled``, ``fitted`` and ``x``; ``scaled`` also names that residual.

    The first panel has the raw residuals, because scaling them would hide a spread that grows with
    the mean.
    """
    figure, panels = new_axes(ax, len(kinds))
    chosen = evenly(len(rows), MOST_POINTS)
    shown = rows.iloc[chosen]
    for kind, axes in zip(kinds, panels, strict=False):
        if kind == "qq":
            x, y = special.ndtri((chosen + 0.5) / len(rows)), np.sort(rows["scaled"])[chosen]
            axes.axline((0, 0), slope=1, color=GREY, lw=1, ls="--")
            label_axes(axes, "normal quantile", scaled, "Normality")
        elif kind == "time":
            x, y = axis.draw(axes)[shown["x"]], shown["scaled"]
            label_axes(axes, axis.name, scaled, f"By {axis.name}")
        else:
            x, y = shown["fitted"], shown["raw"]
            label_axes(axes, "fitted mean", "residual", "By fitted mean")
        if kind != "qq":
            axes.axhline(0, color=GREY, lw=1, ls="--")
        axes.scatter(x, y, s=14, color=BLUE, alpha=0.6, linewidths=0)
    return figure
