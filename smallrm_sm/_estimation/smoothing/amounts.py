"""Choosing how much to smooth (Skene, 2008, sections 4.2-4.4 and 5.1.1)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._covariance.parametrisation import Parametrisation
from ..._util.linalg import Array, apply, diagonal, embed, inner, outer, tr, whitener
from .. import moments
from ..estimate import LeastSquares
from .penalties import linearised


def leave_one_out(ols: LeastSquares) -> Array:
    """(B, subjects, T, T) the moment estimate without each subject in turn."""
    study = ols.study
    regressors = study.regressors if study.complete else None
    if regressors is not None:
        resid = study.wide(ols.resid)
        spare = 1 - (regressors**2).sum(1)
        alone = spare < 1e-9  # such a subject takes its own regressor away with it
        left_out = outer(resid) / np.where(alone, 1, spare)[:, None, None]
        df = study.n_subjects - regressors.shape[1] - ~alone
        return ((tr(resid) @ resid)[:, None] - left_out) / np.maximum(df, 1)[:, None, None]
    folds = []
    for subject in range(study.n_subjects):
        rest, rows = study.without_subject(subject)
        fold = LeastSquares.of(rest, ols.resid[:, rows] / rest.root_weights)
        folds.append(moments.fit(fold).sigma[:, 0])
    return np.stack(folds, axis=1)


def prediction_error(ols: LeastSquares, sigma: Array) -> Array:
    """(B,) mean over subjects of the squared errors of one-step prediction.

    ``sigma`` (B, subjects, T, T) is the estimate that leaves each subject out. The
    error is infinite if one of them is singular.
    """
    study = ols.study
    seen = study.wide(np.ones(study.n_rows))
    root, _, ok = whitener(np.nan_to_num(sigma) * outer(seen) + embed(1 - seen))
    pivots = diagonal(root)
    errors = apply(root, study.wide(ols.resid)) / pivots
    ok &= (pivots**2 * diagonal(sigma) * seen).max(-1) < 1e10
    total = (errors**2 * (seen.cumsum(1) > 1)).sum(-1).mean(-1)
    return np.where(ok.all(-1), total, np.inf)


def _covariance(a: Array, b: Array, sigma: Array, m: float) -> Array:
    """Cov(tr(A S), tr(B S)) for a Wishart S on m df (4.2.21)."""
    return 2 / m * inner(sigma @ a, b @ sigma)


def mse_quadratic(parametrisation: Parametrisation, sigma: Array, m: float) -> Array:
    """Minimise the mean squared error of a' Sigma a, for the leading eigenvector a.

    Equations (4.2.19)-(4.2.23) and (4.3.6)-(4.3.8), for any target: they are exact
    for "id" and "cs", whose fits are linear in S, and the delta method otherwise.
    Not clipped to [0, 1].
    """
    target, back = linearised(parametrisation, sigma)
    leading = outer(np.linalg.eigh(sigma)[1][..., -1])
    change = back(leading) - leading
    slope = -_covariance(leading, change, sigma, m)
    curve = _covariance(change, change, sigma, m) + inner(leading, target - sigma) ** 2
    # A flat profile means that smoothing leaves a' Sigma a alone, and costs nothing.
    flat = curve < 1e-18 * inner(leading, sigma) ** 2
    return np.where(flat, 1.0, slope / np.where(flat, 1, curve))


def mse_quadratic_iterated(parametrisation: Parametrisation, sigma: Array, m: float) -> Array:
    """Repeat ``mse_quadratic`` with the smoothed matrix as the truth, from no smoothing (4.4)."""
    target = linearised(parametrisation, sigma)[0]
    amount = np.where(np.isfinite(target).all((1, 2)), 0.0, np.nan)
    moving = np.flatnonzero(amount == 0)
    for _ in range(2000):
        if not len(moving):
            break
        mixed = sigma[moving] + amount[moving, None, None] * (target - sigma)[moving]
        new = np.clip(mse_quadratic(parametrisation, mixed, m), 0, 1)
        amount[moving], moving = new, moving[(np.abs(new - amount[moving]) > 1e-9) & (new < 1)]
    return amount


def mse_logdet(parametrisation: Parametrisation, sigma: Array, m: float) -> Array:
    """Minimise the mean squared error of ln|Sigma|, by (4.2.12)-(4.2.17) as published.

    The thesis doubles the off-diagonal derivatives and also sums over the whole of
    vec(Sigma), so it counts them twice. Counted once, the minimum is always at 0.
    """
    target, back = linearised(parametrisation, sigma)
    found = np.asarray(np.isfinite(target).all((1, 2)))
    target = np.where(found[:, None, None], target, sigma)
    doubled, logdet = 2 - np.eye(sigma.shape[-1]), whitener(sigma)[1]

    def error(amount: Array) -> Array:
        share = amount[:, None, None]
        root, mixed_logdet, _ = whitener(sigma + share * (target - sigma))
        inverse = tr(root) @ root
        slope = ((1 - share) * inverse + share * back(inverse)) * doubled
        return np.asarray(_covariance(slope, slope, sigma, m) + (mixed_logdet - logdet) ** 2)

    low, width = np.zeros(len(sigma)), 1.0
    for points in (100, 20, 20, 20, 20, 20):  # a global grid, then finer ones
        grid = np.clip(low + np.linspace(0, width, points + 1)[:, None], 0, 1)
        best = grid[np.argmin([error(row) for row in grid], axis=0), np.arange(len(low))]
        low, width = best - width / points, 2 * width / points
    return np.where(found, best, np.nan)


RULES: dict[str, Callable[[Parametrisation, Array, float], Array]] = {
    "mse_quadratic": mse_quadratic,
    "mse_quadratic_iterated": mse_quadratic_iterated,
    "mse_logdet": mse_logdet,
}
