"""The studentised range, for many statistics and df at once.

Its tail is the normal range's, averaged over the chi distribution of the SD. Both integrands are
smooth and decay fast, so the trapezoid rule gives about eight digits, also far into the tail.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import interpolate, optimize, special

from .._inference.outcome import t_critical
from .._util.linalg import Array

_WIDEST = 52.0  # past which the normal range's tail underflows
_NODES, _CHUNK = 500, 500


@lru_cache(maxsize=32)
def _log_range_tail(n_means: int) -> interpolate.CubicSpline:
    width = np.r_[np.linspace(0, 10, 400, endpoint=False), np.linspace(10, _WIDEST, 170)]
    steps = np.linspace(-8, 8.5, 111)
    largest = width[:, None] / 2 + steps
    below = special.ndtr(largest)
    outside = np.minimum(special.ndtr(largest - width[:, None]) / below, 1 - 1e-16)
    some_outside = -np.expm1((n_means - 1) * np.log1p(-outside))
    density = n_means * np.exp(-(largest**2) / 2) / np.sqrt(2 * np.pi) * below ** (n_means - 1)
    tail = (density * some_outside).sum(1) * (steps[1] - steps[0])
    return interpolate.CubicSpline(width, np.log(tail))


def _tail(q: Array, n_means: int, df: Array) -> Array:
    q, df = q[:, None], np.minimum(df, 1e9)[:, None]
    # In u = ln(SD), the integrand peaks between this and zero.
    peak = -np.log1p(q**2 / (2 * df)) / 2
    low, high = peak - 30 / df - 6 / np.sqrt(df), np.log1p(9 / np.sqrt(df))
    high = np.maximum(np.minimum(high, np.log(_WIDEST / np.maximum(q, 1e-9))), low)
    u = low + (high - low) * np.linspace(0, 1, _NODES)
    half = df / 2
    stirling = np.log(half / (2 * np.pi)) / 2 - 1 / (12 * half)
    constant = np.where(df < 1e4, half * (np.log(half) - 1) - special.gammaln(half), stirling)
    log_density = np.log(2) + constant + half * (2 * u - np.expm1(2 * u))
    log_range = _log_range_tail(n_means)(np.minimum(q * np.exp(u), _WIDEST))
    return np.minimum(np.exp(log_density + log_range).sum(1) * (u[:, 1] - u[:, 0]), 1)


def tail(q: Array, n_means: int, df: Array) -> Array:
    parts = [slice(start, start + _CHUNK) for start in range(0, len(q), _CHUNK)]
    return np.concatenate([_tail(q[part], n_means, df[part]) for part in parts])


def critical(alpha: float, n_means: int, df: Array) -> Array:
    distinct, which = np.unique(df.round(9), return_inverse=True)
    bonferroni = np.log(np.sqrt(2) * t_critical(alpha / special.comb(n_means, 2), distinct))

    def excess(log_q: Array) -> Array:
        return np.log(tail(np.exp(np.atleast_1d(log_q)), n_means, distinct) / alpha)

    return np.exp(np.atleast_1d(optimize.newton(excess, bonferroni, tol=1e-9)))[which]
