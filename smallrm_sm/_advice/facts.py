"""What advice is made from: plain facts about the design and the fit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._covariance.description import CovarianceModel
from .._data.formula.syntax import expression
from .._data.frames.times import axes_of
from .._design.blocks import blocked
from .._design.build.inputs import StudyData
from .._design.leaving import leaving_of, thins_out
from .._design.study import Study
from .._design.visits import visits_of
from .._estimation.estimate import LeastSquares
from .._inference import conditional, on_visits, registry, support
from .._inference.analysis import Analysis
from .._inference.conditional.arrangement import AS_GIVEN, Arrangement
from .._inference.ftest import FTest
from .._inference.wald import KENWARD_ROGER, WaldTest
from .._notes import Caution, Note
from . import dropout, second_opinion, spread
from .recommendation import Recommendation, recommend


@dataclass(frozen=True)
class AdviceFacts:
    test: str  # the name of the recommended one
    reason: str
    kind: str
    cov_name: str
    n_subjects: int
    n_dropouts: int = 0  # subjects, or the nested units of ``followed``, without the last visit
    pooled: bool = True  # whether the groups share one covariance
    spread_over_time: dict[str, Any] | None = None
    spread_between_groups: dict[str, Any] | None = None
    layered: bool = False  # whether there are random terms, or a variance function
    fallback: str | None = None  # and that of the test that stands in where it has no answer
    named: bool = False  # whether the user named a structure or random terms
    visits: tuple[str, ...] = ()  # the columns that make the visits, unless time= does so alone
    averaged: bool = False  # whether some visit has several rows
    has_hotelling: bool = False  # whether Kenward-Roger under "un" is Hotelling's exact test
    can_log: bool = True  # whether the response is positive, and not yet transformed
    crossed: bool = False
    weighted: bool = False
    ranked: bool = False
    culled: bool = False  # whether the user declared that any who left did so for their values
    time_columns: tuple[Any, ...] = ()  # along which some left
    followed: tuple[str, int] | None = (
        None  # a nested grouping whose levels leave, and their number
    )
    dropout_evidence: float | None = None  # see ``dropout.evidence``
    blocks: bool = False  # these two make the recommended test's ``Arrangement``
    own_groups: tuple[str, ...] = ()
    on_test: tuple[Note, ...] = ()  # the notes that go with the recommended test
    unequal_groups: tuple[str, ...] = ()  # the factors that get a ``second_opinion``
    constant_groups: tuple[str, ...] = ()  # in words

    @property
    def arrangement(self) -> Arrangement:
        return Arrangement(self.blocks, self.own_groups)

    @property
    def culled_over(self) -> tuple[Any, ...]:
        """The columns of time, if some were culled."""
        return self.time_columns if self.culled else ()

    @property
    def recommended(self) -> FTest:
        if self.arrangement != AS_GIVEN:
            return conditional.arranged(self.arrangement)
        return registry.TESTS[self.test].guarded_by(registry.TESTS.get(self.fallback or ""))

    @property
    def structured(self) -> bool:
        """Whether the fitted covariance is a structure, which may be wrong."""
        return self.kind in ("reml", "ml") and (self.cov_name != "un" or self.layered)


def _on_leaving(study: Study, culled: bool) -> dict[str, Any]:
    """Where subjects have times of their own, only the user's word shows that any left."""
    is_complete = not study.tied and study.n_rows == study.n_subjects * len(study.times)
    found = None if is_complete and axes_of(study.times) else leaving_of(study)
    if found is None or not found.left.any() or ((study.sparse or study.crossed) and not culled):
        return {}
    followed = (found.nesting.name, len(found.left)) if found.nesting else None
    count = int(found.left.sum())
    return {"n_dropouts": count, "time_columns": found.columns, "followed": followed}


def _unequal_groups(study: Study, chosen: Recommendation) -> tuple[str, ...]:
    """A likelihood's test differs from the conditional one in more ways, unless it is of levels."""
    study = chosen.arrangement.study(study)
    comparable = not chosen.test.uses_fit or (
        visits_of(study).count == 1 and study.variance is None
    )
    if chosen.test.pools_groups and comparable and has_visits(study):
        return second_opinion.factors(study)
    return ()


def _has_hotelling(inputs: StudyData, analysis: Analysis) -> bool:
    study = visits_of(analysis.study).study
    return (
        study.n_subjects > len(study.times)
        and analysis.by is None
        and all(len(labels) <= 2 for _, labels in inputs.between_factors.values())
        and support.are_met(support.CLASSICAL, study)
        and study.df_resid >= len(study.times) ** 2
    )


def has_visits(study: Study) -> bool:
    """Whether the subjects are independent, and their visits make a table."""
    visits = visits_of(study)
    return not study.crossed and (not study.sparse if visits.as_given else visits.shared)


def of_design(
    inputs: StudyData,
    study: Study,
    description: CovarianceModel,
    kind: str,
    ddf: WaldTest = KENWARD_ROGER,
    culled: bool = False,
) -> AdviceFacts:
    """The facts that read neither the residuals nor the estimate, which is of this ``kind``."""
    replicates = np.bincount(inputs.averaged.cell) if inputs.averaged else None
    chosen = recommend(study, description, kind, ddf, culled, replicates)
    visits, by = visits_of(study), description.by
    transformed = study.formula is not None and not expression(inputs.endog_name).column
    on_leaving, notes = _on_leaving(study, culled), chosen.notes
    if culled and not on_leaving and thins_out(study):
        notes = (*notes, Caution.NOBODY_LEFT())
    return AdviceFacts(
        chosen.test.name,
        chosen.reason,
        kind,
        description.name,
        study.n_subjects,
        pooled=by is None,
        layered=description.is_composite,
        fallback=chosen.test.stand_in.name if chosen.test.stand_in else None,
        visits=visits.names if len(visits.names) > len(inputs.time_names) else (),
        averaged=visits.averages,
        can_log=not transformed and bool(inputs.endog.min() > 0),
        crossed=study.crossed,
        weighted=study.weights is not None,
        ranked=study.ranked,
        culled=culled,
        blocks=chosen.arrangement.blocks,
        own_groups=chosen.arrangement.groups,
        on_test=notes,
        unequal_groups=_unequal_groups(study, chosen) if by is None else (),
        **on_leaving,
    )


def at_visits(analysis: Analysis) -> LeastSquares:
    """The residuals whose spread is judged: of each subject's mean at each visit, if it has any."""
    return on_visits.analysis_of(analysis).ols if has_visits(analysis.study) else analysis.ols


def gather(
    inputs: StudyData, analysis: Analysis, ddf: WaldTest, named: bool, culled: bool = False
) -> AdviceFacts:
    """``named`` tells whether the user gave cov=."""
    study, fit = analysis.study, analysis.estimate
    facts = of_design(inputs, study, fit.description, fit.kind, ddf, culled)
    means = at_visits(facts.arrangement.analysis(analysis))
    in_cohorts = facts.culled_over and blocked(study) is not None
    of_animals = at_visits(Arrangement(True, ()).analysis(analysis)) if in_cohorts else means
    over_time, pooled = spread.over_time(of_animals), analysis.by is None and not study.crossed
    leaving = leaving_of(study) if facts.n_dropouts and not culled and not study.sparse else None
    constant = spread.constant_groups(means)
    return replace(
        facts,
        cov_name=fit.name,
        spread_over_time=over_time,
        spread_between_groups=spread.between_groups(means, study.variance) if pooled else None,
        constant_groups=tuple(name for name, (holds,) in constant.items() if holds),
        dropout_evidence=dropout.evidence(study, leaving, inputs.endog) if leaving else None,
        named=fit.kind != "sample" and (named or fit.description.is_composite),
        has_hotelling=bool(over_time) and _has_hotelling(inputs, analysis),
    )
