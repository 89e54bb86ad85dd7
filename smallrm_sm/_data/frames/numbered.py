"""The number in labels such as "Day 7", where its reading is certain."""

from __future__ import annotations

import functools
import re
from collections.abc import Hashable, Sequence

import numpy as np

from ..._util.linalg import Array
from .typed_dates import are_day_and_month

# A hyphen is a minus sign in "Day -1" but not in "V-1".
_NUMBER = re.compile(r"((?:(?<![^\s(=])[-+])?\d+(?:[.,]\d+)?)")
_WHOLE_NUMBER = re.compile(r"(\d+)")
_DECIMAL = r"\d+(?:[.,]\d+)?"
_POWER = re.compile(
    rf"(?:({_DECIMAL})\s*[x\u00d7*\u00b7]\s*)?(\d+)(?:\^|\*\*)[({{]?([-+]?{_DECIMAL})[)}}]?"
    rf"|({_DECIMAL})(?:e|E(?=[-+]))([-+]?\d+)"
)
_SUPERSCRIPTS = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079\u207b"
_PLAIN = str.maketrans(_SUPERSCRIPTS + "\u2212\u2013", "0123456789---")
_DOTTED_DATE = re.compile(r"\d\.\d\d?\.|(?<![\d.])0\d\.[01]\d(?!\d)")
_TWO_DECIMALS = re.compile(r"\d\d?\.\d\d")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_COUNTS_DOWN = re.compile(r"\s*[^\W\d]+\s+(before|prior|ago)\b", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]+")
_VISIT = re.compile(r"v|vis|visit", re.IGNORECASE)
_UNIT = re.compile(
    r"(sec|second|min|minute|hr|hour|day|wk|week|mo|month|yr|year)s?|[hdwy]|[zc]t|pnd|[dhw]p[if]",
    re.IGNORECASE,
)


def _value(text: str) -> float:
    return float(text.replace(",", "."))


def _written_out(power: re.Match[str]) -> str:
    multiple, base, exponent, mantissa, tens = power.groups()
    with np.errstate(all="ignore"):
        value = _value(multiple or mantissa or "1") * np.power(
            float(base or 10), _value(exponent or tens)
        )
    return np.format_float_positional(value, 14, fractional=False, trim="-")


@functools.lru_cache(maxsize=1024)
def _plain(label: str) -> str:
    """With one kind of minus sign, and its powers as decimals."""
    text = re.sub(rf"(?<=\d)(?=[{_SUPERSCRIPTS}])", "^", label.strip()).translate(_PLAIN)
    return _POWER.sub(_written_out, text)


def has_dotted_dates(labels: Sequence[Hashable]) -> bool:
    """Whether labels are like "24.05.2021" or "26.02", whose dot is no decimal mark."""
    if any(isinstance(label, str) and _DOTTED_DATE.search(label) for label in labels):
        return True
    decimals = all(isinstance(label, str) and _TWO_DECIMALS.fullmatch(label) for label in labels)
    return decimals and are_day_and_month(np.array(list(labels), float))


def _may_wrap(hours: Array) -> bool:
    """Whether clock hours lie closer together if they run through noon or midnight."""
    period = 12 if hours.min() >= 1 and hours.max() <= 12 else 24
    return bool(hours.max() <= 24 and period - np.ptp(hours) < np.diff(np.sort(hours)).max())


def _is_doubtful(before: str, found: Sequence[str], after: str) -> bool:
    """Whether the text around the numbers allows them another order."""
    values = np.array([_value(text) for text in found])
    grouped = [bool(_MAY_BE_THOUSANDS.fullmatch(text)) for text in found]
    if any(grouped) and not all(re.search(r",\d{3}$", text) for text in found):
        return True
    if re.match(r":\d\d|\s*[ap]\.?m\b", after, re.IGNORECASE):
        twelve_hours = re.search(r"[ap]\.?m\b", after, re.IGNORECASE) and values.max() >= 12
        return bool(twelve_hours) or _may_wrap(values)
    if re.search(r"(?<![\d./])1/$", before) and not after.startswith("/"):  # a fraction, or a date
        return True
    if re.search(r"(?<![\d.])10-$", before) and values.min() < 10:  # a power without its caret
        return True
    return bool(_COUNTS_DOWN.match(after)) and not before


def _around_the_number(labels: Sequence[Hashable]) -> tuple[str, Array, str] | None:
    """The one number in which text labels differ, with the text before and after it."""
    if not all(isinstance(label, str) for label in labels):
        return None
    number = _WHOLE_NUMBER if has_dotted_dates(labels) else _NUMBER
    pieces = [number.split(_plain(label)) for label in labels]
    if len({len(p) for p in pieces}) != 1:
        return None
    varying = [j for j, c in enumerate(zip(*pieces, strict=True)) if len(set(c)) > 1]
    if len(varying) != 1 or varying[0] % 2 == 0:
        return None
    (place,), first = varying, pieces[0]
    found = [p[place] for p in pieces]
    keys = [_value(text) for text in found]
    if len(set(keys)) < len(keys):
        return None
    before, after = "".join(first[:place]), "".join(first[place + 1 :])
    return None if _is_doubtful(before, found, after) else (before, np.array(keys), after)


def numbers_in(labels: Sequence[Hashable]) -> Array | None:
    """The one number in which text labels differ, if there is one."""
    parts = _around_the_number(labels)
    return None if parts is None else parts[1]


def only_count(labels: Sequence[Hashable]) -> bool:
    """Whether labels such as V1 to V4 number the visits, and do not say when those were."""
    if (parts := _around_the_number(labels)) is None:
        return False
    before, values, after = parts
    words = _WORD.findall(before)
    if words and _VISIT.fullmatch(words[-1]):
        return True
    if not before or _WORD.search(after) or any(map(_UNIT.fullmatch, words)):
        return False
    counts_up = not (values % 1).any() and 0 <= values.min() <= 2
    return bool(counts_up and np.ptp(values) <= len(values))  # one visit may be missing
