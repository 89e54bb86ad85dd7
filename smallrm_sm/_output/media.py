"""The parts of a document, and their one writer in each medium of text."""

from __future__ import annotations

import base64
import csv
import html
import re
import textwrap
from collections.abc import Iterable
from types import SimpleNamespace
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from .tables import Table

WIDTH = 78
SCREEN_DPI = 96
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
        "∞": r"$\infty$",
        "\N{MINUS SIGN}": "$-$",
    }
)
_FORMULA = re.compile(r"\s*[-+=@](?![\d.]+(e[-+]?\d+)?$)")
_LINE_BREAK = re.compile(r"\r\n|[\r\n]")
#: The characters that XML cannot hold.
CONTROL = "\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff"


class Heading(str):
    """Of a section."""


class Picture(NamedTuple):
    png: bytes
    inches: float  # its width
    legend: str


#: Text that is no heading is a paragraph.
Part: TypeAlias = "str | Table | Picture"


def printable(text: str) -> str:
    """A page cannot show a control character, so it shows its number."""
    return re.sub(f"[{CONTROL}]", lambda found: f"[U+{ord(found[0]):04X}]", text)


def wrap(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_on_hyphens=False, break_long_words=False)


def text_lines(table: Table) -> list[str]:
    """Its header and its rows, without its title."""
    widths = [max(map(len, column)) for column in zip(*table.lines, strict=True)]
    if not table.header:
        indent = " " * (widths[0] + 3)
        facts = (f"{name + ':':{len(indent)}}{value}" for name, value in table.rows)
        return [
            line for fact in facts for line in textwrap.wrap(fact, WIDTH, subsequent_indent=indent)
        ]
    gap = max(2, min(4, (WIDTH - sum(widths)) // (len(widths) - 1)))
    first = max(widths[0], WIDTH - sum(widths[1:]) - gap * (len(widths) - 1))
    return [
        line[0].ljust(first)
        + "".join(cell.rjust(w + gap) for cell, w in zip(line[1:], widths[1:], strict=True))
        for line in table.lines
    ]


def _html(part: Part) -> str:
    if isinstance(part, str):
        tag = "h2" if isinstance(part, Heading) else "p"
        return f"<{tag}>{html.escape(part)}</{tag}>"
    if isinstance(part, Picture):
        image, legend = base64.b64encode(part.png).decode(), html.escape(part.legend)
        return (
            f'<figure><img alt="{legend}" width="{part.inches * SCREEN_DPI:.0f}" '
            f'src="data:image/png;base64,{image}">\n<figcaption>{legend}</figcaption></figure>'
        )
    rows = []
    for line in part.lines:
        tag = "th" if line is part.header else "td"
        cells = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in line[1:])
        rows.append(f'<tr><th style="text-align: left">{html.escape(line[0])}</th>{cells}</tr>')
    words = "<br>".join(map(html.escape, part.caption))
    caption = [f"<caption>{words}</caption>"] if words else []
    return "\n".join(['<table class="simpletable">', *caption, *rows, "</table>"])


def as_html(parts: Iterable[Part]) -> str:
    return printable("\n".join(map(_html, parts)))


def _without_pictures(parts: Iterable[Part]) -> Iterable[str | Table]:
    for part in parts:
        if isinstance(part, Picture):
            raise ValueError(
                "A .csv or .tex file cannot hold a figure. Leave out figures=, and save each "
                "with its savefig(); or export to .docx, .html or .xlsx."
            )
        yield part


def _latex_cell(cell: str) -> str:
    lines = [line.translate(_LATEX) for line in _LINE_BREAK.split(printable(cell))]
    return lines[0] if len(lines) == 1 else r"\shortstack[l]{" + r"\\".join(lines) + "}"


def _latex(part: str | Table) -> str:
    if isinstance(part, str):
        text = part.translate(_LATEX)
        return rf"\section*{{{text}}}" if isinstance(part, Heading) else text
    rows = [" & ".join(map(_latex_cell, line)) + r" \\" for line in part.lines]
    if part.header:
        rows.insert(1, r"\hline")
    columns = "l" + "r" * (len(part.header) - 1) if part.header else r"lp{0.7\linewidth}"
    return "\n".join(
        [
            r"\begin{center}",
            rf"\textbf{{{part.title.translate(_LATEX)}}}\par\smallskip",
            *([rf"{part.lead.translate(_LATEX)}\par\smallskip"] if part.lead else []),
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            *rows,
            r"\hline",
            r"\end{tabular}",
            r"\end{center}",
        ]
    )


def as_latex(parts: Iterable[Part]) -> str:
    return printable("\n\n".join(map(_latex, _without_pictures(parts))))


def grid(parts: Iterable[Part]) -> list[list[object]]:
    """The cells of a spreadsheet, which takes numbers as they are."""
    lines: list[list[object]] = []
    for part in _without_pictures(parts):
        if isinstance(part, str):
            lines.append([str(part)])
            continue
        if part.caption and lines:
            lines.append([])
        lines += [[*part.caption], *part.values] if part.caption else part.values
    return lines


def as_csv(parts: Iterable[Part]) -> str:
    """An apostrophe keeps a spreadsheet from running a label as a formula."""
    rows: list[str] = []
    writer = csv.writer(SimpleNamespace(write=rows.append))  # quotes what its own line ends hold
    for line in grid(parts):
        texts = ("" if cell is None else str(cell) for cell in line)
        writer.writerow(f"'{text}" if _FORMULA.match(text) else text for text in texts)
    return "".join(row.removesuffix("\r\n") + "\n" for row in rows)
