"""Input that gets a right answer, with a note."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from samples import STRUCTURES, few_subjects, model, numbers, trial

from smallrm_sm import CovarianceError, DataError, DataWarning, HypothesisError
from smallrm_sm._notes import Caution

pytestmark = few_subjects
every_structure = pytest.mark.parametrize("cov", [*STRUCTURES, "sample"])


@every_structure
def test_collinear_columns(cov):
    data = trial().assign(z=lambda d: 2 * d["x"] + 1)
    res, plain = (model(data, "y ~ arm * C(t) + x" + more).fit(cov=cov) for more in (" + z", ""))
    assert res.params.isna().tolist() == res.pvalues.isna().tolist() == [False] * 9 + [True]
    assert res.bse.dropna().tolist() == approx(plain.bse.tolist())
    for method in ("box_test", "f_test", "sandwich_test"):
        assert numbers(getattr(res, method)("arm:t")) == approx(
            numbers(getattr(plain, method)("arm:t"))
        )
    assert "aliased" in str(res.summary())
    for test in (res.t_test, res.f_test, res.box_test):
        with pytest.raises(HypothesisError, match="not estimable"):
            test("x = 0")
    assert res.t_test("x + 2 * z = 0").effect[0] == approx(plain.params["x"])


@every_structure
@pytest.mark.parametrize("formula", ["y ~ arm * C(t)", "y ~ C(arm, Sum) * C(t, Sum)"])
def test_an_empty_cell(cov, formula):
    data = trial().query("not (arm == 'B' and t == 4)")
    with pytest.warns(DataWarning, match="no data for arm = 'B' with t = 4"):
        res = model(data, formula).fit(cov=cov)
    test = res.box_test("arm:t")
    assert test.df_num == 2
    assert "Only 2 of the 3 df" in test.notes[0]
    assert "averaged over t 1, 2 and 3" in res.box_test("arm").notes[0]
    assert res.emmeans(["arm", "t"]).table["estimate"].isna().tolist() == [False] * 7 + [True]
    assert res.scheffe_ci("arm", by="t")["lower"].isna().tolist() == [False] * 3 + [True]
    assert res.predict({"arm": ["A", "B"], "t": [4, 4]}).isna().tolist() == [False, True]
    if cov == "id":
        full, additive = (smf.ols(f, data).fit() for f in ("y ~ arm * C(t)", "y ~ arm + C(t)"))
        assert res.f_test("arm:t", ddf="kr").statistic == approx(full.compare_f_test(additive)[0])


# On these data, the structures left out are barely identified beside the subject effects.
@pytest.mark.parametrize("cov", sorted({*STRUCTURES, "sample"} - {"csh", "toeph", "arma11"}))
def test_fixed_subject_effects(cov):
    res = model(trial(), "y ~ C(id) + arm * C(t)").fit(cov=cov)
    wald = res.f_test("arm:t", ddf="chi2" if cov == "sample" else "kr")
    assert res.box_test("arm:t").df_num == wald.df_num == 3
    assert numbers(res.f_test("arm:t")) == approx(numbers(model(trial()).fit().f_test("arm:t")))
    with pytest.raises(HypothesisError, match="not estimable"):
        res.box_test("arm")
    assert "not testable" in str(res.summary())


def test_a_ridge_towards_a_singular_matrix_is_not_convergence():
    with pytest.raises(CovarianceError, match="no maximum"):
        model(trial(), "y ~ C(id) + arm * C(t)").fit(cov="toeph")


@pytest.mark.parametrize("cov", ["un", "hf", "sample"])
def test_fixed_subject_effects_change_no_test_within_subjects(cov):
    data = trial(gaps=0)
    res, plain = (model(data, f"y ~ {more} + C(t)").fit(cov=cov) for more in ("C(id)", "1"))
    assert numbers(res.f_test("t")) == approx(numbers(plain.f_test("t")), rel=1e-6)
    with pytest.raises(HypothesisError, match=r"cannot estimate|no variance"):
        res.box_test("id")


@pytest.mark.parametrize("cov", ["un", "toep", "toeph", "sample"])
def test_two_times_never_seen_in_one_subject(cov):
    data = trial(n=40, gaps=0).query("t != 1 + 3 * (id // 2 % 2)")
    res = model(data).fit(cov=cov)
    assert np.argwhere(res.sigma.isna().to_numpy()).tolist() == [[0, 3], [3, 0]]
    assert res.cov_struct_params.isna().sum() == 1
    assert np.isfinite(
        [*res.pvalues, res.box_test("arm:t").pvalue, res.f_test("arm:t").pvalue]
    ).all()
    assert "not estimable" in " ".join(res.notes)
    if cov == "un":
        assert res.aic == approx(-2 * res.llf + 2 * 9)
        # Leaving the covariance out must not depend on which pair of times it is.
        other = model(data.assign(t=data["t"].map({1: 2, 2: 1, 3: 4, 4: 3}))).fit(cov=cov)
        assert numbers(other.f_test("arm:t")) == approx(numbers(res.f_test("arm:t")), rel=1e-6)


@pytest.mark.parametrize("cov", ["un", "diag", "sample"])
def test_a_time_with_one_subject_in_each_arm_has_no_standard_error(cov):
    res = model(trial(gaps=0).query("t < 4 or id < 2")).fit(cov=cov)
    assert res.bse.isna().tolist() == ["4" in name for name in res.bse.index]
    assert np.isnan(res.sigma.loc[4, 4])
    for test in (res.box_test, res.f_test):
        with pytest.raises(HypothesisError, match="cannot be tested"):
            test("arm:t")


def test_redundant_and_contradictory_rows():
    res = model(trial(), "y ~ arm + x").fit()
    for test in (res.f_test, res.box_test, res.sandwich_test):
        assert numbers(test("x = 1, 2 * x = 2")) == approx(numbers(test("x = 1")))
        with pytest.raises(HypothesisError, match="contradict"):
            test("x = 0, x = 1")


def test_the_modified_box_test_says_when_few_df_estimate_its_scale():
    res = model(trial(n=10, n_times=5, gaps=0)).fit()
    assert "about 8 df" in res.box_test("arm").notes[0]
    assert res.box_test("arm").notes[0].is_a(Caution.THIN_SCALE)
    original = res.box_test("arm", method="original")
    assert not any(note.is_a(Caution.THIN_SCALE) for note in original.notes)
    assert not model(trial(n=30, gaps=0)).fit().box_test("arm").notes


def test_continuous_time_needs_no_matrix_over_all_times():
    data = trial(n=1500)
    data["t"] = data["t"] + np.random.default_rng(0).uniform(0, 0.9, len(data))
    res = model(data, "y ~ arm * t").fit(cov="exp", ddf="kr")
    with pytest.raises(DataError, match="5,400 distinct times, past the limit"):
        _ = res.sigma
    before = res.get_prediction(data.head()).summary_frame()
    assert res.get_prediction().var_resid == approx(res.cov_struct_params["variance"])
    res.remove_data()
    assert res.get_prediction(data.head()).summary_frame().to_numpy() == approx(before.to_numpy())


def test_numeric_time_is_a_slope():
    notes = model(trial(), "y ~ arm * t").fit().notes
    assert "C(t) gives a mean for each visit" in " ".join(notes)
    assert not model(trial(n=60)).fit().notes
