"""A report, laid out as text to paste and as a file."""

from __future__ import annotations

import contextlib
import io
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from .._fitted.fit import Fit
from .._notes import note_of
from .._output import columns, export
from .._output.export import FilePath
from .._output.media import Heading, Part, Picture
from .._output.tables import Table
from .._plots.drawing import legends
from .._plots.figures import plot_means
from .._util.extras import optional
from ..exceptions import DataError, HypothesisError
from . import of_data
from .of_comparisons import ComparisonSet
from .reader import Reader

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI = 300
_MOST_POINTS = 200  # past which they would hide the means


def _pictures(figures: Figure | Sequence[Figure]) -> list[Picture]:
    listed = list(figures) if isinstance(figures, Sequence) else [figures]
    pictures = []
    for number, figure in enumerate(listed, 1):
        if not hasattr(figure, "savefig") or not hasattr(figure, "get_figwidth"):
            raise TypeError(
                f"figures must be matplotlib figures, and one is a {type(figure).__name__}. "
                "For an Axes, give its .figure."
            )
        figure.savefig(file := io.BytesIO(), format="png", dpi=_DPI, bbox_inches="tight")
        png = file.getvalue()
        inches = int.from_bytes(png[16:20], "big") / _DPI  # where the format keeps the width
        pictures.append(Picture(png, inches, f"Figure {number}. {legends.of(figure)}".strip()))
    return pictures


def _usual_pictures(fit: Fit, contrasts: list[pd.DataFrame]) -> list[Picture]:
    """The figure of the means, with the comparisons if it can show them. There may be none."""
    try:
        pyplot = optional("matplotlib.pyplot")
    except ImportError:
        return []
    points, open_before = fit.record.n_rows <= _MOST_POINTS, set(pyplot.get_fignums())
    try:
        for marked in [contrasts, None] if contrasts else [None]:
            with contextlib.suppress(DataError, HypothesisError), pyplot.ioff():
                return _pictures(plot_means(fit, None, "sem", points, marked, False, None))
        return []
    finally:
        for number in set(pyplot.get_fignums()) - open_before:
            pyplot.close(number)


@dataclass(frozen=True, eq=False)
class Paper:
    fit: Fit  # for the observed values, which only a file has
    reader: Reader
    methods: str
    of_terms: list[str]  # the sentences of their results
    tests: Table  # the same as a table, still without its number
    sets: list[ComparisonSet]
    contrasts: list[pd.DataFrame]  # those that compare two means, for the figure
    advice: list[str]  # the notes, as the analyst gets them
    notes: list[str]  # and as a file has them
    references: list[str]

    def _results(self, tables: Sequence[str]) -> str:
        """``tables`` has the name of each set's."""
        sentences = list(self.of_terms)
        for number, (one, table) in enumerate(zip(self.sets, tables, strict=True), 1):
            sentences += one.results(f"in set {number}" if len(self.sets) > 1 else "", table)
        return " ".join(sentences)

    def _plain(self, part: Part) -> Part:
        plain = self.reader.plain
        if isinstance(part, Table):
            return replace(part, title=plain(part.title), lead=plain(part.lead))
        return (
            part._replace(legend=plain(part.legend)) if isinstance(part, Picture) else plain(part)
        )

    def to_paste(self) -> list[str | Table]:
        """Only the long sets of comparisons have tables."""
        names = [f"Table {n}" for n in itertools.accumulate(int(s.is_long) for s in self.sets)]
        parts: list[str | Table] = [f"Methods. {self.reader.plain(self.methods)}"]
        if results := self._results(names):
            parts.append(f"Results. {self.reader.plain(results)}")
        parts += [one.table(n) for one, n in zip(self.sets, names, strict=True) if one.is_long]
        if self.advice:
            parts.append(f"Notes, to weigh before pasting. {' '.join(self.advice)}")
        if self.references:
            parts.append(f"References. {' '.join(self.references)}")
        return parts

    def _sheets(self, parts: list[Part]) -> dict[str, list[Part]]:
        sheets: dict[str, list[Part]] = {"Report": [p for p in parts if isinstance(p, str)]}
        tables, pictures = ([p for p in parts if isinstance(p, kind)] for kind in (Table, Picture))
        sheets |= {f"Table {number}": [one] for number, one in enumerate(tables, 1)}
        if self.fit.has_data:
            sheets["Rows analysed"] = [columns.table_of(of_data.rows_analysed(self.fit))]
        return sheets | {f"Figure {number}": [one] for number, one in enumerate(pictures, 1)}

    def export(self, path: FilePath, figures: Figure | Sequence[Figure] | None) -> None:
        if figures is None and Path(path).suffix.lower() in export.WITH_PICTURES:
            pictures = _usual_pictures(self.fit, self.contrasts)
        else:
            pictures = [] if figures is None else _pictures(figures)
        tables, notes = list[Table](), list(self.notes)
        try:
            tables.append(of_data.observed_table(self.fit, "Table 1"))
        except DataError as error:
            why = self.reader.sentences(note_of(error))
            notes.append(" ".join(["There is no table of observed values.", *why]))
        if self.tests.rows:
            tables.append(replace(self.tests, title=f"Table {len(tables) + 1}. {self.tests.title}"))
        names = [f"Table {number}" for number, _ in enumerate(self.sets, len(tables) + 1)]
        tables += [one.full_table(name) for one, name in zip(self.sets, names, strict=True)]
        sections: dict[str, Sequence[Part]] = {
            "Methods": [self.methods],
            "Results": [*filter(None, [self._results(names)]), *tables, *pictures],
            "Notes": notes,
            "References": self.references,
        }
        parts: list[Part] = []
        for name, own in sections.items():
            parts += [Heading(name), *map(self._plain, own)] if own else []
        export.write(path, parts, lambda: self._sheets(parts))
