"""Values that are only bounded: open symbols, and arrows to the edge of the axes."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api.typing import SeriesGroupBy

from ..._util.linalg import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ENDS = ["estimate", "lower", "upper"]
OPEN: dict[str, Any] = {"markerfacecolor": "white", "markeredgewidth": 1, "linestyle": "none"}


def quartiles(cells: Callable[[Array], SeriesGroupBy], values: Array, side: Array) -> pd.DataFrame:
    """Each cell's median as its ``estimate``, or as a ``bound`` if values at a limit decide it.

    ``side`` is -1 or 1 for a value that lies beyond a limit. ``lower`` and ``upper`` are the
    quartiles: infinite if they may lie any distance outwards, and NaN if inwards.
    """
    far = 1e6 * (np.abs(values).max() + 1)
    given, least, most = (
        np.array([cells(own).quantile(share) for share in (0.5, 0.25, 0.75)])
        for own in (values, values - far * (side < 0), values + far * (side > 0))
    )
    falls, rises = least < given, most > given
    is_bound = falls[0] | rises[0]
    return pd.DataFrame(
        {
            "estimate": np.where(is_bound, np.nan, given[0]),
            "bound": np.where(is_bound, given[0], np.nan),
            "lower": np.select([falls[0] | falls[1], rises[1]], [-np.inf, np.nan], given[1]),
            "upper": np.select([rises[0] | rises[2], falls[2]], [np.inf, np.nan], given[2]),
        }
    )


def settled(rows: pd.DataFrame, floor: float) -> pd.DataFrame:
    """Ends at or below the axis's ``floor`` become infinite.

    A row without an estimate on the axis has the one finite end of its interval as its ``bound``.
    """
    estimate, lower, upper = (rows[name].mask(rows[name] <= floor, -np.inf) for name in ENDS)
    estimate = estimate.where(np.isfinite(estimate))
    one_end = lower.where(np.isposinf(upper), upper.where(np.isneginf(lower)))
    bound = rows.get("bound", one_end.where(estimate.isna() & np.isfinite(one_end)))
    return rows.assign(estimate=estimate, lower=lower, upper=upper, bound=bound)


def bars(rows: pd.DataFrame, centre: str) -> Array:
    """(2, rows) the lengths of the bars. An arrow takes the place of one that has no end."""
    lengths = np.array([rows[centre] - rows["lower"], rows["upper"] - rows[centre]])
    is_seen = np.isfinite(lengths)
    return np.where(is_seen, np.maximum(lengths, 0), np.where(is_seen.any(0), 0, np.nan))


def draw(ax: Axes, at: Array, rows: pd.DataFrame, style: dict[str, Any], upright: bool) -> None:
    """Draw the bounds and the arrows of ``settled`` rows, at these places on the other axis."""
    from matplotlib.patches import ConnectionPatch

    def point(place: Any, value: Any) -> tuple[Any, Any]:
        return (place, value) if upright else (value, place)

    if rows["bound"].notna().any():
        (x, y), (xerr, yerr) = point(at, rows["bound"]), point(None, bars(rows, "bound"))
        ax.errorbar(x, y, yerr, xerr, zorder=4, **style | OPEN)
    starts = rows["estimate"].fillna(rows["bound"]).to_numpy()
    to_edge = ax.get_xaxis_transform() if upright else ax.get_yaxis_transform()
    look = {"arrowstyle": "-|>", "color": style["color"], "lw": 1.2, "mutation_scale": 9}
    for edge, end in enumerate(("lower", "upper")):
        for j in np.flatnonzero(np.isinf(rows[end]) & np.isfinite(starts)):
            start, tip = point(at[j], starts[j]), point(at[j], edge)
            ax.add_artist(ConnectionPatch(start, tip, ax.transData, to_edge, **look))
            (ax.set_ymargin if upright else ax.set_xmargin)(0.12)


def join(ax: Axes, at: Array, rows: pd.DataFrame, colour: str) -> None:
    """A faint line carries a curve through its bounds."""
    if rows["bound"].notna().any():
        ax.plot(at, rows["estimate"].fillna(rows["bound"]), color=colour, lw=0.7, ls=":")


def sentences(rows: pd.DataFrame, are_medians: bool) -> list[str]:
    """For the legend of a figure of ``settled`` rows."""
    found = []
    if rows["bound"].notna().any():
        found.append(
            "A large open symbol is a median that is only bounded: it lies there, or further in "
            "the direction of the arrow."
            if are_medians
            else "A large open symbol is no estimate, but the one end of an interval that runs "
            "on in the direction of the arrow."
        )
    if np.isinf(rows.loc[rows["estimate"].notna(), ["lower", "upper"]].to_numpy()).any():
        found.append("An arrow from a filled symbol is a bar whose end is unknown or off the axis.")
    return found
