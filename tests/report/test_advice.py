"""One recommendation, and cautions that print."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import cardiac, few_subjects, gppm, model, numbers, trial, wide
from scipy import stats

from smallrm_sm.simulation import Design, simulate

pytestmark = few_subjects


def words(thing):
    return " ".join(str(thing).split())


@pytest.mark.parametrize(
    ("n", "n_times", "options", "expected"),
    [
        (31, 4, {}, "conditional_box"),
        (32, 4, {}, "kr"),
        (29, 2, {}, "conditional_box"),
        (40, 4, {"ddf": "kr_linear"}, "kr_linear"),
        (40, 4, {"ddf": "chi2"}, "kr"),
        (40, 4, {"reml": False, "ddf": "residual"}, "satterthwaite"),
        (40, 4, {"cov_by": "arm"}, "conditional_box"),
        (40, 4, {"cov": "sample"}, "conditional_box"),
        (6, 51, {"cov": "ar1"}, "kr"),
    ],
)
def test_the_recommendation_reads_the_design(n, n_times, options, expected):
    res = model(trial(n=n, n_times=n_times, gaps=0), "y ~ arm + C(t)").fit(**options)
    assert res.recommended_test == expected
    pd.testing.assert_frame_equal(res.anova("auto"), res.anova(expected))


@pytest.mark.parametrize(("n", "expected"), [(5, "conditional_box"), (20, "kr")])
def test_simulations_take_auto(n, expected):
    pvalues = simulate(Design.parallel(n, 3), np.eye(3), ["auto", expected], n_sim=20).pvalues
    assert pvalues["auto"].tolist() == pvalues[expected].tolist()
    check = model(trial(n=2 * n, gaps=0)).fit().size_check("t", tests=["auto", expected], n_sim=9)
    assert check.pvalues["auto"].tolist() == check.pvalues[expected].tolist()


def test_the_summary_leads_with_it_and_its_tables_keep_their_places():
    summary = gppm(2).fit().summary()
    for page in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        assert page.index("Recommended") < page.index("Why") < page.index("0.0591")
        assert page.index("0.0591") < page.index("Modified Box") < page.index("0.0020")
    titles = [table.title.split()[0] for table in summary.tables]
    assert titles == ["Repeated", "Modified", "Coefficients,", "Recommended:"]


def test_every_table_prints_its_method_covariance_and_cautions():
    res = gppm(2).fit()
    for table in (
        res.anova(),
        res.anova().round(2).head(1),
        res.scheffe_ci(),
        res.box_test("conc"),
    ):
        for page in (repr(table), table._repr_html_()):
            assert "odified Box test" in page
            assert "Covariance: sample" in page
            assert "too often" in words(page)
    res = cardiac(dropout=True).fit()
    means = res.emmeans("a")
    pairs = res.t_test_pairwise("a").result_frame
    for table in (
        means,
        means.table,
        means.contrast(),
        pairs,
        res.t_test("a"),
        res.wald_test_terms(),
    ):
        assert "Covariance: un" in repr(table)
        assert "Kenward-Roger is unreliable" in words(table)
    assert "choose badly" in words(res.model.compare_structures(["cs"]))


def test_no_two_notes_point_different_ways():
    data = trial(n=10, n_times=2, gaps=0).assign(drug=lambda d: (d["id"] + d["t"]) % 2)
    for res in (model(data, "y ~ C(t) + C(drug)").fit(), cardiac(True).fit(), cardiac().fit("cs")):
        advice = words(res.summary()).split("Prefer the ")[1:]
        assert advice
        assert all(text.startswith("conditional Box") for text in advice)
        assert "Prefer" not in words(res.anova("auto"))


def test_variances_that_differ_greatly_over_time():
    data = trial(n=10, gaps=0)
    assert "differ greatly" not in words(model(data).fit().summary())
    res = model(data.assign(y=data["y"] * 2.5 ** data["t"])).fit(cov="cs")
    assert "differ greatly" in words(res.anova("auto"))
    assert "takes them to be equal" in words(res.f_test("t"))


def test_unequal_spread_in_unequal_groups():
    data = trial(n=12, gaps=0).assign(arm=lambda d: np.where(d["id"] < 4, "small", "large"))
    own = model(data.assign(y=data["y"] * np.where(data["id"] < 4, 3, 1)))
    text = words(own.fit().anova("auto"))
    assert "small (n = 4)" in text
    assert 'cov_by="arm"' in text
    assert "unequal" not in words(own.fit(cov="sample", cov_by="arm").anova("auto"))


@pytest.mark.parametrize("by", [None, "arm"])
def test_contrasts_use_the_test_of_the_omnibus(by):
    res = model(trial(n=12)).fit(cov="cs", cov_by=by)
    eye = np.eye(8)
    for factor, within, row in [("arm", "t", eye[1]), ("t", "arm", eye[2])]:
        found = res.emmeans(factor, by=within, test="auto").contrast("control").iloc[0]
        test = res.box_test(row, method="conditional")
        assert [found["t"] ** 2, 1, found["df"], found["pvalue"]] == approx(numbers(test))
        assert res.box_test((row, found["lower"]), method="conditional").pvalue == approx(0.05)
    assert res.emmeans("arm", test="residual").table["df"].tolist() == [res.df_resid] * 2
    with pytest.raises(ValueError, match="conditional_box"):
        res.emmeans("arm", test="modified_box")


def test_with_three_subjects_the_intervals_are_those_of_the_paired_t_test():
    data = trial(n=3, n_times=7, gaps=0)
    y = wide(data)[0]
    found = model(data, "y ~ C(t)").fit().emmeans("t", test="auto").contrast("control")
    exact = stats.ttest_rel(y[:, 1:], y[:, :1]).confidence_interval()
    assert approx(np.array(exact)) == found[["lower", "upper"]].to_numpy().T


def test_dunnetts_adjustment_under_the_conditional_test_is_that_of_the_exact_wald_test():
    res = cardiac().fit()
    auto, kr = (
        res.emmeans("time", test=t).contrast("control", adjust="dunnett") for t in ("auto", "kr")
    )
    assert auto.to_numpy() == approx(kr.to_numpy(), rel=2e-3, abs=1e-4)
