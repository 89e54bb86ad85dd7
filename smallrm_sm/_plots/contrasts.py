"""Estimates of contrasts, with their intervals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .canvas import (
    BLUE,
    GREY,
    as_text,
    label_axes,
    new_axes,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(table: pd.DataFrame, response: str, alpha: float, ax: Any) -> Figure:
    figure, (axes, *_) = new_axes(ax, height=max(3.0, 1.2 + 0.28 * len(table)))
    places, estimate = np.arange(len(table)), table["estimate"]
    axes.axvline(0, color=GREY, lw=1, ls="--")
    axes.errorbar(estimate, places, xerr=table["upper"] - estimate, fmt="o", color=BLUE, capsize=3)
    labels = [
        ", ".join(f"{n} = {v}" for n, v in zip(table.index.names, key[:-1], strict=False))
        + f": {key[-1]}"
        if isinstance(key, tuple)
        else key
        for key in table.index
    ]
    axes.set_yticks(places, [as_text(label) for label in labels])
    axes.set_ylim(len(table) - 0.5, -0.5)
    title = f"Simultaneous {100 * (1 - alpha):g}% Scheffé intervals"
    label_axes(axes, f"difference in {response}", "contrast", title)
    return figure
