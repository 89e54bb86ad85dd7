"""The default test of groups that differ in their numbers of cells or in spread."""

import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import kinds, model, through_a_file
from scipy import stats

from smallrm_sm import anova_many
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
