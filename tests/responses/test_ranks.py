"""rank(y): what it equals, what it shows, and what it refuses."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from pytest import approx
from samples import few_subjects, model, plates, through_a_file, trial
from scipy import stats

from smallrm_sm import DataError, DataWarning, HypothesisError, anova_many
from smallrm_sm.datasets import load_gppm
from smallrm_sm.simulation import Design, simulate

pytestmark = few_subjects
RANKS = "rank(y) ~ arm * C(t)"


def scores(seed=0, n=12, gaps=0.05):
    data = trial(seed, n, gaps=gaps)
    return data.assign(y=(data["y"] / 2).round().clip(4, 7) * (data["t"] > 1))


def by_hand(data):
    return data.assign(y=(data["y"].rank() - 0.5) / data["y"].count())


@pytest.fixture(scope="module")
def res():
    return model(scores(), RANKS).fit()


@pytest.mark.parametrize(
    ("terms", "time", "options"),
    [
        ("", "t", {"cov": "un"}),
        ("", "t", {"cov": "cs", "cov_by": "arm", "reml": False, "ddf": "satterthwaite"}),
        (" + (1 | id/t)", None, {}),
    ],
)
def test_auto_is_the_conditional_test_of_the_ranks(terms, time, options):
    data = plates() if terms else trial(n=40)
    data = data.assign(y=data["y"].mask(data["w"] > 1.95))
    ranked = model(data, RANKS + terms, time=time).fit(**options)
    plain = model(by_hand(data), "y ~ arm * C(t)" + terms, time=time).fit(**options)
    assert ranked.recommended_test == "conditional_box"
    pooled = [own.anova("conditional_box").to_numpy() for own in (ranked, plain)]
    assert pooled[0] == approx(pooled[1])
    # Without a likelihood, the default test of any number of subjects is the conditional one.
    unranked = plain if terms else plain.model.fit("sample")
    assert unranked.recommended_test == "conditional_box"
    assert ranked.anova().to_numpy() == approx(unranked.anova().to_numpy())


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from(["np.exp(y)", "-y", "y**3 + 1"]))
def test_only_the_order_matters(seed, written):
    data = trial(seed, 12, gaps=0)
    first = model(data, RANKS).fit("id")
    second = model(data.iloc[::-1], f"rank({written}) ~ C(t) * C(arm, Sum)").fit("id")
    for test in ("auto", "ats"):
        assert sorted(second.anova(test)["pvalue"]) == approx(sorted(first.anova(test)["pvalue"]))


def test_two_groups_give_welch_s_test_of_the_ranks_and_mann_and_whitney_s_chance():
    data = trial(n=15, n_times=1, gaps=0)
    res = model(data, "rank(y) ~ arm").fit("id")
    a, b = (part["y"] for _, part in by_hand(data).groupby("arm"))
    assert res.anova("ats")["pvalue"].item() == approx(stats.ttest_ind(a, b, equal_var=False)[1])
    chance = stats.mannwhitneyu(a, b).statistic / len(a) / len(b)
    assert res.emmeans("arm", test="auto").contrast()["estimate"].item() == approx(chance - 0.5)


def test_replicates_are_averaged_before_they_are_ranked():
    data = plates()
    means = data.groupby(["id", "arm", "t"], as_index=False)["y"].mean()
    first, second = model(data, RANKS, replicates="mean"), model(means, RANKS)
    assert first.fit("id").anova("ats").to_numpy() == approx(second.fit("id").anova("ats").values)


def test_the_caller_s_own_rank():
    own = model(trial(), RANKS, eval_env={"rank": stats.rankdata}).fit("id")
    assert own.model.endog.max() == len(trial()) and own.conf_int().shape == (8, 2)
    column = model(trial().assign(rank=1), RANKS, eval_env={"rank": 3})
    assert column.endog.mean() == approx(0.5)


def test_medians_and_quartiles_on_the_scale_of_the_data(res):
    expected = scores().groupby(["arm", "t"])["y"].describe()[["count", "50%", "25%", "75%"]]
    for own in (res, through_a_file(res)):
        assert list(own.describe()) == ["n", "median", "q1", "q3"]
        assert own.describe().to_numpy() == approx(expected.to_numpy())
    (ax,) = res.plot_means(points=True, contrasts=res.emmeans("arm", by="t").contrast()).axes
    assert ax.get_ylabel() == "y" and ax.get_title().startswith("Median and quartiles")
    bars = np.array(ax.containers[0].lines[2][0].get_segments())[..., 1]
    assert bars == approx(expected.loc["A", ["25%", "75%"]].to_numpy())
    assert res.plot_profiles().axes[0].lines[-1].get_ydata() == approx(
        expected.loc["B", "50%"].values
    )
    title = res.emmeans("arm", by="t").plot(points=True).axes[0].get_title()
    assert scores().groupby("id")["t"].max().min() < 4
    assert title.startswith("Relative effects") and title.endswith("stayed only")
    pyplot.close("all")


def test_relative_effects_are_named_and_have_no_intervals(res):
    means = res.emmeans("arm", by="t", at={"t": [2, 3, 4]}, test="auto")
    table = means.contrast(adjust="holm", family="all")
    assert list(means.table) == ["arm", "t", "estimate"] and "Relative effects" in repr(means)
    assert list(table) == ["estimate", "df", "t", "pvalue"]
    for text in (res.report(contrasts=table), res.report(contrasts=res.emmeans("t").contrast())):
        text = " ".join(text.split())
        assert "CI" not in text and "interval" not in text and "nan" not in text
        for words in ("ranks of y", "distributions", "relative effect of y", "Brunner, E."):
            assert words in text
    assert "0.975]" not in str(res.summary())
    assert str(through_a_file(res, remove_data=True).summary()) == str(res.summary())


@pytest.mark.parametrize(
    "call",
    [
        lambda res: res.emmeans("arm").equivalence(-0.1, 0.1),
        lambda res: res.emmeans("arm", scale="response"),
        lambda res: res.emmeans("arm").auc(),
        lambda res: res.anova("auto", effect_size=True),
        lambda res: res.scheffe_ci(),
        lambda res: res.get_prediction(),
        lambda res: res.plot_contrasts(res.emmeans("arm").contrast()),
        lambda res: through_a_file(res, remove_data=True).conf_int(),
    ],
)
def test_methods_that_ranks_refuse(res, call):
    with pytest.raises(HypothesisError, match="not given for ranks"):
        call(res)


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("rank(y) ~ arm * t", {}, "factors only"),
        (f"{RANKS} + x", {}, "factors only"),
        (RANKS, {"weights": "w"}, "no weights"),
        (f"{RANKS} + (1 | id) + (1 | well)", {}, "independent subjects"),
        ("np.log(rank(y)) ~ arm", {}, "whole response"),
    ],
)
def test_models_that_ranks_refuse(formula, options, words):
    with pytest.raises(DataError, match=words):
        model(plates(), formula, time=None, **options)


def test_what_the_published_test_needs():
    with pytest.raises(HypothesisError, match="test of ranks"):
        model(trial()).fit("id").anova("ats")
    with pytest.raises(HypothesisError, match="every interaction"):
        model(trial(), "rank(y) ~ arm + C(t)").fit("id").anova("ats")
    with pytest.raises(HypothesisError, match="two subjects"):
        model(trial(n=3, gaps=0), RANKS).fit("id").anova("ats")


def test_simulations_rank_each_replicate():
    design = Design.from_model(model(trial(n=8, gaps=0), RANKS), "arm")
    huge, huger = (
        simulate(design, np.eye(4), ["auto", "ats"], effect={"arm[T.B]": size}, n_sim=20).pvalues
        for size in (1e3, 1e6)
    )
    pd.testing.assert_frame_equal(huge, huger)
    assert huge["auto"].median() == approx(2 / 70)  # the least for four against four
    assert 1e-12 < huge["ats"].median() < 0.01


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda y: y.clip(lower=y.quantile(0.3)), "lower_limit="),
        (lambda y: y.clip(upper=y.quantile(0.7)), "upper_limit="),
        (lambda y: (y / 3).round(), "rank(y)"),
        (lambda y: y.round(1), None),
    ],
)
def test_advice_points_to_another_kind(change, words):
    data = trial(n=12)
    notes = model(data.assign(y=change(data["y"]))).fit("id").anova("auto").attrs["notes"]
    found = [
        note for note in notes if note.key in ("Caution.FEW_VALUES", "Caution.TIED_AT_A_LIMIT")
    ]
    assert len(found) == bool(words) and all(words in note for note in found)


def test_rounding_is_not_taken_for_a_limit():
    """Five of these whole numbers are the highest, 126, but four are 125."""
    data = load_gppm().query("compound == 2")
    res = model(data, "ap ~ C(conc)", groups="tissue", time="conc").fit("id")
    assert not any("rank(" in note for note in res.anova("auto").attrs["notes"])


def test_rounding_error_breaks_no_tie():
    data = trial().assign(y=lambda d: d["y"].round(1), x=lambda d: d["x"].round(1))
    data["change"] = (data["y"] - data["x"]).round(1)
    assert (data["y"] - data["x"]).nunique() > data["change"].nunique()
    found, wanted = (model(data, f"rank({y}) ~ arm * C(t)").endog for y in ("y - x", "change"))
    assert found == approx(wanted, abs=1e-15)


@pytest.mark.parametrize("levels", [[3, 2, 1], ["none", "mild", "severe"]])
def test_a_categorical_s_own_order_is_not_ignored(levels):
    data = trial().assign(y=lambda d: pd.qcut(d["y"], 3, labels=levels))
    with pytest.raises(DataError, match=r"cat\.codes"):
        model(data, "rank(y) ~ arm * C(t)")
    with pytest.warns(DataWarning, match="no test"):
        table = anova_many("rank(y) ~ arm * C(t)", data, ["x", "y"], groups="id", time="t")
    assert table.loc["y", "note"].str.contains("cat.codes").all()
