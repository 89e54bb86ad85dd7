"""The model, and its results.

They share a module because each makes the other: ``fit`` gives results, and ``load`` their model.
"""

from __future__ import annotations

import copy
import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import IO, Any, NoReturn

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike
from statsmodels.base import wrapper
from statsmodels.base.model import LikelihoodModel, LikelihoodResultsWrapper
from statsmodels.genmod.families import Family
from statsmodels.iolib.smpickle import save_pickle

from ._advice.culling import declared
from ._data.frames.labelled import in_order
from ._design import hypothesis as hypotheses
from ._estimation.choice import Cov
from ._estimation.estimate import LeastSquares
from ._estimation.path import Settings
from ._estimation.search import optimiser
from ._fitted import (
    comparison,
    fitting,
    marginal,
    other_tools,
)
from ._fitted.fit import Fit
from ._inference import registry
from ._inputs import inputs
from ._inputs.source import ModelSource
from ._report import summary
from ._responses.marginal.kind import Marginal
from ._results.arguments import Names
from ._results.coefficients import WithCoefficients
from ._results.output import WithOutput
from ._results.tests import WithTests
from ._saving import pickles
from ._saving import state as saving
from ._saving.schema import State
from ._saving.trust import Unopened, unpickle
from ._util import files
from ._util.linalg import Array
from ._util.messages import check_count, check_option
from .exceptions import CovarianceError, DataError


class RepeatedMeasuresModel(other_tools.Explaining, LikelihoodModel):
    """A linear model whose errors are correlated within subjects.

    Most users start from ``from_formula``.

    Parameters
    ----------
    endog : array_like
        The response, one value for each row.
    exog : array_like
        The design. No intercept is added.
    groups : array_like
        Each row's subject.
    time : array_like, optional
        Each row's time. Only ``"id"`` and ``"cs"`` do without.
    weights : array_like, optional
        A weight divides its row's variance, as in SAS.
    missing : {"raise", "drop"}
        What to do with rows that have missing values.
    time_order : sequence, optional
        The times, earliest first.

    Examples
    --------
    Two visits give the paired t-test:

    >>> import numpy as np
    >>> from smallrm_sm import RepeatedMeasuresModel
    >>> y, after = [5.1, 6.0, 4.8, 5.9, 5.5, 6.1], [0, 1, 0, 1, 0, 1]
    >>> exog = np.column_stack([np.ones(6), after])
    >>> res = RepeatedMeasuresModel(y, exog, [1, 1, 2, 2, 3, 3], after).fit(cov="un")
    >>> res.df_params.round(6)
    array([2., 2.])
    """

    def __init__(
        self,
        endog: ArrayLike,
        exog: ArrayLike,
        groups: Names | ArrayLike,
        time: Names | ArrayLike | None = None,
        weights: ArrayLike | None = None,
        missing: str = "raise",
        *,
        time_order: Sequence[Hashable] | None = None,
    ) -> None:
        checked = inputs.from_arrays(
            endog,
            exog,
            groups=groups,
            time=time,
            weights=weights,
            missing=missing,
            time_order=time_order,
        )
        labelled = any(isinstance(a, pd.Series | pd.DataFrame) for a in (endog, exog))
        self._attach(ModelSource.of(checked, labelled))

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: pd.DataFrame,
        *,
        groups: Names | ArrayLike | None = None,
        time: Names | ArrayLike | None = None,
        time_order: Sequence[Hashable] | Mapping[Hashable, Sequence[Hashable]] | None = None,
        weights: ArrayLike | None = None,
        subset: ArrayLike | None = None,
        missing: str = "drop",
        eval_env: int | dict[str, object] | patsy.EvalEnvironment = 0,
        replicates: str | None = None,
        lower_limit: ArrayLike | None = None,
        upper_limit: ArrayLike | None = None,
        family: str | Family | None = None,
        exposure: ArrayLike | None = None,
        trials: ArrayLike | None = None,
    ) -> RepeatedMeasuresModel:
        """Make the model from a patsy formula and data with one row per measurement.

        A formula is code: never build one from text that you do not trust.

        Parameters
        ----------
        formula : str
            The mean, such as ``"y ~ C(arm) * C(visit)"``. It may add lme4's random terms:
            ``(1 | g)``, ``(x | g)``, ``(0 + f | g)``, ``(x || g)``, ``(1 | g:h)``, ``(1 | g/h)``.
            Their groupings may be nested or crossed. ``rank(y)`` as the response analyses the
            ranks of scores.
        data : DataFrame
            Of pandas, polars, pyarrow or any library that narwhals knows. It is not changed,
            and later changes to it do not reach the model.
        groups : str, list of str or array_like
            The subject. Several columns together name the independent unit, such as
            arm and number, or subject and period. The default is the outermost grouping of
            the random terms; if they cross, that of the first.
        time : str, list of str or array_like, optional
            The time. Several columns are several within-subject factors. Only a structure or
            a test that reads it needs it, and refuses two rows of a subject at one time.
        time_order : sequence or dict, optional
            The times, earliest first, if their labels do not tell. A listed time that has no
            rows still counts as a step. With several columns of time, a dict gives the order of
            each, and a list of tuples the order of their combinations.
        weights : str or array_like, optional
            A weight divides the variance of its row's error, as in SAS and lme4.
        subset : array_like, optional
            A mask, or the labels of the rows to use.
        missing : {"drop", "raise"}
        eval_env : int, dict or patsy.EvalEnvironment
            Where to find names that are not columns. 0 is the caller, 1 its caller, and
            -1 nowhere. It also serves ``fit(variance=)``.
        replicates : {"mean"}, optional
            Average the rows that share a subject and time, before any transformation of the
            response.
        lower_limit, upper_limit : number or column, optional
            In the unit of the measured column, before any logarithm. A value at or beyond a limit
            is known only to be so. Text such as ``"<10"`` is censored unasked. See
            :doc:`/guide/limits`.
        family : {"count", "binomial"}, optional
            For whole numbers from zero, or for successes. statsmodels' ``Poisson()``,
            ``NegativeBinomial()`` and ``Binomial()`` stand for these. See :doc:`/guide/counts`.
        exposure : number or column, optional
            The time or area over which each row was counted.
        trials : number or column, optional
            Without it, each row is one trial.

        Examples
        --------
        >>> from smallrm_sm import RepeatedMeasuresModel, datasets
        >>> tissues = datasets.load_gppm().query("compound == 1")
        >>> model = RepeatedMeasuresModel.from_formula(
        ...     "ap ~ C(conc)", tissues, groups="tissue", time="conc")
        >>> model.fit().cov_name
        'sample'
        """
        if isinstance(eval_env, dict) or eval_env == -1:
            env = patsy.EvalEnvironment([eval_env] if isinstance(eval_env, dict) else [])
        else:
            env = patsy.EvalEnvironment.capture(eval_env, reference=1)
        checked = inputs.from_formula(
            formula,
            data,
            env,
            groups=groups,
            time=time,
            weights=weights,
            missing=missing,
            time_order=time_order,
            subset=subset,
            replicates=replicates,
            lower_limit=lower_limit,
            upper_limit=upper_limit,
            family=family,
            exposure=exposure,
            trials=trials,
        )
        if eval_env != 0:  # variance= is a formula too, and is given later
            checked = replace(checked, names=env)
        return cls._of(ModelSource.of(checked, labelled=True))

    @classmethod
    def _of(cls, source: ModelSource) -> RepeatedMeasuresModel:
        model = cls.__new__(cls)
        model._attach(source)
        return model

    def _attach(self, source: ModelSource) -> None:
        checked, terms = source.data, source.terms
        if checked is None:  # statsmodels needs a row, to keep the names
            endog, exog, index = np.zeros(1), np.zeros((1, len(terms.names))), None
        else:
            endog, exog, index = checked.endog, checked.study.exog, checked.index
        for array in (endog, exog):
            array.setflags(write=False)  # fits share them
        if source.labelled:
            endog = pd.Series(endog, index, name=source.endog_name, copy=False)
            exog = pd.DataFrame(exog, index, list(terms.names), copy=False)
        super().__init__(endog, exog, hasconst=False)
        self.k_constant = self.data.k_constant = int(len(terms.tested) < len(terms.terms))
        self.data.xnames, self.data.ynames = list(terms.names), source.endog_name
        self._source = source
        if source.formula is not None:
            self.formula = source.formula.text
        if checked is None:
            self.endog = self.exog = None

    def _handle_data(
        self, endog: ArrayLike, exog: ArrayLike, missing: str, hasconst: bool
    ) -> object:
        """statsmodels calls this to make ``self.data``."""
        labelled = isinstance(endog, pd.Series)
        kind = other_tools.LabelledData if labelled else other_tools.ArrayData
        return kind(endog, exog, missing, hasconst)

    @property
    def groups(self) -> Array:
        """The subject of each row used."""
        checked = self._source.inputs
        return pd.Index(checked.subjects, tupleize_cols=False).to_numpy()[checked.study.subject]

    @property
    def time(self) -> Array | None:
        """The time of each row used, if the model has one."""
        study = self._source.inputs.study
        if not self._source.inputs.time_names:
            return None
        return pd.Index(study.times.labels, tupleize_cols=False).to_numpy()[study.time]

    def _least_squares(self, variance: str | None = None, cov_within: Names = None) -> LeastSquares:
        checked = self._source.inputs
        study = checked.for_fit(variance, cov_within)
        if isinstance(study.response, Marginal):
            raise CovarianceError(study.response.refusal("A covariance structure"))
        ols = LeastSquares.of(study, checked.endog[None])
        ols.check_variation()
        return ols

    def fit(
        self,
        cov: Cov | Sequence[Cov] = "auto",
        *,
        cov_by: Names = None,
        cov_within: Names = None,
        variance: str | None = None,
        reml: bool = True,
        ddf: str | None = None,
        information: str = "observed",
        start_params: ArrayLike | None = None,
        maxiter: int = optimiser.MAXITER,
        tol: float = optimiser.TOL,
        culled: bool | None = None,
    ) -> RepeatedMeasuresResultsWrapper:
        """Estimate the covariance and the fixed effects. The model is not changed.

        Parameters
        ----------
        cov : str, CovStructure, Smoothed, or a list of them
            ``"un"``, ``"id"``, ``"diag"``, ``"cs"``, ``"csh"``, ``"ar1"``, ``"arh1"``,
            ``"toep"``, ``"toeph"``, ``"arma11"``, ``"hf"``, ``"ante1"``, ``"ante2"``, ...,
            ``"rc"``, ``"rc2"``, ``"spline"``, ``"exp"``, ``"gau"``, ``"diggle"``,
            ``"diggle_gau"``; or
            ``"sample"``, a moment estimate that may be singular. ``"auto"`` is ``"un"``
            where its estimate exists, and otherwise ``"sample"``; or ``"rc"``, if the subjects
            have over 50 times of their own. Of a list, the first that converges is taken.
            ``"un@ar1"`` and the like are Kronecker products over two columns of time. With random
            terms this is the structure of what remains, and ``"auto"`` is ``"id"``.
        cov_by : str, optional
            A column that gives each group of subjects its own parameters. The default test lets
            the formula's groups differ in spread without it.
        cov_within : str, optional
            The grouping within which ``cov`` applies, such as ``"litter:pup"``. The default is the
            subject, or a random term's grouping whose levels are followed over the same times.
        variance : str, optional
            Terms of a formula. Each row's error variance is multiplied by exp(z'd), for their
            columns z. ``"C(arm)"`` gives each arm a variance, and ``"np.log(x)"`` a power of x.
        reml : bool
            False for maximum likelihood.
        ddf : str, optional
            Names a Wald test for the coefficients, the marginal means and the predictions, in place
            of the default test: ``"kr"``, as in SAS and mmrm; ``"kr_linear"``, ``"kr2"``,
            ``"satterthwaite"``, ``"between_within"``, ``"residual"`` or ``"chi2"``.
        information : {"observed", "expected"}
            For the covariance of the covariance parameters. SAS uses the observed one,
            and R's pbkrtest the expected one.
        start_params : array_like, optional
            As in ``cov_struct_params``. A Series of the coefficients, which statsmodels' MICE
            passes, is accepted and not needed.
        maxiter : int
        tol : float
            Converged means that score' information^-1 score is below this.
        culled : bool, optional
            Whether subjects were removed, or left, because of values that had been recorded, as
            when tumours pass a limit. The default is to tell from the leavers' last values. If they
            did, the default test is Kenward-Roger, under a covariance that can infer their later
            values. See :doc:`/guide/tumours`.

        Returns
        -------
        RepeatedMeasuresResults

        Raises
        ------
        CovarianceError
            If the structure has no estimate. It is never swapped for another.
        """
        checked = self._source.inputs
        wald = None if ddf is None or registry.is_auto(ddf) else registry.ddf(ddf)
        check_option("reml", reml if isinstance(reml, str) else bool(reml), (True, False))
        check_option("information", information, ("observed", "expected"))
        if not isinstance(tol, numbers.Real) or not 0 < tol < 1:
            raise ValueError(f"tol must be a small positive number, not {tol!r}.")
        if isinstance(checked.study.response, Marginal):
            named = None if registry.is_auto(cov) else cov
            others = {"cov_within": cov_within, "variance": variance, "ddf": wald}
            marginal.refuse_options(self._source, cov=named, **others)
            own = marginal.fit(self._source, checked.grouping(cov_by), declared(culled))
            return RepeatedMeasuresResultsWrapper(RepeatedMeasuresResults(self, own))
        ols = self._least_squares(variance, cov_within)
        if wald is not None:
            wald.check_fit("reml" if reml else "ml")
            wald.require(ols.study)
        if (
            isinstance(start_params, pd.Series)
            and tuple(start_params.index) == checked.study.terms.names
        ):
            start_params = None
        by, maxiter = checked.grouping(cov_by), check_count("maxiter", maxiter)
        settings = Settings(by, bool(reml), start_params, maxiter, tol)
        fit = fitting.fit(self._source, ols, cov, settings, wald, information, declared(culled))
        return RepeatedMeasuresResultsWrapper(RepeatedMeasuresResults(self, fit))

    def compare_structures(
        self,
        covs: Sequence[Cov] = ("id", "cs", "ar1", "ante1", "un"),
        *,
        cov_by: Names = None,
        cov_within: Names = None,
        variance: str | None = None,
        reml: bool = True,
        test: str = "auto",
    ) -> pd.DataFrame:
        """Fit several structures, and tabulate how well each fits.

        ``test`` is as for the results' ``compare_lr_test``.

        Returns
        -------
        DataFrame
            A row per structure: ``n_params, minus_2_llf, aic, aicc, bic``; the
            likelihood-ratio test against ``"un"`` as ``lr_stat, lr_df, lr_pvalue``;
            ``converged``; and a ``note``, which gives the cause of a failure.
        """
        settings = Settings(self._source.inputs.grouping(cov_by), bool(reml))
        ols = self._least_squares(variance, cov_within)
        return comparison.structures(ols, covs, settings, test)

    def predict(self, params: ArrayLike, exog: ArrayLike | None = None) -> Array:
        """``exog @ params``, where an aliased coefficient counts as zero."""
        names = self._source.terms.names
        params, exog = in_order(params, names, "params"), in_order(exog, names, "exog")
        rows = self._source.inputs.study.exog if exog is None else np.asarray(exog, float)
        return np.asarray(rows @ np.nan_to_num(np.asarray(params, float)))

    def loglike(self, params: ArrayLike) -> NoReturn:
        """Refused: the likelihood also depends on the covariance. See the results' ``llf``."""
        raise NotImplementedError(
            "The likelihood depends on the covariance, which params does not hold. Use "
            "fit(...).llf."
        )

    score = hessian = information = loglike

    def _get_init_kwds(self) -> NoReturn:
        raise NotImplementedError(other_tools.MEDIATION)

    def __reduce__(self) -> tuple[object, ...]:
        subclass = () if type(self) is RepeatedMeasuresModel else (type(self),)
        return _restore_model, (pickles.write_model(self._source), *subclass)

    def __copy__(self) -> RepeatedMeasuresModel:
        return self._of(self._source)

    def __deepcopy__(self, memo: object) -> RepeatedMeasuresModel:
        """What a model is made from never changes, so copies share it."""
        return self._of(self._source)


def _restore_model(
    saved: State, kind: type[RepeatedMeasuresModel] = RepeatedMeasuresModel
) -> RepeatedMeasuresModel:
    """The one name in a pickle of a model. It must stay here, with these arguments."""
    return kind._of(pickles.read_model(saved))


class RepeatedMeasuresResults(WithCoefficients, WithTests, WithOutput):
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

    def remove_data(self) -> None:
        """Drop the rows of data from these results. The model and its other fits keep theirs.

        The coefficients, the summary, ``sigma``, the Wald tests and ``predict`` remain.
        """
        self._fit = summary.without_data(self._fit)
        for name in ("random_effects", "random_effects_cov"):
            self.__dict__.pop(name, None)
        self.model = self.model._of(self._fit.source)

    def save(self, fname: str | PathLike[str] | IO[bytes], remove_data: bool = False) -> None:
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
    def load(
        cls, fname: str | PathLike[str] | IO[bytes], trust: bool = False
    ) -> RepeatedMeasuresResultsWrapper:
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

    def __reduce__(self) -> tuple[object, ...]:
        return _restore, (saving.with_code(self._fit), False)

    def __copy__(self) -> RepeatedMeasuresResults:
        return type(self)(self.model, self._fit)

    def __deepcopy__(self, memo: object) -> RepeatedMeasuresResults:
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

    def conf_int(self, alpha: float = 0.05, cols: ArrayLike | None = None) -> Any:
        """See ``RepeatedMeasuresResults.conf_int``."""
        limits = self.model.data.wrap_output(self._results.conf_int(alpha), "columns")
        cols = hypotheses.places_of(cols, self._results._fit.terms.names)
        return limits if cols is None else limits.take(np.ravel(cols), axis=0)

    def save(self, fname: str | PathLike[str] | IO[bytes], remove_data: bool = False) -> None:
        """See ``RepeatedMeasuresResults.save``."""
        self._results.save(fname, remove_data)

    @classmethod
    def load(
        cls, fname: str | PathLike[str] | IO[bytes], trust: bool = False
    ) -> RepeatedMeasuresResultsWrapper:
        """See ``RepeatedMeasuresResults.load``."""
        return RepeatedMeasuresResults.load(fname, trust)

    def __repr__(self) -> str:
        return repr(self._results)

    def _repr_html_(self) -> str:
        return str(self._results._repr_html_())

    def __reduce__(self) -> tuple[object, ...]:
        return _restore, (saving.with_code(self._results._fit), True)

    def __copy__(self) -> RepeatedMeasuresResultsWrapper:
        return type(self)(copy.copy(self._results))

    def __deepcopy__(self, memo: object) -> RepeatedMeasuresResultsWrapper:
        return type(self)(copy.deepcopy(self._results))


@dataclass(frozen=True)
class _File:
    """Pickles as the results, without the user's code."""

    fit: Fit

    def __reduce__(self) -> tuple[object, ...]:
        return _restore, (saving.write(self.fit), True)


wrapper.populate_wrapper(RepeatedMeasuresResultsWrapper, RepeatedMeasuresResults)


def _restore(saved: State, wrapped: bool, *, trust: bool = True) -> Any:
    """The one function that saved files call, with these first arguments."""
    fit = saving.read(saved, trust)
    results = RepeatedMeasuresResults(RepeatedMeasuresModel._of(fit.source), fit)
    return RepeatedMeasuresResultsWrapper(results) if wrapped else results


_restore.__module__ = "smallrm_sm.results"  # where files of every format look for it
