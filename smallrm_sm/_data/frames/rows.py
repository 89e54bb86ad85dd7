"""Which rows take part, and who was measured when."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._notes import Note, Slip
from ..._util.linalg import Array
from ..._util.messages import check_option, listing
from ...exceptions import DataError
from . import columns, excluded
from .arguments import one, selection, several
from .axes import times_of, with_lost_visits
from .times import Times


def _absent(given: Sequence[pd.Series], n_rows: int) -> Array:
    out = np.zeros(n_rows, bool)
    for column in given:
        out |= pd.isna(column.array)
    return out


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that take part, and who was measured when."""

    kept: Array
    n_dropped: int
    index: pd.Index
    subject: Array
    subjects: list[Any]
    time: Array
    times: Times
    weights: Array | None
    weights_name: Any
    groups_names: list[Any]
    time_names: list[Any]
    lost_times: dict[Any, list[Any]]  # for each axis, those at which every response is missing
    incomplete: Note | None  # about rows dropped although they have a response
    excluded: excluded.Excluded


def _incomplete(
    needed: list[pd.Series], answered: Array, kept: Array, who: list[pd.Series], index: pd.Index
) -> Note | None:
    dropped = answered & ~kept
    if not dropped.any():
        return None
    subject = columns.combine(who)[0]
    gone = len(np.setdiff1d(subject[dropped], subject[kept]))
    names = [column.name for column in needed if pd.isna(column.array)[dropped].any()]
    return Slip.INCOMPLETE_ROWS(
        count=dropped.sum(), columns=listing(names), rows=listing(index[dropped]), subjects=gone
    )


def _check_subjects(found: Rows) -> None:
    if len(found.subjects) < 2:
        who = ", ".join(map(repr, found.groups_names))
        raise DataError(
            f"There is only one subject in {who}; at least two are needed. "
            "groups= must name the column that tells one animal or donor from another."
        )


def select(
    data: pd.DataFrame,
    response: list[pd.Series],
    predictors: list[pd.Series],
    *,
    groups: Any,
    time: Any,
    weights: Any,
    missing: str,
    time_order: Any = None,
    subset: Any = None,
) -> Rows:
    check_option("missing=", missing, ("drop", "raise"))
    selected = selection(subset, data)
    who = [columns.tidy(c) for c in several(groups, data, "groups")]
    when_given = [] if time is None else several(time, data, "time")
    if time is None and time_order is not None:
        raise DataError("time_order needs time=, the column that it orders.")
    when = [columns.tidy(c) for c in when_given]
    needed = [*response, *predictors]
    if weights is not None:
        needed.append(columns.tidy(one(weights, data, "weights")))
    answered = selected & ~_absent(response, len(data))
    kept = answered & ~_absent(needed, len(data))
    for column in [*who, *when]:
        lost = answered & pd.isna(column.array)
        if lost.any():
            raise DataError(
                f"Rows {listing(data.index[lost])} have a response, but {column.name!r} "
                "is missing. Fill it in (ffill() if it stands only on a subject's "
                "first row), or remove those rows."
            )
    if missing == "raise" and (kept != selected).any():
        names = [c.name for c in needed if pd.isna(c.array)[selected].any()]
        raise DataError(
            f"{listing(names)} has missing values in rows "
            f'{listing(data.index[selected & ~kept])}. Use missing="drop" to omit them.'
        )
    rows = np.flatnonzero(kept)
    if not len(rows):
        empty = [c.name for c in needed if len(data) and pd.isna(c.array).all()]
        cause = f": {listing(empty)} is missing throughout" if empty else ""
        raise DataError(f"There are no rows to analyse{cause}.")
    index, size = data.index[rows], None
    if weights is not None:
        size = columns.numbers(columns.take(needed[-1], rows), "weight").to_numpy()
        if not (valid := np.isfinite(size) & (size > 0)).all():
            raise DataError(
                f"weights must be positive and finite, and {needed[-1].name!r} is not "
                f"in rows {listing(index[~valid])}. Remove those rows."
            )
    incomplete = _incomplete(needed, answered, kept, who, data.index)
    left_out = excluded.of(selected, [*who, *when, *predictors], data.index)
    who = [columns.take(column, rows) for column in who]
    taken = [columns.take(column, rows) for column in when]
    for column in [*who, *taken]:
        columns.check_labels(column)
    subject, subjects = columns.combine(who)
    if when:
        times, codes = times_of(when_given, taken, time_order)
    else:
        times, codes = Times(("",), np.zeros(1, int), np.full(1, np.nan)), np.zeros(len(rows), int)
    lost_times: dict[Any, list[Any]] = {}
    if when and (selected != kept).any():
        timed = np.flatnonzero(selected & ~_absent(when, len(data)))
        planned, longest = (
            [columns.take(column, timed) for column in when],
            np.bincount(subject).max(),
        )
        times, lost_times = with_lost_visits(times, when_given, planned, time_order, longest)
    keys = [c.name for c in who], [c.name for c in when]
    n_dropped = int(selected.sum()) - len(rows)
    found = Rows(
        kept,
        n_dropped,
        index,
        subject,
        subjects,
        codes,
        times,
        size,
        None if np.ndim(weights) else weights,
        *keys,
        lost_times,
        incomplete,
        left_out,
    )
    _check_subjects(found)
    return found
