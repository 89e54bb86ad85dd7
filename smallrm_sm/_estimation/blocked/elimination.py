"""Eliminating one tier of random effects from the cross-products, with their derivatives.

Let W be the inverse covariance of the errors and the tiers eliminated so far, M the columns that
are left, and V_k the covariance's derivative in parameter k. One step adds Z G Z' to that
covariance, where Z is the first tier's columns of M. Subscripts 1 and 2 are Z and the rest of M.
With N = (I + G C_11)^-1, the new W has Z'W = N' times the old, and all follows from that.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..._util.linalg import Array, flat, tr
from .tiers import Blocked, Link, products, times


@cache
def pairs(count: int) -> tuple[Array, Array]:
    """Every k >= l, in an order that more parameters only extend."""
    k, m = np.tril_indices(count)
    return k, m


@dataclass(frozen=True, eq=False)
class Moments:
    logdet: Array  # (B,) of the covariance; NaN if it is not positive definite
    c: Blocked  # M' W M
    p: Blocked  # M' W V_k W M for each k, of which there may be none
    q: Blocked  # M' W V_k W V_l W M, made symmetric, for each of ``pairs``
    traces: Array  # (B, k) tr(W V_k)
    pair_traces: Array  # (B, pairs) tr(W V_k W V_l)


@dataclass(frozen=True, eq=False)
class Step:
    """Given the later tiers' effects b, a cell's have mean -gain b and covariance h."""

    gain: Array
    h: Array
    least: Array  # (B,) the smallest determinant of a cell's I + G C_11


def _inverse(a: Array) -> tuple[Array, Array]:
    """The inverses, and the logarithms of the determinants, which are NaN unless positive."""
    if a.shape[-1] == 1:
        return 1 / a, np.log(a[..., 0, 0])
    if a.shape[-1] == 2:
        determinant = a[..., 0, 0] * a[..., 1, 1] - a[..., 0, 1] * a[..., 1, 0]
        signs = np.array([[1, -1], [-1, 1]])
        return tr(a)[..., ::-1, ::-1] * signs / determinant[..., None, None], np.log(determinant)
    sign, logdet = np.linalg.slogdet(a)
    valid = (sign > 0) & np.isfinite(logdet)
    a = np.where(valid[..., None, None], a, np.eye(a.shape[-1]))
    return np.linalg.inv(a), np.where(valid, logdet, np.nan)


def _all_traces(a: Array, b: Array) -> Array:
    """(B, m, n) the sum over cells of tr(a_m b_n)."""
    left, right = (np.moveaxis(x, 0, 2).reshape(*x.shape[1:3], -1) for x in (a, tr(b)))
    return left @ tr(right)


def _extended(old: Array, more: Array) -> Array:
    """Add to ``more`` the matrices of the earlier parameters, which come first."""
    more[:, :, : old.shape[2]] += old
    return more


def eliminate(
    before: Moments, g: Array, directions: Array | None, links: Sequence[Link]
) -> tuple[Moments, Step]:
    """``g`` is (B, width, width). Without ``directions``, no derivatives are carried."""
    width, g = g.shape[-1], g[None, :, None]
    c = before.c[0]
    n, logdets = _inverse(np.eye(width) + times(g, c[..., :width]))
    f = times(tr(n), c)  # Z' W M, under the new W
    f1, f2 = f[..., :width], f[..., width:]
    step = Step(times(g, f2), times(n, g), np.exp(np.minimum(logdets.min((0, 2)), 0)))
    logdet = before.logdet + logdets.sum((0, 2))
    sums = products(links, f2, times(-g / 2, c[..., width:]))
    new_c = [old + change for old, change in zip(before.c[1:], sums, strict=True)]
    if directions is None:
        return Moments(logdet, new_c, [], [], before.traces, before.pair_traces), step

    p, q, d, h = before.p[0], before.q[0], directions[None, None], step.h
    p11, q11, earlier = p[..., :width], q[..., :width], p.shape[2]
    count, n_earlier_pairs = earlier + len(directions), q.shape[2]
    k, m = pairs(count)
    moved = times(p11, step.gain)
    left_over = p[..., width:] - moved  # the tier's own rows of P, once its columns are eliminated
    d_f2 = times(d, f2)
    # Each change has the form f2' x + x' f2, but for the last.
    for_p = np.concatenate([times(-g, left_over + moved / 2), d_f2 / 2], axis=2)
    own_rows = np.concatenate([times(tr(n), left_over), times(f1, d_f2)], axis=2)
    for_q = [times(-g, q[..., width:] - times(q11, step.gain) / 2)]
    for_q += [times(own / 2, own_rows[:, :, : earlier + j + 1]) for j, own in enumerate(directions)]
    changes = products(links, f2, np.concatenate([for_p, *for_q], axis=2))
    first, second = k[:n_earlier_pairs], m[:n_earlier_pairs]
    last = products(links, left_over[:, :, first], times(-h / 2, left_over)[:, :, second])
    new_p = [_extended(old, x[:, :, :count]) for old, x in zip(before.p[1:], changes, strict=True)]
    new_q = [
        _extended(old + y, x[:, :, count:])
        for old, x, y in zip(before.q[1:], changes, last, strict=True)
    ]

    h_p, d_f1 = times(h, p11), times(d, f1)
    traces = np.hstack(
        [before.traces - _all_traces(h, p11)[:, 0], flat(f1.sum(0))[:, 0] @ flat(directions).T]
    )
    with_earlier = flat(directions) @ tr(flat(times(times(tr(n), p11), n).sum(0)))
    own_traces = np.concatenate([with_earlier, _all_traces(d_f1, d_f1)], axis=2)
    pair_traces = np.hstack(
        [
            before.pair_traces
            - 2 * _all_traces(h, q11)[:, 0]
            + _all_traces(h_p, h_p)[:, first, second],
            own_traces[:, k[n_earlier_pairs:] - earlier, m[n_earlier_pairs:]],
        ]
    )
    return Moments(logdet, new_c, new_p, new_q, traces, pair_traces), step


def substitute(steps: Sequence[Step], parents: Sequence[Array], last: Array) -> Array:
    """Go back from the last tier to the first, and give each of its cells a matrix O.

    Within the cell, R^-1 M O M' R^-1 is R^-1 - W + W [X y] ``last`` [X y]' W, for M = [Z X y].
    """
    found = last[None, :, None]
    for step, parent in zip(steps[::-1], parents[::-1], strict=True):
        found = found[parent]
        cross = -step.gain @ found
        found = np.block([[step.h - cross @ tr(step.gain), cross], [tr(cross), found]])
    return found
