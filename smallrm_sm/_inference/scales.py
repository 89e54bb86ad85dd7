"""A sandwich variance that gives each group of subjects its own scale, with Welch's df.

Subject i's score for a hypothesis is z_i = g_i' e_i, from its residuals e_i and the bias-corrected
weights g_i. A group's scale is the sum of its squared scores, over what that sum would be under the
working covariance. For a contrast of complete groups this is exactly Welch's t test.

Shapes: B replicates, l hypotheses of c rows each, n subjects, T slots, p columns, G groups.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._util.linalg import Array, diagonal, flat, inner, tr
from .sandwich import Sandwich

#: A group has no scale if single subjects alone determine more than this share of its part.
_MOST_UNSEEN = 1 / 3
_ROUGH_DF = 2 - 1e-6
_CHUNK_FLOATS = 2_000_000


@dataclass(frozen=True, eq=False)
class Scaled:
    """(B, l) arrays, which are NaN where some group has no scale."""

    variance: Array  # summed over the c rows
    df: Array  # of that variance, for each direction
    directions: Array  # how many of the c are left to Box's approximation by the unequal scales


@dataclass(frozen=True, eq=False)
class _Part:
    """Some subjects, under one working model of their variances."""

    members: Array  # (G, n) 1.0 where a subject is in a group
    weights: Array  # (B or 1, l, G, c, c) each group's share of the rows' covariance
    own: Array  # (B or 1, l, n, c, c) g_i' g_i
    shared: Array  # (B or 1, l, n, p, c) x_i' g_i
    expected: Array  # (B or 1, l, n) each squared score's expectation


def _trace(a: Array) -> Array:
    return np.asarray(diagonal(a).sum(-1))


def _parts(estimator: Sandwich, rows: Array, members: Array, spread: Array | None) -> list[_Part]:
    """``spread`` is each row's variance, where that is not the working covariance's."""
    found, whole = [], np.zeros(())
    subjects = list(estimator.subjects())
    if spread is not None:
        for own in subjects:
            whole = whole + (tr(own.x) @ own.covariance_times(spread, own.x)).sum(1)
    for own in subjects:
        x = own.x[:, None]
        w, g = (a[:, None] @ tr(rows)[:, :, None] for a in (x[:, 0], own.corrected))
        gram, h = tr(g) @ g, tr(x) @ g
        expected = _trace(gram) - inner(h, h)
        spread_w = w
        if spread is not None:
            spread_w, spread_g = (own.covariance_times(spread, a) for a in (w, g))
            plain, shared = expected, whole[:, None, None] @ h - 2 * tr(x) @ spread_g
            expected = inner(g, spread_g) + inner(h, shared)
            ratio = (expected / np.where(plain > 1e-12, plain, np.inf))[..., None, None]
            gram, h = ratio * gram, np.sqrt(np.maximum(ratio, 0)) * h
        group = members[:, own.who]
        weights = np.moveaxis(np.tensordot(group, tr(w) @ spread_w, (1, 2)), 0, 2)
        found.append(_Part(group, weights, gram, h, expected))
    return found


def _pair_sums(members: Array, own: Array, shared: Array) -> Array:
    """(B or 1, l, G, G) the squared covariances of the scores, summed over pairs of subjects."""
    n, p, c = shared.shape[2:]
    if n * c <= p:
        columns = np.moveaxis(shared, 2, 3).reshape(*shared.shape[:2], p, n * c)
        each = members.repeat(c, 1)
        pairs = each @ (tr(columns) @ columns) ** 2 @ each.T
    else:
        totals = []
        for group in members:
            columns = flat(np.moveaxis(shared[:, :, group > 0], 2, 3))
            totals.append(flat(columns @ tr(columns)))
        stacked = np.stack(totals, 2)
        pairs = stacked @ tr(stacked)
    alone = inner(own, own) - 2 * inner(own, tr(shared) @ shared)
    return np.asarray(pairs + (alone @ members.T)[..., None] * np.eye(len(members)))


def _under(estimator: Sandwich, rows: Array, members: Array, spread: Array | None) -> Scaled:
    parts = _parts(estimator, rows, members, spread)
    scored, members = members, np.hstack([part.members for part in parts])
    own, shared, expected = (
        np.concatenate([getattr(part, name) for part in parts], 2)
        for name in ("own", "shared", "expected")
    )
    weights = np.sum([part.weights for part in parts], axis=0)
    shares, expected = _trace(weights), expected @ members.T
    scores = estimator.scores[:, None] @ tr(rows)
    involved = shares > 1e-12 * shares.sum(-1, keepdims=True)
    growth = np.where(involved, shares, 0) / np.where(involved, np.maximum(expected, 1e-300), 1)
    variances = growth * ((scores**2).sum(-1) @ scored.T)
    scales = variances / np.where(involved, shares, 1)
    products = flat(weights) @ tr(flat(weights))

    def form(matrix: Array, vector: Array) -> Array:
        return np.asarray((vector[..., None] * matrix * vector[..., None, :]).sum((-2, -1)))

    variance, squares = variances.sum(-1), form(products, scales)
    typical = inner(estimator.scores, estimator.scores)[:, None] / rows.shape[-1]
    valid = variance > 1e-20 * typical * shares.sum(-1)
    if spread is None:
        valid &= (growth * (1 - _MOST_UNSEEN) <= 1).all(-1)
    pairs = _pair_sums(members, own, shared)
    df = squares / form(pairs, scales * growth)
    # The scale of two subjects is so often far too small that it may not raise the df.
    is_rough = involved & (diagonal(products) < _ROUGH_DF * diagonal(pairs) * growth**2)
    if_alike = form(products, 1.0 * involved) / form(pairs, growth)
    df = np.where(is_rough.any(-1), np.minimum(df, if_alike), df)
    return Scaled(*(np.where(valid, a, np.nan) for a in (variance, df, variance**2 / squares)))


def scaled(estimator: Sandwich, rows: Array, groups: Array, weights: Array | None) -> Scaled:
    """For (B or 1, l, c, p) rows in the estimator's whitened basis, and the subjects' groups.

    ``weights`` are those by which the rows were scaled. They may describe only a small part of a
    row's variance, so the result must also hold if the unweighted rows vary alike.
    """
    members, study = np.eye(groups.max() + 1)[groups].T, estimator.study
    floats = len(estimator.scores) if len(rows) > 1 or len(estimator.root) > 1 else 1
    floats *= rows[0].size // study.rank * max(study.n_subjects * study.rank, study.n_rows)
    found = []
    for part in np.array_split(rows, min(floats // _CHUNK_FLOATS + 1, max(rows.shape[1], 1)), 1):
        one = _under(estimator, part, members, None)
        if weights is not None and np.ptp(weights) > 0:
            other = _under(estimator, part, members, weights / weights.mean())
            one = Scaled(
                np.maximum(one.variance, other.variance),
                np.minimum(one.df, other.df),
                np.minimum(one.directions, other.directions),
            )
        found.append([one.variance, one.df, one.directions])
    return Scaled(*np.concatenate(found, axis=2))


def group_shares(estimator: Sandwich, rows: Array, groups: Array) -> Array:
    """(B or 1, l, G, c, c) each group's part of the rows' covariance, under the working one."""
    members = np.eye(groups.max() + 1)[groups].T
    return np.asarray(sum(part.weights for part in _parts(estimator, rows, members, None)))


def own_directions(estimator: Sandwich, rows: Array) -> Array:
    """(B,) Box's df from the scores of (B or 1, c, p) rows. With few subjects they are too few."""
    scores = estimator.scores @ tr(rows)
    products = scores @ tr(scores) if scores.shape[1] < scores.shape[2] else tr(scores) @ scores
    return np.asarray(_trace(products) ** 2 / inner(products, products))
