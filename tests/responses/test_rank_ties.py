"""Rounding error breaks no tie, and no true difference is taken for rounding error."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import model
from scipy import stats

from smallrm_sm import anova_many
from smallrm_sm._responses.midranks import relative


def weighings(dtype):
    """Weights to a tenth of a gram, two baselines, and the exact change from their mean."""
    rng = np.random.default_rng(0)
    subject, time = np.divmod(np.arange(48), 4)
    base, change = rng.integers(140, 350, 12)[subject], rng.integers(-2, 3, 48)
    tenths = {"weight": base + change, "first": base - 1, "second": base + 1}
    grams = {name: (values / 10).astype(dtype) for name, values in tenths.items()}
    return pd.DataFrame({"id": subject, "t": time, **grams}), change, base


def exact(values):
    return approx((stats.rankdata(values) - 0.5) / len(values), abs=1e-15)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_changes_keep_their_ties_in_the_formula_and_in_a_column(dtype):
    data, change, _ = weighings(dtype)
    written = "weight - (first + second) / 2"
    data["change"] = data["weight"] - (data["first"] + data["second"]) / 2
    assert data["change"].nunique() > 5
    for response in (written, "change"):
        assert model(data, f"rank({response}) ~ C(t)").endog == exact(change)


def test_single_precision_of_pandas_keeps_its_ties_too():
    data, change, _ = weighings("float64")
    data = data.astype({"weight": "Float32"})
    assert model(data, "rank(weight - (first + second) / 2) ~ C(t)").endog == exact(change)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_per_cent_changes_keep_their_ties(dtype):
    data, change, base = weighings(dtype)
    written = "100 * (weight - (first + second) / 2) / (first + second)"
    assert model(data, f"rank({written}) ~ C(t)").endog == exact(change / base)
    options = {"groups": "id", "time": "t"}
    found = anova_many(
        f"rank({written.replace('weight', 'y')}) ~ C(t)", data, ["weight"], **options
    )
    wanted = model(data.assign(y=change / base), "rank(y) ~ C(t)").fit().test("t")
    assert found["pvalue"].item() == approx(wanted.pvalue)


@pytest.mark.parametrize(
    "values",
    [
        [0, 1, 2, 3, 1e9, 3e12],
        [0, 0.5, 0.25, 0.125, 1e4, 1e5],
        [0, 1.3, 2.7, 4.1e12, 5.2e13],
        [0, 1e-13, 2e-13, 3e-12, 999],
        [0, 1e-300, 1e-40, 1e-14, 1e-9, 1e-3, 0.5],
        np.arange(5) / 65536,
        np.random.default_rng(0).normal(20, 1, 500).astype("float32").astype(float),
    ],
)
def test_values_of_very_different_sizes_stay_apart(values):
    assert relative(np.array(values)) == exact(values)
