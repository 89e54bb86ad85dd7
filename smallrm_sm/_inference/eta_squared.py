"""Partial and generalised eta squared (Olejnik and Algina, 2003), with every factor manipulated.

They are those of each subject's mean at each visit. A term's error is the interaction of the
subjects with the term's factors, as in the classical ANOVA.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._design.hypothesis import Contrast
from .._design.study import Study
from .._design.visits import visits_of
from .._estimation.estimate import LeastSquares
from .._util.codes import determines, joint_codes
from .._util.linalg import Array, row_space
from ..exceptions import HypothesisError
from . import on_visits
from .analysis import Analysis
from .sphericity import error_squares


@dataclass(frozen=True)
class _Absorbed:
    """Least squares once each subject has its own level for some factors."""

    root: Array  # (rank, r) of the coefficients' covariance, at unit variance
    lost: Array  # (rank, rank - r) the directions that the subjects absorb
    coef: Array
    rss: float

    def estimates(self, rows: Array) -> bool:
        return bool(np.abs(rows @ self.lost).max(initial=0) < 1e-7)

    def squares(self, rows: Array) -> float:
        return float(((np.linalg.qr((rows @ self.root).T)[0].T @ self.coef) ** 2).sum())


def _without_levels(study: Study, values: Array, factors: list[Array]) -> Array:
    """What is left of (N, k) values when each subject has a level for each factor's codes."""
    left, root = values.copy(), study.root_weights
    if len(factors) == 1:
        cell = joint_codes([study.subject, factors[0]])
        totals = np.column_stack([np.bincount(cell, root * column) for column in values.T])
        return left - root[:, None] * (totals / np.bincount(cell, root**2)[:, None])[cell]
    for rows in np.split(np.argsort(study.subject), np.cumsum(study.visits)[:-1]):
        levels = [np.unique(codes[rows])[:, None] == codes[rows] for codes in factors]
        basis = row_space(np.vstack(levels) * root[rows])
        left[rows] -= basis.T @ (basis @ left[rows])
    return left


def _without_subject_terms(ols: LeastSquares) -> LeastSquares:
    """Subjects with fixed effects are still the error of the terms between subjects."""
    study = ols.study
    if study.formula is None or not study.absorbs_subjects:
        return ols
    rows, columns = study.formula_rows, []
    for term in study.terms.terms:
        codes = [study.formula.codes(name)[0][rows] for name in study.terms.variables(term)]
        factors = len(term.factors) > len(study.terms.numeric(term.factors))
        if not (factors and determines(joint_codes(codes), study.subject)):
            columns += term.columns
    rest = replace(study, exog=np.column_stack([np.ones(study.n_rows), study.exog[:, columns]]))
    return LeastSquares.of(rest, (ols.coef @ study.q.T + ols.resid) / study.root_weights)


class EtaSquared:
    """For the first replicate."""

    def __init__(self, analysis: Analysis) -> None:
        self._given, self._means = analysis, on_visits.analysis_of(analysis)
        self._analysis = Analysis(_without_subject_terms(self._means.ols))
        self._absorbed: dict[tuple[tuple[int, ...], ...], _Absorbed] = {}
        #: Whether every one so far was that of the classical ANOVA.
        self.classical = True

    @cached_property
    def _factors(self) -> list[Array]:
        return visits_of(self._given.study).crossed_factors()

    def _absorbing(self, *sets: tuple[int, ...]) -> _Absorbed:
        """Each subject gets a level for each combination of each set of factors."""
        if sets not in self._absorbed:
            ols, study = self._analysis.ols, self._analysis.study
            codes = [joint_codes([study.subject, *(self._factors[j] for j in s)]) for s in sets]
            left = _without_levels(study, np.column_stack([study.q, ols.resid[0]]), codes)
            x, resid = left[:, :-1], left[:, -1]
            values, vectors = np.linalg.eigh(x.T @ x)
            kept = values > 1e-10
            root = vectors[:, kept] / np.sqrt(values[kept])
            shift = resid @ x @ root
            coef = np.sqrt(values[kept]) * (ols.coef[0] @ vectors[:, kept]) + shift
            rss = float(((resid - x @ (root @ shift)) ** 2).sum())
            self._absorbed[sets] = _Absorbed(root, vectors[:, ~kept], coef, rss)
        return self._absorbed[sets]

    def _by_stratum(self, contrast: Contrast) -> tuple[float, float]:
        """The sums of squares of the effect and its error, in the finest stratum that has it."""
        rows, every = contrast.orthonormal[0], range(len(self._factors))
        for size in reversed(every):
            for stratum in itertools.combinations(every, size + 1):
                others = [tuple(j for j in every if j != left_out) for left_out in stratum]
                if (fit := self._absorbing(*others)).estimates(rows):
                    finest = len(stratum) == len(every)
                    rest = 0.0 if finest else self._absorbing(*others, stratum).rss
                    return fit.squares(rows), fit.rss - rest
        ols = self._analysis.ols
        effect = float((contrast.departure(ols.coef) ** 2).sum())
        return effect, ols.rss[0] - self._absorbing(()).rss

    def of(self, contrast: Contrast) -> tuple[float, float]:
        contrast = on_visits.contrast_of(self._given, contrast)
        analysis, total = self._analysis, self._analysis.ols.rss[0]
        if analysis.study is not self._means.study:
            rows = contrast.orthonormal[0] @ (self._means.study.q.T @ analysis.study.q)
            if np.linalg.matrix_rank(rows, 1e-7) < len(rows):  # the subjects' own term
                effect = float((contrast.departure(self._means.ols.coef) ** 2).sum())
                return effect / (effect + self._means.ols.rss[0]), effect / total
            contrast = replace(contrast, rows=rows)
        try:
            error = error_squares(analysis, contrast)
            effect = float((contrast.departure(analysis.ols.coef) ** 2).sum())
        except HypothesisError:
            (effect, error), self.classical = self._by_stratum(contrast), False
        return effect / (effect + error), effect / (effect + total)
