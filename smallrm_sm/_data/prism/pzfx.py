"""Prism's XML format, .pzfx."""

from __future__ import annotations

from typing import Any
from xml.etree import ElementTree

from . import cells, files
from .table import Block, Table, of_prism_file, only_summaries, wrong_kind


def _title(element: ElementTree.Element) -> str:
    title = element.find("{*}Title")
    if title is None:
        return ""
    for line_break in title.iterfind(".//{*}BR"):
        line_break.text = " "
    return cells.label("".join(title.itertext()))


def _cell(element: ElementTree.Element) -> Any:
    text = cells.tidy("".join(element.itertext()))
    return f"{text}*" if text and element.get("Excluded") == "1" else text


def _subcolumns(column: ElementTree.Element) -> list[list[Any]]:
    return [list(map(_cell, part.iterfind("{*}d"))) for part in column.iterfind("{*}Subcolumn")]


def _times(table: ElementTree.Element) -> list[Any]:
    """X, or else the row titles. Dates are also stored as the time since the first."""
    dates = ["XAdvancedColumn"] if table.get("XFormat") == "date" else []
    for tag in (*dates, "XColumn", "RowTitlesColumn"):
        for column in table.iterfind(f"{{*}}{tag}"):
            found = next(iter(_subcolumns(column)), [])
            if any(found) and (
                tag not in dates or cells.as_dates([*filter(None, found)]) is not None
            ):
                return found
    return []


def read(content: bytes, chosen: Any) -> Table:
    files.refuse_entities(content)
    root = ElementTree.fromstring(content)
    tables = [item for item in root if item.tag.rpartition("}")[2] in ("Table", "HugeTable")]
    table = tables[files.choose([_title(item) for item in tables], chosen)]
    title = _title(table)
    if (kind := table.get("TableType", "")) not in ("XY", "TwoWay"):
        raise wrong_kind(title, kind)
    if (extended := table.get("ExtTableType")) is not None:
        raise wrong_kind(title, extended)
    if (kind := table.get("YFormat", "replicates")) != "replicates":
        raise only_summaries(title, kind)
    blocks = [
        Block(_title(column) or f"Group {j}", _subcolumns(column))
        for j, column in enumerate(table.iterfind("{*}YColumn"), 1)
    ]
    columns = [column for block in blocks for column in block.columns]
    times = _times(table)
    files.check_cells(len(columns) * max(map(len, [times, *columns])))
    return of_prism_file(title, times, blocks)
