"""Scheffé's simultaneous intervals under the modified Box test (part II, section 6.2)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._design.hypothesis import Hypothesis, estimable_part
from .._fitted.fit import Fit
from .._fitted.hypothesis_tests import Tester
from .._inference.box import MODIFIED
from .._inference.outcome import f_tail
from .._output.annotated import annotate
from ..exceptions import HypothesisError
from . import contrasts, origin
from .means import Means
from .multiplicity import SCHEFFE, Adjustment


def intervals(fit: Fit, means: Means, kind: Any, control: Any, alpha: float) -> pd.DataFrame:
    study, ols, tester = fit.analysis.study, fit.analysis.ols, Tester(fit, MODIFIED)
    coordinates, width = study.coordinates, means.rows.shape[-1]
    listed = contrasts.make(means, kind, control)
    index, rows = listed.index, listed.of(means.rows)
    # The family is every contrast of these means, whichever of them are listed.
    family = (means.rows[:, :-1] - means.rows[:, -1:]).reshape(-1, width)
    family = estimable_part(family[np.isfinite(family).all(1)], coordinates)
    label = "the contrasts of " + ":".join(means.factors)
    if not family.any():
        raise HypothesisError(f"None of {label} is estimable, because of empty cells.")
    box = tester.run(Hypothesis(family, np.zeros(len(family)), label))
    c, scale, df = box.df_num[0], box.scale[0], box.df_denom[0]
    basis_rows = np.where(
        coordinates.estimable(rows)[:, None], rows @ coordinates.to_params, np.nan
    )
    estimate = basis_rows @ ols.coef[0]
    std_err = np.sqrt(ols.rss[0] / study.df_resid * (basis_rows**2).sum(1))  # (23)
    # Equations (24) and (25) print c / lambda; the worked example rightly multiplies.
    half = std_err * np.sqrt(c * scale * stats.f.isf(alpha, c, df))
    with np.errstate(invalid="ignore"):
        pvalue = f_tail((estimate / std_err) ** 2 / (c * scale), c, df)
    table = {"estimate": estimate, "std_err": std_err, "lower": estimate - half}
    out = pd.DataFrame({**table, "upper": estimate + half, "pvalue": pvalue}, index=index)
    method = f"Simultaneous {100 * (1 - alpha):g}% Scheffé intervals, from the modified Box test"
    notes = [*means.notes, *listed.notes, *tester.notes({label: box.findings})]
    adjustment = Adjustment([SCHEFFE], [], spanned=":".join(means.factors))
    about = {"response": means.estimand.name(), "alpha": alpha, "test": tester.test.name}
    out = annotate(
        out, method, tester.covariance(), notes, adjustment=adjustment.in_words(True), **about
    )
    return origin.recorded(out, fit, means.estimand, listed, box.method, adjustment)
