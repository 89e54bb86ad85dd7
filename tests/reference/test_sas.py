"""SAS PROC MIXED on the FEV data. sas_fev.json gives the source and the tolerances."""

import numpy as np
import pytest
from pytest import approx
from samples import outside, reference

from smallrm_sm import RepeatedMeasuresModel

SAS = reference("sas_fev")
TREATMENT = "ARMCD[T.TRT]"
#: From the same source, design/ddfm_covtype, and not in the file.
MORE = [
    dict(zip(("cov", "ddf", "estimate", "std_err", "df"), row, strict=True))
    for row in [
        ("arh1", "kr", 3.72674356244499, 0.7590316099633, 188.225339095373),
        ("arh1", "kr_linear", 3.72674356244499, 0.75924807546934, 188.225339095373),
        ("toeph", "kr", 3.92287746213894, 0.72543828853831, 180.062730071701),
        ("toeph", "kr_linear", 3.92287746213894, 0.72537324518435, 180.062730071701),
    ]
]


def fev(formula, **options):
    data = outside("fev").assign(female=lambda d: 1 * (d["SEX"] == "Female"))
    return RepeatedMeasuresModel.from_formula(
        formula, data, groups="USUBJID", time="VISITN", **options
    )


def cases(values):
    return pytest.mark.parametrize(
        "case", values, ids=lambda c: "-".join(map(str, [*c.values()][:3]))[:22]
    )


def check_likelihood(res, minus_2_llf):
    assert -1e-3 < -2 * res.llf - minus_2_llf < 1e-6


@cases(SAS["kenward_roger"]["cases"] + MORE)
def test_kenward_roger(case):
    res = fev("FEV1 ~ ARMCD").fit(cov=case["cov"], ddf=case["ddf"])
    assert res.params[TREATMENT] == approx(case["estimate"], rel=2e-4)
    assert res.bse[TREATMENT] == approx(case["std_err"], rel=1e-3)
    assert res.df_params[TREATMENT] == approx(case["df"], rel=1e-3)


@pytest.mark.parametrize("cov", ["ar1", "csh", "ante1", "arh1", "toeph"])
def test_the_second_derivative_term_is_that_of_sas(cov):
    """It is smaller than the tolerance above, but SAS's early stop cancels in the ratio."""
    sas = {c["ddf"]: c["std_err"] for c in SAS["kenward_roger"]["cases"] + MORE if c["cov"] == cov}
    ours = {ddf: fev("FEV1 ~ ARMCD").fit(cov=cov, ddf=ddf).bse[TREATMENT] for ddf in sas}
    assert ours["kr"] / ours["kr_linear"] - 1 == approx(sas["kr"] / sas["kr_linear"] - 1, rel=0.01)


@cases(SAS["empirical"]["cases"])
def test_empirical(case):
    res = fev("FEV1 ~ ARMCD", weights=case["weights"]).fit(cov=case["cov"])
    options = {"bias": "none", "working": "model"}
    std_err = res.cov_sandwich(**options).loc[TREATMENT, TREATMENT] ** 0.5
    test = res.sandwich_test("ARMCD", df="between_within", **options)
    assert res.params[TREATMENT] == approx(case["estimate"], rel=2e-4)
    assert std_err == approx(case["std_err"], rel=1e-3)
    assert test.statistic**0.5 == approx(case["estimate"] / case["std_err"], rel=1e-3)
    assert test.df_denom == case["df"]


@cases(SAS["intercept_only"]["cases"])
def test_intercept_only(case):
    options = {name: case[name] for name in ("cov", "cov_by", "reml")}
    res = fev("FEV1 ~ 1").fit(ddf="satterthwaite", **options)
    check_likelihood(res, case["minus_2_llf"])
    assert res.params.iloc[0] == approx(case["intercept"], rel=2e-4)
    assert res.bse.iloc[0] == approx(case["std_err"], rel=1e-3)
    assert res.df_params.iloc[0] == approx(case["df"], abs=1)


def test_full_model():
    sas = SAS["full_model"]
    model = fev(sas["formula"])
    res = model.fit(cov="un", ddf="satterthwaite")
    check_likelihood(res, sas["minus_2_llf_reml"])
    check_likelihood(model.fit(cov="un", reml=False, ddf="satterthwaite"), sas["minus_2_llf_ml"])
    assert [res.aic, res.aicc] == approx([sas["aic"], sas["aicc"]], abs=0.05)
    # SAS's BIC also counts the three subjects who have no response at all.
    assert res.n_groups == 197
    assert res.bic + 10 * np.log(200 / 197) == approx(sas["bic"], abs=0.05)
    means = res.emmeans(["AVISIT", "ARMCD"]).table.set_index(["AVISIT", "ARMCD"])
    for visit, arm, estimate, std_err, df in sas["lsmeans"]:
        row = means.loc[(visit, arm)]
        assert row["estimate"] == approx(estimate, rel=2e-4)
        assert row["std_err"] == approx(std_err, rel=1e-3)
        assert row["df"] == approx(df, abs=1)


def test_type_3_with_the_last_levels_that_sas_had():
    sas = SAS["full_model"]
    formula = sas["formula"].replace("AVISIT", "C(AVISIT, levels=['VIS2', 'VIS3', 'VIS4', 'VIS1'])")
    formula = formula.replace(
        "RACE", "C(RACE, levels=['Black or African American', 'White', 'Asian'])"
    )
    res = fev(formula).fit(cov="un", ddf="satterthwaite")
    for term, (statistic, df) in sas["type3"].items():
        test = res.f_test(term)
        assert test.statistic == approx(statistic, rel=2e-4, abs=0.0051)
        assert test.df_denom == approx(df, abs=1)


#: From the same source, design/anova: each term's F, df_num and df_denom.
TYPE_2 = {
    "FEV1 ~ ARMCD * FEV1_BL": {
        "ARMCD": [0.03099660681111, 1, 199.582314485653],
        "FEV1_BL": [11.5301174147263, 1, 196.41571750149],
        "ARMCD:FEV1_BL": [0.7644368094469, 1, 198.163532037944],
    },
    "FEV1 ~ ARMCD * SEX + ARMCD:FEV1_BL": {
        "ARMCD": [0.03093826913613, 1, 196.700026021882],
        "SEX": [0.10489707559679, 1, 186.404412481085],
        "ARMCD:SEX": [0.46643535342468, 1, 186.11901853766],
        "ARMCD:FEV1_BL": [6.11482167585228, 2, 194.942672335072],
    },
    "FEV1 ~ 0 + FEV1_BL + ARMCD:FEV1_BL + ARMCD:I(female)": {
        "FEV1_BL": [1450.6591731242536, 1, 181.53783543915745],
        "ARMCD:FEV1_BL": [6.7400474242054695, 1, 181.00975448177442],
        "ARMCD:I(female)": [5.207709103698288, 2, 180.79318910171054],
    },
}


@pytest.mark.parametrize("formula", TYPE_2)
def test_type_2(formula):
    at = {name: 0 for name in ("FEV1_BL", "female") if name in formula}
    table = fev(formula).fit(cov="ar1").anova("satterthwaite", typ=2, at=at)
    for term, expected in TYPE_2[formula].items():
        assert table.loc[term, ["F", "df_num", "df_denom"]].tolist() == approx(expected, rel=1e-3)


def test_bcva_against_mmrm():
    formula = "BCVA_CHG ~ RACE + BCVA_BL + ARMCD * AVISIT"
    model = RepeatedMeasuresModel.from_formula(
        formula, outside("bcva"), groups="USUBJID", time="AVISIT"
    )
    assert -2 * model.fit(cov="un").llf == approx(
        reference("published")["bcva"]["minus_2_llf"], abs=2e-4
    )
