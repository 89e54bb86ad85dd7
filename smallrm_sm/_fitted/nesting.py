"""Whether one model's covariance is a special case of another's.

It is if the larger can reproduce the smaller at parameters that have no special values. That is
tried on a sample of pairs of rows, so it does not matter how either model is spelt.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._covariance.composition import compose
from .._covariance.description import CovarianceModel
from .._covariance.parametrisation import Parametrisation
from .._estimation.information import Derivatives
from .._estimation.reml import LikelihoodFit
from .._estimation.search.optimiser import Region, maximise
from .._util.codes import determines, joint_codes, one_row_each, random_pairs
from .._util.linalg import Array, apply, diagonal, tr
from ..exceptions import CovarianceError

_PAIRS = 4000  # drawn within each grouping
_TOLERANCE = 1e-5  # on the scale of a correlation


def _pairs(*models: CovarianceModel) -> Array:
    """(P, 2) rows: some paired with themselves, and some with another row of each grouping."""
    rng, count = np.random.default_rng(0), len(models[0].subject)
    groupings = [np.arange(count)]
    for rows in models:
        inner = [n.levels for n in (*rows.terms, rows.within) if n.inner]
        groupings += [rows.subject, *(joint_codes([rows.subject, levels]) for levels in inner)]
    found = [np.column_stack(random_pairs(codes, _PAIRS, rng)) for codes in groupings]
    return np.unique(np.sort(np.vstack(found), axis=1), axis=0)


@dataclass(frozen=True, eq=False)
class _Pairs:
    """One model's covariances of some pairs of rows."""

    parametrisation: Parametrisation
    entries: Array  # (P, 2)
    second: Array  # (P,) the slot of the second row: 0 for a variance, and otherwise 1
    factor: Array  # (P,) undoes the weights; zero between subjects
    group: Array  # (P,) of ``cov_by``

    @classmethod
    def of(cls, rows: CovarianceModel, pairs: Array) -> _Pairs:
        made, subjects = compose(rows), rows.subject[pairs]
        weights = np.ones(len(pairs)) if rows.weights is None else rows.weights[pairs].prod(1)
        group = np.zeros(len(pairs), int) if rows.by is None else rows.by.codes[subjects[:, 0]]
        second = (pairs[:, 0] != pairs[:, 1]).astype(int)
        factor = (subjects[:, 0] == subjects[:, 1]) / np.sqrt(weights)
        return cls(made.parametrisation, made.entry[pairs], second, factor, group)

    def values(self, phi: Array, some: Array) -> Array:
        found = self.parametrisation.matrix(phi, self.entries[some])
        found = np.broadcast_to(found, (len(phi), len(some), 2, 2))
        return np.asarray(found[:, np.arange(len(some)), 0, self.second[some]] * self.factor[some])

    def slopes(self, phi: Array, some: Array) -> Array:
        """(B, P, k)."""
        found = self.parametrisation.gradient(phi, self.entries[some])[..., 0, :]
        found = np.where(self.second[some, None] == 0, found[..., 0], found[..., 1])
        return np.broadcast_to(found * self.factor[some, None], (len(phi), len(some), phi.shape[1]))


def _reproduces(big: _Pairs, some: Array, target: Array, scale: Array, starts: Array) -> bool:
    """Fit the target by Gauss-Newton from each start, and see whether any error is left."""

    def errors(phi: Array) -> Array:
        return np.asarray((target - big.values(phi, some)) / scale)

    def objective(phi: Array, _: Array) -> Derivatives:
        left, slopes = errors(phi), big.slopes(phi, some) / scale[:, None]
        gram, score = tr(slopes) @ slopes, apply(tr(slopes), left)
        return Derivatives(
            -(left**2).sum(1) / 2, np.ones(len(phi)), score, gram, gram, diagonal(gram)
        )

    limits = big.parametrisation
    region = Region(limits.lower, limits.upper, limits.open, float(len(some)))
    ends = (maximise(objective, start[None], region, 200, 1e-15).phi for start in starts)
    return any(np.abs(errors(phi)).max() < _TOLERANCE for phi in ends)


def _is_within_unstructured(big: CovarianceModel, small: CovarianceModel) -> bool:
    """The commonest case, and the one with the most parameters, needs no search."""
    cells = [joint_codes([rows.subject, rows.time]) for rows in (big, small)]
    same = all(
        determines(a, b) and determines(b, a)
        for a, b in (cells, (big.subject, small.subject), (big.time, small.time))
    )
    weights = [np.ones(1) if rows.weights is None else rows.weights for rows in (big, small)]
    return (
        (big.structure == "un" and not big.is_composite)
        and (same and small.follows_time and small.effect_weights is None)
        and bool(np.all(weights[0] == weights[1]))
        and (small.by is None or small.by is big.by)
    )


def is_nested(big: LikelihoodFit, small: LikelihoodFit, order: Array) -> bool | None:
    """None if it cannot be told. ``order`` puts the smaller fit's rows as the larger has them."""
    big_rows, small_rows = (
        big.description.as_one_subject(),
        small.description.take(order).as_one_subject(),
    )
    if _is_within_unstructured(big_rows, small_rows):
        return True
    try:
        truth, starts = small.generic_point(), big.starting_points()
    except CovarianceError:  # a user's structure that was saved without its code
        return None
    pairs = _pairs(big_rows, small_rows)
    larger, smaller = _Pairs.of(big_rows, pairs), _Pairs.of(small_rows, pairs)
    ends = [_Pairs.of(small_rows, pairs[:, [j, j]]) for j in (0, 1)]
    target, *variances = np.zeros((3, len(pairs)))
    for values, model in zip((target, *variances), (smaller, *ends), strict=True):
        for group, phi in enumerate(small.by_group(truth)):
            if len(some := np.flatnonzero(model.group == group)):
                values[some] = model.values(phi[None], some)[0]
    scale = np.sqrt(variances[0] * variances[1])
    if (np.abs(target / scale)[larger.factor == 0] > _TOLERANCE).any():
        return False
    keys = [larger.group, *larger.entries.T, larger.second, larger.factor, target]
    distinct = one_row_each(joint_codes(keys))
    for group, points in enumerate(
        starts.reshape(len(starts), -1, larger.parametrisation.size).swapaxes(0, 1)
    ):
        some = distinct[(larger.group[distinct] == group) & (larger.factor[distinct] > 0)]
        if len(some) and not _reproduces(larger, some, target[some], scale[some], points):
            return False
    return True
