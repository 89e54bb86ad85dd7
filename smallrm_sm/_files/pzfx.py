"""Prism's XML format, .pzfx."""

import itertools
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from . import cells
from .table import DataSet, Table, check_kind, choose, of_data_sets

_KINDS = {"XY": "xy", "OneWay": "column", "TwoWay": "grouped", "Nested": "nested"}
_TRUE = ("1", "true")


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _runs(item: Element, raised: bool = False, font: str | None = None) -> Iterator[cells.Run]:
    raised, font = raised or _tag(item).upper() == "SUP", item.get("Face", font)
    yield " " if _tag(item).upper() == "BR" else item.text or "", raised, font
    for child in item:
        yield from _runs(child, raised, font)
        yield child.tail or "", raised, font


def _title(element: Element | None) -> str:
    title = None if element is None else element.find("{*}Title")
    return "" if title is None else cells.label(cells.plain_text(_runs(title)))


def _cell(element: Element) -> object:
    text = cells.tidy(cells.plain_text(_runs(element)) if len(element) else element.text)
    return cells.Excluded(text) if text and element.get("Excluded") in _TRUE else text


def _subcolumns(column: Element | None) -> list[list[object]]:
    parts = () if column is None else column.iterfind("{*}Subcolumn")
    return [list(map(_cell, part.iterfind("{*}d"))) for part in parts]


def _first_subcolumn(table: Element, tag: str) -> list[object]:
    """object others hold the error bars of X."""
    return (_subcolumns(table.find(f"{{*}}{tag}")) or [[]])[0]


def _x(table: Element) -> list[object]:
    """Dates and elapsed times are stored twice, as numbers and as text. Either may be excluded."""
    numbers, texts = (_first_subcolumn(table, tag) for tag in ("XColumn", "XAdvancedColumn"))
    use_texts = not any(numbers) or cells.as_dates(cells.filled(texts)) is not None
    pairs = itertools.zip_longest(*((texts, numbers) if use_texts else (numbers, texts)))
    return [cells.Excluded(x) if x and isinstance(twin, cells.Excluded) else x for x, twin in pairs]


def _data_sets(table: Element) -> Iterator[DataSet]:
    described = table.find("{*}SubColumnTitles")
    titles = _subcolumns(described)
    for block, column in enumerate(table.iterfind("{*}YColumn")):
        j = block if described is not None and described.get("OwnSet") in _TRUE else 0
        names = {k: own[j] for k, own in enumerate(titles) if j < len(own)}
        yield _title(column) or None, [(names.get(k), c) for k, c in enumerate(_subcolumns(column))]


def read(content: bytes | str, chosen: str | int | None) -> Table:
    root = fromstring(content, forbid_dtd=True)
    tables = [item for item in root if _tag(item) in ("Table", "HugeTable")]
    table = tables[choose([_title(item) for item in tables], chosen)]
    kind = table.get("ExtTableType") or table.get("TableType", "")
    check_kind(_title(table), _KINDS.get(kind, kind), table.get("YFormat", "replicates"))
    titles, heading = _first_subcolumn(table, "RowTitlesColumn"), _title(table.find("{*}XColumn"))
    return of_data_sets(_KINDS[kind], titles, _x(table), heading, list(_data_sets(table)))
