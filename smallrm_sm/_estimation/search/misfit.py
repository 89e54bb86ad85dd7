"""A mean that fits the profile over time badly, and the starts that it calls for.

A structure with a variance for each time can then give up some times, by inflating their
variances, and fit the others closely. Or it can miss them all on one side, and take the misfit for
a shared random effect. Each such choice is a maximum of its own.
"""

from __future__ import annotations

import itertools

import numpy as np

from ..._covariance.linear import definite
from ..._util.linalg import Array, apply, correlation, diagonal, evenly, outer, tr
from ..estimate import LeastSquares

_MOST_ANCHORS = 12
_HEAVY = 1e4


def lack_of_fit(ols: LeastSquares) -> Array:
    """(B,) F for the residuals' means by time, against the error within subjects."""
    study, none = ols.study, np.zeros(len(ols.resid))
    if study.irregular or study.crossed or len(study.times) < 2:
        return none
    weights, resid = study.wide(study.root_weights), study.wide(ols.resid)
    means = (weights * resid).sum(1) / (weights**2).sum(0)
    between = means**2 @ (weights**2).sum(0)
    df_error = study.n_rows - study.n_subjects - len(study.times) + 1
    if df_error < 1 or (between < 1e-20 * ols.rss).all():  # a mean for each time
        return none
    left = resid - weights * means[:, None]
    by_subject = ((weights * left).sum(2) ** 2 / (weights**2).sum(1)).sum(1)
    error = np.maximum(ols.rss - between - by_subject, 1e-20 * ols.rss) / df_error
    return between / (len(study.times) - 1) / error


def samples(ols: LeastSquares, rough: Array) -> Array:
    """(kinds, C, B, T, T) covariances of the residuals from fits through one or two times.

    The kinds are the residuals' own products; their variances, with the correlations about each
    time's mean; and their products once the fit is moved below, or above, every time's mean.
    """
    study, size = ols.study, len(ols.study.times)
    anchors = evenly(size, _MOST_ANCHORS)
    x = study.wide(study.q.T).transpose(2, 1, 0)  # (T, n, p)
    y = study.wide(ols.resid).swapaxes(1, 2)  # (B, T, n)
    seen = study.wide(np.ones(study.n_rows)).T
    grams, moments, counts = tr(x) @ x, apply(tr(x), y), seen.sum(1, keepdims=True)
    floor = 1e-6 * diagonal(rough).mean(1)[:, None, None] * np.eye(size)

    def products(resid: Array) -> Array:
        return (resid * seen) @ tr(resid * seen) / np.sqrt(counts * counts.T) + floor

    within = correlation(products(y - y.sum(2, keepdims=True) / counts))
    out = []
    for pair in itertools.combinations_with_replacement(anchors, 2):
        gram = np.eye(study.rank) + _HEAVY * grams[list(pair)].sum(0)
        coef = np.linalg.solve(gram, _HEAVY * moments[:, list(pair)].sum(1).T).T
        resid = y - np.tensordot(coef, x, (1, 2))
        raw, means = products(resid), resid.sum(2, keepdims=True) / counts
        low, high = means.min(1, keepdims=True), means.max(1, keepdims=True)
        margin = (high - low) / 2
        moved = [products(resid - low + margin), products(resid - high - margin)]
        out.append([raw, within * outer(np.sqrt(diagonal(raw))), *moved])
    return definite(np.array(out).swapaxes(0, 1))
