"""The facts about one fit, as plain values."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._advice import coefficients, on_fit
from .._advice.facts import AdviceFacts, gather
from .._advice.on_tests import Fitted
from .._advice.recommendation import Asked, Recommendation, recommend
from .._design.response import Response
from .._inference.analysis import Analysis
from .._inputs.inputs import StudyData
from .._notes import Note
from .._util.linalg import Array


@dataclass(frozen=True)
class Estimated:
    """The facts that need the estimate of the covariance."""

    kind: str
    layered: bool
    cov_name: str
    cov_title: str
    cov_within: str
    param_names: tuple[str, ...]
    param_values: Array  # (groups, k); NaN where not identified
    criteria: dict[str, float]  # those of llf, aic, aicc and bic that exist
    history: dict[str, Any]
    smoothing: dict[str, Any] | None
    in_summary: tuple[Note, ...]  # the notes that are shown in the summary alone
    on_fit: tuple[Note, ...]  # and those of every test that uses the fitted covariance

    @property
    def fitted(self) -> Fitted:
        return Fitted(self.kind, self.cov_name, self.layered)

    def itself(self) -> Estimated:
        return self


@dataclass(frozen=True, eq=False)
class Advice:
    """What the data say, when first needed: the same for a new fit and for one from a file."""

    inputs: StudyData
    analysis: Analysis
    asked: Asked

    @cached_property
    def default(self) -> Recommendation:
        with np.errstate(all="ignore"):
            return recommend(self.analysis, self.asked)

    @cached_property
    def facts(self) -> AdviceFacts:
        with np.errstate(all="ignore"):
            return gather(self.inputs, self.analysis, self.asked, self.default)

    @cached_property
    def on_data(self) -> tuple[Note, ...]:
        with np.errstate(all="ignore"):
            return tuple(on_fit.on_data(self.inputs, self.analysis))

    @property
    def estimator(self) -> coefficients.Estimator:
        if self.asked.ddf is not None:  # which needs no default
            return coefficients.Estimator(of_fit=True)
        return coefficients.estimator(self.analysis, self.default, self.asked)


class KeptAdvice(NamedTuple):
    """What is left of it without the data."""

    asked: Asked
    facts: AdviceFacts
    on_data: tuple[Note, ...]


@dataclass(frozen=True)
class FitRecord:
    reml: bool
    ddf: str | None  # the method that was named for the coefficients
    information: str
    n_rows: int
    n_dropped: int
    n_subjects: int
    rank: int
    visits: tuple[int, int]  # the fewest and the most of one subject
    formula: str | None
    groups_names: tuple[Hashable, ...]
    time_names: tuple[Hashable, ...]
    times: tuple[Hashable, ...]
    ordered: bool
    by_names: tuple[Hashable, ...]
    by_labels: tuple[Hashable, ...]
    response: Response
    advice: Advice | KeptAdvice
    estimate: Callable[[], Estimated]

    @property
    def facts(self) -> AdviceFacts:
        return self.advice.facts

    @property
    def on_data(self) -> tuple[Note, ...]:
        """The notes of every test."""
        return self.advice.on_data

    @cached_property
    def estimated(self) -> Estimated:
        """This may start the search for the covariance, which the default tests do not need."""
        return self.estimate()

    @property
    def groups_name(self) -> str:
        return ", ".join(map(str, self.groups_names))

    @property
    def time_name(self) -> str:
        return ", ".join(map(str, self.time_names))

    @property
    def by_name(self) -> str | None:
        return ", ".join(map(str, self.by_names)) or None

    @property
    def covariance(self) -> str:
        """The fitted covariance, in words."""
        each = f", for each {self.by_name}" if self.by_name else ""
        return f"{self.estimated.cov_name} ({self.estimated.cov_title}){each}"

    def by_group(self, inner: pd.Index) -> pd.Index:
        """An index that repeats ``inner`` for each group of ``cov_by``."""
        if self.by_name is None:
            return inner
        outer_index = pd.Index(list(self.by_labels), tupleize_cols=False)
        return pd.MultiIndex.from_product([outer_index, inner], names=[self.by_name, inner.name])

    @property
    def time_index(self) -> pd.Index:
        return pd.Index(list(self.times), name=self.time_name, tupleize_cols=False)


def estimated(inputs: StudyData, analysis: Analysis, passed_over: dict[str, str]) -> Estimated:
    fit, by = analysis.estimate, analysis.by
    with np.errstate(all="ignore"):
        history = {**fit.history(by.labels if by else ()), "passed_over": dict(passed_over)}
        names, values = fit.parameters(analysis.study)
        search = on_fit.Search(
            inputs, analysis, history["boundary"], history["maxima"], passed_over
        )
        return Estimated(
            kind=fit.kind,
            layered=fit.description.is_composite,
            cov_name=fit.name,
            cov_title=fit.title,
            cov_within=fit.description.within.name,
            param_names=tuple(names),
            param_values=values,
            criteria={name: float(value[0]) for name, value in fit.criteria().items()},
            history=history,
            smoothing=fit.smoothing(),
            in_summary=tuple(on_fit.IN_SUMMARY.notes(search)),
            on_fit=tuple(on_fit.ON_ESTIMATE.notes(search)),
        )


def describe(advice: Advice, reml: bool, estimate: Callable[[], Estimated]) -> FitRecord:
    """``estimate`` waits, if the search for the covariance has not begun."""
    inputs, analysis, ddf = advice.inputs, advice.analysis, advice.asked.ddf
    study, by = analysis.study, analysis.by
    return FitRecord(
        reml=reml,
        ddf=ddf.name if ddf else None,
        information=analysis.information,
        n_rows=study.n_rows,
        n_dropped=inputs.n_dropped,
        n_subjects=study.n_subjects,
        rank=study.rank,
        visits=(int(study.visits.min()), int(study.visits.max())),
        formula=study.formula.text if study.formula else None,
        groups_names=inputs.groups_names,
        time_names=inputs.time_names,
        times=study.times.labels,
        ordered=study.times.ordered,
        by_names=() if by is None else by.columns,
        by_labels=() if by is None else by.labels,
        response=study.response,
        advice=advice,
        estimate=estimate if analysis.fit is None else estimate().itself,
    )
