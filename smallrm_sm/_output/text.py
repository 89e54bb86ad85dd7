"""Paragraphs and tables to paste into a paper."""

from __future__ import annotations

from collections.abc import Sequence

from . import media
from .media import wrap
from .tables import Table


def _plain(part: str | Table) -> str:
    if isinstance(part, str):
        return part
    widths = [max(map(len, column)) for column in zip(*part.lines, strict=True)]
    rows = ("  ".join(map(str.ljust, line, widths)).rstrip() for line in part.lines)
    return "\n".join([part.title, *rows])


class Text(str):
    """Paragraphs and tables, with a blank line between them. A paragraph has no line breaks."""

    _given: Sequence[str | Table] = ()

    @classmethod
    def of(cls, parts: Sequence[str | Table]) -> Text:
        parts = [" ".join(part.split()) if isinstance(part, str) else part for part in parts]
        text = cls("\n\n".join(map(_plain, parts)))
        text._given = parts
        return text

    @property
    def _parts(self) -> Sequence[str | Table]:
        return self._given or self.split("\n\n")

    def as_html(self) -> str:
        return media.as_html(self._parts)

    def as_latex(self) -> str:
        return media.as_latex(self._parts)

    def __repr__(self) -> str:
        return "\n\n".join(
            wrap(part) if isinstance(part, str) else _plain(part) for part in self._parts
        )

    _repr_html_ = as_html
