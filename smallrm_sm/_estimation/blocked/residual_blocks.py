"""The cross-products of [Z X y] under a residual covariance that has parameters of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._covariance.factored import Factored
from ..._util.linalg import Array, diagonal, flat, tr, whitener
from .elimination import Moments, pairs
from .tiers import Link, Tier, products, times

_CHUNK_FLOATS = 300_000


@dataclass(frozen=True, eq=False)
class Blocks:
    """Some blocks of R that have one size, S."""

    rows: Array  # (n, S) of the study
    entries: Array  # (n, S)
    design: Array  # (n, S, columns) [Z X], over the columns of the cells that a block is in
    links: list[Link]

    def columns(self, y: Array) -> Array:
        """(n, B, 1, S, columns) [Z X y]."""
        out = np.empty((len(self.rows), len(y), 1, self.rows.shape[1], self.design.shape[2] + 1))
        out[..., :-1] = self.design[:, None, None]
        out[:, :, 0, :, -1] = y[:, self.rows].swapaxes(0, 1)
        return out

    def evaluated(self, function: Callable[..., Array], phi: Array) -> Array:
        """(n, B, m, S, S) from the residual's ``matrix`` or ``gradient``."""
        return self.as_blocks(function(phi, self.entries), len(phi))

    def as_blocks(self, found: Array, count: int) -> Array:
        found = found if found.ndim == 5 else found[:, :, None]
        return np.broadcast_to(found, (count, len(self.rows), *found.shape[2:])).swapaxes(0, 1)


def blocks_of(factored: Factored, rows: Array, tiers: Sequence[Tier], x: Array) -> Iterator[Blocks]:
    design = np.hstack([*(tier.design().toarray() for tier in tiers[:-1]), x[rows]])
    for places in factored.blocks(rows):
        floats = places.size * max(design.shape[1], places.shape[1])
        for some in np.array_split(places, min(floats // _CHUNK_FLOATS + 1, len(places))):
            links = [Link.of(some[:, 0], tier) for tier in tiers]
            yield Blocks(rows[some], factored.entry[rows[some]], design[some], links)


def whitening(r: Array) -> tuple[Array, Array]:
    """H with H R H' = I, and ln|R|, which is NaN unless R is positive definite."""
    if r.shape[-1] == 1:
        return r**-0.5, np.log(r[..., 0, 0])
    root, logdet, ok = whitener(r)
    return root, np.where(ok, logdet, np.nan)


def moments(blocks: Blocks, y: Array, r: Array, slopes: Array | None) -> tuple[Moments, Array]:
    """Those under R alone, with these derivatives; and (B,) its least conditional variance."""
    root, logdet = whitening(r)
    white, links, none = times(root, blocks.columns(y)), blocks.links, np.zeros((len(y), 0))
    c, least = products(links, white, white / 2), 1 / (root**2).sum(-2).max((0, 2, 3))
    if slopes is None:
        return Moments(logdet.sum((0, 2)), c, [], [], none, none), least
    slopes = times(times(root, slopes), tr(root))
    moved, (k, m) = times(slopes, white), pairs(slopes.shape[2])
    p, q = products(links, white, moved / 2), products(links, moved[:, :, k], moved[:, :, m] / 2)
    rows = np.moveaxis(flat(slopes), 0, 2).reshape(*slopes.shape[1:3], -1)
    traces = diagonal(slopes).sum((0, 3))
    return Moments(logdet.sum((0, 2)), c, p, q, traces, (rows @ tr(rows))[:, k, m]), least


def added(a: Moments, b: Moments) -> Moments:
    c, p, q = (
        [x + y for x, y in zip(*two, strict=True)] for two in ((a.c, b.c), (a.p, b.p), (a.q, b.q))
    )
    return Moments(a.logdet + b.logdet, c, p, q, a.traces + b.traces, a.pair_traces + b.pair_traces)


def weighted_columns(blocks: Blocks, y: Array, r: Array) -> tuple[Array, Array]:
    """R^-1 [Z X y], and R^-1."""
    root = whitening(r)[0]
    inverse = times(tr(root), root)
    return times(inverse, blocks.columns(y)), inverse


def through(a: Array, matrices: Array, cell: Array) -> Array:
    """Each block's rows of ``a``, times the matrix of its cell."""
    if len(matrices) == 1:
        return a @ matrices
    chunks = min(len(a) * matrices[0].size // (10 * _CHUNK_FLOATS) + 1, len(a))
    parts = np.array_split(np.arange(len(a)), chunks)
    return np.concatenate([a[some] @ matrices[cell[some]] for some in parts])
