"""The facts about one fit, as plain values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._advice import on_fit
from .._advice.facts import AdviceFacts, gather
from .._advice.on_fit import Notes
from .._design.build.inputs import StudyData
from .._inference import registry
from .._inference.analysis import Analysis
from .._inference.wald import MOMENT, WaldTest
from .._util.linalg import Array


@dataclass(frozen=True)
class FitRecord:
    cov_name: str
    cov_title: str
    cov_within: str
    reml: bool
    ddf: str
    information: str
    n_rows: int
    n_dropped: int
    n_subjects: int
    rank: int
    visits: tuple[int, int]  # the fewest and the most of one subject
    formula: str | None
    groups_names: tuple[Any, ...]
    time_names: tuple[Any, ...]
    times: tuple[Any, ...]
    ordered: bool
    by_names: tuple[Any, ...]
    by_labels: tuple[Any, ...]
    param_names: tuple[str, ...]
    param_values: Array  # (groups, k); NaN where not identified
    criteria: dict[str, float]  # those of llf, aic, aicc and bic that exist
    history: dict[str, Any]
    smoothing: dict[str, Any] | None
    facts: AdviceFacts
    notes: Notes

    @property
    def wald(self) -> WaldTest:
        """The fit's own Wald test."""
        return registry.ddf(self.ddf, of_sample=True)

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
        return f"{self.cov_name} ({self.cov_title}){each}"

    def by_group(self, inner: pd.Index) -> pd.Index:
        """An index that repeats ``inner`` for each group of ``cov_by``."""
        if self.by_name is None:
            return inner
        outer_index = pd.Index(list(self.by_labels), tupleize_cols=False)
        return pd.MultiIndex.from_product([outer_index, inner], names=[self.by_name, inner.name])

    @property
    def time_index(self) -> pd.Index:
        return pd.Index(list(self.times), name=self.time_name, tupleize_cols=False)


def describe(
    inputs: StudyData,
    analysis: Analysis,
    reml: bool,
    ddf: WaldTest,
    passed_over: dict[str, str],
    named: bool,
    culled: bool,
) -> FitRecord:
    study, fit, by = analysis.study, analysis.estimate, analysis.by
    facts = gather(inputs, analysis, ddf, named, culled)
    history = {**fit.history(by.labels if by else ()), "passed_over": dict(passed_over)}
    if fit.kind == "sample" and not ddf.counted:
        ddf = MOMENT
    names, values = fit.parameters(study)
    return FitRecord(
        cov_name=fit.name,
        cov_title=fit.title,
        cov_within=fit.description.within.name,
        reml=reml,
        ddf=ddf.name,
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
        param_names=tuple(names),
        param_values=values,
        criteria={name: float(value[0]) for name, value in fit.criteria().items()},
        history=history,
        smoothing=fit.smoothing(),
        facts=facts,
        notes=on_fit.write(inputs, analysis, facts, history),
    )
