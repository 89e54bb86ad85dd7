"""An analysis and its hypotheses, restated for the mean of each subject's rows at each visit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._design.hypothesis import Contrast
from .._design.visits import Visits, visits_of
from .._estimation.estimate import LeastSquares
from .._util.linalg import Array
from .analysis import Analysis


def _of_residuals(analysis: Analysis, visits: Visits) -> Analysis:
    """The analysis of the residuals' means, which an effect added to the mean leaves alone."""
    if not visits.averages:
        resid, no_shift = analysis.ols.resid, np.zeros_like(analysis.ols.coef)
        return Analysis(LeastSquares(visits.study, no_shift, resid), by=analysis.by)
    means, q = visits.average(analysis.ols.resid), visits.study.q
    shift = means @ q
    return Analysis(LeastSquares(visits.study, shift, means - shift @ q.T), by=analysis.by)


def analysis_of(analysis: Analysis) -> Analysis:
    visits = visits_of(analysis.study)
    if visits.as_given:
        return analysis
    means = analysis.remember("visits", lambda: _of_residuals(analysis, visits))
    return means.shifted(analysis.ols.coef @ visits.to_means.T)


def rows_of(analysis: Analysis, rows: Array) -> Array:
    visits = visits_of(analysis.study)
    return rows if visits.as_given else np.linalg.solve(visits.to_means.T, rows.T).T


def contrast_of(analysis: Analysis, contrast: Contrast) -> Contrast:
    rows = rows_of(analysis, contrast.rows)
    return contrast if rows is contrast.rows else replace(contrast, rows=rows)
