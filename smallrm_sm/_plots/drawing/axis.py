"""An axis of times or doses: at their true spacing, with labels that do not collide."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..._data.frames.times import Times, spacing
from ..._util.linalg import Array
from .canvas import as_text, set_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_FOLD, _MOST_TICKS = 8, 24


@dataclass(frozen=True, eq=False)
class Axis:
    name: object
    times: Times

    @cached_property
    def places(self) -> Array:
        values = spacing(self.times)
        return np.asarray(self.times.positions if values is None else values, float)

    @cached_property
    def logarithmic(self) -> bool:
        """Whether the values grow by multiples, as doses do. The first may be zero."""
        positive = self.places[self.places > 0]
        few = not 3 <= len(positive) <= _MOST_TICKS
        if spacing(self.times) is None or self.places.min() < 0 or few:
            return False
        steps = np.diff(np.log(np.sort(positive)))
        fold = _LEAST_FOLD if len(positive) == len(self.places) else 4 * _LEAST_FOLD
        return bool(positive.max() >= fold * positive.min() and steps.max() < 2.1 * steps.min())

    def draw(self, ax: Axes) -> Array:
        """Set the scale, limits and ticks, and return each time's place."""
        places = self.places
        if self.logarithmic and places.min() > 0:
            ax.set_xscale("log")
        elif self.logarithmic:
            first, second = np.sort(places)[1:3]
            ax.set_xscale("symlog", linthresh=first, linscale=np.log10(second / first))
        ax.minorticks_off()
        ax.set_xlim(
            *self.moved(
                ax, np.array([places.min(), places.max()]), np.array([-1, 1]) * self._margin
            )
        )
        ax.set_xlabel(as_text(self.name))
        if len(places) <= _MOST_TICKS or not isinstance(self.times.labels[0], float | int):
            set_ticks(ax.xaxis, places, self.times.labels)
        return places

    @property
    def _margin(self) -> float:
        return max(0.06, 0.35 / max(len(self.places) - 1, 1))

    def moved(self, ax: Axes, places: Array, shares: Array) -> Array:
        """The places, moved by these shares of the range as it is drawn."""
        scale = ax.xaxis.get_transform()
        span = np.ptp(scale.transform(self.places)) or 1.0
        return np.asarray(scale.inverted().transform(scale.transform(places) + shares * span))
