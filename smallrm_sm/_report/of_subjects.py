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


def _lost(groups: tuple[Group, ...]) -> list[str]:
    """Those who began, and were not analysed."""
    sentences = []
    totals = Group("", *np.sum([group[1:] for group in groups], axis=0).tolist())
    for group in (totals, *(group for group in groups if group.name)):
        fates = [f"{group.without_values:,} had no value"] if group.without_values else []
        fates += [f"{_were(group.left_out)} left out by choice"] if group.left_out else []
        began = group.analysed + group.without_values + group.left_out
        where = f"With {group.name}" if group.name else "In all"
        fates.append(f"{_were(group.analysed)} analysed")
        sentences.append(
            f"{where}, {words.count(began, 'subject')} began, of which {words.joined(fates)}."
        )
    return sentences


def by_group(fit: Fit) -> list[str]:
    groups = fit.account.groups if fit.account else ()
    sentences = _lost(groups) if any(g.without_values or g.left_out for g in groups) else []
    named = [group for group in groups if group.name and group.analysed]
    if named and _course(fit, named[0], groups):
        sentences += [
            f"Of the {words.count(group.analysed, 'subject')} with {group.name}, "
            f"{words.joined(_course(fit, group, groups))}."
            for group in named
        ]
    elif named and not sentences:
        sizes = [f"{group.analysed:,} with {group.name}" for group in named]
        sentences.append(f"The subjects numbered {words.joined(sizes)}.")
    return sentences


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
    each = [
        f"{g.censored_values:,} of {g.values:,} with {g.name}"
        for g in groups
        if g.name and g.values
    ]
    count = _were(sum(group.censored_values for group in groups))
    detail = f": {words.joined(each)}" if each else ""
    return [f"Of the {fit.record.n_rows:,} values, {count} censored{detail}.", *sentences]
