"""Paragraphs, tables and figures in an Excel file."""

from __future__ import annotations

import io
import numbers
import re
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

from .._util.extras import optional
from .media import CONTROL, SCREEN_DPI, Part, Picture, grid

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_MOST_ROWS = 1_048_576
_LEAST_INEXACT = 10**15  # Excel keeps fifteen digits


def keep_as_text(sheet: Worksheet, labels: Collection[str] | None = None) -> None:
    """openpyxl takes any text that starts with "=" for a formula. The default is all text."""
    for row in sheet.iter_rows():
        for cell in row:
            if isinstance(cell.value, str) and (labels is None or cell.value in labels):
                cell.data_type, cell.quotePrefix = "s", True


def _whole(cell: object) -> object:
    """As a workbook holds it without loss. Excel reads _x001B_ as that character."""
    if isinstance(cell, numbers.Integral) and abs(int(cell)) >= _LEAST_INEXACT:
        return str(cell)
    if not isinstance(cell, str):
        return cell
    lost = CONTROL if optional("openpyxl").LXML else CONTROL + "\r"
    return re.sub(f"[{lost}]|_(?=x[0-9A-Fa-f]{{4}}_)", lambda m: f"_x{ord(m[0]):04X}_", cell)


def _fill(sheet: Worksheet, parts: Sequence[Part]) -> None:
    openpyxl = optional("openpyxl")
    lines = grid(part.legend if isinstance(part, Picture) else part for part in parts)
    if len(lines) > _MOST_ROWS:
        raise ValueError(f"A sheet has no room for {len(lines):,} rows. Choose another format.")
    for line in lines:
        sheet.append(list(map(_whole, line)))
    keep_as_text(sheet)
    if all(isinstance(part, str) for part in parts):
        sheet.column_dimensions["A"].width = 120
        for (cell,) in sheet.iter_rows():
            cell.alignment = openpyxl.styles.Alignment(wrap_text=True, vertical="top")
    for picture in (part for part in parts if isinstance(part, Picture)):
        image = openpyxl.drawing.image.Image(io.BytesIO(picture.png))
        scale = picture.inches * SCREEN_DPI / image.width
        image.width, image.height = scale * image.width, scale * image.height
        sheet.add_image(image, f"A{len(lines) + 2}")


def document(sheets: Mapping[str, Sequence[Part]]) -> bytes:
    book = optional("openpyxl").Workbook()
    book.remove(book.active)
    for name, parts in sheets.items():
        _fill(book.create_sheet(name), parts)
    book.save(file := io.BytesIO())
    return file.getvalue()
