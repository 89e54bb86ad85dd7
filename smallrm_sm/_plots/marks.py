"""Which of a figure's means each row of a table of contrasts compares."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._fitted.fit import Fit
from .._means import origin
from .._output.estimand import Estimand
from .._output.origin import Comparison, Comparisons
from .._util import words
from .._util.linalg import Array
from .._util.messages import check_option
from ..exceptions import HypothesisError
from .arrangement import Column
from .drawing.pvalues import STAR_KEY, Mark


def _means_at(cell: dict[str, str], columns: Sequence[Column]) -> Array:
    drawn = {column.name: column for column in columns}
    chosen = np.ones(len(columns[0].codes), bool)
    for name, level in cell.items():
        if name not in drawn:
            raise HypothesisError(
                f"The contrasts depend on {name}, which the figure does not show. "
                "Draw them with plot_contrasts()."
            )
        labels = np.array([words.level(label) for label in drawn[name].labels])
        chosen &= labels[drawn[name].codes] == level
    if not chosen.any():
        where = ", ".join(f"{name} {level}" for name, level in cell.items())
        raise HypothesisError(
            f"The contrasts need a mean at {where}, which the figure lacks. "
            "Draw them with plot_contrasts()."
        )
    return np.flatnonzero(chosen)


def _drawn_levels(held: dict[str, list[str]], columns: Sequence[Column]) -> dict[str, str]:
    """The single levels that at= chose, where the figure has a place for them."""
    return {
        column.name: held[column.name][0]
        for column in columns
        if any(held.get(column.name) == [words.level(label)] for label in column.labels)
    }


def rows_of(fit: Fit, table: pd.DataFrame | None, stars: bool) -> list[Comparison]:
    check_option("stars", stars, (False, True))
    if stars and table is None:
        raise ValueError("stars=True marks comparisons. Give a table of them as contrasts=.")
    rows = [] if table is None else origin.comparisons(fit, table)
    if stars and any(row.made.margins for row in rows):
        raise HypothesisError(
            "Stars are read as differences, but these p-values show equivalence. Leave out stars=."
        )
    return rows


def of(rows: Sequence[Comparison], columns: Sequence[Column], stars: bool) -> list[Mark]:
    """``columns`` have a code for each mean that is drawn."""
    marks = []
    for row in rows:
        if row.pair is None:
            raise HypothesisError(
                f"The contrast {row.name!r} is not of two means, so it cannot be marked. Draw it "
                "with plot_contrasts()."
            )
        if np.isnan(row.pvalue):
            continue
        at = row.at | _drawn_levels(row.made.estimand.held, columns)
        first, second = (_means_at(at | cell, columns) for cell in row.pair)
        name = " vs ".join(" ".join(cell.values()) for cell in row.pair)
        marks.append(Mark(first, second, name, row.pvalue, stars))
    return marks


def _meaning(made: Comparisons, drawn: Estimand | None) -> str:
    what, estimand = "p for equivalence" if made.margins else "p", made.estimand
    if estimand.over and (drawn is None or drawn.name() != estimand.name()):
        what += f" for the {estimand.name(plain=True)}"
    if estimand.held:
        what += f" {estimand.where({})}"
    if made.adjustment is None:
        return f"; {what} not adjusted"
    return f"; {what} adjusted by {made.adjustment.titles(False)}"


def caption(rows: Sequence[Comparison], stars: bool, drawn: Estimand | None = None) -> str:
    """What the p-values are, to follow a title that names the bars."""
    meanings = "".join(dict.fromkeys(_meaning(row.made, drawn) for row in rows))
    return meanings + (f"; {STAR_KEY}" if stars else "")


def _in_a_legend(made: Comparisons) -> str:
    estimand, adjusted = made.estimand, "not adjusted for their number"
    if made.adjustment:
        adjusted = f"adjusted {made.adjustment.in_words(False)}"
    what = "equivalence" if made.margins else "differences"
    where = f", {where}" if (where := estimand.where({})) else ""
    return (
        f"The marks give p-values for {what} in the model's {estimand.plural}{where} "
        f"({made.test.title}), {adjusted}."
    )


def legend(rows: Sequence[Comparison], stars: bool) -> str:
    """The same in whole sentences, for a paper."""
    key = [f"Key: {STAR_KEY}."] if stars else []
    return " ".join([*dict.fromkeys(_in_a_legend(row.made) for row in rows), *key])
