"""The results of a fit."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from statsmodels.base import wrapper
from statsmodels.base.model import LikelihoodModelResults, LikelihoodResultsWrapper
from statsmodels.iolib.smpickle import save_pickle
from statsmodels.iolib.summary import Summary
from statsmodels.regression.linear_model import PredictionResults
from statsmodels.stats.contrast import ContrastResults, MultiCompResult, WaldTestResults

from . import marginal_means
from ._data.frames.labelled import in_order
from ._design import hypothesis as hypotheses
from ._fitted import (
    comparison,
    diagnostics,
    hypothesis_tests,
    other_tools,
    parameters,
    size_check,
    wald_results,
)
from ._fitted.fit import Fit
from ._fitted.hypothesis_tests import Tester
from ._fitted.influence import Influence
from ._inference import permutation, registry, sandwich, welch_james
from ._inference.ftest import FTest
from ._inference.outcome import t_critical
from ._inputs.source import ModelSource
from ._means import pairwise, scheffe
from ._means.means import Means
from ._output.hypothesis_test import HypothesisTest
from ._output.text import Text
from ._plots import figures, observed
from ._prediction import prediction, random_effects
from ._report import effect_sizes, report, summary
from ._saving import state as saving
from ._saving.trust import Unopened, unpickle
from ._util import files
from ._util.linalg import Array, diagonal, shown_correlation
from ._util.messages import check_option, check_probability
from .exceptions import DataError, HypothesisError
from .marginal_means import MarginalMeans
from .simulation import SimulationResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["RepeatedMeasuresResults", "RepeatedMeasuresResultsWrapper", "Smoothing"]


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


class RepeatedMeasuresResults(other_tools.Explaining, LikelihoodModelResults):
    """The results of ``RepeatedMeasuresModel.fit``.

    A *hypothesis* is a term (``"C(a):C(time)"`` or ``"time:a"``), a list of terms, a
    constraint (``"x1 = x2"``), a matrix, or ``(matrix, right-hand side)``. A term means
    its Type III hypothesis, whatever the coding. A test method without a hypothesis
    returns its ``anova`` table.

    Attributes
    ----------
    params : Series or ndarray
        The fixed effects. An aliased one is NaN. Where the covariance has too many parameters for
        the subjects, they are those of least squares, unless the fit names a ``ddf``.
    nobs, df_resid, df_model : float
        ``df_resid`` is the rows less the rank. Tests use it only if ``ddf="residual"``.

    Examples
    --------
    >>> from smallrm_sm import RepeatedMeasuresModel, datasets
    >>> hearts = datasets.load_cardiac_enzyme().query("b == 1")
    >>> res = RepeatedMeasuresModel.from_formula(
    ...     "atp ~ C(a) * C(time)", hearts, groups="dog", time="time").fit(cov="un")
    >>> res.box_test("a:time")
    Modified Box test
    Covariance: un (unstructured)
    Hypothesis: C(a):C(time)
    F(8, 11.18) = 2.520, p = 0.0774
    >>> round(res.f_test("a:time", ddf="kr").pvalue, 4)
    0.0509
    >>> res.scheffe_ci("time").round(2).tail(1)  # doctest: +NORMALIZE_WHITESPACE
    Simultaneous 95% Scheffé intervals, from the modified Box test
    Covariance: un (unstructured)
    Adjusted by Scheffé's method, over all contrasts of time
             estimate std_err   lower  upper pvalue
    contrast
    9 - 1      -28.54    3.63  -42.07  -15.0    0.0
    Note: The estimates for time are averaged over a (1 and 2), with equal
    weights.
    """

    #: Makes the model of results that were saved. ``model.py`` supplies it.
    _model_of: ClassVar[Callable[[ModelSource], Any]]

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

    # What was fitted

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
    def random_effects(self) -> dict[Any, pd.Series]:
        """Each subject's predicted random effects (BLUPs), as in statsmodels' MixedLM.

        Those of a crossed grouping belong to no subject; see ``random_effects_of``.
        """
        return random_effects.predictions(self._fit)

    @cached_property
    def random_effects_cov(self) -> dict[Any, pd.DataFrame]:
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

    # Coefficients, residuals and Wald tests, under the names that statsmodels uses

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
        """The coefficients over their standard errors."""
        return np.asarray(self._fit.each[0] / self._fit.each[1])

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
        return np.asarray(self._fit.inputs.endog - self.resid)

    @property
    def resid(self) -> Array:
        """The response minus ``fittedvalues``."""
        return self._fit.resid

    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> Array:
        """Intervals for the coefficients, each on its own ``df_params``."""
        self._fit.require_values("conf_int()")
        estimate, std_err, df = self._fit.each
        half = std_err * t_critical(check_probability("alpha", alpha), df)
        limits = np.column_stack([estimate - half, estimate + half])
        return (
            limits
            if cols is None
            else limits[np.asarray(hypotheses.places_of(cols, self._fit.terms.names))]
        )

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: float | None = None,
        cov_p: Any = None,
        other: Any = None,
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
        wald_results.refuse_covariance(cov_p=cov_p)
        return wald_results.t_test(self._fit, r_matrix, use_t, ddf)

    def f_test(
        self, r_matrix: Any, cov_p: None = None, invcov: None = None, *, ddf: str | None = None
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
        r_matrix: Any,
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
        extra_constraints: Sequence[tuple[str, Any]] | None = None,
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
        self, exog: Any = None, transform: bool = True, *, conditional: bool = False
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
        exog: Any = None,
        transform: bool = True,
        weights: Any = None,
        row_labels: Any = None,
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

    # Tests for few subjects

    def _one_or_all(self, hypothesis: Any, test: FTest, **options: Any) -> Any:
        tester = Tester(self._fit, test, **options)
        return tester.terms().frame() if hypothesis is None else tester.one(hypothesis)

    def test(
        self, hypothesis: Any, test: str = "auto", *, at: Any = None, **options: Any
    ) -> HypothesisTest:
        """Test one hypothesis by any test. A term gives the figures of its row in ``anova``.

        Parameters
        ----------
        hypothesis
            A term, a list of terms, a constraint, a matrix, or ``(matrix, rhs)``.
        test : str
            As for ``anova``. The default is the recommended test.
        at : dict, optional
            As for ``anova``.
        **options
            Those of the test's own method, such as ``bias=`` or ``seed=``.

        Examples
        --------
        >>> from smallrm_sm import RepeatedMeasuresModel, datasets
        >>> hearts = datasets.load_cardiac_enzyme().query("b == 1")
        >>> res = RepeatedMeasuresModel.from_formula(
        ...     "atp ~ C(a) * C(time)", hearts, groups="dog", time="time").fit()
        >>> round(res.test("a:time").pvalue, 4)
        0.0605
        """
        if hypothesis is None:
            raise HypothesisError("test() needs a hypothesis. anova() tests every term.")
        parsed = hypotheses.parse(hypothesis, self._fit.terms_at(at))
        return Tester(self._fit, test, **options).one(parsed)

    def anova(
        self,
        test: str = "auto",
        *,
        at: Any = None,
        typ: int = 3,
        effect_size: bool = False,
        **options: Any,
    ) -> pd.DataFrame:
        """Test every term.

        Parameters
        ----------
        test : str
            ``"auto"`` for ``recommended_test``; ``"conditional_box"``, ``"modified_box"``,
            ``"box"``, ``"second_order_box"``, ``"calibrated_box"``,
            ``"cr2"``, ``"sandwich"``, ``"welch_james"``, ``"huynh_iga"``, ``"greenhouse_geisser"``,
            ``"huynh_feldt"``, ``"permutation"``, or any name of ``ddf``; and for ranks, ``"ats"``.
        at : dict, optional
            Where to hold covariates when a term that interacts with them is tested. The default
            is their means. SAS holds them at zero, as ``{"day": 0}`` does.
        typ : {3, 2}
            SAS's Type III or Type II hypotheses.
        effect_size : bool
            Add partial and generalised eta squared, as ``np2`` and ``ges``. They come from sums
            of squares, whatever the test.
        **options
            Those of the test's own method, such as ``bias=`` or ``seed=``.

        Returns
        -------
        DataFrame
            A row per term: ``F, df_num, df_denom, pvalue``. A term that cannot be tested
            is NaN, with a warning. ``attrs`` holds the ``method``, the ``covariance`` and the
            ``notes``, which print with the table.
        """
        check_option("typ", typ, (3, 2))
        table = Tester(self._fit, test, **options).terms(typ, at=at).frame()
        return effect_sizes.added(self._fit, table, typ, at) if effect_size else table

    def box_test(
        self, hypothesis: Any = None, *, method: str = "modified", n_boot: int = 999, seed: Any = 0
    ) -> Any:
        """Box's correction of the OLS F test, for the fitted covariance.

        Parameters
        ----------
        hypothesis : optional
        method : {"modified", "original", "second_order", "calibrated", "conditional"}
            Skene and Kenward's modification; Box's own, which is conservative; the
            modification with a second-order mean; the modification calibrated by a wild
            bootstrap; or this project's conditional test, which holds its level with as
            few as three subjects and does not depend on ``cov=``.
        n_boot : int
            Draws of the bootstrap. If there are no more sign patterns, all are used.
        seed : int, optional

        Returns
        -------
        HypothesisTest or DataFrame
        """
        check_option("method", method, registry.BOX_METHODS)
        test = registry.BOX_METHODS[method]
        options = {"n_boot": n_boot, "seed": seed} if test.resamples else {}
        return self._one_or_all(hypothesis, test, **options)

    def sandwich_test(
        self,
        hypothesis: Any = None,
        *,
        bias: str = "mancl_derouen",
        df: str = "pan_wall",
        working: str = "identity",
        basis: str = "orthonormal",
    ) -> Any:
        """The Wald test with a sandwich covariance, corrected for few subjects.

        Parameters
        ----------
        hypothesis : optional
        bias : {"mancl_derouen", "bell_mccaffrey", "none"}
            Also known as CR3, CR2 and CR0.
        df : {"pan_wall", "satterthwaite", "between_within", "residual", "chi2"}
            For several rows, ``"satterthwaite"`` is the HTZ test.
        working : {"identity", "model"}
            Test the OLS coefficients, or the fit's own.
        basis : {"orthonormal", "first"}
            Pan and Wall's df depend on how a term is written. The default does not depend
            on the order of the levels, but has little power with many df. ``"first"`` is
            each level minus the first, as in the papers. A matrix is used as given.

        Returns
        -------
        HypothesisTest or DataFrame
        """
        return self._one_or_all(
            hypothesis, sandwich.TEST, bias=bias, df=df, working=working, basis=basis
        )

    def cov_sandwich(self, bias: str = "mancl_derouen", working: str = "identity") -> Array:
        """The sandwich covariance of the coefficients; see ``sandwich_test``.

        A coefficient that draws on one subject alone has none, and is NaN.
        """
        return hypothesis_tests.sandwich_covariance(self._fit, bias, working)

    def welch_james_test(self, hypothesis: Any = None) -> Any:
        """The Welch-James test, which lets every group have its own covariance.

        It needs complete data, and a model of factors with all their interactions.

        Returns
        -------
        HypothesisTest or DataFrame
        """
        return self._one_or_all(hypothesis, welch_james.TEST)

    def permutation_test(self, term: Any, *, n_perm: int = 9999, seed: Any = 0) -> HypothesisTest:
        """Refer the ANOVA F to reallocations of subjects to groups or sequences.

        Parameters
        ----------
        term : str
            A treatment, or its interaction with time.
        n_perm : int
            Random reallocations. If there are no more in all, all are used.
        seed : int, optional
        """
        test: HypothesisTest = self._one_or_all(term, permutation.TEST, n_perm=n_perm, seed=seed)
        return test

    def sphericity(self, term: Any = None) -> pd.Series:
        """Epsilons and Mauchly's test, from the pooled within-group covariance.

        Parameters
        ----------
        term : optional
            With several within-subject factors, the term whose contrasts are meant. The
            default is all contrasts over time.

        Returns
        -------
        Series
            ``gg``, ``hf`` (at most 1) and ``lower``; and Mauchly's W as ``mauchly``, with
            its ``chi2``, ``df`` and ``pvalue``, which are NaN for a singular matrix.
        """
        return hypothesis_tests.sphericity_summary(self._fit, term)

    # Means and comparisons

    def _factor_or_time(self, term: Any) -> Any:
        if term is None and not self._fit.record.time_names:
            raise HypothesisError("This model has no time, so name the factor to contrast.")
        return list(self._fit.record.time_names) if term is None else term

    def scheffe_ci(
        self,
        term: Any = None,
        *,
        contrasts: Any = "control",
        control: Any = None,
        by: Any = None,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """Simultaneous intervals for contrasts, to follow a modified Box test.

        They cover all contrasts of the factor's equally weighted OLS means, so the
        contrasts may be chosen after looking at the data.

        Parameters
        ----------
        term : str, optional
            The factor. The default is time.
        contrasts : {"control", "pairwise", "consecutive", "poly"} or dict
            A dict maps each contrast's name to its weights, as a list or by level.
            Polynomials put the levels at their own numbers, if they have any.
        control : optional
            The level to compare with, as in ``MarginalMeans.contrast``.
        by : str or list of str, optional
            Contrast within each level of these factors, all as one family.
        alpha : float

        Returns
        -------
        DataFrame
            A row per contrast: ``estimate, std_err, lower, upper, pvalue``. ``std_err`` is
            that of OLS; the correction is in the limits and the p-value. The intervals are
            as liberal as the Box test, whose notes print with the table.
        """
        self._fit.require_values("scheffe_ci()")
        means = Means.of(self._fit.inputs, self._factor_or_time(term), by)
        alpha = check_probability("alpha", alpha)
        return scheffe.intervals(self._fit, means, contrasts, control, alpha)

    def emmeans(
        self,
        factors: Any,
        *,
        by: Any = None,
        at: Mapping[str, Any] | None = None,
        weights: str = "equal",
        alpha: float = 0.05,
        test: str | None = None,
        scale: str = "link",
    ) -> MarginalMeans:
        """Estimated marginal means (LS-means).

        Parameters
        ----------
        factors : str or list of str
            None gives one mean, averaged over all the factors.
        by : str or list of str, optional
            Contrasts are taken within each level of these.
        at : dict, optional
            Values for covariates, which are otherwise at their means, or levels to keep.
        weights : {"equal", "proportional", "counterfactual"}
            How to average over other factors. Proportional weights are their joint
            frequencies in the rows used, much as with SAS's ``OM``. Counterfactual ones are
            G-computation: the average of every subject's prediction, at its own covariates. The
            levels of a factor that changes within subjects count equally.
        alpha : float
        test : str, optional
            The test behind the intervals and contrasts: ``"auto"``, ``"conditional_box"``,
            ``"cr2"`` or a name of ``ddf``. The default is ``"auto"``, unless the fit names a
            ``ddf``. The conditional test's estimates are those of least squares.
        scale : {"link", "response"}
            ``"response"`` undoes a logarithm or square root in the formula's response. After a
            logarithm the means are geometric, and their contrasts are ratios.
        """
        return marginal_means.of_fit(self._fit, factors, by, at, weights, alpha, test, scale)

    def emtrends(
        self,
        factors: Any,
        var: str,
        *,
        by: Any = None,
        at: Mapping[str, Any] | None = None,
        alpha: float = 0.05,
        test: str | None = None,
        scale: str = "link",
    ) -> MarginalMeans:
        """The slope in ``var`` at each level of the factors, such as each arm's growth rate.

        Parameters
        ----------
        factors : str or list of str
            None gives one slope, averaged over the factors.
        var : str
            A column that the formula uses as a number. The slope of a curve is taken at this
            column's mean, or at the values in ``at``.
        by, at, alpha, test
            As for ``emmeans``.
        scale : {"link", "response"}
            After a logarithm, ``"response"`` gives the fold change for one unit of ``var``, and
            contrasts are ratios of those.

        Examples
        --------
        >>> from smallrm_sm import RepeatedMeasuresModel, datasets
        >>> hearts = datasets.load_cardiac_enzyme().query("b == 1")
        >>> formula = "atp ~ C(a) * time + (time | dog)"
        >>> res = RepeatedMeasuresModel.from_formula(formula, hearts).fit()
        >>> res.emtrends("a", "time").table["estimate"].round(2).tolist()
        [-4.28, -3.03]
        """
        return marginal_means.slopes_of_fit(self._fit, factors, var, by, at, alpha, test, scale)

    # Checks of the model

    def compare_lr_test(self, restricted: Any, *, test: str = "auto") -> tuple[float, float, float]:
        """The likelihood-ratio test of a nested fit: its statistic, p-value and df.

        REML fits must share their mean model. The two may differ in anything else, such as
        ``groups=`` or weights, if the restricted covariance is a special case of this one.

        With few subjects the p-value comes from a seeded parametric bootstrap. ``test="chi2"``
        gives the large-sample one, as SAS and R do.
        """
        other = getattr(restricted, "_results", restricted)
        if not isinstance(other, RepeatedMeasuresResults):
            raise HypothesisError("restricted must be another RepeatedMeasuresModel's results.")
        return comparison.likelihood_ratio(self._fit, other._fit, test)

    def get_influence(self) -> Influence:
        """Delete each subject in turn, and fit the model again, covariance included."""
        return Influence(self._fit)

    def size_check(
        self,
        hypothesis: Any,
        *,
        tests: Any = None,
        n_sim: int = 1000,
        alpha: float = 0.05,
        seed: Any = 0,
        n_jobs: int | None = 1,
        progress: bool | None = None,
    ) -> SimulationResult:
        """Measure how often each test rejects a true hypothesis on this very design.

        Normal data are simulated with the fitted covariance, which is taken to be true, and the
        same missed visits, and fitted as these were. If that covariance is a structure, the printed
        result also has the sizes under the data's own unstructured covariance. The options are
        those of ``simulation.simulate``.

        Parameters
        ----------
        tests : optional
            The default is ``"auto"``, the modified, original and calibrated Box tests, the
            fit's own Wald test and, where they are defined, the sandwich and conditional Box tests.
        """
        return size_check.run(
            self._fit,
            hypothesis,
            tests,
            n_sim=n_sim,
            alpha=alpha,
            seed=seed,
            n_jobs=n_jobs,
            progress=progress,
        )

    # For a paper

    def describe(self, by: Any = None) -> pd.DataFrame:
        """``n, mean, sd, sem`` of each cell, on the scale of the data.

        ``n`` counts subjects: a subject's rows in one cell are averaged first. Under ``rank(y)``
        the columns are ``n, median, q1, q3``.

        Parameters
        ----------
        by : str or list of str, optional
            The columns that define the cells. Time is added to them, unless each subject has
            only one row in each cell, as for the treatments of a crossover. The default is the
            groups of ``plot_means``.
        """
        return observed.table(self._fit.inputs, by)

    def report(
        self,
        hypothesis: Any = None,
        *,
        contrasts: pd.DataFrame | Sequence[pd.DataFrame] | None = None,
        test: str = "auto",
    ) -> Text:
        """A methods paragraph, and the results of a test, to paste into a paper.

        Parameters
        ----------
        hypothesis : optional
            The default is every term.
        contrasts : DataFrame or list of DataFrame, optional
            Tables of contrasts of this fit, to report too, with their adjustments. The figures are
            the fit's own, even if a table was rounded. Over four rows are printed as a table.
        test : str
            As for ``anova``. The default is the recommended test.

        Returns
        -------
        str
            It also has ``as_html()`` and ``as_latex()``. Its ``export(path, figures=())`` writes
            a ``.docx``, ``.html`` or ``.xlsx`` file, with tables and the given matplotlib figures.
        """
        return report.write(self._fit, hypothesis, contrasts, test)

    # Plots

    def plot_means(
        self,
        by: Any = None,
        error: str = "sem",
        *,
        ax: Any = None,
        points: bool = False,
        contrasts: pd.DataFrame | None = None,
        stars: bool = False,
    ) -> Figure:
        """Draw the observed means of ``describe`` over time, with error bars and each n.

        Doses that grow by multiples get a logarithmic axis, and so does a response of which the
        model takes the logarithm.

        Parameters
        ----------
        by : str or list of str, optional
            The first column gets colours, and any others panels. The default is the model's
            factors, with any second column of time.
        error : {"sem", "sd", "ci"}
            ``"ci"`` is each cell's own 95% t interval. Under ``rank(y)`` the figure has medians
            and quartiles.
        ax : Axes, or one for each panel, optional
            Give one of the size at which it will be printed, because labels are spaced for it.
        points : bool
            Also draw each subject's values.
        contrasts : DataFrame, optional
            A table of contrasts of this fit. Comparisons of groups at one time have their p-values
            over that time, and others have brackets.
        stars : bool
            Draw ns, or one to four stars, in place of the p-values, with their key.
        """
        return figures.plot_means(self._fit, by, error, points, contrasts, stars, ax)

    def plot_profiles(self, *, by: Any = None, ax: Axes | None = None) -> Figure:
        """Draw each subject's responses, and each group's observed means, over time.

        ``by`` names the columns that define the groups. The default is as for ``plot_means``.
        """
        return figures.plot_profiles(self._fit, by, ax)

    def plot_covariance(self, *, group: Any = None, ax: Axes | None = None) -> Figure:
        """Draw the fitted correlations as a heat map, with the variances on its diagonal.

        With ``cov_by``, ``group`` chooses the matrix; the default is the first.
        """
        return figures.plot_covariance(self._fit, group, ax)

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
        """Draw a table of contrasts, given as ``term``; or those of that factor's marginal means.

        A table needs ``estimate``, ``lower`` and ``upper``. The other options are then not used.
        """
        self._fit.require_values("plot_contrasts()")
        if not isinstance(term, pd.DataFrame):
            means = self.emmeans(self._factor_or_time(term), by=by, alpha=alpha)
            term = means.contrast(contrasts, control=control)
        return figures.plot_contrasts(self._fit, term, ax)

    def plot_residuals(self, *, kind: str | None = None, ax: Any = None) -> Figure:
        """Draw the residuals by fitted mean, and the normalised ones by quantile and time.

        ``kind`` is ``"fitted"``, ``"qq"`` or ``"time"`` for one panel. Under a singular
        covariance the residuals are only divided by their standard deviations, and the
        axis says so.
        """
        return figures.plot_residuals(self._fit, kind, ax)

    def plot_variogram(self, *, kind: str = "lag", ax: Any = None) -> Figure:
        """Draw Diggle's variogram of the residuals, beside the one that the fit implies.

        ``kind="surface"`` draws Diggle and Verbyla's smoothed variogram over both times, and the
        smoothed variance. Their bandwidths are chosen by leaving out one subject at a time.
        """
        return figures.plot_variogram(self._fit, kind, ax)

    def plot_smoothing(self, *, kind: str | None = None, ax: Any = None) -> Figure:
        """Draw the raw, smoothed and target estimates, and the cross-validation curve.

        ``kind`` is ``"variances"``, ``"inverse"`` or ``"cv"`` for one panel.
        """
        return figures.plot_smoothing(self._fit, kind, ax)

    # Printing and saving

    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> Summary:
        """The design, the tests of the terms, the coefficients.

        Print it, or use its ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``. ``yname``,
        ``xname`` and ``title`` replace the names shown.
        """
        names = self._fit.terms.names
        names = names if xname is None else tuple(map(str, in_order(xname, names, "xname")))
        if len(names) != len(self.params):
            raise ValueError(f"xname needs {len(self.params)} names.")
        return summary.report(self._fit, yname, names, title, check_probability("alpha", alpha))

    def __repr__(self) -> str:
        return summary.outline(self._fit)

    def _repr_html_(self) -> str:
        return str(self.summary().as_html())

    def remove_data(self) -> None:
        """Drop the rows of data from these results. The model and its other fits keep theirs.

        The coefficients, the summary, ``sigma``, the Wald tests and ``predict`` remain.
        """
        self._fit = summary.without_data(self._fit)
        for name in ("random_effects", "random_effects_cov"):
            self.__dict__.pop(name, None)
        self.model = self.model._of(self._fit.source)

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Write the results to a path or a binary file, in a format that later releases read.

        With ``remove_data`` the file is as after ``remove_data()``; these results keep
        their data. If writing fails, an earlier file at the path stays as it was.
        """
        content = _File(summary.without_data(self._fit) if remove_data else self._fit)
        if isinstance(fname, str | PathLike):
            # Some releases of statsmodels compress by the suffix, if the path is text.
            as_given = str if isinstance(fname, str) else Path
            files.write(Path(fname), lambda path: save_pickle(content, as_given(path)))
        else:
            save_pickle(content, fname)

    @classmethod
    def load(cls, fname: Any, trust: bool = False) -> RepeatedMeasuresResultsWrapper:
        """Read saved results from a path or a binary file.

        A file that would run code is refused, such as one whose formula calls a function of your
        own. ``trust=True`` opens it, and lets it do anything that a program can.
        """
        results = unpickle(fname, trust)
        if isinstance(results, Unopened):
            results = _restore(*results, trust=False)
        if not isinstance(results, RepeatedMeasuresResultsWrapper):
            raise DataError(f"The file holds a {type(results).__name__}, not saved results.")
        return results

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (saving.with_code(self._fit), False)

    def __copy__(self) -> RepeatedMeasuresResults:
        return type(self)(self.model, self._fit)

    def __deepcopy__(self, memo: Any) -> RepeatedMeasuresResults:
        """A fit never changes, so copies share it."""
        return type(self)(self.model._of(self._fit.source), self._fit)


class RepeatedMeasuresResultsWrapper(LikelihoodResultsWrapper):
    """``RepeatedMeasuresResults``, with pandas labels if the data had them."""

    _wrap_attrs = wrapper.union_dicts(
        LikelihoodResultsWrapper._wrap_attrs, {"df_params": "columns", "resid_normalized": "rows"}
    )
    _wrap_methods = {"cov_sandwich": "cov"}  # noqa: RUF012

    def cov_params(self, *args: Any, **kwargs: Any) -> Any:
        """See ``RepeatedMeasuresResults.cov_params``."""
        found = self._results.cov_params(*args, **kwargs)
        whole = not args and kwargs.get("r_matrix") is None and kwargs.get("column") is None
        return self.model.data.wrap_output(found, "cov") if whole else found

    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> Any:
        """See ``RepeatedMeasuresResults.conf_int``."""
        limits = self.model.data.wrap_output(self._results.conf_int(alpha), "columns")
        cols = hypotheses.places_of(cols, self._results._fit.terms.names)
        return limits if cols is None else limits.take(np.ravel(cols), axis=0)

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """See ``RepeatedMeasuresResults.save``."""
        self._results.save(fname, remove_data)

    @classmethod
    def load(cls, fname: Any, trust: bool = False) -> RepeatedMeasuresResultsWrapper:
        """See ``RepeatedMeasuresResults.load``."""
        return RepeatedMeasuresResults.load(fname, trust)

    def __repr__(self) -> str:
        return repr(self._results)

    def _repr_html_(self) -> str:
        return str(self._results._repr_html_())

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (saving.with_code(self._results._fit), True)

    def __copy__(self) -> RepeatedMeasuresResultsWrapper:
        return type(self)(copy.copy(self._results))

    def __deepcopy__(self, memo: Any) -> RepeatedMeasuresResultsWrapper:
        return type(self)(copy.deepcopy(self._results))


@dataclass(frozen=True)
class _File:
    """Pickles as the results, without the user's code."""

    fit: Fit

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (saving.write(self.fit), True)


wrapper.populate_wrapper(RepeatedMeasuresResultsWrapper, RepeatedMeasuresResults)


def _restore(saved: dict[str, Any], wrapped: bool, *, trust: bool = True) -> Any:
    """The one name that saved files refer to. It must stay here, with these first arguments."""
    fit = saving.read(saved, trust)
    results = RepeatedMeasuresResults(RepeatedMeasuresResults._model_of(fit.source), fit)
    return RepeatedMeasuresResultsWrapper(results) if wrapped else results
