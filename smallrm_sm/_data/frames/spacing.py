"""Where the levels of a column lie, for an area or a trend. Their given order is never changed."""

from __future__ import annotations

import numbers
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._notes import Method, Note
from ..._util import words
from ..._util.linalg import Array
from ..._util.messages import listing
from ...exceptions import HypothesisError
from .numbered import only_count
from .times import numbers_of
from .typed_dates import are_dates

#: Zeitgeber and circadian times are hours of a day, which start again after 24.
_HOUR_OF_A_CYCLE = re.compile(r"\s*[ZC]T\s*\d", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Spacing:
    values: Array  # of each level
    order: Array  # the levels' places, from the first to the last
    notes: tuple[Note, ...]

    @property
    def is_even(self) -> bool:
        """In the order in which the levels stand."""
        steps = np.diff(self.values)
        return bool(np.allclose(steps, steps[0], atol=0))

    def trapezoid_weights(self, baseline: bool) -> Array:
        """They give an area. With ``baseline``, it is the area above the first value."""
        weights, gaps = np.zeros(len(self.values)), np.abs(np.diff(self.values[self.order]))
        weights[self.order] = (np.r_[gaps, 0] + np.r_[0, gaps]) / 2
        if baseline:
            weights[self.order[0]] -= gaps.sum()
        return weights


def _along(times: Sequence[Hashable]) -> Array | None:
    """The numbers of a column's times, which are in their order."""
    values = numbers_of(times, declared=True)
    if values is not None and all(_HOUR_OF_A_CYCLE.match(str(time)) for time in times):
        return values + 24 * np.r_[0, np.cumsum(np.diff(values) < 0)]
    return values


def of(name: str, levels: Sequence[Hashable], times: Sequence[Hashable] | None) -> Spacing | None:
    """None if the levels give no spacing. ``times`` is the column's order, if it is a time."""
    values, every = numbers_of(levels), levels
    if times is None or not set(levels) <= set(times):
        order = None if values is None else np.argsort(values)
    else:
        places = [times.index(level) for level in levels]
        order, every = np.argsort(places), times
        values = values if (whole := _along(times)) is None else whole[places]
    if values is None or order is None or only_count(every):
        return None
    if all(isinstance(label, numbers.Real) for label in every) and are_dates(
        np.array(every, float)
    ):
        return None
    labels, steps = [levels[j] for j in order], np.diff(values[order])
    if not ((steps > 0).all() or (steps < 0).all()):
        raise HypothesisError(
            f"The times of {name} were given in the order {listing(labels, 12)}, in which their "
            "numbers neither rise nor fall. Give the time since the start, as with 18, 22, 26 for "
            "hours that pass midnight. To choose a control, use control= and not this order."
        )
    notes = []
    if any(isinstance(label, str) for label in labels):
        ends = {"first": labels[0], "last": labels[-1], "values": words.some(values[order])}
        notes.append(Method.READ_AS(name=name, **ends))
    elif not all(isinstance(label, numbers.Number) for label in labels):
        notes.append(Method.IN_DAYS(name=name))
    return Spacing(values, order, tuple(notes))
