"""One door for every kind of file."""

from __future__ import annotations

import csv
import os
import zipfile
import zlib
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from ..._util.messages import strict
from ...exceptions import DataError
from ..frames.arguments import as_frame
from . import files, grids, project, pzfx, sheet
from .table import Table, to_long

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_OLD_PRISM = b"PCFFGRA"
_DAMAGE = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, csv.Error, EOFError)


def _of_archive(content: bytes, table: Any) -> Table:
    archive = files.archive_of(content)
    if "[Content_Types].xml" in archive.namelist():
        return sheet.read(grids.of_workbook(content, archive, table))
    if "document.json" not in archive.namelist():
        raise DataError("The archive is neither a .prism file nor an .xlsx workbook.")
    try:
        return project.read(archive, table)
    except DataError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise DataError(
            f"The .prism file is damaged, or of an unknown version ({error}). Save it as .pzfx."
        ) from None


def _of_file(content: bytes, table: Any) -> Table:
    if content.startswith(b"PK\x03\x04"):
        return _of_archive(content, table)
    if content.startswith(_OLD_OFFICE):
        raise DataError("This is an old .xls workbook, or has a password. Save it as plain .xlsx.")
    if content.startswith(_OLD_PRISM):
        raise DataError("This is Prism's binary .pzf format. Save it as .pzfx or .prism.")
    if b"<GraphPadPrismFile" in content[:4000].replace(b"\0", b""):
        return pzfx.read(content, table)
    _check_no_table(table)
    return sheet.read(grids.of_text(content))


def _check_no_table(table: Any) -> None:
    if table not in (None, 0):
        raise DataError("table= is for Prism's files and for workbooks. This holds one table.")


@strict
def read_prism(source: Any, table: str | int | None = None) -> pd.DataFrame:
    """Read a table of GraphPad Prism's, or a sheet in its layout.

    That layout has a row for each time, a block of columns for each group, and a column for
    each subject.

    Parameters
    ----------
    source : path, file or DataFrame
        A ``.pzfx`` or ``.prism`` file; an ``.xlsx`` workbook or a text file, such as CSV; or a
        frame that was read with ``header=None``.
    table : str or int, optional
        The name of a table or worksheet, or its position from 0. It is needed if there are
        several.

    Returns
    -------
    DataFrame
        ``group``, a categorical in the sheet's order; ``subject``, as "vehicle #3" for the third
        filled column of that group; ``time``; and ``y``. Values that Prism excludes, which its
        sheets mark with ``*``, are NaN, and a warning counts them.

    Examples
    --------
    >>> import io
    >>> from smallrm_sm import read_prism
    >>> sheet = "Day,WT,,KO,\\n0,21.0,22.4,20.8,21.5\\n7,22.1,23.0,24.9,25.3"
    >>> read_prism(io.StringIO(sheet)).tail(3)
      group subject  time     y
    5    KO   KO #1     7  24.9
    6    KO   KO #2     0  21.5
    7    KO   KO #2     7  25.3
    """
    if not isinstance(source, str | os.PathLike) and (
        isinstance(source, pd.DataFrame) or not hasattr(source, "read")
    ):
        _check_no_table(table)
        return to_long(sheet.read(grids.of_frame(as_frame(source))))
    try:
        return to_long(_of_file(files.content_of(source), table))
    except (*_DAMAGE, UnicodeError) as error:
        raise DataError(f"The file is damaged, or of a kind that is not known: {error}") from None
