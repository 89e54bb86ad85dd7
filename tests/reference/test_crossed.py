"""Crossed random terms, against lmerTest and pbkrtest, and against the exact ANOVA."""

import json
import re

import dense
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import OUTSIDE, few_subjects, kinds, numbers, reference, through_a_file

from smallrm_sm import (
    CovarianceError,
    DataError,
    HypothesisError,
    RepeatedMeasuresModel,
    SmallSampleWarning,
)
from smallrm_sm._notes import Method

pytestmark = few_subjects
R = reference("r_crossed")
DATA = pd.DataFrame(R["data"])
BOTH = "y ~ cond + x + (1 | subject) + (1 | item)"
model = RepeatedMeasuresModel.from_formula


@pytest.mark.parametrize("case", R["cases"], ids=lambda case: case["formula"][15:])
def test_simulated_data(case):
    own = model(case["formula"], DATA, groups="subject", weights="w" if case["weighted"] else None)
    res = own.fit(reml=case["reml"], ddf="satterthwaite")
    assert res.llf == approx(case["llf"], abs=1e-6)
    found = np.column_stack([res.params, res.bse, res.df_params])
    assert found == approx(np.array(case["coefficients"]), rel=1e-4)
    assert res.random_effects_of("item").to_numpy() == approx(np.array(case["item"]), abs=1e-5)
    effects = pd.DataFrame(res.random_effects).T
    assert effects.iloc[:, 0].tolist() == approx([row[0] for row in case["subject"]], abs=1e-5)
    variances = [v.iloc[0, 0] for v in res.random_effects_cov.values()]
    assert variances == approx(case["subject_variances"], rel=1e-4)
    for new in (None, DATA.head(10), DATA.head(10).drop(columns="y")):
        assert res.predict(new, conditional=True)[:10].tolist() == approx(case["fitted"], abs=1e-5)
    if case["kr"]:
        table = own.fit(information="expected").anova("kr")
        assert table.to_numpy()[:, :3] == approx(np.array(case["kr"]), rel=1e-4)


@pytest.mark.parametrize("number", range(9))
def test_public_data(number):
    if not (path := OUTSIDE.parent / "reference" / "crossed.json").exists():
        pytest.skip("crossed.json is absent; set SMALLRM_DATA")
    public = json.loads(path.read_text("utf-8"))
    case = public["cases"][number]
    factors = dict.fromkeys(public["data"][case["data"]]["levels"], str)
    formula = re.fullmatch(r"lmer\((.*), d\)", case["call"])[1].replace("log(", "np.log(")
    own = model(formula, pd.read_csv(OUTSIDE / "outside" / case["data"], dtype=factors))
    res = own.fit(ddf="satterthwaite")
    assert -2 * res.llf == approx(case["m2reml"], abs=1e-5)
    assert sorted(res.params) == approx(sorted(case["coefficients"].values()), rel=1e-4)
    if res.cov_struct_params.notna().all():
        assert sorted(res.bse) == approx(sorted(case["se"]), rel=1e-3)
        assert sorted(res.df_params) == approx(sorted(case["satterthwaite_df"]), rel=5e-3)
    if not case["singular"] and res.cov_struct_params.notna().all():
        adjusted = own.fit(ddf="kr", information="expected")
        assert sorted(adjusted.bse) == approx(sorted(case["kr_se"]), rel=1e-4)
        assert sorted(adjusted.df_params) == approx(sorted(case["kr_df"]), rel=1e-4)


def test_a_balanced_design_is_the_exact_anova():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(8, 1)) + rng.normal(size=6) + rng.normal(size=(8, 6)) / 2
    subject, item = np.indices(y.shape).reshape(2, -1)
    data = pd.DataFrame({"subject": subject, "item": item, "arm": subject < 4, "y": y.ravel()})
    res = model("y ~ arm + (1 | subject) + (1 | item)", data).fit()
    means = y.mean(1).reshape(2, 4)
    f = 4 * means.mean(1).var(ddof=1) / means.var(1, ddof=1).mean()
    assert numbers(res.f_test("arm")) == approx(dense.f_test(f, 1, 6))
    error = ((y - y.mean(0) - y.mean(1, keepdims=True) + y.mean()) ** 2).sum() / 35
    expected = [means.var(1, ddof=1).mean() - error / 6, y.mean(0).var(ddof=1) - error / 8, error]
    assert res.cov_struct_params.tolist() == approx(expected)


def test_with_a_serial_structure_and_a_variance_function():
    data = DATA.query("repeated == 1")
    res = model(BOTH, data, time="item").fit("ar1", variance="x", ddf="kr")
    theta, x = res.cov_struct_params, res.model.exog
    same = {name: np.equal.outer(*[data[name].to_numpy()] * 2) for name in ("subject", "item")}
    lags, sd = (
        np.abs(np.subtract.outer(*[data["item"].to_numpy()] * 2)),
        np.exp(theta.iloc[-1] * data["x"].to_numpy() / 2),
    )
    serial = theta["variance"] * theta["rho"] ** lags * np.outer(sd, sd)
    v = same["subject"] * (theta.iloc[0] + serial) + same["item"] * theta.iloc[1]
    w = np.linalg.inv(v)
    beta = np.linalg.solve(x.T @ w @ x, x.T @ w @ data["y"].to_numpy())
    r = data["y"].to_numpy() - x @ beta
    deviance = np.linalg.slogdet(v)[1] + np.linalg.slogdet(x.T @ w @ x)[1] + r @ w @ r
    assert -2 * res.llf == approx(deviance + res.df_resid * np.log(2 * np.pi))
    assert res.params.tolist() == approx(beta.tolist())
    assert res.llf >= model(BOTH, data).fit().llf


def test_the_subject_is_the_first_grouping_and_changes_no_number():
    res, other = model(BOTH, DATA).fit(), model(BOTH, DATA, groups="item").fit()
    assert (res.n_groups, other.n_groups) == (14, 9)
    pd.testing.assert_frame_equal(res.anova("auto"), other.anova("auto"))
    pd.testing.assert_frame_equal(res.random_effects_of("item"), other.random_effects_of("item"))
    text = " ".join(str(res.summary()).split())
    assert "item is crossed with subject" in text
    assert Method.SLOPES_ADDED.key in kinds(res.anova())


@pytest.mark.parametrize(
    "test",
    [
        "conditional_box",
        "calibrated_box",
        "sandwich",
        "cr2",
        "welch_james",
        "huynh_feldt",
        "permutation",
    ],
)
def test_what_needs_independent_subjects_says_so(test):
    with pytest.raises(HypothesisError, match=r"needs independent subjects.*effects of item"):
        model(BOTH, DATA).fit().anova(test)


def test_other_refusals():
    own = model(BOTH, DATA)
    with pytest.raises(CovarianceError, match="share some effects"):
        own.fit(cov_by="site")
    for call in (lambda: own.fit(ddf="between_within"), lambda: own.fit().anova("between_within")):
        with pytest.raises(HypothesisError, match="independent subjects"):
            call()
    with pytest.raises(DataError, match="grouping 'items'"):
        own.fit().random_effects_of("items")
    many = pd.DataFrame({"a": np.arange(9000) // 2, "b": np.arange(9000) % 3100})
    with pytest.raises(DataError, match=r"3,100 effects.*limit of 3,000"):
        model("y ~ (1 | a) + (1 | b)", many.assign(y=np.sin(many.index))).fit()


def test_saving_comparing_simulating_and_influence():
    res = model(BOTH, DATA).fit(ddf="kr")
    nested = model("y ~ cond + x + (1 | subject)", DATA).fit()
    for own in (through_a_file(res), through_a_file(res, remove_data=True)):
        assert str(own.summary()) == str(res.summary())
        assert own.get_prediction(DATA).se_obs == approx(res.get_prediction(DATA).se_obs)
    pd.testing.assert_frame_equal(
        through_a_file(res).random_effects_of("item"), res.random_effects_of("item")
    )
    for smaller in (nested, model("y ~ cond + x + (1 | item)", DATA).fit()):
        assert res.compare_lr_test(smaller, test="chi2")[::2] == approx(
            (2 * (res.llf - smaller.llf), 1)
        )
    with pytest.raises(HypothesisError, match="not a special case"):
        model("y ~ cond + x + (x | subject)", DATA).fit().compare_lr_test(res)
    assert res.size_check("cond", tests=["kr"], n_sim=400).table.loc[
        "kr", "rejection_rate"
    ] == approx(0.05, abs=0.033)
    without = model(BOTH, DATA.query("subject != 3")).fit(ddf="kr").params
    assert res.get_influence().params_without.loc[3].tolist() == approx(without.tolist())


def test_the_default_with_its_added_slopes_is_saved_and_simulated():
    res = model(BOTH, DATA).fit()
    assert str(through_a_file(res, remove_data=True).summary()) == str(res.summary())
    assert res.size_check("cond", tests=["auto"], n_sim=2).pvalues["auto"].between(0, 1).all()


def test_a_subject_needs_a_random_term_or_a_structure():
    own = model("y ~ cond + (1 | item)", DATA, groups="subject")
    with pytest.raises(DataError, match=r"Add \(1 \| subject\)"):
        own.fit()
    both = model("y ~ cond + (1 | subject) + (1 | item)", DATA).fit()
    assert own.fit("cs").llf == approx(both.llf)


def test_messages_suit_crossed_terms():
    res, items = model(BOTH, DATA).fit(), "y ~ cond + x + (1 | item) + (0 + x | item)"
    with pytest.raises(HypothesisError, match=r"restricted fit .*x \| item"):
        res.compare_lr_test(model(items, DATA).fit())
    with pytest.warns(SmallSampleWarning, match="section 4.1"):
        res.compare_lr_test(model("y ~ cond + x + (1 | subject)", DATA).fit(), test="chi2")
