"""Estimates of contrasts, with their intervals."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._util import words
from ..._util.messages import listing
from .canvas import BLUE, GREY, ORANGE, Target, as_text, label_axes, log_axis, new_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _labels(table: pd.DataFrame) -> list[str]:
    return [
        ", ".join(
            f"{n} = {words.level(v)}" for n, v in zip(table.index.names, key[:-1], strict=False)
        )
        + f": {key[-1]}"
        if isinstance(key, tuple)
        else words.level(key)
        for key in table.index
    ]


def draw(
    table: pd.DataFrame, what: str, title: str, null: int | None, margins: list[float], ax: Target
) -> Figure:
    """``what`` names the estimates. ``null`` is 0 for differences, 1 for ratios, or unknown."""
    if absent := [name for name in ("estimate", "lower", "upper") if name not in table]:
        raise ValueError(f"A table of contrasts needs the column {listing(absent)}.")
    figure, (axes, *_) = new_axes(ax, height=max(3.0, 1.6 + 0.28 * len(table)))
    places, estimate, ratio = np.arange(len(table)), table["estimate"], null == 1
    if null is not None:
        axes.axvline(null, color=GREY, lw=1, ls="--")
    bars = [estimate - table["lower"], table["upper"] - estimate]
    axes.errorbar(estimate, places, xerr=bars, fmt="o", color=BLUE, capsize=3)
    margins = [m for m in margins if np.isfinite(m) and (m > 0 or not ratio)]
    for margin in margins:
        axes.axvline(margin, color=ORANGE, lw=1, ls=":")
    if ratio:
        ends = [1, table["lower"].min(), table["upper"].max(), *margins]
        log_axis(axes.xaxis, min(ends), max(ends))
    axes.set_yticks(places, [as_text(label) for label in _labels(table)])
    axes.set_ylim(len(table) - 0.5, -0.5)
    label_axes(axes, what, "contrast", "")
    axes.set_title(as_text(textwrap.fill(title, 56)), fontsize="medium")
    axes.title.set(x=1, ha="right")  # long labels push the axes to the right
    return figure
