"""A table in a file, with its method above it and its notes below."""

from __future__ import annotations

import html
import io
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._util import words
from .._util.extras import optional
from .._util.messages import check_option
from .tables import Table, as_csv, latex_text


def keep_as_text(sheet: Any, labels: set[str]) -> None:
    """openpyxl takes any text that starts with "=" for a formula."""
    for row in sheet.iter_rows():
        for cell in row:
            if isinstance(cell.value, str) and cell.value in labels:
                cell.data_type, cell.quotePrefix = "s", True


@dataclass(frozen=True)
class _Page:
    above: Sequence[str]
    lines: list[list[Any]]  # the header, and the rows. A cell is text, a number or None.
    below: Sequence[str]

    def table(self, number: Callable[[Any], str]) -> Table:
        header, *rows = (
            [
                cell if isinstance(cell, str) else "" if cell is None else number(cell)
                for cell in line
            ]
            for line in self.lines
        )
        return Table("", header, rows)

    def grid(self) -> list[list[Any]]:
        return [*([line] for line in self.above), *self.lines, *([line] for line in self.below)]


def _cell(value: Any) -> Any:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return (
            None if np.isnan(float(value)) else value if np.isfinite(float(value)) else str(value)
        )
    return words.level(value)


def _lines(table: pd.DataFrame) -> list[list[Any]]:
    names = list(table.index.names)
    if names == [None] and pd.api.types.is_integer_dtype(table.index):
        names = []  # the rows' numbers say nothing
    rows = table.itertuples(index=False, name=None)
    keys = (key if len(names) > 1 else [key][: len(names)] for key in table.index)
    return [
        ["" if name is None else words.level(name) for name in [*names, *table.columns]],
        *([_cell(value) for value in (*key, *row)] for key, row in zip(keys, rows, strict=True)),
    ]


def _csv(page: _Page) -> bytes:
    rows = [["" if cell is None else str(cell) for cell in line] for line in page.grid()]
    return as_csv(rows).encode("utf-8-sig")  # Excel needs the mark to see UTF-8


def _xlsx(page: _Page) -> bytes:
    book, file = optional("openpyxl").Workbook(), io.BytesIO()
    for line in page.grid():
        book.active.append(line)
    keep_as_text(book.active, {c for line in page.grid() for c in line if isinstance(c, str)})
    book.save(file)
    return file.getvalue()


def _html(page: _Page) -> bytes:
    above, below = ([f"<p>{html.escape(s)}</p>" for s in part] for part in (page.above, page.below))
    body = page.table("{:.4g}".format).html()
    return "\n".join(['<meta charset="utf-8">', *above, body, *below]).encode()


def _latex(page: _Page) -> bytes:
    body = page.table("{:.4g}".format).latex()
    return "\n\n".join([*map(latex_text, page.above), body, *map(latex_text, page.below)]).encode()


_WRITERS = {".csv": _csv, ".xlsx": _xlsx, ".html": _html, ".tex": _latex}


def write(table: pd.DataFrame, above: Sequence[str], below: Sequence[str], path: Any) -> None:
    path = Path(path).expanduser()
    check_option("kind of file", path.suffix.lower(), _WRITERS)
    path.write_bytes(_WRITERS[path.suffix.lower()](_Page(above, _lines(table), below)))
