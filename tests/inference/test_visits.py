"""The conditional test finds the visits, and averages the rows at each."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, plates, trial
from scipy import stats

from smallrm_sm import HypothesisError, RepeatedMeasuresModel

pytestmark = few_subjects


def assert_same(res, expected, factor="t"):
    pd.testing.assert_frame_equal(res.anova("conditional_box"), expected.anova("conditional_box"))
    means = [own.emmeans(factor, test="conditional_box") for own in (res, expected)]
    pd.testing.assert_frame_equal(
        *(m.contrast(adjust="mvt" if factor != "arm" else "none") for m in means)
    )


@pytest.mark.parametrize("by", [None, "arm"])
@pytest.mark.parametrize("mean", ["arm * C(t) + x", "arm * t + I(t**2)"])
def test_without_time(mean, by):
    data = trial(n=12)
    res = model(data, f"y ~ {mean} + (1 | id)", time=None).fit(cov_by=by)
    assert_same(res, model(data, f"y ~ {mean}").fit("sample", cov_by=by), "arm")


@pytest.mark.parametrize("time", ["t", None])
def test_replicates_are_averaged(time):
    data = plates(n=8)
    means = data.groupby(["id", "arm", "t"], as_index=False)["y"].mean()
    res = model(data, "y ~ arm * C(t) + (1 | id)", time=time).fit()
    assert_same(res, model(means).fit("sample"))


def test_a_second_factor_within_subjects_joins_the_time():
    data, formula = plates(n=8), "y ~ C(well) * C(t)"
    res = model(data, f"{formula} + (1 | id/well)").fit()
    assert_same(res, model(data, formula, time=["well", "t"]).fit("sample"))


@pytest.mark.parametrize("terms", ["drug + C(t)", "C(t) + drug"])
def test_the_visits_of_a_crossover_are_its_periods(terms):
    data = trial(n=9, n_times=3, gaps=0)
    data["drug"] = np.array(list("abc"))[(data["id"] + data["t"]) % 3]
    res = model(data, f"y ~ {terms} + (1 | id)", time=None).fit()
    assert_same(res, model(data, f"y ~ {terms}").fit("sample"), "drug")


def test_cells_within_animals_give_the_t_test_of_their_means():
    data = plates(n=8)
    means = data.groupby(["arm", "id"])["y"].mean()
    found = model(data, "y ~ arm + (1 | id)", time=None).fit().box_test("arm", method="conditional")
    assert found.pvalue == approx(stats.ttest_ind(means["A"], means["B"]).pvalue)


def test_arrays_without_time():
    data = trial(n=8)
    x = pd.get_dummies(data["t"], dtype=float).to_numpy()
    tests = [
        RepeatedMeasuresModel(data["y"].to_numpy(), x, data["id"].to_numpy(), time)
        .fit("cs")
        .box_test(np.eye(4)[1:] - np.eye(4)[0], method="conditional")
        for time in (None, data["t"].to_numpy())
    ]
    assert tests[0].pvalue == approx(tests[1].pvalue)


def test_a_covariate_makes_no_visits():
    res = model(plates(n=8), "y ~ x + (1 | id)", time=None).fit()
    with pytest.raises(HypothesisError, match="x takes mostly different values"):
        res.box_test("x", method="conditional")
