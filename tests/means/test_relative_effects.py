"""A relative effect is a chance, and stays between 0 and 1."""

import itertools

import numpy as np
import pandas as pd
from pytest import approx
from samples import kinds, model, tumours

from smallrm_sm._notes import Caution


def rows(sizes, n_times=1, counts=None, seed=0):
    """Independent errors, in groups of these sizes with so many rows at each visit."""
    arms = np.repeat(range(len(sizes)), sizes)
    cells = [
        (i, "ABC"[arm], t)
        for (i, arm), t in itertools.product(enumerate(arms), range(n_times))
        for _ in range(counts[arm] if counts else 1)
    ]
    data = pd.DataFrame(cells, columns=["id", "arm", "t"])
    return data.assign(y=np.random.default_rng(seed).normal(size=len(data)))


def test_a_relative_effect_stays_a_chance_after_culling():
    data = tumours(n=5, n_times=4, lost=0.4, noise=0.05)
    res = model(data, "rank(y) ~ arm * C(t)").fit(culled=False)
    table = res.emmeans("arm", by="t", test="auto").table
    effects = (data["y"].rank() - 0.5) / len(data)
    assert table["estimate"].tolist() == approx(
        effects.groupby([data["t"], data["arm"]]).mean().tolist()
    )


def test_a_relative_effect_that_an_additive_model_carries_past_one_is_missing():
    data = rows((2, 8), 5).assign(y=lambda d: d["y"] + 30 * (d["arm"] == "A") + 5 * d["t"])
    table = model(data, "rank(y) ~ arm + C(t)").fit("cs").emmeans("arm", by="t").table
    assert table["estimate"].isna().any() and table["estimate"].max() <= 1
    assert Caution.EFFECTS_OUT_OF_RANGE.key in kinds(table)
