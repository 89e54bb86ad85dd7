"""The data over time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._util.linalg import evenly
from . import margins
from .axis import Axis
from .canvas import MOST_SUBJECTS, Series, Target, label_axes, log_axis, new_axes, styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _join_crossovers(axes: Axes, table: pd.DataFrame) -> set[int]:
    """A grey line for each subject who moves from one series to another. Returns those."""
    joined = set()
    for subject, one in table.groupby("subject"):
        if one["series"].nunique() > 1 and not one["x"].duplicated().any():
            axes.plot(one["x"], one["y"], color="grey", lw=0.7, alpha=0.35)
            joined.add(subject)
    return joined


def draw(
    rows: pd.DataFrame,
    axis: Axis,
    series: Series,
    response: str,
    log: bool,
    bin_: bool,
    centre: str,
    remark: str,
    ax: Target,
) -> Figure:
    """``rows`` has ``x``, ``y`` and ``subject``. With ``bin_``, means are over ten bins of time.

    ``centre`` is "mean" or "median", and ``remark`` ends the title.
    """
    joined = axis.times.ordered  # a line would show a course that the alphabet had made
    figure, (axes, *_) = new_axes(ax)
    table = rows.assign(x=axis.draw(axes)[rows["x"]], series=series.codes).sort_values("x")
    n_subjects = table["subject"].max() + 1
    shown, entries = evenly(n_subjects, MOST_SUBJECTS), {}
    crossing = _join_crossovers(axes, table[table["subject"].isin(shown)]) if joined else set()
    for (code, subset), style in zip(table.groupby("series"), styles(), strict=False):
        thin = {"color": style["color"], "ls": style["linestyle"], "lw": 0.7, "alpha": 0.35}
        for subject, one in subset[subset["subject"].isin(shown)].groupby("subject"):
            alone = subject in crossing or len(one) == 1 or one["x"].duplicated().any()
            dots: dict[str, Any] = {"ls": "none", "marker": "."} if alone or not joined else {}
            axes.plot(one["x"], one["y"], **thin | dots)
        bins = pd.qcut(subset["x"], 10, duplicates="drop") if bin_ else subset["x"]
        means = subset.groupby(np.asarray(bins))[["x", "y"]].agg(centre)
        style |= {} if joined else {"linestyle": "none"}
        (entries[series.labels[code]],) = axes.plot(
            means["x"], means["y"], lw=2.2, zorder=3, **style
        )
    if log and table["y"].min() > 0:
        log_axis(axes.yaxis, table["y"].min(), table["y"].max())
    height = margins.legend(axes, entries, series.name, 0) if len(entries) > 1 else 0
    some = f"{len(shown)} of the subjects" if len(shown) < n_subjects else "Subjects"
    label_axes(axes, axis.name, response, "")
    light, heavy = ("thin", "thick") if joined else ("small", "large")
    margins.title(axes, f"{some} ({light}) and observed {centre}s ({heavy}){remark}", height)
    return figure
