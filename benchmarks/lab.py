"""How long the default fit and its summary take in random lab studies, in OLS fits.

python benchmarks/lab.py               # 200 studies, in about two minutes
python benchmarks/lab.py --studies 20  # a trial, which leaves the manual alone
"""

import argparse
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from render import publish, rst
from studies import seed_of
from timing import medians, verdict

from smallrm_sm import RepeatedMeasuresModel

OUTPUT = Path(__file__).parent / "output"
N_STUDIES, MOST_SUBJECTS, MOST_TIMES = 200, 60, 30
MEDIAN_TARGET, WORST_TARGET = 10, 30
LOSSES = ["none", "gaps", "culling", "gaps and culling"]


@dataclass(frozen=True, eq=False)
class LabStudy:
    data: pd.DataFrame
    formula: str
    losses: str

    def fit(self, **options):
        model = RepeatedMeasuresModel.from_formula(
            self.formula, self.data, groups="mouse", time="day"
        )
        return model.fit(**options)


def lab_study(number):
    """Growth on a log scale in two to four arms, of which the first grows fastest."""
    rng = np.random.default_rng(seed_of("lab", number))
    arms, n_times = rng.choice([2, 2, 3, 4]), rng.integers(3, MOST_TIMES + 1)
    n = rng.integers(3 * arms, MOST_SUBJECTS + 1)
    arm, t = np.arange(n) % arms, np.linspace(0, 1, n_times)
    rates = np.r_[3, rng.uniform(1, 3, arms - 1)][arm] + rng.normal(0, 0.35, n)
    steps = rng.normal(0, rng.uniform(0, 0.4) / np.sqrt(n_times), (n, n_times))
    start = rng.normal(0, 0.2, n)
    y = start[:, None] + np.outer(rates, t) + steps.cumsum(1) + rng.normal(0, 0.1, (n, n_times))
    losses, seen = LOSSES[rng.integers(4)], np.ones(y.shape, bool)
    if "culling" in losses:
        limit = np.quantile(y[arm == 0, :-1].max(1), rng.uniform(0.3, 0.8))
        seen[:, 1:] = np.maximum.accumulate(y, 1)[:, :-1] <= limit
    if "gaps" in losses:
        seen &= rng.random(y.shape) > rng.uniform(0.01, 0.1)
    mouse, day = np.nonzero(seen)
    columns = {"mouse": mouse, "arm": np.array(list("ABCD"))[arm[mouse]], "day": 2 * day}
    weight = 20 + start + rng.normal(size=n)
    data = pd.DataFrame({**columns, "weight": weight[mouse], "y": y[seen]})
    means = ["arm * C(day)", "arm * C(day) + weight", "arm * day"]
    return LabStudy(data, f"y ~ {rng.choice(means, p=[0.7, 0.15, 0.15])}", losses)


def timed(number, **options):
    """Both times run from the formula. Ours is the shorter of two, each on a new model."""
    study, seconds = lab_study(number), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (unit,) = medians(lambda: smf.ols(study.formula, study.data).fit(), repeats=5)
        for _ in range(2):
            start = time.perf_counter()
            res = study.fit(**options)
            str(res.summary())
            seconds.append(time.perf_counter() - start)
    sizes = {"subjects": study.data["mouse"].nunique(), "times": study.data["day"].nunique()}
    found = {"cov": res.cov_name, "seconds": min(seconds), "ratio": min(seconds) / unit}
    return {"number": number, "formula": study.formula, "losses": study.losses, **sizes, **found}


def render(cells):
    parts = {**{name: cells[cells["losses"] == name] for name in LOSSES}, "all": cells}
    rows = [
        {
            "values lost": name,
            "studies": len(part),
            "median": round(part["ratio"].median(), 1),
            "nine in ten": round(part["ratio"].quantile(0.9)),
            "worst": round(part["ratio"].max()),
            "worst, in seconds": round(part["seconds"].max(), 1),
        }
        for name, part in parts.items()
        if len(part)
    ]
    return rst("The time of fit() with summary(), in OLS fits", pd.DataFrame(rows))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--studies", type=int, default=N_STUDIES)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    jobs = map(joblib.delayed(timed), range(options.studies))
    cells = pd.DataFrame(joblib.Parallel(options.jobs)(jobs))
    print(cells.nlargest(10, "ratio").round(2).to_string(index=False), end="\n\n")
    print(text := render(cells))
    print("Median", verdict(cells["ratio"].median(), MEDIAN_TARGET))
    print("Worst", verdict(cells["ratio"].max(), WORST_TARGET))
    if options.studies == N_STUDIES:
        OUTPUT.mkdir(exist_ok=True)
        cells.to_csv(OUTPUT / "lab.csv", index=False)
        publish("lab", "lab.py", text)


if __name__ == "__main__":
    main()
