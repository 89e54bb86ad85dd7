"""Paragraphs, tables and figures in a Word file."""

from __future__ import annotations

import datetime
import io
from collections.abc import Iterable
from typing import Any

from .._util.extras import optional
from .media import Heading, Picture, printable
from .tables import Number, Table

_TEXT_WIDTH = 6.5  # in inches
_MOST_KEPT_TOGETHER = 30  # rows of a table


def _rule(docx: Any, cell: Any, sides: Iterable[str]) -> None:
    borders = docx.oxml.OxmlElement("w:tcBorders")
    for side in sides:
        line = docx.oxml.OxmlElement(f"w:{side}")
        for name, value in {"val": "single", "sz": "6", "color": "000000"}.items():
            line.set(docx.oxml.ns.qn(f"w:{name}"), value)
        borders.append(line)
    cell._tc.get_or_add_tcPr().append(borders)


def _caption(file: Any, text: str) -> Any:
    """Its first words, such as "Table 1.", are bold."""
    name, stop, rest = printable(text).partition(".")
    paragraph = file.add_paragraph()
    paragraph.add_run(name + stop).bold = True
    paragraph.add_run(rest)
    return paragraph


def _table(docx: Any, file: Any, table: Table) -> None:
    """With a rule above and below its header and one at its foot, as journals set them."""
    _caption(file, f"{table.title}. {table.lead}".strip()).paragraph_format.keep_with_next = True
    lines, sides = table.lines, list(zip(*table.lines, strict=True))
    widths = [min(max(map(len, column)), 30) + 3 for column in sides]
    per_letter = min(0.09, _TEXT_WIDTH / sum(widths))
    to_right = [any(isinstance(cell, Number) for cell in column) for column in sides]
    drawn = file.add_table(0, len(sides))
    drawn.autofit = False
    for column, width in zip(drawn.columns, widths, strict=True):
        column.width = docx.shared.Inches(per_letter * width)
    for i, line in enumerate(lines):
        row, is_last = drawn.add_row(), i == len(lines) - 1
        if i == 0:  # it is repeated on each page
            row._tr.get_or_add_trPr().append(docx.oxml.OxmlElement("w:tblHeader"))
        for cell, text, is_figure in zip(row.cells, line, to_right, strict=True):
            (paragraph,) = cell.paragraphs
            run, look = paragraph.add_run(printable(text)), paragraph.paragraph_format
            run.bold, run.font.size = i == 0, docx.shared.Pt(10)
            look.space_after, look.line_spacing = docx.shared.Pt(1), 1
            look.keep_with_next = not is_last and len(lines) <= _MOST_KEPT_TOGETHER
            if is_figure:
                paragraph.alignment = docx.enum.text.WD_ALIGN_PARAGRAPH.RIGHT
            if i == 0 or is_last:
                _rule(docx, cell, ["top", "bottom"] if i == 0 else ["bottom"])
    file.add_paragraph()


def _blank(docx: Any) -> Any:
    file = docx.Document()
    about, (page,) = file.core_properties, file.sections
    about.author = about.comments = ""
    about.created = about.modified = datetime.datetime.now(datetime.timezone.utc)
    page.left_margin = page.right_margin = docx.shared.Inches(1)
    file.styles["Normal"].font.name = "Times New Roman"
    file.styles["Heading 1"].font.color.rgb = docx.shared.RGBColor(0, 0, 0)
    return file


def document(parts: Iterable[str | Table | Picture]) -> bytes:
    docx = optional("docx")
    file = _blank(docx)
    for part in parts:
        if isinstance(part, Table):
            _table(docx, file, part)
        elif isinstance(part, Picture):
            file.add_picture(
                io.BytesIO(part.png), docx.shared.Inches(min(part.inches, _TEXT_WIDTH))
            )
            file.paragraphs[-1].paragraph_format.keep_with_next = True
            _caption(file, part.legend)
        elif isinstance(part, Heading):
            file.add_heading(part)
        else:
            file.add_paragraph(printable(part))
    file.save(content := io.BytesIO())
    return content.getvalue()
