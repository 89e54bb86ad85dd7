"""How an error names what was seen in a table, and what would settle it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ..._util.messages import listing
from ...exceptions import DataError
from . import cells

SUMMARIES = (
    "A test of repeated measurements needs each subject's own values, which means and errors do "
    "not tell."
)
CHOICES = (
    'Say what a row is: rows="times" if each row is a time, rows="groups" if it is a group and the '
    'blocks are times, rows="subjects" if it is one subject, rows="replicates" if each column '
    'holds the replicates of one subject, or rows="unrelated" if each value has its own subject.'
)
ONE_TABLE = "Cut out one table, as in read_prism(pd.read_excel(file, header=None).iloc[2:9, :12])."


def unclear(seen: str, remedy: str = CHOICES) -> DataError:
    return DataError(f"The table's layout is unclear: {seen}. {remedy}")


def wrong_kind(title: str, kind: str) -> DataError:
    return DataError(
        f"The table {title!r} is of Prism's kind {kind!r}. read_prism reads XY, Column, Grouped "
        "and Nested tables. Export any other from Prism as a CSV file, and read it with pandas."
    )


def only_summaries(title: str, kind: str) -> DataError:
    return DataError(f"The table {title!r} holds means, in Prism's format {kind!r}. {SUMMARIES}")


def letter(column: int) -> str:
    """A column's name in a spreadsheet."""
    rest, last = divmod(column, 26)
    return (letter(rest - 1) if rest else "") + chr(ord("A") + last)


def shown(row: Iterable[Any]) -> str:
    return listing((cells.label(cell) for cell in row if cell is not None), 4)
