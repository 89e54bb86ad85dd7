"""What Prism's two formats share: blocks of subcolumns, whose numbers a program wrote."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from . import cells, summaries
from .complaints import letter
from .table import Block, Column, Design, Kind, Table, of_cells


@dataclass(frozen=True)
class DataSet:
    """Prism's word for a block."""

    title: str | None
    subcolumns: list[list[Any]]
    subcolumn_titles: dict[int, str | None]


def _with_point(cell: Any) -> Any:
    """Prism groups no digits in a value, so any comma in one is a decimal mark."""
    has_comma = isinstance(cell, str) and "," in cell and cells.is_number(cell)
    return cell.replace(",", ".") if has_comma else cell


def table_of(
    kind: Kind,
    row_titles: Sequence[Any],
    x: Sequence[Any],
    heading: str | None,
    data_sets: Sequence[DataSet],
    designs: frozenset[Design] = frozenset(),
) -> Table:
    columns = {
        Column(b, k, data_set.subcolumn_titles.get(k), f"{letter(b)}:{k + 1}"): own
        for b, data_set in enumerate(data_sets)
        for k, own in enumerate(data_set.subcolumns)
    }
    numbers = "".join(
        cell for own in [x, *columns.values()] for cell in own if cell and cells.is_number(cell)
    )
    blocks = [Block(data_set.title, len(data_set.subcolumns)) for data_set in data_sets]
    columns = summaries.without_statistics(columns, blocks)
    has_x = any(cell is not None for cell in x)
    table = of_cells(
        kind,
        row_titles,
        blocks,
        {column: [*map(_with_point, own)] for column, own in columns.items()},
        ".",
        [*map(_with_point, x)] if has_x else None,
        heading if has_x else None,
        designs,
    )
    return dataclasses.replace(table, decimal=next((m for m in ",." if m in numbers), None))
