"""The observed mean and spread of each cell."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._inputs.inputs import StudyData
from .._notes import Method, Note
from .._output.annotated import annotate
from .._util.codes import tell_apart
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


def by_codes(inputs: StudyData, columns: Sequence[Column]) -> pd.DataFrame:
    """The response's summary, indexed by the columns' codes. A subject counts once in a cell."""
    levels = list(range(len(columns)))
    return inputs.study.response.observed(
        inputs.endog,
        inputs.values,
        lambda values: of_subjects(inputs, values, columns).groupby(level=levels),
    )


def labelled(inputs: StudyData, by: object) -> tuple[pd.DataFrame, list[Note]]:
    """The summary of each cell, and the notes on how it was made."""
    study = inputs.study
    abscissa, columns = arrangement.of(inputs, by)

    def once_each(item: Sequence[Column]) -> bool:
        return tell_apart([study.subject, *(c.codes for c in item)])

    if by is not None:
        columns = arrangement.named(inputs, by)
    crossover = len(columns) > 0 and once_each(columns)
    if (
        all(c.name != abscissa.name for c in columns)
        and not crossover
        and (inputs.time_names or by is None)
    ):
        columns.append(abscissa)
    found = by_codes(inputs, columns)
    keys = [
        np.fromiter(item.labels, object)[found.index.get_level_values(j)].tolist()
        for j, item in enumerate(columns)
    ]
    index = pd.MultiIndex.from_arrays(keys, names=[item.name for item in columns])
    found = found.set_axis(index if len(columns) > 1 else index.get_level_values(0))
    notes = []
    if not once_each(columns):
        notes.append(Method.CELL_MEANS())
    if study.weights is not None:
        notes.append(Method.UNWEIGHTED())
    return found, notes


def title(inputs: StudyData) -> str:
    return f"Observed values of {inputs.study.response.scale.name}"


def table(inputs: StudyData, by: object) -> pd.DataFrame:
    found, notes = labelled(inputs, by)
    return annotate(found, title(inputs), None, [*inputs.notes, *notes])
