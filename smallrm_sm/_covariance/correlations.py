"""Families of correlation matrices, to be scaled by one variance or by several.

Parameters ``rho`` have shape (B, 1, r), and matrices (B, G, T, T).
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from .._data.frames.times import Times
from .._util.linalg import Array, correlation
from .linear import definite, span
from .structure import Domain

Second = dict[tuple[int, int], Array]


def parameter(theta: Array, k: int) -> Array:
    """One parameter, shaped to multiply matrices."""
    return theta[..., k, None, None]


def _power(base: Array, exponents: Array, order: int) -> Array:
    """A derivative of base ** exponents, for whole exponents that may be zero."""
    n = np.arange(exponents.max() + 1)
    factor = np.prod([n - j for j in range(order)], axis=0)
    table = factor * base[:, 0, 0] ** np.maximum(n - order, 0)
    return table[:, exponents.reshape(-1, *exponents.shape[-2:])]


def _at_shortest_lag(corr: Array, times: Times) -> Array:
    """(B,) the lag-one correlation that the closest pairs of times suggest."""
    lags = times.lags
    if len(times) == 1:
        return np.full(len(corr), 0.3)
    shortest = lags[lags > 0].min()
    mean = corr[:, lags == shortest].mean(-1)
    return np.sign(mean + 1e-300) * np.clip(np.abs(mean), 0.02, 1 - 1e-8) ** (1 / shortest)


class Correlation(ABC):
    names: list[str]
    domains: list[Domain]

    def __init__(self, times: Times) -> None:
        self.times = times

    @abstractmethod
    def guesses(self, corr: Array, times: Times) -> list[Array]:
        """One or more (B, r) starts from (B, T, T) sample correlations."""

    @abstractmethod
    def value(self, rho: Array, times: Times) -> Array: ...

    @abstractmethod
    def first(self, rho: Array, times: Times) -> list[Array]: ...

    def second(self, rho: Array, times: Times) -> Second:
        return {}


class Exchangeable(Correlation):
    def __init__(self, times: Times) -> None:
        self.names, self.domains = ["rho"], ["correlation"]

    def guesses(self, corr: Array, times: Times) -> list[Array]:
        size = len(times)
        return [(corr.sum((1, 2))[:, None] - size) / max(size * (size - 1), 1)]

    def value(self, rho: Array, times: Times) -> Array:
        return np.where(np.eye(len(times), dtype=bool), 1.0, parameter(rho, 0))

    def first(self, rho: Array, times: Times) -> list[Array]:
        return [1 - np.eye(len(times))]


class ByLag(Correlation):
    def __init__(self, times: Times) -> None:
        self.names = [f"rho(lag {lag})" for lag in range(1, span(times) + 1)]
        self.domains = ["correlation"] * len(self.names)

    def guesses(self, corr: Array, times: Times) -> list[Array]:
        pairs = np.array(self.first(corr, times)).reshape(-1, corr[0].size)
        pairs = pairs / np.maximum(pairs.sum(1, keepdims=True), 1)
        rho = corr.reshape(len(corr), -1) @ pairs.T
        valid = correlation(definite(self.value(rho[:, None], times)[:, 0]))
        return [valid.reshape(len(corr), -1) @ pairs.T]

    def value(self, rho: Array, times: Times) -> Array:
        return np.insert(rho, 0, 1.0, axis=-1)[..., times.lags]

    def first(self, rho: Array, times: Times) -> list[Array]:
        lags = times.lags
        return [1.0 * (lags == lag + 1) for lag in range(len(self.names))]


class Autoregressive(Correlation):
    def __init__(self, times: Times) -> None:
        self.names, self.domains = ["rho"], ["correlation"]

    def guesses(self, corr: Array, times: Times) -> list[Array]:
        return [_at_shortest_lag(corr, times)[:, None]]

    def value(self, rho: Array, times: Times) -> Array:
        return _power(parameter(rho, 0), times.lags, 0)

    def first(self, rho: Array, times: Times) -> list[Array]:
        return [_power(parameter(rho, 0), times.lags, 1)]

    def second(self, rho: Array, times: Times) -> Second:
        return {(0, 0): _power(parameter(rho, 0), times.lags, 2)}


class Arma(Correlation):
    """gamma rho ** (lag - 1). At rho = 1 it is compound symmetry, which is valid."""

    def __init__(self, times: Times) -> None:
        self.names, self.domains = ["rho", "gamma"], [(-1.0, 1.0), "correlation"]

    def guesses(self, corr: Array, times: Times) -> list[Array]:
        near = _at_shortest_lag(corr, times)
        mild = np.clip(near, -0.1, 0.1)
        return [
            np.column_stack(pair)
            for pair in [
                (near, near),
                (np.full_like(near, 0.95), np.clip(near, 0.05, 0.9)),
                (np.full_like(near, 0.95), -np.abs(mild) / len(times)),
                (np.full_like(near, -0.7), mild),
                (np.full_like(near, -0.98), np.full_like(near, 0.9 / len(times))),
            ]
        ]

    def _decay(self, rho: Array, times: Times, order: int) -> Array:
        lags = times.lags
        return _power(parameter(rho, 0), np.maximum(lags - 1, 0), order) * (lags > 0)

    def value(self, rho: Array, times: Times) -> Array:
        return parameter(rho, 1) * self._decay(rho, times, 0) + np.eye(len(times))

    def first(self, rho: Array, times: Times) -> list[Array]:
        return [parameter(rho, 1) * self._decay(rho, times, 1), self._decay(rho, times, 0)]

    def second(self, rho: Array, times: Times) -> Second:
        return {
            (0, 0): parameter(rho, 1) * self._decay(rho, times, 2),
            (0, 1): self._decay(rho, times, 1),
        }


class Exponential(Correlation):
    """exp(-(distance / range) ** power)."""

    power = 1

    def __init__(self, times: Times) -> None:
        self.names, self.domains = ["range"], ["positive"]

    def guesses(self, corr: Array, times: Times) -> list[Array]:
        gaps = np.abs(np.diff(times.values)) if len(times) > 1 else np.ones(1)
        near = np.diagonal(corr, 1, 1, 2).sum(-1) / len(gaps)
        decay = -np.log(np.clip(near, 0.1, 1 - 1e-8))[:, None]
        typical = np.median(gaps) / decay ** (1 / self.power)
        return [typical, typical / 3, np.full_like(typical, gaps.min())]

    def _exponent(self, rho: Array, times: Times) -> Array:
        return (times.distances / parameter(rho, 0)) ** self.power

    def value(self, rho: Array, times: Times) -> Array:
        return np.exp(-self._exponent(rho, times))

    def first(self, rho: Array, times: Times) -> list[Array]:
        u = self._exponent(rho, times)
        return [np.exp(-u) * u * (self.power / parameter(rho, 0))]

    def second(self, rho: Array, times: Times) -> Second:
        u, c = self._exponent(rho, times), self.power
        return {(0, 0): np.exp(-u) * c * u * (c * u - c - 1) / parameter(rho, 0) ** 2}


class Gaussian(Exponential):
    power = 2
