"""A random polynomial in time for each subject, plus independent error."""

from __future__ import annotations

import math

import numpy as np

from .._data.frames.times import Times
from .._util.linalg import Array, cholesky, spectral
from .parametrisation import Parametrisation
from .random_effects import RandomEffects

_EFFECTS = ("intercept", "slope", "quadratic")


def polynomial(times: Times, width: int, values: Array) -> RandomEffects:
    """A random polynomial at the times ``values``, with time centred and scaled over ``times``."""
    centre, spread = times.values.mean(), times.values.std() or 1.0
    powers = range(width)
    z = ((values - centre) / spread)[:, None] ** np.array(powers)
    # Scaled powers in terms of raw ones, by the binomial theorem.
    basis = [
        [math.comb(j, i) * (-centre) ** max(j - i, 0) / spread**j for j in powers] for i in powers
    ]
    return RandomEffects(times, z, np.array(basis), _EFFECTS[:width])


class RandomCoefficients(Parametrisation):
    """Sigma = Z G Z' + residual I. The last coordinate is the residual variance."""

    name, title, portable = "rc", "random intercept and slope", True
    width = 2

    def __init__(self, times: Times) -> None:
        self.effects = polynomial(times, self.width, times.values)
        super().__init__(times, [*self.effects.names, "residual"])
        self.lower[-1] = 0
        self.positive = np.r_[self.effects.positive, True]

    def starts(self, sample: Array, index: Array | None) -> Array:
        z = self.effects.z if index is None else self.effects.z[index]
        solve = np.linalg.pinv(z, 1e-6)
        total = np.trace(sample, axis1=1, axis2=2)
        spare = len(z) - self.width
        left = total - np.trace(z @ solve @ sample, axis1=1, axis2=2)
        error = left / spare if spare > 0 else np.linalg.eigvalsh(sample)[:, 0] / 2
        excess = sample - error[:, None, None] * np.eye(len(z))
        values, vectors = np.linalg.eigh(solve @ excess @ solve.T)
        g = spectral(vectors, np.maximum(values, 0.02 * error[:, None]))
        return np.column_stack([cholesky(g)[0][(..., *np.tril_indices(self.width))], error])[None]

    def matrix(self, phi: Array, index: Array | None) -> Array:
        shared = self.effects.matrix(phi[:, :-1], index)
        return shared + phi[:, -1, None, None, None] * np.eye(shared.shape[-1])

    def gradient(self, phi: Array, index: Array | None) -> Array:
        shared = self.effects.gradient(phi[:, :-1], index)
        eye = np.broadcast_to(np.eye(shared.shape[-1]), shared[:, :, :1].shape)
        return np.concatenate([shared, eye], axis=2)

    def curvature(self, phi: Array, index: Array | None, weight: Array, score: Array) -> Array:
        out = np.zeros((len(phi), self.size, self.size))
        out[:, :-1, :-1] = self.effects.curvature(phi[:, :-1], index, weight, score[:, :-1])
        return out

    def natural(self, phi: Array) -> Array:
        effects = np.where(self.degenerate(phi), 0, phi)[:, :-1]
        return np.hstack([self.effects.natural(effects), phi[:, -1:]])

    def working(self, theta: Array) -> Array:
        return np.hstack([self.effects.working(theta[:, :-1], theta[:, -1:]), theta[:, -1:]])

    def stored(self, phi: Array) -> Array:
        return np.hstack([self.effects.stored(phi[:, :-1]), phi[:, -1:]])

    def restored(self, values: Array) -> Array:
        return np.hstack([self.effects.restored(values[:, :-1]), values[:, -1:]])

    def degenerate(self, phi: Array) -> Array:
        folded = self.effects.folded(phi[:, :-1], 1e-9 * phi[:, -1:])
        return np.column_stack([folded, np.zeros(len(phi), bool)])

    def describe_boundary(self, pinned: Array) -> list[str]:
        found = self.effects.describe_boundary(pinned[:-1])
        return [*found, "residual"] if pinned[-1] else found


class RandomQuadratic(RandomCoefficients):
    name, title = "rc2", "random intercept, slope and quadratic"
    width = 3
