"""Bytes, archives and XML, within limits on their size."""

from __future__ import annotations

import io
import os
import zipfile
from collections.abc import Sequence
from typing import Any
from xml.parsers import expat

from ..._util.messages import listing, unknown
from ...exceptions import DataError

MOST_BYTES, MOST_UNPACKED, MOST_CELLS = 50_000_000, 200_000_000, 2_000_000


def content_of(source: Any) -> bytes:
    """The bytes of a path, or of an open file."""
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as file:
            content = file.read(MOST_BYTES + 1)
    else:
        content = source.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise DataError(
            f"The file is over the limit of {MOST_BYTES // 10**6} MB. "
            "Save the one table in a file of its own."
        )
    return content.encode() if isinstance(content, str) else bytes(content)


def check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise DataError(
            f"The table spans more than the limit of {MOST_CELLS:,} cells. "
            "Copy the measurements alone to a new sheet."
        )


def archive_of(content: bytes) -> zipfile.ZipFile:
    """zipfile reads no more of a member than the size that is checked here."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
        raise DataError(
            f"Unpacked, the file is over the limit of {MOST_UNPACKED // 10**6} MB. "
            "Save the one table in a file of its own."
        )
    usual = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if any(m.compress_type not in usual or m.flag_bits & 1 for m in archive.infolist()):
        raise DataError(
            "The file is encrypted, or packed in a way that Prism and Excel do not use. "
            "Save it again, with no password."
        )
    return archive


class _PastPrologError(Exception):
    """Stops the parser at the first element, after which nothing can be declared."""


def refuse_entities(content: bytes) -> None:
    """Refuse XML with a document type, which is where entities are defined."""

    def refuse(*_: Any) -> None:
        raise DataError("The file declares an XML document type, which Prism and Excel never do.")

    def stop(*_: Any) -> None:
        raise _PastPrologError

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler, parser.StartElementHandler = refuse, stop
    try:
        parser.Parse(content, True)
    except (_PastPrologError, expat.ExpatError):
        return


def choose(names: Sequence[str], table: Any, kinds: Sequence[str] = ()) -> int:
    """The place of the table that was asked for. Worksheets have no ``kinds``."""
    if not names:
        raise DataError("The file holds no table of data.")
    if table is None:
        if len(names) > 1:
            listed = [f"{name!r} ({kind})" for name, kind in zip(names, kinds, strict=False)]
            rest = f" and {len(names) - 40} more" if len(names) > 40 else ""
            shown = ", ".join(listed[:40]) + rest if kinds else listing(names, 40)
            raise DataError(f"Choose one of the file's tables with table=: {shown}.")
        return 0
    if isinstance(table, str):
        places = [j for j, name in enumerate(names) if name.strip() == table.strip()]
        if len(places) > 1:
            raise DataError(f"Tables {listing(places)} are all called {table!r}. Give a position.")
        if not places:
            raise DataError(unknown("table", table, names))
        return places[0]
    if isinstance(table, bool) or table not in range(-len(names), len(names)):
        raise DataError(f"table must be a name, or a position from 0 to {len(names) - 1}.")
    return int(table)
