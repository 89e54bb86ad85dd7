"""Speed, as multiples of statsmodels' ols(formula).fit() in the same run."""

from functools import partial

import numpy as np
import statsmodels.formula.api as smf
from conditions import DESIGNS
from threadpoolctl import threadpool_limits
from timing import cases, fit, medians, verdict

from smallrm_sm import Smoothed, datasets
from smallrm_sm.simulation import simulate

TARGETS = {"cardiac": 7, "fev": 2.8, "bcva": 8}
STRUCTURES = [
    *("id", "diag", "cs", "csh", "ar1", "arh1", "toep", "toeph", "arma11", "hf"),
    *("ante1", "ante2", "rc", "rc2", "exp", "gau", "diggle", "diggle_gau"),
]


def ols(case):
    return smf.ols(case[0], case[1]).fit()


def main():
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
    hearts = ("atp ~ C(a) * C(b) * C(time)", datasets.load_cardiac_enzyme(), "dog", "time")
    for method in ("penalized", "direct", "local"):
        ours, theirs = medians(partial(fit, hearts, Smoothed(method)), yardstick, repeats=5)
        print(
            f"  {method} cross-validation of the 23 hearts: {ours:.2f} s, "
            f"{verdict(20 * ours / theirs, 300)}"
        )


if __name__ == "__main__":
    main()
