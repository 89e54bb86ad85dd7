"""The plot methods of the results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._data.times import is_numeric, order_request
from .._linalg import Array
from .._means import scheffe
from .._means.contrasts import Means
from .._messages import check_option, check_probability, strict, unknown
from .._plots import contrasts as contrast_plot
from .._plots import covariance, profiles, residuals, variogram
from .._plots import smoothing as smoothing_plot
from ..exceptions import CovarianceError, DataError
from . import diagnostics
from .base import BaseResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _panels(kind: str | None, valid: Sequence[str], ax: Any) -> Sequence[str]:
    """The one asked for, or as many as there is room for."""
    if kind is not None:
        check_option("kind", kind, valid)
        return [kind]
    return valid if ax is None else valid[: np.size(ax)]


class PlottingResults(BaseResults):
    def _scheffe(
        self, term: Any, contrasts: Any, control: Any, by: Any, alpha: float
    ) -> pd.DataFrame:
        means = Means.of(self._inputs, self._record.time_name if term is None else term, by)
        alpha = check_probability("alpha", alpha)
        return scheffe.intervals(self._analysis, means, contrasts, control, alpha)

    @strict
    def plot_profiles(self, *, by: Any = None, ax: Axes | None = None) -> Figure:
        """Draw each subject's responses, and each group's observed means, over time.

        ``by`` names the columns that define the groups. The default is the model's
        between-subject factors.
        """
        inputs = self._inputs
        name, groups = diagnostics.profile_groups(inputs, by)
        names = (inputs.endog_name, inputs.time_name, name)
        return profiles.draw(inputs.study, inputs.endog, groups, names, ax)

    @strict
    def plot_covariance(self, *, group: Any = None, ax: Axes | None = None) -> Figure:
        """Draw the fitted correlations as a heat map, with the variances on its diagonal.

        With ``cov_by``, ``group`` chooses the matrix; the default is the first.
        """
        record = self._record
        if group is not None and group not in record.by_labels:
            raise ValueError(unknown("group", group, record.by_labels))
        j = 0 if group is None else record.by_labels.index(group)
        title = f"Fitted covariance: {record.cov_name}"
        if record.by_name:
            title += f", {record.by_name} = {record.by_labels[j]}"
        times = self._inputs.study.times
        return covariance.draw(self._sigma[j], times, record.time_name, title, ax)

    @strict
    def plot_contrasts(
        self,
        term: Any = None,
        *,
        contrasts: Any = "control",
        control: Any = None,
        by: Any = None,
        alpha: float = 0.05,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw the contrasts and intervals of ``scheffe_ci``, which has the same options."""
        table = self._scheffe(term, contrasts, control, by, alpha)
        return contrast_plot.draw(table, self._inputs.endog_name, alpha, ax)

    @strict
    def plot_residuals(self, *, kind: str | None = None, ax: Any = None) -> Figure:
        """Draw the normalised residuals by fitted mean, normal quantile and time.

        ``kind`` is ``"fitted"``, ``"qq"`` or ``"time"`` for one panel. Under a singular
        covariance the residuals are only divided by their standard deviations, and the
        axis says so.
        """
        kinds, analysis = _panels(kind, residuals.KINDS, ax), self._analysis
        study = analysis.study
        try:
            resid, name = diagnostics.normalised(analysis, self.resid), "normalised residual"
        except CovarianceError:
            variance: Array = self._variances(None, study.n_rows) / study.root_weights**2
            resid = self.resid / np.sqrt(np.where(variance > 0, variance, np.inf))
            name = "residual / SD"
        names = (name, self._record.time_name)
        return residuals.draw(study, resid, self.fittedvalues, names, kinds, ax)

    @strict
    def plot_variogram(self, *, ax: Axes | None = None) -> Figure:
        """Draw Diggle's variogram of the residuals, beside the one that the fit implies."""
        study, name = self._inputs.study, self._record.time_name
        if not study.times.ordered:
            raise DataError(order_request(study.times, "A variogram") + ".")
        resid = self.resid
        variance = float(np.mean((resid * study.root_weights) ** 2))
        lag = f"distance in {name}" if is_numeric(study.times) else f"lag in {name}"
        return variogram.draw(diagnostics.pairs(self._analysis, resid), variance, lag, ax)

    @strict
    def plot_smoothing(self, *, kind: str | None = None, ax: Any = None) -> Figure:
        """Draw the raw, smoothed and target estimates, and the cross-validation curve.

        ``kind`` is ``"variances"``, ``"inverse"`` or ``"cv"`` for one panel.
        """
        record = self._record
        if (smoothing := record.smoothing) is None:
            raise CovarianceError("This fit is not smoothed. Use fit(cov=Smoothed(...)).")
        chosen = smoothing["curve"] is not None
        curve = pd.Series(smoothing["curve"], smoothing["grid"]) if chosen else None
        kinds = _panels(kind, smoothing_plot.KINDS[: 2 + chosen], ax)
        smoothed = self._analysis.estimate.full()[0, 0]
        matrices = {"raw": smoothing["raw"], "smoothed": smoothed, "target": smoothing["target"]}
        return smoothing_plot.draw(
            matrices, curve, self._inputs.study.times, record.time_name, kinds, ax
        )
