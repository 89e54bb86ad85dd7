"""Under "auto" every adjustment holds the family-wise level."""

import numpy as np
import pytest
from pytest import approx
from samples import few_subjects, model, plates, trial, wide
from scipy import stats

from smallrm_sm._notes import Method

pytestmark = few_subjects
KINDS = {"tukey": "pairwise", "dunnett": "control", "mvt": "consecutive"}


def laws(table):
    (made,) = table._about.origins
    return made.adjustment.laws


def words(thing):
    return " ".join(str(thing).split())


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_groups_at_one_time_keep_tukeys_exact_test(gaps):
    data = trial(n=15, gaps=gaps, arms=3)
    table = (
        model(data).fit().emmeans("arm", by="t", test="conditional_box").contrast(adjust="tukey")
    )
    groups = [rows["y"] for _, rows in data.query("t == 2").groupby("arm")]
    exact = stats.tukey_hsd(*groups).pvalue[np.triu_indices(3, 1)]
    assert table.loc[2, "pvalue"].tolist() == approx(exact.tolist(), rel=1e-4)
    assert laws(table) == ["tukey"]


@pytest.mark.parametrize("adjust", KINDS)
def test_contrasts_over_time_each_have_their_own_variance(adjust):
    data = trial(n=6, gaps=0)
    res, y = model(data, "y ~ C(t)").fit("un"), wide(data)[0]
    table = res.emmeans("t", test="auto").contrast(KINDS[adjust], adjust=adjust)
    paired = stats.ttest_rel(y[:, 0], y[:, 1]).pvalue
    assert table["pvalue"].iloc[0] == approx(min(1, len(table) * paired))
    assert "Adjusted by Bonferroni's method" in words(table)
    assert res.report(contrasts=table).split("\n\n")[-1] == res.report().split("\n\n")[-1]
    named = res.emmeans("t", test="kr").contrast(KINDS[adjust], adjust=adjust)
    assert (named["upper"] < table["upper"]).all()
    assert "too many false positives" in words(named) and laws(named) == [adjust]


def test_the_laws_stay_where_the_model_or_the_df_give_one_variance():
    drugs = plates(n=4, gaps=0).assign(drug=lambda d: d["well"].map(dict(enumerate("PQR"))))
    nested = model(drugs, "y ~ drug + (1 | id/drug)", time=None).fit()
    many = model(trial(n=60, gaps=0)).fit()
    for means in (nested.emmeans("drug", test="kr"), many.emmeans("t")):
        assert laws(table := means.contrast(adjust="tukey")) == ["tukey"]
        assert Method.OWN_VARIANCES.key not in {note.key for note in table._about.origins[0].notes}


def test_groups_with_their_own_variances_and_cr2_do_not_share_one():
    own = model(trial(n=15, gaps=0, arms=3))
    for means in (
        own.fit("sample", cov_by="arm").emmeans("arm", test="auto"),
        own.fit("cs").emmeans("arm", test="cr2"),
    ):
        assert "Bonferroni" in means.contrast(adjust="tukey")._about.adjustment


def test_groups_with_their_own_spread_get_bonferronis_bound_on_welchs_tests():
    data = trial(n=15, gaps=0, arms=3)
    table = model(data).fit().emmeans("arm", by="t").contrast(adjust="tukey")
    a, b, c = (rows["y"] for _, rows in data.query("t == 2").groupby("arm"))
    welch = [stats.ttest_ind(*pair, equal_var=False).pvalue for pair in [(a, b), (a, c), (b, c)]]
    assert table.loc[2, "pvalue"].tolist() == approx([min(1, 3 * p) for p in welch])
    assert "Bonferroni" in words(table)
