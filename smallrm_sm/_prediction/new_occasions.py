"""New rows, as a fitted covariance needs to see them."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .._covariance.description import CovarianceModel
from .._data.formula.new_rows import new_rows
from .._data.frames import columns
from .._data.frames.levels import codes_of
from .._data.frames.times import Times, extended
from .._design.groupings import Columns
from .._util.linalg import Array


def keys_of(table: pd.DataFrame, names: Sequence[Hashable]) -> pd.Series:
    """Each row's label in one column, or its tuple of labels in several."""
    parts = [columns.tidy(columns.fetch(table, name)).astype(object) for name in names]
    if len(parts) == 1:
        return parts[0]
    return pd.Series(np.fromiter(zip(*parts, strict=True), object, len(table)))


def _any_type(label: Hashable) -> Hashable:
    """A label as a file of another type might give it: 7, 7.0 and "7" agree, and so do dates."""
    if isinstance(label, tuple):
        return tuple(map(_any_type, label))
    text = str(label).strip().removesuffix(" 00:00:00")
    return re.sub(r"^0*(\d+)(\.0*)?$", r"\1", text)


def _codes(keys: pd.Series, labels: Sequence[Hashable]) -> Array:
    """Each key's place among the labels, or -1."""
    codes = codes_of(keys, labels)
    if (codes < 0).any() and len(set(loose := list(map(_any_type, labels)))) == len(labels):
        codes = np.where(codes < 0, codes_of(keys.map(_any_type), loose), codes)
    return codes


def places(table: pd.DataFrame, names: Sequence[Hashable], labels: Sequence[Hashable]) -> Array:
    """Each row's place among the labels; -1 if it has none, or the columns are absent."""
    if not names:
        return np.zeros(len(table), int)
    if any(name not in table for name in names):
        return np.full(len(table), -1)
    return _codes(keys_of(table, names), labels)


def or_new(table: pd.DataFrame, names: Sequence[Hashable], labels: Sequence[Hashable]) -> Array:
    """Each row's place among the labels, with further codes for those that were not fitted."""
    keys = keys_of(table, names)
    known = _codes(keys, labels)
    return np.where(known >= 0, known, len(labels) + pd.factorize(keys, use_na_sentinel=False)[0])


def _times(
    table: pd.DataFrame, names: Sequence[Hashable], fitted: CovarianceModel
) -> tuple[Times, Array]:
    times, time = fitted.times, places(table, names, fitted.times.labels)
    if fitted.is_continuous and (time < 0).any() and names[0] in table:
        keys = keys_of(table, names)
        times = extended(times, list(keys[time < 0].dropna().unique()))
        time = _codes(keys, times.labels)
        if not np.isfinite(times.values).all():
            return fitted.times, places(table, names, fitted.times.labels)
    return times, time


def _columns(fitted: Columns, table: pd.DataFrame) -> Columns:
    """The same columns for the table's rows, with NaN for what it lacks."""
    if (rule := fitted.rule) is None:
        return replace(fitted, values=np.ones((len(table), 1)))
    values, needed = np.full((len(table), len(fitted.names)), np.nan), rule.terms.variables()
    if all(name in table for name in needed):
        values = new_rows(table, rule, rule.terms.names, needed)[0][:, -len(fitted.names) :]
    return replace(fitted, values=values)


def of_table(
    table: pd.DataFrame, time_names: Sequence[Hashable], fitted: CovarianceModel, weights: Array
) -> CovarianceModel:
    """Describe the table's rows, each as a subject. A time that the covariance lacks is -1."""
    zeros, (times, time) = np.zeros(len(table), int), _times(table, time_names, fitted)
    return replace(
        fitted,
        subject=np.arange(len(table)),
        time=time,
        times=times,
        within=replace(fitted.within, levels=zeros),
        terms=tuple(
            replace(t, columns=_columns(t.columns, table), levels=zeros) for t in fitted.terms
        ),
        variance=fitted.variance and _columns(fitted.variance, table),
        weights=weights,
        fitted_times=fitted.times,
    )
