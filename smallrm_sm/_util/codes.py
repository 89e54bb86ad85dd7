"""Integer codes that put rows into groups."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .linalg import Array

_LARGE = 2**31  # the product of two smaller numbers cannot overflow


def determines(keys: Array, values: Array) -> bool:
    """Whether rows with the same key have the same value."""
    one = np.empty(keys.max() + 1, values.dtype)
    one[keys] = values
    return bool((one[keys] == values).all())


def _combined(keys: list[Array]) -> Array:
    """A whole number for each combination of the keys. Small codes are used as they are."""
    numbers, size = np.zeros(len(keys[0]), np.int64), 1
    for key in map(np.asarray, keys):
        small = key.dtype.kind == "i" and len(key) and key.min() >= 0 and key.max() < _LARGE
        codes = key if small else pd.factorize(key, use_na_sentinel=False)[0]
        if size >= _LARGE:
            numbers, size = pd.factorize(numbers)[0], len(numbers)
        count = int(codes.max(initial=0)) + 1
        numbers, size = numbers * count + codes, size * count
    return numbers


def joint_codes(keys: list[Array]) -> Array:
    """A code for each combination of the keys, in order of appearance."""
    return np.asarray(pd.factorize(_combined(keys))[0])


def tell_apart(keys: list[Array]) -> bool:
    """Whether no two rows agree in all the keys."""
    numbers = np.sort(_combined(keys))
    return bool((numbers[1:] != numbers[:-1]).all())


def one_row_each(codes: Array) -> Array:
    rows = np.zeros(codes.max() + 1, int)
    rows[codes] = np.arange(len(codes))
    return rows


def places_within(codes: Array, *keys: Array) -> Array:
    """Number the rows of each group from zero, in the order of the keys and then as they stand."""
    order, sizes = np.lexsort((*keys[::-1], codes)), np.bincount(codes)
    places = np.empty(len(codes), int)
    places[order] = np.arange(len(codes)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return places


def groups_by_size(codes: Array, *keys: Array) -> list[Array]:
    """For each size of group, the (groups, size) rows, in the order of ``places_within``."""
    order, sizes = np.lexsort((*keys[::-1], codes)), np.bincount(codes)
    starts = np.cumsum(sizes) - sizes
    return [order[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes)]


def random_pairs(codes: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Some rows, and for each a row of the same group, which may be itself."""
    order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
    first = rng.integers(len(codes), size=count)
    place = (np.cumsum(sizes) - sizes)[codes[first]] + rng.integers(sizes[codes[first]])
    return first, order[place]
