"""Refuse a table whose titles speak against the way in which its layout pairs the values."""

import re
from collections.abc import Sequence
from typing import Any

from ..exceptions import DataError
from . import cells, words
from .table import Table

_SAY = "Give matched=True if the same subjects stand in every group, and matched=False if not."
_ALIGN = "Give each subject one place in every block, with an empty column if it has no values."


def _only_count(titles: Sequence[Any]) -> bool:
    """Whether titles are Y1 and Y2, Rat 1 and Rat 3, or A and B, as they may be in any block."""
    ends = [re.sub(r"^.*?(\d+|\b[a-z])\W*$", r"\1", cells.label(t).lower()) for t in titles]
    places = [int(e) if e.isdecimal() else ord(e) - 96 if len(e) == 1 else 0 for e in ends]
    return len(set(places)) == len(places) and all(0 < k <= 2 * len(places) for k in places)


def _check_places(table: Table) -> None:
    """For layouts in which a place in one block stands for the same subject in the next."""
    titles, needed = dict[int, Any](), max(column.place for column in table.columns) + 1
    for block, place, _, title, _ in table.columns:
        if title is not None and titles.setdefault(place, title) != title:
            raise DataError(f"{titles[place]!r} and {title!r} have the same place. {_ALIGN}")
        if title is None and table.blocks[block].width < needed:
            raise DataError(
                f"{table.name_of(block)!r} has fewer than {needed} columns. {_ALIGN} If that is "
                "the sheet's last column, let cells= include it."
            )


def check(table: Table, rows: str, matched: bool | None) -> None:
    blocks = [cells.filled(table.columns[j].title for j in own) for own in table.members.values()]
    named = [titles for titles in blocks if len(set(titles)) > 1 and not _only_count(titles)]
    timed = [titles for titles in blocks if len(titles) > 1 and words.are_times(titles)]
    if odd := timed + named * (rows in ("subjects", "unrelated")):
        raise DataError(
            f"The columns {cells.shown(odd[0])} stand in one block, but are titled as times or "
            'conditions. Pick one block with cells=, or one column of each, as in "A1:B9,D1:D9".'
        )
    if matched is None and rows != "groups" and len(set(map(frozenset, named))) < len(named):
        raise DataError(f"The columns {cells.shown(named[0])} stand in several blocks. {_SAY}")
    if matched is None and rows in ("times", "groups") and "both repeated" in table.designs:
        raise DataError(f"The file analyses this table with both factors repeated. {_SAY}")
    if rows == "groups" or (matched and rows != "subjects"):
        _check_places(table)
