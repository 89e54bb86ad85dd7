"""The simulation studies. Each yields cells: our rate beside the published one."""

import zlib
from functools import partial
from unittest import mock

import numpy as np
import published
from conditions import DESIGNS, FIVE, KESELMAN, NINE, SEVEN, TRUE_STRUCTURE, extended
from scipy import optimize, stats

from smallrm_sm import Smoothed
from smallrm_sm._estimation import reml
from smallrm_sm._estimation.estimate import LeastSquares
from smallrm_sm._estimation.search import starts
from smallrm_sm.simulation import Design, power_curve
from smallrm_sm.simulation._errors import Errors

FOUR = {"kr": "kr", "sandwich": ("sandwich", {"basis": "first"})} | {
    test: test for test in ("box", "modified_box")
}
SANDWICHES = {
    f"{name} {df}": ("sandwich", {"bias": bias, "df": df, "basis": "first"})
    for name, bias in (("CR0", "none"), ("CR3", "mancl_derouen"))
    for df in ("chi2", "residual", "pan_wall")
}
STRUCTURES = ["un", "id", "cs", "ar1", "ante1"]


def seed_of(*key):
    """Each condition has its own stream, fixed by its name."""
    return zlib.crc32(repr(key).encode())


def slope(sigma, n_per_group):
    """The slope in one group at which Hotelling's test has 75% power, as in the papers."""
    size = len(sigma) - 1
    steps = np.diff(np.eye(size + 1), axis=0)
    unit = n_per_group / 2 * np.linalg.inv(steps @ sigma @ steps.T).sum()
    df = 2 * n_per_group - 1 - size
    critical = stats.f.isf(0.05, size, df)
    return np.sqrt(
        optimize.brentq(lambda c: stats.ncf.sf(critical, size, df, c) - 0.75, 1, 99) / unit
    )


def step(sigma, sequences):
    """The step per treatment at which the Wald test with sigma known has 90% power."""
    dose = np.array([[ord(letter) for letter in order] for order in sequences], float)
    dose -= dose.mean(0)
    size, unit = len(sigma) - 1, (dose @ np.linalg.inv(sigma) * dose).sum()
    critical = stats.chi2.isf(0.05, size)
    return np.sqrt(optimize.brentq(lambda c: stats.ncx2.sf(critical, size, c) - 0.9, 1, 99) / unit)


def effect_for(design, sigma):
    return step(sigma, FIVE) if design == "C" else slope(sigma, 5)


class Run:
    """One set of replicates, under the hypothesis and under one effect."""

    def __init__(self, names, design, sigma, effect, tests, n_sim, **options):
        self.names, self.n_sim = names, n_sim
        effects = [0, effect] if effect else [0]
        curve = power_curve(
            design,
            sigma,
            effects,
            tests,
            n_sim=n_sim,
            seed=seed_of(*names),
            progress=False,
            **{"cov": "un"} | options,
        )
        self.table = curve.table.assign(power_row=curve.table["effect"] != 0).set_index(
            ["power_row", "test"]
        )

    def cell(self, table, test, kind, figure="-", label=None):
        row = self.table.loc[kind == "power", test]
        return cell(
            table,
            *self.names,
            label or test,
            kind,
            figure,
            row["power"],
            self.n_sim,
            row["n_failed"],
        )


def cell(table, design, sigma, test, kind, figure, rate, n_sim, failed=0):
    return {
        "table": table,
        "design": design,
        "sigma": sigma,
        "test": test,
        "kind": kind,
        "published": np.nan if figure == "-" else int(figure.rstrip("*")) / 1000,
        "starred": figure.endswith("*"),
        "ours": rate,
        "n_sim": n_sim,
        "n_failed": int(failed),
    }


def four_tests(table, run, figures):
    kinds = ["size"] * 4 + ["power"] * 4
    for test, kind, figure in zip([*FOUR] * 2, kinds, figures, strict=True):
        if figure != "-" or kind == "size":
            yield run.cell(table, test, kind, figure)


def wald_tests(run, cov, figures):
    for test, kind, figure in zip(
        ["chi2", "residual", "kr", "kr"], ["size"] * 3 + ["power"], figures, strict=True
    ):
        if figure != "-":
            yield run.cell("III", test, kind, figure, f"{test}, {cov}")


def part_one(name, j, n_sim):
    """Tables III and IV, and 9.2.1 to 9.2.3, which share their replicates."""
    label, sigma = list(SEVEN.items())[j]
    run = partial(Run, (name, label), DESIGNS[name], sigma, effect_for(name, sigma), n_sim=n_sim)
    main = run(FOUR | {"chi2": "chi2", "residual": "residual"} | SANDWICHES)
    figures = published.TABLE_III[name][j]
    yield from wald_tests(main, "un", figures[:4])
    if cov := TRUE_STRUCTURE.get(label):
        yield from wald_tests(run(["chi2", "residual", "kr"], cov=cov), "true", figures[4:])
    tests = [*((test, "size") for test in SANDWICHES), ("CR3 pan_wall", "power")]
    for (test, kind), figure in zip(tests, published.TABLE_IV[name][j], strict=True):
        if figure != "-":
            yield main.cell("IV", test, kind, figure)
    yield from four_tests(f"9.2.{'ABC'.index(name) + 1}", main, published.TABLE_9_2[name][j])


def choice_of_structure(name, j, n_sim):
    """Table II. It needs the likelihoods themselves, so it calls the batched fits directly."""
    (label, sigma), design = list(SEVEN.items())[j], DESIGNS[name]
    study, rng = design._study, np.random.default_rng(seed_of("II", name, label))
    y = Errors.of(sigma, "normal", study, None).draw(study, n_sim, rng)
    kinds, kind = np.unique(design._last_visits(n_sim, rng), axis=0, return_inverse=True)
    found = {key: np.full((n_sim, len(STRUCTURES)), np.nan) for key in ("llf", "aic", "bic")}
    for k, visits in enumerate(kinds):
        rows, own = np.flatnonzero(study.time < visits[study.subject]), np.flatnonzero(kind == k)
        for part in np.array_split(own, len(own) // 250 + 1):
            ols = LeastSquares.of(study.take(rows), y[np.ix_(part, rows)])
            for c, cov in enumerate(STRUCTURES):
                fit = reml.fit(ols, cov, reml.Settings())
                for key, values in found.items():
                    values[part, c] = np.where(fit.ok, fit.criteria()[key], np.nan)
    fitted = np.isfinite(found["llf"]).all(1)
    own_cell = partial(cell, "II", name, label, n_sim=n_sim, failed=(~fitted).sum())
    if cov := TRUE_STRUCTURE.get(label):
        c = STRUCTURES.index(cov)
        statistic = 2 * (found["llf"][fitted, 0] - found["llf"][fitted, c])
        pvalues = stats.chi2.sf(statistic, 15 - [15, 1, 2, 2, 9][c])
        for alpha, figure in zip((0.05, 0.01), published.TABLE_II_TESTS[name][j], strict=True):
            yield own_cell(f"LR at {alpha}", "size", figure, (pvalues <= alpha).mean())
    figures = iter(published.TABLE_II_CHOICES[name][j])
    for key in ("aic", "bic"):
        chosen = found[key][fitted].argmin(1)
        for c, cov in enumerate(STRUCTURES):
            yield own_cell(f"{key.upper()} {cov}", "choice", next(figures), (chosen == c).mean())


def extended_design(key, sigma):
    """The design of a table of section 9.3, its name, and its effect."""
    table, n_times, n = key
    name = f"{table}: {n_times} times, {n} subjects"
    if table in ("9.3.3", "9.3.4"):
        design = Design.parallel(n // 2, n_times, n // 10 * (table == "9.3.4"))
        return design, name, slope(sigma, n // 2)
    square = FIVE if n_times == 5 else NINE
    design = Design.crossover(square, n // len(square))
    return design, name, step(sigma, square * (n // len(square)))


def chapter_nine(key, j, n_sim):
    label, sigma = list(extended(key[1]).items())[j]
    design, name, effect = extended_design(key, sigma)
    run = Run((name, label), design, sigma, effect, FOUR, n_sim)
    yield from four_tests(key[0], run, published.TABLE_9_3[key][j])


def both(run, variant, test, label=None):
    return (run.cell(variant, test, kind, label=label) for kind in ("size", "power"))


def one_start():
    return mock.patch.object(starts, "may_have_several_maxima", return_value=False)


def causes_in_part_one(name, j, n_sim):
    """The same replicates as ``part_one``, analysed as the papers may have."""
    label, sigma = list(SEVEN.items())[j]
    run = partial(Run, (name, label), sigma=sigma, effect=effect_for(name, sigma), n_sim=n_sim)
    run = partial(run, DESIGNS[name], tests=["kr", "chi2", "residual"], information="expected")
    with one_start():
        found = run()
        yield from both(found, "information", "kr")
        for test in ("kr", "chi2", "residual"):
            yield from both(found, "information", test, f"{test}, un")
        if cov := TRUE_STRUCTURE.get(label):
            yield from both(run(cov=cov), "information", "kr", "kr, true")
        if name == "C":
            yield from (found | {"table": "start"} for found in choice_of_structure(name, j, n_sim))


def causes_in_chapter_nine(key, j, n_sim):
    label, sigma = list(extended(key[1]).items())[j]
    design, name, effect = extended_design(key, sigma)
    run = partial(Run, (name, label), sigma=sigma, effect=effect, n_sim=n_sim)
    if key[1] == 5:
        with one_start():
            yield from both(run(design, tests=["kr"], information="expected"), "information", "kr")


def calibration(name, j, n_sim):
    label, sigma = list(SEVEN.items())[j]
    tests = ["calibrated_box", "modified_box", "box", "sandwich"]
    run = Run(
        (name, label), DESIGNS[name], sigma, effect_for(name, sigma), tests, n_sim, cov="sample"
    )
    for kind in ("size", "power"):
        yield from (run.cell("calibration", test, kind) for test in tests)


def smoothing(j, c, n_sim):
    (label, sigma), name = list(SEVEN.items())[j], published.SMOOTHERS[c]
    method, _, target = name.rstrip(")").partition("(")
    cov = Smoothed(method, target=target) if target else name
    run = Run(
        ("pilot", label), Design.parallel(8, 5), sigma, slope(sigma, 8), ["kr"], n_sim, cov=cov
    )
    yield run.cell("smoothing", "kr", "size", published.SMOOTHING_SIZE[j][c], name)
    yield run.cell("smoothing", "kr", "power", published.SMOOTHING_POWER[j][c], name)


#: Errors and group sizes. The covariances are in the ratio 1 : 3 : 5, so rising sizes are
#: a positive pairing. The paper's prose gives 30 subjects for normal errors, and 45
#: and 60 for skewed.
KESELMAN_GROUPS = [
    ("normal", (8, 10, 12)),
    ("normal", (12, 10, 8)),
    ("normal", (6, 10, 14)),
    ("normal", (14, 10, 6)),
    ("lognormal", (12, 15, 18)),
    ("lognormal", (18, 15, 12)),
    ("lognormal", (16, 20, 24)),
    ("lognormal", (24, 20, 16)),
]
ELEVEN = [
    *("cs", "un", "ar1", "hf", "csh", "arh1", "rc"),
    *((cov, "group") for cov in ("un", "hf", "arh1", "rc")),
]


def keselman(truth, errors, sizes, hypothesis, n_sim):
    design = Design.parallel(sizes, 4, hypothesis=hypothesis)
    sigma = [KESELMAN[truth] * share for share in (1 / 3, 1, 5 / 3)]
    names = (f"{errors} {sizes} {hypothesis}", truth)
    run = partial(Run, names, design, sigma, 0, n_sim=n_sim, errors=errors)
    yield run(["welch_james"]).cell("Keselman", "welch_james", "size")
    fits = {"true, pooled": {"cov": truth}, "AIC": {"cov": "aic", "candidates": ELEVEN}}
    fits |= {f"{cov} by group": {"cov": cov, "cov_by": True} for cov in KESELMAN}
    for label, options in fits.items():
        yield run(["satterthwaite"], **options).cell(
            "Keselman", "satterthwaite", "size", label=label
        )


def jobs(study, n_sim):
    """The independent pieces of a study, as functions that yield cells."""
    cells = [(name, j) for name in DESIGNS for j in range(len(SEVEN))]
    keys = [(key, j) for key in published.TABLE_9_3 for j in range(5)]
    if study == "papers":
        pieces = [(f, *cell) for f in (choice_of_structure, part_one) for cell in cells]
        pieces += [(chapter_nine, *key) for key in keys]
    elif study == "causes":
        pieces = [(causes_in_part_one, *cell) for cell in cells]
        pieces += [(causes_in_chapter_nine, *key) for key in keys]
    elif study == "keselman":
        pieces = [
            (keselman, truth, *groups, hypothesis)
            for truth in KESELMAN
            for groups in KESELMAN_GROUPS
            for hypothesis in ("time", "group:time")
        ]
    elif study == "calibration":
        pieces = [(calibration, *cell) for cell in cells]
    else:
        pieces = [
            (smoothing, j, c) for j in range(len(SEVEN)) for c in range(len(published.SMOOTHERS))
        ]
    return [partial(*piece, n_sim) for piece in pieces]
