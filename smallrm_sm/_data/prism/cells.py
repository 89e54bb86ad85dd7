"""What one cell holds: a number in any usual spelling, a date, or text."""

from __future__ import annotations

import datetime
import numbers
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._notes.sheets import Doubt
from ..._util.linalg import Array
from ..._util.messages import listing, warn
from ...exceptions import DataError, DataWarning
from ..frames.sheet_words import MISSING

_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")  # most cells, which need none of the rest
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_SPACED_DIGITS = re.compile(r"(?<=\d)['\u2019\s](?=\d{3}(?!\d))")
_DATES = ("%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%d-%b-%Y", "%d.%m.%Y")


def tidy(cell: Any) -> Any:
    """None for an empty cell. Text loses the spaces around it."""
    if isinstance(cell, str):
        return cell.strip(" \t\r\n\xa0\ufeff\u200b") or None
    return None if pd.isna(cell) else cell


class _ExcludedText(str):
    """A title that a Prism file excludes. A star would look like the mark of a footnote."""


def excluded(text: str) -> str:
    """The cell, marked as one that Prism leaves out of its analyses."""
    return f"{text.rstrip('*')}*" if is_number(text) else _ExcludedText(text)


def is_starred(cell: Any) -> bool:
    return isinstance(cell, str) and "*" in (cell[0], cell[-1])


def is_excluded(cell: Any) -> bool:
    return isinstance(cell, _ExcludedText) or (is_starred(cell) and is_number(cell))


def is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.lower() in MISSING)


def _digits(text: str) -> str:
    if _PLAIN.fullmatch(text):
        return text
    return _SPACED_DIGITS.sub("", text.strip("* ").replace("\u2212", "-"))


def is_number(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, float | numbers.Real) and not isinstance(cell, bool)
    if _PLAIN.fullmatch(cell):
        return True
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


def _written(given: Iterable[Any]) -> list[str]:
    """The numbers that are written as text with a point or a comma."""
    marked = (cell for cell in given if isinstance(cell, str) and ("." in cell or "," in cell))
    return [_digits(cell) for cell in marked if is_number(cell)]


def _against(texts: Sequence[str]) -> dict[str, list[str]]:
    """For each mark, the numbers in which it cannot be the decimal one."""
    return {mark: [text for text in texts if _with_point(text, mark) is None] for mark in ".,"}


def decimal_mark(values: Sequence[Any], titles: Sequence[Any], usual: str | None) -> str | None:
    """The mark that suits every value of a sheet, or None if they are all whole.

    ``titles`` can settle it too. ``usual`` is the mark that this kind of file has as a rule.
    """
    texts = _written(values)
    against = _against([*texts, *_written(titles)])
    if all(against.values()):
        raise DataError(
            f"The numbers mix two decimal marks, as in {against['.'][0]!r} and "
            f"{against[','][0]!r}. Use one."
        )
    if any(against.values()):
        return "," if against["."] else "."
    doubtful = _written(cell for cell in values if not is_excluded(cell))
    if not doubtful:
        return usual
    hundreds = any(isinstance(c, str) and re.fullmatch(r"-?\d{3}", _digits(c)) for c in values)
    if hundreds or any("," in text for text in doubtful):
        raise DataError(
            f"In {listing(doubtful, 3)}, the mark may be a decimal one or may group thousands. "
            "Store them as numbers in an .xlsx file, or write them with another number of "
            "decimals and no grouping."
        )
    if usual is None:
        warn(Doubt.THOUSANDS(cells=listing(doubtful, 3), number=float(doubtful[0])), DataWarning)
    return "."


def number(cell: Any, decimal: str) -> float:
    if not isinstance(cell, str) or (decimal == "." and _PLAIN.fullmatch(cell)):
        return float(cell)
    return float(_with_point(_digits(cell), decimal) or np.nan)


def runs_one_way(values: Array) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def typed_numbers(titles: Sequence[Any], decimal: str | None) -> tuple[Array, list[str]]:
    """Titles as numbers, and those among them whose mark is in doubt.

    A title is stored as it was typed, so its mark need not be that of the values, ``decimal``.
    """

    def reading(mark: str) -> Array:
        other = "," if mark == "." else "."
        both = np.array([[number(cell, mark), number(cell, other)] for cell in titles])
        return np.where(np.isnan(both[:, 0]), both[:, 1], both[:, 0])

    texts = _written(titles)
    open_to_both = [text for text in texts if all(_with_point(text, mark) for mark in ".,")]
    possible = [mark for mark, against in _against(texts).items() if not against]
    if len(possible) == 1 or not open_to_both:
        return reading(possible[0] if possible else "."), []
    written = "," if "," in open_to_both[0] else "."
    in_order = [mark for mark in ".," if runs_one_way(reading(mark))]
    mark = decimal or (in_order[0] if len(in_order) == 1 else written)
    plausible = mark == written or all(text.endswith("000") for text in open_to_both)
    settled = decimal and (in_order == [mark] or (len(in_order) != 1 and plausible))
    return reading(mark), [] if settled else open_to_both


def label(cell: Any) -> str:
    """A heading as text, so that 10 reads the same from every kind of file."""
    if isinstance(cell, float):
        return np.format_float_positional(cell, trim="-")
    return " ".join(str(cell).split())


def as_dates(found: list[Any]) -> pd.DatetimeIndex | None:
    """The cells as dates, if they are dates or are written in a way that has one reading."""
    if all(isinstance(cell, datetime.date) for cell in found):
        return pd.DatetimeIndex(found).as_unit("ns")
    if not re.match(r"\d+[-.]\w+[-.]\d", str(found[0])):
        return None
    for pattern in _DATES:
        dates = pd.to_datetime(list(map(str, found)), format=pattern, errors="coerce")
        if not dates.hasnans:
            return dates.as_unit("ns")
    return None
