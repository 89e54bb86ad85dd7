"""Bias, coverage, size and power with no option given, where animals are culled past a limit.

python benchmarks/culling.py           # in about five minutes of two cores
python benchmarks/culling.py --render  # only rewrite the manual's tables from the last run

Animals are independent. So a study may be drawn in two steps: first when each animal leaves, and
then its values, from a pool of animals of its arm that left at that time. Studies that share the
first step share a design, and are fitted as one batch.

A fit follows six starts, which nearly always end at one maximum. Here it follows only the first,
and one batch in each condition is also fitted in full, to count how often that differs.
"""

import argparse
import itertools
import warnings
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from batches import analyses, from_one_start
from render import publish, rst
from studies import seed_of
from written import rows_of

from smallrm_sm import RepeatedMeasuresModel
from smallrm_sm._advice.recommendation import recommend
from smallrm_sm._design import hypothesis
from smallrm_sm._estimation.estimate import LeastSquares
from smallrm_sm._inference.outcome import t_critical
from smallrm_sm._inference.runner import Runner

OUTPUT = Path(__file__).parent / "output" / "culling.csv"
SIZES, TIMES, LOST = (5, 8, 12), (5, 8, 12, 25), (0.2, 0.35, 0.5)
RISE, DIFFERENCE = 4.0, -2.0  # of the controls over the study, and between the arms at its end
MOST_BIAS, LEAST_COVERAGE, MOST_SIZE = 0.1, 0.93, 0.075
DESIGNS, EACH, POOL = 32, 12, 20_000
AGAIN = 3  # times as many new designs, for a cell that seems to miss a target


def covariances(n_times):
    """name: those of the controls and of the treated. The study runs from time 0 to time 1."""
    u, eye = np.linspace(0, 1, n_times), np.eye(n_times)
    line, bends = np.outer(u, u), np.array([4 * u * (1 - u), u**3])
    alike = {
        "random slopes": 0.1 + 0.8 * line + 0.1 * eye,
        "random walk": 0.1 + 0.9 * np.minimum.outer(u, u) + 0.01 * eye,
        "AR(1)": 0.7 * 0.2 ** np.abs(u - u[:, None]),
        "curves that bend": 0.1 + 0.6 * line + 0.3 * bends.T @ bends + 0.05 * eye,
        "intercept with much noise": 0.3 + 0.6 * eye,
        "noise that falls": 0.1 + 0.6 * line + np.diag((0.8 - 0.6 * u) ** 2),
    }
    unlike = [0.1 + slopes * line + 0.1 * eye for slopes in (0.4, 1.2)]
    return {name: [sigma] * 2 for name, sigma in alike.items()} | {"treated vary more": unlike}


@dataclass(frozen=True)
class Cell:
    truth: str
    n: int
    n_times: int
    lost: float  # the expected share of the controls

    def pools(self, difference, rng):
        """For each arm, (POOL, T) values and the number of visits that each animal stays for."""
        u, sigmas = np.linspace(0, 1, self.n_times), covariances(self.n_times)[self.truth]
        arms = [
            rng.multivariate_normal(rise * u, sigma, POOL, method="cholesky")
            for rise, sigma in zip([RISE, RISE + difference], sigmas, strict=True)
        ]
        highest = [np.maximum.accumulate(y, 1)[:, :-1] for y in arms]
        limit = np.quantile(highest[0][:, -1], 1 - self.lost)
        return [(y, 1 + (top <= limit).sum(1)) for y, top in zip(arms, highest, strict=True)]

    def batches(self, difference, designs, rng):
        """Each design's rows, and (EACH, rows) responses. The designs span those that occur."""
        pools = self.pools(difference, rng)
        stays = np.stack([rng.choice(visits, (50 * designs, self.n)) for _, visits in pools], 1)
        lost = (stays < self.n_times).sum(2)
        order = np.lexsort((stays[:, 0].sum(1), lost[:, 1], lost[:, 0]))
        for design in stays[order[rng.integers(50) :: 50]]:
            animals = [
                y[rng.choice(np.flatnonzero(visits == stay), EACH), :stay]
                for (y, visits), of_arm in zip(pools, design, strict=True)
                for stay in of_arm
            ]
            yield np.flatnonzero(np.arange(self.n_times) < design[..., None]), np.hstack(animals)

    def study(self):
        data = rows_of((self.n, self.n), self.n_times).assign(y=lambda d: np.sin(d.index))
        model = RepeatedMeasuresModel.from_formula("y ~ arm * C(t)", data, groups="id", time="t")
        return model._source.inputs.study


def last_day(test, analysis, row):
    """(2, B) the difference between the arms, and half the width of its interval."""
    known, rows = Runner(test, analysis).in_basis(row)
    if not known.all():
        return np.full((2, len(analysis.ols.resid)), np.nan)
    estimate, std_err, df = test.each_row(analysis, rows)[..., 0]
    return np.array([estimate, std_err * t_critical(0.05, df)])


def analysed(study, y, row, cov):
    """(4, B) the p-value of arm by day, ``last_day``, and whether the cull was recognised."""
    found = np.full((4, len(y)), np.nan)
    for j, analysis, asked in analyses(study, y, cov):
        test = recommend(analysis, asked).test
        runner = Runner(test, analysis)
        contrast = runner.contrast(hypothesis.parse("arm:t", study.terms), study.terms, ["t"])
        found[:3, j] = [runner.outcome(contrast).pvalue, *last_day(test, analysis, row)]
        found[3, j] = asked.culled or study.complete
    return found


def replicates(cell, difference, designs, cov, search=from_one_start):
    rng, whole = np.random.default_rng(seed_of(cell, difference, designs)), cell.study()
    row, parts = whole.exog[[-1]] - whole.exog[[cell.n_times - 1]], []
    for rows, y in cell.batches(difference, designs, rng):
        study = whole.take(rows)
        survivors = LeastSquares.of(study, y).coef @ (row @ study.coordinates.to_params)[0]
        empty = np.full(len(y), not study.coordinates.estimable(row)[0])
        with warnings.catch_warnings(), np.errstate(all="ignore"), search():
            warnings.simplefilter("ignore")
            parts.append(np.vstack([analysed(study, y, row, cov), survivors, empty]))
    names = ["pvalue", "estimate", "half", "recognised", "survivors", "empty"]
    return pd.DataFrame(np.hstack(parts).T, columns=names)


def no_answer(found):
    return (found["pvalue"].isna() | (found["half"].isna() & (found["empty"] == 0))).mean()


def with_effect(cell, designs, cov):
    found = replicates(cell, DIFFERENCE, designs, cov)
    known = found.dropna(subset="half")
    return {
        "bias": known["estimate"].mean() / DIFFERENCE - 1,
        "bias of survivors": known["survivors"].mean() / DIFFERENCE - 1,
        "coverage": ((known["estimate"] - DIFFERENCE).abs() < known["half"]).mean(),
        "power": (found["pvalue"].dropna() <= 0.05).mean(),
        "no answer": no_answer(found),
        "recognised": found["recognised"].mean(),
        "empty": found["empty"].mean(),
        "studies": len(found),
    }


def without_effect(cell, designs, cov):
    found = replicates(cell, 0.0, designs, cov)
    size = (found["pvalue"].dropna() <= 0.05).mean()
    return {"size": size, "no answer, null": no_answer(found), "null studies": len(found)}


def changed_by_more_starts(cell, cov):
    quick, full = (
        replicates(cell, DIFFERENCE, 1, cov, search) for search in (from_one_start, nullcontext)
    )
    return 1 - np.isclose(quick, full, 1e-3, 1e-4, equal_nan=True).all(1).mean()


def measured(cell, designs, cov):
    """A figure that misses its target is replaced by that of a larger, independent run."""
    effect, null = with_effect(cell, designs, cov), without_effect(cell, designs, cov)
    if abs(effect["bias"]) > MOST_BIAS or effect["coverage"] < LEAST_COVERAGE:
        effect = with_effect(cell, AGAIN * designs, cov)
    if null["size"] > MOST_SIZE:
        null = without_effect(cell, AGAIN * designs, cov)
    return asdict(cell) | effect | null | {"changed": changed_by_more_starts(cell, cov)}


def cells():
    """Each covariance meets every number of times, and every pair of group size and loss occurs."""
    for (j, truth), (k, n_times) in itertools.product(enumerate(covariances(2)), enumerate(TIMES)):
        for turn in range(2 if n_times <= 8 else 1):
            yield Cell(truth, SIZES[(j + k + turn) % 3], n_times, LOST[(j // 3 + k + 2 * turn) % 3])


def span(values):
    return " to ".join(dict.fromkeys(f"{100 * v:.1f}" for v in (values.min(), values.max())))


def render(found):
    def table(by):
        columns = ["bias of survivors", "bias", "coverage", "size", "power"]
        return found.groupby(by, sort=by != "truth")[columns].agg(span).reset_index()

    met = {
        "bias of at most 10%": found["bias"].abs() <= MOST_BIAS,
        "coverage of 93% or more": found["coverage"] >= LEAST_COVERAGE,
        "false positives of at most 7.5%": found["size"] <= MOST_SIZE,
    }
    met["all three"] = np.all(list(met.values()), axis=0)
    counts = pd.DataFrame({"target": list(met), "conditions": [m.sum() for m in met.values()]})
    failed = found[["no answer", "no answer, null"]].to_numpy()
    return (
        rst(f"Conditions that meet each target, of {len(found)}", counts)
        + rst("By true covariance, in per cent", table("truth"))
        + rst(
            "By number of times, in per cent", table("n_times").rename(columns={"n_times": "times"})
        )
        + f"The cull was recognised in {found['recognised'].mean():.1%} of the studies with an "
        "effect.\n"
        f"There was no answer in {failed.mean():.2%} of the studies, and in at most "
        f"{failed.max():.1%}\nunder any one condition. In {found['empty'].mean():.1%}, no control "
        "was left on the last day.\nTo save time, each fit followed only the first of its starts. "
        f"Following all of them changed\n{found['changed'].mean():.1%} of "
        f"{EACH * len(found)} fits.\n"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cov", default="auto", help="another structure, for comparison")
    parser.add_argument("--designs", type=int, default=DESIGNS)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--render", action="store_true")
    options = parser.parse_args()
    if options.render:
        found = pd.read_csv(OUTPUT)
    else:
        longest_first = sorted(cells(), key=lambda cell: -cell.n_times)
        jobs = (joblib.delayed(measured)(c, options.designs, options.cov) for c in longest_first)
        found = pd.DataFrame(joblib.Parallel(options.jobs, verbose=5, batch_size=1)(jobs))
    print(found.round(3).to_string(index=False), text := render(found), sep="\n\n")
    if options.cov == "auto" and options.designs >= DESIGNS:
        OUTPUT.parent.mkdir(exist_ok=True)
        found.to_csv(OUTPUT, index=False)
        publish("culling", "culling.py", text)


if __name__ == "__main__":
    main()
