"""Coefficients, residuals and Wald tests, under the names that statsmodels uses."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.regression.linear_model import PredictionResults
from statsmodels.stats.contrast import ContrastResults, MultiCompResult, WaldTestResults

from .._data.frames.labelled import in_order
from .._design import hypothesis as hypotheses
from .._fitted import (
    diagnostics,
    wald_results,
)
from .._inference.outcome import t_critical
from .._means import pairwise
from .._output.hypothesis_test import HypothesisTest
from .._prediction import prediction
from .._util.linalg import Array, diagonal
from .._util.messages import check_probability
from .arguments import Stated
from .view import View


class WithCoefficients(View):
    @property
    def bse(self) -> Array:
        """Standard errors, by the default test or the fit's ``ddf``."""
        return self._fit.each[1].copy()

    @property
    def df_params(self) -> Array:
        """Each coefficient's denominator degrees of freedom."""
        return self._fit.each[2].copy()

    @property
    def tvalues(self) -> Array:
        """The statistics of the coefficients' tests."""
        return self._fit.estimates.t()

    @property
    def pvalues(self) -> Array:
        """Two-sided, each on its own ``df_params``."""
        return self._fit.pvalues

    @cached_property
    def normalized_cov_params(self) -> Array:
        """The same as ``cov_params()``, because ``scale`` is 1."""
        return self._fit.cov_params

    @property
    def llf(self) -> float:
        """The REML or ML log-likelihood, with the constants that SAS includes."""
        return self._fit.criterion("llf")

    @property
    def aic(self) -> float:
        """As in SAS: under REML only the covariance parameters count."""
        return self._fit.criterion("aic")

    @property
    def aicc(self) -> float:
        """The small-sample AIC, as in SAS."""
        return self._fit.criterion("aicc")

    @property
    def bic(self) -> float:
        """As in SAS: the sample size is the number of subjects."""
        return self._fit.criterion("bic")

    @property
    def fittedvalues(self) -> Array:
        """The fitted means of the rows used, in the order given."""
        return self._fit.fitted_values

    @property
    def resid(self) -> Array:
        """The response minus ``fittedvalues``."""
        return self._fit.resid

    def conf_int(self, alpha: float = 0.05, cols: ArrayLike | None = None) -> Array:
        """Intervals for the coefficients, each on its own ``df_params``."""
        self._fit.require_values("conf_int()")
        found = self._fit.estimates
        limits = found.limits(t_critical(check_probability("alpha", alpha), found.df)).T
        return (
            limits
            if cols is None
            else limits[np.asarray(hypotheses.places_of(cols, self._fit.terms.names))]
        )

    def cov_params(
        self,
        r_matrix: Stated | None = None,
        column: ArrayLike | None = None,
        scale: float | None = None,
        cov_p: ArrayLike | None = None,
        other: ArrayLike | None = None,
    ) -> Array:
        """The covariance of ``params`` that ``bse`` uses; see statsmodels for the options."""
        names = self._fit.terms.names
        cov_p = in_order(in_order(cov_p, names, "cov_p"), names, "cov_p", axis=0)
        r_matrix, other = (hypotheses.by_coefficient(m, names) for m in (r_matrix, other))
        column = hypotheses.places_of(column, names)
        covariance = self.normalized_cov_params.copy() if cov_p is None else np.asarray(cov_p)
        covariance = covariance * (1.0 if scale is None else scale)
        if r_matrix is None:
            return np.asarray(super().cov_params(column=column, cov_p=covariance, other=other))
        # A coefficient without a variance matters only to the rows that use it.
        missing = np.isnan(diagonal(covariance))
        found = super().cov_params(r_matrix, column, None, np.nan_to_num(covariance), other)
        left, right = (
            np.asarray(m)[..., missing].any(-1)
            for m in (r_matrix, r_matrix if other is None else other)
        )
        return np.where(np.logical_or.outer(left, right), np.nan, found)

    def t_test(
        self,
        r_matrix: Stated,
        cov_p: None = None,
        use_t: bool | None = None,
        *,
        ddf: str | None = None,
    ) -> ContrastResults:
        """Test each row of a hypothesis on its own.

        Parameters
        ----------
        r_matrix : hypothesis
            A constraint, a matrix, ``(matrix, right-hand side)`` or a term.
        cov_p, use_t
            For statsmodels' sake. Values that would bypass ``ddf`` are refused.
        ddf : str, optional
            The default is the fit's.

        Returns
        -------
        ContrastResults
            ``df_denom`` has each row's df.
        """
        wald_results.refuse_covariance(cov_p=cov_p)
        return wald_results.t_test(self._fit, r_matrix, use_t, ddf)

    def f_test(
        self, r_matrix: Stated, cov_p: None = None, invcov: None = None, *, ddf: str | None = None
    ) -> HypothesisTest:
        """The F test of a hypothesis. By default a term gives its row in ``anova``.

        Parameters
        ----------
        r_matrix : hypothesis
            A term, a list of terms, a constraint, a matrix, or ``(matrix, rhs)``.
        cov_p, invcov
            For statsmodels' sake. They would bypass ``ddf``, and are refused.
        ddf : str, optional
            The default is the fit's.

        Returns
        -------
        HypothesisTest
        """
        wald_results.refuse_covariance(cov_p=cov_p, invcov=invcov)
        return wald_results.tester_of(self._fit, ddf).one(r_matrix)

    def wald_test(
        self,
        r_matrix: Stated,
        cov_p: None = None,
        invcov: None = None,
        use_f: bool | None = None,
        df_constraints: None = None,
        scalar: bool | None = None,
    ) -> ContrastResults:
        """``f_test`` under statsmodels' other name. ``use_f=False`` needs ``ddf="chi2"``."""
        wald_results.refuse_covariance(df_constraints=df_constraints)
        if use_f is not None and not use_f and not self._fit.is_asymptotic:
            raise ValueError('use_f=False would ignore the df. Ask for f_test(..., ddf="chi2").')
        test = self.f_test(r_matrix, cov_p, invcov)
        if use_f is None or use_f:
            return test
        chi2, df = test.statistic * test.df_num, test.df_num
        return ContrastResults(statistic=chi2, df_denom=df, distribution="chi2", dist_args=(df,))

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Stated]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool | None = None,
    ) -> WaldTestResults:
        """Type III F tests of the terms, in statsmodels' table.

        Unlike statsmodels' own, they do not depend on the coding. The intercept is
        the equally weighted mean. ``combine_terms`` tests together all the terms that
        involve a factor.
        """
        return wald_results.terms(self._fit, skip_single, extra_constraints, combine_terms)

    def t_test_pairwise(
        self,
        term_name: str,
        method: str | list[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[str] | None = None,
    ) -> MultiCompResult:
        """All pairs of a factor's equally weighted marginal means, later minus earlier.

        ``method`` is any that ``statsmodels.stats.multitest.multipletests`` knows. ``alpha``
        is the level of its rejections, and of the intervals, which are not adjusted.
        """
        return pairwise.t_tests(self._fit, self, term_name, method, alpha, factor_labels)

    def predict(
        self, exog: ArrayLike | None = None, transform: bool = True, *, conditional: bool = False
    ) -> Any:
        """The fitted mean for new rows; NaN where it is not estimable or data are missing.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            The formula's columns, or rows of the design. The default is the fitted rows.
        transform : bool
            False takes ``exog`` as rows of the design, even with a formula.
        conditional : bool
            Use what is known of each row's subject: its fitted rows, and any responses in
            ``exog``. A row that was observed gets its mean plus its random effects, and any other
            its best linear prediction. A warning counts rows that only get the population mean.
        """
        return prediction.means(self._fit, exog, transform, conditional)

    def get_prediction(
        self,
        exog: ArrayLike | None = None,
        transform: bool = True,
        weights: ArrayLike | None = None,
        row_labels: ArrayLike | None = None,
        *,
        conditional: bool = False,
    ) -> PredictionResults:
        """``predict`` with standard errors and intervals, each row on its own df.

        The interval for a new subject's observation adds the row's variance, of which its weight
        divides the error's part. The weights are ``weights``, or else the fit's column of them in
        ``exog``. The interval is NaN if that variance is not known, as when ``exog`` lacks
        the time or ``cov_by`` column. Without ``ddf``, ``cov_by`` or ``variance``, it is scaled
        to the spread of the row's own group, as the mean's error is. With ``conditional``, the
        errors are those of the fitted model, and allow for the uncertainty of its random effects
        and parameters.
        """
        self._fit.require_values("get_prediction()")
        return prediction.with_intervals(
            self._fit, exog, transform, weights, row_labels, conditional
        )

    @property
    def resid_normalized(self) -> Array:
        """Residuals decorrelated in time order, as by SAS's ``VCIRY``."""
        return diagnostics.normalised(self._fit.analysis, self._fit.own_resid)
