"""A layout gives each filled cell its group, its subject and its time, so none can be lost."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd

from .._data.frames.spelling import as_it_looks
from .._util.limits import check_file_size
from .._util.linalg import Array
from .._util.messages import listing
from ..exceptions import DataError
from . import cells, extent
from .table import Table

#: For each value of ``rows=``, when it applies.
LAYOUTS = {
    "times": "a row is a time or a dose",
    "groups": "a row is a group, and a block a time",
    "subjects": "a row is a subject",
    "replicates": "a column holds one subject's replicates",
    "unrelated": "each value is from another subject",
}
_RETITLE = "Give each its own title, pick one experiment with cells=, or give another rows=."
_SAY = "Give matched=True if the same subjects stand in every group, and matched=False if not."
_ALIGN = "Give each subject one column in every block, within cells=, even if it is empty."
#: Excel's day 0. It gives 24:00 and later as dates in 1900, if the cell's format is h:mm.
_EXCEL_ORIGIN = datetime.datetime(1899, 12, 31)
_DAY_AND_MONTH = re.compile(r"([0-2]?\d|3[01])\.(0[1-9]|1[0-2]?)\.?")

#: The groups' names; each filled cell's group, and its subject's place there; the subjects' names.
Who = tuple[Sequence[str], Array, Array, Sequence[str]]


def layout_of(table: Table, matched: bool | None) -> str:
    """From the facts that settle what a row of the table is. Nothing is guessed."""
    titles, across = cells.filled(table.down.values()), table.across
    are_days = cells.is_a(cells.TIME_HEADING, table.heading) and cells.rise(titles)
    if table.kind == "nested":
        return "replicates"
    if table.kind == "xy" or (table.kind != "column" and (are_days or cells.are_times(titles))):
        if len(across) > 1 and any(map(cells.is_time, across)):
            raise DataError(f"The blocks, {cells.shown(across)}, may be the times as well.")
        if table.has_single_columns and len(across) > 1 and not cells.are_animals(across):
            raise DataError(f"The single columns {cells.shown(across)} may be subjects, or means.")
        return "times"
    is_paired = table.designs == {"paired"} and table.has_single_columns
    if is_paired or (table.kind == "column" and matched):
        return "subjects"
    are_codes = cells.is_a(cells.ANIMAL_HEADING, table.heading) and cells.are_whole(titles)
    if are_codes or cells.are_animals(titles):
        across = table.parted().across  # unless they are times, each may have its own "Mouse 1"
        kinds = {tuple(cells.INBORN.findall(cells.label(title).lower())) for title in across}
        are_times = cells.are_times(across) or all(map(cells.is_number, across))
        is_short = not are_times and not table.filled[max(table.down)].all()
        if "unpaired" in table.designs or len(kinds) > 1 or is_short:
            raise DataError(f"{cells.shown(across)} may each have their own subjects.")
        return "subjects"
    if table.kind == "column" and table.designs == {"unpaired"}:
        return "unrelated"
    raise DataError("Nothing in the table says which values come from the same subject.")


def _only_count(titles: Sequence[object]) -> bool:
    """Whether titles are Y1 and Y2, Rat 1 and Rat 3, or A and B, as they may be in any block."""
    ends = [re.sub(r"^.*?(\d+|\b[a-z])\W*$", r"\1", cells.label(t).lower()) for t in titles]
    places = [int(e) if e.isdecimal() else ord(e) - 96 if len(e) == 1 else 0 for e in ends]
    return len(set(places)) == len(places) and all(0 < k <= 2 * len(places) for k in places)


def _check_pairing(table: Table, rows: str, matched: bool | None) -> None:
    """Refuse a table whose titles speak against the way in which ``rows`` pairs the values."""
    blocks = [cells.filled(table.columns[j].title for j in own) for own in table.members.values()]
    named = [titles for titles in blocks if len(set(titles)) > 1 and not _only_count(titles)]
    timed = [titles for titles in blocks if len(titles) > 1 and cells.are_times(titles)]
    if odd := timed + named * (rows in ("subjects", "unrelated")):
        raise DataError(
            f"The columns {cells.shown(odd[0])} stand in one block, but are titled as times or "
            'conditions. Pick one block with cells=, or one column of each, as in "A1:B9,D1:D9".'
        )
    if matched is None and rows != "groups" and len(set(map(frozenset, named))) < len(named):
        raise DataError(f"The columns {cells.shown(named[0])} stand in several blocks. {_SAY}")
    if matched is None and rows in ("times", "groups") and "both repeated" in table.designs:
        raise DataError(f"The file analyses this table with both factors repeated. {_SAY}")
    if not (rows == "groups" or (matched and rows != "subjects")):
        return  # only those pair a place in one block with the same place in the next
    titles, needed = dict[int, object](), max(column.place for column in table.columns) + 1
    for block, place, _, title, _ in table.columns:
        if title is not None and titles.setdefault(place, title) != title:
            raise DataError(f"{titles[place]!r} and {title!r} have the same place. {_ALIGN}")
        if title is None and table.blocks[block].width < needed:
            raise DataError(f"{table.name_of(block)!r} has fewer than {needed} columns. {_ALIGN}")


def _check_distinct(names: Iterable[object], side: str, key: Callable[[str], str] = str) -> None:
    counts = Counter(map(key, labels := [*map(cells.label, names)]))
    if twice := [label for label in dict.fromkeys(labels) if counts[key(label)] > 1]:
        raise DataError(f"Several {side} are called {cells.shown(twice)}. {_RETITLE}")


def _duration(title: object) -> datetime.timedelta | None:
    if isinstance(title, datetime.time):
        return datetime.datetime.combine(_EXCEL_ORIGIN, title) - _EXCEL_ORIGIN
    if isinstance(title, datetime.datetime) and (title.year, title.month) in [(1900, 1), (1900, 2)]:
        return title - _EXCEL_ORIGIN
    return title if isinstance(title, datetime.timedelta) else None


def _times(titles: Sequence[object], table: Table, side: str) -> Array | pd.Index | pd.Categorical:
    """Prism wrote the numbers of X. Other titles are as they were typed."""
    labels, durations = [*map(cells.label, titles)], [*map(_duration, titles)]
    if all(map(cells.is_number, titles)):
        are_x = (table.kind, side) == ("xy", "rows")
        mark = "." if are_x else cells.shown_mark(titles) or table.title_mark
        mark = mark or cells.unshown_mark(titles, False)
        values = np.array([cells.number(title, mark) for title in titles])
        wraps = all(map(_DAY_AND_MONTH.fullmatch, labels)) and (np.diff(values) < 0).any()
        if not are_x and (wraps or cells.is_a(cells.DATE_HEADING, table.heading)):
            raise DataError(
                f"The times {cells.shown(titles)} seem to be dates. Write each as 2024-02-26, or "
                'count the days under the heading "Day".'
            )
        return cells.whole_if_possible(values)
    if None not in durations and not all(isinstance(title, datetime.time) for title in titles):
        return pd.to_timedelta(durations)
    if (dates := cells.as_dates(titles)) is not None:
        return dates
    return pd.Categorical(labels, list(dict.fromkeys(labels)), ordered=True)


def _when(table: Table, side: str, own: Array) -> tuple[Array | pd.Index | pd.Categorical, Array]:
    """The times, and each cell's among them. One without values counts if it lies between two."""
    titles = table.row_titles if side == "rows" else [block.title for block in table.blocks]
    numbers = table.row_numbers if side == "rows" else range(len(titles))
    if bare := [numbers[k] + 1 for k in np.unique(own) if titles[k] is None]:
        raise DataError(f"The {side} {listing(bare)} have values but no time. {_RETITLE}")
    kept = np.array([k for k in range(own.min(), own.max() + 1) if titles[k] is not None])
    if len(kept) < 2 and side == "blocks":
        raise DataError(f"The table has only {titles[kept[0]]!r}. Give each time its own title.")
    times = _times([titles[k] for k in kept], table, side)
    _check_distinct(times, side, as_it_looks)  # a model takes a categorical's levels as they stand
    return times, kept.searchsorted(own)


def _who(table: Table, rows: str, row: Array, column: Array, block: Array, place: Array) -> Who:
    titles = [f"#{i}" if t is None else cells.label(t) for i, t in enumerate(table.row_titles, 1)]
    if rows == "subjects":
        _check_distinct((titles[i] for i in table.down), "rows")
        return ["all"], 0 * row, row, titles
    if rows == "groups":  # rows with one title are one group, and each holds more of its subjects
        if bare := [table.row_numbers[i] + 1 for i, title in table.down.items() if title is None]:
            raise DataError(f"The rows {listing(bare)} have values but no group. {_RETITLE}")
        if table.has_single_columns and len(set(table.down.values())) == len(table.down):
            raise DataError('Each row would be a group of one subject. Give rows="subjects".')
        group, groups = pd.factorize(np.array(titles, object))
        earlier = pd.Series(group).groupby(group).cumcount().to_numpy()
        return list(groups), group[row], earlier[row] * (place.max() + 1) + place, ()
    names = [*map(table.name_of, range(len(table.blocks)))]
    _check_distinct((names[b] for b in table.members), "blocks")
    if rows == "unrelated":
        return names, block, np.arange(len(row)), ()
    if cells.are_animals(table.across) or (table.has_single_columns and len(table.members) > 1):
        return ["all"], 0 * row, column, [names[own.block] for own in table.columns]
    return names, block, place, ()


def to_long(table: Table, rows: str, matched: bool | None) -> tuple[pd.DataFrame, int]:
    """A row for each subject and time, or for each value, and the count of excluded values."""
    table = table if rows in ("times", "replicates") else table.parted()
    extent.check(table, rows)
    _check_pairing(table, rows, matched)
    column, row = np.nonzero(table.filled.T)
    block, place = np.array([(own.block, own.place) for own in table.columns])[column].T
    arms, group, member, called = _who(table, rows, row, column, block, place)
    y, span = table.y[row, column], member.max() + 1
    given = np.array([own.cells for own in table.columns], object)[column, row]
    y = np.where(np.isnan(y), given, y) if np.isnan(y).any() else y  # "<10" stays as it is
    titles = (table.row_titles[i] for i in row)
    excluded = [cells.Excluded in map(type, pair) for pair in zip(given, titles, strict=True)]
    y[excluded] = np.nan
    keys, subject = np.unique(group * span + member, return_inverse=True)
    if rows in ("replicates", "unrelated"):
        owner, measured = subject, {"y": y}
    else:
        times, slot = _when(table, *(("rows", row) if rows == "times" else ("blocks", block)))
        if rows == "subjects" and not table.has_single_columns:  # a slot for each replicate
            times, slot = times[slot[column.searchsorted(range(len(table.columns)))]], column
        check_file_size(len(keys) * len(times))
        courses = np.full((len(keys), len(times)), np.nan, y.dtype)
        courses[subject, slot] = y
        owner, slot = np.divmod(np.arange(courses.size), len(times))
        measured = {"time": times[slot], "y": courses.ravel()}
    group, member = np.divmod(keys, span)
    count = np.arange(len(group)) - group.searchsorted(group)
    names = [
        called[m] if called else f"#{m + 1}" if matched else f"{arms[g]} #{k + 1}"
        for g, m, k in zip(group, member, count, strict=True)
    ]
    used, code = np.unique(group, return_inverse=True)
    groups = pd.Categorical.from_codes(code[owner], [arms[g] for g in used], ordered=True)
    labels = {"group": groups, "subject": np.array(names, object)[owner]}
    return pd.DataFrame(labels | measured), sum(excluded)
