"""What a table of contrasts remembers of its making, for reports and figures.

People round a table, select its rows and reset its index. The figures that are published come
from this record, in which each row is found by its labels.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._notes import Note
from .._util import words
from ..exceptions import HypothesisError
from . import plain
from .adjustment import Adjustment
from .estimand import Estimand, Levels

FIGURES = ["estimate", "lower", "upper", "pvalue"]
EFFECT_SIZE = ["hedges_g", "g_lower", "g_upper"]
_STATISTICS = {*FIGURES, *EFFECT_SIZE, "std_err", "df", "t"}


class Used(NamedTuple):
    """The tests that some rows got."""

    title: str
    covariance: str  # in words
    names: tuple[str, ...]  # of the test, or of those that the default came to
    is_default: bool
    ignores_culling: bool  # so that the estimates are of the survivors
    is_rescaled: bool  # by the sandwich, for groups that differ in spread


@dataclass(frozen=True)
class Comparison:
    """One row of a table. Levels are in the words of ``words.level``."""

    labels: dict[str, str]  # as the table has them, by the names of its index
    name: str  # as a reader should see it
    at: dict[str, str]  # the levels of by=
    pair: tuple[dict[str, str], dict[str, str]] | None  # None unless it compares two means
    estimate: float
    lower: float
    upper: float
    pvalue: float
    made: Comparisons = field(compare=False)
    effect_size: tuple[float, ...] = ()  # Hedges' g and its limits, if they were asked for


@dataclass(frozen=True)
class Comparisons:
    """A table of contrasts: what was compared, by which test, adjusted how, and from which fit."""

    fit: str
    estimand: Estimand
    kind: str  # as in ``Contrasts``
    labels: list[str]  # of the contrasts within one combination of by=
    pairs: list[list[int]] | None
    weights: list[list[float]] | None  # the caller's own, for each label
    test: Used
    alpha: float  # one minus the intervals' coverage
    adjustment: Adjustment | None  # None too if each family is one comparison
    margins: list[float] | None  # of a test of equivalence
    notes: list[Note]
    figures: list[list[float]]  # ``FIGURES``, and then any ``EFFECT_SIZE``
    null: float | None = None  # the value that each mean was compared with

    @property
    def label_names(self) -> list[str]:
        return [*self.estimand.by, "contrast"]

    def as_plain(self) -> plain.Plain:
        return asdict(self) | {"test": self.test._asdict(), "notes": plain.of_notes(self.notes)}

    @classmethod
    def of_plain(cls, saved: plain.Plain) -> Comparisons:
        typed: plain.Plain = {
            "estimand": Estimand(**saved["estimand"]),
            "test": Used(**saved["test"]),
            "adjustment": saved["adjustment"] and Adjustment(**saved["adjustment"]),
            "notes": plain.notes(saved["notes"]),
        }
        return cls(**saved | typed)

    def rows(self) -> Iterator[Comparison]:
        cells, places = map(combinations, (self.estimand.factors, self.estimand.by))
        sign = " / " if self.estimand.from_logarithm else " - "
        rows = itertools.product(places, enumerate(self.labels))
        for (at, (j, label)), figures in zip(rows, self.figures, strict=True):
            estimate, lower, upper, p, *size = figures
            pair = (cells[self.pairs[j][0]], cells[self.pairs[j][1]]) if self.pairs else None
            name = sign.join(" ".join(cell.values()) for cell in pair) if pair else label
            yield Comparison(
                at | {"contrast": label}, name, at, pair, estimate, lower, upper, p, self, (*size,)
            )


def combinations(named: Levels) -> list[dict[str, str]]:
    return [dict(zip(named, cell, strict=True)) for cell in itertools.product(*named.values())]


def _is_rounded(shown: object, exact: float) -> bool:
    """Whether a table's cell can have come from rounding or formatting the exact figure."""
    if not isinstance(shown, float | int | np.number) or shown == exact:
        return True
    shown = float(shown)
    if np.isnan(shown) or np.isnan(exact):
        return bool(np.isnan(shown))
    decimals = next((d for d in range(-9, 16) if round(shown, d) == shown), 16)
    decimals = max(decimals, 0) if shown == 0 else decimals
    return bool(abs(shown - exact) <= 0.5001 * 10.0**-decimals + 1e-6 * abs(exact))


def _labels(
    table: pd.DataFrame, made: Sequence[Comparison], selected: dict[str, str]
) -> dict[str, list[str]]:
    """Those that the table has in its index or its columns, or that it was selected by."""
    found = {}
    for name in dict.fromkeys(name for row in made for name in row.labels):
        if name in table.index.names:
            found[name] = list(map(words.level, table.index.get_level_values(name)))
        elif name in selected:
            found[name] = [selected[name]] * len(table)
        elif name in table:
            cells = list(map(words.level, table[name]))
            # Many call the time t, which is also a statistic.
            if name not in _STATISTICS or set(cells) <= {row.labels.get(name) for row in made}:
                found[name] = cells
    return found


def rows_in(
    table: pd.DataFrame, origins: Sequence[Comparisons], selected: dict[str, str]
) -> list[Comparison]:
    """The table's rows in its order, with their exact figures.

    ``selected`` has the labels that all the rows share, and that the table no longer shows.
    """
    made = [row for one in origins for row in one.rows()]
    labels = _labels(table, made, selected)
    by_labels = defaultdict(list)
    for row in made:
        by_labels[tuple(map(row.labels.get, labels))].append(row)
    shown = {name: table[name].tolist() for name in FIGURES if name in table}
    rows = []
    for j in range(len(table)):
        key = tuple(own[j] for own in labels.values())
        if len(found := by_labels[key]) != 1:
            raise HypothesisError(
                "The table of contrasts was changed, so that its labels no longer tell which "
                "comparison each row is. Keep them as they were: name the levels in the data, "
                "choose the direction with control=, and give several tables as a list."
            )
        if not all(_is_rounded(own[j], getattr(found[0], name)) for name, own in shown.items()):
            raise HypothesisError(
                f"The table of contrasts was changed, so that the figures of {found[0].name!r} "
                "are not those of the fit. Rounding it and selecting rows is safe."
            )
        rows += found
    return rows
