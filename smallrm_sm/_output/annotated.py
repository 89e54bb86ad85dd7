"""Tables that print their method, their covariance and their notes."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from .._util.extras import optional
from . import columns, export, media
from .media import wrap

#: The key in ``attrs`` of the lines that record how a table of contrasts was made.
ORIGIN = "origin"


def _heading(attrs: Mapping[Any, Any]) -> list[str]:
    lines = [attrs["method"]] if attrs.get("method") else []
    if attrs.get("covariance"):
        lines.append(f"Covariance: {attrs['covariance']}")
    if attrs.get("adjustment"):
        lines.append(f"Adjusted {attrs['adjustment']}")
    return lines + ([" ".join(attrs["details"])] if attrs.get("details") else [])


def _notes(attrs: Mapping[Any, Any]) -> list[str]:
    return [f"Note: {note}" for note in attrs.get("notes", ())]


def framed_text(body: str, attrs: Mapping[Any, Any]) -> str:
    return "\n".join([*map(wrap, _heading(attrs)), body, *map(wrap, _notes(attrs))])


def framed_html(body: str, attrs: Mapping[Any, Any]) -> str:
    return media.as_html(_heading(attrs)) + body + media.as_html(_notes(attrs))


class AnnotatedFrame(pd.DataFrame):
    """A DataFrame that prints its ``attrs``. Rounding or selecting rows keeps them."""

    @property
    def _constructor(self) -> type[AnnotatedFrame]:
        return AnnotatedFrame

    def __finalize__(self, other: Any, method: str | None = None, **options: Any) -> AnnotatedFrame:
        """Stacked tables keep the ``attrs`` that they share, with every note and origin."""
        super().__finalize__(other, method, **options)
        if method == "groupby":  # the rows are no longer those that the heading describes
            self.attrs = {}
        if method == "concat":
            parts = other.input_objs if hasattr(other, "input_objs") else other.objs
            shared = [{**part.attrs, ORIGIN: ORIGIN in part.attrs, "notes": []} for part in parts]
            if shared[0][ORIGIN] and all(attrs == shared[0] for attrs in shared):
                lines = dict.fromkeys(part.attrs[ORIGIN] for part in parts)
                notes = list(dict.fromkeys(note for part in parts for note in part.attrs["notes"]))
                self.attrs = {**copy.deepcopy(shared[0]), ORIGIN: "\n".join(lines), "notes": notes}
        return self

    def __repr__(self) -> str:
        # In a terminal pandas would leave out the middle columns, which hold the intervals.
        names = ("max_rows", "min_rows", "max_colwidth", "show_dimensions")
        options = {name: pd.get_option(f"display.{name}") for name in names}
        body = columns.on_screen(self, pd.DataFrame.to_string, max_cols=20, **options)
        return framed_text(body, self.attrs)

    def _repr_html_(self) -> str | None:
        if not pd.get_option("display.notebook_repr_html"):
            return None
        options = {"max_rows": pd.get_option("display.max_rows"), "max_cols": 20, "notebook": True}
        return framed_html(columns.on_screen(self, pd.DataFrame.to_html, **options), self.attrs)

    def round(self, decimals: Any = 0, *args: Any, **options: Any) -> AnnotatedFrame:
        """As in pandas, but labels such as doses stay whole unless a dict names their column."""
        rounded = super().round(decimals, *args, **options)
        if not isinstance(decimals, Mapping | pd.Series):
            for j in range(columns.count_of_labels(self)):
                rounded.isetitem(j, self.iloc[:, j])
        return rounded

    def export(self, path: Any) -> None:
        """Save the table with its method and its notes, which pandas' own writers leave out.

        Parameters
        ----------
        path : str or path
            Its ending chooses the format: ``.xlsx``, ``.csv``, ``.html`` or ``.tex``. If writing
            fails, an earlier file at the path stays as it was.
        """
        export.write([*_heading(self.attrs), columns.table_of(self), *_notes(self.attrs)], path)

    def to_excel(
        self, excel_writer: Any, sheet_name: str = "Sheet1", *args: Any, **options: Any
    ) -> None:
        """As in pandas, but a label that starts with "=" does not become a formula."""
        cells = [*self.index, *self.index.names, *self.columns, *self.to_numpy(object).ravel()]
        parts = [part for cell in cells for part in (cell if isinstance(cell, tuple) else [cell])]
        labels = {part for part in parts if isinstance(part, str) and part.startswith("=")}
        with contextlib.ExitStack() as stack:
            if labels and not isinstance(excel_writer, pd.ExcelWriter):
                optional("openpyxl")
                excel_writer = stack.enter_context(pd.ExcelWriter(excel_writer, "openpyxl"))
            if labels and excel_writer.engine == "xlsxwriter":
                raise ValueError(
                    f"xlsxwriter would run the label {min(labels)!r} as a formula. Open the "
                    'writer with engine="openpyxl".'
                )
            super().to_excel(excel_writer, *args, sheet_name=sheet_name, **options)
            if labels and excel_writer.engine == "openpyxl":
                media.keep_as_text(excel_writer.sheets[sheet_name], labels)


class AnnotatedSeries(pd.Series):
    """A Series that prints its ``attrs``."""

    @property
    def _constructor(self) -> type[AnnotatedSeries]:
        return AnnotatedSeries

    def __repr__(self) -> str:
        return framed_text(super().__repr__(), self.attrs)


class AnnotatedContrasts(ContrastResults):
    """statsmodels' results of ``t_test``, which also print ``attrs``."""

    attrs: dict[str, Any]
    has_intervals = True

    def conf_int(self, alpha: float = 0.05) -> Any:
        return super().conf_int(alpha) * (1 if self.has_intervals else float("nan"))

    def __str__(self) -> str:
        return framed_text(str(self.summary()), self.attrs)

    __repr__ = __str__


class AnnotatedTerms(WaldTestResults):
    """statsmodels' results of ``wald_test_terms``, which also print their table's ``attrs``."""

    def __str__(self) -> str:
        return framed_text(self.summary_frame().to_string(), self.table.attrs)

    __repr__ = __str__


def annotate(
    table: pd.DataFrame, method: str, covariance: str | None, notes: Iterable[str], **more: Any
) -> pd.DataFrame:
    out = AnnotatedFrame(table)
    out.attrs = {"method": method, "covariance": covariance, "notes": list(dict.fromkeys(notes))}
    out.attrs.update(more)
    return out
