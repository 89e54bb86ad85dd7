"""What a report says of the rows and of the model, as plain values that outlive the data."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._data.frames.excluded import Excluded
from .._inference.analysis import Analysis
from .._inputs.inputs import StudyData
from .._util.codes import joint_codes, one_row_each
from .._util.linalg import Array


class Unit(NamedTuple):
    """The subjects, or the levels of another grouping."""

    grouping: tuple[Hashable, ...]
    n_levels: int
    visits: tuple[int, int]  # the fewest and the most distinct times of one level
    crossed: bool = False


@dataclass(frozen=True)
class Account:
    weights_name: Hashable  # None if there are none, or they were not a column
    excluded: Excluded | None  # None if an older file does not say
    units: tuple[Unit, ...]  # the subjects come first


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
    return Account(inputs.weights_name, inputs.excluded, tuple(units.values()))
