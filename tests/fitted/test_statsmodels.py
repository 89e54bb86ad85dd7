"""Every inherited method agrees with the fit's df, or refuses."""

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm
from pytest import approx
from samples import cardiac, few_subjects, gppm, model, numbers, trial
from scipy import stats
from statsmodels.base.model import LikelihoodModel, LikelihoodModelResults
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.imputation import mice
from statsmodels.iolib.summary2 import summary_col
from statsmodels.stats.contrast import ContrastResults
from statsmodels.stats.multitest import multipletests

from smallrm_sm import DataError, HypothesisError, RepeatedMeasuresModel, SmallSampleWarning

pytestmark = few_subjects
DDF = ["kr", "kr_linear", "kr2", "satterthwaite", "between_within", "residual", "chi2"]


@pytest.fixture(params=[*(("arh1", ddf) for ddf in DDF), ("sample", "kr")], ids="-".join)
def res(request):
    cov, ddf = request.param
    return model(trial(n=14), "y ~ arm * C(t) + x").fit(cov=cov, ddf=ddf)


def test_they_are_statsmodels_classes(res):
    assert isinstance(res.model, LikelihoodModel)
    assert isinstance(res, ResultsWrapper)
    assert isinstance(res._results, LikelihoodModelResults)
    assert isinstance(res.box_test("arm"), ContrastResults)
    assert all(type(value) is float for value in numbers(res.f_test("arm")))


def test_coefficients_agree_by_every_route(res):
    df, eye = res.df_params.to_numpy(), np.eye(9)
    assert res.bse.tolist() == approx(np.sqrt(np.diag(res.cov_params())))
    assert res.pvalues.tolist() == approx(2 * stats.t.sf(np.abs(res.params / res.bse), df))
    limits = np.transpose(stats.t.interval(0.9, df, res.params, res.bse))
    assert res.conf_int(0.1).to_numpy() == approx(limits)
    test = res.t_test(eye)
    assert test.pvalue == approx(res.pvalues.to_numpy())
    assert test.summary_frame(alpha=0.1).iloc[:, -2:].to_numpy() == approx(limits)
    for method in (res.f_test, res.wald_test):
        assert [method(row).pvalue for row in eye] == approx(res.pvalues.tolist())
    assert float(res.t_test("x = 1").pvalue) == approx(res.f_test({"x": 1}).pvalue)
    assert res.t_test(pd.Series({"x": 1.0})).effect[0] == approx(res.params["x"])
    assert res.cov_params(r_matrix=eye[1:3]) == approx(res.cov_params().to_numpy()[1:3, 1:3])


def test_tables_agree(res):
    table = res.wald_test_terms(combine_terms=["arm"], extra_constraints=[("one", "x = 1")]).table
    for label, hypothesis in {"C(t)": "t", "arm:C(t)": "t:arm", "one": "x = 1"}.items():
        assert table.loc[
            label, ["statistic", "df_constraint", "df_denom", "pvalue"]
        ].tolist() == approx(numbers(res.f_test(hypothesis)))
    assert table["pvalue"].iloc[-2] == approx(res.f_test(["arm", "arm:t"]).pvalue)
    pairs, means = res.t_test_pairwise("C(t)", method="holm").result_frame, res.emmeans("t")
    assert pairs["pvalue-holm"].tolist() == approx(means.contrast(adjust="holm")["pvalue"].tolist())
    assert pairs.loc["2-1", "coef"] == approx(np.diff(means.table["estimate"])[0])


def test_predictions_agree(res):
    new = pd.DataFrame({"arm": ["A", "B", None], "t": [1, 4, 2], "x": 0.0}, index=[5, 5, 6])
    frame = res.get_prediction(new).summary_frame()
    assert frame.index.tolist() == res.predict(new).index.tolist() == [5, 5, 6]
    assert frame.iloc[0, 2:4].tolist() == approx(res.conf_int().loc["Intercept"].tolist())
    ratio = (frame["obs_ci_upper"] - frame["mean"]) / (frame["mean_ci_upper"] - frame["mean"])
    assert ratio.iloc[1] ** 2 == approx(1 + res.sigma.loc[4, 4] / frame["mean_se"].iloc[1] ** 2)
    assert frame.iloc[2].isna().all()
    assert len(res.get_prediction().summary_frame()) == res.nobs
    with pytest.raises(DataError, match="'Z'"):
        res.predict(new.assign(arm="Z"))


def test_what_would_bypass_the_df_is_refused():
    res = cardiac().fit()
    for call in (
        lambda: res.t_test("C(a)[T.2]", use_t=False),
        lambda: res.t_test("C(a)[T.2]", cov_p=np.eye(18)),
        lambda: res.f_test("a", invcov=np.eye(1)),
        lambda: res.wald_test("a", use_f=False),
    ):
        with pytest.raises(ValueError, match="df"):
            call()
    with pytest.raises(AttributeError):
        sm.stats.anova_lm(res)
    with pytest.raises(NotImplementedError, match="llf"):
        res.model.loglike(res.params)
    chi2 = cardiac().fit(ddf="chi2")
    assert chi2.wald_test("a:time", use_f=False).statistic == approx(
        8 * chi2.f_test("a:time").statistic
    )


def test_summary_col_and_multipletests():
    fits = [gppm(1).fit(cov=cov) for cov in ("cs", "sample")]
    text = str(summary_col(fits, stars=True))
    assert all(f"({res.bse.iloc[1]:.4f})" in text for res in fits)
    assert multipletests(fits[0].pvalues, method="bonferroni")[1] == approx(
        np.minimum(7 * fits[0].pvalues, 1).tolist()
    )


def test_between_within_follows_sas():
    own = model(trial(n=20, gaps=0), "y ~ arm * C(t) + x + w")
    assert own.fit(cov="cs", ddf="between_within").anova("between_within")["df_denom"].tolist() == [
        17,
        53,
        53,
        17,
        53,
    ]
    assert set(own.fit(cov="un", ddf="between_within").df_params) == {17}


def test_a_model_from_arrays():
    formula = cardiac(dropout=True)
    data = formula._source.inputs.data
    res = RepeatedMeasuresModel(formula.endog, formula.exog, data["dog"], data["time"]).fit()
    assert isinstance(res.params, np.ndarray)
    assert res.model.exog_names[:2] == ["const", "x1"]
    assert numbers(res.box_test(np.eye(18)[10:])) == approx(
        numbers(formula.fit().box_test("a:time"))
    )
    assert res.predict(formula.exog[:2]) == approx(res.fittedvalues[:2])
    assert "x17" in str(res.summary())
    with pytest.raises(HypothesisError, match="from_formula"):
        res.scheffe_ci()


def test_compare_structures_keeps_failures_and_warns():
    with pytest.warns(SmallSampleWarning, match="choose badly"):
        table = gppm(2).compare_structures(["cs", "ante1", "un"], test="chi2")
    assert table["converged"].tolist() == [True, False, False]
    assert table.loc["cs", "aicc"] == approx(gppm(2).fit(cov="cs").aicc)
    assert "no maximum" in table.loc["un", "note"]


def test_likelihood_ratio_tests():
    data, ml = trial(), {"reml": False, "ddf": "residual"}
    full, additive = model(data), model(data, "y ~ arm + C(t)")
    theirs = (
        sm.OLS(full.endog, full.exog).fit().compare_lr_test(sm.OLS(full.endog, additive.exog).fit())
    )
    assert full.fit(cov="id", **ml).compare_lr_test(
        additive.fit(cov="id", **ml), test="chi2"
    ) == approx(theirs)
    recoded = model(data.iloc[::-1], "y ~ C(arm, Sum) * C(t, Poly)")
    assert full.fit(cov="un").compare_lr_test(recoded.fit(cov="cs")) == approx(
        full.fit(cov="un").compare_lr_test(full.fit(cov="cs"))
    )
    for larger, smaller, message in [
        (full.fit(cov="un"), additive.fit(cov="un"), "different mean models"),
        (full.fit(cov="cs"), full.fit(cov="un"), "not a special case"),
        (full.fit(cov="arh1"), full.fit(cov="cs"), "not a special case"),
        (full.fit(cov="un"), full.fit(cov="cs", cov_by="arm"), "not a special case"),
        (full.fit(cov="un"), full.fit(cov="cs", **ml), "REML and the other ML"),
        (full.fit(cov="un"), model(data.iloc[1:]).fit(cov="cs"), "same rows"),
    ]:
        with pytest.raises(HypothesisError, match=message):
            larger.compare_lr_test(smaller)


def test_mice_pools_several_imputations():
    data = trial(gaps=0)[["id", "t", "x", "y"]].astype(float).reset_index(drop=True)
    complete = model(data, "y ~ x + C(t)").fit("cs")
    data.loc[[3, 10, 11], "y"] = np.nan
    options = {"init_kwds": {"groups": "id", "time": "t"}, "fit_kwds": {"cov": "cs"}}
    pooled = mice.MICE("y ~ x + C(t)", RepeatedMeasuresModel, mice.MICEData(data), **options)
    assert (abs(pooled.fit(2, 3).params - complete.params) < 2 * complete.bse).all()


def test_tools_for_least_squares_name_what_to_call():
    res = model(trial(), "y ~ arm + x").fit("cs")
    for call in (sm.stats.anova_lm, lambda r: sm.stats.anova_lm(r, r)):
        with pytest.raises(AttributeError, match=r"res\.anova"):
            call(res)
    with pytest.raises(AttributeError, match="plot_residuals"):
        sm.graphics.plot_fit(res, "x")
    with pytest.raises(NotImplementedError, match="Fit the mediator"):
        sm.stats.Mediation(model(trial(), "y ~ t + w"), model(trial(), "w ~ t"), "t", "w").fit(
            n_rep=2
        )


def test_summary_col_leaves_out_a_likelihood_that_does_not_exist():
    fits = [model(trial()).fit(cov) for cov in ("cs", "sample")]
    table = summary_col(fits, info_dict={"AIC": lambda r: f"{r.aic:.1f}"}).tables[0]
    assert table.loc["AIC"].tolist() == [f"{fits[0].aic:.1f}", ""]


@pytest.mark.parametrize("by", [None, "arm"])
def test_start_params_are_aligned_by_name(by):
    own = model(trial())
    res = own.fit("ar1", cov_by=by)
    again = own.fit("ar1", cov_by=by, start_params=res.cov_struct_params[::-1])
    assert again.fit_history["iterations"] <= 1


@pytest.mark.parametrize("alpha", [0.001, 0.05, 0.4])
def test_pairwise_tests_at_any_level_are_paired_t_tests(alpha):
    data = trial(n=14, gaps=0)
    res = model(data, "y ~ C(t)").fit(cov="un")
    found = res.t_test_pairwise("t", method=["bonferroni", "holm"], alpha=alpha).result_frame
    y = data.pivot(index="id", columns="t", values="y")
    paired = [stats.ttest_rel(y[b], y[a]) for a in y for b in y if a < b]
    limits = np.array([test.confidence_interval(1 - alpha) for test in paired])
    assert found[["Conf. Int. Low", "Conf. Int. Upp."]].to_numpy() == approx(limits, abs=1e-5)
    assert found["reject-bonferroni"].tolist() == [test.pvalue < alpha / 6 for test in paired]
    assert found["reject-holm"].tolist() == (found["pvalue-holm"] < alpha).tolist()


def test_pairwise_rejections_follow_alpha():
    res = model(trial(n=14), "y ~ C(t)").fit(cov="cs")
    least = res.t_test_pairwise("t").result_frame["pvalue-hs"].min()
    for alpha, rejected in [(0.99 * least, False), (1.01 * least, True)]:
        assert res.t_test_pairwise("t", alpha=alpha).result_frame["reject-hs"].any() == rejected
    with pytest.raises(ValueError, match="alpha must lie between 0 and 1"):
        res.t_test_pairwise("t", alpha=95)


@pytest.mark.parametrize(
    ("hypothesis", "message"),
    [
        ("", "empty text"),
        (["x", " "], "empty text"),
        ([], "needs 9 columns"),
        ("x,", "Unknown term 'x,'"),
        ("x | arm", "Unknown term"),
        ("(x = 1", "Unknown coefficient"),
        ("x = 1e999", "infinite"),
        ("x = 1 / 0", "divides by zero"),
        ({"x": None}, "missing"),
        ({"x": [1, 2]}, "sequence|does not equate"),
        ({9: 1}, "does not equate"),
        (["C(t)", "x = 1"], "cannot mix"),
        (["C(t)", "amr"], "Unknown term 'amr'"),
        (["x = 1", "z = 1"], "Unknown coefficient in 'z = 1'"),
        (([[1], [1, 2]], 0), "A hypothesis is"),
        (pd.Series([1, 2], ["x", "x"]), "'x' twice"),
    ],
)
def test_malformed_hypotheses(hypothesis, message):
    res = model(trial(n=14), "y ~ arm * C(t) + x").fit(cov="cs")
    for test in (res.t_test, res.f_test, res.wald_test, res.box_test, res.sandwich_test):
        with pytest.raises(HypothesisError, match=message):
            test(hypothesis)


def test_a_constraint_object_is_read_by_its_names():
    res = model(trial(n=14), "y ~ t + x").fit(cov="cs")
    constraint = patsy.DesignInfo(["x", "t", "Intercept"]).linear_constraint("x = 1")
    assert res.t_test(constraint).effect == approx([res.params["x"]])


def test_terms_that_differ_by_a_space_are_told_apart():
    data = trial(n=14).rename(columns={"x": "a b", "w": "ab"})
    res = model(data, "y ~ Q('a b') + Q('ab')").fit(cov="cs")
    for name in ("Q('a b')", "Q('ab')"):
        assert res.t_test(name).effect == approx([res.params[name]])


@pytest.mark.parametrize("factor", [3, [["t"]]])
def test_a_factor_is_named_by_text(factor):
    res = model(trial(n=14), "y ~ C(t)").fit(cov="cs")
    for call in (res.emmeans, res.scheffe_ci, res.t_test_pairwise):
        with pytest.raises(HypothesisError, match="Unknown factor"):
            call(factor)
