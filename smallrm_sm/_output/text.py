"""Paragraphs and tables to paste into a paper."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from . import media, paper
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
    _paper: Callable[[], paper.Paper] | None = None

    @classmethod
    def of(cls, parts: Sequence[str | Table], whole: Callable[[], paper.Paper]) -> Text:
        """``whole`` gives what an export holds, which is more."""
        parts = [" ".join(part.split()) if isinstance(part, str) else part for part in parts]
        text = cls("\n\n".join(map(_plain, parts)))
        text._given, text._paper = parts, whole
        return text

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the text, and not the data behind it."""
        return {"_given": self._given}

    def export(self, path: Any, figures: Any = ()) -> None:
        """Write the report, with its tables and figures, as one file.

        Parameters
        ----------
        path : str or path
            Its ending chooses the format: ``.docx``, ``.html`` or ``.xlsx``. If writing fails, an
            earlier file at the path stays as it was.
        figures : list of matplotlib figures
            Each gets a number and a legend.
        """
        if self._paper is None:
            raise ValueError("This copy of a report has only its text. Call report() again.")
        paper.write(self._paper(), path, figures)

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
