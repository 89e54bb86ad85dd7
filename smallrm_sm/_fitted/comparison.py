"""Comparing fits by their likelihoods."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
import pandas as pd
from scipy import special

from .._covariance.registry import check_name, name_of
from .._estimation import reml
from .._estimation.estimate import LeastSquares
from .._estimation.penalties import nearest
from .._estimation.reml import LikelihoodFit, Settings
from .._inference.analysis import Analysis
from .._limits import MAX_UNSTRUCTURED_TIMES
from .._linalg import Array
from .._messages import warn
from .._report.annotated import annotate
from ..exceptions import CovarianceError, DataError, HypothesisError, SmallSampleWarning

_COLUMNS = ["n_params", "minus_2_llf", "aic", "aicc", "bic", "lr_stat", "lr_df", "lr_pvalue"]


def _caution(n_subjects: int, n_params: int) -> list[str]:
    if n_subjects >= max(30, 2 * n_params):
        return []
    note = (
        f"With {n_subjects} subjects, likelihood-ratio tests and information criteria choose "
        "badly: they favour the larger structure far too often (Skene and Kenward, 2010, "
        "part I, section 4.1). The conditional Box test needs no such choice."
    )
    warn(note, SmallSampleWarning)
    return [note]


def _maximised(analysis: Analysis) -> LikelihoodFit:
    if analysis.estimate.kind not in ("reml", "ml"):
        raise CovarianceError(
            'A likelihood-ratio test needs two maximised likelihoods, which cov="sample" and '
            "smoothed estimates do not have."
        )
    return cast(LikelihoodFit, analysis.estimate)


def _identified(fit: LikelihoodFit) -> int:
    return fit.likelihood.size - fit.nullity


def _statistic(larger: LikelihoodFit, smaller: LikelihoodFit) -> float:
    # These values lack REML's ln|X'X|, so the coding of the mean cannot matter.
    return float(2 * (larger.optimum.value[0] - smaller.optimum.value[0]))


def structures(ols: LeastSquares, covs: Any, settings: Settings) -> pd.DataFrame:
    covs = list(covs) if isinstance(covs, list | tuple) else [covs]
    for cov in covs:
        check_name(cov)

    def attempt(cov: Any) -> LikelihoodFit | str:
        try:
            fit = reml.fit(ols, cov, settings)
        except (CovarianceError, DataError) as error:
            return str(error)
        return fit if fit.ok[0] else fit.failure(0)

    full, rows, most = attempt("un"), [], 0
    for cov in covs:
        fit = full if cov == "un" else attempt(cov)
        row: dict[str, Any] = dict.fromkeys(_COLUMNS, np.nan)
        if isinstance(fit, str):
            rows.append(row | {"converged": False, "note": fit})
            continue
        row |= {name: value[0] for name, value in fit.criteria().items()}
        row |= {"n_params": fit.n_free[0], "minus_2_llf": -2 * row.pop("llf")}
        notes = ["On a boundary."] * bool(fit.optimum.pinned.any())
        if isinstance(full, str):
            notes.append('No test, because "un" could not be fitted.')
        elif (df := _identified(full) - _identified(fit)) > 0:
            statistic = max(_statistic(full, fit), 0)
            row |= {"lr_stat": statistic, "lr_df": df, "lr_pvalue": special.chdtrc(df, statistic)}
        most = max(most, _identified(fit))
        rows.append(row | {"converged": True, "note": " ".join(notes)})
    table = pd.DataFrame(rows, index=pd.Index([name_of(cov) for cov in covs], name="cov"))
    method = f"Covariance structures compared by {'REML' if settings.reml else 'ML'}"
    return annotate(table, method, None, _caution(ols.study.n_subjects, most))


def _in_order(analysis: Analysis) -> tuple[Array, Array]:
    """The data and the design, sorted by subject and time."""
    study, ols = analysis.study, analysis.ols
    order = np.lexsort((study.time, study.subject))
    y = ols.resid[0] + study.q @ ols.coef[0]
    data = np.column_stack([study.subject, study.time, study.root_weights, y])
    return data[order], study.q[order]


def _covariance_is_nested(larger: Analysis, smaller: Analysis) -> bool:
    big, small = _maximised(larger), _maximised(smaller)
    if smaller.by is not None:
        if larger.by is None:
            return False
        pairs = set(zip(larger.by.codes, smaller.by.codes, strict=True))
        if len(pairs) > len(larger.by.labels):
            return False
    too_many = len(larger.study.times) > MAX_UNSTRUCTURED_TIMES
    if big.name in (small.name, "un") or small.name == "id" or too_many:
        return True
    # A structure that contains another can reproduce its estimate.
    sigma = small.full()[0]
    return not (np.abs(nearest(big.chart, sigma) - sigma) > 1e-4 * np.abs(sigma).max()).any()


def likelihood_ratio(larger: Analysis, smaller: Analysis) -> tuple[float, float, float]:
    big, small = _maximised(larger), _maximised(smaller)
    if big.likelihood.reml != small.likelihood.reml:
        raise HypothesisError("One fit is REML and the other ML. Fit both the same way.")
    (data, q), (other, q_small) = _in_order(larger), _in_order(smaller)
    if data.shape != other.shape or not np.allclose(data, other, 0, 1e-11 * np.abs(data).max(0)):
        raise HypothesisError(
            "The two fits are not of the same rows, responses, times and weights. A covariate "
            "with missing values may have dropped rows from one."
        )
    nested = np.abs(q_small - q @ (q.T @ q_small)).max() < 1e-7
    extra = q.shape[1] - q_small.shape[1]
    if big.likelihood.reml and (extra or not nested):
        raise HypothesisError(
            "REML likelihoods of different mean models cannot be compared. Use f_test or "
            'box_test, or fit both with reml=False and ddf="satterthwaite".'
        )
    df, statistic = extra + _identified(big) - _identified(small), _statistic(big, small)
    if not nested or df <= 0 or statistic < -1e-6 or not _covariance_is_nested(larger, smaller):
        raise HypothesisError(
            f'The restricted fit (cov="{small.name}") is not a special case of this one '
            f'(cov="{big.name}") with fewer parameters. Swap them, or compare their AIC.'
        )
    _caution(larger.study.n_subjects, _identified(big))
    statistic = max(statistic, 0.0)
    return statistic, float(special.chdtrc(df, statistic)), float(df)
