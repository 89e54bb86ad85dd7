"""Means and intervals for new rows."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import PredictionResults

from .._data.new_rows import as_table, new_rows
from .._linalg import Array
from .fit import Fit


def _rows_for(fit: Fit, exog: Any, transform: bool) -> tuple[Array, pd.Index | None]:
    if exog is None:
        return fit.inputs.study.exog, fit.inputs.index if fit.source.labelled else None
    formula = fit.source.formula if transform else None
    return new_rows(exog, formula, fit.terms.names, fit.terms.variables())


def means(fit: Fit, exog: Any, transform: bool) -> Any:
    rows, index = _rows_for(fit, exog, transform)
    coefficients = fit.coefficients
    mean = rows @ (coefficients.coordinates.to_params @ coefficients.wald.coef[0])
    mean = np.where(coefficients.coordinates.estimable(rows), mean, np.nan)
    return mean if index is None else pd.Series(mean, index=index)


def with_intervals(
    fit: Fit, exog: Any, transform: bool, weights: Any, row_labels: Any
) -> PredictionResults:
    rows, index = _rows_for(fit, exog, transform)
    mean, std_err, df = fit.coefficients.rows(rows)
    if weights is None:
        weights = fit.inputs.study.root_weights**2 if exog is None else 1.0
    if not (np.asarray(weights) > 0).all():
        raise ValueError("weights must be positive.")
    variance = variances(fit, exog, len(rows)) / np.asarray(weights)
    labels = index if row_labels is None else row_labels
    return PredictionResults(mean, std_err**2, variance, df=df, dist="t", row_labels=labels)


def variances(fit: Fit, exog: Any, count: int) -> Array:
    record, known = fit.record, fit.variances
    if exog is None:
        study, by = fit.inputs.study, fit.analysis.by
        return np.asarray(known[0 if by is None else by.codes[study.subject], study.time])
    places, table = [], as_table(exog)
    for name, labels in ((record.by_name, record.by_labels), (record.time_name, record.times)):
        place = np.full(count, -1)
        if table is not None and name in table:
            levels = pd.Index(list(labels), dtype=object, tupleize_cols=False)
            place = levels.get_indexer(pd.Index(table[name].to_numpy(object), dtype=object))
        places.append(place)
    # An unknown group or time is no obstacle where the variance is the same in all.
    for axis in (0, 1):
        first = np.take(known, [0], axis)
        same = np.isclose(known, first, 1e-12, 0).all(axis, keepdims=True)
        known = np.concatenate([known, np.where(same, first, np.nan)], axis)
    return np.asarray(known[places[0], places[1]])
