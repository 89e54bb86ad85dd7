"""What a table of contrasts remembers of its making, for reports and figures.

People round a table, select its rows and reset its index. The figures that are published come
from this record, which travels in ``attrs``. It is a line of JSON, because pandas copies
``attrs`` at every step and writes them to Parquet files.
"""

from __future__ import annotations

import hashlib
import itertools
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .._fitted.fit import Fit
from .._notes import Note, note_of
from .._output.annotated import ORIGIN
from .._util import words
from ..exceptions import HypothesisError
from .contrasts import Contrasts
from .estimand import Estimand, Levels
from .multiplicity import Adjustment

_FIGURES = ["estimate", "lower", "upper", "pvalue"]
_STATISTICS = {*_FIGURES, "std_err", "df", "t"}


@dataclass(frozen=True)
class Comparison:
    """One row of a table. Levels are in the words of ``words.level``."""

    label: str  # as the table has it
    name: str  # as a reader should see it
    at: dict[str, str]  # the levels of by=
    pair: tuple[dict[str, str], dict[str, str]] | None  # None unless it compares two means
    estimate: float
    lower: float
    upper: float
    pvalue: float
    made: Comparisons = field(compare=False)


@dataclass(frozen=True)
class Comparisons:
    """A table of contrasts: what was compared, by which test, adjusted how, and from which fit."""

    fit: str
    estimand: Estimand
    kind: str  # as in ``Contrasts``
    labels: list[str]  # of the contrasts within one combination of by=
    pairs: list[list[int]] | None
    weights: list[list[float]] | None  # the caller's own, for each label
    test: str
    test_title: str
    alpha: float  # one minus the intervals' coverage
    adjustment: Adjustment | None
    margins: list[float] | None  # of a test of equivalence
    notes: list[Note]
    figures: list[list[float]]

    @property
    def is_adjusted(self) -> bool:
        return self.adjustment is not None and self.adjustment.is_made

    def line(self) -> str:
        plain = {"estimand": asdict(self.estimand)}
        notes = [[note.key, note.statement, note.remedy] for note in self.notes]
        adjustment = self.adjustment and asdict(self.adjustment)
        return json.dumps(vars(self) | plain | {"adjustment": adjustment, "notes": notes})

    @classmethod
    def of_line(cls, line: str) -> Comparisons | None:
        """None if another release wrote it."""
        found = json.loads(line)
        if found.keys() != cls.__dataclass_fields__.keys():
            return None
        found["estimand"] = Estimand(**found["estimand"])
        found["adjustment"] = found["adjustment"] and Adjustment(**found["adjustment"])
        return cls(**found | {"notes": [Note(*note) for note in found["notes"]]})

    def rows(self) -> Iterator[Comparison]:
        cells, places = map(combinations, (self.estimand.factors, self.estimand.by))
        sign = " / " if self.estimand.from_logarithm else " - "
        rows = itertools.product(places, enumerate(self.labels))
        for (at, (j, label)), (estimate, lower, upper, p) in zip(rows, self.figures, strict=True):
            pair = (cells[self.pairs[j][0]], cells[self.pairs[j][1]]) if self.pairs else None
            name = sign.join(" ".join(cell.values()) for cell in pair) if pair else label
            yield Comparison(label, name, at, pair, estimate, lower, upper, p, self)


def combinations(named: Levels) -> list[dict[str, str]]:
    return [dict(zip(named, cell, strict=True)) for cell in itertools.product(*named.values())]


def _signature(fit: Fit) -> str:
    """The same for a fit and for its saved copy."""
    record = fit.record
    facts = (
        fit.source.endog_name,
        record.n_rows,
        record.facts.covariance,
        record.by_name,
        record.reml,
    )
    named = record.estimated.param_values if record.facts.named else ()
    numbers = np.nan_to_num(np.r_[fit.params, np.ravel(named)])
    return hashlib.sha256(repr(facts).encode() + numbers.tobytes()).hexdigest()[:16]


def recorded(
    table: pd.DataFrame,
    fit: Fit,
    estimand: Estimand,
    found: Contrasts,
    test_title: str,
    adjustment: Adjustment | None = None,
) -> pd.DataFrame:
    """Add the record to an annotated table, and in words what at= chose."""
    about, own = table.attrs, found.weights[: found.size, : len(combinations(estimand.factors))]
    made = Comparisons(
        _signature(fit),
        estimand,
        found.kind,
        [words.level(label) for label in found.index.get_level_values(-1)[: found.size]],
        None if found.pairs is None else found.pairs.tolist(),
        own.toarray().tolist() if found.kind == "custom" else None,
        about["test"],
        test_title,
        about["alpha"],
        adjustment,
        [*map(float, about["margins"])] if "margins" in about else None,
        list(map(note_of, [*about.get("details", ()), *about["notes"]])),
        table.reindex(columns=_FIGURES).to_numpy().tolist(),
    )
    about |= {ORIGIN: made.line()} | ({"at": words.levels(estimand.held)} if estimand.held else {})
    return table


def _is_rounded(shown: Any, exact: float) -> bool:
    """Whether a table's cell can have come from rounding or formatting the exact figure."""
    if not isinstance(shown, float | int | np.number) or shown == exact:
        return True
    if np.isnan(shown) or np.isnan(exact):
        return bool(np.isnan(shown))
    decimals = next((d for d in range(-9, 16) if round(float(shown), d) == shown), 16)
    decimals = max(decimals, 0) if shown == 0 else decimals
    return bool(abs(shown - exact) <= 0.5001 * 10.0**-decimals + 1e-6 * abs(exact))


def _agrees(labels: dict[Any, Any], figures: dict[Any, Any], made: Comparison) -> bool:
    return all(
        words.level(labels[name]) == level for name, level in made.at.items() if name in labels
    ) and all(_is_rounded(figures[n], getattr(made, n)) for n in _FIGURES if n in figures)


def _rows(table: pd.DataFrame) -> Iterator[tuple[dict[Any, Any], dict[Any, Any]]]:
    """Each row's labels, from the index or from columns, and its cells."""
    names = table.index.names
    for key, cells in zip(table.index, pd.DataFrame(table).to_dict("records"), strict=False):
        labels = {name: cell for name, cell in cells.items() if name not in _STATISTICS}
        yield labels | dict(zip(names, key if len(names) > 1 else [key], strict=True)), cells


def _is_reversed(label: str, made: Comparison) -> bool:
    """Whether a new label names the two levels in the other order."""
    first, second = (" ".join(cell.values()) for cell in made.pair or ({}, {}))
    pattern = rf"\s*{re.escape(second)}\s*(-|/|\u2212|minus|vs\.?|over)\s*{re.escape(first)}\s*"
    return made.pair is not None and re.fullmatch(pattern, label, re.IGNORECASE) is not None


def made_in(table: pd.DataFrame) -> list[Comparisons]:
    """One record for each of the tables that were stacked to give this one."""
    return list(filter(None, map(Comparisons.of_line, table.attrs.get(ORIGIN, "").splitlines())))


def comparisons(fit: Fit, table: Any) -> list[Comparison]:
    """The rows that the table still has, in its order, with their exact figures."""
    about = getattr(table, "attrs", {})
    if not isinstance(table, pd.DataFrame) or ORIGIN not in about:
        raise HypothesisError(
            "contrasts must come from contrast(), equivalence() or scheffe_ci() of this fit. To "
            "report several tables, give a list of them."
        )
    if not (tables := made_in(table)):
        raise HypothesisError("Another release made these contrasts. Make them again.")
    if any(one.fit != _signature(fit) for one in tables):
        raise HypothesisError(
            "These contrasts were made from another fit. Make them from this one."
        )
    made = [row for one in tables for row in one.rows()]
    by_label = defaultdict(list)
    for one in made:
        by_label[one.label].append(one)
    found = []
    for labels, figures in _rows(table):
        label = words.level(labels["contrast"]) if "contrast" in labels else None
        agreeing = [one for one in by_label.get(label or "", made) if _agrees(labels, figures, one)]
        if len({(one.label, *one.at.values()) for one in agreeing}) != 1:
            raise HypothesisError(
                "The table of contrasts was changed, so that its rows are not those of the fit. "
                "Rounding it and selecting rows is safe, as long as it keeps its labels."
            )
        renamed = label is not None and label not in by_label
        if renamed and _is_reversed(str(label), agreeing[0]):
            raise HypothesisError(
                f"The contrast {agreeing[0].label!r} was renamed {label!r}, but its figures were "
                "not turned round. Choose the direction with control=."
            )
        found.append(replace(agreeing[0], name=str(label)) if renamed else agreeing[0])
    return found
