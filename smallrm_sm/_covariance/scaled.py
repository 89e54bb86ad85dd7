"""Structures built on a family of correlation matrices."""

from __future__ import annotations

import numpy as np

from .._data.frames.times import Times
from .._util.linalg import Array, correlation, diagonal, embed, mix, outer, tr
from . import correlations
from .correlations import Correlation, Second, parameter
from .linear import variance_names
from .structure import Natural


def _stack(matrices: list[Array]) -> Array:
    return np.stack(np.broadcast_arrays(*matrices), axis=-3)


class Homogeneous(Natural):
    """The parameters of the correlation, then one variance."""

    family: type[Correlation]
    portable = True

    def __init__(self, times: Times) -> None:
        self.corr = corr = self.family(times)
        super().__init__(times, [*corr.names, "variance"], [*corr.domains, "positive"])
        self.unitless[:-1] = True

    def guesses(self, sample: Array, times: Times) -> list[Array]:
        variance = diagonal(sample).mean(-1)
        guesses = self.corr.guesses(sample / variance[:, None, None], times)
        return [np.column_stack([rho, variance]) for rho in guesses]

    def value(self, theta: Array, times: Times) -> Array:
        return parameter(theta, -1) * self.corr.value(theta, times)

    def first(self, theta: Array, times: Times) -> Array:
        slopes = [parameter(theta, -1) * d for d in self.corr.first(theta, times)]
        return _stack([*slopes, self.corr.value(theta, times)])

    def second(self, theta: Array, times: Times) -> Second:
        variance, last = parameter(theta, -1), self.size - 1
        in_rho = {key: variance * d for key, d in self.corr.second(theta, times).items()}
        return in_rho | {(k, last): d for k, d in enumerate(self.corr.first(theta, times))}


class Heterogeneous(Natural):
    """A variance v for each time, then the parameters of the correlation.

    The T(T+1)/2 second derivatives in the variances are summed in closed form.
    """

    family: type[Correlation]

    def __init__(self, times: Times) -> None:
        self.corr = corr = self.family(times)
        domains = ["positive"] * len(times) + corr.domains
        super().__init__(times, variance_names(times) + corr.names, domains)

    def _split(self, theta: Array) -> tuple[Array, Array, Array]:
        """The variances, the other parameters, and the products of the SDs."""
        v = theta[..., : len(self.times)]
        return v, theta[..., len(self.times) :], outer(np.sqrt(v))

    def _in_rho(self, theta: Array, times: Times) -> Array:
        _, rho, scale = self._split(theta)
        slopes = np.array([scale * d for d in self.corr.first(rho, times)])
        return np.moveaxis(slopes.reshape(-1, *scale.shape), 0, 2)

    def guesses(self, sample: Array, times: Times) -> list[Array]:
        guesses = self.corr.guesses(correlation(sample), times)
        return [np.hstack([diagonal(sample), rho]) for rho in guesses]

    def value(self, theta: Array, times: Times) -> Array:
        _, rho, scale = self._split(theta)
        return scale * self.corr.value(rho, times)

    def first(self, theta: Array, times: Times) -> Array:
        half = embed(0.5 / self._split(theta)[0])
        cross = half[..., :, None] + half[..., None, :]
        in_v = self.value(theta, times)[:, :, None] * cross
        return np.concatenate([in_v, self._in_rho(theta, times)], axis=2)

    def natural_curvature(self, theta: Array, times: Times, weight: Array) -> Array:
        v, rho, scale = self._split(theta)
        size = len(times)
        out = np.zeros((len(theta), self.size, self.size))
        h = (weight * self.value(theta, times))[:, 0]
        out[:, :size, :size] = (h - embed(h.sum(-1))) / (2 * outer(v[:, 0]))
        cross = (weight[:, :, None] * self._in_rho(theta, times)).sum(-1)[:, 0] / v
        out[:, size:, :size], out[:, :size, size:] = cross, tr(cross)
        for (k, j), d in self.corr.second(rho, times).items():
            total = (weight * scale * d).sum((1, 2, 3))
            out[:, size + k, size + j] = out[:, size + j, size + k] = total
        return out

    def natural_second_derivatives(self, theta: Array, times: Times, cov: Array) -> Array | None:
        v, rho, scale = self._split(theta)
        size = len(times)
        c = (cov[:, :size, :size] / outer(v[:, 0]))[:, None]
        relative = diagonal(c)
        out = self.value(theta, times) * (2 * c - relative[..., None] - relative[..., None, :]) / 4
        slopes = self._in_rho(theta, times) * (cov[:, size:, :size] / v)[:, None, ..., None]
        cross = mix(np.ones((1, slopes.shape[2])), slopes)[:, :, 0]
        out = out + cross + tr(cross)
        for (k, j), d in self.corr.second(rho, times).items():
            share = (1 + (k != j)) * cov[:, size + k, size + j, None, None, None]
            out = out + share * scale * d
        return out


class AR1(Homogeneous):
    name, title = "ar1", "first-order autoregressive"
    family = correlations.Autoregressive


class ARMA11(Homogeneous):
    name, title = "arma11", "autoregressive moving average"
    family = correlations.Arma


class SpatialExponential(Homogeneous):
    name, title = "exp", "exponential in time"
    family = correlations.Exponential


class SpatialGaussian(Homogeneous):
    name, title = "gau", "Gaussian in time"
    family = correlations.Gaussian


class CSH(Heterogeneous):
    name, title = "csh", "heterogeneous compound symmetry"
    family = correlations.Exchangeable


class ARH1(Heterogeneous):
    name, title = "arh1", "heterogeneous autoregressive"
    family = correlations.Autoregressive


class TOEPH(Heterogeneous):
    name, title = "toeph", "heterogeneous Toeplitz"
    family = correlations.ByLag


class Diggle(Natural):
    """Random intercept, serial correlation and measurement error (Diggle, 1988)."""

    name, title, portable = "diggle", "intercept + exponential serial + error", True
    family: type[Correlation] = correlations.Exponential

    def __init__(self, times: Times) -> None:
        self.corr = self.family(times)
        names = ["range", "serial", "intercept", "residual"]
        super().__init__(times, names, ["positive", *["nonnegative"] * 3])
        self.unitless[0] = True

    def guesses(self, sample: Array, times: Times) -> list[Array]:
        total = diagonal(sample).mean(-1)[:, None]
        size = len(times)
        shared = (sample.sum((1, 2))[:, None] - size * total) / max(size * (size - 1), 1)
        shared = np.clip(shared, 0.1 * total, total * (1 - 1e-8))
        rest = total - shared
        length = float(np.ptp(times.values)) or 1.0
        gap = length / max(size - 1, 1)
        shapes = [(gap, 0.0), (np.sqrt(gap * length), 0.3), (length, 0.6), (gap / 2, 0.0)]
        return [
            np.hstack([reach + 0 * total, rest / 2 + w * shared, (1 - w) * shared, rest / 2])
            for reach, w in shapes
        ]

    def value(self, theta: Array, times: Times) -> Array:
        serial = parameter(theta, 1) * self.corr.value(theta, times)
        return serial + parameter(theta, 2) + parameter(theta, 3) * np.eye(len(times))

    def first(self, theta: Array, times: Times) -> Array:
        in_range = parameter(theta, 1) * self.corr.first(theta, times)[0]
        eye = np.eye(len(times))
        return _stack([in_range, self.corr.value(theta, times), np.ones_like(eye), eye])

    def second(self, theta: Array, times: Times) -> Second:
        return {
            (0, 0): parameter(theta, 1) * self.corr.second(theta, times)[0, 0],
            (0, 1): self.corr.first(theta, times)[0],
        }


class DiggleGaussian(Diggle):
    name, title = "diggle_gau", "intercept + Gaussian serial + error"
    family = correlations.Gaussian
