"""The test that suits a design. The choice never reads the response.

It may not rest on a structure that the user merely named. The manual's page "Which test" states
the rule, and its page on levels has the simulations.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._covariance.description import CovarianceModel
from .._design import separable
from .._design.study import Study
from .._design.visits import Visits, visits_of
from .._inference import conditional, cr2
from .._inference.ftest import FTest
from .._inference.wald import KENWARD_ROGER, SATTERTHWAITE, WaldTest
from .._util.codes import determines
from .._util.limits import MAX_MATRIX_TIMES, MAX_UNSTRUCTURED_TIMES
from . import own_effects

#: From here on Kenward-Roger under "un" is near its level even in a crossover, its worst case.
_LEAST_SUBJECTS, _SUBJECTS_PER_TIME = 30, 8


@dataclass(frozen=True)
class Recommendation:
    test: FTest
    reason: str


def subjects_needed(n_times: int) -> int:
    return max(_LEAST_SUBJECTS, _SUBJECTS_PER_TIME * n_times)


def _obstacle(visits: Visits, description: CovarianceModel) -> str | None:
    """Why the means at the visits have no one covariance that could be estimated."""
    designs = [*(term.columns for term in description.terms), description.variance]
    if not visits.shared:
        return "the subjects do not share their visits"
    if description.effect_weights is not None or not all(
        determines(visits.visit, z) for design in designs if design for z in design.values.T
    ):
        return "the covariance depends on more than the visits"
    if visits.count > MAX_MATRIX_TIMES:
        return f"{visits.count:,} visits are too many to estimate one"
    if visits.count > MAX_UNSTRUCTURED_TIMES and not separable.has_moment_estimate(
        visits.study, description.by
    ):
        return f"{visits.count:,} visits, with gaps or covariates, are too many to estimate one"
    return None


def recommend(
    study: Study, description: CovarianceModel, kind: str, ddf: WaldTest = KENWARD_ROGER
) -> Recommendation:
    """``kind`` is that of the estimate, and ``ddf`` what the fit was asked for."""
    wald = SATTERTHWAITE if kind == "ml" else ddf if ddf.adjusted else KENWARD_ROGER
    visits, by, maximised = visits_of(study), description.by, kind in ("reml", "ml")
    n = study.n_subjects if by is None else int(np.bincount(by.codes).min())
    subjects = f"{n:,} subjects" if by is None else f"{n:,} subjects in a group"
    few = n < subjects_needed(visits.count)
    when = f" at {visits.count:,} times" if visits.count > 1 else ""
    for_few = Recommendation(
        conditional.TEST, f"it holds its level with as few as {subjects}{when}"
    )
    if study.crossed:
        return Recommendation(wald, "crossed random terms leave no independent subjects")
    if study.ranked and not _obstacle(visits, description):
        return Recommendation(conditional.TEST, "it holds its level on ranks")
    one_matrix = description.follows_time and description.effect_weights is None
    if one_matrix and not study.irregular and visits.count <= MAX_UNSTRUCTURED_TIMES:
        if few:
            return for_few
        if not maximised:
            return Recommendation(
                conditional.TEST, "this fit has no maximised likelihood to test with"
            )
        if description.name == "un":
            reason = f"{subjects} are enough for it, and it allows dropout after poor responses"
            return Recommendation(wald, reason)
    if maximised and own_effects.copy_every_term(study, description):
        return Recommendation(
            wald, "the random effects give each subject its own copy of every term"
        )
    obstacle = _obstacle(visits, description)
    if few and not obstacle:
        return for_few
    why = obstacle or f"{subjects} are enough for it"
    reason = f"it does not rest on a covariance structure, and {why}"
    return Recommendation(cr2.TEST.guarded_by(wald if maximised else None), reason)
