"""Signs that a table's columns are not what its layout takes them for."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._notes import Note
from ..._notes.sheets import Doubt
from ...exceptions import DataError
from . import cells, labels, strangers, summaries
from .complaints import SUMMARIES, shown, unclear
from .table import Design, Kind, Table


def _statistics(table: Table, rows: str, refuse: bool) -> Iterator[Note]:
    """A Prism file says whether its blocks hold means and errors. A sheet does not."""
    settle = f'If they are subjects, give rows="{rows}".'
    for column in summaries.columns_of_means(table):
        if refuse:
            seen = f"column {column.where} is the mean of those before it"
            raise unclear(seen, f"Remove it. {settle}")
        seen = f"The values of column {column.where} are the means of those before them"
        yield Doubt.MAY_BE_STATISTICS(seen=seen)
    if table.kind is Kind.SHEET and (found := summaries.untitled_summaries(table)):
        if refuse:
            raise DataError(f"{found}. {SUMMARIES} {settle}")
        yield Doubt.MAY_BE_STATISTICS(seen=found)


def _odd_columns(table: Table) -> Iterator[Note]:
    """These may be subjects, so they are read."""
    if table.has_single_columns:
        if len(table.members) > 1:
            yield Doubt.GROUPS_OF_ONE(groups=shown(map(table.name_of, table.members)))
        return
    side = table.x or table.row_titles
    times = [cells.number(t, table.decimal or ".") if cells.is_number(t) else np.nan for t in side]
    for block, own in table.members.items():
        if len(own) == 1 and (table.kind is Kind.SHEET or table.blocks[block].width == 1):
            yield Doubt.LONE_COLUMN(group=table.name_of(block))
        elif any(
            table.filled[:, j].sum() > 2 and np.array_equal(table.y[:, j], times, equal_nan=True)
            for j in own
        ):
            yield Doubt.REPEATS_TIMES(group=table.name_of(block))


def _places(table: Table) -> Iterator[Note]:
    """For layouts in which a place in one block stands for the same subject in the next."""
    titles: dict[int, str] = {}
    for column in table.columns:
        if column.title is not None:
            title = cells.label(column.title)
            if (first := titles.setdefault(column.place, title)) != title:
                yield Doubt.PLACES(why=f"{first!r} and {title!r} have the same place")
                return
    if any(column.title is None for column in table.columns):
        needed = table.place_of.max() + 1
        if narrow := [b for b in table.members if table.blocks[b].width < needed]:
            yield Doubt.PLACES(why=f"{table.name_of(narrow[0])!r} has fewer than {needed} columns")


def _same_tags(table: Table) -> Iterator[Note]:
    """Rat 1 and Rat 2 may be counted anew in each block, but ear tags are not."""
    first, *others = ([table.columns[j].title for j in own] for own in table.members.values())
    numbers = [re.findall(r"\d+", cells.label(title)) for title in first]
    width = table.place_of.max() + 1
    are_tags = all(len(own) == 1 and int(own[0]) > width for own in numbers)
    if are_tags and len(set(first)) > 1 and set(first) in map(set, others):
        yield Doubt.MATCHED(why=f"the columns {shown(first)} stand in several blocks")


def _only_count(titles: Sequence[Any]) -> bool:
    """Whether titles are Y1 and Y2, A and B, or those of animals."""
    texts = [cells.label(title) for title in titles]
    ends = [re.sub(r"^.*?(\d+|\b[a-z])\W*$", r"\1", text.lower()) for text in texts]
    counts = [[str(k + 1), chr(ord("a") + k)] for k in range(len(ends))]
    return labels.name_animals(titles) or all(map(list.__contains__, counts, ends))


def _conditions_in_blocks(table: Table, rows: str) -> Iterator[Note]:
    """Titles that return in every block name conditions, unless the subjects are matched.

    So may any titles where each value is a subject, because a column is then no animal.
    """
    blocks = [[table.columns[j].title for j in own] for own in table.members.values()]
    for titles in blocks:
        is_doubtful = rows == "unrelated" or blocks.count(titles) > 1
        if is_doubtful and None not in titles and len(set(titles)) > 1 and not _only_count(titles):
            reading = "replicates" if rows == "subjects" else "different subjects of one group"
            yield Doubt.CONDITIONS_IN_BLOCKS(titles=shown(titles), reading=reading)
            return


def _times_in_blocks(table: Table, rows: str) -> Iterator[Note]:
    titles = [table.columns[j].title for j in next(iter(table.members.values()))]
    if labels.scale_of(titles, table.decimal) is labels.Scale.TIMES:
        reading = "replicates" if rows == "subjects" else "different subjects"
        yield Doubt.TIMES_IN_BLOCKS(titles=shown(titles), reading=reading)


def doubts(table: Table, rows: str, matched: bool, was_given: bool) -> Iterator[Note]:
    """``was_given`` says that the caller chose the layout, after which no suspicion refuses it."""
    in_blocks = list(_times_in_blocks(table, rows))
    if not in_blocks and rows != "groups" and (rows == "subjects" or not matched):
        in_blocks = [] if any(_same_tags(table)) else list(_conditions_in_blocks(table, rows))
    yield from in_blocks
    yield from strangers.rows(table, rows)
    yield from strangers.columns(table, rows)
    if rows != "unrelated":
        yield from _statistics(table, rows, table.kind is Kind.SHEET and not was_given)
    if rows == "times":
        yield from _odd_columns(table)
    titles = table.titles_down
    if rows == "groups" and table.has_single_columns and len(set(titles)) == len(titles) > 1:
        yield Doubt.GROUPS_OF_ONE(groups=shown(titles))
    if rows == "groups" or (matched and rows != "subjects"):
        yield from _places(table)
    if not matched and rows in ("times", "groups") and Design.BOTH_REPEATED in table.designs:
        yield Doubt.MATCHED(why="the file analyses this table with both factors repeated")
    elif not matched and rows in ("times", "replicates"):
        yield from _same_tags(table)
