"""The tests of the fit's own coefficients, made to hold where the groups differ in spread."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._design.groupings import Grouping
from .._design.hypothesis import Contrast
from .._notes import Failure, Method
from .._util.linalg import Array, apply, tr, whitener
from . import cr2, sandwich, scales
from .analysis import Analysis
from .ftest import IntervalTest
from .outcome import Findings, Outcome, f_outcome
from .wald import WaldTest

#: A group needs this many subjects beyond a hypothesis's df, for the inverse of its sandwich.
_SPARE_SUBJECTS = 20
#: Pooling does no harm while each group's share of a hypothesis is this near its share of the df.
_NEAR_ITS_SHARE = 0.06
#: A test of equal spread misses much in a smaller group than this. There it is enough that the
#: sandwich variance is so many times the model's.
_SHOWS_ITS_SPREAD, _SUSPECT_RATIO = 15, 1.25


@dataclass(frozen=True, eq=False)
class _Sandwich:
    by: Grouping | None
    working: str

    def estimator(self, analysis: Analysis) -> sandwich.Sandwich:
        return sandwich.sandwich(analysis, "bell_mccaffrey", self.working)

    def groups(self, analysis: Analysis) -> Array:
        return np.zeros(analysis.study.n_subjects, int) if self.by is None else self.by.codes

    def white(self, analysis: Analysis, rows: Array) -> tuple[Array, Array]:
        """(B or 1, l, c, c) whiteners of (l, c, p) rows, and the rows so whitened."""
        moved = rows @ self.estimator(analysis).root[:, None]
        white = whitener(moved @ tr(moved))[0]
        return white, white @ moved

    def scaled(self, analysis: Analysis, white_rows: Array) -> scales.Scaled:
        estimator, weights = self.estimator(analysis), analysis.study.weights
        return scales.scaled(estimator, white_rows, self.groups(analysis), weights)


def _sandwich_test(analysis: Analysis, contrast: Contrast, how: _Sandwich) -> Outcome:
    """Several rows get the HTZ test if the groups are large enough, and otherwise Box's form."""
    c, estimator = contrast.size, how.estimator(analysis)
    if c > 1 and np.bincount(how.groups(analysis)).min() >= c + _SPARE_SUBJECTS:
        return sandwich.test(analysis, contrast, "bell_mccaffrey", "satterthwaite", how.working)
    white, rows = how.white(analysis, contrast.orthonormal[0][None])
    departure = apply(white[:, 0], contrast.departure(analysis.ols.coef + estimator.shift))
    found = how.scaled(analysis, rows)
    d = np.minimum(scales.own_directions(estimator, rows[:, 0]), found.directions[:, 0])
    statistic = (departure**2).sum(1) / found.variance[:, 0]
    form = "Box's df" if c > 1 else "Satterthwaite df"
    title = f"Sandwich test (CR2, {form}, {how.working} working covariance)"
    failure = Failure.NO_SANDWICH(label=contrast.hypothesis.label)
    return f_outcome(statistic, 1, d, d * found.df[:, 0], title, failure)


class _CR2ByGroup(IntervalTest):
    def each_row(self, analysis: Analysis, rows: Array) -> Array:
        how: _Sandwich = self.fixed["how"]
        estimator = how.estimator(analysis)
        found = how.scaled(analysis, (rows @ estimator.root)[:, :, None])
        estimate = (analysis.ols.coef + estimator.shift) @ rows.T
        return np.array([estimate, np.sqrt(found.variance), found.df])

    def covariance_of(self, analysis: Analysis, rows: Array) -> Array:
        estimator = self.fixed["how"].estimator(analysis)
        scores = estimator.scores[0] @ (rows @ estimator.root[0]).T
        return np.asarray(scores.T @ scores)


def cr2_by_group(by: Grouping | None, of_fit: bool) -> IntervalTest:
    """CR2 with Welch's df, of the fit's own coefficients or else those of least squares."""
    how = _Sandwich(by, "model" if of_fit else "identity")
    test = _CR2ByGroup.like(cr2.TEST, function=_sandwich_test, fixed={"how": how})
    if of_fit:
        return test
    return replace(
        test,
        uses_gls=False,
        covariance=f"{sandwich.EMPIRICAL} of least squares",
        described=cr2.DESCRIBED.format(what="applied to the least-squares coefficients"),
    )


@dataclass(frozen=True, eq=False)
class _Rescaling:
    wald: WaldTest
    sandwich: _Sandwich
    differ: Callable[[Analysis], Array]  # (B,) whether the groups differ in spread beyond chance

    def _are_uneven(self, analysis: Analysis, white_rows: Array) -> Array:
        """(B, l) whether rows draw on the groups otherwise than the pooled covariance does."""
        groups = self.sandwich.groups(analysis)
        shares = scales.group_shares(self.sandwich.estimator(analysis), white_rows, groups)
        even = (np.bincount(groups) / len(groups))[:, None, None] * np.eye(shares.shape[-1])
        return np.abs(np.linalg.eigvalsh(shares - even)).max((2, 3)) > _NEAR_ITS_SHARE

    def of(self, analysis: Analysis, rows: Array) -> scales.Scaled | None:
        """For (l, c, p) rows, the sandwich over the model's variance; NaN where that stands."""
        differ = analysis.remember("spread differs", lambda: self.differ(analysis))
        are_small = np.bincount(self.sandwich.groups(analysis)).min() < _SHOWS_ITS_SPREAD
        if not len(rows) or not (are_small or differ.any()):
            return None
        white_rows = self.sandwich.white(analysis, rows)[1]
        found = self.sandwich.scaled(analysis, white_rows)
        ratio = found.variance / rows.shape[1]
        is_suspect = differ[:, None] | (are_small & (ratio > _SUSPECT_RATIO))
        wanted = is_suspect & self._are_uneven(analysis, white_rows)
        return replace(found, variance=np.where(wanted, ratio, np.nan))


def _wald_test(analysis: Analysis, contrast: Contrast, how: _Rescaling) -> Outcome:
    own = how.wald.function(analysis, contrast, **how.wald.fixed)
    if (found := how.of(analysis, contrast.orthonormal[0][None])) is None:
        return own
    ratio, d, df = found.variance[:, 0], found.directions[:, 0], found.df[:, 0]
    moved = np.isfinite(ratio) & np.isfinite(own.pvalue)
    if not moved.any():
        return own
    outcome = f_outcome(
        own.statistic * own.scale,
        own.scale * np.where(moved, ratio, 1),
        np.where(moved, d, own.df_num),
        np.where(moved, np.minimum(df, own.df_denom), own.df_denom),
        own.method,
        own.failure,
    ).failing(np.isnan(own.pvalue), own.failure)
    findings = replace(own.findings, steps=(Method.OWN_SCALES,) if moved[0] else ())
    return replace(outcome, findings=findings, variant=2 * moved + np.asarray(own.variant))


class _WaldByGroup(IntervalTest):
    @property
    def _how(self) -> _Rescaling:
        return self.fixed["how"]

    def each_row(self, analysis: Analysis, rows: Array) -> Array:
        estimate, std_err, df = self._how.wald.each_row(analysis, rows)
        if (found := self._how.of(analysis, rows[:, None])) is not None:
            moved = np.isfinite(found.variance)
            std_err = std_err * np.sqrt(np.where(moved, found.variance, 1))
            df = np.where(moved, np.minimum(df, found.df), df)
        return np.array([estimate, std_err, df])

    def _moves(self, analysis: Analysis, rows: Array) -> bool:
        found = self._how.of(analysis, rows[:, None])
        return found is not None and bool(np.isfinite(found.variance[0]).any())

    def covariance_of(self, analysis: Analysis, rows: Array) -> Array:
        return self._how.wald.covariance_of(analysis, rows)

    def variance_correlations(self, analysis: Analysis, rows: Array) -> Array:
        if self._moves(analysis, rows):
            return np.zeros(len(rows))
        return self._how.wald.variance_correlations(analysis, rows)

    def findings_of_rows(self, analysis: Analysis, rows: Array) -> Findings:
        found = self._how.wald.findings_of_rows(analysis, rows)
        return replace(found, steps=(Method.OWN_SCALES,) if self._moves(analysis, rows) else ())


def wald_by_group(
    wald: WaldTest, by: Grouping | None, differ: Callable[[Analysis], Array]
) -> IntervalTest:
    """The Wald test, rescaled by the sandwich where pooling the groups would mislead."""
    if by is None:
        return wald
    how = _Rescaling(wald, _Sandwich(by, "model"), differ)
    return _WaldByGroup.like(wald, function=_wald_test, fixed={"how": how}, pools_groups=False)
