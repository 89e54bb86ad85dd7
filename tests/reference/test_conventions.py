"""The conventions that docs/other_software.rst sets beside those of SAS and R.

R's figures are from mmrm 0.3.18, lme4 2.0.6 (bobyqa, rhoend 1e-10, for the singular fits) and
lmerTest 3.2.1. SAS's are from the listings under design/SAS in openpharma/mmrm.
"""

import dense
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import REFERENCE, numbers, outside

from smallrm_sm import RepeatedMeasuresModel

WEIGHTED = "RACE + C(SEX, Treatment('Male')) + ARMCD * C(AVISIT, Treatment('VIS4'))"


def fev(mean, **options):
    return RepeatedMeasuresModel.from_formula(
        f"FEV1 ~ {mean}", outside("fev"), groups="USUBJID", time="VISITN", **options
    )


def dental(mean, rows="age > 0"):
    data = pd.read_csv(REFERENCE / "dental.csv").query(rows)
    data = data.assign(male=1.0 * (data["sex"] == "Male"))
    return RepeatedMeasuresModel.from_formula(
        f"distance ~ {mean}", data, groups="child", time="age"
    )


@pytest.mark.parametrize("rest", ["", "+ age", "+ C(age)", "* C(age)"])
def test_a_factor_is_tested_alike_with_and_without_an_intercept(rest):
    plain, bare = (
        dental(f"{start} + sex {rest}").fit(cov="cs", ddf="satterthwaite").f_test("sex")
        for start in "10"
    )
    assert bare.df_num == 1
    assert numbers(bare) == approx(numbers(plain), rel=1e-6)


def test_rows_give_the_test_that_mmrm_makes_without_an_intercept():
    res = fev("0 + RACE + FEV1_BL").fit(cov="cs", ddf="satterthwaite")
    assert numbers(res.f_test(np.eye(4)[:3]))[:3] == approx([161.243787, 3, 198.337519], rel=1e-4)


def test_satterthwaite_follows_the_rows():
    res = fev("AVISIT + (VISITN | USUBJID)").fit(ddf="satterthwaite")
    minus_last = [[0, 0, 0, -1], [0, 1, 0, -1], [0, 0, 1, -1]]
    contest = [106.97044, 3, 279.722448]
    assert numbers(res.f_test(np.array(minus_last)))[:3] == approx(contest, rel=1e-4)
    assert numbers(res.f_test("AVISIT"))[:3] == approx(contest, rel=1e-4)


def test_the_rows_of_mmrm_give_its_df():
    res = fev("AVISIT").fit(cov="un", ddf="satterthwaite")
    given, term = res.f_test(np.eye(4)[1:]), res.f_test("AVISIT")
    assert given.df_denom == approx(145.881528, rel=1e-4)
    assert term.statistic == approx(given.statistic)
    assert term.df_denom < given.df_denom - 1


@pytest.mark.filterwarnings("ignore::smallrm_sm.DataWarning")
def test_the_later_column_is_aliased_and_factors_come_first():
    params = dental("sex * C(age)", "sex == 'Female' or age > 8").fit(cov="cs").params
    assert list(params.index[params.isna()]) == ["sex[T.Male]:C(age)[T.14]"]  # as in lme4 and mmrm
    params = dental("male + sex").fit(cov="cs").params
    assert list(params.index[params.isna()]) == ["male"]  # lme4 drops sexMale


@pytest.mark.parametrize(
    ("rows", "minus_2_llf", "std_err", "df"),
    [
        ("age < 14", 326.365348, [1.087380367, 0.108546549], [47.2900375, 45.1142025]),
        ("age > 8", 309.260519, [1.237601752, 0.110909869], [46.8020650, 36.3063466]),
    ],
)
def test_singular_random_slopes_are_those_of_lmer(rows, minus_2_llf, std_err, df):
    res = dental("age + (age | child)", rows).fit(ddf="satterthwaite")
    assert "singular" in res.fit_history["boundary"][0]
    assert -2 * res.llf == approx(minus_2_llf, abs=1e-5)
    assert res.bse.tolist() == approx(std_err, rel=1e-5)
    assert res.df_params.tolist() == approx(df, rel=1e-5)


def test_weighted_df_are_those_of_mmrm():
    res = fev(WEIGHTED, weights="WEIGHT").fit(cov="un", ddf="satterthwaite")
    assert res.df_params["Intercept"] == approx(170.192726, rel=1e-3)


def test_weighted_df_under_antedependence_are_those_of_sas():
    """From sas_weighted_mmrm_reml.rtf."""
    res = fev("1", weights="WEIGHT").fit(cov="ante1", ddf="satterthwaite")
    assert res.df_params["Intercept"] == approx(187, abs=0.5)


def test_the_weighted_df_of_sas_follow_from_a_gradient_without_weights():
    """From sas_weighted.txt."""
    res = fev(WEIGHTED, weights="WEIGHT").fit(cov="un")
    data = outside("fev").dropna().rename(columns={"USUBJID": "id", "VISITN": "t"})
    x, y, weights = res.model.exog, data["FEV1"].to_numpy(), data["WEIGHT"].to_numpy()
    units = [dense.matrix("un", theta, np.arange(4)) for theta in np.eye(10)]
    weighted = np.array([dense.expand([unit], data, weights=weights) for unit in units])
    unweighted = np.array([dense.expand([unit], data) for unit in units])

    w = np.linalg.inv(dense.expand([np.asarray(res.sigma)], data, weights=weights))
    phi = np.linalg.inv(x.T @ w @ x)
    estimator = phi @ x.T @ w
    projection = w - w @ x @ estimator
    moved, products = weighted @ (projection @ y), projection @ weighted
    observed = moved @ projection @ moved.T - np.einsum("kab,lba->kl", products, products) / 2

    def df(changes):
        gradient = (estimator @ changes * estimator).sum(-1)
        return 2 * phi.diagonal() ** 2 / (gradient * np.linalg.solve(observed, gradient)).sum(0)

    sas = [407, 519, 492, 506, 357, 402, 413, 376, 394, 435, 423]
    assert df(unweighted) == approx(sas, abs=0.5)
    assert df(weighted)[0] == approx(170.192726, rel=1e-3)
