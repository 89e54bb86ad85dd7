"""A whole analysis as one file: Word, a web page, or a workbook."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._plots.drawing import legends
from .._util import files
from .._util.extras import optional
from .._util.messages import check_option
from . import columns, media, word
from .media import Heading, Picture
from .tables import Table

_DPI, _SCREEN_DPI = 300, 96
_MOST_ROWS_OF_A_SHEET = 1_048_575  # below its header
_STYLE = """<style>
body {font-family: serif; max-width: 46em; margin: 2em auto; line-height: 1.4}
table {border-collapse: collapse; border-top: 1px solid; border-bottom: 1px solid; margin: 1.5em 0}
caption {text-align: left; padding-bottom: 0.4em} th, td {padding: 0.1em 0.7em; text-align: right}
tr:first-child th {border-bottom: 1px solid} img {max-width: 100%}
</style>"""


@dataclass(frozen=True, eq=False)
class Paper:
    methods: str
    results: list[str]
    tables: list[Table]  # in the order of their numbers
    notes: list[str]
    references: list[str]
    rows: pd.DataFrame | None  # that were analysed; None if the data were removed

    def parts(self, pictures: Sequence[Picture]) -> Iterator[str | Table | Picture]:
        sections: dict[str, Sequence[str | Table | Picture]] = {
            "Methods": [self.methods],
            "Results": [*self.results, *self.tables, *pictures],
            "Notes": self.notes,
            "References": self.references,
        }
        for heading, own in sections.items():
            if own:
                yield from (Heading(heading), *own)


def _pictures(figures: Any) -> list[Picture]:
    listed = list(figures) if isinstance(figures, list | tuple) else [figures]
    pictures = []
    for number, figure in enumerate(listed, 1):
        if not hasattr(figure, "savefig") or not hasattr(figure, "get_figwidth"):
            raise TypeError(
                f"figures must be matplotlib figures, and one is a {type(figure).__name__}. "
                "For an Axes, give its .figure."
            )
        figure.savefig(file := io.BytesIO(), format="png", dpi=_DPI, bbox_inches="tight")
        png = file.getvalue()
        inches = int.from_bytes(png[16:20], "big") / _DPI  # where the format keeps the width
        pictures.append(Picture(png, inches, f"Figure {number}. {legends.of(figure)}".strip()))
    return pictures


def _as_word(paper: Paper, pictures: Sequence[Picture]) -> bytes:
    return word.document(paper.parts(pictures))


def _markup(part: str | Table | Picture) -> str:
    if isinstance(part, Picture):
        image, legend = base64.b64encode(part.png).decode(), html.escape(part.legend)
        return (
            f'<figure><img alt="{legend}" width="{part.inches * _SCREEN_DPI:.0f}" '
            f'src="data:image/png;base64,{image}">\n<figcaption>{legend}</figcaption></figure>'
        )
    return f"<h2>{part}</h2>" if isinstance(part, Heading) else media.as_html([part])


def _as_page(paper: Paper, pictures: Sequence[Picture]) -> bytes:
    head = ["<!DOCTYPE html>", '<meta charset="utf-8">', "<title>Report</title>", _STYLE]
    return "\n".join([*head, *map(_markup, paper.parts(pictures))]).encode()


def _as_workbook(paper: Paper, pictures: Sequence[Picture]) -> bytes:
    openpyxl = optional("openpyxl")
    text = [part for part in replace(paper, tables=[]).parts(()) if isinstance(part, str)]
    sheets: dict[str, Sequence[media.Part]] = {"Report": text}
    sheets |= {f"Table {number}": [table] for number, table in enumerate(paper.tables, 1)}
    if paper.rows is not None:
        if len(paper.rows) > _MOST_ROWS_OF_A_SHEET:
            raise ValueError(f"A sheet has no room for {len(paper.rows):,} rows. Export to .docx.")
        sheets["Rows analysed"] = [columns.table_of(paper.rows)]
    sheets |= {f"Figure {number}": [one.legend] for number, one in enumerate(pictures, 1)}
    book = media.workbook(sheets)
    book["Report"].column_dimensions["A"].width = 120
    for (cell,) in book["Report"].iter_rows():
        cell.alignment = openpyxl.styles.Alignment(wrap_text=True, vertical="top")
    for number, picture in enumerate(pictures, 1):
        image = openpyxl.drawing.image.Image(io.BytesIO(picture.png))
        image.width, image.height = (_SCREEN_DPI / _DPI * d for d in (image.width, image.height))
        book[f"Figure {number}"].add_image(image, "A3")
    book.save(file := io.BytesIO())
    return file.getvalue()


_WRITERS: dict[str, Callable[[Paper, Sequence[Picture]], bytes]] = {
    ".docx": _as_word,
    ".html": _as_page,
    ".xlsx": _as_workbook,
}


def write(paper: Paper, path: Any, figures: Any) -> None:
    path = Path(path).expanduser()
    check_option("kind of file", path.suffix.lower(), _WRITERS)
    content = _WRITERS[path.suffix.lower()](paper, _pictures(figures))
    files.write(path, lambda file: file.write_bytes(content))
