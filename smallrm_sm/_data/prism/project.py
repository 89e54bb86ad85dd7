"""The .prism format of Prism 10: an archive of JSON descriptions, and a CSV file for each table."""

from __future__ import annotations

import csv
import io
import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from ...exceptions import DataError
from . import analyses, cells, files, markup, stored
from .complaints import only_summaries, wrong_kind
from .table import Kind, Table

Json = Mapping[str, Any]
_KINDS = {"xy": Kind.XY, "column": Kind.COLUMN, "grouped": Kind.GROUPED, "nested": Kind.NESTED}


def _span(text: str, length: int) -> Iterator[int]:
    """The places below ``length`` that "3" or "0~2" stands for."""
    for part in str(text).split(","):
        first, _, last = part.partition("~")
        yield from range(int(first), min(int(last or first) + 1, length))


def _as_shown(text: str, formats: Sequence[Json]) -> str:
    runs = [markup.Run(character) for character in text]
    for part in formats:
        style = part.get("attributes", {})
        raised = any("superscript" in f"{k} {v}".lower() for k, v in style.items() if v)
        for j in _span(part["range"], len(text)):
            font = style.get("fontFamily", runs[j].font)
            runs[j] = markup.Run(text[j], raised or runs[j].raised, font)
    return markup.shown(runs)


def _title(described: Json, key: str = "title") -> str:
    title = described.get(key, "")
    if isinstance(title, Mapping):
        title = _as_shown(title.get("string", ""), title.get("formatting", ()))
    return cells.label(title)


def _subcolumns(data_set: Json, width: int) -> dict[int, Json]:
    found = dict(enumerate(data_set.get("replicates", ())))
    for part in data_set.get("replicate ranges", ()):
        found |= dict.fromkeys(_span(part["range"], width), part["replicate"])
    return found


def _cells(texts: list[str], described: Json, is_empty: Sequence[bool]) -> list[Any]:
    """One stored column, with its fonts and its exclusions."""
    for rows, formats in described.get("cellTextFormats", {}).items():
        for row in _span(rows, len(texts)):
            texts[row] = _as_shown(texts[row], formats)
    attributes = [described.get("commonAttributes", ())] * len(texts)
    for part in described.get("cellAttributes", ()):
        for row in _span(part["rows"], len(texts)):
            attributes[row] = part["attributes"]
    # Prism also leaves the mark of a heading on rows of values, where it means nothing.
    tidied = [
        None if "SECTION_TITLE" in own and empty else cells.tidy(text)
        for text, own, empty in zip(texts, attributes, is_empty, strict=True)
    ]
    return [
        cells.excluded(cell) if cell and "EXCLUDED" in own else cell
        for cell, own in zip(tidied, attributes, strict=True)
    ]


def _series(data_set: Json, length: int) -> list[str]:
    """In decimal arithmetic, so that three steps of 0.1 are 0.3."""
    series = _subcolumns(data_set, 1)[0]
    start, step = (Decimal(repr(float(series[key]))) for key in ("startValue", "interval"))
    return [repr(float(start + row * step)) for row in range(length)]


def _subcolumn_titles(data_set: Json) -> dict[int, dict[int, str | None]]:
    return {
        block["column"]: {
            item["replicate"]: _title(item, "name") or None for item in block.get("replicates", ())
        }
        for block in data_set.get("titles", ())
    }


def read(archive: zipfile.ZipFile, chosen: Any) -> Table:
    def load(name: str) -> Any:
        return json.loads(archive.read(name))

    def data_set(uid: str | None) -> Json:
        return load(f"data/sets/{uid}.json") if uid else {}

    listed = load("document.json")["sheets"].get("data", [])
    sheets = [load(f"data/sheets/{uid}/sheet.json") for uid in listed]
    formats = [sheet.get("table", {}).get("format", "") for sheet in sheets]
    kinds = [_KINDS[name].value if name in _KINDS else name for name in formats]
    place = files.choose([_title(sheet) for sheet in sheets], chosen, kinds)
    title, table = _title(sheets[place]), sheets[place]["table"]
    if table["format"] not in _KINDS:
        raise wrong_kind(title, table["format"])
    if table["dataFormat"] not in ("y_replicates", "y_single"):
        raise only_summaries(title, table["dataFormat"])
    width = table.get("replicatesCount", 1) if table["dataFormat"] == "y_replicates" else 1
    text = archive.read(f"data/tables/{table['uid']}/data.csv").decode("utf-8-sig")
    rows = list(csv.reader(io.StringIO(text, newline="")))
    if not (n_stored := max(map(len, rows), default=0)):
        raise DataError("The table holds no values.")
    files.check_cells(len(rows) * max(n_stored, width * len(table["dataSets"])))
    x_set = data_set(table.get("xDataSet"))
    is_series = x_set.get("format") == "series"
    has_titles, has_x = "rowTitlesDataSet" in table, "xDataSet" in table and not is_series
    if n_stored != has_titles + has_x + width * len(table["dataSets"]):
        raise DataError(
            f"The table {title!r} has {n_stored} columns, which its description does not account "
            "for, as when X has error bars. Export it from Prism as a CSV file."
        )
    columns = ([row[j] if j < len(row) else "" for row in rows] for j in range(n_stored))
    is_empty = [not any(row[has_titles + has_x :]) for row in rows]

    def take(described: Json, count: int) -> list[list[Any]]:
        """The next ``count`` columns."""
        own = _subcolumns(described, count)
        return [_cells(next(columns), own.get(k, {}), is_empty) for k in range(count)]

    row_titles = take(data_set(table["rowTitlesDataSet"]), 1)[0] if has_titles else []
    x: list[Any] = take(x_set, 1)[0] if has_x else []
    if is_series:
        x = _cells(_series(x_set, len(rows)), _subcolumns(x_set, 1)[0], is_empty)
    names = _subcolumn_titles(data_set(table.get("subcolumnTitlesDataSet")))
    data_sets = [
        stored.DataSet(_title(described) or None, take(described, width), names.get(block, {}))
        for block, described in enumerate(map(data_set, table["dataSets"]))
    ]
    pairs = zip(table["dataSets"], data_sets, strict=True)
    filled = {uid for uid, own in pairs if uid and any(map(any, own.subcolumns))}
    designs = analyses.designs_of(archive, listed[place], filled)
    return stored.table_of(
        _KINDS[table["format"]], row_titles, x, _title(x_set), data_sets, designs
    )
