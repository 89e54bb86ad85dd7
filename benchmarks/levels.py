"""The size and power of the conditional Box test beside its rivals, and the boundary of "auto".

python benchmarks/levels.py           # every study, in about 40 minutes of one core
python benchmarks/levels.py main      # or culling, coverage, boundary
python benchmarks/levels.py --render  # only rewrite the manual's tables from the last run
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from conditions import DESIGNS, chain
from render import percent, percent_range, publish, rst
from studies import seed_of

from smallrm_sm import HypothesisError, RepeatedMeasuresModel
from smallrm_sm.simulation import Design, _engine, simulate

OUTPUT = Path(__file__).parent / "output"
NAMES = {
    "conditional_box": "conditional",
    "modified_box": "modified",
    "greenhouse_geisser": "Greenhouse-Geisser",
    "kr": "Kenward-Roger",
}


def covariances(n_times):
    t = np.arange(n_times)
    quadratic, ends = 1 + t + t**2, np.r_[9, np.ones(n_times - 2), 25]
    return {
        "identity": np.eye(n_times),
        "4J + I": 4 + np.eye(n_times),
        "AR(1) 0.8": chain([0.8] * (n_times - 1)),
        "random walk": np.minimum.outer(t, t) + 1.0,
        "QRE": np.outer(quadratic, quadratic) + np.eye(n_times),
        "SD 1.6^t": chain([0.7] * (n_times - 1), 1.6 ** (2 * t)),
        "wide ends": 4 + np.diag(ends),
    }


def with_gaps(sizes, n_times, kept):
    """Parallel groups with one fixed pattern of missed visits; ``kept`` is subjects x times."""
    subject, time = np.nonzero(kept)
    group = np.repeat(np.arange(len(sizes)), sizes)[subject]
    data = pd.DataFrame({"id": subject, "time": time, "group": group, "y": np.sin(subject + time)})
    model = RepeatedMeasuresModel.from_formula(
        "y ~ C(group) * C(time)", data, groups="id", time="time"
    )
    return Design.from_model(model, "group:time")


def designs():
    stays = np.array([2, 4, 5, 5, 1, 2, 3, 4, 5, 5, 5, 5])
    scattered = np.random.default_rng(0).permutation(72).reshape(12, 6) >= 11
    return {
        "3 x 7": Design.parallel((3,), 7),
        "4 x 5, one dropout": Design.parallel((4,), 5, 1),
        "6 x 10": Design.parallel((6,), 10),
        "3+3 x 5": Design.parallel(3, 5),
        "A": DESIGNS["A"],
        "A, group": Design.parallel(5, 5, hypothesis="group"),
        "B": DESIGNS["B"],
        "B, group": Design.parallel(5, 5, 1, hypothesis="group"),
        "4+8 x 5, six dropouts": with_gaps((4, 8), 5, np.arange(5) < stays[:, None]),
        "4+4+4 x 6, 15% gaps": with_gaps((4, 4, 4), 6, scattered),
        "C": DESIGNS["C"],
        "crossover, 6 x 3": Design.williams(3),
        "Latin square, 4 x 4": Design.williams(4),
    }


def pvalues(design, sigma, test, n_sim, key, errors, n_effects):
    """(1 + effects, replicates): under the hypothesis, then under effects of random direction."""
    cov = "un" if test == "kr" else "sample"
    plan = _engine.Plan.of(design, sigma, [test], None, [1], cov=cov, errors=errors, culled=False)
    study = design._study
    tested = np.linalg.qr((design._hypothesis.matrix @ study.coordinates.to_params).T)[0]
    weights = study.wide((study.q @ tested).T)
    noise = (weights @ sigma * weights).sum()  # tr(B V)
    directions = np.random.default_rng(seed_of(*key)).standard_normal((n_effects, tested.shape[1]))
    directions *= np.sqrt(4 * noise) / np.linalg.norm(directions, axis=1, keepdims=True)
    shifts = directions @ tested.T @ study.coordinates.to_params.T
    plan = replace(plan, shifts=np.vstack([plan.shifts, shifts]))
    return _engine.run(plan, n_sim, seed_of(*key), 1, False).pvalues[..., 0]


def main_study(n_sim):
    for name, design in designs().items():
        for label, sigma in covariances(design.n_times).items():
            for test in NAMES:
                key = (name, label)
                try:
                    pilot = pvalues(design, sigma, test, 40, key, "normal", 0)[0]
                except HypothesisError:  # Greenhouse-Geisser does not fit this design
                    continue
                if np.isfinite(pilot).mean() < 0.5:  # too few subjects for "un", which fails slowly
                    continue
                null, *effects = pvalues(design, sigma, test, n_sim, key, "normal", 4)
                tested = np.isfinite(null)
                row = {"design": name, "sigma": label, "test": test, "failed": 1 - tested.mean()}
                row |= {
                    "size": (null[tested] <= 0.05).mean(),
                    "size_01": (null[tested] <= 0.01).mean(),
                }
                row["power"] = (np.array(effects) <= np.quantile(null[tested], 0.05)).mean()
                if test != "kr":
                    try:
                        skewed = pvalues(design, sigma, test, n_sim, key, "lognormal", 0)[0]
                        row["lognormal"] = (skewed[np.isfinite(skewed)] <= 0.05).mean()
                    except ValueError:  # no lognormal errors have this covariance
                        pass
                yield row


def sizes(design, sigma, tests, n_sim, key, **options):
    table = simulate(
        design, sigma, tests, n_sim=n_sim, seed=seed_of(*key), progress=False, **options
    ).table
    return table["rejection_rate"].to_dict()


def culling_study(n_sim):
    walk = covariances(5)["random walk"]
    for term in ("group:time", "time"):
        design, key = Design.parallel(8, 5, hypothesis=term), ("culling", term)
        tests = ["conditional_box", "modified_box", "kr"]
        yield {"term": term} | sizes(
            design, walk, tests, n_sim, key, cov="un", dropout=1.7, culled=False
        )


def coverage_study(n_sim):
    """An interval of emmeans covers the truth exactly when the test of its row accepts."""
    first = {"intercept": [0], "last time minus first": [5], "groups at the last time": [1, 9]}
    cases = [("A", DESIGNS["A"], first), ("B", DESIGNS["B"], first)]
    cases.append(("C", DESIGNS["C"], {"two treatments": [8]}))
    cases.append(
        ("3 x 7", Design.parallel((3,), 7), {"intercept": [0], "last time minus first": [6]})
    )
    for name, design, rows in cases:
        for what, columns in rows.items():
            row = np.eye(design._study.exog.shape[1])[columns].sum(0, keepdims=True)
            own = replace(
                design,
                _hypothesis=replace(design._hypothesis, matrix=row, rhs=np.zeros(1), terms=()),
            )
            for label, sigma in covariances(design.n_times).items():
                missed = sizes(own, sigma, ["auto"], n_sim, (name, what, label))["auto"]
                estimate = "a cell's mean" if what == "intercept" else what
                yield {"design": name, "estimate": estimate, "coverage": 1 - missed}


def boundary_study(n_sim):
    for n_times in (4, 6, 8):
        sigma = chain([0.7] * (n_times - 1))
        for per_time in (4, 6, 8, 10):
            key = ("boundary", n_times, per_time)
            found = sizes(Design.williams(n_times, per_time), sigma, ["kr"], n_sim, key, cov="un")
            yield {"periods": n_times, "subjects for each period": per_time} | found


def spans(cells, rows, values):
    """The least and the greatest over the covariances."""
    return cells.groupby(rows, sort=False)[values].agg(percent_range)


def render(study, cells):
    cells = cells.rename(columns=NAMES)
    if study == "main":
        cells = cells.assign(test=cells["test"].map(NAMES))

        def by_test(values):
            table = values.unstack().reindex(cells["design"].unique())
            return table[[t for t in NAMES.values() if t in table]].fillna("").reset_index()

        titles = {
            "size": "False positives at p < 0.05",
            "size_01": "The same at p < 0.01",
            "lognormal": "The same at p < 0.05, lognormal errors",
        }
        text = "".join(
            rst(title, by_test(spans(cells.dropna(subset=key), ["design", "test"], key)))
            for key, title in titles.items()
        )
        power = cells.groupby(["design", "test"])["power"].mean().map("{:.0%}".format)
        own = cells.query("test == 'conditional' and not design.str.startswith('Latin')")["size"]
        print(f"conditional: {own.min():.4f} to {own.max():.4f};", end=" ")
        print(f"{own.between(0.04, 0.06).sum()} of {len(own)} from 0.04 to 0.06")
        print("most failures:", cells.groupby("test")["failed"].max().to_dict())
        return text + rst("Power at equal size", by_test(power))
    if study == "coverage":
        table = spans(cells, ["design", "estimate"], "coverage").rename("coverage")
        return rst("Coverage of 95% intervals", table.reset_index())
    if study == "boundary":
        table = cells.pivot_table("Kenward-Roger", "periods", "subjects for each period")
        return rst(
            "False positives at p < 0.05, by subjects for each period",
            table.map(percent).reset_index(),
        )
    return rst("False positives at p < 0.05", cells.set_index("term").map(percent).reset_index())


STUDIES = {
    "coverage": coverage_study,
    "main": main_study,
    "boundary": boundary_study,
    "culling": culling_study,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="study", help=", ".join(STUDIES))
    parser.add_argument("--n-sim", type=int, default=10_000)
    parser.add_argument("--render", action="store_true")
    options = parser.parse_args()
    OUTPUT.mkdir(exist_ok=True)
    for study in options.studies or STUDIES:
        path = OUTPUT / f"levels_{study}.csv"
        if not options.render:
            pd.DataFrame(STUDIES[study](options.n_sim)).to_csv(path, index=False)
        publish(f"levels_{study}", "levels.py", render(study, pd.read_csv(path)))


if __name__ == "__main__":
    main()
