"""The span that summaries cover. A subject's times ``x`` rise, and may be planned or actual."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._util.linalg import Array

#: A sample stands for an end within these shares of the span, and of the gap to its neighbour.
_OF_SPAN, _OF_GAP = 0.02, 0.25
#: A visit was missed if no sample lies within this share of the way to the visits beside it.
_FAR = 0.75
_COMPLETE = 0.8  # the quantile of the numbers of samples that a complete series has


@dataclass(frozen=True)
class Span:
    start: float
    end: float

    def _standing_for(self, end: float, x: Array) -> Array:
        """A mask of the sample that was meant for this end, if any was."""
        distance = np.abs(x - end)
        gaps = np.minimum(np.diff(x, prepend=-np.inf), np.diff(x, append=np.inf))
        return np.asarray(
            distance <= np.minimum(_OF_SPAN * (self.end - self.start), _OF_GAP * gaps)
        )

    def _at_ends(self, x: Array) -> Array:
        return np.asarray(self._standing_for(self.start, x) | self._standing_for(self.end, x))

    def _inner(self, x: Array) -> Array:
        return np.asarray(x[(self.start < x) & (x < self.end) & ~self._at_ends(x)])

    def holds(self, x: Array) -> Array:
        return np.asarray((self.start <= x) & (x <= self.end) | self._at_ends(x))

    def is_covered(self, x: Array) -> bool:
        starts = (x <= self.start) | self._standing_for(self.start, x)
        return bool(starts.any() and ((x >= self.end) | self._standing_for(self.end, x)).any())

    def cut(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The points within, and at both ends. A series that stops just short is extended."""
        t = np.unique(np.r_[self.start, x[(self.start < x) & (x < self.end)], self.end])
        values = np.interp(t, x, y)
        if len(x) > 1:
            values[0] += min(self.start - x[0], 0) * (y[1] - y[0]) / (x[1] - x[0])
            values[-1] += max(self.end - x[-1], 0) * (y[-1] - y[-2]) / (x[-1] - x[-2])
        return t, values

    def visits(self, times: list[Array]) -> Array:
        """The ends, and between them the usual times of the subjects with a complete series."""
        inner = list(map(self._inner, times))
        count = np.quantile(list(map(len, inner)), _COMPLETE, method="nearest")
        usual = np.quantile([x for x in inner if len(x) == count], 0.5, 0, method="lower")
        return np.unique(np.r_[self.start, usual, self.end])

    def own_visits(self, x: Array, visits: Array) -> Array:
        """When this subject was really seen, if it has a sample for each visit."""
        own = np.unique(np.r_[self.start, self._inner(x), self.end])
        return own if len(own) == len(visits) else visits

    def missed(self, x: Array, visits: Array) -> Array:
        """The visits between the ends at which this subject has no sample."""
        inner, gaps = visits[1:-1], np.diff(visits)
        if len(self._inner(x)) >= len(inner):
            return inner[:0]
        before = np.searchsorted(x, inner - _FAR * gaps[:-1])
        return np.asarray(inner[before == np.searchsorted(x, inner + _FAR * gaps[1:])])
