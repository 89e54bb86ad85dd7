"""The rows above a sheet's values: the blocks' names, and the columns' own titles."""

import bisect
from collections.abc import Sequence
from typing import Any

from ..exceptions import DataError
from . import cells
from .ranges import letter

Names = dict[int, Any]  # by the column in which each starts


def _joined(*parts: Any) -> Any:
    return parts[0] if len(parts) == 1 else " ".join(map(cells.label, parts))


def _nested(outer: Names, inner: Names) -> Names:
    if not outer.keys() < inner.keys() or min(outer) != min(inner):
        raise DataError(
            f"Both {cells.shown(outer.values())} and {cells.shown(inner.values())} may name the "
            "blocks. Pick one row of names, and only the measurements, with cells=."
        )
    starts = list(outer)
    return {j: _joined(outer[starts[bisect.bisect(starts, j) - 1]], inner[j]) for j in inner}


def read(
    head: Sequence[Any], left: int, used: Sequence[int], picked: set[int]
) -> tuple[Names, Names]:
    """The names of the blocks, and the titles of the columns."""
    own: list[Names] = []  # the rows that give each column a title
    shared: list[Names] = []  # those whose names stand over several columns
    lone: list[Names] = []  # a caption, a unit, or the name of the only block
    for row in head:
        names = {j: cell for j, cell in enumerate(row) if j >= left and cell is not None}
        starts = {j: name for j, name in names.items() if names.get(j - 1) != name}
        # Two titles that are alike may end one block and start the next.
        above = shared[-1] if shared and len(shared[-1]) < len(starts) else {}
        if all(j in names and (j in starts or j in above) for j in used):
            own.append({j: name for j, name in names.items() if j in picked})
        elif len(starts) == 1 and min(starts) <= used[0]:
            lone.append(starts)
        elif len(starts) > 1 and len(set(starts.values())) == 1 and shared:
            continue  # a unit, under each block's name
        elif len(starts) > 1 or (starts and (own or shared)):
            shared.append(starts)
    titles = {j: _joined(*(row[j] for row in own)) for j in used} if own else {}
    if own and not shared and not lone:
        return own[-1] | titles, {}
    blocks = (shared or lone or [{}]).pop()
    while shared:
        blocks = _nested(shared.pop(), blocks)
    if not blocks or min(blocks) > used[0]:
        raise DataError(
            f"Column {letter(used[0])} has values, but no name over it. Put each name over the "
            'first column of its block, and within cells=. Start a row of times with "Time".'
        )
    return blocks, titles
