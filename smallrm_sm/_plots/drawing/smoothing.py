"""A smoothed covariance beside its two ends."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._data.frames.times import Times
from ..._util.linalg import Array, diagonal
from .axis import Axis
from .canvas import BLUE, ORANGE, Target, add_legend, label_axes, new_axes, set_ticks, styles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("variances", "inverse", "cv")


def draw(
    matrices: dict[str, Array],
    curve: pd.Series | None,
    times: Times,
    time_name: str,
    kinds: Sequence[str],
    ax: Target,
) -> Figure:
    figure, panels = new_axes(ax, len(kinds))
    for kind, axes in zip(kinds, panels, strict=False):
        if kind == "cv":
            assert curve is not None
            places, errors = np.arange(len(curve)), curve.to_numpy()
            axes.plot(places, errors, "o-", color=BLUE)
            best = axes.plot(errors.argmin(), errors.min(), "*", color=ORANGE, ms=15)[0]
            set_ticks(axes.xaxis, places, list(curve.index))
            add_legend(axes, {"chosen": best})
            label_axes(
                axes, "amount of smoothing", "squared error of prediction", "Cross-validation"
            )
            continue
        x, entries = Axis(time_name, times).draw(axes), {}
        for (name, sigma), style in zip(matrices.items(), styles(), strict=False):
            values = diagonal(sigma if kind == "variances" else np.linalg.inv(sigma))
            (entries[name],) = axes.plot(x, values, **style)
        add_legend(axes, entries)
        if kind == "variances":
            label_axes(axes, time_name, "variance", "Variances")
        else:
            label_axes(axes, time_name, "diagonal of the inverse", "Inverse variances")
    return figure
