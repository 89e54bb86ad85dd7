"""The .prism format of Prism 10: an archive of JSON descriptions, and a CSV file for each table."""

import csv
import dataclasses
import io
import itertools
import json
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from .._util.limits import check_file_size
from ..exceptions import DataError
from . import cells
from .table import Table, check_kind, choose, of_data_sets

Json = Mapping[str, Any]
#: ORDINARY_ANOVA is left out, because people also run it on repeated measurements.
_DESIGNS = {
    "paired": r"(RATIO_)?PAIRED_|WILCOXON_|FRIEDMAN_|REPEATED_MEASURES_ANOVA",
    "unpaired": r"UNPAIRED_|WELCH_|MANN_WHITNEY_|KRUSKAL_|BROWN_FORSYTHE_",
    "both repeated": r"REPEATED_MEASURES_BY_BOTH_FACTORS",
}


def _span(text: str, length: int) -> Iterator[int]:
    """The places below ``length`` that "3" or "0~2" stands for."""
    for part in str(text).split(","):
        first, _, last = part.partition("~")
        yield from range(int(first), min(int(last or first) + 1, length))


def _as_shown(text: str, formats: Sequence[Json]) -> str:
    runs: list[cells.Run] = [(character, False, None) for character in text]
    for part in formats:
        style = part.get("attributes", {})
        raised = any("superscript" in f"{k} {v}".lower() for k, v in style.items() if v)
        for j in _span(part["range"], len(text)):
            runs[j] = text[j], raised or runs[j][1], style.get("fontFamily", runs[j][2])
    return cells.plain_text(runs)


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


def _cells(texts: list[str], described: Json) -> list[object]:
    """One stored column, with its fonts and its exclusions. A section's heading is left out."""
    for rows, formats in described.get("cellTextFormats", {}).items():
        for row in _span(rows, len(texts)):
            texts[row] = _as_shown(texts[row], formats)
    marks = [described.get("commonAttributes", ())] * len(texts)
    for part in described.get("cellAttributes", ()):
        for row in _span(part["rows"], len(texts)):
            marks[row] = part["attributes"]
    # Prism also leaves the mark of a heading on numbers and times, where it means nothing.
    return [
        None
        if not cell or ("SECTION_TITLE" in own and cells.is_text(cell) and not cells.is_time(cell))
        else (cells.Excluded(cell) if "EXCLUDED" in own else cell)
        for cell, own in zip(map(cells.tidy, texts), marks, strict=True)
    ]


def _designs(archive: zipfile.ZipFile, sheet: str, data_sets: set[str]) -> frozenset[str]:
    """The designs that hold for all of ``data_sets``. A test of two says nothing of a third."""
    names, covered = set(archive.namelist()), list[tuple[str, set[str]]]()
    for name in sorted(names):
        described = name.replace("parameters.json", "sheet.json")
        if re.fullmatch(r"analyses/[^/]+/parameters\.json", name) and described in names:
            inputs, parameters = (json.loads(archive.read(part)) for part in (described, name))
            if sheet in [item.get("uid") for item in inputs.get("inputSheets", ())]:
                test = str(parameters.get("content", {}).get("experimentalDesign"))
                own = {item.get("uid") for item in inputs.get("inputDataSets", ())} or data_sets
                covered += [(d, own) for d, pattern in _DESIGNS.items() if re.match(pattern, test)]
    reached = {min(data_sets)}  # pairing A with B, and B with C, pairs all three
    while more := [own for d, own in covered if d == "paired" and own & reached and own - reached]:
        reached = reached.union(*more)
    return frozenset(d for d, own in [*covered, ("paired", reached)] if own >= data_sets)


def read(archive: zipfile.ZipFile, chosen: str | int | None) -> Table:
    def data_set(uid: str | None) -> Json:
        return json.loads(archive.read(f"data/sets/{uid}.json")) if uid else {}

    listed = json.loads(archive.read("document.json"))["sheets"].get("data", [])
    sheets = [json.loads(archive.read(f"data/sheets/{uid}/sheet.json")) for uid in listed]
    place = choose([_title(sheet) for sheet in sheets], chosen)
    table = sheets[place]["table"]
    check_kind(_title(sheets[place]), table["format"], table.get("dataFormat", ""))
    width = table.get("replicatesCount", 1) if table["dataFormat"] == "y_replicates" else 1
    text = archive.read(f"data/tables/{table['uid']}/data.csv").decode("utf-8-sig")
    check_file_size(text.count(","))
    rows, x_set = list(csv.reader(io.StringIO(text, newline=""))), data_set(table.get("xDataSet"))
    check_file_size(len(rows) * (n_stored := max(map(len, rows), default=0)))
    is_series = x_set.get("format") == "series"
    has_titles, has_x = "rowTitlesDataSet" in table, "xDataSet" in table and not is_series
    if n_stored != has_titles + has_x + width * len(table["dataSets"]):
        raise DataError("The table is empty, or X has error bars. Export it from Prism as CSV.")
    columns = map(list, itertools.zip_longest(*rows, fillvalue=""))

    def take(described: Json, count: int) -> list[list[object]]:
        """The next ``count`` columns."""
        own = _subcolumns(described, count)
        return [_cells(next(columns), own.get(k, {})) for k in range(count)]

    titles = take(data_set(table["rowTitlesDataSet"]), 1)[0] if has_titles else []
    x = take(x_set, 1)[0] if has_x else []
    if is_series:  # in decimal arithmetic, so that three steps of 0.1 are 0.3
        series = _subcolumns(x_set, 1)[0]
        start, step = (Decimal(str(series[key])) for key in ("startValue", "interval"))
        x = _cells([str(start + i * step) for i in range(len(rows))], series)
    names = {
        (block["column"], item["replicate"]): _title(item, "name") or None
        for block in data_set(table.get("subcolumnTitlesDataSet")).get("titles", ())
        for item in block.get("replicates", ())
    }
    sets = [
        (_title(own) or None, [(names.get((b, k)), c) for k, c in enumerate(take(own, width))])
        for b, own in enumerate(map(data_set, table["dataSets"]))
    ]
    found = of_data_sets(table["format"], titles, x, _title(x_set), sets)
    used = {str(table["dataSets"][block]) for block in found.members}
    return dataclasses.replace(found, designs=_designs(archive, listed[place], used))
