"""A structure whose rows' variances are multiplied by exp(z'delta).

The optimiser sees z centred and standardised, so that the fit does not depend on the origin, units
or coding of the covariates. The parameters shown are those at z = 0, as in SAS.
"""

from __future__ import annotations

import numpy as np

from .._data.frames.times import Times
from .._design.groupings import Columns
from .._util.linalg import Array, diagonal, mix, outer, tr
from .combined import Product
from .parametrisation import Parametrisation


def in_variances_and_correlations(sigma: Array, changes: Array) -> Array:
    """The summed second derivatives of sd_s sd_t rho_st, if the variances and rho are parameters.

    ``sigma`` is (..., 1, T, T), and ``changes`` (..., J, T, T) are its first-order changes.
    """
    relative = diagonal(changes) / diagonal(sigma)
    mean = (relative[..., None] + relative[..., None, :]) / 2
    gap = (relative[..., None] - relative[..., None, :]) / 2
    return np.asarray((2 * mean * (changes - sigma * mean) - sigma * gap**2).sum(-3))


class VarianceFunction(Parametrisation):
    """sd sd', where an entry's variance is exp(z'phi) for the standardised z."""

    name = title = "variance function"

    def __init__(self, times: Times, columns: Columns, centre: Array) -> None:
        super().__init__(times, [f"log variance: {name}" for name in columns.names])
        self.z, self.basis = (columns.values - centre) @ columns.basis, columns.basis
        self.open[:] = self.unitless[:] = True

    def _logs(self, index: Array | None) -> Array:
        """(G, k, S, S) the derivatives of the logarithm of the matrix."""
        z = tr(self.z[None] if index is None else self.z[index])
        return (z[..., :, None] + z[..., None, :]) / 2

    def starts(self, sample: Array, index: Array | None) -> Array:
        return np.zeros((1, len(sample), self.size))

    def matrix(self, phi: Array, index: Array | None) -> Array:
        z = self.z[None] if index is None else self.z[index]
        return outer(np.exp(np.tensordot(phi, z, (1, 2)) / 2))

    def gradient(self, phi: Array, index: Array | None) -> Array:
        return self.matrix(phi, index)[:, :, None] * self._logs(index)

    def curvature(self, phi: Array, index: Array | None, weight: Array, score: Array) -> Array:
        weighted = self.gradient(phi, index) * weight[:, :, None]
        return np.asarray(np.einsum("bgkst,glst->bkl", weighted, self._logs(index)))

    def second_derivatives(self, phi: Array, index: Array | None, root: Array) -> Array | None:
        changes = mix(tr(root)[:, None], self._logs(index))
        return self.matrix(phi, index) * (changes**2).sum(2)

    def natural(self, phi: Array) -> Array:
        return phi @ self.basis.T

    def working(self, theta: Array) -> Array:
        return np.linalg.solve(self.basis, theta.T).T


class Scaled(Product):
    """A structure times a variance function.

    Kenward and Roger's second derivatives depend on the parameters, and log variances would make
    them depend on the origin of z. So each row's variance counts as a parameter. A variance for
    each group is then SAS's GROUP=, and "ar1" with one for each time is "arh1".
    """

    def __init__(
        self, structure: Parametrisation, columns: Columns, centre: Array, correlations: str
    ) -> None:
        """``correlations`` are "covariances", "parameters", or as in the "structure"."""
        super().__init__(structure, VarianceFunction(structure.times, columns, centre))
        self._centre, self._correlations, self._count = centre, correlations, structure.size

    def _at_origin(self, theta: Array, sign: int) -> Array:
        """Move the structure's variances from the centre of z to z = 0, or back."""
        with np.errstate(over="ignore", invalid="ignore"):
            factor = np.exp(-sign * theta[:, self._count :] @ self._centre)[:, None]
            return np.where(self.unitless, theta, theta * factor)

    def natural(self, phi: Array) -> Array:
        return self._at_origin(super().natural(phi), 1)

    def working(self, theta: Array) -> Array:
        return super().working(self._at_origin(theta, -1))

    def shared(self, phi: Array, index: Array | None) -> Array:
        (structure, where), scale = self.parts[0], self._matrices(phi, index)[1]
        return structure.shared(phi[:, where], index) * scale

    def second_derivatives(self, phi: Array, index: Array | None, root: Array) -> Array | None:
        if self._correlations == "covariances":
            return None
        changes = mix(tr(root)[:, None], self.gradient(phi, index))
        total = in_variances_and_correlations(self.matrix(phi, index)[:, :, None], changes)
        if self._correlations == "parameters":
            return total
        # Add what the structure's correlations owe to their own parameters.
        (structure, where), (sigma, scale) = self.parts[0], self._matrices(phi, index)
        changes = mix(tr(root[:, where])[:, None], structure.gradient(phi[:, where], index))
        total = total - scale * in_variances_and_correlations(sigma[:, :, None], changes)
        second = structure.second_derivatives(phi[:, where], index, root[:, where])
        return total if second is None else total + scale * second

    def remaining_second_derivatives(
        self, phi: Array, index: Array | None, root: Array
    ) -> Array | None:
        exact, counted = (
            kind.second_derivatives(self, phi, index, root) for kind in (Product, Scaled)
        )
        assert exact is not None
        return exact if counted is None else exact - counted

    def describe_boundary(self, pinned: Array) -> list[str]:
        if not pinned[self._count :].any():
            return super().describe_boundary(pinned)
        # Which coordinates lead to such a boundary depends on the coding.
        others = pinned & self.unitless & (np.arange(self.size) < self._count)
        return [*super().describe_boundary(others), "the error variance of some rows (zero)"]
