"""Diggle and Verbyla's (1998) smoothed variogram and variance function."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._estimation.smoothing.local_linear import cross_validated, smooth
from ..._util.linalg import Array
from .canvas import BLUE, GREY, Target, label_axes, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GRID, _MOST_POINTS = 30, 5000


def _thinned(cloud: pd.DataFrame) -> pd.DataFrame:
    return cloud.sample(_MOST_POINTS, random_state=0) if len(cloud) > _MOST_POINTS else cloud


def _variances(rows: pd.DataFrame, grid: Array, time_name: str, axes: Axes) -> None:
    x, y = rows[["time"]].to_numpy(float), rows["square"].to_numpy()
    bandwidth = cross_validated(x, y, rows["subject"].to_numpy())
    fitted = smooth(x, y, grid[:, None], bandwidth)
    axes.scatter(x, y, s=8, color=GREY, alpha=0.3, linewidths=0)
    axes.plot(grid, fitted, color=BLUE, lw=2)
    axes.set_ylim(0, 3 * fitted.max())
    title = f"Variance, bandwidth {bandwidth:.3g}\n(large points cut off)"
    label_axes(axes, time_name, "squared residual", title)


def draw(pairs: pd.DataFrame, rows: pd.DataFrame, time_name: str, ax: Target) -> Figure:
    """The variance function needs a second panel."""
    figure, (axes, *second) = new_axes(ax, 2, 4.4)
    pairs, grid = _thinned(pairs), np.linspace(rows["time"].min(), rows["time"].max(), _GRID)
    x, y = pairs[["earlier", "later"]].to_numpy(float), pairs["observed"].to_numpy()
    bandwidth = cross_validated(x, y, pairs["subject"].to_numpy())
    later, earlier = np.tril_indices(_GRID, -1)
    surface = np.full((_GRID, _GRID), np.nan)
    surface[later, earlier] = smooth(x, y, np.column_stack([grid[earlier], grid[later]]), bandwidth)
    image = axes.pcolormesh(grid, grid, surface, cmap="viridis", vmin=0)
    axes.figure.colorbar(image, ax=axes, label="half squared difference")
    title = f"Variogram, bandwidth {bandwidth:.3g}"
    label_axes(axes, f"earlier {time_name}", f"later {time_name}", title)
    if second:
        _variances(_thinned(rows), grid, time_name, second[0])
    return figure
