"""The blocked likelihood, and all that avoids a subject's matrix, against the dense ones."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, numbers, plates, through_a_file, trial
from scipy import stats

from smallrm_sm import CovarianceError, DataError, RepeatedMeasuresModel
from smallrm_sm._design import study
from smallrm_sm._estimation import path
from smallrm_sm._estimation.blocked.likelihood import BlockedLikelihood

pytestmark = few_subjects
ML = {"reml": False, "ddf": "satterthwaite"}
CASES = [
    ("(1 | id/well)", None, {}),
    ("(x | id) + (t | id:well)", "w", {}),
    ("(1 | id) + (1 | id:well) + (1 | id:t)", None, ML),
    ("(x || id)", None, {"cov_by": "arm"}),
    ("(1 | id/well)", "w", {"cov": "ar1", "variance": "x"}),
    ("(1 | id)", None, {"cov": "cs", "cov_within": "id:well", **ML}),
    ("(x | id)", None, {"variance": "C(t)", "information": "expected"}),
    ("1", "w", {"cov": "cs"}),
    ("1", None, {"cov": "rc"}),
    ("1", None, {"cov": "ar1", "cov_within": "id:well"}),
    ("C(id) + (1 | id/well)", None, {}),
]


def force_blocked(monkeypatch):
    monkeypatch.setattr(path, "_ALWAYS_DENSE", 0)
    monkeypatch.setattr(path, "_COST_OF_A_TIER", -np.inf)
    monkeypatch.setattr(study, "MOST_ROWS_DENSE", 0)


def answers(data, terms, weights, options):
    res = model(data, f"y ~ arm * C(t) + x + {terms}", weights=weights).fit(**options)
    tests = ["satterthwaite", "modified_box", "cr2"] + ["kr", "kr2"] * ("reml" not in options)
    found = {test: numbers(res._results._one_or_all("t", test)) for test in tests}
    found |= {"llf": res.llf, "params": res.params, "theta": res.cov_struct_table().iloc[:, :2]}
    found["intervals"] = res.emmeans("t", test="cr2").contrast()
    found["CR0"] = numbers(res.sandwich_test("x", bias="none", df="satterthwaite"))
    saved = through_a_file(res)
    found["saved"] = numbers(saved.f_test("t", ddf="satterthwaite"))
    new = plates(n=7, gaps=0).drop(columns="y")
    new = new[new["id"].isin([0] if "C(id)" in terms else [0, 6])]
    found["prediction"] = res.get_prediction(new, conditional=True).summary_frame()
    if "|" in terms:
        found["effects"], found["their covariance"] = (
            res.random_effects[1],
            res.random_effects_cov[1],
        )
    found["default errors"] = saved.bse
    return type(res._fit.analysis.estimate.likelihood), found


@pytest.mark.parametrize(("terms", "weights", "options"), CASES)
def test_both_paths_agree(monkeypatch, terms, weights, options):
    data = plates(n=6)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        kind, expected = answers(data, terms, weights, options)
        force_blocked(monkeypatch)
        other, found = answers(data, terms, weights, options)
    assert kind is not BlockedLikelihood is other
    if "C(id)" in terms:  # CR2 depends a little on the variance that fixed subjects hide
        del expected["cr2"], expected["intervals"], expected["default errors"]
    for name, value in expected.items():
        # A prediction's error takes numerical derivatives.
        tolerance = 1e-6 if name in ("prediction", "theta") else 1e-8
        assert np.asarray(found[name]) == approx(
            np.asarray(value), rel=tolerance, abs=1e-9, nan_ok=True
        ), name


@pytest.mark.parametrize(
    ("terms", "options"), [("(x | id) + (1 | id:well)", {"cov": "ar1"}), ("1", {"cov": "cs"})]
)
def test_draws_and_batches(monkeypatch, terms, options):
    data = plates(n=4, gaps=0)
    if terms == "1":  # a negative "cs"
        data["y"] -= 0.9 * data.groupby("id")["y"].transform("mean")
    force_blocked(monkeypatch)
    res = model(data, f"y ~ x + {terms}").fit(**options)
    v = next(res._fit.analysis.estimate.sparse())
    matrix = v.times(np.eye(len(data)))
    assert (v.signs < 0).all() == (terms == "1")
    white = np.linalg.solve(np.linalg.cholesky(matrix), v.draw(20_000, np.random.default_rng(0)).T)
    assert np.cov(white) == approx(np.eye(len(data)), abs=0.04)
    tests = ["kr", "cr2", "modified_box"]
    batch = res.size_check("x", tests=tests, n_sim=4).pvalues
    seed = np.random.SeedSequence(0, spawn_key=(0,))
    for j, y in enumerate(v.draw(4, np.random.default_rng(seed))[:2]):
        one = model(data.assign(y=y), f"y ~ x + {terms}").fit(**options)
        assert batch.loc[j].tolist() == approx(
            [one.anova(t)["pvalue"].iloc[0] for t in tests], rel=1e-6
        )


def cells(mice, fields, count, seed=0):
    rng = np.random.default_rng(seed)
    mouse, field, _ = np.indices((mice, fields, count)).reshape(3, -1)
    y = rng.normal(size=mice)[mouse] + rng.normal(size=(mice, fields))[mouse, field]
    data = pd.DataFrame({"mouse": mouse, "field": field, "arm": np.where(mouse % 2, "ko", "wt")})
    return data.assign(x=rng.normal(size=len(y)), y=y + rng.normal(size=len(y)))


def test_thousands_of_cells_give_the_exact_nested_anova():
    data = cells(6, 5, 400)
    res = RepeatedMeasuresModel.from_formula("y ~ arm + (1 | mouse/field)", data).fit()
    means = data.groupby(["arm", "mouse"])["y"].mean()
    exact = stats.ttest_ind(means["ko"], means["wt"])
    for test in ("kr", "satterthwaite", "conditional_box"):
        assert res.anova(test).iloc[0].tolist() == approx([exact.statistic**2, 1, 4, exact.pvalue])
    welch = stats.ttest_ind(means["ko"], means["wt"], equal_var=False)
    assert res.anova().iloc[0].tolist() == approx([welch.statistic**2, 1, welch.df, welch.pvalue])
    within = data.groupby(["mouse", "field"])["y"].var().mean()
    assert res.cov_struct_params["residual"] == approx(within)
    assert "Conditional Box tests of the terms" in str(res.summary())
    assert res.get_influence().cooks_distance.notna().all()
    with pytest.raises(CovarianceError, match="over 1,000 rows"):
        _ = res.resid_normalized


def test_no_matrix_of_a_subjects_rows_is_formed():
    data = cells(4, 300, 10)
    tracemalloc.start()
    res = RepeatedMeasuresModel.from_formula("y ~ arm + x + (1 | mouse/field)", data).fit()
    assert res.recommended_test == "cr2" and "CR2" in str(res.summary())
    assert res.random_effects[0].notna().all()
    assert np.isfinite(res.get_prediction(data.head(), conditional=True).se_obs).all()
    res.size_check("x", n_sim=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 3000**2


def test_the_limit_on_rows_is_for_a_serial_block():
    data = cells(2, 3, 400).assign(t=lambda d: d.index % 1200)
    own = RepeatedMeasuresModel.from_formula("y ~ x", data, groups="mouse", time="t")
    with pytest.raises(DataError, match="1,200 rows of one mouse, past the limit of 1,000"):
        own.fit("ar1")
    assert own.fit("cs").n_groups == own.fit("rc").n_groups == 2
    averaged = RepeatedMeasuresModel.from_formula(
        "y ~ 1", data, groups="mouse", time="field", replicates="mean"
    )
    assert averaged.fit("ar1").nobs == 6


@pytest.mark.parametrize(
    ("terms", "columns", "lme4"),
    [
        (
            "(1 | id/g)",
            {
                "id": list("00000011222223344444"),
                "g": list("01010111212211010201"),
                "x": "7.773 -16.136 5.448 12.467 -2.124 -16.805 -10.665 -3.585 -13.888 15.83 "
                "-0.836 -9.858 -5.865 15.674 9.242 -2.331 3.059 31.114 1.466 -7.75",
                "y": "-1.273 0.619 -0.334 0.526 1.914 0.119 2.64 2.136 0.708 -2.234 2.806 5.408 "
                "4.369 2.051 3.453 4.001 -0.854 -20.562 -2.925 4.032",
            },
            110.54641,
        ),
        (
            "(x | id)",
            {
                "id": list("00011111111222"),
                "x": "-0.63 -0.062 0.689 -1.218 1.025 1.133 0.036 -0.763 0.384 0.922 -1.037 0.18 "
                "-0.098 0.532",
                "y": "-2.65 -1.051 -1.492 -3.054 -4.075 0.362 -0.6 -3.741 -4.369 0.481 -3.236 "
                "-1.323 4.451 -2.617",
            },
            61.25513,
        ),
    ],
)
def test_ml_does_not_stop_at_zero_below_lme4s_maximum(terms, columns, lme4):
    data = pd.DataFrame(
        {k: np.array(v.split(), float) if k in "xy" else v for k, v in columns.items()}
    )
    res = RepeatedMeasuresModel.from_formula(f"y ~ x + {terms}", data).fit(**ML)
    assert -2 * res.llf == approx(lme4, abs=1e-4)


def test_un_is_passed_over_without_a_search_when_subjects_are_too_few(monkeypatch):
    monkeypatch.delattr("smallrm_sm._estimation.search.search.Search.best")
    res = model(trial(n=6, n_times=13, gaps=0.05)).fit()
    assert res.cov_name == "sample" and "too few subjects" in res.fit_history["passed_over"]["un"]
