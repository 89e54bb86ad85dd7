"""R's packages on public data. make_r_fixtures.R names the data and makes the figures.

R's optimisers use numerical derivatives, and agree to about four digits. What needs no
optimiser agrees to eight.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import REFERENCE, few_subjects, numbers, reference

from smallrm_sm import RepeatedMeasuresModel, datasets

R = reference("r_fixtures")
pytestmark = few_subjects


def dental(formula="distance ~ sex * age", **options):
    data = pd.read_csv(REFERENCE / "dental.csv")
    return RepeatedMeasuresModel.from_formula(formula, data, groups="child", time="age", **options)


def rats(formula, time="day"):
    data = pd.read_csv(REFERENCE / "rats.csv").eval("week = day / 7")
    return RepeatedMeasuresModel.from_formula(formula, data, groups="rat", time=time)


def hearts(formula):
    data = datasets.load_cardiac_enzyme()
    return RepeatedMeasuresModel.from_formula(formula, data, groups="dog", time="time")


def check(res, expected, rel=2e-4):
    assert -1e-7 < res.llf - expected["llf"] < 1e-5
    assert res.params.tolist() == approx(expected["params"], rel=rel)
    assert res.bse.tolist() == approx(expected["bse"], rel=rel)


@pytest.mark.parametrize("cov", R["gls"])
def test_nlme_structures(cov):
    check(dental().fit(cov=cov, ddf="residual"), R["gls"][cov])


def test_nlme_weights():
    check(dental(weights="w").fit(cov="ar1", ddf="residual"), R["weighted"])


def test_nlme_maximum_likelihood():
    res = dental().fit(cov="ar1", reml=False, ddf="residual")
    shrink = np.sqrt(res.df_resid / res.nobs)  # gls rescales its ML covariance, and SAS does not
    check(res, R["ml"] | {"bse": np.multiply(R["ml"]["bse"], shrink)})


def test_nlme_arma():
    check(hearts("atp ~ C(a) * C(time)").fit(cov="arma11", ddf="residual"), R["arma11"])


@pytest.mark.parametrize("cov", ["diggle", "diggle_gau"])
def test_nlme_diggle(cov):
    check(rats("weight ~ C(diet) * day").fit(cov=cov, ddf="residual"), R[cov])


def test_nlme_normalised_residuals():
    assert dental().fit(cov="un").resid_normalized.tolist() == approx(R["normalised"], abs=1e-4)


def test_nlme_likelihood_ratio():
    model = dental()
    statistic, pvalue, df = model.fit(cov="un").compare_lr_test(model.fit(cov="cs"), test="chi2")
    assert [statistic, pvalue, df] == approx([*R["lr_test"], 8], rel=1e-6)
    row = model.compare_structures(["cs", "un"], test="chi2").loc["cs"]
    assert row[["lr_stat", "lr_pvalue", "lr_df"]].tolist() == approx([*R["lr_test"], 8], rel=1e-6)


@pytest.mark.parametrize("cov", ["cs", "rc", "rc2"])
def test_lme4_pbkrtest_and_lmertest(cov):
    model = rats("weight ~ C(diet) * week", "week") if cov == "rc2" else dental()
    expected = R["lme4"].get(cov, R["rc2"])
    res = model.fit(cov=cov, ddf="satterthwaite")
    check(res, expected)
    assert res.df_params.tolist() == approx(expected["satterthwaite_df"], rel=2e-4)
    res = model.fit(cov=cov, ddf="kr", information="expected")
    assert res.bse.tolist() == approx(expected["kr_bse"], rel=2e-4)
    test = res.f_test(np.eye(len(res.params))[expected["rows"]])
    assert [test.statistic, test.df_denom] == approx(expected["kr_test"][:2], rel=2e-4)


def test_lme4_singular_fit():
    res = hearts("atp ~ C(a) * time").fit(cov="rc", ddf="residual")
    check(res, R["rc_singular"])
    assert bool(res.fit_history["boundary"]) == R["rc_singular"]["singular"]


def test_emmeans():
    res = dental("distance ~ sex * C(age) + w").fit(cov="cs", ddf="kr", information="expected")
    ages, columns = res.emmeans("age"), ["estimate", "std_err", "df", "lower", "upper", "pvalue"]
    found = {
        "equal": ages.table,
        "proportional": res.emmeans("age", weights="proportional").table,
        "by": res.emmeans("age", by="sex", at={"w": 2}).table,
        "tukey": ages.contrast("pairwise", adjust="tukey"),
        "holm": ages.contrast("pairwise", adjust="holm"),
        "bonferroni": ages.contrast("consecutive", adjust="bonferroni"),
        "poly": ages.contrast("poly", spacing="equal", adjust="none"),
        "by_tukey": res.emmeans("age", by="sex").contrast("pairwise", adjust="tukey"),
    }
    for name, table in found.items():
        table = table.filter(columns).to_numpy()
        expected = np.array(R["emmeans"][name])[:, : table.shape[1]]
        assert table == approx(expected, rel=2e-4, abs=1e-8), name
    # R integrates the multivariate t by random sampling, to about 0.001.
    dunnett = ages.contrast("control", adjust="dunnett")[columns].to_numpy()
    assert dunnett == approx(np.array(R["emmeans"]["dunnett"]), abs=5e-3)


@pytest.mark.parametrize(("typ", "key"), [(2, "two"), (3, "three")])
def test_lmertest_types(typ, key):
    res = dental("distance ~ sex * C(age)").fit(cov="cs", information="expected")
    assert res.anova("kr", typ=typ).to_numpy() == approx(np.array(R["types"][key]), rel=2e-4)


@pytest.mark.parametrize("bias", ["none", "bell_mccaffrey", "mancl_derouen"])
@pytest.mark.parametrize("kind", ["ols", "wls", "gls"])
def test_club_sandwich(kind, bias):
    res = dental(weights="w" if kind == "wls" else None).fit(cov="cs")
    options = {"bias": bias, "working": "model" if kind == "gls" else "identity"}
    expected, rel = R["clubSandwich"][kind][bias], 1e-5 if kind == "gls" else 1e-8
    assert np.sqrt(np.diag(res.cov_sandwich(**options))) == approx(expected["bse"], rel=rel)
    df = [res.sandwich_test(row, df="satterthwaite", **options).df_denom for row in np.eye(4)]
    assert df == approx(expected["df"], rel=rel)
    test = res.sandwich_test(np.eye(4)[[1, 3]], df="satterthwaite", **options)
    assert [test.statistic, test.df_denom, test.pvalue] == approx(expected["htz"], rel=10 * rel)


def test_afex_with_two_within_subject_factors():
    res = RepeatedMeasuresModel.from_formula(
        "value ~ treatment * gender * phase * C(hour)",
        pd.read_csv(REFERENCE / "obrien_kaiser.csv"),
        groups="id",
        time=["phase", "hour"],
    ).fit()
    for name, key in (("greenhouse_geisser", "gg"), ("huynh_feldt", "hf")):
        table = res.anova(name).rename(index=lambda term: term.replace("C(hour)", "hour"))
        assert len(table) == len(R["afex"][key]) == 15
        for term, expected in R["afex"][key].items():
            assert table.loc[term].tolist() == approx(expected, rel=1e-7, abs=1e-10), term
    found = res.sphericity("phase")[["mauchly", "pvalue"]].tolist()
    assert found == approx(R["afex"]["mauchly_phase"], rel=1e-8)
    # Between subjects, Welch-James does not depend on the within-subject layout.
    means = pd.read_csv(REFERENCE / "obrien_kaiser.csv").groupby(["id", "treatment", "gender"])
    flat = RepeatedMeasuresModel.from_formula(
        "value ~ treatment * gender",
        means["value"].mean().reset_index(),
        groups="id",
        time=[0] * 16,
    )
    assert numbers(res.welch_james_test("treatment")) == approx(
        numbers(flat.fit().welch_james_test("treatment"))
    )
