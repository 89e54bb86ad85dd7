import numpy as np
import pytest
from pytest import approx
from samples import cardiac, gppm, hearts, model, trial
from scipy import stats

from smallrm_sm import HypothesisError


def test_scheffe_agrees_with_the_box_test():
    """The contrast that is most significant has the p-value of the overall test."""
    res = cardiac().fit()
    means = hearts().groupby("time")["atp"].mean()
    table = res.scheffe_ci("time", contrasts={"best": means - means.mean()})
    assert table.loc["best", "pvalue"] == approx(res.box_test("time").pvalue)
    at_its_p = res.scheffe_ci(
        contrasts={"best": means - means.mean()}, alpha=table["pvalue"].item()
    )
    assert at_its_p["lower"].item() == approx(0, abs=1e-6)


def test_simple_effects_are_one_family():
    res = cardiac(dropout=True).fit()
    table, box = res.scheffe_ci("a", by="time"), res.box_test(["a", "a:time"])
    cells = hearts(dropout=True).groupby(["time", "a"])["atp"].mean().unstack()
    assert table["estimate"].tolist() == approx((cells[2] - cells[1]).tolist())
    half = table["std_err"] * np.sqrt(9 * box.scale * stats.f.isf(0.05, 9, box.df_denom))
    assert (table["upper"] - table["estimate"]).tolist() == approx(half.tolist())


def test_kinds_of_contrast():
    res = gppm(1).fit()
    means = res.model.endog.reshape(3, 7).mean(0)
    assert res.scheffe_ci(contrasts="consecutive")["estimate"].tolist() == approx(np.diff(means))
    assert res.scheffe_ci(control=30)["estimate"].tolist() == approx(means[:-1] - means[-1])
    assert len(res.scheffe_ci(contrasts="pairwise")) == 21
    poly = res.scheffe_ci(contrasts="poly")["estimate"]
    assert poly[["linear", "quadratic"]].tolist() == approx(
        [np.polyfit(res.sigma.index.astype(float), means, degree)[0] for degree in (1, 2)]
    )
    assert res.scheffe_ci(contrasts={0: -1, 30: 1})["estimate"].item() == approx(
        means[-1] - means[0]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contrasts": {"c": [1, 1, 0, 0, 0, 0, 0]}}, "sum to zero"),
        ({"contrasts": {"c": [1, -1]}}, "7 weights"),
        ({"control": 5}, "Unknown level"),
        ({"contrasts": "poly", "control": 0}, "control="),
        ({"term": "dose"}, "conc"),
        ({"by": "conc"}, "both"),
    ],
)
def test_bad_contrasts(options, message):
    with pytest.raises(HypothesisError, match=message):
        gppm(1).fit().scheffe_ci(**options)


@pytest.mark.parametrize(("gaps", "ddf"), [(0, "auto"), (0.1, "kr")])
def test_marginal_means_transform_the_covariates_mean(gaps, ddf):
    data = trial(gaps=gaps).assign(x=lambda d: np.exp(d["x"]))
    res = model(data, "y ~ arm * np.log(x) + t").fit(cov="cs", ddf=ddf)
    grid = {"arm": ["A", "B"], "x": [data["x"].mean()] * 2, "t": [data["t"].mean()] * 2}
    assert res.emmeans("arm").table["estimate"].tolist() == approx(res.predict(grid).tolist())
    table = res.emmeans("t", at={"arm": "B", "x": 2}).table
    assert table["t"].tolist() == [1, 2, 3, 4]
    assert np.diff(table["estimate"]) == approx([res.params["t"]] * 3)
    with pytest.raises(HypothesisError, match="pairwise"):
        res.emmeans("t").contrast("control", adjust="tukey")
