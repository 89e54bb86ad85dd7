"""Hedges' g against R's effectsize, and interactions, null values and the FDR against emmeans."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import REFERENCE, model, reference
from scipy import special, stats

R = reference("r_comparisons")
RATS = pd.read_csv(REFERENCE / "rats.csv").query("day in (1, 8, 22, 64)")
RESPONSES = {"plain": "weight", "logs": "np.log(weight)"}
SIZE, FIGURES = ["hedges_g", "g_lower", "g_upper"], ["estimate", "lower", "upper", "t", "pvalue"]


def by_default(response="weight"):
    return model(RATS, f"{response} ~ C(diet) * C(day)", groups="rat", time="day").fit()


def mixed_means(kind, factors, by=None):
    data = RATS.drop(RATS.index[[2, 9, 39]])
    formula = f"{RESPONSES[kind]} ~ C(diet) * C(day) + (1 | rat)"
    res = model(data, formula, groups="rat", time="day").fit(ddf="kr", information="expected")
    return res.emmeans(factors, by=by, scale="response" if kind == "logs" else "link")


@pytest.mark.parametrize("kind", RESPONSES)
def test_g_between_groups(kind):
    means = by_default(RESPONSES[kind]).emmeans("diet", by="day")
    table = means.contrast("control", effect_size=True)
    found, expected = table[SIZE].to_numpy().ravel(), np.ravel(R["between"][kind])
    assert found[::3] == approx(expected[::3], rel=1e-7)
    assert found[:-1] == approx(expected[:-1], rel=1e-3)  # effectsize's search is rough
    # The last limit has a noncentrality above 37.62, where R's pt() only approximates.
    last = table.iloc[-1]
    noncentrality = last["g_upper"] * spread(kind, diets=(1, 3), day=64) / last["std_err"]
    tail = stats.chi(last["df"], scale=last["df"] ** -0.5).expect(
        lambda sd: special.ndtr(last["t"] * sd - noncentrality)
    )
    assert noncentrality > 37.62 and tail == approx(0.025, rel=1e-4)


def spread(kind, diets, day):
    own = RATS[RATS["diet"].isin(diets) & (RATS["day"] == day)]
    values = np.log(own["weight"]) if kind == "logs" else own["weight"]
    return np.sqrt(values.groupby(own["diet"]).var().mean())


def test_g_within_subjects_and_against_a_value():
    res = by_default()
    changes = res.emmeans("day", by="diet", at={"day": [1, 64]})
    assert changes.contrast("control", effect_size=True)["hedges_g"].tolist() == approx(R["within"])
    found = res.emmeans("diet", at={"day": 1}).contrast(null=300, effect_size=True)
    assert found[SIZE].to_numpy() == approx(np.array(R["one"]), rel=1e-3)


@pytest.mark.parametrize("kind", RESPONSES)
def test_differences_of_differences(kind):
    found = mixed_means(kind, ["day", "diet"]).contrast("interaction")
    assert found[FIGURES].to_numpy() == approx(np.array(R["interaction"][kind]), rel=1e-4)


@pytest.mark.parametrize("kind", RESPONSES)
def test_means_against_a_value(kind):
    """emmeans shows the means themselves."""
    found = mixed_means(kind, "diet", "day").contrast(null=500)[FIGURES].to_numpy(copy=True)
    found[:, :3] = found[:, :3] * 500 if kind == "logs" else found[:, :3] + 500
    assert found == approx(np.array(R["null"][kind]), rel=1e-4)


def test_the_false_discovery_rate():
    found = mixed_means("plain", "day", "diet").contrast("consecutive", adjust="fdr_bh")
    assert found[FIGURES].to_numpy() == approx(np.array(R["fdr"]), rel=1e-4)
