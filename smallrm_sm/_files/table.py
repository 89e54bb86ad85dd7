"""A table in Prism's layout, from whichever kind of file: blocks of columns, and rows' titles."""

import dataclasses
import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._util.linalg import Array
from . import cells
from .grid import Grid

OWN_VALUES = "A test needs each subject's own values, which means and errors do not tell."


class Block(NamedTuple):
    title: Any
    width: int


class Column(NamedTuple):
    block: int
    place: int  # in its block, counting the empty columns too
    number: int  # of its letter: that of a sheet's column, or of Prism's whole block
    title: Any
    cells: list[Any]


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """Nothing here says yet which cells belong to one subject. A missing title is None."""

    kind: str  # "xy" if the rows' titles are X; "column", "grouped", "nested" or "sheet"
    row_numbers: Sequence[int]
    row_titles: list[Any]
    heading: Any  # over the rows' titles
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
    def down(self) -> dict[int, Any]:
        """The title of each row that holds a value."""
        return {i: self.row_titles[i] for i in np.flatnonzero(self.filled.any(1)).tolist()}

    @property
    def across(self) -> list[Any]:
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
