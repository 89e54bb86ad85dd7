"""Frames and notes as built-in values, for pickles. The user's own labels stay as they are."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._notes import Note, note_of

Plain = dict[str, Any]
PlainNote = tuple[str, str, str, bool]


def of_notes(notes: Iterable[str]) -> list[PlainNote]:
    return [(n.key, str(n.statement), str(n.remedy), bool(n.warns)) for n in map(note_of, notes)]


def notes(saved: Iterable[PlainNote]) -> list[Note]:
    return [Note(*note) for note in saved]


def value(given: object) -> object:
    """Without the classes of NumPy's scalars and of notes."""
    if isinstance(given, str) and type(given) in (Note, np.str_):
        return str(given)
    return given.item() if isinstance(given, np.number | np.bool_) else given


def of_attrs(given: Mapping[str, Any]) -> Plain:
    return {key: of_notes(own) if key == "notes" else value(own) for key, own in given.items()}


def attrs(saved: Plain) -> Plain:
    return {key: notes(own) if key == "notes" else own for key, own in saved.items()}


def of_index(given: pd.Index) -> Plain:
    if isinstance(given, pd.MultiIndex):
        codes = [own.tolist() for own in given.codes]
        return {"levels": list(map(of_index, given.levels)), "codes": codes}
    if isinstance(given, pd.CategoricalIndex):
        levels = {"categories": of_index(given.categories), "ordered": given.ordered}
        return levels | {"codes": given.codes.tolist(), "name": given.name}
    return {"values": list(map(value, given)), "dtype": str(given.dtype), "name": given.name}


def index(saved: Plain) -> pd.Index:
    if "levels" in saved:
        levels = list(map(index, saved["levels"]))
        return pd.MultiIndex(levels, saved["codes"], names=[level.name for level in levels])
    if "categories" in saved:
        found = pd.Categorical.from_codes(
            saved["codes"], index(saved["categories"]), saved["ordered"]
        )
        return pd.Index(found, name=saved["name"])
    return pd.Index(saved["values"], saved["dtype"], name=saved["name"], tupleize_cols=False)


def of_frame(given: pd.DataFrame) -> Plain:
    columns = [pd.Index(own.array, own.dtype, tupleize_cols=False) for _, own in given.items()]
    axes = {"index": of_index(given.index), "columns": of_index(given.columns)}
    return axes | {"cells": list(map(of_index, columns)), "attrs": of_attrs(given.attrs)}


def frame(saved: Plain) -> pd.DataFrame:
    rows, cells = index(saved["index"]), map(index, saved["cells"])
    columns = {j: pd.Series(own, dtype=own.dtype) for j, own in enumerate(cells)}
    found = pd.DataFrame(columns, pd.RangeIndex(len(rows)))
    found.index, found.columns, found.attrs = rows, index(saved["columns"]), attrs(saved["attrs"])
    return found
