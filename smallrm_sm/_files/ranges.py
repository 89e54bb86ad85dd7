"""Ranges of cells, as ``cells=`` takes them and as a refusal offers them."""

import re
from collections.abc import Collection, Set
from typing import Any, NamedTuple

_RANGE = re.compile(r"([A-Z]{1,3})([1-9]\d{0,6}):([A-Z]{1,3})([1-9]\d{0,6})")


def letter(column: int) -> str:
    rest, last = divmod(column, 26)
    return (letter(rest - 1) if rest else "") + chr(ord("A") + last)


def _column(letters: str) -> int:
    return sum(26**k * (ord(c) - ord("A") + 1) for k, c in enumerate(reversed(letters))) - 1


def _runs(places: Set[int]) -> list[tuple[int, int]]:
    firsts = sorted(place for place in places if place - 1 not in places)
    return list(zip(firsts, sorted(k for k in places if k + 1 not in places), strict=True))


class Range(NamedTuple):
    """Rows and columns, each counted from 0."""

    rows: Collection[range]
    columns: set[int]
    is_given: bool  # by the caller, who thereby says that all of it is the table

    def has(self, row: int, column: int) -> bool:
        return column in self.columns and any(row in run for run in self.rows)

    def without(self, rows: Collection[int] = (), columns: Collection[int] = ()) -> str:
        """The argument that picks the rest."""
        down, across = _runs(set().union(*self.rows) - {*rows}), _runs(self.columns - {*columns})
        parts = (f"{letter(a)}{i + 1}:{letter(b)}{k + 1}" for i, k in down for a, b in across)
        return f'cells="{",".join(parts)}"' if 0 < len(down) * len(across) <= 30 else "cells="


def parse(cells: Any) -> Range:
    parts = set()
    for part in re.sub(r"[\s$]", "", str(cells)).upper().split(","):
        if not (found := _RANGE.fullmatch(part)):
            raise ValueError(f'cells must be a range such as "A20:AE63", not {cells!r}.')
        top, bottom = sorted(map(int, found.group(2, 4)))
        left, right = sorted(map(_column, found.group(1, 3)))
        parts.add((range(top - 1, bottom), range(left, right + 1)))
    down, across = map(set, zip(*parts, strict=True))
    if len(parts) != len(down) * len(across):
        raise ValueError('Ranges must share their rows or columns, as in cells="A1:C9,F1:H9".')
    return Range(down, set().union(*across), True)
