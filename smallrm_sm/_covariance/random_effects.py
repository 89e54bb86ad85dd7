"""Random effects: Z G Z' within each level of a grouping.

The coordinates are the Cholesky factor of G, for standardised columns of Z. G stays a covariance
matrix, and a singular G is an ordinary maximum at which a pivot of the factor is zero.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._data.frames.times import Times
from .._util.linalg import Array, cholesky, diagonal, outer, spectral, tr
from .parametrisation import Parametrisation


def same_level(levels: Array, index: Array | None) -> Array:
    """(G, T, T) which slots share a level."""
    slot_levels = levels[None] if index is None else levels[index]
    return np.asarray(slot_levels[:, :, None] == slot_levels[:, None, :])


class RandomEffects(Parametrisation):
    """``z`` (entries, width) is the raw design times ``basis``, and ``levels`` is by entry."""

    name = title = "random effects"
    portable = True

    def __init__(
        self,
        times: Times,
        z: Array,
        basis: Array,
        effects: Sequence[str],
        grouping: str = "",
        correlated: bool = True,
    ) -> None:
        self.z, self.basis, self.width = z, basis, len(basis)
        self.levels: Array | None = None
        self.effects, self.grouping, self.correlated = list(effects), grouping, correlated
        self._i, self._j = (
            np.tril_indices(self.width) if correlated else np.diag_indices(self.width)
        )
        bar = f" | {grouping}" if grouping else ""
        names = [
            f"var({effects[i]}{bar})" if i == j else f"cov({effects[i]}, {effects[j]}{bar})"
            for i, j in zip(self._i, self._j, strict=True)
        ]
        super().__init__(times, names)
        self.positive = self._i == self._j

    def _design(self, index: Array | None) -> Array:
        return self.z[None] if index is None else self.z[index]

    def _within(self, matrices: Array, index: Array | None) -> Array:
        """Zero between levels, for (B, G, T, T) or (B, G, k, T, T)."""
        if self.levels is None:
            return matrices
        same = same_level(self.levels, index)
        return matrices * (same if matrices.ndim == 4 else same[:, None])

    def factor(self, phi: Array) -> Array:
        factor = np.zeros((len(phi), self.width, self.width))
        factor[:, self._i, self._j] = phi
        return factor

    def _symmetric(self, entries: Array) -> Array:
        g = self.factor(entries)
        g[:, self._j, self._i] = entries
        return g

    def starts(self, sample: Array, index: Array | None) -> Array:
        """Independent effects that together have the sample's variance."""
        size = (self.z**2).sum(1).mean()
        return (np.sqrt(diagonal(sample).mean(1) / size)[:, None] * (self._i == self._j))[None]

    def matrix(self, phi: Array, index: Array | None) -> Array:
        loadings = self._design(index) @ self.factor(phi)[:, None]
        return self._within(loadings @ tr(loadings), index)

    def gradient(self, phi: Array, index: Array | None) -> Array:
        z = self._design(index)
        loadings = tr(z @ self.factor(phi)[:, None])
        half = outer(tr(z)[:, self._i], loadings[:, :, self._j])
        return self._within(half + tr(half), index)

    def curvature(self, phi: Array, index: Array | None, weight: Array, score: Array) -> Array:
        z = self._design(index)
        zwz = (tr(z) @ self._within(weight, index) @ z).sum(1)
        return 2 * zwz[:, self._i][..., self._i] * (self._j[:, None] == self._j)

    # G as a sum of fixed matrices, for a likelihood that never forms Z G Z'

    def directions(self) -> Array:
        """(k, width, width) G is the sum of these, each times one of ``stored``."""
        return self._symmetric(np.eye(self.size))

    def jacobian(self, phi: Array) -> Array:
        """(B, k, k) of ``stored`` in phi."""
        factor, i, j = self.factor(phi), self._i, self._j
        return (i[:, None] == i) * factor[:, j][..., j] + (j[:, None] == i) * factor[:, i][..., j]

    def curvature_of_stored(self, score: Array) -> Array:
        """``curvature``, from the (B, k) score in ``stored``."""
        zwz = self._symmetric(score / np.where(self.positive, 1, 2))
        return 2 * zwz[:, self._i][..., self._i] * (self._j[:, None] == self._j)

    def near(self, values: Array, floor: Array) -> Array:
        """The coordinates of ``stored`` values, with G's eigenvalues raised to the (B, 1) floor."""
        spectrum, vectors = np.linalg.eigh(self._symmetric(np.nan_to_num(values)))
        return cholesky(spectral(vectors, np.maximum(spectrum, floor)))[0][:, self._i, self._j]

    def signed_root(self, phi: Array) -> tuple[Array, float]:
        """L and s with G = s L L', for the first replicate."""
        return self.factor(phi)[0], 1.0

    def natural(self, phi: Array) -> Array:
        factor = self.basis @ self.factor(phi)
        return (factor @ tr(factor))[:, self._i, self._j]

    def working(self, theta: Array, error: Array | float = 0.0) -> Array:
        """``error`` is a variance beside which G may be negligible."""
        back = np.linalg.inv(self.basis)
        values, vectors = np.linalg.eigh(back @ self._symmetric(theta) @ back.T)
        floor = 1e-6 * (values[:, -1:] + error)  # off the fold, to move on
        factor, ok = cholesky(spectral(vectors, np.maximum(values, floor)))
        return np.where(
            (ok & (values > -floor).all(1))[:, None], factor[:, self._i, self._j], np.nan
        )

    def stored(self, phi: Array) -> Array:
        """G for the standardised columns: that for the raw ones can lose most of its digits."""
        factor = self.factor(phi)
        return (factor @ tr(factor))[:, self._i, self._j]

    def restored(self, values: Array) -> Array:
        left = self._symmetric(values)
        factor, floor = np.zeros(left.shape), 1e-15 * diagonal(left)
        for j in range(self.width):
            pivot = np.where(left[:, j, j] > floor[:, j], left[:, j, j], np.inf)
            factor[:, j:, j] = left[:, j:, j] / np.sqrt(pivot)[:, None]
            left = left - outer(factor[:, :, j])
        return factor[:, self._i, self._j]

    def folded(self, phi: Array, negligible: Array) -> Array:
        """A column of the factor that is zero has no first-order effect on Sigma."""
        factor = self.factor(phi)
        return np.asarray(diagonal(tr(factor) @ factor) < negligible)[:, self._j]

    def describe_boundary(self, pinned: Array) -> list[str]:
        if self.width == 1 or not self.correlated:
            return super().describe_boundary(pinned)
        whose = f"effects of {self.grouping}" if self.grouping else "coefficients"
        return [f"the covariance of the random {whose} (singular)"] if pinned.any() else []
