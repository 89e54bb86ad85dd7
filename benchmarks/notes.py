"""How many notes ordinary analyses of well-behaved data print, and how often a false alarm.

python benchmarks/notes.py  # in about three minutes

A false alarm is any warning, or any note but one that says what was done.
"""

import warnings

import joblib
import numpy as np
import pandas as pd
from render import percent, publish, rst
from studies import seed_of
from written import Truth, rows_of

from smallrm_sm import RepeatedMeasuresModel
from smallrm_sm._notes import Method

N_DATA_SETS = 200
TIMED = {"groups": "id", "time": "t"}


def with_gaps(data):
    """One value is missing from the middle of each third subject."""
    return data[(data["id"] % 3 > 0) | (data["t"] != 1 + data["id"] % 2)]


def crossover(data):
    return data.assign(drug=np.array(list("abc"))[(data["id"] + data["t"]) % 3])


#: name: the rows, the formula, its arguments, and the factor to compare within another.
ANALYSES = {
    "time course, 6+6 x 5": (rows_of((6, 6), 5), "y ~ arm * C(t)", TIMED, "arm", "t"),
    "four arms of 5 x 4": (rows_of([5] * 4, 4), "y ~ arm * C(t)", TIMED, "arm", "t"),
    "8+5 x 5, with gaps": (with_gaps(rows_of((8, 5), 5)), "y ~ arm * C(t)", TIMED, "arm", "t"),
    "one group, 4 x 7": (rows_of((4,), 7), "y ~ C(t)", TIMED, "t", None),
    "before and after, 8": (rows_of((8,), 2), "y ~ C(t)", TIMED, "t", None),
    "one value each, 5+5+5": (rows_of([5] * 3, 1), "y ~ arm", {"groups": "id"}, "arm", None),
    "crossover, 9 x 3": (crossover(rows_of((9,), 3)), "y ~ C(t) + drug", TIMED, "drug", None),
    "20 cells from 4+4": (rows_of((4, 4), 1, 20), "y ~ arm + (1 | id)", {}, "arm", None),
    "lines, 6+6 x 6": (rows_of((6, 6), 6), "y ~ arm * t + (t | id)", TIMED, "arm", None),
    "trial, 40+40 x 4": (with_gaps(rows_of((40, 40), 4)), "y ~ arm * C(t)", TIMED, "arm", "t"),
}


def measured(name):
    data, formula, arguments, factor, by = ANALYSES[name]
    truth = Truth(data.reset_index(drop=True), intercept=1, serial=0.5, rho=0.6)
    counts, alarms = [], []
    for y in truth.draw(None, N_DATA_SETS, np.random.default_rng(seed_of("notes", name))):
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            res = RepeatedMeasuresModel.from_formula(formula, data.assign(y=y), **arguments).fit()
            means = res.emmeans(factor, by=by)
            notes = [t.attrs["notes"] for t in (res.anova(), means.table, means.contrast())]
        counts.append(max(map(len, notes)))
        alarms.append(bool(warned) or any(not n.is_a(Method) for own in notes for n in own))
    return {
        "analysis": name,
        "usual notes in a table": int(np.median(counts)),
        "data sets with more than one": percent(np.mean(np.array(counts) > 1)),
        "with a false alarm": percent(np.mean(alarms)),
    }


if __name__ == "__main__":
    table = pd.DataFrame(joblib.Parallel(-1)(map(joblib.delayed(measured), ANALYSES)))
    print(text := rst(f"Notes on anova(), means and contrasts, in {N_DATA_SETS} data sets", table))
    publish("notes", "notes.py", text)
