"""Families, scales, areas, equivalence and G-computation, against formulas by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, plates, trial, wide
from scipy import integrate, stats
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.weightstats import ttost_paired

from smallrm_sm import DataWarning, HypothesisError

pytestmark = few_subjects
DATA = trial(n=12, gaps=0).assign(t=lambda d: d["t"] ** 2, v=lambda d: np.exp(d["y"] / 5))


def test_the_family_is_printed():
    means = model(DATA).fit().emmeans("arm", by="t")
    table = means.contrast(adjust="holm_sidak", family="all")
    assert "over one family of 4" in table._repr_html_()
    assert table["pvalue"].tolist() == approx(
        multipletests(means.contrast(adjust="none")["pvalue"])[1]
    )
    with pytest.raises(HypothesisError, match="mvt"):
        means.contrast(adjust="tukey", family="all")


@pytest.mark.parametrize(
    ("response", "shift"),
    [("np.log10(v)", 0), ("np.log2(v)", 0), ("np.log1p(v)", 1), ("I(np.log(v + 0.5))", 0.5)],
)
def test_any_logarithm_gives_geometric_means(response, shift):
    means = model(DATA, f"{response} ~ arm * C(t)").fit().emmeans("t", by="arm", scale="response")
    expected = (DATA["v"] + shift).groupby([DATA["arm"], DATA["t"]]).agg(stats.gmean).to_numpy()
    assert means.table["estimate"].to_numpy() == approx(expected - shift)
    ratios = means.contrast("control")
    assert ratios.loc[("A", "4 / 1"), "estimate"] == approx(expected[1] / expected[0])
    assert ("v + " in " ".join(ratios.attrs["details"])) == bool(shift)


def test_other_responses():
    def means(response):
        return model(DATA, f"{response} ~ C(t)").fit().emmeans("t", scale="response")

    roots = np.sqrt(DATA["v"]).groupby(DATA["t"]).mean().to_numpy()
    assert means("np.sqrt(v)").table["estimate"].to_numpy() == approx(roots**2)
    assert means("np.sqrt(v)").contrast()["estimate"].iloc[0] == approx(roots[0] - roots[1])
    expected = (DATA["v"] / DATA["w"]).groupby(DATA["t"]).agg(stats.gmean)
    assert means("np.log(v / w)").table["estimate"].tolist() == approx(expected.tolist())
    with pytest.warns(DataWarning, match="nothing was undone"):
        assert "nothing was undone" in means("np.cbrt(v)").table.attrs["notes"][0]


def test_a_straight_line_has_only_its_slope():
    data = DATA.assign(y=DATA["y"] + 2 * DATA["t"] - DATA.groupby("t")["y"].transform("mean"))
    means = model(data, "y ~ C(t)").fit().emmeans("t")
    assert means.contrast("poly")["estimate"].tolist() == approx([2, 0, 0], abs=1e-9)


@pytest.mark.parametrize(("factors", "by"), [("arm", "t"), ("t", "arm"), ("arm", None)])
def test_areas_are_the_t_test_of_each_subjects_area(factors, by):
    y, arm = wide(DATA)
    areas = integrate.trapezoid(y, [1, 4, 9, 16])
    found = model(DATA).fit().emmeans(factors, by=by, test="auto").auc()
    assert found.table["estimate"].tolist() == approx([areas[arm == a].mean() for a in "AB"])
    expected = stats.ttest_ind(areas[arm == "A"], areas[arm == "B"], equal_var=False)
    assert found.contrast()[["t", "pvalue"]].iloc[0].tolist() == approx(list(expected))


def test_a_slice_is_its_own_analysis_of_variance():
    data = trial(n=12, gaps=0, arms=3)
    table = model(data).fit().emmeans("arm", by="t", test="conditional_box").test(adjust="none")
    own = data[data["t"] == 3].groupby("arm")["y"]
    expected = stats.f_oneway(*(values for _, values in own))
    assert table.loc[3, ["F", "pvalue"]].tolist() == approx(list(expected))


def test_equivalence_is_the_paired_tost():
    data = DATA[DATA["t"] < 5]
    means, y = model(data, "y ~ C(t)").fit().emmeans("t"), wide(data)[0]
    for margins in [(-2, 2.5), (-0.01, 0.01)]:
        expected = ttost_paired(y[:, 1], y[:, 0], *margins)[0]
        assert means.equivalence(*margins)["pvalue"].tolist() == approx([expected])
    with pytest.raises(ValueError, match="differences here"):
        means.equivalence(0.8, 1.25)


@pytest.mark.parametrize(("gaps", "ddf"), [(0, "auto"), (0.1, "kr")])
def test_g_computation_averages_predictions(gaps, ddf):
    data = trial(gaps=gaps).assign(mg=lambda d: 10.0 * (d["arm"] == "B") * d["t"] ** 2)
    res = model(data, "y ~ arm * x + I(x**2) + C(t) + mg").fit("cs", ddf=ddf)
    means = res.emmeans("arm", at={"t": 2}, weights="counterfactual")
    subjects = data.drop_duplicates("id").assign(t=2)
    a, b = (res.predict(subjects.assign(arm=arm, mg=mg)) for arm, mg in (("A", 0), ("B", 40)))
    assert means.table["estimate"].tolist() == approx([a.mean(), b.mean()])
    fixed = res.emmeans("arm", at={"t": 2, "x": subjects["x"].mean()}).contrast()["std_err"]
    assert means.contrast()["std_err"].tolist() == approx(np.hypot(fixed, (a - b).sem()).tolist())


def test_effect_sizes_in_a_crossover_are_within_subjects():
    data = DATA[DATA["t"] < 5].assign(drug=lambda d: (d["arm"] == "A") == (d["t"] == 1)).iloc[1:]
    found = model(data, "y ~ C(t) + drug").fit(culled=False).anova("auto", effect_size=True)
    f, _, df, _ = (
        model(data, "y ~ C(id) + C(t) + drug").fit("id", culled=False).anova("residual").loc["drug"]
    )
    assert found.loc["drug", "np2"] == approx(f / (f + df))


def test_describe_counts_subjects_on_the_scale_of_the_data():
    res = model(DATA, "np.log(v) ~ arm * C(t)").fit()
    expected = DATA.groupby(["arm", "t"])["v"].agg(["count", "mean", "std", "sem"])
    for table in (res.describe(), res.describe("arm"), res.describe(["arm", "t"])):
        assert table.to_numpy() == approx(expected.to_numpy())
        assert table.index.tolist() == expected.index.tolist()
    nested = model(plates(), "y ~ C(t) + (1 | id/well)").fit().describe()
    pd.testing.assert_series_equal(nested["n"], pd.Series(14, nested.index, name="n"))


@pytest.mark.parametrize("time", ["t", None])
def test_counterfactual_means_hold_a_numeric_time_at_its_mean(time):
    res = model(DATA, "y ~ arm * t + (1 | id)", time=time).fit()
    found = res.emmeans("arm", weights="counterfactual").table
    assert found["estimate"].tolist() == approx(res.emmeans("arm").table["estimate"].tolist())
    assert "t at its mean" in found.attrs["details"][0]


def test_g_computation_says_that_a_factor_within_subjects_is_weighted_equally():
    data = plates().assign(rare=lambda d: d["well"] == 0)
    res = model(data, "y ~ arm * rare + (1 | id/well)").fit()
    with pytest.warns(DataWarning, match="rare changes within subjects"):
        found = res.emmeans("arm", weights="counterfactual").table
    assert found["estimate"].tolist() == approx(res.emmeans("arm").table["estimate"].tolist())
    assert "equal weights for the levels of rare" in found.attrs["details"][0]
