"""Refuse rows and columns that hold something other than measurements."""

import itertools
from collections import Counter
from collections.abc import Container, Iterator, Sequence

import numpy as np

from .._data.frames.sheet_words import is_at_a_limit, mentions_a_statistic
from .._util.linalg import Array
from .._util.messages import listing
from ..exceptions import DataError
from . import cells
from .grid import SHORT, Grid, letter
from .table import OWN_VALUES, Table

#: What is seen, and in which rows and columns of the table.
Strangers = Iterator[tuple[str, Sequence[int], Sequence[int]]]


def _titled(table: Table, rows: str) -> Strangers:
    """Those whose titles say that they are statistics, codes or another table's header."""
    over = [(table.blocks[column.block].title, column.title) for column in table.columns]
    if found := cells.statistics_among([*table.down.values(), *itertools.chain(*over)]):
        down = [i for i, title in table.down.items() if title in found]
        across = [j for j, titles in enumerate(over) if found.intersection(titles)]
        yield f"{listing(sorted(found, key=str), 4)} are statistics", down, across
    for i, title in table.down.items():  # "Day" may stand above "Night"
        if cells.is_heading(title) and (i or str(title).lower() != "day"):
            yield f"the row {title!r} is a header", range(i, len(table.y) if i else 1), ()
    for block, own in table.members.items():
        title = table.blocks[block].title
        is_odd = rows in ("times", "replicates") and cells.is_heading(title)
        if len(own) == 1 and (is_odd or cells.is_a(cells.CODE, title)):
            yield f"the column {title!r} holds no measurements", (), own


def _rounding(y: Array) -> Array:
    """Half of the coarsest step in which a cell's row, or its column, is written."""
    steps = np.array([5, 1, 0.5, 0.1, 0.01, 1e-3, 1e-4, 1e-5, 1e-6])
    is_finer = np.array([np.abs(y / step - (y / step).round()) > 1e-6 for step in steps[:-1]])
    return 0.501 * steps[np.minimum(is_finer.any(2).sum(0)[:, None], is_finer.any(1).sum(0))]


def _sums(y: Array) -> Array:
    """(3, rows + 1, columns) The count, sum and sum of squares above each row, about the top."""
    off = y - np.fmax.reduce(y)
    return np.pad(np.nan_to_num([np.isfinite(y), off, off**2]).cumsum(1), [(0, 0), (1, 0), (0, 0)])


@np.errstate(all="ignore")
def _matches(y: Array, rounding: Array, sums: Array, doubt: float) -> Array:
    """The rows that are the mean, SD or SEM of the values that ``sums`` has for each.

    ``doubt`` bounds the rough chance that a measured row would match as closely in every column.
    """
    n, total, squares = sums
    mean, scatter = np.fmax.reduce(y) + total / n, squares - total**2 / n
    sd = np.sqrt(np.where(scatter > 1e-10 * squares, scatter, 0) / (n - 1))
    known = np.isfinite(y) & (n > 1) & ~((sd == 0) & np.isclose(y, mean))  # as a group's dose is
    found = np.zeros(len(y), bool)
    for value in (mean, sd, sd / np.sqrt(n)):
        gap, spread = np.abs(y - value) - 1e-12 * np.abs(y), np.minimum(sd, np.abs(value))
        chance = np.prod(rounding / np.maximum(spread, rounding), 1, where=known)
        is_exact = (gap <= spread / 200).all(1, where=known) & ((known & (spread > 0)).sum(1) > 2)
        is_rounded = (gap <= rounding).all(1, where=known) & (chance < 1e-5)
        found |= (is_exact | is_rounded) & (chance <= doubt)
    return np.flatnonzero(found)


def _derived(y: Array, doubt: float, among: Container[int] | None = None) -> range:
    """The rows from one ``among`` them that sums up all the rest, or all those on one side."""
    sums, rounding = _sums(y), _rounding(y)
    above, below = sums[:, :-1], sums[:, -1:] - sums[:, 1:]
    for side, others in enumerate([above + below, above, below]):
        for i in _matches(y, rounding, others, doubt):
            if among is None or i in among:
                return (range(i, i + 1), range(i, len(y)), range(i + 1))[side]
    return range(0)


def summaries(y: Array, gaps: Sequence[int], among: Container[int] | None) -> list[int]:
    """The rows that sum up a run of rows above them, and those that ``_derived`` finds.

    Each one found is taken out and the search repeated, which finds an SD below its mean. The
    more runs are tried, the less chance is allowed to each.
    """
    found, doubt = set[int](), min(1e-5, 1e-3 / len(y))
    for _ in range(30):
        kept = np.delete(np.arange(len(y)), [*found])
        own, place = y[kept], np.arange(len(kept))
        sums, rounding = _sums(own), _rounding(own)
        edges = kept.searchsorted(sorted({0, *gaps, *found}))
        ends = [(place - skipped).clip(0) for skipped in range(3)]  # a row "n" may come between
        runs = [(edges[edges.searchsorted((e - 2).clip(0), "right") - 1], e, doubt) for e in ends]
        runs += [(0 * end, end, doubt) for end in ends]
        lengths = range(2, min(len(kept), 31) if y.size <= 100_000 else 0)
        runs += [((place - length).clip(0), place, doubt / 1000) for length in lengths]
        new = [_matches(own, rounding, sums[:, b] - sums[:, a], bound) for a, b, bound in runs]
        if not any(map(len, new)):
            break
        found.update(kept[np.concatenate(new)].tolist())
    rest = _derived(y, 1e-5, among)  # it runs to the end, so no other group may follow
    return sorted(found.union(rest) if max(found, default=0) < rest.start + 4 else found)


def _computed(table: Table, rows: str, doubt: float) -> Strangers:
    is_one_group = rows == "times" and table.has_single_columns
    for own in [[*range(len(table.columns))]] if is_one_group else table.members.values():
        if len(own) > 2 and (found := _derived(table.y[:, own].T, doubt)):
            where = f"column {listing(k + 1 for k in found)} of "
            name = "the table" if is_one_group else repr(table.name_of(table.columns[own[0]].block))
            yield f"{where}{name} is the mean, SD or SEM of others", (), [own[k] for k in found]


def _odd_titles(table: Table) -> Strangers:
    """Among the names of subjects, a title that comes again, or is "%" or "Mean WT"."""
    for own in table.members.values():
        titles = Counter(table.columns[j].title for j in own)
        odd = {t for t in titles if "%" in str(t) or mentions_a_statistic(t)}
        twice = {t for t in titles if t and titles[t] > 1}
        for found, fault in ((odd, "are not titled as subjects"), (twice, "share their title")):
            if 0 < len(found) < len(titles):
                columns = [j for j in own if table.columns[j].title in found]
                names = cells.shown(t for t in titles if t in found)
                yield f"the columns {names} {fault}", (), columns


def _starts_with_codes(y: Array) -> bool:
    """Whether the first column counts 1, 2, 3, or alone has whole numbers that all differ."""
    first, are_whole = y[:, 0].tolist(), (np.nan_to_num(y) % 1 == 0).all(0)
    is_alone = are_whole[0] and not are_whole[1:].any() and len(set(first)) == len(first)
    return len(first) > 2 and (cells.counts_up(first) or is_alone)


def _odd_columns(table: Table, rows: str, grid: Grid) -> Strangers:
    y = table.y[list(table.down)]
    times = np.array([cells.number(title, table.mark) for title in table.down.values()], float)
    for block, own in table.members.items():
        name, last = table.name_of(block), y[:, own[-1]]
        if len(own) == 3 and len(y) > 1 and (last == last[0].round()).all() and last[0] > 1:
            yield f"{name!r} may be a mean, an error and n", (), own
        elif len(own) == 1 and rows == "times" and not table.has_single_columns:
            yield f"{name!r} has only one column", (), own
        elif rows == "unrelated" and own == [0] and cells.is_heading(name) and not any(last % 1):
            yield f"{name!r} may head the rows' titles", (), own
        elif again := [j for j in own if len(y) > 2 and np.array_equal(y[:, j], times)]:
            yield f"a column of {name!r} repeats the times", (), again
    # No name ends the last block. Only among blocks of one width, as Prism's are, may it have a
    # gap. Between commas, a decimal comma splits its number in two.
    widths = {block.width for block in table.blocks[:-1]} or {len(own)}
    past = [j for k, j in enumerate(own) if table.columns[j].place > k and len(widths) > 1]
    past = past or [j for j in own if table.columns[j].place >= max(widths)]
    is_ragged = grid.has_commas and any(1 < n < len(grid.rows[0]) for n in grid.lengths.values())
    if past and (is_ragged or table.columns[-1].place >= len(own)):
        yield f"{name!r} runs on past a gap, or past the header's last comma", (), past
    if rows in ("subjects", "unrelated") and table.has_single_columns:
        timed = [cells.is_time(title) or cells.is_number(title) for title in table.across]
        if rows == "subjects" and sum(map(cells.is_time, table.across)) > 1 and not all(timed):
            odd = [j for j, is_time in enumerate(timed) if not is_time]
            yield f"{table.across[odd[0]]!r} is no time, as others are", (), odd
        elif not timed[0] and _starts_with_codes(y):
            yield f"{table.across[0]!r} may number the subjects", (), [0]


def _odd_rows(table: Table, rows: str, grid: Grid) -> Strangers:
    used, titles, numbers = list(table.down), table.row_titles, table.row_numbers
    gaps = [k for k in range(1, len(used)) if numbers[used[k]] > numbers[used[k - 1]] + 1]
    over = [table.blocks[c.block].title if c.title is None else c.title for c in table.columns]
    header = [cells.number(title, table.mark) for title in over]
    if again := [k for k in gaps if table.y[used[k]].tolist() == header]:
        yield f"row {numbers[used[again[0]]] + 1} repeats the header", used[again[0] :], ()
    among = {*gaps, len(used) - 1} if rows == "times" else None  # a course may be a straight line
    if found := [used[k] for k in summaries(table.y[used], gaps, among)]:
        yield f"row {numbers[found[0]] + 1} is the mean, SD or SEM of others", found, ()
    if short := grid.short_rows(numbers):
        yield f"row {numbers[short[0]] + 1} {SHORT}", short, ()
    if found or rows == "times":
        return
    empty = [i for i in range(used[-1]) if i not in table.down and cells.is_text(titles[i])]
    if empty := [i for i in empty if not cells.is_a(cells.ANIMAL, titles[i])]:
        yield f"the row {titles[empty[0]]!r} has no values, and may name a group", empty, ()
    if gap := next((k for k in gaps if not titles[used[k]]), None):
        yield f"row {numbers[used[gap]] + 1} stands below an empty row", used[gap:], ()
    elif 0 < len(bare := [i for i in used if titles[i] is None]) < len(used):
        yield f"row {numbers[bare[0]] + 1} has no title, as others have", bare, ()
    if rows == "replicates" and not titles[used[0]] and _starts_with_codes(table.y[used].T):
        yield f"row {numbers[used[0]] + 1} may number the subjects", used[:1], ()


def check(table: Table, rows: str) -> None:
    """What only may be a stranger counts as measured, if it lies in a range that was given."""
    for i, j in np.argwhere(table.filled & np.isnan(table.y)).tolist():
        if not is_at_a_limit(text := str(table.columns[j].cells[i])):
            raise DataError(
                f"{text} ({letter(table.columns[j].number)}{table.row_numbers[i] + 1}) is no "
                f"number with the decimal mark {table.mark!r}. Mend it, or give cells=. "
                + (OWN_VALUES if "\u00b1" in text else "If a column names groups, use read_sheet.")
            )
    found = [*_titled(table, rows)] or [*_computed(table, rows, 1e-3)]
    grid = table.grid
    keep = f" If all are measurements, give {grid.range.without()}." if grid and not found else ""
    if not (grid and grid.range.is_given):
        found = found or [*_computed(table, rows, 1)]
        found += _odd_titles(table)
    if grid and not grid.range.is_given:
        found += [*_odd_columns(table, rows, grid), *_odd_rows(table, rows, grid)]
    if not found:
        return
    down = {table.row_numbers[i] for _, own, _ in found for i in own}
    across = {table.columns[j].number for _, _, own in found for j in own}
    rest = f"give {grid.range.without(down, across)}" if grid else "remove it in Prism"
    is_all = len({j for _, _, own in found for j in own}) == len(table.columns)
    remedy = OWN_VALUES if is_all else f"To leave that out, {rest}."
    raise DataError(f"In this table, {'; '.join(s for s, _, _ in found[:4])}. {remedy}{keep}")
