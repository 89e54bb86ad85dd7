"""The one table, in which labels from the data stay text, and the summary that is made of it."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from . import media

#: A table's fields, as a pickle holds them.
PlainTable = tuple[str, list[str] | None, list[list[str]], str]


class Number(str):
    """A number as it is shown. A spreadsheet gets the value."""

    value: object = None

    @classmethod
    def of(cls, value: object, text: str) -> Number:
        cell = cls(text)
        cell.value = text if isinstance(value, float) and not math.isfinite(value) else value
        return cell


@dataclass(frozen=True)
class Table:
    """Text cells. The first column labels the rows."""

    title: str
    header: list[str] | None  # None for a list of facts
    rows: list[list[str]]
    lead: str = ""  # a sentence under the title

    @property
    def caption(self) -> list[str]:
        return [text for text in (self.title, self.lead) if text]

    @property
    def lines(self) -> list[list[str]]:
        return [self.header, *self.rows] if self.header else self.rows

    @property
    def values(self) -> list[list[object]]:
        """The lines, with exact numbers."""
        return [[c.value if isinstance(c, Number) else c for c in line] for line in self.lines]

    def plain(self) -> PlainTable:
        header = self.header and list(map(str, self.header))
        return str(self.title), header, [list(map(str, row)) for row in self.rows], str(self.lead)


class _TextTable(SimpleTable):
    """statsmodels' table, whose own markup would not escape the labels."""

    def __init__(self, part: Table) -> None:
        super().__init__(part.rows, part.header, title=part.title)
        self._part = part

    def as_html(self, **options: object) -> str:
        return media.as_html([self._part])

    def as_latex_tabular(self, center: bool = True, **options: object) -> str:
        return media.as_latex([self._part])

    def as_csv(self, **options: object) -> str:
        return media.as_csv([self._part])


class Report(Summary):
    """statsmodels' summary. In every medium it gives its figures as they are shown."""

    def __init__(self, parts: Iterable[Table], notes: Iterable[str]) -> None:
        super().__init__()
        self._parts = [Table(*part.plain()) for part in parts]
        self.tables = [_TextTable(part) for part in self._parts]
        self.extra_txt = "\n".join(f"[{j}] {note}" for j, note in enumerate(notes, 1)) or None

    def __reduce__(self) -> tuple[object, ...]:
        return _restore_summary, ([part.plain() for part in self._parts], self.extra_txt)

    @property
    def _notes(self) -> list[str]:
        return [" ".join(note.split()) for note in (self.extra_txt or "").splitlines()]

    def as_text(self) -> str:
        bodies = [media.text_lines(part) for part in self._parts]
        width = max(media.WIDTH, *(len(line) for body in bodies for line in body))
        lines = []
        for part, body in zip(self._parts, bodies, strict=True):
            if part.header:
                body.insert(1, "-" * width)
            heading = [part.title, *textwrap.wrap(part.lead, width)]
            lines += [*(line.center(width).rstrip() for line in heading), "=" * width, *body, ""]
        if self._notes:
            wrapper = textwrap.TextWrapper(width, subsequent_indent="    ", break_on_hyphens=False)
            lines += ["Notes:", *map(wrapper.fill, self._notes)]
        return "\n".join(lines).rstrip()

    def as_html(self) -> str:
        return media.as_html([*self._parts, *self._notes])

    def as_latex(self) -> str:
        return media.as_latex([*self._parts, *self._notes])

    def as_csv(self) -> str:
        return media.as_csv([*self._parts, *self._notes])

    __repr__ = as_text


def _restore_summary(tables: list[PlainTable], extra_txt: str | None) -> Report:
    """Pickles name this function, so it must stay here and go on taking these values."""
    summary = Report([Table(*table) for table in tables], [])
    summary.extra_txt = extra_txt
    return summary
