"""Whether subjects left for their values, and the covariance that can infer their later ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._covariance.description import CovarianceModel
from .._data.frames.times import Times, axes_of, is_numeric, unknown_order, with_axes
from .._design import leaving, slopes
from .._design.groupings import Grouping, Nesting
from .._design.leaving import Leaving
from .._design.study import Study
from .._design.visits import subjects_needed, visits_of, within_subject_columns
from .._estimation import choice
from .._estimation.smoothing.smoothed import Smoothed
from .._inference import on_visits
from .._inference.analysis import Analysis
from .._inference.restated import Restatement
from .._notes import Refusal
from .._util.codes import determines, joint_codes, one_row_each, tell_apart
from .._util.limits import MAX_UNSTRUCTURED_TIMES
from .._util.linalg import Array
from .._util.messages import check_option
from ..exceptions import CovarianceError, DataError
from . import dropout

#: A random quadratic needs the first number of times. Past the second, it leaves so much serial
#: correlation in the errors that its tests are liberal. Past the third, there is no spline.
_FEWEST_FOR_CURVES, _MOST_FOR_QUADRATIC, _MOST_FOR_SPLINE = 4, 8, 200


def check_study(study: Study) -> None:
    """Refuse ``culled=True`` where it could not be honoured."""
    if not study.response.is_plain:
        raise DataError(study.response.refusal_of_culling())
    if leaving.leaving_of(study) is None:
        timed = bool(axes_of(study.times))
        raise DataError(
            unknown_order(study.times, "culled=True") if timed else Refusal.CULLED_WITHOUT_TIME()
        )


def declared(culled: object) -> bool | None:
    """The argument ``culled=``, checked."""
    if culled is None:
        return None
    check_option("culled", culled if isinstance(culled, str) else bool(culled), (True, False))
    return bool(culled)


def were_culled(study: Study, y: Array, declared: bool | None) -> Array:
    """(B,) whether some subjects left, and for their values. None leaves that to the data."""
    if declared is None:
        return dropout.left_for_their_values(study, y)
    if declared:
        check_study(study)
    return np.full(len(y), declared and leaving.some_leave(study))


def _for_few(study: Study) -> list[str]:
    if is_numeric(study.times) and (len(study.times) >= _FEWEST_FOR_CURVES or study.tied):
        if study.sparse or not _MOST_FOR_QUADRATIC < len(study.times) <= _MOST_FOR_SPLINE:
            return ["rc2", "rc"]
        return ["spline", "rc2", "rc"]
    return ["ante1", "arh1"]


def _default(study: Study, by: Grouping | None) -> list[str]:
    """The structures to try in turn. The later ones serve where the first has no maximum."""
    n, count = study.n_subjects if by is None else np.bincount(by.codes).min(), len(study.times)
    for_few = _for_few(study) if study.times.ordered else []
    if study.irregular or count > MAX_UNSTRUCTURED_TIMES or n < subjects_needed(count):
        return for_few
    return ["un", *for_few]


def can_infer(study: Study) -> bool:
    return study.response.is_plain and not study.absorbs_subjects


def candidates(
    cov: choice.Cov | Sequence[choice.Cov],
    study: Study,
    by: Grouping | None,
    culled: bool,
    declared: bool | None,
) -> list[choice.Cov]:
    """The structures to try, in order. Only a cull that was ``declared`` refuses one."""
    if not culled:
        return choice.candidates(cov, study)
    if declared and study.absorbs_subjects:
        raise DataError(Refusal.CULLED_FIXED_SUBJECTS())
    is_series = axes_of(study.times) and not study.random and can_infer(study)
    default = _default(study, by) if is_series else []
    if default and not declared:
        default.append("cs")
    given = cov if isinstance(cov, list | tuple) else [cov]
    listed: list[Any] = [
        c for item in given for c in (default if default and item == "auto" else [item])
    ]
    for item in listed if declared else ():
        if item == "sample" or isinstance(item, Smoothed):
            raise CovarianceError(Refusal.CULLED_NEEDS_A_LIKELIHOOD(structure=choice.label(item)))
        if item in ("id", "diag") and not study.random:
            raise CovarianceError(Refusal.CULLED_NEEDS_CORRELATIONS(structure=item))
    return choice.candidates(listed if len(listed) > 1 else listed[0], study)


def follows_each_course(study: Study, description: CovarianceModel, found: Leaving) -> bool:
    """Whether the covariance lets each subject's values run their own way, as the default does."""
    unit = found.nesting.inner if found.nesting else ()
    if description.traits.polynomial > 1 and description.within.inner == unit:
        return True
    if not study.random:
        return description.name in _default(study, description.by)
    return any(
        term.inner == unit and set(found.columns) & set(term.columns.rule.terms.variables())
        for term in study.random
        if term.columns.rule and not term.crossed
    )


def _along(study: Study, found: Leaving) -> Study:
    """The same rows, with the course along which subjects leave as their one time."""
    if tuple(axis.name for axis in axes_of(study.times)) == found.columns and study.times.ordered:
        return study
    values, step = np.unique(leaving.elapsed(study, found.columns, found.step), return_inverse=True)
    times = Times(tuple(values.tolist()), np.arange(len(values)), values.astype(float))
    tied = None if tell_apart([study.subject, step]) else "A subject has several series."
    along = replace(study, time=step, times=with_axes(times, {found.columns[0]: times}), tied=tied)
    return along.with_basis_of(study)


def _series(study: Study, found: Leaving) -> Nesting | None:
    """The series within a subject, if it has several: of nested units, or of other treatments."""
    columns = within_subject_columns(study)
    columns |= {axis.name: axis.codes[study.time] for axis in axes_of(study.times)}
    others = [name for name in visits_of(study).names if name not in found.columns]
    if found.nesting is None and not others:
        return None
    others = [name for name in others if not determines(found.unit, columns[name])]
    inner = (*(found.nesting.inner if found.nesting else ()), *others)
    keys = [found.nesting.levels] if found.nesting else []
    levels = joint_codes([*keys, *(columns[name] for name in others)])
    return Nesting((*study.unit, *inner), inner, levels, tuple(range(levels.max() + 1)))


@dataclass(frozen=True, eq=False)
class _AsCourses:
    """Restates an analysis as the courses of a study, which has its rows or their visits' means."""

    study: Study
    of_means: bool

    def __call__(self, analysis: Analysis) -> tuple[Analysis, Array]:
        to_rows = np.eye(self.study.rank)
        if self.of_means:
            to_rows, analysis = (
                on_visits.rows_of(analysis, to_rows),
                on_visits.analysis_of(analysis),
            )
        return Analysis(replace(analysis.ols, study=self.study), by=analysis.by), to_rows


def restatement(study: Study, by: Grouping | None, found: Leaving) -> Restatement | None:
    """The default model of each subject's course, for a fit whose own covariance has none."""
    if not can_infer(study):
        return None
    if (series := _series(study, found)) is None:
        visits = visits_of(study)
        means = replace(visits.study, random=(), variance=None, within=None)
        if visits.averages:
            found = replace(found, step=found.step[one_row_each(visits.cell)])
        courses = _along(means.with_basis_of(visits.study), found)
        return Restatement(_AsCourses(courses, True), (*_default(courses, by), "cs"))
    courses = _along(study, replace(found, columns=found.columns[-1:]))
    kept = [term for term in study.random if set(term.inner) != set(series.inner)]
    if found.nesting is None:  # the series of one subject share its level and its rate
        whole, when = (
            Nesting.of_subjects(study.unit, study.n_rows),
            courses.times.values[courses.time],
        )
        kept = [term for term in kept if term.inner]
        kept += [slopes.intercepts(whole), slopes.slopes(whole, found.columns[-1], when)]
    courses = replace(courses, random=tuple(kept), within=series, variance=None)
    structures = ("rc2", "rc", "cs") if len(courses.times) >= _FEWEST_FOR_CURVES else ("rc", "cs")
    return Restatement(_AsCourses(courses.with_basis_of(study), False), structures)
