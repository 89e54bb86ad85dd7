"""A sheet with one row of headers, as a frame."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._util.messages import listing
from ..exceptions import DataError
from . import cells
from .grid import Grid
from .ranges import letter

#: As a number, "007" or the date "01.03" would lose its zero, and a long code its last digits.
_CODE = re.compile(r"0\d.*|\d{16,}")


def _names(grid: Grid, top: int, body: Sequence[list[Any]]) -> dict[int, str]:
    header, where = grid.rows[top], f"Row {grid.numbers[top] + 1}, the header,"
    columns = sorted(grid.range.columns)
    used = [j for j in columns if any(row[j] is not None for row in (header, *body))]
    if unnamed := [j for j in used[1:] if header[j] is None]:
        raise DataError(
            f"{where} has no name for the columns {listing(map(letter, unnamed))}. Name them, or "
            "pick the header and the table with cells=. For Prism's layout, use read_prism."
        )
    names = {j: letter(j) if header[j] is None else cells.label(header[j]) for j in used}
    if twice := [name for name, count in Counter(names.values()).items() if count > 1]:
        raise DataError(
            f"{where} has {listing(twice)} more than once. Give each column its own name, or pick "
            "one table with cells=. For Prism's layout, use read_prism."
        )
    words = [j for j in used if cells.is_text(header[j])]
    again = [i for i, row in enumerate(body, top + 1) if all(row[j] == header[j] for j in words)]
    if again and (words or header[used[0]] is not None):
        raise DataError(
            f"{where} is like row {grid.numbers[again[0]] + 1}. If it holds values, put a row of "
            "names above it. If a second table starts there, pick one with cells=."
        )
    return names


def _holds_numbers(column: Sequence[Any]) -> bool:
    if any(cells.is_text(c) or (isinstance(c, str) and _CODE.fullmatch(c)) for c in column):
        return False
    return any(map(cells.is_number, column)) or all(map(cells.is_missing, column))


def _numbers(column: Sequence[Any], mark: str) -> Any:
    """Text such as "<10" stays as it is, among the numbers."""
    found = [np.nan if cells.is_missing(cell) else cells.number(cell, mark) for cell in column]
    if None not in found:
        return cells.whole_if_possible(np.array(found))
    return pd.Series([c if n is None else n for c, n in zip(column, found, strict=True)], dtype="O")


def _labels(column: Sequence[Any]) -> Any:
    known = {i: cell for i, cell in enumerate(column) if cell is not None}
    if (dates := cells.as_dates(list(known.values()))) is not None:
        return pd.Series(dates, list(known))
    if any(isinstance(cell, str) for cell in column):
        known = {i: cells.label(cell) for i, cell in known.items()}
    return pd.Series(known)


def frame_of(grid: Grid, decimal: str | None) -> pd.DataFrame:
    top, stop = grid.table()
    if not (body := grid.rows[top + 1 : stop]):
        raise DataError(f"The sheet has no rows below its header, row {grid.numbers[top] + 1}.")
    columns = {name: [row[j] for row in body] for j, name in _names(grid, top, body).items()}
    numeric = {name for name, column in columns.items() if _holds_numbers(column)}
    values = [cell for name in columns if name in numeric for cell in columns[name]]
    mark = decimal or cells.shown_mark(values) or cells.unshown_mark(values, grid.has_commas)
    converted = {
        name: _numbers(column, mark) if name in numeric else _labels(column)
        for name, column in columns.items()
    }
    return pd.DataFrame(converted, pd.RangeIndex(len(body)))
