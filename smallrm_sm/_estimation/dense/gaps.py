"""Long series with a few gaps: each pattern's inverse from the inverse over all the times.

With W the whole inverse and m the missed times, a pattern's is W - F F', where
F F' = W[:, m] W[m, m]^-1 W[m, :]. That costs T^2 for each gap, not T^3.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._design.layout import Block
from ..._util.linalg import Array, diagonal, embed, flat, outer, tr, whitener

_LEAST_TIMES, _MOST_MISSED = 30, 0.35
_LEAST_CONDITIONING = 1e-4  # below which the subtraction would lose digits


def suits(block: Block) -> bool:
    patterns, size = block.mask.shape
    long = block.index is None and size >= _LEAST_TIMES and patterns > 1
    return bool(long and block.mask.mean(1).min() >= 1 - _MOST_MISSED)


@dataclass(frozen=True, eq=False)
class Whole:
    inverse: Array  # (B, T, T)
    logdet: Array  # (B,)

    @classmethod
    def of(cls, sigma: Array) -> Whole | None:
        """Invert the (B, 1, T, T) matrices, or give None if any is badly conditioned."""
        root, logdet, ok = whitener(sigma[:, 0])
        inverse = tr(root) @ root
        clear = (diagonal(inverse) * diagonal(sigma[:, 0])).max() < 1 / _LEAST_CONDITIONING
        return cls(inverse, logdet) if ok.all() and clear else None


@dataclass(frozen=True, eq=False)
class Downdate:
    whole: Array  # (B, T, T) W
    factor: Array  # (B, G, T, gaps) F
    logdet: Array  # (B, G) of each pattern's covariance

    @classmethod
    def of(cls, block: Block, whole: Whole) -> Downdate:
        most = max(int((block.mask == 0).sum(1).max()), 1)
        missed = np.argsort(block.mask, axis=1, kind="stable")[:, :most]
        real = 1 - np.take_along_axis(block.mask, missed, 1)
        core = whole.inverse[:, missed[:, :, None], missed[:, None, :]]
        root, logdet, _ = whitener(core * outer(real) + embed(1 - real))
        factor = tr(root @ (whole.inverse[:, missed] * real[..., None]))
        return cls(whole.inverse, factor, whole.logdet[:, None] + logdet)

    def weights(self, block: Block) -> Array:
        """(B, G, T, T) with exact zeros where missed."""
        out = self.factor @ tr(self.factor)
        np.subtract(self.whole[:, None], out, out=out)
        pattern, time = np.nonzero(block.mask == 0)
        out[:, pattern, time] = 0
        tr(out)[:, pattern, time] = 0
        return out

    def traces(self, d: Array, counts: Array) -> Array:
        """(B, k, k) sum over subjects of tr(D_k W_g D_l W_g), for (B or 1, 1, k, T, T) ``d``."""
        whole = d[:, 0] @ self.whole[:, None]
        moved = d @ self.factor[:, :, None]  # (B, G, k, T, gaps)
        once = flat(moved) @ tr(flat(self.whole[:, None, None] @ moved))
        inner = flat(tr(self.factor)[:, :, None] @ moved)
        each = inner @ tr(inner) - 2 * once
        return counts.sum() * flat(whole) @ tr(flat(tr(whole))) + np.tensordot(each, counts, (1, 0))
