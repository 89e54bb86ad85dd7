"""The observed values and the rows that were analysed, for a report's export."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._fitted.fit import Fit
from .._notes import Method, note_of
from .._output import columns
from .._output.tables import Table
from .._plots import observed
from .._util import words

_HEADINGS = {"sd": "SD", "sem": "SEM", "q1": "lower quartile", "q3": "upper quartile"}


def observed_table(fit: Fit, name: str) -> Table:
    """It raises a DataError where the times make no cells."""
    found = observed.table(fit.inputs, None)
    about = [note_of(note) for note in found.attrs["notes"]]
    lead = [f"n counts subjects ({fit.record.groups_name})."]
    lead += [n.statement for n in about if n.is_a(Method.CELL_MEANS, Method.UNWEIGHTED)]
    if fit.record.facts.n_dropouts:
        lead.append("After some subjects left, these are the values of those who stayed.")
    table, count = columns.table_of(found), found.index.nlevels
    assert table.header is not None
    header = [*table.header[:count], *(_HEADINGS.get(text, text) for text in table.header[count:])]
    title = f"{name}. {words.without_code(found.attrs['method'])}"
    return replace(table, title=title, header=header, lead=" ".join(lead))


def _columns_used(fit: Fit) -> list[Any]:
    inputs, model = fit.inputs, fit.analysis.description
    used = [*inputs.groups_names, *inputs.time_names, *model.within.grouping]
    for term in model.terms:
        used += [
            *term.grouping,
            *(term.columns.rule.terms.variables() if term.columns.rule else ()),
        ]
    if model.variance and model.variance.rule:
        used += model.variance.rule.terms.variables()
    if fit.analysis.by is not None:
        used += fit.analysis.by.columns
    return [*used, inputs.weights_name]


def rows_analysed(fit: Fit) -> pd.DataFrame:
    """Only what the model read, so that a column of names or remarks is not published."""
    inputs = fit.inputs
    study, data = inputs.study, inputs.data
    found: dict[Any, Any] = {}
    if not all(name in data for name in inputs.groups_names):
        found[inputs.groups_name] = np.fromiter(inputs.subjects, object)[study.subject]
    if not all(name in data for name in inputs.time_names):
        found[inputs.time_name] = np.fromiter(study.times.labels, object)[study.time]
    found |= {name: data[name].to_numpy(object) for name in _columns_used(fit) if name in data}
    if study.formula is None:
        found |= dict(zip(fit.terms.names, study.exog.T, strict=True))
    else:
        frame = study.formula.frame
        found |= {name: frame[name].to_numpy(object)[study.formula_rows] for name in frame}
    if study.weights is not None and inputs.weights_name is None:
        found["weight"] = study.weights
    return pd.DataFrame(found | {inputs.endog_name: inputs.endog})
