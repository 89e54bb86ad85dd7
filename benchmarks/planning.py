"""How long sample_size takes for a lab study, in OLS fits of one study of the size found.

python benchmarks/planning.py  # in about two minutes
"""

import time

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from render import publish, rst, two_digits
from timing import verdict

from smallrm_sm.simulation import Design, sample_size

TARGET = 500
#: The number of times, the treated arm's difference at the last, its dropouts, and the limit.
CASES = {
    "5 times": (5, 1.6, 0, None),
    "8 times": (8, 1.8, 0, None),
    "5 times, a dropout in each arm": (5, 1.6, 1, None),
    "5 times, culled": (5, 1.9, 0, 2.0),
    "8 times, culled": (8, 2.2, 0, 2.3),
}


def ols_seconds(n, n_times, repeats=30):
    subject, day = np.divmod(np.arange(2 * n * n_times), n_times)
    y = np.random.default_rng(0).standard_normal(len(day))
    data = pd.DataFrame({"arm": subject // n, "day": day, "y": y})
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        smf.ols("y ~ C(arm) * C(day)", data).fit()
        seconds.append(time.process_time() - start)
    return np.median(seconds)


def timed(n_times, difference, dropouts, limit):
    """Two arms, with an SD of 1 and a correlation of 0.8 between neighbouring times."""
    times = np.arange(n_times)
    sigma, effect = 0.8 ** abs(times[:, None] - times), np.linspace(0, difference, n_times)
    start = time.process_time()
    found = sample_size(
        lambda n: Design.parallel(n, n_times, dropouts), sigma, effect, dropout=limit
    )
    return found, time.process_time() - start


def main():
    rows = []
    for name, case in CASES.items():
        found, seconds = timed(*case)
        ratio = seconds / ols_seconds(found.n, case[0])
        print(f"{name}: {seconds:.1f} s, in OLS fits {verdict(ratio, TARGET)}", flush=True)
        rows.append([name, found.n, two_digits(seconds), two_digits(ratio)])
    table = pd.DataFrame(rows, columns=["study", "n", "seconds", "OLS fits"])
    publish("planning", "planning.py", rst("The time of sample_size", table))


if __name__ == "__main__":
    main()
