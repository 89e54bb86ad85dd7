"""The information of many groups, at a cost that is linear in their number.

Groups share only the coefficients, so their information is block diagonal plus a part of low
rank. Woodbury's identity then gives steps and covariances.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._util.linalg import Array, apply, cholesky, diagonal, spectral, tr, whitener
from .information import CovarianceRoot, Derivatives


def _by_group(blocks: Array, x: Array) -> Array:
    """The block diagonal (B, groups, k, k) times (B, K, n)."""
    return (blocks @ x.reshape(*blocks.shape[:3], x.shape[-1])).reshape(x.shape)


def _block_diagonal(blocks: Array) -> Array:
    count, groups, k, _ = blocks.shape
    if groups == 1:
        return blocks[:, 0]
    out = np.zeros((count, groups, k, groups, k))
    out[:, np.arange(groups), :, np.arange(groups)] = blocks.swapaxes(0, 1)
    return out.reshape(count, groups * k, groups * k)


@dataclass(frozen=True, eq=False)
class GroupedDerivatives(Derivatives):
    """``observed`` and ``expected`` hold only the (B, groups, k, k) blocks.

    The expected information adds S S' to them, and the observed subtracts S S' + M M'.
    """

    shared: Array  # (B, K, r) S
    mixed: Array  # (B, K, p) M

    def dense(self) -> Derivatives:
        both = self.shared @ tr(self.shared)
        observed = _block_diagonal(self.observed) - both - self.mixed @ tr(self.mixed)
        expected = _block_diagonal(self.expected) + both
        return Derivatives(self.value, self.conditioning, self.score, observed, expected, self.size)

    def _apart(self) -> Derivatives:
        """Each group as a problem of its own."""
        groups, k = self.observed.shape[1:3]
        return Derivatives(
            self.value.repeat(groups),
            self.conditioning.repeat(groups),
            self.score.reshape(-1, k),
            self.observed.reshape(-1, k, k),
            self.expected.reshape(-1, k, k),
            self.size.reshape(-1, k),
        )

    def _factors(self, kind: str, frozen: Array) -> tuple[Array, Array]:
        """Roots D of the blocks' inverses, NaN if there are none, and D' times the low rank."""
        apart = self._apart()
        roots = apart.root(kind, frozen.reshape(apart.score.shape), False).matrix
        roots = roots.reshape(self.observed.shape)
        low = self.shared if kind == "expected" else np.concatenate([self.shared, self.mixed], -1)
        return roots, np.nan_to_num(_by_group(tr(roots), low))

    def step(self, frozen: Array, nullity: int, curved: bool = False) -> tuple[Array, Array]:
        """Where the whole is not concave, each group takes its own step."""
        if nullity:
            return self.dense().step(frozen, nullity, curved)
        apart = self._apart()
        separate, each_concave = apart.step(frozen.reshape(apart.score.shape), 0)
        roots, v = self._factors("observed", frozen)
        half, _, concave = whitener(np.eye(v.shape[-1]) - tr(v) @ v)
        white = _by_group(tr(roots), self.score[..., None])
        step = _by_group(roots, white + v @ (tr(half) @ (half @ (tr(v) @ white))))[..., 0]
        whole = concave & np.isfinite(step).all(1)
        concave &= each_concave.reshape(len(step), -1).all(1)
        return np.where(whole[:, None], step, separate.reshape(step.shape)), concave

    def length(self, step: Array) -> Array:
        by_blocks = (_by_group(self.expected, step[..., None])[..., 0] * step).sum(-1)
        return np.asarray(by_blocks + (apply(tr(self.shared), step) ** 2).sum(-1))

    def gross_length(self, step: Array) -> Array:
        size = np.abs(step)[..., None]
        return np.asarray((_by_group(np.abs(self.expected), size) * size).sum((1, 2)))

    @property
    def expected_diagonal(self) -> Array:
        return diagonal(self.expected).reshape(self.score.shape) + (self.shared**2).sum(-1)

    def well_determined(self) -> bool:
        scale = np.sqrt(self.size[0].reshape(self.expected.shape[1:3]))
        blocks = self.expected[0] / scale[..., None] / scale[:, None]
        return bool(cholesky(blocks - 1e-6 * np.eye(scale.shape[1]))[1].all())

    def root(self, kind: str, frozen: Array, may_be_flat: bool) -> CovarianceRoot:
        roots, v = self._factors(kind, frozen)
        if may_be_flat or np.isnan(roots).any():
            return self.dense().root(kind, frozen, may_be_flat)
        # (I + s V V')^(-1/2) = I + V C V', for the sign s of the low-rank part.
        values, vectors = np.linalg.eigh(tr(v) @ v)
        sign = 1 if kind == "expected" else -1
        with np.errstate(invalid="ignore"):
            lengths = np.sqrt(1 + sign * values)
        return _GroupedRoot(roots, v, spectral(vectors, -sign / (lengths * (1 + lengths))))


@dataclass(frozen=True, eq=False)
class _GroupedRoot(CovarianceRoot):
    """R = D (I + V C V'), where ``matrix`` holds the blocks of D."""

    v: Array
    c: Array

    def _middle_times(self, x: Array) -> Array:
        return x + self.v @ (self.c @ (tr(self.v) @ x))

    def times(self, x: Array) -> Array:
        return _by_group(self.matrix, self._middle_times(x))

    def transposed_times(self, x: Array) -> Array:
        return self._middle_times(_by_group(tr(self.matrix), x))

    @cached_property
    def _square(self) -> Array:
        return np.asarray(2 * self.c + self.c @ tr(self.v) @ self.v @ self.c)

    def of_group(self, where: slice) -> Array:
        v, k = self.v[:, where], self.matrix.shape[-1]
        return self.matrix[:, where.start // k] @ cholesky(np.eye(k) + v @ self._square @ tr(v))[0]
