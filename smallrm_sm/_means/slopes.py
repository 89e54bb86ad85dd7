"""Rows of the design for the slopes of marginal means."""

from __future__ import annotations

import contextlib
import math

import numpy as np
import pandas as pd

from .._data.formula.syntax import expression
from .._util.codes import determines
from .._util.linalg import Array
from ..exceptions import DataError, HypothesisError
from .grid import Grid

#: The share of the variable's range over which the first difference is taken.
_STEP = 2e-4
_SHRINK, _MOST_STEPS, _TOLERANCE = 8, 24, 1e-7
_DOUBT_OF_ZERO = 1e-3


def check(grid: Grid, name: str) -> None:
    formula = grid.formula
    uses = [factor for factor in formula.terms.factors.values() if name in factor.variables]
    if any(factor.levels for factor in uses) or not pd.api.types.is_numeric_dtype(
        formula.frame[name]
    ):
        raise HypothesisError(
            f"{name!r} is a factor in this model, so it has no slope. Fit it as a number, without "
            f'C(), or take contrast("poly") of its means.'
        )
    if held := _functions_of(grid, name):
        raise HypothesisError(
            f"{held[0]!r} is a function of {name!r}, and a slope would hold it still. Write that "
            f"function in the formula, as in I({name}**2), or choose its value in at=."
        )


def _difference(grid: Grid, name: str, weights: str, step: float) -> tuple[Array, Array]:
    """Central differences, and their rounding errors.

    They move inwards at the ends of the data, where a spline stops.
    """
    observed, places = grid.formula.frame[name].to_numpy(float), np.array(grid.values[name], float)
    low, high = observed.min(), observed.max()
    starts = places - step / 2
    starts = np.where((low <= places) & (places <= high), starts.clip(low, high - step), starts)
    ends = np.where(starts == high - step, high, starts + step)
    before, after = (grid.moved(name, list(values)).rows(weights) for values in (starts, ends))
    rounding = 4 * np.finfo(float).eps * np.abs(before) * (after != before) / step
    return (after - before) / step, rounding


def rows(grid: Grid, name: str, weights: str) -> Array:
    """Derivatives. Each row's step shrinks until that no longer changes the answer.

    No one step suits a curve such as the logarithm of doses that span many powers of ten.
    """
    span = float(np.ptp(grid.formula.frame[name].to_numpy(float))) or 1.0
    ranges = np.ptp(grid.inputs.study.exog, axis=0)
    scales, first = np.where(ranges > 0, ranges, 1), 2.0 ** round(math.log2(_STEP * span))
    found, best, least = [], None, np.inf
    for step in (first / _SHRINK**j for j in range(_MOST_STEPS)):  # powers of 2 add exactly
        with contextlib.suppress(DataError), np.errstate(all="ignore"):  # outside a curve's domain
            found.append(_difference(grid, name, weights, step))
        if len(found) < 2:
            continue
        (coarse, rounding), (fine, _) = found[-2:]
        with np.errstate(all="ignore"):
            errors = ((np.abs(coarse - fine) + rounding) / scales).max(1)
            error = errors / np.abs(coarse / scales).max(1)
        # No change at all is a flat stretch of the curve, unless the step was lost in rounding.
        error[~coarse.any(1)] = _DOUBT_OF_ZERO
        error = np.nan_to_num(error, nan=np.inf, posinf=np.inf)
        best = coarse if best is None else np.where((error < least)[:, None], coarse, best)
        least = np.minimum(least, error)
        if (least < _TOLERANCE).all():
            break
    return _difference(grid, name, weights, first)[0] if best is None else best


def _functions_of(grid: Grid, name: str) -> list[str]:
    """The columns that were computed from the variable beforehand, and do not move with it."""
    formula = grid.formula
    codes = formula.codes(name)[0]
    # Where few rows share a value, or each subject has one, any column may seem to follow it.
    if 2 * (codes.max() + 1) > len(codes) or determines(grid.inputs.study.subject, codes):
        return []
    others = [other for other in formula.terms.variables() if other != name]
    # A factor, or a column of two values, moves in steps, and is flat between them.
    return [
        other
        for other in others
        if other not in grid.chosen and not formula.is_factor(other)
        if len(formula.levels(other)) > 2 and determines(codes, formula.codes(other)[0])
    ]


def notes(grid: Grid, name: str) -> list[str]:
    terms = grid.formula.terms
    beside = {v for t in terms.terms if name in terms.variables(t) for v in terms.variables(t)}
    uses = [code for code, factor in terms.factors.items() if name in factor.variables]
    if all(expression(code).column == name for code in uses):  # a line has one slope everywhere
        beside.discard(name)
    return grid.notes(set(terms.variables()) - beside)
