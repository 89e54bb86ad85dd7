"""The data over time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._util.linalg import Array, evenly
from . import bounds, legends, margins
from .axis import Axis, ResponseAxis
from .canvas import MOST_SUBJECTS, Series, Target, new_axes, styles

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


def _centres(rows: pd.DataFrame, bins: Array, centre: str) -> pd.DataFrame:
    """Each bin's ``x`` and its ``estimate``, or a ``bound`` that is open at one end."""
    found = rows.groupby(bins)[["x", "y"]].agg(centre).reset_index(drop=True)
    if not rows["side"].any():
        return found.assign(estimate=found["y"], bound=np.nan, lower=np.nan, upper=np.nan)
    medians = bounds.quartiles(
        lambda own: pd.Series(own).groupby(bins), rows["y"].to_numpy(), rows["side"].to_numpy()
    )
    for end in ("lower", "upper"):
        medians[end] = medians[end].where(np.isinf(medians[end]) & medians["bound"].notna())
    return found.join(medians)


def draw(
    rows: pd.DataFrame,
    axis: Axis,
    series: Series,
    response: ResponseAxis,
    bin_: bool,
    centre: str,
    remark: str,
    ax: Target,
) -> Figure:
    """``rows`` has ``x``, ``y``, ``subject``, and the ``side`` of a limit that ``y`` is at.

    With ``bin_``, means are over ten bins of time. ``centre`` is "mean" or "median", and
    ``remark`` ends the title.
    """
    joined = axis.times.ordered  # a line would show a course that the alphabet had made
    figure, (axes, *_) = new_axes(ax)
    table = rows.assign(x=axis.draw(axes)[rows["x"]], series=series.codes).sort_values("x")
    response.draw(axes, table["y"].to_numpy())
    n_subjects = table["subject"].max() + 1
    shown, entries = evenly(n_subjects, MOST_SUBJECTS), {}
    on_bounds: list[str] = []
    crossing = _join_crossovers(axes, table[table["subject"].isin(shown)]) if joined else set()
    for (code, subset), style in zip(table.groupby("series"), styles(), strict=False):
        thin = {"color": style["color"], "ls": style["linestyle"], "lw": 0.7, "alpha": 0.35}
        for subject, one in subset[subset["subject"].isin(shown)].groupby("subject"):
            alone = subject in crossing or len(one) == 1 or one["x"].duplicated().any()
            dots: dict[str, Any] = {"ls": "none", "marker": "."} if alone or not joined else {}
            axes.plot(one["x"], one["y"], **thin | dots)
        if (at_limit := subset[subset["subject"].isin(shown) & (subset["side"] != 0)]).size:
            small: dict[str, Any] = style | bounds.OPEN | {"ms": 3.5, "alpha": 0.7}
            axes.plot(at_limit["x"], at_limit["y"], **small)
        bins = pd.qcut(subset["x"], 10, duplicates="drop") if bin_ else subset["x"]
        means = _centres(subset, np.asarray(bins), centre)
        style |= {} if joined else {"linestyle": "none"}
        (entries[series.labels[code]],) = axes.plot(
            means["x"], means["estimate"], lw=2.2, zorder=3, **style
        )
        bounds.draw(axes, means["x"].to_numpy(), means, style, upright=True)
        if joined:
            bounds.join(axes, means["x"].to_numpy(), means, style["color"])
        on_bounds = on_bounds or bounds.sentences(means, are_medians=True)
    height = margins.legend(axes, entries, series.name, 0) if len(entries) > 1 else 0
    some = f"{len(shown)} of the subjects" if len(shown) < n_subjects else "Subjects"
    response.label(axes)
    light, heavy = ("thin", "thick") if joined else ("small", "large")
    title = f"{some} ({light}) and observed {centre}s ({heavy}){remark}"
    margins.title(axes, title, height)
    at_limits = ["Small open symbols are values at a limit."] if table["side"].any() else []
    legends.attach(axes, " ".join([f"{title}.", *at_limits, *on_bounds, *response.sentences]))
    margins.make_room([axes], ax is None)
    return figure
