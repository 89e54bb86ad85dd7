"""A sheet in Prism's layout as a table: where its values start, and what titles them."""

import bisect
import itertools
from collections.abc import Sequence

from ..exceptions import DataError
from . import cells
from .grid import Grid, Row, letter
from .table import Block, Column, Table

Names = dict[int, object]  # by the column in which each starts


def _unstarred(cell: object) -> object:
    """Prism marks an excluded value or date with a star. Other titles keep theirs."""
    if not isinstance(cell, str) or (bare := cell.strip("* ")) == cell:
        return cell
    is_timed = cells.is_time(bare) and not cells.is_a(cells.TIME, bare)
    return cells.Excluded(bare) if cells.is_number(bare) or is_timed else cell


def _has_titles(lines: Sequence[Row], columns: Sequence[int], rows: str | None) -> bool:
    """Whether the first column holds titles. ``lines`` start at the first with several cells."""
    first, *others = columns
    if rows in (None, "times", "groups") or lines[0][first] is None:
        return True
    own = cells.filled(r[first] for r in lines[1:] if any(cells.is_number(r[j]) for j in others))
    is_headed = rows == "subjects" and any(cells.is_heading(line[first]) for line in lines)
    return 2 * sum(map(cells.is_text, own)) > len(own) or (is_headed and cells.are_whole(own))


def _is_header(own: Row, titles: Row, n_names: int, has_side: bool) -> bool | None:
    """Whether a row is one, or None if nothing tells. Doses, times and codes are numbers too.

    ``titles`` are those of this row and the next. ``n_names`` is the most cells in a row above.
    """
    title, is_full = titles[0], None not in own
    is_corner = has_side and (title is None or cells.is_heading(title))
    is_own = cells.is_number(title) or cells.is_time(title) or cells.is_a(cells.ANIMAL, title)
    if any(map(cells.is_text, own)):
        has_digits = all(str(cell)[0].isdigit() for cell in cells.filled(own))
        has_values = any(map(cells.is_number, own)) or (has_side and has_digits)
        return not n_names or is_corner or not (is_own or has_values)
    if is_own or (n_names > 1 and not is_corner):
        return False
    if not n_names:
        if is_corner or not cells.rise(own) or any(map(str.isdigit, str(title))):
            return is_corner
        return not is_full or cells.label(own[0]) == "0" or (False if has_side else None)
    if title is None:
        return (is_corner and (n_names == 1 or cells.counts_up(own))) or None
    are_names = n_names == 1 or not is_full or cells.counts_up(own)
    is_day = n_names > 1 and not any(map(str.isdigit, str(titles[-1])))  # above "Night"
    return cells.is_a(cells.OVER_CODES, title) or (is_corner and are_names and not is_day) or None


def _first_values(grid: Grid, lines: Sequence[Row], side: int | None, used: Sequence[int]) -> int:
    n_names, titles = 0, [None if side is None else line[side] for line in lines]
    for i, line in enumerate(lines):
        if not cells.filled(own := [line[j] for j in used]):
            continue
        is_header = _is_header(own, titles[i : i + 2], n_names, side is not None)
        if is_header is None and not grid.range.is_given:
            titled = grid.range.without([grid.numbers[i]] if n_names > 1 else grid.numbers[:i])
            measured = f"give {grid.range.without()}" if n_names else "put a row of names above it"
            raise DataError(
                f"Row {grid.numbers[i] + 1} holds {cells.shown(own)}, which may be titles or "
                f"measurements. If they are titles, give {titled}. If not, {measured}."
            )
        if is_header is False or (is_header is None and n_names):
            # Rows with a title and no values may stand before it.
            while i and titles[i - 1] is not None and len(grid.picked(lines[i - 1])) == 1:
                if cells.is_heading(titles[i - 1]):
                    break
                i -= 1
            return i
        n_names = max(n_names, len(cells.filled([titles[i], *own])))
    raise DataError("No row of names has bare numbers below it. For long data, use read_sheet.")


def _joined(*parts: object) -> object:
    return parts[0] if len(parts) == 1 else " ".join(map(cells.label, parts))


def _nested(outer: Names, inner: Names) -> Names:
    if not outer.keys() < inner.keys() or min(outer) != min(inner):
        both = " and ".join(cells.shown(names.values()) for names in (outer, inner))
        raise DataError(f"Both {both} may name the blocks. Pick one row of names with cells=.")
    starts = list(outer)
    return {j: _joined(outer[starts[bisect.bisect(starts, j) - 1]], inner[j]) for j in inner}


def _check_covered(grid: Grid, i: int, names: Names, used: Sequence[int]) -> None:
    """A name in row ``i`` reaches to the next one, or to the edge of a merged cell."""
    starts = sorted({0, *names, *(j for row, j in grid.edges if row == grid.numbers[i])})
    if bare := [j for j in used if starts[bisect.bisect(starts, j) - 1] not in names]:
        rest = grid.range.without(columns=bare) if len(bare) < len(used) else "another cells="
        raise DataError(
            f"Column {letter(bare[0])} has values, but no name over it. Put each name over the "
            "first column of its block, and within cells=. A merged name covers only its own "
            f'columns. Start a row of times with "Time". To leave columns out, give {rest}.'
        )


def _headers(grid: Grid, head: Sequence[Row], left: int, used: list[int]) -> tuple[Names, Names]:
    """The names of the blocks, and the titles of the columns."""
    own: list[Names] = []  # the rows that give each column a title
    shared: list[tuple[int, Names]] = []  # those whose names stand over several columns
    lone: list[tuple[int, Names]] = []  # a caption, a unit, or the name of the only block
    for i, row in enumerate(head):
        names = {j: cell for j, cell in enumerate(row) if j >= left and cell is not None}
        starts = {j: name for j, name in names.items() if names.get(j - 1) != name}
        # Two titles that are alike may end one block and start the next, or be a slip.
        above = shared[-1][1] if shared and len(shared[-1][1]) < len(starts) else {}
        again = [j for j in used if j not in starts and j not in above]
        if names.keys() >= set(used) and 4 * len(again) <= len(used):
            own.append({j: name for j, name in names.items() if j in grid.range.columns})
        elif len(starts) == 1 and min(starts) <= used[0]:
            lone.append((i, starts))
        elif len(starts) > 1 and len(set(starts.values())) == 1 and shared:
            continue  # a unit, under each block's name
        elif len(starts) > 1 or (starts and (own or shared)):
            shared.append((i, starts))
    titles = {j: _joined(*(row[j] for row in own)) for j in used} if own else {}
    if own and not shared and not lone:
        return own[-1] | titles, {}
    levels = shared or lone[-1:] or [(0, {})]
    blocks = levels[-1][1]
    for _, outer in reversed(levels[:-1]):
        blocks = _nested(outer, blocks)
    for i, names in levels:
        _check_covered(grid, i, names, used)
    return blocks, titles


def table_of(grid: Grid, decimal: str | None, rows: str | None) -> Table:
    top, stop = grid.table()
    lines = [[*map(_unstarred, row)] for row in grid.rows[:stop]]
    lines[:top] = [[None] * len(r) if len(grid.picked(r)) > 1 else r for r in lines[:top]]
    tops = {j: cells.filled(line[j] for line in lines[top:])[:1] for j in grid.range.columns}
    used = sorted(j for j, own in tops.items() if own and not cells.is_a(cells.REMARKS, own[0]))
    side = used.pop(0) if used and _has_titles(lines[top:], used, rows) else None
    start = _first_values(grid, lines, side, used)
    head, body = lines[:start], lines[start:]
    if not (used := [j for j in used if not all(cells.is_missing(line[j]) for line in body)]):
        raise DataError("The table holds no values.")
    names, own = _headers(grid, head, 0 if side is None else side + 1, used)
    starts, columns = list(names), []
    blocks = [Block(names[a], b - a) for a, b in itertools.pairwise([*starts, len(lines[0])])]
    for j in used:
        b = bisect.bisect(starts, j) - 1
        columns.append(Column(b, j - starts[b], j, own.get(j), [line[j] for line in body]))
    titles = [None if side is None else line[side] for line in lines]
    # Below "Day", "Mouse" starts a row of animals' codes.
    corner = cells.filled(titles[top:start])
    heading = max(corner, key=lambda cell: cells.is_a(cells.TIME_HEADING, cell), default=None)
    values, titles = [cell for column in columns for cell in column.cells], titles[start:]
    if side is not None and heading is None and blocks[0].width == 1 and not grid.range.is_given:
        first = columns[0].cells
        are_times = rows == "times" and len(set(first)) > 2 and cells.rise(first)
        are_counted = all(cells.label(title).isdecimal() for title in titles)
        if are_counted and (are_times or cells.is_heading(blocks[0].title)):
            raise DataError(
                f"Column {letter(side)} has no heading, and may only number the rows. If "
                f"{blocks[0].title!r} holds their titles, give {grid.range.without((), [side])}. "
                f"If it holds measurements, give {grid.range.without()}."
            )
    known = decimal or cells.shown_mark(values)
    mark = known or cells.unshown_mark(values, grid.has_commas, cells.shown_mark(titles))
    numbers = grid.numbers[start:stop]
    return Table("sheet", numbers, titles, heading, blocks, columns, known, mark, grid=grid)
