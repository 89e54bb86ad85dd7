"""A table of several comparisons is one family, unless the call says otherwise."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, kinds, model, trial
from scipy import stats

from smallrm_sm import DataWarning
from smallrm_sm._notes import Caution
from smallrm_sm._responses import ranks

pytestmark = few_subjects


def holm(pvalues):
    order = np.argsort(pvalues)
    steps = np.maximum.accumulate(np.sort(pvalues) * np.arange(len(order), 0, -1))
    return np.minimum(steps, 1)[np.argsort(order)]


@pytest.fixture(scope="module")
def by_day():
    """The means of two arms, and their values on each day."""
    data = trial(n=12, gaps=0)
    days = [[arm["y"] for _, arm in day.groupby("arm")] for _, day in data.groupby("t")]
    return model(data).fit("cs").emmeans("arm", by="t", test="conditional_box"), days


def test_contrasts_and_joint_tests_are_adjusted_across_the_days(by_day):
    means, days = by_day
    plain = np.array([stats.ttest_ind(*day).pvalue for day in days])
    for table in (means.contrast(), means.contrast(adjust="holm"), means.test()):
        assert table["pvalue"].to_numpy() == approx(holm(plain))
        assert "over one family of 4" in table._about.adjustment
    for table in (means.contrast(adjust="none"), means.test(adjust="none")):
        assert table["pvalue"].to_numpy() == approx(plain)
        assert table._about.adjustment is None


def test_equivalence_is_adjusted_across_the_days(by_day):
    means, days = by_day
    one_sided = [
        (
            stats.ttest_ind(b + 4, a, alternative="greater").pvalue,
            stats.ttest_ind(b - 4, a, alternative="less").pvalue,
        )
        for a, b in days
    ]
    plain, table = np.max(one_sided, axis=1), means.equivalence(-4, 4)
    assert table["pvalue"].to_numpy() == approx(holm(plain))
    assert means.equivalence(-4, 4, adjust="none")["pvalue"].to_numpy() == approx(plain)
    limits = stats.ttest_ind(*days[0][::-1]).confidence_interval(1 - 0.1 / 4)
    assert table[["lower", "upper"]].iloc[0].tolist() == approx(list(limits))


def test_named_families_of_one_are_said_to_adjust_nothing(by_day):
    means = by_day[0]
    for options in ({"family": "by"}, {"adjust": "tukey"}):
        with pytest.warns(DataWarning, match="Nothing was adjusted"):
            table = means.contrast(**options)
        assert table["pvalue"].tolist() == means.contrast(adjust="none")["pvalue"].tolist()


def test_a_single_comparison_needs_no_word_on_adjustment():
    table = model(trial(n=12, gaps=0)).fit("cs").emmeans("arm", test="auto").contrast()
    assert table._about.adjustment is None
    assert Caution.FAMILY_OF_ONE.key not in kinds(table)


@pytest.mark.parametrize(("kind", "adjust"), [("pairwise", "tukey"), ("control", "dunnett")])
def test_tukey_and_dunnett_stay_within_each_day(kind, adjust):
    res = model(trial(n=15, gaps=0, arms=3), 'y ~ C(arm, Treatment("A")) * C(t)').fit("cs")
    table, alone = (
        res.emmeans("arm", by="t", at=at, test="conditional_box").contrast(kind, adjust=adjust)
        for at in (None, {"t": 2})
    )
    assert table.loc[2, "pvalue"].tolist() == approx(alone["pvalue"].tolist())
    assert "within each t" in table._about.adjustment


def test_ranks_say_the_least_adjusted_p_value():
    data = pd.DataFrame({"id": np.repeat(range(8), 4), "t": [1, 3, 5, 7] * 8})
    data["arm"] = np.where(data["id"] < 4, "A", "B")
    data["y"] = np.random.default_rng(0).normal(size=32) + 50 * (data["arm"] == "B")
    means = model(data, "rank(y) ~ arm * C(t)").fit().emmeans("arm", by="t", test="auto")
    table, least = means.contrast(), 4 * 2 / 70  # four days, and 70 ways to choose four of eight
    assert table["pvalue"].min() == approx(least)
    assert ranks.Caution.ADJUSTED_FLOOR(pvalue=least) in table.attrs["notes"]
    assert ranks.Caution.ADJUSTED_FLOOR.key not in kinds(means.contrast(adjust="none"))


def test_routine_facts_head_the_table_and_reach_the_report():
    res = model(trial(n=12, gaps=0), "np.log(y) ~ x + arm * C(t)").fit("cs")
    means = res.emmeans("arm", test="auto", scale="response")
    for table in (means.table, means.contrast()):
        heading = " ".join(repr(table).partition("estimate ")[0].split())
        assert "scale of log(y)" in heading and "averaged over t" in heading
        assert len(table.attrs["notes"]) <= 1
    assert "with equal weights" in " ".join(res.report(contrasts=means.contrast()).split())
