"""A test that gives single rows their standard errors and df, bound to one fit."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._inference import registry
from .._inference.ftest import FTest, IntervalTest
from .._inference.wald import WaldTest
from .._notes import Caution, Note
from .._util.linalg import Array
from .fit import Fit
from .hypothesis_tests import Tester

#: Estimates of variance that are correlated this closely count as one.
_SHARED = 0.99


class RowTester(Tester):
    """Its matrices are about the coefficients. ``test`` is None for the fit's own ddf."""

    test: IntervalTest

    def __init__(self, fit: Fit, test: str | FTest | None) -> None:
        if test is not None and not isinstance(test, FTest):
            registry.check_name(test, IntervalTest)
        super().__init__(fit, test or fit.record.wald)
        self.by_default, self._runner = test is None, fit.runner(self.test)

    @property
    def title(self) -> str:
        test = self.test
        return self.fit.coefficients.wald.title(test) if isinstance(test, WaldTest) else test.title

    def row_notes(self, matrix: Array | None = None) -> list[Note]:
        """``matrix`` holds the rows that are shown, if they are known."""
        shown = np.zeros((0, len(self.fit.params))) if matrix is None else matrix
        rows = self._runner.in_basis(shown)[1]
        findings = self.test.findings_of_rows(self._runner.analysis, rows)
        findings = findings if matrix is None else self.with_spread(findings, rows)
        return self.notes({"some rows": findings})

    def heading(self) -> dict[str, Any]:
        """What prints with a table of its t tests."""
        notes = self.row_notes()
        if self.facts.ranked:
            notes.append(Caution.NO_INTERVALS_OF_RANKS())
        return {"method": f"t tests, {self.title}", "covariance": self.covariance, "notes": notes}

    def rows(self, matrix: Array) -> Array:
        """(3, l) estimates, standard errors and df of L beta; NaN for what is not estimable."""
        return self._runner.rows(matrix)

    def rows_covariance(self, matrix: Array) -> Array:
        return self.test.covariance_of(
            self._runner.analysis, matrix @ self.fit.coordinates.to_params
        )

    def share_one_variance(self, matrix: Array) -> bool:
        """Whether the rows' standard errors are all multiples of one estimate."""
        rows = matrix @ self.fit.coordinates.to_params
        return bool((self.test.variance_correlations(self.fit.analysis, rows) >= _SHARED).all())
