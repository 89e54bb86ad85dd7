"""What stands above and below the axes, where it cannot lie on the data.

Distances are in points, so they hold at any size of figure.
"""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._util.linalg import Array
from .canvas import add_legend, as_text, in_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.transforms import Bbox, Transform

SMALL, LINE = 7.5, 9.5  # the size of a figure's small text, and the height of a line of it
_LETTER = 0.6  # of the font's size, across
ROOM_AT_LEFT = 75  # for a label that ends at the axes
_PANEL_HEIGHT = 3.1  # inches
_MOST_LINES = 4  # for one series' counts


def text_width(text: str, size: float = SMALL) -> float:
    return _LETTER * size * len(text) + 2


def width_of(ax: Axes) -> float:
    return float(ax.get_position().width * ax.figure.bbox.width * 72 / ax.figure.dpi)


def wrapped(text: str, width: float, size: float) -> str:
    return textwrap.fill(text, max(20, int(width / (_LETTER * size))))


def shifted(ax: Axes, transform: Transform, right: float, up: float) -> Transform:
    from matplotlib.transforms import ScaledTranslation

    return transform + ScaledTranslation(right / 72, up / 72, ax.figure.dpi_scale_trans)


def lines_for(centres: Array, widths: Array) -> list[int]:
    """For each label in turn, the first line on which it has room."""
    lines: list[int] = []
    for j, (centre, width) in enumerate(zip(centres, widths, strict=True)):
        touching = np.abs(centres[:j] - centre) < (widths[:j] + width) / 2
        taken = {lines[k] for k in np.flatnonzero(touching)}
        lines.append(next(line for line in range(j + 1) if line not in taken))
    return lines


def counts(
    ax: Axes, places: Array, n: Sequence[int], line: int, colour: str, of: str, above: bool
) -> int:
    """Write each time's n under the axis, as for numbers at risk, and return the next free line.

    ``of`` names the series, if there are several rows; with ``above``, on a line of its own. Where
    there is no room for all, only an n that repeats the one before it is left out.
    """

    def write(text: str, x: float, across: str, down: int, align: str) -> None:
        where: dict[str, Any] = {
            "xycoords": (across, ax.xaxis.label),
            "textcoords": "offset points",
        }
        offset = (0, -4 - LINE * (line + down))
        ax.annotate(text, (x, 0), offset, ha=align, va="top", size=SMALL, color=colour, **where)

    label = f"n, {as_text(of)} " if of else "n "
    if above:
        write(label, 0, "axes fraction", 0, "left")
        line += 1
    else:
        write(label, 0, "axes fraction", 0, "right")
    changes = np.diff(n, prepend=-1) != 0
    order = np.argsort(~changes, kind="stable")
    widths = np.full(len(n), text_width(str(max(n))) + 1)
    lines = np.array(lines_for(in_points(ax.xaxis, places[order]), widths))[np.argsort(order)]
    used = int(lines[changes].max()) + 1
    if used > _MOST_LINES:
        write(f"{min(n)} to {max(n)}", 0.5, "axes fraction", 0, "center")
        used = 1
    else:
        for j in np.flatnonzero(changes | (lines == 0)).tolist():
            write(str(n[j]), places[j], "data", lines[j], "center")
    return line + used


def legend(ax: Axes, entries: dict[str, Any], title: str, above: float) -> float:
    """Put a legend over the axes, in as many columns as fit, and return the height then taken."""
    entries = {wrapped(label, width_of(ax) - 28, 8.5): own for label, own in entries.items()}
    title = wrapped(title, width_of(ax), 8.5)
    each = max(text_width(str(label), 8.5) for label in entries) + 28
    across = int(np.clip(1.1 * width_of(ax) // each, 1, len(entries)))
    rows = -(-len(entries) // across)
    place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
    look = {"fontsize": 8.5, "title_fontsize": 8.5, "columnspacing": 1, "labelspacing": 0.25}
    look |= {"handletextpad": 0.4, "borderpad": 0.2, "ncols": -(-len(entries) // rows)}
    transform = shifted(ax, ax.transAxes, 0, above)
    drawn = add_legend(ax, entries, title, bbox_transform=transform, **place, **look)
    return above + float(drawn.get_window_extent().height * 72 / ax.figure.dpi)


def title(ax: Axes, text: str, above: float) -> None:
    ax.set_title(as_text(wrapped(text, width_of(ax), 9)), size=9, y=1, pad=above + 5)


def heading(ax: Axes, text: str) -> None:
    """The title of all the panels."""
    width = 0.95 * ax.figure.bbox.width * 72 / ax.figure.dpi
    ax.figure.suptitle(as_text(wrapped(text, width, 10)), size=10)


def _overhang(ax: Axes, box: Bbox) -> Array:
    """(2, 2) how far, in pixels, the axes' words pass the box: left and below, right and above."""
    whole = ax.get_tightbbox() or ax.bbox
    return np.maximum([np.subtract(box.min, whole.min), np.subtract(whole.max, box.max)], 0)


def make_room(axes: Sequence[Axes], is_ours: bool) -> None:
    """A figure of our own grows by its words. In one that has no layout, the axes give way."""
    page, figure = axes[0].figure, axes[0].figure.figure
    if is_ours:
        rows = axes[0].get_gridspec().nrows  # type: ignore[union-attr]
        words = max(_overhang(ax, ax.bbox)[:, 1].sum() for ax in axes) / figure.dpi
        figure.set_figheight(rows * (_PANEL_HEIGHT + words) + 0.5 * (len(axes) > 1))
    elif figure.get_layout_engine() is None:
        for ax in axes:
            low, high = _overhang(ax, page.bbox.padded(-4)) / page.bbox.size
            corner, size = ax.get_position().min + low, ax.get_position().size - low - high
            if (size > 0.1).all():
                ax.set_position((corner[0], corner[1], size[0], size[1]))
