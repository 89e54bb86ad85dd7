"""Data and models that the tests share."""

import io
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from smallrm_sm import CovStructure, RepeatedMeasuresModel, RepeatedMeasuresResults, datasets

REFERENCE = Path(__file__).parent / "reference"
OUTSIDE = Path(os.environ.get("SMALLRM_DATA", Path(__file__).parents[2] / "shared" / "data"))
STRUCTURES = [
    *("un", "id", "diag", "cs", "csh", "ar1", "arh1", "toep", "toeph", "arma11", "hf"),
    *("ante1", "ante2", "rc", "rc2", "exp", "gau", "diggle", "diggle_gau", "spline"),
]
few_subjects = pytest.mark.filterwarnings("ignore::smallrm_sm.SmallSampleWarning")


def reference(name):
    return json.loads((REFERENCE / f"{name}.json").read_text(encoding="utf-8"))


def outside(name):
    """Example data of R packages, which this project does not ship."""
    path = OUTSIDE / f"{name}.csv"
    if not path.exists():
        pytest.skip(f"{name}.csv, from an R package, is absent; set SMALLRM_DATA")
    return pd.read_csv(path)


def outside_case(name):
    """Public data of R packages and the figures that R gave, neither of which is shipped."""
    path = OUTSIDE.parent / "reference" / "outside.json"
    if not path.exists():
        pytest.skip("outside.json is absent; set SMALLRM_DATA")
    (case,) = (c for c in json.loads(path.read_text("utf-8"))["cases"] if c["id"] == name)
    return pd.read_csv(OUTSIDE / "outside" / case["data"]), case["figures"]


def through_a_file(res, trust=False, **options):
    file = io.BytesIO()
    res.save(file, **options)
    return RepeatedMeasuresResults.load(io.BytesIO(file.getvalue()), trust)


def hearts(dropout=False):
    data = datasets.load_cardiac_enzyme().query("b == 1")
    return data.query("not (dog == 4 and time > 6)") if dropout else data


def cardiac(dropout=False):
    return RepeatedMeasuresModel.from_formula(
        "atp ~ C(a) * C(time)", hearts(dropout), groups="dog", time="time"
    )


def all_hearts():
    return RepeatedMeasuresModel.from_formula(
        "atp ~ C(a) * C(b) * C(time)", datasets.load_cardiac_enzyme(), groups="dog", time="time"
    )


def gppm(compound):
    data = datasets.load_gppm().query(f"compound == {compound}")
    return RepeatedMeasuresModel.from_formula("ap ~ C(conc)", data, groups="tissue", time="conc")


def trial(seed=0, n=30, n_times=4, gaps=0.1, arms=2):
    """Shuffled rows, with gaps, a covariate x and weights w.

    The errors have a random intercept and slope, serial correlation and noise, so that
    every structure has something to estimate.
    """
    rng = np.random.default_rng(seed)
    times = np.arange(n_times)
    sigma = 1 + 0.15 * np.outer(times, times) + 2 * 0.6 ** np.abs(times - times[:, None])
    errors = rng.standard_normal((n, n_times)) @ np.linalg.cholesky(sigma + np.eye(n_times)).T
    subject, time = np.divmod(np.arange(n * n_times), n_times)
    data = pd.DataFrame(
        {"id": subject, "t": time + 1, "arm": np.array(list("ABC"))[subject % arms]}
    )
    data["x"], data["w"] = rng.standard_normal(n)[subject], rng.uniform(0.5, 2, len(data))
    data["y"] = 10 + 0.3 * time * (subject % arms) + data["x"] + errors.ravel()
    rows = rng.permutation(len(data))
    return data.iloc[rows[: round((1 - gaps) * len(rows))]]


def tumours(seed=0, n=6, n_times=6, lost=0.5, noise=0.2):
    """Log volumes in two arms. The share ``lost`` of the faster one is culled past a limit."""
    rng, u = np.random.default_rng(seed), np.linspace(0, 1, n_times)
    rates = np.repeat([4, 2], n) + rng.normal(0, 0.6, 2 * n)
    y = rng.normal(0, 0.3, (2 * n, 1)) + np.outer(rates, u) + rng.normal(0, noise, (2 * n, n_times))
    highest = np.maximum.accumulate(y, 1)[:, :-1]
    limit = np.quantile(highest[:n, -1], 1 - lost) if lost else np.inf
    subject, time = np.nonzero(np.c_[np.ones(2 * n), highest <= limit])
    arm = np.where(subject < n, "A", "B")
    return pd.DataFrame({"id": subject, "arm": arm, "t": time, "y": y[subject, time]})


def plates(seed=0, n=14, gaps=0.1):
    """Shuffled rows of three wells at four times, with effects of every kind."""
    rng = np.random.default_rng(seed)
    subject, well, time = np.unravel_index(np.arange(n * 12), (n, 3, 4))
    data = pd.DataFrame({"id": subject, "well": well, "t": time + 1})
    data["arm"] = np.array(["A", "B"])[subject % 2]
    data["x"], data["w"] = rng.standard_normal(len(data)), rng.uniform(0.5, 2, len(data))
    lines, wells = rng.standard_normal((2, n)), rng.standard_normal((2, n, 3))
    root = np.linalg.cholesky(0.4 ** np.abs(np.subtract.outer(range(4), range(4))))
    data["y"] = 10 + (rng.standard_normal((n, 3, 4)) @ root.T).ravel() + 0.3 * time
    data["y"] += 2 * lines[0, subject] + lines[1, subject] * data["x"]
    data["y"] += 2 * wells[0, subject, well] + 0.5 * wells[1, subject, well] * time
    return data.iloc[rng.permutation(len(data))[: round((1 - gaps) * len(data))]]


def model(data, formula="y ~ arm * C(t)", **options):
    options = {"groups": "id", "time": "t", **options}
    return RepeatedMeasuresModel.from_formula(formula, data, **options)


def wide(data):
    """Subjects x times, and each subject's arm."""
    table = data.pivot(index="id", columns="t", values="y")
    return table.to_numpy(), data.groupby("id")["arm"].first().to_numpy()


def kinds(table):
    """The keys of its notes' kinds."""
    return {note.key for note in table.attrs["notes"]}


def numbers(test):
    return [test.statistic, test.df_num, test.df_denom, test.pvalue]


class UniformCorrelation(CovStructure):
    """Compound symmetry in its non-linear parameters, with numerical derivatives."""

    def param_names(self, times):
        return ["variance", "rho"]

    def domains(self, times):
        return ["positive", "correlation"]

    def start(self, sample, times):
        return [sample.diagonal().mean(), 0.2]

    def matrix(self, theta, times):
        return theta[0] * np.where(times.lags == 0, 1, theta[1])


def partial_replicate(seed, test_sd=0.25):
    """A crossover that gives the reference twice and the test once."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"id": np.repeat(range(18), 3), "period": np.tile([0, 1, 2], 18)})
    data["sequence"] = np.array(["TRR", "RTR", "RRT"])[data["id"] % 3]
    data["drug"] = [s[p] for s, p in zip(data["sequence"], data["period"], strict=True)]
    cell = data.groupby(["id", "drug"], sort=False).ngroup()
    shared = rng.normal(0, 0.4, 18)[data["id"]] + rng.normal(0, 0.1, 36)[cell]
    return data.assign(y=5 + shared + rng.normal(0, np.where(data["drug"] == "T", test_sd, 0.25)))
