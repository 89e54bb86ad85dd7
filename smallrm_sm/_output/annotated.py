"""Tables that print their method, their covariance and their notes."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from .._util import words
from .._util.extras import optional
from .._util.linalg import Array
from . import columns, export, media, plain, workbook
from .export import FilePath
from .media import wrap
from .origin import Comparisons


@dataclass(frozen=True)
class About:
    """What a table knows beyond its ``attrs``, which pandas copies and compares at every step."""

    adjustment: str | None = None  # in words
    details: tuple[str, ...] = ()  # the sentences of its heading
    origins: tuple[Comparisons, ...] = ()  # one for each table of contrasts that is stacked in it
    #: The labels of all its rows that ``loc`` selected by, and so dropped from the index.
    selected: dict[str, str] = field(default_factory=dict)

    @property
    def margins(self) -> list[float]:
        """The values with which a reader compares its limits."""
        ratios = [1.0 for made in self.origins if made.estimand.from_logarithm]
        return ratios + [margin for made in self.origins for margin in made.margins or ()]


_NOTHING = About()


def _heading(attrs: Mapping[str, Any], about: About) -> list[str]:
    lines = [attrs["method"]] if attrs.get("method") else []
    if attrs.get("covariance"):
        lines.append(f"Covariance: {attrs['covariance']}")
    if about.adjustment:
        lines.append(f"Adjusted {about.adjustment}")
    return lines + ([" ".join(about.details)] if about.details else [])


def _notes(attrs: Mapping[str, Iterable[str]]) -> list[str]:
    return [f"Note: {note}" for note in attrs.get("notes", ())]


def framed_text(body: str, attrs: plain.Plain, about: About = _NOTHING) -> str:
    return "\n".join([*map(wrap, _heading(attrs, about)), body, *map(wrap, _notes(attrs))])


def framed_html(body: str, attrs: plain.Plain, about: About = _NOTHING) -> str:
    return media.as_html(_heading(attrs, about)) + body + media.as_html(_notes(attrs))


def about_of(table: object) -> About:
    return table._about if isinstance(table, AnnotatedFrame) else _NOTHING


class AnnotatedFrame(pd.DataFrame):
    """A DataFrame that prints its heading and notes. Rounding or selecting rows keeps them."""

    _metadata: ClassVar[list[str]] = ["_about"]
    _about = _NOTHING
    attrs: plain.Plain

    @property
    def _constructor(self) -> type[AnnotatedFrame]:
        return AnnotatedFrame

    def __finalize__(
        self, other: Any, method: str | None = None, **options: object
    ) -> AnnotatedFrame:
        super().__finalize__(other, method, **options)
        if method in ("groupby", "merge", "concat"):  # the heading describes other rows
            self.attrs, self._about = {}, _NOTHING
        if method == "concat":
            self._stack(other.input_objs if hasattr(other, "input_objs") else other.objs)
        return self

    def _stack(self, parts: Sequence[pd.DataFrame]) -> None:
        """Tables with one heading keep it, with every note and origin."""
        if len({tuple(_heading(part.attrs, about_of(part))) for part in parts}) == 1:
            notes = dict.fromkeys(note for part in parts for note in part.attrs.get("notes", ()))
            origins: list[Comparisons] = []
            for part in parts:
                origins += [one for one in about_of(part).origins if one not in origins]
            self.attrs = {**parts[0].attrs, "notes": list(notes)}
            first = about_of(parts[0])
            is_shared = all(about_of(part).selected == first.selected for part in parts)
            selected = first.selected if is_shared else {}
            self._about = replace(first, origins=tuple(origins), selected=selected)

    def xs(
        self, key: object, axis: int | str = 0, level: object = None, drop_level: bool = True
    ) -> pd.DataFrame | pd.Series:
        """As in pandas. A table of contrasts remembers the labels that this drops."""
        found = super().xs(key, axis, level, drop_level)
        if isinstance(found, AnnotatedFrame) and self._about.origins and len(found):
            whole = super().xs(key, axis, level, drop_level=False).index
            dropped = {
                name: words.level(whole.get_level_values(name)[0])
                for name in self._about.origins[0].label_names
                if name in whole.names and name not in found.index.names
            }
            found._about = replace(self._about, selected=self._about.selected | dropped)
        return found

    def __reduce__(self) -> tuple[object, ...]:
        about = {
            "adjustment": plain.value(self._about.adjustment),
            "details": plain.of_notes(self._about.details),
            "origins": [one.as_plain() for one in self._about.origins],
            "selected": self._about.selected,
        }
        return _restore_table, (plain.of_frame(self), about)

    def __setstate__(self, state: plain.Plain) -> None:
        """Only pickles of releases before 0.4.0 come here. They have everything in ``attrs``."""
        super().__setstate__(state | {"_metadata": self._metadata})
        old = self.attrs
        self._about = About(old.get("adjustment"), tuple(old.get("details", ())))
        self.attrs = {key: old[key] for key in ("method", "covariance", "notes") if key in old}

    def __repr__(self) -> str:
        # In a terminal pandas would leave out the middle columns, which hold the intervals.
        names = ("max_rows", "min_rows", "max_colwidth", "show_dimensions")
        options = {name: pd.get_option(f"display.{name}") for name in names}
        body = columns.on_screen(
            self, pd.DataFrame.to_string, self._about.margins, max_cols=20, **options
        )
        return framed_text(body, self.attrs, self._about)

    def _repr_html_(self) -> str | None:
        if not pd.get_option("display.notebook_repr_html"):
            return None
        options = {"max_rows": pd.get_option("display.max_rows"), "max_cols": 20, "notebook": True}
        body = columns.on_screen(self, pd.DataFrame.to_html, self._about.margins, **options)
        return framed_html(body, self.attrs, self._about)

    def round(self, decimals: object = 0, *args: object, **options: object) -> AnnotatedFrame:
        """As in pandas, but labels such as doses stay whole unless a dict names their column."""
        rounded = super().round(decimals, *args, **options)
        if not isinstance(decimals, Mapping | pd.Series):
            for j in range(columns.count_of_labels(self)):
                rounded.isetitem(j, self.iloc[:, j])
        return rounded

    def export(self, path: FilePath) -> None:
        """Save the table with its method and its notes, which pandas' own writers leave out.

        Parameters
        ----------
        path : str or path
            Its ending chooses the format: ``.docx``, ``.html``, ``.xlsx``, ``.csv`` or ``.tex``.
            If writing fails, an earlier file at the path stays as it was.
        """
        heading = _heading(self.attrs, self._about)
        table = columns.table_of(self, self._about.margins)
        export.write(path, [*heading, table, *_notes(self.attrs)])

    def to_excel(
        self, excel_writer: Any, sheet_name: str = "Sheet1", *args: object, **options: object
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
                workbook.keep_as_text(excel_writer.sheets[sheet_name], labels)


class AnnotatedSeries(pd.Series):
    """A Series that prints its ``attrs``."""

    @property
    def _constructor(self) -> type[AnnotatedSeries]:
        return AnnotatedSeries

    def __reduce__(self) -> tuple[object, ...]:
        return _restore_series, (plain.of_frame(self.to_frame(0)), self.name)

    def __repr__(self) -> str:
        return framed_text(super().__repr__(), self.attrs)


class AnnotatedContrasts(ContrastResults):
    """statsmodels' results of ``t_test``, which also print ``attrs``."""

    attrs: plain.Plain
    has_intervals = True
    #: Gives the intervals at a level, where they do not follow from the standard errors.
    limits: Callable[[float], Array] | None = None

    def conf_int(self, alpha: float = 0.05) -> Array:
        if self.limits is not None:
            return self.limits(alpha)
        return super().conf_int(alpha) * (1 if self.has_intervals else float("nan"))

    def __reduce__(self) -> tuple[object, ...]:
        names = ("effect", "sd", "tvalue", "df_denom", "pvalue")
        figures = [np.asarray(getattr(self, name)).tolist() for name in names]
        return _restore_t_tests, (
            figures,
            self.has_intervals and not self.limits,
            plain.of_attrs(self.attrs),
        )

    def __str__(self) -> str:
        return framed_text(str(self.summary()), self.attrs)

    __repr__ = __str__


class AnnotatedTerms(WaldTestResults):
    """statsmodels' results of ``wald_test_terms``, which also print their table's ``attrs``."""

    def __reduce__(self) -> tuple[object, ...]:
        return _restore_terms, (plain.of_frame(self.table),)

    def __str__(self) -> str:
        return framed_text(self.summary_frame().to_string(), self.table.attrs)

    __repr__ = __str__


def annotate(
    table: pd.DataFrame,
    method: str,
    covariance: str | None,
    notes: Iterable[str],
    adjustment: str | None = None,
    details: Iterable[str] = (),
    origins: Iterable[Comparisons] = (),
) -> AnnotatedFrame:
    out = AnnotatedFrame(table)
    out.attrs = {"method": method, "covariance": covariance, "notes": list(dict.fromkeys(notes))}
    out._about = About(adjustment, tuple(details), tuple(origins))
    return out


# Pickles name these functions, so they must stay here and go on taking these values.


def _restore_table(frame: plain.Plain, about: plain.Plain) -> AnnotatedFrame:
    out = AnnotatedFrame(plain.frame(frame))
    out.attrs = plain.attrs(frame["attrs"])
    if about:
        origins = tuple(map(Comparisons.of_plain, about["origins"]))
        details = tuple(plain.notes(about["details"]))
        out._about = About(about["adjustment"], details, origins, about["selected"])
    return out


def _restore_series(frame: plain.Plain, name: str | None) -> AnnotatedSeries:
    out = AnnotatedSeries(plain.frame(frame)[0].rename(name))
    out.attrs = plain.attrs(frame["attrs"])
    return out


def _restore_t_tests(
    figures: list[float | list[float]], has_intervals: bool, attrs: plain.Plain
) -> AnnotatedContrasts:
    effect, sd, t, df, pvalue = (np.array(own)[()] for own in figures)
    out = AnnotatedContrasts(effect=effect, sd=sd, t=t, df_denom=df)
    out.pvalue, out.has_intervals, out.attrs = pvalue, has_intervals, plain.attrs(attrs)
    return out


def _restore_terms(frame: plain.Plain) -> AnnotatedTerms:
    return AnnotatedTerms(None, "F", None, table=_restore_table(frame, {}))
