"""The conditional Box test of groups that share their correlations, and differ only in scale.

With gaps, weights or covariates, a small group cannot estimate a covariance of its own. Its scale
comes from its subjects' scores, whose squares cannot add up to a negative variance.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._data.formula.terms import Terms
from ..._design.hypothesis import Contrast
from ..._design.study import Study
from ..._estimation.estimate import LeastSquares
from ..._util.linalg import Array, diagonal, outer, tr
from ...exceptions import HypothesisError
from .. import scales
from ..analysis import Analysis
from ..outcome import Outcome
from ..sandwich import Sandwich
from . import few_times


def _within_subjects(study: Study, values: Array) -> Array:
    """What is left of (k, N) weighted values when each subject has a level of its own."""
    lengths = np.sqrt(np.bincount(study.subject, study.root_weights**2))
    unit = study.root_weights / lengths[study.subject]
    levels = study.wide(values * unit).sum(-1)
    return np.asarray(values - levels[:, study.subject] * unit)


class _Design:
    """The weighted design, with the subjects absorbed or not, as a study without weights."""

    def __init__(self, study: Study, absorb: bool) -> None:
        x, self.lost = study.q, np.zeros((study.rank, 0))
        if absorb:
            x = _within_subjects(study, x.T).T
            values, vectors = np.linalg.eigh(x.T @ x)
            x, self.lost = x @ vectors[:, values > 1e-10], vectors[:, values <= 1e-10]
        terms = Terms.of_columns([f"x{j}" for j in range(x.shape[1])], x)
        self.study = Study(x, study.subject, study.time, study.times, terms)
        if not absorb:
            self.study.with_basis_of(study)
        elif not x.shape[1]:
            return
        self.from_study = study.q.T @ self.study.q
        self.to_rows = tr(np.linalg.pinv(self.from_study)) if absorb else np.eye(study.rank)

    @classmethod
    def of(cls, study: Study, absorb: bool) -> _Design:
        if ("by subject", absorb) not in study.cache:
            study.cache["by subject", absorb] = cls(study, absorb)
        return study.cache["by subject", absorb]


def _absorbed(study: Study, rows: Array) -> Array:
    """Which rows are still estimable with a level for each subject, and would change by it."""
    lengths, weights = np.linalg.norm(rows, axis=1), rows @ study.q.T
    changed = np.linalg.norm(weights - _within_subjects(study, weights), axis=1) > 1e-7 * lengths
    if not changed.any():
        return np.asarray(changed)
    return np.asarray(changed & _estimable_within(study, rows))


def _estimable_within(study: Study, rows: Array) -> Array:
    lost = _Design.of(study, True).lost
    return np.linalg.norm(rows @ lost, axis=1) < 1e-7 * np.linalg.norm(rows, axis=1)


class _Scores:
    def __init__(self, analysis: Analysis, absorb: bool) -> None:
        study, resid = analysis.study, analysis.ols.resid
        self.design = _Design.of(study, absorb)
        ols = LeastSquares.of(
            self.design.study, _within_subjects(study, resid) if absorb else resid
        )
        self.shift, self.sandwich = ols.coef, Sandwich(Analysis(ols), "bell_mccaffrey", "identity")
        self._weights = study.weights
        self._groups = np.zeros(study.n_subjects, int) if analysis.by is None else analysis.by.codes

    @classmethod
    def of(cls, analysis: Analysis, absorb: bool) -> _Scores:
        return analysis.remember(("scores", absorb), lambda: cls(analysis, absorb))

    def coefficients(self, analysis: Analysis) -> Array:
        return np.asarray(analysis.ols.coef @ self.design.from_study + self.shift)

    def scaled(self, rows: Array) -> scales.Scaled:
        return scales.scaled(self.sandwich, rows[None], self._groups, self._weights)


def test(analysis: Analysis, contrast: Contrast, pooled: few_times.Test) -> Outcome:
    """``pooled`` is the test with one covariance, which supplies the numerator df."""
    (rows, rhs), study, c = contrast.orthonormal, analysis.study, contrast.size
    absorb = bool(_absorbed(study, rows).any() and _estimable_within(study, rows).all())
    data = _Scores.of(analysis, absorb)
    basis, upper = np.linalg.qr((rows @ data.design.to_rows).T)
    departure = data.coefficients(analysis) @ basis - np.linalg.solve(upper.T, rhs)
    found = data.scaled(basis.T[None])
    together = analysis.remember("pooled", lambda: Analysis(analysis.ols))
    try:
        pooled_df = pooled(replace(together, ols=analysis.ols), contrast).df_num
        d = pooled_df * found.directions[:, 0] / c
    except HypothesisError:
        d = scales.own_directions(data.sandwich, basis.T)
    squares, variance, a = (departure**2).sum(1), found.variance[:, 0], 1 / found.df[:, 0]
    return few_times.outcome_of(analysis, c, squares, variance, np.clip(d, 1, c), a)


def each_row(analysis: Analysis, rows: Array) -> tuple[Array, Array, Array]:
    absorbed = _absorbed(analysis.study, rows)
    out = np.full((3, len(analysis.ols.resid), len(rows)), np.nan)
    for absorb in np.unique(absorbed):
        data, chosen = _Scores.of(analysis, bool(absorb)), absorbed == absorb
        own = rows[chosen] @ data.design.to_rows
        found = data.scaled(own[:, None])
        out[:, :, chosen] = data.coefficients(analysis) @ own.T, np.sqrt(found.variance), found.df
    return out[0], out[1], out[2]


def covariance(analysis: Analysis, rows: Array) -> Array:
    absorbed = _absorbed(analysis.study, rows)
    scores = np.zeros((analysis.study.n_subjects, len(rows)))
    for absorb in np.unique(absorbed):
        data, chosen = _Scores.of(analysis, bool(absorb)), absorbed == absorb
        scores[:, chosen] = data.sandwich.scores[0] @ (rows[chosen] @ data.design.to_rows).T
    products = scores.T @ scores
    errors = each_row(analysis, rows)[1][0]
    return np.asarray(products * outer(errors / np.sqrt(diagonal(products))))


def variance_correlations(analysis: Analysis, rows: Array) -> Array:
    return np.zeros(len(rows))
