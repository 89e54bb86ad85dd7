"""Studies as users write them, each with a true covariance that its model need not have."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from smallrm_sm import RepeatedMeasuresModel
from smallrm_sm.simulation import Design, _engine

OVER_VISITS = [
    *("auto", "un", "id", "diag", "cs", "csh", "ar1", "arh1", "toep", "toeph", "arma11", "hf"),
    *("ante1", "ante2", "rc", "rc2", "exp", "gau", "diggle", "spline", "sample"),
]
IN_CONTINUOUS_TIME = ["cs", "rc", "rc2", "exp", "gau", "diggle"]
LINES = ["(1 | id)", "(t | id)", "(t || id)"]


@dataclass(frozen=True, eq=False)
class Truth:
    """Normal errors. ``data`` has id and t, and may have a covariate x and weights w."""

    data: pd.DataFrame
    intercept: float = 0  # these are SDs
    slope: float = 0  # over the whole study
    serial: float = 0
    rho: float = 0  # between neighbouring visits
    growth: float = 1  # of the serial SD, from the first visit to the last
    noise: float = 1
    slope_on_x: float = 0
    block: float = 0  # shared by the subjects of a cohort
    spread: tuple = ()  # what each arm's errors are multiplied by

    def __str__(self):
        shown = {k: v for k, v in vars(self).items() if k != "data" and v}
        figures = {k: ":".join(f"{x:.2g}" for x in np.ravel(v)) for k, v in shown.items()}
        return ", ".join(f"{name} {value}" for name, value in figures.items())

    def draw(self, study, count, rng):
        data, out = self.data, np.empty((count, len(self.data)))
        last = data["t"].max() or 1
        for rows in data.groupby("id").indices.values():
            own = data.iloc[rows]
            t, x = own["t"].to_numpy(float), own.get("x", 0 * own["t"]).to_numpy()
            sd = self.serial * self.growth ** (t / last)
            v = self.intercept**2 + np.outer(t, t) * (self.slope / last) ** 2
            v = v + np.outer(sd, sd) * self.rho ** np.abs(t - t[:, None])
            v += np.outer(x, x) * self.slope_on_x**2
            v += np.diag(np.ones(len(t)) * self.noise**2 / np.asarray(own.get("w", 1)))
            values, vectors = np.linalg.eigh(v)
            root = vectors * np.sqrt(np.maximum(values, 0))
            out[:, rows] = rng.standard_normal((count, len(rows))) @ root.T
        if self.spread:
            out *= np.array(self.spread)[data["arm"].factorize(sort=True)[0]]
        if self.block:
            out += (
                self.block
                * rng.standard_normal((count, data["cohort"].max() + 1))[:, data["cohort"]]
            )
        return out


@dataclass(frozen=True, eq=False)
class Written:
    truth: Truth
    formula: str
    term: str
    arguments: dict = field(default_factory=dict)  # of the model
    options: dict = field(default_factory=dict)  # of the fit

    def __str__(self):
        data = self.truth.data
        given = ", ".join(f"{k}={v!r}" for k, v in (self.arguments | self.options).items())
        sizes = "+".join(map(str, data.groupby("arm")["id"].nunique()))
        size = f"{sizes} subjects, {data['t'].nunique()} times, {len(data)} rows"
        return "; ".join(filter(None, [self.formula, given, size]))

    def model(self, seed=0):
        data = self.truth.data.assign(y=self.truth.draw(None, 1, np.random.default_rng(seed))[0])
        groups = "cohort" if "cohort" in data else "id"
        return RepeatedMeasuresModel.from_formula(
            self.formula, data, groups=groups, **self.arguments
        )

    def fit(self, seed=0):
        """The fit of the first of a few draws that has one, or None."""
        for attempt in range(5):
            try:
                return self.model(5 * seed + attempt).fit(**self.options)
            except ValueError:
                continue
        return None

    def plan(self, res, tests):
        options = {"cov": "auto", "reml": True, **self.options}
        design = Design.from_model(
            res.model, self.term, variance=options.get("variance"), cov_by=options.get("cov_by")
        )
        shared = {name: options.get(name) for name in ("cov", "reml", "cov_by")}
        plan = _engine.Plan.of(design, res._fit.analysis.estimate, tests, None, [1], **shared)
        return replace(plan, errors=self.truth)

    def pvalues(self, res, n_sim, seed, test="auto"):
        """Under the hypothesis, for the replicates that could be fitted and tested."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = _engine.run(self.plan(res, [test]), n_sim, seed, 1, False).pvalues.ravel()
        return found[np.isfinite(found)]


def rows_of(sizes, n_times, replicates=1):
    arm = np.repeat(list("ABCD")[: len(sizes)], sizes)
    subject, t, _ = np.unravel_index(
        np.arange(len(arm) * n_times * replicates), (len(arm), n_times, replicates)
    )
    return pd.DataFrame({"id": subject, "arm": arm[subject], "t": t})


def on_actual_days(data, rng):
    return data.assign(t=data["t"] + rng.uniform(0, 0.6, len(data)))


def _sizes(rng):
    """3 to 100 subjects, evenly spread on a log scale, in up to four groups of at least three."""
    n = round(np.exp(rng.uniform(np.log(3), np.log(100))))
    arms = min(rng.choice([1, 2, 2, 2, 3, 4]), n // 3)
    shares = np.ones(arms) if rng.random() < 0.7 else rng.uniform(1, 2, arms)
    return 3 + np.diff(
        np.round(np.r_[0, np.cumsum(shares)] / shares.sum() * (n - 3 * arms))
    ).astype(int)


def _with_gaps(data, rng):
    """None, scattered gaps or dropout, all at random. Each group keeps two complete subjects."""
    kind, safe = rng.integers(4), data.groupby("arm")["id"].rank(method="dense") <= 2
    if kind == 0:
        return data[safe | (rng.random(len(data)) > 0.12)]
    last = np.where(rng.random(200) < 0.3, rng.uniform(0, data["t"].max(), 200), np.inf)
    return data[safe | (data["t"] <= last[data["id"]])] if kind == 1 else data


def _truth(data, rng):
    def sometimes(low, high):
        return rng.uniform(low, high) * (rng.random() < 0.6)

    serial = {"serial": sometimes(0.5, 2.5), "rho": rng.choice([0, 0.5, 0.8, 0.95])}
    return Truth(
        data.reset_index(drop=True),
        intercept=sometimes(0.5, 3),
        slope=sometimes(1, 5),
        growth=rng.choice([1, 1, 2, 4]),
        slope_on_x=sometimes(0.2, 1) if "x" in data else 0,
        **serial,
    )


def _mean(data, time, rng):
    """The formula, and one of its terms."""
    if data["arm"].nunique() == 1:
        return f"y ~ {time}", "t"
    baseline = " + base" if "base" in data else ""
    return f"y ~ arm * {time}{baseline}", rng.choice(["arm:t", "arm:t", "arm", "t"])


def _series(rng, sizes):
    long = rng.random() < 0.08 and sizes.sum() <= 20
    data = rows_of(sizes, rng.integers(20, 80) if long else rng.integers(2, 10))
    data = data if long and rng.random() < 0.7 else _with_gaps(data, rng)
    if sizes.sum() >= 10 and rng.random() < 0.2:
        data = data.assign(base=rng.standard_normal(200)[data["id"]])
    formula, term = _mean(data, "t" if long or rng.random() < 0.4 else "C(t)", rng)
    arguments, options = {"time": "t"} if rng.random() < 0.6 else {}, {}
    if not arguments or rng.random() < 0.25:
        formula += " + " + rng.choice(LINES, p=[0.6, 0.3, 0.1])
        options = {"cov": "ar1"} if arguments and rng.random() < 0.3 else {}
    else:
        options = {"cov": str(rng.choice(["cs", "ar1", "rc"] if long else OVER_VISITS))}
    extra, structured = rng.random(), options.get("cov") not in ("sample", "un", "auto")
    if extra < 0.06:
        data, arguments["weights"] = data.assign(w=rng.choice([1, 2, 5], len(data))), "w"
    elif extra < 0.12 and structured and len(sizes) > 1:
        options["variance"] = "arm"
    elif extra < 0.17 and len(sizes) > 1 and not long:
        options["cov_by"] = "arm"
    elif extra < 0.21 and structured:
        options["reml"] = False
    return Written(_truth(data, rng), formula, term, arguments, options)


def _actual_days(rng, sizes):
    data = on_actual_days(_with_gaps(rows_of(sizes, rng.integers(4, 9)), rng), rng)
    formula, term = _mean(data, "t", rng)
    if rng.random() < 0.5:
        options = {"cov": str(rng.choice(IN_CONTINUOUS_TIME))}
        return Written(_truth(data, rng), formula, term, {"time": "t"}, options)
    arguments = {"time": "t"} if rng.random() < 0.5 else {}
    return Written(_truth(data, rng), f"{formula} + {rng.choice(LINES)}", term, arguments)


def _replicates(rng, sizes):
    """Wells at each of several times, or of two to four drugs."""
    drugs = rng.random() < 0.5
    data = rows_of(sizes, rng.integers(2, 5 if drugs else 8), rng.integers(2, 5))
    data = data[rng.random(len(data)) > rng.choice([0, 0.08])]
    (formula, term), truth = _mean(data, "C(t)", rng), _truth(data, rng)
    if drugs:  # which have no order, though one may vary more than another
        truth = replace(truth, slope=0, rho=0, growth=min(truth.growth, 2))
    random = rng.choice(["(1 | id)", "(1 | id/t)"])
    return Written(
        truth, f"{formula} + {random}", term, {"time": "t"} if rng.random() < 0.5 else {}
    )


def _cells(rng, sizes):
    """Cells within animals, perhaps with a covariate of each cell."""
    data = rows_of(sizes, 1, rng.integers(4, 25))
    data = data[rng.random(len(data)) > rng.choice([0, 0.2])]
    if len(sizes) > 1 and rng.random() < 0.5:
        return Written(_truth(data, rng), "y ~ arm + (1 | id)", "arm")
    data, mean = data.assign(x=rng.standard_normal(len(data))), "arm + x" if len(sizes) > 1 else "x"
    formula = f"y ~ {mean} + {rng.choice(['(1 | id)', '(x | id)'])}"
    return Written(_truth(data, rng), formula, rng.choice(mean.split(" + ")))


def _crossover(rng, sizes):
    periods = rng.integers(2, 5)
    data = rows_of([max(sizes.sum(), 2 * periods)], periods)
    data["drug"] = np.array(list("abcd"))[(data["id"] + data["t"]) % periods]
    truth, formula = _truth(_with_gaps(data, rng), rng), "y ~ C(t) + drug"
    if rng.random() < 0.5:
        return Written(truth, f"{formula} + (1 | id)", "drug")
    return Written(
        truth, formula, "drug", {"time": "t"}, {"cov": str(rng.choice(["auto", "cs", "ar1"]))}
    )


def _unequal_cells(rng, sizes):
    """Up to six times as many cells from each animal of one group as of another."""
    sizes, n_times = sizes if len(sizes) > 1 else np.r_[sizes, 3], rng.choice([1, 1, 2, 3, 4, 6])
    data = rows_of(sizes, n_times)
    cells = np.round(rng.integers(2, 6) * rng.uniform(1, 6 ** rng.random(len(sizes)))).astype(int)
    cells[rng.integers(len(sizes))] *= rng.integers(1, 4)
    data = data.loc[data.index.repeat(cells[data["arm"].factorize()[0]])]
    truth = _truth(data[rng.random(len(data)) > rng.choice([0, 0.1])], rng)
    small = rng.choice([0.1, 0.3, 1])  # the counts matter most where the animals differ little
    sds = {name: small * getattr(truth, name) for name in ("intercept", "slope", "serial")}
    formula, term = _mean(data, "C(t)", rng) if n_times > 1 else ("y ~ arm", "arm")
    arguments = {"time": "t"} if n_times > 1 and rng.random() < 0.5 else {}
    return Written(replace(truth, **sds), f"{formula} + (1 | id)", term, arguments)


def _cohorts(rng, _):
    """Two to eight cohorts, each with two to five animals in every arm."""
    count, each, arms = rng.choice([2, 2, 3, 3, 4, 6, 8]), rng.integers(2, 6), rng.choice([2, 2, 3])
    data = rows_of([count * each] * arms, rng.integers(2, 7))
    data = _with_gaps(data.assign(cohort=data["id"] % count), rng)
    formula, term = _mean(data, "C(t)", rng)
    truth = replace(_truth(data, rng), block=rng.choice([0, 0.5, 2]))
    arguments = {"time": "t"} if rng.random() < 0.5 else {}
    return Written(truth, f"{formula} + (1 | cohort/id)", term, arguments)


def random_study(seed):
    """Of those with several arms, two in three have SDs in a ratio of up to 3."""
    rng = np.random.default_rng(seed)
    kinds = [_series, _actual_days, _replicates, _cells, _crossover, _unequal_cells, _cohorts]
    shares = [0.44, 0.14, 0.13, 0.07, 0.07, 0.08, 0.07]
    study = kinds[rng.choice(len(kinds), p=shares)](rng, _sizes(rng))
    arms = study.truth.data["arm"].nunique()
    if arms > 1 and rng.random() < 2 / 3:
        ratio, places = rng.uniform(1, 3), np.r_[0, 1, rng.random(arms - 2)]
        study = replace(
            study, truth=replace(study.truth, spread=tuple(ratio ** rng.permutation(places)))
        )
    return replace(study, formula=str(study.formula), term=str(study.term))
