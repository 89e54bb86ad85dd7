"""Find where a sheet's values lie: below its headers, and right of any row titles."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..._notes.sheets import Doubt
from ..._util.linalg import Array
from ..._util.messages import warn
from ...exceptions import DataError, DataWarning
from ..frames.sheet_words import is_at_a_limit, mentions_a_statistic
from . import cells, labels
from .complaints import CHOICES, ONE_TABLE, letter, shown, unclear
from .grids import Grid

_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]* ?(%|[^\W\d]{1,4}(/\w+)?)")
_LIKE_A_LABEL = re.compile(r"^\W*\d|\d\W*$")


@dataclass(frozen=True)
class Body:
    rows: range
    start: int  # the first column of values
    is_titled: bool  # whether the column before it holds the rows' titles


def has_numbers(row: Sequence[Any]) -> bool:
    return any(map(cells.is_number, row))


def _filled(row: Sequence[Any]) -> list[Any]:
    return [cell for cell in row if cell is not None]


def _texts(row: Sequence[Any]) -> list[str]:
    return [str(cell) for cell in row if not cells.is_missing(cell) and not cells.is_number(cell)]


def are_whole(row: Sequence[Any]) -> bool:
    return all(cells.label(cell).isdecimal() for cell in row if cells.is_number(cell))


def _numbers(row: Sequence[Any]) -> Array:
    return cells.typed_numbers([cell for cell in row if cells.is_number(cell)], None)[0]


def look_measured(row: Sequence[Any]) -> bool:
    """Whether a full row has fractions in no order, which no times, doses or ear tags have."""
    if len(row) < 3 or not all(map(cells.is_number, row)) or are_whole(row):
        return False
    values = _numbers(row)
    return len(set(values)) == len(values) and not cells.runs_one_way(values)


def counts_up(row: Sequence[Any]) -> bool:
    """Whether the cells number the subjects: 1, 2, 3, which may restart."""
    texts = [cells.label(cell) for cell in _filled(row)]
    if len(texts) < 2 or not all(text.isdecimal() for text in texts) or set(texts) == {"1"}:
        return False
    return all(int(b) in (1, int(a) + 1) for a, b in itertools.pairwise(["0", *texts]))


def names_blocks(row: Sequence[Any], below: Sequence[Any]) -> bool:
    """Whether a row is empty over half of the next, as one that has a name for each block is."""
    gaps = sum(a is None and b is not None for a, b in zip(row, below, strict=True))
    return 2 * gaps >= len(_filled(below)) > 0


def _no_numbers(grid: Grid) -> DataError:
    with_units = [cell for row in grid for cell in row[1:] if _WITH_UNIT.fullmatch(str(cell))]
    remedy = f"Take the unit out of cells such as {with_units[-1]!r}. " if with_units else ""
    return unclear("it has no rows of numbers that begin with a title", remedy + CHOICES)


def _is_x(grid: Grid, j: int) -> bool:
    """Whether a column is headed as times or doses. "T cells" may be the name of a block."""
    top = next((i for i, row in enumerate(grid) if labels.scale_of_heading(row[j])), None)
    if top is None or labels.starts_with_a_numbered_time(grid[top][j]):
        return False
    if labels.is_bare_heading(grid[top][j]):
        return True
    right = [row[j + 1 :] for row in grid[: top + 1] if _filled(row[j + 1 : j + 2])]
    blocks_follow = any(len(set(_filled(row))) < len(row) for row in right)
    numbers = [row[j] for row in grid[top:] if cells.is_number(row[j])]
    in_order = not numbers or cells.runs_one_way(cells.typed_numbers(numbers, None)[0])
    return blocks_follow and in_order and [grid[top][j]] != grid[top][j + 1 : j + 2]


def _time_column(grid: Grid) -> int:
    """The first that is filled in most rows of numbers, unless it holds row titles before X."""
    rows = [row for row in grid if has_numbers(row[1:])]
    for j in range(len(grid[0]) - 1 if rows else 0):
        if 2 * sum(row[j] is not None for row in rows) > len(rows):
            own = _filled([row[j] for row in rows])
            # A column that names each animal once is followed by their values, and not by X.
            animals = labels.name_animals(own) or any(labels.heads_animals(row[j]) for row in grid)
            titles = not has_numbers(own) and not (animals and len(set(own)) == len(own))
            return j + 1 if titles and _is_x(grid, j + 1) else j
    raise _no_numbers(grid)


def _first_column(grid: Grid) -> int:
    """The first that is filled in a row of numbers."""
    starts = [
        next(j for j, c in enumerate(row) if c is not None) for row in grid if has_numbers(row)
    ]
    if not starts:
        raise _no_numbers(grid)
    return min(starts)


def _heads_measurements(header: Sequence[Any], column: Sequence[Any]) -> bool:
    """Whether "Patients" or "Day" is a group's name, like those that follow it in its row."""
    if _texts(column) or not _texts(header[1:]):
        return False
    is_x = labels.scale_of_heading(header[0]) and cells.runs_one_way(_numbers(column))
    return not is_x and (not are_whole(column) or header[1] is None)


def _holds_titles(grid: Grid, j: int) -> bool:
    """Whether the first column has the rows' titles, in a layout that may go without."""
    numbered = [i for i, row in enumerate(grid) if has_numbers(row[j + 1 :])]
    if not numbered:
        return False
    column = [row[j] for row in grid]
    first = next((i for i, cell in enumerate(column) if cells.is_number(cell)), None)
    if first is None:
        return True
    headed = [row for row in grid[:first] if labels.is_bare_heading(row[j])]
    if headed and not _heads_measurements(headed[-1][j:], column[first:]):
        return True
    own = _filled([column[i] for i in numbered[1:]])
    if 2 * sum(not is_at_a_limit(text) for text in _texts(own)) > len(own):
        return True
    named = [row for row in grid[:first] if _filled(row[j + 1 :])]
    if named and all(row[j] is None for row in named):
        return True
    if len(numbers := [c for c in column if cells.is_number(c)]) > 2 and counts_up(numbers):
        doubt = Doubt.TITLES_AS_NUMBERS(
            where=f"Column {letter(j)}", cells=shown(numbers), remedy='head the column "ID"'
        )
        warn(doubt, DataWarning)
    return False


def _is_like_a_heading(cell: Any) -> bool:
    """By its first word. "Day of surgery" and "Rat A" are rows' titles all the same."""
    return bool(labels.scale_of_heading(cell)) or labels.may_head_subjects(cell)


def _count_on(title: Any, following: Any) -> bool:
    """Whether two titles are "Cell 1" and "Cell 2", or the like."""
    stems = {re.sub(r"\d+", "#", str(cell)) for cell in (title, following)}
    return title != following and len(stems) == 1


def _is_header(grid: Grid, i: int, side: int, later: Sequence[Any], rows: str | None) -> bool:
    """Whether a row with text before its numbers is one, although names stand above it."""
    cell, values = grid[i][side], grid[i][side + 1 :]
    if look_measured(values) and not has_numbers(later):
        return False
    if labels.is_bare_heading(cell) or len(_texts(values)) > sum(map(cells.is_number, values)):
        return not labels.starts_with_a_numbered_time(cell) and not _is_at_a_limit(grid[i], side)
    if labels.starts_with_a_numbered_time(cell):
        return False
    if later and _count_on(cell, later[0]):
        return False
    if counts_up(values):
        is_time = labels.starts_with_a_time(cell) and (rows or not has_numbers(later))
        return not (is_time or labels.name_groups([cell]))
    over_numbers = bool(later) and all(map(cells.is_number, later))
    if _is_like_a_heading(cell):
        if later and _is_like_a_heading(later[0]) and not labels.is_bare_heading(later[0]):
            return False
        names = i + 1 < len(grid) and names_blocks(values, grid[i + 1][side + 1 :])
        return over_numbers or (rows is None and (names or are_whole(values)))
    if over_numbers and rows is None and not labels.starts_with_a_time(cell):
        raise unclear(
            f"row {i + 1}, {cell!r}, may be a header or a time",
            'Call it "Time" if it is a header, or give rows="times" if it is a time.',
        )
    return False


def _first_titled_row(grid: Grid, side: int, rows: str | None) -> int:
    """Where the values start. Headers may hold numbers too, as doses or as ear tags."""
    numbered = [i for i, row in enumerate(grid) if row[side] is not None]
    numbered = [i for i in numbered if has_numbers(grid[i][side + 1 :])]
    top = next((i for i, row in enumerate(grid) if _filled(row[side + 1 :])), 0)
    titles = [grid[i][side] for i in numbered]
    for count, (i, cell) in enumerate(zip(numbered, titles, strict=True), 1):
        if not isinstance(cell, str) or _LIKE_A_LABEL.search(cell):
            return i
        if i == top and not labels.starts_with_a_numbered_time(cell):
            continue
        if not _is_header(grid, i, side, titles[count:], rows):
            return i
    raise _no_numbers(grid)


def _is_at_a_limit(row: Sequence[Any], side: int) -> bool:
    """Whether a row that looks like a header holds values such as "<LOD"."""
    texts = _texts(row[side + 1 :])
    is_title = row[side] is not None and not labels.is_bare_heading(row[side])
    if labels.scale_of_heading(row[side]) and not labels.starts_with_a_numbered_time(row[side]):
        return False
    return is_title and bool(texts) and all(map(is_at_a_limit, texts))


def _is_unmeasured(row: Sequence[Any], side: int) -> bool:
    """Whether a row that looks like a header is a time at which every value is missing."""
    return labels.starts_with_a_time(row[side]) and all(map(cells.is_missing, row[side + 1 :]))


def _titled_rows(grid: Grid, side: int, rows: str | None) -> range:
    first = _first_titled_row(grid, side, rows)
    while first and (  # rows before the first number
        cells.is_number(grid[first - 1][side])
        or _is_at_a_limit(grid[first - 1], side)
        or _is_unmeasured(grid[first - 1], side)
    ):
        first -= 1
    last = max(i for i, row in enumerate(grid) if has_numbers(row[side + 1 :]))
    while last + 1 < len(grid) and grid[last + 1][side] is not None:
        if not _filled(grid[last + 1][side + 1 :]):
            break
        last += 1  # a last row in which every value is text, such as "<LOD"
    return range(first, last + 1)


def _untitled_rows(grid: Grid, start: int, rows: str | None) -> range:
    """The values start at the first row of numbers that has a row of names above it."""
    part = [row[start:] for row in grid]
    filled = [i for i, row in enumerate(part) if _filled(row)]
    is_wide = max(len(_filled(row)) for row in part) > 1
    named = False
    for i, below in itertools.pairwise([*filled, filled[-1]]):
        row = part[i]
        if has_numbers(row) and i > filled[0]:
            numbers_subjects = rows == "replicates" and counts_up(row) and i < below
            if start and _count_on(grid[i][start - 1], grid[below][start - 1]):
                break
            may_be_names = rows != "replicates" or _texts(row) or names_blocks(row, part[below])
            if not numbers_subjects and (named or not is_wide or not may_be_names):
                break
        elif named and (texts := _texts(row)) and all(map(is_at_a_limit, texts)):
            break
        named = named or len(_filled(row)) > 1
    else:
        raise unclear("it has no row of names with numbers below it", "Add that row.")
    last = max(k for k in filled if has_numbers(part[k]))
    while last + 1 < len(part) and any(map(is_at_a_limit, _texts(part[last + 1]))):
        last += 1
    if gap := next((k for k in range(i, last) if not _filled(part[k])), None):
        warn(Doubt.GAP(row=gap + 1), DataWarning)
    return range(i, last + 1)


def _check_titles(grid: Grid, body: range, side: int, rows: str | None) -> None:
    """Remarks may follow the values, but no second table."""
    titles = [grid[i][side] for i in body]
    numeric = 2 * sum(map(cells.is_number, titles)) >= len(titles)
    are_times = rows is None and not labels.name_animals(
        [title for title in titles if not mentions_a_statistic(title)]
    )
    needs_titles = rows in (None, "times", "groups")
    for i, cell in zip(body, titles, strict=True):
        values = grid[i][side + 1 :]
        if are_times and mentions_a_statistic(cell):
            raise unclear(f"row {i + 1} is called {cell!r}", f"Remove it. {CHOICES}")
        if cell is None and needs_titles and not all(map(cells.is_missing, values)):
            remedy = f"{ONE_TABLE} {CHOICES}" if rows is None else "Give the row its title."
            missing = "group" if rows == "groups" else "time"
            raise unclear(f"row {i + 1} has {shown(values)} but no {missing}", remedy)
        is_odd = (are_times and "^" not in str(cell)) or labels.is_bare_heading(cell)
        if is_odd and numeric and i > body.start and _texts([cell]) and isinstance(cell, str):
            remedy = f'{ONE_TABLE} If it is a time, give rows="times".'
            raise unclear(f"row {i + 1} has {cell!r} where the others have a time", remedy)


def find(grid: Grid, rows: str | None) -> Body:
    """A sheet does not say whether its first column holds titles, so ``rows`` is needed here."""
    side = _time_column(grid) if rows in (None, "times") else _first_column(grid)
    if rows in (None, "times", "groups") or _holds_titles(grid, side):
        may_lack_titles = rows in ("replicates", "unrelated")
        body = _untitled_rows(grid, side + 1, rows) if may_lack_titles else None
        body = body or _titled_rows(grid, side, rows)
        _check_titles(grid, body, side, rows)
        return Body(body, side + 1, True)
    return Body(_untitled_rows(grid, side, rows), side, False)
