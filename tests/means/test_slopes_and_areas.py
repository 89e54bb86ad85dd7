"""Slopes and areas equal t tests of each subject's own, and what emmeans gives."""

import numpy as np
import pytest
from pytest import approx
from samples import few_subjects, kinds, model, through_a_file, trial, wide
from scipy import integrate, stats

from smallrm_sm import HypothesisError
from smallrm_sm._notes import Method

pytestmark = few_subjects
DATA = trial(n=12, gaps=0).assign(t=lambda d: d["t"] ** 2)
VALUES, ARM = wide(DATA)
TIMES = np.array([1, 4, 9, 16])


def assert_is_the_t_test(means, own, back=np.asarray):
    a, b = own[ARM == "A"], own[ARM == "B"]
    assert means.table["estimate"].to_numpy() == approx(back([a.mean(), b.mean()]), rel=1e-9)
    row, expected = means.contrast().iloc[0], stats.ttest_ind(a, b, equal_var=False)
    assert [row["t"], row["df"], row["pvalue"]] == approx(
        [expected.statistic, expected.df, expected.pvalue], rel=1e-5
    )


@pytest.mark.parametrize("formula", ["y ~ arm * t", "y ~ arm * t + (t | id)", "y ~ 0 + arm / t"])
def test_slopes_are_those_of_the_subjects(formula):
    means = model(DATA, formula).fit().emtrends("arm", "t", test="auto")
    assert_is_the_t_test(means, np.polyfit(TIMES, VALUES.T, 1)[0])


@pytest.mark.parametrize("response", ["np.log(y)", "np.log2(y)", "I(3 - np.log10(y))"])
def test_fold_changes_do_not_depend_on_the_logarithm(response):
    res = model(DATA, f"{response} ~ arm * t").fit()
    means = res.emtrends("arm", "t", test="auto", scale="response")
    assert_is_the_t_test(means, np.polyfit(TIMES, np.log(VALUES).T, 1)[0], np.exp)
    assert "Fold changes for one unit of t" in repr(means)


def test_the_area_above_baseline_is_that_of_the_subjects():
    means = model(DATA).fit().emmeans("arm", test="auto").auc(baseline=True)
    assert_is_the_t_test(means, integrate.trapezoid(VALUES - VALUES[:, :1], TIMES))
    assert "its value at t 1" in " ".join(repr(means).split())


@pytest.mark.parametrize(
    ("gaps", "options", "fitted"),
    [
        (0, {}, {}),
        (0.1, {}, {"cov": "un", "ddf": "kr"}),
        (0.1, {"weights": "w"}, {"cov": "cs", "cov_by": "arm", "ddf": "kr"}),
    ],
)
def test_the_slope_of_a_curve_is_its_derivative(gaps, options, fitted):
    res = model(trial(gaps=gaps), "y ~ arm * (t + I(t**2)) + x", **options).fit(**fitted)
    table = through_a_file(res).emtrends("arm", "t", by="t", at={"t": [2, 3.5]}).table
    expected = res.t_test("t + arm[T.B]:t + 7 * I(t ** 2) + 7 * arm[T.B]:I(t ** 2)")
    assert table.iloc[3][["estimate", "std_err"]].tolist() == approx(
        np.ravel([expected.effect, expected.sd]), rel=1e-8
    )
    assert "held at t = " in repr(res.emtrends("arm", "t"))


def test_a_spline_has_a_slope_at_its_ends():
    data = DATA.assign(y=lambda d: d["y"] - d.groupby("t")["y"].transform("mean") + 2 * d["t"])
    res = model(data, "y ~ bs(t, df=3)").fit(cov="cs")
    assert res.emtrends("t", "t", at={"t": [1, 16]}).table["estimate"].tolist() == approx([2, 2])


def test_what_has_no_slope_is_refused():
    with pytest.raises(HypothesisError, match="is a factor"):
        model(DATA).fit().emtrends("arm", "t")
    with pytest.raises(ValueError, match="Unknown variable 'time'"):
        model(DATA).fit().emtrends("arm", "time")
    res = model(DATA, "np.sqrt(y) ~ arm * t").fit()
    with pytest.raises(HypothesisError, match="slope of a logarithm"):
        res.emtrends("arm", "t", scale="response")
    with pytest.raises(HypothesisError, match="no area"):
        res.emtrends("arm", "t").auc()


def relabelled(labels, **options):
    """A fit whose four times have these labels, in this order, and arm A's observed means."""
    data = trial(n=8, gaps=0)
    means = data.query("arm == 'A'").groupby("t")["y"].mean().to_numpy()
    data = data.assign(t=[labels[t - 1] for t in data["t"]])
    return model(data, time_order=labels, **options).fit("cs"), means


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        (["ZT18", "ZT22", "ZT2", "ZT6"], [18, 22, 26, 30]),
        (["CT 12", "CT 20", "CT 4", "CT 8"], [12, 20, 28, 32]),
        (["22:00", "23:30", "2:00", "6:00"], [22, 23.5, 26, 30]),
        ([30, 20, 5, 0], [0, 10, 25, 30]),
        (["Day 0", "Day 7", "Day 14", "Day 28"], [0, 7, 14, 28]),
    ],
)
def test_an_area_keeps_the_order_that_was_given(labels, times):
    res, means = relabelled(labels)
    for baseline in (False, True):
        area = res.emmeans("arm").auc(baseline).table["estimate"][0]
        assert area == approx(integrate.trapezoid(means - baseline * means[0], times))
    backwards = res.emmeans("arm", at={"t": labels[:0:-1]}).auc(True).table["estimate"][0]
    assert backwards == approx(integrate.trapezoid(means[1:] - means[1], times[1:]))
    if isinstance(labels[0], str):
        trends = res.emmeans("t", at={"arm": "A"}).contrast("poly", spacing="values")
        assert trends["estimate"].iloc[0] == approx(np.polyfit(times, means, 1)[0])
        assert any(note.is_a(Method.READ_AS) for note in trends._about.details)


def test_numbers_that_contradict_their_order_are_refused():
    res = relabelled([18, 22, 2, 6])[0]
    for call in (
        res.emmeans("arm").auc,
        lambda: res.emmeans("t").contrast("poly", spacing="values"),
    ):
        with pytest.raises(HypothesisError, match="neither rise nor fall"):
            call()


def test_visit_numbers_give_equal_steps_and_no_spacing():
    res = relabelled(["V1", "V2", "V3", "V4"])[0]
    with pytest.raises(HypothesisError, match="needs numbers"):
        res.emmeans("t").contrast("poly", spacing="values")
    steps = res.emmeans("t").contrast("poly")
    assert any(note.is_a(Method.EQUAL_STEPS) for note in steps._about.details)
    numbered = relabelled([1, 2, 3, 4])[0].emmeans("arm").auc().table
    assert Method.READ_AS.key not in kinds(numbered)


@pytest.mark.parametrize(
    "doses", [[1e-9, 1e-8, 1e-7, 1e-5], [1e-12, 1e-6, 1, 1e3], [1, 2, 3, 4], [0.01, 1, 100, 1e4]]
)
@pytest.mark.parametrize(
    ("curve", "slope"),
    [
        ("np.log(t)", lambda t: 1 / t),
        ("np.sqrt(t)", lambda t: 0.5 / np.sqrt(t)),
        ("I(t / (t + 1e-8))", lambda t: 1e-8 / (t + 1e-8) ** 2),
        ("t", np.ones_like),
    ],
)
def test_slopes_over_any_span_of_doses(doses, curve, slope):
    if curve[0] == "I" and doses[0] > 1e-8:  # where that curve is flat
        curve, slope = "I(t**2)", lambda t: 2 * t
    data = trial(n=8, gaps=0).assign(t=lambda d: np.array(doses, float)[d["t"] - 1])
    res = model(data, f"y ~ arm * {curve}").fit("cs")
    at, steep = np.array([doses[0] / 10, *doses[:3]]), res.params.iloc[2]
    found = res.emtrends("t", "t", at={"t": list(at), "arm": "A"}).table["estimate"]
    assert found.to_numpy() == approx(steep * slope(at), rel=1e-4, abs=0)
    averaged = res.emtrends("arm", "t", at={"t": list(at)}).table["estimate"][0]
    assert averaged == approx(steep * slope(at).mean(), rel=1e-4, abs=0)


def test_a_flat_stretch_just_below_a_bend():
    data = trial(n=8, gaps=0).assign(t=lambda d: np.array([1e-9, 1e-7, 1e-4, 1e-3])[d["t"] - 1])
    res = model(data, "y ~ np.maximum(t - 1e-8, 0)").fit("cs")
    slopes = res.emtrends("t", "t", at={"t": [1e-9, 1e-7]}).table["estimate"]
    assert slopes.tolist() == approx([0, res.params.iloc[1]])
