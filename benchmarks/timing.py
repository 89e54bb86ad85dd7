"""Timing as ratios within one run, and the data that the speed benchmarks share."""

import os
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from smallrm_sm import RepeatedMeasuresModel, datasets

#: Where fev.csv and bcva.csv are: example data of the R package mmrm, which we do not ship.
DATA = Path(os.environ.get("SMALLRM_DATA", Path(__file__).parents[2] / "shared" / "data"))


def cases():
    """name: (formula, data, subject, time), for the data that are at hand."""
    hearts = datasets.load_cardiac_enzyme().query("b == 1")
    found = {"cardiac": ("atp ~ C(a) * C(time)", hearts, "dog", "time")}
    formulas = {
        "fev": "FEV1 ~ RACE + SEX + ARMCD * AVISIT",
        "bcva": "BCVA_CHG ~ RACE + BCVA_BL + ARMCD * AVISIT",
    }
    for name, formula in formulas.items():
        if (DATA / f"{name}.csv").exists():
            found[name] = (formula, pd.read_csv(DATA / f"{name}.csv"), "USUBJID", "VISITN")
        else:
            print(f"{name}.csv is skipped: set SMALLRM_DATA to its folder.")
    return found


def fit(case, cov="un"):
    """From the formula to Kenward-Roger p-values."""
    formula, data, subject, when = case
    res = RepeatedMeasuresModel.from_formula(formula, data, groups=subject, time=when).fit(
        cov, ddf="kr"
    )
    assert np.isfinite(res.pvalues).all()
    return res


def medians(*functions, repeats=21):
    """Median seconds of each. They take turns, so that they share the machine's moods."""
    seconds = np.empty((repeats + 1, len(functions)))
    for row in seconds:
        for j, function in enumerate(functions):
            start = time.perf_counter()
            function()
            row[j] = time.perf_counter() - start
    return np.median(seconds[1:], axis=0)


def peak_memory(function):
    """The most bytes that Python held at once during a call."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def verdict(value, most):
    return f"{value:.2f} (target {most:g}: {'met' if value <= most else 'MISSED'})"
