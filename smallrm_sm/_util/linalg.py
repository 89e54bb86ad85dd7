"""Linear algebra on stacks of small matrices."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

Array = NDArray[Any]


def tr(a: Array) -> Array:
    """Transpose the last two axes."""
    return a.swapaxes(-1, -2)


def diagonal(a: Array) -> Array:
    return a.diagonal(axis1=-2, axis2=-1)


def embed(v: Array) -> Array:
    """Diagonal matrices from vectors: (..., n) to (..., n, n)."""
    return v[..., None] * np.eye(v.shape[-1])


def outer(a: Array, b: Array | None = None) -> Array:
    return a[..., :, None] * (a if b is None else b)[..., None, :]


def flat(a: Array) -> Array:
    """Join the last two axes."""
    return a.reshape(*a.shape[:-2], a.shape[-2] * a.shape[-1])


def inner(a: Array, b: Array) -> Array:
    """Sum of products over the last two axes."""
    return np.asarray(np.einsum("...ab,...ab->...", a, b))


def apply(a: Array, v: Array) -> Array:
    """Matrices times vectors."""
    return np.asarray(np.einsum("...ab,...b->...a", a, v))


def mix(weights: Array, matrices: Array) -> Array:
    """Linear combinations of matrices: (..., j, k), (..., k, a, b) to (..., j, a, b)."""
    out = weights @ flat(matrices)
    return out.reshape(*out.shape[:-1], *matrices.shape[-2:])


def correlation(a: Array) -> Array:
    return a / outer(np.sqrt(diagonal(a)))


def shown_correlation(a: Array) -> Array:
    """Correlations, which are NaN where a variance is zero but for rounding."""
    variances = diagonal(a)
    floor = 1e-13 * np.nan_to_num(variances).max(-1, keepdims=True)
    return a / outer(np.sqrt(np.where(variances > floor, variances, np.nan)))


def cholesky(a: Array) -> tuple[Array, Array]:
    """Lower Cholesky factors, and which matrices are positive definite.

    NumPy gives up on the whole stack when one matrix fails. Here that matrix gets
    the identity as its factor, and the others keep theirs.
    """
    try:
        lower = np.linalg.cholesky(a)
    except np.linalg.LinAlgError:
        lower = np.zeros(a.shape)
        with np.errstate(all="ignore"):
            for j in range(a.shape[-1]):
                column = a[..., j:, j] - apply(lower[..., j:, :j], lower[..., j, :j])
                lower[..., j:, j] = column / np.sqrt(column[..., :1])
    ok = np.asarray(np.isfinite(diagonal(lower)).all(-1))
    if not ok.all():
        lower[~ok] = np.eye(a.shape[-1])
    return lower, ok


def inverse_lower(lower: Array) -> Array:
    """Inverses of lower triangular matrices."""
    size = lower.shape[-1]
    is_short = lower.size < 12 * size**3
    if size > 16 or (size > 8 and is_short):
        # NumPy has no triangular inverse, and its general one does eight times the work.
        each = [lapack.dtrtri(matrix.T)[0].T for matrix in lower.reshape(-1, size, size)]
        return np.reshape(each, lower.shape)
    if is_short:
        # The transpose is already in echelon form, so LAPACK cannot pivot on it.
        return tr(np.linalg.inv(tr(lower)))
    # For a long stack, one pass per row beats one LAPACK call per matrix.
    out = np.zeros(lower.shape)
    pivots = 1 / diagonal(lower)
    for j in range(size):
        row = np.einsum("...a,...ab->...b", lower[..., j, :j], out[..., :j, :j])
        out[..., j, :j] = -row * pivots[..., j, None]
        out[..., j, j] = pivots[..., j]
    return out


def whitener(a: Array) -> tuple[Array, Array, Array]:
    """H with H a H' = I, ln|a|, and which matrices are positive definite."""
    lower, ok = cholesky(a)
    return inverse_lower(lower), 2 * np.log(diagonal(lower)).sum(-1), ok


def spectral(vectors: Array, values: Array) -> Array:
    """The symmetric matrices with these eigenvectors and eigenvalues."""
    return (vectors * values[..., None, :]) @ tr(vectors)


def pseudo_inverse(a: Array, tol: float) -> tuple[Array, Array]:
    """The pseudo-inverse of one positive semi-definite matrix, and its orthonormal null space.

    Eigenvalues below ``tol`` times the largest count as zero. Where the rank is beyond doubt, a
    pivoted Cholesky factor gives the same answer several times faster.
    """
    size, top = len(a), a.diagonal().max()
    if size > 50 and top > 0:
        factor, order, rank, _ = lapack.dpstrf(a, tol=1e-3 * tol * top)
        if factor[rank - 1, rank - 1] ** 2 > 1e5 * tol * top:
            null = np.zeros((size, size - rank))
            if rank < size:
                free = lapack.dtrtrs(factor[:rank, :rank], factor[:rank, rank:])[0]
                null[order - 1] = np.linalg.qr(np.vstack([-free, np.eye(size - rank)]))[0]
            flat_part = null @ null.T
            root, _, ok = whitener(a + top * flat_part)
            if ok:
                return root.T @ root - flat_part / top, null
    values, vectors = np.linalg.eigh(a)
    known = values > tol * values[-1]
    return spectral(vectors[:, known], 1 / values[known]), vectors[:, ~known]


def triangle(a: Array) -> Array:
    """R of the QR factorisation."""
    return np.asarray(np.linalg.qr(a, mode="r"))


def row_space(a: Array, tol: float = 1e-9) -> Array:
    """Orthonormal rows that span those of one matrix."""
    if not a.size:
        return np.zeros((0, a.shape[1]))
    _, values, rows = np.linalg.svd(a, full_matrices=False)
    return rows[values > tol * values[0]]


def null_space(a: Array, tol: float) -> Array:
    """Orthonormal columns v with |a v| at most ``tol``, for one matrix."""
    _, values, rows = np.linalg.svd(a)
    return rows[int((values > tol).sum()) :].T


def independent(columns: Array, tol: float = 1e-10) -> Array:
    """Which columns are not combinations of earlier ones."""
    sizes = np.linalg.norm(columns, axis=0)
    columns = columns / np.where(sizes > 0, sizes, 1)
    height, width = columns.shape
    if width <= height:
        columns = triangle(columns)
        if (np.abs(diagonal(columns)) > tol).all():
            return np.ones(width, bool)
    keep = np.zeros(width, bool)
    basis, rank = np.empty((width, len(columns))), 0
    for j, column in enumerate(columns.T):
        for _ in range(2):  # the second pass removes the rounding of the first
            column = column - (basis[:rank] @ column) @ basis[:rank]
        size = np.linalg.norm(column)
        if size > tol:
            keep[j], basis[rank], rank = True, column / size, rank + 1
    return keep


def evenly(count: int, most: int) -> Array:
    """At most so many of the places 0 to count - 1, evenly spread."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))
