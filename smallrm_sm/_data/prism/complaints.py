"""How an error names what was seen in a sheet."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..._util.messages import listing
from ...exceptions import DataError
from . import cells


def unclear(seen: str, remedy: str = "") -> DataError:
    return DataError(
        f"The sheet's layout is unclear: {seen}. Prism's has a row for each time, a column for "
        f"each subject, and each group's name over the first column of its block. {remedy}".strip()
    )


def letter(column: int) -> str:
    """A column's name in a spreadsheet."""
    rest, last = divmod(column, 26)
    return (letter(rest - 1) if rest else "") + chr(ord("A") + last)


def shown(row: Sequence[Any]) -> str:
    return listing((cells.label(cell) for cell in row if cell is not None), 4)
