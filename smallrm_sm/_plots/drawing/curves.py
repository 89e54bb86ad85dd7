"""Each subject's points and fitted curve, in small panels."""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..._util.linalg import Array
from . import legends
from .canvas import BLUE, ORANGE, as_text, import_pyplot, log_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_MOST_ACROSS, _MOST_PANELS = 6, 150
_TITLE_WIDTH = 24  # characters that fit over one panel


@dataclass(frozen=True, eq=False)
class Panel:
    group: str
    title: str
    x: Array
    y: Array
    curve: Callable[[Array], Array] | None
    note: str


def _grid(panels: Sequence[Panel]) -> list[Axes]:
    """Each group begins a new row."""
    sizes = [len(list(own)) for _, own in itertools.groupby(panel.group for panel in panels)]
    across = min(max(sizes), _MOST_ACROSS)
    rows = [min(size - j, across) for size in sizes for j in range(0, size, across)]
    size = (max(1.45 * across + 0.6, 3.5), 1.4 * len(rows) + 0.5)
    figure = import_pyplot().figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(len(rows), across)
    axes = [figure.add_subplot(grid[i, j]) for i, count in enumerate(rows) for j in range(count)]
    for ax in axes:
        ax.tick_params(labelleft=ax.get_subplotspec().is_first_col())
    return axes


def _dose_axis(ax: Axes, doses: Array) -> None:
    """Logarithmic. A dose of zero stands a little to the left of the others."""
    low, high = doses[doses > 0].min(), doses.max()
    powers = 10.0 ** np.arange(np.ceil(np.log10(low) - 1e-9), np.floor(np.log10(high) + 1e-9) + 1)
    ticks = list(powers[:: -(-len(powers) // 3)] if len(powers) > 1 else [low, high])
    if doses.min() > 0:
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=low, linscale=0.35 * max(np.log10(high / low), 1))
        ticks.insert(0, 0.0)
    ax.set_xticks(ticks, list(map(as_text, ticks)))
    ax.minorticks_off()


def _limits(axis: Axis, values: Array) -> Array:
    scale = axis.get_transform()
    low, high = scale.transform(np.array([values.min(), values.max()]))
    return scale.inverted().transform(
        np.array([low, high]) + 0.08 * (high - low or 1) * np.array([-1, 1])
    )


def _legend(panels: Sequence[Panel], x_name: Hashable, y_name: Hashable) -> str:
    text = (
        f"The figure shows {y_name} by {x_name}. Each panel has one subject's values, and the "
        "curve that was fitted to them by least squares."
    )
    notes = [
        f"Note on {', '.join(filter(None, [panel.group, panel.title]))}: {panel.note}"
        for panel in panels
        if panel.note
    ]
    return " ".join([text, *notes])


def draw(
    panels: Sequence[Panel],
    x_name: Hashable,
    y_name: Hashable,
    logarithmic: str,
    ax: Sequence[Axes] | Array | None,
) -> Figure:
    """All the panels have the same limits. ``logarithmic`` is "x", "y" or empty."""
    if ax is None and len(panels) > _MOST_PANELS:
        raise ValueError(
            f"There is room for {_MOST_PANELS} curves. Fit some of them, to draw those."
        )
    axes = _grid(panels) if ax is None else list(np.asarray(ax, object).flat)
    if len(axes) < len(panels):
        raise ValueError(f"ax must have one Axes for each of the {len(panels)} curves.")
    xs, ys = (np.concatenate([getattr(panel, name) for panel in panels]) for name in "xy")
    for one, panel in zip(axes, panels, strict=False):
        if logarithmic == "x" and xs.max() > 0:
            _dose_axis(one, xs)
        if logarithmic == "y" and ys.min() > 0:
            log_axis(one.yaxis, ys.min(), ys.max())
        colour = ORANGE if panel.note else BLUE
        one.plot(panel.x, panel.y, "o", color=colour, ms=3)
        if panel.curve is not None:
            scale = one.xaxis.get_transform()
            low, high = scale.transform(np.array([panel.x.min(), panel.x.max()]))
            along = np.clip(
                scale.inverted().transform(np.linspace(low, high, 200)), panel.x.min(), None
            )
            one.plot(along, panel.curve(along), "--" if panel.note else "-", color=colour, lw=1)
        own = f"{panel.title} (see note)" if panel.note else panel.title
        title = f"{textwrap.fill(panel.group, _TITLE_WIDTH)}\n{own}" if panel.group else own
        one.set_title(as_text(title), size=7.5, color=colour if panel.note else "black")
        one.set(xlim=_limits(one.xaxis, xs), ylim=_limits(one.yaxis, ys))
        one.tick_params(labelsize=7)
        one.spines[["top", "right"]].set_visible(False)
    legends.attach(axes[0], _legend(panels, x_name, y_name))
    axes[0].figure.supxlabel(as_text(x_name), size=9)
    axes[0].figure.supylabel(as_text(y_name), size=9)
    return axes[0].figure.figure
