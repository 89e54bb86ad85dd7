"""The one table, in which labels from the data stay text, and the summary that is made of it."""

from __future__ import annotations

import csv
import html
import io
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

WIDTH = 78
_LATEX = str.maketrans(
    {
        **{mark: "\\" + mark for mark in "&%$#_{}"},
        **{mark: f"{{{mark}}}" for mark in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
_FORMULA = re.compile(r"\s*[-+=@](?![\d.]+(e[-+]?\d+)?$)")


def latex_text(text: str) -> str:
    return text.translate(_LATEX)


def csv_rows(rows: Iterable[list[str]]) -> str:
    """An apostrophe keeps a spreadsheet from running a label as a formula."""
    out = io.StringIO()
    cells = ([f"'{cell}" if _FORMULA.match(cell) else cell for cell in row] for row in rows)
    csv.writer(out, lineterminator="\n").writerows(cells)
    return out.getvalue()


class Number(str):
    """A number as it is shown. A spreadsheet gets the value."""

    value: Any = None

    @classmethod
    def of(cls, value: Any, text: str) -> Number:
        cell = cls(text)
        cell.value = value
        return cell


def value_of(cell: str) -> Any:
    return cell.value if isinstance(cell, Number) else cell


@dataclass(frozen=True)
class Table:
    """Text cells. The first column labels the rows."""

    title: str
    header: list[str] | None  # None for a list of facts
    rows: list[list[str]]
    lead: str = ""  # a sentence under the title

    @property
    def lines(self) -> list[list[str]]:
        return [self.header, *self.rows] if self.header else self.rows

    @property
    def titled_lines(self) -> list[list[str]]:
        heading = [text for text in (self.title, self.lead) if text]
        return [heading, *self.lines] if heading else self.lines

    def text(self) -> list[str]:
        widths = [max(map(len, column)) for column in zip(*self.lines, strict=True)]
        if not self.header:
            indent = " " * (widths[0] + 3)
            return [
                line
                for name, value in self.rows
                for line in textwrap.wrap(
                    f"{name + ':':{len(indent)}}{value}", WIDTH, subsequent_indent=indent
                )
            ]
        gap = max(2, min(4, (WIDTH - sum(widths)) // (len(widths) - 1)))
        first = max(widths[0], WIDTH - sum(widths[1:]) - gap * (len(widths) - 1))
        return [
            line[0].ljust(first)
            + "".join(cell.rjust(w + gap) for cell, w in zip(line[1:], widths[1:], strict=True))
            for line in self.lines
        ]

    def html(self) -> str:
        rows = []
        for line in self.lines:
            tag = "th" if line is self.header else "td"
            cells = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in line[1:])
            rows.append(f'<tr><th style="text-align: left">{html.escape(line[0])}</th>{cells}</tr>')
        words = "<br>".join(html.escape(text) for text in (self.title, self.lead) if text)
        caption = [f"<caption>{words}</caption>"] if words else []
        return "\n".join(['<table class="simpletable">', *caption, *rows, "</table>"])

    def latex(self) -> str:
        rows = [" & ".join(cell.translate(_LATEX) for cell in line) + r" \\" for line in self.lines]
        if self.header:
            rows.insert(1, r"\hline")
        columns = "l" + "r" * (len(self.header) - 1) if self.header else r"lp{0.7\linewidth}"
        return "\n".join(
            [
                r"\begin{center}",
                rf"\textbf{{{self.title.translate(_LATEX)}}}\par\smallskip",
                *([rf"{self.lead.translate(_LATEX)}\par\smallskip"] if self.lead else []),
                rf"\begin{{tabular}}{{{columns}}}",
                r"\hline",
                *rows,
                r"\hline",
                r"\end{tabular}",
                r"\end{center}",
            ]
        )

    def csv(self) -> str:
        return csv_rows(self.titled_lines)


class _TextTable(SimpleTable):
    """statsmodels' table, whose own markup would not escape the labels."""

    def __init__(self, part: Table) -> None:
        super().__init__(part.rows, part.header, title=part.title)
        self._part = part

    def as_html(self, **options: Any) -> str:
        return self._part.html()

    def as_latex_tabular(self, center: bool = True, **options: Any) -> str:
        return self._part.latex()

    def as_csv(self, **options: Any) -> str:
        return self._part.csv()


class Report(Summary):
    def __init__(self, parts: list[Table], notes: Iterable[str]) -> None:
        super().__init__()
        self._parts = parts
        self.tables = [_TextTable(part) for part in parts]
        self.extra_txt = "\n".join(f"[{j}] {note}" for j, note in enumerate(notes, 1)) or None

    @property
    def _notes(self) -> list[str]:
        return [" ".join(note.split()) for note in (self.extra_txt or "").splitlines()]

    def as_text(self) -> str:
        bodies = [part.text() for part in self._parts]
        width = max(WIDTH, *(len(line) for body in bodies for line in body))
        lines = []
        for part, body in zip(self._parts, bodies, strict=True):
            if part.header:
                body.insert(1, "-" * width)
            heading = [part.title, *textwrap.wrap(part.lead, width)]
            lines += [*(line.center(width).rstrip() for line in heading), "=" * width, *body, ""]
        if self._notes:
            lines.append("Notes:")
        options = {"subsequent_indent": "    ", "break_on_hyphens": False}
        lines += [textwrap.fill(note, width, **options) for note in self._notes]  # type: ignore[arg-type]
        return "\n".join(lines).rstrip()

    def as_html(self) -> str:
        notes = [f"<p>{html.escape(note)}</p>" for note in self._notes]
        return "\n".join([*(part.html() for part in self._parts), *notes])

    def as_latex(self) -> str:
        notes = [rf"\noindent {note.translate(_LATEX)}\par" for note in self._notes]
        return "\n".join([*(part.latex() for part in self._parts), *notes])

    def as_csv(self) -> str:
        notes = csv_rows([note] for note in self._notes)
        return "\n".join([*(part.csv() for part in self._parts), notes])

    def __repr__(self) -> str:
        return self.as_text()
