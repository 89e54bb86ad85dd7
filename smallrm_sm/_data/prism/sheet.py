"""Find Prism's layout in a sheet: the times, the row of groups, and their blocks of columns."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._util.messages import listing
from ...exceptions import DataError
from ..frames.sheet_words import is_at_a_limit, mentions_a_statistic
from . import cells, summaries
from .complaints import letter, shown, unclear
from .grids import Grid
from .table import Block, Table

_TIME_HEADING = re.compile(
    r"\W*(x|t|time|time ?points?|days?|weeks?|months?|hours?|h|min|minutes?|seconds?|dates?|age|"
    r"visit|dose|conc|concentration|log)(?![a-z])(?!\W*\d+\W*$)",
    re.IGNORECASE,
)
_SUBJECT_HEADING = re.compile(
    r"\W*(id|mouse|mice|rat|animal|subject|patient|donor|sample|replicate)s?(?![a-z])\D*$",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"(.*?[^\d.,])\d+\)?")
_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]* ?(%|[^\W\d]{1,4}(/\w+)?)")
_FIRST_VISIT = re.compile(r"base|basal|bl\b|pre|before|start|control|vehicle", re.IGNORECASE)
_ONE_TABLE = "Cut out one table, as in read_prism(pd.read_excel(file, header=None).iloc[2:9, :12])."
_ROWS_ARE_SUBJECTS = "If each row is a subject, use wide_to_long."


def _is_heading(cell: Any, pattern: re.Pattern[str] = _TIME_HEADING) -> bool:
    return isinstance(cell, str) and pattern.match(cell) is not None


def _has_numbers(row: Sequence[Any]) -> bool:
    return any(map(cells.is_number, row))


def _no_numbers(grid: Grid) -> DataError:
    with_units = [cell for row in grid for cell in row[1:] if _WITH_UNIT.fullmatch(str(cell))]
    remedy = f"Take the unit out of cells such as {with_units[-1]!r}." if with_units else ""
    return unclear("it has no rows of numbers that begin with a time", remedy)


def _time_column(grid: Grid) -> int:
    """The first that is filled in most rows of numbers, unless it holds row titles before X."""
    rows = [row for row in grid if _has_numbers(row[1:])]
    for j in range(len(grid[0]) - 1 if rows else 0):
        if 2 * sum(row[j] is not None for row in rows) > len(rows):
            titles = not _has_numbers([row[j] for row in rows])
            return j + 1 if titles and any(_is_heading(row[j + 1]) for row in grid) else j
    raise _no_numbers(grid)


def _counts_up(row: Sequence[Any]) -> bool:
    """Whether the cells number the subjects: 1, 2, 3, which may restart."""
    texts = [cells.label(cell) for cell in row if cell is not None]
    if len(texts) < 2 or not all(text.isdecimal() for text in texts) or set(texts) == {"1"}:
        return False
    return all(int(b) in (1, int(a) + 1) for a, b in itertools.pairwise(["0", *texts]))


def _first_row(grid: Grid, time: int) -> int:
    """Where the values start. Headers may hold numbers too, as doses or as ear tags."""
    rows = [i for i, row in enumerate(grid) if row[time] is not None]
    rows = [i for i in rows if _has_numbers(grid[i][time + 1 :])]
    for i in rows:
        cell, values = grid[i][time], grid[i][time + 1 :]
        if not isinstance(cell, str) or re.search(r"^\W*\d|\d\W*$", cell):
            return i
        if _is_heading(cell) or _is_heading(cell, _SUBJECT_HEADING) or _counts_up(values):
            continue
        headed = any(item is not None for row in grid[:i] for item in row[time + 1 :])
        if not headed or 2 * sum(map(cells.is_number, values)) < len(values) - values.count(None):
            continue
        later = [grid[k][time] for k in rows if k > i]
        if later and all(map(cells.is_number, later)) and not _FIRST_VISIT.match(cell):
            raise unclear(
                f"row {i + 1}, {cell!r}, may be a header or a time",
                'Call it "Time" if it is a header, or give it a number.',
            )
        return i
    raise _no_numbers(grid)


def _is_visit_at_a_limit(row: Sequence[Any], time: int) -> bool:
    """Whether a row that looks like a header holds values such as "<LOD"."""
    texts = [c for c in row[time + 1 :] if not cells.is_missing(c) and not cells.is_number(c)]
    is_time = row[time] is not None and not _is_heading(row[time])
    return is_time and bool(texts) and all(is_at_a_limit(str(text)) for text in texts)


def _body(grid: Grid, time: int) -> range:
    """The rows of values. Remarks may follow them, but no second table."""
    first = _first_row(grid, time)
    while first and (  # times before the first number
        cells.is_number(grid[first - 1][time]) or _is_visit_at_a_limit(grid[first - 1], time)
    ):
        first -= 1
    last = max(i for i, row in enumerate(grid) if _has_numbers(row[time + 1 :]))
    while last + 1 < len(grid) and grid[last + 1][time] is not None:
        if all(cell is None for cell in grid[last + 1][time + 1 :]):
            break
        last += 1  # a last time at which every value is text, such as "<LOD"
    numeric = 2 * sum(cells.is_number(row[time]) for row in grid[first : last + 1]) > last - first
    for i in range(first, last + 1):
        cell, values = grid[i][time], grid[i][time + 1 :]
        if mentions_a_statistic(cell):
            raise unclear(f"row {i + 1} is called {cell!r}", f"Remove it. {_ROWS_ARE_SUBJECTS}")
        if cell is None and not all(map(cells.is_missing, values)):
            raise unclear(f"row {i + 1} has {shown(values)} but no time", _ONE_TABLE)
        if isinstance(cell, str) and numeric and i > first and not cells.is_number(cell):
            raise unclear(f"row {i + 1} has {cell!r} where the others have a time", _ONE_TABLE)
    return range(first, last + 1)


def _starts(row: Sequence[Any], columns: Sequence[int]) -> dict[int, str]:
    """Where each name starts. One that is repeated over its block counts once."""
    found: dict[int, str] = {}
    for j in columns:
        if row[j] is not None and [cells.label(row[j])] != [*found.values()][-1:]:
            found[j] = cells.label(row[j])
    return found


def _groups(headers: Grid, columns: range, used: Sequence[int]) -> dict[int, str]:
    """The name of each block, by its first column."""
    rows = [found for row in headers if (found := _starts(row, columns))]
    if not rows:
        raise unclear("no row above the values names the groups")
    each_named = [row for row in rows if set(used) <= set(row)]
    rows = [row for row in rows if row not in each_named]
    if not rows:
        raise unclear(
            f"each column has a name of its own, {listing(each_named[-1].values(), 4)}, and no row "
            "names their groups",
            f"Add that row above them. {_ROWS_ARE_SUBJECTS}",
        )
    # A row with one name is a title or a unit, unless there is no other.
    *above, names = [row for row in rows if len(row) > 1] or rows[:1]
    if min(names) > used[0]:
        raise unclear(f"column {letter(used[0])} has values, but no group's name over it")
    if above and len(above[-1]) >= len(names):
        raise unclear(
            f"both {listing(above[-1].values(), 4)} and {listing(names.values(), 4)} may be the "
            "groups",
            "Keep one row of names.",
        )
    if above and set(above[-1]) <= set(names) and min(above[-1]) == min(names):
        outer = above[-1]
        names = {j: f"{outer[max(k for k in outer if k <= j)]} {name}" for j, name in names.items()}
    return names


def _check_times(times: list[Any], heading: Sequence[Any], decimal: str) -> None:
    """Without a heading that says time, the first column may be a subject's or a group's."""
    given = [cell for cell in times if cell is not None]
    if any(map(_is_heading, heading)):
        return
    if heading and _is_heading(heading[-1], _SUBJECT_HEADING) and len(heading) == 1:
        raise unclear(f"the first column is headed {heading[-1]!r}", _ROWS_ARE_SUBJECTS)
    if all(map(cells.is_number, given)):
        steps = np.diff([cells.number(cell, decimal) for cell in given])
        if not ((steps >= 0).all() or (steps <= 0).all()):
            raise unclear(
                f"the first column, {shown(given)}, is in no order, and may not be times",
                'If it is, head it "Time".',
            )


def _check_not_transposed(times: list[Any], headers: Grid, time: int, used: Sequence[int]) -> None:
    """Text in the first column may name subjects, with the times along a row."""
    labels = [cell for cell in times if isinstance(cell, str) and not cells.is_number(cell)]
    if not labels:
        return
    stems = Counter(found[1] for label in labels if (found := _NUMBERED.fullmatch(label)))
    numbered = [stem for stem, count in stems.items() if count > 1 and not _is_heading(stem)]
    if len(numbered) > 1 or any(_is_heading(stem, _SUBJECT_HEADING) for stem in stems):
        raise unclear(f"the rows, {shown(labels)}, look like subjects", _ROWS_ARE_SUBJECTS)
    for row in headers:
        names = [row[j] for j in used]
        if None in names or len(set(names)) < len(names) or _counts_up(names):
            continue
        headed = any(map(_is_heading, row[: time + 1])) and all(map(cells.is_number, names))
        if headed or all(_is_heading(re.sub(r"[\d.,]+", "", str(name))) for name in names):
            raise unclear(f"the columns, {shown(names)}, look like times", _ROWS_ARE_SUBJECTS)


def read(grid: Grid) -> Table:
    if not grid:
        raise DataError("The sheet is empty.")
    time = _time_column(grid)
    body = _body(grid, time)
    headers, rows = grid[: body.start], grid[body.start : body.stop]
    columns = range(time + 1, len(grid[0]))
    if len(rows) < 2:
        raise unclear(f"row {body.start + 1} is the only one with a time and values")
    last = max(j for j in columns if _has_numbers([row[j] for row in rows]))
    used = [j for j in columns if not all(cells.is_missing(row[j]) for row in rows)]
    # Columns of remarks may follow the last subject.
    used = [j for j in used if j <= last or any(is_at_a_limit(str(row[j])) for row in rows)]
    columns = range(time + 1, used[-1] + 1)
    for row, j in itertools.product(headers, used[1:]):
        if _is_heading(row[j]) and row[j] in [other[time] for other in headers]:
            raise unclear(f"column {letter(j)} is a second column of {row[j]!r}", _ONE_TABLE)
    times = [row[time] for row in rows]
    decimal = cells.decimal_mark([row[j] for row in rows for j in used], times)
    _check_not_transposed(times, headers, time, used)
    kept = summaries.subject_columns(headers, used)
    names = _groups(headers, columns, used)
    _check_times(times, [row[time] for row in headers[-2:] if row[time] is not None], decimal)
    blocks = []
    for (start, name), stop in zip(names.items(), [*list(names)[1:], columns.stop], strict=True):
        own = {j: [row[j] for row in rows] for j in kept if start <= j < stop}
        for count, (j, column) in enumerate(own.items()):
            if count > 1 and summaries.is_mean_of(column, [*own.values()][:count], decimal):
                raise unclear(f"column {letter(j)} is the mean of those before it", "Remove it.")
        if own:
            blocks.append(Block(name, [*own.values()]))
    summaries.check_not_summaries(blocks, decimal)
    summaries.warn_of_odd_columns(blocks, times)
    return Table(times, blocks, decimal)
