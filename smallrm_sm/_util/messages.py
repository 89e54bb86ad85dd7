"""Checks of options and keywords, and the wording that error messages share."""

from __future__ import annotations

import contextlib
import difflib
import inspect
import numbers
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

_held: ContextVar[list[tuple[str, type[Warning]]] | None] = ContextVar("held", default=None)


def plain(value: object) -> Any:
    """A NumPy scalar as the Python one, which prints without its type."""
    return value.item() if hasattr(value, "item") else value


def listing(values: Iterable[object], most: int = 6) -> str:
    """The first few values, quoted, and a count of the rest."""
    items = list(values)
    shown = ", ".join(repr(plain(v)) for v in items[:most])
    return shown + (f" and {len(items) - most} more" if len(items) > most else "")


def unknown(kind: str, value: object, valid: Iterable[object]) -> str:
    """Say that ``value`` is not known, and list the valid ones, nearest first."""
    typed = str(value).strip().lower()

    def distance(name: object) -> float:
        text = str(name).strip().lower()
        if sorted(text) == sorted(typed):  # the same letters, or two of them swapped
            return -1.0 - (text == typed)
        return -difflib.SequenceMatcher(None, typed, text).ratio()

    ranked = sorted(valid, key=distance)
    return f"Unknown {kind} {value!r}. Valid, nearest first: {listing(ranked, 25)}."


def check_option(kind: str, value: object, valid: Iterable[object]) -> None:
    choices = list(valid)
    if not isinstance(value, str | numbers.Number) or value not in choices:
        raise ValueError(unknown(kind, value, choices))


def check_count(name: str, value: object, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value!r}.")
    return int(value)


def check_probability(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, not {value!r}.")
    return float(value)


def check_keywords(owner: str, given: Iterable[str], valid: Iterable[str]) -> None:
    names = list(valid)
    for name in given:
        if name not in names:
            raise TypeError(unknown(f"keyword of {owner}:", name, names))


@contextlib.contextmanager
def holding_warnings() -> Iterator[list[tuple[str, type[Warning]]]]:
    """Collect this thread's warnings in a list. ``catch_warnings`` would take every thread's."""
    held: list[tuple[str, type[Warning]]] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Warn, pointing at the first caller outside the package."""
    if (held := _held.get()) is not None:
        held.append((message, category))
        return
    package = str(Path(__file__).parents[1])
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(str(message), category, stacklevel=level)
