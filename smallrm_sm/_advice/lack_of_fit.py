"""Whether the formula's line or curve misses the means over time.

Each subject gives its own estimate of a bend that the formula lacks, and a Welch test asks whether
those average to zero. So the test holds under any covariance, and needs no shared visits. A
subject's own level and slope are set aside first, because culling would make them look like a bend.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._data.frames.times import axes_of, spacing
from .._design.between import between_factors, groups_of
from .._design.study import Study
from .._estimation.estimate import LeastSquares
from .._inference.outcome import t_tail
from .._util.codes import joint_codes
from .._util.linalg import Array

_LEVEL = 0.005  # for all the bends together
_HIGHEST_DEGREE, _MOST_BENDS = 8, 3
_TINY = 1e-7


def _summing(codes: Array) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))


class _Bends:
    """The lowest powers of one column of time that the formula does not fit."""

    def __init__(self, study: Study, when: Array, powers: Array) -> None:
        self.study, self.by_subject, root = study, _summing(study.subject), study.root_weights
        self.own: list[Array] = []
        for shape in (root, study.q @ (study.q.T @ (root * when))):
            left = self._within(shape[:, None])[:, 0]
            size, before = (np.sqrt(self.by_subject @ v**2)[study.subject] for v in (left, shape))
            self.own.append(left / np.where(size > _TINY * before, size, np.inf))
        design = self._within(study.q)
        values, vectors = np.linalg.eigh(design.T @ design)
        self.design = design @ (vectors[:, values > 1e-10] / np.sqrt(values[values > 1e-10]))
        self.shapes: list[Array] = []
        for power in powers.T:
            left = self.beyond_the_model(power[:, None])[:, 0]
            for earlier in self.shapes:
                left = left - earlier * (earlier @ left)
            if left @ left > _TINY * (power @ power) and len(self.shapes) < _MOST_BENDS:
                self.shapes.append(left / np.linalg.norm(left))

    def _within(self, values: Array) -> Array:
        """(N, k) less each subject's own level and slope."""
        for unit in (shape[:, None] for shape in self.own):
            values = values - unit * (self.by_subject @ (unit * values))[self.study.subject]
        return values

    def beyond_the_model(self, values: Array) -> Array:
        values = self._within(values)
        return np.asarray(values - self.design @ (self.design.T @ values))


def _bends(study: Study) -> list[_Bends]:
    found = []
    for axis in axes_of(study.times):
        places, values = axis.codes[study.time], spacing(axis.times)
        when = (axis.times.positions if values is None else values)[places].astype(float)
        if not np.ptp(when):
            continue
        # Powers of the times' places are not led by one late visit. Those of a near line are noise.
        even = np.corrcoef(places, when)[0, 1] > 0.98
        x = when if even else places
        x = 2 * (x - x.min()) / np.ptp(x) - 1
        powers = np.polynomial.legendre.legvander(x, _HIGHEST_DEGREE)[:, 1:]
        powers *= study.root_weights[:, None]
        if np.abs(powers - study.q @ (study.q.T @ powers)).max() > _TINY * np.abs(powers).max():
            found.append(_Bends(study, when - when.mean(), powers))
    return found


def _groups(study: Study, seen: Array) -> Array:
    """Of the subjects that are ``seen``. They are one group unless each has three."""
    if names := list(between_factors(study)) if study.formula else []:
        codes = joint_codes([groups_of(study, names).codes[seen]])
        if np.bincount(codes).min() >= 3:
            return codes
    return np.zeros(seen.sum(), int)


def _pvalue(study: Study, bends: _Bends, shape: Array, resid: Array) -> Array:
    """(B,) of one bend, from (N, B) residuals."""
    weight = bends.by_subject @ shape**2
    seen = weight > _TINY * weight.max()
    if seen.sum() < 3:
        return np.ones(resid.shape[1])
    score, weight = (bends.by_subject @ (shape[:, None] * resid))[seen], weight[seen]
    group = _groups(study, seen)
    by_group = _summing(group)
    share = weight / (by_group @ weight)[group]
    left = score - share[:, None] * (by_group @ score)[group]
    variance = by_group @ (left**2 / (1 - share)[:, None])
    df_of_group = 1 / (by_group @ share**2) - 1
    # Welch's df are too high just when a group's variance comes out too low.
    df = np.minimum(
        variance.sum(0) ** 2 / (variance**2 / df_of_group[:, None]).sum(0),
        1 / ((by_group @ weight) ** 2 / df_of_group).sum(),
    )
    return t_tail(score.sum(0) / np.sqrt(variance.sum(0)), df)


def misses_the_means(ols: LeastSquares) -> Array:
    """(B,) for each replicate. It is never found where the subjects share random effects."""
    study, pvalues = ols.study, []
    if "bends" not in study.cache:
        study.cache["bends"] = [] if study.crossed else _bends(study)
    for bends in study.cache["bends"]:
        resid = bends.beyond_the_model(ols.resid.T)
        is_left = (resid**2).sum(0) > 1e-20 * ols.rss
        with np.errstate(all="ignore"):
            pvalues += [np.where(is_left, _pvalue(study, bends, s, resid), 1) for s in bends.shapes]
    if not pvalues:
        return np.zeros(len(ols.resid), bool)
    return np.asarray((np.array(pvalues) < _LEVEL / len(pvalues)).any(0))
