"""A table of contrasts in a report. ``about`` is the table's ``attrs``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._notes import note_of
from ..._output.tables import Table
from ..._util import words
from ..means.origin import Comparison


def is_adjusted(about: dict[str, Any]) -> bool:
    return bool(about.get("adjustment")) and about.get("adjust") != "none"


def method(about: dict[str, Any], among_others: bool) -> str:
    adjustment = about.get("adjustment") or ""
    adjusted = f"adjusted {note_of(adjustment).statement}" if is_adjusted(about) else "not adjusted"
    which = f" of {about['response']}" if among_others else ""
    return (
        f"The comparisons{which} are {about['method'][0].lower()}{about['method'][1:]}, {adjusted}."
    )


def as_sentences(rows: Sequence[Comparison], about: dict[str, Any]) -> list[str]:
    kind, sentences = "ratio" if about.get("ratio") else "difference", []
    for row in rows:
        at = [f"{name} {level}" for name, level in row.at.items()]
        at += [about["at"]] if "at" in about else []
        lead = f"At {words.joined(at)}, the" if at else "The"
        test = "equivalence " if "margins" in about else ""
        interval = "" if np.isnan(row.lower) else f"{_interval_name(about)} {_interval(row)}, "
        result = f"was {words.number(row.estimate)} ({interval}{test}{words.p_is(row.pvalue)})"
        result = "was not estimable" if np.isnan(row.pvalue) else result
        what = f"{kind} {row.name} in {about['response']}"
        if row.pair is None:
            what = f'contrast "{row.name}" in {about["response"]}'
            what += ", as a ratio," if about.get("ratio") else ""
        sentences.append(f"{lead} {what} {result}.")
    return sentences


def _interval_name(about: dict[str, Any]) -> str:
    return f"{100 * (1 - about['alpha']):g}% CI"


def _interval(row: Comparison) -> str:
    return f"{words.number(row.lower)} to {words.number(row.upper)}"


def as_table(rows: Sequence[Comparison], about: dict[str, Any], name: str) -> tuple[str, Table]:
    """A sentence that points to the table, and the table."""
    kind = "ratio" if about.get("ratio") else "difference"
    by = list(dict.fromkeys(column for row in rows for column in row.at))
    cells = [
        [*(row.at.get(column, "") for column in by), row.name]
        + (
            ["not estimable", "", ""]
            if np.isnan(row.pvalue)
            else [words.number(row.estimate), _interval(row), words.pvalue(row.pvalue, True)]
        )
        for row in rows
    ]
    p = "equivalence p" if "margins" in about else "adjusted p" if is_adjusted(about) else "p"
    alpha = about["alpha"] / 2 if "margins" in about else about["alpha"]
    below = sum(row.pvalue < alpha for row in rows)
    where = f" at {about['at']}" if "at" in about else ""
    sentence = f"{name} gives {len(rows)} {kind}s{where}, of which {below} had {p} < {alpha:g}."
    title = f"{name}. {kind.capitalize()}s in {about['response']}{where}"
    header = [*by, "comparison", kind, _interval_name(about), p]
    if all(np.isnan(row.lower) for row in rows):  # ranks have no intervals
        for line in (header, *cells):
            del line[-2]
    return sentence, Table(title, header, cells)
