"""Whether "auto" holds its level for models as users write them, and its comparisons theirs.

python benchmarks/recommended.py           # every study, in over half an hour of one core
python benchmarks/recommended.py sweep     # or cases, families, spread, unequal, power
python benchmarks/recommended.py --render  # only rewrite the manual's tables from the last run
"""

import argparse
import functools
import itertools
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from culling import from_one_start
from render import percent, percent_range, publish, rst
from studies import seed_of
from written import Truth, Written, on_actual_days, random_study, rows_of

from smallrm_sm import RepeatedMeasuresModel
from smallrm_sm._advice.spread import differs_between_groups, level
from smallrm_sm._design.hypothesis import of_terms
from smallrm_sm._estimation import choice
from smallrm_sm._estimation.estimate import LeastSquares
from smallrm_sm._fitted.hypothesis_tests import Tester
from smallrm_sm._inference import conditional
from smallrm_sm._inference.analysis import Analysis
from smallrm_sm._inference.runner import Runner
from smallrm_sm._notes import Caution, note_of
from smallrm_sm._postestimation.means import contrasts, multiplicity
from smallrm_sm.simulation import Design, simulate

OUTPUT = Path(__file__).parent / "output"
N_SIM, N_STUDIES, N_SPREAD, N_UNEQUAL = 4000, 600, 1000, 1000
#: Replicates in the sweep's two stages, for a test that needs a fit and for one that does not.
N_FITTED, N_UNFITTED = (200, 1000), (500, 2000)
NAMES = {"conditional_box": "conditional", "kr": "Kenward-Roger", "cr2": "CR2"}
ON_THE_LEVEL = (
    Caution.ASSUMED_RANDOM_EFFECTS,
    Caution.FELL_BACK,
    Caution.ML_VARIANCES,
    Caution.WEIGHTS_SCALE_ALL,
    Caution.SMALL_GROUPS,
    Caution.UNEQUAL_COUNTS,
)
ON_SPREAD = (Caution.SPREAD_BETWEEN_GROUPS, Caution.NOT_CONFIRMED_BY_GROUP)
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
    slopes, with_time = f"{line} + (t | id)", {"no time=": {}, "with time=": TIMED}
    for (spelt, arguments), truth in itertools.product(
        with_time.items(), ["random slopes", "AR(1)"]
    ):
        name = f"(t | id), {spelt}; 6+6 x 8"
        yield functools.partial(case, name, habit[1], truth, slopes, "arm:t", arguments, {})
    for given in [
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


def swept(number):
    with from_one_start():
        return level_of(number)


def level_of(number):
    """A study that looks liberal in its first replicates gets new ones, which replace them."""
    for attempt in range(20):  # some random models have no fit, as "un" with three subjects
        study = random_study(seed_of("sweep", number, attempt))
        if res := study.fit():
            first, second = N_FITTED if res._fit.record.facts.recommended.uses_fit else N_UNFITTED
            try:
                found = study.pvalues(res, first, seed_of("first", number))
                notes = Tester(res._fit, "auto").one(study.term).notes
            except ValueError:  # or no test of this term
                continue
            if len(found) >= first / 2:
                break
    if (found <= 0.05).mean() > 0.065:
        found = study.pvalues(res, second, seed_of("second", number))
    cautions = [note.key for note in notes if note.is_a(*ON_THE_LEVEL)]
    row = {"number": number, "attempt": attempt, "study": str(study), "term": study.term}
    row |= {"truth": str(study.truth), "test": NAMES.get(res.recommended_test, "Satterthwaite")}
    return [row | {"size": (found <= 0.05).mean(), "n": len(found), "caution": " ".join(cautions)}]


def sweep():
    return (functools.partial(swept, number) for number in range(N_STUDIES))


# Families of comparisons


def t_statistics(study, res, rows, seed):
    """(replicates, rows) the recommended test's t and df, when every contrast is zero."""
    plan, fit = study.plan(res, ["auto"]), res._fit
    design, rows = fit.analysis.study, rows @ fit.coordinates.to_params
    y = study.truth.draw(design, N_SIM, np.random.default_rng(seed))
    found = []
    for part in np.array_split(y, 40):
        ols, by = LeastSquares.of(design, part), fit.analysis.by
        test = fit.record.facts.recommended
        if not test.uses_fit:
            found.append(test.each_row(Analysis(ols, by=by), rows))
            continue
        for ok, estimate in choice.first_that_fits(ols, plan.cov, plan.settings).fits:
            found.append(test.each_row(Analysis(ols.take(ok), estimate, by), rows))
    estimate, std_err, df = np.concatenate(found, axis=1)
    return estimate / std_err, df


def family(name, truth, study, shown, by):
    """A family errs if any interval misses zero. Holm's methods err with their first step."""
    res, out = study.fit(), []
    means = res.emmeans(shown, by=by, test="auto")
    for kind, own in {"pairwise": "tukey", "control": "dunnett"}.items():
        listed = contrasts.make(means._means, kind)
        rows = listed.of(means._means.rows)[-listed.size :]
        t, df = t_statistics(study, res, rows, seed_of(name, truth))
        t, df = np.nan_to_num(t), np.floor(np.nan_to_num(df, nan=1) * 10 + 1e-6) / 10
        covariance = functools.partial(means._tester.rows_covariance, rows)
        for adjust in (own, "mvt", "bonferroni", "sidak"):
            law = means.contrast(kind, adjust=adjust).attrs["adjust"]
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
    # Numbered drugs would count as a course over time, and so not get Kenward-Roger.
    wells = rows_of((4,), 3, 3).assign(drug=lambda d: np.array(list("abc"))[d["t"]])
    study = Written(Truth(wells, **TRUTHS["donor by drug"]), "y ~ drug + (1 | id/drug)", "drug")
    yield functools.partial(
        family, "3 drugs, 4 donors, (1 | donor/drug)", "donor by drug", study, "drug", None
    )


# The note on unequal spread


def noted(sizes, ratio, truth):
    """How often the comparisons of groups at the last of five times carry the note."""
    data, count = rows_of(sizes, 5), 0
    y = Truth(data, **TRUTHS[truth]).draw(
        None, N_SPREAD, np.random.default_rng(seed_of(sizes, ratio, truth))
    )
    for values in y * np.where(data["arm"] == "A", ratio, 1):
        own = RepeatedMeasuresModel.from_formula(
            "y ~ arm * C(t)", data.assign(y=values), groups="id", time="t"
        )
        table = own.fit("sample").emmeans("arm", at={"t": 4}, test="auto").contrast()
        count += any(
            note.is_a(Caution.SPREAD_BETWEEN_GROUPS) for note in map(note_of, table.attrs["notes"])
        )
    groups = "+".join(map(str, sizes))
    return [{"groups": groups, "SD ratio": ratio, "truth": truth, "share": count / N_SPREAD}]


def cautioned(sizes, ratio, truth):
    """The first group has so many times the others' SD. A study that matters is run in full."""
    data, rng = rows_of(sizes, 5), np.random.default_rng(seed_of("unequal", sizes, ratio, truth))
    y = Truth(data, **TRUTHS[truth]).draw(None, N_UNEQUAL, rng) * np.where(
        data["arm"] == "A", ratio, 1
    )

    def fitted(values):
        frame = data.assign(y=values)
        return RepeatedMeasuresModel.from_formula("y ~ arm * C(t)", frame, groups="id", time="t")

    study = fitted(y[0])._source.inputs.study
    runner = Runner(conditional.TEST, Analysis(LeastSquares.of(study, y)))
    contrasts = [
        runner.contrast(of_terms([t], study.terms), study.terms) for t in study.terms.tested
    ]
    rejected = np.array([runner.outcome(contrast).pvalue < 0.05 for contrast in contrasts])
    matters = rejected.any(0)
    if ratio == 1:
        matters |= differs_between_groups(runner.analysis.ols, level(False))
    noted = np.zeros(N_UNEQUAL, bool)
    for j in np.flatnonzero(matters):
        notes = Tester(fitted(y[j]).fit("sample")._fit, "auto").terms().notes
        noted[j] = any(note.is_a(*ON_SPREAD) for note in notes)
    row = {"groups": "+".join(map(str, sizes)), "SD ratio": ratio, "truth": truth}
    row |= {
        "false positives": rejected.mean(1).max(),
        "with no caution": (rejected & ~noted).mean(1).max(),
    }
    return [row | {"caution": noted.mean() if ratio == 1 else np.nan}]


def unequal():
    truths = ("compound symmetry", "AR(1)", "random slopes")
    for j, sizes in enumerate([(3, 6), (4, 8), (5, 7), (4, 6, 6)]):
        for k, ratio in enumerate([1, 1.5, 2, 3]):
            yield functools.partial(cautioned, sizes, ratio, truths[(j + k) % 3])


def spread():
    for sizes, ratio in [
        ((4, 7), 1),
        ((5, 5), 1),
        ((5, 5, 5, 5), 1),
        ((5, 5), 3),
        ((5, 5, 5, 5), 3),
    ]:
        for truth in ("compound symmetry", "AR(1)", "random slopes"):
            yield functools.partial(noted, sizes, ratio, truth)


# What the level costs


def power_of(n, truth, sigma, size):
    """An effect at the second of six times, of so many SDs of its change from the first."""
    effect = size * np.sqrt(sigma[0, 0] + sigma[1, 1] - 2 * sigma[0, 1]) * np.eye(6)[1]
    tests = {"conditional": "conditional_box", "Hotelling": "kr"}
    found = simulate(
        Design.parallel(n, 6),
        sigma,
        tests,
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
    if study == "unequal":
        rates = (100 * cells[cells.columns[3:]]).round(1)
        return rst("Studies with no effect, in per cent", cells.assign(**rates))
    if study == "spread":
        table = cells.pivot_table("share", ["SD ratio", "groups"], "truth", sort=False)
        return rst("Studies in which the note prints", table.map(percent).reset_index())
    if study == "families":
        own = cells[cells["adjust"].isin(["tukey", "dunnett"])]
        keys = ["design", "test"]
        table = own.pivot_table("error", keys, "adjust", percent_range, sort=False)
        table["law used"] = own.groupby(keys)["law"].agg(
            lambda laws: "Bonferroni" if set(laws) == {"bonferroni"} else "their own"
        )
        table["any other, at most"] = (
            cells.drop(own.index).groupby(keys)["error"].max().map(percent)
        )
        return rst("Families with a false positive, over three covariances", table.reset_index())

    def summary(rows):
        size = rows["size"]
        figures = {"median": percent(size.median()), "largest": percent(size.max())}
        counts = {"above 7.5%": (size > 0.075).sum(), "above 10%": (size > 0.1).sum()}
        silent = ((size > 0.1) & rows["caution"].isna()).sum()
        return {"studies": len(rows), **figures, **counts, "of those, with no caution": silent}

    parts = {**dict(list(cells.groupby("test"))), "all": cells}
    table = pd.DataFrame([{"test": test, **summary(rows)} for test, rows in parts.items()])
    worst = cells.nlargest(10, "size")
    worst = worst.assign(
        study="``" + worst["study"] + "``",
        size=worst["size"].map(percent),
        caution=np.where(worst["caution"].isna(), "no", "yes"),
    )
    columns = ["study", "term", "truth", "test", "size", "caution"]
    return rst("False positives at p < 0.05", table) + rst("The worst ten", worst[columns])


STUDIES = {
    "cases": cases,
    "sweep": sweep,
    "families": families,
    "spread": spread,
    "unequal": unequal,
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
