"""The third step: a layout gives each filled cell its group, its subject and its time.

A layout is handed every filled cell and returns a place for each, so none can be lost.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._notes.sheets import Doubt
from ..._util.linalg import Array
from ..._util.messages import listing, warn
from ...exceptions import DataError, DataWarning
from . import cells, files, timeline
from .complaints import shown
from .table import Table, warn_of_left_out


@dataclass(frozen=True, eq=False)
class Placed:
    """Where the filled cells go. The arrays have an entry for each."""

    groups: Sequence[str]
    group: Array
    member: Array  # tells a group's subjects apart, and is their place if they are matched
    slot: Array | None = None  # among the times; None if there are none
    times: Any = None
    excluded_times: Array | None = None
    members: Sequence[str] | None = None  # the subjects' own names


@dataclass(frozen=True)
class Layout:
    place: Callable[[Table, Array, Array], Placed]  # from the cells' rows and columns
    reading: str  # with the titles {down} and {across}
    arrange: Callable[[Table], Table] = Table.parted


def _repeated(names: Sequence[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _blocks_as_groups(table: Table) -> list[str]:
    if twice := _repeated([table.name_of(block) for block in table.members]):
        raise DataError(f"Several blocks are called {listing(twice)}. Give each its own name.")
    return [table.name_of(block) for block in range(len(table.blocks))]


def _time_axis(
    table: Table, side: str, titles: Sequence[Any], used: Array, are_x: bool = False
) -> tuple[Array, Any, Array]:
    """The rows or blocks that are times, those times, and which are excluded.

    One without values counts if it has a title and lies between two that are ``used``.
    """
    first, last = int(used.min()), int(used.max())
    untitled = [j for j in np.unique(used) if titles[j] is None]
    if all(title is None for title in titles):
        warn(Doubt.NO_TIMES(side=side), DataWarning)
        titles = range(1, len(titles) + 1)
    elif untitled:
        where = f"{side.capitalize()} {listing(j + 1 for j in untitled)}"
        raise DataError(f"{where} of the table have values but no time. Give each its title.")
    kept = np.array([j for j in range(first, last + 1) if titles[j] is not None])
    times, excluded = timeline.times_of([titles[j] for j in kept], table, are_x)
    if (repeated := pd.Index(times).duplicated()).any():
        raise DataError(
            f"The times {listing(pd.Index(times)[repeated].unique())} each have several {side}. "
            "Give each its own title, or say with rows= that they are not the times."
        )
    return kept, times, excluded


def _block_times(table: Table) -> tuple[Array, Any, Array]:
    return _time_axis(table, "blocks", [block.title for block in table.blocks], table.block_of)


def _row_names(table: Table, untitled: str) -> list[str]:
    titles = table.row_titles
    if table.x is not None and all(title is None for title in titles):
        titles = table.x
    else:
        warn_of_left_out("X", table.x or ())
    return [f"{untitled}{i}" if t is None else cells.label(t) for i, t in enumerate(titles, 1)]


def _times(table: Table, row: Array, column: Array) -> Placed:
    kept, times, excluded = _time_axis(
        table, "rows", table.x or table.row_titles, row, bool(table.x)
    )
    groups, slot = _blocks_as_groups(table), np.searchsorted(kept, row)
    return Placed(groups, table.block_of[column], table.place_of[column], slot, times, excluded)


def _groups(table: Table, row: Array, column: Array) -> Placed:
    """Rows with one title are one group, and each holds further subjects of it."""
    kept, times, excluded = _block_times(table)
    group, names = pd.factorize(np.array(_row_names(table, "Group "), object))
    earlier = pd.Series(group).groupby(group).cumcount().to_numpy()
    member = earlier[row] * (table.place_of.max() + 1) + table.place_of[column]
    slot = np.searchsorted(kept, table.block_of[column])
    return Placed(list(names), group[row], member, slot, times, excluded)


def _subjects(table: Table, row: Array, column: Array) -> Placed:
    """A time has a slot for each of its replicates."""
    kept, times, excluded = _block_times(table)
    names = _row_names(table, "#")
    if twice := _repeated([names[i] for i in np.unique(row)]):
        raise DataError(
            f"Several rows are called {listing(twice)}. Give each subject its own name, or give "
            'rows="groups" if the titles name groups.'
        )
    if len(kept) < 2:
        raise DataError(
            'With rows="subjects", each block is a time or a treatment, but the table has only '
            f"{shown(table.titles_across)}. Give each time its own title."
        )
    own = np.searchsorted(kept, table.block_of)
    return Placed(["all"], np.zeros_like(row), row, column, times[own], excluded[own], names)


def _replicates(table: Table, row: Array, column: Array) -> Placed:
    warn_of_left_out("X", table.x or ())
    return Placed(_blocks_as_groups(table), table.block_of[column], table.place_of[column])


def _unrelated(table: Table, row: Array, column: Array) -> Placed:
    warn_of_left_out("X", table.x or ())
    return Placed(_blocks_as_groups(table), table.block_of[column], np.arange(len(row)))


LAYOUTS = {
    "times": Layout(_times, "{down} are the times, and {across} the groups", Table.joined),
    "groups": Layout(_groups, "{across} are the times, and {down} the groups"),
    "subjects": Layout(_subjects, "{across} are the times, and each row is a subject"),
    "replicates": Layout(_replicates, "each column is a subject", Table.joined),
    "unrelated": Layout(_unrelated, "each value is a subject"),
}


def _subject_names(placed: Placed, group: Array, member: Array, matched: bool) -> list[str]:
    if placed.members is not None:
        return [placed.members[m] for m in member]
    if matched:
        return [f"#{m + 1}" for m in member]
    count = np.arange(len(group)) - np.searchsorted(group, group)
    return [f"{placed.groups[g]} #{k + 1}" for g, k in zip(group, count, strict=True)]


def to_long(table: Table, layout: Layout, matched: bool) -> pd.DataFrame:
    """A row for each subject and time, or for each value if there are no times."""
    column, row = np.nonzero(table.filled.T)
    placed = layout.place(table, row, column)
    y = table.y[row, column]
    y[np.array([cells.is_excluded(title) for title in table.x or table.row_titles])[row]] = np.nan
    span = placed.member.max() + 1
    keys, subject = np.unique(placed.group * span + placed.member, return_inverse=True)
    group, member = np.divmod(keys, span)
    if placed.slot is None or placed.excluded_times is None:
        order = np.argsort(subject, kind="stable")
        owner, measured = subject[order], {"y": y[order]}
    else:
        y[placed.excluded_times[placed.slot]] = np.nan
        files.check_cells(len(keys) * len(placed.times))
        courses = np.full((len(keys), len(placed.times)), np.nan)
        courses[subject, placed.slot] = y
        owner, slot = np.divmod(np.arange(courses.size), len(placed.times))
        measured = {"time": placed.times[slot], "y": courses.ravel()}
    if count := np.isnan(y).sum():
        warn(Doubt.EXCLUDED(count=count), DataWarning)
    used, code = np.unique(group, return_inverse=True)
    groups = [placed.groups[g] for g in used]
    names = np.array(_subject_names(placed, group, member, matched), object)
    labelled = pd.Categorical(np.array(groups, object)[code[owner]], groups, ordered=True)
    return pd.DataFrame({"group": labelled, "subject": names[owner]} | measured)
