"""The first step's result: a table's cells with their meaning, from whichever kind of file."""

from __future__ import annotations

import dataclasses
import enum
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._notes.sheets import Doubt
from ..._util.linalg import Array
from ..._util.messages import listing, warn
from ...exceptions import DataError, DataWarning
from ..frames.sheet_words import AT_A_LIMIT, is_at_a_limit
from . import cells, files
from .complaints import SUMMARIES, shown


class Kind(enum.Enum):
    XY = "XY"
    COLUMN = "Column"
    GROUPED = "Grouped"
    NESTED = "Nested"
    SHEET = "sheet"  # a worksheet, a text file or a frame, which does not say its kind


class Design(enum.Enum):
    """What the analyses that a file stores say of a table."""

    PAIRED = enum.auto()
    UNPAIRED = enum.auto()
    BOTH_REPEATED = enum.auto()


@dataclass(frozen=True)
class Column:
    block: int
    place: int  # in its block, counting the empty columns too
    title: Any
    where: str  # its name in a message


@dataclass(frozen=True)
class Block:
    title: Any
    width: int


@dataclass(frozen=True, eq=False)
class Table:
    """Nothing here says yet which cells belong to one subject. A missing title is None."""

    kind: Kind
    row_titles: list[Any]
    blocks: list[Block]
    columns: list[Column]  # those that hold a value
    y: Array  # (rows, columns) NaN where a cell is empty or excluded
    filled: Array  # (rows, columns)
    decimal: str | None  # None if the values do not show it
    x: list[Any] | None = None  # an X column's cells
    heading: Any = None  # over X, or else over the row titles
    designs: frozenset[Design] = frozenset()

    @cached_property
    def block_of(self) -> Array:
        return np.array([column.block for column in self.columns])

    @cached_property
    def place_of(self) -> Array:
        return np.array([column.place for column in self.columns])

    @cached_property
    def members(self) -> dict[int, list[int]]:
        """The columns of each block that holds a value."""
        found = itertools.groupby(range(len(self.columns)), lambda j: self.columns[j].block)
        return {block: list(own) for block, own in found}

    @property
    def titles_down(self) -> list[Any]:
        """The titles of the rows that hold a value."""
        return [self.row_titles[i] for i in np.flatnonzero(self.filled.any(1))]

    @property
    def titles_across(self) -> list[Any]:
        """The titles of the blocks that hold a value."""
        return [self.blocks[block].title for block in self.members]

    @property
    def has_single_columns(self) -> bool:
        return len(self.members) == len(self.columns)

    def name_of(self, block: int) -> str:
        title = self.blocks[block].title
        return f"Group {block + 1}" if title is None else cells.label(title)

    def parted(self) -> Table:
        """With a block for each column, if there is one block whose columns all have titles."""
        titles = [column.title for column in self.columns]
        if len(self.members) > 1 or None in titles:
            return self
        columns = [Column(j, 0, None, column.where) for j, column in enumerate(self.columns)]
        return dataclasses.replace(self, blocks=[Block(t, 1) for t in titles], columns=columns)

    def joined(self) -> Table:
        """With one block for neighbouring single columns that have one title, or none."""
        if any(block.width > 1 for block in self.blocks):
            return self
        titles = self.titles_across
        if None in titles and any(title is not None for title in titles):
            return self
        blocks: list[Block] = []
        columns: list[Column] = []
        for title, run in itertools.groupby(self.columns, lambda c: self.blocks[c.block].title):
            own = list(run)
            columns += [Column(len(blocks), c.block - own[0].block, c.title, c.where) for c in own]
            blocks.append(Block(title, columns[-1].place + 1))
        return dataclasses.replace(self, blocks=blocks, columns=columns)


def _text_among_values(texts: Sequence[tuple[str, str]]) -> DataError:
    remedy = "Mend those cells, or empty them if the value is missing."
    if limits := [pair for pair in texts if is_at_a_limit(pair[0])]:
        texts, remedy = limits, AT_A_LIMIT
    elif any("\u00b1" in text or "+/-" in text for text, _ in texts):
        remedy = SUMMARIES
    elif len(texts) > 2 and len({text for text, _ in texts}) < len(texts):
        remedy += (
            " If a column names each row's group, read the sheet with pandas and wide_to_long."
        )
    seen = listing((f"{text} ({where})" for text, where in texts), 3)
    return DataError(f"The table holds text where numbers are needed: {seen}. {remedy}")


def of_cells(
    kind: Kind,
    row_titles: Sequence[Any],
    blocks: Sequence[Block],
    columns: dict[Column, list[Any]],
    decimal: str | None,
    x: Sequence[Any] | None = None,
    heading: Any = None,
    designs: frozenset[Design] = frozenset(),
) -> Table:
    """Turn each filled cell into a number or an exclusion, or refuse it. Columns may be short."""
    length = max(map(len, [row_titles, x or (), *columns.values()]))
    files.check_cells(length * len(columns))

    def padded(titles: Sequence[Any]) -> list[Any]:
        return [*titles, *[None] * (length - len(titles))]

    used = {c: own for c, own in columns.items() if not all(map(cells.is_missing, own))}
    if not used:
        raise DataError("The table holds no values.")
    y = np.full((length, len(used)), np.nan)
    table = Table(
        kind,
        padded(row_titles),
        list(blocks),
        list(used),
        y,
        np.zeros(y.shape, bool),
        decimal,
        None if x is None else padded(x),
        heading,
        designs,
    )
    side, texts = table.x or table.row_titles, []
    for j, (column, own) in enumerate(used.items()):
        for i, cell in enumerate(own):
            if cells.is_missing(cell):
                continue
            table.filled[i, j] = True
            if cells.is_excluded(cell):
                continue
            if cells.is_number(cell):
                y[i, j] = cells.number(cell, decimal or ".")
            else:
                row = f"row {i + 1}" if side[i] is None else cells.label(side[i])
                texts.append((str(cell), f"{table.name_of(column.block)}, at {row}"))
    if texts:
        raise _text_among_values(texts)
    return table


def warn_of_left_out(where: str, left_out: Sequence[Any]) -> None:
    if seen := shown(left_out):
        warn(Doubt.LEFT_OUT(cells=f"{seen} ({where})"), DataWarning)
