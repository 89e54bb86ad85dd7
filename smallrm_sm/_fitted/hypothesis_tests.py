"""From the outcome of a test to what the user receives."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from .._data.hypothesis import Contrast, Hypothesis, resolve
from .._data.study import Coordinates
from .._inference.outcome import Outcome
from .._messages import warn
from .._report.hypothesis_test import HypothesisTest
from ..exceptions import DataWarning, HypothesisError, SmallSampleWarning

Test = Callable[[Contrast], Outcome]
COLUMNS = ["F", "df_num", "df_denom", "pvalue"]


def _run(
    test: Test, hypothesis: Hypothesis, coordinates: Coordinates
) -> tuple[HypothesisTest, tuple[str, ...]]:
    contrast = resolve(hypothesis, coordinates)
    with np.errstate(all="ignore"):
        outcome = test(contrast)
    if np.isnan(outcome.pvalue[0]):
        raise HypothesisError(f"{hypothesis.label} cannot be tested. {outcome.failure}")
    numbers = (outcome.statistic, outcome.df_num, outcome.df_denom, outcome.pvalue, outcome.scale)
    statistic, df_num, df_denom, pvalue, scale = (float(a[0]) for a in numbers)
    notes = [*contrast.notes, *outcome.cautions, *outcome.notes]
    result = HypothesisTest(
        statistic, df_num, df_denom, pvalue, scale, outcome.method, hypothesis.label, notes
    )
    return result, outcome.cautions


def one(test: Test, hypothesis: Hypothesis, coordinates: Coordinates) -> HypothesisTest:
    result, cautions = _run(test, hypothesis, coordinates)
    for caution in cautions:
        warn(caution, SmallSampleWarning)
    return result


def table(
    test: Test, hypotheses: list[Hypothesis], coordinates: Coordinates, quiet: bool = False
) -> pd.DataFrame:
    """A row for each hypothesis. One that cannot be tested is NaN, with a warning.

    Unless ``quiet``, it is an error if none can be tested.
    """
    rows, notes, errors, method = [], [], [], ""
    cautions: list[str] = []
    for hypothesis in hypotheses:
        try:
            result, own = _run(test, hypothesis, coordinates)
        except HypothesisError as error:
            rows.append([np.nan] * len(COLUMNS))
            errors.append((hypothesis.label, error))
        else:
            rows.append([result.statistic, result.df_num, result.df_denom, result.pvalue])
            notes += result.notes
            cautions += own
            method = result.method
    refusals = [str(e) if label in str(e) else f"{label}: {e}" for label, e in errors]
    if not quiet:
        if errors and len(errors) == len(hypotheses):
            raise errors[-1][1]
        for caution in dict.fromkeys(cautions):
            warn(caution, SmallSampleWarning)
        for refusal in refusals:
            warn(refusal, DataWarning)
    index = pd.Index([hypothesis.label for hypothesis in hypotheses], dtype=object)
    out = pd.DataFrame(rows, index=index, columns=COLUMNS, dtype=float)
    out.attrs.update(method=method, notes=list(dict.fromkeys(refusals + notes)))
    return out
