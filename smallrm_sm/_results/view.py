"""What was fitted: the design, and the covariance."""

from __future__ import annotations

import copy
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from statsmodels.base.model import LikelihoodModelResults

from .._fitted import (
    other_tools,
    parameters,
)
from .._fitted.fit import Fit
from .._inference import registry
from .._prediction import random_effects
from .._report import summary
from .._util.linalg import Array, shown_correlation
from .._util.messages import check_probability


@dataclass(frozen=True, eq=False)
class Smoothing:
    """How a covariance was smoothed.

    Attributes
    ----------
    method : str
    amount : float
        A penalty for penalised and local smoothing, and otherwise the target's share.
    cv_curve : Series or None
        The error of prediction by amount, if cross-validation chose the amount.
    raw, target : DataFrame
        The estimates at the two ends.
    """

    method: str
    amount: float
    cv_curve: pd.Series | None
    raw: pd.DataFrame
    target: pd.DataFrame


class View(other_tools.Explaining, LikelihoodModelResults):
    def __init__(self, model: Any, fit: Fit) -> None:
        record = fit.record
        super().__init__(model, fit.params, use_t=not fit.is_asymptotic)
        del self.normalized_cov_params
        self._fit = fit
        self.model: Any = model
        self.nobs = float(record.n_rows)
        self.df_resid = float(record.n_rows - record.rank)
        self.df_model = float(record.rank - model.k_constant)
        self.cov_type = fit.recommended.title if record.ddf is None else fit.wald().title

    @property
    def cov_name(self) -> str:
        """The structure that was fitted."""
        return self._fit.record.estimated.cov_name

    @property
    def ddf(self) -> str:
        """The method for the coefficients: ``"auto"``, or the one that ``fit`` was given.

        Under ``cov="sample"``, ``"moment"`` takes the place of a method that needs a likelihood.
        """
        return registry.AUTO if self._fit.record.ddf is None else self._fit.wald().name

    @property
    def recommended_test(self) -> str:
        """The name of the test that suits this design, for which ``"auto"`` stands.

        It is ``"conditional_box"`` for few subjects with shared visits. It is Kenward-Roger's, or
        Satterthwaite's under ML, after culling, with crossed terms, and for many subjects under
        ``"un"``. Otherwise it is ``"cr2"``. The manual's page "Which test" has the rule.
        """
        return self._fit.record.facts.test

    @property
    def n_groups(self) -> int:
        """The number of subjects with a response."""
        return self._fit.record.n_subjects

    @property
    def converged(self) -> bool:
        """Always true: a fit that does not converge raises ``CovarianceError``."""
        return True

    @property
    def fit_history(self) -> dict[str, Any]:
        """The optimiser's record.

        ``iterations``; the Newton ``decrement`` at the end; the number of ``maxima``
        found; what is on a ``boundary``; and why structures were ``passed_over``.
        """
        return copy.deepcopy(self._fit.record.estimated.history)

    @property
    def notes(self) -> list[str]:
        """What the summary notes about the fit."""
        return list(summary.notes(self._fit))

    def _by_time(self, matrices: Array) -> pd.DataFrame:
        times = self._fit.record.time_index
        rows = matrices.reshape(-1, len(times))
        return pd.DataFrame(rows, self._fit.record.by_group(times), times, copy=True)

    @property
    def sigma(self) -> pd.DataFrame:
        """The covariance, time x time, at unit weight and with any random effects.

        With ``cov_by``, rows are by group and time. It is an error if the covariance depends on
        more than the time.
        """
        return self._by_time(self._fit.sigma)

    @property
    def corr(self) -> pd.DataFrame:
        """The correlations of ``sigma``."""
        return self._by_time(shown_correlation(self._fit.sigma))

    @property
    def cov_struct_params(self) -> pd.Series:
        """The covariance parameters, in SAS's parametrisation."""
        record = self._fit.record
        index = record.by_group(pd.Index(record.estimated.param_names, name="parameter"))
        return pd.Series(record.estimated.param_values.ravel(), index, copy=True)

    def cov_struct_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """``cov_struct_params`` with intervals: ``estimate, std_err, lower, upper``.

        The intervals of variances are Satterthwaite's, as with SAS's ``CL``.
        """
        return parameters.table(self._fit, check_probability("alpha", alpha))

    @cached_property
    def random_effects(self) -> dict[Hashable, pd.Series]:
        """Each subject's predicted random effects (BLUPs), as in statsmodels' MixedLM.

        Those of a crossed grouping belong to no subject; see ``random_effects_of``.
        """
        return random_effects.predictions(self._fit)

    @cached_property
    def random_effects_cov(self) -> dict[Hashable, pd.DataFrame]:
        """Their covariance given the subject's data, taking the fitted parameters as known."""
        return random_effects.covariances(self._fit)

    def random_effects_of(self, grouping: str) -> pd.DataFrame:
        """The predicted random effects of any grouping, such as ``"item"`` or ``"donor:well"``.

        Returns
        -------
        DataFrame
            A row for each level, and a column for each effect.
        """
        return random_effects.of_grouping(self._fit, grouping)

    @property
    def smoothing(self) -> Smoothing | None:
        """How the covariance was smoothed, if it was."""
        if (smoothed := self._fit.record.estimated.smoothing) is None:
            return None
        curve = smoothed["curve"]
        if curve is not None:
            curve = pd.Series(curve, pd.Index(smoothed["grid"], name="amount"), copy=True)
        ends = self._by_time(smoothed["raw"]), self._by_time(smoothed["target"])
        return Smoothing(smoothed["method"], smoothed["amount"], curve, *ends)
