"""Time and memory on large data. Each case runs in its own process, for its peak memory."""

import gc
import multiprocessing
import os
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from conditions import chain
from render import publish, rst, two_digits
from timing import verdict

from smallrm_sm import DataError, RepeatedMeasuresModel
from smallrm_sm.simulation import Design, simulate


def peak():
    """GB; Linux counts kilobytes, and macOS bytes."""
    used = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return used / (1e9 if sys.platform == "darwin" else 1e6)


def trial(n_subjects, n_visits, gaps):
    rng = np.random.default_rng(0)
    root = np.linalg.cholesky(chain([0.7] * (n_visits - 1)))
    y = rng.standard_normal((n_subjects, n_visits)) @ root.T
    if gaps == "dropout":
        seen = np.arange(n_visits) < rng.geometric(0.05, n_subjects)[:, None]
    else:
        seen = rng.random(y.shape) >= (0.1 if gaps == "scattered" else 0)
    subject, visit = np.nonzero(seen)
    base = rng.standard_normal(n_subjects)[subject]
    arm = np.array(["placebo", "active"])[subject % 2]
    return pd.DataFrame(
        {"id": subject, "visit": visit, "arm": arm, "base": base, "y": y[seen] + base}
    )


def analyse(data, formula, cov):
    res = RepeatedMeasuresModel.from_formula(formula, data, groups="id", time="visit").fit(
        cov, ddf="kr"
    )
    return [test("arm:visit").pvalue for test in (res.f_test, res.box_test, res.sandwich_test)]


def case(n_subjects, n_visits, gaps, cov, repeats=1):
    data, seconds = trial(n_subjects, n_visits, gaps), []
    formula = "y ~ base + arm * " + ("C(visit)" if cov == "un" else "visit")
    for _ in range(repeats):
        gc.collect()  # so that the peak is that of one analysis
        start = time.perf_counter()
        analyse(data, formula, cov)
        seconds.append(time.perf_counter() - start)
    return np.median(seconds), peak()


def conditional(n_subjects):
    """The time of the conditional Box test over that of the fit, and the memory."""
    data, start = trial(n_subjects, 10, "dropout"), time.perf_counter()
    formula = "y ~ base + arm * C(visit)"
    res = RepeatedMeasuresModel.from_formula(formula, data, groups="id", time="visit").fit(cov="un")
    fitted = time.perf_counter()
    res.box_test("arm:visit", method="conditional")
    return (time.perf_counter() - fitted) / (fitted - start), peak()


def slopes(n_subjects):
    """Ten rows for each subject, with a random intercept and a random slope on a covariate."""
    rng, subject = np.random.default_rng(0), np.arange(10 * n_subjects) // 10
    x, (level, slope) = rng.standard_normal(len(subject)), rng.standard_normal((2, n_subjects))
    y = level[subject] + (1 + slope[subject] / 2) * x + rng.standard_normal(len(x))
    return pd.DataFrame({"id": subject, "x": x, "y": y})


def random_slope(n_subjects):
    data, seconds = slopes(n_subjects), []
    for _ in range(3):
        start = time.perf_counter()
        RepeatedMeasuresModel.from_formula("y ~ x + (x | id)", data).fit().anova("kr")
        seconds.append(time.perf_counter() - start)
    return np.median(seconds), peak()


def refusals():
    """The longest wait for an error at the stated limits, under a 2 GB cap."""
    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
    continuous = trial(10_000, 10, "dropout").assign(visit=lambda d: d["visit"] + d["base"] / 9)
    cases = [(continuous, "visit", cov) for cov in ("auto", "un", "sample", "toep", "csh")]
    cases += [(continuous, "C(visit)", "exp"), (trial(4, 1500, "scattered"), "visit", "ar1")]
    seconds = []
    for data, time_term, cov in cases:
        start = time.perf_counter()
        try:
            analyse(data, f"y ~ arm * {time_term}", cov)
        except DataError:
            seconds.append(time.perf_counter() - start)
    assert len(seconds) == len(cases)
    return max(seconds)


def replicates(n_sim):
    simulate(Design.parallel(5, 5), np.eye(5), n_sim=n_sim, progress=False)
    return peak()


def alone(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    # Arrow's own allocator reserves 1 GB of addresses, which would count against the cap.
    os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"
    warnings.simplefilter("error")
    found, rows = {}, []
    for arguments in [
        (10_000, 10, "dropout", "un", 5),
        (100_000, 10, "dropout", "un", 5),
        (2_000, 20, "scattered", "un"),
        (20_000, 20, "scattered", "un"),
        (200, 200, "scattered", "ar1"),
    ]:
        seconds, memory = found[arguments[0]] = alone(case, *arguments)
        rows.append([f"{arguments[0]:,}", *arguments[1:4], two_digits(seconds), f"{memory:.2f}"])
    table = pd.DataFrame(rows, columns=["subjects", "visits", "gaps", "cov", "seconds", "GB"])
    print(text := rst("From the formula to Kenward-Roger, Box and sandwich tests", table))
    publish("scale", "scale.py", text)
    print("100,000 subjects over 10,000:", verdict(found[100_000][0] / found[10_000][0], 13))
    print("GB for 100,000 subjects:", verdict(found[100_000][1], 2))
    ratio, memory = alone(conditional, 100_000)
    print(f"Conditional Box test over the fit: {verdict(ratio, 1)}; GB: {verdict(memory, 2)}")
    (small, _), (large, memory) = (alone(random_slope, n) for n in (10_000, 100_000))
    print(f"A random slope, 100,000 subjects: {large:.1f} s; GB: {verdict(memory, 2)}")
    print("The same over 10,000:", verdict(large / small, 13))
    print("Seconds for the slowest refusal:", verdict(alone(refusals), 1))
    few, many = (alone(replicates, n_sim) for n_sim in (2_000, 100_000))
    print(f"Memory of 100,000 replicates over that of 2,000: {many / few:.2f}")


if __name__ == "__main__":
    main()
