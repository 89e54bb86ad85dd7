"""Sums over all pairs of subjects of the blocks K_ij of a symmetric N x N matrix K.

K is block diagonal plus low rank, K_ij = [i = j] Delta_i + Z_i Y_j', so neither K nor a loop
over the pairs is needed. Rotating the subjects of a pattern changes none of the sums.
"""

from __future__ import annotations

import numpy as np

from ..._util.linalg import Array, flat, tr

_CHUNK_FLOATS = 2_000_000


def gram_over_pairs(z: Array, y: Array) -> Array:
    """(..., T, T, T, T) the sum over i and j of the outer square of Z_i Y_j'.

    ``z`` and ``y`` are (..., m, T, q). The pair (j, i) is the transpose of (i, j), so only half
    of the pairs are formed.
    """
    *lead, m, size, q = z.shape
    first, second = np.triu_indices(m)
    share = np.where(first == second, np.sqrt(0.5), 1)[:, None]
    total = np.zeros((*lead, size**2, size**2))
    step = max(1, _CHUNK_FLOATS // (z.size // q * size))
    for start in range(0, m, step):
        some = z[..., start : start + step, :, :].reshape(*lead, -1, q)
        blocks = some @ tr(y[..., start:, :, :].reshape(*lead, -1, q))
        blocks = blocks.reshape(*lead, -1, size, m - start, size).swapaxes(-3, -2)
        pairs = (first >= start) & (first < start + step)
        blocks = flat(blocks[..., first[pairs] - start, second[pairs] - start, :, :]) * share[pairs]
        total += tr(blocks) @ blocks
    total = total.reshape(*lead, *(size,) * 4)
    return total + tr(total).swapaxes(-4, -3)


def _gram_over_columns(z: Array, y: Array) -> Array:
    m, size, q = z.shape

    def products(a: Array, columns: slice) -> Array:
        """Indexed by (two times, two columns)."""
        out = a[..., columns].reshape(m, -1).T @ flat(a)
        return out.reshape(size, -1, size, q).swapaxes(1, 2).reshape(size**2, -1)

    total = np.zeros((size**2, size**2))
    step = max(1, _CHUNK_FLOATS // (q * size**2))
    for start in range(0, q, step):
        columns = slice(start, start + step)
        total += products(z, columns) @ products(y, columns).T
    return total.reshape((size,) * 4).swapaxes(1, 2)


def fourth_moments(delta: Array, counts: Array, pattern: Array, z: Array, y: Array) -> Array:
    """W[s, t, u, v], the sum over i and j of K_ij[s, t] K_ij[u, v].

    ``delta`` (G, T, T) and ``counts`` are by pattern. ``z`` and ``y`` (m, T, q) are by
    pseudo-subject, and ``pattern`` (m,) gives each one's pattern.
    """
    m, size, q = z.shape
    low_rank = gram_over_pairs(z, y) if m < 2 * q else _gram_over_columns(z, y)
    deltas = flat(delta)
    cross = deltas[pattern].T @ flat(z @ tr(y))
    diagonal_part = (deltas.T * counts) @ deltas + cross + cross.T
    return low_rank + diagonal_part.reshape((size,) * 4)
