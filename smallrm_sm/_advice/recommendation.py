"""The default test of a study. The manual's page "Which test" states the rule.

It may not rest on a structure that the user merely named, nor take the groups to vary alike.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._design import blocks, leaving, separable, slopes
from .._design.between import own_groups
from .._design.groupings import Grouping
from .._design.study import Study
from .._design.visits import subjects_needed, visits_of
from .._inference import conditional, cr2, unequal
from .._inference.analysis import Analysis
from .._inference.chain import Chain, Step
from .._inference.conditional.arrangement import Arrangement
from .._inference.restated import Restatement, restated
from .._inference.wald import KENWARD_ROGER, SATTERTHWAITE, WaldTest
from .._notes import Caution, Method, Note, Refusal
from .._responses.marginal import tests as marginal
from .._responses.marginal.analysis import MarginalAnalysis
from .._util import words
from .._util.codes import one_row_each
from .._util.limits import MAX_MATRIX_TIMES, MAX_UNSTRUCTURED_TIMES
from .._util.linalg import Array
from ..exceptions import CovarianceError, DataError
from . import culling, spread

#: Up to the first number, cohorts become fixed blocks. Up to the second, a note suggests that.
_MOST_BLOCKS, _FEW_BLOCKS = 3, 7
#: A comparison needs no model of leaving if less of its variance than this comes after a cull.
_NEGLIGIBLE = 0.01
_UNLIKE = 2  # a ratio of the numbers of rows behind two groups' means


@dataclass(frozen=True)
class Asked:
    """What the arguments of a fit, and its data, say to the rule."""

    culled: bool = False  # whether some subjects left, and for their values
    declared: bool | None = None  # ``culled=``
    named: bool = False  # whether ``cov=`` was given
    ddf: WaldTest | None = None


@dataclass(frozen=True, eq=False)
class Recommendation:
    test: Chain
    reason: str
    notes: tuple[Note, ...] = ()  # that go with the test
    arrangement: Arrangement = Arrangement()  # noqa: RUF009
    #: The model that the test fits for itself, in place of the user's.
    restatement: Restatement | None = None
    covariance: str | None = None  # that model in words, if they can be had without fitting it


def _obstacle(study: Study) -> str | None:
    """Why the subjects' means at their visits make no table for the conditional test."""
    visits = visits_of(study)
    if study.crossed or not visits.shared:
        return "the subjects do not share their visits"
    if visits.count > MAX_MATRIX_TIMES:
        return f"{visits.count:,} visits are too many to estimate one"
    if visits.count > MAX_UNSTRUCTURED_TIMES and not separable.has_moment_estimate(
        visits.study, None
    ):
        return f"{visits.count:,} visits, with gaps or covariates, are too many to estimate one"
    return None


def _are_few(study: Study, by: Grouping | None) -> bool:
    count = study.n_subjects if by is None else int(np.bincount(by.codes).min())
    return count < subjects_needed(visits_of(study).count)


def is_conditional(study: Study, by: Grouping | None) -> bool:
    """Whether the design alone settles the test, as long as nobody was culled."""
    is_long = len(study.times) > MAX_UNSTRUCTURED_TIMES
    return (not study.response.is_plain or is_long or _are_few(study, by)) and not _obstacle(study)


def _conditional_steps(study: Study, arrangement: Arrangement) -> list[Step]:
    """By group, and pooled for what a group has too few subjects for."""
    means = visits_of(arrangement.study(study)).study
    steps = [Step(conditional.arranged(arrangement, means))]
    if arrangement.by is not None:
        steps.append(
            Step(conditional.arranged(replace(arrangement, by=None), means), Caution.POOLED)
        )
    if arrangement.by is None and means.weights is not None:
        steps.append(Step(conditional.TEST, Caution.WEIGHTS_TRUSTED))
    return steps


def _unlike_pairs(study: Study) -> Grouping | None:
    """Groups of two keep their own spread if their means are of far more rows, or far fewer."""
    if (by := own_groups(study, 2)) is None:
        return None
    visits = visits_of(study)
    group = by.codes[study.subject[one_row_each(visits.cell)]]
    noise = np.bincount(group, 1 / np.bincount(visits.cell)) / np.bincount(group)
    return by if noise.max() > _UNLIKE * noise.min() else None


def _conditional(study: Study, by: Grouping | None) -> Recommendation:
    """A few cohorts, each with several treatments, are tested against their animals."""
    members = blocks.members_of(study) if study.n_subjects <= _FEW_BLOCKS else None
    restated = blocks.blocked(study) if members and study.n_subjects <= _MOST_BLOCKS else None
    count, notes = visits_of(study).count, list[Note]()
    size = f"{study.n_subjects:,} subjects" + (f" at {count:,} times" if count > 1 else "")
    arrangement = Arrangement(by=by or own_groups(study) or _unlike_pairs(study))
    if members:
        names = {"subject": ":".join(map(str, study.unit)), "grouping": members.name}
        notes = [Caution.FEW_BLOCKS(count=study.n_subjects, **names)]
        if restated and by is None and not _obstacle(restated.study):
            count = restated.study.n_subjects
            notes = [Method.FIXED_BLOCKS(count=study.n_subjects, members=count, **names)]
            size = f"{count:,} subjects in {study.n_subjects} blocks"
            arrangement = Arrangement(True, own_groups(restated.study))
    steps = _conditional_steps(study, arrangement)
    where = f"with as few as {size}" if study.response.is_plain else f"on {study.response.kind}"
    reason = f"it holds its level {where}"
    return Recommendation(Chain.of(steps[0].test, *steps), reason, tuple(notes), arrangement)


def wald_of(kind: str, ddf: WaldTest | None) -> WaldTest:
    """The test that takes a likelihood's covariance as true."""
    return SATTERTHWAITE if kind == "ml" else ddf if ddf and ddf.adjusted else KENWARD_ROGER


def _by_likelihood(
    analysis: Analysis, asked: Asked, reason: str, restatement: Restatement | None = None
) -> Recommendation:
    study = analysis.study
    wald = wald_of("reml" if restatement else analysis.estimate.kind, asked.ddf)
    by = None if analysis.by or study.crossed else own_groups(study)
    test = restated(unequal.wald_by_group(wald, by, spread.groups_differ), restatement)
    return Recommendation(Chain.of(test, Step(test)), reason, (), Arrangement(by=by), restatement)


def _sandwich(analysis: Analysis, asked: Asked) -> Recommendation:
    study, estimate = analysis.study, analysis.estimate
    by, has_gls = analysis.by or own_groups(study), estimate.solution is not None
    test = unequal.cr2_by_group(by, has_gls and not cr2.is_overfitted(estimate, study.n_subjects))
    steps = [Step(test)]
    if not _obstacle(study):
        steps.append(Step(_conditional_steps(study, Arrangement())[0].test, Caution.POOLED))
    if has_gls:
        steps.append(Step(wald_of(estimate.kind, asked.ddf), Caution.FELL_BACK))
    why = _obstacle(study) or f"{study.n_subjects:,} subjects are enough for it"
    reason = f"it does not rest on a covariance structure, and {why}"
    return Recommendation(Chain.of(test, *steps), reason, (), Arrangement(by=by))


def _in_study(study: Study, analysis: Analysis) -> tuple[Analysis, Array]:
    return Analysis(replace(analysis.ols, study=study)), np.eye(study.rank)


def _crossed(analysis: Analysis, asked: Asked) -> Recommendation:
    reason = "crossed random terms leave no independent subjects"
    if (fuller := slopes.with_slopes(analysis.study)) is None:
        return _by_likelihood(analysis, asked, reason)
    fuller = replace(fuller, within=analysis.estimate.description.within).with_basis_of(fuller)
    restatement = Restatement(partial(_in_study, fuller), (analysis.estimate.specification,))
    added = words.joined([term.text for term in fuller.random[len(analysis.study.random) :]])
    plain, found = (_by_likelihood(analysis, asked, reason, own) for own in (None, restatement))
    note = partial(Caution.SLOPES_LEFT_OUT, terms=added)
    steps = [
        Step(found.test.steps[0].test, partial(Method.SLOPES_ADDED, terms=added)),
        Step(plain.test.steps[0].test, note),
    ]
    if asked.ddf is None:  # the coefficients are then those of the fuller model, if it fits
        try:
            next(restatement.parts(analysis))
        except (CovarianceError, DataError):
            return replace(plain, notes=(note(),))
    words_of_it = f"that of the fit, with {added} added"
    return replace(found, test=Chain.of(found.test, *steps), covariance=words_of_it)


def _as_if_nobody_left(analysis: Analysis, asked: Asked) -> Recommendation:
    study = analysis.study
    if isinstance(analysis, MarginalAnalysis):
        reason = f"it holds its level on {analysis.response.noun}, with few subjects or many"
        return Recommendation(marginal.default(analysis), reason, analysis.fitted.notes)
    if is_conditional(study, analysis.by):
        return _conditional(study, analysis.by)
    if study.crossed:
        return _crossed(analysis, asked)
    description, maximised = analysis.estimate.description, analysis.estimate.kind in ("reml", "ml")
    if not maximised and not _obstacle(study):
        found = _conditional(study, analysis.by)
        return replace(found, reason="this fit has no maximised likelihood to test with")
    if description.name == "un" and description.follows_time and not _are_few(study, analysis.by):
        reason = f"{study.n_subjects:,} subjects are enough for it, and it allows for dropout"
        return _by_likelihood(analysis, asked, reason)
    return _sandwich(analysis, asked)


def _are_early(early: Array, analysis: Analysis, rows: Array) -> Array:
    """(l,) whether the rows draw only on values from before anyone left."""
    late = analysis.study.q[~early] @ rows.T
    return np.asarray((late**2).sum(0) < _NEGLIGIBLE * (rows**2).sum(1))


def _after_culling(analysis: Analysis, asked: Asked) -> Recommendation:
    study, found = analysis.study, leaving.leaving_of(analysis.study)
    assert found is not None
    reason = "subjects left for their values, and only the likelihood allows for that"
    before = leaving.before_any_left(study, found)
    is_early = partial(_are_early, before)
    if study.crossed:
        return replace(_crossed(analysis, asked), reason=reason)
    if not culling.can_infer(study):
        usual = _as_if_nobody_left(analysis, asked)
        last = words.level(leaving.last_time_of_all(study, found))
        response = study.response
        kind = Refusal.FIXED_AFTER_A_CULL if response.is_plain else response.refusal_of_culling
        refusal = kind(count=found.left.sum(), time=" ".join(map(str, found.columns)), last=last)
        steps = [replace(step, suits=is_early, refusal=refusal) for step in usual.test.steps]
        return replace(usual, test=usual.test.of(usual.test, *steps))
    estimate = analysis.estimate
    is_own = estimate.kind in ("reml", "ml") and (
        (asked.declared and (asked.named or study.random))
        or culling.follows_each_course(study, estimate.description, found)
    )
    restatement = None if is_own else culling.restatement(study, analysis.by, found)
    chosen = _by_likelihood(analysis, asked, reason, restatement)
    later = study.q[~before]
    has_early_rows = np.linalg.eigvalsh(later.T @ later)[0] < _NEGLIGIBLE
    if not (has_early_rows and is_conditional(study, analysis.by)):
        return chosen
    of_all = _conditional(study, analysis.by).test.steps[0].test
    early = Step(of_all, Method.BEFORE_ANY_LEFT, is_early)
    return replace(chosen, test=Chain.of(chosen.test, early, *chosen.test.steps))


def needs_a_fit(study: Study, by: Grouping | None, culled: bool) -> bool:
    return (culled and culling.can_infer(study)) or not is_conditional(study, by)


def recommend(analysis: Analysis, asked: Asked) -> Recommendation:
    """It reads the estimate only where ``needs_a_fit``, and of that only the kind of model."""
    return (_after_culling if asked.culled else _as_if_nobody_left)(analysis, asked)
