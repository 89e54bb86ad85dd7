"""A small subspace of one subject's rows that holds all that a sandwich needs of them.

The corrected design is a function of the working covariance V applied to the design, so it lies in
the span of X, V X, V V X, and so on. That span stops growing, or stops mattering, after few steps,
because random effects give V few distinct clusters of eigenvalues.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._util.linalg import Array

_TOLERANCE, _NEGLIGIBLE = 1e-11, 1e-12


def _new_directions(columns: Array, basis: Array) -> Array:
    size = np.abs(columns).max(initial=0) * np.sqrt(len(columns))
    for _ in range(2):  # once leaves rounding errors that later steps would amplify
        columns = columns - basis @ (basis.T @ columns)
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    kept = vectors[:, values > _NEGLIGIBLE * size]
    return np.linalg.qr(kept - basis @ (basis.T @ kept))[0]


def subspace(times: Callable[[Array], Array], x: Array) -> tuple[Array, Array]:
    """An orthonormal basis U, and U' V U, where ``times`` multiplies by V.

    It stops when V^-1 X is known to the tolerance, for nothing that is needed converges slower.
    """
    basis = newest = _new_directions(x, x[:, :0])
    start, small, solved = basis.T @ x, np.empty((0, 0)), np.empty((0, x.shape[1]))
    while newest.shape[1]:
        moved = times(newest)
        border = basis.T @ moved
        small = np.block([[small, border[: len(small)]], [border.T]])
        right = np.pad(start, ((0, len(small) - len(start)), (0, 0)))
        before, solved = solved, np.linalg.solve(small, right)
        change = solved - np.pad(before, ((0, len(solved) - len(before)), (0, 0)))
        if np.abs(change).max() <= _TOLERANCE * np.abs(solved).max():
            break
        newest = _new_directions(moved, basis)[:, : len(x) - len(small)]
        basis = np.hstack([basis, newest])
    return basis, (small + small.T) / 2
