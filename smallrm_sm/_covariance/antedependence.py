"""Antedependence of any order, and the unstructured matrix as the highest.

Each measurement is regressed on the previous ones: Sigma = B diag(d) B', where
B = (I - A)^-1 and A is strictly lower triangular. The coordinates are ln d and the
free entries of A. In them Sigma is always positive definite, and with monotone
dropout the likelihood separates into regressions.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._data.frames.times import Times
from .._util.linalg import Array, diagonal, embed, inverse_lower, mix, outer, tr, whitener
from .linear import variance_names
from .parametrisation import Parametrisation
from .variance_function import in_variances_and_correlations


def entry_names(labels: Sequence[object]) -> list[str]:
    """Names for the lower triangle of a covariance matrix, row by row."""
    return [
        f"var({labels[t]})" if s == t else f"cov({labels[t]}, {labels[s]})"
        for t in range(len(labels))
        for s in range(t + 1)
    ]


class Antedependence(Parametrisation):
    """The natural parameters are the variances, and the correlations in the band."""

    def __init__(self, times: Times, order: int) -> None:
        self.name, self.title = f"ante{order}", f"antedependence of order {order}"
        size = len(times)
        self.order = min(order, size - 1)
        pairs = [(t, s) for t in range(size) for s in range(max(t - order, 0), t)]
        self._t, self._s = np.array(pairs, int).reshape(-1, 2).T
        super().__init__(times, self._names(times))
        self.open[:size] = self.positive[:size] = True
        self.correlation[size:] = self.unitless[size:] = True

    def _names(self, times: Times) -> list[str]:
        pairs = zip(self._t, self._s, strict=True)
        corr = [f"rho({times.labels[t]}, {times.labels[s]})" for t, s in pairs]
        return variance_names(times) + corr

    def factors(self, phi: Array) -> tuple[Array, Array, Array]:
        """The factors B and d of Sigma = B diag(d) B', and Sigma itself."""
        size = len(self.times)
        unit = np.tile(np.eye(size), (len(phi), 1, 1))
        unit[:, self._t, self._s] = -phi[:, size:]
        b, d = inverse_lower(unit), np.exp(phi[:, :size])
        return b, d, (b * d[:, None]) @ tr(b)

    def _coordinates(self, sigma: Array) -> Array:
        """The regressions, which read only the band of ``sigma``."""
        size = len(self.times)
        root, _, ok = whitener(sigma[:, : self.order + 1, : self.order + 1])
        rows = np.zeros(sigma.shape)
        rows[:, : self.order + 1, : self.order + 1] = root
        for t in range(self.order + 1, size):
            window = slice(t - self.order, t + 1)
            root, _, valid = whitener(sigma[:, window, window])
            rows[:, t, window], ok = root[:, -1], ok & valid
        pivots = diagonal(rows)
        slopes = -rows[:, self._t, self._s] / pivots[:, self._t]
        return np.where(ok[:, None], np.hstack([-2 * np.log(pivots), slopes]), np.nan)

    def starts(self, sample: Array, index: Array | None) -> Array:
        return self._coordinates(sample)[None]

    def matrix(self, phi: Array, index: Array | None) -> Array:
        return self.factors(phi)[2][:, None]

    def gradient_factors(self, phi: Array) -> tuple[Array, Array]:
        b, d, sigma = self.factors(phi)
        columns = tr(b)
        left = np.concatenate([columns, columns[:, self._t]], axis=1)
        right = np.concatenate([columns * d[..., None] / 2, sigma[:, self._s]], axis=1)
        return left, right

    def gradient(self, phi: Array, index: Array | None) -> Array:
        left, right = self.gradient_factors(phi)
        return (np.stack([left, right], -1) @ np.stack([right, left], -2))[:, None]

    def curvature(self, phi: Array, index: Array | None, weight: Array, score: Array) -> Array:
        b, d, sigma = self.factors(phi)
        size, t, s = len(self.times), self._t, self._s
        left = tr(b) @ weight[:, 0]
        bgb, bgs = left @ b, left @ sigma
        out = np.empty((len(phi), self.size, self.size))
        out[:, :size, :size] = embed(score[:, :size])
        out[:, size:, :size] = 2 * d[:, None] * bgb[:, t] * b[:, s]
        out[:, :size, size:] = tr(out[:, size:, :size])
        chain = bgs[:, t][..., s] * b[:, s][..., t]
        out[:, size:, size:] = 2 * (chain + tr(chain) + bgb[:, t][..., t] * sigma[:, s][..., s])
        return out

    def second_derivatives(self, phi: Array, index: Array | None, root: Array) -> Array | None:
        # Two conditions fix the second derivative in the natural parameters. Its
        # band is that of sd_s sd_t rho_st. And the inverse of Sigma stays banded,
        # so that it differs from 2 D W D only by a first derivative.
        size = len(self.times)
        sigma, slopes = self.matrix(phi, None), self.gradient(phi, None)[:, 0]
        changes = mix(tr(root), slopes)
        band = in_variances_and_correlations(sigma, changes)
        banded = 2 * (changes @ np.linalg.inv(sigma) @ changes).sum(1)
        t, s = np.r_[:size, self._t], np.r_[:size, self._s]
        shortfall = (band - banded)[:, t, s, None]
        shift = np.linalg.solve(tr(slopes[..., t, s]), shortfall)
        return banded[:, None] + mix(tr(shift), slopes)

    def natural(self, phi: Array) -> Array:
        sigma = self.factors(phi)[2]
        v = diagonal(sigma)
        return np.hstack([v, (sigma / outer(np.sqrt(v)))[:, self._t, self._s]])

    def working(self, theta: Array) -> Array:
        size = len(self.times)
        corr = np.tile(np.eye(size), (len(theta), 1, 1))
        corr[:, self._t, self._s] = corr[:, self._s, self._t] = theta[:, size:]
        with np.errstate(invalid="ignore"):
            return self._coordinates(corr * outer(np.sqrt(theta[:, :size])))


class Unstructured(Antedependence):
    """The natural parameters are the lower triangle, row by row."""

    def __init__(self, times: Times) -> None:
        super().__init__(times, len(times))
        self.name, self.title, self.is_linear = "un", "unstructured", True
        self.positive = np.equal(*np.tril_indices(len(times)))
        self.correlation[:] = self.unitless[:] = False

    def _names(self, times: Times) -> list[str]:
        return entry_names(times.labels)

    def second_derivatives(self, phi: Array, index: Array | None, root: Array) -> Array | None:
        return None

    def natural(self, phi: Array) -> Array:
        t, s = np.tril_indices(len(self.times))
        return self.factors(phi)[2][:, t, s]

    def working(self, theta: Array) -> Array:
        size = len(self.times)
        t, s = np.tril_indices(size)
        sigma = np.zeros((len(theta), size, size))
        sigma[:, t, s] = sigma[:, s, t] = theta
        return self._coordinates(sigma)
