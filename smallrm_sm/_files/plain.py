"""A sheet with one row of headers, as a frame."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .._util.messages import listing
from ..exceptions import DataError
from . import cells, extent
from .grid import SHORT, Grid, letter

#: As a number, "007" or the date "01.03" would lose its zero, and a long code its last digits.
_CODE = re.compile(r"0\d.*|\d{16,}")
#: Two of these that are one number, as 1.1 and 1.10 or 1E2 and 10E1 are, would become one code.
_SPELLING = re.compile(r"\d+(\.\d*[1-9]0*|[eE]\d+)")


def _header(grid: Grid, top: int, stop: int) -> int:
    """The header's row. A row of text above numbers may be it, and a row with numbers may not."""
    first, second = (grid.picked(row) for row in grid.rows[top : top + 2])
    below = [*zip(*grid.rows[top + 2 : stop], strict=True)]
    heads = [j for j in grid.range.columns if below and cells.is_text(grid.rows[top + 1][j])]
    heads = [j for j in heads if any(below[j]) and not any(map(cells.is_text, below[j]))]
    above, row = grid.numbers[:top], grid.numbers[top]
    if all(map(cells.is_text, second)) and (heads or top + 1 in grid.after_gaps()):
        if grid.rows[top][: len(first)] == first and len(second) > max([0, *heads]) >= len(first):
            return top + 1  # a title, which its commas cut up
        raise DataError(
            f"Both row {row + 1} and the next may be the header. If the first is a title, give "
            f"{grid.range.without([*above, row])}. If the second holds units, give "
            f"{grid.range.without([*above, grid.numbers[top + 1]])}; if values, "
            f"{grid.range.without(above)}. For Prism's layout, use read_prism."
        )
    times = [*filter(cells.is_number, first)]
    are_times = cells.rise(times) and (cells.are_whole(times) or cells.label(times[0]) == "0")
    if times and not (are_times and len(times) > 1):
        raise DataError(
            f"Row {row + 1} holds {cells.shown(times)}. If it is the header, give "
            f"{grid.range.without(above)}. If it holds values, put a row of names above it."
        )
    return top


def _names(grid: Grid, top: int, body: Sequence[list[object]]) -> dict[int, str]:
    header, where = grid.rows[top], f"Row {grid.numbers[top] + 1}, the header,"
    columns = sorted(grid.range.columns)
    used = [j for j in columns if any(row[j] is not None for row in (header, *body))]
    names = {j: letter(j) if header[j] is None else cells.label(header[j]) for j in used}
    unnamed = [letter(j) for j in used[1:] if header[j] is None]
    twice = [name for name, count in Counter(names.values()).items() if count > 1]
    if odd := listing(unnamed or twice):
        fault = f"no name for the columns {odd}" if unnamed else f"{odd} more than once"
        raise DataError(
            f"{where} has {fault}. Give each column its own name, the first too, or pick one "
            "table with cells=. For Prism's layout, use read_prism."
        )
    words = [j for j in used if cells.is_text(header[j])]
    again = [i for i, row in enumerate(body, top + 1) if all(row[j] == header[j] for j in words)]
    if again and (words or header[used[0]] is not None):
        raise DataError(
            f"{where} is like row {grid.numbers[again[0]] + 1}. If it holds values, put a row of "
            "names above it. If a second table starts there, pick one with cells=."
        )
    return names


def _strangers(
    columns: dict[str, list[object]], gaps: list[int], mark: str
) -> Iterator[tuple[str, Sequence[int]]]:
    """Rows that do not continue the table, and why. ``gaps`` are those below an empty row."""
    rows = [*zip(*columns.values(), strict=True)]
    names = [*columns][1:]  # a second table often has another word in its corner
    for i, row in enumerate(rows if len(names) > 1 else ()):
        if all(cells.label(cell) == name for cell, name in zip(row[1:], names, strict=True)):
            yield "repeats the header", range(i, len(rows))
    y = np.array([[cells.number(cell, mark) for cell in row] for row in rows], float)
    if found := extent.summaries(y, gaps, {*gaps, len(rows) - 1}):
        yield "is the mean, SD or SEM of others", found
    seen = {name: set[str]() for name in columns}
    for start, stop in itertools.pairwise([0, *gaps, len(rows)] if gaps else []):
        for name, above in seen.items():
            part = columns[name][start:stop]
            own = {
                "nothing" if c is None else "text" if cells.is_text(c) else "value" for c in part
            }
            is_lost = start and own == {"nothing"} and "nothing" not in above
            if is_lost or ("text" in own - above and "value" in above):
                what = f"a part with {'nothing' if is_lost else 'text'} under {name!r}"
                yield f"starts, below an empty row, {what}", range(start, len(rows))
            above |= own


def _check_continues(grid: Grid, body: range, columns: dict[str, list[object]], mark: str) -> None:
    gaps = [i - body.start for i in grid.after_gaps() if i in body[1:]]
    numbers = grid.numbers[body.start : body.stop]
    cause, found = next(_strangers(columns, gaps, mark), (SHORT, grid.short_rows(numbers)))
    if odd := [numbers[i] for i in found]:
        captions = {*grid.numbers} - {grid.numbers[body.start - 1], *numbers}
        raise DataError(
            f"Row {odd[0] + 1} {cause}. To leave out rows {listing(n + 1 for n in odd)}, give "
            f"{grid.range.without({*captions, *odd})}. If all are values of one table, each in "
            f"its column, give {grid.range.without(captions)}."
        )


def _holds_numbers(column: Sequence[object]) -> bool:
    if any(cells.is_text(c) or (isinstance(c, str) and _CODE.fullmatch(c)) for c in column):
        return False
    spellings = {c for c in column if isinstance(c, str) and _SPELLING.fullmatch(c)}
    if len(set(map(float, spellings))) < len(spellings):
        return False
    return any(map(cells.is_number, column)) or all(map(cells.is_missing, column))


def _numbers(column: Sequence[object], mark: str) -> pd.Series:
    """Text such as "<10" stays as it is, among the numbers."""
    found = [np.nan if cells.is_missing(cell) else cells.number(cell, mark) for cell in column]
    if None not in found:
        return pd.Series(cells.whole_if_possible(np.array(found)))
    return pd.Series([c if n is None else n for c, n in zip(column, found, strict=True)], dtype="O")


def _labels(column: Sequence[object]) -> pd.Series:
    known = {i: cell for i, cell in enumerate(column) if cell is not None}
    if (dates := cells.as_dates(list(known.values()))) is not None:
        return pd.Series(dates, list(known))
    if any(isinstance(cell, str) for cell in column):
        known = {i: cells.label(cell) for i, cell in known.items()}
    return pd.Series(known)


def frame_of(grid: Grid, decimal: str | None) -> pd.DataFrame:
    top, stop = grid.table()
    if stop <= top + 1:
        raise DataError(f"The sheet has no rows below its header, row {grid.numbers[top] + 1}.")
    top = top if grid.range.is_given else _header(grid, top, stop)
    body = grid.rows[top + 1 : stop]
    columns = {name: [row[j] for row in body] for j, name in _names(grid, top, body).items()}
    numeric = {name: column for name, column in columns.items() if _holds_numbers(column)}
    mark = decimal or cells.shown_mark(itertools.chain(*numeric.values()))
    if not grid.range.is_given:
        _check_continues(grid, range(top + 1, stop), columns, mark or ".")
    for column in numeric.values():
        if not decimal and not cells.shown_mark(column):
            cells.unshown_mark(column, grid.has_commas, mark)
    data = {n: _numbers(c, mark or ".") if n in numeric else _labels(c) for n, c in columns.items()}
    return pd.DataFrame(data, pd.RangeIndex(len(body)))
