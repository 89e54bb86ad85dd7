"""One door for every kind of file, and the three steps behind it.

A file becomes a ``Table``, ``evidence`` chooses its layout, and that layout takes every cell.
"""

from __future__ import annotations

import csv
import os
import zipfile
import zlib
from typing import Any, Literal
from xml.etree import ElementTree

import pandas as pd

from ..._notes.sheets import Doubt
from ..._util.messages import check_option, strict, warn
from ...exceptions import DataError, DataWarning
from ..frames.arguments import as_frame
from . import checks, evidence, files, grids, project, pzfx, sheet, summaries
from .complaints import CHOICES, shown
from .layouts import LAYOUTS, to_long
from .table import Table

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_OLD_PRISM = b"PCFFGRA"
_DAMAGE = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, csv.Error, EOFError)


def _of_archive(content: bytes, table: Any, rows: str | None) -> Table:
    archive = files.archive_of(content)
    if "[Content_Types].xml" in archive.namelist():
        return sheet.read(grids.of_workbook(content, archive, table), rows)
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


def _of_file(content: bytes, table: Any, rows: str | None) -> Table:
    if content.startswith(b"PK\x03\x04"):
        return _of_archive(content, table, rows)
    if content.startswith(_OLD_OFFICE):
        raise DataError("This is an old .xls workbook, or has a password. Save it as plain .xlsx.")
    if content.startswith(_OLD_PRISM):
        raise DataError("This is Prism's binary .pzf format. Save it as .pzfx or .prism.")
    if b"<GraphPadPrismFile" in content[:4000].replace(b"\0", b""):
        return pzfx.read(content, table)
    _check_no_table(table)
    grid, usual_mark = grids.of_text(content)
    return sheet.read(grid, rows, usual_mark)


def _check_no_table(table: Any) -> None:
    if table not in (None, 0):
        raise DataError("table= is for Prism's files and for workbooks. This holds one table.")


def _of_source(source: Any, table: Any, rows: str | None) -> Table:
    if not isinstance(source, str | os.PathLike) and (
        isinstance(source, pd.DataFrame) or not hasattr(source, "read")
    ):
        _check_no_table(table)
        return sheet.read(grids.of_frame(as_frame(source)), rows)
    try:
        return _of_file(files.content_of(source), table, rows)
    except (*_DAMAGE, UnicodeError) as error:
        raise DataError(f"The file is damaged, or of a kind that is not known: {error}") from None


@strict
def read_prism(
    source: Any,
    table: str | int | None = None,
    *,
    rows: Literal["times", "groups", "subjects", "replicates", "unrelated"] | None = None,
    matched: bool = False,
) -> pd.DataFrame:
    """Read a table of GraphPad Prism's, or a sheet that is laid out like one.

    Such a table has blocks of columns, each under one title. See :ref:`prism`.

    Parameters
    ----------
    source : path, file or DataFrame
        A ``.pzfx`` or ``.prism`` file; an ``.xlsx`` workbook or a text file, such as CSV; or a
        frame that was read with ``header=None``.
    table : str or int, optional
        The name of a table or worksheet, or its position from 0. It is needed if there are
        several.
    rows : {"times", "groups", "subjects", "replicates", "unrelated"}, optional
        What a row of the table is. By default this is told from the table's kind, its titles and
        the analyses in its file. Where they do not settle it, a warning or an error says so.

        - ``"times"``: a block is a group, and each of its columns a subject.
        - ``"groups"``: a block is a time, and each of its columns a subject.
        - ``"subjects"``: a block is a time or a treatment, and its columns are replicates.
        - ``"replicates"``: a block is a group, and each column holds one subject's replicates.
        - ``"unrelated"``: a block is a group, and each value is from another subject.
    matched : bool, default False
        Whether the same subjects stand in every group, each at the same place in its block, as
        in a crossover.

    Returns
    -------
    DataFrame
        ``group``, a categorical in the table's order; ``subject``; ``time``, unless ``rows`` is
        ``"replicates"`` or ``"unrelated"``; and ``y``. The third subject of a group is called
        "vehicle #3", or "#3" if the groups are matched. Rows that are subjects keep their titles,
        and their one group is called "all". Values that Prism excludes, which its sheets mark
        with ``*``, are NaN, and a warning counts them.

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
    if rows is not None:
        check_option("rows", rows, LAYOUTS)
    check_option("matched", matched, [False, True])
    if matched and rows == "unrelated":
        raise ValueError(
            'rows="unrelated" gives each value its own subject, so none can be matched. For paired '
            'values, give rows="subjects".'
        )
    found = _of_source(source, table, rows)
    if found.x is None:
        found = summaries.without_rows_of_statistics(found)
    choice = evidence.Choice(rows) if rows else evidence.choose(found, matched)
    layout = LAYOUTS[choice.rows]
    found = layout.arrange(found)
    doubts = list(checks.doubts(found, choice.rows, matched, rows is not None))
    if choice.doubt:
        down, across = shown(found.x or found.titles_down), shown(map(found.name_of, found.members))
        reading = layout.reading.format(down=down, across=across)
        doubts.append(
            Doubt.LAYOUT(rows=choice.rows, reading=reading, why=choice.doubt, choices=CHOICES)
        )
    data = to_long(found, layout, matched)
    for doubt in doubts:
        warn(doubt, DataWarning)
    return data
