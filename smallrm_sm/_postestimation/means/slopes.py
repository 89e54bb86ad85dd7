"""Rows of the design for the slopes of marginal means."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._data.formula.syntax import expression
from ..._notes import Caution
from ..._util.codes import determines
from ..._util.linalg import Array
from ...exceptions import HypothesisError
from .grid import Grid

#: The share of the variable's range over which a difference is taken.
_STEP = 2e-4


def check(grid: Grid, name: str) -> None:
    formula = grid.formula
    uses = [factor for factor in formula.terms.factors.values() if name in factor.variables]
    if any(factor.levels for factor in uses) or not pd.api.types.is_numeric_dtype(
        formula.frame[name]
    ):
        raise HypothesisError(
            f"{name!r} is a factor in this model, so it has no slope. Fit it as a number, without "
            f'C(), or take contrast("poly", spacing="values") of its means.'
        )


def rows(grid: Grid, name: str, weights: str) -> Array:
    """Central differences, moved inwards at the ends of the data, where a spline stops."""
    observed, places = grid.formula.frame[name].to_numpy(float), np.array(grid.values[name], float)
    low, high = observed.min(), observed.max()
    step = _STEP * (high - low) or _STEP
    starts = places - step / 2
    starts = np.where((low <= places) & (places <= high), starts.clip(low, high - step), starts)
    ends = np.where(starts == high - step, high, starts + step)
    before, after = (grid.moved(name, list(values)).rows(weights) for values in (starts, ends))
    return (after - before) / step


def _functions_of(grid: Grid, name: str) -> list[str]:
    """The columns that were computed from the variable beforehand, and do not move with it."""
    formula = grid.formula
    codes = formula.codes(name)[0]
    # Where few rows share a value, or each subject has one, any column may seem to follow it.
    if 2 * (codes.max() + 1) > len(codes) or determines(grid.inputs.study.subject, codes):
        return []
    others = [other for other in formula.terms.variables() if other != name]
    return [other for other in others if determines(codes, formula.codes(other)[0])]


def notes(grid: Grid, name: str) -> list[str]:
    terms = grid.formula.terms
    beside = {v for t in terms.terms if name in terms.variables(t) for v in terms.variables(t)}
    uses = [code for code, factor in terms.factors.items() if name in factor.variables]
    if all(expression(code).column == name for code in uses):  # a line has one slope everywhere
        beside.discard(name)
    cautions = [
        Caution.SLOPE_HOLDS_A_FUNCTION(other=other, variable=name)
        for other in _functions_of(grid, name)
    ]
    return [*grid.notes(set(terms.variables()) - beside), *cautions]
