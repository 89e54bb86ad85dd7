"""A method that does not fit the design says why."""

import numpy as np
import pytest
from samples import cardiac, gppm, model, trial

from smallrm_sm import CovarianceError, DataWarning, HypothesisError, SmallSampleWarning

CLASSICAL = ["welch_james", "greenhouse_geisser", "huynh_feldt"]


@pytest.mark.parametrize("test", CLASSICAL)
@pytest.mark.parametrize(
    ("gaps", "formula", "weights", "reason"),
    [
        (0.1, "y ~ arm * C(t)", None, "complete data"),
        (0, "y ~ arm * C(t)", "w", "weights"),
        (0, "y ~ arm + C(t)", None, "saturated"),
        (0, "y ~ arm * C(t) + x", None, "covariates"),
    ],
)
def test_classical_tests(test, gaps, formula, weights, reason):
    res = model(trial(gaps=gaps), formula, weights=weights).fit(cov="cs")
    with pytest.raises(HypothesisError, match=reason):
        res.anova(test)


def test_welch_james_needs_factors_and_enough_subjects():
    with pytest.raises(HypothesisError, match="factors only"):
        model(trial(gaps=0), "y ~ x * C(t)").fit().welch_james_test("t")
    with pytest.raises(HypothesisError, match="singular"):
        gppm(1).fit().welch_james_test("conc")


def test_mauchly_needs_a_full_rank_but_the_epsilons_do_not():
    found = gppm(1).fit().sphericity()
    assert found["lower"] <= found["gg"] <= found["hf"] <= 1
    assert found[["mauchly", "pvalue"]].isna().all()


def test_sandwich():
    with pytest.raises(HypothesisError, match="too few subjects"):
        gppm(1).fit().sandwich_test("conc")
    with pytest.raises(CovarianceError, match="sample"):
        gppm(1).fit().sandwich_test("conc", working="model")
    res = model(trial(), "y ~ C(id) + C(t)").fit(cov="id")
    with pytest.raises(HypothesisError, match="leverage 1"):
        res.sandwich_test("t")
    with pytest.raises(HypothesisError, match="leverage 1"):
        res.sandwich_test("id", bias="bell_mccaffrey")
    assert 0 < res.sandwich_test("t", bias="bell_mccaffrey", df="satterthwaite").pvalue < 1
    assert np.isnan(res.cov_sandwich(bias="none").iloc[0, 0])


def test_pan_wall_falls_back_to_one_df_with_a_warning():
    """One subject dominates, so v is far below the number of subjects."""
    data = trial(n=20, n_times=9, gaps=0).assign(y=lambda d: d["y"] * np.where(d["id"], 1, 50))
    with pytest.warns(SmallSampleWarning, match="set to 8"):
        test = model(data).fit(cov="cs").sandwich_test("arm:t")
    assert test.df_denom == 1


def test_what_needs_a_likelihood():
    res = gppm(1).fit(cov="sample")
    for name in ("llf", "aic", "aicc", "bic"):
        with pytest.raises(CovarianceError, match="no likelihood"):
            getattr(res, name)
    with pytest.raises(CovarianceError, match="likelihood"):
        res.anova("kr")
    with pytest.raises(CovarianceError, match="singular"):
        _ = res.resid_normalized
    with pytest.raises(HypothesisError, match=r"no Wald test.*default test"):
        gppm(1).fit(cov="sample", ddf="kr").f_test("conc")
    assert res.f_test("conc").pvalue == res.anova()["pvalue"].item()


def test_kenward_roger_needs_reml():
    with pytest.raises(ValueError, match='ddf="satterthwaite"'):
        cardiac().fit(cov="cs", reml=False, ddf="kr")
    with pytest.raises(ValueError, match='ddf="satterthwaite"'):
        cardiac().fit(cov="cs", reml=False, ddf="residual").f_test("a", ddf="kr2")


@pytest.mark.filterwarnings("ignore::smallrm_sm.SmallSampleWarning")
def test_a_breakdown_of_kenward_roger_is_an_error_and_never_a_number():
    messages = []
    for seed in range(25):
        data = trial(seed, n=12, n_times=9, gaps=0).query("id > 0 or t < 7")
        try:
            test = model(data).fit(cov="un", ddf="kr").f_test("arm:t")
        except HypothesisError as error:
            messages.append(str(error))
        else:
            assert min(test.df_denom, test.scale) > 0
    assert messages
    assert all("not positive" in text and "default test" in text for text in messages)


def test_a_table_keeps_the_terms_that_can_be_tested():
    with pytest.warns(DataWarning, match="time is not randomised"):
        table = cardiac().fit().anova("permutation")
    assert table["pvalue"].isna().tolist() == [False, True, False]


@pytest.mark.filterwarnings("ignore::smallrm_sm.DataWarning")
@pytest.mark.filterwarnings("ignore::smallrm_sm.SmallSampleWarning")
@pytest.mark.parametrize("test", [*CLASSICAL, "auto", "huynh_iga", "sandwich", "modified_box"])
def test_rounding_error_is_not_tested(test):
    """A constant for each subject has no changes to test, and shares of a whole have no totals."""
    data = trial(n=11, gaps=0)
    totals = data.groupby("id")["y"].transform("sum")
    for y, untested in [(totals, [False, True, True]), (data["y"] / totals, [True, False, False])]:
        table = model(data.assign(y=y)).fit("sample").anova(test)
        assert table["pvalue"].isna().tolist() == untested
