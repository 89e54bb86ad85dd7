"""The observed values and the rows that were analysed, for a report's export."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._design.response import Cells, quartiles
from .._fitted.basis import covariance_columns
from .._fitted.fit import Fit
from .._output import columns
from .._output.tables import Table
from .._plots import observed
from .._util import words
from .._util.linalg import Array

_HEADINGS = {"sd": "SD", "sem": "SEM", "q1": "lower quartile", "q3": "upper quartile"}


def _with_bounds(found: pd.DataFrame, values: Array, sides: Array, cells: Cells) -> pd.DataFrame:
    """A quartile that censored values could move only one way is written as a bound."""
    far, found = 1 + 2 * np.abs(values).max(), found.copy()
    at_limits, low, high = (
        quartiles(cells(values + shift))
        for shift in (0, -far * (sides == "below"), far * (sides == "above"))
    )
    for name, column in at_limits.items():
        rows = zip(column, low[name] < column, high[name] > column, found[name], strict=True)
        shown = [
            own if falls == rises else f"{'<' if falls else '>'} {words.number(value)}"
            for value, falls, rises, own in rows
        ]
        found[name] = pd.Series(shown, found.index, object)
    return found


def observed_table(fit: Fit, name: str) -> Table:
    """It raises a DataError where the times make no cells."""
    inputs = fit.inputs
    shown = observed.columns_of(inputs, None)
    found, notes = observed.labelled(inputs, shown)
    lead = [f"n counts subjects ({fit.record.groups_name})."]
    lead += [note.statement for note in notes]
    if fit.record.facts.n_dropouts:
        lead.append("After some subjects left, these are the values of those who stayed.")
    if (sides := fit.response.columns(inputs.endog).get("censored")) is not None:
        found = _with_bounds(found, inputs.values, sides, observed.cells_of(inputs, shown))
        lead.append("Where a value was censored, there is no mean or SD.")
    table, count = columns.table_of(found, every=words.number), found.index.nlevels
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
    found[inputs.endog_name] = inputs.endog
    added = study.response.columns(inputs.endog)
    if study.weights is not None and inputs.weights_name is None:
        added["weight"] = study.weights
    for name, values in added.items():
        while name in found:
            name = f"model {name}"
        found[name] = values
    return pd.DataFrame(found)
