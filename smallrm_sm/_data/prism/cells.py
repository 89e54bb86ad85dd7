"""What one cell holds: a number in any usual spelling, a date, or text."""

from __future__ import annotations

import datetime
import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..._util.messages import listing
from ...exceptions import DataError
from ..frames.sheet_words import MISSING

_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_SPACED_DIGITS = re.compile(r"(?<=\d)['\u2019\s](?=\d{3}(?!\d))")
_DATES = ("%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%d-%b-%Y", "%d.%m.%Y")


def tidy(cell: Any) -> Any:
    """None for an empty cell. Text loses the spaces around it."""
    if isinstance(cell, str):
        return cell.strip(" \t\r\n\xa0\ufeff\u200b") or None
    return None if pd.isna(cell) else cell


def is_excluded(cell: Any) -> bool:
    return isinstance(cell, str) and "*" in (cell[0], cell[-1]) and is_number(cell)


def is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.lower() in MISSING)


def _digits(text: str) -> str:
    return _SPACED_DIGITS.sub("", text.strip("* ").replace("\u2212", "-"))


def is_number(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, numbers.Real) and not isinstance(cell, bool)
    if not _NUMBER.fullmatch(text := _digits(cell)):
        return False
    return any(_with_point(text, mark) is not None for mark in ".,")


def _with_point(text: str, decimal: str) -> str | None:
    """The number as Python spells it, or None if ``decimal`` cannot be its decimal mark."""
    whole, mark, rest = text.partition(decimal)
    other = "," if decimal == "." else "."
    if "." in rest or "," in rest or (other in whole and not _GROUPED.fullmatch(whole)):
        return None
    return whole.replace(other, "") + ("." if mark else "") + rest


def decimal_mark(values: Iterable[Any], others: Iterable[Any] = ()) -> str:
    """The mark that suits every value. ``others`` can settle it, but raise no doubt."""
    texts, more = (
        [_digits(cell) for cell in given if isinstance(cell, str) and is_number(cell)]
        for given in (values, others)
    )
    against = {m: [t for t in [*texts, *more] if _with_point(t, m) is None] for m in ".,"}
    if all(against.values()):
        raise DataError(
            f"The numbers mix two decimal marks, as in {against['.'][0]!r} and "
            f"{against[','][0]!r}. Use one."
        )
    if any(against.values()):
        return "," if against["."] else "."
    marked = [text for text in texts if _GROUPED.fullmatch(text)]
    hundreds = any(re.fullmatch(r"-?\d{3}", text) for text in texts)
    if marked and (hundreds or "," in marked[0]):
        raise DataError(
            f"In {listing(marked, 3)}, the mark may be a decimal one or may group thousands. Save "
            "the sheet as .xlsx, or with another number of decimals and no grouping."
        )
    return "."


def number(cell: Any, decimal: str) -> float:
    if not isinstance(cell, str):
        return float(cell)
    return float(_with_point(_digits(cell), decimal) or np.nan)


def label(cell: Any) -> str:
    """A heading as text, so that 10 reads the same from every kind of file."""
    if isinstance(cell, float):
        return np.format_float_positional(cell, trim="-")
    return " ".join(str(cell).split())


def as_dates(found: list[Any]) -> pd.DatetimeIndex | None:
    """The cells as dates, if they are dates or are written in a way that has one reading."""
    if all(isinstance(cell, datetime.date) for cell in found):
        return pd.DatetimeIndex(found).as_unit("ns")
    for pattern in _DATES:
        dates = pd.to_datetime(list(map(str, found)), format=pattern, errors="coerce")
        if not dates.hasnans:
            return dates.as_unit("ns")
    return None
