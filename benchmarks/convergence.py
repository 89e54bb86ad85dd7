"""The share of hard data sets on which a fit converges, out of 200 of each kind."""

import time
import warnings

import numpy as np
import pandas as pd
from conditions import chain

from smallrm_sm import CovarianceError, DataWarning, RepeatedMeasuresModel

SETS = 200
RISING = 10 ** np.linspace(0, 6, 6)
#: name: (sigma, subjects, share that drops out, structures)
HARD = {
    "correlation 0.999": (chain([0.999] * 5), 40, 0.3, ["un", "ar1", "arh1", "toep", "toeph"]),
    "correlation 0.99999": (np.eye(6) * 1e-5 + 1, 40, 0.3, ["un", "cs", "csh", "toep", "toeph"]),
    "variances 1 to 1e6": (chain([0.6] * 5, RISING), 40, 0.3, ["un", "csh", "arh1", "toeph"]),
    "80% dropout": (chain([0.8] * 9, np.arange(1, 11)), 200, 0.8, ["un", "toeph", "ante1", "ar1"]),
}


def trial(rng, sigma, n_subjects, dropout):
    n_times = len(sigma)
    baseline, arm = rng.standard_normal(n_subjects), np.arange(n_subjects) % 2
    y = rng.standard_normal((n_subjects, n_times)) @ np.linalg.cholesky(sigma).T
    visits = np.full(n_subjects, n_times)
    leaving = rng.permutation(n_subjects)[: round(dropout * n_subjects)]
    visits[leaving] = rng.integers(1, n_times, len(leaving))
    subject, visit = np.nonzero(np.arange(n_times) < visits[:, None])
    columns = {"subject": subject, "visit": visit, "arm": arm[subject], "base": baseline[subject]}
    return pd.DataFrame({**columns, "y": y[subject, visit] + baseline[subject]})


def main():
    warnings.simplefilter("ignore", DataWarning)
    rows = []
    for name, (sigma, n_subjects, dropout, structures) in HARD.items():
        rng = np.random.default_rng(0)
        for _ in range(SETS):
            model = RepeatedMeasuresModel.from_formula(
                "y ~ base + C(arm) * C(visit)",
                trial(rng, sigma, n_subjects, dropout),
                groups="subject",
                time="visit",
            )
            for cov in structures:
                start, iterations = time.perf_counter(), np.nan
                try:
                    res = model.fit(cov=cov, ddf="kr")
                    done = bool(np.isfinite(res.pvalues).all())
                    iterations = res.fit_history["iterations"]
                except CovarianceError as error:
                    done = False
                    print(name, error)
                rows.append([name, cov, done, iterations, 1e3 * (time.perf_counter() - start)])
    table = pd.DataFrame(rows, columns=["data", "cov", "converged", "iterations", "ms"])
    print(table.groupby(["data", "cov"], sort=False).mean().round(3).to_string())


if __name__ == "__main__":
    main()
