"""Sums over subjects that involve the derivatives D_k of Sigma.

Each can be done in two orders. Multiplying by D_k first costs in proportion to the
number of parameters, and keeps its digits when Sigma is nearly singular. Summing
Kronecker products over subjects first is faster for many parameters and patterns.
``careful`` insists on the first.

``d`` has shape (B or 1, G or 1, k, T, T) throughout.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._design.layout import Block, Layout
from ..._util.linalg import Array, flat, tr

_SMALL = 200_000  # multiplications below which the order does not matter for speed
_MOST_FLOATS, _CACHED_FLOATS = 8_000_000, 200_000
_SHORTEST_SUM = 1000  # terms in a product of matrices, for it to be worth a call


def _times(d: Array, a: Array) -> Array:
    """(B, G, k, T, T) D_k A_g."""
    k, size = d.shape[2:4]
    out = d.reshape(*d.shape[:2], k * size, size) @ a
    return out.reshape(*out.shape[:2], k, size, size)


def _each_product(d: Array, a: Array, a_first: bool) -> Array:
    """(B, k, G T T) the entries of every A_g D_k, or of every D_k A_g, in one order for both."""
    k, size = d.shape[2:4]
    if d.shape[1] > 1:
        out = (tr(_times(d, a)) if a_first else _times(d, a)).swapaxes(1, 2)
    elif a_first:  # the patterns side by side make one product, which needs no rearranging
        out = a.swapaxes(1, 2).reshape(len(a), 1, -1, size) @ d[:, 0]
    else:
        out = d[:, 0] @ a.swapaxes(1, 2).reshape(len(a), 1, size, -1)
    return out.reshape(len(out), k, -1)


def _kronecker_pays(d: Array, n_patterns: int, careful: bool) -> bool:
    k, size = d.shape[2:4]
    direct = n_patterns * k * size**2 * (4 * size + k)
    kronecker = size**4 * (n_patterns + k + 20) + (k * size) ** 2
    return d.shape[1] == 1 and not careful and direct > max(kronecker, _SMALL)


def _regroup(a: Array, rows: int, columns: int) -> Array:
    """From indices (ab, cd) to (ac, bd), where a and c count ``rows``."""
    split = a.reshape(len(a), rows, columns, rows, columns)
    return split.swapaxes(2, 3).reshape(len(a), rows**2, columns**2)


def few_columns(u: Array, w: Array) -> bool:
    """Whether the columns of (B, m, T, q) ``u`` are fewer than those of the matrices ``w``."""
    return bool(u.shape[1] * u.shape[3] < w.shape[1] * w.shape[2])


def pair_traces(d: Array, a: Array, others: Sequence[Array], careful: bool) -> list[Array]:
    """For each B in ``others``, (B, k, k) sum over patterns of tr(D_k A D_l B)."""
    k, size = d.shape[2:4]
    if _kronecker_pays(d, a.shape[1], careful):
        rows = flat(d[:, 0])
        sums = (_regroup(tr(flat(a)) @ flat(b), size, size) for b in others)
        return [rows @ total @ tr(rows) for total in sums]
    step = max(_CACHED_FLOATS // (len(a) * k), _SHORTEST_SUM) // size**2 + 1
    out: list[Array] = [np.zeros(())] * len(others)
    for start in range(0, a.shape[1], step):
        part = slice(start, start + step)
        some = d if d.shape[1] == 1 else d[:, part]
        left = _each_product(some, a[:, part], True)
        for j, b in enumerate(others):
            out[j] = out[j] + left @ tr(_each_product(some, b[:, part], False))
    return out


def through(d: Array, a: Array, careful: bool) -> Array:
    """(B, G, T, T) sum over k of D_k A_g D_k."""
    k, size = d.shape[2:4]
    if _kronecker_pays(d, a.shape[1], careful):
        rows = flat(d[:, 0])
        out = flat(a) @ _regroup(tr(rows) @ rows, size, size)
        return out.reshape(*out.shape[:2], size, size)
    right = d.reshape(*d.shape[:2], k * size, size)
    left = tr(_times(d, a))
    return tr(left.reshape(*left.shape[:2], k * size, size)) @ right


def quadratic_forms(d: Array, u: Array, block: Block, careful: bool) -> Array:
    """(B, k, q, q) sum over pseudo-subjects of u' D_k u, for u (B, m, T, q)."""
    k = d.shape[2]
    count, m, size, q = u.shape
    direct = k * m * size * q * (size + q)
    kronecker = (size * q) ** 2 * (m / 2 + k + 10)
    if d.shape[1] == 1 and not careful and direct > max(kronecker, _SMALL):
        wide = u.reshape(count, m, size * q)
        out = flat(d[:, 0]) @ _regroup(tr(wide) @ wide, size, q)
        return out.reshape(len(out), k, q, q)
    step = max(1, _MOST_FLOATS // (m * size * q))
    parts = []
    for start in range(0, k, step):
        some = d[:, :, start : start + step]
        width = some.shape[2]
        if d.shape[1] == 1:
            rows = u.swapaxes(1, 2).reshape(count, size, m * q)
            moved = some.reshape(len(d), width * size, size) @ rows
        else:
            rows, moved = u, (block.spread(some) @ u[:, :, None]).swapaxes(1, 2)
        moved = moved.reshape(len(moved), width, size * m, q)
        parts.append(tr(rows.reshape(count, 1, size * m, q)) @ moved)
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def rank_two_forms(left: Array, right: Array, u: Array) -> Array:
    """``quadratic_forms`` where D_k = l r' + r l', for (B, k, T) ``left`` and ``right``."""
    count, m, size, q = u.shape
    rows = u.swapaxes(1, 2).reshape(count, size, m * q)
    out = np.empty((count, left.shape[1], q, q))
    step = max(1, _CACHED_FLOATS // (count * q * max(m, q)))
    for start in range(0, left.shape[1], step):
        part = slice(start, start + step)
        first, second = ((a[:, part] @ rows).reshape(count, -1, m, q) for a in (left, right))
        half = tr(first) @ second
        np.add(half, tr(half), out=out[:, part])
    return out


def total_form(left: Array, right: Array) -> Array:
    """(B, p, q) sum over pseudo-subjects of left' right."""
    rows = left.shape[-3] * left.shape[-2]
    return tr(left.reshape(-1, rows, left.shape[-1])) @ right.reshape(-1, rows, right.shape[-1])


def low_rank_traces(
    layout: Layout, ds: Sequence[Array], vs: Sequence[Array], zs: Sequence[Array], c: Array
) -> Array:
    """(B, K, K) tr(V_k H V_l H) for the N x N matrix H = V + Z C Z'.

    V and V_k are block diagonal, with blocks from ``vs`` and ``ds``. K counts the
    derivatives of every group.
    """
    k, q = ds[0].shape[2], c.shape[-1]
    count = max(len(ds[0]), len(vs[0]), len(zs[0]), len(c))
    total = np.zeros((count, k * layout.n_groups, k * layout.n_groups))
    forms = np.zeros((count, k * layout.n_groups, q, q))
    for block, d, v, z in zip(layout.blocks, ds, vs, zs, strict=True):
        where = slice(block.group * k, (block.group + 1) * k)
        other = block.counts[:, None, None] * v + 2 * block.total(z @ c[:, None] @ tr(z))
        total[:, where, where] += pair_traces(d, v, [other], False)[0]
        forms[:, where] += quadratic_forms(d, z, block, False)
    forms = c[:, None] @ forms
    total += flat(forms) @ tr(flat(tr(forms)))
    return (total + tr(total)) / 2
