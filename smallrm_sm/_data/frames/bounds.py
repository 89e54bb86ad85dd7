"""Values that are known only to lie beyond a limit, such as "<10"."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ..._util.linalg import Array
from . import columns, numerals
from .sheet_words import is_at_a_limit

_SIGNED = re.compile(r"([<>\u2264\u2265])=?\s*(.*)", re.DOTALL)
_HIGH = re.compile(r"\b(ulo[dq]|above|tntc)", re.IGNORECASE)
_LOW = re.compile(r"\b(llo[dq]|bl[dq]|b[dq]l|below)", re.IGNORECASE)


def _cell(label: object, usual_side: int) -> tuple[float, int] | None:
    """Its number, if any, and the side of that on which the value lies. None for other text."""
    if not isinstance(label, str):
        return (float(label), 0) if pd.api.types.is_number(label) else None  # type: ignore[arg-type]
    if (number := numerals.value(label)) is not None and "," not in label:
        return number, 0
    if signed := _SIGNED.fullmatch(label):
        point, comma = (numerals.value(signed[2], mark) for mark in numerals.MARKS)
        readings = {point, comma if "," in signed[2] else None} - {None}  # "1,500" has two
        number = readings.pop() if len(readings) == 1 else None
        return np.nan if number is None else number, -1 if signed[1] in "<\u2264" else 1
    if not is_at_a_limit(label):
        return None
    return np.nan, 1 if _HIGH.search(label) else -1 if _LOW.search(label) else usual_side


def of(
    column: pd.Series, lower: pd.Series | None, upper: pd.Series | None, sides: Array | None = None
) -> tuple[pd.Series, pd.Series, pd.Series] | None:
    """A tidy column's values, kept within their limits, and those. None if it has no limit.

    A limit is NaN for a value that lies beyond one that is not known. ``sides`` marks
    the values that are bounds themselves, with -1 or 1.
    """
    texts = columns.texts_of(column)
    if lower is None and upper is None and sides is None and not any(map(is_at_a_limit, texts)):
        return None
    values, side = column, np.zeros(len(column)) if sides is None else sides
    if texts:
        usual_side = 1 if lower is None and upper is not None else -1
        cells = {label: _cell(label, usual_side) for label in column.array.categories}
        if other := [label for label, cell in cells.items() if cell is None]:
            columns.numbers(column.cat.set_categories(other), "response")  # which refuses them
        values, side = np.array([*cells.values(), (np.nan, 0)])[column.array.codes].T
    values = columns.numbers(pd.Series(values, name=column.name), "response").to_numpy()
    ends = []
    for sign, given in ((-1, lower), (1, upper)):
        limit = np.full(len(values), np.nan) if given is None else given.to_numpy()
        written, seen = np.unique(values[(side == sign) & ~np.isnan(values)]), side != sign
        if given is None and len(written) == 1:  # it is then that of the assay
            limit[seen & (sign * values < sign * written[0])] = written[0]
        limit = np.where(seen, limit, sign * np.fmin(sign * limit, sign * values))
        ends.append(np.where(seen & np.isnan(limit), sign * np.inf, limit))
    values = np.select([side < 0, side > 0], ends, np.clip(values, *ends))
    values = np.where((side != 0) & np.isnan(values), 1.0, values)  # so that its row stays
    return pd.Series(values, name=column.name), pd.Series(ends[0]), pd.Series(ends[1])
