"""Mid-ranks, in which values are tied if only rounding parts them."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import stats

from .._util.linalg import Array

#: Values that agree so closely are tied, as are 20.3 - 20.1 and 0.2.
_TIED = 1e-11
#: A difference of decimals is off by at most so many of its last binary digits, or grains. A grain
#: coarser than the second figure is a step of the data themselves, such as a count or a half.
_MOST_GRAINS, _COARSEST_GRAIN = 32, 2.0**-9
#: How many times as far apart as any rounding error the true steps must be.
_CLEAR, _CLEAR_OF_ZERO = 100, 1e8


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
