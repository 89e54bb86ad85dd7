"""The cells of a sheet, row by row, the ranges that pick some, and the captions around a table."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from typing import NamedTuple

import pandas as pd

from .._util.limits import check_file_size
from ..exceptions import DataError
from . import cells

SHORT = "has fewer fields than others, so its values may have moved"
_RANGE = re.compile(r"([A-Z]{1,3})([1-9]\d{0,6}):([A-Z]{1,3})([1-9]\d{0,6})")
Row = Sequence[object]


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


def range_of(given: object) -> Range:
    parts = set()
    for part in re.sub(r"[\s$]", "", str(given)).upper().split(","):
        if not (found := _RANGE.fullmatch(part)):
            raise ValueError(f'cells must be a range such as "A20:AE63", not {given!r}.')
        top, bottom = sorted(map(int, found.group(2, 4)))
        left, right = sorted(map(_column, found.group(1, 3)))
        parts.add((range(top - 1, bottom), range(left, right + 1)))
    down, across = map(set, zip(*parts, strict=True))
    if len(parts) != len(down) * len(across):
        raise ValueError('Ranges must share their rows or columns, as in cells="A1:C9,F1:H9".')
    return Range(down, set().union(*across), True)


class Grid(NamedTuple):
    """The rows that hold anything in the range. They start at column A, and have one length."""

    rows: list[list[object]]
    numbers: list[int]  # each row's place in the sheet
    range: Range
    has_commas: bool  # between its cells
    lengths: Mapping[int, int]  # of a text file's lines, in fields
    edges: Set[tuple[int, int]] = frozenset()  # (row, column) of a merged cell, and just past it

    def picked(self, row: Row) -> list[object]:
        return cells.filled(row[j] for j in sorted(self.range.columns))

    def after_gaps(self) -> list[int]:
        """The rows that stand below an empty one."""
        return [i for i, n in enumerate(self.numbers) if i and n > self.numbers[i - 1] + 1]

    def short_rows(self, numbers: Sequence[int]) -> list[int]:
        """Which of these may have lost a field. One that ends in a number may lack only text."""
        rows = dict(zip(self.numbers, self.rows, strict=True))
        held = [(j, c) for n in numbers for j, c in enumerate(rows[n]) if c is not None]
        last, last_number = max(j for j, _ in held), max(j * cells.is_number(c) for j, c in held)
        ends = [(self.lengths.get(n, 0) - 1, rows[n]) for n in numbers]
        needed = [(j, last_number if cells.is_number(row[j]) else last) for j, row in ends]
        return [i for i, (end, least) in enumerate(needed) if 0 < end < least]

    def table(self) -> tuple[int, int]:
        """The table's first row, and the first below it. A caption is one cell of text.

        Pairs such as "Date:", "3 May" are captions too, if a blank row parts them from the table.
        """
        rows = [*map(self.picked, self.rows)]
        if (top := next((i for i, row in enumerate(rows) if len(row) > 1), None)) is None:
            raise DataError("The sheet has one column. Part its cells by commas or tabs.")
        wide = next((i for i, row in enumerate(rows) if len(row) > 2), top)
        if wide in self.after_gaps() and all(map(cells.is_text, rows[wide][:2])):
            top = wide
        left = min(j for j in self.range.columns if any(row[j] is not None for row in self.rows))
        stop = len(rows)
        while len(rows[stop - 1]) == 1 and cells.is_text(note := self.rows[stop - 1][left]):
            if re.match(r"\W*\d", str(note)):  # "5.1*" or "5 g" is a value
                break
            stop -= 1
        return top, stop


def of_rows(lines: Iterable[tuple[int, Row]], cut: Range | None, separator: str = "") -> Grid:
    """Columns between two parts of ``cut`` are kept, because a block's name may stand in one."""
    left, right = (min(cut.columns), max(cut.columns) + 1) if cut else (0, None)
    found, width = {}, right or 0
    for i, line in lines:
        if len(line) and (not cut or cut.has(i, left)):
            found[i], width = line[left:right], max(width, len(line[:right]))
            check_file_size(len(found) * width)
    rows = {
        i: [*[None] * left, *map(cells.tidy, line), *[None] * width][:width]
        for i, line in found.items()
    }
    columns = cut.columns if cut else set(range(width))
    if not (numbers := [i for i, row in rows.items() if any(row[j] is not None for j in columns)]):
        raise DataError("The range that cells= picks is empty." if cut else "The sheet is empty.")
    picked = cut or Range([range(numbers[0], numbers[-1] + 1)], columns, False)
    lengths = {i: len(found[i]) for i in numbers if separator}
    return Grid([rows[i] for i in numbers], numbers, picked, separator == ",", lengths)


def of_frame(frame: pd.DataFrame, cut: Range | None) -> Grid:
    """A sheet that another library read. If it took a row as the header, that is put back."""
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(names=[name or "" for name in frame.index.names])
    names, texts = frame.columns, set(map(str, frame.columns))
    # pandas calls a second "a" "a.1", and a second "0" "0.1".
    if renamed := [t for t in texts if "_duplicated_" in t or (t[-2:] == ".1" and t[:-2] in texts)]:
        raise DataError(f"The column {min(renamed)!r} may have been renamed. Give the file itself.")
    are_counted = pd.api.types.is_integer_dtype(names) and (names[1:] - names[:-1] == 1).all()
    has_header = not are_counted and not all(re.fullmatch(r"column_\d+", text) for text in texts)
    levels = map(names.get_level_values, range(names.nlevels if has_header else 0))
    headers = [[None if str(n).startswith("Unnamed: ") else n for n in level] for level in levels]
    return of_rows(enumerate([*headers, *frame.astype(object).to_numpy()]), cut)


def _decoded(content: bytes, encoding: str | None) -> str:
    import bs4

    if encoding is None:
        return bs4.UnicodeDammit(content, user_encodings=["utf-8", "cp1252"]).unicode_markup or ""
    try:
        return content.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise DataError(f"The file cannot be read with encoding={encoding!r}: {error}.") from None


def _has_row_names(lines: list[str], separator: str) -> bool:
    """R's write.table starts each line with a quoted name, and gives those names no header."""
    if len(lines) < 2 or not all(line.startswith('"') for line in lines):
        return False
    header, *rows = csv.reader(lines, delimiter=separator)
    return all(len(row) == len(header) + 1 for row in rows) and any(row[-1] for row in rows)


def of_text(content: bytes | str, cut: Range | None, encoding: str | None) -> Grid:
    import clevercsv

    text = content if isinstance(content, str) else _decoded(content, encoding) if content else ""
    if "\0" in text:
        raise DataError('The file is no text, or needs its encoding=, such as "utf-16-le".')
    dialect = clevercsv.Sniffer().sniff(text[:20_000], delimiters=list(",;\t|"))
    separator = (dialect and dialect.delimiter) or ","
    check_file_size(0 if cut else text.count(separator))
    if re.match(r'"[^"]*" +"', text := text.lstrip("\ufeff")):
        raise DataError("Spaces part the cells. Save the file with commas, semicolons or tabs.")
    corner = separator if _has_row_names(text.rstrip("\r\n").splitlines(), separator) else ""
    file = io.StringIO(corner + text, newline="")
    lines = csv.reader(file, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return of_rows(enumerate(lines), cut, separator)
    except csv.Error:
        raise DataError(f"A quotation mark is amiss, in or before line {lines.line_num}.") from None
