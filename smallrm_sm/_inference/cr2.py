"""The test "cr2": the fit's own coefficients, with Bell and McCaffrey's sandwich and df."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._design.hypothesis import Contrast
from .._notes import Failure, Reference, Remedy, note_of
from .._util.linalg import Array, diagonal, inner, tr
from ..exceptions import HypothesisError
from . import sandwich, support
from .analysis import Analysis
from .ftest import FTest, IntervalTest
from .outcome import Findings, Outcome
from .sandwich import Sandwich
from .wald import WaldTest

_BIAS = "bell_mccaffrey"
_MANY_PARAMETERS, _SUBJECTS_PER_PARAMETER = 6, 5
_CHUNK_FLOATS = 2_000_000


def _is_overfitted(analysis: Analysis) -> bool:
    """Whether weights from the fitted covariance would follow the residuals of so few subjects.

    The sandwich takes the weights as known, and is then far too small.
    """
    count = analysis.estimate.n_parameters
    return count >= _MANY_PARAMETERS and analysis.study.n_subjects < _SUBJECTS_PER_PARAMETER * count


def _working(analysis: Analysis, guarded: bool) -> str:
    """The coefficients of cov="sample" are those of least squares."""
    plain = analysis.estimate.solution is None or (guarded and _is_overfitted(analysis))
    return "identity" if plain else "model"


def _estimator(analysis: Analysis, guarded: bool) -> Sandwich:
    return sandwich.sandwich(analysis, _BIAS, _working(analysis, guarded))


def _findings(analysis: Analysis, guarded: bool) -> Findings:
    if not _is_overfitted(analysis):
        return Findings()
    return Findings(least_squares=True) if guarded else Findings(overfitted=True)


def _own_test(analysis: Analysis, contrast: Contrast, guarded: bool) -> Outcome:
    found = sandwich.test(analysis, contrast, _BIAS, "satterthwaite", _working(analysis, guarded))
    return replace(found, findings=_findings(analysis, guarded))


def test(analysis: Analysis, contrast: Contrast, fallback: WaldTest | None) -> Outcome:
    """With a ``fallback`` it is the recommended test, which is guarded against two failures.

    That Wald test stands in where there are too few subjects for a sandwich, and an overfitted
    covariance does not weight the data.
    """
    if fallback is None:
        return _own_test(analysis, contrast, False)
    own = None
    try:
        if contrast.size < analysis.study.n_subjects:
            own = _own_test(analysis, contrast, True)
    except HypothesisError as error:
        if not note_of(error).is_a(Failure.NO_SANDWICH):
            raise
    if own is not None and not np.isnan(own.pvalue).any():
        return own
    other = fallback.function(analysis, contrast, **fallback.fixed)
    other = replace(other, findings=replace(other.findings, stand_in=fallback.name))
    if own is None:
        return other
    failed = np.isnan(own.pvalue)
    fields = ("statistic", "df_num", "df_denom", "scale", "pvalue")
    merged = {name: np.where(failed, getattr(other, name), getattr(own, name)) for name in fields}
    assert other.variant is not None
    variant = np.where(failed, 1 + other.variant, 0)
    return replace(other if failed[0] else own, failure=other.failure, variant=variant, **merged)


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


def _each_row(analysis: Analysis, rows: Array, guarded: bool) -> tuple[Array, Array, Array]:
    """(l,) the first replicate's estimates, standard errors and df; NaN where there are none."""
    estimator, study = _estimator(analysis, guarded), analysis.study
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
    @property
    def stand_in(self) -> WaldTest | None:
        return self.fixed["fallback"]

    def guarded_by(self, stand_in: FTest | None) -> FTest:
        return replace(self, fixed={"fallback": stand_in})

    def _given_up(self, analysis: Analysis, rows: Array) -> Array:
        """Which rows take the Wald test, because one subject alone determines part of them."""
        if self.stand_in is None:
            return np.zeros(len(rows), bool)
        return np.asarray(_estimator(analysis, True).undetermined(rows)[0])

    def each_row(self, analysis: Analysis, rows: Array) -> Array:
        count = len(analysis.ols.resid)
        found = np.empty((3, count, len(rows)))
        for j in range(count):
            one = analysis if count == 1 else analysis.take(np.array([j]))
            found[:, j] = _each_row(one, rows, self.stand_in is not None)
            if self.stand_in and (others := self._given_up(one, rows)).any():
                found[:, j, others] = self.stand_in.each_row(one, rows[others])[:, 0]
        return found

    def covariance_of(self, analysis: Analysis, rows: Array) -> Array:
        covariance = _estimator(analysis, self.stand_in is not None).covariance()[0]
        return np.asarray(rows @ covariance @ rows.T)

    def findings_of_rows(self, analysis: Analysis, rows: Array) -> Findings:
        found = _findings(analysis, self.stand_in is not None)
        if self.stand_in and self._given_up(analysis, rows).any():
            return replace(found, stand_in=self.stand_in.name)
        return found


TEST = _CR2(
    "cr2",
    "CR2 sandwich",
    test,
    (support.INDEPENDENT,),
    sandwich.EMPIRICAL,
    (Reference.BELL_MCCAFFREY, Reference.PUSTEJOVSKY_TIPTON),
    called="The CR2 test",
    described=(
        "with the bias-reduced sandwich covariance (CR2) of Bell and McCaffrey (2002) and "
        "Satterthwaite df (Pustejovsky and Tipton, 2018), which do not need that model to be right"
    ),
    advice=Remedy.CR2(),
    pools_groups=False,
    uses_gls=True,
    keeps_to_allocations=True,
    fixed={"fallback": None},
)
