"""Notes that a reader acts on must say what is so, and where their advice does not apply."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from samples import few_subjects, model, trial
from scipy import stats

from smallrm_sm import RepeatedMeasuresModel
from smallrm_sm._notes import Caution

pytestmark = few_subjects


def of_kind(table, kind):
    return [note for note in table.attrs["notes"] if note.is_a(kind)]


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


def test_an_interval_is_welchs_where_the_sign_of_unequal_spread_is_weak():
    """The small group has 2.5 times the SD."""
    small, large = np.array([-1.5, -0.5, 0.5, 1.5]), np.linspace(-1, 1, 8)
    y = np.r_[large / large.std(ddof=1), 30 + 2.5 * small / small.std(ddof=1)]
    data = pd.DataFrame({"id": range(12), "arm": ["A"] * 8 + ["B"] * 4, "y": y})
    res = RepeatedMeasuresModel.from_formula("y ~ arm", data, groups="id").fit()
    table = res.emmeans("arm").contrast("control")
    welch = stats.ttest_ind(y[8:], y[:8], equal_var=False).confidence_interval()
    assert table[["lower", "upper"]].iloc[0].tolist() == pytest.approx(list(welch))
    assert of_kind(table, Caution.SPREAD_BETWEEN_GROUPS) == []


@pytest.mark.parametrize(("cov", "cautioned"), [("rc2", True), ("spline", True), ("ante1", False)])
def test_one_error_variance_is_doubted_where_the_spread_differs_greatly(cov, cautioned):
    data = trial(n=14, n_times=5, gaps=0).query("id > 1 or t < 4")
    res = model(data.assign(y=data["y"] * 2.0 ** data["t"])).fit(cov, culled=True)
    table = res.emmeans("arm", by="t", test="auto").contrast("control")
    (note,) = of_kind(table, Caution.SPREAD_OVER_TIME)
    assert (Caution.ONE_ERROR_VARIANCE(structure=cov) in note) == cautioned
    (note,) = of_kind(res.anova("modified_box"), Caution.SPREAD_OVER_TIME)
    assert Caution.MODIFIED_BOX_FAILS() in note


@pytest.mark.parametrize("time", ["day", ["side", "day"], ["day", "side"]])
def test_dropouts_are_counted_alike_with_a_second_column_of_time(time):
    """Two reach day 21. Two stop at day 14, which is one visit but a whole week sooner."""
    schedules = [[0, 1, 2, 4, 6, 10, 14]] * 2 + [[0, 1, 2, 4, 6, 10, 21]] * 2 + [[4, 8, 14]] * 3
    rows = [(i, s, day) for i, days in enumerate(schedules) for day in days for s in "LR"]
    data = pd.DataFrame(rows, columns=["id", "side", "day"])
    data["y"] = np.random.default_rng(0).normal(size=len(data))
    data = data.query("side == 'L'") if time == "day" else data
    res = RepeatedMeasuresModel.from_formula("y ~ day", data, groups="id", time=time).fit("cs")
    assert res._fit.record.facts.n_dropouts == 5


@pytest.mark.parametrize("formula", ["y ~ arm + x", "y ~ arm * I(x > 0)"])
def test_a_report_names_the_ordinary_f_test_of_one_value_for_each_subject(formula):
    data = trial(n=20, gaps=0).query("t == 1")
    res = RepeatedMeasuresModel.from_formula(formula, data, groups="id").fit()
    exact = smf.ols(formula, data).fit().pvalues.iloc[-1]
    assert res.anova("conditional_box")["pvalue"].iloc[-1] == pytest.approx(exact)
    assert "that is the ordinary F test" in res.report(test="conditional_box")


def test_a_report_that_tests_nothing_cites_no_test():
    res = RepeatedMeasuresModel.from_formula("y ~ 1", trial().query("t == 1"), groups="id").fit()
    assert [part.split(".")[0] for part in res.report().split("\n\n")] == ["Methods"]


@pytest.mark.parametrize("factor", ["high", "I(x > 0)"])
def test_groups_with_their_own_spread_are_not_said_to_have_the_ordinary_f_test(factor):
    data = trial(n=28, gaps=0).query("t == 1").assign(high=lambda d: d["x"] > 0)
    assert data.groupby(["arm", "high"]).size().min() >= 3
    res = RepeatedMeasuresModel.from_formula(f"y ~ arm * {factor}", data, groups="id").fit()
    assert "for each arm" in res.anova().attrs["covariance"]
    assert "ordinary F test" not in res.report()
