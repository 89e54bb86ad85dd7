"""From the checked arguments of ``fit`` to a fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._advice import culling, recommendation
from .._advice.recommendation import Asked
from .._covariance.description import describe
from .._design.groupings import Grouping
from .._design.study import Study
from .._estimation import choice
from .._estimation.estimate import CovarianceEstimate, LeastSquares
from .._estimation.path import Settings
from .._inference import cr2
from .._inference.analysis import Analysis
from .._inference.wald import WaldTest
from .._inputs.source import ModelSource
from .._notes import Refusal
from ..exceptions import CovarianceError, DataError
from . import record
from .fit import Fit


@dataclass(frozen=True, eq=False)
class _Search:
    ols: LeastSquares
    options: list[choice.Cov]
    settings: Settings
    passed_over: dict[str, str] = field(default_factory=dict)

    def __call__(self) -> CovarianceEstimate:
        found = choice.first_that_fits(self.ols, self.options, self.settings, progress=None)
        if not found.fits:
            lead = ["No structure in the list could be fitted."] if len(self.options) > 1 else []
            raise CovarianceError("\n".join([*lead, *found.passed_over.values()]))
        self.passed_over.update(found.passed_over)
        return found.fits[0][1]


def can_wait(study: Study, by: Grouping | None, options: list[choice.Cov], asked: Asked) -> bool:
    """Whether no default answer reads the covariance, and some estimate of it always exists."""
    if asked.named or asked.ddf or options != ["un", "sample"] or study.irregular:
        return False
    count = len(study.times) * (len(study.times) + 1) // 2 * (len(by.labels) if by else 1)
    return cr2.are_too_many(count, study.n_subjects) and not recommendation.needs_a_fit(
        study, by, asked.culled
    )


def fit(
    source: ModelSource,
    ols: LeastSquares,
    cov: choice.Cov | Sequence[choice.Cov],
    settings: Settings,
    ddf: WaldTest | None,
    information: str,
    declared: bool | None,
) -> Fit:
    inputs, study, by = source.inputs, ols.study, settings.by
    culled = bool(culling.were_culled(study, inputs.endog[None], declared)[0])
    asked = Asked(culled, declared, not (isinstance(cov, str) and cov == "auto"), ddf)
    # A method that is named is done as named, under the covariance that it would have had.
    options = culling.candidates(cov, study, by, culled and (declared or not ddf), declared)
    if settings.start is not None and (len(options) > 1 or options == ["sample"]):
        raise CovarianceError('start_params needs one structure, such as cov="un".')
    if study.crossed and all(describe(study, option).omits_subjects for option in options):  # type: ignore[arg-type]
        raise DataError(Refusal.SUBJECTS_OMITTED(subject=":".join(map(str, inputs.groups_names))))
    search = _Search(ols, options, settings)
    if can_wait(study, by, options, asked):
        analysis = Analysis(ols, None, by, information, search)
    else:
        analysis = Analysis(ols, search(), by, information)
    advice = record.Advice(inputs, analysis, asked)
    with np.errstate(all="ignore"):
        if culled:  # the default test may fit a model of its own, whose failure is the fit's
            _ = advice.facts
        estimate = partial(record.estimated, inputs, analysis, search.passed_over)
        described = record.describe(advice, settings.reml, estimate)
        params = study.coordinates.to_params @ advice.estimator(analysis)[0]
    params[study.coordinates.aliased] = np.nan
    return Fit(source, described, params, analysis)
