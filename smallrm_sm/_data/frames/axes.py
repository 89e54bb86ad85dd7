"""From the columns of ``time=`` to the times of a study. One column is one axis of several."""

from __future__ import annotations

import graphlib
import itertools
import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._util.linalg import Array
from ..._util.messages import unknown
from ...exceptions import DataError
from . import columns, typed_dates
from .levels import codes_of, keeps_its_order
from .times import Times, are_sparse, axes_of, is_numeric, order_times, with_axes


def _order_along(cells: Sequence[tuple[Hashable, ...]], j: int) -> list[Hashable] | None:
    """The order of one column in a list of combinations; None if they contradict each other."""
    series: dict[Hashable, list[Hashable]] = {}
    for cell in cells:
        series.setdefault(cell[:j] + cell[j + 1 :], []).append(cell[j])
    first_seen = list(dict.fromkeys(cell[j] for cell in cells))
    graph = graphlib.TopologicalSorter[Hashable](dict.fromkeys(first_seen, ()))
    for earlier, later in (pair for run in series.values() for pair in itertools.pairwise(run)):
        graph.add(later, earlier)
    try:
        graph.prepare()
    except graphlib.CycleError:
        return None
    order: list[Hashable] = []
    ready: list[Hashable] = []
    while graph.is_active():
        ready = sorted([*ready, *graph.get_ready()], key=first_seen.index)
        order.append(ready.pop(0))
        graph.done(order[-1])
    return order


def _orders(
    taken: list[pd.Series], time_order: Any
) -> tuple[list[Any], list[tuple[Hashable, ...]] | None]:
    """The order given for each column, and for their combinations; None where there is none."""
    names = [column.name for column in taken]
    if isinstance(time_order, Mapping):
        for name in time_order.keys() - set(names):
            raise DataError(unknown("column in time_order:", name, names))
        return [time_order.get(name) for name in names], None
    if time_order is None or len(taken) == 1:
        return [time_order] * len(taken), None
    listed = list(time_order) if pd.api.types.is_list_like(time_order) else []
    if listed and all(
        isinstance(cell, tuple | list) and len(cell) == len(taken) for cell in listed
    ):
        cells = [tuple(cell) for cell in listed]
        return [_order_along(cells, j) for j in range(len(taken))], cells
    covered = [bool(column.isin(listed).all()) for column in taken]
    if sum(covered) != 1:
        raise DataError(
            "With several columns of time, time_order must list their combinations as tuples, or "
            f"name the column that it orders, as in time_order={{{names[-1]!r}: [...]}}."
        )
    return [listed if covers else None for covers in covered], None


def times_of(
    given: list[pd.Series], taken: list[pd.Series], time_order: object
) -> tuple[Times, Array]:
    """The times, and each row's index among them.

    ``taken`` is some tidied rows of the columns, whose ``given`` form may hold an order.
    """
    orders, cells = _orders(taken, time_order)
    if cells is not None:  # an unlisted combination is the clearer complaint, so it comes first
        codes, labels = columns.combine(taken)
        times, codes = order_times(_as_column(codes, labels), cells, False)
    axes, places = {}, []
    for j, (column, tidied, order) in enumerate(zip(given, taken, orders, strict=True)):
        name = column.name if column.name not in axes else f"{column.name} {j + 1}"
        axes[name], place = order_times(tidied, order, keeps_its_order(column))
        places.append(place)
        if is_numeric(axes[name]) and isinstance(axes[name].labels[0], numbers.Real | str):
            typed_dates.check_times(name, axes[name].values)
    if len(axes) == 1:
        times, codes = axes[given[0].name], places[0]
    elif cells is None:  # the combinations have no order of their own
        codes, found = columns.combine([pd.Series(place) for place in places])
        labels = [
            tuple(a.labels[t] for a, t in zip(axes.values(), cell, strict=True)) for cell in found
        ]
        times = Times(
            tuple(labels), np.arange(len(labels)), np.full(len(labels), np.nan), len(labels) == 1
        )
    return with_axes(times, axes), codes


def _as_column(codes: Array, labels: list[Hashable]) -> pd.Series:
    levels = pd.Index(labels, dtype=object, tupleize_cols=False)
    return pd.Series(pd.Categorical.from_codes(codes, levels), name="time")


def _with_lost(times: Times, given: pd.Series, planned: pd.Series) -> tuple[Times, list[Hashable]]:
    try:
        every = order_times(planned, None, keeps_its_order(given))[0]
    except DataError:  # the rows without a response need not be tidy
        return times, []
    places = codes_of(pd.Series(times.labels, dtype=object), every.labels)
    lost = [every.labels[j] for j in range(places[0], places[-1]) if j not in places]
    if not lost or not every.ordered or places[0] < 0 or (np.diff(places) < 1).any():
        return times, []
    return replace(times, positions=places - places[0]), lost


def with_lost_visits(
    times: Times, given: list[pd.Series], planned: list[pd.Series], time_order: object, longest: int
) -> tuple[Times, dict[Hashable, list[Hashable]]]:
    """Count in the lags a visit that has rows but no response, and list those of each axis."""
    axes, lost = {}, {}
    orders = _orders(planned, time_order)[0] if isinstance(time_order, Mapping) else None
    for j, axis in enumerate(axes_of(times)):
        axes[axis.name] = axis.times
        listed = (time_order if orders is None else orders[j]) is not None
        if axis.times.ordered and not listed and not are_sparse(axis.times, longest):
            axes[axis.name], lost[axis.name] = _with_lost(axis.times, given[j], planned[j])
    whole = times if len(axes) > 1 else next(iter(axes.values()))
    return with_axes(whole, axes), {name: labels for name, labels in lost.items() if labels}
