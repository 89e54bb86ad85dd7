"""Whether the search finds the highest maximum.

Every structure is fitted to curved growth with a straight mean, and small random-effects models to
heavy-tailed data by ML, each beside 50 random starts. lme4 is asked too, if it is installed.
"""

import itertools
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from conditions import chain
from speed import STRUCTURES

from smallrm_sm import CovarianceError, RepeatedMeasuresModel
from smallrm_sm._estimation import path, reml
from smallrm_sm._estimation.search.optimiser import CONVERGED, MAXITER, TOL
from smallrm_sm._estimation.search.search import Search

STARTS = 50
CURVES = {
    "logistic": lambda u: 10 / (1 + np.exp(-9 * (u - 0.45))),
    "saturating": lambda u: 10 * (1 - np.exp(-5 * u)),
    "exponential": lambda u: np.exp(2.4 * u),
    "rise and fall": lambda u: 40 * u * np.exp(-3 * u),
}


def growth(rng, curve, n_subjects, n_times):
    u = np.linspace(0, 1, n_times)
    size = 1 + 0.12 * rng.standard_normal((n_subjects, 1))
    noise = rng.multivariate_normal(0 * u, chain([0.5] * (n_times - 1)), n_subjects)
    y = size * (2 + curve(u)) + rng.uniform(0.1, 0.6) * noise
    subject, time = np.divmod(np.arange(y.size), n_times)
    return pd.DataFrame({"id": subject, "t": time, "arm": subject % 2 == 1, "y": y.ravel()})


def best_of_random_starts(model, cov, rng):
    """The highest regular maximum that they reach, as a log-likelihood."""
    ols = model._least_squares()
    likelihood = path.likelihood_of(ols, cov, path.Settings())
    size, variance = len(ols.study.times), ols.rss[0] / ols.study.df_resid
    draws = rng.standard_normal((STARTS, size, size + 2)) + rng.normal(0, 1, (STARTS, 1, size + 2))
    draws *= np.exp(rng.normal(0, 1, (STARTS, size, 1)))
    points = likelihood.parametrisation.starts(
        variance * draws @ draws.swapaxes(1, 2) / (2 * size), None
    )
    points = points[np.arange(STARTS) % len(points), np.arange(STARTS)]
    with np.errstate(all="ignore"):
        ends = Search(likelihood, ols, MAXITER, TOL)._run(points[:, None], np.array([0]))
    values = [end.value[0] for end in ends if end.status[0] == CONVERGED]
    return reml.log_likelihood(ols.study, max(values, default=-np.inf), True)


def small_study(rng):
    """Three to eight subjects with a few rows each, and one of the usual random terms."""
    subject = np.repeat(np.arange(n := rng.integers(3, 9)), rng.integers(2, 9, n))
    x, g = (
        rng.standard_normal(len(subject)) * rng.choice([1, 10]),
        rng.integers(3, size=len(subject)),
    )
    effects = rng.standard_normal((3, n, 3)) * np.exp(rng.normal(-0.5, 1, (3, 1, 1)))
    y = effects[0, subject, 0] + effects[1, subject, 0] * x / x.std() + effects[2, subject, g]
    data = pd.DataFrame(
        {"id": subject, "g": g, "x": x, "y": y + rng.standard_t(rng.choice([2, 30]), len(x))}
    )
    return f"y ~ x + {rng.choice(['(1 | id)', '(1 | id/g)', '(x | id)', '(x || id)'])}", data


def best_by_ml(model, rng):
    ols = model._least_squares()
    likelihood = path.likelihood_of(ols, "id", path.Settings(reml=False))
    sd = np.sqrt(ols.rss[0] / ols.study.n_rows)
    points = (
        sd * rng.standard_normal((STARTS, likelihood.size)) * np.exp(rng.normal(0, 1, (STARTS, 1)))
    )
    points[:, -1] = 2 * np.log(sd) + rng.uniform(-5, 0, STARTS)
    with np.errstate(all="ignore"):
        ends = Search(likelihood, ols, MAXITER, TOL)._run(points[:, None], np.array([0]))
    values = [end.value[0] for end in ends if end.status[0] == CONVERGED]
    return reml.log_likelihood(ols.study, max(values, default=-np.inf), False)


def with_lme4(studies):
    """Its log-likelihoods, with NaN where it fails or is not installed."""
    script = """d <- read.csv(commandArgs(TRUE)[1])
    for (own in split(d, d$study)) cat(tryCatch(
        format(logLik(suppressMessages(
            lme4::lmer(as.formula(own$formula[1]), own, REML = FALSE)))[1], digits = 12),
        error = function(e) "nan"), "")"""
    if not shutil.which("Rscript"):
        return np.full(len(studies), np.nan)
    with tempfile.TemporaryDirectory() as folder:
        tables = [
            data.assign(study=j, formula=formula) for j, (formula, data) in enumerate(studies)
        ]
        pd.concat(tables).to_csv(file := Path(folder) / "studies.csv", index=False)
        run = subprocess.run(
            ["Rscript", "-e", script, file], capture_output=True, text=True, check=True
        )
    return np.array(run.stdout.split(), float)


def under_ml(rng, count=1200):
    studies, fitted, lost = [small_study(rng) for _ in range(count)], Counter(), Counter()
    for j, ((formula, data), lme4) in enumerate(zip(studies, with_lme4(studies), strict=True)):
        model = RepeatedMeasuresModel.from_formula(formula, data)
        try:
            ours = model.fit(reml=False, ddf="satterthwaite").llf
        except CovarianceError:
            continue
        for rival, theirs in {
            f"{STARTS} random starts": best_by_ml(model, rng),
            "lme4": lme4,
        }.items():
            fitted[rival] += bool(np.isfinite(theirs))
            if (gap := 2 * (theirs - ours)) > 1e-3:
                lost[rival] += 1
                print(f"  study {j}, {formula}: short of {rival} by {gap:.3f} in -2 ML")
    for rival, total in fitted.items():
        print(f"Under ML, lost to {rival} in {lost[rival]} of {total} fits")


def main(seed=0):
    warnings.simplefilter("ignore")
    rng, fitted, lost = np.random.default_rng(seed), Counter(), Counter()
    for name, (n, size) in itertools.product(CURVES, [(5, 7), (12, 6), (20, 9), (40, 5)]):
        model = RepeatedMeasuresModel.from_formula(
            "y ~ arm * t" if n > 5 else "y ~ t",
            growth(rng, CURVES[name], n, size),
            groups="id",
            time="t",
        )
        for cov in ["un", *STRUCTURES]:
            try:
                ours = model.fit(cov=cov).llf
            except CovarianceError:
                continue
            fitted[cov] += 1
            if (gap := 2 * (best_of_random_starts(model, cov, rng) - ours)) > 1e-3:
                lost[cov] += 1
                print(f"  {name}, {n} x {size}, {cov}: short by {gap:.3f} in -2 REML")
    print(f"Lost to {STARTS} random starts in {lost.total()} of {fitted.total()} fits")
    under_ml(np.random.default_rng(seed))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
