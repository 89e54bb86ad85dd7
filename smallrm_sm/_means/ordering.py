"""Which factors have an order that someone chose, and which level of each is the control."""

from __future__ import annotations

import ast
import string
from collections.abc import Hashable
from dataclasses import dataclass

from .._data.formula.formula import Formula
from .._data.formula.syntax import expression, tree_of
from .._data.frames.levels import keeps_its_order, sort_by_number
from .._data.frames.times import Times, axes_of, unknown_order
from .._notes import Remedy
from .._util.messages import listing
from ..exceptions import DataError, HypothesisError
from . import reference_levels


@dataclass(frozen=True)
class Ordering:
    """Of the levels of one column."""

    name: str
    by_alphabet: bool  # whether nothing but their spelling puts them in order
    reference: Hashable  # the level that Treatment() names, or that is called "control"
    time: Times | None  # if it is the model's one column of time

    def check(self, levels: list[Hashable], of_control: bool = False) -> None:
        """Refuse a contrast that would take its meaning from the alphabet.

        The label of one difference tells its direction. But a change over time must run forwards.
        """
        if self.by_alphabet and self.time is not None:
            refusal = unknown_order(self.time, "This contrast")
            raise DataError(refusal.then(Remedy.CONTROL() if of_control else ""))
        if self.by_alphabet and len(levels) > 2:
            remedy = (
                f"list them in order in the formula, with C({self.name}, levels=[...]), or for a "
                "time in time_order=."
            )
            raise DataError(
                f"Nothing tells which of {listing(levels)} is the control. Name it in control=, or "
                + remedy
                if of_control
                else f"This contrast needs the order of {listing(levels)}. You can {remedy}"
            )

    def control(self, levels: list[Hashable]) -> Hashable:
        """``levels`` are those of the means."""
        if self.reference is None or len(levels) == 1:
            if len(levels) > 1:
                self.check(levels, of_control=True)
            return levels[0]
        if self.reference not in levels:
            raise HypothesisError(
                f"The control, {listing([self.reference])}, is not among these means. Keep it in "
                "at=, or name another in control=."
            )
        return self.reference


def _lists_levels(formula: Formula, name: str) -> bool:
    calls = [tree_of(code) for code in formula.terms.factors if expression(code).column == name]
    return any(
        len(call.args) > 2 or any(keyword.arg == "levels" for keyword in call.keywords)
        for call in calls
        if isinstance(call, ast.Call)
    )


def _are_lettered(levels: list[Hashable]) -> bool:
    """A, B, C number their groups, as 1, 2, 3 do."""
    return [str(level).lower() for level in levels] == list(string.ascii_lowercase[: len(levels)])


def of(formula: Formula, times: Times, name: str) -> Ordering:
    levels = formula.levels(name) if formula.is_factor(name) else []
    axes = {axis.name: axis.times for axis in axes_of(times)}
    if name in axes:
        by_alphabet = not axes[name].ordered and levels == list(axes[name].labels)
    else:
        is_text = any(isinstance(level, str) for level in levels)
        is_numbered = _are_lettered(levels) or sort_by_number(levels)
        by_alphabet = is_text and levels == sorted(levels, key=str) and not is_numbered
    chosen = keeps_its_order(formula.frame[name]) or _lists_levels(formula, name)
    called = [level for level in levels if str(level).strip().casefold() == "control"]
    reference = reference_levels.named(formula.terms).get(name, called[0] if called else None)
    # One of several columns of time is often a treatment.
    time = axes.get(name) if len(axes) == 1 else None
    return Ordering(name, by_alphabet and not chosen, reference, time)
