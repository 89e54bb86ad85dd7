"""Arguments that stand for data: a frame, a column's name, or a value for each row."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from ..._util.linalg import Array
from ..._util.messages import listing
from ...exceptions import DataError
from . import columns


def _to_pandas(column: Any) -> pd.Series:
    """Convert one column. polars' own conversion of a frame would need pyarrow."""
    if column.dtype.is_numeric() and column.dtype != nw.Decimal:
        return pd.Series(column.to_numpy())
    values, order = column.to_list(), None
    if column.dtype == nw.Enum:
        order = list(column.dtype.categories)
    elif column.implementation.is_pyarrow() and nw.is_ordered_categorical(column):
        order = column.to_native().combine_chunks().dictionary.to_pylist()
    if order is not None:
        return pd.Series(pd.Categorical(values, order, ordered=True))
    if column.dtype == nw.Categorical:
        return pd.Series(pd.Categorical(values))
    return pd.Series(values)


def from_other_library(data: object) -> pd.DataFrame | None:
    """A frame of any library that narwhals knows; None for anything else."""
    if isinstance(data, pd.DataFrame | pd.Series | np.ndarray):
        return None
    frame = nw.from_native(data, pass_through=True)
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    if not isinstance(frame, nw.DataFrame):
        return None
    return pd.DataFrame({name: _to_pandas(frame[name]) for name in frame.columns})


def as_frame(data: object) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    frame = pd.DataFrame(data) if isinstance(data, Mapping) else from_other_library(data)
    if frame is None:
        raise DataError(
            "data must be a DataFrame, of pandas, polars, pyarrow or another library that "
            f"narwhals knows, not {type(data).__module__}.{type(data).__name__}."
        )
    return frame


def aligned(given: Any, index: pd.Index, role: str = "A Series") -> Any:
    """A Series in the order of ``index``, whose labels it must have; anything else as it is."""
    if not isinstance(given, pd.Series) or given.index.equals(index):
        return given
    if not (known := index.isin(given.index)).all():
        raise DataError(
            f"{role} is a Series that is matched to the rows by its index, and it has no label "
            f"{listing(index[~known].unique())}. Store it as a column of the data. If its values "
            "already stand in the order of the rows, give them alone, with .to_numpy()."
        )
    if not given.index.is_unique or (not index.is_unique and len(given) == len(index)):
        raise DataError(
            f"{role} has other labels than the rows, or another order, and some of them repeat, so "
            "its rows cannot be matched. Store it as a column of the data."
        )
    return given.reindex(index)


def of_kept_rows(given: Any, index: pd.Index, kept: Array, role: str) -> Array:
    """A value for each row that is used, from those or from one for each of the caller's rows.

    ``kept`` is a mask over the caller's rows, and ``index`` labels the kept ones.
    """
    for_every_row = np.shape(given) == kept.shape
    if for_every_row and (not isinstance(given, pd.Series) or given.index[kept].equals(index)):
        return np.asarray(given, object)[kept]
    return np.asarray(aligned(given, index, role), object)


def are_names(given: object, data: pd.DataFrame, n_rows: int) -> bool:
    """Whether a list names columns, rather than holding a value for each row."""
    if not isinstance(given, list | tuple) or not 0 < len(given) <= 8:
        return False
    if not all(isinstance(item, str) for item in given):
        return False
    return len(given) != n_rows or all(item in data.columns for item in given)


def one(given: Any, data: pd.DataFrame, role: str) -> pd.Series:
    """A column by name, or an array with a value for each row."""
    if not pd.api.types.is_list_like(given):
        return columns.fetch(data, given)
    given = aligned(given, data.index, role)
    if np.ndim(given) != 1 or len(given) != len(data):
        raise DataError(
            f"{role} must be a column name, or have one value for each of the "
            f"{len(data)} rows; it has shape {np.shape(given)}."
        )
    if not isinstance(given, pd.Series):
        return pd.Series(given, name=role)
    return columns.from_arrow(given.rename(role) if given.name is None else given)


def several(given: Any, data: pd.DataFrame, role: str) -> list[pd.Series]:
    """One column, or several."""
    if given is None:
        raise DataError(f"{role} is needed: a column name, or a value for each row.")
    if isinstance(given, pd.DataFrame):
        given = [column for _, column in given.items()]
    elif isinstance(given, np.ndarray) and given.ndim == 2:
        given = list(given.T)
    elif not are_names(given, data, len(data)):
        several = isinstance(given, list | tuple) and 0 < len(given) <= 8
        arrays = several and any(np.shape(item) == (len(data),) for item in given)
        given = given if arrays else [given]
    return [one(g, data, role) for g in given]


def selection(subset: Any, data: pd.DataFrame) -> Array:
    """A mask from a mask or from index labels."""
    if subset is None:
        return np.ones(len(data), bool)
    if pd.api.types.infer_dtype(np.ravel(subset)) == "boolean":
        return np.asarray(one(subset, data, "subset").fillna(False), bool)
    labels = pd.Index(np.ravel(subset))
    if not labels.isin(data.index).all():
        raise DataError(
            "subset must be a mask of booleans or labels of rows; the data have no "
            f"row {listing(labels[~labels.isin(data.index)])}."
        )
    return np.asarray(data.index.isin(labels))
