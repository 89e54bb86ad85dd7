"""How each column of a frame is shown, on a screen and in an export."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Hashable, Sequence
from functools import partial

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
#: Columns of estimates, with those of their limits.
_LIMITS = {"estimate": ("lower", "upper"), "coef": ("Conf. Int. Low", "Conf. Int. Upp.")}
#: A figure is rounding noise below this share of the other one in its row.
_NOISE = {
    "estimate": ("std_err", 1e-10),
    "mean": ("sd", 1e-10),
    "sd": ("mean", 1e-14),
    "sem": ("mean", 1e-14),
}


def _rounded(places: int, value: float) -> str:
    is_large_and_whole = abs(value) >= words.LARGE and float(value).is_integer()
    return f"{value + 0.0:.{0 if is_large_and_whole else places}f}"


def _format(name: Hashable, values: Array, margins: Sequence[float]) -> Format:
    """A column that was rounded keeps its decimals, so that no digit is added to it."""
    known = values[np.isfinite(values)]
    for places in range(_MOST_ROUNDED + 1):
        if (known.round(places) == known).all() and np.abs(known).max(initial=0) < 1e8:
            return partial(_rounded, max(places, 1))
    if name in ("estimate", "lower", "upper"):
        return partial(words.figure, margins=margins)
    return _FORMATS.get(name, words.figure)


def bound(lower: float, upper: float, shown: Format = words.figure) -> str:
    """For an estimate that has only one end of its interval. Empty if it has neither.

    The open end is infinite, or is zero after a logarithm was taken back.
    """
    if math.isfinite(upper) and not math.isnan(lower):
        return f"< {shown(upper)}"
    return f"> {shown(lower)}" if upper == math.inf and math.isfinite(lower) and lower else ""


def count_of_labels(frame: pd.DataFrame) -> int:
    """How many columns stand before the first of figures."""
    of_figures = [j for j, name in enumerate(frame.columns) if name in _FORMATS and name != "t"]
    return min(of_figures, default=0)  # t is also what many call the time


def _prepared(
    given: pd.DataFrame, margins: Sequence[float]
) -> tuple[pd.DataFrame, list[Format | None]]:
    """The frame with bounds as text and without noise, and a format for each column of floats.

    Labels are given in full.
    """
    frame, first = pd.DataFrame(given).copy(), count_of_labels(given)
    is_figure = (frame.dtypes == np.dtype(float)) & ~frame.columns.duplicated(keep=False)
    figures = set(frame.columns[first:][is_figure.iloc[first:]])
    for name, (other, share) in _NOISE.items():
        if {name, other} <= figures:
            frame[name] = frame[name].mask(frame[name].abs() < share * frame[other].abs(), 0.0)
    shown = [
        (words.level if j < first else _format(name, column.to_numpy(), margins))
        if column.dtype == float
        else None
        for j, (name, column) in enumerate(frame.items())
    ]
    for name, ends in _LIMITS.items():
        if {name, *ends} <= figures:
            cells, (lower, upper) = frame[name].to_numpy(object), frame[list(ends)].to_numpy().T
            of_limits = _format("lower", np.r_[lower, upper], margins)
            for i in np.flatnonzero(~np.isfinite(frame[name].to_numpy())):
                cells[i] = bound(lower[i], upper[i], of_limits) or cells[i]
            frame[name] = cells
    return frame, shown


def _spaced(shown: Format) -> Format:
    return lambda value: f" {value if isinstance(value, str) else shown(value)}"


def on_screen(
    frame: pd.DataFrame, to: Callable[..., str], margins: Sequence[float] = (), **options: object
) -> str:
    """``to`` is a method of pandas, which would round the floats of an index."""
    plain, formats = _prepared(frame, margins)
    levels = [plain.index.get_level_values(j) for j in range(plain.index.nlevels)]
    if any(level.dtype == float for level in levels):
        labels = [level.map(words.level) if level.dtype == float else level for level in levels]
        plain = plain.set_axis(pd.MultiIndex.from_arrays(labels) if len(labels) > 1 else labels[0])
    return to(plain, formatters=[shown and _spaced(shown) for shown in formats], **options)


def _cell(value: object, shown: Format | None) -> str:
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        return "" if value is None or value is pd.NA else words.level(value)
    if math.isnan(value):
        return Number.of(None, "")
    if math.isinf(value):
        return Number.of(value, "∞" if float(value) > 0 else "\N{MINUS SIGN}∞")
    return Number.of(value, shown(float(value)) if shown else words.level(value))


def table_of(
    given: pd.DataFrame, margins: Sequence[float] = (), every: Format | None = None
) -> Table:
    """``every`` takes the place of each column's own format."""
    frame, formats = _prepared(given, margins)
    formats = [every] * len(formats) if every else formats
    names = list(frame.index.names)
    if names == [None] and pd.api.types.is_integer_dtype(frame.index):
        names = []  # the rows' numbers say nothing
    rows, shown = frame.itertuples(index=False, name=None), [None] * len(names) + formats
    keys = (key if len(names) > 1 else [key][: len(names)] for key in frame.index)
    header = ["" if name is None else words.level(name) for name in [*names, *frame.columns]]
    cells = [list(map(_cell, (*key, *row), shown)) for key, row in zip(keys, rows, strict=True)]
    return Table("", header, cells)
