"""What follows a fit sees it through this: for given rows, their estimates, intervals and tests."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._design.hypothesis import estimable_part
from .._inference import registry
from .._inference.ftest import FTest, IntervalTest
from .._inference.outcome import Estimates, Findings, noted
from .._inference.wald import WaldTest
from .._notes import Note
from .._util.linalg import Array
from .fit import Fit
from .hypothesis_tests import Tester

#: Estimates of variance that are correlated this closely count as one.
_SHARED = 0.99


def _label(matrix: Array, findings: Findings, noun: str = "contrast") -> str:
    """Of the rows that a note is about."""
    if len(matrix) == 1:
        return f"this {noun}"
    are_all = len(findings.taken) == len(findings.steps) == 1 and findings.stand_in
    return f"these {noun}s" if are_all else f"some {noun}s"


class Named(NamedTuple):
    """In words, for the heading of a table."""

    test: str = ""
    covariance: str = ""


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

    def _title(self, test: FTest) -> str:
        return self.fit.coefficients.wald.title(test) if isinstance(test, WaldTest) else test.title

    def named(self, matrix: Array) -> Named:
        """The tests that these rows get."""
        found = self._findings(matrix)
        titles = dict.fromkeys(map(self._title, found.taken or [self.test]))
        return Named(" or ".join(titles), self.covariance(found))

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

    def heading(self, matrix: Array) -> dict[str, Any]:
        """What prints with a table of its t tests of these rows."""
        notes = self.row_notes(matrix)
        if not self.response.is_plain and (self.fit.has_data or self.auto):
            found = self._with_least(
                self._findings(matrix), matrix, self.estimates(matrix).pvalue()
            )
            notes = self.notes({_label(matrix, found): found}, of_rows=self.auto)
        notes += self.response.on_estimates()
        test, covariance = self.named(matrix)
        return {"method": f"t tests, {test}", "covariance": covariance, "notes": notes}

    def estimates(self, matrix: Array) -> Estimates:
        """Of L beta; NaN for what is not estimable."""
        return Estimates(*self._runner.rows(matrix))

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
