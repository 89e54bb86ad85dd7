"""Means with error bars, by series and panel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._util import words
from ..._util.linalg import Array
from ...exceptions import HypothesisError
from . import legends, margins, pvalues
from .axis import Axis
from .canvas import Series, Target, as_text, log_axis, new_axes, styles
from .pvalues import Mark

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.container import ErrorbarContainer
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Look:
    response: str
    title: str
    logarithmic: bool  # if every bar is positive
    joined: bool
    symbols: str  # sentences for a paper, on what the means and the bars are
    marks: str  # and on the p-values


@dataclass(frozen=True, eq=False)
class Shown:
    #: ``x``, ``estimate``, ``lower`` and ``upper``, and perhaps ``n``.
    means: pd.DataFrame
    #: Each subject's value, indexed by the place of its mean.
    subjects: pd.Series | None
    marks: Sequence[Mark]


def _step(ax: Axes, axis: Axis, count: int, joined: bool, with_subjects: bool) -> float:
    """The distance between the series at one time, as a share of the axis."""
    drawn = np.sort(ax.xaxis.get_transform().transform(axis.places))
    gap = np.diff(drawn).min() / np.ptp(drawn) if len(drawn) > 1 else 1.0
    if joined:
        return float(min(0.03 if with_subjects else 0.012, 0.7 * gap / count))
    return float((0.6 if with_subjects else 0.3) * gap / count)


def _subjects(
    ax: Axes,
    axis: Axis,
    x: Array,
    values: pd.Series,
    step: float,
    style: dict[str, Any],
    size: float,
) -> None:
    """Neighbours in value go to different sides of their mean, so that none hides another."""
    rank = values.groupby(level=0).rank(method="first").to_numpy()
    offsets = np.array([-0.3, 0.15, -0.15, 0.3])[rank.astype(int) % 4] * min(step, 0.25)
    look = {"s": size, "alpha": 0.55, "linewidths": 0, "color": style["color"], "zorder": 1}
    ax.scatter(axis.moved(ax, x, offsets), values, marker=style["marker"], **look)


def _panel(
    ax: Axes, axis: Axis, shown: Shown, series: Series, own: Array, look: Look
) -> tuple[dict[str, ErrorbarContainer], float]:
    """Draw the means that ``own`` selects. Return their legend, and the height taken above."""
    places, count = axis.draw(ax), len(series.labels)
    step = _step(ax, axis, count, look.joined, shown.subjects is not None)
    means = shown.means.assign(place=places[shown.means["x"]], colour="black")
    means["drawn"] = axis.moved(ax, places[means["x"]], step * (series.codes - (count - 1) / 2))
    entries, line = {}, 0
    sizes = means.loc[own, "n"].unique() if "n" in means else ()
    one_row = len(sizes) == 1 and count > 1 and own.sum() == count * len(places)
    for code, (label, style) in enumerate(zip(series.labels, styles(), strict=False)):
        rows = means[own & (series.codes == code)].sort_values("x")
        if rows.empty:
            continue
        means.loc[rows.index, "colour"] = style["color"] if count > 1 else "black"
        bars = [rows["estimate"] - rows["lower"], rows["upper"] - rows["estimate"]]
        style |= {"capsize": 3, "ms": 5} | ({} if look.joined else {"linestyle": "none"})
        entries[label] = ax.errorbar(rows["drawn"], rows["estimate"], bars, **style)
        if shown.subjects is not None:
            values = shown.subjects[shown.subjects.index.isin(rows.index)]
            x = means["drawn"].to_numpy()[values.index]
            _subjects(ax, axis, x, values, step, style, 9 if look.joined else 20)
        if len(sizes) and not (one_row and line):
            colour = "black" if one_row else style["color"]
            of = "" if one_row or count == 1 else label
            line = margins.counts(ax, rows["place"].to_numpy(), list(rows["n"]), line, colour, of)
    values = [means[["estimate", "lower", "upper"]].to_numpy().ravel()]
    values += [] if shown.subjects is None else [shown.subjects.to_numpy()]
    low, high = np.nanmin(np.concatenate(values)), np.nanmax(np.concatenate(values))
    if look.logarithmic and low > 0:
        log_axis(ax.yaxis, low, high)
    marks = [mark for mark in shown.marks if own[mark.first[0]]]
    return entries, pvalues.draw(ax, means, marks, look.joined)


def _legend(ax: Axes, shown: Shown, axis: Axis, groups: Sequence[Series], look: Look) -> str:
    names = [str(name) for name in (axis.name, *(group.name for group in groups)) if name != ""]
    sentences = [
        f"The figure shows {look.response}{' by ' * bool(names)}{words.joined(names or [''])}."
    ]
    sentences.append(look.symbols)
    if shown.subjects is not None:
        sentences.append("Each small symbol is one subject.")
    if "n" in shown.means:
        sentences.append("The numbers under the axis count the subjects behind each symbol.")
    if ax.get_yscale() == "log":
        sentences.append("The vertical axis is logarithmic.")
    return " ".join(filter(None, [*sentences, look.marks]))


def draw(
    shown: Shown, axis: Axis, series: Series, panels: Series, look: Look, ax: Target
) -> Figure:
    look = replace(look, joined=look.joined and axis.times.ordered)
    if any(np.ptp(panels.codes[np.r_[mark.first, mark.second]]) for mark in shown.marks):
        raise HypothesisError(
            "A contrast spans several panels. Give one Axes as ax=, to draw them together. Or in "
            "plot_means, name the factor that is compared first in by=."
        )
    count = len(series.labels)
    figure, axes = new_axes(ax, len(panels.labels), 4.2 + 0.15 * count * ("n" in shown.means), True)
    if len(axes) < len(panels.labels):
        raise ValueError(f"ax must be one Axes, or one for each of {len(panels.labels)} panels.")
    entries: dict[str, ErrorbarContainer] = {}
    height = 0.0
    for panel, one in enumerate(axes[: len(panels.labels)]):
        own_entries, taken = _panel(one, axis, shown, series, panels.codes == panel, look)
        entries, height = entries | own_entries, max(height, taken)
    if ax is None:
        figure.set_figheight(figure.get_figheight() + height / 72)
    if count > 1:
        height = margins.legend(axes[0], entries, series.name, height)
    for one, label in zip(axes, panels.labels, strict=False):
        margins.title(one, f"{panels.name} = {label}" if panels.name else look.title, height)
    legends.attach(axes[0], _legend(axes[0], shown, axis, [series, panels], look))
    axes[0].set_ylabel(as_text(look.response))
    if panels.name:
        axes[0].figure.suptitle(as_text(look.title))
    return figure
