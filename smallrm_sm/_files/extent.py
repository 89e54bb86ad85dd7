"""Refuse rows and columns that hold something other than measurements."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from .._util.linalg import Array
from .._util.messages import listing
from ..exceptions import DataError
from . import cells, words
from .ranges import letter
from .table import OWN_VALUES, Table

#: What is seen, and in which rows and columns of the table.
Strangers = Iterator[tuple[str, Sequence[int], Sequence[int]]]


def _titled(table: Table, rows: str) -> Strangers:
    """Those whose titles say that they are statistics, codes or another table's header."""
    over = [(table.blocks[column.block].title, column.title) for column in table.columns]
    if found := words.statistics_among([*table.down.values(), *itertools.chain(*over)]):
        down = [i for i, title in table.down.items() if title in found]
        across = [j for j, titles in enumerate(over) if found.intersection(titles)]
        yield f"{listing(sorted(found), 4)} are statistics", down, across
    for i, title in table.down.items():  # "Day" may stand above "Night"
        if words.is_heading(title) and (i or title.lower() != "day"):
            yield f"the row {title!r} is a header", range(i, len(table.y) if i else 1), ()
    for block, own in table.members.items():
        title = table.blocks[block].title
        is_odd = rows in ("times", "replicates") and words.is_heading(title)
        if len(own) == 1 and (is_odd or words.is_a(words.CODE, title)):
            yield f"the column {title!r} holds no measurements", (), own


def _first_mean(y: Array) -> int | None:
    """The first of the last columns that is, to rounding, the mean of those before it."""
    for j in range(max(2, y.shape[1] - 4), y.shape[1]):
        known = np.isfinite(y[:, j]) & (np.isfinite(y[:, :j]).sum(1) > 1)
        last, before = y[known, j], y[known, :j]
        rounding = 0.501 * 0.1 ** next((d for d in range(6) if (last.round(d) == last).all()), 6)
        # Roughly how often a subject would lie so near the others' mean, every time.
        chance = np.prod(rounding / np.maximum(np.nanstd(before, axis=1), rounding))
        if chance < 1e-5 and (np.abs(np.nanmean(before, axis=1) - last) <= rounding).all():
            return j
    return None


def _starts_with_codes(y: Array) -> bool:
    """Whether the first column counts 1, 2, 3, or alone has whole numbers that all differ."""
    first, are_whole = y[:, 0].tolist(), (np.nan_to_num(y) % 1 == 0).all(0)
    is_alone = are_whole[0] and not are_whole[1:].any() and len(set(first)) == len(first)
    return len(first) > 2 and (cells.counts_up(first) or is_alone)


def _odd_columns(table: Table, rows: str, is_ragged: bool) -> Strangers:
    y = table.y[list(table.down)]
    times = np.array([cells.number(title, table.mark) for title in table.down.values()], float)
    for block, own in table.members.items():
        name, last = table.name_of(block), y[:, own[-1]]
        if (k := _first_mean(y[:, own])) is not None:
            yield f"column {k + 1} of {name!r} is the mean of those before it", (), own[k:]
        elif len(own) == 3 and len(y) > 1 and (last == last[0].round()).all() and last[0] > 1:
            yield f"{name!r} may be a mean, an error and n", (), own
        elif len(own) == 1 and rows == "times" and not table.has_single_columns:
            yield f"{name!r} has only one column", (), own
        elif rows == "unrelated" and own == [0] and words.is_heading(name) and not any(last % 1):
            yield f"{name!r} may head the rows' titles", (), own
        elif again := [j for j in own if len(y) > 2 and np.array_equal(y[:, j], times)]:
            yield f"a column of {name!r} repeats the times", (), again
    # No name ends the last block. Between commas, a decimal comma splits its number in two.
    widest = max((block.width for block in table.blocks[:-1]), default=len(own))
    past = [j for j in own if table.columns[j].place >= widest]
    if past and (is_ragged or table.columns[-1].place >= len(own)):
        yield f"{name!r} runs on past a gap, or past the header's last comma", (), past
    if rows in ("subjects", "unrelated") and table.has_single_columns:
        timed = [words.is_time(title) or cells.is_number(title) for title in table.across]
        if rows == "subjects" and sum(map(words.is_time, table.across)) > 1 and not all(timed):
            odd = [j for j, is_time in enumerate(timed) if not is_time]
            yield f"{table.across[odd[0]]!r} is no time, as others are", (), odd
        elif not timed[0] and _starts_with_codes(y):
            yield f"{table.across[0]!r} may number the subjects", (), [0]


def _odd_rows(table: Table, rows: str) -> Strangers:
    used, titles, numbers = list(table.down), table.row_titles, table.row_numbers
    gaps = (b for a, b in itertools.pairwise(used) if numbers[b] > numbers[a] + 1 and not titles[b])
    empty = [i for i in range(used[-1]) if i not in table.down and cells.is_text(titles[i])]
    if empty := [i for i in empty if not words.is_a(words.ANIMAL, titles[i])]:
        yield f"the row {titles[empty[0]]!r} has no values, and may name a group", empty, ()
    if (k := _first_mean(table.y[used].T)) is not None:
        yield f"row {numbers[used[k]] + 1} is the mean of those above it", used[k:], ()
    elif gap := next(gaps, None):
        yield f"row {numbers[gap] + 1} stands below an empty row", used[used.index(gap) :], ()
    elif 0 < len(bare := [i for i in used if titles[i] is None]) < len(used):
        yield f"row {numbers[bare[0]] + 1} has no title, as others have", bare, ()
    if rows == "replicates" and not titles[used[0]] and _starts_with_codes(table.y[used].T):
        yield f"row {numbers[used[0]] + 1} may number the subjects", used[:1], ()


def check(table: Table, rows: str) -> None:
    """What only may be a stranger counts as measured, if it lies in a range that was given."""
    found, grid, keep = list(_titled(table, rows)), table.grid, ""
    if grid and not grid.range.is_given:
        keep = "" if found else f" If all are measurements, give {grid.range.without()}."
        found += _odd_columns(table, rows, grid.is_ragged)
        found += _odd_rows(table, rows) if rows != "times" else ()
    if not found:
        return
    down = {table.row_numbers[i] for _, own, _ in found for i in own}
    across = {table.columns[j].number for _, _, own in found for j in own}
    rest = f"give {grid.range.without(down, across)}" if grid else "remove it in Prism"
    is_all = len({j for _, _, own in found for j in own}) == len(table.columns)
    remedy = OWN_VALUES if is_all else f"To leave that out, {rest}."
    raise DataError(f"In this table, {'; '.join(s for s, _, _ in found[:4])}. {remedy}{keep}")


def check_no_text(table: Table) -> None:
    places = np.argwhere(table.filled & np.isnan(table.y)).tolist()
    found = ((table.columns[j].cells[i], table.columns[j].number, i) for i, j in places)
    if seen := [
        f"{c} ({letter(j)}{table.row_numbers[i] + 1})" for c, j, i in found if not cells.is_limit(c)
    ]:
        raise DataError(
            f"The table holds text where numbers with the decimal mark {table.mark!r} are needed: "
            f"{listing(seen, 3)}. Mend or empty those cells, or pick the table with cells=. "
            + (OWN_VALUES if "\u00b1" in seen[0] else "If a column names groups, use read_sheet.")
        )
