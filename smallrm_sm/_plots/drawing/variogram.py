"""Variograms of the residuals."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ..._util.linalg import evenly
from .canvas import BLUE, GREY, MOST_POINTS, ORANGE, Target, add_legend, label_axes, new_axes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(pairs: pd.DataFrame, variance: float, lag_name: str, ax: Target) -> Figure:
    """``pairs`` has the lag, and the observed and fitted half squared differences."""
    figure, (axes, *_) = new_axes(ax)
    few = pairs["lag"].nunique() <= 20
    bins = pairs["lag"] if few else pd.qcut(pairs["lag"], 12, duplicates="drop")
    means = pairs.groupby(bins.to_numpy()).mean()
    cloud = pairs.iloc[evenly(len(pairs), MOST_POINTS)]
    entries = {
        "pairs within a subject": axes.scatter(
            cloud["lag"], cloud["observed"], s=8, color=GREY, alpha=0.3, linewidths=0
        ),
        "their mean": axes.plot(means["lag"], means["observed"], "o-", color=BLUE)[0],
        "fitted covariance": axes.plot(means["lag"], means["fitted"], "s--", color=ORANGE)[0],
        "total variance": axes.axhline(variance, color="black", lw=1, ls=":"),
    }
    axes.set_ylim(0, 1.8 * max(variance, means["observed"].max(), means["fitted"].max()))
    axes.set_xlim(left=0)
    add_legend(axes, entries)
    axes.get_legend().set_frame_on(True)  # type: ignore[union-attr]
    label_axes(
        axes, lag_name, "half squared difference of residuals", "Variogram (large pairs cut off)"
    )
    return figure
