"""A fitted covariance, to be read at any rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._notes import Refusal
from .._util.limits import MAX_MATRIX_TIMES
from .._util.linalg import Array, diagonal, outer
from ..exceptions import CovarianceError, DataError
from .composition import compose
from .description import CovarianceModel

#: From (G, S) rows to their (groups, G, S, S) covariance, and the random effects' part of it.
Reader = Callable[[Array], tuple[Array, Array]]


def check_matrix_limit(n_times: int) -> None:
    if n_times > MAX_MATRIX_TIMES:
        raise DataError(
            f"There are {n_times:,} distinct times, past the limit of {MAX_MATRIX_TIMES:,} "
            "for the matrix over all of them. cov_struct_params describes the covariance."
        )


def no_matrix() -> CovarianceError:
    return CovarianceError(Refusal.NO_MATRIX())


def identified(at_points: Sequence[Array], scale: Array) -> Array:
    """The first of a quantity's values at ``Components.points``; NaN where the others differ."""
    value, *ends = at_points
    return np.where(np.abs(ends[0] - ends[1]) > 1e-10 * scale, np.nan, value) if ends else value


def _spread(rows: CovarianceModel, index: Array) -> Array:
    return np.ones(1) if rows.weights is None else outer(rows.weights[index] ** -0.5)


class Covariance(ABC):
    description: CovarianceModel  # see ``CovarianceModel.over_times``

    @property
    def has_shared_part(self) -> bool:
        """Whether part of it is due to random effects, as the covariance of "cs" is."""
        return self.description.has_random_effects or self.description.traits.intercept

    @abstractmethod
    def at(self, rows: CovarianceModel) -> Reader: ...

    @abstractmethod
    def matrix(self) -> Array:
        """(groups, T, T) over all the times."""


@dataclass(frozen=True, eq=False)
class Matrices(Covariance):
    description: CovarianceModel
    sigma: Array  # (groups, T, T)

    def matrix(self) -> Array:
        return self.sigma

    def at(self, rows: CovarianceModel) -> Reader:
        def read(index: Array) -> tuple[Array, Array]:
            t = rows.time[index]
            total = self.sigma[:, t[:, :, None], t[:, None, :]] * _spread(rows, index)
            return total, np.zeros(total.shape)

        return read


@dataclass(frozen=True, eq=False)
class Components(Covariance):
    description: CovarianceModel
    values: Array  # (groups, k) as a saved file holds them
    #: (2, groups, k) equally likely values on either side, if the likelihood has a flat ridge.
    ridge: Array | None = None

    @property
    def structure_parameters(self) -> slice:
        """The places of the structure's parameters, after the random terms' and before the rest."""
        terms, variance = self.description.terms, self.description.variance
        sizes = [(len(term.columns.names), term.correlated) for term in terms]
        start = sum(width * (width + 1) // 2 if full else width for width, full in sizes)
        return slice(start, self.values.shape[1] - (len(variance.names) if variance else 0))

    def at(self, rows: CovarianceModel) -> Reader:
        """What changes along a ridge is not identified, and is NaN."""
        made = compose(rows)
        whole = made.parametrisation
        points = [whole.restored(values) for values in self.points]

        def at_point(phi: Array, index: Array) -> Array:
            entries, shape = made.entry[index], (len(phi), *index.shape, index.shape[1])
            total = np.broadcast_to(whole.matrix(phi, entries), shape)
            shared = np.broadcast_to(whole.shared(phi, entries), shape)
            return np.array([total, shared]) * _spread(rows, index)

        def read(index: Array) -> tuple[Array, Array]:
            found = [at_point(phi, index) for phi in points]
            total, shared = identified(found, outer(np.sqrt(diagonal(found[0][0]))))
            return total, shared

        return read

    @property
    def points(self) -> list[Array]:
        """The estimate, and any points on either side of it on a ridge."""
        return [self.values] if self.ridge is None else [self.values, *self.ridge]

    def matrix(self) -> Array:
        if not len(everything := self.description.time):
            raise no_matrix()
        check_matrix_limit(len(everything))
        return self.at(self.description)(everything[None])[0][:, 0]
