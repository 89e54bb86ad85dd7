"""The conditional Box test of any study that has visits: of the mean at each, however many."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._design.hypothesis import Contrast
from ..._design.study import Study
from ..._util.codes import determines
from ..._util.limits import MAX_UNSTRUCTURED_TIMES
from ..._util.linalg import Array
from .. import on_visits
from ..analysis import Analysis
from ..outcome import Outcome
from . import few_times, long_series

#: Shares of the information on a hypothesis. Below these, its loss to the subjects is noted.
_LITTLE_LEFT, _LITTLE_LEFT_OF_A_COVARIATE = 0.3, 0.8


def _is_long(means: Analysis) -> bool:
    return len(means.study.times) > MAX_UNSTRUCTURED_TIMES


def _has_covariate(study: Study, contrast: Contrast) -> bool:
    """Whether it tests the slope of something other than the time."""
    return any(
        not determines(study.time, study.formula.codes(name)[0][study.formula_rows])
        for term in contrast.hypothesis.terms
        for code in study.terms.numeric(term.factors)
        for name in study.terms.factors[code].variables
        if study.formula is not None
    )


def test(analysis: Analysis, contrast: Contrast) -> Outcome:
    means, contrast = on_visits.analysis_of(analysis), on_visits.contrast_of(analysis, contrast)
    if _is_long(means):
        outcome, left = long_series.test(means, contrast), 1.0
    else:
        outcome = few_times.test(means, contrast)
        left = float(few_times.information_left(means, contrast.orthonormal[0], True)[0])
    within = np.abs(contrast.orthonormal[0] @ means.study.between).max(initial=0) < 1e-7
    findings = {"directions": float(contrast.size)} if within and contrast.size > 1 else {}
    if left < _LITTLE_LEFT or (
        left < _LITTLE_LEFT_OF_A_COVARIATE and _has_covariate(means.study, contrast)
    ):
        findings["within_only"] = left
    return replace(outcome, findings=findings)


def each_row(analysis: Analysis, rows: Array) -> tuple[Array, Array, Array]:
    """(B, l) estimates, standard errors and df of single rows, whose test is a t test."""
    analysis.require("conditional_box")
    means = on_visits.analysis_of(analysis)
    method = long_series.each_row if _is_long(means) else few_times.each_row
    return method(means, on_visits.rows_of(analysis, rows))


def covariance(analysis: Analysis, rows: Array) -> Array:
    """(l, l) of the first replicate's ``each_row``, for the correlations of a family."""
    means = on_visits.analysis_of(analysis)
    method = long_series.covariance if _is_long(means) else few_times.covariance
    return method(means, on_visits.rows_of(analysis, rows))


def variance_correlations(analysis: Analysis, rows: Array) -> Array:
    """(l,) how closely each row's estimate of its variance follows the first row's."""
    means = on_visits.analysis_of(analysis)
    module = long_series if _is_long(means) else few_times
    with np.errstate(all="ignore"):
        return module.variance_correlations(means, on_visits.rows_of(analysis, rows))


def findings_of_rows(analysis: Analysis, rows: Array) -> dict[str, float]:
    means = on_visits.analysis_of(analysis)
    if _is_long(means) or not len(rows):
        return {}
    left = few_times.information_left(means, on_visits.rows_of(analysis, rows), False).min()
    return {"within_only": float(left)} if left < _LITTLE_LEFT else {}
