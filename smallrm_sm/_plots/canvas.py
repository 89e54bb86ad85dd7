"""Axes, colours, labels and ticks, as every plot has them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._data.times import Times, is_numeric, unevenly_spaced
from .._linalg import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct under the common colour blindnesses.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, ORANGE, GREY = COLOURS[0], COLOURS[1], "#777777"
MOST_SUBJECTS, MOST_POINTS = 150, 5000


def as_text(label: Any) -> str:
    """Keep matplotlib from reading a label as mathematics."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        label = label.date()
    text = f"{label:g}" if isinstance(label, float) else str(label)
    return text.replace("$", r"\$")


def styles() -> Iterator[dict[str, Any]]:
    """Series differ in marker and line too, so that colour is never the only cue."""
    cycles = (itertools.cycle(c) for c in (COLOURS, "os^DvPX*", ("-", "--", "-.", ":")))
    for colour, marker, line in zip(*cycles, strict=False):
        yield {"color": colour, "marker": marker, "linestyle": line}


def new_axes(ax: Any, panels: int = 1, height: float = 4.2) -> tuple[Figure, list[Axes]]:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError(
            "Plots need matplotlib, which the extra smallrm_sm[plot] brings. Install it "
            "with: pip install matplotlib"
        ) from None
    if ax is None:
        size = (6.4, height) if panels == 1 else (3.8 * panels, 3.6)
        ax = pyplot.subplots(1, panels, figsize=size, layout="constrained")[1]
    axes = list(np.ravel(ax))
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
    return axes[0].figure, axes


def label_axes(ax: Axes, x: Any, y: Any, title: str) -> None:
    ax.set(xlabel=as_text(x), ylabel=as_text(y), title=as_text(title))


def add_legend(ax: Axes, entries: dict[Any, Any], title: str | None = None) -> None:
    # A leading space keeps a label that starts with an underscore from being hidden.
    labels = [" " * str(label).startswith("_") + as_text(label) for label in entries]
    ax.legend(entries.values(), labels, title=title and as_text(title), frameon=False)


def set_ticks(axis: Any, places: Array, labels: Sequence[Any]) -> None:
    every = slice(None, None, -(-len(places) // 12))
    texts = [as_text(label) for label in labels[every]]
    slanted = axis.axis_name == "x" and sum(map(len, texts)) > 36
    axis.set_ticks(places[every], texts, **({"rotation": 35, "ha": "right"} if slanted else {}))


def time_axis(ax: Axes, times: Times) -> Array:
    """Where each time goes: at its value, unless labels would then collide."""
    if is_numeric(times) and len(times) > 12 and np.isreal(times.labels[0]):
        return times.values
    crowded = unevenly_spaced(times) and np.diff(times.values).min() < np.ptp(times.values) / 25
    places = times.values if is_numeric(times) and not crowded else times.positions
    set_ticks(ax.xaxis, places, times.labels)
    return places


def evenly(count: int, most: int) -> Array:
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))
