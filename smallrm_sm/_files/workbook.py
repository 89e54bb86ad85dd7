"""A worksheet's cells as Excel shows them. What it hides or never computed is refused."""

import io
import re
import warnings
import zipfile
from typing import Any

from .._util.extras import optional
from .._util.limits import check_file_size
from .._util.messages import listing
from ..exceptions import DataError
from . import cells
from .grid import Grid, Range, letter, of_rows
from .table import choose


def _as_shown(value: object) -> object:
    """Text in several fonts comes as a list of its parts."""
    if isinstance(value, str) and re.fullmatch(r"\d+[eE]\d+", value.strip()):
        return cells.Code(value.strip())
    if not isinstance(value, list):
        return value
    return cells.plain_text(
        (part, False, None)
        if isinstance(part, str)
        else (part.text, part.font.vertAlign == "superscript", part.font.rFont)
        for part in value
    )


def _check_shown(sheet: Any, found: Grid, typed: list[Any], zero_is_uncomputed: bool) -> None:
    """``typed`` are the filled cells, with their formulas."""
    for cell in typed:
        saved, where = sheet.cell(cell.row, cell.column), cell.coordinate
        is_empty = saved.value is None and saved.data_type != "str"
        if cell.data_type == "f" and (is_empty or (zero_is_uncomputed and saved.value == 0)):
            raise DataError(f"The formula in {where} has no value yet. Save the file in Excel.")
        if saved.font.strike:
            raise DataError(f"{where} is struck through. Undo that, or leave it out with cells=.")
    rows = [i for i in found.numbers if sheet.row_dimensions[i + 1].hidden]
    spans = [range(own.min - 1, own.max) for own in sheet.column_dimensions.values() if own.hidden]
    hidden = sorted(found.range.columns & set().union(*spans))
    columns = [j for j in hidden if any(row[j] is not None for row in found.rows)]
    if names := [*(f"column {letter(j)}" for j in columns), *(f"row {i + 1}" for i in rows)]:
        raise DataError(
            f"The sheet hides {listing(names)}. To leave out what is hidden, give "
            f"{found.range.without(rows, columns)}. To analyse it, unhide it or clear the filter."
        )


def _load_one(content: bytes, title: str) -> Any:
    """The steps of load_workbook, which itself cannot leave out the other worksheets."""
    openpyxl = optional("openpyxl")
    reader = openpyxl.reader.excel.ExcelReader(io.BytesIO(content), data_only=True, rich_text=True)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    openpyxl.styles.stylesheet.apply_stylesheet(reader.archive, reader.wb)
    reader.parser.sheets = [sheet for sheet in reader.parser.sheets if sheet.name == title]
    for _, part in reader.parser.find_sheets():
        check_file_size(reader.archive.read(part.target).count(b"<c "))
    reader.read_worksheets()
    return reader.wb[title]


def read(content: bytes, table: str | int | None, cut: Range | None) -> Grid:
    load, archive = optional("openpyxl").load_workbook, zipfile.ZipFile(io.BytesIO(content))
    if b"purl.oclc.org/ooxml" in (described := archive.read("xl/workbook.xml")):
        raise DataError("This is a Strict Open XML workbook. Save it as a plain .xlsx workbook.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # on styles that it cannot keep
        sheets = load(io.BytesIO(content), read_only=True).worksheets  # these keep the formulas
        for sheet in sheets:
            sheet.reset_dimensions()  # which some programs write wrongly
        if table is None and len(sheets) > 1:
            sheets = [s for s in sheets if any(cells.is_number(c) for row in s.values for c in row)]
        stream = sheets[choose([sheet.title for sheet in sheets], table)]
        sheet = _load_one(content, stream.title)
        typed = [cell for row in stream.iter_rows() for cell in row if cell.value is not None]
    rows, edges = dict[int, dict[int, object]](), set[tuple[int, int]]()
    for cell in typed:
        value = _as_shown(sheet.cell(cell.row, cell.column).value)
        rows.setdefault(cell.row - 1, {})[cell.column - 1] = value
    for merged in sheet.merged_cells.ranges:  # a cell that spans rows stands in each of them
        for i in filter(rows.__contains__, range(merged.min_row - 1, merged.max_row)):
            rows[i][merged.min_col - 1] = _as_shown(merged.start_cell.value)
            if merged.max_col > merged.min_col:
                edges |= {(i, merged.min_col - 1), (i, merged.max_col)}
    found = of_rows(((i, [*map(r.get, range(max(r) + 1))]) for i, r in rows.items()), cut)
    typed = [c for c in typed if not cut or cut.has(c.row - 1, c.column - 1)]
    # Programs that write formulas without computing them store 0, and ask Excel to compute.
    asks_to_compute = re.search(rb'fullCalcOnLoad="(1|true)"', described) is not None
    _check_shown(sheet, found, typed, asks_to_compute)
    return found._replace(edges=edges)
