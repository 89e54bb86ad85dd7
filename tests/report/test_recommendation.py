"""The rule behind "auto", and the test "cr2"."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, numbers, plates, through_a_file, trial, wide
from scipy import stats

from smallrm_sm import HypothesisError, SmallSampleWarning
from smallrm_sm.simulation import Design, simulate

pytestmark = few_subjects
CONDITIONAL = "conditional_box"
CR2 = {"bias": "bell_mccaffrey", "df": "satterthwaite", "working": "model"}
DATA = {
    "few": trial(n=10),
    "many": trial(n=40),
    "days": trial(n=10).assign(t=lambda d: d["t"] + d["w"] / 3),
    "wells": plates(n=6),
    "long": trial(n=6, n_times=60, gaps=0),
    "long, with gaps": trial(n=6, n_times=60, gaps=0.02),
}


def words(thing):
    return " ".join(str(thing).split())


@pytest.mark.parametrize(
    ("data", "terms", "arguments", "options", "expected"),
    [
        ("few", "arm * t + (t | id)", {}, {}, CONDITIONAL),
        ("few", "arm * C(t)", {}, {"cov": "cs", "variance": "C(t)"}, CONDITIONAL),
        ("few", "arm * C(t)", {"weights": "w"}, {"cov": "ar1"}, CONDITIONAL),
        ("many", "arm * C(t)", {}, {}, "kr"),
        ("many", "arm * t", {}, {"cov": "rc"}, "kr"),
        ("many", "arm", {}, {"cov": "cs"}, "kr"),
        ("few", "arm * t + (t | id)", {"time": None}, {}, "kr"),
        ("few", "arm * t", {"weights": "w"}, {"cov": "rc"}, "kr"),
        ("days", "arm * t + (t || id)", {}, {}, "kr"),
        ("days", "arm * t + (t | id)", {}, {"reml": False, "ddf": "chi2"}, "satterthwaite"),
        ("wells", "C(well) + (1 | id/well)", {"time": None}, {}, CONDITIONAL),
        ("wells", "arm + (1 | id)", {"time": None}, {}, "kr"),
        ("few", "arm * C(t) + (1 | id)", {"time": None}, {}, CONDITIONAL),
        ("few", "arm * C(t) + (1 | id/t)", {"time": None}, {}, CONDITIONAL),
        ("wells", "C(well) + (1 | id)", {"time": None}, {}, CONDITIONAL),
        ("wells", "arm * C(t) + (1 | id/well)", {}, {"cov": "ar1"}, CONDITIONAL),
        ("wells", "arm", {"time": None}, {"cov": "id"}, CONDITIONAL),
        ("long", "arm * t", {}, {"cov": "cs"}, CONDITIONAL),
        ("long, with gaps", "arm * t", {}, {"cov": "cs"}, "cr2"),
        ("many", "arm * t", {}, {"cov": "cs"}, "cr2"),
        ("many", "arm * t + I(t**2) + (t | id)", {}, {}, "cr2"),
        ("days", "arm * t", {}, {"cov": "cs"}, "cr2"),
        ("days", "arm * t", {}, {"cov": "sample"}, "cr2"),
        ("days", "arm * t + (0 + t | id)", {}, {}, "cr2"),
        ("wells", "x + (1 | id)", {"time": None}, {}, "cr2"),
        ("few", "C(t) + (w | id)", {}, {}, "cr2"),
        ("few", "arm * C(t)", {}, {"cov": "cs", "variance": "arm"}, "cr2"),
        ("few", "arm * C(t) + (1 | id)", {"weights": "w"}, {}, "cr2"),
    ],
)
def test_the_rule(data, terms, arguments, options, expected):
    own = model(DATA[data], f"y ~ {terms}", **arguments)
    res = own.fit(**options)
    assert res.recommended_test == expected
    table = res.anova("auto")
    pd.testing.assert_frame_equal(table, res.anova(expected))
    assert ("rests on the covariance structure" in words(table)) == (
        expected in ("kr", "satterthwaite") and res.cov_name != "un"
    )
    if not {"variance", "reml"} & set(options) and options.get("cov") != "sample":
        check = res.size_check(table.index[0], tests=["auto", expected], n_sim=3)
        design, sigma = Design.from_model(own, table.index[0]), res._fit.analysis.estimate
        planned = simulate(design, sigma, ["auto"], options.get("cov"), n_sim=3)
        for pvalues in (check.pvalues, planned.pvalues):
            assert pvalues["auto"].tolist() == approx(check.pvalues[expected].tolist(), nan_ok=True)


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


def test_a_term_with_too_many_df_for_cr2_gets_kenward_roger_and_says_so():
    res = model(trial(n=6, n_times=8, gaps=0), "y ~ arm * C(t) + (1 | id)", weights="w").fit()
    with pytest.warns(SmallSampleWarning, match="too few subjects for the CR2 test of C.t. and"):
        table = res.anova("auto")
    assert table.loc["arm"].tolist() == approx(numbers(res.sandwich_test("arm", **CR2)))
    assert table.loc["C(t)"].tolist() == approx(numbers(res.f_test("t")))
    assert table.attrs["method"].endswith("Kenward-Roger for C(t), arm:C(t)")
    assert "by the Kenward-Roger test" in res.report("t")
    for own in (res, through_a_file(res, remove_data=True)):
        assert "arm:C(t) (Kenward-Roger)" in str(own.summary())
    with pytest.raises(HypothesisError, match="too few subjects"):
        res.report("t", test="cr2")
    pvalues = res.size_check("t", tests=["auto", "kr", "cr2"], n_sim=5).pvalues
    assert pvalues["auto"].tolist() == pvalues["kr"].tolist() and pvalues["cr2"].isna().all()


def test_the_summary_also_has_the_named_models_own_test():
    own = model(trial(n=10))
    summary = own.fit("cs").summary()
    assert [table.title.split()[0] for table in summary.tables[-2:]] == ["Recommended:", "Wald"]
    assert f"{own.fit('cs').f_test('arm:t').statistic:.3f}" in str(summary.tables[-1])
    assert "Wald tests of" not in str(own.fit().summary())
    assert "Wald tests of" not in str(model(trial(n=40)).fit("un").summary())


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


@pytest.mark.parametrize("name", ["with_data", "without_data"])
def test_a_saved_choice_stays_with_a_note(name):
    file = Path(__file__).parents[1] / "fitted" / "saved" / "format_2" / f"{name}.pickle"
    nested, product = pickle.loads(file.read_bytes())[:2]
    for res in (nested, through_a_file(nested)):
        assert res.recommended_test == "kr"
        for page in (res.summary(), res.anova("auto"), res.report()):
            assert "now known to be unsafe" in words(page)
    assert "unsafe" not in words(product.summary())


def test_an_overfitted_covariance_does_not_weight_the_recommended_sandwich():
    own = model(trial(n=12, gaps=0), "y ~ arm * C(t) + w")
    res = own.fit(variance="arm")
    assert res.recommended_test == "cr2"
    plain = res.sandwich_test(**CR2 | {"working": "identity"})
    assert res.anova("auto").to_numpy() == approx(plain.to_numpy())
    assert "least-squares coefficients" in words(res.emmeans("arm", test="auto"))
    with pytest.warns(SmallSampleWarning, match="CR2 test is unreliable"):
        assert res.anova("cr2").to_numpy() == approx(res.sandwich_test(**CR2).to_numpy())


def test_cautions_of_the_conditional_test_on_weights_and_small_groups():
    assert "divide the whole variance" in words(
        model(trial(n=10), weights="w").fit("cs").anova("auto")
    )
    long = model(trial(n=8, n_times=60, gaps=0))
    assert "twice the false positives" in words(long.fit(cov_by="arm").anova("auto"))
    assert "moment" not in long.fit().size_check("arm:t", n_sim=2).table.index
