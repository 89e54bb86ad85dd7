"""The data over time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._data.study import Study
from .._linalg import Array
from .canvas import (
    MOST_SUBJECTS,
    add_legend,
    evenly,
    label_axes,
    new_axes,
    styles,
    time_axis,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(
    study: Study, y: Array, groups: tuple[Array, list[Any]], names: Sequence[str], ax: Any
) -> Figure:
    """``names`` are those of the response, the time and the groups."""
    figure, (axes, *_) = new_axes(ax)
    x, (codes, labels) = time_axis(axes, study.times)[study.time], groups
    table = pd.DataFrame({"x": x, "y": y, "subject": study.subject}).sort_values("x")
    shown = evenly(study.n_subjects, MOST_SUBJECTS)
    entries = {}
    for (code, own), style in zip(table.groupby(codes[table.index]), styles(), strict=False):
        for _, one in own[own["subject"].isin(shown)].groupby("subject"):
            axes.plot(
                one["x"], one["y"], color=style["color"], ls=style["linestyle"], lw=0.7, alpha=0.35
            )
        # Times that hardly repeat are averaged in ten bins.
        bins = pd.qcut(own["x"], 10, duplicates="drop") if study.sparse else own["x"]
        means = own.groupby(bins.to_numpy())[["x", "y"]].mean()
        label = labels[code]
        key = ", ".join(map(str, label)) if isinstance(label, tuple) else label
        (entries[key],) = axes.plot(means["x"], means["y"], lw=2.2, zorder=3, **style)
    if len(entries) > 1:
        add_legend(axes, entries, names[2])
    some = f"{len(shown)} of the subjects" if len(shown) < study.n_subjects else "Subjects"
    label_axes(axes, names[1], names[0], f"{some} (thin) and observed means (thick)")
    return figure
