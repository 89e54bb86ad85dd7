"""The observed mean and spread of each cell."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._design.response import Cells
from .._fitted.account import group_factors
from .._inputs.inputs import StudyData
from .._notes import Method, Note
from .._output.annotated import annotate
from .._util.codes import determines, tell_apart
from .._util.linalg import Array
from ..exceptions import DataError
from . import arrangement
from .arrangement import Column


def of_subjects(inputs: StudyData, values: Array, columns: Sequence[Column]) -> pd.Series:
    """Each subject's mean in each cell, indexed by the columns' codes and the subject."""
    if inputs.study.sparse and any(column.name in inputs.time_names for column in columns):
        raise DataError(
            "The times differ between subjects, so there are no cells to average. Round them to "
            "the planned visits, or use plot_profiles()."
        )
    keys = [*(column.codes for column in columns), inputs.study.subject]
    return pd.Series(values).groupby(keys).mean()


def cells_of(inputs: StudyData, columns: Sequence[Column]) -> Cells:
    """A subject counts once in a cell."""
    levels = list(range(len(columns)))
    return lambda values: of_subjects(inputs, values, columns).groupby(level=levels)


def by_codes(inputs: StudyData, columns: Sequence[Column]) -> pd.DataFrame:
    """The response's summary, indexed by the columns' codes."""
    return inputs.study.response.observed(inputs.endog, inputs.values, cells_of(inputs, columns))


def _once_each(inputs: StudyData, columns: Sequence[Column]) -> bool:
    return tell_apart([inputs.study.subject, *(c.codes for c in columns)])


def columns_of(inputs: StudyData, by: object) -> list[Column]:
    """Those that make the cells. The treatments of a crossover are taken over its periods."""
    abscissa, groups = arrangement.of(inputs, by)
    if by is not None:
        named = arrangement.named(inputs, by)
        has_axis = any(c.name == abscissa.name for c in named)
        is_whole = has_axis or _once_each(inputs, named) or not inputs.time_names
        return named if named and is_whole else [*named, abscissa]
    changes = any(not determines(inputs.study.subject, c.codes) for c in groups)
    if inputs.time_names and changes and _once_each(inputs, groups):
        return groups
    shown = {c.name for c in (*groups, abscissa)}
    others = [name for name in group_factors(inputs.study) if name not in shown]
    return [*groups, *(arrangement.column(inputs, name) for name in others), abscissa]


def labelled(inputs: StudyData, columns: Sequence[Column]) -> tuple[pd.DataFrame, list[Note]]:
    """The summary of each cell, and the notes on how it was made."""
    found = by_codes(inputs, columns)
    keys = [
        np.fromiter(item.labels, object)[found.index.get_level_values(j)].tolist()
        for j, item in enumerate(columns)
    ]
    index = pd.MultiIndex.from_arrays(keys, names=[item.name for item in columns])
    found = found.set_axis(index if len(columns) > 1 else index.get_level_values(0))
    notes = []
    if not _once_each(inputs, columns):
        notes.append(Method.CELL_MEANS())
    if inputs.study.weights is not None:
        notes.append(Method.UNWEIGHTED())
    return found, notes


def title(inputs: StudyData) -> str:
    return f"Observed values of {inputs.study.response.scale.name}"


def table(inputs: StudyData, by: object) -> pd.DataFrame:
    found, notes = labelled(inputs, columns_of(inputs, by))
    return annotate(found, title(inputs), None, [*inputs.notes, *notes])
