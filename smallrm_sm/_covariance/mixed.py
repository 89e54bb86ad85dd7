"""Random effects plus a residual structure."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._util.linalg import Array, correlation, diagonal, evenly, outer
from .combined import Combined
from .linear import definite
from .parametrisation import Parametrisation
from .random_effects import RandomEffects

_PROBES = 16


class Mixed(Combined):
    """The sum of the Z G Z' and R. The residual is the last of the parts."""

    def __init__(
        self,
        random: Sequence[RandomEffects],
        residual: Parametrisation,
        places: Sequence[Array] | None,
    ) -> None:
        super().__init__([*random, residual], places)
        self.random = [(term, where) for term, (_, where) in zip(random, self.parts, strict=False)]
        self.residual, self._errors = self.parts[-1]  # and the places of its parameters
        self.name, self.title = residual.name, residual.title

    def starts(self, sample: Array, index: Array | None) -> Array:
        """The random effects share the mean correlation equally."""
        corr, size = correlation(sample), sample.shape[-1]
        mean = (corr.sum((1, 2)) - size) / max(size * (size - 1), 1)
        share = np.clip(mean, 0.1, 1 - 1e-6)[:, None, None]
        rest = definite(corr - share) * outer(np.sqrt(diagonal(sample)))
        shared = [term.starts(sample * share / len(self.random), index) for term, _ in self.random]
        return self._join_starts([*shared, self.residual.starts(rest, index)])

    def shared(self, phi: Array, index: Array | None) -> Array:
        return self._of_terms(phi, index) + self.residual.shared(phi[:, self._errors], index)

    def _of_terms(self, phi: Array, index: Array | None) -> Array:
        return np.asarray(sum(term.matrix(phi[:, where], index) for term, where in self.random))

    def matrix(self, phi: Array, index: Array | None) -> Array:
        return self._of_terms(phi, index) + self.residual.matrix(phi[:, self._errors], index)

    def gradient(self, phi: Array, index: Array | None) -> Array:
        return self._join_gradients(
            [part.gradient(phi[:, where], index) for part, where in self.parts]
        )

    def curvature(self, phi: Array, index: Array | None, weight: Array, score: Array) -> Array:
        out = np.zeros((len(phi), self.size, self.size))
        for part, where in self.parts:
            out[:, where[:, None], where] = part.curvature(
                phi[:, where], index, weight, score[:, where]
            )
        return out

    def second_derivatives(self, phi: Array, index: Array | None, root: Array) -> Array | None:
        return self.residual.second_derivatives(phi[:, self._errors], index, root[:, self._errors])

    def remaining_second_derivatives(
        self, phi: Array, index: Array | None, root: Array
    ) -> Array | None:
        where = self._errors
        return self.residual.remaining_second_derivatives(phi[:, where], index, root[:, where])

    def _error_variance(self, residual_phi: Array) -> Array:
        """(B, 1) its mean over a few entries."""
        some = evenly(len(self.random[0][0].z), _PROBES)
        return self.residual.matrix(residual_phi, some[:, None]).mean((1, 2, 3))[:, None]

    def degenerate(self, phi: Array) -> Array:
        negligible = 1e-9 * self._error_variance(phi[:, self._errors])
        folded = [term.folded(phi[:, where], negligible) for term, where in self.random]
        return self._join([*folded, self.residual.degenerate(phi[:, self._errors])])

    def natural(self, phi: Array) -> Array:
        return super().natural(np.where(self.degenerate(phi), 0, phi))

    def working(self, theta: Array) -> Array:
        residual_phi = self.residual.working(theta[:, self._errors])
        error = self._error_variance(residual_phi)
        return self._join(
            [*(term.working(theta[:, at], error) for term, at in self.random), residual_phi]
        )
