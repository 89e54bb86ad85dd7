"""Axes, colours, labels and ticks, as every plot has them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..._util import words
from ..._util.extras import optional
from ..._util.linalg import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend

#: Where to draw: on one Axes, on one for each panel, or in a new figure.
Target: TypeAlias = "Axes | Sequence[Axes] | None"
# Okabe and Ito's colours, which stay distinct under the common colour blindnesses.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, ORANGE, GREY = COLOURS[0], COLOURS[1], "#777777"
MOST_SUBJECTS, MOST_POINTS = 150, 5000


@dataclass(frozen=True, eq=False)
class Series:
    """A division of the rows of a plot, into its series or its panels."""

    name: str
    codes: Array
    labels: list[str]


def as_text(label: object) -> str:
    """Keep matplotlib from reading a label as mathematics."""
    text = words.level(label)
    if isinstance(label, float):  # only what has no end, such as a third, is cut short
        text = f"{label:.10g}" if float(f"{label:.10g}") == float(text) else f"{label:.6g}"
    return text.replace("$", r"\$")


def styles() -> Iterator[dict[str, Any]]:
    """Series differ in marker and line too, so that colour is never the only cue."""
    cycles = (itertools.cycle(c) for c in (COLOURS, "os^DvPX*", ("-", "--", "-.", ":")))
    for colour, marker, line in zip(*cycles, strict=False):
        yield {"color": colour, "marker": marker, "linestyle": line}


def import_pyplot() -> ModuleType:
    return optional("matplotlib.pyplot")


def listed(ax: Target) -> list[Axes]:
    return list(np.array(ax, object).ravel())


def new_axes(
    ax: Target, panels: int = 1, height: float = 4.2, share: bool = False
) -> tuple[Figure, list[Axes]]:
    pyplot = import_pyplot()
    if ax is None:
        rows = -(-panels // 4)
        across = -(-panels // rows)
        size = (6.4, height) if panels == 1 else (3.8 * across, (height - 0.6) * rows)
        ax = pyplot.subplots(rows, across, figsize=size, layout="constrained", sharey=share)[1]
        for spare in listed(ax)[panels:]:
            spare.remove()
        ax = listed(ax)[:panels]
    axes = listed(ax)
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
    return axes[0].figure.figure, axes  # the whole figure, also if they are on a SubFigure


def label_axes(ax: Axes, x: object, y: object, title: str) -> None:
    ax.set(xlabel=as_text(x), ylabel=as_text(y), title=as_text(title))


def add_legend(
    ax: Axes, entries: Mapping[str, Any], title: str | None = None, **place: Any
) -> Legend:
    # A leading space keeps a label that starts with an underscore from being hidden.
    labels = [(" " if str(label).startswith("_") else "") + as_text(label) for label in entries]
    return ax.legend(
        entries.values(), labels, title=title and as_text(title), frameon=False, **place
    )


def in_points(axis: Any, places: Array) -> Array:
    """Where the places fall along the axis as it is drawn."""
    scale, box = axis.get_transform(), axis.axes.get_position()
    scaled, ends = (
        scale.transform(np.asarray(places, float)),
        scale.transform(axis.get_view_interval()),
    )
    width, height = axis.figure.bbox.size * box.size * 72 / axis.figure.dpi
    return np.asarray(
        (scaled - ends[0]) / abs(ends[1] - ends[0]) * (width if axis.axis_name == "x" else height)
    )


def apart(axis: Any, places: Array, widths: Array) -> list[int]:
    """Choose the labels that have room beside each other, given their widths in points."""
    points, kept = in_points(axis, places), [0]
    for j in range(1, len(points)):
        if abs(points[j] - points[kept[-1]]) >= (widths[j] + widths[kept[-1]]) / 2:
            kept.append(j)
    return kept


def set_ticks(axis: Any, places: Array, labels: Sequence[object]) -> None:
    """Long labels slant, and those without room are left out. The limits must be set."""
    texts = [as_text(label) for label in labels]
    widths, lines = np.array([6.5 * len(text) + 4 for text in texts]), np.full(len(texts), 13)
    kept, slant = apart(axis, places, widths if axis.axis_name == "x" else lines), {}
    if axis.axis_name == "x" and len(kept) < len(texts) and widths.max() > 25:
        kept, slant = (
            apart(axis, places, 1.3 * lines),
            {"rotation": 45, "ha": "right", "rotation_mode": "anchor"},
        )
    ticks = range(len(texts)) if len(texts) <= 40 else kept
    axis.set_ticks(
        [places[j] for j in ticks], [texts[j] if j in kept else "" for j in ticks], **slant
    )


def _shifted_log(shift: float, values: Array) -> Array:
    return np.log10(np.maximum(values + shift, 1e-12 * shift))


def _shifted_power(shift: float, logarithms: Array) -> Array:
    return 10.0**logarithms - shift


def log_axis(axis: Any, low: float, high: float, shift: float = 0.0) -> None:
    """A scale of log(value + shift) for values from ``low`` to ``high``, with their own numbers."""
    from matplotlib import ticker

    set_scale = getattr(axis.axes, f"set_{axis.axis_name}scale")
    least = max(low, shift)
    locator: ticker.Locator = ticker.LogLocator(subs=(1, 2, 5) if high < 300 * least else (1,))
    if shift:
        set_scale("function", functions=[partial(f, shift) for f in (_shifted_log, _shifted_power)])
        ticks = locator.tick_values(least, max(high, 10 * least))
        locator = ticker.FixedLocator([0, *(tick for tick in ticks if tick >= 0.7 * shift)])
    else:
        set_scale("log")
    if high + shift < 4 * (low + shift):
        locator = ticker.MaxNLocator(6, steps=[1, 2, 5, 10])
    axis.set_major_locator(locator)
    has_powers = high >= 1e6 or 0 < least < 1e-4
    axis.set_major_formatter(_with_power if has_powers else "{x:g}")
    axis.set_minor_locator(ticker.NullLocator())


def _with_power(value: float, _place: object) -> str:
    digits, power = f"{value:e}".split("e")
    times = "" if float(digits) == 1 else rf"{float(digits):g}\times"
    return rf"$\mathdefault{{{times}10^{{{int(power)}}}}}$" if value else "0"
