"""The test that suits a design. The choice never reads the response.

It may not rest on a structure that the user merely named. The manual's page "Which test" states
the rule, and its page on levels has the simulations.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._covariance.description import CovarianceModel
from .._design import blocks, leaving, separable
from .._design.between import between_factors, groups_of
from .._design.study import Study
from .._design.visits import Visits, visits_of
from .._inference import conditional, cr2
from .._inference.conditional.arrangement import AS_GIVEN, Arrangement
from .._inference.ftest import FTest
from .._inference.wald import KENWARD_ROGER, SATTERTHWAITE, WaldTest
from .._notes import Caution, Method, Note
from .._util.codes import determines, one_row_each
from .._util.limits import MAX_MATRIX_TIMES, MAX_UNSTRUCTURED_TIMES
from .._util.linalg import Array
from . import own_effects

#: From here on Kenward-Roger under "un" is near its level even in a crossover, its worst case.
_LEAST_SUBJECTS, _SUBJECTS_PER_TIME = 30, 8
#: Up to the first number, cohorts become fixed blocks. Up to the second, a note suggests that.
_MOST_BLOCKS, _FEW_BLOCKS = 3, 7
_UNEQUAL_COUNTS, _FEWEST_IN_A_GROUP = 1.5, 3


@dataclass(frozen=True)
class Recommendation:
    test: FTest
    reason: str
    arrangement: Arrangement = AS_GIVEN  # of the conditional test
    notes: tuple[Note, ...] = ()  # that go with the test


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


def _by_subjects(
    study: Study, description: CovarianceModel, kind: str, wald: WaldTest
) -> Recommendation:
    """The choice for the subjects as they were named."""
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


def _with_blocks(
    chosen: Recommendation, study: Study, description: CovarianceModel
) -> Recommendation:
    """A few cohorts, each with several treatments, are tested against their animals."""
    members = blocks.members_of(study) if study.n_subjects <= _FEW_BLOCKS else None
    if members is None or isinstance(chosen.test, WaldTest):  # which finds that error by itself
        return chosen
    names = {"subject": ":".join(map(str, study.unit)), "grouping": members.name}
    restated = blocks.blocked(study) if study.n_subjects <= _MOST_BLOCKS else None
    if not restated or description.by or _obstacle(visits_of(restated.study), description):
        return replace(chosen, notes=(Caution.FEW_BLOCKS(count=study.n_subjects, **names),))
    count, arrangement = restated.study.n_subjects, Arrangement(blocks=True)
    notes = [Method.FIXED_BLOCKS(count=study.n_subjects, members=count, **names)]
    notes += [Method.VISIT_MEANS()] if visits_of(restated.study).averages else []
    reason = f"it holds its level with as few as {count:,} subjects in {study.n_subjects} blocks"
    return Recommendation(conditional.arranged(arrangement), reason, arrangement, tuple(notes))


def _typical_counts(visits: Visits, replicates: Array, groups: Array) -> Array:
    """For each group, the harmonic mean of the number of rows behind a visit's mean."""
    counts = np.bincount(visits.cell, 1 / replicates) / np.bincount(visits.cell) ** 2
    group = groups[visits.original.subject[one_row_each(visits.cell)]]
    return np.bincount(group) / np.bincount(group, counts)


def _with_unequal_counts(
    chosen: Recommendation, study: Study, description: CovarianceModel, replicates: Array
) -> Recommendation:
    """Means of more rows vary less, so groups that differ in those numbers are not pooled."""
    study = chosen.arrangement.study(study)
    visits = visits_of(study)
    unaveraged = not visits.averages and not np.ptp(replicates)
    if unaveraged or study.crossed or description.by or study.weights is not None:
        return chosen
    # A random intercept allows for the counts, but few subjects estimate its variance too roughly.
    only_levels = visits.count == 1 and study.n_subjects < subjects_needed(1)
    if chosen.test.uses_fit and not (only_levels and not _obstacle(visits, description)):
        return chosen
    names = []
    for name, (codes, levels) in between_factors(study).items():
        counts = _typical_counts(visits, replicates, codes)
        if counts.max() >= (_UNEQUAL_COUNTS - 1e-9) * counts.min() and len(levels) < len(codes):
            names.append(name)
    if not names:
        return chosen
    by = groups_of(study, names)
    if np.bincount(by.codes).min() < _FEWEST_IN_A_GROUP or _obstacle(
        visits, replace(description, by=by)
    ):
        return replace(chosen, notes=(*chosen.notes, Caution.UNEQUAL_COUNTS(factor=by.name)))
    counts = _typical_counts(visits, replicates, by.codes)
    note = Method.UNEQUAL_COUNTS(factor=by.name, fewest=counts.min(), most=counts.max())
    arrangement = replace(chosen.arrangement, groups=tuple(names))
    reason = "it holds its level where groups differ in the number of rows that are averaged"
    return Recommendation(
        conditional.arranged(arrangement), reason, arrangement, (*chosen.notes, note)
    )


def recommend(
    study: Study,
    description: CovarianceModel,
    kind: str,
    ddf: WaldTest = KENWARD_ROGER,
    culled: bool = False,
    replicates: Array | None = None,
) -> Recommendation:
    """``kind`` is that of the estimate, and ``ddf`` and ``culled`` what the fit was asked for.

    ``replicates`` holds the number behind each row, if some were averaged beforehand.
    """
    wald = SATTERTHWAITE if kind == "ml" else ddf if ddf.adjusted else KENWARD_ROGER
    if culled and leaving.some_leave(study):
        return Recommendation(wald, "subjects were culled, and only the likelihood allows for that")
    chosen = _with_blocks(_by_subjects(study, description, kind, wald), study, description)
    replicates = np.ones(study.n_rows) if replicates is None else replicates
    return _with_unequal_counts(chosen, study, description, replicates)
