"""The derivatives at one point, and the steps and covariances that they give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._linalg import Array, apply, cholesky, diagonal, embed, outer, tr


@dataclass(frozen=True, eq=False)
class Slope:
    value: Array  # (B,)
    conditioning: Array  # (B,)
    score: Array  # (B, K)
    observed: Array  # (B, K, K) minus the Hessian
    expected: Array  # (B, K, K)
    size: Array  # (B, K) the scale of the information, free of cancellation


def _units(size: Array) -> Array:
    return 1 / np.sqrt(np.where(size > 1e-290, size, 1))


def _freeze(matrix: Array, frozen: Array) -> Array:
    return matrix * outer(~frozen) + embed(frozen) if frozen.any() else matrix


def scaled_expected(slope: Slope) -> Array:
    return slope.expected * outer(_units(slope.size))


def null_directions(slope: Slope, frozen: Array, most: int) -> Array:
    """(B, K, most) directions without information; a column is zero if it has some."""
    values, vectors = np.linalg.eigh(_freeze(scaled_expected(slope), frozen))
    null = vectors[..., :most] * (values[:, None, :most] < 1e-8)
    return null * _units(slope.size)[..., None]


def restrict(information: Array, slope: Slope, frozen: Array, nullity: int) -> tuple[Array, Array]:
    """The information in well scaled coordinates x that are free and identified.

    Returns H, which is the identity in all other directions, and J with phi = J x;
    J is only its diagonal, (B, K), if there are no null directions.
    """
    units = _units(np.maximum(slope.size, np.abs(diagonal(information))))
    matrix = _freeze(information * outer(units), frozen)
    if not nullity:
        return matrix, units * ~frozen
    null = null_directions(slope, frozen, nullity) / units[..., None]
    null = null / np.maximum(np.linalg.norm(null, axis=1, keepdims=True), 1e-300)
    away = null @ np.linalg.pinv(null, 1e-8)
    keep = np.eye(matrix.shape[-1]) - away
    return keep @ matrix @ keep + away, (units * ~frozen)[..., None] * keep


def newton(slope: Slope, frozen: Array, nullity: int) -> tuple[Array, Array]:
    """An uphill step, and whether the likelihood is concave there."""
    matrix, back = restrict(slope.observed, slope, frozen, nullity)
    score = apply(tr(back), slope.score) if nullity else back * slope.score
    lower, concave = cholesky(matrix)
    plain = concave & (diagonal(lower).min(-1) > 1e-6)
    step = np.empty(score.shape)
    step[plain] = np.linalg.solve(matrix[plain], score[plain, :, None])[..., 0]
    if not plain.all():
        # Reflecting the wrong curvatures turns a saddle into a way out.
        values, vectors = np.linalg.eigh(matrix[~plain])
        along = apply(tr(vectors), score[~plain]) / np.maximum(np.abs(values), 1e-12)
        concave[~plain] = values[:, 0] > -1e-7
        stuck = ~concave[~plain] & (np.abs(along).max(-1) < 1e-4)
        along[stuck, 0] += np.copysign(0.1, along[stuck, 0])
        step[~plain] = apply(vectors, along)
    return apply(back, step) if nullity else back * step, concave
