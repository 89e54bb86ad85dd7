"""What a report says of the rows and of the model, as plain values that outlive the data."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._data.frames.excluded import Excluded
from .._design import leaving
from .._design.between import between_factors
from .._design.study import Study
from .._inference.analysis import Analysis
from .._inputs.inputs import StudyData
from .._util import words
from .._util.codes import joint_codes, one_row_each
from .._util.linalg import Array


class Unit(NamedTuple):
    """The subjects, or the levels of another grouping."""

    grouping: tuple[Hashable, ...]
    n_levels: int
    visits: tuple[int, int]  # the fewest and the most distinct times of one level
    crossed: bool = False


class Group(NamedTuple):
    """How many of its subjects met each fate."""

    name: str  # such as "arm drug"; empty if the model has no groups
    analysed: int = 0
    left: int = 0  # before the end
    censored: int = 0  # with at least one such value
    values: int = 0
    censored_values: int = 0
    without_values: int = 0
    left_out: int = 0  # by choice


@dataclass(frozen=True)
class Account:
    weights_name: Hashable  # None if there are none, or they were not a column
    excluded: Excluded | None  # None if an older file does not say
    units: tuple[Unit, ...]  # the subjects come first
    groups: tuple[Group, ...] = ()  # none if an older file does not say


def group_factors(study: Study) -> list[str]:
    """The factors between subjects, less any block that would leave a subject alone in its cell."""
    terms, formula = study.terms, study.formula
    nested = {name for code in terms.inner for name in terms.factors[code].variables}
    crossed = {n for term in terms.terms if len(term.factors) > 1 for n in terms.variables(term)}
    factors = {
        name: codes
        for name, (codes, labels) in between_factors(study).items()
        if formula and formula.is_factor(name) and len(labels) < study.n_subjects
    }
    chosen: list[str] = []
    for name in sorted(factors, key=lambda name: (name not in crossed, factors[name].max())):
        sizes = np.bincount(joint_codes([factors[one] for one in (*chosen, name)]))
        if not chosen or (name in crossed and name not in nested) or sizes.min() > 1:
            chosen.append(name)
    return [name for name in factors if name in chosen]


def _group_name(levels: dict[str, object]) -> str:
    return ", ".join(f"{name} {words.level(level)}" for name, level in levels.items())


def _groups(inputs: StudyData, study: Study) -> tuple[Group, ...]:
    factors = {name: between_factors(study)[name] for name in group_factors(study)}
    nothing = np.zeros(study.n_subjects, int)
    keys = np.column_stack([*(codes for codes, _ in factors.values()), nothing])
    cells, group = np.unique(keys, axis=0, return_inverse=True)
    found = leaving.leaving_of(study) if leaving.some_leave(study) else None
    left = found.left if found and not found.nesting else nothing
    sides = study.response.columns(inputs.endog).get("censored")
    censored = nothing if sides is None else np.bincount(study.subject, sides != "")
    each = (nothing + 1, left, censored > 0, np.bincount(study.subject), censored)
    counts = np.array([np.bincount(group.ravel(), own) for own in each], int).T.tolist()
    names = [
        _group_name({name: factors[name][1][j] for name, j in zip(factors, cell, strict=False)})
        for cell in cells
    ]
    groups = {name: Group(name, *own) for name, own in zip(names, counts, strict=True)}
    for levels, empty, unchosen in inputs.excluded.subjects if inputs.excluded else ():
        name = _group_name({factor: levels.get(factor, "unknown") for factor in factors})
        one = groups.get(name, Group(name))
        groups[name] = one._replace(
            without_values=one.without_values + empty, left_out=one.left_out + unchosen
        )
    return tuple(groups.values())


def _unit(
    grouping: tuple[Hashable, ...], levels: Array, time: Array, crossed: bool = False
) -> Unit:
    visits = np.bincount(levels[one_row_each(joint_codes([levels, time]))])
    return Unit(grouping, len(visits), (int(visits.min()), int(visits.max())), crossed)


def of(inputs: StudyData, analysis: Analysis) -> Account:
    rows = analysis.description
    units = {frozenset(rows.unit): _unit(rows.unit, rows.subject, rows.time)}
    for nesting in (*rows.terms, rows.within):
        if nesting.inner:
            crossed = getattr(nesting, "crossed", False)
            unit = _unit(nesting.grouping, nesting.cells(rows.subject), rows.time, crossed)
            units.setdefault(frozenset(nesting.grouping), unit)
    groups = _groups(inputs, analysis.study)
    return Account(inputs.weights_name, inputs.excluded, tuple(units.values()), groups)
