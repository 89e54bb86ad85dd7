"""The two public readers, and the one door behind them."""

import csv
import dataclasses
import functools
import io
import os
import statistics
import zipfile
import zlib
from collections.abc import Callable
from typing import Any, Literal

import pandas as pd

from .._data.frames.arguments import as_frame
from .._data.frames.numerals import MARKS
from .._notes.sheets import Sheet
from .._util.limits import MAX_FILE, check_file_size
from .._util.messages import check_option, listing, warn
from ..exceptions import DataError, DataWarning
from . import grid, plain, project, pzfx, sheet, workbook
from .layouts import LAYOUTS, layout_of, to_long
from .table import Table, choose

#: What the parsers of zip, XML and CSV raise, and a description that lacks a part.
_DAMAGE = (zipfile.BadZipFile, zlib.error, csv.Error, EOFError, SyntaxError, RecursionError)
_MISFIT = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def _archive(content: bytes) -> zipfile.ZipFile:
    """zipfile unpacks no more of a deflated member than the size that is checked here."""
    members = (archive := zipfile.ZipFile(io.BytesIO(content))).infolist()
    check_file_size(sum(member.file_size for member in members), "bytes when unpacked")
    if any(part.compress_type > zipfile.ZIP_DEFLATED or part.flag_bits & 1 for part in members):
        raise DataError("The file is encrypted, or oddly packed. Save it again, with no password.")
    return archive


def _parsed(
    content: bytes | str, table: str | int | None, cut: grid.Range | None, encoding: str | None
) -> grid.Grid | Table:
    """A file's first bytes tell its kind."""
    check_file_size(len(content), "bytes")
    start = content[:4000].encode() if isinstance(content, str) else content[:4000]
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("This is an old .xls workbook, or has a password. Save it as plain .xlsx.")
    if start.startswith(b"PCFFGRA"):
        raise DataError("This is Prism's binary .pzf format. Save it as .pzfx or .prism.")
    archive = None
    if isinstance(content, bytes) and start.startswith(b"PK\x03\x04"):
        if "document.json" not in (archive := _archive(content)).namelist():
            return workbook.read(content, table, cut)
    elif b"<GraphPadPrismFile" not in start.replace(b"\0", b""):
        choose(["text"], table)
        return grid.of_text(content, cut, encoding)
    if cut:
        raise DataError("cells= is for sheets. Export the table from Prism to use it.")
    return project.read(archive, table) if archive else pzfx.read(content, table)


def _open(
    source: Any, table: str | int | None, cells: str | None, encoding: str | None
) -> grid.Grid | Table:
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as file:
            return _open(file, table, cells, encoding)
    cut = None if cells is None else grid.range_of(cells)
    if isinstance(source, pd.DataFrame) or not hasattr(source, "read"):
        return grid.of_frame(as_frame(source), cut)
    try:
        return _parsed(source.read(MAX_FILE["bytes"] + 1), table, cut, encoding)
    except DataError:
        raise
    except (*_DAMAGE, *_MISFIT) as error:
        raise DataError(f"The file is damaged, or no .xlsx, text or Prism file: {error}") from error


def read_sheet(
    source: Any,
    table: str | int | None = None,
    *,
    cells: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, text or Excel file that has one row of headers.

    Captions and empty rows are passed over. See :ref:`sheets`.

    Parameters
    ----------
    source : path or file
        An ``.xlsx`` workbook, or text whose cells are parted by commas, semicolons, tabs or bars.
    table : str or int, optional
        The name of a worksheet, or its position from 0. It is needed if there are several.
    cells : str, optional
        The range that holds the table and its header, such as ``"A20:AE63"``. Several as
        in ``"A1:C9,F1:H9"``, leave out what lies between them.
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if no number shows it, as when all are like "1.204".
    encoding : str, optional
        That of a text file which is not in UTF-8, UTF-16 or Windows-1252, such as ``"cp1251"``.

    Returns
    -------
    DataFrame
        Its columns' names are text. An empty cell is missing, and so is a mark such as "NA" or
        "." in a column of numbers. Other text, such as "None" or "<10", stays as it is.

    Examples
    --------
    >>> import io
    >>> from smallrm_sm import read_sheet
    >>> read_sheet(io.StringIO("Study 12\\n\\nrat;drug;weight\\n1;None;20,5\\n2;low;n/a"))
       rat  drug  weight
    0    1  None    20.5
    1    2   low     NaN
    """
    check_option("decimal", decimal or ".", MARKS)
    if isinstance(found := _open(source, table, cells, encoding), Table):
        raise DataError("This is a file of Prism's. Use read_prism.")
    return plain.frame_of(found, decimal)


def _layout(table_for: Callable[[str | None], Table], matched: bool | None) -> str:
    """That which the table shows, or an error that says what each choice would give."""
    try:
        return layout_of(table_for(None), matched)
    except DataError as error:
        message, faults = f"{error} Say what a row is:", []
    for rows, meaning in LAYOUTS.items():
        try:
            data, _ = to_long(table_for(rows), rows, matched)
            outcome = f"{data.subject.nunique()} subjects in {listing(data.group.unique(), 3)}"
            outcome += f", at {listing(data['time'].unique(), 3)}" if "time" in data else ""
        except DataError as error:
            outcome = "an error"
            faults.append(str(error))
        message += f'\n  rows="{rows}" ({meaning}) gives {outcome}'
    raise DataError(statistics.mode(faults) if len(faults) == len(LAYOUTS) else message)


def read_prism(
    source: Any,
    table: str | int | None = None,
    *,
    rows: Literal["times", "groups", "subjects", "replicates", "unrelated"] | None = None,
    matched: bool | None = None,
    cells: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table of GraphPad Prism's, or a sheet that is laid out like one.

    Such a table has blocks of columns, each under one title. See :ref:`prism`.

    Parameters
    ----------
    source : path, file or DataFrame
        A ``.pzfx`` or ``.prism`` file; any file that :func:`read_sheet` takes; or a frame that was
        read with ``header=None``.
    table : str or int, optional
        The name of a table or worksheet, or its position from 0, if there are several.
    rows : {"times", "groups", "subjects", "replicates", "unrelated"}, optional
        What a row of the table is. It is needed unless the table's kind, its titles or an
        analysis in its file settle that. See :ref:`rows`.
    matched : bool, optional
        Whether the same subjects stand in every group, each at the same place in its block, as
        in a crossover. By default they do not, and a table that suggests otherwise is refused.
    cells, decimal, encoding : str, optional
        As for :func:`read_sheet`.

    Returns
    -------
    DataFrame
        ``group``, a categorical in the table's order; ``subject``, such as "vehicle #3"; ``time``,
        unless ``rows`` is ``"replicates"`` or ``"unrelated"``; and ``y``. Values that Prism
        excludes are NaN, and a warning counts them.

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
    if matched is not None:
        check_option("matched", matched, [False, True])
    if matched and rows == "unrelated":
        raise ValueError('Of unrelated values none can be matched. Pair them by rows="subjects".')
    check_option("decimal", decimal or ".", MARKS)
    found = _open(source, table, cells, encoding)

    @functools.cache
    def table_for(rows: str | None) -> Table:
        if isinstance(found, grid.Grid):
            return sheet.table_of(found, decimal, rows)
        return dataclasses.replace(found, title_mark=decimal)

    layout = rows or _layout(table_for, matched)
    data, n_excluded = to_long(table_for(rows), layout, matched)
    if n_excluded:
        warn(Sheet.EXCLUDED(count=n_excluded), DataWarning)
    return data
