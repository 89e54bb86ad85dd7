"""The tie between a table of contrasts and the fit that made it."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._fitted.fit import Fit
from .._notes import note_of
from .._output.adjustment import Adjustment
from .._output.annotated import about_of
from .._output.estimand import Estimand
from .._output.origin import (
    EFFECT_SIZE,
    FIGURES,
    Comparison,
    Comparisons,
    Used,
    combinations,
    rows_in,
)
from .._util import words
from ..exceptions import HypothesisError
from .contrasts import Contrasts


def _signature(fit: Fit) -> str:
    """The same for a fit and for its saved copy."""
    record = fit.record
    facts = (
        fit.source.endog_name,
        record.n_rows,
        record.facts.covariance,
        record.by_name,
        record.reml,
    )
    named = record.estimated.param_values if record.facts.named else ()
    numbers = np.nan_to_num(np.r_[fit.params, np.ravel(named)])
    return hashlib.sha256(repr(facts).encode() + numbers.tobytes()).hexdigest()[:16]


def of(
    table: pd.DataFrame,
    fit: Fit,
    estimand: Estimand,
    found: Contrasts,
    test: Used,
    alpha: float,
    adjustment: Adjustment | None,
    notes: Iterable[str],
    margins: list[float] | None = None,
) -> Comparisons:
    own = found.weights[: found.size, : len(combinations(estimand.factors))]
    names = FIGURES + [name for name in EFFECT_SIZE if name in table]
    return Comparisons(
        _signature(fit),
        estimand,
        found.kind,
        [words.level(label) for label in found.index.get_level_values(-1)[: found.size]],
        None if found.pairs is None else found.pairs.tolist(),
        own.toarray().tolist() if found.kind == "custom" else None,
        test,
        alpha,
        adjustment,
        margins,
        list(dict.fromkeys(map(note_of, notes))),
        table.reindex(columns=names).to_numpy().tolist(),
        found.null,
    )


def comparisons(fit: Fit, table: pd.DataFrame) -> list[Comparison]:
    """The rows that the table still has, in its order, with their exact figures."""
    about = about_of(table)
    if not about.origins:
        raise HypothesisError(
            "contrasts must come from contrast(), equivalence() or scheffe_ci() of this fit. To "
            "report several tables, give a list of them. To report means, compare them with a "
            "value, as in means.contrast(null=1). A table from a file must be made again."
        )
    if {one.fit for one in about.origins} != {_signature(fit)}:
        raise HypothesisError(
            "These contrasts were made from another fit. Make them from this one."
        )
    return rows_in(table, about.origins, about.selected)
