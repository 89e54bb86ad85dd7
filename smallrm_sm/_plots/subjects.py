"""Each subject's own value of what a marginal mean estimates."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._data.frames.levels import codes_of
from .._design.scale import Scale
from .._design.study import formula_of
from .._inputs.inputs import StudyData
from .._means.means import Means
from .._util.messages import warn
from ..exceptions import DataWarning, HypothesisError

_KEYS = ["mean", "subject"]


def _rows(inputs: StudyData, means: Means) -> pd.DataFrame:
    """The rows that lie in a cell of the means, with that cell's place."""
    frame = formula_of(inputs.study, "A marginal mean").frame
    place, inside = np.zeros(len(frame), int), np.ones(len(frame), bool)
    for name, levels in {**means.by, **means.factors}.items():
        codes = codes_of(frame[name], levels)
        place, inside = place * len(levels) + codes, inside & (codes >= 0)
    for name, levels in means.kept.items():
        inside &= codes_of(frame[name], levels) >= 0
    return pd.DataFrame({"mean": place, "subject": inputs.study.subject})[inside]


def _areas(rows: pd.DataFrame, weights: list[float]) -> pd.Series:
    """NaN for a subject that missed a time."""
    heights = rows[rows["over"] >= 0].groupby([*_KEYS, "over"])["y"].mean().unstack()
    return heights.reindex(columns=range(len(weights))) @ np.array(weights)


def _slopes(rows: pd.DataFrame) -> pd.Series:
    """NaN for a subject with one value of the variable."""
    centred = rows["over"] - rows.groupby(_KEYS)["over"].transform("mean")
    sums = rows.assign(product=centred * rows["y"], square=centred**2).groupby(_KEYS).sum()
    return (sums["product"] / sums["square"]).where(rows.groupby(_KEYS)["over"].nunique() > 1)


def values(inputs: StudyData, means: Means, scale: Scale) -> pd.Series:
    """On the scale of the means, and indexed by the place of the mean."""
    frame, estimand = formula_of(inputs.study, "A marginal mean").frame, means.estimand
    rows = _rows(inputs, means)
    rows["y"] = inputs.endog[rows.index]
    if means.area_weights is not None:
        rows["over"] = codes_of(frame[estimand.over], list(means.area_weights))[rows.index]
        found = _areas(rows, list(means.area_weights.values()))
    elif estimand.quantity == "slope":
        found = _slopes(rows.assign(over=frame[estimand.over].to_numpy(float)[rows.index]))
    else:
        found = rows.groupby(_KEYS)["y"].mean()
    if found.isna().all():
        raise HypothesisError("No subject has a value of its own here, so there are no points.")
    if found.isna().any():
        what = "area" if estimand.is_area else estimand.quantity
        warn(
            f"{found.isna().sum()} subject(s) have too few values for an own {what}. They "
            "count in the means, but are not drawn.",
            DataWarning,
        )
    found = found.dropna()
    return pd.Series(scale.back(found.to_numpy()), found.index.get_level_values("mean"))
