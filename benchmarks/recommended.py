"""Whether "auto" holds its level for models as users write them, and its comparisons theirs.

python benchmarks/recommended.py           # every study, in about ten minutes of one core
python benchmarks/recommended.py cases     # or families, spread, power
python benchmarks/recommended.py --render  # only rewrite the manual's tables from the last run
"""

import argparse
import functools
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from batches import analyses
from render import percent, percent_range, publish, rst
from studies import seed_of
from written import Truth, Written, on_actual_days, rows_of

from smallrm_sm._advice.recommendation import recommend
from smallrm_sm._means import contrasts, multiplicity
from smallrm_sm._output.annotated import about_of
from smallrm_sm.simulation import Design, power_curve, simulate

OUTPUT = Path(__file__).parent / "output"
N_SIM = 4000
NAMES = {"conditional_box": "conditional", "kr": "Kenward-Roger", "cr2": "CR2"}
TIMED = {"time": "t"}
TRUTHS = {
    "compound symmetry": {"intercept": 1},
    "AR(1)": {"serial": 1, "rho": 0.8, "noise": 0},
    "intercept and AR(1)": {"intercept": 1, "serial": 1, "rho": 0.8, "noise": 0},
    "random slopes": {"intercept": 1, "slope": 4},
    "donor by drug": {"intercept": 1, "serial": 1},
}


def quietly(job):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return job()


# The size of the test


def case(name, data, truth, formula, term, arguments, options):
    study = Written(Truth(data, **TRUTHS[truth]), formula, term, arguments, options)
    res = study.fit()
    row = {"model": name, "truth": truth, "test": NAMES[res.recommended_test]}
    for label, test in {"auto": "auto", "the model's Kenward-Roger": "kr"}.items():
        row[label] = (study.pvalues(res, N_SIM, seed_of(name, truth), test) <= 0.05).mean()
    return [row]


def cases():
    rng, line, cs = np.random.default_rng(0), "y ~ arm * t", {"cov": "cs"}
    weighted = rows_of((6, 6), 4).assign(w=lambda d: np.where(d["id"] % 3, 1, 20))
    habit = ("(1 | id), no time=; 6+6 x 8", rows_of((6, 6), 8))
    days, wells = on_actual_days(rows_of((6, 6), 5), rng), rows_of((4,), 3, 3)
    for given in [
        ("(t | id); 6+6 x 8", habit[1], "AR(1)", f"{line} + (t | id)", "arm:t", {}, {}),
        (*habit, "AR(1)", f"{line} + (1 | id)", "arm:t", {}, {}),
        (*habit, "random slopes", f"{line} + (1 | id)", "arm:t", {}, {}),
        ("cs; 20+20 x 5", rows_of((20, 20), 5), "random slopes", line, "arm:t", TIMED, cs),
        ("cs; 6+6, actual days", days, "random slopes", line, "arm:t", TIMED, cs),
        ("cs; 5+5 x 60", rows_of((5, 5), 60), "intercept and AR(1)", line, "arm:t", TIMED, cs),
        (
            "(1 | donor); 4 x 3 drugs x 3 wells",
            wells,
            "donor by drug",
            "y ~ C(t) + (1 | id)",
            "t",
            {},
            {},
        ),
        (
            "rc, weights 1 and 20; 6+6 x 4",
            weighted,
            "random slopes",
            line,
            "arm:t",
            TIMED | {"weights": "w"},
            {"cov": "rc"},
        ),
    ]:
        yield functools.partial(case, *given)


# Families of comparisons


def t_statistics(study, res, rows, seed):
    """(replicates, rows) the recommended test's t and df, when every contrast is zero."""
    fit = res._fit
    design, rows = fit.analysis.study, rows @ fit.coordinates.to_params
    y = study.truth.draw(design, N_SIM, np.random.default_rng(seed))
    found = []
    for part in np.array_split(y, 40):
        for _, analysis, asked in analyses(
            design, part, study.options.get("cov", "auto"), fit.analysis.by
        ):
            found.append(recommend(analysis, asked).test.each_row(analysis, rows))
    estimate, std_err, df = np.concatenate(found, axis=1)
    return estimate / std_err, df


def family(name, truth, study, shown, by):
    """A family errs if any interval misses zero. Holm's methods err with their first step."""
    res, out = study.fit(), []
    means = res.emmeans(shown, by=by)
    for kind, own in {"pairwise": "tukey", "control": "dunnett"}.items():
        control = means._means.cells[0] if kind == "control" else None
        listed = contrasts.make(means._means, kind, control)
        rows = listed.of(means._means.rows)[-listed.size :]
        t, df = t_statistics(study, res, rows, seed_of(name, truth))
        t, df = np.nan_to_num(t), np.floor(np.nan_to_num(df, nan=1) * 10 + 1e-6) / 10
        covariance = functools.partial(means._source.basis.rows_covariance, rows)
        for adjust in (own, "mvt", "bonferroni", "sidak"):
            (made,) = about_of(means.contrast(kind, control=control, adjust=adjust)).origins
            law = made.adjustment.laws[-1] if made.adjustment else adjust
            distinct, which = np.unique(df, return_inverse=True)
            critical = np.array(
                [
                    multiplicity.adjust(t[0], np.full(len(rows), d), covariance, law, 0.05)[1][0]
                    for d in distinct
                ]
            )
            error = (np.abs(t) > critical[which.reshape(t.shape)]).any(1).mean()
            row = {"design": name, "truth": truth, "test": NAMES[res.recommended_test]}
            out.append(row | {"kind": kind, "adjust": adjust, "law": law, "error": error})
    return out


def with_dropout(data, stays):
    """The first subjects of each group stay for so many visits."""
    place = data.groupby("arm")["id"].rank(method="dense").astype(int) - 1
    return data[data["t"] < np.r_[stays, [99] * 99][place]].reset_index(drop=True)


def families():
    one, groups = "y ~ C(t)", "y ~ arm * C(t)"
    sample = {"cov": "sample"}
    designs = {
        f"7 times, {n} subjects": (rows_of((n,), 7), one, sample, "t", None) for n in (3, 4, 6, 10)
    }
    designs |= {
        "7 times, 80 subjects": (rows_of((80,), 7), one, {}, "t", None),
        "5 times, 4 subjects, 1 dropout": (
            with_dropout(rows_of((4,), 5), [3]),
            one,
            sample,
            "t",
            None,
        ),
        "5 times, 8 subjects, 3 dropouts": (
            with_dropout(rows_of((8,), 5), [2, 3, 4]),
            one,
            sample,
            "t",
            None,
        ),
        "4 groups of 3, last time": (rows_of([3] * 4, 4), groups, sample, "arm", "t"),
        "4 groups of 5, 8 dropouts": (
            with_dropout(rows_of([5] * 4, 4), [2, 3]),
            groups,
            sample,
            "arm",
            "t",
        ),
        "4 groups of 4, cov_by": (
            rows_of([4] * 4, 4),
            groups,
            sample | {"cov_by": "arm"},
            "arm",
            "t",
        ),
        "5 times, 40 subjects, cs": (rows_of((40,), 5), one, {"cov": "cs"}, "t", None),
    }
    for name, (data, formula, options, shown, by) in designs.items():
        for truth in ("compound symmetry", "AR(1)", "random slopes"):
            study = Written(Truth(data, **TRUTHS[truth]), formula, shown, TIMED, options)
            yield functools.partial(family, name, truth, study, shown, by)
    wells = rows_of((4,), 3, 3).assign(drug=lambda d: np.array(list("abc"))[d["t"]])
    study = Written(Truth(wells, **TRUTHS["donor by drug"]), "y ~ drug + (1 | id/drug)", "drug")
    yield functools.partial(
        family, "3 drugs, 4 donors, (1 | donor/drug)", "donor by drug", study, "drug", None
    )


# Groups that differ in spread


def spread_of(sizes, sds):
    """The interaction, and the first two arms on the last of five days, pooled and by default."""
    u, lags = np.linspace(0, 1, 5), np.abs(np.subtract.outer(range(5), range(5)))
    sigma, effect = [sd**2 * (0.3 + 0.7 * 0.6**lags) for sd in sds], np.zeros((len(sizes), 5))
    effect[1] = 4.75 * np.sqrt(np.mean(np.square(sds[:2]) / sizes[:2])) * u
    last_day = "C(group)[T.2] + C(group)[T.2]:C(time)[T.5] = 0"
    row = {"groups": "+".join(map(str, sizes)), "SDs": ", ".join(map(str, sds))}
    for what, hypothesis in {"arm by day": "group:time", "one day": last_day}.items():
        design = Design.parallel(sizes, 5, hypothesis=hypothesis)
        options = {"shape": effect, "n_sim": N_SIM, "seed": seed_of(sizes, sds), "progress": False}
        rates = power_curve(design, sigma, [0, 1], ["conditional_box", "auto"], **options).table
        size, power = rates["power"].to_numpy().reshape(2, 2)
        row[f"false positives, {what}"] = ", ".join(map(percent, size))
        row[f"power, {what}"] = ", ".join(map("{:.0%}".format, power)) if np.ptp(sds) == 0 else ""
    return [row]


def spread():
    unequal = [((3, 6), (2, 1)), ((5, 7), (2, 1)), ((3, 3), (3, 1)), ((5,) * 4, (3, 3, 1, 1))]
    equal = [(3, 3), (3, 6), (5, 5), (3,) * 4, (5,) * 4, (8,) * 4]
    for sizes, sds in [*unequal, *((sizes, (1,) * len(sizes)) for sizes in equal)]:
        yield functools.partial(spread_of, sizes, sds)


# What the level costs


def power_of(n, truth, sigma, size):
    """An effect at the second of six times, of so many SDs of its change from the first."""
    effect = size * np.sqrt(sigma[0, 0] + sigma[1, 1] - 2 * sigma[0, 1]) * np.eye(6)[1]
    tests = {"conditional": "conditional_box", "Hotelling": "kr"}
    found = simulate(
        Design.parallel(n, 6),
        sigma,
        tests,
        cov="un",
        effect=effect,
        n_sim=N_SIM,
        seed=seed_of(n, truth),
        progress=False,
    )
    return [{"groups": f"{n}+{n}", "truth": truth, **found.table["rejection_rate"]}]


def power():
    t = np.arange(6)
    truths = {
        "compound symmetry": 1 + np.eye(6),
        "random slopes": 1 + np.outer(t, t) + np.eye(6),
        "SD grows by half at each visit": np.outer(1.5**t, 1.5**t) * 0.7 ** np.abs(t - t[:, None]),
    }
    for n, size in [(4, 3), (8, 2)]:
        for truth, sigma in truths.items():
            yield functools.partial(power_of, n, truth, sigma, size)


# The manual's tables


def render(study, cells):
    if study == "cases":
        rates = cells.columns[3:]
        return rst("False positives at p < 0.05", cells.assign(**cells[rates].map(percent)))
    if study == "power":
        return rst("Power", cells.assign(**cells[cells.columns[2:]].map("{:.0%}".format)))
    if study == "spread":
        columns = [*cells.columns[:2], *sorted(cells.columns[2:])]
        return rst("The pooled test, and then the default", cells[columns])
    own = cells[cells["adjust"].isin(["tukey", "dunnett"])]
    keys = ["design", "test"]
    table = own.pivot_table("error", keys, "adjust", percent_range, sort=False)
    table["law used"] = own.groupby(keys)["law"].agg(
        lambda laws: "Bonferroni" if set(laws) == {"bonferroni"} else "their own"
    )
    table["any other, at most"] = cells.drop(own.index).groupby(keys)["error"].max().map(percent)
    return rst("Families with a false positive, over three covariances", table.reset_index())


STUDIES = {
    "cases": cases,
    "families": families,
    "spread": spread,
    "power": power,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", metavar="study", help=", ".join(STUDIES))
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--render", action="store_true")
    options = parser.parse_args()
    OUTPUT.mkdir(exist_ok=True)
    for study in options.studies or STUDIES:
        path = OUTPUT / f"recommended_{study}.csv"
        if not options.render:
            parts = joblib.Parallel(options.jobs, verbose=5, batch_size=1)(
                map(joblib.delayed(quietly), STUDIES[study]())
            )
            pd.DataFrame([row for part in parts for row in part]).to_csv(path, index=False)
        publish(f"recommended_{study}", "recommended.py", render(study, pd.read_csv(path)))


if __name__ == "__main__":
    main()
