"""Whether those who left had more extreme last values than those who stayed."""

from __future__ import annotations

import numpy as np
from scipy import special, stats

from .._design.leaving import Leaving
from .._design.study import Study
from .._util.codes import determines, joint_codes, one_row_each
from .._util.linalg import Array

#: Among all who were seen, the difference must reach the first level, and lean the same way by so
#: many standard errors within the groups. Or within the groups, it must reach the second.
_LEVEL, _LEANING, _LEVEL_WITHIN_GROUPS = 0.05, 1.0, 0.02


def _compared(values: Array, leaves: Array, stratum: Array) -> tuple[float, float]:
    """The z of a stratified rank sum, and the share of its pairs in which the leaver is higher."""
    excess = variance = pairs = 0.0
    for code in np.unique(stratum[leaves]):
        ranks, left = stats.rankdata(values[stratum == code]), leaves[stratum == code]
        count = left.sum() * (~left).sum()
        excess, pairs = excess + (ranks - ranks.mean())[left].sum(), pairs + count
        variance += count * ranks.var() / max(len(ranks) - 1, 1)
    return (excess / np.sqrt(variance), 0.5 + excess / pairs) if variance else (0.0, 0.5)


def evidence(study: Study, leaving: Leaving, y: Array) -> float | None:
    """The share of the stayers' values that the leavers' last ones exceed, if beyond chance."""
    visit = joint_codes([leaving.unit, leaving.step])
    values, rows = np.bincount(visit, y) / np.bincount(visit), one_row_each(visit)
    unit, step = leaving.unit[rows], leaving.step[rows]
    leaves = leaving.left[unit] & (step == leaving.last[unit])
    formula = study.formula
    factors = [
        formula.codes(name)[0][study.formula_rows]
        for name in study.terms.variables()
        if formula is not None and formula.is_factor(name)
    ]
    groups = [codes[rows] for codes in factors if determines(leaving.unit, codes)]
    among_all = _compared(values, leaves, step)
    within = _compared(values, leaves, joint_codes([step, *groups]))
    if (
        2 * special.ndtr(-abs(among_all[0])) < _LEVEL
        and within[0] * np.sign(among_all[0]) > _LEANING
    ):
        return float(among_all[1])
    return float(within[1]) if 2 * special.ndtr(-abs(within[0])) < _LEVEL_WITHIN_GROUPS else None
