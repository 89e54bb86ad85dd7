"""Paragraphs and tables in a file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .._util import files
from .._util.messages import check_option
from . import media
from .media import Part

_WRITERS: dict[str, Callable[[Sequence[Part]], bytes]] = {
    ".csv": lambda parts: media.as_csv(parts).encode("utf-8-sig"),  # the mark tells Excel of UTF-8
    ".xlsx": media.as_workbook,
    ".html": lambda parts: f'<meta charset="utf-8">\n{media.as_html(parts)}'.encode(),
    ".tex": lambda parts: media.as_latex(parts).encode(),
}


def write(parts: Sequence[Part], path: Any) -> None:
    path = Path(path).expanduser()
    check_option("kind of file", path.suffix.lower(), _WRITERS)
    content = _WRITERS[path.suffix.lower()](parts)
    files.write(path, lambda file: file.write_bytes(content))
