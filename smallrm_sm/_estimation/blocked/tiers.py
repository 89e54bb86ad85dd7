"""Random terms arranged in tiers, and sums of products over them.

A tier is a grouping whose levels, its *cells*, each lie within one cell of the next tier. A term
that fits no tier of its own joins the first that contains it, with columns for each of its levels
there. Crossed terms so join a tier of one cell. The last tier is the columns [X y].

A symmetric matrix over all the effects is held as a list with an array for each tier: for each
cell, its own rows, over its own columns and those of the cells that contain it. That is the blocked
form of MixedModels.jl. Arrays are (cells, B, m, rows, columns), for m matrices at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._covariance.factored import Term
from ..._util.codes import determines, joint_codes, one_row_each, places_within
from ..._util.linalg import Array, tr

Blocked = list[Array]


@dataclass(frozen=True, eq=False)
class Tier:
    cell: Array  # (N,)
    terms: tuple[Term, ...]
    places: tuple[Array, ...]  # for each term, (N,) the number of its level within the cell
    fixed: int = 0  # the width of [X y], in the last tier

    @property
    def n_cells(self) -> int:
        return int(self.cell.max()) + 1

    @property
    def widths(self) -> list[int]:
        return [
            (int(place.max()) + 1) * term.z.shape[1]
            for term, place in zip(self.terms, self.places, strict=True)
        ]

    @property
    def width(self) -> int:
        return sum(self.widths) + self.fixed

    def design(self, apart: bool = False) -> sparse.csr_matrix:
        """Sparse (N, width) rows over their cell's columns; or with each cell's columns apart."""
        starts, width = np.cumsum([0, *self.widths]), self.width
        columns = np.hstack(
            [
                (start + place * term.z.shape[1])[:, None] + np.arange(term.z.shape[1])
                for term, place, start in zip(self.terms, self.places, starts, strict=False)
            ]
        )
        if apart:
            columns, width = columns + width * self.cell[:, None], width * self.n_cells
        values = np.hstack([term.z for term in self.terms]).ravel()
        ends = np.arange(0, columns.size + 1, columns.shape[1])
        return sparse.csr_matrix((values, columns.ravel(), ends), (len(self.cell), width))

    def directions(self) -> Array:
        """(k, width, width) the derivatives of a cell's G in its terms' stored parameters."""
        out = np.zeros((sum(term.effects.size for term in self.terms), self.width, self.width))
        k = start = 0
        for term, width in zip(self.terms, self.widths, strict=True):
            for own in term.effects.directions():
                block = slice(start, start + width)
                out[k, block, block] = np.kron(np.eye(width // len(own)), own)
                k += 1
            start += width
        return out


def _within(cell: Array, level: Array) -> Array:
    """Number the levels from zero within each cell."""
    return places_within(cell[one_row_each(level)])[level]


def arrange(
    terms: Sequence[Term], rows: Array, block: Array, unit: Array, fixed: int
) -> list[Tier]:
    """The tiers of some rows, innermost first. No residual ``block`` may span two cells.

    The groupings with the most effects are taken first, if they nest. ``unit`` contains them all.
    """
    terms = [replace(term, z=term.z[rows], cell=joint_codes([term.cell[rows]])) for term in terms]
    chain: list[Array] = []
    for term in sorted(terms, key=lambda term: -(term.cell.max() + 1) * term.z.shape[1]):
        nests = all(determines(term.cell, cell) != determines(cell, term.cell) for cell in chain)
        if nests and determines(block[rows], term.cell):
            chain.append(term.cell)
    chain = [*sorted(chain, key=lambda cell: -cell.max()), joint_codes([unit[rows]])]
    homes = [next(j for j, cell in enumerate(chain) if determines(t.cell, cell)) for t in terms]
    tiers = []
    for j, cell in enumerate(chain):
        if own := tuple(term for term, home in zip(terms, homes, strict=True) if home == j):
            tiers.append(Tier(cell, own, tuple(_within(cell, term.cell) for term in own)))
    return [*tiers, Tier(np.zeros(len(rows), int), (), (), fixed)]


@dataclass(frozen=True, eq=False)
class Link:
    """How some cells, or blocks of rows, lie in the cells of a later tier."""

    parent: Array
    width: int
    total: sparse.csc_matrix | None  # (its cells, these) sums; None if it has one cell

    @classmethod
    def of(cls, rows: Array, tier: Tier) -> Link:
        """``rows`` has one row of each."""
        parent, count = tier.cell[rows], len(rows)
        if (n_cells := tier.n_cells) == 1:
            return cls(parent, tier.width, None)
        total = sparse.csc_matrix((np.ones(count), parent, np.arange(count + 1)), (n_cells, count))
        return cls(parent, tier.width, total)


def times(a: Array, b: Array) -> Array:
    """The matrix product, which for many tiny matrices is faster as a sum of outer products."""
    if a.shape[-1] > 2:
        return a @ b
    out = a[..., :1] * b[..., :1, :]
    if a.shape[-1] == 2:
        out += a[..., 1:] * b[..., 1:, :]
    return out


def _stacked(a: Array) -> Array:
    """(cells, B, m, rows, columns) to (B, m, cells * rows, columns)."""
    return np.moveaxis(a, 0, 2).reshape(*a.shape[1:3], -1, a.shape[-1])


def products(links: Sequence[Link], left: Array, right: Array) -> Blocked:
    """The sum over cells of left' right + right' left, whose columns are those of the links."""
    out, start = [], 0
    for link in links:
        a, b, width = left[..., start:], right[..., start:], link.width
        if link.total is None:
            a, b = _stacked(a), _stacked(b)
            total = tr(a[..., :width]) @ b
            total[..., :width] += tr(total[..., :width]).copy()
            total[..., width:] += tr(b[..., :width]) @ a[..., width:]
            out.append(total[None])
        else:
            each = times(tr(a[..., :width]), b) + times(tr(b[..., :width]), a)
            out.append((link.total @ each.reshape(len(each), -1)).reshape(-1, *each.shape[1:]))
        start += width
    return out


def cross_products(tiers: Sequence[Tier], x: Array, y: Array) -> Blocked:
    """[Z X y]' [Z X y], for (N, p) x and (B, N) y."""
    designs, out = [tier.design() for tier in tiers[:-1]], []
    for j, tier in enumerate(tiers[:-1]):
        apart = tier.design(apart=True).T.tocsr()
        shared = np.hstack([*((apart @ design).toarray() for design in designs[j:]), apart @ x])
        block = np.empty((tier.n_cells, len(y), 1, tier.width, shared.shape[1] + 1))
        block[..., :-1] = shared.reshape(tier.n_cells, 1, 1, tier.width, -1)
        block[:, :, 0, :, -1] = tr((apart @ y.T).reshape(tier.n_cells, tier.width, -1))
        out.append(block)
    last = np.empty((len(y), x.shape[1] + 1, x.shape[1] + 1))
    last[:, :-1, :-1], last[:, -1, -1] = x.T @ x, np.einsum("bi,bi->b", y, y)
    last[:, -1, :-1] = last[:, :-1, -1] = y @ x
    return [*out, last[None, :, None]]
