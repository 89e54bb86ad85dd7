"""The default test of results that no longer have their data, from the table of coefficients.

A coefficient keeps its own figures. Any other row gets an error and df that were on the safe side
for a sample of the means and their differences. Several rows at once have no test.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._design.hypothesis import Contrast
from .._design.study import Coordinates
from .._util.linalg import Array
from ..exceptions import DataError
from .ftest import FTest, IntervalTest
from .outcome import Outcome, f_outcome, kept_to
from .wald import Coefficients

_NEEDS_DATA = (
    "The default test of {what} needs the data, which were removed. Save the results with their "
    "data, or fit the model again."
)


@dataclass(frozen=True, eq=False)
class Table:
    each: Array  # (3, p) the coefficients, their standard errors and their df
    covariance: Array  # (p, p); NaN where a coefficient has no error
    title: str  # of the tests that gave them
    least: Array  # (p,) the least p-value of each that the response allows
    widening: float = 1.0  # of the error of a row that is no coefficient
    fewest_df: float = np.inf  # and its df

    @classmethod
    def unknown(cls, params: Array) -> Table:
        nothing = np.full((len(params), len(params)), np.nan)
        return cls(np.array([params, *nothing[[0, 0]]]), nothing, "no", np.zeros(len(params)))

    def covering(self, coordinates: Coordinates, rows: Array, figures: Array) -> Table:
        """No narrower than the (3, l) figures that these rows have with the data."""
        ratio = figures[1] / self.of_rows(coordinates, rows)[1]
        widening = self.widening * float(np.fmax.reduce(ratio, initial=1.0))
        fewest = float(np.fmin.reduce(np.r_[self.fewest_df, self.each[2], figures[2]]))
        return replace(self, widening=widening, fewest_df=fewest)

    def of_rows(self, coordinates: Coordinates, rows: Array) -> Array:
        """(3, l) estimates, errors and df of rows in the orthonormal basis."""
        weights, used = _as_coefficients(coordinates, rows)
        coef, std_err, df = self.each
        variance = (weights @ np.nan_to_num(self.covariance) * weights).sum(1)
        variance[(used & np.isnan(std_err)).any(1)] = np.nan
        alone = used.sum(1) == 1
        return np.array(
            [
                weights @ np.nan_to_num(coef),
                np.sqrt(variance) * np.where(alone, 1, self.widening),
                np.where(alone, df[used.argmax(1)], self.fewest_df),
            ]
        )

    def least_of(self, coordinates: Coordinates, rows: Array) -> Array:
        used = _as_coefficients(coordinates, rows)[1]
        if self.least.any() and (used.sum(1) > 1).any():
            raise DataError(
                _NEEDS_DATA.format(what="this response, beyond coefficients and terms,")
            )
        return np.asarray(self.least[used.argmax(1)])


def _as_coefficients(coordinates: Coordinates, rows: Array) -> tuple[Array, Array]:
    """(l, p) each row's weights on the coefficients, and which of those are not zero."""
    kept, weights = ~coordinates.aliased, np.zeros((len(rows), len(coordinates.aliased)))
    weights[:, kept] = np.linalg.solve(coordinates.to_params[kept].T, rows.T).T
    sizes = np.abs(weights) / np.where(kept, coordinates.scales, 1)
    return weights, sizes > 1e-9 * sizes.max(1, keepdims=True)


def _test(given: Coefficients, contrast: Contrast, table: Table) -> Outcome:
    if contrast.size > 1:
        raise DataError(_NEEDS_DATA.format(what="several rows that are not one term"))
    rows, rhs = contrast.orthonormal
    estimate, std_err, df = table.of_rows(given.coordinates, rows)
    title = f"Test from the saved coefficients ({table.title})"
    found = f_outcome(((estimate - rhs) / std_err) ** 2, 1, 1, df, title, "It has no error.")
    return kept_to(found, table.least_of(given.coordinates, rows)[0], raised=True)


class _Summarised(IntervalTest):
    def each_row(self, analysis: Coefficients, rows: Array) -> Array:  # type: ignore[override]
        return np.asarray(self.fixed["table"].of_rows(analysis.coordinates, rows)[:, None])


def summarised(test: FTest, table: Table) -> IntervalTest:
    return _Summarised.like(test, function=_test, fixed={"table": table})
