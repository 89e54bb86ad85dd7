"""Paragraphs, tables and figures in a Word file."""

from __future__ import annotations

import datetime
import io
from collections.abc import Iterable
from typing import TYPE_CHECKING
from xml.sax.saxutils import escape

from .._util.extras import optional
from .media import Heading, Part, Picture, printable
from .tables import Number, Table

if TYPE_CHECKING:
    from docx.document import Document
    from docx.text.paragraph import Paragraph

_TEXT_WIDTH, _PADDING = 6.5, 0.22  # in inches
_TWIPS = 1440  # to an inch
_MOST_KEPT_TOGETHER = 30  # rows of a table
_TEXT = '<w:t xml:space="preserve">'
_BREAKS = {
    mark: f"</w:t><w:{tag}/>{_TEXT}" for mark, tag in {"\n": "br", "\r": "br", "\t": "tab"}.items()
}


def _caption(file: Document, text: str) -> Paragraph:
    """Its first words, such as "Table 1.", are bold."""
    name, stop, rest = printable(text).partition(".")
    paragraph = file.add_paragraph()
    paragraph.add_run(name + stop).bold = True
    paragraph.add_run(rest)
    return paragraph


def _rows(table: Table, widths: list[int]) -> Iterable[str]:
    """With a rule above and below the header and one at the foot, as journals set them.

    They are markup, because python-docx takes far longer to build them cell by cell.
    """
    lines = table.lines
    to_right = [any(isinstance(c, Number) for c in column) for column in zip(*lines, strict=True)]
    for i, line in enumerate(lines):
        is_first, is_last = i == 0, i == len(lines) - 1
        sides = ["top", "bottom"] if is_first else ["bottom"] if is_last else []
        rules = "".join(f'<w:{side} w:val="single" w:sz="6" w:color="000000"/>' for side in sides)
        keep = "<w:keepNext/>" if not is_last and len(lines) <= _MOST_KEPT_TOGETHER else ""
        cells = "".join(
            f'<w:tc><w:tcPr><w:tcW w:type="dxa" w:w="{width}"/><w:tcBorders>{rules}</w:tcBorders>'
            f'</w:tcPr><w:p><w:pPr>{keep}<w:spacing w:after="20" w:line="240" w:lineRule="auto"/>'
            f'<w:jc w:val="{"right" if is_figure else "left"}"/></w:pPr>'
            f'<w:r><w:rPr>{"<w:b/>" * is_first}<w:sz w:val="20"/></w:rPr>'
            f"{_TEXT}{escape(printable(text), _BREAKS)}</w:t></w:r></w:p></w:tc>"
            for text, width, is_figure in zip(line, widths, to_right, strict=True)
        )
        repeated = "<w:trPr><w:tblHeader/></w:trPr>" if is_first else ""  # on each page
        yield f"<w:tr {optional('docx').oxml.ns.nsdecls('w')}>{repeated}{cells}</w:tr>"


def _table(file: Document, table: Table) -> None:
    docx = optional("docx")
    if table.title:
        caption = _caption(file, f"{table.title}. {table.lead}".strip())
        caption.paragraph_format.keep_with_next = True
    letters = [
        min(max(map(len, [*heading.split(), *cells, " "])), 30)  # a heading wraps between words
        for heading, *cells in zip(*table.lines, strict=True)
    ]
    padding = min(_PADDING, _TEXT_WIDTH / len(letters) / 2)
    per_letter = min(0.1, (_TEXT_WIDTH - padding * len(letters)) / sum(letters))
    widths = [round(_TWIPS * (per_letter * count + padding)) for count in letters]
    drawn = file.add_table(0, len(widths))
    drawn.autofit = False
    for column, width in zip(drawn.columns, widths, strict=True):
        column.width = docx.shared.Twips(width)
    drawn._tbl.extend(map(docx.oxml.parse_xml, _rows(table, widths)))
    file.add_paragraph()


def _blank() -> Document:
    docx = optional("docx")
    file = docx.Document()
    about, (page,) = file.core_properties, file.sections
    about.author = about.comments = ""
    about.created = about.modified = datetime.datetime.now(datetime.timezone.utc)
    page.left_margin = page.right_margin = docx.shared.Inches(1)
    file.styles["Normal"].font.name = "Times New Roman"
    file.styles["Heading 1"].font.color.rgb = docx.shared.RGBColor(0, 0, 0)
    return file


def document(parts: Iterable[Part]) -> bytes:
    file = _blank()
    for part in parts:
        if isinstance(part, Table):
            _table(file, part)
        elif isinstance(part, Picture):
            width = optional("docx").shared.Inches(min(part.inches, _TEXT_WIDTH))
            file.add_picture(io.BytesIO(part.png), width)
            file.paragraphs[-1].paragraph_format.keep_with_next = True
            _caption(file, part.legend)
        elif isinstance(part, Heading):
            file.add_heading(part)
        else:
            file.add_paragraph(printable(part))
    file.save(content := io.BytesIO())
    return content.getvalue()
