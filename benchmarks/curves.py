"""fit_curves beside R's nlsList, the size of the comparison of log EC50, and how the cost grows.

python benchmarks/curves.py       # all, in about three minutes; R is skipped if it is absent
python benchmarks/curves.py peer  # or size, flat, growth
"""

import argparse
import shutil
import subprocess
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from render import publish, rst
from scipy import stats
from timing import medians, verdict

from smallrm_sm import fit_curves

N_STUDIES = 4000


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
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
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


def size_at(n, doses):
    """Each study has its own curves. Those without an EC50 are left out, as a model would."""
    rng = np.random.default_rng([n, doses])
    found = fit(curves(rng, 2 * n * N_STUDIES, (doses, doses)))["log_ec50"].to_numpy()
    groups = found.reshape(N_STUDIES, 2, n)
    counts = np.isfinite(groups).sum(2)
    groups = groups[(counts.min(1) > 0) & (counts.sum(1) > 2)]
    pvalues = [stats.ttest_ind(*(g[np.isfinite(g)] for g in study)).pvalue for study in groups]
    shares = [
        np.isnan(found).mean(),
        1 - len(groups) / N_STUDIES,
        np.mean(np.array(pvalues) < 0.05),
    ]
    return [n, doses, *(f"{100 * share:.1f}%" for share in shares)]


def size():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = joblib.Parallel(-1)(
            joblib.delayed(size_at)(*cell) for cell in [(5, 8), (3, 6), (3, 10)]
        )
    header = [
        "Animals a group",
        "Doses",
        "Curves with a note",
        "Studies with no test",
        "False positives",
    ]
    write(
        "curves_size",
        f"The t test of log EC50, in {N_STUDIES:,} studies",
        pd.DataFrame(rows, columns=header),
    )


def flat():
    table = fit(curves(np.random.default_rng(1), 1000, height=0))
    print(f"Of pure noise, {100 * table['ec50'].notna().mean():.1f}% of curves get an EC50")


def growth():
    small, large = (partial(fit, curves(np.random.default_rng(2), n)) for n in (100, 1000))
    seconds = medians(small, large, repeats=2)
    print(f"Ten times the subjects take {verdict(seconds[1] / seconds[0], 12)} times as long")


def write(name, title, table):
    publish(name, "curves.py", rst(title, table))
    print(table.to_string(index=False))


if __name__ == "__main__":
    parts = {"peer": peer, "size": size, "flat": flat, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    for name in parser.parse_args().parts or parts:
        parts[name]()
