"""Standard errors and intervals of the covariance parameters."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from .._estimation.reml import LikelihoodFit
from .._notes import Caution, Method
from .._output.annotated import annotate
from .fit import Fit


def table(fit: Fit, alpha: float) -> pd.DataFrame:
    record, analysis = fit.record, fit.analysis
    estimate, z = record.estimated.param_values, -special.ndtri(alpha / 2)
    analysis.require("cov_struct_table()")
    assert isinstance(analysis.estimate, LikelihoodFit)
    parametrisation = analysis.estimate.parametrisation
    std_err = analysis.estimate.standard_errors(analysis.information)
    std_err = np.where(std_err > 1e-9 * np.abs(estimate), std_err, np.nan)
    limits = []
    with np.errstate(all="ignore"):
        df = 2 * (estimate / std_err) ** 2
        for sign, tail in ((-1, alpha / 2), (1, 1 - alpha / 2)):
            fisher = np.tanh(np.arctanh(estimate) + sign * z * std_err / (1 - estimate**2))
            # With hardly any df, Satterthwaite's interval would miss its own estimate.
            unbounded = np.inf if sign > 0 else 0.0
            kinds = [
                np.where(df < 0.1, unbounded, df * estimate / special.chdtri(df, tail)),
                fisher,
            ]
            wald = estimate + sign * z * std_err
            limits.append(
                np.select([parametrisation.positive, parametrisation.correlation], kinds, wald)
            )
    columns = {"estimate": estimate, "std_err": std_err, "lower": limits[0], "upper": limits[1]}
    index = record.by_group(pd.Index(record.estimated.param_names, name="parameter"))
    notes = [Method.PARAMETER_INTERVALS()]
    if np.isnan(std_err).any():
        notes.append(Caution.NO_PARAMETER_ERROR())
    return annotate(
        pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index),
        f"Covariance parameters, with {100 * (1 - alpha):g}% intervals",
        record.covariance,
        [*notes, *record.estimated.on_fit],
    )
