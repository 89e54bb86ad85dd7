"""What became of each group's subjects, and which of their values were censored."""

from __future__ import annotations

import numpy as np

from .._fitted.account import Group
from .._fitted.fit import Fit
from .._notes import Method
from .._util import words
from .._util.linalg import Array

_MOST_LIMITS = 3


def _were(count: int) -> str:
    return f"{count:,} {'was' if count == 1 else 'were'}"


def _course(fit: Fit, group: Group, groups: tuple[Group, ...]) -> list[str]:
    """Each step that befell some group."""
    steps, facts = [], fit.record.facts
    if facts.n_dropouts and not facts.followed:
        steps.append(f"{group.left or 'none'} left early")
    if any(one.censored for one in groups):
        steps.append(f"{group.censored or 'none'} had a censored value")
    return steps


def by_group(fit: Fit) -> list[str]:
    groups = fit.account.groups if fit.account else ()
    if not groups or not groups[0].name:
        return []
    if not _course(fit, groups[0], groups):
        sizes = [f"{group.analysed:,} with {group.name}" for group in groups]
        return [f"The subjects numbered {words.joined(sizes)}."]
    return [
        f"Of the {words.count(group.analysed, 'subject')} with {group.name}, "
        f"{words.joined(_course(fit, group, groups))}."
        for group in groups
    ]


def _few_or_span(values: Array) -> str:
    found = list(map(words.precise, np.unique(values)))
    return " or ".join(found) if len(found) <= _MOST_LIMITS else f"{found[0]} to {found[-1]}"


def of_response(fit: Fit) -> list[str]:
    """Its trials, or its limits and the number of values at them."""
    if not fit.has_data or not fit.account:
        return []
    columns = fit.response.columns(fit.inputs.endog)
    if "trials" in columns and columns["trials"].max() > 1:
        return [f"Each proportion was out of {_few_or_span(columns['trials'])} trials."]
    if "censored" not in columns:
        return []
    limits = [
        f"at or {side} a limit of {_few_or_span(fit.inputs.values[beyond])}"
        for side in ("below", "above")
        if (beyond := columns["censored"] == side).any()
    ]
    sentences = [f"A censored value was known only to lie {', or '.join(limits)}."]
    if any(note.is_a(Method.BOUNDED) for note in fit.record.on_data):  # which counts them
        return sentences
    groups = fit.account.groups
    each = [f"{g.censored_values:,} of {g.values:,} with {g.name}" for g in groups if g.name]
    count = _were(sum(group.censored_values for group in groups))
    detail = f": {words.joined(each)}" if each else ""
    return [f"Of the {fit.record.n_rows:,} values, {count} censored{detail}.", *sentences]
