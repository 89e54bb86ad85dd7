"""The conditional test of a marginal model's scores. The manual's methods give the mathematics.

Shapes: B replicates or hypotheses of c rows each, N rows, p columns, n subjects, G groups.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._design.study import Study
from ..._util.codes import joint_codes
from ..._util.linalg import Array, apply, diagonal, flat, inner, tr
from .model import Solution

#: A group has no scale of its own if its residuals keep less than this of its share.
_LEAST_SEEN = 0.1


class Tested(NamedTuple):
    """(B,) arrays. F is the numerator over the variance."""

    numerator: Array
    variance: Array
    df_num: Array
    df_denom: Array
    deviance: Array  # what the hypothesis adds to it
    direction: Array  # for one row, whether the data lie above its value (1) or below (-1)


def _sums(values: Array, order: Array, starts: Array) -> Array:
    return np.add.reduceat(values[:, order], starts, axis=1)


@dataclass(frozen=True, eq=False)
class Subjects:
    study: Study
    group: Array  # (n,) those of one group share a scale

    @cached_property
    def members(self) -> Array:
        """(n, G) 1.0 where a subject is in a group."""
        return np.eye(self.group.max() + 1)[self.group]

    @cached_property
    def _by_subject(self) -> tuple[Array, Array]:
        visits = self.study.visits
        return np.argsort(self.study.subject, kind="stable"), np.cumsum(visits) - visits

    @cached_property
    def _visit(self) -> Array:
        return joint_codes([self.study.subject, self.study.time])

    def sums(self, values: Array) -> Array:
        """(B, N, ...) to (B, n, ...)."""
        return _sums(values, *self._by_subject)

    def at_visit(self, values: Array) -> Array:
        """(B, N) each row gets the sum over its subject's rows at that time."""
        if not self.study.tied:
            return values
        counts = np.bincount(self._visit)
        order = np.argsort(self._visit, kind="stable")
        return _sums(values, order, np.cumsum(counts) - counts)[:, self._visit]


def _ratio(above: Array, below: Array) -> Array:
    return above / np.where(below > 1e-300, below, np.inf)


def _scales(full: Solution, subjects: Subjects, d: Array, sizes: Array) -> tuple[Array, Array]:
    """(B, G) each group's variance in the directions d (B, N, c), over the model's; and its df.

    The model may take too much of a variance to shrink with a visit's ``sizes`` (B, N). So the
    result must also hold if the variance grows with those. The df are 0 where there is no scale.
    """
    members, seen = subjects.members, d * full.informative[..., None]
    squares = (subjects.sums(seen * full.residuals[..., None]) ** 2).sum(2) @ members
    absorbed = np.zeros(1)
    for j in range(d.shape[2]):
        shared = subjects.sums(full.weighted_design * seen[..., [j]])
        absorbed = absorbed + (shared**2).sum(2)
    plain, grown = (subjects.sums((seen**2).sum(2) * size) for size in (1.0, sizes))
    total, leverage = plain @ members, _ratio(absorbed, plain)
    usual = 1 - _ratio(absorbed @ members, total)
    kept_if_grown = 2 - usual - 2 * _ratio((grown * leverage) @ members, grown @ members)
    kept = np.clip(kept_if_grown, usual / 4, usual)
    left = (a * (1 - leverage) for a in (plain, grown))
    count, count_if_grown = (_ratio((a @ members) ** 2, a**2 @ members) for a in left)
    df = count * usual
    if d.shape[2] == 1:  # Satterthwaite's, which that approximates
        pairs = [tr(own) @ own for own in (shared[:, group > 0] for group in members.T)]
        squared = (plain**2 - 2 * plain * absorbed) @ members
        df = _ratio((usual * total) ** 2, squared + np.stack([inner(a, a) for a in pairs], 1))
    is_seen = kept * total > _LEAST_SEEN * subjects.sums((d**2).sum(2)) @ members + 1e-9
    df = df * np.minimum(_ratio(count_if_grown, count), 1)
    return _ratio(squares, kept * total), np.where(is_seen, df, 0)


def _rows_at_once(subjects: Subjects, d: Array) -> Array:
    """(B, 1) on how many rows of a subject the directions d (B, N, c) draw, in effect."""
    return _ratio((subjects.sums(np.abs(d)) ** 2).sum((1, 2)), (d**2).sum((1, 2)))[:, None]


def _borrowed(full: Solution, subjects: Subjects, d: Array) -> Array:
    """(2, B, 1) a scale and its df for directions whose rows are all at a bound.

    It lies between that of the other rows and that of their subjects' totals.
    """
    roots = np.sqrt(full.parts.information * full.informative)
    totals = _ratio(roots, np.linalg.norm(roots, axis=1, keepdims=True))[..., None]
    of_totals, df = _scales(full, Subjects(subjects.study, 0 * subjects.group), totals, np.ones(1))
    of_rows = np.maximum(_ratio((full.residuals**2).sum(1), full.df_resid), 1)[:, None]
    own, others = (_rows_at_once(subjects, a) - 1 for a in (d, totals))
    # If nothing shows how a subject's rows are related, they may all be one.
    growth = np.where(others > 1e-6, _ratio(np.maximum(of_totals - of_rows, 0), others), of_rows)
    scale = of_rows + own * growth
    return np.array(np.broadcast_arrays(scale, np.where(df > 0, df, subjects.study.n_subjects - 1)))


def _box_df(scores: Array, m: Array) -> Array:
    """(B,) Huynh and Feldt's df, from (B, n, c) scores under the hypothesis, which have m df."""
    c = scores.shape[2]
    products = scores @ tr(scores) if scores.shape[1] < c else tr(scores) @ scores
    plain = _ratio(diagonal(products).sum(1) ** 2, inner(products, products))
    return np.clip(np.where(m > plain, _ratio((m + 1) * plain - 2, m - plain), c), 1, c)


def test(full: Solution, subjects: Subjects, rows: Array, rhs: Array, lean: float) -> Tested:
    """Of (B or 1, c, p) independent rows and their (B or 1, c) values.

    ``lean`` is the weight of the score statistic beside the deviance.
    """
    likelihood, members, c = full.likelihood, subjects.members, rows.shape[1]
    rotation, upper = np.linalg.qr(tr(rows), "complete")
    tested, free = rotation[..., :c], rotation[..., c:]
    fixed = apply(tested, np.linalg.solve(tr(upper[:, :c]), rhs[..., None])[..., 0])
    null = likelihood.at(likelihood.maximum(free, fixed, tol=1e-9))
    roots = np.sqrt(null.information + 1e-14 / likelihood.unit**2)
    design = likelihood.q @ np.concatenate([free, tested], 2) * roots[..., None]
    d, upper_of_design = np.linalg.qr(design)
    d = d[..., -c:]
    scores = subjects.sums(d * (null.score / roots)[..., None])
    deviance = np.maximum(2 * (null.loss - full.parts.loss).sum(1), 0)
    root = lean * np.linalg.norm(scores.sum(1), axis=1) + (1 - lean) * np.sqrt(deviance)

    in_group = members[subjects.study.subject]
    weights = np.stack([flat(tr(d[:, own > 0]) @ d[:, own > 0]) for own in in_group.T], 1)
    shares, products = (d**2).sum(2) @ in_group, weights @ tr(weights)
    scale, df = _scales(full, subjects, d, subjects.at_visit(null.information))
    total = df.sum(1, keepdims=True)
    lent = np.array([_ratio((scale * df).sum(1, keepdims=True), total), total])
    if not total.all():
        lent = np.where(total > 0, lent, _borrowed(full, subjects, d))
    scale, df = np.where(df > 0, [scale, df], lent)
    least = _ratio(((d**2).sum(2) * null.least) @ in_group, shares)
    scale = np.maximum(scale, least / (df + 1))

    def welch(scale: Array) -> tuple[Array, Array]:
        squares = (scale * apply(products, scale)).sum(1)
        return squares, _ratio(squares, (scale**2 * diagonal(products) / df).sum(1))

    (squares, own_df), df_if_alike = welch(scale), welch(np.ones(scale.shape))[1]
    variance = (scale * shares).sum(1)
    df_num = np.ones(len(variance))
    if c > 1:
        m = 1 + np.minimum(df_if_alike, lent[1, :, 0])
        df_num = np.clip(_box_df(scores, m) * _ratio(variance**2, squares) / c, 1, c)
    sign = np.sign(scores.sum(1)[:, 0] * upper_of_design[:, -1, -1] * upper[:, 0, 0])
    df_denom = df_num * np.minimum(own_df, df_if_alike)
    return Tested(root**2, variance, df_num, df_denom, deviance, sign)
