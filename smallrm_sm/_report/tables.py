"""A statsmodels summary in which labels from the data stay text."""

from __future__ import annotations

import csv
import html
import io
import textwrap
from dataclasses import dataclass

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

_WIDTH = 78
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

    def text(self) -> list[str]:
        widths = [max(map(len, column)) for column in zip(*self.lines, strict=True)]
        if not self.header:
            indent = " " * (widths[0] + 3)
            return [
                line
                for name, value in self.rows
                for line in textwrap.wrap(
                    f"{name + ':':{len(indent)}}{value}", _WIDTH, subsequent_indent=indent
                )
            ]
        gap = max(2, min(4, (_WIDTH - sum(widths)) // (len(widths) - 1)))
        first = max(widths[0], _WIDTH - sum(widths[1:]) - gap * (len(widths) - 1))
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
        caption = f"<caption>{words}</caption>"
        return "\n".join(['<table class="simpletable">', caption, *rows, "</table>"])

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


class Report(Summary):
    def __init__(self, parts: list[Table], notes: list[str], leading: Table | None = None) -> None:
        """``leading`` prints second, and is last in ``tables``, so that none changes its place."""
        super().__init__()
        extra = [leading] if leading else []
        self._parts = [parts[0], *extra, *parts[1:]]
        self.tables = [SimpleTable(p.rows, p.header, title=p.title) for p in [*parts, *extra]]
        self.extra_txt = "\n".join(f"[{j}] {note}" for j, note in enumerate(notes, 1)) or None

    @property
    def _notes(self) -> list[str]:
        return [" ".join(note.split()) for note in (self.extra_txt or "").splitlines()]

    def as_text(self) -> str:
        bodies = [part.text() for part in self._parts]
        width = max(_WIDTH, *(len(line) for body in bodies for line in body))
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
        out = io.StringIO()
        writer = csv.writer(out, lineterminator="\n")
        for part in self._parts:
            writer.writerows(
                [[part.title, part.lead] if part.lead else [part.title], *part.lines, []]
            )
        writer.writerows([note] for note in self._notes)
        return out.getvalue()

    def __repr__(self) -> str:
        return self.as_text()
