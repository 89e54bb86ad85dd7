"""A file's bytes, its kind and the table to read, within the limits on size."""

import io
import os
import zipfile
from collections.abc import Sequence
from typing import Any

from .._util.messages import listing, unknown
from ..exceptions import DataError

MOST_BYTES, MOST_UNPACKED, MOST_CELLS = 50_000_000, 200_000_000, 2_000_000


def check_size(size: int, limit: int = 0, unit: str = "cells") -> None:
    if size > (limit := limit or MOST_CELLS):
        raise DataError(f"The file is over the limit of {limit:,} {unit}. Save the table alone.")


def content_of(source: Any) -> bytes | str:
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as file:
            return content_of(file)
    check_size(len(content := source.read(MOST_BYTES + 1)), MOST_BYTES, "bytes")
    return content


def archive_of(content: Any) -> zipfile.ZipFile:
    """zipfile unpacks no more of a deflated member than the size that is checked here."""
    members = (archive := zipfile.ZipFile(io.BytesIO(content))).infolist()
    check_size(sum(member.file_size for member in members), MOST_UNPACKED, "bytes when unpacked")
    if any(part.compress_type > zipfile.ZIP_DEFLATED or part.flag_bits & 1 for part in members):
        raise DataError("The file is encrypted, or oddly packed. Save it again, with no password.")
    return archive


def kind_of(content: bytes | str) -> str:
    start = content[:4000].encode() if isinstance(content, str) else content[:4000]
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("This is an old .xls workbook, or has a password. Save it as plain .xlsx.")
    if start.startswith(b"PCFFGRA"):
        raise DataError("This is Prism's binary .pzf format. Save it as .pzfx or .prism.")
    if start.startswith(b"PK\x03\x04"):
        return "prism" if "document.json" in archive_of(content).namelist() else "xlsx"
    return "pzfx" if b"<GraphPadPrismFile" in start.replace(b"\0", b"") else "text"


def choose(names: Sequence[str], table: Any) -> int:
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
