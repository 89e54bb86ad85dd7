"""The number in labels such as "Day 7", where its reading is certain."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._util.linalg import Array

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
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_COUNTS_DOWN = re.compile(r"\s*[^\W\d]+\s+(before|prior|ago)\b", re.IGNORECASE)


def _value(text: str) -> float:
    return float(text.replace(",", "."))


def _written_out(power: re.Match[str]) -> str:
    multiple, base, exponent, mantissa, tens = power.groups()
    with np.errstate(all="ignore"):
        value = _value(multiple or mantissa or "1") * np.power(
            float(base or 10), _value(exponent or tens)
        )
    return np.format_float_positional(value, 14, fractional=False, trim="-")


def _plain(label: str) -> str:
    """With one kind of minus sign, and its powers as decimals."""
    text = re.sub(rf"(?<=\d)(?=[{_SUPERSCRIPTS}])", "^", label.strip()).translate(_PLAIN)
    return _POWER.sub(_written_out, text)


def has_dotted_dates(labels: Sequence[Any]) -> bool:
    """Whether any label is like "24.05.2021" or "07.06", whose dot is no decimal mark."""
    return any(isinstance(label, str) and _DOTTED_DATE.search(label) for label in labels)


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


def numbers_in(labels: Sequence[Any]) -> Array | None:
    """The one number in which text labels differ, if there is one."""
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
    doubtful = _is_doubtful("".join(first[:place]), found, "".join(first[place + 1 :]))
    return None if doubtful else np.array(keys)
