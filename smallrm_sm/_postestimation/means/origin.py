"""What a table of contrasts remembers of its making, for reports and figures.

People round a table, select its rows and reset its index. The figures that are published come
from this record, which travels in ``attrs``. It is a line of JSON, because pandas copies
``attrs`` at every step and writes them to Parquet files.
"""

from __future__ import annotations

import hashlib
import itertools
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._fitted.fit import Fit
from ..._output.annotated import ORIGIN
from ..._util import words
from ...exceptions import HypothesisError
from .contrasts import Contrasts
from .means import Means

_FIGURES = ["estimate", "lower", "upper", "pvalue"]
_STATISTICS = {*_FIGURES, "std_err", "df", "t"}


@dataclass(frozen=True)
class Comparison:
    """One row of a table. Levels are in the words of ``words.level``."""

    label: str  # as the table has it
    name: str  # as a reader should see it
    at: dict[str, str]  # the levels of by=
    held: dict[str, list[str]]  # what at= chose of other columns, the same in every row
    pair: tuple[dict[str, str], dict[str, str]] | None  # None unless it compares two means
    estimate: float
    lower: float
    upper: float
    pvalue: float


def _signature(fit: Fit) -> str:
    """The same for a fit and for its saved copy."""
    record = fit.record
    facts = (fit.source.endog_name, record.n_rows, record.cov_name, record.by_name, record.reml)
    numbers = np.nan_to_num(np.r_[fit.params, np.ravel(record.param_values)])
    return hashlib.sha256(repr(facts).encode() + numbers.tobytes()).hexdigest()[:16]


def record(fit: Fit, means: Means, found: Contrasts, table: pd.DataFrame) -> dict[str, str]:
    """The table's entries in ``attrs``: the record, and in words what at= chose."""

    def in_words(named: dict[str, list[Any]]) -> dict[str, list[str]]:
        return {name: list(map(words.level, levels)) for name, levels in named.items()}

    line = json.dumps(
        {
            "fit": _signature(fit),
            "factors": in_words(means.factors),
            "by": in_words(means.by),
            "held": in_words(means.held),
            "labels": [
                words.level(label) for label in found.index.get_level_values(-1)[: found.size]
            ],
            "pairs": None if found.pairs is None else found.pairs.tolist(),
            "figures": table[_FIGURES].to_numpy().tolist(),
        }
    )
    return {ORIGIN: line} | ({"at": words.levels(means.held)} if means.held else {})


def _recorded(line: dict[str, Any], sign: str) -> Iterator[Comparison]:
    cells, places = (
        [dict(zip(named, cell, strict=True)) for cell in itertools.product(*named.values())]
        for named in (line["factors"], line["by"])
    )
    rows = itertools.product(places, enumerate(line["labels"]))
    for (at, (j, label)), figures in zip(rows, line["figures"], strict=True):
        name, pair = label, None
        if line["pairs"]:
            pair = (cells[line["pairs"][j][0]], cells[line["pairs"][j][1]])
            name = f" {sign} ".join(" ".join(cell.values()) for cell in pair)
        yield Comparison(label, name, at, line["held"], pair, *figures)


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


def is_adjusted(about: dict[str, Any]) -> bool:
    """From a table's ``attrs``. A family of one comparison is not adjusted, whatever was asked."""
    return bool(about.get("adjustment")) and about.get("adjust") != "none"


def number_made(table: pd.DataFrame) -> int:
    """How many rows the table had, before any were selected."""
    return sum(len(json.loads(line)["figures"]) for line in table.attrs[ORIGIN].splitlines())


def comparisons(fit: Fit, table: Any) -> list[Comparison]:
    """The rows that the table still has, in its order, with their exact figures."""
    about = getattr(table, "attrs", {})
    if not isinstance(table, pd.DataFrame) or ORIGIN not in about:
        raise HypothesisError(
            "contrasts must come from contrast(), equivalence() or scheffe_ci() of this fit. To "
            "report several tables, give a list of them."
        )
    lines = [json.loads(line) for line in about[ORIGIN].splitlines()]
    if any(line["fit"] != _signature(fit) for line in lines):
        raise HypothesisError(
            "These contrasts were made from another fit. Make them from this one."
        )
    made = [one for line in lines for one in _recorded(line, "/" if about.get("ratio") else "-")]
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
        found.append(replace(agreeing[0], name=str(label)) if renamed else agreeing[0])
    return found
