"""How often calls with no options give false positives, over random studies with no effect.

python benchmarks/defaults.py           # in about half an hour of two cores
python benchmarks/defaults.py --render  # only rewrite the manual's tables from the last run

Each study has one term of anova(), one coefficient and one table of contrasts, drawn at random. The
replicates of a study go through the package's own rule as a batch, and the first of them is checked
against the public calls. A study that looks liberal gets new replicates, which replace the first.
"""

import argparse
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from batches import analyses, from_one_start
from render import percent, publish, rst
from studies import seed_of
from written import random_study

from smallrm_sm._advice import coefficients, recommendation
from smallrm_sm._design import hypothesis
from smallrm_sm._fitted.hypothesis_tests import Tester
from smallrm_sm._inference.outcome import t_tail
from smallrm_sm._inference.runner import Runner
from smallrm_sm._means import contrasts

OUTPUT = Path(__file__).parent / "output" / "defaults.csv"
N_STUDIES, CALLS = 600, ("anova()", "a coefficient", "a table of contrasts")
#: A study's first replicates hold about so many rows in all, if it needs a fit and if it does not.
#: Their number stays within the bounds. A second stage has so many times as many.
ROWS_FITTED, ROWS_UNFITTED, FEWEST, MOST, AGAIN = 40_000, 200_000, 250, 2000, 4
MOST_SIZE, MOST_IN_THE_TAIL, BATCH_FLOATS = 0.075, 0.004, 3_000_000
NAMES = {"conditional_box": "conditional Box", "kr": "Kenward-Roger", "cr2": "CR2"}


def table_of(res, rng):
    """The means of a bare table of contrasts: the arms at each time, or the one factor."""
    factors = [f.variables[0] for f in res._fit.terms.factors.values() if f.levels]
    if not factors:
        name = res._fit.terms.variables()[0]
        return res.emmeans(name, at={name: [0, 1]}), "pairwise"
    if len(factors) == 1:
        return res.emmeans(factors[0]), "pairwise"
    shown, by = ("drug", None) if "drug" in factors else rng.permutation(factors[:2]).tolist()
    return res.emmeans(shown, by=by), "consecutive" if shown == "t" else "pairwise"


class Calls:
    def __init__(self, study, res, rng):
        self.study, self.res, fit = study, res, res._fit
        self.contrast = Tester(fit, "auto").contrast(hypothesis.parse(study.term, fit.terms))
        self.coefficient = rng.choice(np.flatnonzero(np.isfinite(res.params)))
        self.means, self.kind = table_of(res, rng)
        rows = contrasts.make(self.means._means, self.kind).of(self.means._means.rows)
        self.rows = fit.runner(fit.recommended).in_basis(rows)[1]

    def public(self):
        res, smallest = self.res, self.means.contrast(self.kind)["pvalue"].min()
        return [res.test(self.study.term).pvalue, res.pvalues.iloc[self.coefficient], smallest]

    def pvalues(self, y):
        """(B, 3), with -1 where the covariance that was named has no fit."""
        found, fit = np.full((len(y), 3), -1.0), self.res._fit
        cov = self.study.options.get("cov", "auto")
        own_row = fit.coordinates.to_params[[self.coefficient]]
        for index, analysis, asked in analyses(
            fit.analysis.study, y, cov, fit.analysis.by, fit.record.reml
        ):
            chosen = recommendation.recommend(analysis, asked)
            found[index] = np.nan
            try:
                found[index, 0] = Runner(chosen.test, analysis).outcome(self.contrast).pvalue
                estimate, std_err, df = chosen.test.each_row(analysis, self.rows)
                each = t_tail(estimate / std_err, df)
                found[index, 2] = np.minimum(np.fmin.reduce(each, 1) * np.isfinite(each).sum(1), 1)
                test = coefficients.test(analysis, chosen, asked)
                estimate, std_err, df = test.each_row(analysis, own_row)[..., 0]
                found[index, 1] = t_tail(estimate / std_err, df)
            except ValueError:
                continue
        return found

    def sizes(self, count, seed):
        design = self.res._fit.analysis.study
        y = self.study.truth.draw(design, count, np.random.default_rng(seed))
        floats = count * design.n_rows * (design.rank + min(design.visits.max(), 50))
        found = np.vstack([*map(self.pvalues, np.array_split(y, floats // BATCH_FLOATS + 1))])
        found = found[found[:, 0] != -1]
        tested = np.maximum(np.isfinite(found).sum(0), 1)
        rates = [(found <= level).sum(0) / tested for level in (0.05, 0.001)]
        return *rates, np.isnan(found).mean(0), len(found)


def measured(number, stages=None):
    for attempt in range(20):  # some random models have no fit, as "un" with three subjects
        study = random_study(seed_of("sweep", number, attempt))
        if res := study.fit():
            break
    calls = Calls(study, res, np.random.default_rng(seed_of("calls", number)))
    is_same = np.allclose(
        calls.pvalues(res.model.endog[None])[0], calls.public(), 1e-4, equal_nan=True
    )
    rows = ROWS_UNFITTED if res._fit.analysis.fit is None else ROWS_FITTED
    first = int(np.clip(rows // res.nobs, FEWEST, MOST))
    first, second = stages or (first, AGAIN * first)
    size, tail, lost, count = calls.sizes(first, seed_of("first", number))
    if second and (size.max() > 0.068 or tail.max() > 0.003):
        size, tail, lost, count = calls.sizes(second, seed_of("second", number))
    row = {"number": number, "study": str(study), "truth": str(study.truth), "term": study.term}
    row |= {"test": NAMES.get(res.recommended_test, "Satterthwaite"), "n": count, "same": is_same}
    names = [study.term, res.params.index[calls.coefficient], ":".join(calls.means._means.factors)]
    return [
        row | {"call": call, "of": name, "size": own, "tail": far, "no answer": none}
        for call, name, own, far, none in zip(CALLS, names, size, tail, lost, strict=True)
    ]


def quietly(*arguments):
    with warnings.catch_warnings(), np.errstate(all="ignore"), from_one_start():
        warnings.simplefilter("ignore")
        return measured(*arguments)


def render(found):
    def summary(rows):
        return {
            "median": percent(rows["size"].median()),
            "largest": percent(rows["size"].max()),
            "studies with at most 7.5%": percent((rows["size"] <= MOST_SIZE).mean()),
            "at p < 0.001: with at most 0.4%": percent((rows["tail"] <= MOST_IN_THE_TAIL).mean()),
        }

    table = pd.DataFrame([{"call": c, **summary(found[found["call"] == c])} for c in CALLS])
    worst = found.nlargest(8, "size").assign(
        study=lambda d: "``" + d["study"] + "``", size=lambda d: d["size"].map(percent)
    )
    title = f"False positives at p < 0.05, over {found['number'].nunique()} studies"
    return (
        rst(title, table)
        + rst("The worst eight", worst[["study", "truth", "call", "size"]])
        + f"There was no answer in {found['no answer'].mean():.2%} of the replicates.\n"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--render", action="store_true")
    options = parser.parse_args()
    if not options.render:
        jobs = (joblib.delayed(quietly)(number) for number in range(N_STUDIES))
        parts = joblib.Parallel(options.jobs, verbose=5, batch_size=1)(jobs)
        OUTPUT.parent.mkdir(exist_ok=True)
        pd.DataFrame([row for part in parts for row in part]).to_csv(OUTPUT, index=False)
    found = pd.read_csv(OUTPUT)
    print("Unlike the public calls:", found.loc[~found["same"], "number"].unique().tolist())
    print(text := render(found))
    publish("defaults", "defaults.py", text)


if __name__ == "__main__":
    main()
