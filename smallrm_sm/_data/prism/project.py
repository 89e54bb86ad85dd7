"""The .prism format of Prism 10: an archive of JSON descriptions, and a CSV file for each table."""

from __future__ import annotations

import csv
import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

from ...exceptions import DataError
from . import cells, files
from .table import Block, Table, of_prism_file, only_summaries, wrong_kind


def _title(described: Mapping[str, Any]) -> str:
    title = described.get("title", "")
    return cells.label(title.get("string", "") if isinstance(title, Mapping) else title)


def _span(text: str, length: int) -> Iterator[int]:
    """The places below ``length`` that "3" or "0~2" stands for."""
    for part in str(text).split(","):
        first, _, last = part.partition("~")
        yield from range(int(first), min(int(last or first) + 1, length))


def _subcolumns(data_set: Mapping[str, Any], width: int) -> dict[int, Mapping[str, Any]]:
    found = dict(enumerate(data_set.get("replicates", ())))
    for part in data_set.get("replicate ranges", ()):
        found |= dict.fromkeys(_span(part["range"], width), part["replicate"])
    return found


def _starred(column: list[Any], described: Mapping[str, Any]) -> list[Any]:
    """Mark the excluded cells, as Prism does on its sheets."""
    attributes = [described.get("commonAttributes", ())] * len(column)
    for part in described.get("cellAttributes", ()):
        for row in _span(part["rows"], len(column)):
            attributes[row] = part["attributes"]
    return [
        f"{cell.rstrip('*')}*" if cell and "EXCLUDED" in own else cell
        for cell, own in zip(column, attributes, strict=True)
    ]


def read(archive: zipfile.ZipFile, chosen: Any) -> Table:
    def load(name: str) -> Any:
        return json.loads(archive.read(name))

    listed = load("document.json")["sheets"].get("data", [])
    sheets = [load(f"data/sheets/{uid}/sheet.json") for uid in listed]
    sheet = sheets[files.choose([_title(item) for item in sheets], chosen)]
    title, table = _title(sheet), sheet["table"]
    if table["format"] not in ("xy", "grouped"):
        raise wrong_kind(title, table["format"])
    if table["dataFormat"] not in ("y_replicates", "y_single"):
        raise only_summaries(title, table["dataFormat"])
    width = table.get("replicatesCount", 1) if table["dataFormat"] == "y_replicates" else 1
    text = archive.read(f"data/tables/{table['uid']}/data.csv").decode("utf-8-sig")
    rows = list(csv.reader(io.StringIO(text, newline="")))
    stored = max(map(len, rows), default=0)
    files.check_cells(len(rows) * max(stored, width * len(table["dataSets"])))
    start = 0

    def take(uid: str | None, count: int) -> tuple[str, list[list[Any]]]:
        """The title and the columns of the next data set."""
        nonlocal start
        data_set = load(f"data/sets/{uid}.json") if uid else {}
        described, columns = _subcolumns(data_set, count), []
        for j in range(start, start + count):
            column = [cells.tidy(row[j]) if j < len(row) else None for row in rows]
            columns.append(_starred(column, described.get(j - start, {})))
        start += count
        return _title(data_set), columns

    times: list[Any] = []
    for key in ("rowTitlesDataSet", "xDataSet"):
        if key in table:
            (column,) = take(table[key], 1)[1]
            times = column if any(column) else times
    if stored != start + width * len(table["dataSets"]):
        raise DataError(
            f"The table {title!r} has {stored} columns, which its description does not account "
            "for, as when X is a series or has error bars. Export it from Prism as a CSV file."
        )
    blocks = []
    for j, uid in enumerate(table["dataSets"], 1):
        name, columns = take(uid, width)
        blocks.append(Block(name or f"Group {j}", columns))
    return of_prism_file(title, times, blocks)
