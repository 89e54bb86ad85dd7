"""The results of a fit."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base import wrapper
from statsmodels.base.model import LikelihoodResultsWrapper
from statsmodels.iolib.smpickle import load_pickle, save_pickle
from statsmodels.iolib.summary import Summary

from ._data import hypothesis as hypotheses
from ._fitted import comparison, diagnostics, hypothesis_tests
from ._fitted.plotting import PlottingResults
from ._inference import registry, sandwich, sphericity, wald
from ._limits import MAX_UNSTRUCTURED_TIMES
from ._linalg import Array, correlation, outer
from ._means.contrasts import Means
from ._means.emmeans import MarginalMeans
from ._messages import check_option, check_probability, strict
from ._report import summary
from ._report.hypothesis_test import HypothesisTest
from ._saving import state as saving
from .exceptions import DataError, HypothesisError
from .simulation import SimulationResult, simulate
from .simulation._design import of_study

__all__ = ["RepeatedMeasuresResults", "RepeatedMeasuresResultsWrapper", "Smoothing"]


@dataclass(frozen=True, eq=False)
class Smoothing:
    """How a covariance was smoothed.

    Attributes
    ----------
    method : str
    amount : float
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


class RepeatedMeasuresResults(PlottingResults):
    """The results of ``RepeatedMeasuresModel.fit``.

    A *hypothesis* is a term (``"C(a):C(time)"`` or ``"time:a"``), a list of terms, a
    constraint (``"x1 = x2"``), a matrix, or ``(matrix, right-hand side)``. A term means
    its Type III hypothesis, whatever the coding. A test method without a hypothesis
    returns its ``anova`` table.

    Attributes
    ----------
    params : Series or ndarray
        The fixed effects. An aliased one is NaN.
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
    Hypothesis: C(a):C(time)
    F(8, 11.18) = 2.520, p = 0.0774
    >>> round(res.f_test("a:time").pvalue, 4)
    0.0509
    >>> res.scheffe_ci("time").round(2).tail(1)  # doctest: +NORMALIZE_WHITESPACE
              estimate  std_err  lower  upper  pvalue
    contrast
    9 - 1       -28.54     3.63 -42.07  -15.0     0.0
    """

    @property
    def cov_name(self) -> str:
        """The structure that was fitted."""
        return self._record.cov_name

    @property
    def ddf(self) -> str:
        """The method for the df; ``"moment"`` stands for those of ``cov="sample"``."""
        return self._record.ddf

    @property
    def n_groups(self) -> int:
        """The number of subjects with a response."""
        return self._record.n_subjects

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
        return copy.deepcopy(self._record.history)

    @property
    def notes(self) -> list[str]:
        """What the summary notes about the fit."""
        doubt = self._coefficients.wald.unreliable(self._record.ddf)
        return [*([doubt] if doubt else []), *self._record.notes]

    def _by_time(self, matrices: Array) -> pd.DataFrame:
        times = self._record.time_index
        rows = matrices.reshape(-1, len(times))
        return pd.DataFrame(rows, self._record.by_group(times), times, copy=True)

    @property
    def sigma(self) -> pd.DataFrame:
        """The covariance, time x time. With ``cov_by``, rows are by group and time."""
        return self._by_time(self._sigma)

    @property
    def corr(self) -> pd.DataFrame:
        """The correlations of ``sigma``."""
        with np.errstate(invalid="ignore"):
            return self._by_time(correlation(self._sigma))

    @property
    def cov_struct_params(self) -> pd.Series:
        """The covariance parameters, in SAS's parametrisation."""
        record = self._record
        index = record.by_group(pd.Index(record.param_names, name="parameter"))
        return pd.Series(record.param_values.ravel(), index, copy=True)

    @property
    def smoothing(self) -> Smoothing | None:
        """How the covariance was smoothed, if it was."""
        if (own := self._record.smoothing) is None:
            return None
        curve = own["curve"]
        if curve is not None:
            curve = pd.Series(curve, pd.Index(own["grid"], name="amount"), copy=True)
        ends = self._by_time(own["raw"]), self._by_time(own["target"])
        return Smoothing(own["method"], own["amount"], curve, *ends)

    @property
    def resid_normalized(self) -> Array:
        """Residuals decorrelated in time order, as by SAS's ``VCIRY``."""
        return diagnostics.normalised(self._analysis, self.resid)

    def _test(self, name: str, **options: Any) -> hypothesis_tests.Test:
        method = registry.method(name, **options)
        if name in wald.TITLES:
            return self._wald(name)
        analysis = self._analysis
        return lambda contrast: method(analysis, contrast)

    def _one_or_all(self, hypothesis: Any, name: str, **options: Any) -> Any:
        if hypothesis is None:
            return self.anova(name, **options)
        parsed = hypotheses.parse(hypothesis, self._terms)
        return hypothesis_tests.one(
            self._test(name, **options), parsed, self._analysis.study.coordinates
        )

    def anova(self, test: str = "modified_box", *, typ: int = 3, **options: Any) -> pd.DataFrame:
        """Test every term.

        Parameters
        ----------
        test : str
            ``"modified_box"``, ``"box"``, ``"second_order_box"``, ``"calibrated_box"``,
            ``"sandwich"``, ``"welch_james"``, ``"greenhouse_geisser"``,
            ``"huynh_feldt"``, ``"permutation"``, or any name of ``ddf``.
        typ : {3, 2}
            SAS's Type III or Type II hypotheses.
        **options
            Those of the test's own method, such as ``bias=`` or ``seed=``.

        Returns
        -------
        DataFrame
            A row per term: ``F, df_num, df_denom, pvalue``. A term that cannot be tested
            is NaN, with a warning. ``attrs`` holds the ``method`` and the ``notes``.
        """
        check_option("typ", typ, (3, 2))
        terms, run = self._terms, self._test(test, **options)
        chosen = [
            hypotheses.of_terms([term], terms)
            if typ == 3
            else hypotheses.type_2(term, self._analysis.study)
            for term in terms.tested
        ]
        source = self._coefficients if self._held is None else self._held.study
        return hypothesis_tests.table(run, chosen, source.coordinates)

    @strict
    def box_test(
        self, hypothesis: Any = None, *, method: str = "modified", n_boot: int = 999, seed: Any = 0
    ) -> Any:
        """Box's correction of the OLS F test, for the fitted covariance.

        Parameters
        ----------
        hypothesis : optional
        method : {"modified", "original", "second_order", "calibrated"}
            Skene and Kenward's modification; Box's own, which is conservative; the
            modification with a second-order mean; or the modification calibrated by a
            wild bootstrap, which holds its level where variances differ greatly.
        n_boot : int
            Draws of the bootstrap. If there are no more sign patterns, all are used.
        seed : int, optional

        Returns
        -------
        HypothesisTest or DataFrame
        """
        check_option("method", method, registry.BOX_METHODS)
        options = {"n_boot": n_boot, "seed": seed} if method == "calibrated" else {}
        return self._one_or_all(hypothesis, registry.BOX_METHODS[method], **options)

    @strict
    def sandwich_test(
        self,
        hypothesis: Any = None,
        *,
        bias: str = "mancl_derouen",
        df: str = "pan_wall",
        working: str = "identity",
    ) -> Any:
        """The Wald test with a sandwich covariance, corrected for few subjects.

        Parameters
        ----------
        hypothesis : optional
        bias : {"mancl_derouen", "bell_mccaffrey", "none"}
            Also known as CR3, CR2 and CR0.
        df : {"pan_wall", "satterthwaite", "between_within", "residual", "chi2"}
            For several rows, ``"satterthwaite"`` is the HTZ test. Pan and Wall's df depend
            on the basis: a term has an orthonormal one, and a matrix is used as given.
        working : {"identity", "model"}
            Test the OLS coefficients, or the fit's own.

        Returns
        -------
        HypothesisTest or DataFrame
        """
        return self._one_or_all(hypothesis, "sandwich", bias=bias, df=df, working=working)

    @strict
    def cov_sandwich(self, bias: str = "mancl_derouen", working: str = "identity") -> Array:
        """The sandwich covariance of the coefficients; see ``sandwich_test``.

        A coefficient that draws on one subject alone has none, and is NaN.
        """
        estimator = sandwich.sandwich(self._analysis, bias, working)
        coordinates = self._analysis.study.coordinates
        rows = coordinates.to_params
        known = ~coordinates.aliased & ~estimator.undetermined(rows)[0]
        return np.where(outer(known), rows @ estimator.covariance()[0] @ rows.T, np.nan)

    @strict
    def welch_james_test(self, hypothesis: Any = None) -> Any:
        """The Welch-James test, which lets every group have its own covariance.

        It needs complete data, and a model of factors with all their interactions.

        Returns
        -------
        HypothesisTest or DataFrame
        """
        return self._one_or_all(hypothesis, "welch_james")

    @strict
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
        test: HypothesisTest = self._one_or_all(term, "permutation", n_perm=n_perm, seed=seed)
        return test

    @strict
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
        analysis, contrast = self._analysis, None
        if term is not None:
            parsed = hypotheses.parse(term, self._terms)
            contrast = hypotheses.resolve(parsed, analysis.study.coordinates)
        with np.errstate(all="ignore"):
            return pd.Series(sphericity.summary(analysis, contrast))

    @strict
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
            Polynomials take the levels as equally spaced.
        control : optional
            The level to compare with. The default is the first.
        by : str or list of str, optional
            Contrast within each level of these factors, all as one family.
        alpha : float

        Returns
        -------
        DataFrame
            A row per contrast: ``estimate, std_err, lower, upper, pvalue``. ``std_err`` is
            that of OLS; the correction is in the limits and the p-value. The intervals are
            as liberal as the Box test, whose notes are in ``attrs["notes"]``.
        """
        return self._scheffe(term, contrasts, control, by, alpha)

    @strict
    def emmeans(
        self,
        factors: Any,
        *,
        by: Any = None,
        at: Mapping[str, Any] | None = None,
        weights: str = "equal",
        alpha: float = 0.05,
    ) -> MarginalMeans:
        """Estimated marginal means (LS-means), with the fit's ``ddf``.

        Parameters
        ----------
        factors : str or list of str
        by : str or list of str, optional
            Contrasts are taken within each level of these.
        at : dict, optional
            Values for covariates, which are otherwise at their means, or levels to keep.
        weights : {"equal", "proportional"}
            How to average over other factors. Proportional weights are their joint
            frequencies in the rows used, as with SAS's ``OM``.
        alpha : float
        """
        means = Means.of(self._inputs, factors, by, at, weights)
        return MarginalMeans(means, self._coefficients, check_probability("alpha", alpha))

    @strict
    def compare_lr_test(self, restricted: Any) -> tuple[float, float, float]:
        """The likelihood-ratio test of a nested fit: its statistic, p-value and df.

        REML fits must share their mean model.
        """
        other = getattr(restricted, "_results", restricted)
        if not isinstance(other, RepeatedMeasuresResults):
            raise HypothesisError("restricted must be another RepeatedMeasuresModel's results.")
        return comparison.likelihood_ratio(self._analysis, other._analysis)

    @strict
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

        Normal data are simulated with the fitted covariance and the same missed visits,
        and fitted as these were. The options are those of ``simulation.simulate``.

        Parameters
        ----------
        tests : optional
            The default is the modified, original and calibrated Box tests, the fit's own
            Wald test and, where it is defined, the sandwich test.
        """
        analysis, record = self._analysis, self._record
        fit, design = analysis.estimate, of_study(analysis.study, hypothesis, analysis.by)
        if tests is None:
            tests = ["modified_box", "box", "calibrated_box", record.ddf, "sandwich"]
            if len(record.times) > MAX_UNSTRUCTURED_TIMES:
                tests.remove("calibrated_box")
            try:
                sandwich.sandwich(analysis, "mancl_derouen", "identity")
            except HypothesisError:
                tests.remove("sandwich")
        options = {"reml": record.reml, "information": record.information, "progress": progress}
        by = analysis.by is not None
        return simulate(
            design,
            fit.full()[0],
            tests,
            fit.specification,
            None,
            n_sim,
            alpha,
            seed,
            n_jobs,
            cov_by=by,
            **options,  # type: ignore[arg-type]
        )

    @strict
    def summary(
        self,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        title: str | None = None,
        alpha: float = 0.05,
    ) -> Summary:
        """The design, modified Box tests of the terms, the coefficients, and notes.

        Print it, or use its ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``. ``yname``,
        ``xname`` and ``title`` replace the names shown.
        """
        names = self._terms.names if xname is None else [str(name) for name in xname]
        if len(names) != len(self.params):
            raise ValueError(f"xname needs {len(self.params)} names.")
        columns = np.vstack([*self._each, self.tvalues, self.pvalues, self.conf_int(alpha).T])
        return summary.report(
            self._record,
            self._term_tests,
            columns,
            self.notes,
            response=yname or self.model.endog_names,
            names=names,
            title=title or "Repeated Measures Results",
            alpha=alpha,
        )

    def _repr_html_(self) -> str:
        return str(self.summary().as_html())

    @strict
    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Write the results to a path or a binary file, in a format that later releases read.

        With ``remove_data`` the file is as after ``remove_data()``; these results keep
        their data.
        """
        results = self
        if remove_data:
            results = object.__new__(type(self))
            results.__dict__.update(self.__dict__)
            results.remove_data()
        save_pickle(RepeatedMeasuresResultsWrapper(results), fname)

    @classmethod
    def load(cls, fname: Any) -> RepeatedMeasuresResultsWrapper:
        """Read saved results. The file is a pickle: load only one that you trust."""
        results = load_pickle(fname)
        if not isinstance(results, RepeatedMeasuresResultsWrapper):
            raise DataError(f"The file holds a {type(results).__name__}, not saved results.")
        return results

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (saving.write(self), False)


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
        return limits if cols is None else limits.take(np.ravel(cols), axis=0)

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """See ``RepeatedMeasuresResults.save``."""
        self._results.save(fname, remove_data)

    @classmethod
    def load(cls, fname: Any) -> RepeatedMeasuresResultsWrapper:
        """See ``RepeatedMeasuresResults.load``."""
        return RepeatedMeasuresResults.load(fname)

    def _repr_html_(self) -> str:
        return str(self._results._repr_html_())

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (saving.write(self._results), True)


wrapper.populate_wrapper(RepeatedMeasuresResultsWrapper, RepeatedMeasuresResults)


def _restore(saved: dict[str, Any], wrapped: bool) -> Any:
    """The one name that saved files refer to. It must stay here, with this signature."""
    from .model import RepeatedMeasuresModel

    results = saving.read(saved, RepeatedMeasuresModel, RepeatedMeasuresResults)
    return RepeatedMeasuresResultsWrapper(results) if wrapped else results
