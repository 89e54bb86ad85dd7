"""Paragraphs and tables to paste into a paper."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from . import media
from .export import FilePath
from .tables import PlainTable, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    Exporter = Callable[[FilePath, Figure | Sequence[Figure] | None], None]


def _as_text(parts: Sequence[str | Table], paragraph: Callable[[str], str] = str) -> str:
    return "\n\n".join(
        paragraph(p) if isinstance(p, str) else "\n".join([p.title, *media.text_lines(p)])
        for p in parts
    )


class Text(str):
    """Paragraphs and tables, with a blank line between them. A paragraph has no line breaks."""

    _given: Sequence[str | Table] = ()
    _export: Exporter | None = None

    @classmethod
    def of(cls, parts: Sequence[str | Table], export: Exporter) -> Text:
        """``export`` writes the file, which holds more than the text."""
        parts = [" ".join(part.split()) if isinstance(part, str) else part for part in parts]
        text = cls(_as_text(parts))
        text._given, text._export = parts, export
        return text

    def __reduce__(self) -> tuple[object, ...]:
        """A pickle holds the text, and not the data behind it."""
        parts = [part if isinstance(part, str) else part.plain() for part in self._parts]
        return _restore_report, (str(self), parts)

    def export(self, path: FilePath, figures: Figure | Sequence[Figure] | None = None) -> None:
        """Write the report, with its tables and figures, as one file.

        Its notes are those that a reader needs, without the advice to the analyst.

        Parameters
        ----------
        path : str or path
            Its ending chooses the format: ``.docx``, ``.html``, ``.xlsx``, ``.csv`` or ``.tex``.
            If writing fails, an earlier file at the path stays as it was.
        figures : list of matplotlib figures, optional
            Each gets a number and a legend. The default is the figure of the means, with the
            report's comparisons; ``[]`` gives none. A ``.csv`` or ``.tex`` file cannot hold any.
        """
        if self._export is None:
            raise ValueError("This copy of a report has only its text. Call report() again.")
        self._export(path, figures)

    @property
    def _parts(self) -> Sequence[str | Table]:
        return self._given or self.split("\n\n")

    def as_html(self) -> str:
        return media.as_html(self._parts)

    def as_latex(self) -> str:
        return media.as_latex(self._parts)

    def __repr__(self) -> str:
        return _as_text(self._parts, media.wrap)

    _repr_html_ = as_html


def _restore_report(words: str, parts: list[str | PlainTable]) -> Text:
    """Pickles name this function, so it must stay here and go on taking these values."""
    text = Text(words)
    text._given = [part if isinstance(part, str) else Table(*part) for part in parts]
    return text
