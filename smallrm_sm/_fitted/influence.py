"""How much each subject moves the fit."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._advice import coefficients
from .._advice.recommendation import recommend
from .._design.leaving import some_leave
from .._estimation import choice
from .._estimation.estimate import LeastSquares
from .._estimation.path import Settings
from .._inference.analysis import Analysis
from .._notes import Caution
from .._output.annotated import annotate
from .._plots.drawing import influence as influence_plot
from .._util.linalg import Array
from .._util.messages import listing, warn
from .._util.process import progress_bar
from ..exceptions import CovarianceError, DataError, HypothesisError, SmallSampleWarning
from .fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _params_without(fit: Fit, subject: int) -> Array | None:
    """Refit without one subject. The result is None if some coefficient then has no estimate."""
    study, by, estimate = fit.analysis.study, fit.analysis.by, fit.analysis.estimate
    rest, rows = replace(study, within=estimate.description.within).without_subject(subject)
    by = by and replace(by, codes=np.delete(by.codes, subject))
    if by is not None and len(np.unique(by.codes)) < len(by.labels):
        return None
    own = coefficients.estimator(fit.analysis, fit.default, fit.asked)
    settings = Settings(
        by, fit.record.reml, weights_scale_effects=estimate.description.weights_scale_effects
    )
    try:
        ols = LeastSquares.of(rest, fit.inputs.endog[None, rows])
        ols.check_variation()
        if (rest.coordinates.aliased != study.coordinates.aliased).any():
            return None
        if not own.of_fit:
            return np.asarray(rest.coordinates.to_params @ own(Analysis(ols))[0])
        if not (found := choice.first_that_fits(ols, [estimate.specification], settings).fits):
            return None
        analysis = Analysis(ols, found[0][1], by)
        if own.restatement is not None:
            asked = replace(fit.asked, culled=fit.asked.culled and some_leave(rest))
            own = coefficients.Estimator(True, recommend(analysis, asked).restatement)
        return np.asarray(rest.coordinates.to_params @ own(analysis)[0])
    except (CovarianceError, DataError, HypothesisError):
        return None


class Influence:
    """The effect of deleting each subject in turn, as returned by ``get_influence``.

    Attributes
    ----------
    cooks_distance : Series
        By subject: the change in the coefficients, as a quadratic form in the inverse of their
        unadjusted covariance in the full fit, over their number.
    params_without : DataFrame
        Subjects x coefficients. A row is NaN if the model cannot be fitted without that subject.
    """

    def __init__(self, fit: Fit) -> None:
        study, record = fit.analysis.study, fit.record
        fit.analysis.require("get_influence()")
        index = pd.Index(fit.inputs.subjects, name=record.groups_name, tupleize_cols=False)
        params = np.full((len(index), len(fit.params)), np.nan)
        with progress_bar(len(index), None, "subject") as bar:
            for i in range(len(index)):
                if (found := _params_without(fit, i)) is not None:
                    params[i] = found
                bar.update()
        to_basis = study.q.T @ (study.exog * study.root_weights[:, None])
        change = (params - np.nan_to_num(fit.params)) @ to_basis.T
        precision = np.linalg.pinv(fit.coefficients.wald.precision.phi[0], 1e-13, hermitian=True)
        distance = (change @ precision * change).sum(1) / study.rank
        params[:, study.coordinates.aliased] = np.nan
        self.cooks_distance = pd.Series(distance, index, name="cooks_d")
        self.params_without = pd.DataFrame(params, index, list(fit.terms.names))
        self._fit, self._notes = fit, []
        if (failed := np.isnan(distance)).any():
            self._notes.append(Caution.INDISPENSABLE_SUBJECTS(subjects=listing(index[failed])))
            warn(self._notes[0], SmallSampleWarning)

    def summary_frame(self) -> pd.DataFrame:
        """``cooks_d``, and as ``dfb_`` the change in each coefficient, in standard errors."""
        changes = (self._fit.params - self.params_without) / self._fit.each[1]
        table = pd.concat([self.cooks_distance, changes.add_prefix("dfb_")], axis=1)
        method = "Influence of each subject, by deletion and refitting"
        return annotate(table, method, self._fit.record.covariance, self._notes)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw each subject's Cook's distance, and name the largest."""
        return influence_plot.draw(self.cooks_distance, ax)

    def __repr__(self) -> str:
        return repr(self.summary_frame()[["cooks_d"]].sort_values("cooks_d", ascending=False))
