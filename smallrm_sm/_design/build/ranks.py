"""``rank(y)`` as the response, and the models that ranks allow."""

from __future__ import annotations

import ast

import numpy as np
import pandas as pd
import patsy
from scipy import stats

from ..._data.formula.syntax import Expression, expression, tree_of
from ..._util.linalg import Array
from ..._util.messages import listing
from ...exceptions import DataError
from ..study import Study

#: Values that agree so closely are tied, as are 20.3 - 20.1 and 0.2.
_TIED = 1e-11


def argument(response: Expression, env: patsy.EvalEnvironment) -> Expression | None:
    """What is ranked. None for any other response, or if the caller has a ``rank`` function."""
    match tree_of(response.code):
        case ast.Call(func=ast.Name(id="rank"), args=[inner], keywords=[]):
            if not callable(env.namespace.get("rank")):
                return expression(ast.unparse(inner))
    return None


def name_of_values(response: str) -> str:
    """The "y" of "rank(y)"."""
    return response.partition("(")[2][:-1]


def relative(values: Array) -> Array:
    """(mid-rank - 1/2) / N along the last axis. Their means are Brunner's relative effects."""
    order = np.argsort(values, axis=-1)
    ascending = np.take_along_axis(values, order, -1)
    rises = np.diff(ascending, prepend=-np.inf) > _TIED * np.abs(ascending)
    steps = np.empty(values.shape)
    np.put_along_axis(steps, order, rises.cumsum(-1), -1)
    return (stats.rankdata(steps, axis=-1) - 0.5) / values.shape[-1]


def check_order(column: pd.Series) -> None:
    """Numbers are ranked, so a categorical must not declare some other order."""
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        levels = column.dtype.categories
        if not (pd.api.types.is_numeric_dtype(levels) and levels.is_monotonic_increasing):
            raise DataError(
                f"{column.name!r} is a categorical in the order {listing(levels)}, and rank() "
                "takes numbers that rise. Number its levels first, with "
                "column.cat.codes.where(column.notna())."
            )


def check_model(study: Study) -> None:
    """Ranks keep the hypothesis of equal distributions, but not a straight line or a weight."""
    if slopes := [code for code, factor in study.terms.factors.items() if factor.levels is None]:
        raise DataError(
            f"Ranks take factors only, and {listing(slopes)} enters as a number. A straight line "
            "in the values is none in their ranks, so its test could give false positives. Write "
            "C() around a time or a group code, and leave out a covariate."
        )
    if study.weights is not None:
        raise DataError("Ranks take no weights: a weight says nothing of a rank's variance.")
    if study.crossed:
        raise DataError("Ranks need independent subjects, and crossed random terms leave none.")
