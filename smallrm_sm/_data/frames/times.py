"""The distinct times of a study, and their order."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._notes import Note, Refusal, Remedy
from ..._util.linalg import Array
from ..._util.messages import listing
from ...exceptions import DataError
from .columns import factorize
from .levels import codes_of, sort_by_number
from .numbered import has_dotted_dates, numbers_in

#: Clock times and elapsed times as text, such as "23:30" and "48:00:00".
CLOCK = re.compile(
    r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?:\s*([ap])\.?m\.?)?", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Times:
    """The distinct times at which a covariance structure is evaluated.

    ``len(times)`` is their number, T.

    Attributes
    ----------
    labels : tuple
        The times as the data name them, in order.
    positions : ndarray of int
        Each time's place in the time order.
    values : ndarray of float
        Numeric times (days, for dates and durations); NaN for text labels.
    ordered : bool
        False when the labels do not tell their order.
    """

    labels: tuple[Any, ...]
    positions: Array
    values: Array
    ordered: bool = True
    #: Read through ``axes_of``.
    _axes: tuple[TimeAxis, ...] = field(default=(), repr=False)

    def __len__(self) -> int:
        return int(self.positions.shape[-1])

    @property
    def lags(self) -> Array:
        """T x T differences in position."""
        return np.abs(self.positions[..., :, None] - self.positions[..., None, :])

    @property
    def distances(self) -> Array:
        """T x T differences in numeric time."""
        return np.abs(self.values[..., :, None] - self.values[..., None, :])


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """One column of ``time=``."""

    name: Any
    times: Times
    codes: Array  # (T,) the place of each of the study's times on this axis


def axes_of(times: Times) -> tuple[TimeAxis, ...]:
    """An axis for each column of time; none if the model has no time."""
    return times._axes


def with_axes(times: Times, columns: Mapping[Hashable, Times]) -> Times:
    """Attach the times of each column. With several, the labels of ``times`` are tuples."""
    parts = zip(*times.labels, strict=True) if len(columns) > 1 else [times.labels]
    axes = []
    for (name, axis), part in zip(columns.items(), parts, strict=False):
        if part is axis.labels:
            codes = np.arange(len(part))
        else:
            codes = codes_of(np.fromiter(part, object), axis.labels)
        axes.append(TimeAxis(name, axis, codes))
    return replace(times, _axes=tuple(axes))


def subset(times: Times, index: Array | None) -> Times:
    """The times at ``index``, which may have a leading axis of patterns."""
    if index is None:
        return times
    return Times((), times.positions[index], times.values[index], times.ordered)


def is_numeric(times: Times) -> bool:
    return bool(np.isfinite(times.values).all())


def spacing(times: Times) -> Array | None:
    """The times as numbers, also where labels such as "Day 7" hold them."""
    if is_numeric(times):
        return times.values
    found = _numbers_in_text(times.labels, times.ordered)
    return found if found is not None and (np.diff(found) > 0).all() else None


def are_sparse(times: Times, longest: int) -> bool:
    """Whether they far outnumber the ``longest`` series of one subject."""
    return len(times) > max(12, 1.5 * longest)


def unevenly_spaced(times: Times) -> bool:
    if len(times) < 3 or (values := spacing(times)) is None:
        return False
    steps = np.diff(values) / np.diff(times.positions)
    return not np.allclose(steps, steps[0], rtol=1e-6, atol=0)


def unknown_order(times: Times, method: str) -> Note:
    note = Refusal.NO_ORDER(method=method, labels=listing(times.labels))
    return note.then(Remedy.ORDER_OF_COMBINATIONS()) if len(axes_of(times)) > 1 else note


def _numeric_values(levels: pd.Index) -> Array:
    kind = pd.api.types.infer_dtype(levels)
    if kind in ("datetime64", "datetime", "date", "period"):
        dates = pd.to_datetime(levels.to_timestamp() if kind == "period" else levels)
        levels, kind = dates - dates.min(), "timedelta"
    if kind in ("timedelta64", "timedelta"):
        return np.asarray(pd.to_timedelta(levels) / pd.Timedelta(days=1), float)
    if kind == "time":
        return np.array([t.hour * 3600 + t.minute * 60 + t.second for t in levels]) / 864e2
    if has_dotted_dates(levels):
        return np.full(len(levels), np.nan)
    try:
        return np.array([float(level) for level in levels])
    except (TypeError, ValueError):
        return np.full(len(levels), np.nan)


def _hours(found: re.Match[str]) -> float:
    hours, minutes, seconds, half = found.groups()
    whole = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    return whole + int(minutes) / 60 + float((seconds or "0").replace(",", ".")) / 3600


def _past_midnight(hours: Array) -> Array | None:
    """Hours of the day, counted on past 24, if in this order they fit into one day and night."""
    counted = hours + 24 * np.r_[0, np.cumsum(np.diff(hours) <= 0)]
    return counted if hours.max() <= 24 and np.ptp(counted) < 24 else None


def _hours_in(labels: Sequence[Hashable], declared: bool) -> Array | None:
    """The labels as rising hours, or None if they are no clock times or have two readings.

    Labels in alphabetical order may only have been sorted, unless their order is ``declared``.
    """
    found = [m for label in labels if isinstance(label, str) and (m := CLOCK.fullmatch(label))]
    if len(found) != len(labels) or len({(m[3] is None, m[4] is None) for m in found}) != 1:
        return None
    hours = np.array([_hours(m) for m in found])
    steps = np.diff(hours)
    chosen = declared or list(labels) != sorted(labels, key=str)
    may_pass_noon = found[0][4] is None and hours.min() >= 1 and hours.max() < 13
    if not (steps > 0).all():
        return _past_midnight(hours) if chosen and not may_pass_noon else None
    if chosen or hours.max() > 24 or np.ptp(hours) == 24:
        return hours
    # Sorted, the times of one night have their longest gap in the middle.
    around = (12 if may_pass_noon else 24) - np.ptp(hours)
    return hours if around >= steps.max(initial=0) else None


def _numbers_in_text(labels: Sequence[Hashable], declared: bool) -> Array | None:
    found = numbers_in(labels)
    if found is not None and (np.diff(found) > 0).all():
        return found
    hours = _hours_in(labels, declared)
    return found if hours is None else hours


def numbers_of(labels: Sequence[Hashable], declared: bool = False) -> Array | None:
    """Labels as numbers: their own, days for dates, the 7 of "Day 7", or hours for "1:30".

    Clock times keep rising past midnight. ``declared`` says that someone chose the labels' order,
    which cannot be told from labels whose order is also the alphabetical one.
    """
    levels = pd.Index(list(labels), tupleize_cols=False)
    values = _numeric_values(levels)
    if pd.api.types.infer_dtype(levels) == "time" and (np.diff(values) < 0).any():
        hours = _past_midnight(24 * values)
        return values if hours is None else hours / 24
    return values if np.isfinite(values).all() else _numbers_in_text(labels, declared)


def extended(times: Times, labels: Sequence[Hashable]) -> Times:
    """Numeric times with more after them, whose values are NaN if they are not of the same kind."""
    values = _numeric_values(pd.Index([*times.labels, *labels], tupleize_cols=False))
    values = np.r_[times.values, values[len(times) :] - values[0] + times.values[0]]
    return Times((*times.labels, *labels), np.arange(len(values)), values)


def _places(levels: pd.Index, time_order: Sequence[Hashable], name: str) -> Array:
    if isinstance(time_order, str | set | Mapping | pd.DataFrame) or not np.iterable(time_order):
        raise DataError("time_order must be a list of the times, earliest first.")
    order = pd.Index(list(time_order), tupleize_cols=False)
    if order.has_duplicates:
        raise DataError(
            f"time_order repeats {listing(order[order.duplicated()])}. List each time once."
        )
    places = order.get_indexer(levels)
    if (places < 0).any():
        places = np.where(places < 0, codes_of(levels, list(order)), places)
    if (places < 0).any():
        raise DataError(
            f"Column {name!r} holds {listing(levels[places < 0])}, which time_order "
            "does not list. Add them to time_order, or leave those rows out."
        )
    return np.asarray(places)


def order_times(
    column: pd.Series, time_order: Sequence[Hashable] | None, chosen: bool
) -> tuple[Times, Array]:
    """The times in order, and each row's index among them.

    ``chosen`` says that the column is a categorical in a deliberate order.
    """
    codes, found = factorize(column)
    levels = pd.Index(found, tupleize_cols=False)
    values = _numeric_values(levels)
    count, ordered = len(levels), True
    if np.isinf(values).any():
        raise DataError(
            f"Column {column.name!r} holds infinite times. Mend them, or remove those rows."
        )
    if time_order is not None:
        places = _places(levels, time_order, str(column.name))
    elif chosen:
        places = np.arange(count)
    elif np.isfinite(values).all():
        places = np.argsort(np.argsort(values))
    else:
        by_number = sort_by_number(list(levels))
        ordered = by_number is not None or count == 1
        places = _places(levels, by_number or list(levels), str(column.name))
    order = np.argsort(places)
    if np.isfinite(values).all() and len(np.unique(values)) < count:
        ranked = levels[np.argsort(values)]
        tie = int(np.argmin(np.diff(np.sort(values))))
        raise DataError(
            f"Column {column.name!r} spells one time in two ways: "
            f"{listing(ranked[tie : tie + 2])}. Convert it with pandas.to_numeric."
        )
    labels = levels.tolist()
    times = Times(tuple(labels[j] for j in order), places[order], values[order], ordered)
    return times, np.argsort(order)[codes]
