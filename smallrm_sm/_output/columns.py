"""How each column of a frame is shown, on a screen and in an export."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd

from .._util import words
from .._util.linalg import Array
from .tables import Number, Table

Format = Callable[[float], str]
_MOST_ROUNDED = 8
#: Other columns are labels if they stand before all of these, and otherwise figures.
_FORMATS: dict[Hashable, Format] = {
    **dict.fromkeys(["pvalue", "pvalue_adjusted", "lr_pvalue"], words.pvalue),
    **dict.fromkeys(["df", "df_num", "df_denom"], words.df),
    **dict.fromkeys(["F", "t"], words.statistic),
    **dict.fromkeys(["estimate", "coef", "mean", "median", "cooks_d", "minus_2_llf"], words.figure),
    **dict.fromkeys(["n", "bottom", "vmax", "initial"], words.figure),
}


def _format(name: Hashable, values: Array) -> Format:
    """A column that was rounded keeps its decimals, so that no digit is added to it."""
    known = values[np.isfinite(values)]
    for places in range(_MOST_ROUNDED + 1):
        if (known.round(places) == known).all() and np.abs(known).max(initial=0) < 1e8:
            return f"{{:.{max(places, 1)}f}}".format
    return _FORMATS.get(name, words.figure)


def count_of_labels(frame: pd.DataFrame) -> int:
    """How many columns stand before the first of figures."""
    of_figures = [j for j, name in enumerate(frame.columns) if name in _FORMATS and name != "t"]
    return min(of_figures, default=0)  # t is also what many call the time


def formats(frame: pd.DataFrame) -> list[Format | None]:
    """For each column of floats. Labels are given in full."""
    first = count_of_labels(frame)
    return [
        (words.level if j < first else _format(name, column.to_numpy()))
        if column.dtype == float
        else None
        for j, (name, column) in enumerate(frame.items())
    ]


def _spaced(shown: Format) -> Format:
    return lambda value: f" {shown(value)}"


def on_screen(frame: pd.DataFrame, to: Callable[..., str], **options: object) -> str:
    """``to`` is a method of pandas, which would round the floats of an index."""
    plain = pd.DataFrame(frame)
    levels = [plain.index.get_level_values(j) for j in range(plain.index.nlevels)]
    if any(level.dtype == float for level in levels):
        labels = [level.map(words.level) if level.dtype == float else level for level in levels]
        plain = plain.set_axis(pd.MultiIndex.from_arrays(labels) if len(labels) > 1 else labels[0])
    return to(plain, formatters=[shown and _spaced(shown) for shown in formats(plain)], **options)


def _cell(value: object, shown: Format | None) -> str:
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        return "" if value is None or value is pd.NA else words.level(value)
    if math.isnan(value):
        return Number.of(None, "")
    if math.isinf(value):
        return str(value)
    return Number.of(value, shown(float(value)) if shown else words.level(value))


def table_of(frame: pd.DataFrame) -> Table:
    names = list(frame.index.names)
    if names == [None] and pd.api.types.is_integer_dtype(frame.index):
        names = []  # the rows' numbers say nothing
    rows, shown = frame.itertuples(index=False, name=None), [None] * len(names) + formats(frame)
    keys = (key if len(names) > 1 else [key][: len(names)] for key in frame.index)
    header = ["" if name is None else words.level(name) for name in [*names, *frame.columns]]
    cells = [list(map(_cell, (*key, *row), shown)) for key, row in zip(keys, rows, strict=True)]
    return Table("", header, cells)
