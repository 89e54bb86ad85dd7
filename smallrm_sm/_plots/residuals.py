"""Residuals, for checking a fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from .._data.study import Study
from .._linalg import Array
from .canvas import (
    BLUE,
    GREY,
    MOST_POINTS,
    evenly,
    label_axes,
    new_axes,
    time_axis,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("fitted", "qq", "time")


def draw(
    study: Study, resid: Array, fitted: Array, names: Sequence[str], kinds: Sequence[str], ax: Any
) -> Figure:
    """``names`` are those of the residuals and of the time."""
    figure, panels = new_axes(ax, len(kinds))
    shown = evenly(len(resid), MOST_POINTS)
    for kind, axes in zip(kinds, panels, strict=False):
        if kind == "qq":
            x = special.ndtri((shown + 0.5) / len(resid))
            y, label, title = np.sort(resid)[shown], "normal quantile", "Normality"
            axes.axline((0, 0), slope=1, color=GREY, lw=1, ls="--")
        else:
            x, y, label, title = fitted[shown], resid[shown], "fitted mean", "By fitted mean"
            if kind == "time":
                x, label, title = (
                    time_axis(axes, study.times)[study.time[shown]],
                    names[1],
                    "By time",
                )
            axes.axhline(0, color=GREY, lw=1, ls="--")
        axes.scatter(x, y, s=14, color=BLUE, alpha=0.6, linewidths=0)
        label_axes(axes, label, names[0], title)
    return figure
