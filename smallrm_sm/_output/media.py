"""Paragraphs and tables in each medium. Every summary, report and export is written here."""

from __future__ import annotations

import html
import io
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .._util.extras import optional
from .tables import WIDTH, Table, csv_rows, latex_text, value_of

Part = str | Table
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Heading(str):
    """Of a section."""


class Picture(NamedTuple):
    png: bytes
    inches: float  # its width
    legend: str


def printable(text: str) -> str:
    """Word and Excel files cannot hold control characters."""
    return _CONTROL.sub("\ufffd", text)


def wrap(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_on_hyphens=False, break_long_words=False)


def as_html(parts: Iterable[Part]) -> str:
    return "\n".join(f"<p>{html.escape(p)}</p>" if isinstance(p, str) else p.html() for p in parts)


def as_latex(parts: Iterable[Part]) -> str:
    return "\n\n".join(latex_text(p) if isinstance(p, str) else p.latex() for p in parts)


def _grid(parts: Iterable[Part]) -> list[list[Any]]:
    """For a spreadsheet, which takes numbers as they are."""
    lines = [line for p in parts for line in ([[p]] if isinstance(p, str) else p.titled_lines)]
    return [list(map(value_of, line)) for line in lines]


def as_csv(parts: Iterable[Part]) -> str:
    return csv_rows(["" if cell is None else str(cell) for cell in line] for line in _grid(parts))


def keep_as_text(sheet: Any, labels: set[str] | None = None) -> None:
    """openpyxl takes any text that starts with "=" for a formula. The default is all text."""
    for row in sheet.iter_rows():
        for cell in row:
            if isinstance(cell.value, str) and (labels is None or cell.value in labels):
                cell.data_type, cell.quotePrefix = "s", True


def workbook(sheets: Mapping[str, Sequence[Part]]) -> Any:
    book = optional("openpyxl").Workbook()
    book.remove(book.active)
    for name, parts in sheets.items():
        sheet = book.create_sheet(name)
        for line in _grid(parts):
            sheet.append([printable(cell) if isinstance(cell, str) else cell for cell in line])
        keep_as_text(sheet)
    return book


def as_workbook(parts: Sequence[Part]) -> bytes:
    workbook({"Sheet": parts}).save(file := io.BytesIO())
    return file.getvalue()
