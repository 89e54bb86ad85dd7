"""The conditional Box test of any study that has visits: of the mean at each, however many."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._design import separable
from ..._design.between import has_groups, has_own_means
from ..._design.hypothesis import Contrast
from ..._design.study import Study
from ..._notes import Reference
from ..._util.codes import determines
from ..._util.limits import MAX_UNSTRUCTURED_TIMES
from ..._util.linalg import Array
from .. import on_visits, support
from ..analysis import Analysis
from ..ftest import UNSTRUCTURED, IntervalTest
from ..outcome import Findings, Outcome
from . import by_subject, few_times, long_series
from .arrangement import Arrangement

#: Shares of the information on a hypothesis. Below these, its loss to the subjects is noted.
_LITTLE_LEFT, _LITTLE_LEFT_OF_A_COVARIATE = 0.3, 0.8
_ROWS_AT_ONCE = 200
#: The subjects' inner products are quicker than so many entries of the covariances.
_MANY_ENTRIES, _FEW_SUBJECTS = 78, 100
_SCALED = "unstructured, with a scale for each {by}, from the residuals (cov= is not used)"


class _Method(NamedTuple):
    """One way to compute the test, of the means at the visits."""

    test: few_times.Test
    each_row: Callable[[Analysis, Array], tuple[Array, Array, Array]]
    covariance: Callable[[Analysis, Array], Array]
    variance_correlations: Callable[[Analysis, Array], Array]


_FEW = _Method(
    few_times.test, few_times.each_row, few_times.covariance, few_times.variance_correlations
)
_LONG = _Method(
    long_series.test,
    long_series.each_row,
    long_series.covariance,
    long_series.variance_correlations,
)
_GUARDED = _FEW._replace(
    test=partial(few_times.test, guarded=True), each_row=partial(few_times.each_row, guarded=True)
)


def _as_defined(means: Analysis) -> _Method:
    """The test works from the subjects' inner products by need, or for speed."""
    study, count = means.study, len(means.study.times)
    entries = count * (count + 1) // 2 * (1 if means.by is None else len(means.by.labels))
    quicker = entries > _MANY_ENTRIES and study.n_subjects <= max(_FEW_SUBJECTS, entries)
    if count > MAX_UNSTRUCTURED_TIMES or (
        quicker and separable.has_moment_estimate(study, means.by)
    ):
        return _LONG
    return _FEW


def _pooled_test(means: Analysis, contrast: Contrast) -> Outcome:
    return (_LONG if _as_defined(means) is _LONG else _GUARDED).test(means, contrast)


_BY_SUBJECT = _Method(
    partial(by_subject.test, pooled=_pooled_test),
    by_subject.each_row,
    by_subject.covariance,
    by_subject.variance_correlations,
)


def _method(means: Analysis, arrangement: Arrangement | None) -> _Method:
    """A test that is named has no arrangement. The default leaves it where it is not exact."""
    study = means.study
    if arrangement is None or has_own_means(study, means.by):
        return _as_defined(means)
    is_weighted = study.weights is not None and np.ptp(study.weights) > 0
    if means.by is not None or is_weighted or len(study.times) > MAX_UNSTRUCTURED_TIMES:
        return _BY_SUBJECT
    return _GUARDED


def _has_covariate(study: Study, contrast: Contrast) -> bool:
    """Whether it tests the slope of something other than the time."""
    return any(
        not determines(study.time, study.formula.codes(name)[0][study.formula_rows])
        for term in contrast.hypothesis.terms
        for code in study.terms.numeric(term.factors)
        for name in study.terms.factors[code].variables
        if study.formula is not None
    )


def _on_means(
    analysis: Analysis, rows: Array, arrangement: Arrangement | None
) -> tuple[_Method, Analysis, Array]:
    """The method that suits the visits, and the analysis and rows of their means."""
    if arrangement is not None:
        rows, analysis = arrangement.rows(analysis.study, rows), arrangement.analysis(analysis)
    means = on_visits.analysis_of(analysis)
    return _method(means, arrangement), means, on_visits.rows_of(analysis, rows)


def _information_left(means: Analysis, rows: Array, joint: bool) -> float:
    study = means.study
    if len(study.times) > MAX_UNSTRUCTURED_TIMES or has_own_means(study, means.by) or not len(rows):
        return 1.0
    return float(few_times.information_left(means, rows, joint).min())


def test(analysis: Analysis, contrast: Contrast, arrangement: Arrangement | None = None) -> Outcome:
    method, means, rows = _on_means(analysis, contrast.rows, arrangement)
    contrast = contrast if rows is contrast.rows else replace(contrast, rows=rows)
    rows, rhs = contrast.orthonormal
    if contrast.size == 1 and method in (_GUARDED, _BY_SUBJECT):
        estimate, std_err, df = (figure[:, 0] for figure in method.each_row(means, rows))
        squares, one = (estimate - rhs) ** 2, np.ones(1)
        outcome = few_times.outcome_of(means, 1, squares, std_err**2, one, 1 / df)
    else:
        outcome = method.test(means, contrast)
    left = _information_left(means, rows, True)
    within = np.abs(rows @ means.study.between).max(initial=0) < 1e-7
    noted = left < _LITTLE_LEFT or (
        left < _LITTLE_LEFT_OF_A_COVARIATE and _has_covariate(means.study, contrast)
    )
    findings = Findings(
        directions=contrast.size if within and contrast.size > 1 else None,
        within_only=left if noted else None,
        smallest_group=int(np.bincount(means.by.codes).min()) if means.by else None,
    )
    return replace(outcome, findings=findings)


class _ConditionalBox(IntervalTest):
    """The test of a single row is a t test."""

    @property
    def _arrangement(self) -> Arrangement | None:
        found: Arrangement | None = self.fixed["arrangement"]
        return found

    def require(self, study: Study) -> None:
        super().require((self._arrangement or Arrangement()).study(study))

    def least_pvalue(self, study: Study, rows: Array) -> float:
        arrangement = self._arrangement or Arrangement()
        return super().least_pvalue(arrangement.study(study), arrangement.rows(study, rows))

    def each_row(self, analysis: Analysis, rows: Array) -> Array:
        method, means, rows = _on_means(analysis, rows, self._arrangement)
        parts = np.array_split(rows, len(rows) // _ROWS_AT_ONCE + 1)
        return np.concatenate([np.array(method.each_row(means, part)) for part in parts], 2)

    def covariance_of(self, analysis: Analysis, rows: Array) -> Array:
        method, means, rows = _on_means(analysis, rows, self._arrangement)
        return method.covariance(means, rows)

    def variance_correlations(self, analysis: Analysis, rows: Array) -> Array:
        method, means, rows = _on_means(analysis, rows, self._arrangement)
        with np.errstate(all="ignore"):
            return method.variance_correlations(means, rows)

    def findings_of_rows(self, analysis: Analysis, rows: Array) -> Findings:
        _, means, rows = _on_means(analysis, rows, self._arrangement)
        left = _information_left(means, rows, False)
        return Findings(within_only=left if left < _LITTLE_LEFT else None)


_DESCRIBED = (
    "by the conditional Box test, which corrects the F statistic and its df for an "
    "unstructured covariance{each}, estimated from the least-squares residuals (for the df, "
    "those of the model without the tested effect). It is smallrm_sm's own form of the "
    "modified Box test of Skene and Kenward (2010), and has not been peer reviewed"
)
TEST = _ConditionalBox(
    "conditional_box",
    "conditional Box",
    test,
    (support.INDEPENDENT, support.SHARED_VISITS, support.FEW_TIMES_OR_COMPLETE),
    UNSTRUCTURED,
    (Reference.SKENE_KENWARD,),
    described=_DESCRIBED,
    averages_visits=True,
    keeps_to_allocations=True,
    fixed={"arrangement": None},
)


def arranged(arrangement: Arrangement, means: Study) -> IntervalTest:
    """The test as the default runs it. ``means`` is the arranged study, as means at its visits."""
    each, covariance = "", UNSTRUCTURED.format(each="")
    if (by := arrangement.by) is None and has_groups(means):
        each = " for all groups together"
        covariance = UNSTRUCTURED.format(each=each)
    elif by is not None:
        name = by.name.replace("{", "{{").replace("}", "}}")
        is_whole = has_own_means(means, by) or len(means.times) == 1
        each = f" for each {name}" if is_whole else f" with a scale for each {name}"
        covariance = UNSTRUCTURED.format(each=each) if is_whole else _SCALED.format(by=name)
    return replace(
        TEST,
        covariance=covariance,
        described=_DESCRIBED.format(each=each),
        pools_groups=by is None,
        averages_visits=not arrangement.blocks,  # whose visits are not those of the fit
        fixed={"arrangement": arrangement},
    )
