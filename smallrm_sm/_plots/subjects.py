"""Each subject's own value of what a marginal mean estimates."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._data.frames.levels import codes_of
from .._design.scale import Scale
from .._design.study import formula_of
from .._inputs.inputs import StudyData
from .._means.means import Means
from .._util.linalg import Array
from .._util.messages import warn
from ..exceptions import DataWarning, HypothesisError

_KEYS = ["mean", "subject"]


def sides(inputs: StudyData) -> Array:
    """-1 for a value below its limit as it was measured, 1 for one above, and otherwise 0."""
    labels = inputs.study.response.columns(inputs.endog).get("censored", np.array(""))
    return np.zeros(len(inputs.endog)) + (labels == "above") - (labels == "below")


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


def values(inputs: StudyData, means: Means, scale: Scale) -> pd.DataFrame:
    """The ``value`` on the scale of the means, and whether it ``is_bound``, by the mean's place."""
    frame, estimand = formula_of(inputs.study, "A marginal mean").frame, means.estimand
    rows, own = _rows(inputs, means), inputs.study.response.scale
    with np.errstate(divide="ignore"):
        y = own.forward(inputs.values) if own.link else inputs.endog
    is_bound = (sides(inputs) != 0) | np.isinf(y)
    rows = rows.assign(y=np.where(is_bound, 0, y)[rows.index], is_bound=is_bound[rows.index])
    has_bound = rows.groupby(_KEYS)["is_bound"].any()
    if means.area_weights is not None:
        rows["over"] = codes_of(frame[estimand.over], list(means.area_weights))[rows.index]
        found = _areas(rows, list(means.area_weights.values())).mask(has_bound)
    elif estimand.quantity == "slope":
        over = frame[estimand.over].to_numpy(float)[rows.index]
        found = _slopes(rows.assign(over=over)).mask(has_bound)
    elif own.link:  # the model is of the mean as measured, so the link comes after the average
        found = rows.assign(y=inputs.values[rows.index]).groupby(_KEYS)["y"].mean()
        with np.errstate(divide="ignore"):
            found[:] = own.forward(found.to_numpy()) if scale.is_identity else found
        return _points(found, np.isinf(found))
    else:
        found = rows.assign(y=y[rows.index]).groupby(_KEYS)["y"].mean()
    if found.isna().all():
        raise HypothesisError("No subject has a value of its own here, so there are no points.")
    if found.isna().any():
        what = "area" if estimand.is_area else estimand.quantity
        why = "too few values" + ", or one that is only bounded," * bool(has_bound.any())
        warn(
            f"{found.isna().sum()} subject(s) have {why} for an own {what}. They "
            "count in the means, but are not drawn.",
            DataWarning,
        )
    found = found.dropna()
    return _points(pd.Series(scale.back(found.to_numpy()), found.index), has_bound[found.index])


def _points(found: pd.Series, is_bound: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"value": found, "is_bound": is_bound}).droplevel("subject")
