"""Rows of the design for marginal means, and for new data."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._data import columns
from .._data.formula import Formula
from .._data.inputs import Inputs
from .._data.study import Study, formula_of
from .._data.times import sort_by_number
from .._linalg import Array
from .._messages import check_option, unknown
from ..exceptions import DataError, HypothesisError


def variable_names(given: Any, study: Study) -> list[str]:
    """Columns from a name, a factor's code, "a:b", or a list of those."""
    formula_of(study, "A marginal mean")
    terms, names = study.terms, []
    valid = terms.variables()
    for item in [given] if isinstance(given, str) else [] if given is None else given:
        if item in valid:
            names.append(item)
        elif item in terms.factors:
            names += terms.factors[item].variables
        elif isinstance(item, str) and ":" in item:
            names += variable_names([piece.strip() for piece in item.split(":")], study)
        else:
            raise HypothesisError(unknown("factor", item, valid))
    return list(dict.fromkeys(names))


def _default_values(name: str, inputs: Inputs, shown: bool) -> list[Any]:
    """The levels of a factor, and the mean of a covariate."""
    study = inputs.study
    column = formula_of(study, "A marginal mean").frame[name]
    uses = [f for f in study.terms.factors.values() if name in f.variables]
    is_time = name == inputs.time_name
    if columns.is_categorical(column):
        levels = list(column.array.categories)
        if is_time or levels != sorted(levels, key=str):
            return levels
        return sort_by_number(levels) or levels
    distinct = np.unique(column).tolist()
    if is_time and (shown or any(f.levels for f in uses)):
        return list(study.times.labels)
    for factor in uses:
        if factor.levels is not None and factor.size == len(distinct):
            return list(factor.levels) if set(factor.levels) == set(distinct) else distinct
    if any(factor.levels is not None for factor in uses):
        raise HypothesisError(
            f"The formula makes a factor by grouping the values of {name!r}. Store that "
            f"factor as a column, or choose values with at={{{name!r}: [...]}}."
        )
    return [float(column.mean())]


def marginal_rows(
    inputs: Inputs,
    shown: Sequence[str],
    at: Mapping[str, Any] | None = None,
    weights: str = "equal",
) -> tuple[dict[str, list[Any]], Array]:
    """The levels of the factors shown, and a row of L for each combination.

    The last factor varies fastest. Averaging is done term by term, so the grid of
    all the factors is never formed.
    """
    check_option("weights=", weights, ("equal", "proportional"))
    study = inputs.study
    formula, terms = formula_of(study, "A marginal mean"), study.terms
    fixed = {}
    for key, value in (at or {}).items():
        (name,) = variable_names([key], study)
        fixed[name] = list(value) if pd.api.types.is_list_like(value) else [value]
        if not fixed[name] or pd.isna(fixed[name]).any():
            raise HypothesisError(f"at= gives no value, or a missing one, for {name!r}.")
    values = {
        name: fixed.get(name) or _default_values(name, inputs, name in shown)
        for name in terms.variables()
    }
    shape = [len(values[name]) for name in shown]
    rows = np.zeros((*shape, len(terms.names)))
    for term in terms.terms:
        own = terms.variables(term)
        kept = [name for name in shown if name in own]
        averaged = [name for name in own if name not in shown]
        order = kept + averaged
        cells = list(itertools.product(*(values[name] for name in order)))
        grid = pd.DataFrame(cells, columns=order, dtype=object)
        share = _shares(formula.frame, {n: values[n] for n in averaged}, weights)
        block = formula.matrix(grid, term.name)
        block = share @ block.reshape(len(cells) // len(share), len(share), block.shape[1])
        sizes = [n if name in own else 1 for name, n in zip(shown, shape, strict=True)]
        rows[..., term.columns] = block.reshape(*sizes, block.shape[-1])
    return {name: values[name] for name in shown}, rows.reshape(-1, len(terms.names))


def _shares(frame: pd.DataFrame, values: dict[str, list[Any]], weights: str) -> Array:
    """The weight of each combination of the factors that are averaged over."""
    share = np.ones([len(levels) for levels in values.values()])
    if weights == "proportional":
        codes, sizes = [], []
        for name, levels in values.items():
            code = pd.Index(levels).get_indexer(frame[name].to_numpy(object))
            # Values chosen for a covariate have no frequencies, and weigh the same.
            counted = len(levels) > 1 and len(set(code) - {-1}) == len(levels)
            codes.append(code if counted else np.zeros(len(frame), int))
            sizes.append(len(levels) if counted else 1)
        if codes:
            counts, table = np.zeros(sizes), np.array(codes)
            np.add.at(counts, tuple(table[:, (table >= 0).all(0)]), 1)
            share = share * counts
    return np.ravel(share / share.sum())


def as_table(exog: Any) -> pd.DataFrame | None:
    """Labelled new data as a DataFrame. A Series is one row."""
    if isinstance(exog, pd.Series):
        return exog.to_frame().T
    if isinstance(exog, Mapping):
        scalars = not any(pd.api.types.is_list_like(v) for v in exog.values())
        return pd.DataFrame(exog, index=[0] if scalars else None)
    return exog if isinstance(exog, pd.DataFrame) else None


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
        matrix[known] = formula.matrix(table[known])
    return matrix, exog.index
