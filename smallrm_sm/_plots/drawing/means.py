"""Means with error bars, by series and panel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._util.linalg import Array
from . import bounds, legends, margins, pvalues
from .axis import Axis, ResponseAxis
from .canvas import Series, Target, new_axes, styles
from .pvalues import Mark

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.container import ErrorbarContainer
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Look:
    response: ResponseAxis
    title: str
    joined: bool
    symbols: str  # sentences for a paper, on what the means and the bars are
    marks: list[str]  # and those on the p-values


@dataclass(frozen=True, eq=False)
class Shown:
    #: ``x``, ``estimate``, ``lower`` and ``upper``, and perhaps ``n`` and ``bound``.
    means: pd.DataFrame
    #: Each subject's ``value``, and whether it ``is_bound``, indexed by the place of its mean.
    subjects: pd.DataFrame | None
    marks: Sequence[Mark]

    @property
    def values(self) -> Array:
        own = [] if self.subjects is None else self.subjects["value"]
        return np.r_[self.means[[*bounds.ENDS, "bound"]].to_numpy().ravel(), own]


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
    subjects: pd.DataFrame,
    step: float,
    style: dict[str, Any],
    size: float,
) -> None:
    """Neighbours in value go to different sides of their mean, so that none hides another."""
    values = subjects["value"]
    rank = values.groupby(level=0).rank(method="first").to_numpy()
    offsets = np.array([-0.3, 0.15, -0.15, 0.3])[rank.astype(int) % 4]
    equal = values.groupby([values.index, values.to_numpy()])
    ties = equal.transform("size").to_numpy()
    offsets = np.where(ties > 2, 0.9 * ((equal.cumcount() + 0.5) / ties - 0.5), offsets)
    x, colour = axis.moved(ax, x, offsets * min(step, 0.25)), style["color"]
    look = {"s": size, "alpha": 0.55, "marker": style["marker"], "zorder": 1}
    is_bound, beyond = subjects["is_bound"].to_numpy(), np.isinf(values.to_numpy())
    ax.scatter(x[~is_bound], values[~is_bound], color=colour, linewidths=0, **look)
    if is_bound.any():
        look |= {"facecolors": "none", "edgecolors": colour, "linewidths": 0.8, "alpha": 0.8}
        ax.scatter(x[is_bound & ~beyond], values[is_bound & ~beyond], **look)
    if beyond.any():
        edges = np.where(values[beyond] > 0, 0.99, 0.01)
        on_edge = {"marker": style["marker"], "color": colour, "ms": size**0.5} | bounds.OPEN
        ax.plot(x[beyond], edges, transform=ax.get_xaxis_transform(), scaley=False, **on_edge)


def _panel(
    ax: Axes, axis: Axis, shown: Shown, series: Series, own: Array, look: Look
) -> tuple[dict[str, ErrorbarContainer], float]:
    """Draw the means that ``own`` selects. Return their legend, and the height taken above."""
    places, count = axis.draw(ax), len(series.labels)
    step = _step(ax, axis, count, look.joined, shown.subjects is not None)
    means = shown.means.assign(place=places[shown.means["x"]], colour="black")
    means["drawn"] = axis.moved(ax, places[means["x"]], step * (series.codes - (count - 1) / 2))
    look.response.draw(ax, shown.values)
    entries, line = {}, 0
    long_names = max(map(margins.text_width, series.labels)) > 1.3 * margins.ROOM_AT_LEFT
    sizes = means.loc[own, "n"].unique() if "n" in means else ()
    one_row = len(sizes) == 1 and count > 1 and own.sum() == count * len(places)
    for code, (label, style) in enumerate(zip(series.labels, styles(), strict=False)):
        rows = means[own & (series.codes == code)].sort_values("x")
        if rows.empty:
            continue
        means.loc[rows.index, "colour"] = style["color"] if count > 1 else "black"
        style |= {"capsize": 3, "ms": 5} | ({} if look.joined else {"linestyle": "none"})
        drawn = rows["drawn"].to_numpy()
        entries[label] = ax.errorbar(
            drawn, rows["estimate"], bounds.bars(rows, "estimate"), **style
        )
        bounds.draw(ax, drawn, rows, style, upright=True)
        if look.joined:
            bounds.join(ax, drawn, rows, style["color"])
        if shown.subjects is not None:
            values = shown.subjects[shown.subjects.index.isin(rows.index)]
            x = means["drawn"].to_numpy()[values.index]
            _subjects(ax, axis, x, values, step, style, 9 if look.joined else 20)
        if len(sizes) and not (one_row and line):
            colour = "black" if one_row else style["color"]
            of = "" if one_row or count == 1 else label
            at, n = rows["place"].to_numpy(), list(rows["n"])
            line = margins.counts(ax, at, n, line, colour, of, long_names and bool(of))
    marks = [mark for mark in shown.marks if own[mark.first[0]]]
    brackets = len(entries) == 1 or not look.joined
    room = margins.ROOM_AT_LEFT if own.all() else 0  # or it would stand beside another panel
    return entries, pvalues.draw(ax, means, marks, brackets, room)


def _legend(shown: Shown, look: Look) -> str:
    sentences = [look.symbols, *bounds.sentences(shown.means, are_medians="n" in shown.means)]
    if (subjects := shown.subjects) is not None:
        sentences.append("Each small symbol is one subject.")
        if np.isinf(subjects["value"]).any():
            sentences.append("The open ones at the edge are infinite on this scale.")
        elif subjects["is_bound"].any():
            sentences.append("The open ones rest on a value at a limit.")
    if "n" in shown.means:
        sentences.append("The numbers under the axis count the subjects behind each symbol.")
    return " ".join([*sentences, *look.response.sentences, *look.marks])


def draw(
    shown: Shown, axis: Axis, series: Series, panels: Series, look: Look, ax: Target
) -> Figure:
    look = replace(look, joined=look.joined and axis.times.ordered)
    shown = replace(shown, means=bounds.settled(shown.means, look.response.floor))
    figure, axes = new_axes(ax, len(panels.labels), share=True)
    if len(axes) < len(panels.labels):
        raise ValueError(f"ax must be one Axes, or one for each of {len(panels.labels)} panels.")
    axes, heights = axes[: len(panels.labels)], []
    entries: dict[str, ErrorbarContainer] = {}
    for panel, one in enumerate(axes):
        own_entries, taken = _panel(one, axis, shown, series, panels.codes == panel, look)
        entries |= own_entries
        heights.append(taken)
    height = max(heights)
    if len(series.labels) > 1:
        height = margins.legend(axes[0], entries, series.name, height)
    for one, label in zip(axes, panels.labels, strict=True):
        margins.title(one, f"{panels.name} = {label}" if panels.name else look.title, height)
        if one is axes[0] or (ax is None and one.get_position().x0 == axes[0].get_position().x0):
            look.response.label(one)
    legends.attach(axes[0], _legend(shown, look))
    if panels.name:
        margins.heading(axes[0], look.title)
    margins.make_room(axes, ax is None)
    return figure
