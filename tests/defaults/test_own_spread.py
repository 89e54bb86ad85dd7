"""The default lets the groups differ in spread."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import kinds, model, outside, trial
from scipy import stats

from smallrm_sm import RepeatedMeasuresModel
from smallrm_sm._notes import Caution, Method
from smallrm_sm.simulation import Design, simulate


def groups(sizes, sds, n_times=4, seed=0):
    rng, arm = np.random.default_rng(seed), np.repeat(range(len(sizes)), sizes)
    y = (rng.normal(size=(len(arm), 1)) + rng.normal(size=(len(arm), n_times))) * np.c_[sds][arm]
    subject, time = np.divmod(np.arange(y.size), n_times)
    arms = np.array(list("ABCD"))[arm[subject]]
    return pd.DataFrame({"id": subject, "arm": arms, "t": time, "y": y.ravel()})


def figures(row):
    return [row["t"], row["df"], row["pvalue"]]


def welch(first, second, **options):
    found = stats.ttest_ind(first, second, **{"equal_var": False} | options)
    return approx([found.statistic, found.df, found.pvalue])


def on_day(res, day):
    return res.emmeans("arm", at={"t": day}).contrast(adjust="none").loc["A - B"]


@pytest.mark.parametrize("lost", [[], [2, 17, 23]], ids=["complete", "gaps"])
@pytest.mark.parametrize("cov", ["auto", "cs"])
def test_a_comparison_on_one_day_is_welchs(lost, cov):
    data = groups([4, 7, 5], [3, 1, 2]).drop(lost)
    res, values = model(data).fit(cov, culled=False), data.groupby(["t", "arm"])["y"]
    for day in range(4):
        assert figures(on_day(res, day)) == welch(*(values.get_group((day, a)) for a in "AB"))


def test_complete_groups_each_get_a_whole_covariance():
    own = model(groups([4, 7], [3, 1]))
    by_group = own.fit("sample", cov_by="arm").anova("conditional_box")
    assert own.fit().anova().to_numpy() == approx(by_group.to_numpy())


def test_a_scale_for_each_group_follows_the_dense_formula():
    data = groups([4, 6], [3, 1]).drop([2, 17, 23])
    res = model(data, "y ~ arm * t").fit(culled=False)
    subjects = pd.get_dummies(data["id"]).to_numpy(float)
    centring = np.eye(len(data)) - subjects @ np.linalg.pinv(subjects)
    x = centring @ np.column_stack([data["t"], data["t"] * (data["arm"] == "B")])
    weights, spare = np.linalg.pinv(x)[1], np.eye(len(data)) - x @ np.linalg.pinv(x)
    scores = np.zeros((10, len(data)))
    for i, rows in enumerate(subjects.T > 0):
        values, vectors = np.linalg.eigh(spare[np.ix_(rows, rows)])
        scores[i] = (
            weights[rows] @ (vectors / np.sqrt(values) @ vectors.T) @ (spare @ centring)[rows]
        )
    parts = [own.T @ own for own in (scores[:4], scores[4:])]
    variances = np.array([data["y"] @ g @ data["y"] for g in parts])
    df = variances.sum() ** 2 / (variances**2 @ [(g**2).sum() / g.trace() ** 2 for g in parts])
    test = res.test("arm:t")
    assert [test.statistic, test.df_denom] == approx(
        [(weights @ data["y"]) ** 2 / variances.sum(), df]
    )


def test_groups_of_two_are_pooled():
    data = groups([2, 5], [1, 1])
    values = data.groupby(["t", "arm"])["y"]
    expected = welch(*(values.get_group((1, arm)) for arm in "AB"), equal_var=True)
    assert figures(on_day(model(data).fit(), 1)) == expected


def test_blocks_give_way_to_the_arms():
    data = groups([4, 4], [3, 1]).assign(block=lambda d: d["id"] % 4)
    table = model(data, "y ~ C(block) + arm * C(t)").fit().anova()
    assert "for each arm," in table.attrs["covariance"]


def test_a_day_with_one_subject_in_a_group_is_pooled_and_says_so():
    data = groups([3, 5], [1, 1]).drop([1, 5])
    table = model(data).fit().emmeans("arm", at={"t": 1}).contrast()
    values = data.groupby(["t", "arm"])["y"]
    expected = welch(*(values.get_group((1, arm)) for arm in "AB"), equal_var=True)
    assert figures(table.iloc[0]) == expected and Caution.POOLED.key in kinds(table)


def test_a_constant_control_does_not_shrink_the_other_groups_error():
    data = groups([4, 4, 4], [1, 2, 0], n_times=1)
    row = model(data, "y ~ arm", time=None).fit().emmeans("arm").contrast(adjust="none").iloc[0]
    assert figures(row) == welch(data["y"][:4], data["y"][4:8])


def test_a_large_trial_of_two_equal_arms_keeps_the_usual_mmrm():
    formula = "FEV1 ~ RACE + SEX + ARMCD * AVISIT"
    own = RepeatedMeasuresModel.from_formula(
        formula, outside("fev"), groups="USUBJID", time="AVISIT"
    )
    res, named = own.fit(), own.fit(ddf="kr")
    assert res.anova().to_numpy() == approx(res.anova("kr").to_numpy())
    assert res.bse.to_numpy() == approx(named.bse.to_numpy())


def test_in_a_large_trial_only_an_uneven_contrast_is_rescaled():
    data = groups([30, 30], [3, 1])
    res, values = model(data).fit(), data.query("t == 0 and arm == 'B'")["y"]
    assert res.anova().to_numpy() == approx(res.anova("kr").to_numpy())
    means = res.emmeans("arm", at={"t": 0}).table
    assert [means["std_err"][1], means["df"][1]] == approx([values.sem(), 29])
    assert Method.OWN_SCALES.key in kinds(means)


@pytest.mark.parametrize(
    ("sizes", "dropouts", "cov"),
    [((4, 8), 0, "auto"), ((5, 9), 1, "auto"), ((12, 24), 0, "un"), ((12, 24), 0, "cs")],
)
def test_the_level_holds_where_the_smaller_group_varies_more(sizes, dropouts, cov):
    sigma, design = 0.5 + 0.5 * np.eye(3), Design.parallel(sizes, 3, dropouts)
    found = simulate(design, [6 * sigma, sigma], ["auto", "conditional_box"], cov, n_sim=1500)
    default, pooled = found.table["rejection_rate"]
    assert default < 0.075 and pooled > 0.12


def test_the_default_does_not_depend_on_the_order_of_rows_or_the_unit():
    data = trial(n=11)
    tables = [
        model(own, "y ~ x + arm * C(t)", weights="w").fit().anova().to_numpy()
        for own in (
            data,
            data.sort_index().assign(y=lambda d: 1e-6 * d["y"], w=lambda d: 50 * d["w"]),
        )
    ]
    assert tables[0] == approx(tables[1], rel=1e-6)


def test_groups_that_are_pooled_are_said_to_be():
    res = model(groups([2, 6], [1, 1])).fit()
    assert res.anova().attrs["covariance"].startswith("unstructured for all groups together")


def test_a_new_observation_has_the_t_interval_of_its_own_group():
    data = groups([8, 4, 4], [1, 4, 2], n_times=3)
    new = pd.DataFrame({"arm": list("ABC"), "t": 0})
    own = data.query("t == 0").groupby("arm")["y"].agg(["std", "size"])
    half = stats.t.ppf(0.975, own["size"] - 1) * own["std"] * np.sqrt(1 + 1 / own["size"])
    for cov in ("auto", "cs"):
        limits = model(data).fit(cov).get_prediction(new).conf_int(obs=True)
        assert np.diff(limits).ravel() / 2 == approx(half.to_numpy(), rel=1e-4)
