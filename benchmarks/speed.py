"""Speed, as multiples of statsmodels' ols(formula).fit() in the same run."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from conditions import DESIGNS
from scale import trial
from threadpoolctl import threadpool_limits
from timing import DATA, cases, fit, medians, verdict

from smallrm_sm import RepeatedMeasuresModel, Smoothed, datasets
from smallrm_sm.simulation import simulate

TARGETS = {"cardiac": 7, "fev": 2.8, "bcva": 8}
STRUCTURES = [
    *("id", "diag", "cs", "csh", "ar1", "arh1", "toep", "toeph", "arma11", "hf"),
    *("ante1", "ante2", "rc", "rc2", "exp", "gau", "diggle", "diggle_gau", "spline"),
]


def ols(case):
    return smf.ols(case[0], case[1]).fit()


def corners():
    """name: (call, target in OLS fits of the cardiac data)."""
    formula, hearts, *_ = cardiac = cases()["cardiac"]
    with_dropout = fit((formula, hearts.query("not (dog == 4 and time > 6)"), "dog", "time"))
    long_series = ("y ~ base + arm * visit", trial(200, 200, "scattered"), "id", "visit")
    many = trial(720, 4, "none").assign(site=lambda d: d["id"] // 12)
    means = fit(cardiac).emmeans(["a", "time"])

    def by_site():
        model = RepeatedMeasuresModel.from_formula(
            "y ~ arm * C(visit)", many, groups="id", time="visit"
        )
        return model.fit("un", cov_by="site", ddf="kr").pvalues

    found = {
        "Tukey's adjustment of 18 cells": (partial(means.contrast, adjust="tukey"), 60),
        "size_check with dropout": (partial(with_dropout.size_check, "a:time"), 600),
        "ar1, 200 subjects x 200 visits": (partial(fit, long_series, "ar1"), 400),
        "un for each of 60 groups": (by_site, 200),
    }
    if (path := DATA / "outside" / "oxboys.csv").exists():
        boys = ("height ~ age", pd.read_csv(path), "Subject", "age")
        found["the default fit where un has no maximum"] = (partial(fit, boys, "auto"), 200)
    return found


def growth_of_cost():
    """Seconds at four times the size over those at the size, for what must be linear."""

    def check(n):
        data = trial(n, 4, "none").assign(visit=lambda d: d["visit"] + d["base"] / 9)
        return partial(
            fit(("y ~ arm * visit", data, "id", "visit"), "exp").size_check, "arm", n_sim=2
        )

    def by_site(n):
        data = trial(12 * n, 4, "none").assign(site=lambda d: d["id"] // 12)
        model = RepeatedMeasuresModel.from_formula(
            "y ~ arm * C(visit)", data, groups="id", time="visit"
        )
        return lambda: model.fit("un", cov_by="site", ddf="kr").pvalues

    for name, make, n in [
        ("size_check, in subjects", check, 1200),
        ("cov_by, in groups", by_site, 60),
    ]:
        small, large = medians(make(n), make(4 * n), repeats=3)
        print(
            f"  {name}: {small:.2f} s at {n}; four times as many take {verdict(large / small, 6)}"
        )


def main():
    warnings.simplefilter("ignore")
    found = cases()
    print('From the formula to Kenward-Roger p-values under "un", in OLS fits of the same data')
    for name, case in found.items():
        ours, theirs = medians(partial(fit, case), partial(ols, case))
        print(f"  {name}: {1e3 * ours:.1f} ms, {verdict(ours / theirs, TARGETS[name])}")

    if "bcva" in found:
        print('Each structure on bcva, as a multiple of "un"')
        for cov in STRUCTURES:
            own, un = medians(*(partial(fit, found["bcva"], c) for c in (cov, "un")), repeats=7)
            print(f"  {cov}: {verdict(own / un, 2)}")

    print("In OLS fits of the cardiac data")

    def yardstick():
        for _ in range(20):
            ols(found["cardiac"])

    with threadpool_limits(1):
        for n_sim in (1000, 4000):
            run = partial(simulate, DESIGNS["B"], np.eye(5), ["kr"], n_sim=n_sim, progress=False)
            ours, theirs = medians(run, yardstick, repeats=5) / (n_sim, 20)
            print(
                f'  a replicate of design B with "un" and Kenward-Roger, of {n_sim} on one core: '
                f"{1e3 * ours:.2f} ms, {verdict(ours / theirs, 0.4)}"
            )
        tests = ["conditional_box"]
        run = partial(simulate, DESIGNS["B"], np.eye(5), tests, n_sim=4000, progress=False)
        ours, theirs = medians(run, yardstick, repeats=5) / (4000, 20)
        print(f"  the same with the conditional Box test: {verdict(ours / theirs, 0.05)}")
    for name, (call, target) in corners().items():
        ours, theirs = medians(call, yardstick, repeats=3)
        print(f"  {name}: {ours:.2f} s, {verdict(20 * ours / theirs, target)}")
    hearts = ("atp ~ C(a) * C(b) * C(time)", datasets.load_cardiac_enzyme(), "dog", "time")
    for method in ("penalized", "direct", "local"):
        ours, theirs = medians(partial(fit, hearts, Smoothed(method)), yardstick, repeats=5)
        print(
            f"  {method} cross-validation of the 23 hearts: {ours:.2f} s, "
            f"{verdict(20 * ours / theirs, 300)}"
        )
    print("How the cost grows")
    growth_of_cost()


if __name__ == "__main__":
    main()
