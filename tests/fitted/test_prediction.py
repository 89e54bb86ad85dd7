"""Intervals for new rows, conditional prediction, and influence."""

import dense
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, plates, through_a_file, trial
from scipy.interpolate import CubicSpline

from smallrm_sm import CovarianceError, DataError, DataWarning, SmallSampleWarning

pytestmark = few_subjects


def test_two_columns_of_time_and_of_cov_by():
    data = trial(n=60).assign(
        p=lambda d: d["t"] > 2, q=lambda d: d["t"] % 2, g=lambda d: d["x"] > 0
    )
    res = model(data, "y ~ arm + p * C(q)", time=["p", "q"]).fit("csh", cov_by=["arm", "g"])
    found = res.get_prediction(data).var_resid
    assert found == approx(res.get_prediction().var_resid) and np.isfinite(found).all()


@pytest.mark.parametrize("remove", [False, True])
def test_an_unobserved_time_under_rc(remove):
    res = through_a_file(model(trial(), "y ~ t", weights="w").fit("rc"), remove_data=remove)
    new = pd.DataFrame({"t": [2.5, 9, 1]}, index=list("abc"))
    weights = pd.Series([4.0, 2.0, 1.0], list("cba"))
    *g, error = res.cov_struct_params
    expected = (
        np.diag(dense.matrix("rc", np.r_[g, 0], new["t"].to_numpy())) + error / np.r_[1, 2, 4]
    )
    assert res.get_prediction(new, weights=weights).var_resid == approx(expected)


def test_new_rows_take_the_variance_function_and_the_random_slope():
    res = model(plates(), "y ~ arm + (0 + x | id)").fit(variance="arm + np.log(w)")
    slope, error, of_arm, power = res.cov_struct_params
    new = pd.DataFrame({"arm": ["B"], "x": [3.0], "w": [5.0]})
    for own in (res, through_a_file(res), through_a_file(res, remove_data=True)):
        expected = 9 * slope + error * np.exp(of_arm) * 5**power
        assert own.get_prediction(new).var_resid == approx([expected])
        assert np.isnan(own.get_prediction(new[["arm"]]).var_resid).all()


@pytest.mark.parametrize("cov", ["un", "ar1", "rc", "diggle", "spline", "sample"])
def test_missing_responses_are_predicted_from_the_given_ones(cov):
    data = trial(gaps=0).assign(y=lambda d: np.exp(d["y"] / 5))
    res = model(data, "np.log(y) ~ arm * C(t)").fit(cov, cov_by="arm", ddf="kr_linear")
    new = data[data["id"] < 2].assign(id=lambda d: d["id"] + 100)
    wanted, sigmas = (new["t"] % 2 == 0).to_numpy(), res.sigma.to_numpy().reshape(2, 4, 4)
    v = dense.expand(sigmas, new, (new["arm"] == "B").to_numpy(int))
    mean, gain = res.predict(new), v[wanted][:, ~wanted] @ np.linalg.inv(v[~wanted][:, ~wanted])
    expected = mean[wanted] + gain @ (np.log(new["y"]) - mean)[~wanted]
    new["y"] = new["y"].mask(wanted)
    assert res.predict(new, conditional=True)[wanted].tolist() == approx(expected.tolist())
    left = np.diag(v[wanted][:, wanted] - gain @ v[~wanted][:, wanted])
    total = res.get_prediction(new, conditional=True).se_obs[wanted] ** 2
    assert (left < total).all() and (total < 1.6 * left).all()


def test_without_a_response_the_fitted_rows_are_given():
    data = plates()
    res = model(data, "y ~ t + (x | id) + (1 | id:well)", time=None).fit()
    new = pd.DataFrame({"id": [3, 3, 99], "well": [1, 7, 1], "x": 2.0, "t": 9})
    own = res.random_effects[3]
    line = own["id"] + 2 * own["x"]
    expected = res.predict(new) + np.r_[line + own["id:well[1]"], line, 0]
    with pytest.warns(UserWarning, match="1 row.s. belong to subjects of whom no response"):
        assert res.predict(new, conditional=True).tolist() == approx(expected.tolist())


def conditional(res, *new):
    return res.get_prediction(*new, conditional=True).summary_frame()


@pytest.mark.parametrize("weights", [None, "w", np.linspace(0.2, 5, 108)])
@pytest.mark.parametrize(
    ("term", "cov", "time"), [("(1 | id)", "id", None), ("(1 | id)", "ar1", "t"), ("1", "rc", "t")]
)
def test_fitted_rows_get_one_prediction_however_they_are_passed(term, cov, time, weights):
    data = trial()
    res = model(data, f"y ~ t + {term}", time=time, weights=weights).fit(cov)
    expected = conditional(res)
    assert np.isfinite(expected.to_numpy()).all()
    as_text, blank = data.assign(id=data["id"].astype(str)), data.assign(y=np.nan)
    for new in (data, data.head(7), data.drop(columns="y"), as_text, blank):
        pd.testing.assert_frame_equal(conditional(res, new), expected.loc[new.index], rtol=1e-5)


@pytest.mark.parametrize("cov", ["un", "cs", "diggle"])
def test_a_missed_visit_is_predicted_from_the_fitted_ones(cov):
    data = trial(gaps=0).assign(y=lambda d: d["y"].mask(d["x"] + d["t"] > 4.5))
    res, missed = model(data, weights="w").fit(cov, ddf="kr_linear"), data[data["y"].isna()]
    pd.testing.assert_frame_equal(
        conditional(res, missed), conditional(res, data).loc[missed.index]
    )


def test_a_fitted_visit_without_random_effects_is_its_own_response():
    data = trial()
    found = conditional(model(data).fit("ar1"), data.drop(columns="y"))
    for column in ("mean", "obs_ci_lower", "obs_ci_upper"):
        assert found[column].tolist() == approx(data["y"].tolist())


def test_compound_symmetry_gives_each_subject_its_level():
    res, term = model(trial()).fit("cs"), model(trial(), "y ~ arm * C(t) + (1 | id)").fit()
    pd.testing.assert_frame_equal(conditional(res), conditional(term), rtol=1e-4)


def test_what_it_cannot_know():
    with pytest.warns(DataWarning, match="108 row.s. is the population mean"):
        model(trial()).fit("ar1").predict(conditional=True)
    res = model(trial(), weights="w").fit("rc")
    with pytest.raises(ValueError, match="new rows that have none"):
        res.predict(trial().drop(columns="w").assign(id=lambda d: d["id"] + 99), conditional=True)
    with pytest.warns(DataWarning, match="Some random effects are NaN"):
        assert model(trial(), "y ~ t + (1 | id)").fit("un").predict(conditional=True).isna().all()


def test_rc_has_the_random_effects_of_its_term():
    data = trial(n=40, n_times=6)
    res, term = model(data, "y ~ t").fit("rc"), model(data, "y ~ t + (t | id)").fit()
    pd.testing.assert_series_equal(res.random_effects[5], term.random_effects[5], rtol=1e-5)
    pd.testing.assert_frame_equal(res.random_effects_cov[5], term.random_effects_cov[5], rtol=1e-5)


def test_refusals():
    res = model(trial()).fit("un")
    with pytest.raises(CovarianceError, match=r"\(1 \| id\)"):
        _ = res.random_effects
    with pytest.raises(DataError, match="column 'id'"):
        res.predict(trial().drop(columns="id"), conditional=True)
    with pytest.raises(DataError, match="no 't' of 7"):
        model(trial(), "y ~ t").fit("ar1").predict(trial().assign(t=7), conditional=True)


@pytest.mark.parametrize("options", [{"cov": "ar1", "cov_by": "arm"}, {"cov": "sample"}])
def test_influence_is_deletion_and_refitting(options):
    data = trial(n=10)
    res = model(data, weights="w").fit(ddf="residual", **options)
    found, without = res.get_influence(), model(data[data["id"] != 4], weights="w").fit(**options)
    assert found.params_without.loc[4].tolist() == approx(without.params.tolist())
    change = res.params - without.params
    expected = change @ np.linalg.solve(res.cov_params(), change) / len(change)
    assert found.summary_frame().loc[4, "cooks_d"] == approx(expected)
    assert len(found.plot().axes[0].texts) == 3


def test_influence_names_a_subject_that_the_model_needs():
    data = trial(n=9).assign(arm=lambda d: d["arm"].where(d["id"] != 8, "C"))
    with pytest.warns(SmallSampleWarning, match="Without subject 8"):
        found = model(data, "y ~ arm + t").fit("cs").get_influence()
    assert found.cooks_distance.isna().tolist() == [False] * 8 + [True]


def test_a_subjects_spline_is_smooth_between_the_times():
    data = trial(n=20, n_times=7, gaps=0).assign(y=lambda d: d["y"] + 5 * np.sin(d["id"] + d["t"]))
    res = model(data, "y ~ t").fit("spline")
    at_times = res.predict(conditional=True)[data["id"] == 3].groupby(data["t"]).first()
    new = pd.DataFrame({"id": 3, "t": [1.5, 4.25]})
    expected = CubicSpline(at_times.index, at_times, bc_type="natural")(new["t"])
    assert res.predict(new, conditional=True).tolist() == approx(expected.tolist())
    assert res.random_effects[3].index[:3].tolist() == ["id", "t", "spline[1]"]


@pytest.mark.parametrize("variance", [None, "arm"])
def test_under_cs_a_future_visit_is_like_a_missed_one(variance):
    data = trial(gaps=0).query("not (id == 0 and t == 4)")
    res = model(data, "y ~ arm * t").fit("cs", variance=variance)
    new = pd.DataFrame({"id": 0, "arm": "A", "t": [1, 4, 9], "y": np.nan})
    shifts = res.predict(new, conditional=True) - res.predict(new)
    assert shifts.tolist() == approx([shifts[1]] * 3) and abs(shifts[1]) > 0.01
    later = new.assign(y=[data.query("id == 0 and t == 1")["y"].iloc[0], np.nan, np.nan])
    assert res.predict(later, conditional=True).tolist() == approx(
        res.predict(new, conditional=True).tolist()
    )
