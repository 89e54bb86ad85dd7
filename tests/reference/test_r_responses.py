"""Values at a limit, counts and proportions, against survreg, glm and statsmodels' GEE."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from samples import model, reference

FIGURES = reference("r_responses")
DATA = pd.DataFrame(FIGURES["data"])


def in_our_names(coefficients):
    found = pd.Series(coefficients)
    names = found.index.str.replace("(Intercept)", "Intercept").str.replace("armB", "arm[T.B]")
    return found.set_axis(names.str.replace(r"factor\(t\)(\d)", r"C(t)[T.\1]", regex=True))


@pytest.mark.parametrize(
    ("case", "formula", "given"),
    [
        ("lower", "np.log(titre) ~ arm * C(t) + x", {"lower_limit": 30}),
        ("upper", "np.log(titre) ~ arm * C(t) + x", {"upper_limit": 90}),
        ("both", "np.log(titre) ~ arm * C(t) + x", {"lower_limit": 30, "upper_limit": 90}),
        ("counts", "count ~ arm * C(t)", {"family": "count"}),
        ("proportions", "successes ~ arm * C(t) + x", {"family": "binomial", "trials": "trials"}),
    ],
)
def test_estimates(case, formula, given):
    res, expected = model(DATA, formula, **given).fit(), in_our_names(FIGURES[case]["coef"])
    assert res.params[expected.index].tolist() == approx(expected.tolist(), abs=1e-6)
    if "sd" in FIGURES[case]:
        assert res.cov_struct_params["SD"] == approx(FIGURES[case]["sd"], rel=1e-6)


@pytest.mark.parametrize(
    ("bias", "cov_type"), [("none", "robust"), ("mancl_derouen", "bias_reduced")]
)
@pytest.mark.parametrize("kind", ["counts", "proportions"])
def test_sandwich_errors_are_those_of_gee(kind, bias, cov_type):
    data = DATA.assign(any=(DATA["successes"] > 2).astype(int), area=1 + DATA["trials"] / 4)
    if kind == "counts":
        formula = "count ~ arm * t + x"
        res = model(data, formula, family="count", exposure="area").fit()
        family = sm.families.NegativeBinomial(alpha=res.cov_struct_params["dispersion k"])
        gee = sm.GEE.from_formula(formula, "id", data, family=family, exposure=data["area"])
    else:
        formula = "any ~ arm * t + x"
        res = model(data, formula, family=sm.families.Binomial()).fit()
        gee = sm.GEE.from_formula(formula, "id", data, family=sm.families.Binomial())
    expected = gee.fit(cov_type=cov_type, ctol=1e-10, scale=1.0)
    assert res.params.tolist() == approx(expected.params[res.params.index].tolist(), abs=1e-6)
    errors = np.sqrt(np.diag(res.cov_sandwich(bias)))
    assert errors == approx(expected.bse[res.params.index].to_numpy(), rel=1e-5)
