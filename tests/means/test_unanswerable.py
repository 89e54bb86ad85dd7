"""What the model cannot tell is NaN or refused, and is never a number with an excuse."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, plates, trial

from smallrm_sm import DataError, HypothesisError

pytestmark = few_subjects


@pytest.mark.parametrize("weights", [None, "w"])
def test_groups_of_fixed_subjects_are_compared_only_within_subjects(weights):
    data = trial(n=8, gaps=0)
    res = model(data, "y ~ C(id) + arm * C(t)", weights=weights).fit("id", ddf="residual")
    means = res.emmeans("arm", by="t")
    assert means.table["estimate"].notna().all() and means.table["std_err"].isna().all()
    for call in (means.contrast, means.test, lambda: res.scheffe_ci("arm")):
        with pytest.raises(HypothesisError, match="leave the subject out"):
            call()
    assert res.emmeans("t", by="arm").contrast()["pvalue"].notna().all()
    assert res.emmeans("arm").auc(baseline=True).contrast()["pvalue"].notna().all()


def test_a_slope_does_not_hold_a_function_of_its_variable_still():
    data = trial(n=8, gaps=0).assign(square=lambda d: d["t"] ** 2, late=lambda d: 1 * (d["t"] > 2))
    res = model(data, "y ~ t + square").fit("cs")
    with pytest.raises(HypothesisError, match="'square' is a function of 't'"):
        res.emtrends(None, "t")
    step = model(data, "y ~ t + late").fit("cs")
    for fit, at in ((res, {"square": 0}), (step, None)):
        assert fit.emtrends(None, "t", at=at).table["estimate"].item() == approx(fit.params["t"])


def test_an_area_over_one_of_two_times():
    data = plates(n=5, gaps=0)
    res = model(data, "y ~ C(well) * C(t)", time=["well", "t"]).fit("cs")
    means, cells = res.emmeans("well", by="t"), data.pivot_table("y", "well", "t")
    with pytest.raises(HypothesisError, match="over="):
        means.auc()
    over_t, over_wells = (means.auc(over=name).table["estimate"] for name in ("t", "well"))
    assert over_t.tolist() == approx((cells @ np.array([0.5, 1, 1, 0.5])).tolist())
    assert over_wells.tolist() == approx((np.array([0.5, 1, 0.5]) @ cells).tolist())


def test_t_tests_of_ranks_have_no_intervals():
    res = model(trial(n=12, gaps=0), "rank(y) ~ arm * C(t)").fit("cs")
    found, pairs = res.t_test("arm[T.B] = 0"), res.t_test_pairwise("t").result_frame
    assert np.isfinite(found.pvalue) and np.isnan(found.conf_int()).all()
    assert found.summary_frame().filter(like="Conf").isna().all(axis=None)
    assert pairs.filter(like="Conf").isna().all(axis=None)


@pytest.mark.parametrize("terms", ["C(t)", "C(t) + (1 | id)"])
def test_a_new_row_without_a_weight_has_no_interval_for_an_observation(terms):
    res = model(trial(n=12), f"y ~ {terms}", weights="w").fit("id" if "|" in terms else "cs")
    new = pd.DataFrame({"id": 99, "t": [1, 2], "w": [2, np.nan]})
    found, known = res.get_prediction(new), res.get_prediction(new, weights=2)
    assert found.conf_int() == approx(known.conf_int())
    assert found.conf_int(obs=True)[0] == approx(known.conf_int(obs=True)[0])
    assert np.isnan(found.conf_int(obs=True)[1]).all()


def test_a_conditional_prediction_uses_no_invented_weight():
    data = trial(n=12, gaps=0).query("not (id == 0 and t == 4)")
    new = pd.DataFrame({"id": [0], "t": [4]})
    with pytest.raises(DataError, match="column of weights"):
        model(data, "y ~ C(t)", weights="w").fit("cs").predict(new, conditional=True)
    res = model(data, "y ~ C(t) + (1 | id)", weights="w").fit("id")
    with pytest.raises(DataError, match="column of weights"):
        res.get_prediction(new, conditional=True)
    known = res.get_prediction(new, weights=7, conditional=True)
    assert res.predict(new, conditional=True).to_numpy() == approx(known.predicted_mean)
