"""Effect sizes, adjustments, ratios, equivalence and G-computation, against R."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import REFERENCE, model, outside_case, reference

R = reference("r_means")
LIMITS = {"estimate": "ratio", "std_err": "SE", "lower": "lower.CL", "upper": "upper.CL"}


def four_days():
    data = pd.read_csv(REFERENCE / "rats.csv").query("day in (1, 8, 22, 64)")
    return data.drop(data.index[[2, 9, 39]])


@pytest.fixture(scope="module")
def rats():
    data = four_days()
    own = model(data, "np.log(weight) ~ C(diet) * C(day) + (1 | rat)", groups="rat", time="day")
    return own.fit(ddf="kr", information="expected")


def test_effect_sizes_are_those_of_afex():
    data = pd.read_csv(REFERENCE / "obrien_kaiser.csv")
    own = model(data, "value ~ treatment * gender * phase * C(hour)", time=["phase", "hour"])
    table = own.fit().anova("auto", effect_size=True)
    table = table.rename(lambda name: name.replace("C(hour)", "hour")).loc[R["terms"]]
    assert table["np2"].tolist() == approx(R["np2"]) and table["ges"].tolist() == approx(R["ges"])


@pytest.mark.parametrize("family", ["by", "all"])
@pytest.mark.parametrize("adjust", R["by"])
def test_adjusted_ratios(rats, adjust, family):
    means = rats.emmeans("diet", by="day", scale="response")
    table = means.contrast("control", adjust=adjust, family=family)
    found, expected = table[[*LIMITS, "pvalue"]].to_numpy(), np.array(R[family][adjust])
    # emmeans integrates the multivariate t at random, and rounds its df down.
    tolerance = {"rel": 5e-3, "abs": 1e-3} if adjust == "mvt" else {"rel": 1e-4}
    assert found == approx(expected, **tolerance)


def test_joint_tests_and_trends(rats):
    assert rats.emmeans("diet", by="day").test()["F"].tolist() == approx(R["joint_f"], rel=1e-3)
    trends = rats.emmeans("day", by="diet").contrast("poly", spacing="values")
    assert trends["t"].tolist() == approx(R["trend_t"], rel=1e-4)


def same(table, rows, names, rel):
    expected = pd.DataFrame(rows)[list(names.values())].to_numpy()
    assert table[list(names)].to_numpy() == approx(expected, rel=rel)


def test_means_taken_back_from_a_logarithm():
    data, figures = outside_case("backtransform_gastric_log")
    own = model(data, "np.log(glucagonAUC) ~ C(visit) + (1 | id)", time="visit")
    means = own.fit(ddf="kr", information="expected").emmeans("visit", scale="response")
    same(means.table, figures["response_scale"], LIMITS | {"estimate": "response"}, 1e-5)
    ratios = means.contrast("control", adjust="none")
    same(ratios, figures["ratios"], LIMITS | {"pvalue": "p.value"}, 1e-4)


@pytest.mark.parametrize("case", ["be_rds02", "be_rds05", "be_rds17"])
def test_bioequivalence(case):
    data, figures = outside_case(case)
    formula = "np.log(PK) ~ sequence + C(period) + treatment + "
    for subjects, expected in [("C(subject)", "A"), ("(1 | subject)", "B_spss")]:
        own = model(data, formula + subjects, groups="subject", time="period")
        means = own.fit("id", ddf="satterthwaite").emmeans("treatment", scale="response")
        (row,) = means.equivalence(0.8, 1.25).itertuples()
        assert [row.lower, row.upper] == approx(figures[expected]["ratio_ci90"], rel=1e-6)
    assert row.pvalue == approx(figures["B_r"]["tost_p"], rel=1e-4)


def test_g_computation():
    data, figures = outside_case("gcomp_antidepressant")
    formula = "CHANGE ~ THERAPY * C(VISIT) + BASVAL * THERAPY + GENDER"
    res = model(data, formula, groups="PATIENT", time="VISIT").fit("un", ddf="satterthwaite")
    means = res.emmeans("THERAPY", by="VISIT", weights="counterfactual")
    names = {"std_err": "SE", "df": "df", "lower": "lower.CL"}
    same(means.table, figures["means"], names | {"estimate": "emmean"}, 1e-3)
    same(means.contrast(), figures["differences"], {"std_err": "SE", "df": "df"}, 1e-3)


def test_slopes_and_areas_are_those_of_emmeans():
    columns, options = ["estimate", "std_err", "df"], {"groups": "rat", "time": "day"}
    data = pd.read_csv(REFERENCE / "rats.csv").drop([2, 9, 39])
    own = model(data, "np.log(weight) ~ C(diet) * (day + I(day**2)) + (1 | rat)", **options)
    slopes = own.fit(ddf="kr", information="expected").emtrends("diet", "day", at={"day": 30})
    assert slopes.table[columns].to_numpy() == approx(np.array(R["slopes"]), rel=1e-4)
    own = model(
        four_days(),
        "weight ~ C(diet) * C(day) + (1 | rat)",
        **options,
    )
    areas = own.fit(ddf="kr", information="expected").emmeans("diet").auc(baseline=True)
    assert areas.table[columns].to_numpy() == approx(np.array(R["areas"]), rel=1e-4)
