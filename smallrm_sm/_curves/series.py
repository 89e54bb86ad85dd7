"""The data as one series of points for each subject, and the columns that describe it."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._data.frames import arguments, columns, label_slips, spacing
from .._data.frames.axes import times_of
from .._data.frames.labelled import refuse_values
from .._data.frames.levels import codes_of, in_order
from .._notes import Method, Note, issue
from .._notes.curves import OfTable
from .._output.annotated import annotate
from .._util import words
from .._util.codes import determines, joint_codes, one_row_each, tell_apart
from .._util.linalg import Array
from .._util.messages import listing
from ..exceptions import DataError, DataWarning

_MOST_GROUPS, _MOST_GROUPINGS = 12, 3


@dataclass(frozen=True, eq=False)
class Series:
    """The points of all the rows of the table. Each row's are in the order of its times."""

    keys: pd.DataFrame  # a row for each subject and ``by``, with the columns that are constant
    subject_names: list[Any]
    by_names: list[Any]
    response: Any
    time: Any
    x: list[Array]
    y: list[Array]
    span: str  # in words, if between= limits it
    notes: list[Note]

    def groupings(self) -> list[Any]:
        """The columns that put the rows into groups, such as the treatment."""
        others = [n for n in self.keys if n not in (*self.subject_names[-1:], *self.by_names)]
        counts = {name: _codes(self.keys[name]).max() + 1 for name in others}
        most = min(_MOST_GROUPS, len(self.keys) / 2)
        return [*self.by_names, *(name for name in others if 1 < counts[name] <= most)]

    def counted(self, chosen: Array) -> str:
        """How many of each group's rows are chosen, in brackets."""
        parts = []
        for name in self.groupings()[:_MOST_GROUPINGS]:
            levels = in_order(self.keys[name].dropna())
            codes = codes_of(self.keys[name], levels)
            counts = [
                f"{chosen[codes == j].sum()} of {(codes == j).sum()} with {words.level(level)}"
                for j, level in enumerate(levels)
                if (codes == j).any()
            ]
            parts.append(f"by {name}, {words.joined(counts)}")
        return f" ({'; '.join(parts)})" if parts else ""

    def table(self, figures: pd.DataFrame, method: str, notes: Sequence[Note]) -> pd.DataFrame:
        """The keys beside the figures. The notes that warn are issued."""
        clashing = [name for name in self.keys if name in figures]
        if named := [name for name in clashing if name in (*self.subject_names, *self.by_names)]:
            raise DataError(f"The table has its own column {listing(named)}. Rename yours.")
        notes = [*self.notes, *notes]
        if clashing:
            notes.append(OfTable.NOT_CARRIED(columns=listing(clashing)).warning())
        issue(notes, DataWarning)
        table = pd.concat([self.keys.drop(columns=clashing), figures], axis=1)
        return annotate(table, method + self.span, None, notes)


def _codes(column: Any) -> Array:
    """A missing value is one more level. Cells that are lists have no levels."""
    try:
        return np.asarray(pd.factorize(column, use_na_sentinel=False)[0])
    except TypeError:
        return np.arange(len(column))


def _times(given: pd.Series, rows: Array) -> tuple[Array, Array, dict[Any, float], list[Note]]:
    """Each row's time as a number and its place in their order; each label's number; notes."""
    times, codes = times_of([given], [columns.take(columns.tidy(given), rows)], None)
    labels, name = list(times.labels), given.name
    found = spacing.of(str(name), labels, labels if times.ordered else None)
    if found is None:
        raise DataError(
            f"{name!r} must hold numbers or dates, and has {listing(labels)}. "
            "Give every time as a number, in one unit."
        )
    notes = [note for note in found.notes if not note.is_a(Method.IN_DAYS)]
    if isinstance(labels[0], datetime.date | datetime.timedelta | datetime.time | pd.Period):
        dated = not isinstance(labels[0], datetime.timedelta | datetime.time)
        since = f" since {words.level(labels[found.order[0]])}" if dated else ""
        notes.append(OfTable.IN_DAYS(time=name, since=since))
    numbers = dict(zip(labels, found.values.tolist(), strict=True))
    return found.values[codes], np.argsort(found.order)[codes], numbers, notes


def _limits(between: Any, numbers: dict[Any, float]) -> tuple[float, float]:
    """Its ends may be times as the data have them, or their numbers."""
    refuse_values(between, "between", "a pair, (first, last)")
    by_name = {words.level(label): number for label, number in numbers.items()}
    try:
        first, last = (float(by_name.get(words.level(end), end)) for end in between)
    except (TypeError, ValueError):
        first, last = np.nan, np.nan
    if isinstance(between, str) or not first < last:
        raise DataError(
            "between must be (first, last), with the earlier first. Each is a number, or one of "
            f"the times {listing(numbers)}; it was {between!r}."
        )
    return first, last


def _check_ties(data: pd.DataFrame, row: Array, place: Array, subject: list[Any]) -> None:
    """A column that tells apart the rows at one time may stand for several curves."""
    if tell_apart([row, place]):
        return
    cell = joint_codes([row, place])
    for name, column in data.items():
        codes = _codes(column)
        if codes.max() < _MOST_GROUPS and not determines(cell, codes):
            raise DataError(
                f"Some subjects have several rows at one time, which differ in {name!r}. For a "
                f"curve of each, write by={name!r}. If subject numbers restart in each, write "
                f"groups={[name, *subject]!r}. If they are replicates, drop that column."
            )


def of(data: Any, response: Any, groups: Any, time: Any, by: Any, between: Any) -> Series:
    data = arguments.as_frame(data)
    who = arguments.several(groups, data, "groups")
    parts = [] if by is None else arguments.several(by, data, "by")
    if arguments.are_names(time, data, len(data)) and len(time) > 1:
        raise DataError("time must be one column. Name the others in by=.")
    when, given = (
        arguments.several(time, data, "time")[0],
        arguments.one(response, data, "response"),
    )
    labels = [columns.tidy(column) for column in (*who, *parts)]
    if len({column.name for column in (*labels, when, given)}) < len(labels) + 2:
        raise DataError("The response, groups, time and by must be different columns.")
    y = columns.numbers(columns.tidy(given), "response").to_numpy()
    answered, named = ~np.isnan(y), np.ones(len(y), bool)
    for column in (*labels, columns.tidy(when)):
        named &= column.notna().to_numpy()
        if (lost := answered & ~named).any():
            raise DataError(
                f"Rows {listing(data.index[lost])} have a response, but {column.name!r} is "
                "missing. Fill it in, or remove those rows."
            )
    if not answered.any():
        raise DataError(f"There are no rows to analyse: {given.name!r} has no values.")
    columns.check_finite(y[answered, None], [str(given.name)], data.index[answered])
    rows = np.flatnonzero(named)
    labels = [columns.take(column, rows) for column in labels]
    for column, as_given in zip(labels, (*who, *parts), strict=True):
        label_slips.check_levels(column, as_given)
    label_slips.check_subjects(labels[: len(who)])
    row, y, used = columns.combine(labels)[0], y[rows], answered[rows]
    x, place, numbers, notes = _times(when, rows)
    unit, units = columns.combine(labels[: len(who)])
    label_slips.check_spelt_once(who, units, unit[used], place[used])

    # A row without a response often lacks the other columns too, so it does not describe a subject.
    describing = used | ~np.isin(row, row[used])
    others = data.iloc[rows[describing]].drop(columns=[given.name, when.name], errors="ignore")
    others = others.loc[:, ~others.columns.duplicated(keep=False)]
    own = {column.name: column.iloc[rows[describing]].array for column in (*who, *parts)}
    others = pd.DataFrame(own | {name: c.array for name, c in others.items() if name not in own})
    constant = [
        name for name, column in others.items() if determines(row[describing], _codes(column))
    ]
    keys = others[constant].iloc[one_row_each(row[describing])].reset_index(drop=True)
    subject = [column.name for column in who]
    _check_ties(others, row[describing], place[describing], subject)

    span = ""
    if between is not None:
        first, last = _limits(between, numbers)
        used = used & (first <= x) & (x <= last)
        span = f", from {when.name} {words.level(first)} to {words.level(last)}"
        if not used.any():
            raise DataError(f"No time lies between {between!r}. They are {listing(numbers)}.")
    order = np.flatnonzero(used)[np.lexsort((y[used], place[used], row[used]))]
    ends = np.cumsum(np.bincount(row[used], minlength=len(keys)))[:-1]
    points = np.split(x[order], ends), np.split(y[order], ends)
    return Series(
        keys, subject, [c.name for c in parts], given.name, when.name, *points, span, notes
    )
