"""Each subject's influence."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .canvas import BLUE, ORANGE, Target, as_text, label_axes, new_axes, set_ticks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(distances: pd.Series, ax: Target) -> Figure:
    figure, (axes, *_) = new_axes(ax)
    places, values = np.arange(len(distances)), distances.to_numpy()
    axes.vlines(places, 0, np.nan_to_num(values), color=BLUE, lw=1)
    axes.plot(places, values, "o", color=BLUE, ms=4)
    for j in np.argsort(-np.nan_to_num(values))[:3]:
        if np.isfinite(values[j]):
            above = {"xytext": (0, 5), "textcoords": "offset points", "ha": "center"}
            axes.annotate(as_text(distances.index[j]), (j, values[j]), **above)  # type: ignore[arg-type]
    title = "Influence of each subject"
    if (failed := np.isnan(values)).any():
        axes.plot(places[failed], np.zeros(failed.sum()), "x", color=ORANGE, clip_on=False)
        title += " (x: no fit without it)"
    set_ticks(axes.xaxis, places, list(distances.index))
    axes.margins(y=0.1)
    axes.set_ylim(bottom=0)
    label_axes(axes, distances.index.name, "Cook's distance", title)
    return figure
