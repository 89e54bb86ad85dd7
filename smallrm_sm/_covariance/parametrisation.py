"""The interface through which the likelihood sees a covariance structure.

A parametrisation is a structure, bound to the times of a study, in the coordinates ``phi``
that the optimiser moves in. They are chosen to make the likelihood nearly
quadratic. Of all the inference, only the second-derivative term of Kenward and
Roger depends on the coordinates, and ``second_derivatives`` supplies it in the natural ones.

Shapes: B replicates, k parameters, T slots. ``index`` is None for all the times,
which gives G = 1, or (G, T) for the times of each of G patterns.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from .._data.frames.times import Times
from .._util.linalg import Array


class Parametrisation(ABC):
    name: str
    title: str
    #: Can be evaluated at any subset of the times, without the full matrix.
    portable = False
    #: Sigma is linear in the natural parameters.
    is_linear = False

    def __init__(self, times: Times, names: list[str]) -> None:
        self.times, self.names, self.size = times, names, len(names)
        self.lower = np.full(self.size, -np.inf)
        self.upper = np.full(self.size, np.inf)
        #: Coordinates that reach the edge of the valid region only at infinity.
        self.open = np.zeros(self.size, bool)
        #: Natural parameters that cannot be negative, and those between -1 and 1.
        self.positive = np.zeros(self.size, bool)
        self.correlation = np.zeros(self.size, bool)
        #: Natural parameters that stay as they are when Sigma is multiplied by a number.
        self.unitless = np.zeros(self.size, bool)

    @abstractmethod
    def starts(self, sample: Array, index: Array | None) -> Array:
        """(C, B, k) starting points from (B, T, T) positive definite matrices."""

    @abstractmethod
    def matrix(self, phi: Array, index: Array | None) -> Array:
        """(B, G, T, T) Sigma."""

    def shared(self, phi: Array, index: Array | None) -> Array:
        """The part of ``matrix`` that random effects explain, in a shape that broadcasts to it."""
        return np.zeros(())

    @abstractmethod
    def gradient(self, phi: Array, index: Array | None) -> Array:
        """(B or 1, G, k, T, T) first derivatives."""

    def gradient_factors(self, phi: Array) -> tuple[Array, Array] | None:
        """(B, k, T) l and r, if each first derivative is l r' + r l'."""
        return None

    @abstractmethod
    def curvature(self, phi: Array, index: Array | None, weight: Array, score: Array) -> Array:
        """(B, k, k) second derivatives, each summed against (B, G, T, T) ``weight``.

        ``score`` is the same sum for the first derivatives.
        """

    def second_derivatives(self, phi: Array, index: Array | None, root: Array) -> Array | None:
        """(B, G, T, T) sum of Cov(theta_k, theta_l) d2 Sigma / d theta_k d theta_l.

        theta are the natural parameters, and Cov(phi) = root root'. None if Sigma
        is linear in them.
        """
        return None

    def remaining_second_derivatives(
        self, phi: Array, index: Array | None, root: Array
    ) -> Array | None:
        """What ``second_derivatives`` leaves out, which only a variance function does."""
        return None

    @abstractmethod
    def natural(self, phi: Array) -> Array:
        """(B, k) the parameters that SAS reports."""

    @abstractmethod
    def working(self, theta: Array) -> Array:
        """The inverse of ``natural``; not finite outside the valid region."""

    def stored(self, phi: Array) -> Array:
        """(B, k) the parameters as a saved file holds them."""
        return self.natural(phi)

    def restored(self, values: Array) -> Array:
        """The inverse of ``stored``, which also holds on the boundary."""
        return self.working(values)

    def degenerate(self, phi: Array) -> Array:
        """(B, k) coordinates at a point where the parametrisation folds on the boundary."""
        return np.zeros(phi.shape, bool)

    def describe_boundary(self, pinned: Array) -> list[str]:
        return [name for name, at in zip(self.names, pinned, strict=True) if at]

    def workspace(self, width: int) -> float:
        """Floats that the derivatives take, for one pattern of ``width`` slots."""
        return float(self.size) * width**2
