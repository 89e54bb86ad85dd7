"""Hedges' g beyond two plain groups."""

import pickle

import numpy as np
import pytest
from pytest import approx
from samples import few_subjects, kinds, model, through_a_file, trial

from smallrm_sm import HypothesisError

pytestmark = few_subjects
SIZE = ["hedges_g", "g_lower", "g_upper"]
DATA = trial(n=12, gaps=0)


def sizes(data, formula="y ~ arm * C(t)", by=None, scale="link", **options):
    means = model(data, formula, **options).fit().emmeans("arm", by=by, scale=scale)
    return means.contrast(effect_size=True)[SIZE].to_numpy()


def test_a_subject_counts_once_by_its_mean():
    each = DATA.groupby(["id", "arm"], as_index=False)["y"].mean()
    expected = sizes(each, "y ~ arm", time=None)
    assert sizes(DATA) == approx(expected)
    assert sizes(DATA, "y ~ arm + (1 | id)", time=None) == approx(expected)


def test_neither_a_missed_visit_nor_another_factor_counts_as_spread():
    data = DATA.query("id > 1 or t != 2").assign(sex=lambda d: d["id"] // 2 % 2)
    formula = "y ~ arm * C(t) + C(sex)"
    moved = data.assign(y=data["y"] + 100 * data["t"] + 50 * data["sex"])
    assert np.isfinite(found := sizes(data, formula)).all()
    assert sizes(moved, formula) == approx(found)


def test_a_covariate_adjusts_the_difference_and_not_the_divisor():
    data = DATA[DATA["t"] == DATA["t"].max()].assign(z=np.random.default_rng(0).normal(size=12))
    plain, adjusted = (
        model(data, formula, time=None).fit().emmeans("arm").contrast(effect_size=True).iloc[0]
        for formula in ("y ~ arm", "y ~ z + arm")
    )
    assert adjusted["estimate"] != approx(plain["estimate"])
    assert adjusted["hedges_g"] / adjusted["estimate"] == approx(
        plain["hedges_g"] / plain["estimate"]
    )


@pytest.mark.parametrize("response", ["np.log10(e)", "I(-np.log2(e))"])
def test_g_of_a_ratio_is_that_of_the_logarithms(response):
    found = sizes(DATA.assign(e=np.exp(DATA["y"])), f"{response} ~ arm * C(t)", "t", "response")
    assert found == approx(sizes(DATA, by="t"))


def test_two_subjects_give_no_g():
    data = DATA[DATA.groupby("arm")["id"].rank(method="dense") <= 2]
    res = model(data).fit()
    table = res.emmeans("arm").contrast(effect_size=True)
    assert table[SIZE].isna().all(axis=None) and "OfComparisons.NO_SPREAD" in kinds(table)


@pytest.mark.parametrize(
    ("formula", "arguments", "reason"),
    [
        ("rank(y) ~ arm * C(t)", {}, "Ranks"),
        ("n ~ arm * C(t)", {"family": "count"}, "counts"),
        ("y ~ arm * C(t)", {"lower_limit": DATA["y"].quantile(0.1)}, "at a limit"),
        ("y ~ arm * C(t)", {"weights": "w"}, "weights"),
        ("y ~ arm * t", {}, "put it in by="),
    ],
)
def test_what_has_no_one_sd_is_refused(formula, arguments, reason):
    data = DATA.assign(n=np.arange(len(DATA)) % 7, w=1 + DATA["id"] % 3)
    with pytest.raises(HypothesisError, match=reason):
        sizes(data, formula, **arguments)


def test_culling_areas_and_trends_are_refused():
    left = DATA[(DATA["id"] > 2) | (DATA["t"] < DATA["t"].max())]
    with pytest.raises(HypothesisError, match="left for their values"):
        model(left).fit(culled=True).emmeans("arm").contrast(effect_size=True)
    res = model(DATA).fit()
    for means, kind in [(res.emmeans("arm").auc(), "pairwise"), (res.emmeans("t"), "poly")]:
        with pytest.raises(HypothesisError, match="for two means"):
            means.contrast(kind, effect_size=True)


def test_g_goes_into_the_report_of_a_saved_fit():
    res = model(DATA).fit()
    table = res.emmeans("arm").contrast(effect_size=True)
    g, lower, upper = table[SIZE].iloc[0]
    text = through_a_file(res).report(contrasts=pickle.loads(pickle.dumps(table.round(1))))
    assert f"and Hedges' g was {g:.4g} (95% CI {lower:.4g} to {upper:.4g})." in text
    long = res.report(contrasts=res.emmeans("t").contrast(effect_size=True))
    assert "95% CI of g" in long
