"""A worksheet, a text file or a frame as a table, with a warning of any cell that is left over."""

from __future__ import annotations

import bisect
import itertools
import re
from collections.abc import Sequence
from typing import Any

from ..._notes.sheets import Doubt
from ..._util.messages import warn
from ...exceptions import DataError, DataWarning
from ..frames.sheet_words import is_at_a_limit
from . import cells, labels, sheet_body, sheet_headers
from .complaints import ONE_TABLE, letter, shown, unclear
from .grids import Grid
from .sheet_body import Body, are_whole, counts_up, has_numbers
from .table import Block, Column, Kind, Table, of_cells, warn_of_left_out

_REMARKS = re.compile(r"\W*(note|comment|remark|observation)s?\W*", re.IGNORECASE)
_CONCERNS_DATA = re.compile(r"exclu|omit|remov|outlier|died|dead|cull|wrong|ignore", re.IGNORECASE)


def _used_columns(body: Grid, start: int) -> list[int]:
    """Columns of remarks may follow the last one of numbers."""
    columns = dict(enumerate(zip(*body, strict=True)))
    used = [j for j, own in columns.items() if j >= start and not all(map(cells.is_missing, own))]
    last = max((j for j in used if has_numbers(columns[j])), default=-1)
    return [j for j in used if j <= last or any(is_at_a_limit(str(c)) for c in columns[j])]


def _check_one_table(headers: Grid, side: int, used: Sequence[int], titles: list[Any]) -> None:
    for row in headers:
        if (
            row[side] is not None
            and row[side] == row[side + 1]
            and not labels.is_bare_heading(row[side])
            and has_numbers(titles)
        ):
            seen = f"the first column is headed {row[side]!r} like the next, so it holds no titles"
            raise unclear(seen, "Put a column of times before it.")
    headings = [row[side] for row in headers if labels.scale_of_heading(row[side])]
    for row, j in itertools.product(headers, used[1:]):
        if row[j] in headings:
            raise unclear(f"column {letter(j)} is a second column of {row[j]!r}", ONE_TABLE)


def _heading(headers: Grid, side: int, names: sheet_headers.Names) -> Any:
    """What stands over the rows' titles. "Mouse" may instead begin a row of the columns' names."""
    found = []
    for i in range(len(headers))[:-3:-1]:
        cell, others = headers[i][side], headers[i][side + 1 :]
        has_names = len(names.blocks) > 1 and i not in names.rows and any(others)
        if cell is not None and not (has_names and labels.may_head_subjects(cell)):
            found.append(cell)
    return max(found, key=labels.scale_of_heading, default=None)


def _warn_of_cells_outside(grid: Grid, body: Body, stop: int) -> None:
    """Captions above and below the table are its titles, and so is a column headed "Notes"."""
    headers, left = grid[: body.rows.start], body.start - body.is_titled
    outside = []
    for j in itertools.chain(range(left), range(stop, len(grid[0]))):
        own = [(i, j) for i in body.rows if not cells.is_missing(grid[i][j])]
        texts = [text for i, _ in own if isinstance(text := grid[i][j], str)]
        are_titles = (  # of the rows, which Prism exports before X
            j == left - 1
            and len(set(texts)) == len(body.rows) > 1
            and not has_numbers(texts)
            and not any(labels.scale_of_heading(row[j]) for row in headers)
        )
        if not are_titles and not any(_REMARKS.fullmatch(str(row[j])) for row in headers):
            outside += own
    for i in range(body.rows.stop, len(grid)):
        start = max(body.start, 1)
        outside += [(i, j) for j in range(start, len(grid[i])) if not cells.is_missing(grid[i][j])]
        if not cells.is_missing(grid[i][0]) and (
            not body.is_titled or _CONCERNS_DATA.search(str(grid[i][0]))
        ):
            outside.append((i, 0))
    places = ", ".join(f"{letter(j)}{i + 1}" for i, j in outside[:4])
    warn_of_left_out(f"in {places}", [grid[i][j] for i, j in outside])


def _are_tags(row: Sequence[Any], below: Sequence[Any]) -> bool:
    """Whether whole numbers differ from each other, and mostly from the values below them."""
    pairs = [
        (cells.number(a, "."), cells.number(str(b).replace(",", "."), "."))
        for a, b in zip(row, below, strict=True)
        if cells.is_number(a) and cells.is_number(b)
    ]
    near = sum(abs(a - b) <= 0.5 * abs(b) for a, b in pairs)
    return len({a for a, _ in pairs}) == len(pairs) and 2 * near <= len(pairs)


def _may_be_values(grid: Grid, body: Body, i: int, used: Sequence[int]) -> bool:
    """Whether a row that is titled "Day" or "Patients" may be the first of the rows below it."""
    row, below = ([grid[k][j] for j in used] for k in (i, body.rows.start))
    has_names_above = any(len({*above[body.start :]} - {None}) > 1 for above in grid[:i])
    title, next_title = (grid[k][body.start - 1] for k in (i, body.rows.start))
    if not has_names_above or not all(map(cells.is_number, row)) or counts_up(row):
        return False
    if labels.scale_of_heading(title):  # which times would follow
        return not (cells.is_number(next_title) or labels.starts_with_a_time(next_title))
    return not (are_whole(row) and (labels.heads_one_animal(title) or _are_tags(row, below)))


def _warn_of_numbers_in_headers(
    grid: Grid, body: Body, used: Sequence[int], names: sheet_headers.Names, rows: str | None
) -> None:
    """Doses and ear tags stand there, but so might a first row of measurements."""
    below = [grid[body.rows.start][j] for j in used]
    for i in range(body.rows.start):
        row, title = [grid[i][j] for j in used], grid[i][body.start - 1] if body.is_titled else None
        if not has_numbers(row) or (
            labels.is_bare_heading(title) and not _may_be_values(grid, body, i, used)
        ):
            continue
        if i in names.rows:
            is_full = all(map(cells.is_number, row)) and len(names.blocks) >= len(used)
            may_be_values = is_full and (not body.is_titled or labels.starts_with_a_time(title))
            is_below_names = any(len({*above[body.start :]} - {None}) > 1 for above in grid[:i])
            is_dense = title is not None and 2 * len(names.blocks) > len(used)
            if not may_be_values and not (is_dense and is_below_names):
                continue
        elif counts_up(row):
            if body.is_titled and not labels.starts_with_a_time(title):
                continue
        elif title is None and rows != "subjects" and are_whole(row) and _are_tags(row, below):
            continue
        remedy = (
            'give the row a title with a number, such as "Day 0"'
            if body.is_titled
            else "put names above them"
        )
        doubt = Doubt.NUMBERS_AS_TITLES(where=f"Row {i + 1}", cells=shown(row), remedy=remedy)
        warn(doubt, DataWarning)


def _warn_of_titles_among_values(
    grid: Grid, body: Body, used: Sequence[int], n_blocks: int, rows: str | None
) -> None:
    """The first row may hold ear tags over a Nested table, or doses under a caption."""
    first, *others = ([grid[i][j] for j in used] for i in body.rows)
    if not others or len(used) < 3:
        return
    title = grid[body.rows.start][body.start - 1] if body.is_titled else None
    is_whole = all(map(cells.is_number, first)) and are_whole(first)
    is_corner = isinstance(title, str) and not re.search(r"\d", title) and n_blocks == 1
    if rows == "replicates" and is_whole and not all(map(are_whole, others)):
        remedy = 'write them as "Rat 1" and so on'
    elif is_corner and sheet_body.names_blocks(first, others[0]):
        remedy = 'call that row "Time"'
    else:
        return
    where = f"Row {body.rows.start + 1}"
    warn(Doubt.TITLES_AS_NUMBERS(where=where, cells=shown(first), remedy=remedy), DataWarning)


def read(grid: Grid, rows: str | None, usual_mark: str | None = None) -> Table:
    if not grid:
        raise DataError("The sheet is empty.")
    body = sheet_body.find(grid, rows)
    headers, values = grid[: body.rows.start], grid[body.rows.start : body.rows.stop]
    if len(values) < 2 and rows in (None, "times"):
        raise unclear(f"row {body.rows.start + 1} is the only one with a title and values")
    used = _used_columns(values, body.start)
    titles = []
    if body.is_titled:
        side = body.start - 1
        titles = [row[side] for row in values]
        _check_one_table(headers, side, used, titles)
    numbers = [row[j] for row in values for j in used]
    decimal = cells.decimal_mark(numbers, titles if rows in (None, "times") else [], usual_mark)
    kept = sheet_headers.measured_columns(headers, used, rows)
    names = sheet_headers.names(headers, range(body.start, used[-1] + 1), used)
    starts = list(names.blocks)
    stops = [*starts[1:], len(grid[0])]
    blocks = [Block(names.blocks[a], b - a) for a, b in zip(starts, stops, strict=True)]
    columns = {}
    for j in kept:
        block = bisect.bisect(starts, j) - 1
        column = Column(block, j - starts[block], names.columns.get(j), letter(j))
        columns[column] = [row[j] for row in values]
    heading = _heading(headers, body.start - 1, names) if body.is_titled else None
    table = of_cells(Kind.SHEET, titles, blocks, columns, decimal, heading=heading)
    _warn_of_numbers_in_headers(grid, body, used, names, rows)
    _warn_of_titles_among_values(grid, body, used, len(blocks), rows)
    _warn_of_cells_outside(grid, body, used[-1] + 1)
    return table
