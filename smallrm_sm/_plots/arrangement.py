"""Which column goes along a figure's axis, and which make its groups."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._data.frames import arguments, columns, levels
from .._data.frames.times import Times, axes_of, numbers_of
from .._inputs.inputs import StudyData
from .._means.means import time_columns
from .._output.origin import Comparison
from .._util import words
from .._util.codes import determines, joint_codes
from .._util.linalg import Array
from ..exceptions import DataError

_MOST_GROUPS = 24


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    codes: Array  # (N,)
    labels: list[Hashable]

    @cached_property
    def words(self) -> list[str]:
        """The labels as comparisons name them."""
        return list(map(words.level, self.labels))


@dataclass(frozen=True, eq=False)
class Arrangement:
    abscissa: Column
    series: list[Column]
    panels: list[Column]

    @property
    def columns(self) -> list[Column]:
        return [*self.series, *self.panels, self.abscissa]

    @classmethod
    def of(
        cls, abscissa: Column, groups: list[Column], rows: Sequence[Comparison], one_panel: bool
    ) -> Arrangement:
        """The first group gets colours, and so does any that a comparison runs across."""
        panels = [] if one_panel else [c for c in groups[1:] if not is_crossed(c, rows)]
        return cls(abscissa, [c for c in groups if c not in panels], panels)


def fixed_levels(row: Comparison) -> dict[str, str]:
    """The levels that by= and at= give to both sides of a comparison."""
    held = row.made.estimand.held
    return row.at | {name: own[0] for name, own in held.items() if len(own) == 1}


def is_crossed(group: Column, rows: Sequence[Comparison]) -> bool:
    """Whether some pair of means differs in the column, or is averaged over it."""
    return any(row.pair and fixed_levels(row).get(group.name) not in group.words for row in rows)


def crossed_first(groups: list[Column], rows: Sequence[Comparison]) -> list[Column]:
    return sorted(groups, key=lambda group: not is_crossed(group, rows))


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


def is_factor(inputs: StudyData, name: str) -> bool:
    """Whether the formula takes the column's levels as mere names, and it is no time."""
    formula = inputs.study.formula
    if formula is None or name in inputs.time_names or name not in formula.frame:
        return False
    return formula.is_factor(name)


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


def following(
    inputs: StudyData, by: object, rows: Sequence[Comparison]
) -> tuple[Column, list[Column]]:
    """The axis and the groups, such that each comparison of two means has them in the figure."""
    abscissa, groups = of(inputs, by)
    pairs = [(row.pair[0], fixed_levels(row)) for row in rows if row.pair]
    names = dict.fromkeys(name for cell, fixed in pairs for name in (*cell, *fixed))
    needed = [column(inputs, n) for n in names if n in inputs.time_names or is_factor(inputs, n)]
    if not needed:
        return abscissa, groups
    subject, first = inputs.study.subject, needed[0]
    is_crossover = not determines(subject, first.codes) and determines(
        joint_codes([subject, abscissa.codes]), first.codes
    )
    if by is None and abscissa.name not in names and (is_crossover or not inputs.time_names):
        return first, crossed_first(needed[1:], rows)
    needed = crossed_first([c for c in needed if c.name != abscissa.name], rows)
    if by is None:
        return abscissa, needed or groups[:1]
    return abscissa, groups + [c for c in needed if all(c.name != own.name for own in groups)]
