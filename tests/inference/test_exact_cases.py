"""Where a classical test is exact, the general code must give it."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from samples import model, numbers, trial, wide
from scipy import stats
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.oneway import anova_oneway

from smallrm_sm import CovarianceError


@pytest.mark.parametrize("cov", ["un", "cs", "toep", "hf", "sample", "auto"])
@pytest.mark.parametrize("n", [3, 5, 12])
def test_paired_t(cov, n):
    data = trial(n=n, n_times=2, gaps=0)
    res, (y, _) = model(data, "y ~ C(t)").fit(cov=cov), wide(data)
    paired = stats.ttest_rel(y[:, 1], y[:, 0])
    assert [res.tvalues.iloc[1], res.df_params.iloc[1]] == approx(
        [paired.statistic, n - 1], rel=1e-9
    )
    assert res.conf_int().iloc[1].tolist() == approx(list(paired.confidence_interval()), rel=1e-9)
    assert res.f_test("t").pvalue == approx(paired.pvalue, rel=1e-9)


@pytest.mark.parametrize("cov", ["un", "sample"])
@pytest.mark.parametrize("n", [7, 8, 9, 10, 20])
def test_hotelling_down_to_two_df(cov, n):
    data = trial(n=n, n_times=5, gaps=0)
    y, arm = wide(data)
    a, b = (np.diff(y[arm == level]) for level in "AB")
    pooled = ((len(a) - 1) * np.cov(a.T) + (len(b) - 1) * np.cov(b.T)) / (n - 2)
    gap = a.mean(0) - b.mean(0)
    f = len(a) * len(b) / n * gap @ np.linalg.solve(pooled, gap) * (n - 5) / (4 * (n - 2))
    found = numbers(model(data).fit(cov=cov, ddf="kr").f_test("arm:t"))
    assert found == approx([f, 4, n - 5, stats.f.sf(f, 4, n - 5)], rel=1e-8)


def test_one_subject_fewer_has_no_estimate():
    with pytest.raises(CovarianceError, match="too few subjects"):
        model(trial(n=6, n_times=5, gaps=0)).fit(cov="un")


@pytest.mark.parametrize("ddf", ["kr", "kr_linear", "kr2", "satterthwaite", "between_within"])
@pytest.mark.parametrize(("n", "n_times", "arms"), [(4, 2, 2), (4, 3, 2), (6, 4, 3), (12, 5, 3)])
def test_split_plot(ddf, n, n_times, arms):
    data = trial(n=n, n_times=n_times, gaps=0, arms=arms)
    y, arm = wide(data)
    centred = y - y.mean(1, keepdims=True)
    cells, times = np.array([centred[arm == level].mean(0) for level in arm]), centred.mean(0)
    df_within = (n - arms) * (n_times - 1)
    error = ((centred - cells) ** 2).sum() / df_within
    squares = np.array([n * times @ times, ((cells - times) ** 2).sum() / (arms - 1)])
    between = stats.f_oneway(*(y[arm == level].mean(1) for level in set(arm))).statistic
    table = model(data).fit(cov="cs").anova(ddf)
    assert table["F"].tolist() == approx([between, *squares / (n_times - 1) / error], rel=1e-9)
    assert table["df_denom"].tolist() == approx([n - arms, df_within, df_within], rel=1e-9)


def test_huynh_feldt_covariance_gives_the_split_plot_tests_within_subjects():
    own = model(trial(n=20, gaps=0))
    for term in ("t", "arm:t"):
        assert numbers(own.fit(cov="hf").f_test(term)) == approx(
            numbers(own.fit(cov="cs").f_test(term)), rel=1e-6
        )


@pytest.mark.parametrize("order", [1, 2, 3])
def test_antedependence_keeps_a_band_of_the_sample_covariance(order):
    own = model(trial(n=20, n_times=6, gaps=0))
    sigma, sample = (own.fit(cov=cov).sigma.to_numpy() for cov in (f"ante{order}", "sample"))
    band = np.abs(np.subtract.outer(range(6), range(6))) <= order
    assert sigma[band] == approx(sample[band], rel=1e-6)
    assert np.linalg.inv(sigma)[~band] == approx(0, abs=1e-10)


@pytest.mark.parametrize("cov", ["un", "id", "cs", "ar1", "toep", "ante1", "diag", "sample"])
def test_one_visit_is_ancova(cov):
    data = trial(n=11, n_times=1, gaps=0)
    res, ols = model(data, "y ~ arm + x").fit(cov=cov, ddf="kr"), smf.ols("y ~ arm + x", data).fit()
    assert res.pvalues.tolist() == approx(ols.pvalues.tolist(), rel=1e-9)
    assert res.box_test("arm", method="original").pvalue == approx(ols.pvalues.iloc[1], rel=1e-9)


def test_independence_is_weighted_least_squares():
    data = trial()
    res = model(data, weights="w").fit(cov="id", ddf="kr")
    wls = smf.wls("y ~ arm * C(t)", data, weights=data["w"]).fit()
    assert res.cov_params().to_numpy() == approx(wls.cov_params().to_numpy())
    new = data.head(3)
    ours, theirs = (r.get_prediction(new, weights=new["w"]).summary_frame() for r in (res, wls))
    assert ours.to_numpy() == approx(theirs.to_numpy())
    res = model(data, weights="w").fit(cov="id", reml=False, ddf="residual")
    assert res.llf == approx(wls.llf)


@pytest.mark.parametrize("typ", [2, 3])
@pytest.mark.parametrize("formula", ["y ~ arm * C(t) + x", "y ~ 0 + C(t) * arm + x"])
def test_types_under_independence(typ, formula):
    data = trial(arms=3, gaps=0.3)
    expected = anova_lm(smf.ols("y ~ C(arm, Sum) * C(t, Sum) + x", data).fit(), typ=typ)["F"]
    found = model(data, formula).fit(cov="id").anova("residual", typ=typ)["F"]
    assert sorted(found) == approx(
        sorted(expected.drop(["Residual", "Intercept", "1"], errors="ignore"))
    )


def test_a_nested_term_answers_for_its_missing_margin():
    data = trial(gaps=0.2)
    full, fewer = (smf.ols(f, data).fit() for f in ("y ~ arm * C(t)", "y ~ C(t)"))
    test = model(data, "y ~ C(t) + arm:C(t)").fit(cov="id", ddf="kr").f_test("arm:t")
    assert [test.statistic, test.pvalue, test.df_num] == approx(full.compare_f_test(fewer))


def test_a_nested_term_compares_levels_within_each_level_of_the_other():
    data = trial(gaps=0.2, arms=3)
    means = data.groupby(["arm", "t"])["y"].mean().unstack().to_numpy()
    effects = model(data, "y ~ C(t) + arm:C(t)").fit(cov="id").t_test("arm:t").effect
    assert sorted(effects) == approx(sorted((means[:-1] - means[-1]).ravel()))


def test_a_covariance_for_each_group_is_welch():
    data = trial(n=13, n_times=1, gaps=0)
    groups = [own["y"] for _, own in data.groupby("arm")]
    welch = stats.ttest_ind(*groups, equal_var=False)
    res = model(data, "y ~ arm").fit(cov="id", cov_by="arm", ddf="satterthwaite")
    for test in (res.f_test("arm"), res.welch_james_test("arm")):
        assert [test.df_denom, test.pvalue] == approx([welch.df, welch.pvalue], rel=1e-9)
    assert res.sigma.loc["B"].iloc[0, 0] == approx(groups[1].var())


def test_welch_james_between_subjects_is_welchs_anova():
    data = trial(n=17, gaps=0, arms=3)
    y, arm = wide(data)
    welch = anova_oneway(y.mean(1), arm, use_var="unequal")
    found = numbers(model(data).fit().welch_james_test("arm"))
    assert found == approx([welch.statistic, *welch.df, welch.pvalue])


def test_box_under_compound_symmetry():
    """Part II, equation 20."""
    res = model(trial(n=10, gaps=0)).fit(cov="cs")
    test = res.box_test("arm:t", method="original")
    assert test.statistic == approx(res.f_test("arm:t").statistic)
    assert test.scale == approx(1 - res.corr.iloc[0, 1])


def test_dunnett_and_tukey_in_a_one_way_layout():
    data = trial(n=18, n_times=1, gaps=0, arms=3)
    groups = [own["y"] for _, own in data.groupby("arm")]
    means = model(data, "y ~ arm").fit(cov="id", ddf="kr").emmeans("arm")
    tukey = stats.tukey_hsd(*groups).pvalue[np.triu_indices(3, 1)]
    assert means.contrast("pairwise", adjust="tukey")["pvalue"].tolist() == approx(tukey, rel=1e-6)
    table = means.contrast("control", control="A", adjust="dunnett")
    # Dunnett (1964): two treatments, 15 df, two-sided 5%.
    assert ((table["upper"] - table["estimate"]) / table["std_err"]).tolist() == approx(
        [2.44] * 2, abs=5e-3
    )
    expected = stats.dunnett(*groups[1:], control=groups[0], random_state=0).pvalue
    assert table["pvalue"].tolist() == approx(expected, abs=1e-3)


def test_fixed_subject_effects_give_the_randomised_block():
    data = trial(n=12)
    ols = smf.ols("y ~ C(id) + C(t)", data).fit()
    res = model(data, "y ~ C(id) + C(t)").fit(cov="cs", ddf="kr")
    assert res.pvalues.iloc[-3:].tolist() == approx(ols.pvalues.iloc[-3:].tolist(), rel=1e-8)
    assert pd.isna(res.bse["Intercept"])


def test_the_sandwich_from_the_first_level_is_that_of_the_treatment_coded_rows():
    data = trial(n=20, n_times=9, gaps=0)
    res, recoded = (
        model(data, f).fit("cs") for f in ("y ~ arm * C(t)", "y ~ C(arm, Sum) * C(t, Sum)")
    )
    expected = numbers(res.sandwich_test(np.eye(18)[10:]))
    assert numbers(recoded.sandwich_test("arm:t", basis="first")) == approx(expected)
    with warnings.catch_warnings(record=True):
        warnings.simplefilter("always")
        assert 'basis="first"' in str(res.sandwich_test("arm:t"))
    assert 'basis="first"' not in str(res.sandwich_test("arm"))
