"""The conditional Box test of any study that has visits: of the mean at each, however many."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._design import separable
from ..._design.hypothesis import Contrast
from ..._design.study import Study
from ..._estimation.estimate import CovarianceEstimate
from ..._notes import Reference, Remedy
from ..._util.codes import determines
from ..._util.limits import MAX_UNSTRUCTURED_TIMES
from ..._util.linalg import Array
from .. import on_visits, support
from ..analysis import Analysis
from ..ftest import UNSTRUCTURED, IntervalTest
from ..outcome import Findings, Outcome
from . import few_times, long_series
from .arrangement import AS_GIVEN, Arrangement

#: Shares of the information on a hypothesis. Below these, its loss to the subjects is noted.
_LITTLE_LEFT, _LITTLE_LEFT_OF_A_COVARIATE = 0.3, 0.8
_ROWS_AT_ONCE, _MANY_TIMES, _FEW_SUBJECTS = 200, 12, 100


def _is_long(means: Analysis) -> bool:
    """Whether the test works from the subjects' inner products, by need or for speed."""
    study = means.study
    if len(study.times) > MAX_UNSTRUCTURED_TIMES:
        return True
    quicker = len(study.times) > _MANY_TIMES and study.n_subjects <= _FEW_SUBJECTS
    return quicker and separable.has_moment_estimate(study, means.by)


def _has_covariate(study: Study, contrast: Contrast) -> bool:
    """Whether it tests the slope of something other than the time."""
    return any(
        not determines(study.time, study.formula.codes(name)[0][study.formula_rows])
        for term in contrast.hypothesis.terms
        for code in study.terms.numeric(term.factors)
        for name in study.terms.factors[code].variables
        if study.formula is not None
    )


def test(analysis: Analysis, contrast: Contrast, arrangement: Arrangement = AS_GIVEN) -> Outcome:
    if arrangement.blocks:
        contrast = replace(contrast, rows=arrangement.rows(analysis.study, contrast.rows))
    analysis = arrangement.analysis(analysis)
    means, contrast = on_visits.analysis_of(analysis), on_visits.contrast_of(analysis, contrast)
    if _is_long(means):
        outcome, left = long_series.test(means, contrast), 1.0
    else:
        outcome = few_times.test(means, contrast)
        left = float(few_times.information_left(means, contrast.orthonormal[0], True)[0])
    within = np.abs(contrast.orthonormal[0] @ means.study.between).max(initial=0) < 1e-7
    noted = left < _LITTLE_LEFT or (
        left < _LITTLE_LEFT_OF_A_COVARIATE and _has_covariate(means.study, contrast)
    )
    directions = contrast.size if within and contrast.size > 1 else None
    findings = Findings(
        directions=directions,
        within_only=left if noted else None,
        smallest_group=None if means.by is None else int(np.bincount(means.by.codes).min()),
    )
    return replace(outcome, findings=findings)


class _ConditionalBox(IntervalTest):
    """The test of a single row is a t test."""

    @property
    def _arrangement(self) -> Arrangement:
        found: Arrangement = self.fixed["arrangement"]
        return found

    def _on_means(self, analysis: Analysis, rows: Array) -> tuple[Any, Analysis, Array]:
        """The module that suits the number of visits, and the analysis and rows of their means."""
        rows = self._arrangement.rows(analysis.study, rows)
        analysis = self._arrangement.analysis(analysis)
        means = on_visits.analysis_of(analysis)
        module = long_series if _is_long(means) else few_times
        return module, means, on_visits.rows_of(analysis, rows)

    def require(self, study: Study, fit: CovarianceEstimate | None = None) -> None:
        super().require(self._arrangement.study(study), fit)

    def least_pvalue(self, study: Study, rows: Array) -> float:
        arrangement = self._arrangement
        return super().least_pvalue(arrangement.study(study), arrangement.rows(study, rows))

    def each_row(self, analysis: Analysis, rows: Array) -> Array:
        module, means, rows = self._on_means(analysis, rows)
        parts = np.array_split(rows, len(rows) // _ROWS_AT_ONCE + 1)
        return np.concatenate([np.array(module.each_row(means, part)) for part in parts], 2)

    def covariance_of(self, analysis: Analysis, rows: Array) -> Array:
        module, means, rows = self._on_means(analysis, rows)
        return module.covariance(means, rows)

    def variance_correlations(self, analysis: Analysis, rows: Array) -> Array:
        module, means, rows = self._on_means(analysis, rows)
        with np.errstate(all="ignore"):
            return module.variance_correlations(means, rows)

    def findings_of_rows(self, analysis: Analysis, rows: Array) -> Findings:
        _, means, rows = self._on_means(analysis, rows)
        if _is_long(means) or not len(rows):
            return Findings()
        left = float(few_times.information_left(means, rows, False).min())
        return Findings(within_only=left if left < _LITTLE_LEFT else None)


TEST = _ConditionalBox(
    "conditional_box",
    "conditional Box",
    test,
    (support.INDEPENDENT, support.SHARED_VISITS, support.FEW_TIMES_OR_COMPLETE),
    UNSTRUCTURED,
    (Reference.SKENE_KENWARD,),
    described=(
        "by the conditional Box test, which corrects the F statistic and its df for an "
        "unstructured covariance{each}, estimated from the least-squares residuals (for the df, "
        "those of the model without the tested effect). It is smallrm_sm's own form of the "
        "modified Box test of Skene and Kenward (2010), and has not been peer reviewed"
    ),
    advice=Remedy.CONDITIONAL(),
    averages_visits=True,
    keeps_to_allocations=True,
    fixed={"arrangement": AS_GIVEN},
)


def arranged(arrangement: Arrangement) -> IntervalTest:
    """The test of a study that is restated first. Only "auto" asks for it."""
    if arrangement == AS_GIVEN:
        return TEST
    test = replace(
        TEST,
        advice=Remedy.AUTO(),
        averages_visits=not arrangement.blocks,  # whose visits are not those of the fit
        variant=arrangement,
        fixed={"arrangement": arrangement},
    )
    if not arrangement.groups:
        return test
    each = f" for each {', '.join(arrangement.groups)}".replace("{", "{{").replace("}", "}}")
    covariance, described = (text.format(each=each) for text in (UNSTRUCTURED, TEST.described))
    return replace(test, covariance=covariance, described=described, pools_groups=False)
