"""The default test of results that no longer have their data, from the table of coefficients.

A coefficient keeps its own figures. Any other row gets the fewest df that a coefficient has.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._design.hypothesis import Contrast
from .._util.linalg import Array, inner
from .ftest import FTest, IntervalTest
from .outcome import Outcome, f_outcome
from .wald import Coefficients


@dataclass(frozen=True, eq=False)
class Table:
    each: Array  # (3, p) the coefficients, their standard errors and their df
    covariance: Array  # (p, p); NaN where a coefficient has no error
    title: str  # of the tests that gave them

    def of_rows(self, given: Coefficients, rows: Array) -> tuple[Array, Array, Array]:
        """For rows in the orthonormal basis: their estimates, covariance and df."""
        kept, scales = ~given.coordinates.aliased, given.coordinates.scales
        weights = np.linalg.solve(given.coordinates.to_params[kept].T, rows.T).T
        sizes = np.abs(weights) / scales[kept]
        used = sizes > 1e-9 * sizes.max(1, keepdims=True)
        coef, std_err, df = self.each[:, kept]
        covariance = weights @ np.nan_to_num(self.covariance[np.ix_(kept, kept)]) @ weights.T
        covariance[(used & np.isnan(std_err)).any(1)] = np.nan
        fewest = np.where(used.sum(1) == 1, df[used.argmax(1)], np.fmin.reduce(df))
        return weights @ coef, covariance, fewest


def _test(given: Coefficients, contrast: Contrast, table: Table) -> Outcome:
    """Box's approximation, since few subjects leave the covariance without an inverse."""
    rows, rhs = contrast.orthonormal
    estimate, covariance, df = table.of_rows(given, rows)
    variance = np.trace(covariance)
    d, statistic = (
        variance**2 / inner(covariance, covariance),
        ((estimate - rhs) ** 2).sum() / variance,
    )
    title = f"Test from the saved coefficients ({table.title})"
    return f_outcome([statistic], 1, d, d * df.min(), title, "It has no standard error.")


class _Summarised(IntervalTest):
    def each_row(self, analysis: Coefficients, rows: Array) -> Array:  # type: ignore[override]
        found = [
            self.fixed["table"].of_rows(analysis, part)
            for part in np.array_split(rows, len(rows) // 200 + 1)
        ]
        return np.hstack([[a, np.sqrt(b.diagonal()), c] for a, b, c in found])[:, None]


def summarised(test: FTest, table: Table) -> IntervalTest:
    return _Summarised.like(test, function=_test, fixed={"table": table})
