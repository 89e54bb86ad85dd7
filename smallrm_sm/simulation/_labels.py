"""A labelled covariance or effect, in the order of a design's groups and times."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from .._data.frames import labelled
from .._data.frames.times import numbers_of
from .._util.linalg import Array
from .._util.messages import listing
from ..exceptions import DataError
from ._arguments import Values


def _places(given: pd.Index, wanted: Sequence[object], role: str, are_times: bool = True) -> Array:
    """By label. A pilot study's times stand for numbered ones, if their order is certain."""
    if (found := labelled.places(given, wanted)) is not None:
        return found
    if len(given) != len(wanted):  # the shape will be refused
        return np.arange(len(given))
    labels, numbers = list(given), numbers_of(list(given))
    overlap = numbers is None and set(map(str, labels)) & set(map(str, wanted))
    # The ready-made designs only number their times, so the one doubt is of the labels' order.
    is_numbered = list(wanted) == list(range(1, len(wanted) + 1))
    in_doubt = (
        labels == sorted(labels, key=str) if numbers is None else (np.diff(numbers) < 0).any()
    )
    if overlap or in_doubt or not is_numbered or not are_times:
        raise DataError(
            f"{role} is labelled {listing(labels)}, and the design has {listing(wanted)}. Relabel "
            "it, or give its values alone, in that order."
        )
    return np.arange(len(given))


def vector(given: Values, wanted: Sequence[object], role: str, are_times: bool = True) -> Values:
    if isinstance(given, Mapping):
        given = pd.Series(given)
    if not isinstance(given, pd.Series):
        return given
    return given.to_numpy()[_places(given.index, wanted, role, are_times)]


def of_groups(sizes: Values, dropouts: Values) -> tuple[Values, Values]:
    """In the order of groups 1, 2, ..., or in that of the sizes, if they have other labels."""
    if not isinstance(sizes, pd.Series) or labelled.is_unlabelled(sizes.index):
        if isinstance(dropouts, pd.Series):
            dropouts = vector(dropouts, range(1, len(dropouts) + 1), "dropouts_per_group", False)
        return sizes, dropouts
    if (order := labelled.places(sizes.index, range(1, len(sizes) + 1))) is not None:
        sizes = sizes.take(order)
    return sizes, labelled.in_order(dropouts, list(sizes.index), "dropouts_per_group")


def table(
    given: pd.DataFrame,
    rows: Sequence[object],
    times: Sequence[object],
    role: str,
    rows_are_times: bool,
) -> Array:
    down = _places(given.index, rows, role, rows_are_times)
    return given.to_numpy()[np.ix_(down, _places(given.columns, times, role))]


def _matrix(given: Values, times: Sequence[object]) -> Values:
    if not isinstance(given, pd.DataFrame):
        return given
    if (
        len(given) == len(times)
        and set(given.index) == set(given.columns)
        and given.index.is_unique
    ):
        given = given.reindex(columns=given.index)
        order = _places(given.index, times, "sigma")
        return given.to_numpy()[np.ix_(order, order)]
    if len(given) > len(times) and len(given) % len(times) == 0:  # one below another
        parts = range(0, len(given), len(times))
        return [
            _matrix(given.iloc[j : j + len(times)].reset_index(drop=True), times) for j in parts
        ]
    return table(given, times, times, "sigma", rows_are_times=True)


def matrices(sigma: Values, times: Sequence[object], groups: Sequence[object]) -> Values:
    """One matrix over the times, or a list with one for each group."""
    if isinstance(sigma, pd.DataFrame) and sigma.index.nlevels > sigma.columns.nlevels:
        names = sigma.index.get_level_values(0).unique()
        sigma = {
            name: sigma[sigma.index.get_level_values(0) == name].droplevel(0) for name in names
        }
        sigma = next(iter(sigma.values())) if len(sigma) == 1 else sigma
    if isinstance(sigma, Mapping):
        keys, values = pd.Index(list(sigma), tupleize_cols=False), list(sigma.values())
        sigma = [values[j] for j in _places(keys, groups, "sigma", are_times=False)]
    if isinstance(sigma, list | tuple):
        return [_matrix(part, times) for part in sigma]
    return _matrix(sigma, times)
