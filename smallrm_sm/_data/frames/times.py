"""The distinct times of a study, and their order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._notes import Note, Refusal, Remedy
from ..._util.linalg import Array
from ..._util.messages import listing
from ...exceptions import DataError
from .clock import hours_in, past_midnight
from .columns import factorize
from .levels import codes_of, sort_by_number
from .numbered import has_dotted_dates, numbers_in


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


def with_axes(times: Times, columns: Mapping[Any, Times]) -> Times:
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


def _numbers_in_text(labels: Sequence[Any], declared: bool) -> Array | None:
    found = numbers_in(labels)
    if found is not None and (np.diff(found) > 0).all():
        return found
    hours = hours_in(labels, declared)
    return found if hours is None else hours


def numbers_of(labels: Sequence[Any], declared: bool = False) -> Array | None:
    """Labels as numbers: their own, days for dates, the 7 of "Day 7", or hours for "1:30".

    Clock times keep rising past midnight. ``declared`` says that someone chose the labels' order,
    which cannot be told from labels whose order is also the alphabetical one.
    """
    levels = pd.Index(list(labels), tupleize_cols=False)
    values = _numeric_values(levels)
    if pd.api.types.infer_dtype(levels) == "time" and (np.diff(values) < 0).any():
        hours = past_midnight(24 * values)
        return values if hours is None else hours / 24
    return values if np.isfinite(values).all() else _numbers_in_text(labels, declared)


def extended(times: Times, labels: Sequence[Any]) -> Times:
    """Numeric times with more after them, whose values are NaN if they are not of the same kind."""
    values = _numeric_values(pd.Index([*times.labels, *labels], tupleize_cols=False))
    values = np.r_[times.values, values[len(times) :] - values[0] + times.values[0]]
    return Times((*times.labels, *labels), np.arange(len(values)), values)


def _places(levels: pd.Index, time_order: Sequence[Any], name: str) -> Array:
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
    column: pd.Series, time_order: Sequence[Any] | None, chosen: bool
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
