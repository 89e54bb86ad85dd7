"""Shrinkage of a sample covariance by Stein and by Daniels and Kass (Skene, 2008, section 3.2).

Each takes (B, T, T) ``sample`` on ``df`` degrees of freedom and the REML estimate of the target. It
returns the estimate, and the (B,) share of the way to the target that it has moved.
"""

from __future__ import annotations

import numpy as np

from ..._util.linalg import Array, apply, correlation, diagonal, outer, spectral


def _pooled(tops: Array, bottoms: Array) -> Array:
    """Stein's isotonic ratios, for ascending eigenvalues (Lin and Perlman, 1985).

    A denominator that is not positive joins the next. Then neighbours out of order are pooled.
    """
    blocks: list[Array] = []
    waiting = np.zeros(3)
    for top, bottom in zip(tops, bottoms, strict=True):
        waiting = waiting + np.array([top, bottom, 1])
        if waiting[1] <= 0:
            continue
        while blocks and blocks[-1][0] / blocks[-1][1] > waiting[0] / waiting[1]:
            waiting = waiting + blocks.pop()
        blocks.append(waiting)
        waiting = np.zeros(3)
    if waiting[2]:  # too few df
        return np.full(len(tops), np.nan)
    return np.concatenate([np.full(int(count), top / bottom) for top, bottom, count in blocks])


def stein(sample: Array, target: Array, df: float) -> tuple[Array, Array]:
    """The share is that of the range of the log eigenvalues which is removed."""
    values, vectors = np.linalg.eigh(sample)
    size = sample.shape[-1]
    apart = values * (1 + 1e-9 * np.arange(size))  # equal ones end up pooled
    gaps = np.where(np.eye(size), np.inf, apart[:, :, None] - apart[:, None, :])
    alpha = df - size + 1 + 2 * apart * (1 / gaps).sum(-1)  # (3.2.1)
    shrunk = np.array(
        [_pooled(df * spectrum, a) for spectrum, a in zip(values, alpha, strict=True)]
    )
    left = np.ptp(np.log(shrunk), axis=1) / np.maximum(np.ptp(np.log(values), axis=1), 1e-12)
    return spectral(vectors, shrunk), np.clip(1 - left, 0, 1)


def _posterior(estimate: Array, prior: Array, information: Array) -> tuple[Array, Array]:
    """The mean under a normal prior with variance tau^2 I, and the (B, k) weights on the prior.

    As E[d' I d] = k + tau^2 tr(I) for the difference d, that gives tau^2 (3.2.10).
    """
    d, k = estimate - prior, estimate.shape[1]
    excess = (apply(information, d) * d).sum(1) - k
    tau2 = np.maximum(excess, 0) / np.maximum(diagonal(information).sum(1), 1e-300)
    on_prior = np.linalg.inv(np.eye(k) + tau2[:, None, None] * information)
    return estimate - apply(on_prior, d), diagonal(on_prior)  # (3.2.9), (3.2.11)


def correlations(sample: Array, target: Array, df: float) -> tuple[Array, Array]:
    """Fisher's z and the log variances are shrunk apart, each by its block of the information."""
    corr, eye = correlation(sample), np.eye(sample.shape[-1])
    inverse, (s, t) = np.linalg.inv(corr), np.tril_indices(len(eye), -1)
    rho = corr[:, s, t]
    pairs = (
        inverse[:, s][..., s] * inverse[:, t][..., t]
        + inverse[:, s][..., t] * inverse[:, t][..., s]
    )
    prior = np.arctanh(correlation(target)[:, s, t])
    z, on_z = _posterior(np.arctanh(rho), prior, df * outer(1 - rho**2) * pairs)
    raw_logs, prior = np.log(diagonal(sample)), np.log(diagonal(target))
    logs, on_logs = _posterior(raw_logs, prior, df / 4 * (eye + inverse * corr))
    corr[:, s, t] = corr[:, t, s] = np.tanh(z)
    return corr * outer(np.exp(logs / 2)), np.hstack([on_z, on_logs]).mean(1)


def eigenvalues(sample: Array, target: Array, df: float) -> tuple[Array, Array]:
    """Each log eigenvalue has variance 2 / df, and moves towards the target's (3.2.14)."""
    values, vectors = np.linalg.eigh(sample)
    information = np.broadcast_to(df / 2 * np.eye(sample.shape[-1]), sample.shape)
    logs, weights = _posterior(np.log(values), np.log(np.linalg.eigvalsh(target)), information)
    return spectral(vectors, np.exp(logs)), weights[:, 0]


METHODS = {"stein": stein, "daniels_kass": correlations, "daniels_kass_eigen": eigenvalues}
