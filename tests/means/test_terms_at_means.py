"""A term is tested where its marginal means are: at the covariates' means, over shared times."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from samples import few_subjects, kinds, model, numbers, through_a_file, trial
from scipy import stats

from smallrm_sm import HypothesisError, anova_many
from smallrm_sm._notes import Method
from smallrm_sm.simulation import Design, simulate

pytestmark = few_subjects
DATA = trial(n=18, arms=3).assign(x=lambda d: 20 + d["x"], sex=lambda d: d["id"] % 4 == 0)
ONCE = DATA.drop_duplicates("id")
CENTRED = ONCE.assign(x=ONCE["x"] - ONCE["x"].mean())


def test_the_analysis_of_covariance_at_the_mean_and_at_zero():
    res = model(ONCE, "y ~ arm * x", time=None).fit()
    for data, at in ((CENTRED, None), (ONCE, {"x": 0})):
        exact = smf.ols("y ~ C(arm, Sum) * x", data).fit().f_test(np.eye(6)[1:3])
        assert res.anova("conditional_box", at=at).loc["arm", "pvalue"] == approx(exact.pvalue)
        assert res.test("arm", "conditional_box", at=at).pvalue == approx(exact.pvalue)


def test_type_two_and_effect_sizes_do_not_depend_on_the_covariates_zero():
    raw, centred = (model(d, "y ~ arm * sex + (arm + sex) * x", time=None) for d in (ONCE, CENTRED))
    for typ in (2, 3):
        found, expected = (
            own.fit().anova("conditional_box", typ=typ, effect_size=True) for own in (raw, centred)
        )
        assert found.to_numpy() == approx(expected.to_numpy())
    larger = smf.ols("y ~ (arm + sex) * x", CENTRED).fit()
    smaller = smf.ols("y ~ sex * x + I(x * (arm == 'B')) + I(x * (arm == 'C'))", CENTRED).fit()
    error = smf.ols("y ~ arm * sex + (arm + sex) * x", CENTRED).fit().mse_resid
    table = raw.fit().anova("conditional_box", typ=2)
    assert table.loc["arm", "F"] == approx((smaller.ssr - larger.ssr) / 2 / error)


@pytest.mark.parametrize(
    "terms",
    [
        "arm * t",
        "arm * np.log(x) + C(t)",
        "arm * (t + I(t**2))",
        "arm * bs(t, df=3)",
        "arm * t * x",
        "arm * sex * t",
        "C(arm) + arm:t",
        "arm + C(t) + arm:t",
        "arm * t + (1 | id)",
    ],
)
@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.filterwarnings("ignore::smallrm_sm.DataWarning")
def test_a_terms_test_is_that_of_its_marginal_means(terms, weights):
    res = model(DATA, f"y ~ {terms}", weights=weights).fit("id" if "|" in terms else "cs", ddf="kr")
    expected = res.emmeans("arm", test="kr").test().iloc[0].tolist()
    for one in (res, through_a_file(res), through_a_file(res, remove_data=True)):
        assert numbers(one.f_test("arm")) == approx(expected)


def test_a_slope_is_tested_at_the_mean_of_another():
    res = model(DATA, "y ~ t * x").fit("cs", ddf="kr")
    expected = res.f_test(f"t + {DATA['x'].mean()} * t:x = 0")
    assert numbers(res.f_test("t")) == approx(numbers(expected))


def test_every_route_agrees_and_says_where():
    data = trial(n=12, gaps=0)
    res, moved = (model(d, "y ~ arm * t").fit("cs") for d in (data, data.assign(t=data["t"] + 50)))
    for test, options in (("auto", {}), ("sandwich", {"basis": "first"}), ("permutation", {})):
        assert res.test("arm", test, **options).pvalue == approx(
            moved.test("arm", test, **options).pvalue
        )
    table = res.anova("auto")
    assert Method.TESTED_AT(covariate="t", place="t = 2.5") in table.attrs["notes"]
    assert "effect of arm at t = 2.5" in " ".join(res.report().split())
    many = anova_many("y ~ arm * t", data, ["y"], groups="id", time="t", cov="cs").loc["y", "arm"]
    assert many["pvalue"] == approx(table.loc["arm", "pvalue"])
    assert many["estimate"] == approx(data.groupby("arm")["y"].mean().diff().iloc[1])
    crossing = {"arm[T.B]": -25.0, "arm[T.B]:t": 10.0}  # lines that meet at the mean time
    design = Design.from_model(res.model, "arm")
    null, crossed = (
        simulate(design, np.eye(4), effect=effect, tests=["conditional_box"], n_sim=50, seed=0)
        for effect in (None, crossing)
    )
    assert np.asarray(crossed.pvalues) == approx(np.asarray(null.pvalues))


@pytest.mark.parametrize(
    ("at", "why"),
    [({"x": 0}, "no finite value"), ({"arm": 1}, "covariate"), ({"x": [1, 2]}, "one number")],
)
def test_places_that_are_refused(at, why):
    with pytest.raises(HypothesisError, match=why):
        model(DATA, "y ~ arm * np.log(x)").fit("cs").anova("auto", at=at)


@pytest.mark.filterwarnings("ignore::smallrm_sm.DataWarning")
def test_an_arm_that_lacks_a_day_is_compared_on_the_others():
    data = trial(n=15, arms=3, gaps=0).query("not (arm == 'A' and t == 2)")
    shared = data.query("t != 2").groupby(["arm", "id"])["y"].mean()
    exact = stats.f_oneway(*(values for _, values in shared.groupby("arm")))
    res = model(data).fit("cs")
    table = res.anova("conditional_box")
    assert table.loc["arm", "pvalue"] == approx(exact.pvalue)
    assert Method.TIMES_COVERED.key in kinds(table)
    many = anova_many("y ~ arm * C(t)", data, ["y"], groups="id", time="t", test="conditional_box")
    assert many.loc[("y", "arm"), "pvalue"] == approx(exact.pvalue)
    untimed = model(data, "y ~ arm * C(t) + (1 | id)", time=None).fit(ddf="kr")
    bare = through_a_file(model(data).fit("cs", ddf="kr"), remove_data=True)
    assert numbers(untimed.f_test("arm")) == approx(numbers(bare.f_test("arm")), rel=1e-4)
    assert bare.f_test("arm").df_num == bare.f_test("t").df_num == 2
