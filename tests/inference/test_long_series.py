"""Past 50 times the conditional test is computed another way, which must give the same numbers."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, numbers, through_a_file, trial, wide
from scipy import stats

from smallrm_sm import DataError, HypothesisError
from smallrm_sm._estimation import long_series
from smallrm_sm._inference import conditional

pytestmark = few_subjects
FORMULAS = [
    *("y ~ arm * C(t)", "y ~ arm + C(t)", "y ~ arm * C(t) + x", "y ~ arm * t + x"),
    *("y ~ arm * bs(t, df=4)", "y ~ x * arm * t", "y ~ 0 + arm"),
]


def answers(data, formula, by, weights):
    res = model(data, formula, weights=weights).fit("sample", cov_by=by)
    found = [res.anova("conditional_box"), res.anova("modified_box"), res.sigma, res.bse]
    row = np.arange(1.0, len(res.params) + 1)
    for test in (
        res.box_test("arm", method="conditional"),
        res.box_test((row, 2.0), method="conditional"),
    ):
        found.append([*numbers(test), test.scale])
    for shown, within in [("arm", None)] + [("arm", "t"), ("t", "arm")] * ("t" in formula):
        means = res.emmeans(shown, by=within, test="conditional_box")
        # A small group's estimate can be indefinite, which only one way mends for correlations.
        adjust = "none" if by else "mvt"
        found += [
            means.table.iloc[:, -5:],
            means.contrast("control", control=means.table.iloc[0, 0], adjust=adjust, family="by"),
        ]
    return found


@pytest.mark.parametrize(("by", "weights"), [(None, None), ("arm", None), (None, "size")])
@pytest.mark.parametrize("formula", FORMULAS)
def test_both_ways_agree(monkeypatch, formula, by, weights):
    data = trial(n=14, n_times=6, gaps=0, arms=3).assign(size=lambda d: 1 + d["id"] % 4)
    expected = answers(data, formula, by, weights)
    monkeypatch.setattr(conditional, "MAX_UNSTRUCTURED_TIMES", 0)
    monkeypatch.setattr(long_series, "MAX_UNSTRUCTURED_TIMES", 0)
    for found, other in zip(answers(data, formula, by, weights), expected, strict=True):
        assert np.asarray(found) == approx(np.asarray(other), rel=1e-6, abs=1e-9, nan_ok=True)


def test_the_default_fit_of_a_long_series():
    data = trial(n=8, n_times=120, gaps=0)
    res, (y, arm) = model(data).fit(), wide(data)
    assert (res.cov_name, res.recommended_test) == ("sample", "conditional_box")
    exact = stats.ttest_ind(y[arm == "B"], y[arm == "A"], equal_var=False)
    found = res.emmeans("arm", by="t", test="auto").contrast("control", adjust="none")
    assert found["pvalue"].tolist() == approx(exact.pvalue.tolist())
    assert res.pvalues["arm[T.B]"] == approx(exact.pvalue[0])
    means = stats.ttest_ind(y[arm == "B"].mean(1), y[arm == "A"].mean(1), equal_var=False)
    assert res.anova("auto").loc["arm", "pvalue"] == approx(means.pvalue)
    for own in (through_a_file(res), through_a_file(res, remove_data=True)):
        assert str(own.summary()) == str(res.summary())
        pd.testing.assert_frame_equal(own.sigma, res.sigma)
    assert numbers(res.f_test("arm:t")) == approx(res.anova().loc["arm:C(t)"].tolist())
    with pytest.raises(HypothesisError, match="single rows"):
        model(data).fit("sample", ddf="kr").f_test("arm:t")


def test_more_times_than_a_structure_allows():
    data = trial(n=6, n_times=1100, gaps=0)
    own, (y, arm) = model(data, "y ~ arm * t"), wide(data)
    res, slopes = own.fit(), np.polyfit(range(1100), y.T, 1)[0]
    welch = stats.ttest_ind(slopes[arm == "A"], slopes[arm == "B"], equal_var=False)
    assert res.anova().loc["arm:t", ["df_denom", "pvalue"]].tolist() == approx(
        [welch.df, welch.pvalue]
    )
    assert res.anova("conditional_box")["df_denom"].tolist() == approx([4, 4, 4])
    with pytest.raises(DataError, match="limit of 1,000 rows"):
        own.fit("ar1")


@pytest.mark.parametrize(("formula", "gaps"), [("y ~ arm * t", 0.01), ("y ~ arm + w", 0)])
def test_other_long_series_need_a_structure(formula, gaps):
    with pytest.raises(DataError, match="needs complete data, and a mean without covariates"):
        model(trial(n=8, n_times=60, gaps=gaps), formula).fit()
