"""Subjects who left for their values are allowed for, unasked."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import kinds, model, tumours
from scipy import stats

from smallrm_sm import HypothesisError
from smallrm_sm._advice.dropout import left_for_their_values
from smallrm_sm._notes import Caution, Method


def one_leaves(rank, n=21):
    """The subject with this place among the middle day's values misses the last day."""
    data = pd.DataFrame({"id": np.repeat(range(n), 3), "t": np.tile(range(3), n)})
    noise = np.random.default_rng(0).normal(size=len(data))
    data["y"] = data["id"] + np.where(data["t"] == 1, 0, noise)
    return data.query(f"id != {rank} or t < 2")


@pytest.mark.parametrize(("rank", "culled"), [(17, True), (16, False), (4, False), (3, True)])
def test_the_rule_turns_at_85_per_cent_on_either_side(rank, culled):
    assert model(one_leaves(rank), "y ~ C(t)").fit().recommended_test == (
        "kr" if culled else "conditional_box"
    )


def test_a_weaker_lean_counts_if_many_show_it():
    rng, n = np.random.default_rng(0), 200
    y = rng.normal(size=(n, 1)) + rng.normal(size=(n, 2))
    leaves = rng.random(n) < stats.norm.cdf(0.5 * y[:, 0] - 0.5)
    assert 0.6 < (y[leaves, :1] > y[~leaves, 0]).mean() < 0.85
    subject, time = np.nonzero(np.c_[np.ones(n), ~leaves])
    own = model(pd.DataFrame({"id": subject, "t": time, "y": y[subject, time]}), "y ~ C(t)")
    assert left_for_their_values(own._source.inputs.study, own.endog[None])[0]


def test_the_default_is_the_declared_analysis_and_says_so():
    own = model(tumours())
    table = own.fit().anova()
    assert table.to_numpy() == approx(own.fit("rc2", ddf="kr").anova("kr").to_numpy())
    assert table.to_numpy() == approx(own.fit(culled=True).anova().to_numpy())
    assert kinds(table) == {Method.SEEM_CULLED.key}
    assert own.fit(culled=False).recommended_test == "conditional_box"
    assert Caution.IGNORES_CULLING.key in kinds(own.fit().anova("conditional_box"))


@pytest.mark.parametrize(
    ("terms", "time", "cov"),
    [
        ("", "t", "cs"),
        ("", "t", "sample"),
        ("", "t", "id"),
        (" + (1 | id)", "t", "auto"),
        (" + (1 | id)", None, "auto"),
    ],
)
def test_a_covariance_with_no_course_for_each_subject_is_not_relied_on(terms, time, cov):
    data = tumours()
    res, usual = model(data, f"y ~ arm * C(t){terms}", time=time).fit(cov), model(data).fit()
    assert res.anova().to_numpy() == approx(usual.anova().to_numpy(), rel=1e-4)
    assert res.params.to_numpy() == approx(usual.params.to_numpy(), abs=1e-5)
    assert res.anova().attrs["covariance"].startswith("rc2")


def test_a_random_slope_of_the_users_own_is_kept():
    res = model(tumours(), "y ~ arm * t + (t | id)").fit()
    assert res.anova().to_numpy() == approx(res.anova("kr").to_numpy())


def test_replicates_are_averaged_for_the_model_of_the_courses():
    data = tumours()
    twice = pd.concat([data.assign(y=data["y"] + shift) for shift in (-0.1, 0.1)])
    table = model(twice, "y ~ arm * C(t) + (1 | id)").fit().anova()
    assert table.to_numpy() == approx(model(data).fit().anova().to_numpy(), rel=1e-4)


def test_each_of_a_subjects_series_gets_its_own_course():
    sides = [tumours(seed).assign(side=side) for seed, side in enumerate(["left", "right"])]
    data = pd.concat(sides).merge(sides[0].merge(sides[1], on=["id", "t"])[["id", "t"]])
    res = model(data, "y ~ arm * C(t) + side", time=["side", "t"]).fit(culled=True)
    assert "within each id:side" in res.anova().attrs["covariance"]
    assert res.anova().loc["side", "df_denom"] < 24  # the number of series


def test_days_before_the_first_cull_are_compared_as_if_nobody_had_left():
    data = tumours()
    first = data.groupby("id")["t"].max().min()
    table = model(data).fit().emmeans("arm", by="t").contrast(adjust="none")
    values = data.groupby(["t", "arm"])["y"]
    for day in range(first + 1):
        welch = stats.ttest_ind(*(values.get_group((day, arm)) for arm in "AB"), equal_var=False)
        assert table["pvalue"].iloc[day] == approx(welch.pvalue)


def test_subjects_with_days_of_their_own_are_seen_to_leave():
    data = tumours(n=10)
    days = data.assign(t=data["t"] + np.random.default_rng(0).uniform(-0.2, 0.2, len(data)))
    assert Method.SEEM_CULLED.key in kinds(model(days, "y ~ arm * t").fit("cs").anova())


@pytest.mark.parametrize("formula", ["rank(y) ~ arm * C(t)", "y ~ C(id) + arm * C(t)"])
def test_what_cannot_allow_for_culling_refuses_the_later_days(formula):
    own = model(tumours(), formula)
    res = own.fit("cs")
    with pytest.raises(HypothesisError, match="culled=False"):
        res.test("arm:t")
    with pytest.raises(HypothesisError, match="culled=False"):
        res.emmeans("t", by="arm").contrast()
    assert "culled=False" in " ".join(str(res.summary()).split())
    assert 0 < own.fit("cs", culled=False).test("arm:t").pvalue < 1


def test_ranks_still_compare_the_days_before_the_first_cull():
    own = model(tumours(), "rank(y) ~ arm * C(t)")
    early = [own.fit(culled=c).emmeans("arm", at={"t": 1}).contrast() for c in (None, False)]
    assert early[0].to_numpy() == approx(early[1].to_numpy())


def test_the_last_day_is_planned_though_few_reach_it():
    rng, last_days = np.random.default_rng(0), [11, 11, 14, 14, 18, 21] * 3
    rows = [
        (mouse, "ABC"[mouse // 6], day, 25 * day / last + rng.normal())
        for mouse, last in enumerate(last_days)
        for day in (0, 4, 7, 11, 14, 18, 21)
        if day <= last
    ]
    res = model(pd.DataFrame(rows, columns=["id", "arm", "t", "y"])).fit()
    assert "Of the 18 subjects, 15 left" in res.report()


def test_a_figure_says_whose_means_it_shows_whatever_the_reason_for_leaving():
    own = model(tumours())
    titles = [own.fit(culled=c).plot_means().get_axes()[0].get_title() for c in (None, False)]
    assert all(title.endswith("of those who stayed only") for title in titles)


def test_leavers_with_days_of_their_own_are_found_without_time():
    data = tumours(n=10)
    data["t"] += np.random.default_rng(0).uniform(-0.2, 0.2, len(data)) * (data["t"] > 0)
    found, timed = (model(data, "y ~ arm * t + (1 | id)", time=t).fit() for t in (None, "t"))
    assert Method.SEEM_CULLED.key in kinds(found.anova())
    assert found.params.tolist() == approx(timed.params.tolist(), rel=1e-5)


def test_a_table_names_the_tests_that_its_rows_had():
    res = model(tumours()).fit(culled=True)
    early, every = (res.emmeans("arm", by="t", at=at).contrast() for at in ({"t": [0]}, None))
    assert early.attrs["method"].endswith("(conditional Box)")
    assert any(note.startswith("For this contrast, the values") for note in early.attrs["notes"])
    assert early.attrs["covariance"].startswith("unstructured")
    assert every.attrs["method"].endswith("(conditional Box or Kenward-Roger)")
    text = " ".join(res.report(contrasts=early).split())
    assert text.count("left before the end") == 1
    assert "by the conditional Box test" in text and "Skene" in text.split("References.")[1]


def test_a_line_through_all_the_days_has_no_early_comparison():
    res = model(tumours(), "y ~ arm * t").fit(culled=True)
    assert Method.BEFORE_ANY_LEFT.key not in kinds(res.emmeans("arm", at={"t": 0}).contrast())


def test_means_by_two_tests_say_why_their_contrast_differs():
    data = one_leaves(20).query("t > 0").drop(index=1)
    table = model(data, "y ~ C(t)").fit(culled=True).emmeans("t").contrast()
    assert Caution.NOT_DIFFERENCES_AFTER_CULLING.key in kinds(table)
