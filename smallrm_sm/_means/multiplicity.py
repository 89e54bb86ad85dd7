"""Adjusted p-values and critical values for one family of t statistics."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import optimize, sparse, special, stats
from statsmodels.stats.multitest import multipletests

from .._inference.outcome import f_tail, t_critical, t_tail
from .._util.limits import check_memory
from .._util.linalg import Array, correlation
from ..exceptions import HypothesisError
from . import studentised_range

DEFAULT = "holm"
#: Those that need only the p-values, and so suit any kind of test.
OF_PVALUES = ("none", "holm", "bonferroni", "sidak", "holm_sidak", "fdr_bh")
#: With this many df for each mean, every variance is nearly known.
_DF_PER_MEAN = 10


class _MaximumModulus:
    """The largest of correlated |t| statistics, by its direction and its radius.

    The radius has an F distribution and is integrated exactly, so the tails keep
    their relative accuracy. The directions are a fixed quasi-random set.
    """

    def __init__(self, covariance: Array) -> None:
        values, vectors = np.linalg.eigh(correlation(covariance))
        kept = values > 1e-10
        self.rank = int(kept.sum())
        points = stats.qmc.Sobol(self.rank, seed=0).random_base2(16)
        directions = special.ndtri(np.clip(points, 1e-12, 1 - 1e-12))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        reach = np.abs(directions @ (vectors[:, kept] * np.sqrt(values[kept])).T).max(1)
        self.reach = np.sort(reach).reshape(-1, 64).mean(1)

    def tail(self, t: float, df: float) -> float:
        return float(f_tail((t / self.reach) ** 2 / self.rank, self.rank, df).mean())

    def critical(self, alpha: float, df: float) -> float:
        most = 2 * float(t_critical(alpha / self.rank**2, np.asarray(df))) + 10
        return float(optimize.brentq(lambda t: self.tail(t, df) - alpha, 1e-9, most))


def needs_one_variance(method: str, df: Array, weights: sparse.csr_matrix) -> bool:
    """Whether a family's level would suffer if each of its contrasts had its own variance.

    These laws take one estimate of variance for all. With few df, the largest t of contrasts that
    each have their own is much larger. ``weights`` are the contrasts of the means.
    """
    n_means = len(np.unique(weights.indices))
    few_df = df.min() < _DF_PER_MEAN * n_means
    return method in ("tukey", "dunnett", "mvt") and len(df) > 1 and bool(few_df)


def adjust(
    t: Array, df: Array, covariance: Callable[[], Array], method: str, alpha: float
) -> tuple[Array, Array]:
    """p-values, and the multiples of the standard errors for simultaneous intervals."""
    pvalue = t_tail(t, df)
    if method == "none" or len(t) == 1:
        return pvalue, t_critical(alpha, df)
    if method == "tukey":
        # The number of means among which there are this many pairs.
        n_means = int(np.ceil((1 + np.sqrt(1 + 8 * len(t))) / 2 - 1e-9))
        tail = studentised_range.tail(np.abs(t) * np.sqrt(2), n_means, df)
        critical = studentised_range.critical(alpha, n_means, df) / np.sqrt(2)
        return np.maximum(tail, pvalue), critical
    if method in ("dunnett", "mvt"):
        floats = 2.0 * len(t) * (2**16 + 2 * len(t))
        check_memory(floats, f'adjust="{method}"', 'Use "holm".', HypothesisError)
        largest = _MaximumModulus(covariance())
        tail = np.array([largest.tail(value, row_df) for value, row_df in zip(t, df, strict=True)])
        distinct, which = np.unique(df.round(9), return_inverse=True)
        critical = np.array([largest.critical(alpha, row_df) for row_df in distinct])[which]
        return np.clip(tail, pvalue, len(t) * pvalue), critical
    return of_pvalues(pvalue, method), t_critical(level_of_each(alpha, len(t), method), df)


def of_pvalues(pvalue: Array, method: str) -> Array:
    """By one of ``OF_PVALUES``. A missing p-value is no member of the family."""
    adjusted, known = pvalue.copy(), np.isfinite(pvalue)
    if method != "none" and known.any():
        name = "holm-sidak" if method == "holm_sidak" else method
        with np.errstate(divide="ignore"):
            adjusted[known] = multipletests(pvalue[known], method=name)[1]
    return adjusted


def level_of_each(alpha: float, count: int, method: str) -> float:
    """The stepwise methods have no intervals of their own, and take those of their least level."""
    if method == "none" or count < 2:
        return alpha
    return float(-np.expm1(np.log1p(-alpha) / count)) if "sidak" in method else alpha / count
