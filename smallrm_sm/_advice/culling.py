"""What ``culled=True`` needs of a study, and the covariance that it fits by default."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._data.frames.times import axes_of, is_numeric, unknown_order
from .._design import leaving
from .._design.groupings import Grouping
from .._design.study import Study
from .._estimation import choice
from .._estimation.smoothing.smoothed import Smoothed
from .._notes import Refusal
from .._util.limits import MAX_UNSTRUCTURED_TIMES
from ..exceptions import CovarianceError, DataError
from .recommendation import subjects_needed

#: A random quadratic needs the first number of times. Past the second, it leaves so much serial
#: correlation in the errors that its tests are liberal.
_FEWEST_FOR_CURVES, _MOST_FOR_QUADRATIC = 4, 8


def check_study(study: Study) -> None:
    if study.ranked:
        raise DataError(Refusal.CULLED_RANKS())
    if leaving.leaving_of(study) is None:
        timed = bool(axes_of(study.times))
        raise DataError(
            unknown_order(study.times, "culled=True") if timed else Refusal.CULLED_WITHOUT_TIME()
        )


def _for_few(study: Study) -> list[str]:
    if is_numeric(study.times) and (len(study.times) >= _FEWEST_FOR_CURVES or study.tied):
        if study.sparse or len(study.times) <= _MOST_FOR_QUADRATIC:
            return ["rc2", "rc"]
        return ["spline", "rc2", "rc"]
    if study.times.ordered:
        return ["ante1", "arh1"]
    raise CovarianceError(Refusal.CULLED_NEEDS_A_STRUCTURE())


def _default(study: Study, by: Grouping | None) -> list[str]:
    """The structures to try in turn. The later ones serve where the first has no maximum."""
    if study.random:
        return ["id"]
    if not axes_of(study.times):
        raise DataError(Refusal.CULLED_WITHOUT_TIME())
    n, count = study.n_subjects if by is None else np.bincount(by.codes).min(), len(study.times)
    if study.irregular or count > MAX_UNSTRUCTURED_TIMES or n < subjects_needed(count):
        return _for_few(study)
    return ["un", *(_for_few(study) if study.times.ordered else [])]


def candidates(
    cov: Any, study: Study, by: Grouping | None, will_leave: bool = False
) -> list[choice.Cov]:
    """``choice.candidates`` under ``culled=True``. Where nobody leaves, they are the same.

    ``will_leave`` is for a planned study, whose subjects are all still there.
    """
    check_study(study)
    if not (will_leave or leaving.some_leave(study)):
        return choice.candidates(cov, study)
    if study.absorbs_subjects:
        raise DataError(Refusal.CULLED_FIXED_SUBJECTS())
    given = cov if isinstance(cov, list | tuple) else [cov]
    listed = [c for item in given for c in (_default(study, by) if item == "auto" else [item])]
    for item in listed:
        if item == "sample" or isinstance(item, Smoothed):
            raise CovarianceError(Refusal.CULLED_NEEDS_A_LIKELIHOOD(structure=choice.label(item)))
        if item in ("id", "diag") and not study.random:
            raise CovarianceError(Refusal.CULLED_NEEDS_CORRELATIONS(structure=item))
    return choice.candidates(listed, study)
