"""A table in a file, with its method above it and its notes below."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._util import files, words
from .._util.messages import check_option
from . import media
from .media import Part
from .tables import Number, Table

_WRITERS: dict[str, Callable[[Sequence[Part]], bytes]] = {
    ".csv": lambda parts: media.as_csv(parts).encode("utf-8-sig"),  # the mark tells Excel of UTF-8
    ".xlsx": media.as_workbook,
    ".html": lambda parts: f'<meta charset="utf-8">\n{media.as_html(parts)}'.encode(),
    ".tex": lambda parts: media.as_latex(parts).encode(),
}


def _cell(value: Any) -> str:
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        return words.level(value)
    if np.isnan(float(value)):
        return Number.of(None, "")
    return Number.of(value, f"{value:.4g}") if np.isfinite(float(value)) else str(value)


def table_of(frame: pd.DataFrame) -> Table:
    names = list(frame.index.names)
    if names == [None] and pd.api.types.is_integer_dtype(frame.index):
        names = []  # the rows' numbers say nothing
    rows = frame.itertuples(index=False, name=None)
    keys = (key if len(names) > 1 else [key][: len(names)] for key in frame.index)
    header = ["" if name is None else words.level(name) for name in [*names, *frame.columns]]
    return Table("", header, [[*map(_cell, (*k, *row))] for k, row in zip(keys, rows, strict=True)])


def write(parts: Sequence[Part], path: Any) -> None:
    path = Path(path).expanduser()
    check_option("kind of file", path.suffix.lower(), _WRITERS)
    content = _WRITERS[path.suffix.lower()](parts)
    files.write(path, lambda file: file.write_bytes(content))
