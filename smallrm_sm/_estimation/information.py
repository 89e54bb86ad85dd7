"""The derivatives at one point, and the steps and covariances that they give."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._util.linalg import (
    Array,
    apply,
    cholesky,
    diagonal,
    embed,
    flat,
    outer,
    tr,
    triangle,
    whitener,
)


@dataclass(frozen=True, eq=False)
class Derivatives:
    value: Array  # (B,)
    conditioning: Array  # (B,)
    score: Array  # (B, K)
    observed: Array  # (B, K, K) minus the Hessian
    expected: Array  # (B, K, K)
    size: Array  # (B, K) the scale of the information, free of cancellation

    def dense(self) -> Derivatives:
        return self

    def step(self, frozen: Array, nullity: int, curved: bool = False) -> tuple[Array, Array]:
        """An uphill step, and whether the likelihood is concave there."""
        return _newton(self, frozen, nullity, curved)

    def length(self, step: Array) -> Array:
        """(B,) step' E step."""
        return np.asarray((apply(self.expected, step) * step).sum(-1))

    def gross_length(self, step: Array) -> Array:
        """A bound on ``length`` that takes absolute values, so that nothing cancels."""
        return np.asarray((apply(np.abs(self.expected), np.abs(step)) * np.abs(step)).sum(-1))

    @property
    def expected_diagonal(self) -> Array:
        return diagonal(self.expected)

    def well_determined(self) -> bool:
        """Whether the first replicate clearly has information in every direction."""
        return bool(cholesky(scaled_expected(self)[:1] - 1e-6 * np.eye(self.size.shape[1]))[1][0])

    def root(self, kind: str, frozen: Array, may_be_flat: bool) -> CovarianceRoot:
        """A root of the inverse "observed" or "expected" information of the free parameters."""
        null = None
        if may_be_flat and kind == "expected":
            null = null_directions(self, frozen, frozen.shape[1])
        elif may_be_flat:
            null = flat_directions(self, frozen)
        matrix, back = restrict(getattr(self, kind), self, frozen, null)
        half, _, ok = whitener(matrix)
        root = back[..., None] * tr(half) if null is None else back @ tr(half)
        return CovarianceRoot(np.where(ok[:, None, None], root, np.nan))


@dataclass(frozen=True, eq=False)
class CovarianceRoot:
    """R with Cov(phi) = R R'. Its columns are uncorrelated errors."""

    matrix: Array  # (B, K, K)

    def times(self, x: Array) -> Array:
        """R x, for (B, K, n)."""
        return self.matrix @ x

    def transposed_times(self, x: Array) -> Array:
        return tr(self.matrix) @ x

    def errors(self, slopes: Array) -> Array:
        """From (B, K, p, p) derivatives in phi to the changes with each error."""
        return self.transposed_times(flat(slopes)).reshape(slopes.shape)

    def of_group(self, where: slice) -> Array:
        """(B, k, k) a root of one group's block."""
        rows = self.matrix[:, where]
        return rows if rows.shape[1] == rows.shape[2] else tr(triangle(tr(np.nan_to_num(rows))))


def _units(size: Array) -> Array:
    return 1 / np.sqrt(np.where(size > 1e-290, size, 1))


def _freeze(matrix: Array, frozen: Array) -> Array:
    return matrix * outer(~frozen) + embed(frozen) if frozen.any() else matrix


def scaled_expected(derivatives: Derivatives) -> Array:
    return derivatives.expected * outer(_units(derivatives.size))


def null_directions(derivatives: Derivatives, frozen: Array, most: int) -> Array:
    """(B, K, most) directions without information; a column is zero if it has some."""
    values, vectors = np.linalg.eigh(_freeze(scaled_expected(derivatives), frozen))
    null = vectors[..., :most] * (values[:, None, :most] < 1e-8)
    return null * _units(derivatives.size)[..., None]


def flat_directions(derivatives: Derivatives, frozen: Array, most: int | None = None) -> Array:
    """(B, K, m) the directions of a ridge through a maximum. Columns that are not needed are zero.

    At a singular G, a direction can leave Sigma alone to the first order and yet lower the
    likelihood. That is no ridge, and the observed information tells it from one.
    """
    null = null_directions(derivatives, frozen, most or frozen.shape[1])
    null = null[..., : max(int(null.any(1).sum(1).max()), 1)]
    values, vectors = np.linalg.eigh(np.nan_to_num(tr(null) @ derivatives.observed @ null))
    return np.asarray(null @ vectors * (values < 1e-3)[:, None])


def restrict(
    information: Array, derivatives: Derivatives, frozen: Array, null: Array | None
) -> tuple[Array, Array]:
    """The information in well scaled coordinates x that are free and identified.

    Returns H, which is the identity in all other directions, and J with phi = J x;
    J is only its diagonal, (B, K), if there are no null directions.
    """
    units = _units(np.maximum(derivatives.size, np.abs(diagonal(information))))
    matrix = _freeze(information * outer(units), frozen)
    if null is None:
        return matrix, units * ~frozen
    null = null / units[..., None]
    null = null / np.maximum(np.linalg.norm(null, axis=1, keepdims=True), 1e-300)
    away = null @ np.linalg.pinv(null, 1e-8)
    keep = np.eye(matrix.shape[-1]) - away
    return keep @ matrix @ keep + away, (units * ~frozen)[..., None] * keep


def _newton(
    derivatives: Derivatives, frozen: Array, nullity: int, curved: bool
) -> tuple[Array, Array]:
    null = None
    if nullity:
        null = (
            flat_directions(derivatives, frozen)
            if curved
            else null_directions(derivatives, frozen, nullity)
        )
    matrix, back = restrict(derivatives.observed, derivatives, frozen, null)
    score = apply(tr(back), derivatives.score) if nullity else back * derivatives.score
    lower, concave = cholesky(matrix)
    plain = concave & (diagonal(lower).min(-1) > 1e-6)
    step = np.empty(score.shape)
    step[plain] = np.linalg.solve(matrix[plain], score[plain, :, None])[..., 0]
    if not plain.all():
        # Reflecting the wrong curvatures turns a saddle into a way out.
        values, vectors = np.linalg.eigh(matrix[~plain])
        rotated = apply(tr(vectors), score[~plain]) / np.maximum(np.abs(values), 1e-12)
        concave[~plain] = values[:, 0] > -1e-7
        stuck = ~concave[~plain] & (np.abs(rotated).max(-1) < 1e-4)
        rotated[stuck, 0] += np.copysign(0.1, rotated[stuck, 0])
        step[~plain] = apply(vectors, rotated)
    return apply(back, step) if nullity else back * step, concave
