"""Interactions and null values for each kind of response, and what the report says of them."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model
from scipy import special, stats

from smallrm_sm import HypothesisError
from smallrm_sm._output.estimand import bare
from smallrm_sm._report.of_comparisons import _Figures

pytestmark = few_subjects
KINDS = {
    "counts": ("count", {"family": "count"}),
    "rates": ("count", {"family": "count", "exposure": "area"}),
    "proportions": ("right", {"family": "binomial", "trials": 8}),
    "censored": ("np.log(y)", {"lower_limit": 1}),
}


def study():
    """At the last time the drug's counts are all zero, and its values all below the limit."""
    rng, (subject, t) = np.random.default_rng(0), np.divmod(np.arange(30), 3)
    own, is_gone = rng.normal(0, 0.3, 10)[subject], (subject > 4) & (t == 2)
    return pd.DataFrame(
        {"id": subject, "t": t, "arm": np.where(subject > 4, "drug", "control")}
    ).assign(
        count=rng.poisson(8 * np.exp(own)) * ~is_gone,
        right=rng.binomial(8, special.expit(own)),
        y=np.where(is_gone, 0.5, np.exp(2 + own + rng.normal(0, 0.3, 30))),
        area=1 + subject % 2,
    )


def fitted(kind, mean="arm * C(t)"):
    response, arguments = KINDS[kind]
    return model(study(), f"{response} ~ {mean}", **arguments).fit()


@pytest.mark.parametrize(
    ("kind", "heading", "said"),
    [
        (
            "counts",
            "Mean counts",
            "rate ratio drug / control in mean count of count was 0 (95% CI 0 to",
        ),
        ("rates", "Rates", "rate ratio drug / control in rate of count per unit of area was 0 ("),
        ("proportions", "Probabilities", "odds ratio drug / control in probability of right was"),
        ("censored", "Geometric marginal means", "ratio drug / control in y was below 0."),
    ],
)
def test_each_kind_is_named_and_every_figure_is_a_number(kind, heading, said):
    res = fitted(kind)
    means = res.emmeans("arm", by="t", scale="response")
    assert means.table.attrs["method"].startswith(heading)
    assert f"At t 2, the {said}" in res.report(contrasts=means.contrast("control"))
    both = res.emmeans(["arm", "t"])
    tables = [
        means.contrast(),
        means.contrast(null=0.6),
        both.contrast(),
        both.contrast("interaction"),
    ]
    text = res.report(contrasts=tables)
    assert re.findall(r"(?i)\b(nan|inf)\b", text) == []
    assert ("geometric" in text) == (kind == "censored")


@pytest.mark.parametrize("kind", KINDS)
def test_a_null_value_at_the_end_of_an_interval_has_its_level(kind):
    means = fitted(kind).emmeans("arm", by="t", scale="response")
    found = means.contrast(null=means.table["lower"].iloc[0], adjust="none").iloc[0]
    assert (found["pvalue"], found["lower"]) == approx((0.05, 1), rel=1e-4)


@pytest.mark.parametrize(("kind", "measure"), [("rates", "rate"), ("proportions", "odds")])
def test_slopes_are_fold_changes_and_areas_are_refused(kind, measure):
    res = fitted(kind, "arm * t")
    slopes = res.emtrends("arm", "t", scale="response")
    assert slopes.table.attrs["method"].startswith(f"Fold changes of the {measure} for one unit")
    assert f"in fold change of the {measure} of" in res.report(contrasts=slopes.contrast())
    with pytest.raises(HypothesisError, match=f"log {measure}"):
        res.emmeans("arm").auc()


@pytest.mark.parametrize(
    ("response", "forward"), [("np.sqrt(y)", np.sqrt), ("I(-np.log2(y + 1))", np.log1p)]
)
def test_a_null_value_is_on_the_scale_of_the_means(response, forward):
    data = study().query("t == 0")
    res = model(data, f"{response} ~ 1", time=None).fit()
    means = res.emmeans(None, scale="response")
    table, exact = means.contrast(null=6), stats.ttest_1samp(forward(data["y"]), forward(6))
    assert table[["t", "pvalue"]].iloc[0].tolist() == approx([exact.statistic, exact.pvalue])
    shown = means.table[["estimate", "lower", "upper"]].to_numpy()
    expected = shown - 6 if forward is np.sqrt else (shown + 1) / 7
    assert table[["estimate", "lower", "upper"]].to_numpy() == approx(expected)
    assert "compared all subjects together with the value 6" in res.report(contrasts=table)


def test_an_interaction_compares_the_changes():
    data = study()
    res, wide = model(data).fit(), data.pivot(index="id", columns="t", values="y")
    table = res.emmeans(["arm", "t"]).contrast("interaction", control=("drug", 1), adjust="fdr_bh")
    change = wide[2] - wide[1]
    exact = stats.ttest_ind(change[:5], change[5:], equal_var=False)
    label = "(control - drug at t 2) - (control - drug at t 1)"
    assert table.loc[label, "t"] == approx(exact.statistic)
    text = res.report(contrasts=table)
    assert f"difference of differences {label} in y was" in text
    assert "Benjamini, Y. and Hochberg, Y. (1995)" in text


def test_refusals():
    means = model(study()).fit().emmeans("arm")
    ranks = model(study(), "rank(y) ~ arm * C(t)").fit()
    chances = fitted("proportions").emmeans("arm", scale="response")
    for call, reason in [
        (lambda: means.contrast("interaction"), "two factors"),
        (lambda: means.contrast("control", null=1), "takes no kind"),
        (lambda: means.contrast(null=1, adjust="tukey"), "pairwise"),
        (lambda: ranks.emmeans("arm").contrast(null=0.5), "not given for ranks"),
        (lambda: chances.contrast(null=50), "between 0 and 1"),
    ]:
        with pytest.raises(HypothesisError, match=reason):
            call()
    assert len(ranks.emmeans(["arm", "t"]).contrast("interaction")["pvalue"].dropna()) == 2


@pytest.mark.parametrize(
    ("values", "is_ratio", "said"),
    [
        ((1.1, 0.99999, 1.25004), True, "1.1 (95% CI 0.99999 to 1.25004)"),
        ((33012345.6, 1234567.8, 64790123.4), False, "33010000 (95% CI 1235000 to 64790000)"),
        ((2e-12, 1.23456e-12, 3e-12), False, "2.000e-12 (95% CI 1.235e-12 to 3.000e-12)"),
        ((3e-17, -1.5, 1.5), False, "0 (95% CI -1.5 to 1.5)"),
        ((np.nan, 0, 0.94), True, "below 0.94 (the 95% limit)"),
        ((np.inf, 2.5, np.inf), True, "above 2.5 (the 95% limit)"),
        ((2, 0.5, np.inf), True, "2 (95% CI above 0.5)"),
        ((np.nan, 0, np.inf), True, "not estimable"),
    ],
)
def test_figures_at_any_scale(values, is_ratio, said):
    assert _Figures.of(values, is_ratio, [0.8, 1.25]).said("95%") == said


def test_a_label_does_not_repeat_its_column():
    labels = ["Day 7", "day7", "7 days", "Day -1", "daylight", "Day"]
    assert [bare("day", label) for label in labels] == ["7", "7", "7", "-1", "daylight", "Day"]
    data = study().assign(day=lambda d: "Day " + d["t"].astype(str))
    res = model(data, "y ~ arm * day", time="day").fit()
    daily, areas = res.emmeans("arm", by="day"), res.emmeans("arm").auc()
    assert "At day 1, the" in res.report(contrasts=daily.contrast())
    assert "from day 0 to 2," in res.report(contrasts=areas.contrast())
