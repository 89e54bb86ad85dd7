"""Analyses that differ get different words, and those that are the same get the same."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from smallrm_sm import HypothesisError, RepeatedMeasuresModel


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    cells = [
        (f"{a}{i}", a, t) for a in ("ctl", "hi", "lo") for i in range(5) for t in (0, 3, 7, 14)
    ]
    frame = pd.DataFrame(cells, columns=["id", "arm", "day"])
    frame["arm"] = pd.Categorical(frame["arm"], ordered=True)
    return frame.assign(y=np.exp(rng.normal(0, 0.3, 15).repeat(4) + rng.normal(0, 0.15, 60)))


def fit(data, formula, cov="cs", **options):
    return RepeatedMeasuresModel.from_formula(
        formula, data, groups="id", time="day", **options
    ).fit(cov)


def said(res, *args, **options):
    return " ".join(str(res.report(*args, **options)).split())


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ C(arm) + arm:day", "The effect of arm at day = 6 gave"),
        ("y ~ day + C(day)", "fixed effects of day as a factor and day."),
        ("y ~ arm * cr(day, df=3)", "As some columns of the model repeat others, that test has 2"),
    ],
)
@pytest.mark.filterwarnings("ignore::smallrm_sm.DataWarning")
def test_terms_are_named_by_what_they_are(data, formula, words):
    assert words in said(fit(data, formula))


def test_a_random_factor_is_no_random_slope(data):
    res = fit(data, "y ~ arm * day + (0 + C(day) | id)", "id")
    assert "random effects of each level of day for each id" in said(res, test="kr")


def test_a_time_without_rows_counts_as_a_step(data):
    res = fit(data, "y ~ arm * C(day)", "ar1", time_order=[0, 1, 3, 7, 14])
    assert "those of day at steps 1, 3, 4 and 5" in said(res, test="kr")


def test_a_ratio_is_of_the_shifted_response(data):
    res = fit(data, "np.log(y + 1) ~ arm * C(day)")
    ratios = res.emmeans("arm", scale="response", test="auto").contrast("control")
    assert "ratio hi / ctl in (y + 1) was" in said(res, "arm", contrasts=ratios)


def test_an_area_says_which_times_and_which_unit(data):
    ends = fit(data, "y ~ arm * C(day)").emmeans("arm", at={"day": [0, 14]}).auc()
    assert any("0 to 14 through no other time" in note for note in ends.table._about.details)
    for times, words in [
        (pd.to_timedelta(data["day"], unit="h"), "count day in days"),
        (data["day"].map({0: "0830", 3: "0900", 7: "0930", 14: "1200"}), "numbers 830, 900"),
    ]:
        areas = fit(data.assign(day=times), "y ~ arm * C(day)").emmeans("arm").auc()
        assert any(words in note for note in areas.table._about.details)


def test_the_methods_say_that_least_squares_were_tested(data):
    data = data.groupby("arm", observed=True).head(12)  # three subjects in each
    own_days = data.assign(day=data["day"] + np.random.default_rng(0).uniform(0, 0.5, len(data)))
    model = RepeatedMeasuresModel.from_formula("y ~ arm * day", own_days, groups="id", time="day")
    for cov, is_said in [("sample", True), ("cs", False)]:
        methods = said(model.fit(cov)).split("Results.")[0]
        assert "CR2" in methods
        assert ("applied to the least-squares coefficients" in methods) == is_said


def test_the_control_is_kept_beside_another_spelling(data):
    res = fit(data, 'y ~ C(arm, Treatment("lo")) + arm:day')
    assert list(res.emtrends("arm", "day").contrast("control").index) == ["ctl - lo", "hi - lo"]


def test_rounding_leaves_the_labels_whole(data):
    doses = data.assign(dose=data["arm"].astype(str).map({"ctl": 0, "lo": 0.001, "hi": 0.125}))
    table = fit(doses, "y ~ C(dose)").emmeans("dose").table
    assert table.round(2)["dose"].tolist() == [0, 0.001, 0.125]
    assert table.round(2)["estimate"].equals(table["estimate"].round(2))
    assert table.round({"dose": 1})["dose"].tolist() == [0, 0, 0.1]


def test_a_labelled_coding_is_read_by_its_labels(data):
    coding = pd.DataFrame({"lo": [1, 0, 0], "hi": [0, 1, 0]}, index=["lo", "hi", "ctl"])
    res = RepeatedMeasuresModel.from_formula("y ~ C(arm, coding)", data, groups="id", time="day")
    means = data.groupby("arm")["y"].mean()
    wanted = means[coding.columns] - means["ctl"]
    np.testing.assert_allclose(res.fit("cs").params.iloc[1:], wanted)


def test_tests_of_slopes_and_areas_are_not_called_tests_of_means(data):
    slopes = fit(data, "y ~ arm * day").emtrends("arm", "day")
    areas = fit(data, "y ~ arm * C(day)").emmeans("arm").auc()
    for means, words in [(slopes, "slopes in day"), (areas, "areas")]:
        for table in (means.test(), means.contrast(), means.equivalence(-1, 1)):
            assert words in table.attrs["method"]


def test_a_label_that_was_turned_round_is_refused(data):
    res = fit(data, "y ~ arm * C(day)")
    table = res.emmeans("arm").contrast("control")
    for label in ("ctl - hi", "ctl against hi"):
        with pytest.raises(HypothesisError, match="control="):
            res.report(contrasts=table.rename(index={"hi - ctl": label}))
    with pytest.raises(HypothesisError, match="figures of"):
        res.report(contrasts=table.set_axis(table.index[::-1]))


def test_a_mean_of_a_shifted_logarithm_says_what_it_is(data):
    means = fit(data, "np.log(y + 1) ~ arm").emmeans("arm", scale="response").table
    wanted = np.expm1(np.log1p(data["y"]).groupby(data["arm"], observed=True).mean())
    np.testing.assert_allclose(means["estimate"], wanted)
    assert any("(y + 1), with 1 subtracted" in note for note in means._about.details)


def test_periods_that_count_as_subjects_are_not_called_people(data):
    halves = data.assign(period=data["day"] > 3, day=data["day"].isin([3, 14]))
    model = RepeatedMeasuresModel.from_formula(
        "y ~ arm * day", halves, groups=["id", "period"], time="day"
    )
    assert "30 series that were taken as subjects (each a combination of id and period)" in said(
        model.fit()
    )


@pytest.mark.parametrize(
    ("cov_by", "test", "name"),
    [
        (None, "auto", "Welch's"),
        (None, "conditional_box", "Student's"),
        ("arm", "conditional_box", "Welch's"),
    ],
)
def test_a_t_test_is_called_by_its_name(data, cov_by, test, name):
    last = data.query("day == 14 and arm != 'hi'")
    res = RepeatedMeasuresModel.from_formula("y ~ arm", last, groups="id").fit(cov_by=cov_by)
    groups = [values for _, values in last.groupby("arm", observed=True)["y"]]
    pvalue = stats.ttest_ind(*groups, equal_var=name == "Student's").pvalue
    assert f"that is {name} t test" in said(res, test=test)
    assert f"p = {pvalue:.4f}" in said(res, test=test)
