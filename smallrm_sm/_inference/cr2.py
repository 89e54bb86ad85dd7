"""The test "cr2": the fit's own coefficients, with Bell and McCaffrey's sandwich and df."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._design.hypothesis import Contrast
from .._estimation.estimate import CovarianceEstimate
from .._notes import Reference
from .._util.linalg import Array, diagonal, inner, tr
from . import sandwich, support
from .analysis import Analysis
from .ftest import IntervalTest
from .outcome import Findings, Outcome
from .sandwich import Sandwich

_BIAS = "bell_mccaffrey"
_MANY_PARAMETERS, _SUBJECTS_PER_PARAMETER, _FEWEST_FOR_UN = 6, 5, 6
_CHUNK_FLOATS = 2_000_000


def is_overfitted(estimate: CovarianceEstimate, n_subjects: int) -> bool:
    """Whether weights from the fitted covariance would follow the residuals of so few subjects.

    The sandwich takes the weights as known, and is then far too small.
    """
    is_free = estimate.name == "un" and estimate.n_parameters > 1 and n_subjects < _FEWEST_FOR_UN
    return is_free or are_too_many(estimate.n_identified, n_subjects)


def are_too_many(n_parameters: int, n_subjects: int) -> bool:
    return n_parameters >= _MANY_PARAMETERS and n_subjects < _SUBJECTS_PER_PARAMETER * n_parameters


def _working(analysis: Analysis) -> str:
    """The coefficients of cov="sample" are those of least squares."""
    return "identity" if analysis.estimate.solution is None else "model"


def _estimator(analysis: Analysis) -> Sandwich:
    return sandwich.sandwich(analysis, _BIAS, _working(analysis))


def _findings(analysis: Analysis) -> Findings:
    return Findings(overfitted=is_overfitted(analysis.estimate, analysis.study.n_subjects) or None)


def test(analysis: Analysis, contrast: Contrast) -> Outcome:
    found = sandwich.test(analysis, contrast, _BIAS, "satterthwaite", _working(analysis))
    return replace(found, findings=_findings(analysis))


def _satterthwaite(estimator: Sandwich, rows: Array) -> Array:
    """(l,) for the first replicate's whitened (l, p) rows. This is ``_htz`` for one row each."""
    grams, shared = [], []
    for part in estimator.subjects():
        g = part.corrected[0] @ rows.T  # (n, T, l)
        grams.append((g**2).sum(1))
        shared.append(tr(part.x[0]) @ g)
    gram, h = np.concatenate(grams), np.concatenate(shared).transpose(2, 0, 1)  # (l, n, p)
    lengths = (h**2).sum(-1).T
    products = h @ tr(h) if h.shape[1] < h.shape[2] else tr(h) @ h
    own = gram - lengths
    return own.sum(0) ** 2 / (inner(products, products) + (own**2 - lengths**2).sum(0))


def _each_row(analysis: Analysis, rows: Array) -> tuple[Array, Array, Array]:
    """(l,) the first replicate's estimates, standard errors and df; NaN where there are none."""
    estimator, study = _estimator(analysis), analysis.study
    white = rows @ estimator.root[0]
    variance = ((estimator.scores[0] @ white.T) ** 2).sum(0)
    chunks = white.shape[0] * max(study.n_subjects * study.rank, study.n_rows) // _CHUNK_FLOATS + 1
    parts = np.array_split(white, min(chunks, max(len(white), 1)))
    df = np.concatenate([_satterthwaite(estimator, part) for part in parts])
    typical = diagonal(tr(estimator.scores[0]) @ estimator.scores[0]).mean()
    valid = ~estimator.undetermined(rows)[0] & (variance > 1e-20 * typical * (white**2).sum(1))
    estimate = rows @ (analysis.ols.coef + estimator.shift)[0]
    return estimate, np.sqrt(np.where(valid, variance, np.nan)), np.where(valid, df, np.nan)


class _CR2(IntervalTest):
    def each_row(self, analysis: Analysis, rows: Array) -> Array:
        each = (analysis.take(j) for j in np.arange(len(analysis.ols.resid))[:, None])
        return np.stack([_each_row(one, rows) for one in each], axis=1)

    def covariance_of(self, analysis: Analysis, rows: Array) -> Array:
        return np.asarray(rows @ _estimator(analysis).covariance()[0] @ rows.T)

    def findings_of_rows(self, analysis: Analysis, rows: Array) -> Findings:
        return _findings(analysis)


DESCRIBED = (
    "with the bias-reduced sandwich covariance (CR2) of Bell and McCaffrey (2002) and "
    "Satterthwaite df (Pustejovsky and Tipton, 2018), {what}"
)
TEST = _CR2(
    "cr2",
    "CR2 sandwich",
    test,
    (support.INDEPENDENT,),
    sandwich.EMPIRICAL,
    (Reference.BELL_MCCAFFREY, Reference.PUSTEJOVSKY_TIPTON),
    called="The CR2 test",
    described=DESCRIBED.format(what="which do not need that model to be right"),
    pools_groups=False,
    uses_gls=True,
    keeps_to_allocations=True,
)
