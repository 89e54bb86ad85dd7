"""A covariance as R + sum of Z G Z', where R has small blocks. No unit's matrix is formed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._design.groupings import Nesting
from .._util.codes import groups_by_size, joint_codes
from .._util.linalg import Array
from .combined import AtRows
from .composition import compose
from .description import CovarianceModel
from .linear import Identity
from .mixed import Mixed
from .parametrisation import Parametrisation
from .random_effects import RandomEffects

_SCALAR = ("id", "rc", "rc2", "spline")


class _SharedCovariance(RandomEffects):
    """The covariance of "cs": an intercept whose coordinate is its variance, of either sign."""

    def stored(self, phi: Array) -> Array:
        return phi

    def jacobian(self, phi: Array) -> Array:
        return np.ones((len(phi), 1, 1))

    def curvature_of_stored(self, score: Array) -> Array:
        return np.zeros((len(score), 1, 1))

    def near(self, values: Array, floor: Array) -> Array:
        return np.fmax(values, 0)

    def signed_root(self, phi: Array) -> tuple[Array, float]:
        return np.sqrt(np.abs(phi[:1])), -1.0 if phi[0, 0] < 0 else 1.0


@dataclass(frozen=True, eq=False)
class Term:
    effects: RandomEffects
    places: Array  # of its parameters
    nesting: Nesting
    z: Array  # (N, width)
    cell: Array  # (N,) its levels, numbered over all the subjects


@dataclass(frozen=True, eq=False)
class Factored:
    """Rows are multiplied by the roots of their weights, as in ``compose``."""

    description: CovarianceModel
    parametrisation: Parametrisation  # of the whole, indexed by entries
    entry: Array  # (N,)
    terms: tuple[Term, ...]
    residual: Parametrisation
    places: Array  # of the residual's parameters
    block: Array  # (N,) R is zero between blocks
    scalar: bool  # whether R is a multiple of I, and its one coordinate the logarithm of that

    @classmethod
    def of(cls, rows: CovarianceModel) -> Factored:
        made, count = compose(rows), len(rows.subject)
        whole, within = made.parametrisation, rows.within.cells(rows.subject)
        residual, places, terms = whole, np.arange(whole.size), []
        name = rows.structure if isinstance(rows.structure, str) else ""
        if isinstance(whole, Mixed):
            residual, places = whole.parts[-1]
            for (effects, where), nesting in zip(whole.random, rows.nestings(), strict=True):
                cell = nesting.cells(rows.subject)
                terms.append(Term(effects, where, nesting, effects.z[made.entry], cell))
        elif name == "cs" and rows.variance is None:
            z = np.ones((count, 1))
            shared = _SharedCovariance(rows.times, z, np.eye(1), ["cs"])
            terms, name = [Term(shared, places[:1], rows.within, z, within)], "id"
            residual, places = AtRows(Identity(rows.times), np.zeros(count, int)), places[1:]
        block = np.arange(count) if name in (*_SCALAR, "diag") else within
        scalar = name in _SCALAR and rows.variance is None
        return cls(rows, whole, made.entry, tuple(terms), residual, places, block, scalar)

    @cached_property
    def longest_block(self) -> int:
        return int(np.bincount(self.block).max())

    def blocks(self, rows: Array) -> list[Array]:
        """For each size of block among these rows, (blocks, size) places in ``rows``."""
        return groups_by_size(joint_codes([self.block[rows]]), self.entry[rows])
