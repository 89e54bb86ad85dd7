"""A table in Prism's layout, from whichever kind of file: blocks of columns, and rows' titles."""

import dataclasses
import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._util.limits import check_file_size
from .._util.linalg import Array
from .._util.messages import listing, unknown
from ..exceptions import DataError
from . import cells
from .grid import Grid

OWN_VALUES = "A test needs each subject's own values, which means and errors do not tell."
#: Prism's word for a block. It has a title, and each of its subcolumns has a title and cells.
DataSet = tuple[str | None, Sequence[tuple[object, list[object]]]]


class Block(NamedTuple):
    title: object
    width: int


class Column(NamedTuple):
    block: int
    place: int  # in its block, counting the empty columns too
    number: int  # of its letter: that of a sheet's column, or of Prism's whole block
    title: object
    cells: Sequence[object]


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """Nothing here says yet which cells belong to one subject. A missing title is None."""

    kind: str  # "xy" if the rows' titles are X; "column", "grouped", "nested" or "sheet"
    row_numbers: Sequence[int]
    row_titles: list[object]
    heading: object  # over the rows' titles
    blocks: list[Block]
    columns: list[Column]  # those that hold a value
    title_mark: str | None  # the decimal mark of titles that do not show theirs
    mark: str = "."  # that of the values
    designs: frozenset[str] = frozenset()  # those of the analyses that its file stores
    grid: Grid | None = None  # of a sheet

    @cached_property
    def filled(self) -> Array:
        """(rows, columns)"""
        return ~np.array([[*map(cells.is_missing, column.cells)] for column in self.columns]).T

    @cached_property
    def y(self) -> Array:
        """(rows, columns) NaN where there is no number."""
        found = [[cells.number(cell, self.mark) for cell in own.cells] for own in self.columns]
        return np.array(found, float).T

    @cached_property
    def members(self) -> dict[int, list[int]]:
        """The columns of each block that holds a value."""
        found = itertools.groupby(range(len(self.columns)), lambda j: self.columns[j].block)
        return {block: list(own) for block, own in found}

    @cached_property
    def down(self) -> dict[int, object]:
        """The title of each row that holds a value."""
        return {i: self.row_titles[i] for i in np.flatnonzero(self.filled.any(1)).tolist()}

    @property
    def across(self) -> list[object]:
        return [self.blocks[block].title for block in self.members]

    @property
    def has_single_columns(self) -> bool:
        return len(self.members) == len(self.columns)

    def name_of(self, block: int) -> str:
        title = self.blocks[block].title
        return f"Group {block + 1}" if title is None else cells.label(title)

    def parted(self) -> "Table":
        """With a block for each column, if there is one block whose columns all have titles."""
        titles = [column.title for column in self.columns]
        if len(self.members) > 1 or None in titles:
            return self
        columns = [c._replace(block=j, place=0, title=None) for j, c in enumerate(self.columns)]
        return dataclasses.replace(self, blocks=[Block(t, 1) for t in titles], columns=columns)


def check_kind(title: str, kind: str, form: str) -> None:
    if kind not in ("xy", "column", "grouped", "nested"):
        raise DataError(f"{title!r} is of the kind {kind!r}. Export it as CSV, for read_sheet.")
    if form not in ("replicates", "y_replicates", "y_single"):
        raise DataError(f"The table {title!r} holds means, in the format {form!r}. {OWN_VALUES}")


def _written(column: Sequence[Any], length: int) -> list[object]:
    """Prism groups no digits in a value, so any comma in one is a decimal mark."""
    found = (type(c)(c.replace(",", ".")) if cells.is_number(c) else c for c in column)
    return [*found, *[None] * (length - len(column))]


def of_data_sets(
    kind: str, titles: list[object], x: list[object], heading: str | None, sets: Sequence[DataSet]
) -> Table:
    """From either of Prism's own formats."""
    singles = [title for title, own in sets if len(own) == 1 and any(own[0][1])]
    is_one_kind = all(singles) or not any(singles)  # one title, or none, makes one group
    if kind == "xy" and is_one_kind and all(len(own) == 1 for _, own in sets):
        runs = itertools.groupby(sets, lambda data_set: data_set[0])
        sets = [(title, [own[0] for _, own in run]) for title, run in runs]
    used = [
        Column(b, k, b, title, own)
        for b, (_, subcolumns) in enumerate(sets)
        for k, (title, own) in enumerate(subcolumns)
        if not all(map(cells.is_missing, own))
    ]
    if not used:
        raise DataError("The table holds no values.")
    length = max(len(titles), len(x), *(len(column.cells) for column in used))
    check_file_size(length * len(used))
    has_x = any(x) and not cells.are_animals(cells.filled(titles))
    kind = "grouped" if kind == "xy" and not has_x else kind
    titles = _written(x, length) if has_x else [*titles, *[None] * (length - len(titles))]
    columns = [column._replace(cells=_written(column.cells, length)) for column in used]
    blocks = [Block(title, len(own)) for title, own in sets]
    return Table(kind, range(length), titles, heading if has_x else None, blocks, columns, None)


def choose(names: Sequence[str], table: str | int | None) -> int:
    """The place of the table that was asked for."""
    if not names:
        raise DataError("The file holds no table of data.")
    if table is None and len(names) > 1:
        raise DataError(f"Choose one of the file's tables with table=: {listing(names, 40)}.")
    if isinstance(table, str):
        places = [j for j, name in enumerate(names) if name.strip() == table.strip()]
        if len(places) > 1:
            raise DataError(f"Tables {listing(places)} are all called {table!r}. Give a position.")
        if not places:
            raise DataError(unknown("table", table, names))
        return places[0]
    if isinstance(table, bool) or (table or 0) not in range(-len(names), len(names)):
        raise DataError(f"table must be a name, or a position from 0 to {len(names) - 1}.")
    return int(table or 0)
