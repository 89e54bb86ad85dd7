"""The observed values and the rows that were analysed, for a report's export."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._fitted.basis import covariance_columns
from .._fitted.fit import Fit
from .._output import columns
from .._output.tables import Table
from .._plots import observed
from .._util import words

_HEADINGS = {"sd": "SD", "sem": "SEM", "q1": "lower quartile", "q3": "upper quartile"}


def observed_table(fit: Fit, name: str) -> Table:
    """It raises a DataError where the times make no cells."""
    found, notes = observed.labelled(fit.inputs, None)
    lead = [f"n counts subjects ({fit.record.groups_name})."]
    lead += [note.statement for note in notes]
    if fit.record.facts.n_dropouts:
        lead.append("After some subjects left, these are the values of those who stayed.")
    table, count = columns.table_of(found), found.index.nlevels
    assert table.header is not None
    header = [*table.header[:count], *(_HEADINGS.get(text, text) for text in table.header[count:])]
    title = f"{name}. {words.without_code(observed.title(fit.inputs))}"
    return replace(table, title=title, header=header, lead=" ".join(lead))


def rows_analysed(fit: Fit) -> pd.DataFrame:
    """Only what the model read, so that a column of names or remarks is not published."""
    inputs = fit.inputs
    study, data = inputs.study, inputs.data
    used = [*inputs.groups_names, *inputs.time_names, *covariance_columns(fit), inputs.weights_name]
    found: dict[Hashable, object] = {}
    if not all(name in data for name in inputs.groups_names):
        found[inputs.groups_name] = np.fromiter(inputs.subjects, object)[study.subject]
    if not all(name in data for name in inputs.time_names):
        found[inputs.time_name] = np.fromiter(study.times.labels, object)[study.time]
    found |= {name: data[name].to_numpy(object) for name in used if name in data}
    if study.formula is None:
        found |= dict(zip(fit.terms.names, study.exog.T, strict=True))
    else:
        frame = study.formula.frame
        found |= {name: frame[name].to_numpy(object)[study.formula_rows] for name in frame}
    if study.weights is not None and inputs.weights_name is None:
        found["weight"] = study.weights
    return pd.DataFrame(found | {inputs.endog_name: inputs.endog})
