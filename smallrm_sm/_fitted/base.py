"""statsmodels' contract for results, with every method on the fit's own df."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.regression.linear_model import PredictionResults
from statsmodels.stats.contrast import (
    ContrastResults,
    MultiCompResult,
    WaldTestResults,
    t_test_multi,
)

from .._data import hypothesis as hypotheses
from .._data.hypothesis import Hypothesis
from .._data.inputs import Inputs
from .._data.terms import Terms
from .._inference import box, wald
from .._inference.analysis import Analysis
from .._inference.coefficients import Coefficients
from .._inference.outcome import NOT_IDENTIFIED, t_critical, t_tail
from .._limits import MAX_MATRIX_TIMES
from .._linalg import Array, diagonal, outer
from .._means import grid
from .._means.contrasts import Means
from .._messages import check_probability, listing, strict, unknown
from .._report.hypothesis_test import HypothesisTest
from ..exceptions import CovarianceError, HypothesisError
from . import hypothesis_tests
from .record import Record

if TYPE_CHECKING:
    from ..model import RepeatedMeasuresModel


class _NoLikelihoodError(CovarianceError, NotImplementedError):
    """statsmodels' tables leave out a statistic that raises NotImplementedError."""


class BaseResults(LikelihoodModelResults):
    model: RepeatedMeasuresModel

    def __init__(
        self,
        model: RepeatedMeasuresModel,
        record: Record,
        analysis: Analysis | None,
        params: Array,
    ) -> None:
        super().__init__(model, params, use_t=record.ddf != "chi2")
        del self.normalized_cov_params
        self._record, self._held = record, analysis
        self.nobs = float(record.n_rows)
        self.df_resid = float(record.n_rows - record.rank)
        self.df_model = float(record.rank - model.k_constant)
        self.cov_type = wald.TITLES[record.ddf]

    @property
    def _inputs(self) -> Inputs:
        return self.model._checked_inputs()

    @property
    def _analysis(self) -> Analysis:
        self.model._checked_inputs()
        assert self._held is not None
        return self._held

    @property
    def _terms(self) -> Terms:
        return self.model._terms

    @cached_property
    def _coefficients(self) -> Coefficients:
        with np.errstate(all="ignore"):
            inference = wald.Wald.of(self._analysis)
        return Coefficients(inference, self._analysis.study.coordinates, self._record.ddf)

    @cached_property
    def _each(self) -> tuple[Array, Array, Array]:
        return self._coefficients.each()

    @cached_property
    def _sigma(self) -> Array:
        return self._analysis.estimate.shown_sigma(self._analysis.study)

    @cached_property
    def _known_variances(self) -> Array:
        return self._analysis.estimate.shown_variances(self._analysis.study)

    @property
    def bse(self) -> Array:
        """Standard errors, adjusted as the fit's ``ddf`` prescribes."""
        return self._each[1].copy()

    @property
    def df_params(self) -> Array:
        """Each coefficient's denominator degrees of freedom."""
        return self._each[2].copy()

    @property
    def tvalues(self) -> Array:
        """The coefficients over their standard errors."""
        return np.asarray(self._each[0] / self._each[1])

    @property
    def pvalues(self) -> Array:
        """Two-sided, each on its own ``df_params``."""
        return t_tail(self._each[0] / self._each[1], self._each[2])

    @cached_property
    def normalized_cov_params(self) -> Array:
        """The same as ``cov_params()``, because ``scale`` is 1."""
        covariance = self._coefficients.covariance(np.eye(len(self.params)))
        return np.where(outer(np.isfinite(self._each[1])), covariance, np.nan)

    def _criterion(self, name: str) -> float:
        if name not in self._record.criteria:
            reason = (
                "is a moment estimate, and has no likelihood"
                if self._record.smoothing is None
                else "has no defined number of parameters"
            )
            raise _NoLikelihoodError(
                f'There is no {name}: cov="{self._record.cov_name}" {reason}. Fit a structure '
                'such as "cs" or "ar1" to compare likelihoods.'
            )
        return self._record.criteria[name]

    @property
    def llf(self) -> float:
        """The REML or ML log-likelihood, with the constants that SAS includes."""
        return self._criterion("llf")

    @property
    def aic(self) -> float:
        """As in SAS: under REML only the covariance parameters count."""
        return self._criterion("aic")

    @property
    def aicc(self) -> float:
        """The small-sample AIC, as in SAS."""
        return self._criterion("aicc")

    @property
    def bic(self) -> float:
        """As in SAS: the sample size is the number of subjects."""
        return self._criterion("bic")

    @property
    def fittedvalues(self) -> Array:
        """The fitted means of the rows used, in the order given."""
        return np.asarray(self._inputs.endog - self.resid)

    @property
    def resid(self) -> Array:
        """The response minus ``fittedvalues``."""
        analysis = self._analysis
        weighted = analysis.ols.resid[0] - analysis.study.q @ analysis.estimate.shift[0]
        return np.asarray(weighted / analysis.study.root_weights)

    @strict
    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> Array:
        """Intervals for the coefficients, each on its own ``df_params``."""
        estimate, std_err, df = self._each
        half = std_err * t_critical(check_probability("alpha", alpha), df)
        limits = np.column_stack([estimate - half, estimate + half])
        return limits if cols is None else limits[np.asarray(cols)]

    @strict
    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: float | None = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Array:
        """The covariance of ``params`` that ``bse`` uses; see statsmodels for the options."""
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

    def _own_covariance(self, **given: Any) -> None:
        for name, value in given.items():
            if value is not None:
                raise ValueError(
                    f"{name}= is not supported: the df belong to the fit's own covariance. "
                    "For a robust covariance, use sandwich_test()."
                )

    @strict
    def t_test(
        self,
        r_matrix: Any,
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
        self._own_covariance(cov_p=cov_p)
        ddf = self._record.ddf if ddf is None else ddf
        if use_t is not None and bool(use_t) == (ddf == "chi2"):
            raise ValueError(f'use_t={use_t} contradicts ddf="{ddf}". Choose with ddf= alone.')
        hypothesis = hypotheses.parse(r_matrix, self._terms)
        hypotheses.check_estimable(hypothesis, self._coefficients.coordinates)
        effect, std_err, df = self._coefficients.rows(hypothesis.matrix, ddf)
        if np.isnan(std_err).any():
            raise HypothesisError(
                f"Row {listing(np.flatnonzero(np.isnan(std_err)))} of {hypothesis.label} has no "
                f"standard error or no df, because it is zero, or else: {NOT_IDENTIFIED}"
            )
        t = (effect - hypothesis.rhs) / std_err
        df_denom = float(df[0]) if len(df) == 1 else df
        return ContrastResults(effect=effect, sd=std_err, t=t, df_denom=df_denom)

    def _wald(self, ddf: str | None) -> hypothesis_tests.Test:
        inference, name = self._coefficients.wald, self._record.ddf if ddf is None else ddf
        inference.check(name)
        return lambda contrast: inference.test(contrast, name)

    @strict
    def f_test(
        self, r_matrix: Any, cov_p: None = None, invcov: None = None, *, ddf: str | None = None
    ) -> HypothesisTest:
        """The Wald F test of a hypothesis.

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
        self._own_covariance(cov_p=cov_p, invcov=invcov)
        hypothesis = hypotheses.parse(r_matrix, self._terms)
        return hypothesis_tests.one(self._wald(ddf), hypothesis, self._coefficients.coordinates)

    @strict
    def wald_test(
        self,
        r_matrix: Any,
        cov_p: None = None,
        invcov: None = None,
        use_f: bool | None = None,
        df_constraints: None = None,
        scalar: bool | None = None,
    ) -> ContrastResults:
        """``f_test`` under statsmodels' other name. ``use_f=False`` needs ``ddf="chi2"``."""
        self._own_covariance(df_constraints=df_constraints)
        if use_f is not None and not use_f and self._record.ddf != "chi2":
            raise ValueError('use_f=False would ignore the df. Ask for f_test(..., ddf="chi2").')
        test = self.f_test(r_matrix, cov_p, invcov)
        if use_f is None or use_f:
            return test
        chi2, df = test.statistic * test.df_num, test.df_num
        return ContrastResults(statistic=chi2, df_denom=df, distribution="chi2", dist_args=(df,))

    @strict
    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Sequence[tuple[str, Any]] | None = None,
        combine_terms: Sequence[str] | None = None,
        scalar: bool | None = None,
    ) -> WaldTestResults:
        """Type III Wald F tests of the terms, in statsmodels' table.

        Unlike statsmodels' own, they do not depend on the coding. The intercept is
        the equally weighted mean. ``combine_terms`` tests together all the terms that
        involve a factor.
        """
        terms = self._terms
        chosen = [hypotheses.of_terms([term], terms) for term in terms.terms]
        chosen = [h for h in chosen if len(h.matrix) > 1 or not skip_single]
        more: list[tuple[str, Any]] = []
        for name in combine_terms or []:
            found = [t for t in terms.tested if name in (*t.factors, *terms.variables(t))]
            if not found:
                raise HypothesisError(unknown("factor", name, terms.factors))
            more.append((name, hypotheses.of_terms(found, terms)))
        for name, given in [*more, *(extra_constraints or [])]:
            parsed = hypotheses.parse(given, terms)
            chosen.append(Hypothesis(parsed.matrix, parsed.rhs, name, parsed.terms))
        table = hypothesis_tests.table(self._wald(None), chosen, self._coefficients.coordinates)
        table = table.rename(columns={"F": "statistic", "df_num": "df_constraint"})
        order = ["statistic", "pvalue", "df_constraint", "df_denom"]
        return WaldTestResults(None, "F", None, table=table[order])

    @strict
    def t_test_pairwise(
        self,
        term_name: str,
        method: str | list[str] = "hs",
        alpha: float = 0.05,
        factor_labels: Sequence[str] | None = None,
    ) -> MultiCompResult:
        """All pairs of a factor's equally weighted marginal means, later minus earlier.

        ``method`` is any that ``statsmodels.stats.multitest.multipletests`` knows.
        """
        means = Means.of(self._inputs, term_name, None)
        labels = means.cells if factor_labels is None else list(factor_labels)
        if len(labels) != len(means.cells):
            raise ValueError(f"factor_labels needs {len(means.cells)} labels.")
        pairs = list(zip(*np.triu_indices(len(labels), 1), strict=True))
        rows = -means.contrasts("pairwise", None)[1][0]
        names = [f"{labels[b]}-{labels[a]}" for a, b in pairs]
        frame = t_test_multi(self, rows, method, alpha, alpha, names)
        return MultiCompResult(
            result_frame=frame,
            contrasts=rows,
            term=term_name,
            contrast_labels=names,
            term_encoding_matrix=means.rows[0],
        )

    def _rows_for(self, exog: Any, transform: bool) -> tuple[Array, pd.Index | None]:
        if exog is None:
            return self._inputs.study.exog, self.model.data.row_labels
        formula = self.model._formula if transform else None
        return grid.new_rows(exog, formula, self._terms.names, self._terms.variables())

    @strict
    def predict(self, exog: Any = None, transform: bool = True) -> Any:
        """The fitted mean for new rows; NaN where it is not estimable or data are missing.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            The formula's columns, or rows of the design. The default is the fitted rows.
        transform : bool
            False takes ``exog`` as rows of the design, even with a formula.
        """
        rows, index = self._rows_for(exog, transform)
        coefficients = self._coefficients
        mean = rows @ (coefficients.coordinates.to_params @ coefficients.wald.coef[0])
        mean = np.where(coefficients.coordinates.estimable(rows), mean, np.nan)
        return mean if index is None else pd.Series(mean, index=index)

    @strict
    def get_prediction(
        self, exog: Any = None, transform: bool = True, weights: Any = None, row_labels: Any = None
    ) -> PredictionResults:
        """``predict`` with standard errors and intervals, each row on its own df.

        The interval for a new subject's observation adds the variance at the row's
        time, divided by its weight. It is NaN if that variance is not known, as when
        ``exog`` lacks the time or ``cov_by`` column.
        """
        rows, index = self._rows_for(exog, transform)
        mean, std_err, df = self._coefficients.rows(rows)
        if weights is None:
            weights = self._inputs.study.root_weights**2 if exog is None else 1.0
        if not (np.asarray(weights) > 0).all():
            raise ValueError("weights must be positive.")
        variance = self._variances(exog, len(rows)) / np.asarray(weights)
        labels = index if row_labels is None else row_labels
        return PredictionResults(mean, std_err**2, variance, df=df, dist="t", row_labels=labels)

    def _variances(self, exog: Any, count: int) -> Array:
        """The variance of one observation at each row's group and time."""
        record, known = self._record, self._known_variances
        if exog is None:
            study, by = self._inputs.study, self._analysis.by
            return np.asarray(known[0 if by is None else by.codes[study.subject], study.time])
        places, table = [], grid.as_table(exog)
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

    @cached_property
    def _term_tests(self) -> pd.DataFrame:
        """The modified Box tests of the summary."""
        analysis, terms = self._analysis, self._terms
        chosen = [hypotheses.of_terms([term], terms) for term in terms.tested]
        return hypothesis_tests.table(
            lambda contrast: box.test(analysis, contrast), chosen, analysis.study.coordinates, True
        )

    def remove_data(self) -> None:
        """Drop the rows of data from these results. The model and its other fits keep theirs.

        The coefficients, the summary, ``sigma``, the Wald tests and ``predict`` remain.
        """
        if self._held is None:
            return
        _ = self._term_tests, self._known_variances, self._each
        if len(self._record.times) <= MAX_MATRIX_TIMES:
            _ = self._sigma
        self._coefficients = self._coefficients.detached()
        self.model, self._held = copy.copy(self.model), None
        self.model._forget_data()
