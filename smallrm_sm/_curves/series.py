"""The data as one series of points for each subject, and the columns that describe it."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._data.frames import arguments, columns, first_stage, label_slips, spacing
from .._data.frames.axes import times_of
from .._data.frames.labelled import refuse_values
from .._notes import Method, Note, issue
from .._notes.curves import OfTable
from .._output.annotated import annotate
from .._util import words
from .._util.codes import determines, joint_codes, one_row_each, places_within
from .._util.linalg import Array
from .._util.messages import listing
from ..exceptions import DataError, DataWarning

Names = Hashable | Sequence[Hashable]
_MOST_GROUPS = 12
_SERIES = 3  # so many times make a series of their own


@dataclass(frozen=True, eq=False)
class Series:
    """The points of all the rows of the table. Each row's are in the order of its times."""

    keys: pd.DataFrame  # a row for each subject and ``by``, with the columns that are constant
    subject_names: list[Hashable]
    by_names: list[Hashable]
    response: Hashable
    time: Hashable
    x: list[Array]
    y: list[Array]
    between: tuple[float, float] | None
    direction: int  # -1 if the times were put in a falling order
    notes: list[Note]

    def groupings(self) -> list[Hashable]:
        """The columns that put the rows into groups, such as the treatment."""
        others = [n for n in self.keys if n not in (*self.subject_names[-1:], *self.by_names)]
        counts = {name: _codes(self.keys[name]).max() + 1 for name in others}
        most = min(_MOST_GROUPS, len(self.keys) / 2)
        return [*self.by_names, *(name for name in others if 1 < counts[name] <= most)]

    def in_words(self, first: float, last: float) -> str:
        return f"from {self.time} {first:.6g} to {last:.6g}"

    def table(
        self,
        figures: pd.DataFrame,
        of_rows: Sequence[Sequence[Note]],
        bounds: Sequence[Mapping[str, first_stage.Bound]],
        methods: Mapping[str, str],
        heading: str,
        notes: Sequence[Note],
    ) -> pd.DataFrame:
        """The keys beside the figures. ``methods`` has a sentence for each figure to compare."""
        companions = first_stage.companions_of(figures[list(methods)], bounds)
        figures = figures.join(companions).assign(note=[" ".join(own) for own in of_rows])
        clashing = [name for name in self.keys if name in figures]
        if named := [name for name in clashing if name in (*self.subject_names, *self.by_names)]:
            raise DataError(f"The table has its own column {listing(named)}. Rename yours.")
        notes = [*self.notes, *notes]
        if (noted := np.array(list(map(bool, of_rows)))).any():
            counts = first_stage.counted(self.keys, noted, self.groupings()[:1])
            notes.append(OfTable.INCOMPLETE(counts=counts))
        if clashing:
            notes.append(OfTable.NOT_CARRIED(columns=listing(clashing)).warning())
        issue(notes, DataWarning)
        if self.between:
            heading += f", {self.in_words(*self.between)}"
        table = pd.concat([self.keys.drop(columns=clashing), figures], axis=1)
        table = annotate(table, heading, None, notes)
        first_stage.describe(table, {name: str(text) for name, text in methods.items()})
        return table


def _codes(column: pd.Series) -> Array:
    """A missing value is one more level. Cells that are lists have no levels."""
    try:
        return np.asarray(pd.factorize(column, use_na_sentinel=False)[0])
    except TypeError:
        return np.arange(len(column))


def _times(given: pd.Series, rows: Array) -> tuple[Array, int, dict[object, float], list[Note]]:
    """Each row's time as a number; whether those rise or fall; each label's number; notes."""
    times, codes = times_of([given], [columns.take(columns.tidy(given), rows)], None)
    labels, name = list(times.labels), given.name
    has_own_order = times.ordered and not (np.diff(times.values) > 0).all()
    found = spacing.of(str(name), labels, labels if has_own_order else None)
    if found is None:
        raise DataError(
            f"{name!r} must hold numbers or dates, and has {listing(labels)}. "
            "Give every time as a number, in one unit."
        )
    notes = [note for note in found.notes if not note.is_a(Method.IN_DAYS)]
    if isinstance(labels[0], datetime.date | pd.Period):
        notes.append(OfTable.SINCE_FIRST(time=name))
    elif isinstance(labels[0], datetime.timedelta | datetime.time):
        notes.append(OfTable.IN_DAYS(time=name))
    first, last = found.values[found.order[[0, -1]]]
    numbers = dict(zip(labels, found.values.tolist(), strict=True))
    return found.values[codes], -1 if last < first else 1, numbers, notes


def _since_first(x: Array, codes: Array) -> Array:
    return np.asarray((x - pd.Series(x).groupby(codes).transform("min").to_numpy()).round(9))


def _limits(between: Iterable[object], numbers: dict[object, float]) -> tuple[float, float]:
    """Its ends may be times as the data have them, or their numbers."""
    refuse_values(between, "between", "a pair, (first, last)")
    # A float32 of 1.1 is a little more than the 1.1 that the caller writes.
    single = {str(np.float32(x)): x for x in numbers.values() if x == float(np.float32(x))}
    by_name = {words.level(float(text)): x for text, x in single.items()}
    by_name |= {words.level(label): number for label, number in numbers.items()}
    try:
        first, last = (float(str(by_name.get(words.level(end), end))) for end in between)
    except (TypeError, ValueError):
        first, last = np.nan, np.nan
    if isinstance(between, str) or not first < last:
        raise DataError(
            "between must be (first, last), with the earlier first. Each is a number, or one of "
            f"the times {listing(numbers)}; it was {between!r}."
        )
    return first, last


def _take_turns(row: Array, part: Array, x: Array) -> bool:
    """Whether most subjects with several parts have series that alternate, visit by visit."""
    visit = places_within(part, x)
    order = np.lexsort((visit, x, row))
    out_of_turn = row[order][1:][(np.diff(visit[order]) < 0) & (np.diff(row[order]) == 0)]
    too_short = row[np.bincount(part)[part] < _SERIES]
    parted = np.flatnonzero(np.bincount(row[one_row_each(part)]) > 1)
    return 2 * len(np.setdiff1d(parted, np.r_[out_of_turn, too_short])) > len(parted)


def _check_one_series(
    others: pd.DataFrame, row: Array, x: Array, dated: bool, subject: list[Hashable]
) -> None:
    """A column that changes within a subject may tell apart several that share its label."""
    cell = joint_codes([row, x])
    for name, column in others.items():
        codes = _codes(column)
        part = joint_codes([row, codes])
        at_one_time = codes.max() < _MOST_GROUPS and not determines(cell, codes)
        if at_one_time or _take_turns(row, part, _since_first(x, part) if dated else x):
            raise DataError(
                f"Some subjects have several series of rows, which differ in {name!r}. For a "
                f"curve of each, write by={name!r}. If subject numbers restart in each, write "
                f"groups={[name, *subject]!r}. If they are replicates or one series, drop that "
                "column."
            )


def of(
    frame: object,
    response: Hashable,
    groups: Names,
    time: Hashable,
    by: Names | None,
    between: Iterable[object] | None,
) -> Series:
    data = arguments.as_frame(frame)
    who = arguments.several(groups, data, "groups")
    parts = [] if by is None else arguments.several(by, data, "by")
    when, *more = arguments.several(time, data, "time")
    if more:
        raise DataError("time must be one column. Name the others in by=.")
    given = arguments.one(response, data, "response")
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
    x, direction, numbers, notes = _times(when, rows)
    dated = any(note.is_a(OfTable.SINCE_FIRST) for note in notes)
    unit, units = columns.combine(labels[: len(who)])
    label_slips.check_spelt_once(who, units, unit[used], x[used])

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
    _check_one_series(others.drop(columns=constant), row[describing], x[describing], dated, subject)

    if dated:
        since = _since_first(x, row)
        start_together = np.allclose(since, x)  # otherwise a date is no one number of days
        x, numbers = since, {label: round(day, 9) for label, day in numbers.items()}
        numbers = numbers if start_together else {day: day for day in np.unique(x).tolist()}
    limits = None if between is None else _limits(between, numbers)
    if limits and not (used & (limits[0] <= x) & (x <= limits[1])).any():
        raise DataError(f"No time lies between {between!r}. They are {listing(numbers)}.")
    order = np.flatnonzero(used)[np.lexsort((y[used], direction * x[used], row[used]))]
    ends = np.cumsum(np.bincount(row[used], minlength=len(keys)))[:-1]
    points = np.split(x[order], ends), np.split(y[order], ends)
    by_names = [column.name for column in parts]
    return Series(keys, subject, by_names, given.name, when.name, *points, limits, direction, notes)
