"""Paragraphs, tables and figures in a Word file."""

from __future__ import annotations

import datetime
import io
import re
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
_LETTER = 0.09  # the inches that a letter of a wide font needs, at 10 points
_TWIPS = 1440  # to an inch
_MOST_KEPT_TOGETHER = 30  # rows of a table
_TEXT = '<w:t xml:space="preserve">'
_BREAKS = {
    mark: f"</w:t><w:{tag}/>{_TEXT}" for mark, tag in {"\n": "br", "\r": "br", "\t": "tab"}.items()
}
_MINUS = re.compile(r"(?<![^\s(\[>])-(?=\d)|(?<=\de)-(?=\d)")


def _text(text: str) -> str:
    """The markup inside a run. No line breaks between a minus sign and its number."""
    markup = escape(printable(text), _BREAKS)
    return _TEXT + _MINUS.sub(f"</w:t><w:noBreakHyphen/>{_TEXT}", markup) + "</w:t>"


def _paragraph(file: Document, text: str) -> None:
    oxml = optional("docx").oxml
    run = oxml.parse_xml(f"<w:r {oxml.ns.nsdecls('w')}>{_text(text)}</w:r>")
    file.add_paragraph()._p.append(run)


def _caption(file: Document, text: str) -> Paragraph:
    """Its first words, such as "Table 1.", are bold."""
    name, stop, rest = printable(text).partition(".")
    paragraph = file.add_paragraph()
    paragraph.add_run(name + stop).bold = True
    paragraph.add_run(rest)
    return paragraph


def _rows(table: Table, widths: list[int], points: int) -> Iterable[str]:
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
            f'<w:r><w:rPr>{"<w:b/>" * is_first}<w:sz w:val="{2 * points}"/></w:rPr>'
            f"{_text(text)}</w:r></w:p></w:tc>"
            for text, width, is_figure in zip(line, widths, to_right, strict=True)
        )
        repeated = "<w:trPr><w:tblHeader/></w:trPr>" if is_first else ""  # on each page
        yield f"<w:tr {optional('docx').oxml.ns.nsdecls('w')}>{repeated}{cells}</w:tr>"


def _layout(table: Table) -> tuple[list[int], int]:
    """The columns' widths in twips, and the size of type, at which no word or number is split.

    A heading wraps between words. In a crowded table the cells do too, and then the type shrinks.
    """
    columns = list(zip(*table.lines, strict=True))
    least = [min(max(map(len, [*" ".join(column).split(), " "])), 30) for column in columns]
    spare = [
        max(min(max(map(len, column[1:]), default=0), 30) - own, 0)
        for column, own in zip(columns, least, strict=True)
    ]
    padding = min(_PADDING, _TEXT_WIDTH / len(columns) / 2)
    room = _TEXT_WIDTH - padding * len(columns)
    share = min(max(room / _LETTER - sum(least), 0) / max(sum(spare), 1), 1)
    letters = [own + share * more for own, more in zip(least, spare, strict=True)]
    per_letter = min(0.1, room / sum(letters))
    points = min(max(round(10 * per_letter / _LETTER), 6), 10)
    return [round(_TWIPS * (per_letter * count + padding)) for count in letters], points


def _table(file: Document, table: Table) -> None:
    docx = optional("docx")
    if table.title:
        caption = _caption(file, f"{table.title}. {table.lead}".strip())
        caption.paragraph_format.keep_with_next = True
    widths, points = _layout(table)
    drawn = file.add_table(0, len(widths))
    drawn.autofit = False
    for column, width in zip(drawn.columns, widths, strict=True):
        column.width = docx.shared.Twips(width)
    drawn._tbl.extend(map(docx.oxml.parse_xml, _rows(table, widths, points)))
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
            _paragraph(file, part)
    file.save(content := io.BytesIO())
    return content.getvalue()
