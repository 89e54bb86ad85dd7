"""Size, coverage, bias and power for values at a limit, counts and proportions.

python benchmarks/responses.py             # all three, in about five minutes of two cores
python benchmarks/responses.py counts      # or limit, proportions
python benchmarks/responses.py --n-sim 200 # a trial, which prints every condition

Two arms are seen at four times. Normal variables with a correlation of 0.7 between neighbours lie
behind the values, whose marginal means are known exactly.
"""

import argparse
import itertools
from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
from render import percent, percent_range, publish, rst
from scipy import special
from studies import seed_of
from written import rows_of

from smallrm_sm import RepeatedMeasuresModel
from smallrm_sm._advice.recommendation import Asked, recommend
from smallrm_sm._design import hypothesis
from smallrm_sm._estimation.estimate import LeastSquares
from smallrm_sm._inference.analysis import Analysis
from smallrm_sm._inference.runner import Runner
from smallrm_sm._responses.marginal.analysis import MarginalAnalysis
from smallrm_sm.simulation import Design, simulate
from smallrm_sm.simulation._errors import SharedErrors
from smallrm_sm.simulation._marginal import response_of

N_SIM, N_TIMES, EFFECT = 1000, 4, -1.0
#: The sizes of the arms, and whether every other subject misses a visit.
DESIGNS = [((n, n), False) for n in (3, 4, 6, 8, 15)] + [((3, 6), False), ((8, 4), False)]
DESIGNS += [((5, 5), True), ((4, 8), True), ((10, 10), True)]
RISING, FALLING = np.linspace(0.6, 1.4, N_TIMES), np.linspace(1.4, 0.6, N_TIMES)


def counts(mean, sd, zeros=0.0):
    def draw(z, t, arm, shift, rng):
        eta, own = np.log(mean) + 0.4 * t + shift, np.broadcast_to(sd, N_TIMES)[t]
        y = rng.poisson(np.exp(eta + own * z - own**2 / 2) / (1 - zeros))
        return y * (rng.random(y.shape) >= zeros), eta

    return draw, {"family": "count"}, lambda y: np.log(y + 1)


def proportions(trials, sd, first=-0.3):
    def draw(z, t, arm, shift, rng):
        eta, own = first + 0.6 * t + shift, np.broadcast_to(sd, N_TIMES)[t]
        probit = special.ndtri(special.expit(eta)) * np.sqrt(1 + own**2) + own * z
        return rng.binomial(trials, special.ndtr(probit)), eta

    given = {"family": "binomial", "trials": trials}
    return draw, given, lambda y: special.logit((y + 0.5) / (trials + 1))


def limit(fall, sd, of_arms=(1, 1)):
    def draw(z, t, arm, shift, rng):
        eta = 3 - fall * t + shift
        return np.maximum(eta + np.broadcast_to(sd, N_TIMES)[t] * np.take(of_arms, arm) * z, 0), eta

    return draw, {"lower_limit": 0}, lambda y: np.where(y <= 0, -0.3, y)


TRUTHS = {
    "limit": {
        "up to 15% censored": limit(0.32, 1),
        "up to 42% censored": limit(0.6, 1),
        "up to 80% censored": limit(0.95, 1),
        "SD rises": limit(0.65, RISING),
        "SD falls": limit(0.82, FALLING),
        "one arm has twice the SD": limit(0.65, 1, (0.7, 1.4)),
    },
    "counts": {
        "mean from 1": counts(1, 0.5),
        "mean from 4, SD 0.8": counts(4, 0.8),
        "mean from 30": counts(30, 0.5),
        "mean from 0.3": counts(0.3, 0.5),
        "SD rises": counts(8, RISING / 2),
        "30% more zeros": counts(8, 0.5, 0.3),
    },
    "proportions": {
        "1 trial": proportions(1, 1.5),
        "4 trials": proportions(4, 0.6),
        "10 trials": proportions(10, 0.6),
        "40 trials": proportions(40, 0.5),
        "SD rises": proportions(10, RISING / 2),
        "rare, of 20": proportions(20, 0.5, -3),
    },
}


def rows_for(sizes, gaps):
    data = rows_of(sizes, N_TIMES)
    missed = (data["id"] % 2 == 0) & (data["t"] == 1 + data["id"] // 2 % (N_TIMES - 1))
    return data[~(missed & gaps)].reset_index(drop=True)


def drawn(draw, data, shift, count, rng):
    """(count, N) values, and their (N,) means on the model's scale."""
    lag = np.abs(np.subtract.outer(range(N_TIMES), range(N_TIMES)))
    root = np.linalg.cholesky(0.4 + 0.6 * 0.5**lag)
    subject, t, arm = (
        data["id"].to_numpy(),
        data["t"].to_numpy(),
        (data["arm"] == "B").to_numpy(int),
    )
    z = rng.standard_normal((count, subject.max() + 1, N_TIMES)) @ root.T
    y, eta = draw(z[:, subject, t], t, arm, shift(t) * arm, rng)
    return y.astype(float), eta


def rate(analysis, stated, value=0.0):
    """A study that has no p-value counts as not significant."""
    study = analysis.study
    parsed = hypothesis.parse(stated if isinstance(stated, str) else (stated, value), study.terms)
    runner = Runner(recommend(analysis, Asked()).test, analysis)
    return np.mean(runner.outcome(runner.contrast(parsed, study.terms, ["t"])).pvalue < 0.05)


def measured(kind, truth, sizes, gaps, n_sim):
    (draw, given, transform), data = TRUTHS[kind][truth], rows_for(sizes, gaps)
    rng = np.random.default_rng(seed_of("responses", kind, truth, sizes, gaps))
    placeholder = data.assign(y=rng.normal(size=len(data)))
    model = RepeatedMeasuresModel.from_formula("y ~ arm * C(t)", placeholder, groups="id", time="t")
    plain = model._source.inputs.study
    options = dict.fromkeys(["family", "trials", "lower_limit", "upper_limit"]) | given
    study = replace(plain, response=response_of(**options))
    last = [np.flatnonzero((data["arm"] == arm) & (data["t"] == N_TIMES - 1))[0] for arm in "AB"]
    mean, day = study.exog[last[1]], study.exog[last[1]] - study.exog[last[0]]
    shifts = (lambda t: 0, lambda t: EFFECT, lambda t: 1.5 * EFFECT * t / (N_TIMES - 1))
    (none, _), (level, eta), (growing, _) = (drawn(draw, data, s, n_sim, rng) for s in shifts)
    ours = [MarginalAnalysis(study, y, None) for y in (none, level, growing)]
    others = [Analysis(LeastSquares.of(plain, transform(y))) for y in (none, level, growing)]
    fitted, row = ours[1].fitted.reported, day @ study.coordinates.to_params
    censored = pd.Series((level <= 0).mean(0)).groupby([data["arm"], data["t"]]).mean().max()
    found = {"kind": kind, "truth": truth, "design": f"{sizes}{' gaps' * gaps}"}
    found |= {
        "size, arm": rate(ours[0], "arm"),
        "size, one day": rate(ours[0], day),
        "size, arm by day": rate(ours[1], "arm:t"),
        "coverage, one day": 1 - rate(ours[1], day, EFFECT),
        "coverage, a mean": 1 - rate(ours[1], mean, eta[last[1]]),
        "bias": np.median(fitted.coef @ row) / EFFECT - 1,
        "is_half_seen": kind != "limit" or censored <= 0.5,
        "transformed size": rate(others[1], "arm:t"),
    }
    for name, stated, null in (("arm by day", "arm:t", others[1]), ("one day", day, others[0])):
        gain = rate(ours[2], stated) - rate(others[2], stated)
        found[f"power, {name}"] = gain if rate(null, stated) <= 0.075 else np.nan
    return found


def other_designs(n_sim):
    """False positives in other designs, with half of the variance between the subjects."""
    crossover = rows_of((9,), 3).assign(arm=lambda d: np.array(list("ABC"))[(d["id"] + d["t"]) % 3])
    cells = rows_of((4, 4), 1, 20)
    cells = cells[cells.index % 20 < np.array([3, 20, 8, 12, 20, 2, 5, 15])[cells["id"]]]
    designs = {
        "crossover, 9 x 3, one gap": (crossover.drop(index=4), "arm + C(t)", "arm"),
        "one group, 4 x 7": (rows_of((4,), 7), "C(t)", "t"),
        "4+4+4 x 6": (rows_of((4, 4, 4), 6), "arm * C(t)", "arm:t"),
        "slopes, 4+4 x 6": (rows_of((4, 4), 6), "arm * t", "arm:t"),
        "a covariate, 4+4 x 3": (rows_of((4, 4), 3), "arm * C(t) + np.sin(id)", "arm"),
        "2 to 20 cells from 4+4": (cells, "arm + (1 | id)", "arm"),
    }
    kinds = {
        "limit": ({"lower_limit": 0}, 0.2),
        "counts": ({"family": "count"}, 1.8),
        "proportions": ({"family": "binomial", "trials": 8}, 0.3),
    }
    table = {}
    for (name, (data, terms, tested)), kind in itertools.product(designs.items(), kinds):
        (given, mean), data = kinds[kind], data.assign(y=np.arange(len(data)) % 5)
        model = RepeatedMeasuresModel.from_formula(
            f"y ~ {terms}", data, groups="id", time="t", **given
        )
        found = simulate(
            Design.from_model(model, tested),
            SharedErrors(0.15, 0.15),
            effect={"Intercept": mean},
            n_sim=n_sim,
            seed=seed_of("responses", name, kind),
        )
        table.setdefault(kind, {})[name] = percent(found.table["rejection_rate"].iloc[0])
    return rst("False positives in other designs", pd.DataFrame(table).reset_index(names="design"))


def points(values):
    values = 100 * values.dropna()
    return f"{values.min():+.0f} to {values.max():+.0f}" if len(values) else ""


def summarised(table):
    sizes, coverage, power = (table.filter(regex=f"^{n},") for n in ("size", "coverage", "power"))
    bias = table["bias"].where(table["is_half_seen"])
    by_truth = [
        {
            "values": f"{kind}: {truth}",
            "size": percent_range(sizes.loc[own.index].to_numpy()),
            "coverage": percent_range(coverage.loc[own.index].to_numpy()),
            "bias, %": points(bias[own.index]),
            "power, points": points(power.loc[own.index].stack()),
            "size if transformed": percent_range(own["transformed size"]),
        }
        for (kind, truth), own in table.groupby(["kind", "truth"], sort=False)
    ]
    met = {
        "every size at most 7.5%": sizes.max(axis=1) <= 0.075,
        "every size at most 10%": sizes.max(axis=1) <= 0.1,
        "coverage of at least 92%": coverage.min(axis=1) >= 0.92,
        "bias of at most 10%": ~(bias.abs() > 0.1),
        "power at most 10 points lower": ~(power.min(axis=1) < -0.1),
    }
    shares = pd.DataFrame(met).groupby(table["kind"], sort=False).mean().T.map(percent)
    title = f"Of each kind's {len(DESIGNS) * 6} conditions, those that meet a target"
    return rst(title, shares.reset_index(names="target")) + rst(
        "Over the ten designs", pd.DataFrame(by_truth)
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", metavar="kind", help=", ".join(TRUTHS))
    parser.add_argument("--n-sim", type=int, default=N_SIM)
    given = parser.parse_args()
    conditions = [
        (kind, truth, *design)
        for kind in given.kinds or TRUTHS
        for truth, design in itertools.product(TRUTHS[kind], DESIGNS)
    ]
    jobs = (joblib.delayed(measured)(*condition, given.n_sim) for condition in conditions)
    table = pd.DataFrame(joblib.Parallel(-1)(jobs))
    print(
        table.round(3).to_csv(sep=" ", index=False),
        text := summarised(table) + other_designs(given.n_sim),
        sep="\n",
    )
    if not given.kinds and given.n_sim == N_SIM:
        publish("responses", "responses.py", text)
