"""fit(culled=True), and the notes on dropout."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, kinds, model, numbers, through_a_file, trial, tumours

from smallrm_sm import CovarianceError, DataError
from smallrm_sm._inference.restated import Restatement
from smallrm_sm._notes import Caution, Method
from smallrm_sm.simulation import Design, sample_size, simulate

pytestmark = pytest.mark.filterwarnings("ignore:There are no data for")


def last_day(res, **options):
    return res.emmeans("arm", at={"t": res.model.time.max()}, **options).contrast("control")


@pytest.mark.parametrize(
    ("data", "options", "cov"),
    [
        (tumours(), {}, "rc2"),
        (tumours(n_times=3), {}, "ante1"),
        (tumours(n_times=9), {}, "spline"),
        (tumours(n=20, n_times=4), {}, "un"),
        (tumours().assign(t=lambda d: "visit " + d["t"].astype(str)), {}, "ante1"),
        (tumours(), {"cov_by": "arm"}, "rc2"),
        (tumours(), {"variance": "arm"}, "rc2"),
    ],
)
@few_subjects
def test_it_is_kenward_roger_under_a_structure_that_suits_the_design(data, options, cov):
    own = model(data)
    res, named = own.fit(culled=True, **options), own.fit(cov, **options)
    assert (res.cov_name, res.recommended_test) == (cov, "kr")
    assert res.anova("auto").to_numpy() == approx(named.anova("kr").to_numpy())
    assert Method.CULLED.key in kinds(res.anova("auto"))


def test_the_culled_mean_is_that_of_a_chain_of_regressions():
    """With enough subjects it is Anderson's (1957) estimate, which least squares alone misses."""
    data = tumours(n=20, n_times=3)
    y = data.pivot(index="id", columns="t", values="y").to_numpy(copy=True)
    arm = np.eye(2)[np.arange(40) // 20]
    for t in (1, 2):
        x, seen = np.c_[arm, y[:, :t]], ~np.isnan(y[:, t])
        y[~seen, t] = x[~seen] @ np.linalg.lstsq(x[seen], y[seen, t], rcond=None)[0]
    found = last_day(model(data).fit(culled=True), test="auto")["estimate"].item()
    assert found == approx(y[20:, 2].mean() - y[:20, 2].mean())


@few_subjects
def test_what_the_user_named_is_used_as_given():
    data = tumours().assign(w=lambda d: 1 + d["id"] % 2)
    assert model(data, weights="w").fit("ar1", culled=True).cov_name == "ar1"
    res = model(data, "y ~ arm * C(t) + (t | id)", time=None).fit(culled=True)
    assert (res.cov_name, res.recommended_test) == ("id", "kr")
    days = data["t"] + np.random.default_rng(0).uniform(0, 0.4, len(data))
    assert model(data.assign(t=days), "y ~ arm * t").fit(culled=True).cov_name == "rc2"
    by_ml = model(data).fit(culled=True, reml=False, ddf="satterthwaite")
    assert by_ml.recommended_test == "satterthwaite"


def test_where_nobody_leaves_nothing_changes():
    own = model(tumours(lost=0).drop(index=[2, 9]))
    assert str(own.fit(culled=True).summary()) == str(own.fit().summary())


def test_what_cannot_allow_for_culling_is_refused():
    data = tumours()
    words = data.assign(
        t=data["t"].map(dict(enumerate(["fox", "dog", "cat", "owl", "hen", "ant"])))
    )
    for own, options, message in [
        (model(data, "rank(y) ~ arm * C(t)"), {}, "Ranks cannot allow for culling"),
        (model(data), {"cov": "sample"}, "needs a maximised likelihood"),
        (model(data, "y ~ C(id) + C(t)"), {}, "fixed effect for each subject"),
        (model(data, "y ~ arm + (1 | id)", time=None), {}, "Name it in time="),
        (model(words), {}, "needs the order of the times"),
    ]:
        with pytest.raises((DataError, CovarianceError), match=message):
            own.fit(culled=True, **options)


def test_the_report_the_summary_and_the_figures_say_what_was_assumed():
    data = tumours()
    res, last = model(data).fit(culled=True), data.groupby("id")["t"].max().min()
    for text in (res.report(), res.summary()):
        assert "Of the 12 subjects, 3 left before the end" in " ".join(str(text).split())
    with_points = res.emmeans("arm", by="t").plot(points=True)
    for figure in (res.plot_means(), res.plot_profiles(), with_points):
        title = " ".join(figure.axes[0].get_title().split())
        assert f"after t {last}," in title and "of those who stayed only" in title


def test_a_test_of_the_survivors_says_so():
    res = model(tumours()).fit(culled=True)
    assert Caution.IGNORES_CULLING.key in kinds(res.anova("conditional_box"))


@pytest.mark.parametrize("remove_data", [False, True])
def test_where_a_group_is_gone_the_other_times_are_tested(remove_data):
    res = model(tumours().query("arm == 'B' or t < 5")).fit(culled=True)
    wanted = res.emmeans("arm", at={"t": range(5)}).contrast()["pvalue"].item()
    assert np.isnan(last_day(res)["estimate"].item())
    assert res.size_check("arm", tests="auto", n_sim=3).table["n_failed"].item() == 0
    table = through_a_file(res, remove_data=remove_data).anova("auto")
    assert table.loc["arm", "pvalue"] == approx(wanted)
    # All six left after t 4, so until then the data are complete.
    complete = model(tumours().query("t < 5")).fit().anova()
    assert table["F"].tolist() == approx(complete["F"].tolist())
    assert res.anova("kr")["df_num"].tolist() == [1, 4, 4]
    assert "arm is averaged over t 0, 1, 2, 3 and 4," in " ".join(table.attrs["notes"])
    assert Method.CULLED.key in kinds(table)


@few_subjects
def test_a_simulated_replicate_is_the_fit_of_what_culling_leaves(monkeypatch):
    whole = tumours(lost=0)
    y, design = whole["y"].to_numpy(), Design.from_model(model(whole), "arm:t")
    monkeypatch.setattr("smallrm_sm.simulation._errors.Errors.draw", lambda *_: y[None])
    for limit in (2.8, 99):
        passed = (whole["y"] > limit).groupby(whole["id"]).cummax()
        res = model(whole[~passed.groupby(whole["id"]).shift(fill_value=False)]).fit(culled=True)
        assert res.recommended_test == ("kr" if limit < 99 else "conditional_box")
        found = simulate(design, np.eye(6), "auto", n_sim=1, dropout=limit, culled=True)
        assert found.pvalues.iloc[0, 0] == approx(numbers(res.test("arm:t"))[3])


def test_a_culled_study_can_be_planned():
    options = {"dropout": 5, "culled": True, "n_sim": 4, "n_min": 5, "n_max": 5}
    found = sample_size(lambda n: Design.parallel(n, 4), np.eye(4) + 1, 3, "auto", **options)
    assert (found.n, found.power) == (5, 1)


@pytest.mark.parametrize("sign", [1, -1])
def test_dropout_after_extreme_values_is_allowed_for_under_any_covariance(sign):
    data = tumours(n=8)
    own = model(data.assign(y=sign * data["y"]))
    table = own.fit("sample").anova()
    assert Method.SEEM_CULLED.key in kinds(table)
    assert table.to_numpy() == approx(own.fit(culled=True).anova().to_numpy())


def test_dropout_at_random_is_seldom_taken_for_culling_even_from_the_higher_arm():
    taken = 0
    for seed in range(20):
        res = model(tumours(seed, lost=0).query("id > 2 or t < 4 + id % 2")).fit("cs")
        taken += Method.SEEM_CULLED.key in kinds(res.anova())
    assert taken <= 5


def leavers(own):
    return own.fit("id")._fit.record.facts.n_dropouts


def test_dropout_is_judged_along_a_time_of_known_order_and_for_the_animal():
    eyes = pd.concat([tumours(seed, lost=0).assign(eye=e) for seed, e in enumerate(["L", "R"])])
    one_eyed, left = eyes.query("id > 1 or eye == 'L'"), eyes.query("id > 2 or t < 5")
    for time in (["eye", "t"], ["t", "eye"]):
        assert [leavers(model(d, time=time)) for d in (one_eyed, left)] == [0, 3]
    named = tumours(n_times=3, lost=0).query("id > 2 or t != 1")
    named["t"] = named["t"].map(dict(enumerate(["baseline", "treatment", "follow-up"])))
    assert leavers(model(named)) == 0
    pups = tumours().assign(litter=lambda d: d["id"] // 3, pup=lambda d: d["id"] % 3)
    nested = model(pups, "y ~ arm * C(t) + (1 | litter/pup)", groups="litter")
    assert leavers(nested) == leavers(model(pups)) == 3


@few_subjects
def test_a_figure_of_survivors_says_so():
    res = model(tumours()).fit(culled=True)
    figure = res.plot_contrasts(res.scheffe_ci("arm", by="t"))
    assert figure.axes[0].get_xlabel().endswith("of those who stayed only")
    assert res.plot_contrasts("arm", by="t").axes[0].get_xlabel() == "difference in y"


@few_subjects
def test_a_last_visit_a_day_earlier_is_no_dropout():
    data = trial(n=12, gaps=0)
    days = 4 * data["t"] + (data["t"] > data["t"].min()) * (data["id"] % 2)
    res = model(data.assign(t=days), "y ~ arm * t").fit(culled=True)
    assert Method.CULLED.key not in kinds(res.anova("auto"))
    short = data.assign(t=(4 * data["t"]).replace(4 * data["t"].max(), 4 * data["t"].max() - 3))
    res = model(short.drop(short["t"].idxmax())).fit("cs", culled=True)
    assert Method.CULLED.key in kinds(res.anova("auto"))


def test_independence_infers_nothing():
    with pytest.raises(CovarianceError, match="those of the survivors"):
        model(tumours()).fit("id", culled=True)


@few_subjects
def test_a_group_that_died_out_is_reported_over_the_times_that_it_reached():
    data = tumours()
    is_lost = (data["arm"] == data["arm"].iloc[0]) & (data["t"] == data["t"].max())
    res = model(data[~is_lost]).fit(culled=True)
    table = res.anova("auto", effect_size=True)
    assert f"{table.loc['arm', 'F']:.3f}" in res.report("arm")
    assert table["np2"].isna().all()
    assert any("no effect sizes" in note for note in table.attrs["notes"])


def test_where_every_term_had_the_conditional_test_no_other_is_named():
    res = model(tumours().query("arm == 'B' or t < 5")).fit(culled=True)
    table = res.anova()
    assert table.attrs["method"].startswith("Conditional Box")
    assert "Hypotheses were tested by the conditional Box test" in " ".join(res.report().split())
    assert table.attrs["covariance"] == (
        "unstructured, with a scale for each arm, from the residuals (cov= is not used)"
    )


@pytest.mark.parametrize("lost", [0, 0.5])
@few_subjects
def test_a_cohort_that_began_earlier_has_not_left(lost):
    data = tumours(lost=lost)
    dates = pd.Timestamp("2025-01-06") + pd.to_timedelta(3 * data["t"] + 28 * (data["id"] % 2), "D")
    res = model(data.assign(date=dates), "y ~ arm * t", time="date").fit("cs", culled=True)
    count = (data.groupby("id").size() < 6).sum()
    notes = [note for note in res.anova("auto").attrs["notes"] if note.is_a(Method.CULLED)]
    assert [f", {count} left" in note for note in notes] == [True] * bool(count)


@few_subjects
def test_a_visit_that_few_have_is_not_the_end():
    data = tumours(lost=0).assign(t=lambda d: 4 * d["t"])
    late = pd.concat([data, data.iloc[[5]].assign(t=21)], ignore_index=True)
    assert Method.CULLED.key not in kinds(model(late, "y ~ arm * t").fit(culled=True).anova("auto"))
    early = data.copy()
    early.loc[[5, 11], "t"] = [18, 19]
    assert ", 2 left before" in model(early, "y ~ arm * t").fit(culled=True).report()


@few_subjects
def test_culling_that_the_model_cannot_see_is_named():
    pups = tumours().assign(id=lambda d: d["id"] % 3 + 3 * (d["arm"] == "B"))
    pups = pd.concat([pups, tumours(1, n=3, lost=0)], ignore_index=True)
    res = model(pups, "y ~ arm * C(t) + (1 | id)").fit(culled=True)
    assert Caution.NOBODY_LEFT.key in kinds(res.anova("auto"))


def test_a_named_method_does_not_wait_for_the_search_of_the_default(monkeypatch):
    searches, search = [], Restatement._fits
    monkeypatch.setattr(Restatement, "_fits", lambda *a: searches.append(a) or search(*a))
    res = model(tumours()).fit("cs", ddf="kr")
    assert res.anova("kr")["pvalue"].notna().all() and len(searches) == 0
    assert res.anova("auto")["pvalue"].notna().all() and len(searches) == 1
