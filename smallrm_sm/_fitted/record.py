"""The facts about one fit, as plain values, and the notes that go with them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._data.inputs import Inputs
from .._data.times import unevenly_spaced
from .._inference import wald
from .._inference.analysis import Analysis
from .._inference.strata import COUNTED
from .._linalg import Array
from .._messages import listing, warn
from ..exceptions import DataWarning, SmallSampleWarning


@dataclass(frozen=True)
class Record:
    cov_name: str
    cov_title: str
    reml: bool
    ddf: str
    information: str
    n_rows: int
    n_dropped: int
    n_subjects: int
    rank: int
    visits: tuple[int, int]  # the fewest and the most of one subject
    formula: str | None
    groups_name: str
    time_name: str
    times: tuple[Any, ...]
    ordered: bool
    by_name: str | None
    by_labels: tuple[Any, ...]
    param_names: tuple[str, ...]
    param_values: Array  # (groups, k); NaN where not identified
    criteria: dict[str, float]  # those of llf, aic, aicc and bic that exist
    history: dict[str, Any]
    smoothing: dict[str, Any] | None
    notes: tuple[str, ...]

    def by_group(self, inner: pd.Index) -> pd.Index:
        """An index that repeats ``inner`` for each group of ``cov_by``."""
        if self.by_name is None:
            return inner
        outer_index = pd.Index(list(self.by_labels), tupleize_cols=False)
        return pd.MultiIndex.from_product([outer_index, inner], names=[self.by_name, inner.name])

    @property
    def time_index(self) -> pd.Index:
        return pd.Index(list(self.times), name=self.time_name, tupleize_cols=False)


def _likelihood_notes(history: dict[str, Any], analysis: Analysis) -> list[str]:
    notes, study, fit = [], analysis.study, analysis.estimate
    concerns = fit.concerns()
    if boundary := history["boundary"]:
        notes.append(
            f"The estimate is on the boundary of its range for: {'; '.join(boundary)}. As "
            "in SAS, the df treat such a parameter as known."
        )
    if history["maxima"] > 1:
        notes.append(
            f"The likelihood has at least {history['maxima']} maxima, and this is the highest "
            "found. Other software may stop at another."
        )
    if "local" in concerns:
        notes.append(
            "This is a local maximum. So few subjects attended every time that the likelihood "
            'rises higher towards a singular matrix. Check the result with cov="sample".'
        )
        warn(notes[-1], SmallSampleWarning)
    if "ill_conditioned" in concerns:
        notes.append(
            "The fitted covariance is nearly singular, or its variances differ enormously. "
            "Wald tests and their df may have only a few correct digits."
        )
        warn(notes[-1], DataWarning)
    if "lagged" in concerns and unevenly_spaced(study.times):
        notes.append(
            f'The times are unevenly spaced, and cov="{fit.name}" counts lags by position. '
            'cov="exp" uses the distances in time.'
        )
    if "indefinite" in concerns:
        notes.append(
            "Each subject's covariance is valid, but the matrix over all the times, "
            "which no subject attended, is past the boundary: it is not positive definite."
        )
    return notes


def _design_notes(inputs: Inputs) -> list[str]:
    study, notes = inputs.study, []
    aliased = study.coordinates.aliased
    if aliased.any():
        names = np.array(study.terms.names)
        absorbing = ~study.coordinates.estimable(np.eye(len(names))) & ~aliased
        notes.append(
            f"Aliased, and not estimable (an empty cell, or collinear columns): "
            f"{listing(names[aliased])}."
        )
        if absorbing.any():
            notes[-1] += (
                f" These coefficients absorb them, and have no meaning on their own: "
                f"{listing(names[absorbing])}."
            )
    uses = [f for f in study.terms.factors.values() if inputs.time_name in f.variables]
    if study.formula and uses and all(f.levels is None for f in uses):
        notes.append(
            f"{inputs.time_name} enters the mean as a number, so its coefficient is a slope. "
            f"C({inputs.time_name}) gives a mean for each visit."
        )
    return notes


def _notes(inputs: Inputs, analysis: Analysis, passed_over: dict[str, str], ddf: str) -> list[str]:
    fit = analysis.estimate
    notes = [f'"{name}" was passed over. {why}' for name, why in passed_over.items()]
    notes += _likelihood_notes(fit.history(analysis.by.labels if analysis.by else ()), analysis)
    if fit.kind == "smoothed":
        notes.append(wald.AD_HOC)
    elif fit.kind == "sample":
        notes.append(f"{wald.OLS_NOTE}, with {wald.TITLES[ddf]} df. There is no likelihood.")
    if fit.unknown is not None:
        notes.append(
            "Fixed subject effects leave the covariance determined only for contrasts "
            "within subjects; sigma shows one solution."
            if analysis.study.absorbs_subjects
            else "Part of the covariance is not estimable from these data, as for two times "
            "never seen in one subject. It is shown as NaN and left out of the df."
        )
    return notes + _design_notes(inputs)


def describe(
    inputs: Inputs, analysis: Analysis, reml: bool, ddf: str, passed_over: dict[str, str]
) -> Record:
    study, fit, by = inputs.study, analysis.estimate, analysis.by
    if fit.kind == "sample" and ddf not in COUNTED:
        ddf = "moment"
    names, values = fit.parameters(study)
    return Record(
        cov_name=fit.name,
        cov_title=fit.title,
        reml=reml,
        ddf=ddf,
        information=analysis.information,
        n_rows=study.n_rows,
        n_dropped=inputs.n_dropped,
        n_subjects=study.n_subjects,
        rank=study.rank,
        visits=(int(study.visits.min()), int(study.visits.max())),
        formula=study.formula.text if study.formula else None,
        groups_name=inputs.groups_name,
        time_name=inputs.time_name,
        times=study.times.labels,
        ordered=study.times.ordered,
        by_name=None if by is None else by.name,
        by_labels=() if by is None else by.labels,
        param_names=tuple(names),
        param_values=values,
        criteria={name: float(value[0]) for name, value in fit.criteria().items()},
        history={**fit.history(by.labels if by else ()), "passed_over": dict(passed_over)},
        smoothing=fit.smoothing(),
        notes=tuple(_notes(inputs, analysis, passed_over, ddf)),
    )
