"""A report, laid out as text to paste and as a file."""

from __future__ import annotations

import io
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .._fitted.fit import Fit
from .._output import columns, export
from .._output.export import FilePath
from .._output.media import Heading, Part, Picture
from .._output.tables import Table
from .._plots.drawing import legends
from ..exceptions import DataError
from . import of_data
from .of_comparisons import ComparisonSet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI = 300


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


@dataclass(frozen=True, eq=False)
class Paper:
    fit: Fit  # for the observed values, which only a file has
    methods: str
    of_terms: list[str]  # the sentences of their results
    tests: Table  # the same as a table, still without its number
    sets: list[ComparisonSet]
    notes: list[str]
    references: list[str]

    def _results(self, tables: Sequence[str]) -> str:
        """``tables`` has the name of each set's."""
        sentences = list(self.of_terms)
        for number, (one, table) in enumerate(zip(self.sets, tables, strict=True), 1):
            sentences += one.results(f"in set {number}" if len(self.sets) > 1 else "", table)
        return " ".join(sentences)

    def to_paste(self) -> list[str | Table]:
        """Only the long sets of comparisons have tables."""
        names = [f"Table {n}" for n in itertools.accumulate(int(s.is_long) for s in self.sets)]
        parts: list[str | Table] = [f"Methods. {self.methods}"]
        if results := self._results(names):
            parts.append(f"Results. {results}")
        parts += [one.table(n) for one, n in zip(self.sets, names, strict=True) if one.is_long]
        if self.notes:
            parts.append(f"Notes, to weigh before pasting. {' '.join(self.notes)}")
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

    def export(self, path: FilePath, figures: Figure | Sequence[Figure]) -> None:
        tables, notes = list[Table](), list(self.notes)
        try:
            tables.append(of_data.observed_table(self.fit, "Table 1"))
        except DataError as error:
            notes.append(f"There is no table of observed values. {error}")
        if self.tests.rows:
            tables.append(replace(self.tests, title=f"Table {len(tables) + 1}. {self.tests.title}"))
        names = [f"Table {number}" for number, _ in enumerate(self.sets, len(tables) + 1)]
        tables += [one.full_table(name) for one, name in zip(self.sets, names, strict=True)]
        sections: dict[str, Sequence[Part]] = {
            "Methods": [self.methods],
            "Results": [*filter(None, [self._results(names)]), *tables, *_pictures(figures)],
            "Notes": notes,
            "References": self.references,
        }
        parts = [part for name, own in sections.items() if own for part in (Heading(name), *own)]
        export.write(path, parts, lambda: self._sheets(parts))
