"""Which rows take part, and who was measured when."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._util.linalg import Array
from ..._util.messages import check_option, listing
from ...exceptions import DataError
from . import columns, excluded, label_slips
from .arguments import one, selection, several
from .axes import times_of, with_lost_visits
from .times import Times


def _absent(given: Sequence[pd.Series], n_rows: int) -> Array:
    out = np.zeros(n_rows, bool)
    for column in given:
        out |= pd.isna(column.values)
    return out


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that take part, and who was measured when."""

    kept: Array
    n_dropped: int
    index: pd.Index
    subject: Array
    subjects: list[Hashable]
    time: Array
    times: Times
    weights: Array | None
    weights_name: Hashable
    groups_names: list[Hashable]
    time_names: list[Hashable]
    lost_times: dict[
        Hashable, list[Hashable]
    ]  # for each axis, those at which every response is missing
    excluded: excluded.Excluded


def _check_labelled(factors: list[pd.Series], answered: Array, index: pd.Index) -> None:
    """A row without its arm is rarely lost by chance: a whole arm may have been called None."""
    for column in factors:
        if (lost := answered & pd.isna(column.values)).any():
            raise DataError(
                f"Rows {listing(index[lost])} have a response, but {column.name!r} is missing. "
                'If its label is "None" or "NA", read the file with read_sheet, which keeps '
                "those. If it stands only on the first of its rows, use ffill(). Otherwise fill "
                "it in, or remove those rows."
            )


def _check_none_is_lost(needed: list[pd.Series], who: list[pd.Series], answered: Array) -> None:
    """A missing covariate drops its row, but only the caller may drop a subject."""
    rows = np.flatnonzero(answered)
    subject, subjects = columns.combine([columns.take(column, rows) for column in who])
    for column in needed:
        counts = np.bincount(subject, pd.notna(column.values)[rows])
        if not counts.all():
            lost = listing(subjects[i] for i in np.flatnonzero(counts == 0))
            raise DataError(
                f"{column.name!r} is missing in every row of subject {lost}, which would be left "
                "out of the analysis. Fill it in, or leave those subjects out with "
                f"subset=data[{column.name!r}].notna()."
            )


def select(
    data: pd.DataFrame,
    response: list[pd.Series],
    predictors: list[pd.Series],
    *,
    groups: object,
    time: object,
    weights: Any,
    missing: str,
    time_order: object = None,
    subset: object = None,
    as_factors: Collection[Hashable] = (),
) -> Rows:
    """``as_factors`` names the predictors that are factors even if they hold numbers."""
    check_option("missing=", missing, ("drop", "raise"))
    selected = selection(subset, data)
    who_given = several(groups, data, "groups")
    who = [columns.tidy(c) for c in who_given]
    when_given = [] if time is None else several(time, data, "time")
    if time is None and time_order is not None:
        raise DataError("time_order needs time=, the column that it orders.")
    when = [columns.tidy(c) for c in when_given]
    needed = [*response, *predictors]
    if weights is not None:
        needed.append(columns.tidy(one(weights, data, "weights")))
    answered = selected & ~_absent(response, len(data))
    kept = answered & ~_absent(needed, len(data))
    _check_labelled([*who, *when], answered, data.index)
    if missing == "raise" and (kept != selected).any():
        names = [c.name for c in needed if pd.isna(c.values)[selected].any()]
        raise DataError(
            f"{listing(names)} has missing values in rows "
            f'{listing(data.index[selected & ~kept])}. Use missing="drop" to omit them.'
        )
    rows = np.flatnonzero(kept)
    if not len(rows):
        empty = [c.name for c in needed if len(data) and pd.isna(c.values).all()]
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
    factors = [c for c in predictors if columns.is_categorical(c) or c.name in as_factors]
    if (answered != kept).any():
        _check_labelled(factors, answered, data.index)
        _check_none_is_lost(needed, who, answered)
    left_out = excluded.of(selected, [*who, *when, *predictors], data.index)._replace(
        subjects=excluded.lost_subjects(who, factors, selected, kept),
        n_incomplete=int((answered != kept).sum()),
    )
    who = [columns.take(column, rows) for column in who]
    taken = [columns.take(column, rows) for column in when]
    for column, given in zip([*who, *taken], [*who_given, *when_given], strict=True):
        label_slips.check_levels(column, given)
    label_slips.check_subjects(who)
    subject, subjects = columns.combine(who)
    if when:
        times, codes = times_of(when_given, taken, time_order)
    else:
        times, codes = Times(("",), np.zeros(1, int), np.full(1, np.nan)), np.zeros(len(rows), int)
    label_slips.check_spelt_once(who_given, subjects, subject, codes if when else None)
    lost_times: dict[Hashable, list[Hashable]] = {}
    if when and (selected != kept).any():
        timed = np.flatnonzero(selected & ~_absent(when, len(data)))
        planned = [columns.take(column, timed) for column in when]
        longest = np.bincount(subject).max()
        times, lost_times = with_lost_visits(times, when_given, planned, time_order, longest)
    groups_names = [column.name for column in who]
    if len(subjects) < 2:
        raise DataError(
            f"There is only one subject in {', '.join(map(repr, groups_names))}; at least two are "
            "needed. groups= must name the column that tells one animal or donor from another."
        )
    return Rows(
        kept=kept,
        n_dropped=int(selected.sum()) - len(rows),
        index=index,
        subject=subject,
        subjects=subjects,
        time=codes,
        times=times,
        weights=size,
        weights_name=None if np.ndim(weights) else weights,
        groups_names=groups_names,
        time_names=[column.name for column in when],
        lost_times=lost_times,
        excluded=left_out,
    )
