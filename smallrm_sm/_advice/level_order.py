"""Factors whose levels are in another order than statsmodels' own formulas would give them."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from typing import Any

from .._data.formula.formula import Formula
from .._data.formula.syntax import expression, tree_of
from .._data.frames.columns import is_categorical
from .._data.frames.levels import sort_by_number
from .._notes import Caution, Note
from .._util.messages import listing


def _in_patsy(formula: Formula, code: str, ours: list[Any]) -> list[Any]:
    """patsy takes levels= or a categorical's order, and otherwise sorts."""
    written, call = expression(code), tree_of(code)
    if isinstance(call, ast.Call) and (
        len(call.args) > 2 or any(keyword.arg == "levels" for keyword in call.keywords)
    ):
        return ours
    if written.column in formula.frame and is_categorical(column := formula.frame[written.column]):
        return list(column.array.categories)
    if written.column in formula.frame or sort_by_number(ours) == ours:
        return sorted(ours)
    return ours


def notes(formula: Formula) -> Iterator[Note]:
    for code, factor in formula.terms.factors.items():
        ours = list(factor.levels or ())
        if ours and (theirs := _in_patsy(formula, code, ours)) != ours:
            name = expression(code).column or code
            yield Caution.LEVEL_ORDER(factor=name, ours=listing(ours), theirs=listing(theirs))
