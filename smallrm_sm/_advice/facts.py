"""What advice is made from: plain facts about the design and the fit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._covariance.description import CovarianceModel
from .._data.formula.syntax import expression
from .._data.frames.times import numbers_of
from .._design.build.inputs import StudyData
from .._design.study import Study
from .._design.visits import Visits, visits_of
from .._estimation.estimate import LeastSquares
from .._inference import on_visits, registry, support
from .._inference.analysis import Analysis
from .._inference.ftest import FTest
from .._inference.wald import KENWARD_ROGER, WaldTest
from . import spread
from .recommendation import recommend


@dataclass(frozen=True)
class AdviceFacts:
    test: str  # the name of the recommended one
    reason: str
    kind: str
    cov_name: str
    n_subjects: int
    n_dropouts: int = 0  # subjects without the last visit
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
    smallest_group: int | None = None  # of ``cov_by``
    ranked: bool = False

    @property
    def recommended(self) -> FTest:
        return registry.TESTS[self.test].guarded_by(registry.TESTS.get(self.fallback or ""))

    @property
    def structured(self) -> bool:
        """Whether the fitted covariance is a structure, which may be wrong."""
        return self.kind in ("reml", "ml") and (self.cov_name != "un" or self.layered)


def _n_dropouts(visits: Visits) -> int:
    """Visits that the formula makes have a last one only if their labels are numbers."""
    study = visits.study
    if not visits.as_given and (len(visits.names) != 1 or numbers_of(study.times.labels) is None):
        return 0
    return study.n_subjects - int(np.count_nonzero(study.time == len(study.times) - 1))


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
) -> AdviceFacts:
    """The facts that read neither the residuals nor the estimate, which is of this ``kind``."""
    chosen, visits, by = recommend(study, description, kind, ddf), visits_of(study), description.by
    transformed = study.formula is not None and not expression(inputs.endog_name).column
    return AdviceFacts(
        chosen.test.name,
        chosen.reason,
        kind,
        description.name,
        study.n_subjects,
        _n_dropouts(visits) if has_visits(study) else 0,
        pooled=by is None,
        layered=description.is_composite,
        fallback=chosen.test.stand_in.name if chosen.test.stand_in else None,
        visits=visits.names if len(visits.names) > len(inputs.time_names) else (),
        averaged=visits.averages,
        can_log=not transformed and bool(inputs.endog.min() > 0),
        crossed=study.crossed,
        weighted=study.weights is not None,
        smallest_group=None if by is None else int(np.bincount(by.codes).min()),
        ranked=study.ranked,
    )


def at_visits(analysis: Analysis) -> LeastSquares:
    """The residuals whose spread is judged: of each subject's mean at each visit, if it has any."""
    return on_visits.analysis_of(analysis).ols if has_visits(analysis.study) else analysis.ols


def gather(inputs: StudyData, analysis: Analysis, ddf: WaldTest, named: bool) -> AdviceFacts:
    """``named`` tells whether the user gave cov=."""
    study, fit, means = analysis.study, analysis.estimate, at_visits(analysis)
    over_time, pooled = spread.over_time(means), analysis.by is None and not study.crossed
    return replace(
        of_design(inputs, study, fit.description, fit.kind, ddf),
        cov_name=fit.name,
        spread_over_time=over_time,
        spread_between_groups=(
            spread.between_groups(inputs, means, study.variance) if pooled else None
        ),
        named=fit.kind != "sample" and (named or fit.description.is_composite),
        has_hotelling=bool(over_time) and _has_hotelling(inputs, analysis),
    )
