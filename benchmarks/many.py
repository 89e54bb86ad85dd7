"""anova_many on 12 subjects at 6 times: its speed, its memory, its false discoveries and far tail.

python benchmarks/many.py        # all, in about ten minutes; limma is skipped if it is absent
python benchmarks/many.py speed  # or memory, discoveries, tail
"""

import argparse
import shutil
import subprocess
import tempfile
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from render import percent, publish, rst, two_digits
from studies import seed_of
from timing import medians, verdict
from written import rows_of

from smallrm_sm import anova_many

FORMULA, T = "y ~ arm * C(t)", np.arange(6)
LAGS = np.abs(T - T[:, None])
COVARIANCES = {
    "independent": np.eye(6),
    "compound symmetry": 4 + np.eye(6),
    "AR(1)": 0.8**LAGS,
    "random walk": np.minimum.outer(T, T) + 1.0,
    "random slopes": 1 + np.outer(T, T) + np.eye(6),
    "growing SD": np.outer(1.5**T, 1.5**T) * 0.7**LAGS,
}


def draw(rng, count, sigmas, n=12):
    """(count, rows). The outcomes take the covariances in turn, each at a scale of its own."""
    roots = np.linalg.cholesky([s / s.diagonal().mean() for s in sigmas])
    errors = rng.standard_normal((count, n, 6)) @ roots[np.arange(count) % len(roots)].swapaxes(
        1, 2
    )
    return errors.reshape(count, -1) * np.exp(rng.normal(0, 0.3, (count, 1)))


def panel(values):
    """A call of anova_many, with its frame already made."""
    samples = rows_of([values.shape[1] // 12] * 2, 6)
    outcomes = pd.DataFrame(values.T).add_prefix("g")
    data = pd.concat([samples, outcomes], axis=1)
    return lambda: anova_many(FORMULA, data, outcomes.columns, groups="id", time="t")


def limma(values):
    """Its seconds, its adjusted p-values and its version; or None."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        rows_of((6, 6), 6).to_csv(Path(folder) / "samples.csv", index=False)
        np.savetxt(Path(folder) / "values.csv", values, delimiter=",")
        command = ["Rscript", Path(__file__).with_suffix(".R"), folder]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            return None
        seconds, version = done.stdout.split()
        return float(seconds), pd.read_csv(Path(folder) / "adjusted.csv").to_numpy(), version


def speed():
    rng = np.random.default_rng(seed_of("speed"))
    values = draw(rng, 20_000, COVARIANCES.values())
    gaps = values[:500].copy()
    np.put_along_axis(gaps, rng.random(gaps.shape).argsort(1)[:, :4], np.nan, 1)
    one = rows_of((6, 6), 6).assign(y=values[0])
    ols, whole, each = medians(
        lambda: [smf.ols(FORMULA, one).fit() for _ in range(100)],
        panel(values),
        panel(gaps),
        repeats=3,
    ) / [100, 1, len(gaps)]
    print(f"20,000 outcomes, {whole:.2f} s, in OLS fits: {verdict(whole / ols, 600)}")
    print(f"An outcome with four gaps of its own, in OLS fits: {verdict(each / ols, 2)}")
    if theirs := limma(values):
        print(f"limma's time over ours: {theirs[0] / whole:.1f} (target 10)")
        times = {
            "20,000 outcomes": whole,
            f"The same, by limma {theirs[2]}": theirs[0],
            "One outcome with gaps of its own": each,
        }
        rows = [(task, two_digits(s), two_digits(s / ols)) for task, s in times.items()]
        table = pd.DataFrame(rows, columns=["task", "seconds", "in OLS fits"])
        return rst("Three terms, for 12 subjects at 6 times", table)
    return None


def memory():
    for count in (5_000, 20_000, 80_000):
        run = panel(draw(np.random.default_rng(0), count, COVARIANCES.values()))
        tracemalloc.start()
        table = run()
        held, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        print(f"{len(table):,} rows: table {held / 1e6:.1f} MB, peak {peak / 1e6:.1f} MB")


def discoveries():
    """Twenty panels of 1,200 outcomes. In a tenth, one arm drifts away by 1 to 4 SDs."""
    rng, samples, rows = np.random.default_rng(seed_of("discoveries")), rows_of((6, 6), 6), []
    drift = ((samples["arm"] == "B") * samples["t"] / 5).to_numpy()
    for _ in range(20):
        real = np.arange(1200) < 120
        values = draw(rng, 1200, COVARIANCES.values())
        values += np.outer(real * rng.uniform(1, 4, 1200), drift)
        adjusted = {"anova_many": panel(values)()["pvalue_adjusted"].to_numpy().reshape(-1, 3)}
        if theirs := limma(values):
            adjusted["limma"] = theirs[1]
        for method, pvalues in adjusted.items():
            for term, found in zip(["arm", "time", "arm by time"], pvalues.T <= 0.05, strict=True):
                false = found[~real].sum() / max(found.sum(), 1)
                rows.append((term, method, false, found[real].mean()))
    table = pd.DataFrame(rows, columns=["term", "method", "false discovery rate", "power"])
    means = table.groupby(["term", "method"], sort=False).agg(["mean", "sem"])
    print(means)
    return rst("At adjusted p < 0.05", means.xs("mean", axis=1, level=1).map(percent).reset_index())


def tail():
    """The rate of false positives over the nominal one, from 200,000 outcomes a covariance."""
    rows = []
    for n in (6, 12):
        for name, sigma in COVARIANCES.items():
            rng = np.random.default_rng(seed_of("tail", n, name))
            tables = (panel(draw(rng, 50_000, [sigma], n))() for _ in range(4))
            pvalues = np.vstack([table["pvalue"].to_numpy().reshape(-1, 3) for table in tables])
            for term, p in zip(["arm", "time", "arm by time"], pvalues.T, strict=True):
                rows.append((n, term, *((p <= level).mean() / level for level in (1e-3, 1e-4))))
    table = pd.DataFrame(rows, columns=["subjects", "term", "at 0.001", "at 0.0001"])
    print(table)
    spans = table.groupby(["subjects", "term"], sort=False).agg(
        lambda ratios: f"{ratios.min():.1f} to {ratios.max():.1f}"
    )
    return rst("False positives over the nominal rate, across six covariances", spans.reset_index())


def main():
    studies = {study.__name__: study for study in (speed, memory, discoveries, tail)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="study", help=", ".join(studies))
    warnings.simplefilter("ignore")
    for name in parser.parse_args().studies or studies:
        if text := studies[name]():
            publish(f"many_{name}", "many.py", text)


if __name__ == "__main__":
    main()
