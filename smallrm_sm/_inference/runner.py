"""The one way in which a test is run: on a fit, on many outcomes, or on simulated replicates."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar, cast

import numpy as np

from .._data.formula.terms import Terms
from .._design import covered
from .._design import hypothesis as hypotheses
from .._design.hypothesis import Contrast, Hypothesis
from .._design.study import Coordinates
from .._util.linalg import Array
from .analysis import Analysis
from .ftest import FTest, IntervalTest
from .outcome import Estimates, Outcome, kept_to
from .strata import Strata, check_error_term
from .wald import Coefficients

_Test = TypeVar("_Test", bound=FTest, covariant=True)


@dataclass(frozen=True, eq=False)
class Runner(Generic[_Test]):
    test: _Test
    #: A Wald test needs only the coefficients, which outlive the data.
    given: Analysis | Coefficients

    @property
    def analysis(self) -> Analysis:
        return cast(Analysis, self.given)

    @property
    def coordinates(self) -> Coordinates:
        given = self.given
        return (given.study if isinstance(given, Analysis) else given).coordinates

    def contrast(
        self, hypothesis: Hypothesis, terms: Terms, occasions: Collection[Hashable]
    ) -> Contrast:
        """The rows to test, unless the design has no error for them.

        ``occasions`` names the columns of time, whose levels a group may lack.
        """
        hypothesis, notes = covered.restricted(hypothesis, terms, self.coordinates, occasions)
        given, contrast = self.given, hypotheses.resolve(hypothesis, self.coordinates, terms)
        contrast = replace(contrast, notes=(*notes, *contrast.notes))
        if terms.inner:
            strata = (
                Strata.of(given.study, "id") if isinstance(given, Analysis) else given.wald.strata
            )
            check_error_term(contrast, terms, strata)
        return contrast

    def _require(self) -> None:
        if isinstance(self.given, Analysis):
            self.test.require(self.given.study)

    def outcome(self, contrast: Contrast) -> Outcome:
        """A replicate that cannot be tested shows as NaN, and carries its reason."""
        self._require()
        with np.errstate(all="ignore"):
            found = self.test.function(self.given, contrast, **self.test.fixed, **self.test.options)
        if not isinstance(self.given, Analysis):
            return found
        least = self.test.least_pvalue(self.given.study, contrast.rows)
        return kept_to(found, least, self.test.keeps_to_allocations)

    def in_basis(self, matrix: Array) -> tuple[Array, Array]:
        """Which rows about the coefficients are estimable, and those in the orthonormal basis."""
        known = np.isfinite(matrix).all(1) & self.coordinates.estimable(matrix)
        return known, matrix[known] @ self.coordinates.to_params

    def estimates(self: Runner[IntervalTest], matrix: Array) -> Estimates:
        """The first replicate's; NaN for what is not estimable."""
        self._require()
        known, rows = self.in_basis(matrix)
        with np.errstate(all="ignore"):
            return self.test.estimates(self.analysis, rows).placed(known)
