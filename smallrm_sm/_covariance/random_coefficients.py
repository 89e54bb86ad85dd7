"""A random polynomial in time for each subject, plus independent error."""

from __future__ import annotations

import math

import numpy as np

from .._data.frames.times import Times
from .._util.linalg import Array, cholesky, spectral
from .linear import Identity
from .mixed import Mixed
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


class RandomCoefficients(Mixed):
    """Sigma = Z G Z' + residual I. The last coordinate is that variance, which may be zero."""

    width, called = 2, ("rc", "random intercept and slope")

    def __init__(self, times: Times) -> None:
        self.effects = polynomial(times, self.width, times.values)
        super().__init__([self.effects], Identity(times, "nonnegative"), None)
        self.name, self.title = self.called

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


class RandomQuadratic(RandomCoefficients):
    width, called = 3, ("rc2", "random intercept, slope and quadratic")
