"""Estimates of contrasts, with their intervals."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._util import words
from ..._util.messages import listing
from . import bounds, legends, margins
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
    table: pd.DataFrame, what: str, title: str, null: int | None, within: list[float], ax: Target
) -> Figure:
    """``what`` names the estimates. ``null`` is 0 for differences, 1 for ratios, or unknown.

    ``within`` has the margins of equivalence.
    """
    if absent := [name for name in bounds.ENDS if name not in table]:
        raise ValueError(f"A table of contrasts needs the column {listing(absent)}.")
    labels = [textwrap.fill(label, 36) for label in _labels(table)]
    lines = max((len(label.splitlines()) for label in labels), default=1)
    figure, (axes, *_) = new_axes(ax, height=max(3.0, 1.6 + (0.12 + 0.16 * lines) * len(table)))
    places, ratio = np.arange(len(table)), null == 1
    rows = bounds.settled(pd.DataFrame(table)[bounds.ENDS].astype(float), 0 if ratio else -np.inf)
    if null is not None:
        axes.axvline(null, color=GREY, lw=1, ls="--")
    style: dict[str, Any] = {"marker": "o", "linestyle": "none", "color": BLUE, "capsize": 3}
    axes.errorbar(rows["estimate"], places, xerr=bounds.bars(rows, "estimate"), **style)
    bounds.draw(axes, places, rows, style, upright=False)
    for place in places[rows["estimate"].isna() & rows["bound"].isna()]:
        where = axes.get_yaxis_transform()
        axes.text(0.02, place, "no estimate", transform=where, va="center", size=margins.SMALL)
    within = [m for m in within if np.isfinite(m) and (m > 0 or not ratio)]
    for margin in within:
        axes.axvline(margin, color=ORANGE, lw=1, ls=":")
    if ratio:
        ends = np.r_[1, rows.to_numpy().ravel(), within]
        log_axis(axes.xaxis, ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max())
    axes.set_yticks(places, [as_text(label) for label in labels])
    axes.set_ylim(len(table) - 0.5, -0.5)
    label_axes(axes, textwrap.fill(what, 44), "contrast", "")
    width = axes.get_position().x1 * axes.figure.bbox.width * 72 / figure.dpi
    axes.set_title(as_text(margins.wrapped(title, width, 10)), fontsize=10)
    axes.title.set(x=1, ha="right")  # long labels push the axes to the right
    on_bounds = bounds.sentences(rows, are_medians=False)
    legends.attach(axes, " ".join([f"{title.rstrip('.')}.", *on_bounds]))
    if ax is not None:
        margins.make_room([axes], False)
    return figure
