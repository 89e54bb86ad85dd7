"""What each plot of a fit draws."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._data.times import is_numeric, order_request
from .._fitted import diagnostics, prediction
from .._fitted.fit import Fit
from .._linalg import Array
from .._messages import check_option, unknown
from .._plots import covariance, profiles, residuals, variogram
from .._plots import smoothing as smoothing_plot
from ..exceptions import CovarianceError, DataError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _panels(kind: str | None, valid: Sequence[str], ax: Any) -> Sequence[str]:
    """The one asked for, or as many as there is room for."""
    if kind is not None:
        check_option("kind", kind, valid)
        return [kind]
    return valid if ax is None else valid[: np.size(ax)]


def plot_profiles(fit: Fit, by: Any, ax: Any) -> Figure:
    inputs = fit.inputs
    name, groups = diagnostics.profile_groups(inputs, by)
    names = (inputs.endog_name, inputs.time_name, name)
    return profiles.draw(inputs.study, inputs.endog, groups, names, ax)


def plot_covariance(fit: Fit, group: Any, ax: Any) -> Figure:
    record = fit.record
    if group is not None and group not in record.by_labels:
        raise ValueError(unknown("group", group, record.by_labels))
    j = 0 if group is None else record.by_labels.index(group)
    title = f"Fitted covariance: {record.cov_name}"
    if record.by_name:
        title += f", {record.by_name} = {record.by_labels[j]}"
    times = fit.inputs.study.times
    return covariance.draw(fit.sigma[j], times, record.time_name, title, ax)


def plot_residuals(fit: Fit, kind: str | None, ax: Any) -> Figure:
    kinds, analysis = _panels(kind, residuals.KINDS, ax), fit.analysis
    study = analysis.study
    try:
        resid, name = diagnostics.normalised(analysis, fit.resid), "normalised residual"
    except CovarianceError:
        variance: Array = prediction.variances(fit, None, study.root_weights**2)
        resid = fit.resid / np.sqrt(np.where(variance > 0, variance, np.inf))
        name = "residual / SD"
    names = (name, fit.record.time_name)
    return residuals.draw(study, resid, fit.inputs.endog - fit.resid, names, kinds, ax)


def plot_variogram(fit: Fit, ax: Any) -> Figure:
    study, name = fit.inputs.study, fit.record.time_name
    if not study.times.ordered:
        raise DataError(order_request(study.times, "A variogram") + ".")
    resid = fit.resid
    variance = float(np.mean((resid * study.root_weights) ** 2))
    lag = f"distance in {name}" if is_numeric(study.times) else f"lag in {name}"
    return variogram.draw(diagnostics.pairs(fit.analysis, resid), variance, lag, ax)


def plot_smoothing(fit: Fit, kind: str | None, ax: Any) -> Figure:
    record = fit.record
    if (smoothing := record.smoothing) is None:
        raise CovarianceError("This fit is not smoothed. Use fit(cov=Smoothed(...)).")
    chosen = smoothing["curve"] is not None
    curve = pd.Series(smoothing["curve"], smoothing["grid"]) if chosen else None
    kinds = _panels(kind, smoothing_plot.KINDS[: 2 + chosen], ax)
    smoothed = fit.analysis.estimate.full()[0, 0]
    matrices = {"raw": smoothing["raw"], "smoothed": smoothed, "target": smoothing["target"]}
    return smoothing_plot.draw(matrices, curve, fit.inputs.study.times, record.time_name, kinds, ax)
