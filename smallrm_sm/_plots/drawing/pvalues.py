"""P-values over a panel of means: on brackets, in labelled rows, or after their names."""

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
from .margins import LINE, SMALL, lines_for, shifted, text_width, width_of, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.transforms import Transform

_BRACKET = LINE + 5  # the room for one bracket and its text
_MOST_BRACKETS = 10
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
    """A comparison of two sets of the means of one panel."""

    first: Array  # places among the means; in a row, the p-value stands over these
    second: Array
    name: str  # all that the panel and the place of ``first`` on the axis do not say
    remark: str  # the part of that which a bracket would not say either
    pvalue: float
    stars: bool

    @property
    def _stars(self) -> str:
        return "*" * sum(self.pvalue <= level for level in _STAR_LEVELS) or "ns"

    @property
    def in_a_row(self) -> str:
        """Where the row's label says that it is a p-value."""
        return self._stars if self.stars else words.pvalue(self.pvalue, True).replace(" ", "")

    def after(self, label: str) -> str:
        """A line does not break within the p-value."""
        value = self._stars if self.stars else words.p_is(self.pvalue)
        return f"{label}: " + value.replace(" ", "\u00a0") if label else value


def _text(ax: Axes, text: str, x: float, transform: Transform, **look: Any) -> None:
    ax.text(x, 1, as_text(text), transform=transform, size=SMALL, **look)


def _colour(means: pd.DataFrame, rows: Array) -> str:
    colours = set(means["colour"].iloc[rows])
    return colours.pop() if len(colours) == 1 else "black"


def _line(ax: Axes, text: str, colour: str, height: float) -> float:
    """Write from the left of the axes, and return the height then taken."""
    text = wrapped(text, width_of(ax), SMALL)
    _text(ax, text, 0, shifted(ax, ax.transAxes, 0, height), color=colour)
    return height + LINE * len(text.splitlines())


def _rows(
    ax: Axes, means: pd.DataFrame, marks: Sequence[Mark], height: float, room: float
) -> float:
    """A row for each name, with each p-value over its place on the axis."""
    by_name, each_place = defaultdict(list), means["place"].to_numpy()
    for mark in marks:
        by_name[mark.name if mark.stars else f"p, {mark.name}"].append(mark)
    # The labels end before the first number of any row. If they are too long, they stand above.
    start = each_place[[mark.first[0] for mark in marks]].min()
    gap = max(text_width(mark.in_a_row) for mark in marks) / 2 + 3
    room += in_points(ax.xaxis, np.array([start]))[0] - gap
    beside = max(map(text_width, by_name)) <= room
    for name, own in reversed(by_name.items()):
        places, texts = each_place[[m.first[0] for m in own]], [m.in_a_row for m in own]
        lines = lines_for(in_points(ax.xaxis, places), np.array([*map(text_width, texts)]))
        colour, top = _colour(means, own[0].first), height + LINE * max(lines)
        for place, text, line in zip(places, texts, lines, strict=True):
            transform = shifted(ax, ax.get_xaxis_transform(), 0, top - LINE * line)
            _text(ax, text, place, transform, ha="center", color=colour)
        if beside:
            before = shifted(ax, ax.get_xaxis_transform(), -gap, top)
            _text(ax, name, start, before, ha="right", color=colour)
            height = top + LINE + 2
        else:
            height = _line(ax, f"{name}:", colour, top + LINE) + 4
    return height


def _brackets(ax: Axes, means: pd.DataFrame, marks: Sequence[Mark]) -> float:
    from matplotlib.lines import Line2D
    from matplotlib.markers import TICKDOWN

    ends = means["drawn"].to_numpy()[[[mark.first[0], mark.second[0]] for mark in marks]]
    points = in_points(ax.xaxis, ends.ravel()).reshape(-1, 2)
    texts = [mark.after(mark.remark) for mark in marks]
    widths = np.maximum(np.ptp(points, axis=1) + 2, [*map(text_width, texts)])
    order, scale = np.argsort(widths, kind="stable"), ax.xaxis.get_transform()
    lines = lines_for(points.mean(1)[order], widths[order])
    look: dict[str, Any] = {"color": "black", "lw": 0.7, "mew": 0.7, "ms": 3, "marker": TICKDOWN}
    for j, line in zip(order, lines, strict=True):
        transform = shifted(ax, ax.get_xaxis_transform(), 0, 4 + _BRACKET * line)
        ax.add_artist(Line2D(ends[j], [1, 1], transform=transform, clip_on=False, **look))
        middle = scale.inverted().transform([scale.transform(ends[j]).mean()])[0]
        colour = _colour(means, np.r_[marks[j].first, marks[j].second])
        _text(ax, texts[j], middle, shifted(ax, transform, 0, 3), ha="center", color=colour)
    return 4 + _BRACKET * (max(lines) + 1)


def draw(
    ax: Axes, means: pd.DataFrame, marks: Sequence[Mark], brackets: bool, room: float
) -> float:
    """Return the height that the marks take above the axes.

    ``means`` has each mean's level ``x``, that level's ``place``, where it is ``drawn``, and its
    ``colour``. ``brackets`` says whether the means stand far enough apart for one to point at them.
    Labels may take so much ``room`` to the left of the axes.
    """
    x = means["x"].to_numpy()
    of_curves = [mark for mark in marks if np.ptp(x[mark.first]) or np.ptp(x[mark.second])]
    of_two = [
        mark
        for mark in marks
        if len(mark.first) == len(mark.second) == 1 and text_width(mark.remark) < width_of(ax) / 3
    ]
    of_two = of_two if brackets and len(of_two) <= _MOST_BRACKETS else []
    height = _brackets(ax, means, of_two) if of_two else 0.0
    if in_rows := [mark for mark in marks if mark not in of_curves and mark not in of_two]:
        height = _rows(ax, means, in_rows, height + 3, room)
    for mark in reversed(of_curves):
        height = _line(ax, mark.after(mark.name), _colour(means, mark.first), height + 2)
    return height
