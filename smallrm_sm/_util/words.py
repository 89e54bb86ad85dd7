"""Numbers, labels and a formula's code, as a journal prints them."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

_QUOTED = re.compile(r"""\bQ\((["'])(.*?)\1\)""")
_WRAPPED = re.compile(r"I\((.*)\)|C\(([^,()]+|[^,()]*\([^()]*\))(?:,.*)?\)")


def joined(items: Sequence[Any]) -> str:
    *most, last = map(str, items)
    return f"{', '.join(most)} and {last}" if most else last


def span(fewest: int, most: int) -> str:
    return f"{most}" if fewest == most else f"{fewest} to {most}"


def number(value: float) -> str:
    """Four significant figures, without an exponent."""
    return np.format_float_positional(value, 4, fractional=False, trim="-")


def pvalue(value: float) -> str:
    if value < 1e-4:
        return "< 0.0001"
    # Rounding must not carry it across the usual level.
    return f"{value:.4f}" if 0.045 < value < 0.055 else f"{value:#.2g}"


def p_is(value: float) -> str:
    return f"p {pvalue(value)}" if value < 1e-4 else f"p = {pvalue(value)}"


def level(label: Any) -> str:
    """A label from the data. Equal numbers read the same, whatever their type."""
    if isinstance(label, tuple):
        return " ".join(map(level, label))
    if isinstance(label, float | np.floating):
        return np.format_float_positional(label, 12, fractional=False, trim="-")
    if isinstance(label, datetime.datetime) and label.time() == datetime.time():
        return label.date().isoformat()
    if isinstance(label, datetime.timedelta):
        seconds = label.total_seconds()
        units = {"d": 86400, "h": 3600, "min": 60}
        unit = next((name for name, size in units.items() if seconds % size == 0), "s")
        return f"{level(seconds / units.get(unit, 1))} {unit}"
    return str(label)


def each_level(named: Mapping[str, Sequence[Any]]) -> dict[str, list[str]]:
    return {name: list(map(level, own)) for name, own in named.items()}


def levels(named: Mapping[str, Sequence[Any]]) -> str:
    """Columns with their levels, as in "day 7 and 14, sex F"."""
    return ", ".join(f"{name} {joined([*map(level, own)])}" for name, own in named.items())


def without_code(code: str) -> str:
    """One expression of a formula, less what only Python needs: Q(), C(), I() and np."""
    if wrapped := _WRAPPED.fullmatch(code):
        code = wrapped[1] or wrapped[2]
    code = re.sub(r"\b(np|numpy|math)\.(?=\w+\()", "", code).replace(" ** ", "^")
    return _QUOTED.sub(r"\2", code)
