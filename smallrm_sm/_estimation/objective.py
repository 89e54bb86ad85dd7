"""What the search and the inference ask of a likelihood, however it is computed.

The design is orthonormal and the response is its OLS residual, so the GLS
coefficients found here are shifts from the OLS ones. ``phi`` is (B, K): the k
coordinates of the parametrisation, for each group in turn.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._covariance.description import CovarianceModel
from .._covariance.parametrisation import Parametrisation
from .._util.linalg import Array, apply, diagonal, flat, tr, whitener
from .grouped_information import GroupedDerivatives
from .information import CovarianceRoot, Derivatives

#: A parametrisation's ``second_derivatives``, or its ``remaining_second_derivatives``.
Curvature = Callable[[Parametrisation], Callable[[Array, Array | None, Array], Array | None]]


@dataclass(frozen=True, eq=False)
class Solution:
    """Generalised least squares at one covariance for each replicate."""

    value: Array  # (B,) log-likelihood less constants; -inf if Sigma is not valid
    conditioning: Array  # (B,) near 0 when Sigma is nearly singular
    shift: Array  # (B, p)
    root: Array  # (B, p, p); Phi = root root'


def generalised(gram: Array) -> tuple[Array, Array, Array]:
    """From [X y]' W [X y]: what takes [X y] to [X root, residual], ln|X'WX|, and if it is valid."""
    p = gram.shape[-1] - 1
    half, logdet, ok = whitener(gram[:, :p, :p])
    change = np.zeros(gram.shape)
    change[:, :p, :p], change[:, p, p] = tr(half), 1
    change[:, :p, p] = -apply(tr(half), apply(half, gram[:, :p, p]))
    return change, logdet, ok


def keeps_groups_apart(n_params: int, n_groups: int, rank: int) -> bool:
    """Whether the information is cheaper as blocks and a part of low rank."""
    return n_groups >= 10 and n_params > max(150, 2 * rank * (rank + 1))


class Objective(ABC):
    parametrisation: Parametrisation
    description: CovarianceModel
    reml: bool
    composed: bool  # whether the parametrisation is indexed by entries, not by times
    floats: float  # that one replicate needs at one point

    @property
    def n_groups(self) -> int:
        return 1 if self.description.by is None else len(self.description.by.labels)

    @property
    def size(self) -> int:
        return self.parametrisation.size * self.n_groups

    @abstractmethod
    def take(self, index: Array) -> Objective:
        """Some of the replicates."""

    @abstractmethod
    def solve(self, phi: Array) -> Solution: ...

    @abstractmethod
    def differentiate(self, phi: Array, at: Any) -> tuple[Derivatives, Array]:
        """The derivatives at a solution, and (B, K, p, p) root' P_k root."""

    @abstractmethod
    def first_order(self, point: Point, root: CovarianceRoot) -> Array:
        """(B, p, p) Kenward and Roger's sum of W_kl Q_kl, whitened by the solution's root."""

    @abstractmethod
    def second_order(
        self, point: Point, curvature: Curvature, root: CovarianceRoot, traced: bool
    ) -> tuple[Array, Array | None] | None:
        """Their sum of W_kl R_kl likewise; None if Sigma is linear.

        If ``traced``, also (B, K) tr(P V_k P S), for REML's P and the summed second derivatives S.
        """

    def __call__(self, phi: Array, index: Array) -> Derivatives:
        chosen = self.take(index)
        return chosen.differentiate(phi, chosen.solve(phi))[0]

    def _assembled(
        self, at: Solution, score: Array, expected: Array, rest: Array, forms: Array
    ) -> tuple[Derivatives, Array]:
        """From each group's (k, k) blocks, and u' V_k u for u = W [X root, residual]."""
        p = at.shift.shape[1]
        mixed, forms = forms[..., :p, p], np.ascontiguousarray(forms[..., :p, :p])
        shared = flat(forms) * np.sqrt(0.5) if self.reml else mixed[..., :0]
        size = diagonal(expected).reshape(score.shape) + 2 * (shared**2).sum(-1)
        observed, expected = ((a + tr(a)) / 2 for a in (rest - expected, expected))
        found = GroupedDerivatives(
            at.value, at.conditioning, score, observed, expected, size, shared, mixed
        )
        return found if keeps_groups_apart(self.size, self.n_groups, p) else found.dense(), forms


@dataclass(frozen=True, eq=False)
class Point:
    """The likelihood at one ``phi``. Each quantity is computed when first needed."""

    likelihood: Objective
    phi: Array

    @cached_property
    def solution(self) -> Any:
        return self.likelihood.solve(self.phi)

    @cached_property
    def derivatives(self) -> tuple[Derivatives, Array]:
        return self.likelihood.differentiate(self.phi, self.solution)
