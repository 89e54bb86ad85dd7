"""Numbers, labels and a formula's code in words. Every output formats them here."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

_QUOTED = re.compile(r"""\bQ\((["'])(.*?)\1\)""")
_ECHO = re.compile(r"\b([^\W\d]+) (?=\1[ _]?\d)", re.IGNORECASE)
_WRAPPED = re.compile(r"I\((.*)\)|C\(([^,()]+|[^,()]*\([^()]*\))(?:,.*)?\)")
#: From here on, a figure has no decimals.
LARGE = 1e4


def joined(items: Sequence[object]) -> str:
    *most, last = map(str, items)
    return f"{', '.join(most)} and {last}" if most else last


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def span(fewest: int, most: int) -> str:
    return f"{most}" if fewest == most else f"{fewest} to {most}"


def decimals(value: float, figures: int = 4) -> int:
    """The decimal places that show so many significant figures of the value."""
    if not np.isfinite(value) or value == 0:
        return 0
    return max(0, figures - 1 - math.floor(math.log10(abs(value))))


def _clear_of(margins: Iterable[float], value: float, places: int) -> int:
    """The fewest decimals, from ``places``, that keep the value on its side of each margin."""
    for margin in margins:
        if math.isfinite(value - margin) and not math.isclose(value, margin, rel_tol=1e-12):
            while np.sign(round(float(value), places) - margin) != np.sign(value - margin):
                places += 1
    return places


def number(value: float, places: int = 0) -> str:
    """For a sentence: four significant figures, and at least ``places`` decimals.

    It has an exponent only where the zeros would be too many to count.
    """
    places = max(places, decimals(value))
    if 0 < abs(value) < 1e-7:
        digits = places - decimals(value, 1)
        return np.format_float_scientific(value, digits, unique=False, trim="-").replace(".e", "e")
    return np.format_float_positional(value + 0.0, places, unique=False, trim="-")


def precise(value: float) -> str:
    """Six significant figures, for a value that is part of a method."""
    return number(value, decimals(value, 6))


def figure(value: float, margins: Iterable[float] = ()) -> str:
    """For a table: four significant figures or more. It is never rounded onto a margin."""
    if value == 0 or not np.isfinite(value) or 1e-3 <= abs(value) < 1e8:
        places = max(4, decimals(value)) if abs(value) < LARGE else 0
        return f"{value + 0.0:.{_clear_of(margins, value, places)}f}"
    return f"{value:.{_clear_of(margins, value, decimals(value)) - decimals(value) + 3}e}"


def statistic(value: float) -> str:
    return f"{round(value, 3) + 0.0:.3f}"


def df(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".")


def pvalue(value: float, bounded: bool = False) -> str:
    """Four decimals. A smaller one has an exponent, or for a paper, if ``bounded``, a bound."""
    if value < 1e-4:
        return "< 0.0001" if bounded else f"{value:.1e}"
    is_near = f"{value:.4f}" == "0.0500" and value != 0.05
    return f"{value:.{_clear_of([0.05], value, 6) if is_near else 4}f}"


def p_is(value: float) -> str:
    return f"p {'' if value < 1e-4 else '= '}{pvalue(value, bounded=True)}"


def level(label: object) -> str:
    """A label from the data. Equal numbers read the same, whatever their type."""
    if isinstance(label, tuple):
        return " ".join(map(level, label))
    if isinstance(label, float | np.floating):
        # Fifteen figures keep a float's digits, and drop the error of a sum such as 0.1 + 0.2.
        return np.format_float_positional(label, 15, fractional=False, trim="-")
    if isinstance(label, datetime.datetime) and label.time() == datetime.time():
        return label.date().isoformat()
    if isinstance(label, datetime.timedelta):
        seconds = label.total_seconds()
        units = {"d": 86400, "h": 3600, "min": 60}
        unit = next((name for name, size in units.items() if seconds % size == 0), "s")
        return f"{level(seconds / units.get(unit, 1))} {unit}"
    return str(label)


def some(labels: Iterable[object], most: int = 12) -> str:
    """The labels; or of very many, the first few and the last."""
    shown = list(map(level, labels))
    return joined(shown) if len(shown) <= most else ", ".join([*shown[:3], "...", shown[-1]])


def each_level(named: Mapping[str, Sequence[object]]) -> dict[str, list[str]]:
    return {name: list(map(level, own)) for name, own in named.items()}


def levels(named: Mapping[str, Sequence[object]]) -> str:
    """Columns with their levels, as in "day 7 and 14, sex F"."""
    return ", ".join(f"{name} {joined([*map(level, own)])}" for name, own in named.items())


def without_code(code: str) -> str:
    """One expression of a formula, less what only Python needs: Q(), C(), I() and np."""
    if wrapped := _WRAPPED.fullmatch(code):
        code = wrapped[1] or wrapped[2]
    code = re.sub(r"\b(np|numpy|math)\.(?=\w+\()", "", code).replace(" ** ", "^")
    return _QUOTED.sub(r"\2", code)


def without_echo(text: str) -> str:
    """A label that repeats the name of its column, as in "day Day 7", stands alone."""
    return _ECHO.sub("", text)


def occasion(label: object) -> str:
    """A number is called a time. A name, which may be a treatment's, stands alone."""
    return level(label) if isinstance(label, str | tuple) else f"time {level(label)}"


def shifted(name: str, shift: float) -> str:
    """A variable with the constant that was added to it, if any."""
    return f"({name} {'+' if shift > 0 else '-'} {precise(abs(shift))})" if shift else name
