"""The one owner of the order of a factor's levels.

The first of these decides: ``levels=`` in the formula; the order of the times; a categorical's
own order; the one number in which labels differ; sorting.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._util.linalg import Array
from .columns import holds_plain_numbers
from .numbered import numbers_in
from .spelling import identity


def sort_by_number(labels: Sequence[Hashable]) -> list[Hashable] | None:
    keys = numbers_in(labels)
    return None if keys is None else [labels[i] for i in np.argsort(keys)]


def keeps_its_order(column: object) -> bool:
    """Whether a column is a categorical whose order someone chose."""
    dtype = getattr(column, "dtype", None)
    if not isinstance(dtype, pd.CategoricalDtype):
        return False
    categories = list(dtype.categories)
    try:
        return bool(dtype.ordered) or categories != sorted(categories)
    except TypeError:
        return True


def _factorize(values: object) -> tuple[Array, list[Any]]:
    if holds_plain_numbers(values):
        codes, found = pd.factorize(np.asarray(getattr(values, "values", values)))
        return codes, found.tolist()
    stored = getattr(values, "array", values)
    if isinstance(stored, pd.Categorical):
        return stored.codes, stored.categories.tolist()
    if isinstance(stored, pd.arrays.NumpyExtensionArray):
        stored = np.asarray(stored)  # pandas 2 factorizes its own wrapper with a warning
    codes, found = pd.factorize(stored if hasattr(stored, "dtype") else pd.Series(stored))
    return codes, pd.Index(found, tupleize_cols=False).tolist()


def in_order(values: object) -> list[Hashable]:
    """The levels of a column, or of a computed factor."""
    levels = _factorize(values)[1]
    if keeps_its_order(values):
        return levels
    if all(isinstance(level, bool) for level in levels):
        return [False, True]
    try:
        return sort_by_number(levels) or sorted(levels)
    except TypeError:
        return sorted(levels, key=str)


def codes_of(values: object, levels: Sequence[Hashable]) -> Array:
    """Each value's place among the levels, in any of its spellings; -1 if it has none."""
    codes, found = _factorize(values)
    places = {level: j for j, level in enumerate(levels)}
    if not all(level in places for level in found):
        loose = {identity(level): j for level, j in places.items()}
        places = {level: loose.get(identity(level), -1) for level in found} | places
    return np.array([*(places[level] for level in found), -1])[codes]
