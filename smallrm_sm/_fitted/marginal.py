"""The fit of a marginal model, which has estimates and tests, but no covariance of its own."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import NoReturn

import numpy as np

from .._advice import culling, on_fit
from .._advice.recommendation import Asked
from .._data.frames.times import axes_of
from .._design.groupings import Grouping
from .._inference import summarised
from .._inference.analysis import Analysis
from .._inference.ftest import FTest, IntervalTest
from .._inference.outcome import Estimates
from .._inputs.source import ModelSource
from .._notes import Note
from .._responses.marginal import inversion, tests
from .._responses.marginal.analysis import MarginalAnalysis
from .._util.linalg import Array
from ..exceptions import CovarianceError, DataError, HypothesisError
from . import record
from .fit import Fit, NoLikelihoodError


class MarginalFit(Fit):
    @property
    def marginal(self) -> MarginalAnalysis:
        assert isinstance(self._analysis, MarginalAnalysis)
        return self._analysis

    @property
    def of_params(self) -> IntervalTest:
        return self.default.test

    def adapted(self, test: FTest) -> FTest:
        return tests.adapted(test, self.analysis.study, self.recommended)

    def for_sandwich(self) -> Analysis:
        return tests.linearised(self.marginal)[0]

    @cached_property
    def estimates(self) -> Estimates:
        kept = ~self.coordinates.aliased
        rows = self.coordinates.to_params[kept]
        return self.of_params.estimates(self.analysis, rows).placed(kept)

    def _table(self, analysis: Analysis) -> summarised.Table:
        found, kept = self.estimates, ~self.coordinates.aliased
        covariance = np.full((len(kept), len(kept)), np.nan)
        rows = self.coordinates.to_params[kept]
        covariance[np.ix_(kept, kept)] = self.of_params.covariance_of(analysis, rows)
        each = np.array([found.estimate, found.std_err, found.df])
        return summarised.Table(each, covariance, self.of_params.title, np.zeros(len(kept)))

    def means(self, matrix: Array) -> Array:
        known, rows = self.runner(self.of_params).in_basis(matrix)
        found = np.full(len(matrix), np.nan)
        found[known] = inversion.estimates_of(self.marginal, rows)
        return self.marginal.response.mean(self.response.known(found))

    def usual_levels(self) -> tuple[Mapping[Hashable, list[Hashable]], list[Note]]:
        empty, axes = self.marginal.empty_times[0], axes_of(self.analysis.study.times)
        if len(axes) != 1 or not empty.any() or empty.all():
            return {}, []
        times = [label for label, lost in zip(self.record.times, empty, strict=True) if not lost]
        return {axes[0].name: times}, [tests.on_empty_times(self.marginal)]

    @property
    def fitted_values(self) -> Array:
        return self.means(self.analysis.study.exog)

    @property
    def resid(self) -> Array:
        return self.marginal.response.seen(self.inputs.endog) - self.fitted_values

    def criterion(self, name: str) -> NoReturn:
        raise NoLikelihoodError(
            f"There is no {name}: a marginal model of {self.marginal.response.noun} says nothing "
            "of how a subject's rows are related, and so has no likelihood. Use anova()."
        )

    def without_data(self) -> NoReturn:
        raise DataError(
            f"Each test and interval of {self.marginal.response.noun} fits the data again, so they "
            "cannot be removed. Save the results with their data, or export the report."
        )


def refuse_options(source: ModelSource, **given: object) -> None:
    """``given`` has the arguments of ``fit`` that were not left alone."""
    for name, value in given.items():
        if value is not None:
            refusal = source.inputs.study.response.refusal(f"{name}=")
            raise (HypothesisError if name == "ddf" else CovarianceError)(refusal)


def _estimated(advice: record.Advice, analysis: MarginalAnalysis) -> record.Estimated:
    fitted, search = analysis.fitted, on_fit.Search(advice.inputs, analysis, [])
    on_design = (on_fit.aliased, on_fit.level_order, on_fit.time_as_slope)
    values = np.ravel(list(fitted.spread.values()))
    return record.Estimated(
        kind="marginal",
        layered=False,
        cov_name="empirical",
        cov_title="from each subject's scores",
        cov_within=advice.inputs.groups_name,
        param_names=tuple(fitted.spread),
        param_values=np.tile(values, (len(analysis.by.labels) if analysis.by else 1, 1)),
        criteria={},
        history={},
        smoothing=None,
        in_summary=tuple(note for check in on_design for note in check(search)),
        on_fit=(),
    )


def fit(source: ModelSource, by: Grouping | None, declared: bool | None) -> MarginalFit:
    inputs, study = source.inputs, source.inputs.for_fit(None, None)
    analysis = MarginalAnalysis(study, inputs.endog[None], by)
    culled = bool(culling.were_culled(study, analysis.y, declared)[0])
    analysis.response.check_fit(analysis.fitted)
    advice = record.Advice(inputs, analysis, Asked(culled, declared))
    params, kept = np.full(study.exog.shape[1], np.nan), ~study.coordinates.aliased
    params[kept] = inversion.estimates_of(analysis, study.coordinates.to_params[kept])
    described = record.describe(advice, False, _estimated(advice, analysis).itself)
    return MarginalFit(source, described, params, analysis)
