"""Single rows of a marginal model. An interval holds the values that the test does not reject."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._inference.outcome import Estimates, f_tail, t_critical, t_tail
from ..._util.linalg import Array
from .analysis import MarginalAnalysis
from .statistic import Tested

_FAR = 40.0  # in units of the linear predictor; an end that lies further is infinite
_MAXITER, _TOL = 80, 1e-7


def _tested(analysis: MarginalAnalysis, rows: Array, values: Array) -> Tested:
    return analysis.tested(analysis.fitted.tested, rows[:, None], values[:, None])


def _pvalues(found: Tested) -> Array:
    return np.maximum(f_tail(found.numerator / found.variance, 1, found.df_denom), 1e-300)


def _units(analysis: MarginalAnalysis, rows: Array) -> Array:
    """(l,) how far a row moves when the linear predictors move by their unit."""
    unit = analysis.fitted.tested.likelihood.unit[0, 0]
    return np.array([unit * np.abs(analysis.study.q @ row).sum() for row in rows])


def estimates_of(analysis: MarginalAnalysis, rows: Array) -> Array:
    """(l,) infinite where the data bound a row on one side only, and NaN where on neither."""
    full = analysis.fitted.tested
    found = rows @ analysis.fitted.reported.coef[0]
    if (unbounded := ~full.are_finite(rows)[0]).any():
        own, back = np.unique(rows[unbounded], axis=0, return_inverse=True)
        centre, far = own @ full.coef[0], _FAR * _units(analysis, own)
        below, above = (_tested(analysis, own, centre + s * far).deviance < 1e-3 for s in (-1, 1))
        ends = np.select([below & above, below, above], [np.nan, -np.inf, np.inf], centre)
        found[unbounded] = ends[back.ravel()]
    return np.asarray(found)


@dataclass(frozen=True, eq=False)
class Inverted(Estimates):
    """``std_err`` only describes an estimate: the tests and the limits do not use it."""

    rows: Array  # (l, p)
    analysis: MarginalAnalysis

    @classmethod
    def of(cls, analysis: MarginalAnalysis, rows: Array) -> Inverted:
        full, estimate = analysis.fitted.tested, estimates_of(analysis, rows)
        std_err, df = np.full((2, len(rows)), np.nan)
        if (known := ~np.isnan(estimate) & rows.any(1)).any():
            own, is_finite = rows[known], np.isfinite(estimate[known])
            found = _tested(analysis, own, np.where(is_finite, own @ full.coef[0], 0))
            gram = full.likelihood.gram(full.parts.information)[0]
            variance = found.variance * (own * np.linalg.solve(gram, own.T).T).sum(1)
            std_err[known], df[known] = np.where(is_finite, variance, np.nan) ** 0.5, found.df_denom
        return cls(estimate, std_err, df, rows, analysis)

    def t(self, null: float | Array = 0.0) -> Array:
        """The value that has the test's p-value on ``df``."""
        t, values = np.full(len(self.df), np.nan), np.broadcast_to(null, len(self.df))
        if (known := np.isfinite(self.df) & np.isfinite(values)).any():
            found = _tested(self.analysis, self.rows[known], values[known])
            t[known] = found.direction * t_critical(_pvalues(found), self.df[known])
        return np.where(np.isinf(values) & np.isfinite(self.df), -values, t)

    def limits(self, critical: Array) -> Array:
        ends = np.full((2, len(self.df)), np.nan)
        wanted = np.isfinite(self.df * critical)
        ends[:, wanted] = np.array([[-np.inf], [np.inf]])
        side, row = np.nonzero(wanted & (self.estimate != ends))
        if len(row):
            alpha, sign = t_tail(critical, self.df)[row], 2.0 * side - 1
            found = self._ends(self.rows[row], sign, alpha, (critical * self.std_err)[row])
            ends[side, row] = sign * np.maximum(sign * found, sign * self.estimate[row])
        return ends

    def _ends(self, rows: Array, sign: Array, alpha: Array, guess: Array) -> Array:
        """Step outwards until the test rejects, then close in by the Illinois method."""
        unit, centre = _units(self.analysis, rows), rows @ self.analysis.fitted.tested.coef[0]
        target = -special.ndtri(alpha / 2)
        inside, outside = np.zeros(len(rows)), np.full(len(rows), np.inf)
        below, above, last = -target, np.ones(len(rows)), np.zeros(len(rows))
        trial, going = np.fmin(guess, 8 * unit), np.arange(len(rows))
        for _ in range(_MAXITER):
            found = _tested(self.analysis, rows[going], (centre + sign * trial)[going])
            excess = -special.ndtri(_pvalues(found) / 2) - target[going]
            out, short = going[excess > 0], going[excess <= 0]
            below[out] /= np.where(last[out] > 0, 2, 1)
            above[short] /= np.where(last[short] < 0, 2, 1)
            outside[out], above[out], last[out] = trial[out], excess[excess > 0], 1
            inside[short], below[short], last[short] = trial[short], excess[excess <= 0], -1
            is_open = np.isinf(outside[going]) & (inside[going] > 2 * _FAR * unit[going])
            trial[going[is_open]] = np.inf
            is_narrow = outside[going] - inside[going] < _TOL * inside[going]
            if not len(going := going[(np.abs(excess) > _TOL) & ~is_open & ~is_narrow]):
                break
            share = (below / (below - above))[going]
            between = inside[going] + share * (outside - inside)[going]
            trial[going] = np.where(np.isinf(outside[going]), 2 * inside[going], between)
        return np.asarray(centre + sign * trial)
