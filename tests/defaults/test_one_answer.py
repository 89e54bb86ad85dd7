"""Every call that names no method uses one test, and its figures belong together."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from samples import (
    cardiac,
    few_subjects,
    hearts,
    model,
    numbers,
    plates,
    through_a_file,
    trial,
    tumours,
)

from smallrm_sm import DataError, anova_many
from smallrm_sm._estimation import choice
from smallrm_sm._notes import Method
from smallrm_sm.simulation import Design, sample_size, simulate

FITS = {
    "complete": lambda: model(trial(n=10, gaps=0), "y ~ arm * t").fit(),
    "gaps": lambda: model(trial(n=10)).fit(culled=False),
    "structure": lambda: model(trial(n=10), "y ~ arm * t + x").fit("ar1", culled=False),
    "weights": lambda: model(trial(n=10), weights="w").fit(culled=False),
    "culled": lambda: model(tumours()).fit(),
    "culled under cs": lambda: model(tumours()).fit("cs"),
    "many": lambda: model(trial(n=60)).fit(),
    "many under cs": lambda: model(trial(n=60)).fit("cs", culled=False),
    "nested": lambda: model(plates(n=8), "y ~ arm * C(t) + (1 | id/well)").fit(),
    "crossed": lambda: model(
        plates(n=8), "y ~ arm * C(t) + (1 | id) + (1 | well)", time=None
    ).fit(),
    "cohorts": lambda: model(
        trial(n=12).assign(cohort=lambda d: d["id"] // 2 % 2),
        "y ~ arm * C(t) + (1 | cohort/id)",
        groups="cohort",
    ).fit(culled=False),
}
every_fit = pytest.mark.parametrize("make", FITS.values(), ids=FITS)


@every_fit
def test_a_term_has_one_pvalue(make):
    res = make()
    table, terms = res.anova(), res.wald_test_terms().table
    pd.testing.assert_frame_equal(table, res.anova("auto"))
    for term, row in table.iterrows():
        assert numbers(res.f_test(term)) == approx(row.tolist()) == numbers(res.test(term))
        assert terms.loc[term, "pvalue"] == approx(row["pvalue"])


@every_fit
def test_each_figure_belongs_to_the_estimate_beside_it(make):
    res = make()
    exog, eye = res.model.exog, np.eye(len(res.params))
    rows = res.t_test(eye)
    assert rows.effect == approx(res.params.to_numpy())
    assert rows.pvalue == approx(res.pvalues.to_numpy())
    assert np.sqrt(np.diag(res.cov_params())) == approx(res.bse.to_numpy())
    assert res.f_test(eye[-1]).pvalue == approx(res.pvalues.iloc[-1])
    assert res.fittedvalues.to_numpy() == approx(exog @ res.params.to_numpy())
    assert res.get_prediction().predicted_mean == approx(res.predict().to_numpy())
    assert (res.predict() + res.resid).to_numpy() == approx(res.model.endog)


@every_fit
@pytest.mark.parametrize("remove_data", [False, True])
def test_saved_results_keep_their_tables(make, remove_data):
    res = make()
    loaded = through_a_file(res, remove_data=remove_data)
    assert str(loaded.summary()) == str(res.summary())
    assert loaded.report() == res.report()
    assert loaded.f_test("arm").pvalue == approx(res.f_test("arm").pvalue)
    assert loaded.t_test(np.eye(len(res.params))).pvalue == approx(res.pvalues.to_numpy())


def test_without_the_data_a_new_contrast_has_the_df_of_the_smallest_group():
    res = model(trial(n=9, gaps=0)).fit()
    bare, row = through_a_file(res, remove_data=True), "arm[T.B] + arm[T.B]:C(t)[T.4] = 0"
    assert bare.t_test(row).sd == approx(res.t_test(row).sd)
    assert bare.t_test(row).df_denom == approx(4 - 1)


def test_with_complete_data_a_slope_has_its_terms_pvalue():
    res = FITS["complete"]()
    assert res.pvalues["arm[T.B]:t"] == approx(res.anova().loc["arm:t", "pvalue"])
    assert res.emtrends("arm", "t").contrast()["pvalue"].iloc[0] == approx(
        res.pvalues["arm[T.B]:t"]
    )


@few_subjects
def test_too_many_parameters_give_least_squares_and_leave_the_likelihood_alone():
    data = trial(n=12)
    own = model(data, "y ~ arm * t")
    res, named = own.fit("un", culled=False), own.fit("un", ddf="kr")
    assert res.params.to_numpy() == approx(smf.ols("y ~ arm * t", data).fit().params.to_numpy())
    assert not np.allclose(res.params, named.params)
    assert res.llf == named.llf and res.sigma.equals(named.sigma)
    assert res.resid_normalized.to_numpy() == approx(named.resid_normalized.to_numpy())


def test_a_structure_with_few_parameters_keeps_its_estimates_and_gets_cr2():
    own = model(trial(n=12), "y ~ t + (t | id)")
    res, named = own.fit(culled=False), own.fit(ddf="kr")
    assert res.params.to_numpy() == approx(named.params.to_numpy())
    cr2 = np.sqrt(np.diag(res.cov_sandwich("bell_mccaffrey", "model")))
    assert res.bse.to_numpy() == approx(cr2)
    assert any(note.is_a(Method.OWN_ESTIMATE) for note in res.notes)


def test_the_summary_has_one_table_of_tests():
    titles = [table.title for table in cardiac().fit("cs").summary().tables]
    assert [title for title in titles if "tests" in title] == [
        "Conditional Box tests of the terms (Type III)"
    ]


def test_the_default_path_makes_no_search():
    with mock.patch.object(choice, "first_that_fits", side_effect=AssertionError):
        res = cardiac(dropout=True).fit()
        contrasts = res.emmeans("a", by="time").contrast()
        assert res.anova().notna().all(axis=None) and res.pvalues.notna().all()
        assert "conditional Box" in res.report(contrasts=contrasts) and "12 subjects" in repr(res)
        assert res.predict(hearts()).notna().all()
    assert res.cov_name == "un"


def test_simulations_and_panels_follow_the_rule_of_a_fit():
    data = tumours().assign(other=lambda d: np.sin(7.0 * d.index))
    table = anova_many(
        "y ~ arm * C(t)", data.rename(columns={"y": "v"}), ["v", "other"], groups="id", time="t"
    )
    for name, column in {"v": "y", "other": "other"}.items():
        alone = model(data, f"{column} ~ arm * C(t)").fit().anova()
        assert table.loc[name, "pvalue"].tolist() == approx(alone["pvalue"].tolist())
    assert simulate(Design.parallel(4, 3), np.eye(3), n_sim=20).table.index.tolist() == ["auto"]


def test_a_panel_averages_replicates_before_the_logarithm():
    data = plates(n=6).assign(v=lambda d: d["y"] + 20, u=lambda d: (d["x"] + 9).where(d["w"] > 0.6))
    options = {"groups": "id", "time": "t", "replicates": "mean"}
    table = anova_many("np.log(y) ~ arm * C(t)", data, ["v", "u"], culled=False, **options)
    for name in "vu":
        alone = model(data, f"np.log({name}) ~ arm * C(t)", **options).fit(culled=False).anova()
        assert table.loc[name, "F"].tolist() == approx(alone["F"].tolist())


def test_a_sample_size_is_not_raised_by_a_covariance_that_has_no_fit():
    found = sample_size(lambda n: Design.parallel((n, n), 10), np.eye(10), 1.0, n_sim=200)
    assert found.n <= 3 and not found.table["n_failed"].any()


def test_a_named_method_points_to_the_default_where_it_is_unreliable():
    notes = model(trial(n=10), "y ~ arm * t").fit("un", ddf="kr", culled=False).notes
    (note,) = (note for note in notes if note.key == "Caution.MANY_PARAMETERS")
    assert '"auto"' in note.remedy


def test_a_coefficient_of_ranks_keeps_the_floor_of_its_term():
    """Four pairs can be ordered in 16 ways, of which two are the most extreme."""
    pairs = pd.DataFrame({"id": np.tile(range(4), 2), "t": np.repeat([0, 1], 4)})
    fitted = model(pairs.assign(y=[1, 2, 3, 4, 6, 5, 8, 7]), "rank(y) ~ C(t)").fit()
    for res in (fitted, through_a_file(fitted, remove_data=True)):
        found = [res.pvalues.iloc[1], res.t_test([0, 1]).pvalue, res.f_test([[0, 1]]).pvalue]
        assert [*map(float, found), res.anova()["pvalue"].item()] == approx([2 / 16] * 4)
        assert res.summary().tables[2].data[-1][-1] == "0.1250"


@pytest.mark.parametrize("data", [trial(n=12), trial(n=12, gaps=0), tumours()], ids=len)
def test_without_the_data_no_interval_is_narrower_and_no_joint_test_is_guessed(data):
    fitted = model(data).fit()
    kept = through_a_file(fitted, remove_data=True)
    before, after = (np.diff(res.get_prediction(data).conf_int()) for res in (fitted, kept))
    assert (after >= before * (1 - 1e-9)).all()
    with pytest.raises(DataError, match="needs the data"):
        kept.f_test(np.eye(len(kept.params))[1:3])


def test_a_centred_covariate_is_held_at_zero():
    data = trial(n=12).assign(x=lambda d: d["x"] - d["x"].mean() + 1e-16)
    table = model(data, "y ~ x + arm * C(t)").fit().emmeans("arm").table
    assert "Covariates are held at x = 0." in table._about.details
