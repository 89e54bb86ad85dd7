"""A document in a file, whose ending chooses the medium."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path

from .._util import files
from .._util.messages import check_option
from . import media, word, workbook
from .media import Part

FilePath = str | PathLike[str]
WITH_PICTURES = (".docx", ".html", ".xlsx")
_PAGE = """<!DOCTYPE html>
<meta charset="utf-8">
<title>Report</title>
<style>
body {font-family: serif; max-width: 46em; margin: 2em auto; line-height: 1.4}
table {border-collapse: collapse; border-top: 1px solid; border-bottom: 1px solid; margin: 1.5em 0}
caption {text-align: left; padding-bottom: 0.4em} th, td {padding: 0.1em 0.7em; text-align: right}
tr:first-child th {border-bottom: 1px solid} img {max-width: 100%}
th, td {white-space: pre-wrap}
</style>
"""


def write(
    path: FilePath,
    parts: Sequence[Part],
    sheets: Callable[[], Mapping[str, Sequence[Part]]] | None = None,
) -> None:
    """``sheets`` lays out a workbook, which otherwise has all the parts on one."""
    writers: dict[str, Callable[[], bytes]] = {
        ".docx": lambda: word.document(parts),
        ".html": lambda: (_PAGE + media.as_html(parts)).encode(),
        ".xlsx": lambda: workbook.document(sheets() if sheets else {"Sheet": parts}),
        ".csv": lambda: media.as_csv(parts).encode("utf-8-sig"),  # the mark tells Excel of UTF-8
        ".tex": lambda: media.as_latex(parts).encode(),
    }
    target = Path(path).expanduser()
    check_option("kind of file", target.suffix.lower(), writers)
    content = writers[target.suffix.lower()]()
    files.write(target, lambda file: file.write_bytes(content))
