"""The results of tests: of several as a value, and of one as the user receives it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import ContrastResults

from .._notes import Method, Note, note_of
from .._util import words
from . import plain
from .annotated import annotate, framed_html
from .media import as_html, wrap
from .tables import Number, Table

_COLUMNS = ["F", "df_num", "df_denom", "pvalue"]


class Tested(NamedTuple):
    """One hypothesis. Its figures are NaN if it could not be tested."""

    label: str
    statistic: float
    df_num: float
    df_denom: float
    pvalue: float
    stand_in: str | None = None  # the name of a test that took the place of the one asked for

    def _df(self, for_paper: bool) -> list[str]:
        return ["∞" if for_paper and np.isinf(df) else words.df(df) for df in self[2:4]]

    def f_is(self, for_paper: bool = False) -> str:
        df_num, df_denom = self._df(for_paper)
        return f"F({df_num}, {df_denom}) = {words.statistic(self.statistic)}"

    def cells(self, for_paper: bool = False) -> list[str]:
        """F, its df and p, as every table shows them."""
        if np.isnan(self.pvalue):
            return ["not testable", "", "", ""]
        texts = [words.statistic(self.statistic), *self._df(for_paper)]
        return list(map(Number.of, self[1:5], [*texts, words.pvalue(self.pvalue, for_paper)]))


@dataclass(frozen=True)
class TestResults:
    rows: tuple[Tested, ...]
    method: str
    covariance: str
    notes: tuple[Note, ...]
    is_rescaled: bool  # by the sandwich, for groups that differ in spread

    def frame(self) -> pd.DataFrame:
        index = pd.Index([row.label for row in self.rows], dtype=object)
        table = pd.DataFrame([row[1:5] for row in self.rows], index, _COLUMNS, dtype=float)
        table = annotate(table, self.method, self.covariance, self.notes)
        if others := {row.label: row.stand_in for row in self.rows if row.stand_in}:
            table.attrs["others"] = others  # for the saved format
        return table

    @classmethod
    def of_frame(cls, table: pd.DataFrame) -> TestResults:
        """Saved files hold the tests as ``frame`` gives them."""
        about, others = table.attrs, table.attrs.get("others", {})
        rows = tuple(
            Tested(*row)._replace(stand_in=others.get(row[0])) for row in table.itertuples()
        )
        notes = tuple(map(note_of, about.get("notes", ())))
        is_rescaled = any(note.is_a(Method.OWN_SCALES) for note in notes)  # saved as this alone
        return cls(rows, about.get("method", ""), about.get("covariance", ""), notes, is_rescaled)


class HypothesisTest(ContrastResults):
    """The result of an F test. Printing it shows the method and every caution.

    Attributes
    ----------
    statistic, fvalue : float
        The F that is referred to the F distribution.
    df_num, df_denom, pvalue : float
    scale : float
        What the raw F was divided by, so that the raw F is ``statistic * scale``.
    method, hypothesis : str
    covariance : str
        The covariance that the test used, in words.
    notes : list of str
    """

    def __init__(
        self,
        statistic: float,
        df_num: float,
        df_denom: float,
        pvalue: float,
        scale: float,
        method: str,
        hypothesis: str,
        notes: Sequence[str] = (),
        covariance: str = "",
    ) -> None:
        super().__init__(F=statistic, df_num=df_num, df_denom=df_denom)
        self.pvalue, self.scale = pvalue, scale
        self.method, self.hypothesis, self.notes = method, hypothesis, list(notes)
        self.covariance = covariance

    def __reduce__(self) -> tuple[object, ...]:
        figures = ("statistic", "df_num", "df_denom", "pvalue", "scale")
        saved = {name: float(getattr(self, name)) for name in figures}
        texts = {name: str(getattr(self, name)) for name in ("method", "hypothesis", "covariance")}
        return _restore_test, (saved | texts | {"notes": plain.of_notes(self.notes)},)

    @property
    def _row(self) -> Tested:
        return Tested(self.hypothesis, self.statistic, self.df_num, self.df_denom, self.pvalue)

    def summary(self, xname: None = None, alpha: float = 0.05, title: str | None = None) -> str:
        """The printed form."""
        lines = [
            title or self.method,
            *([wrap(f"Covariance: {self.covariance}")] if self.covariance else []),
            f"Hypothesis: {self.hypothesis}",
            f"{self._row.f_is()}, p = {words.pvalue(self.pvalue)}",
        ]
        return "\n".join([*lines, *(wrap(f"Note: {note}") for note in self.notes)])

    def __str__(self) -> str:
        return self.summary()

    __repr__ = __str__

    def _repr_html_(self) -> str:
        header = ["", "Hypothesis", "F", "Num df", "Den df", "p"]
        table = Table("", header, [["", self.hypothesis, *self._row.cells()]])
        return framed_html(as_html([table]), dict(vars(self)))


def _restore_test(saved: plain.Plain) -> HypothesisTest:
    """Pickles name this function, so it must stay here and go on taking these values."""
    return HypothesisTest(**plain.attrs(saved))
