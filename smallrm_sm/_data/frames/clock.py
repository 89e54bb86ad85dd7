"""Clock times and elapsed times that are written as text, such as "23:30" and "48:00:00"."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._util.linalg import Array

CLOCK = re.compile(
    r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?:\s*([ap])\.?m\.?)?", re.IGNORECASE
)


def _hours(found: re.Match[str]) -> float:
    hours, minutes, seconds, half = found.groups()
    whole = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    return whole + int(minutes) / 60 + float((seconds or "0").replace(",", ".")) / 3600


def past_midnight(hours: Array) -> Array | None:
    """Hours of the day, counted on past 24, if in this order they fit into one day and night."""
    counted = hours + 24 * np.r_[0, np.cumsum(np.diff(hours) <= 0)]
    return counted if hours.max() <= 24 and np.ptp(counted) < 24 else None


def hours_in(labels: Sequence[Any], declared: bool) -> Array | None:
    """The labels as rising hours, or None if they are no clock times or have two readings.

    Labels in alphabetical order may only have been sorted, unless their order is ``declared``.
    """
    found = [m for label in labels if isinstance(label, str) and (m := CLOCK.fullmatch(label))]
    if len(found) != len(labels) or len({(m[3] is None, m[4] is None) for m in found}) != 1:
        return None
    hours = np.array([_hours(m) for m in found])
    steps = np.diff(hours)
    chosen = declared or list(labels) != sorted(labels)
    may_pass_noon = found[0][4] is None and hours.min() >= 1 and hours.max() < 13
    if not (steps > 0).all():
        return past_midnight(hours) if chosen and not may_pass_noon else None
    if chosen or hours.max() > 24 or np.ptp(hours) == 24:
        return hours
    # Sorted, the times of one night have their longest gap in the middle.
    around = (12 if may_pass_noon else 24) - np.ptp(hours)
    return hours if around >= steps.max(initial=0) else None
