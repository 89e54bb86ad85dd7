"""The fit of a marginal model, as if its rows were independent, for a batch of replicates.

Coefficients are in the study's orthonormal basis. Shapes: B replicates, N rows, p columns.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._util.linalg import Array, apply, diagonal, embed, tr

_MAXITER, _MOST_HALVINGS = 100, 30
_LONGEST_STEP = 8.0  # of a linear predictor, in its units
#: A row that adds less than this to the deviance, and as little information, is at a bound.
_AT_A_BOUND = 1e-5


class Parts(NamedTuple):
    """(B, N) of each row, at its linear predictor."""

    loss: Array  # minus the log-likelihood, up to a constant
    score: Array
    information: Array
    curvature: Array  # the observed information, which is positive too
    least: Array  # the share of the model's variance that is there however alike the values are


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Responses, with their spread taken as known. A leading 1 may stand for B."""

    parts_of: Callable[[Array, Array, Array], Parts]  # of y, the linear predictor and the spread
    q: Array  # (N, p)
    y: Array  # (B, N)
    start: Array  # (B, N) finite linear predictors that are near the values
    spread: Array  # (B, N) or (B, 1)
    unit: Array  # (B, 1) a change of the linear predictor that is neither large nor small

    def at(self, coef: Array) -> Parts:
        return self.parts_of(self.y, coef @ self.q.T, self.spread)

    def gram(self, weights: Array) -> Array:
        """(B, p, p), kept invertible where some rows have no weight."""
        weights = weights + 1e-13 * weights.max(1, keepdims=True) + 1e-30
        return np.asarray(tr(self.q * weights[..., None]) @ self.q)

    def maximum(
        self,
        free: Array | None = None,
        fixed: Array | None = None,
        coef: Array | None = None,
        tol: float = 1e-11,
    ) -> Array:
        """(B, p) by Newton's method, over ``fixed`` (B, p) plus the columns of ``free`` (B, p, k).

        It starts from ``coef``, or else from the values. Where the maximum is infinite, as for a
        cell of zeros, the search ends far along the way.
        """
        free = np.eye(self.q.shape[1])[None] if free is None else free
        fixed = np.zeros((1, self.q.shape[1])) if fixed is None else fixed

        def solved(weights: Array, scores: Array) -> Array:
            matrix, side = tr(free) @ self.gram(weights) @ free, apply(tr(free), scores @ self.q)
            return apply(free, np.linalg.solve(matrix, side[..., None])[..., 0])

        if coef is None:
            weights = self.parts_of(self.y, self.start, self.spread).information
            coef = fixed + solved(weights, weights * (self.start - fixed @ self.q.T))
        now = self.at(coef)
        for _ in range(_MAXITER):
            step = solved(now.curvature, now.score)
            moves = step @ self.q.T
            if not (going := (moves * now.score).sum(1) > tol).any():
                break
            longest = np.abs(moves / self.unit).max(1)
            length = going / np.maximum(longest / _LONGEST_STEP, 1)
            before, rounding = now.loss, 1e-12 * np.abs(now.loss).sum(1)
            for _ in range(_MOST_HALVINGS):
                now = self.at(trial := coef + length[:, None] * step)
                if not (worse := ~((now.loss - before).sum(1) <= rounding)).any():
                    break
                length[worse] /= 2
            coef = trial
        return coef


@dataclass(frozen=True, eq=False)
class Solution:
    """The maximum of a likelihood."""

    likelihood: Likelihood
    coef: Array  # (B, p)

    @classmethod
    def of(cls, likelihood: Likelihood, start: Array | None = None) -> Solution:
        return cls(likelihood, likelihood.maximum(coef=start))

    def take(self, index: Array | slice) -> Solution:
        """Some of the replicates."""
        own = self.likelihood
        arrays = (values[index] for values in (own.y, own.start, own.spread, own.unit))
        return Solution(Likelihood(own.parts_of, own.q, *arrays), self.coef[index])

    @cached_property
    def parts(self) -> Parts:
        return self.likelihood.at(self.coef)

    @cached_property
    def informative(self) -> Array:
        """(B, N) false for a row that is fitted at its bound, and so shows no spread."""
        unit = self.likelihood.unit
        sizes = np.abs(self.parts.score) * unit + self.parts.curvature * unit**2
        return np.asarray(sizes > _AT_A_BOUND)

    @cached_property
    def residuals(self) -> Array:
        """(B, N) Pearson's."""
        information = np.where(self.informative, self.parts.information, np.inf)
        return np.asarray(self.parts.score / np.sqrt(information + 1e-300))

    @cached_property
    def weighted_design(self) -> Array:
        """(B, N, p) orthonormal."""
        roots = np.sqrt(self.parts.information + 1e-14 / self.likelihood.unit**2)
        return np.asarray(np.linalg.qr(self.likelihood.q * roots[..., None])[0])

    @cached_property
    def df_resid(self) -> Array:
        """(B,) of the informative rows."""
        return np.asarray(((1 - (self.weighted_design**2).sum(2)) * self.informative).sum(1))

    @cached_property
    def unbounded(self) -> Array:
        """(B, p, p) projects on the directions that only rows at a bound determine."""
        q = self.likelihood.q
        values, vectors = np.linalg.eigh(tr(q * self.informative[..., None]) @ q)
        return np.asarray(vectors @ embed(1.0 * (values < 1e-10)) @ tr(vectors))

    def are_finite(self, rows: Array) -> Array:
        """(B, l) whether (l, p) rows have estimates."""
        return diagonal(rows @ self.unbounded @ rows.T) <= 1e-12 * (rows**2).sum(1)
