"""Who leaves a study before its end, along a time whose order is known."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._data.frames.times import axes_of, numbers_of, spacing
from .._util.codes import joint_codes, one_row_each
from .._util.linalg import Array
from .between import codes_in
from .groupings import Nesting
from .once import once
from .study import Study
from .visits import visits_of, within_subject_columns

#: Where subjects have times of their own, one has left if it ends this share of a usual step early.
_STEPS_MISSED = 0.75
_SHARE_OF_A_COHORT = 0.2  # of the subjects; fewer do not show a schedule of their own
_SHARE_AT_BASELINE = 0.8


@dataclass(frozen=True, eq=False)
class Leaving:
    columns: tuple[str, ...]  # that hold the time
    step: Array  # (N,) each row's place in time
    unit: Array  # (N,) the subject, or the level of a nested grouping, such as a pup in its litter
    nesting: Nesting | None  # that grouping
    end: int  # a unit whose last step comes before this one has left,
    followed_fully: Array  # (units,) unless it began earlier too, and was followed as long as any

    @cached_property
    def last(self) -> Array:
        """(units,) the last step of each."""
        last = np.zeros(self.unit.max() + 1, int)
        np.maximum.at(last, self.unit, self.step)
        return last

    @property
    def left(self) -> Array:
        """(units,) whether each has left."""
        return (self.last < self.end) & ~self.followed_fully


def has_own_times(study: Study) -> bool:
    """Whether each subject has only a few of the times, be they in time= or in the formula."""
    return study.sparse or not (axes_of(study.times) or visits_of(study).shared)


def _is_a_clock(study: Study, step: Array) -> bool:
    """Whether nearly all the subjects start from its lowest value, as from a baseline."""
    return len(np.unique(study.subject[step == 0])) >= _SHARE_AT_BASELINE * study.n_subjects


def _course(study: Study) -> tuple[tuple[str, ...], Array] | None:
    """The columns of time, and each row's place along them. Of several, the longest is the time."""
    axes = axes_of(study.times)
    if axes and study.times.ordered:
        return tuple(axis.name for axis in axes), study.time
    found = {axis.name: axis.codes[study.time] for axis in axes if axis.times.ordered}
    if not found and study.formula is not None and (visits_of(study).shared or not axes):
        for name in within_subject_columns(study).keys() & set(visits_of(study).names):
            codes, labels = codes_in(study, name)
            if (numbers := numbers_of(labels)) is not None:
                step = np.unique(numbers[codes], return_inverse=True)[1]
                if visits_of(study).shared or _is_a_clock(study, step):
                    found[name] = step
    if not found:
        return None
    name = max(sorted(found, key=str), key=lambda name: found[name].max())
    return (name,), found[name]


def _end(study: Study, columns: tuple[str, ...], step: Array) -> int:
    """The first step that counts as the last visit, which some may have a little earlier."""
    values = spacing(study.times)
    if not has_own_times(study) and (values is None or len(axes_of(study.times)) != 1):
        return int(step.max())
    values = study.times.positions if values is None else values
    when = values[study.time] if axes_of(study.times) else elapsed(study, columns, step)
    order = np.lexsort((step, study.subject))
    steps = np.diff(when[order])[np.diff(study.subject[order]) == 0]
    short, usual = np.quantile(steps[steps > 0], [0.25, 0.5]) if (steps > 0).any() else [np.inf] * 2
    is_late = when >= when.max() - _STEPS_MISSED * usual
    if has_own_times(study):
        return int(step[is_late].min())
    # A time that few have was not planned, unless it comes a whole step after the one before.
    # Times that a subject has both of are different visits.
    visits = one_row_each(joint_codes([study.subject, step]))
    is_planned = np.bincount(step[visits]) > _SHARE_OF_A_COHORT * study.n_subjects
    is_planned |= np.diff(values, prepend=-np.inf)[: len(is_planned)] >= _STEPS_MISSED * short
    visits = visits[is_late[visits] & is_planned[step[visits]]]
    ends = [
        end
        for end in np.unique(step[visits])
        if np.bincount(study.subject[visits[step[visits] >= end]]).max() == 1
    ]
    return int(ends[0] if ends else step.max())


def nested_units(study: Study) -> list[Nesting]:
    """The groupings within subjects that are neither a time nor in the mean, coarsest first."""
    named = {*study.terms.variables(), *(axis.name for axis in axes_of(study.times))}
    nested = [term for term in study.random if not term.crossed]
    units = [n for n in (*nested, study.within) if n and n.inner and not named & set(n.inner)]
    return sorted(units, key=lambda nesting: nesting.cells(study.subject).max())


def _followed(study: Study, step: Array) -> Iterator[tuple[Array, Nesting | None]]:
    """The subjects, and then the nested units of which most are seen at several times."""
    yield study.subject, None
    for nesting in nested_units(study):
        unit = nesting.cells(study.subject)
        if np.median(np.bincount(unit[one_row_each(joint_codes([unit, step]))])) > 1:
            yield unit, nesting


def elapsed(study: Study, columns: tuple[str, ...], step: Array) -> Array:
    """(N,) each row's time as a number, or its step if the course has no numbers."""
    for axis in axes_of(study.times):
        if columns == (axis.name,) and (values := spacing(axis.times)) is not None:
            return values[axis.codes[study.time]]
    if study.formula is not None and not any(a.name in columns for a in axes_of(study.times)):
        codes, labels = codes_in(study, columns[0])
        return np.asarray(numbers_of(labels))[codes]
    return step


def _followed_fully(study: Study, columns: tuple[str, ...], step: Array, unit: Array) -> Array:
    """Cohorts that start on different dates also end on different ones."""
    visits = one_row_each(joint_codes([unit, step]))
    when, counts = elapsed(study, columns, step)[visits], np.bincount(unit[visits])
    first, last = np.full(len(counts), np.inf), np.full(len(counts), -np.inf)
    np.minimum.at(first, unit[visits], when)
    np.maximum.at(last, unit[visits], when)
    span = last - first
    usual = span.max() / max(counts.max() - 1, 1)
    started_late = np.mean(first > first.min() + usual)
    is_staggered = has_own_times(study) or started_late > _SHARE_OF_A_COHORT
    slack = _STEPS_MISSED * usual if is_staggered else 0.0
    return np.asarray(span >= span.max() - slack) & (span.max() > 0)


@once
def leaving_of(study: Study) -> Leaving | None:
    """For the coarsest unit that accounts for all who leave. None if no time has a known order."""
    if (course := _course(study)) is None:
        return None
    end = _end(study, *course)
    found = [
        Leaving(*course, unit, nesting, end, _followed_fully(study, *course, unit))
        for unit, nesting in _followed(study, course[1])
    ]
    return max(found, key=lambda leaving: np.count_nonzero(leaving.left[leaving.unit]))


def thins_out(study: Study) -> bool:
    """Whether the last time has fewer rows than the first."""
    course = _course(study)
    return course is not None and bool((rows := np.bincount(course[1]))[-1] < rows[0])


def before_any_left(study: Study, leaving: Leaving) -> Array:
    """(N,) whether a row was measured no later than the last value of the first who left."""
    return np.asarray(leaving.step <= leaving.last[leaving.left].min())


def planned_steps(study: Study, leaving: Leaving) -> Array:
    """(N,) each row's visit. Where subjects have times of their own, near ones count as one."""
    if not has_own_times(study):
        return leaving.step
    when = elapsed(study, leaving.columns, leaving.step)
    order = np.lexsort((leaving.step, leaving.unit))
    steps = np.diff(when[order])[np.diff(leaving.unit[order]) == 0]
    return np.asarray(np.round((when - when.min()) / np.median(steps[steps > 0])), int)


def some_leave(study: Study) -> bool:
    if study.complete and axes_of(study.times):
        return False
    return (leaving := leaving_of(study)) is not None and bool(leaving.left.any())


def last_time_of_all(study: Study, leaving: Leaving) -> Hashable:
    """The label of the time after which the first of them left."""
    row = (leaving.step == leaving.last[leaving.left].min()).argmax()
    if len(leaving.columns) > 1:
        return study.times.labels[study.time[row]]
    for axis in axes_of(study.times):
        if axis.name in leaving.columns:
            return axis.times.labels[axis.codes[study.time[row]]]
    codes, labels = codes_in(study, leaving.columns[0])  # a variable of the formula is the time
    return labels[codes[row]]
