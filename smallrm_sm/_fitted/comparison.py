"""Comparing fits by their likelihoods."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import special

from .._covariance.registry import check_name, name_of
from .._design.study import Study
from .._estimation import reml
from .._estimation.estimate import LeastSquares
from .._estimation.path import Settings
from .._estimation.reml import LikelihoodFit
from .._inference.analysis import Analysis
from .._inputs.inputs import StudyData
from .._notes import Caution, Note, Remedy
from .._notes.comparisons import OfComparisons
from .._output.annotated import annotate
from .._util.linalg import Array
from .._util.messages import check_option, warn
from ..exceptions import (
    CovarianceError,
    DataError,
    DataWarning,
    HypothesisError,
    SmallSampleWarning,
)
from . import lr_bootstrap
from .fit import Fit
from .lr_bootstrap import statistics, unweighted
from .nesting import is_nested

_TESTS = ("auto", "chi2")
_COLUMNS = ["n_params", "minus_2_llf", "aic", "aicc", "bic", "lr_stat", "lr_df", "lr_pvalue"]


def _caution(study: Study, test: str) -> Note:
    """For few subjects."""
    if test == "auto":
        return OfComparisons.BOOTSTRAPPED(subjects=study.n_subjects)
    note = Caution.CHOOSING_STRUCTURES(subjects=study.n_subjects).then(Remedy.AUTO())
    warn(note, SmallSampleWarning)
    return note


def _maximised(analysis: Analysis) -> LikelihoodFit:
    analysis.require("compare_lr_test()")
    return cast(LikelihoodFit, analysis.estimate)


def _identified(fit: LikelihoodFit) -> int:
    return fit.n_identified


def _pvalue(
    statistic: float, df: int, big: LikelihoodFit, small: LikelihoodFit, order: Array, test: str
) -> float:
    if test == "auto" and lr_bootstrap.is_needed(big):
        return lr_bootstrap.pvalue(statistic, df, big, small, order)
    return float(special.chdtrc(df, statistic))


def structures(ols: LeastSquares, covs: Any, settings: Settings, test: str) -> pd.DataFrame:
    check_option("test", test, _TESTS)
    covs = list(covs) if isinstance(covs, list | tuple) else [covs]
    for cov in covs:
        check_name(cov)

    def attempt(cov: Any) -> LikelihoodFit | str:
        try:
            fit = reml.fit(ols, cov, settings)
        except (CovarianceError, DataError) as error:
            return str(error)
        return fit if fit.ok[0] else fit.failure(0)

    full, rows, order, few = attempt("un"), [], np.arange(ols.study.n_rows), False
    for cov in covs:
        fit = full if cov == "un" else attempt(cov)
        row: dict[str, Any] = dict.fromkeys(_COLUMNS, np.nan)
        if isinstance(fit, str):
            rows.append(row | {"converged": False, "note": fit})
            continue
        row |= {name: value[0] for name, value in fit.criteria().items()}
        row |= {"n_params": fit.n_free[0], "minus_2_llf": -2 * row.pop("llf")}
        notes = ["On a boundary."] if fit.optimum.pinned.any() else []
        if isinstance(full, str):
            notes.append('No test, because "un" could not be fitted.')
        elif not is_nested(full, fit, order):
            notes.append('No test, because it is not a special case of "un" here.')
        elif (df := _identified(full) - _identified(fit)) > 0:
            statistic = max(float(statistics(full, fit)[0]), 0)
            row |= {"lr_stat": statistic, "lr_df": df}
            try:
                row["lr_pvalue"] = _pvalue(statistic, df, full, fit, order, test)
            except HypothesisError as error:
                notes.append(str(error))
        few = few or lr_bootstrap.is_needed(fit if isinstance(full, str) else full)
        rows.append(row | {"converged": True, "note": " ".join(notes)})
    table = pd.DataFrame(rows, index=pd.Index([name_of(cov) for cov in covs], name="cov"))
    method = f"Covariance structures compared by {'REML' if settings.reml else 'ML'}"
    return annotate(table, method, None, [_caution(ols.study, test)] if few else [])


def _keys(inputs: StudyData, names: list[Any]) -> Array:
    """The order of the rows by response, and where that ties, by these columns."""
    study, y = inputs.study, inputs.endog
    ties = [pd.factorize(inputs.data[name].astype(str), sort=True)[0] for name in names]
    return np.lexsort([study.time, study.subject, *ties, (y / np.abs(y).max()).round(9)])


def _matching_rows(larger: StudyData, smaller: StudyData) -> Array:
    """The order that puts the smaller fit's rows as the larger has them."""
    y, other = larger.endog, smaller.endog

    def agree(order: Array) -> bool:
        return np.allclose(y, other[order], 0, 1e-11 * np.abs(y).max())

    if len(y) == len(other):
        if agree(order := np.arange(len(y))):
            return order
        read = [
            {*fit.groups_names, *fit.time_names, *fit.study.terms.variables()}
            for fit in (larger, smaller)
        ]
        names = [n for n in larger.data if n in smaller.data and n in read[0] | read[1]]
        order[_keys(larger, names)] = _keys(smaller, names)
        if agree(order):
            return order
    raise HypothesisError(
        "The two fits are not of the same rows and responses. A covariate with missing values may "
        "have dropped rows from one."
    )


def _as_written(fit: LikelihoodFit) -> str:
    return " + ".join([f'cov="{fit.name}"', *(term.text for term in fit.description.terms)])


def likelihood_ratio(larger: Fit, smaller: Fit, test: str) -> tuple[float, float, float]:
    check_option("test", test, _TESTS)
    big, small = _maximised(larger.analysis), _maximised(smaller.analysis)
    if big.likelihood.reml != small.likelihood.reml:
        raise HypothesisError("One fit is REML and the other ML. Fit both the same way.")
    order = _matching_rows(larger.inputs, smaller.inputs)
    q, q_small = unweighted(big.study)[0], unweighted(small.study)[0][order]
    nested = np.abs(q_small - q @ (q.T @ q_small)).max() < 1e-7
    extra = q.shape[1] - q_small.shape[1]
    if big.likelihood.reml and (extra or not nested):
        raise HypothesisError(
            "REML likelihoods of different mean models cannot be compared. Use f_test or "
            'box_test, or fit both with reml=False and ddf="satterthwaite".'
        )
    df, statistic = extra + _identified(big) - _identified(small), float(statistics(big, small)[0])
    contained = nested and df > 0 and statistic > -1e-6 and is_nested(big, small, order)
    if contained is not None and not contained:
        raise HypothesisError(
            f"The restricted fit ({_as_written(small)}) is not a special case of this one "
            f"({_as_written(big)}) with fewer parameters. Swap them, or compare their AIC."
        )
    if contained is None:
        warn(Caution.NESTING_UNCHECKED(), DataWarning)
    if test == "chi2" and lr_bootstrap.is_needed(big):
        _caution(big.study, test)
    statistic = max(statistic, 0.0)
    return statistic, _pvalue(statistic, df, big, small, order, test), float(df)
