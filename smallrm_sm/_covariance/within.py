"""Where ``cov=`` applies by default: to the subject, or to an inner grouping."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._data.frames.times import axes_of
from .._design.groupings import Nesting
from .._design.study import Study
from .._util.codes import determines, joint_codes, one_row_each, tell_apart
from .._util.linalg import Array
from .registry import Structure


@dataclass(frozen=True, eq=False)
class Choice:
    within: Nesting
    rival: Nesting | None = None  # another grouping that may have been meant


def _share_repeated(outer: Array, inner: Array, time: Array) -> float:
    """The share of rows whose time is also seen in another inner level of their outer one."""
    visit = joint_codes([outer, time])
    levels = np.bincount(visit[one_row_each(joint_codes([inner, time]))])
    return float((levels[visit] > 1).mean())


def _overlap(outer: Array, inner: Array, time: Array) -> bool:
    """Whether most inner levels, after the first of each outer one, begin before another ends."""
    spans = pd.Series(time).groupby([outer, inner]).agg(["min", "max"]).sort_values("min")
    earlier_end = spans["max"].groupby(level=0).cummax().groupby(level=0).shift()
    return bool((spans["min"] < earlier_end).sum() > earlier_end.count() / 2)


def choose(study: Study, structure: Structure) -> Choice:
    """Descend into each grouping whose levels are series that run side by side, as wells do.

    Levels that follow one another, as periods do, belong to one series. So do the treatments of a
    replicate crossover, which alternate but are never seen at one time.
    """
    choice = Choice(Nesting.of_subjects(study.unit, study.n_rows))
    time_names = {axis.name for axis in axes_of(study.times)}
    if not time_names or not structure.reads_time:
        return choice
    terms = [
        (joint_codes([study.subject, t.levels]), t.nesting)
        for t in study.random
        if t.inner and not t.crossed
    ]
    terms.sort(key=lambda pair: pair[0].max())
    outer = study.subject
    for inner, nesting in terms:
        finer = determines(inner, outer) and not determines(outer, inner)
        added = set(nesting.inner) - set(choice.within.inner)
        if not finer or determines(inner, study.time) or added <= time_names:
            continue
        repeated = _share_repeated(outer, inner, study.time)
        treatment = added & set(study.terms.variables())
        if repeated or (not treatment and _overlap(outer, inner, study.time)):
            outer = inner
            choice = Choice(nesting, choice.rival if repeated > 0.5 else choice.within)
        elif choice.rival is None:
            choice = Choice(choice.within, nesting)
    if structure.allows_ties or tell_apart([outer, study.time]):
        return choice
    untied = (Choice(nesting) for inner, nesting in terms if tell_apart([inner, study.time]))
    return next(untied, choice)
