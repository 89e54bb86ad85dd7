"""Read the rows above a sheet's values: the blocks' names, the columns' titles, and statistics."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from ..frames.sheet_words import is_summary, mentions_a_statistic
from . import cells, summaries
from .complaints import CHOICES, letter, shown, unclear
from .grids import Grid


@dataclass(frozen=True)
class Names:
    blocks: dict[int, Any]  # by their first column
    columns: dict[int, Any]
    rows: set[int]  # the rows that name the blocks


def _starts(row: Sequence[Any], columns: Sequence[int]) -> dict[int, Any]:
    """Where each name starts. One that is repeated over its block counts once."""
    filled = (j for j in columns if row[j] is not None)
    firsts = (next(run) for _, run in itertools.groupby(filled, lambda j: cells.label(row[j])))
    return {j: row[j] for j in firsts}


def _joined(parts: Sequence[Any]) -> Any:
    return parts[0] if len(parts) == 1 else " ".join(map(cells.label, parts))


def _titles_columns(
    row: Sequence[Any], found: dict[int, dict[int, Any]], i: int, used: Sequence[int]
) -> bool:
    """Whether each column has its own title. Two that are alike may end and start a block."""
    above = found.get(i - 1, {})
    starts = found[i].keys() | (above.keys() if 1 < len(above) < len(found[i]) else ())
    return all(j in starts and row[j] is not None for j in used)


def names(headers: Grid, columns: range, used: Sequence[int]) -> Names:
    found = {i: own for i, row in enumerate(headers) if (own := _starts(row, columns))}
    if not found:
        raise unclear("no row above the values names the groups", f"Add that row. {CHOICES}")
    each_named = [i for i in found if _titles_columns(headers[i], found, i, used)]
    titles = {j: _joined([headers[i][j] for i in each_named]) for j in used} if each_named else {}
    rows = [i for i in found if i not in each_named]
    if not rows:
        empty = {j: title for j, title in found[each_named[0]].items() if j not in titles}
        return Names(dict(sorted((titles | empty).items())), {}, set(each_named))
    # A row with one name is a title or a unit, unless there is no other.
    *above, last = [i for i in rows if len(found[i]) > 1] or rows[:1]
    blocks, outer = found[last], found[above[-1]] if above else {}
    if min(blocks) > used[0]:
        seen = f"column {letter(used[0])} has values, but no group's name over it"
        raise unclear(seen, f"Put each name over the first column of its block. {CHOICES}")
    if len(outer) >= len(blocks):
        seen = f"both {shown(outer.values())} and {shown(blocks.values())} may be the groups"
        raise unclear(seen, "Keep one row of names.")
    if outer and set(outer) <= set(blocks) and min(outer) == min(blocks):
        starts = list(outer)
        blocks = {
            j: _joined([outer[starts[bisect.bisect(starts, j) - 1]], name])
            for j, name in blocks.items()
        }
        return Names(blocks, titles, {above[-1], last})
    return Names(blocks, titles, {last})


def _names_a_statistic(row: Sequence[Any], column: int, used: Collection[int]) -> bool:
    """A longer heading counts only over one column: "Mean arterial pressure" may be a title."""
    cell = row[column]
    alone = (column + 1 not in used or row[column + 1] not in (None, cell)) and (
        column == 0 or row[column - 1] != cell
    )
    return is_summary(cell) or (alone and mentions_a_statistic(cell))


def _is_named_after(headers: Grid, column: int, statistic: int) -> bool:
    """Whether a new name stands between a statistic's heading and the column, as high or higher."""
    last = max(i for i, row in enumerate(headers) if mentions_a_statistic(row[statistic]))
    return any(
        cell is not None for row in headers[: last + 1] for cell in row[statistic + 1 : column + 1]
    )


def measured_columns(headers: Grid, used: Sequence[int], rows: str | None) -> list[int]:
    """Leave out the columns that a header calls Mean, SD or the like."""
    lookup = set(used)
    marks = {j: row[j] for row in headers for j in used if _names_a_statistic(row, j, lookup)}
    if all(str(mark).lower() == "n" for mark in marks.values()) and len(marks) < 2:
        return list(used)  # one subject or group may be called N
    over_several = [
        (before, j)
        for before, j in itertools.pairwise(used)
        if before in marks and j not in marks and not _is_named_after(headers, j, before)
    ]
    if over_several and rows is None:
        before, j = over_several[0]
        raise unclear(
            f"column {letter(j)} has values, and stands under {marks[before]!r}",
            f"Remove it. If {marks[before]!r} is the name of a group, give rows=.",
        )
    if over_several or len(marks) == len(used) or rows not in (None, "times"):
        marks = summaries.statistics_among(dict.fromkeys(used) | marks)
    summaries.leave_out("Columns", {letter(j): mark for j, mark in marks.items()}, len(used))
    return [j for j in used if j not in marks]
