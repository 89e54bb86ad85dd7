"""The cells of a text file."""

import csv
import io
import re

from ..exceptions import DataError
from . import grid, source
from .ranges import Range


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


def read(content: bytes | str, cut: Range | None, encoding: str | None) -> grid.Grid:
    import clevercsv

    text = content if isinstance(content, str) else _decoded(content, encoding) if content else ""
    if "\0" in text:
        raise DataError('The file is no text, or needs its encoding=, such as "utf-16-le".')
    dialect = clevercsv.Sniffer().sniff(text[:20_000], delimiters=list(",;\t|"))
    separator = (dialect and dialect.delimiter) or ","
    source.check_size(0 if cut else text.count(separator))
    if re.match(r'"[^"]*" +"', text := text.lstrip("\ufeff")):
        raise DataError("Spaces part the cells. Save the file with commas, semicolons or tabs.")
    corner = separator if _has_row_names(text.rstrip("\r\n").splitlines(), separator) else ""
    file = io.StringIO(corner + text, newline="")
    lines = csv.reader(file, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return grid.of_rows(enumerate(lines), cut, separator)
    except csv.Error:
        raise DataError(f"A quotation mark is amiss, in or before line {lines.line_num}.") from None
