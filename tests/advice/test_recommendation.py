"""The rule behind "auto", and the test "cr2"."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import (
    few_subjects,
    kinds,
    model,
    numbers,
    plates,
    through_a_file,
    trial,
    tumours,
    wide,
)
from scipy import stats

from smallrm_sm import HypothesisError, SmallSampleWarning
from smallrm_sm._notes import Caution, Method
from smallrm_sm.simulation import Design, simulate

pytestmark = few_subjects
CONDITIONAL = "conditional_box"
TITLES = {
    CONDITIONAL: "Conditional Box",
    "kr": "Kenward-Roger",
    "kr_linear": "Kenward-Roger",
    "satterthwaite": "Satterthwaite",
    "cr2": "CR2",
}
CR2 = {"bias": "bell_mccaffrey", "df": "satterthwaite", "working": "model"}
DATA = {
    "few": trial(n=10),
    "many": trial(n=40),
    "days": trial(n=10).assign(t=lambda d: d["t"] + d["w"] / 3),
    "wells": plates(n=6),
    "culled": tumours(),
    "many culled": tumours(n=20, n_times=4),
    "29 at 2": trial(n=29, n_times=2, gaps=0),
    "30 at 2": trial(n=30, n_times=2, gaps=0),
    "31 at 4": trial(n=31, gaps=0),
    "32 at 4": trial(n=32, gaps=0),
    "long": trial(n=6, n_times=60, gaps=0),
    "long, with gaps": trial(n=6, n_times=60, gaps=0.02),
}


def words(thing):
    return " ".join(str(thing).split())


@pytest.mark.parametrize(
    ("data", "terms", "arguments", "options", "expected"),
    [
        # Subjects left because of their values.
        ("culled", "arm * C(t)", {}, {}, "kr"),
        ("culled", "arm * C(t)", {}, {"cov": "cs"}, "kr"),
        ("many culled", "arm * C(t)", {}, {"cov": "cs"}, "kr"),
        ("culled", "arm * C(t)", {}, {"culled": False}, CONDITIONAL),
        # Few subjects, at visits that they share.
        ("29 at 2", "arm * C(t)", {}, {}, CONDITIONAL),
        ("31 at 4", "arm * C(t)", {}, {}, CONDITIONAL),
        ("many", "arm * C(t)", {}, {"cov_by": "arm"}, CONDITIONAL),
        ("few", "arm * t + (t | id)", {}, {}, CONDITIONAL),
        ("few", "arm * t + (t | id)", {"time": None}, {}, CONDITIONAL),
        ("few", "arm * t", {"weights": "w"}, {"cov": "rc"}, CONDITIONAL),
        ("few", "arm * C(t)", {}, {"cov": "cs", "variance": "C(t)"}, CONDITIONAL),
        ("few", "arm * C(t)", {}, {"cov": "cs", "variance": "arm"}, CONDITIONAL),
        ("few", "arm * C(t)", {"weights": "w"}, {"cov": "ar1"}, CONDITIONAL),
        ("few", "arm * C(t) + (1 | id)", {"time": None}, {}, CONDITIONAL),
        ("few", "arm * C(t) + (1 | id)", {"weights": "w"}, {}, CONDITIONAL),
        ("few", "arm * C(t) + (1 | id/t)", {"time": None}, {}, CONDITIONAL),
        ("few", "C(t) + (w | id)", {}, {}, CONDITIONAL),
        ("wells", "C(well) + (1 | id/well)", {"time": None}, {}, CONDITIONAL),
        ("wells", "C(well) + (1 | id)", {"time": None}, {}, CONDITIONAL),
        ("wells", "arm + (1 | id)", {"time": None}, {}, CONDITIONAL),
        ("wells", "arm * C(t) + (1 | id/well)", {}, {"cov": "ar1"}, CONDITIONAL),
        ("wells", "arm", {"time": None}, {"cov": "id"}, CONDITIONAL),
        # It also serves many without a likelihood, and complete series of over 50 times.
        ("many", "arm * C(t)", {}, {"cov": "sample"}, CONDITIONAL),
        ("long", "arm * t", {}, {"cov": "cs"}, CONDITIONAL),
        # Many subjects, under "un".
        ("30 at 2", "arm * C(t)", {}, {}, "kr"),
        ("32 at 4", "arm * C(t)", {}, {}, "kr"),
        ("many", "arm * C(t)", {}, {}, "kr"),
        ("many", "arm * C(t)", {}, {"ddf": "chi2"}, "kr"),
        ("many", "arm * C(t)", {}, {"ddf": "kr_linear"}, "kr_linear"),
        ("many", "arm * C(t)", {}, {"reml": False}, "satterthwaite"),
        # Anything else.
        ("many", "arm", {}, {"cov": "cs"}, "cr2"),
        ("many", "arm * t", {}, {"cov": "cs"}, "cr2"),
        ("many", "arm * t", {}, {"cov": "rc"}, "cr2"),
        ("many", "arm * t + I(t**2) + (t | id)", {}, {}, "cr2"),
        ("long, with gaps", "arm * t", {}, {"cov": "cs"}, "cr2"),
        ("days", "arm * t", {}, {"cov": "cs"}, "cr2"),
        ("days", "arm * t", {}, {"cov": "sample"}, "cr2"),
        ("days", "arm * t + (t || id)", {}, {}, "cr2"),
        ("days", "arm * t + (t | id)", {}, {"reml": False, "ddf": "chi2"}, "cr2"),
        ("days", "arm * t + (0 + t | id)", {}, {}, "cr2"),
        ("wells", "x + (1 | id)", {"time": None}, {}, "cr2"),
    ],
)
def test_the_rule(data, terms, arguments, options, expected):
    own = model(DATA[data], f"y ~ {terms}", **arguments)
    res = own.fit(**options)
    assert res.recommended_test == expected
    table = res.anova()
    assert TITLES[expected] in table.attrs["method"]
    assert table["pvalue"].between(0, 1).all()
    assert "Caution.RESTS_ON_STRUCTURE" not in kinds(table)
    is_plain = not set(options) - {"cov"} and options.get("cov") != "sample"
    if is_plain and "culled" not in data:
        check = res.size_check(table.index[0], tests=["auto"], n_sim=3)
        design, sigma = Design.from_model(own, table.index[0]), res._fit.analysis.estimate
        planned = simulate(design, sigma, ["auto"], options.get("cov"), n_sim=3, culled=False)
        assert check.pvalues["auto"].notna().all()
        assert planned.pvalues["auto"].tolist() == approx(check.pvalues["auto"].tolist())


@pytest.mark.parametrize(
    ("data", "cov", "expected"),
    [
        ("culled", "auto", "kr"),
        ("31 at 4", "auto", CONDITIONAL),
        ("many", "auto", "kr"),
        ("days", "cs", "cr2"),
    ],
)
def test_without_groups_the_default_is_the_test_of_its_name(data, cov, expected):
    res = model(DATA[data], "y ~ t").fit(cov)
    assert res.recommended_test == expected
    assert res.anova().to_numpy() == approx(res.anova(expected).to_numpy())


def test_ranks_of_many_subjects_have_the_conditional_test():
    res = model(trial(n=40, gaps=0), "rank(y) ~ arm * C(t)").fit()
    assert res.recommended_test == CONDITIONAL


def test_crossed_terms_have_kenward_roger_with_the_slopes_that_the_design_allows():
    rng = np.random.default_rng(0)
    subject, item = np.divmod(np.arange(8 * 6), 6)
    data = pd.DataFrame({"id": subject, "item": item, "kind": item % 2})
    data["y"] = rng.normal(size=(8, 2))[subject, item % 2] + rng.normal(size=8)[subject]
    data["y"] += rng.normal(size=6)[item] + rng.normal(0, 0.5, 48)
    res = model(data, "y ~ C(kind) + (1 | id) + (1 | item)", groups=None, time=None).fit()
    assert res.recommended_test == "kr"
    assert Method.SLOPES_ADDED.key in kinds(res.anova())


@pytest.mark.parametrize("options", [{}, {"cov_by": "arm"}, {"variance": "x"}])
def test_cr2_is_the_sandwich_test_and_its_intervals_invert_it(options):
    res = model(trial(n=12), "y ~ arm * C(t) + (1 | id)", weights="w").fit(**options)
    pd.testing.assert_frame_equal(res.anova("cr2"), res.sandwich_test(**CR2))
    found = res.emmeans("t", by="arm", test="cr2").contrast("control", adjust="none").iloc[0]
    row = np.eye(8)[2]
    test = res.sandwich_test(row, **CR2)
    assert [found["t"] ** 2, 1, found["df"], found["pvalue"]] == approx(numbers(test))
    assert res.sandwich_test((row, found["lower"]), **CR2).pvalue == approx(0.05)


def test_cr2_of_two_groups_has_welchs_standard_error():
    data = trial(n=11, gaps=0)
    y, arm = wide(data)
    found = model(data).fit("cs").emmeans("arm", test="cr2").contrast()
    welch = stats.ttest_ind(y[arm == "A"].mean(1), y[arm == "B"].mean(1), equal_var=False)
    assert found["t"].iloc[0] == approx(welch.statistic)


def test_a_term_with_too_many_df_for_the_named_cr2_test_still_has_a_default_one():
    data = trial(n=6, n_times=8, gaps=0)
    data = data.assign(day=data["t"] + data["w"] / 3)
    res = model(data, "y ~ arm * C(t) + (1 | id)", time="day").fit()
    assert res.recommended_test == "cr2"
    table = res.anova()
    assert table["pvalue"].between(0, 1).all()
    assert numbers(res.f_test("t")) == approx(table.loc["C(t)"].tolist())
    for own in (res, through_a_file(res, remove_data=True)):
        assert f"{table.loc['arm:C(t)', 'pvalue']:.4f}" in str(own.summary())
    with pytest.raises(HypothesisError, match="too few subjects"):
        res.report("t", test="cr2")
    pvalues = res.size_check("t", tests=["auto", "cr2"], n_sim=5).pvalues
    assert pvalues["auto"].notna().all() and pvalues["cr2"].isna().all()


def test_the_commonest_habit_holds_its_level():
    rng = np.random.default_rng(0)
    data = trial(n=12, n_times=8, gaps=0)
    lines = rng.standard_normal((2, 12))[:, data["id"]]
    data["y"] = lines[0] + lines[1] * data["t"] + rng.standard_normal(len(data))
    res = model(data, "y ~ arm * t + (1 | id)", time=None).fit()
    check = res.size_check("arm:t", tests=["auto", "kr"], n_sim=1000)
    lines = {line.split()[0]: line for line in str(check).splitlines()}
    assert lines["auto"].endswith("holds its level")
    assert lines["kr"].endswith("too liberal under own_cov")
    assert "take the fitted covariance to be true" in words(check)


def saved(name):
    file = Path(__file__).parents[1] / "saving" / "saved" / "format_2" / f"{name}.pickle"
    nested = pickle.loads(file.read_bytes())[0]
    return nested, through_a_file(nested)


def test_a_saved_choice_is_made_afresh_with_the_data():
    for res in saved("with_data"):
        assert res.recommended_test == "cr2"
        assert Caution.EARLIER_DEFAULT.key not in kinds(res.anova())


def test_a_saved_choice_stays_with_a_note_without_the_data():
    for res in saved("without_data"):
        assert res.recommended_test == "kr"
        for page in (res.summary(), res.report(), res.anova()):
            assert Caution.EARLIER_DEFAULT() in words(page)


def test_an_overfitted_covariance_does_not_weight_the_recommended_sandwich():
    own = model(DATA["days"], "y ~ t + w + (t + w | id)")
    res = own.fit()
    assert res.recommended_test == "cr2"
    plain = res.sandwich_test(**CR2 | {"working": "identity"})
    assert res.anova("auto").to_numpy() == approx(plain.to_numpy())
    assert "least-squares coefficients" in words(res.report())
    with pytest.warns(SmallSampleWarning, match="CR2 test is unreliable"):
        assert res.anova("cr2").to_numpy() == approx(res.sandwich_test(**CR2).to_numpy())


@pytest.mark.parametrize(("cov_by", "test"), [("arm", CONDITIONAL), (None, "auto")])
def test_small_groups_with_their_own_covariance_are_cautioned_in_a_long_series(cov_by, test):
    res = model(trial(n=8, n_times=60, gaps=0)).fit(cov_by=cov_by)
    assert "Caution.SMALL_GROUPS" in kinds(res.anova(test))


def test_the_size_check_of_a_long_series_leaves_out_the_moment_test():
    res = model(trial(n=8, n_times=60, gaps=0)).fit()
    tests = res.size_check("arm:t", n_sim=2).table.index
    assert list(tests) == ["auto", "modified_box", "box", "sandwich", "conditional_box"]
