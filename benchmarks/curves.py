"""fit_curves beside R's nlsList, the comparisons that its table gives, and how the cost grows.

python benchmarks/curves.py       # all, in about twenty minutes; R is skipped if it is absent
python benchmarks/curves.py peer  # or flat, growth, misfits, culled, bounded
python benchmarks/curves.py culled --studies 50  # a trial, which does not rewrite the manual
"""

import argparse
import contextlib
import itertools
import shutil
import subprocess
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from render import publish, rst
from scipy import integrate, stats
from timing import medians, verdict

from smallrm_sm import DataError, RepeatedMeasuresModel, fit_curves, summary_measures

N_COMPARISONS = 500
SIZES = (3, 5, 8)
DOSES = np.array([0, 1, 3, 10, 30, 100, 300, 1000, 3000, 10000.0])
DAYS = np.arange(0, 21, 4.0)
HOURS = np.array([0, 1, 2, 3, 4, 6, 8, 12.0])
#: Each curve's x, and its mean for a subject whose speed or potency is s times the usual one.
TRUE_CURVES = {
    "dose_response": (DOSES, lambda x, s: 100 * x / (x + 100 / s)),
    "logistic": (np.arange(0, 29, 3.0), lambda x, s: 100 / (1 + np.exp((13 - s * x) / 2.5))),
    "michaelis_menten": (HOURS, lambda x, s: 100 * x / (x + 2 / s)),
    "exponential": (DAYS, lambda x, s: 100 * np.exp(0.08 * s * x)),
    "plateau": (HOURS, lambda x, s: 20 + 80 * 2 ** (-s * x / 1.5)),
}


def curves(rng, count, doses=(6, 10), noise=(0.02, 0.10), height=1.0):
    """Doses span four powers of ten. EC50s, slopes, plateaus and the noise differ by subject."""
    parts = []
    for subject in range(count):
        u = np.linspace(-9, -5, rng.integers(doses[0], doses[1] + 1))
        hill, top = rng.choice([-1, 1]) * rng.uniform(0.7, 1.6), rng.uniform(80, 120)
        mean = 10 + height * top / (1 + 10 ** (hill * (rng.normal(-7, 0.35) - u)))
        parts.append([np.full(len(u), subject), 10**u, rng.normal(mean, top * rng.uniform(*noise))])
    return pd.DataFrame(np.hstack(parts).T, columns=["id", "dose", "y"]).astype({"id": int})


def fit(points):
    return fit_curves(points, "y", "dose_response", groups="id", time="dose").table


def peer():
    if not shutil.which("Rscript"):
        return
    points = curves(np.random.default_rng(0), 2000)
    start = time.perf_counter()
    ours, seconds = fit(points), time.perf_counter() - start
    with tempfile.TemporaryDirectory() as folder:
        points.to_csv(Path(folder, "points.csv"), index=False)
        call = ["Rscript", str(Path(__file__).with_suffix(".R")), folder]
        theirs, version = subprocess.run(
            call, capture_output=True, text=True, check=True
        ).stdout.split()
        r = pd.read_csv(Path(folder, "fits.csv"))
    rss, by_r, given = (
        ours["residual_sd"] ** 2 * (ours["n"] - 4),
        r["rss"].notna(),
        ours["ec50"].notna(),
    )
    rows = {
        f"Fitted by nlsList (nlme {version})": by_r.sum(),
        "Of those, fitted here to the same sum of squares or less": (
            rss <= r["rss"] * (1 + 1e-6)
        ).sum(),
        "Of those, given an EC50 here": (by_r & given).sum(),
        "Given an EC50 here, and not fitted by nlsList": (~by_r & given).sum(),
        "nlsList's time over ours": f"{float(theirs) / seconds:.1f}",
    }
    print(ours.loc[by_r & ~given, "note"].value_counts().to_string())
    write(
        "curves_peer",
        "Of 2,000 simulated curves",
        pd.Series(rows).rename_axis("Curves").reset_index(name="Number"),
    )


def flat():
    table = fit(curves(np.random.default_rng(1), 1000, height=0))
    print(f"Of pure noise, {100 * table['ec50'].notna().mean():.1f}% of curves get an EC50")


def growth():
    small, large = (partial(fit, curves(np.random.default_rng(2), n)) for n in (100, 1000))
    seconds = medians(small, large, repeats=2)
    print(f"Ten times the subjects take {verdict(seconds[1] / seconds[0], 12)} times as long")


def long(x, y):
    """From (subjects, times) values. The second half of the subjects had the drug."""
    subject = np.repeat(np.arange(len(y)), len(x))
    arm = np.where(subject < len(y) / 2, "control", "drug")
    return pd.DataFrame({"id": subject, "arm": arm, "x": np.tile(x, len(y)), "y": y.ravel()})


def misfits(studies):
    """Tables of eight well-specified curves. The exponential's noise is on the log scale."""
    rows = []
    for curve, (times, mean) in TRUE_CURVES.items():
        rng, shares = np.random.default_rng(3), []
        for noise, replicates in (0.03, 1), (0.1, 1), (0.1, 3):
            x, called = np.repeat(times, replicates), []
            for _ in range(studies):
                y = mean(x, rng.lognormal(0, 0.3, (8, 1)))
                errors = rng.normal(0, noise, y.shape)
                y = y * np.exp(2.5 * errors) if curve == "exponential" else y + 100 * errors
                table = fit_curves(long(x, y), "y", curve, groups="id", time="x").table
                called.append(table["note"].str.contains("clearly do not follow").mean())
            shares.append(f"{np.mean(called):.1%}")
        rows.append([curve, *shares])
    header = ["Curve", "Noise of 3%", "Noise of 10%", "Noise of 10%, in triplicate"]
    title = f"Well-specified curves that are called a misfit, of {8 * studies:,}"
    write("curves_misfits", title, pd.DataFrame(rows, columns=header), studies)


def culled_areas(rng, n):
    """Tumours are culled past 600. The truth is that of the span which the study came to share."""

    def volumes(count):
        rates = np.repeat([0.14, 0.07], count) * rng.lognormal(0, 0.2, 2 * count)
        return 100 * np.exp(np.outer(rates, DAYS) + rng.normal(0, 0.15, (2 * count, len(DAYS))))

    y = volumes(n)
    y[:, 1:][np.maximum.accumulate(y, 1)[:, :-1] > 600] = np.nan
    table = summary_measures(long(DAYS, y), "y", groups="id", time="x")
    shared = table["end"].iloc[0] >= DAYS
    areas = np.log(integrate.trapezoid(volumes(20_000)[:, shared], DAYS[shared]))
    return table, "auc", areas[20_000:].mean() - areas[:20_000].mean()


def weak_drug(rng, n, fixed=None):
    """A third of the drug's EC50s lie beyond the top dose."""
    centres = np.log([200, DOSES[-1] * np.exp(-0.7 * stats.norm.isf(1 / 3))])
    ec50 = rng.lognormal(np.repeat(centres, n), 0.7)[:, None]
    y = rng.normal(100 * DOSES / (DOSES + ec50), 3)
    curves = fit_curves(long(DOSES, y), "y", "dose_response", groups="id", time="x", fixed=fixed)
    return curves.table, "ec50", centres[1] - centres[0]


def slow_tumours(rng, n):
    """A third of the drug's tumours do not double within the study."""
    centres = np.log([5, DAYS[-1] * np.exp(-0.3 * stats.norm.isf(1 / 3))])
    doubling = rng.lognormal(np.repeat(centres, n), 0.3)[:, None]
    y = 100 * 2 ** (DAYS / doubling) * rng.lognormal(0, 0.25, (2 * n, len(DAYS)))
    curves = fit_curves(long(DAYS, y), "y", "exponential", groups="id", time="x")
    return curves.table, "doubling_time", centres[1] - centres[0]


def log_ratio(table, column):
    """Its estimate and interval. Lost curves are dropped, as the model's refusal says."""
    if f"{column}_or_bound" in table:
        table = table[table[f"{column}_or_bound"] != "lost"]
    res = RepeatedMeasuresModel.from_formula(f"np.log({column}) ~ arm", table, groups="id").fit()
    row = res.emmeans("arm").contrast("control", control="control").iloc[0]
    return row[["estimate", "lower", "upper"]].to_numpy(float)


def comparisons(name, designs, studies):
    rows = []
    for (label, design), n in itertools.product(designs.items(), SIZES):
        rng, errors = np.random.default_rng([4, n]), []
        for _ in range(studies):
            with contextlib.suppress(DataError), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                table, column, truth = design(rng, n)
                errors.append(log_ratio(table, column) - truth)
        error, lower, upper = np.array(errors).T
        bias = np.expm1(error[np.isfinite(error)].mean())
        covered = np.mean((lower <= 0) & (upper >= 0))
        rows.append([label, n, studies - len(errors), f"{bias:+.1%}", f"{covered:.3f}"])
    header = ["Comparison", "Animals a group", "Refused", "Bias of the ratio", "Coverage"]
    title = f"The ratio of two groups and its 95% interval, in {studies:,} studies"
    write(name, title, pd.DataFrame(rows, columns=header), studies)


def write(name, title, table, studies=N_COMPARISONS):
    if studies >= N_COMPARISONS:
        publish(name, "curves.py", rst(title, table))
    print(table.to_string(index=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--studies", type=int, default=N_COMPARISONS)
    asked = parser.parse_args()
    with_bounds = {
        "EC50": weak_drug,
        "EC50, plateaus held": partial(weak_drug, fixed={"bottom": 0, "top": 100}),
        "Doubling time": slow_tumours,
    }
    parts = {
        "peer": peer,
        "flat": flat,
        "growth": growth,
        "misfits": partial(misfits, asked.studies),
        "culled": partial(comparisons, "curves_culled", {"Area": culled_areas}, asked.studies),
        "bounded": partial(comparisons, "curves_bounded", with_bounds, asked.studies),
    }
    for name in asked.parts or parts:
        parts[name]()
