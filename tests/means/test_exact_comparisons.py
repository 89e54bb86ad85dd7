"""Comparisons of means, where each is a classical test."""

import numpy as np
import pytest
from pytest import approx
from samples import few_subjects, model, trial, wide
from scipy import integrate, stats
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.weightstats import ttost_paired

from smallrm_sm import HypothesisError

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
