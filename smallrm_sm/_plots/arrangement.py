"""Which column goes along a figure's axis, and which make its groups."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data.frames import arguments, columns, levels
from .._data.frames.times import Times, axes_of, numbers_of
from .._inputs.inputs import StudyData
from .._means.means import time_columns
from .._util.codes import determines, joint_codes
from .._util.linalg import Array
from ..exceptions import DataError

_MOST_GROUPS = 24


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    codes: Array  # (N,)
    labels: list[Hashable]


def time_column(inputs: StudyData, shown: Collection[Hashable] = ()) -> str | None:
    """The last of ``time_columns``, or None."""
    return names[-1] if (names := time_columns(inputs, shown)) else None


def column(inputs: StudyData, given: Any) -> Column:
    """A column's codes and labels, with its levels in the model's order."""
    study, formula = inputs.study, inputs.study.formula
    if np.ndim(given) == 0:
        if formula is not None and given in formula.frame and given not in inputs.time_names:
            return Column(given, *formula.codes(given))
        for axis in axes_of(study.times):
            if axis.name == given:
                return Column(given, axis.codes[study.time], list(axis.times.labels))
    (name,), codes, labels = inputs.labelling(given, "by")
    chosen = np.ndim(given) == 0 and levels.keeps_its_order(columns.fetch(inputs.data, given))
    order = labels if chosen else levels.sort_by_number(labels) or labels
    return Column(str(name), np.array([order.index(label) for label in labels])[codes], order)


def named(inputs: StudyData, by: Any) -> list[Column]:
    several = arguments.are_names(by, inputs.data, len(inputs.kept))
    return [column(inputs, given) for given in (by if several else [by])]


def usual_groups(inputs: StudyData, abscissa: Hashable) -> list[Column]:
    """The factors that interact with the axis, or else that change within subjects, or else all."""
    study, terms = inputs.study, inputs.study.terms
    if study.formula is None:
        return [column(inputs, name) for name in inputs.time_names if name != abscissa]
    nested = {name for code in terms.inner for name in terms.factors[code].variables}
    skipped = {abscissa, *nested, *inputs.time_names}
    factors = [n for n in terms.variables() if n not in skipped and study.formula.is_factor(n)]
    found = [column(inputs, name) for name in factors]
    found = [
        c
        for c in found
        if len(c.labels) < study.n_subjects or not determines(study.subject, c.codes)
    ]
    beside = {n for t in terms.terms if abscissa in terms.variables(t) for n in terms.variables(t)}
    changing = [c for c in found if not determines(study.subject, c.codes)]
    chosen = [c for c in found if c.name in beside] or changing or found
    chosen += [column(inputs, name) for name in inputs.time_names if name != abscissa]
    while len(chosen) > 1 and joint_codes([c.codes for c in chosen]).max() >= _MOST_GROUPS:
        chosen.pop(len(chosen) - len(inputs.time_names) if len(inputs.time_names) > 1 else -1)
    return chosen


def as_times(inputs: StudyData, name: Hashable, labels: Sequence[Hashable]) -> Times:
    """Levels of a column, as an axis."""
    values = numbers_of(labels)
    if values is None or (np.diff(values) <= 0).any() or isinstance(labels[0], bool):
        values = np.full(len(labels), np.nan)
    ordered = all(
        axis.times.ordered or list(labels) != list(axis.times.labels)
        for axis in axes_of(inputs.study.times)
        if axis.name == name
    )
    return Times(tuple(labels), np.arange(len(labels)), values, ordered)


def of(inputs: StudyData, by: object) -> tuple[Column, list[Column]]:
    """The axis, and the groups. Without a time, the axis is the model's last factor."""
    abscissa, formula = time_column(inputs), inputs.study.formula
    if abscissa is None:
        factors = [n for n in inputs.study.terms.variables() if formula and formula.is_factor(n)]
        if not factors and by is None:
            raise DataError("This model has no time and no factor. Name a column in by=.")
        abscissa = factors[-1] if factors else named(inputs, by)[-1].name
    groups = usual_groups(inputs, abscissa) if by is None else named(inputs, by)
    return column(inputs, abscissa), [group for group in groups if group.name != abscissa]
