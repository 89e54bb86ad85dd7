"""Huynh's improved general approximation."""

import dense
import numpy as np
import pytest
from pytest import approx
from samples import model, trial, wide
from scipy import linalg, stats

from smallrm_sm import HypothesisError
from smallrm_sm.simulation import Design, simulate

DATA = trial(n=24, n_times=5, gaps=0, arms=3).query("arm != 'A' or id < 12")
DATA = DATA.assign(y=DATA["y"] * np.where(DATA["arm"] == "A", DATA["t"], 1))


def in_the_usual_symbols(y, arm, between):
    """With G and the block diagonal S* of the means' covariances."""
    groups = [y[arm == label] for label in np.unique(arm)]
    n, q, k = np.array([len(g) for g in groups]), len(between), y.shape[1]
    total, d = n.sum() - len(n), np.eye(k) - 1 / k
    s = [d @ np.cov(g.T) for g in groups]
    g = np.kron(between.T @ np.linalg.inv(between / n @ between.T) @ between, d)
    gs = g @ linalg.block_diag(*(own / size for own, size in zip(s, n, strict=True)))
    t1, t2 = np.array([[np.trace(own), np.trace(own @ own)] for own in s]).T
    means = np.concatenate([own.mean(0) for own in groups])
    f = means @ g @ means / q / ((n - 1) @ t1 / total)
    b, h = total * np.trace(gs) / q / ((n - 1) @ t1), np.trace(gs) ** 2 / np.trace(gs @ gs)
    cross = np.outer((n - 1) * t1, (n - 1) * t1)
    eta = ((n - 1) ** 3 / (n + 1) / (n - 2) * (n * t1**2 - 2 * t2)).sum() + 2 * np.triu(
        cross, 1
    ).sum()
    delta = ((n - 1) ** 2 / (n + 1) / (n - 2) * ((n - 1) * t2 - t1**2)).sum()
    return dense.f_test(f / b, q * ((total + 1) * h - 2 * q) / (total * q - h), eta / delta)


@pytest.mark.parametrize(
    ("term", "between"), [("C(t)", np.ones((1, 3))), ("arm:C(t)", np.diff(np.eye(3), axis=0))]
)
def test_against_the_dense_formula(term, between):
    table = model(DATA).fit("id").anova("huynh_iga")
    assert table.loc[term].tolist() == approx(in_the_usual_symbols(*wide(DATA), between))


@pytest.mark.parametrize("arm", "AB")
def test_one_group_is_huynh_and_feldt(arm):
    res = model(DATA[DATA["arm"] == arm], "y ~ C(t)").fit("id")
    assert res.anova("huynh_iga").to_numpy() == approx(res.anova("huynh_feldt").to_numpy())


def test_one_df_between_two_groups_has_welchs_statistic():
    data = DATA.query("arm != 'C'")
    y, arm = wide(data)
    expected = stats.ttest_ind(*(y[arm == a].mean(1) for a in "AB"), equal_var=False).statistic
    assert model(data).fit("id").anova("huynh_iga").loc["arm", "F"] == approx(expected**2)


def test_refusals():
    for data, message in [(trial(), "complete data"), (trial(n=5, gaps=0), "three subjects")]:
        with pytest.raises(HypothesisError, match=message):
            model(data).fit("id").anova("huynh_iga")


def test_a_simulation_of_a_group_effect_holds_its_level():
    design = Design.parallel((8, 8), 4, hypothesis="group")
    found = simulate(design, np.eye(4) + 1, ["huynh_iga"], n_sim=4000).table.loc["huynh_iga"]
    assert found["n_failed"] == 0
    assert found["rejection_rate"] == approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 4000))
