"""Power curves."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from .canvas import GREY, Target, add_legend, label_axes, new_axes, styles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(table: pd.DataFrame, alpha: float, ax: Target) -> Figure:
    figure, (axes, *_) = new_axes(ax)
    entries = {}
    for (test, rows), style in zip(table.groupby("test", sort=False), styles(), strict=False):
        x, y, error = rows.sort_values("effect")[["effect", "power", "mc_se"]].to_numpy().T
        axes.fill_between(x, y - 2 * error, y + 2 * error, color=style["color"], alpha=0.2, lw=0)
        (entries[test],) = axes.plot(x, y, **style)
    entries[f"alpha = {alpha:g}"] = axes.axhline(alpha, color=GREY, lw=1, ls=":")
    axes.set_ylim(0, 1.02)
    add_legend(axes, entries)
    label_axes(axes, "effect", "power", "Power, with two Monte Carlo errors")
    return figure
