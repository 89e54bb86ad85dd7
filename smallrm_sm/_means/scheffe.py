"""Scheffé's simultaneous intervals for contrasts of means."""

from __future__ import annotations

import pandas as pd

from .._fitted import basis
from .._fitted.fit import Fit
from .._output.adjustment import SCHEFFE, Adjustment
from .._output.annotated import annotate
from . import contrasts, origin
from .contrasts import Kind
from .means import Means


def intervals(fit: Fit, means: Means, kind: Kind, control: object, alpha: float) -> pd.DataFrame:
    listed, factors = contrasts.make(means, kind, control), ":".join(means.factors)
    # The family is every contrast of these means, whichever of them are listed.
    family = (means.rows[:, :-1] - means.rows[:, -1:]).reshape(-1, means.rows.shape[-1])
    found, critical, pvalue, used, on_test = basis.scheffe(
        fit, listed.of(means.rows), family, f"the contrasts of {factors}", alpha
    )
    lower, upper = found.limits(critical)
    columns = {"estimate": found.estimate, "std_err": found.std_err, "lower": lower, "upper": upper}
    table = pd.DataFrame(columns | {"pvalue": pvalue}, listed.index)
    method = f"Simultaneous {100 * (1 - alpha):g}% Scheffé intervals, from the modified Box test"
    notes = [*means.notes, *listed.notes, *on_test]
    adjustment = Adjustment([SCHEFFE], [], spanned=factors)
    made = origin.of(table, fit, means.estimand, listed, used, alpha, adjustment, notes)
    return annotate(
        table, method, used.covariance, notes, adjustment.in_words(True), origins=[made]
    )
