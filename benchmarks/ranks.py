"""The sizes and powers of both rank tests, beside the conditional test of raw and logged values.

python benchmarks/ranks.py  # in about two minutes
"""

import warnings

import numpy as np
import pandas as pd
from render import percent_range, publish, rst
from scipy import stats
from studies import seed_of
from written import rows_of

from smallrm_sm import anova_many

N_SIM, N_TIMES = 4000, 5
DESIGNS = [(3,), (4,), (8,), (3, 3), (4, 8), (6, 6), (6, 6, 6)]
ANALYSES = {
    "ranks, auto": ("rank(y)", "auto"),
    "ranks, ats": ("rank(y)", "ats"),
    "raw": ("y", "auto"),
    "logged": ("np.log(y)", "auto"),
}
#: What is recorded of a normal value. All are positive, so that they can be logged.
RECORDS = {
    "normal": lambda z, rng: 20 + z,
    "lognormal": lambda z, rng: np.exp(z),
    "outliers": lambda z, rng: 20 + z + 8 * (rng.random(z.shape) < 0.05),
    "detection limit": lambda z, rng: np.where(z > -0.25, 4 + z, 3.75 / 2),
    "scores": lambda z, rng: 1.0 + np.digitize(z, stats.norm.ppf([0.3, 0.6, 0.8, 0.95])),
}


def rates(sizes, record, effect, trend=0):
    """All rise by ``trend`` SDs, and the last group by ``effect`` more. Errors are AR(1)."""
    rng, samples = np.random.default_rng(seed_of(sizes, record, effect)), rows_of(sizes, N_TIMES)
    t = np.arange(N_TIMES)
    z = rng.standard_normal((N_SIM, sum(sizes), N_TIMES))
    z = (z @ np.linalg.cholesky(0.6 ** np.abs(t - t[:, None])).T).reshape(N_SIM, -1)
    rise = trend + effect * (samples["arm"] == samples["arm"].max())
    z += (rise * samples["t"] / t[-1]).to_numpy()
    outcomes = pd.DataFrame(RECORDS[record](z, rng).T).add_prefix("y")
    data, terms = pd.concat([samples, outcomes], axis=1), "arm * C(t)" if sizes[1:] else "C(t)"
    for analysis, (response, test) in ANALYSES.items():
        table = anova_many(
            f"{response} ~ {terms}", data, outcomes.columns, groups="id", time="t", test=test
        )
        for term, rate in (table["pvalue"] <= 0.05).groupby("term", sort=False).mean().items():
            yield "+".join(map(str, sizes)), record, effect, analysis, term, rate


def main():
    warnings.simplefilter("ignore")
    cells = pd.DataFrame(
        [row for s in DESIGNS for r in RECORDS for effect in (0, 2) for row in rates(s, r, effect)],
        columns=["subjects", "values", "effect", "analysis", "term", "rate"],
    )
    null = cells.query("effect == 0")
    size = null.pivot_table("rate", "subjects", "analysis", percent_range, sort=False)
    text = rst("False positives, over every term and kind of values", size.reset_index())
    rising = [row for record in RECORDS for row in rates((6, 6), record, 2, trend=4)]
    rising, rises = pd.DataFrame(rising, columns=cells.columns), cells.query("effect > 0")
    interaction = "subjects == '6+6' and term == 'arm:C(t)'"
    for title, own in {
        "Power for time, in four subjects": rises.query("subjects == '4'"),
        "Power for the interaction, in 6+6 subjects": rises.query(interaction),
        "The same, where both groups also rise by four SDs": rising.query(interaction),
    }.items():
        power = own.pivot_table("rate", "values", "analysis", sort=False)
        text += rst(title, power.map("{:.0%}".format).reset_index())
    print(
        cells.pivot_table("rate", ["effect", "subjects", "term", "values"], "analysis").to_string()
    )
    publish("ranks", "ranks.py", text)


if __name__ == "__main__":
    main()
