"""One fitted covariance of all the rows, as sparse matrices: V = R + Z S Z'.

Z holds the random effects' design times the roots of their covariances, and S their signs, which
are negative only for a negative "cs".
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from .._util.codes import places_within
from .._util.linalg import Array, cholesky, tr, whitener
from .factored import Factored, Term

_CHUNK_FLOATS = 4_000_000


def _loadings(term: Term, roots: Array, group: Array) -> sparse.csr_matrix:
    """(N, levels * width) the term's design, times each row's root of G."""
    width, values = term.z.shape[1], np.empty(term.z.shape)
    for g, root in enumerate(roots):
        values[group == g] = term.z[group == g] @ root
    columns = term.cell[:, None] * width + np.arange(width)
    shape = (len(values), (term.cell.max() + 1) * width)
    return sparse.csr_matrix(
        (values.ravel(), columns.ravel(), np.arange(0, values.size + 1, width)), shape
    )


class SparseCovariance:
    """``phi`` is (groups, k), and ``group`` has each row's."""

    def __init__(self, factored: Factored, phi: Array, group: Array | None = None) -> None:
        rows, by = factored.description, factored.description.by
        if group is None:
            group = np.zeros(len(rows.subject), int) if by is None else by.codes[rows.subject]
        self.factored, self.phi, self.group = factored, phi, group
        self.roots: dict[int, Array] = {}  # for each term, (groups, width, width)
        self.columns: dict[int, slice] = {}
        parts, signs, start = [sparse.csr_matrix((len(group), 0))], [np.empty(0)], 0
        # With the terms that have most levels first, elimination in this order fills in little.
        for j, term in sorted(enumerate(factored.terms), key=lambda item: -item[1].cell.max()):
            roots, own = zip(
                *(term.effects.signed_root(at[None, term.places]) for at in phi), strict=True
            )
            self.roots[j] = np.array(roots)
            parts.append(_loadings(term, self.roots[j], group))
            sign = np.ones(term.cell.max() + 1)
            sign[term.cell] = np.array(own)[group]
            signs.append(sign.repeat(term.z.shape[1]))
            self.columns[j], start = slice(start, start + len(signs[-1])), start + len(signs[-1])
        self.z, self.signs = sparse.hstack(parts, "csr"), np.concatenate(signs)

    def residual(
        self,
        change: Callable[[Array], Array] | None = None,
        kept: Array | None = None,
        part: str = "matrix",
    ) -> sparse.csr_matrix:
        """R, or its ``shared`` part, with each block changed. Rows that are not kept are zero."""
        factored, count, values, firsts, seconds = self.factored, len(self.group), [], [], []
        for g, phi in enumerate(self.phi):
            rows = np.flatnonzero((self.group == g) & (True if kept is None else kept))
            for places in factored.blocks(rows) if len(rows) else ():
                index = rows[places]
                found = getattr(factored.residual, part)(
                    phi[None, factored.places], factored.entry[index]
                )
                found = np.broadcast_to(found, (1, *index.shape, index.shape[1]))[0]
                values.append((found if change is None else change(found)).ravel())
                firsts.append(index.repeat(index.shape[1], 1).ravel())
                seconds.append(np.tile(index, index.shape[1]).ravel())
        if not values:
            return sparse.csr_matrix((count, count))
        where = (np.concatenate(firsts), np.concatenate(seconds))
        return sparse.csr_matrix((np.concatenate(values), where), (count, count))

    @cached_property
    def r(self) -> sparse.csr_matrix:
        return self.residual()

    def times(self, x: Array) -> Array:
        """V x, for (N, m)."""
        return self.r @ x + self.z @ (self.signs[:, None] * (self.z.T @ x))

    def among(self, rows: Array) -> Callable[[Array], Array]:
        """``times``, for the covariance of some rows."""
        r, z = self.r[rows][:, rows], self.z[rows]
        used = np.unique(z.indices)
        z, signs = z[:, used], self.signs[used, None]
        return lambda x: r @ x + z @ (signs * (z.T @ x))

    def diagonal(self) -> Array:
        return self.r.diagonal() + self.z.multiply(self.z) @ self.signs

    def entries(self, a: Array, b: Array) -> Array:
        """V[a, b] for pairs of rows."""
        return np.asarray(self.r[a, b]).ravel() + self.z[a].multiply(self.z[b]) @ self.signs

    def trace_of_square(self) -> float:
        gram, r = self.z.T @ self.z, self.r
        own = r.multiply(r).sum() + self.signs @ (gram.multiply(gram) @ self.signs)
        # Row by row, R Z has no more entries than the block has effects.
        return float(own + 2 * (self.z.multiply(r @ self.z) @ self.signs).sum())

    @cached_property
    def _residual_root(self) -> sparse.csr_matrix:
        return self.residual(lambda blocks: cholesky(blocks)[0])

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """(count, N) normal errors."""
        z, positive = self.z, self.signs > 0
        errors = self._residual_root @ rng.standard_normal((z.shape[0], count))
        effects = rng.standard_normal((z.shape[1], count))
        if not positive.all():  # a negative "cs" shrinks the mean of each level's errors
            squares = np.asarray(z.multiply(z).sum(0)).ravel()
            share = z.multiply(z).T @ (1 / self.r.diagonal())
            shrunk = (np.sqrt(np.maximum(1 - share, 0)) - 1) / np.where(positive, 1, squares)
            effects = np.where(positive[:, None], effects, shrunk[:, None] * (z.T @ errors))
        return np.asarray((errors + z @ effects).T)


def _inverse(blocks: Array) -> Array:
    root, _, ok = whitener(blocks)
    return np.where(ok[:, None, None], tr(root) @ root, np.nan)


class Posterior:
    """The standardised random effects, given some rows: Henderson's equations A b = Z' R^-1 y."""

    def __init__(self, covariance: SparseCovariance, given: Array | None = None) -> None:
        self.inverse, self.z = covariance.residual(_inverse, given), covariance.z
        self._covariance = covariance
        self.valid = bool(np.isfinite(self.inverse.data).all())

    @cached_property
    def _factors(self) -> SuperLU:
        matrix = sparse.diags(self._covariance.signs) + self.z.T @ self.inverse @ self.z
        return splu(sparse.csc_matrix(matrix), "NATURAL", diag_pivot_thresh=0)

    def means(self, y: Array) -> Array:
        """(effects, m) for (N, m) responses less their means."""
        right = self.z.T @ (self.inverse @ y)
        return self._factors.solve(right) if len(right) else right

    def columns(self) -> Iterator[tuple[Array, Array]]:
        """The covariance of the effects, some columns at a time.

        Independent sets of effects share columns. Each item has every effect's column, which is -1
        if it is in another item, and the (effects, columns) values.
        """
        pattern = abs(self.z.copy())
        pattern.data[:] = 1
        joined = pattern.T @ abs(self._covariance.r) @ pattern
        place = places_within(connected_components(joined, directed=False)[1])
        step = max(1, _CHUNK_FLOATS // max(self.z.shape))
        for start in range(0, place.max() + 1, step):
            column = np.where((place >= start) & (place < start + step), place - start, -1)
            right = np.zeros((len(place), column.max() + 1))
            right[np.flatnonzero(column >= 0), column[column >= 0]] = 1
            yield column, self._factors.solve(right)

    def variances(self, z: Array | sparse.csr_matrix, count: int) -> Array:
        """The variance of each row's combination of the effects, padded to ``count`` with zeros."""
        total, z = np.zeros(count), sparse.csr_matrix(z)
        for column, values in self.columns() if z.shape[1] else ():
            part = z[:, np.flatnonzero(column >= 0)].tocoo()
            moved = (z @ values)[part.row, column[column >= 0][part.col]]
            total += np.bincount(part.row, part.data * moved, len(total))
        return total
