"""Values at a limit, counts and proportions: their test, and all that follows a fit."""

import pickle
import re
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from samples import model, through_a_file
from scipy import optimize, special, stats

from smallrm_sm import CovarianceError, DataError, HypothesisError, _responses
from smallrm_sm._responses import censored
from smallrm_sm._responses.marginal import kind, tests
from smallrm_sm.simulation import Design, sample_size, simulate

KINDS = {
    "limit": ("np.log(titre)", {"lower_limit": 20}),
    "counts": ("count", {"family": "count"}),
    "proportions": ("hits", {"family": "binomial", "trials": 8}),
}
every_kind = pytest.mark.parametrize("name", KINDS)


def study(seed=0, sizes=(5, 5), n_times=3, wells=1):
    rng, n = np.random.default_rng(seed), sum(sizes)
    subject, t, well = np.unravel_index(np.arange(n * n_times * wells), (n, n_times, wells))
    arm = np.repeat(range(len(sizes)), sizes)[subject]
    latent = rng.normal(0, 0.4, n)[subject] + rng.normal(0, 0.4, len(t)) - 0.3 * t * (arm > 0)
    columns = {"id": subject, "t": t, "well": well, "arm": np.array(list("ABC"))[arm]}
    return pd.DataFrame(columns).assign(
        x=rng.normal(size=n)[subject],
        titre=np.exp(3.5 + latent),
        count=rng.poisson(np.exp(1.8 + latent)),
        hits=rng.binomial(8, special.expit(latent)),
    )


def fit(name, data, terms="arm * C(t)", **more):
    response, arguments = KINDS[name]
    return model(data, f"{response} ~ {terms}", **arguments | more).fit()


def keys(table):
    return [note.key for note in table.attrs["notes"]]


def test_far_from_its_limit_a_comparison_is_welchs():
    data = study().assign(y=lambda d: np.log(d["titre"]) + 50 * (d["t"] < 2))
    res = model(data, lower_limit=3).fit()
    found = res.emmeans("arm", at={"t": 0}).contrast().iloc[0]
    expected = stats.ttest_ind(
        *(own["y"] for _, own in data.query("t == 0").groupby("arm")), equal_var=False
    )
    assert res.recommended_test == "conditional_box" and res.describe()["censored"].sum() > 0
    # The two arms' SDs differ a little in the model, and cancel from the statistic.
    assert found[["pvalue", "lower", "upper"]].tolist() == approx(
        [expected.pvalue, *expected.confidence_interval()], rel=1e-5
    )


def test_one_proportion_against_its_formula():
    data = study(sizes=(7,), n_times=1)
    y, mean = data["hits"].to_numpy(), data["hits"].mean() / 8
    scale = y.var(ddof=1) / (8 * mean * (1 - mean))

    def excess(p):
        deviance = 2 * (stats.binom.logpmf(y, 8, mean) - stats.binom.logpmf(y, 8, p)).sum()
        return deviance / scale - stats.f.isf(0.05, 1, 6)

    expected = [optimize.brentq(excess, *ends) for ends in ((1e-6, mean), (mean, 1 - 1e-6))]
    found = fit("proportions", data, "1").emmeans(None, scale="response").table
    assert found[["estimate", "lower", "upper"]].iloc[0].tolist() == approx([mean, *expected])


def test_two_counts_against_their_formula():
    data = study(sizes=(6, 6), n_times=1)
    res, y = fit("counts", data, "arm"), data["count"].to_numpy().reshape(2, 6)
    k, means, common = res.cov_struct_params["dispersion k"], y.mean(1), y.mean()
    scales = y.var(1, ddof=1) / (means + k * means**2)
    assert scales.mean() == approx(1)

    def loglike(mean):
        return stats.nbinom.logpmf(y, 1 / k, 1 / (1 + k * mean)).sum()

    score = 3 * (means[0] - means[1]) ** 2 / (common + k * common**2)
    root = (np.sqrt(score) + np.sqrt(2 * (loglike(means[:, None]) - loglike(common)))) / 2
    found = res.test("arm")
    assert found.statistic == approx(root**2, rel=1e-5)
    assert found.df_denom == approx(5 * scales.sum() ** 2 / (scales**2).sum())


@every_kind
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6), sizes=st.sampled_from([(3, 3), (4, 7), (3, 4, 5)]))
def test_an_interval_holds_what_the_test_does_not_reject(name, seed, sizes):
    res = fit(name, study(seed, sizes).drop(index=[4, 10]), "arm * C(t) + x")
    row = np.eye(len(res.params))[1]
    lower, upper = res.conf_int(0.1).iloc[1]
    assert lower < res.params.iloc[1] < upper
    for end in filter(np.isfinite, (lower, upper)):
        assert res.f_test((row, end)).pvalue == approx(0.1, rel=1e-4)
    assert res.t_test(row).conf_int(0.1)[0] == approx([lower, upper])


@every_kind
def test_order_coding_and_saving_change_nothing(name):
    data = study(sizes=(4, 6)).drop(index=[4, 19])
    res, expected = fit(name, data), fit(name, data).anova().to_numpy()
    other = fit(name, data.sample(frac=1, random_state=0), "C(arm, Sum) * C(t, Helmert) + (1 | id)")
    for own in (other, through_a_file(res), pickle.loads(pickle.dumps(res.model)).fit()):
        assert own.anova().to_numpy() == approx(expected, rel=1e-5)
    assert through_a_file(res).report() == res.report()
    with pytest.raises(DataError, match="cannot be removed"):
        res.remove_data()


@every_kind
def test_rows_within_a_subject_share_its_score(name):
    """Copies of every row add no evidence, once the subjects vary more than the least."""
    data = study(sizes=(6, 6))
    once, thrice = (
        fit(name, own, "arm * C(t) + (1 | id)") for own in (data, pd.concat([data] * 3))
    )
    assert thrice.test("arm").df_denom == approx(once.test("arm").df_denom, rel=0.05)
    assert thrice.test("arm").statistic == approx(once.test("arm").statistic, rel=0.05)


def test_an_arm_of_zeros_has_a_pvalue_and_one_limit():
    data = study(n_times=1).assign(count=lambda d: d["count"] * (d["arm"] == "A"))
    means = fit("counts", data, "arm").emmeans("arm", scale="response")
    table, ratio = means.table.iloc[1], means.contrast("control", control="A")
    assert table[["estimate", "lower"]].tolist() == [0, 0] and 0 < table["upper"] < 2
    assert ratio.iloc[0][["estimate", "lower"]].tolist() == [0, 0]
    assert 0 < ratio["upper"].iloc[0] < 0.5 and ratio["pvalue"].iloc[0] < 0.01
    assert tests.Caution.ONE_SIDED.key in keys(ratio)


def test_an_arm_below_the_limit_is_only_bounded():
    data = study(n_times=1).assign(titre=lambda d: 5 * d["titre"] * (d["arm"] == "A"))
    res = fit("limit", data, "arm")
    table = res.emmeans("arm", scale="response").table.iloc[1]
    assert np.isnan(table["estimate"]) and table["lower"] == 0 and 10 < table["upper"] < 40
    assert res.test("arm").pvalue < 0.01
    described = res.describe().loc[("B", 0)]
    assert described["censored"] == 5 and described.drop(["n", "censored"]).isna().all()


@every_kind
def test_a_day_at_the_bound_in_every_arm_drops_out(name):
    data = study(n_times=4)
    data.loc[data["t"] == 0, ["titre", "count", "hits"]] = 0
    res, later = fit(name, data), fit(name, data.query("t > 0"))
    found, terms = res.anova(), ["arm", "arm:C(t)"]
    assert found.loc[terms].to_numpy() == approx(later.anova().loc[terms].to_numpy(), rel=1e-4)
    assert tests.Method.EMPTY_TIMES.key in keys(found)
    tables = (own.emmeans("arm", scale="response").contrast().to_numpy() for own in (res, later))
    assert next(tables) == approx(next(tables), rel=1e-4)


def test_ties_are_no_proof():
    data = pd.DataFrame(
        {"id": range(6), "t": 0, "arm": list("AAABBB"), "count": [1, 1, 1, 2, 2, 2]}
    )
    assert fit("counts", data, "arm").test("arm").pvalue > 0.05


def test_every_way_to_give_a_limit():
    data = study().assign(titre=lambda d: d["titre"].round(1), lod=20)
    low, expected = data["titre"] <= 20, fit("limit", data).anova().to_numpy()
    text = data["titre"].astype(str)
    for titre, limit in [
        (data["titre"].mask(low, 0), 20),
        (data["titre"], "lod"),
        (text.mask(low, "<20"), None),
        (data["titre"].astype(object).mask(low, "\u2264 20,0"), None),
        (text.mask(low, "<LOD"), 20),
        (text.mask(low, "n.d."), "lod"),
    ]:
        res = fit("limit", data.assign(titre=titre), lower_limit=limit)
        assert res.anova().to_numpy() == approx(expected, rel=1e-6)
    for response, more in {
        "I(-np.log2(titre))": {"lower_limit": 20},
        "np.log(inverse)": {"upper_limit": 0.05},
    }.items():
        res = model(
            data.assign(inverse=1 / data["titre"]), f"{response} ~ arm * C(t)", **more
        ).fit()
        assert res.anova().to_numpy() == approx(expected, rel=1e-6)


def test_a_limit_that_no_value_reaches_changes_nothing():
    data = study()
    plain = model(data, "np.log(titre) ~ arm * C(t)").fit()
    assert fit("limit", data, lower_limit=0.01, upper_limit=1e6).report() == plain.report()


def test_arms_that_differ_in_spread_get_their_own_sds():
    data = study(sizes=(300, 300), n_times=1)
    data["y"] = np.random.default_rng(0).normal(0, np.where(data["arm"] == "A", 3, 1))
    res = model(data, "y ~ arm", lower_limit=0).fit()
    assert censored.Method.OWN_SDS.key in keys(res.anova())
    for arm, mean in res.emmeans("arm").table.set_index("arm")["estimate"].items():
        y = data.loc[data["arm"] == arm, "y"]
        alone = stats.norm.fit(stats.CensoredData.left_censored(y.clip(0), y <= 0))
        assert mean == approx(alone[0], abs=0.02 * alone[1])


def test_rates_slopes_and_predictions():
    data = study().assign(hours=2.0)
    counts, rates = (fit("counts", data, "arm * t", exposure=given) for given in (None, "hours"))
    assert rates.predict(data).tolist() == approx((counts.predict(data) / 2).tolist())
    assert rates.resid.tolist() == approx((data["count"] / 2 - rates.fittedvalues).tolist())
    slopes = rates.emtrends("arm", "t", scale="response").table
    assert slopes["estimate"].iloc[0] == approx(np.exp(rates.params["t"]))
    found = rates.get_prediction(data.head(1)).summary_frame().iloc[0]
    expected = rates.emmeans("arm", at={"t": 0}, scale="response").table.iloc[0]
    assert found[["mean", "mean_ci_lower"]].tolist() == approx(
        expected[["estimate", "lower"]].tolist()
    )


@pytest.mark.parametrize(
    ("name", "change", "arguments", "message"),
    [
        ("counts", {"count": -1}, {}, "whole numbers.*rows 7"),
        ("counts", {"count": 2.5}, {}, "whole numbers.*rows 7"),
        ("counts", {"one": 0}, {"exposure": "one"}, "exposure.*rows 7"),
        ("counts", {"one": np.nan}, {"exposure": "one"}, "exposure.*rows 7"),
        ("proportions", {"hits": 9}, {}, "more successes than trials in rows 7"),
        ("proportions", {"one": 0.5, "hits": 0}, {"trials": "one"}, "trials.*rows 7"),
        ("limit", {"one": 1e3}, {"lower_limit": "one", "upper_limit": 500}, "not below.*rows 7"),
        ("limit", {"titre": "<LOD"}, {"lower_limit": None}, "no known limit in rows 7"),
        ("limit", {"titre": "<1,500"}, {"lower_limit": None}, "no known limit in rows 7"),
        ("limit", {"titre": ">ULOQ"}, {}, "rows 7.*upper_limit="),
        ("limit", {"titre": "spilt"}, {}, "holds text"),
        ("limit", {}, {"lower_limit": 1e6}, "Every value"),
        ("limit", {}, {"replicates": "mean"}, "cannot average"),
        ("limit", {}, {"trials": 3}, "does not go with"),
        ("counts", {}, {"lower_limit": 3}, "does not go with"),
        ("counts", {}, {"weights": "one"}, "no weights"),
    ],
)
def test_bad_input_is_refused(name, change, arguments, message):
    data = study().assign(one=1.0).astype(dict.fromkeys(change, object))
    for column, value in change.items():
        data.loc[7, column] = value
    with pytest.raises(DataError, match=message):
        fit(name, data, **arguments)


@every_kind
def test_what_needs_a_normal_likelihood_refuses(name):
    res = fit(name, study())
    for call in (res.box_test, res.get_influence, res.scheffe_ci, lambda: res.sigma):
        with pytest.raises(HypothesisError, match="normal mean plus errors"):
            call()
    with pytest.raises(CovarianceError, match="cov="):
        res.model.fit("cs")
    with pytest.raises(CovarianceError, match="no likelihood"):
        _ = res.aic
    for terms, message in {
        "C(id) + C(t)": "fixed effect",
        "arm + (1 | id) + (1 | t)": "crossed",
    }.items():
        with pytest.raises(DataError, match=message):
            fit(name, study(), terms)


def test_after_a_cull_only_the_earlier_times_are_compared():
    data = study(sizes=(8, 8), n_times=4)
    highest = data.query("t == 1").nlargest(5, "count")["id"]
    res = fit("counts", data[~(data["id"].isin(highest) & (data["t"] > 1))])
    with pytest.raises(HypothesisError) as refusal:
        res.test("arm:t")
    assert refusal.value.args[0].is_a(kind.Refusal.MARGINAL_AFTER_A_CULL)
    assert res.emmeans("arm", at={"t": 1}).contrast()["pvalue"].notna().all()
    assert res.model.fit(culled=False).test("arm:t").pvalue > 0
    with pytest.raises(DataError, match="left for their values"):
        res.model.fit(culled=True)


@every_kind
def test_size_check_holds_its_level(name):
    """A crossover with gaps. The bound is 5% and three Monte Carlo errors."""
    data = study(sizes=(9,)).assign(arm=lambda d: np.array(list("ABC"))[(d["id"] + d["t"]) % 3])
    found = fit(name, data.drop(index=[4]), "arm + C(t)").size_check("arm", tests="auto", n_sim=400)
    assert found.null and 0.01 < found.table["rejection_rate"].iloc[0] < 0.083


def test_planning_uses_the_level_of_the_means():
    def design(n):
        return Design.parallel((n, n), 2, hypothesis="group", family="count")

    sigma, means = 0.05 * np.eye(2), np.array([[4, 4], [2, 2]])
    few, many = (sample_size(design, sigma, np.log(m), n_sim=200) for m in (10 * means, means))
    assert few.n < many.n and many.size < 0.1
    limited = Design.parallel((6, 6), 2, hypothesis="group", lower_limit=0)
    seen, hidden = (simulate(limited, np.eye(2), effect=means - s, n_sim=100) for s in (0, 5))
    assert seen.table["rejection_rate"].iloc[0] > 0.9 > hidden.table["rejection_rate"].iloc[0]


def test_ties_at_an_end_name_the_argument():
    data = study().assign(y=lambda d: d["titre"].clip(upper=35))
    (note,) = [
        n for n in model(data).fit().anova().attrs["notes"] if n.key == "Caution.TIED_AT_A_LIMIT"
    ]
    assert "upper_limit=" in note


def test_the_manuals_new_kind_reaches_everything(monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "contributing.rst").read_text(encoding="utf-8")
    section, module = page.split("Adding a kind of response")[1], {}
    exec(textwrap.dedent(re.search(r"code-block:: python\n((?:\n|   .*\n)+)", section)[1]), module)
    monkeypatch.setitem(_responses.KINDS, "gamma", module["Gamma"])
    data, formula = study(), "titre ~ arm * t + x"
    res = through_a_file(model(data, formula, family="gamma").fit())
    family = sm.families.Gamma(sm.families.links.Log())
    expected = sm.GLM.from_formula(formula, data, family=family).fit(tol=1e-12).params
    assert res.params.tolist() == approx(expected[res.params.index].tolist(), rel=1e-5)
    ratios = res.emmeans("arm", scale="response").contrast()
    assert ratios["lower"].iloc[0] < ratios["estimate"].iloc[0] < ratios["upper"].iloc[0]
    assert "gamma" in res.report(contrasts=ratios)
    assert res.size_check("arm", tests="auto", n_sim=50).table["n_failed"].iloc[0] == 0


@pytest.mark.parametrize("seed", range(6))
def test_an_estimate_lies_in_the_middle_of_its_interval_under_heavy_censoring(seed):
    data = study(sizes=(100, 50), n_times=1)
    is_a = data["arm"] == "A"
    data["y"] = np.random.default_rng(seed).normal(0.8 - 0.3 * ~is_a, np.where(is_a, 1, 0.55))
    means = model(data, "y ~ arm", upper_limit=0.3).fit().emmeans("arm")
    for at, estimate in enumerate(means.table["estimate"]):
        assert means.contrast(null=estimate, adjust="none")["pvalue"].iloc[at] > 0.5
