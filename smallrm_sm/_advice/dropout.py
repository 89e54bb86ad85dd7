"""Whether those who left had more extreme last values than those who stayed."""

from __future__ import annotations

import numpy as np
from scipy import sparse, special, stats

from .._design import leaving as leavers
from .._design.study import Study
from .._util.codes import determines, joint_codes, one_row_each
from .._util.linalg import Array

#: A leaver's last value must on average exceed this share of the stayers', or fall below it.
_ONE_SIDED = 0.85
#: Or among all who were seen, the difference must reach the first level, and lean the same way by
#: so many standard errors within the groups. Or within the groups, it must reach the second.
_LEVEL, _LEANING, _LEVEL_WITHIN_GROUPS = 0.05, 1.0, 0.02


def _excess(ranks: Array, leaves: Array, stratum: Array) -> tuple[Array, Array, Array, Array]:
    """From (B, k) ranks among all, each stratum's leavers' excess of rank within it.

    Also the variance of its ranks, and its counts of leavers and stayers, if it has both.
    """
    sizes, left = np.bincount(stratum), np.bincount(stratum, leaves)
    middles = np.cumsum(sizes) - (sizes - 1) / 2
    centred = stats.rankdata(ranks + stratum * (len(stratum) + 1), axis=1) - middles[stratum]
    mixed = (left > 0) & (left < sizes)
    summing = sparse.csr_array((np.ones(len(stratum)), (stratum, np.arange(len(stratum)))))
    excess, squares = ((summing @ own.T).T[:, mixed] for own in (centred * leaves, centred**2))
    return excess, squares / sizes[mixed], left[mixed], (sizes - left)[mixed]


def _rank_sum(excess: Array, spread: Array, left: Array, stayed: Array) -> Array:
    """(B,) the z of a stratified rank sum."""
    variance = spread @ (left * stayed / (left + stayed - 1))
    return np.asarray(excess.sum(1) / np.sqrt(np.where(variance > 0, variance, np.inf)))


def _mean_share(excess: Array, spread: Array, left: Array, stayed: Array) -> Array:
    """(B,) the share of the stayers' values that a leaver's last one exceeds, on average."""
    return np.asarray(0.5 + excess @ (1 / stayed) / max(left.sum(), 1))


def _groups(study: Study, unit: Array) -> list[Array]:
    """(N,) codes of the factors that are constant within each unit."""
    if (formula := study.formula) is None:
        return []
    names = [name for name in study.terms.variables() if formula.is_factor(name)]
    factors = [formula.codes(name)[0][study.formula_rows] for name in names]
    return [codes for codes in factors if determines(unit, codes)]


def left_for_their_values(study: Study, y: Array) -> Array:
    """(B,) for (B, N) responses. Subjects that share crossed effects are not followed in time."""
    if study.crossed or not leavers.some_leave(study):
        return np.zeros(len(y), bool)
    leaving = leavers.leaving_of(study)
    assert leaving is not None
    steps = leavers.planned_steps(study, leaving)
    visit = joint_codes([leaving.unit, steps])
    averaging = sparse.csr_array((1 / np.bincount(visit)[visit], (visit, np.arange(len(visit)))))
    values, rows = (averaging @ y.T).T, one_row_each(visit)
    is_last = leaving.left[leaving.unit] & (leaving.step == leaving.last[leaving.unit])
    leaves, step = np.bincount(visit, is_last) > 0, steps[rows]
    groups = [codes[rows] for codes in _groups(study, leaving.unit)]
    ranks = stats.rankdata(values, axis=1)
    by_step = _excess(ranks, leaves, joint_codes([step]))
    among_all = _rank_sum(*by_step)
    within = _rank_sum(*_excess(ranks, leaves, joint_codes([step, *groups])))
    agree = within * np.sign(among_all) > _LEANING
    return np.asarray(
        (np.abs(_mean_share(*by_step) - 0.5) >= _ONE_SIDED - 0.5 - 1e-12)
        | ((2 * special.ndtr(-np.abs(among_all)) < _LEVEL) & agree)
        | (2 * special.ndtr(-np.abs(within)) < _LEVEL_WITHIN_GROUPS)
    )
