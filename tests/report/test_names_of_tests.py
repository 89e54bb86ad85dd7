"""A report names the test that was made."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from samples import few_subjects, trial
from scipy import stats

from smallrm_sm import RepeatedMeasuresModel

pytestmark = few_subjects


def litters(sizes):
    """Four litters in each arm, with so many pups of each sex."""
    rng = np.random.default_rng(0)
    rows = [
        (arm, f"{arm}{litter}", sex)
        for arm, size in zip("AB", sizes, strict=True)
        for litter in range(4)
        for sex in "FM" * size
    ]
    pups = pd.DataFrame(rows, columns=["arm", "litter", "sex"])
    shared = rng.normal(size=8)[pd.factorize(pups["litter"])[0]]
    return pups.assign(y=shared + rng.normal(size=len(pups)))


@pytest.mark.parametrize(("test", "same"), [("auto", True), ("conditional_box", False)])
def test_a_report_knows_whether_its_comparisons_had_the_adapted_test(test, same):
    res = RepeatedMeasuresModel.from_formula("y ~ arm + (1 | litter)", litters((2, 6))).fit()
    table = res.emmeans("arm", test=test).contrast("control")
    means = litters((2, 6)).groupby(["arm", "litter"])["y"].mean()
    assert table["df"].item() == pytest.approx(
        stats.ttest_ind(means["A"], means["B"], equal_var=not same).df
    )
    tested = "in the same way as the hypotheses" if same else "by the conditional Box test"
    assert f"These comparisons were tested {tested}" in res.report(contrasts=table)


@pytest.mark.parametrize("formula", ["y ~ arm + x", "y ~ arm * I(x > 0)"])
def test_a_report_names_the_ordinary_f_test_of_one_value_for_each_subject(formula):
    data = trial(n=20, gaps=0).query("t == 1")
    res = RepeatedMeasuresModel.from_formula(formula, data, groups="id").fit()
    exact = smf.ols(formula, data).fit().pvalues.iloc[-1]
    assert res.anova("conditional_box")["pvalue"].iloc[-1] == pytest.approx(exact)
    assert "that is the ordinary F test" in res.report(test="conditional_box")


def test_a_report_that_tests_nothing_cites_no_test():
    res = RepeatedMeasuresModel.from_formula("y ~ 1", trial().query("t == 1"), groups="id").fit()
    assert [part.split(".")[0] for part in res.report().split("\n\n")] == ["Methods", "Results"]


@pytest.mark.parametrize("factor", ["high", "I(x > 0)"])
def test_groups_with_their_own_spread_are_not_said_to_have_the_ordinary_f_test(factor):
    data = trial(n=28, gaps=0).query("t == 1").assign(high=lambda d: d["x"] > 0)
    assert data.groupby(["arm", "high"]).size().min() >= 3
    res = RepeatedMeasuresModel.from_formula(f"y ~ arm * {factor}", data, groups="id").fit()
    assert "for each arm" in res.anova().attrs["covariance"]
    assert "need not be whole numbers. The tests of terms are of Type III" in res.report()
