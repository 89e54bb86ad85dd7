"""How often the interval of Hedges' g covers the true effect, with four subjects a group and more.

python benchmarks/effect_sizes.py  # in about a minute of one core

The replicates go through the package's own rule as a batch, and the first of them is checked
against the public call.
"""

import warnings

import numpy as np
import pandas as pd
from batches import analyses
from render import percent_range, publish, rst
from studies import seed_of

from smallrm_sm import RepeatedMeasuresModel
from smallrm_sm._advice.recommendation import recommend
from smallrm_sm._inference.outcome import Estimates
from smallrm_sm._means import contrasts, hedges

N_SIM, EFFECTS, LEAST = 4000, (0, 0.5, 1, 2, 4), 0.92
SIZES, SD_RATIOS, CORRELATIONS = ((4, 4), (4, 12), (8, 8)), (1, 3), (0.2, 0.8)
LAST = {"t": 2}
#: The formula, the factor that is compared, and the levels at which it is.
DESIGNS = {
    "two groups": ("y ~ arm * C(t)", "arm", LAST),
    "a change within subjects": ("y ~ arm * C(t)", "t", {"arm": "a", "t": [0, 2]}),
    "a covariate": ("y ~ (x + arm) * C(t)", "arm", LAST),
    "a mean over times, with gaps": ("y ~ arm * C(t)", "arm", None),
    "nested rows": ("y ~ arm + (1 | id)", "arm", None),
}


def draw(name, sizes, ratio, rho, rng):
    """The rows, (replicates, rows) values with no effect, and the true divisor.

    The first group has ``ratio`` times the SD of the second. Within subjects, the first time has.
    """
    subject, t = np.divmod(np.arange(3 * sum(sizes)), 3)
    data = pd.DataFrame({"id": subject, "t": t, "arm": np.where(subject < sizes[0], "a", "b")})
    own = rng.normal(size=(N_SIM, sum(sizes)))
    y = np.sqrt(rho) * own[:, subject] + np.sqrt(1 - rho) * rng.normal(size=(N_SIM, len(t)))
    is_first = t == 0 if DESIGNS[name][1] == "t" else subject < sizes[0]
    variance = (ratio**2 + 1) / 2 * (1 if DESIGNS[name][2] else rho + (1 - rho) / 3)
    y = y * np.where(is_first, ratio, 1)
    if name == "a covariate":  # which explains half as much as the errors of the second group
        x = pd.Series(rng.normal(size=sum(sizes))).groupby(np.arange(sum(sizes)) < sizes[0])
        data["x"] = x.transform(lambda v: (v - v.mean()) / v.std()).to_numpy()[subject]
        y, variance = y + np.sqrt(0.5) * data["x"].to_numpy(), variance + 0.5
    kept = ~data.index.isin([1, len(data) - 3] if "gaps" in name else [])
    return data[kept], y[:, kept], is_first[kept], np.sqrt(variance)


def coverage(name, sizes, ratio, rho, effect):
    """Of our interval, and of the same if it were shrunk as g is."""
    (formula, factor, at), seed = DESIGNS[name], seed_of(name, sizes, ratio, rho, effect)
    data, y, is_first, sd = draw(name, sizes, ratio, rho, np.random.default_rng(seed))
    y, time = y + effect * sd * is_first, None if "|" in formula else "t"
    model = RepeatedMeasuresModel.from_formula(formula, data.assign(y=y[0]), groups="id", time=time)
    means = (res := model.fit()).emmeans(factor, at=at)
    fit, found = res._fit, contrasts.make(means._means, "pairwise")
    rows = found.of(means._means.rows) @ fit.coordinates.to_params
    each = np.full((3, N_SIM, 1), np.nan)
    for index, analysis, asked in analyses(fit.analysis.study, y):
        if not asked.culled:
            each[:, index] = recommend(analysis, asked).test.each_row(analysis, rows)
    divisor, df = hedges.Spread.of(fit.inputs.study, means._means, y).divisor(found)
    g, lower, upper = hedges.standardised(Estimates(*each), divisor, df, 0.05)
    public = means.contrast(effect_size=True)[["hedges_g", "g_lower", "g_upper"]].to_numpy()
    assert np.allclose(public, np.c_[g[0], lower[0], upper[0]], 1e-4)
    shrinkage, given = g * divisor / each[0], np.isfinite(g)
    return {"design": name, "given": given.mean()} | {
        label: ((by * lower < effect) & (effect < by * upper))[given].mean()
        for label, by in {"our interval": 1, "if shrunk": shrinkage}.items()
    }


def main():
    warnings.simplefilter("ignore")
    found = pd.DataFrame(
        coverage(name, sizes, ratio, rho, effect)
        for name in DESIGNS
        for sizes in SIZES
        for ratio in SD_RATIOS
        for rho in CORRELATIONS
        for effect in EFFECTS
    )
    table = found.groupby("design", sort=False)[["our interval", "if shrunk"]].agg(percent_range)
    title = "Coverage of the 95% interval, for 4 to 12 subjects a group and effects of up to 4 SDs"
    print(text := rst(title, table.reset_index()))
    below = (found["our interval"] < LEAST).sum()
    print(f"{below} of {len(found)} below {LEAST}; g in at least {found['given'].min():.1%}")
    publish("effect_sizes", "effect_sizes.py", text)


if __name__ == "__main__":
    main()
