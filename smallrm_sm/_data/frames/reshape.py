"""Sheets with one row per subject."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from ..._util.messages import listing
from ...exceptions import DataError
from .arguments import as_frame
from .columns import fetch
from .labelled import is_unlabelled, refuse_values


def _times(columns: object, names: Sequence[Hashable], width: int) -> list[ExtensionArray]:
    """For each new column of times, its value at each measurement."""
    mapped = isinstance(columns, Mapping)
    times = list(columns.values()) if isinstance(columns, Mapping) else names
    if width > 1 and not all(isinstance(time, tuple) and len(time) == width for time in times):
        raise DataError(f"columns must map each header to a tuple of {width}, one for each time=.")
    parts = [pd.Series(part) for part in (zip(*times, strict=True) if width > 1 else [times])]
    if any(part.isna().any() for part in parts):
        raise DataError("columns maps a header to a missing time.")
    return [
        part.array
        if mapped and part.dtype.kind in "iufmM"
        else pd.Categorical(part, part.unique(), ordered=True)
        for part in parts
    ]


def wide_to_long(
    data: pd.DataFrame,
    *,
    id: Hashable | list[Hashable],
    columns: Sequence[Hashable] | Mapping[Hashable, Any],
    time: str | Sequence[str] = "time",
    value: str = "y",
) -> pd.DataFrame:
    """Reshape a sheet with one row per subject to one row per measurement.

    Parameters
    ----------
    data : DataFrame
        The sheet. It is not changed. Blank rows are left out.
    id : str or list of str
        The column, or columns, that identify a subject.
    columns : list or dict
        The columns of measurements, earliest first. A dict maps each to its time, as in
        ``{"0 min": 0, "15 min": 15}``; replicates may share one.
    time : str or list of str
        The name of the new column of times. With several, each time is a tuple.
    value : str
        The name of the new column of measurements.

    Returns
    -------
    DataFrame
        The sheet's other columns, repeated; ``time``, which is an ordered categorical
        unless ``columns`` maps to numbers; and ``value``.

    Examples
    --------
    >>> import pandas as pd
    >>> from smallrm_sm import wide_to_long
    >>> sheet = pd.DataFrame({"rat": [1, 2], "pre": [5.1, 4.8], "post": [6.0, 5.9]})
    >>> wide_to_long(sheet, id="rat", columns=["pre", "post"])
       rat  time    y
    0    1   pre  5.1
    1    1  post  6.0
    2    2   pre  4.8
    3    2  post  5.9
    """
    data = as_frame(data)
    refuse_values(id, "id", "a name or a list of names")
    ids = list(id) if isinstance(id, list | tuple) else [id]
    if (
        isinstance(columns, pd.Series)
        and not is_unlabelled(columns.index)
        and columns.index.isin(data.columns).all()
    ):
        columns = columns.to_dict()
    names = [columns] if isinstance(columns, str) else list(columns)
    if any(isinstance(name, list) for name in (*names, value)):
        raise DataError(
            "columns must list the columns of one measurement, and value must be one name. For "
            "several measurements, reshape each, and merge the results on the id and the time."
        )
    for name in [*ids, *names]:
        fetch(data, name)
    if not names or len({*ids, *names}) < len(ids) + len(names):
        raise DataError("columns must name each measurement once, and not the id.")
    others = data.drop(columns=names)
    new = [time] if isinstance(time, str) else list(time)
    if len({*new, value}) <= len(new) or any(name in others for name in (*new, value)):
        raise DataError(
            f"The new columns {time!r} and {value!r} need names of their own: choose "
            "others with time= and value=."
        )
    unnamed = data[ids].isna().any(axis=1).to_numpy()
    lost = unnamed & data[names].notna().any(axis=1).to_numpy()
    if lost.any():
        raise DataError(
            f"Rows {listing(data.index[lost])} have measurements but no {listing(ids)}. "
            "Fill in whose they are, or remove those rows."
        )
    sheet = data[~unnamed]
    repeated = sheet.loc[sheet.duplicated(ids), ids].itertuples(index=False, name=None)
    if again := [key[0] if len(ids) == 1 else key for key in repeated]:
        raise DataError(
            f"{listing(ids)} repeats {listing(again)}, and a subject must have one row. "
            "If subject numbers restart in each arm, name both columns: id=[arm, id]."
        )
    count = len(sheet)
    long = others[~unnamed].take(np.repeat(np.arange(count), len(names)))
    long = long.reset_index(drop=True)
    order = np.tile(np.arange(len(names)), count)
    for name, times in zip(new, _times(columns, names, len(new)), strict=True):
        long[name] = times[order]
    stacked = pd.concat([sheet[name] for name in names], ignore_index=True)
    long[value] = stacked.array[order * count + np.arange(len(long)) // len(names)]
    return long
