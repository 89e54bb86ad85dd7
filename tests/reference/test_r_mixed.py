"""Random terms, variance functions and products against R, on data that make_r_mixed.R drew."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import REFERENCE, reference

from smallrm_sm import RepeatedMeasuresModel

R = reference("r_mixed")
DATA = pd.DataFrame(R["data"])
NESTED = "y ~ drug * day + (1 | donor/well)"


def model(formula, data=DATA, **options):
    return RepeatedMeasuresModel.from_formula(formula, data, **options)


def same_fit(res, expected, rel):
    assert -2 * res.llf == approx(expected["minus2_reml"], abs=1e-5)
    assert sorted(res.params) == approx(expected["coef"], rel=rel, abs=rel)
    assert sorted(res.bse) == approx(expected["se"], rel=rel)


def same_as_lmer(own, expected):
    res = own.fit(ddf="satterthwaite")
    same_fit(res, expected, 1e-5)
    assert sorted(res.cov_struct_params) == approx(expected["variances"], rel=1e-4)
    assert sorted(res.df_params) == approx(expected["satterthwaite_df"], rel=1e-4)
    assert res.predict(conditional=True).tolist() == approx(expected["fitted"], rel=1e-6)
    assert sorted(pd.concat(res.random_effects)) == approx(expected["blup"], abs=1e-4)
    variances = np.concatenate([np.diag(own) for own in res.random_effects_cov.values()])
    assert sorted(np.sqrt(variances)) == approx(expected["blup_sd"], rel=1e-4)


@pytest.mark.parametrize("formula", R["lmer"])
def test_lmer(formula):
    same_as_lmer(model(formula), R["lmer"][formula])
    res, expected = model(formula).fit(information="expected"), R["lmer"][formula].get("kr")
    assert bool(res.fit_history["boundary"]) == (expected is None)
    if expected:
        at = {"day": 0} if "drug * day" in formula else None
        assert res.anova("kr", at=at).to_numpy()[:, :3] == approx(np.array(expected), rel=1e-4)


def test_weights_divide_the_error_alone():
    same_as_lmer(model("y ~ drug + x + (x | donor) + (1 | donor:well)", weights="w"), R["weighted"])


@pytest.mark.parametrize(
    ("name", "own", "options"),
    [
        ("ar1", model(NESTED, time="day"), {"cov": "ar1"}),
        ("by_drug", model(NESTED), {"variance": "drug"}),
        (
            "power",
            model("y ~ drug * day", groups=["donor", "well"], time="day"),
            {"cov": "ar1", "variance": "np.log(x)"},
        ),
    ],
)
def test_nlme(name, own, options):
    res = own.fit(ddf="satterthwaite", **options)
    same_fit(res, R[name], 2e-4)
    assert res.cov_struct_params.tolist() == approx(R[name]["parameters"], rel=1e-3)


def test_kronecker():
    own = model("y ~ drug * day", DATA.query("well < 3"), groups="donor", time=["drug", "day"])
    res = own.fit("un@ar1", ddf="satterthwaite")
    same_fit(res, R["kronecker"], 2e-4)
    assert res.cov_struct_params["day: rho"] == approx(R["kronecker"]["parameters"], rel=1e-4)


def test_spline():
    own = model(
        "weight ~ C(diet) * day", pd.read_csv(REFERENCE / "rats.csv"), groups="rat", time="day"
    )
    res = own.fit("spline", ddf="satterthwaite")
    same_fit(res, R["spline"], 2e-4)
    assert res.cov_struct_params.tolist() == approx(R["spline"]["parameters"], rel=1e-3)
