"""Means and intervals for new rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import PredictionResults

from .._covariance.description import CovarianceModel
from .._data.formula.new_rows import as_table, new_rows
from .._data.frames.arguments import aligned
from .._data.frames.labelled import refuse_values
from .._design.scale import Scale
from .._fitted.basis import Basis
from .._fitted.fit import Fit
from .._inference.outcome import Estimates, t_critical
from .._util.linalg import Array, evenly
from . import conditional, known_rows, new_occasions

_TRIAL_TIMES = 50


def _rows_for(fit: Fit, exog: object, transform: bool) -> tuple[Array, pd.Index | None]:
    if exog is None:
        return fit.inputs.study.exog, fit.inputs.index if fit.source.labelled else None
    formula = fit.source.formula if transform else None
    return new_rows(exog, formula, fit.terms.names, fit.terms.variables())


def _weights(fit: Fit, exog: object, given: object, index: pd.Index | None, count: int) -> Array:
    """Those that were passed, or else the rows' own. A new row without one has NaN."""
    if given is None and exog is None:
        return fit.inputs.study.root_weights**2
    if given is None:
        table = as_table(exog)
        return known_rows.weights_in(
            fit, pd.DataFrame(index=range(count)) if table is None else table
        )
    given = given if index is None else aligned(given, index, "weights")
    weights = np.empty(0) if isinstance(given, str | Mapping) else np.asarray(given, float)
    if weights.shape not in ((), (1,), (count,)) or not (weights > 0).all():
        raise ValueError(f"weights must be positive: one number, or one for each of {count} rows.")
    return np.broadcast_to(weights, count)


def means(fit: Fit, exog: object, transform: bool, given_others: bool) -> Array | pd.Series:
    rows, index = _rows_for(fit, exog, transform)
    mean = fit.means(rows)
    if given_others:
        known = known_rows.gather(fit, exog, rows, None, spread=False)
        rows, extra, *_ = conditional.predictor(fit, known, spread=False)
        params = fit.coordinates.to_params @ fit.coefficients.wald.coef[0]
        mean = np.where(np.isnan(mean), np.nan, rows @ params + extra)
    return mean if index is None else pd.Series(mean, index=index)


def _own_scale(fit: Fit, rows: Array, std_err: Array) -> Array:
    """How much more a row's group varies than the fitted covariance says, by the default test."""
    if fit.record.ddf is not None or not fit.record.facts.own_spread:
        return np.ones(len(rows))
    fitted = fit.runner(fit.wald()).estimates(rows).std_err
    return np.divide(std_err, fitted, out=np.ones(len(rows)), where=fitted > 0) ** 2


class Predictions(PredictionResults):
    """statsmodels' results, with the intervals that the fit's own test gives the means."""

    estimates: Estimates | None = None  # None for conditional predictions
    scale = Scale()  # takes their limits to the scale of the means

    def conf_int(self, obs: bool = False, alpha: float = 0.05) -> Array:
        if obs or self.estimates is None:
            return super().conf_int(obs, alpha)
        return self.scale.back(self.estimates.limits(t_critical(alpha, self.estimates.df)).T)


def with_intervals(
    fit: Fit, exog: object, transform: bool, weights: object, row_labels: object, given_others: bool
) -> PredictionResults:
    rows, index = _rows_for(fit, exog, transform)
    found, scale = None, fit.response.scale if fit.response.scale.link else Scale()
    if given_others:
        own = None if weights is None else _weights(fit, exog, weights, index, len(rows))
        known = known_rows.gather(fit, exog, rows, own, spread=True)
        mean, of_mean, rest, df = conditional.with_errors(fit, known)
    else:
        own = _weights(fit, exog, weights, index, len(rows))
        found = Basis(fit, fit.of_params).estimates(rows)
        mean, df = scale.back(fit.response.known(found.estimate)), found.df
        of_mean, rest = (scale.slope(found.estimate) * found.std_err) ** 2, np.nan * own
        if fit.response.is_plain:
            rest = variances(fit, exog, np.nan_to_num(own, nan=1.0))
            rest = np.where(np.isnan(own), np.nan, rest * _own_scale(fit, rows, found.std_err))
    refuse_values(row_labels, "row_labels", "a list with a label for each row")
    labels = index if row_labels is None else row_labels
    results = Predictions(mean, of_mean, rest, df=df, dist="t", row_labels=labels)
    results.estimates, results.scale = found, scale
    return results


def _agreed(values: Array) -> Array:
    """The first along the leading axis where all agree, and otherwise NaN."""
    return np.where(np.isclose(values, values[0], 1e-12, 0).all(0), values[0], np.nan)


def _by_group(fit: Fit, rows: CovarianceModel) -> Array:
    """(groups, N) variances. An unknown time is no obstacle where all times agree."""
    unknown, each = rows.time < 0, np.arange(len(rows.time))[:, None]
    trials = evenly(len(rows.fitted_times or rows.times), _TRIAL_TIMES) if unknown.any() else [0]
    filled = (replace(rows, time=np.where(unknown, t, rows.time)) for t in trials)
    return _agreed(np.array([fit.covariance.at(trial)(each)[0][..., 0, 0] for trial in filled]))


def variances(fit: Fit, exog: object, weights: Array) -> Array:
    """The variance of a new subject's observation on each row."""
    record = fit.record
    if exog is None:
        study, by = fit.analysis.study, fit.analysis.by
        rows = replace(fit.analysis.estimate.description, weights=weights)
        group = np.zeros(len(weights), int) if by is None else by.codes[study.subject]
    else:
        table = as_table(exog)
        table = pd.DataFrame(index=range(len(weights))) if table is None else table
        rows = new_occasions.of_table(table, record.time_names, fit.covariance.description, weights)
        group = new_occasions.places(table, record.by_names, record.by_labels)
    if not len(weights):
        return np.empty(0)
    known = _by_group(fit, rows)
    return np.where(group < 0, _agreed(known), known[group, np.arange(len(group))])
