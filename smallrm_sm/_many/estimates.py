"""The estimate of a term of one df, and its standard error, as each test has them."""

from __future__ import annotations

import numpy as np

from .._advice.recommendation import CONDITIONAL
from .._data.formula.terms import Term
from .._inference import conditional, cr2, wald
from .._inference.analysis import Analysis
from .._inference.outcome import Outcome
from .._inference.registry import CR2, Method
from .._util.linalg import Array


def _of_wald(analysis: Analysis, row: Array, ddf: str) -> Array:
    tests = wald.Wald.of(analysis)
    return np.hstack([tests.coef @ row.T, tests.each_row(row, ddf)[0]])


def _of_cr2(analysis: Analysis, row: Array, fallback: str | None) -> Array:
    """The sandwich's errors are for one replicate at a time."""
    guarded, found = fallback is not None, []
    for j in np.arange(len(analysis.ols.resid))[:, None]:
        one = analysis.take(j)
        if fallback and cr2.undetermined(one, row).any():
            found.append(_of_wald(one, row, fallback)[0])
        else:
            found.append(np.hstack(cr2.each_row(one, row, guarded)[:2]))
    return np.array(found)


def of_term(analysis: Analysis, term: Term, method: Method, outcome: Outcome) -> Array:
    """(B, 2): a slope, or the second level minus the first.

    It is NaN where empty cells have reduced a larger term to one df.
    """
    study = analysis.study
    matrix = study.terms.type_3(term, base=0)
    if len(matrix) != 1 or not study.coordinates.estimable(matrix).all():
        return np.full((len(outcome.pvalue), 2), np.nan)
    row = matrix @ study.coordinates.to_params
    if method.name == CONDITIONAL:
        found = np.hstack(conditional.each_row(analysis, row)[:2])
    elif method.name in wald.TITLES:
        found = _of_wald(analysis, row, method.name)
    elif method.name == CR2:
        found = _of_cr2(analysis, row, method.fixed["fallback"])
    else:  # the other tests are of the least-squares estimate, and their F is its t squared
        estimate = analysis.ols.coef @ row[0]
        found = np.column_stack([estimate, np.abs(estimate) / np.sqrt(outcome.statistic)])
    if study.ranked or method.resamples:
        found[:, 1] = np.nan
    return found
