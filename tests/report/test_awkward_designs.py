"""What "auto" does with unequal groups and counts, cohorts, constant groups and few ranks."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import kinds, model, through_a_file, tumours
from scipy import stats

from smallrm_sm import anova_many
from smallrm_sm._notes import Caution, Method
from smallrm_sm._responses import ranks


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


def welch(data):
    means = data.groupby(["arm", "id"])["y"].mean()
    return stats.ttest_ind(means["A"], means["B"], equal_var=False).pvalue


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ arm + (1 | id)", {"time": None}),
        ("y ~ arm * C(t) + (1 | id)", {"time": None}),
        ("y ~ arm * C(t)", {"replicates": "mean"}),
    ],
)
def test_groups_with_unequal_numbers_of_cells_get_welch_s_test(formula, options):
    data = rows((4, 8), 3, (4, 6))
    res = model(data, formula, **options).fit()
    for own in (res, through_a_file(res)):
        found = own.test("arm")
        assert found.pvalue == approx(welch(data))
        assert own.emmeans("arm", test="auto").contrast()["pvalue"].item() == approx(welch(data))
        assert "for each arm" in found.covariance


def test_nearly_equal_numbers_of_cells_get_welch_s_test_too():
    data = rows((4, 8), 1, (5, 7))
    assert model(data, "y ~ arm + (1 | id)", time=None).fit().test("arm").pvalue == approx(
        welch(data)
    )


def test_two_animals_with_far_fewer_cells_keep_their_own_spread():
    """Their means have six times the variance, which the design shows and pooling ignores."""
    data = rows((2, 8), 1, (5, 30))
    res = model(data, "y ~ arm + (1 | id)", time=None).fit()
    assert res.test("arm").pvalue == approx(welch(data))


@pytest.mark.parametrize("levels", [[0, 7, 14], ["ab", "cd", "ef"], [0, 7]])
def test_an_effect_for_each_time_or_drug_is_not_trusted(levels):
    data = rows((4, 4), len(levels), (3, 3)).assign(t=lambda d: np.array(levels)[d["t"]])
    res = model(data, "y ~ arm * C(t) + (1 | id/t)", time=None).fit()
    means = model(data.groupby(["id", "arm", "t"], as_index=False)["y"].mean()).fit()
    assert res.recommended_test == "conditional_box"
    assert res.anova().to_numpy() == approx(means.anova().to_numpy())


def cohorts(count, gaps=True):
    data = rows((12, 12), 4).assign(cohort=lambda d: d["id"] % count)
    data["y"] += 2 * data["cohort"] + np.sin(data["id"])
    return data.drop(index=[1, 6, 50] if gaps else [])


@pytest.mark.filterwarnings("ignore:The same subjects appear in several levels")
@pytest.mark.parametrize(("count", "time"), [(2, None), (3, "t")])
def test_a_few_cohorts_are_fixed_blocks(count, time):
    data = cohorts(count)
    res = model(data, "y ~ arm * C(t) + (1 | cohort/id)", groups=None, time=time).fit()
    fixed = model(data, "y ~ arm * C(t) + C(cohort)").fit("sample", cov_by="arm")
    for own in (res, through_a_file(res)):
        table = own.anova("auto")
        assert table.to_numpy() == approx(fixed.anova("auto").loc[table.index].to_numpy())
        assert Method.FIXED_BLOCKS.key in kinds(table)
    means, wanted = (r.emmeans("arm", by="t", test="auto").table for r in (res, fixed))
    figures = ["estimate", "std_err", "df"]
    assert means[figures].to_numpy() == approx(wanted[figures].to_numpy())


def test_more_cohorts_or_a_factor_between_them_keep_their_test_with_a_note():
    for count, more in [(4, ""), (2, "+ sex")]:
        data = cohorts(count, gaps=False).assign(sex=lambda d: d["cohort"] > 0)
        own = model(data, f"y ~ arm * C(t) {more} + (1 | cohort/id)", groups=None).fit()
        notes = own._fit.record.facts.on_test
        assert [note.key for note in notes] == [Caution.FEW_BLOCKS.key]
        assert not own._fit.record.facts.blocks


@pytest.mark.parametrize("sizes", [(3, 3), (3, 4), (4, 4), (3, 3, 3)])
def test_ranks_stop_at_the_least_p_value_of_the_exact_test(sizes):
    data = rows(sizes, 3)
    data["y"] += 50 * data["arm"].factorize()[0]
    res = model(data, "rank(y) ~ arm * C(t)").fit()
    samples = [
        group.to_numpy() for _, group in data.groupby(["arm", "id"])["y"].mean().groupby("arm")
    ]
    exact = stats.permutation_test(
        samples,
        lambda *groups, axis: stats.f_oneway(*groups, axis=axis).statistic.round(6),
        alternative="greater",
        vectorized=True,
    )
    table = res.anova("auto")
    assert table.loc["arm", "pvalue"] == approx(exact.pvalue)
    assert ranks.Caution.LEAST_OF_ALLOCATIONS.key in kinds(table)
    assert ranks.Caution.BELOW_ALLOCATIONS.key in kinds(res.anova("ats"))
    assert ranks.Caution.LEAST_OF_ALLOCATIONS.key in kinds(res.t_test_pairwise("arm").result_frame)
    many = anova_many("rank(y) ~ arm * C(t)", data, ["y"], groups="id", time="t")
    assert many["pvalue"].iloc[0] == approx(exact.pvalue)
    least = (1 + (sizes[0] == sizes[1])) / math.comb(sum(sizes[:2]), sizes[0])
    for test, adjust in [("auto", "none"), ("kr", "tukey" if sizes[2:] else "none")]:
        pvalues = res.emmeans("arm", by="t", test=test).contrast(adjust=adjust)["pvalue"]
        assert pvalues.min() >= least - 1e-9
        assert adjust != "none" or pvalues.min() == approx(least)


def test_a_change_over_time_is_no_comparison_of_groups():
    data = rows((3, 3), 3)
    res = model(data.assign(y=data["y"] + 9 * data["t"]), "rank(y) ~ arm * C(t)").fit()
    assert res.test("t").pvalue < 0.001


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


def test_an_effect_that_only_pooling_finds_gets_welch_s_p_value():
    data = rows((3, 6), 2)
    data["y"] = 0.1 * data["y"] + data["id"].map({0: 0.5, 1: 2, 2: 4}).fillna(0)
    res = model(data).fit()
    assert res.test("arm", "conditional_box").pvalue < 0.05 < welch(data)
    many = anova_many("y ~ arm * C(t)", data, ["y"], groups="id", time="t")
    for table in (res.anova(), res.emmeans("arm").contrast(), many):
        assert table["pvalue"].iloc[0] == approx(welch(data))


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ arm * C(t)",
        "y ~ C(arm, Sum) * C(t)",
        "y ~ 0 + arm:C(t)",
        "y ~ arm + t",
        "rank(y) ~ arm * C(t)",
    ],
)
@pytest.mark.parametrize(("arm", "value"), [("A", 0), ("B", 100.1)])
def test_a_constant_group_is_called_constant(formula, arm, value):
    data = rows((6, 6), 4)
    data.loc[data["arm"] == arm, "y"] = value
    res = model(data, formula).fit("sample")
    values = data.assign(y=data["y"].rank()) if "rank" in formula else data
    other = values[values["arm"] != arm].groupby("id")["y"].mean()
    exact = stats.ttest_1samp(other, values.loc[values["arm"] == arm, "y"].iloc[0])
    found = res.emmeans("arm").contrast().iloc[0]
    assert [abs(found["t"]), found["df"]] == approx([abs(exact.statistic), 5])
    assert Caution.CONSTANT_GROUP.key not in kinds(res.anova())
    table = res.anova("conditional_box")
    assert any(f"constant in arm {arm}" in note for note in table.attrs["notes"])
    assert Caution.SPREAD_BETWEEN_GROUPS.key not in kinds(table)
