"""P-values on a figure of means: in rows at their times, or on brackets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._util import words
from ..._util.linalg import Array
from .canvas import as_text, in_points
from .margins import LINE, SMALL, lines_for, shifted, text_width

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.transforms import Transform

_BRACKET = LINE + 5  # the room for one bracket and its text
_STAR_LEVELS = (0.05, 0.01, 0.001, 0.0001)
# The spaces do not break, so that a wrapped title keeps each mark with its meaning.
STAR_KEY = ", ".join(
    meaning.replace(" ", "\u00a0")
    for meaning in [
        "ns p > 0.05",
        *(f"{'*' * count} p \u2264 {level:g}" for count, level in enumerate(_STAR_LEVELS, 1)),
    ]
)


@dataclass(frozen=True, eq=False)
class Mark:
    """A comparison of two sets of the means that are drawn."""

    first: Array  # places among the means
    second: Array
    name: str
    pvalue: float
    stars: bool

    @property
    def _stars(self) -> str:
        return "*" * sum(self.pvalue <= level for level in _STAR_LEVELS) or "ns"

    @property
    def in_a_row(self) -> str:
        """Where the row's label says that it is a p-value."""
        return self._stars if self.stars else words.pvalue(self.pvalue, True).replace(" ", "")

    @property
    def alone(self) -> str:
        return self._stars if self.stars else words.p_is(self.pvalue)


def _text(ax: Axes, text: str, x: float, y: float, transform: Transform, **look: Any) -> None:
    ax.text(x, y, as_text(text), transform=transform, size=SMALL, **look)


def _colour(means: pd.DataFrame, rows: Array) -> str:
    colours = set(means["colour"].iloc[rows])
    return colours.pop() if len(colours) == 1 else "black"


def _rows(ax: Axes, means: pd.DataFrame, marks: Sequence[Mark], height: float) -> float:
    """A labelled row for each pair of series, with a p-value over each time."""
    by_name = defaultdict(list)
    for mark in marks:
        by_name[mark.name].append(mark)
    # Each label stands on the line of its numbers, and ends before the first of any row.
    start = means["place"].to_numpy()[[mark.first[0] for mark in marks]].min()
    gap = max(text_width(mark.in_a_row) for mark in marks) / 2 + 3
    for name, own in reversed(by_name.items()):
        places = means["place"].to_numpy()[[mark.first[0] for mark in own]]
        texts = [mark.in_a_row for mark in own]
        lines = lines_for(in_points(ax.xaxis, places), np.array([*map(text_width, texts)]))
        colour = _colour(means, own[0].first)
        for place, text, line in zip(places, texts, lines, strict=True):
            transform = shifted(
                ax, ax.get_xaxis_transform(), 0, height + LINE * (max(lines) - line)
            )
            _text(ax, text, place, 1, transform, ha="center", color=colour)
        before = shifted(ax, ax.get_xaxis_transform(), -gap, height + LINE * max(lines))
        _text(
            ax, name if own[0].stars else f"p, {name}", start, 1, before, ha="right", color=colour
        )
        height += LINE * (max(lines) + 1) + 2
    return height


def _bracket(
    ax: Axes, x: Sequence[float], y: Sequence[float], transform: Transform, ticks: int
) -> None:
    from matplotlib.lines import Line2D

    look: dict[str, Any] = {"color": "black", "lw": 0.7, "mew": 0.7, "ms": 3, "marker": ticks}
    ax.add_artist(Line2D(x, y, transform=transform, clip_on=False, **look))


def _brackets_above(ax: Axes, means: pd.DataFrame, marks: Sequence[Mark]) -> float:
    from matplotlib.markers import TICKDOWN

    def centre(rows: Array) -> float:
        return float(means["drawn" if len(rows) == 1 else "place"].iloc[rows[0]])

    ends = np.array([[centre(mark.first), centre(mark.second)] for mark in marks])
    points = in_points(ax.xaxis, ends.ravel()).reshape(-1, 2)
    texts = [mark.alone for mark in marks]
    widths = np.maximum(np.ptp(points, axis=1) + 2, [*map(text_width, texts)])
    order, scale = np.argsort(widths, kind="stable"), ax.xaxis.get_transform()
    lines = lines_for(points.mean(1)[order], widths[order])
    for j, line in zip(order, lines, strict=True):
        transform = shifted(ax, ax.get_xaxis_transform(), 0, 4 + _BRACKET * line)
        _bracket(ax, ends[j], [1, 1], transform, TICKDOWN)
        middle = scale.inverted().transform([scale.transform(ends[j]).mean()])[0]
        colour = _colour(means, np.r_[marks[j].first, marks[j].second])
        _text(ax, texts[j], middle, 1, shifted(ax, transform, 0, 3), ha="center", color=colour)
    return 4 + _BRACKET * (max(lines) + 1)


def _bracket_beside(ax: Axes, means: pd.DataFrame, mark: Mark) -> None:
    """The comparison of two whole curves joins their last points."""
    from matplotlib.markers import TICKLEFT

    def end(rows: Array) -> float:
        curve = means.iloc[rows]
        return float(curve.loc[curve["x"] == curve["x"].max(), "estimate"].mean())

    ends, scale = [end(mark.first), end(mark.second)], ax.yaxis.get_transform()
    transform = shifted(ax, ax.get_yaxis_transform(), 4, 0)
    _bracket(ax, [1, 1], ends, transform, TICKLEFT)
    middle = scale.inverted().transform([scale.transform(np.array(ends)).mean()])[0]
    beside = shifted(ax, transform, 2, 0)
    _text(ax, mark.alone, 1, middle, beside, rotation=90, va="center")


def _named(ax: Axes, means: pd.DataFrame, marks: Sequence[Mark], height: float) -> float:
    """Among several curves, a bracket would not show which it joins, so each pair is named."""
    for mark in reversed(marks):
        text, where = (
            f"{mark.name}: {mark.alone}",
            shifted(ax, ax.transAxes, 0, height),
        )
        _text(ax, text, 0, 1, where, color=_colour(means, mark.first))
        height += LINE
    return height


def draw(ax: Axes, means: pd.DataFrame, marks: Sequence[Mark], joined: bool) -> float:
    """Return the height that the marks take above the axes.

    ``means`` has each mean's level ``x``, that level's ``place``, where it is ``drawn``, its
    ``estimate`` and its ``colour``.
    """
    at_one_time, above, beside = [], [], []
    for mark in marks:
        first, second = (set(means["x"].iloc[rows]) for rows in (mark.first, mark.second))
        if len(first) > 1 or len(second) > 1:
            beside.append(mark)
        elif first == second and (joined or len(mark.first) > 1):
            at_one_time.append(mark)
        else:
            above.append(mark)
    height = _brackets_above(ax, means, above) if above else 0.0
    if at_one_time:
        height = _rows(ax, means, at_one_time, height + 2)
    if len(beside) == 1 and means["colour"].nunique() == 2:
        _bracket_beside(ax, means, beside[0])
    elif beside:
        height = _named(ax, means, beside, height + 2)
    return height
