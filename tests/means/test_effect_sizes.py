import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from samples import few_subjects, model, plates, trial

pytestmark = few_subjects


def sizes(data, formula, cov="id", **options):
    table = model(data, formula, **options).fit(cov).anova("residual", effect_size=True)
    return table[["np2", "ges"]]


def rss(formula, data):
    return smf.ols(formula, data).fit().ssr


@pytest.mark.parametrize("time", ["t", None])
def test_replicates_are_averaged(time):
    data = plates()
    means = data.groupby(["id", "arm", "t"], as_index=False)["y"].mean()
    found = sizes(data, "y ~ arm * C(t) + (1 | id/t)", time=time)
    pd.testing.assert_frame_equal(found, sizes(means, "y ~ arm * C(t)"))


@pytest.mark.parametrize("time", ["t", None])
def test_without_a_term_within_subjects(time):
    data = trial(gaps=0)
    means = data.groupby(["id", "arm"], as_index=False)["y"].mean()
    expected = smf.ols("y ~ arm", means).fit().rsquared
    assert sizes(data, "y ~ arm + (1 | id)", time=time).loc["arm", "np2"] == approx(expected)


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("formula", ["y ~ C(id) + C(t)", "y ~ 0 + C(id) + C(t)"])
def test_fixed_subjects_change_nothing(formula, gaps):
    data = trial(n=8, gaps=gaps)
    found, expected = sizes(data, formula), sizes(data, "y ~ C(t)")
    assert found.loc["C(t)"].tolist() == approx(expected.loc["C(t)"].tolist())
    assert 0 < found.loc["C(id)", "ges"] < 1


def test_irregular_times():
    data = trial(n=30).assign(t=lambda d: d["t"] + d["w"] / 3)
    expected = 1 - rss("y ~ C(id) + t", data) / rss("y ~ C(id)", data)
    assert sizes(data, "y ~ t", "exp").loc["t", "np2"] == approx(expected)


@pytest.mark.parametrize("time", [["well", "t"], "cell", None])
def test_one_missing_value_keeps_each_term_in_its_stratum(time):
    data = plates(n=10, gaps=0)
    data["cell"] = data["well"].astype(str) + " at " + data["t"].astype(str)
    formula = "y ~ C(well) * C(t) + (1 | id)"
    whole, holed = (sizes(rows, formula, time=time) for rows in (data, data.iloc[1:]))
    assert holed.to_numpy() == approx(whole.to_numpy(), abs=0.03)
    levels = "y ~ C(id):C(well) + C(id):C(t)"
    expected = 1 - rss(f"{levels} + C(well):C(t)", data.iloc[1:]) / rss(levels, data.iloc[1:])
    assert holed["np2"].iloc[-1] == approx(expected)


def test_effect_sizes_in_a_crossover_are_within_subjects():
    data = trial(n=12, gaps=0).query("t < 3")
    data = data.assign(drug=lambda d: (d["arm"] == "A") == (d["t"] == 1)).iloc[1:]
    found = model(data, "y ~ C(t) + drug").fit(culled=False).anova("auto", effect_size=True)
    f, _, df, _ = (
        model(data, "y ~ C(id) + C(t) + drug").fit("id", culled=False).anova("residual").loc["drug"]
    )
    assert found.loc["drug", "np2"] == approx(f / (f + df))
