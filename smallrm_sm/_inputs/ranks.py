"""``rank(y)`` as the response, and the models that ranks allow."""

from __future__ import annotations

import ast

import numpy as np
import pandas as pd
import patsy
from scipy import stats

from .._data.formula.syntax import Expression, expression, tree_of
from .._design.study import Study
from .._util.linalg import Array
from .._util.messages import listing
from ..exceptions import DataError

#: Values that agree so closely are tied, as are 20.3 - 20.1 and 0.2.
_TIED = 1e-11
#: A difference of decimals is off by at most so many of its last binary digits, or grains. A grain
#: coarser than the second figure is a step of the data themselves, such as a count or a half.
_MOST_GRAINS, _COARSEST_GRAIN = 32, 2.0**-9
#: How many times as far apart as any rounding error the true steps must be.
_CLEAR, _CLEAR_OF_ZERO = 100, 1e8


def argument(response: Expression, env: patsy.EvalEnvironment) -> Expression | None:
    """What is ranked. None for any other response, or if the caller has a ``rank`` function."""
    match tree_of(response.code):
        case ast.Call(func=ast.Name(id="rank"), args=[inner], keywords=[]):
            if not callable(env.namespace.get("rank")):
                return expression(ast.unparse(inner))
    return None


def name_of_values(response: str) -> str:
    """The "y" of "rank(y)"."""
    return response.partition("(")[2][:-1]


def _grains(values: Array) -> Array:
    """The value of each number's last binary digit that is not zero; infinite for zero."""
    fraction, exponent = np.frexp(np.nan_to_num(values))
    digits = np.ldexp(np.abs(fraction), 53).astype(np.int64)
    return np.where(digits > 0, np.ldexp((digits & -digits).astype(float), exponent - 53), np.inf)


def _left_by_subtraction(ascending: Array, gaps: Array) -> Array:
    """Which gaps are the rounding of larger numbers that were subtracted, in any precision.

    Such a gap is a few grains wide, and far narrower than every true step.
    """
    grains = _grains(ascending)
    grains = np.minimum(grains[..., 1:], grains[..., :-1])
    narrow = (gaps <= _MOST_GRAINS * grains) & (grains <= _COARSEST_GRAIN)
    step = np.where(narrow | (gaps == 0), np.inf, gaps).min(-1, keepdims=True, initial=np.inf)
    return np.asarray(narrow & (_CLEAR * gaps < step) & np.isfinite(step))


def _range(values: Array, chosen: Array) -> tuple[Array, Array]:
    """The least and the greatest of the chosen values along the last axis."""
    low = values.min(-1, keepdims=True, initial=np.inf, where=chosen)
    return low, values.max(-1, keepdims=True, initial=-np.inf, where=chosen)


def _with_exact_zeros(values: Array) -> Array:
    """Values that straddle zero, and are vanishingly small beside all the others, become zero."""
    sizes = np.abs(values)
    tiny = sizes < _TIED
    if not (tiny & (sizes > 0)).any():
        return values
    low, high = _range(values, tiny)
    first, last = _range(values, ~tiny)
    least = _range(sizes, ~tiny)[0]
    # One value far above the others may only stand for "past the limit".
    clear = (_CLEAR_OF_ZERO * (high - low) < least) & (first < last)
    return np.where(tiny & clear & (low <= 0) & (high >= 0), 0.0, values)


def relative(values: Array) -> Array:
    """(mid-rank - 1/2) / N along the last axis. Their means are Brunner's relative effects."""
    order = np.argsort(values, axis=-1)
    ascending = _with_exact_zeros(np.take_along_axis(values, order, -1))
    gaps = np.diff(ascending)
    gaps = np.where(gaps > _TIED * np.abs(ascending[..., 1:]), gaps, 0)
    rises = np.ones(values.shape, bool)
    rises[..., 1:] = (gaps > 0) & ~_left_by_subtraction(ascending, gaps)
    steps = np.empty(values.shape)
    np.put_along_axis(steps, order, rises.cumsum(-1), -1)
    return (stats.rankdata(steps, axis=-1) - 0.5) / values.shape[-1]


def in_decimals(values: pd.Series) -> pd.Series:
    """Single-precision numbers become the decimals that they stand for, such as 20.3.

    Widened as they are, their errors in the eighth digit would break the ties of a difference.
    """
    if str(values.dtype) not in ("float32", "Float32", "float[pyarrow]"):
        return values
    single = values.to_numpy(np.float32, na_value=np.nan)
    decimals = np.char.mod("%.6g", single).astype(float)
    if not np.array_equal(decimals.astype(np.float32), single, equal_nan=True):
        return values  # they were computed, and their last binary digits show the rounding
    return pd.Series(decimals, values.index, name=values.name)


def check_order(column: pd.Series) -> None:
    """Numbers are ranked, so a categorical must not declare some other order."""
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        levels = column.dtype.categories
        if not (pd.api.types.is_numeric_dtype(levels) and levels.is_monotonic_increasing):
            raise DataError(
                f"{column.name!r} is a categorical in the order {listing(levels)}, and rank() "
                "takes numbers that rise. Number its levels first, with "
                "column.cat.codes.where(column.notna())."
            )


def check_model(study: Study) -> None:
    """Ranks keep the hypothesis of equal distributions, but not a straight line or a weight."""
    if slopes := [code for code, factor in study.terms.factors.items() if factor.levels is None]:
        raise DataError(
            f"Ranks take factors only, and {listing(slopes)} enters as a number. A straight line "
            "in the values is none in their ranks, so its test could give false positives. Write "
            "C() around a time or a group code, and leave out a covariate."
        )
    if study.weights is not None:
        raise DataError(
            "Ranks take no weights: a weight says nothing of a rank's variance. Leave out weights=."
        )
    if study.crossed:
        raise DataError(
            "Ranks need independent subjects, and crossed random terms leave none. "
            "Analyse the values themselves."
        )
