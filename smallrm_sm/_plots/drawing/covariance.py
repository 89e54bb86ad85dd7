"""The fitted covariance as a heat map."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..._data.frames.times import Times
from ..._util.linalg import Array, shown_correlation
from .canvas import Target, label_axes, new_axes, set_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(sigma: Array, times: Times, time_name: str, title: str, ax: Target) -> Figure:
    figure, (axes, *_) = new_axes(ax, height=5.4)
    with np.errstate(invalid="ignore"):
        corr = shown_correlation(sigma)
    np.fill_diagonal(corr, np.nan)  # a variance has no colour on the scale of correlations
    image = axes.imshow(corr, cmap="RdBu", vmin=-1, vmax=1)
    axes.set_facecolor("#DDDDDD")
    axes.figure.colorbar(image, ax=axes, label="correlation")
    places = np.arange(len(times))
    set_ticks(axes.xaxis, places, times.labels)
    set_ticks(axes.yaxis, places, times.labels)
    if len(times) <= 12:
        title += "\nvariances on the diagonal, correlations off it"
        for (t, s), value in np.ndenumerate(corr):
            text = (f"{sigma[t, t]:.3g}" if t == s else f"{value:.2f}").replace("nan", "n.e.")
            colour = "white" if abs(value) > 0.65 else "black"
            axes.text(s, t, text, ha="center", va="center", color=colour, fontsize=8)
    label_axes(axes, time_name, time_name, title)
    return figure
