"""What follows a fit sees it through this: for given rows, their estimates, intervals and tests."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._covariance.description import CovarianceModel
from .._design.hypothesis import Hypothesis, estimable_part
from .._inference import registry
from .._inference.box import MODIFIED
from .._inference.ftest import FTest, IntervalTest
from .._inference.outcome import Estimates, Findings, f_tail, noted
from .._inference.wald import WaldTest
from .._notes import Note
from .._output.origin import Used
from .._util.linalg import Array
from ..exceptions import HypothesisError
from .fit import Fit
from .hypothesis_tests import Tester, is_rescaled

#: Estimates of variance that are correlated this closely count as one.
_SHARED = 0.99


def _label(matrix: Array, findings: Findings, noun: str = "contrast") -> str:
    """Of the rows that a note is about."""
    if len(matrix) == 1:
        return f"this {noun}"
    are_all = len(findings.taken) == len(findings.steps) == 1 and findings.stand_in
    return f"these {noun}s" if are_all else f"some {noun}s"


def _used(tester: Tester, title: str, found: Findings) -> Used:
    test, fit = tester.test, tester.fit
    taken = found.taken if tester.auto and found.taken else [test]
    allows_for_culling = tester.auto or (test.uses_gls and not is_moment_estimate(fit))
    return Used(
        title,
        str(tester.covariance(found)),
        tuple(dict.fromkeys(one.name for one in taken)),
        tester.auto,
        bool(fit.record.facts.culled) and not allows_for_culling,
        is_rescaled(found),
    )


class Basis(Tester):
    """Its matrices are about the coefficients. ``test`` is None where none was named."""

    test: IntervalTest
    harmless = ()

    def __init__(self, fit: Fit, test: str | FTest | None) -> None:
        if test is not None and not isinstance(test, FTest):
            registry.check_name(test, IntervalTest)
        super().__init__(fit, test or (registry.AUTO if fit.record.ddf is None else fit.wald()))
        self._runner, self.response = fit.runner(self.test), fit.response

    @property
    def has_fixed_subjects(self) -> bool:
        return self.fit.analysis.study.absorbs_subjects

    @property
    def is_named_wald(self) -> bool:
        """Whether the user asked for a test that takes the fitted covariance to be true."""
        return isinstance(self.test, WaldTest) and not self.auto

    def _title(self, test: FTest) -> str:
        return self.fit.coefficients.wald.title(test) if isinstance(test, WaldTest) else test.title

    def used(self, matrix: Array) -> Used:
        """The tests that these rows get."""
        found = self._findings(matrix)
        titles = dict.fromkeys(map(self._title, found.taken or [self.test]))
        return _used(self, " or ".join(titles), found)

    def _findings(self, matrix: Array) -> Findings:
        rows = self._runner.in_basis(matrix)[1]
        return self.test.findings_of_rows(self._runner.analysis, rows)

    def row_notes(self, matrix: Array, noun: str = "row") -> list[Note]:
        findings = self._findings(matrix)
        return self.notes({_label(matrix, findings, noun): findings})

    def least_pvalues(self, matrix: Array) -> Array:
        """(l,) the least that each row can have."""
        least = np.zeros(len(matrix))
        if self.response.is_plain:
            return least
        fit, (known, rows) = self.fit, self._runner.in_basis(matrix)
        if self.auto and not fit.has_data and fit.table is not None:
            least[known] = fit.table.least_of(fit.coordinates, rows)
        else:
            least[known] = [self.test.least_pvalue(fit.analysis.study, row[None]) for row in rows]
        return least

    def contrast_notes(self, matrix: Array, pvalues: Array) -> list[Note]:
        """``row_notes`` for rows that are tested, from their unadjusted p-values."""
        findings = self._with_least(self._findings(matrix), matrix, pvalues)
        return self.notes({_label(matrix, findings): findings}, of_rows=True)

    def _with_least(self, findings: Findings, matrix: Array, pvalues: Array) -> Findings:
        if not (least := self.least_pvalues(matrix)).any():
            return findings
        worst = np.lexsort((least, pvalues < least))[-1]
        return noted(findings, pvalues[worst], least[worst])

    def heading(self, matrix: Array) -> tuple[str, str, list[Note]]:
        """The method, the covariance and the notes of a table of t tests of these rows."""
        notes = self.row_notes(matrix)
        if not self.response.is_plain and (self.fit.has_data or self.auto):
            found = self._with_least(
                self._findings(matrix), matrix, self.estimates(matrix).pvalue()
            )
            notes = self.notes({_label(matrix, found): found}, of_rows=self.auto)
        notes += self.response.on_estimates()
        used = self.used(matrix)
        return f"t tests, {used.title}", used.covariance, notes

    def estimates(self, matrix: Array) -> Estimates:
        """Of L beta; NaN for what is not estimable."""
        return self._runner.estimates(matrix)

    def estimable_part(self, matrix: Array) -> Array:
        return estimable_part(matrix, self.fit.coordinates)

    def rows_covariance(self, matrix: Array) -> Array:
        return self.test.covariance_of(
            self._runner.analysis, matrix @ self.fit.coordinates.to_params
        )

    def share_one_variance(self, matrix: Array) -> bool:
        """Whether the rows' standard errors are all multiples of one estimate."""
        rows = matrix @ self.fit.coordinates.to_params
        return bool((self.test.variance_correlations(self.fit.analysis, rows) >= _SHARED).all())


def coefficients(fit: Fit) -> tuple[str, Estimates, Array]:
    """The title of their test, their estimates and their p-values. This needs no data."""
    table = fit.table_to_show()
    title = table.title if table else fit.wald().title
    if table and np.isnan(table.each[2]).all():
        return title, Estimates(*table.each), table.each[2]
    return title, fit.estimates, fit.pvalues


class Simultaneous(NamedTuple):
    found: Estimates
    critical: Array
    pvalue: Array
    used: Used
    notes: list[Note]


def scheffe(fit: Fit, matrix: Array, family: Array, label: str, alpha: float) -> Simultaneous:
    """Rows that ``family`` spans, under the modified Box test (part II, section 6.2)."""
    ols, coordinates, tester = fit.analysis.ols, fit.coordinates, Tester(fit, MODIFIED)
    family = estimable_part(family[np.isfinite(family).all(1)], coordinates)
    if not family.any():
        raise HypothesisError(f"None of {label} is estimable, because of empty cells.")
    box = tester.run(Hypothesis(family, np.zeros(len(family)), label))
    c, scale, df = box.df_num[0], box.scale[0], np.full(len(matrix), box.df_denom[0])
    rows = np.where(coordinates.estimable(matrix)[:, None], matrix @ coordinates.to_params, np.nan)
    std_err = np.sqrt(ols.rss[0] / ols.study.df_resid * (rows**2).sum(1))  # (23)
    found = Estimates(rows @ ols.coef[0], std_err, df)
    # Equations (24) and (25) print c / lambda; the worked example rightly multiplies.
    critical = np.sqrt(c * scale * stats.f.isf(alpha, c, df))
    with np.errstate(invalid="ignore"):
        pvalue = f_tail(found.t() ** 2 / (c * scale), c, df)
    used = _used(tester, box.method, box.findings)
    return Simultaneous(found, critical, pvalue, used, tester.notes({label: box.findings}))


def is_moment_estimate(fit: Fit) -> bool:
    """Whether the covariance is that of the least-squares residuals."""
    return fit.record.estimated.kind == "sample"


def covariance_model(fit: Fit) -> CovarianceModel:
    if not fit.has_data:
        return fit.covariance.description
    return (fit.analysis.estimate if fit.analysis.search else fit.analysis).description


def covariance_columns(fit: Fit) -> list[Hashable]:
    """Those of the data that the covariance reads, besides the subjects, times and weights."""
    model, by = fit.analysis.description, fit.analysis.by
    used: list[Hashable] = [*model.within.grouping]
    for term in model.terms:
        used += term.grouping
        used += term.columns.rule.terms.variables() if term.columns.rule else ()
    if model.variance and model.variance.rule:
        used += model.variance.rule.terms.variables()
    return [*used, *(by.columns if by else ())]
