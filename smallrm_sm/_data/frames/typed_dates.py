"""Dates that were typed as numbers, such as 26.02 and 20240226. They have no number's spacing."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ..._util.linalg import Array
from ..._util.messages import listing
from ...exceptions import DataError


def _within(values: Array, low: int, high: int) -> bool:
    return bool(low <= values.min() and values.max() <= high)


def _are_days(day: Array, month: Array) -> bool:
    return _within(day, 1, 31) and _within(month, 1, 12)


def are_day_and_month(values: Array) -> bool:
    """Whether all are like 26.02. On their own, 1.1 and 2.1 are more likely numbers."""
    if len(values) < 2 or not _within(values, 1, 32):
        return False
    hundredths = np.round(100 * values)
    day, month = np.divmod(hundredths, 100)
    exact = np.abs(100 * values - hundredths).max() < 1e-3
    return bool(exact and _are_days(day, month) and (month != 10).any())


def _packed_format(values: Array) -> str | None:
    if len(values) < 2 or not _within(values, 100_000, 99_999_999) or (values % 1).any():
        return None
    head, middle, tail = values // 10_000, values // 100 % 100, values % 100
    if _are_days(tail, middle) and (_within(head, 1900, 2099) or _within(head, 10, 99)):
        return "%Y%m%d" if head.max() > 99 else "%y%m%d"
    if _within(values % 10_000, 1901, 2099) and (tail != 0).any():
        first, second = np.divmod(head, 100)
        if _are_days(first, second) or _are_days(second, first):
            return "%d%m%Y" if _are_days(first, second) else "%m%d%Y"
    return None


def are_dates(values: Array) -> bool:
    return are_day_and_month(values) or _packed_format(values) is not None


def check_not_packed(name: Hashable, values: Array) -> None:
    """Refuse dates such as 20240226."""
    if form := _packed_format(values):
        raise DataError(
            f"{name!r} holds {listing(np.unique(values).astype(int), 3)}, which look like dates, "
            "and would be spaced as numbers. Convert them with pandas.to_datetime(..., "
            f'format="{form}"), or give the days since the start. If they are no dates, give '
            "them in another unit."
        )


def check_times(name: Hashable, values: Array) -> None:
    """Refuse times that are dates of either kind. A covariate may well be like 1.02."""
    check_not_packed(name, values)
    if are_day_and_month(values):
        raise DataError(
            f"{name!r} holds {listing(values.round(2))}, which look like days and months, and "
            "would be ordered and spaced as decimals. Give whole dates, or the days since the "
            "start. If they are no dates, give them in another unit."
        )
