"""Which method supports which kind of model, and the reason where it does not.

The manual's table is rendered from ``NEEDS`` and from each test's own. A method that passes may
still find that the data give it no answer.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from .._covariance.fitted import no_matrix
from .._covariance.registry import check_unstructured_limit
from .._data.frames.times import axes_of, unknown_order
from .._design.study import Study, TiesError, formula_of
from .._design.visits import visits_of
from .._estimation.estimate import CovarianceEstimate
from .._estimation.long_series import check_long_series
from .._notes import Refusal
from .._util.limits import MAX_UNSTRUCTURED_TIMES
from ..exceptions import CovarianceError, DataError, HypothesisError


@dataclass(frozen=True)
class Case:
    method: str  # as it begins a sentence
    study: Study
    fit: Callable[[], CovarianceEstimate] | None  # which may have to be searched for

    @property
    def estimate(self) -> CovarianceEstimate:
        assert self.fit is not None
        return self.fit()


Check = Callable[[Case], object]


def _time(case: Case) -> None:
    if not axes_of(case.study.times):
        raise DataError(Refusal.NO_TIME())
    if not case.study.times.ordered:
        raise DataError(unknown_order(case.study.times, case.method))


def _shared_visits(case: Case) -> None:
    visits = visits_of(case.study)
    if not (visits.as_given or visits.shared):
        columns = " with ".join(map(str, visits.names))
        raise TiesError(Refusal.NO_SHARED_VISITS(method=case.method, columns=columns))


def _few_times_or_complete(case: Case) -> None:
    check_long_series(case.method, visits_of(case.study).study)


def _independent(case: Case) -> None:
    if shared := [term.name for term in case.study.random if term.crossed]:
        groupings = " and ".join(dict.fromkeys(shared))
        raise HypothesisError(Refusal.CROSSED(method=case.method, groupings=groupings))


def _complete(case: Case) -> None:
    if not (study := case.study).complete:
        count = (study.visits < len(study.times)).sum()
        raise HypothesisError(Refusal.GAPS(method=case.method, count=count))


def _unweighted(case: Case) -> None:
    if case.study.weights is not None and np.ptp(case.study.weights) > 0:
        raise HypothesisError(Refusal.WEIGHTS(method=case.method))


def _saturated(case: Case) -> None:
    if case.study.regressors is None:
        raise HypothesisError(Refusal.NOT_SATURATED(method=case.method))


def _maximised(case: Case) -> None:
    if case.estimate.kind not in ("reml", "ml"):
        raise CovarianceError(Refusal.NO_LIKELIHOOD(method=case.method))


def _gls(case: Case) -> None:
    if case.estimate.kind == "sample":
        raise CovarianceError(Refusal.NO_GLS())


def _random_effects(case: Case) -> None:
    if not case.estimate.description.has_random_effects:
        refusal = Refusal.NO_RANDOM_EFFECTS(
            structure=case.estimate.name, subject=case.study.unit[-1]
        )
        raise CovarianceError(refusal)


def _matrix(case: Case) -> None:
    if not case.estimate.description.follows_time:
        raise no_matrix()


def _random_subjects(case: Case) -> None:
    if case.study.formula is not None and case.study.absorbs_subjects:
        raise DataError(Refusal.FIXED_SUBJECTS())


def _intervals(case: Case) -> None:
    if not case.study.response.has_intervals:
        raise HypothesisError(case.study.response.refusal(case.method))


@dataclass(frozen=True)
class Need:
    what: str
    why: str
    check: Check


INDEPENDENT = Need(
    "no crossed random terms", "It takes the subjects to be independent.", _independent
)
ONE_ROW = Need(
    "one row for each subject and time",
    "It works on a table of subjects by times.",
    lambda case: case.study.check_untied(),
)
FEW_TIMES = Need(
    f"at most {MAX_UNSTRUCTURED_TIMES} times",
    "It estimates a covariance for every pair of times.",
    lambda case: check_unstructured_limit(case.method, case.study.times),
)
SHARED_VISITS = Need(
    "visits that the subjects share",
    "It works on a table of each subject's mean at each visit.",
    _shared_visits,
)
FEW_TIMES_OR_COMPLETE = Need(
    f"at most {MAX_UNSTRUCTURED_TIMES} visits, or complete series",
    "Longer series must have no covariate that differs both over time and between subjects.",
    _few_times_or_complete,
)
ORDERED_TIME = Need("times of known order", "It measures the distance between rows.", _time)
COMPLETE = Need("no missed visits", "It uses each group's sample covariance.", _complete)
UNWEIGHTED = Need("no weights", "It takes the subjects of a group to be alike.", _unweighted)
SATURATED = Need("a mean for each group and time", "It is a test of cell means.", _saturated)
FORMULA = Need(
    "a formula",
    "A matrix does not say which columns make a factor.",
    lambda case: formula_of(case.study, case.method),
)
MAXIMISED = Need("REML or ML", "Moment and smoothed estimates maximise no likelihood.", _maximised)
GLS = Need('a fit other than "sample"', "That fit's coefficients are those of OLS.", _gls)
RANDOM_EFFECTS = Need("random effects", "Other structures have none to predict.", _random_effects)
MATRIX = Need("a covariance set by the times", "Otherwise subjects differ in it.", _matrix)
RANDOM_SUBJECTS = Need(
    "no fixed subject effects", "Deleting a subject would delete a coefficient.", _random_subjects
)
VALUES = Need(
    "a response with units",
    "Otherwise the errors hold only where there is no effect.",
    _intervals,
)
CLASSICAL = (INDEPENDENT, ONE_ROW, COMPLETE, UNWEIGHTED, SATURATED)

#: Each method that is no test, as the user calls it: its name in a sentence, and what it needs.
NEEDS: dict[str, tuple[str, tuple[Need, ...]]] = {
    "anova(effect_size=True)": ("An effect size", (INDEPENDENT, VALUES)),
    'simulate(errors="lognormal")': ("A draw of lognormal errors", (INDEPENDENT,)),
    'sandwich_test(working="model")': ("This sandwich test", (GLS,)),
    "sphericity()": ("sphericity()", CLASSICAL),
    "emmeans()": ("A marginal mean", (FORMULA,)),
    'emmeans(scale="response")': ("A mean on the response's scale", (VALUES,)),
    "equivalence()": ("A test of equivalence", (VALUES,)),
    "auc()": ("An area", (VALUES,)),
    "scheffe_ci()": ("Scheffé's interval", (VALUES,)),
    "conf_int()": ("An interval", (VALUES,)),
    "get_prediction()": ("An interval", (VALUES,)),
    "plot_contrasts()": ("A plot of intervals", (VALUES,)),
    "sigma": ("sigma", (MATRIX,)),
    "cov_struct_table()": ("A standard error of a covariance parameter", (MAXIMISED,)),
    "compare_lr_test()": ("A likelihood-ratio test", (MAXIMISED,)),
    "random_effects": ("random_effects", (RANDOM_EFFECTS,)),
    "get_influence()": ("get_influence()", (RANDOM_SUBJECTS,)),
    "plot_variogram()": ("A variogram", (ORDERED_TIME,)),
}


def check(
    method: str,
    needs: Iterable[Need],
    study: Study,
    fit: Callable[[], CovarianceEstimate] | None = None,
) -> None:
    """Raise the reason if the model lacks something. ``method`` begins the sentence."""
    for need in needs:
        need.check(Case(method, study, fit))


def require(method: str, study: Study, fit: Callable[[], CovarianceEstimate] | None = None) -> None:
    check(*NEEDS[method], study, fit)


def are_met(needs: Iterable[Need], study: Study) -> bool:
    try:
        check("", needs, study)
    except (DataError, HypothesisError, CovarianceError):
        return False
    return True
