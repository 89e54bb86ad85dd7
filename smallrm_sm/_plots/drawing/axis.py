"""The axes of a figure of data: one of times, doses or levels, and one of the response."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..._data.frames.times import Times, spacing
from ..._util import words
from ..._util.linalg import Array
from . import margins
from .canvas import GREY, as_text, log_axis, set_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEAST_FOLD, _MOST_TICKS, _MOST_LIMITS = 8, 24, 4


@dataclass(frozen=True, eq=False)
class Axis:
    """Times and doses have their true spacing, and labels that do not collide."""

    name: object
    times: Times
    even: bool = False  # whether the labels are only names, even if they hold numbers

    @cached_property
    def _numbers(self) -> Array | None:
        return None if self.even else spacing(self.times)

    @cached_property
    def places(self) -> Array:
        return np.asarray(self.times.positions if self._numbers is None else self._numbers, float)

    @cached_property
    def logarithmic(self) -> bool:
        """Whether the values grow by multiples, as doses do. The first may be zero."""
        positive = self.places[self.places > 0]
        few = not 3 <= len(positive) <= _MOST_TICKS
        if self._numbers is None or self.places.min() < 0 or few:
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
        has_own_ticks = self.even or not isinstance(self.times.labels[0], float | int)
        if has_own_ticks or len(places) <= _MOST_TICKS:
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


@dataclass(frozen=True, eq=False)
class ResponseAxis:
    name: str
    shift: float | None  # what is added before the logarithm; None on a linear axis
    limits: Array  # the distinct ones that some value reached

    @property
    def floor(self) -> float:
        """What lies at or below this has no place."""
        return -np.inf if self.shift is None else -self.shift

    @property
    def _lines(self) -> Array:
        return self.limits if len(self.limits) <= _MOST_LIMITS else self.limits[:0]

    def draw(self, ax: Axes, values: Array) -> None:
        """Set the scale for these values, and draw the limits."""
        values = np.r_[values[np.isfinite(values)], self._lines]
        if self.shift is not None and len(values):
            log_axis(ax.yaxis, values.min(), values.max(), self.shift)
        for limit in self._lines:
            ax.axhline(limit, color=GREY, lw=0.8, ls=":", zorder=0)

    def label(self, ax: Axes) -> None:
        ax.set_ylabel(as_text(margins.wrapped(self.name, 200, 10)))

    @property
    def sentences(self) -> list[str]:
        found = []
        if len(self._lines):
            limits = words.joined([*map(words.precise, self._lines)])
            lines = "lines are the limits" if len(self._lines) > 1 else "line is the limit"
            found.append(f"The dotted horizontal {lines} of measurement, {limits}.")
        if self.shift is not None:
            shifted = f" in {words.shifted(self.name, self.shift)}" if self.shift else ""
            found.append(f"The vertical axis is logarithmic{shifted}.")
        return found
