"""The cells of a worksheet, a text file or a frame, row by row."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from ..._util.extras import optional
from ...exceptions import DataError
from . import cells, files, markup

Grid = list[list[Any]]
_SEPARATORS = "\t;,|"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _rectangle(rows: Iterable[Iterable[Any]]) -> Grid:
    grid, width = [], 0
    for row in rows:
        tidied = [cells.tidy(cell) for cell in row]
        while tidied and tidied[-1] is None:
            tidied.pop()
        grid.append(tidied)
        width = max(width, len(tidied))
        if tidied:
            files.check_cells(len(grid) * width)
    while grid and not grid[-1]:
        grid.pop()
    return [row + [None] * (width - len(row)) for row in grid]


def _decoded(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    if b"\0" in content[:200]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def of_text(content: bytes) -> tuple[Grid, str | None]:
    """The cells, and the usual decimal mark: a point, if commas part the cells."""
    text = _decoded(content).lstrip("\ufeff").rstrip("\x1a\0")

    def rows(separator: str) -> Iterable[list[str]]:
        return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)

    def numbers_found(separator: str) -> float:
        """Splitting at a decimal comma also gives numbers, but leaves the true separator in."""
        found = [cell.strip() for row in itertools.islice(rows(separator), 200) for cell in row]
        unsplit = sum(bool(re.search(r"\d[;\t|]+-?\d", cell)) for cell in found)
        return sum(map(cells.is_number, found)) - unsplit

    separator = max(_SEPARATORS, key=numbers_found)
    return _rectangle(rows(separator)), "." if separator == "," else None


def of_frame(frame: pd.DataFrame) -> Grid:
    """If a row was read as the header, it is put back, less what pandas added to it."""
    files.check_cells(frame.size)
    if frame.index.name is not None:
        frame = frame.reset_index()
    rows = frame.astype(object).to_numpy().tolist()
    if pd.api.types.is_integer_dtype(frame.columns):
        return _rectangle(rows)

    levels = map(frame.columns.get_level_values, range(frame.columns.nlevels))
    return _rectangle([*map(_as_typed, levels), *rows])


def _as_typed(names: Iterable[Any]) -> Iterator[Any]:
    seen = set()
    for name in names:
        if not isinstance(name, str):
            yield name
        elif name.startswith("Unnamed: "):
            yield None
        else:
            stem = re.sub(r"\.\d+$", "", name)
            yield stem if stem in seen else name
        seen.add(name)


def _as_shown(cell: Any) -> Any:
    """A worksheet's cell whose text is in several fonts comes as a list of its parts."""
    if not isinstance(cell, list):
        return cell
    return markup.shown(
        markup.Run(part)
        if isinstance(part, str)
        else markup.Run(part.text, part.font.vertAlign == "superscript", part.font.rFont)
        for part in cell
    )


def of_workbook(content: bytes, archive: zipfile.ZipFile, chosen: Any) -> Grid:
    openpyxl = optional("openpyxl")
    has_inline_fonts = False  # which openpyxl drops when it only streams the rows
    for member in archive.infolist():
        files.refuse_entities(xml := archive.read(member))
        has_inline_fonts |= re.search(rb"<is>\s*<r>", xml) is not None

    def rows(computed: bool) -> Grid:
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=not has_inline_fonts, data_only=computed, rich_text=True
        )
        sheets = book.worksheets
        for sheet in sheets if book.read_only else ():
            sheet.reset_dimensions()  # which some programs write wrongly
        if chosen is None:
            sheets = [s for s in sheets if next(s.iter_rows(values_only=True), None) is not None]
        sheet = sheets[files.choose([sheet.title for sheet in sheets], chosen)]
        return _rectangle(map(_as_shown, row) for row in sheet.iter_rows(values_only=True))

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # on styles that it cannot keep
        grid, typed = rows(True), rows(False)
    formulas = [
        (i, j) for i, row in enumerate(typed) for j, c in enumerate(row) if str(c).startswith("=")
    ]
    if formulas and all(i >= len(grid) or grid[i][j : j + 1] in ([], [None]) for i, j in formulas):
        raise DataError("The sheet's formulas have no values yet. Open it in Excel, and save it.")
    return grid
