"""Designs in which a plainer rule would miss its level."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import kinds, model, numbers, trial
from scipy import stats

from smallrm_sm import DataError, RepeatedMeasuresModel
from smallrm_sm._estimation import long_series
from smallrm_sm._estimation.estimate import LeastSquares
from smallrm_sm._inference.analysis import Analysis
from smallrm_sm._inference.outcome import t_tail
from smallrm_sm._notes import Method


def rows_of(**sizes):
    return pd.MultiIndex.from_product(map(range, sizes.values()), names=sizes).to_frame(index=False)


def null_pvalues(res, row, y):
    """Of the default test of one row about the coefficients, for each of these responses."""
    study = res._fit.analysis.study
    rows = np.atleast_2d(row) @ study.coordinates.to_params
    estimate, std_err, df = res._fit.recommended.each_row(Analysis(LeastSquares.of(study, y)), rows)
    return t_tail(estimate / std_err, df)[:, 0]


@pytest.mark.parametrize("arm", ["id < 6", "id < 2"], ids=["by group", "pooled"])
def test_a_covariate_leaves_a_quiet_day_its_variance(arm):
    rng = np.random.default_rng(0)
    y = ((rng.normal(size=(3000, 12, 1)) + rng.normal(size=(3000, 12, 4))) * [1, 2, 3, 5]).reshape(
        -1, 48
    )
    data = rows_of(id=12, t=4).eval(f"arm = {arm}").assign(sex=lambda d: d["id"] % 2 > 0, y=y[0])
    res = model(data, "y ~ sex + arm * C(t)").fit()
    pvalues = null_pvalues(res, res.params.index == "arm[T.True]", y)
    assert np.isfinite(pvalues).all() and (pvalues < 0.05).mean() < 0.065
    assert (pvalues < 0.001).mean() <= 0.004


@pytest.mark.parametrize("n_first", [3, 2], ids=["by group", "pooled"])
def test_a_contrast_across_group_and_time_has_the_df_of_the_subjects(n_first):
    rng, data = np.random.default_rng(0), rows_of(id=6, t=2)
    data["arm"] = np.where(data["id"] < n_first, "a", "b")
    data["y"] = rng.normal(0, 3, 6)[data["id"]] + rng.normal(0, 0.1, 12)
    means = model(data).fit().emmeans(["arm", "t"])
    assert 2 <= means.contrast({"c": {("b", 1): 1, ("a", 0): -1}})["df"].iloc[0] < 4.1


def test_wells_within_donors_give_the_paired_test_of_their_means():
    rng, data = np.random.default_rng(0), rows_of(donor=6, drug=4, well=3)
    data["y"] = rng.normal(0, [0.2, 0.2, 0.2, 1.5], (6, 4)).repeat(3) + rng.normal(0, 0.3, 72)
    res = RepeatedMeasuresModel.from_formula("y ~ C(drug) + (1 | donor/drug)", data).fit()
    table, means = (
        res.emmeans("drug").contrast("control", adjust="none"),
        data.groupby(["drug", "donor"])["y"].mean(),
    )
    assert table["pvalue"].iloc[2] == approx(stats.ttest_rel(means[3], means[0]).pvalue)
    (note,) = (note for note in res.anova().attrs["notes"] if note.is_a(Method.MEANS_OF_CELLS))
    assert "6 levels of donor" in note and "C(donor)" in note


def test_mice_that_hardly_differ_are_still_the_subjects():
    rng, data = np.random.default_rng(0), rows_of(mouse=6, cell=30)
    noise, means = rng.normal(size=(6, 30)), np.array([0, 0.1, -0.1, 0.3, 0.5, 0.4])
    data = data.assign(
        arm=data["mouse"] > 2, y=(noise - noise.mean(1)[:, None] + means[:, None]).ravel()
    )
    res = RepeatedMeasuresModel.from_formula("y ~ arm + (1 | mouse)", data).fit()
    welch = stats.ttest_ind(means[3:], means[:3], equal_var=False)
    assert res.cov_struct_params.iloc[0] == 0
    assert numbers(res.test("arm")) == approx([welch.statistic**2, 1, welch.df, welch.pvalue])
    assert res.pvalues.iloc[1] == approx(welch.pvalue)


@pytest.mark.parametrize("between", [0, 1], ids=["right weights", "wrong weights"])
def test_weights_of_counts_are_not_trusted(between):
    rng, cells = np.random.default_rng(0), np.tile([5, 8, 10, 15, 20, 60], 2)
    y = rng.normal(size=(4000, 12)) * np.sqrt(between + 1 / cells)
    data = pd.DataFrame({"id": range(12), "arm": np.repeat(["a", "b"], 6), "w": cells, "y": y[0]})
    res = model(data, "y ~ arm", time=None, weights="w").fit()
    assert (null_pvalues(res, [0, 1], y) < 0.05).mean() < 0.07


def crossed(seed=0):
    rng, data = np.random.default_rng(seed), rows_of(id=8, item=10, task=2)
    level, slope, item = rng.normal(size=8), rng.normal(size=8), rng.normal(0, 0.5, 10)
    noise = rng.normal(size=160) + item[data["item"]] + level[data["id"]]
    return data.assign(y=noise + slope[data["id"]] * data["task"])


@pytest.mark.parametrize(
    ("effect", "slope"), [("C(task)", "(1 | id:task)"), ("task", "(0 + center(task) | id)")]
)
def test_a_crossed_model_is_tested_with_the_slope_that_it_lacks(effect, slope):
    data = crossed()
    plain = f"y ~ {effect} + (1 | id) + (1 | item)"
    if effect == "task":
        slope += " + (0 + center(task) | item)"
    else:
        slope += " + (1 | item:task)"
    res = RepeatedMeasuresModel.from_formula(plain, data).fit()
    fuller = RepeatedMeasuresModel.from_formula(f"{plain} + {slope}", data).fit()
    assert res.anova().to_numpy() == approx(fuller.anova("kr").to_numpy(), rel=1e-4)
    assert res.anova()["df_denom"].iloc[0] < 15 < res.anova("kr")["df_denom"].iloc[0]
    assert Method.SLOPES_ADDED.key in kinds(res.anova()) - kinds(fuller.anova())


def test_random_terms_that_omit_the_subject_are_refused():
    with pytest.raises(DataError, match=r"Add \(1 \| id\)"):
        model(crossed(), "y ~ task + (1 | item)", time=None).fit()


@pytest.mark.parametrize(
    ("n", "k", "least"), [(4, 2, 2 / 2**4), (6, 2, 2 / 2**6), (3, 3, 1 / 6**2)]
)
def test_ranks_within_subjects_keep_to_the_exact_tests_floor(n, k, least):
    data = rows_of(id=n, t=k)
    data["y"] = 10 * data["t"] + np.random.default_rng(0).random(n * k)
    assert model(data, "rank(y) ~ C(t)").fit().test("t").pvalue >= least * (1 - 1e-9)
    if k == 2:
        exact = stats.wilcoxon(*data["y"].to_numpy().reshape(n, 2).T).pvalue
        assert model(data, "rank(y) ~ C(t)").fit().test("t").pvalue == approx(exact)


def test_a_moment_estimate_with_very_many_coefficients_is_solved_in_parts(monkeypatch):
    own = model(trial(n=12, gaps=0))
    whole = own.fit("sample").sigma
    monkeypatch.setattr(long_series, "_MOST_FLOATS", 10)
    res = own.fit("sample")
    assert isinstance(res._fit.analysis.estimate, long_series.LongMomentFit)
    assert res.sigma.to_numpy() == approx(whole.to_numpy())


def test_many_days_of_the_subjects_own_need_no_structure_named():
    data = trial(n=16, gaps=0)
    data["t"] += np.random.default_rng(0).uniform(0, 0.4, len(data))
    found, named = (model(data, "y ~ arm * t").fit(cov) for cov in ("auto", "rc"))
    assert numbers(found.test("arm:t")) == approx(numbers(named.test("arm:t")))
