"""Rows of the design for new data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._util.linalg import Array
from ...exceptions import DataError
from ..frames import columns
from ..frames.arguments import from_other_library
from .formula import Formula


def as_table(exog: Any) -> pd.DataFrame | None:
    """Labelled new data as a DataFrame. A Series is one row."""
    if isinstance(exog, pd.Series):
        return exog.to_frame().T
    if isinstance(exog, Mapping):
        scalars = not any(pd.api.types.is_list_like(v) for v in exog.values())
        return pd.DataFrame(exog, index=[0] if scalars else None)
    return exog if isinstance(exog, pd.DataFrame) else from_other_library(exog)


def new_rows(
    exog: Any, formula: Formula | None, names: Sequence[str], variables: list[str]
) -> tuple[Array, pd.Index | None]:
    """The design for new data, with NaN rows where a predictor is missing."""
    if isinstance(exog, pd.Series) and formula is None and len(names) == 1:
        exog = exog.to_frame(names[0])
    table = as_table(exog)
    exog = exog if table is None else table
    if not isinstance(exog, pd.DataFrame):
        if formula is not None:
            raise DataError("New data must be a DataFrame with the formula's columns.")
        matrix = np.asarray(exog, float)
        matrix = matrix.reshape(-1, 1) if len(names) == 1 else np.atleast_2d(matrix)
        if matrix.ndim != 2 or matrix.shape[1] != len(names):
            raise DataError(f"exog needs {len(names)} columns, not shape {matrix.shape}.")
        return matrix, None
    if formula is None:
        named = exog.rename(columns=str)
        return np.column_stack([columns.fetch(named, n) for n in names]) * 1.0, exog.index
    table = pd.DataFrame(
        {name: columns.tidy(columns.fetch(exog, name)) for name in variables},
        index=pd.RangeIndex(len(exog)),
    )
    known = table.notna().all(axis=1).to_numpy()
    matrix = np.full((len(table), len(names)), np.nan)
    if known.any():
        matrix[known] = formula.matrix(table[known], int(known.sum()))
    return matrix, exog.index
