"""The tests that give single rows their standard errors and df, and so their intervals."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._advice import on_tests
from .._advice.recommendation import CONDITIONAL
from .._inference import conditional, cr2, wald
from .._inference.registry import CR2
from .._notes import Caution, Note
from .._util.linalg import Array
from .._util.messages import check_option
from .fit import Fit
from .hypothesis_tests import Tester

_MOST_ROWS = 200
#: Estimates of variance that are correlated this closely count as one.
_SHARED = 0.99


class RowTester(Tester):
    """Its matrices are about the coefficients. ``name`` is None for the fit's own ddf."""

    def __init__(self, fit: Fit, name: str | None) -> None:
        if name is not None:
            check_option("test", name, ["auto", CONDITIONAL, CR2, *wald.TITLES])
        super().__init__(fit, name or fit.record.ddf)
        self.by_default, self.is_wald = name is None, self.name in wald.TITLES
        self._guarded = self.auto and fit.record.facts.fallback is not None

    @property
    def title(self) -> str:
        if self.is_wald:
            return self.fit.coefficients.wald.title(self.name)
        return on_tests.title(self.name)

    def _in_basis(self, matrix: Array) -> tuple[Array, Array]:
        """The places of the estimable rows, and those rows in the orthonormal basis."""
        known = np.flatnonzero(self.fit.coordinates.estimable(matrix))
        return known, matrix[known] @ self.fit.coordinates.to_params

    def _without_sandwich(self, rows: Array) -> Array:
        """Which rows take the Wald test, because they have no CR2 error."""
        if not self._guarded:
            return np.zeros(len(rows), bool)
        return cr2.undetermined(self.fit.analysis, rows)

    def row_notes(self, matrix: Array | None = None) -> list[Note]:
        """``matrix`` holds the rows that are shown, if they are known."""
        findings = self.fit.coefficients.wald.findings(self.name) if self.is_wald else {}
        if self.name == CR2:
            findings |= cr2.findings(self.fit.analysis, self._guarded)
        if matrix is not None:
            rows = self._in_basis(matrix)[1]
            findings |= self.effect_of_spread(rows)
            if self._without_sandwich(rows).any():
                findings["fell_back"] = 1.0
            if self.name == CONDITIONAL:
                findings |= conditional.findings_of_rows(self.fit.analysis, rows)
        return self.notes({"some rows": findings})

    def heading(self) -> dict[str, Any]:
        """What prints with a table of its t tests."""
        notes = self.row_notes()
        if self.fit.record.facts.ranked:
            notes.append(Caution.NO_INTERVALS_OF_RANKS())
        return {"method": f"t tests, {self.title}", "covariance": self.covariance, "notes": notes}

    def rows(self, matrix: Array) -> tuple[Array, Array, Array]:
        """Estimates, standard errors and df of L beta; NaN for what is not estimable."""
        fit = self.fit
        if self.is_wald:
            return fit.coefficients.rows(matrix, self.name)
        out, (known, rows) = np.full((3, len(matrix)), np.nan), self._in_basis(matrix)
        with np.errstate(all="ignore"):
            if self.name == CR2:
                out[:, known] = cr2.each_row(fit.analysis, rows, self._guarded)
            else:
                for part in np.array_split(np.arange(len(known)), len(known) // _MOST_ROWS + 1):
                    out[:, known[part]] = np.array(conditional.each_row(fit.analysis, rows[part]))[
                        :, 0
                    ]
        if len(others := known[self._without_sandwich(rows)]):
            out[:, others] = fit.coefficients.rows(matrix[others], fit.record.facts.fallback)
        return out[0], out[1], out[2]

    def rows_covariance(self, matrix: Array) -> Array:
        if self.is_wald:
            return self.fit.coefficients.covariance(matrix, self.name)
        analysis, rows = self.fit.analysis, matrix @ self.fit.coordinates.to_params
        if self.name == CR2:
            return cr2.covariance(analysis, rows, self._guarded)
        return conditional.covariance(analysis, rows)

    def share_one_variance(self, matrix: Array) -> bool:
        """Whether the rows' standard errors are all multiples of one estimate."""
        fit, rows = self.fit, matrix @ self.fit.coordinates.to_params
        if self.name == CR2:
            return False
        if self.name == CONDITIONAL or fit.analysis.estimate.kind == "sample":
            found = conditional.variance_correlations(fit.analysis, rows)
        else:
            found = fit.coefficients.wald.variance_correlations(rows)
        return bool((found >= _SHARED).all())
