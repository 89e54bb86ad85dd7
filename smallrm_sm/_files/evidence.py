"""The facts that settle what a row of a table is, or speak against it. Nothing is guessed."""

import re
from collections.abc import Sequence
from typing import Any

from ..exceptions import DataError
from . import cells, words
from .table import Table

_SAY = "Give matched=True if the same subjects stand in every group, and matched=False if not."
_ALIGN = "Give each subject one column in every block, within cells=, even if it is empty."


def layout_of(table: Table, matched: bool | None) -> str:
    titles, across = cells.filled(table.down.values()), table.across
    are_days = words.is_a(words.TIME_HEADING, table.heading) and cells.rise(titles)
    if table.kind == "nested":
        return "replicates"
    if table.kind == "xy" or (table.kind != "column" and (are_days or words.are_times(titles))):
        if len(across) > 1 and any(map(words.is_time, across)):
            raise DataError(f"The blocks, {cells.shown(across)}, may be the times as well.")
        if table.has_single_columns and len(across) > 1 and not words.are_animals(across):
            raise DataError(f"The single columns {cells.shown(across)} may be subjects, or means.")
        return "times"
    is_paired = table.designs == {"paired"} and table.has_single_columns
    if is_paired or (table.kind == "column" and matched):
        return "subjects"
    are_codes = words.is_a(words.ANIMAL_HEADING, table.heading) and cells.are_whole(titles)
    if are_codes or words.are_animals(titles):
        across = table.parted().across  # unless they are times, each may have its own "Mouse 1"
        kinds = {tuple(words.INBORN.findall(cells.label(title).lower())) for title in across}
        are_times = words.are_times(across) or all(map(cells.is_number, across))
        is_short = not are_times and not table.filled[max(table.down)].all()
        if "unpaired" in table.designs or len(kinds) > 1 or is_short:
            raise DataError(f"{cells.shown(across)} may each have their own subjects.")
        return "subjects"
    if table.kind == "column" and table.designs == {"unpaired"}:
        return "unrelated"
    raise DataError("Nothing in the table says which values come from the same subject.")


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
            raise DataError(f"{table.name_of(block)!r} has fewer than {needed} columns. {_ALIGN}")


def check_pairing(table: Table, rows: str, matched: bool | None) -> None:
    """Refuse a table whose titles speak against the way in which ``rows`` pairs the values."""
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
