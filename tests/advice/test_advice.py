"""One recommendation, and cautions that print."""

import numpy as np
import pytest
from pytest import approx
from samples import cardiac, few_subjects, gppm, kinds, model, numbers, plates, trial, wide
from scipy import stats

from smallrm_sm import HypothesisError
from smallrm_sm._notes import Caution, Method, Remedy, distinct
from smallrm_sm.simulation import Design, simulate

pytestmark = few_subjects
HOTELLING = Remedy.HOTELLING(call='fit(cov="un").anova("kr")')


def words(thing):
    return " ".join(str(thing).split())


def remedies(res, key):
    """Of the notes of one kind, on the fit and on its default tests."""
    notes = distinct([*res.notes, *res.anova().attrs["notes"]])
    return {note.remedy for note in notes if note.key == key}


@pytest.mark.parametrize(("n", "expected"), [(5, "conditional_box"), (20, "kr")])
def test_simulations_take_auto(n, expected):
    tests = ["auto", expected]
    check = model(trial(n=2 * n, gaps=0), "y ~ C(t)").fit().size_check("t", tests=tests, n_sim=9)
    assert check.pvalues["auto"].tolist() == approx(check.pvalues[expected].tolist())
    pvalues = simulate(Design.parallel(n, 3), np.eye(3), tests, n_sim=20).pvalues
    if expected == "kr":
        assert pvalues["auto"].tolist() == pvalues["kr"].tolist()
    else:
        by_group = simulate(Design.parallel(n, 3), np.eye(3), [expected], cov_by="group", n_sim=20)
        assert pvalues["auto"].tolist() == approx(by_group.pvalues[expected].tolist())


def test_the_summary_leads_with_it_in_every_format():
    summary = gppm(2).fit().summary()
    for page in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        assert page.index("Conditional Box") < page.index("Why") < page.index("0.0591")
        assert page.index("0.0591") < page.index("Coefficients")
    titles = [table.title.split()[0] for table in summary.tables]
    assert titles == ["Repeated", "Conditional", "Coefficients,"]


def test_every_table_prints_its_method_covariance_and_cautions():
    res = gppm(2).fit()
    for table in (
        res.anova("modified_box"),
        res.anova("modified_box").round(2).head(1),
        res.scheffe_ci(),
        res.box_test("conc"),
    ):
        for page in (repr(table), table._repr_html_()):
            assert "odified Box test" in page
            assert "Covariance: sample" in page
            assert "too often" in words(page)
    res = cardiac(dropout=True).fit(ddf="kr")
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
    for own, cov in [
        (model(data, "y ~ C(t) + C(drug)"), "cs"),
        (cardiac(True), "un"),
        (cardiac(), "cs"),
    ]:
        advice = words(own.fit(cov, ddf="kr").summary()).split("Prefer the ")[1:]
        assert advice
        assert all(text.startswith("default test") for text in advice)
        res = own.fit(cov)
        notes = [*res.notes, *res.anova().attrs["notes"]]
        assert [note.without(Remedy.AUTO()) for note in notes] == notes


def test_variances_that_differ_greatly_over_time():
    data = trial(n=10, gaps=0)
    assert Caution.SPREAD_OVER_TIME.key not in kinds(model(data).fit().anova())
    res = model(data.assign(y=data["y"] * 2.5 ** data["t"])).fit(cov="cs")
    assert "differ greatly" in words(res.anova("auto"))
    assert "takes them to be equal" in words(res.f_test("t", ddf="kr"))


def test_unequal_spread_in_unequal_groups():
    data = trial(n=12, gaps=0).assign(arm=lambda d: np.where(d["id"] < 4, "small", "large"))
    own = model(data.assign(y=data["y"] * np.where(data["id"] < 4, 3, 1)))
    text = words(own.fit().anova("conditional_box"))
    assert "small (n = 4)" in text and Remedy.AUTO() in text
    by_arm = own.fit(cov="sample", cov_by="arm").anova("conditional_box")
    assert own.fit().anova().to_numpy() == approx(by_arm.to_numpy())
    for table in (by_arm, own.fit().anova()):
        assert Caution.SPREAD_BETWEEN_GROUPS.key not in kinds(table)


def test_unequal_spread_is_judged_by_its_effect_on_what_is_shown():
    data = trial(n=60, gaps=0)
    res = model(data.assign(y=data["y"] * np.where(data["arm"] == "A", 3, 1))).fit("sample")

    def is_cautioned(table):
        return Caution.SPREAD_OF_TWO_GROUPS.key in kinds(table)

    for test, pools in [("conditional_box", True), ("auto", False)]:
        assert not is_cautioned(res.anova(test))
        assert is_cautioned(res.emmeans("arm", test=test).table) == pools
        assert is_cautioned(res.emmeans("t", by="arm", test=test).contrast()) == pools


def test_the_note_on_spread_is_rare_by_chance_and_common_when_true():
    def share(ratio):
        count = 0
        for seed in range(40):
            data = trial(seed, n=10, gaps=0)
            data["y"] = (data["y"] - data["x"]) * np.where(data["arm"] == "A", ratio, 1)
            means = model(data).fit("sample").emmeans("arm", test="conditional_box")
            count += Caution.SPREAD_OF_TWO_GROUPS.key in kinds(means.table)
        return count / 40

    assert share(1) <= 0.2 and share(3) >= 0.7


def test_no_advice_that_cannot_work_or_was_taken():
    data = trial(n=10, gaps=0)
    data["y"] *= 3.0 ** data["t"]
    assert "logarithm" in words(model(data).fit().summary())
    for formula, rows in [("np.sqrt(y)", data), ("y", data.assign(y=data["y"] - 40))]:
        res = model(rows, f"{formula} ~ arm * C(t)").fit()
        (remedy,) = remedies(res, Caution.SPREAD_OVER_TIME.key)
        assert remedy == f"{Caution.QUIET_TIMES()} {HOTELLING}"
    days = data.assign(t=data["t"] + data["w"] / 3)
    assert remedies(model(days, "y ~ t").fit("exp"), "Caution.TIME_AS_SLOPE") == {""}
    visits = data.assign(t="day " + (data["t"] ** 2).astype(str))
    assert remedies(model(visits).fit("ar1"), "Caution.UNEVEN_LAGS") == {""}
    lone = data.assign(arm=np.where(data["id"] == 0, "A", "B"))
    res = model(lone, "y ~ arm + (1 | id)", time=None).fit(cov_by="arm")
    assert remedies(res, Caution.POOLED.key) == {""}
    with pytest.raises(HypothesisError) as error:
        model(plates(), "y ~ C(t) + (1 | id)").fit().welch_james_test()
    assert error.value.args[0].remedy == f"{Remedy.AVERAGE()} {Remedy.AUTO()}"


def test_each_thing_is_said_once():
    text = words(model(trial(n=6)).fit("cs", ddf="kr").summary())
    assert text.count("Prefer the") == text.count("to be the true covariance") == 1


@pytest.mark.parametrize(("test", "count"), [("auto", 0), ("kr", 1)])
def test_only_a_named_test_points_to_the_default_and_once(test, count):
    res = model(trial(n=10)).fit("cs")
    means = res.emmeans("t", test=test)
    for table in (res.anova(test), means, means.contrast(), means.test()):
        assert words(table).count(Remedy.AUTO()) == words(table).count("Prefer") == count


def test_a_test_that_rests_on_a_structure_says_so_with_many_subjects():
    res = model(trial(n=40)).fit("cs", ddf="kr")
    for page in (res.anova("kr"), res.box_test("t"), res.emmeans("t"), res.t_test("arm")):
        assert 'takes cov="cs" to be the true covariance' in words(page)
    assert "Caution.RESTS_ON_STRUCTURE" not in kinds(res.anova("auto"))


def test_hotellings_test_is_named_where_it_exists():
    def advice(n, gaps=0):
        data = trial(n=n, gaps=gaps)
        res = model(data.assign(y=data["y"] * 2.5 ** data["t"])).fit()
        return remedies(res, Caution.SPREAD_OVER_TIME.key)

    usual = f"{Remedy.LOGARITHM()} {Caution.QUIET_TIMES()}"
    assert advice(10) == {f"{usual} {HOTELLING}"}
    assert advice(5) == advice(10, 0.1) == {usual}


def test_a_structure_that_was_passed_over_is_said_to_be_harmless_only_where_it_is():
    def of_passing(res):
        return [note.remedy for note in res.notes if note.key == "Caution.PASSED_OVER"]

    few = trial(n=4, n_times=6, gaps=0)
    assert of_passing(model(few).fit()) == [Remedy.FIT_NOT_USED()]
    culled = model(few.query("id > 0 or t < 4")).fit(["un", "cs"], culled=True)
    assert culled.recommended_test == "kr" and of_passing(culled) == [""]


def test_it_says_when_only_the_slope_within_subjects_is_tested():
    data = trial(n=10).assign(z=lambda d: d["x"] + d["w"] / 2)
    res = model(data, "y ~ C(t) + z").fit()
    assert "For z, only the slope" in words(res.anova("auto"))
    assert "Caution.WITHIN_ONLY" not in kinds(model(data, "y ~ arm * t + x").fit().anova("auto"))


def test_with_dropout_it_explains_contrasts_and_says_what_was_assumed():
    data = trial(n=10, gaps=0).query("t < 4 or id > 2")
    res, kind = model(data).fit("cs"), Caution.NOT_DIFFERENCES_OF_MEANS.key
    assert kind in kinds(res.emmeans("t").contrast())
    assert kind not in kinds(res.emmeans("t", test="kr").contrast())
    for own in (res, model(data, "y ~ C(t) + (1 | id)", time=None).fit()):
        assert Method.LEFT_BY_CHANCE(total=10, units="subjects", count=3) in words(own.report())


@pytest.mark.parametrize("test", ["auto", "conditional_box"])
@pytest.mark.parametrize("by", [None, "arm"])
def test_contrasts_use_the_test_of_the_omnibus(by, test):
    res = model(trial(n=12, gaps=0 if test == "auto" else 0.1)).fit(cov="cs", cov_by=by)
    eye = np.eye(8)  # with gaps, a coefficient's default test is that of its own estimate
    for factor, within, row in [("arm", "t", eye[1]), ("t", "arm", eye[2])]:
        found = res.emmeans(factor, by=within, test=test).contrast("control", adjust="none").iloc[0]
        assert [found["t"] ** 2, 1, found["df"], found["pvalue"]] == approx(
            numbers(res.test(row, test))
        )
        assert res.test((row, found["lower"]), test).pvalue == approx(0.05)
    assert res.emmeans("arm", test="residual").table["df"].tolist() == [res.df_resid] * 2
    with pytest.raises(ValueError, match="conditional_box"):
        res.emmeans("arm", test="modified_box")


def test_with_three_subjects_the_intervals_are_those_of_the_paired_t_test():
    data = trial(n=3, n_times=7, gaps=0)
    y = wide(data)[0]
    found = (
        model(data, "y ~ C(t)").fit().emmeans("t", test="auto").contrast("control", adjust="none")
    )
    exact = stats.ttest_rel(y[:, 1:], y[:, :1]).confidence_interval()
    assert approx(np.array(exact)) == found[["lower", "upper"]].to_numpy().T


def test_dunnetts_adjustment_under_the_conditional_test_is_that_of_the_exact_wald_test():
    res = model(trial(n=12, gaps=0, arms=3)).fit()
    pooled, kr = (
        res.emmeans("arm", by="t", test=t).contrast("control", control="A", adjust="dunnett")
        for t in ("conditional_box", "kr")
    )
    assert pooled.to_numpy() == approx(kr.to_numpy(), rel=2e-3, abs=1e-4)
