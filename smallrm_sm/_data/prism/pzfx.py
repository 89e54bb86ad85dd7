"""Prism's XML format, .pzfx."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from . import cells, files, markup, stored
from .complaints import only_summaries, wrong_kind
from .table import Kind, Table, warn_of_left_out

_KINDS = {"XY": Kind.XY, "OneWay": Kind.COLUMN, "TwoWay": Kind.GROUPED, "Nested": Kind.NESTED}
_TRUE = ("1", "true")


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _runs(element: Element) -> Iterator[markup.Run]:
    """Without recursion, because a file may nest its markup to any depth."""
    waiting: list[tuple[Element | str, bool, str | None]] = [(element, False, None)]
    while waiting:
        item, raised, font = waiting.pop()
        if isinstance(item, str):
            yield markup.Run(item, raised, font)
            continue
        raised, font = raised or _tag(item).upper() == "SUP", item.get("Face", font)
        yield markup.Run(" " if _tag(item).upper() == "BR" else item.text or "", raised, font)
        for child in reversed(item):
            waiting += [(child.tail or "", raised, font), (child, raised, font)]


def _title(element: Element) -> str:
    title = element.find("{*}Title")
    return "" if title is None else cells.label(markup.shown(_runs(title)))


def _cell(element: Element) -> Any:
    text = cells.tidy(markup.shown(_runs(element)) if len(element) else element.text)
    return cells.excluded(text) if text and element.get("Excluded") in _TRUE else text


def _subcolumns(column: Element | None) -> list[list[Any]]:
    parts = () if column is None else column.iterfind("{*}Subcolumn")
    return [list(map(_cell, part.iterfind("{*}d"))) for part in parts]


def _first_subcolumn(table: Element, tag: str) -> list[Any]:
    first, *errors = _subcolumns(table.find(f"{{*}}{tag}")) or [[]]
    warn_of_left_out("beside X", [cell for column in errors for cell in column])
    return first


def _x(table: Element) -> list[Any]:
    """Dates and elapsed times are stored twice, as numbers and as text. Either may be excluded."""
    numbers, texts = (_first_subcolumn(table, tag) for tag in ("XColumn", "XAdvancedColumn"))
    are_dates = (
        table.get("XFormat") == "date" and cells.as_dates([*filter(None, texts)]) is not None
    )
    use_texts = any(texts) and (are_dates or not any(numbers))
    pairs = itertools.zip_longest(*((texts, numbers) if use_texts else (numbers, texts)))
    return [cells.excluded(x) if x and cells.is_excluded(twin) else x for x, twin in pairs]


def _data_sets(table: Element) -> Iterator[stored.DataSet]:
    described = table.find("{*}SubColumnTitles")
    titles = _subcolumns(described)
    each_its_own = described is not None and described.get("OwnSet") in _TRUE
    for block, column in enumerate(table.iterfind("{*}YColumn")):
        subcolumns, j = _subcolumns(column), block if each_its_own else 0
        own = {k: names[j] for k, names in enumerate(titles[: len(subcolumns)]) if j < len(names)}
        yield stored.DataSet(_title(column) or None, subcolumns, own)


def _kind(table: Element) -> str:
    return table.get("ExtTableType") or table.get("TableType", "")


def read(content: bytes, chosen: Any) -> Table:
    files.refuse_entities(content)
    root = ElementTree.fromstring(content)
    tables = [item for item in root if _tag(item) in ("Table", "HugeTable")]
    kinds = [_KINDS[kind].value if kind in _KINDS else kind for kind in map(_kind, tables)]
    table = tables[files.choose([_title(item) for item in tables], chosen, kinds)]
    if _kind(table) not in _KINDS:
        raise wrong_kind(_title(table), _kind(table))
    if (form := table.get("YFormat", "replicates")) != "replicates":
        raise only_summaries(_title(table), form)
    x_column = table.find("{*}XColumn")
    return stored.table_of(
        _KINDS[_kind(table)],
        _first_subcolumn(table, "RowTitlesColumn"),
        _x(table),
        None if x_column is None else _title(x_column),
        list(_data_sets(table)),
    )
