"""Sums whose derivatives are the entries of a symmetric matrix, as in the moment equations.

Multiplying by such a derivative only picks out entries. With many times, picking them is far
cheaper than the general sums of ``traces``.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._design.layout import Layout
from ..._util.linalg import Array, flat, tr
from .pair_sums import gram_over_pairs
from .traces import low_rank_traces, rank_two_forms

_FEW_TIMES = 8  # up to this many, the general sums are as fast


@dataclass(frozen=True)
class Entries:
    """An orthonormal basis V_k of the symmetric matrices, in the order of their lower triangle."""

    size: int

    @cached_property
    def _places(self) -> tuple[Array, Array, Array]:
        """The row t, column s and weight w that make V_k = w (e_t e_s' + e_s e_t')."""
        t, s = np.tril_indices(self.size)
        return t, s, np.where(t == s, 0.5, np.sqrt(0.5))

    def __len__(self) -> int:
        return self.size * (self.size + 1) // 2

    @cached_property
    def basis(self) -> Array:
        """(K, T, T)."""
        return self.matrices(np.eye(len(self)))

    def matrices(self, theta: Array) -> Array:
        """(..., K) to (..., T, T)."""
        t, s, weight = self._places
        half = np.zeros((*theta.shape[:-1], self.size, self.size))
        half[..., t, s] = theta * weight
        return half + tr(half)

    def coordinates(self, sigma: Array) -> Array:
        """(..., K) tr(V_k Sigma), which is the inverse of ``matrices``."""
        t, s, weight = self._places
        return np.asarray((sigma[..., t, s] + sigma[..., s, t]) * weight)

    def forms(self, x: Array) -> Array:
        """(K, p, p) the sum over pseudo-subjects of x' V_k x, for (m, T, p) ``x``."""
        (t, s, weight), eye = self._places, np.eye(self.size)
        return rank_two_forms((eye[t] * weight[:, None])[None], eye[s][None], x[None])[0]

    def traces(self, layout: Layout, vs: Sequence[Array], zs: Sequence[Array], c: Array) -> Array:
        """(B, K, K) tr(V_k H V_l H) for H = V + Z C Z', as ``low_rank_traces`` defines them."""
        m = sum(z.shape[1] for z in zs)
        if layout.n_groups > 1 or self.size <= _FEW_TIMES or m > max(2 * c.shape[-1], self.size):
            return low_rank_traces(layout, [self.basis[None, None]] * len(zs), vs, zs, c)
        ys = [z @ c[:, None] for z in zs]
        y = np.concatenate(ys, axis=1)
        # W[a, b, c, d] is the sum over pairs of subjects of H_ij[a, b] H_ij[c, d].
        w = gram_over_pairs(np.broadcast_to(np.concatenate(zs, axis=1), y.shape), y)
        for block, v, z, y in zip(layout.blocks, vs, zs, ys, strict=True):
            other = block.counts[:, None, None] * v + 2 * block.total(z @ tr(y))
            w += (tr(flat(v)) @ flat(other)).reshape(-1, *w.shape[1:])
        (t, s, weight), size = self._places, self.size
        rows = (w[:, t, :, s] + w[:, s, :, t]).swapaxes(0, 1).reshape(len(w), -1, size, size)
        total = self.coordinates(rows) * weight[:, None]
        return np.asarray((total + tr(total)) / 2)
