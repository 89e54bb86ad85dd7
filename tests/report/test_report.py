import pickle
import re

import pandas as pd
import pytest
from matplotlib.figure import Figure
from samples import cardiac, few_subjects, model, through_a_file, trial

from smallrm_sm import HypothesisError, __version__

pytestmark = few_subjects


def test_every_figure_comes_from_the_fit():
    res = cardiac().fit()
    table = res.emmeans("a", by="time", test="auto").contrast(
        "control", adjust="sidak", family="all"
    )
    text, row = res.report(contrasts=table), table.iloc[-1]
    f, df_num, df_denom, p = res.anova().loc["C(a):C(time)"]
    assert f"a by time gave F({df_num:.2f}, {df_denom:.2f}) = {f:.3f}, p = {p:.4f}" in text
    pooled = res.report(test="conditional_box")
    assert "interaction of a by time gave F(6.36, 63.58) = 2.069, p = 0.0657" in pooled
    assert re.search(rf"\n9 +2 - 1 +{row['estimate']:.4g} +{row['lower']:.4g} to", text)
    for words in ["108 observations of 12 subjects", "unstructured", "not been peer reviewed"]:
        assert words in text
    assert "Šidák's method, over one family of 9" in text
    assert __version__ in text and "Statistics in Medicine" in text


def test_a_likelihood_with_dropped_rows():
    data = trial(n=40, gaps=0).assign(y=lambda d: d["y"].mask(d["w"] > 1.9))
    res = model(data, "np.log10(y + 1) ~ arm * C(t)").fit("ar1", cov_by=None)
    text = res.report("arm", test="kr")
    assert f"There were {data['y'].count()} observations" in text
    for words in ["base 10 of (y + 1)", "autoregressive", "Kenward-Roger df", "Biometrics"]:
        assert words in text
    assert text.count(" gave F(") == 1
    assert text.split("\n\n")[-1].startswith("References. Kenward")
    for words in ["bias-reduced sandwich", "Survey Methodology"]:
        assert words in res.report("arm")
    assert "Greenhouse" in model(trial(gaps=0)).fit().report(test="greenhouse_geisser")
    assert through_a_file(res, remove_data=True).report().count(" gave F(") == 3
    with pytest.raises(HypothesisError, match="must come from"):
        res.report(contrasts=res.anova())


def test_labels_stay_text():
    res = model(trial().assign(arm=lambda d: d["arm"] + "<b>_&")).fit()
    text = res.report(contrasts=res.emmeans("arm").contrast())
    assert "A&lt;b&gt;_&amp; - B&lt;b&gt;_&amp;" in text.as_html()
    assert r"\_\&" in text.as_latex() and "95\\%" in text.as_latex()


def test_repr_says_what_was_fitted():
    assert "atp ~ C(a) * C(time)\n12 subjects, 108 rows" in repr(cardiac().fit())


@pytest.fixture(scope="module")
def compared():
    res = model(trial(n=12, gaps=0)).fit()
    return res, res.emmeans("arm", by="t", test="auto").contrast(adjust="holm", family="all")


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.round(1),
        lambda table: table.drop(columns="t").reset_index(),
        lambda table: table.reset_index("contrast"),
        lambda table: pd.concat([table.iloc[:1], table.iloc[1:]]),
        lambda table: table[["pvalue"]].round(0),
        lambda table: table.map("{:.2f}".format),
        lambda table: pickle.loads(pickle.dumps(table)),
    ],
)
def test_figures_come_from_the_fit_and_not_from_the_table(compared, change):
    res, table = compared
    assert through_a_file(res).report(contrasts=change(table)) == res.report(contrasts=table)


def test_selected_rows_keep_their_places_and_their_family(compared):
    res, table = compared
    text = res.report(contrasts=table.loc[3])
    assert f"At t 3, the difference A - B in y was {table['estimate'].iloc[2]:.4g}" in text
    assert re.findall(r"At t \d", text) == ["At t 3"] and "family of 4" in text


def test_a_row_is_known_by_its_labels_whatever_its_digits(compared):
    res, table = compared
    wanted, blunt = res.report(contrasts=table.iloc[[2]]), table[["estimate"]].round(-3)
    assert blunt["estimate"].tolist() == [0] * 4
    chosen = [
        blunt.loc[3],
        table.round().loc[3, :],
        table.loc[3, ["pvalue"]],
        table.xs(3, level="t"),
    ]
    for own in (*chosen, pickle.loads(pickle.dumps(blunt.loc[3]))):
        assert res.report(contrasts=own) == wanted
    for own in (table.reset_index(drop=True), table.droplevel("t")):
        with pytest.raises(HypothesisError, match="labels no longer tell"):
            res.report(contrasts=own)


def test_a_table_from_parquet_keeps_its_notes_and_is_not_taken_for_differences(tmp_path):
    pytest.importorskip("pyarrow")
    res = model(trial(), "np.log(y) ~ arm * C(t)").fit()
    table = res.emmeans("arm", scale="response").contrast()
    table.to_parquet(tmp_path / "a.parquet")
    read = pd.read_parquet(tmp_path / "a.parquet")
    assert read.attrs == table.attrs and list(read.attrs) == ["method", "covariance", "notes"]
    assert res.plot_contrasts(read, ax=Figure().subplots()).axes[0].get_xlabel() == "estimate"
    with pytest.raises(HypothesisError, match="must be made again"):
        res.report(contrasts=read)


def test_another_fits_table_or_an_altered_one_is_refused(compared):
    res, table = compared
    with pytest.raises(HypothesisError, match="another fit"):
        model(trial(1, n=12, gaps=0)).fit().report(contrasts=table)
    with pytest.raises(HypothesisError, match="was changed"):
        res.report(contrasts=table.assign(pvalue=table["pvalue"] / 3))


def test_many_comparisons_make_a_table(compared):
    res, table = compared
    many = res.emmeans("t", by="arm", test="auto").contrast(adjust="holm")
    text = res.report(contrasts=[table, many])
    below = (many["pvalue"] < 0.05).sum()
    assert f"Table 1 gives 12 differences, of which {below} had adjusted p < 0.05." in text
    assert text.count("the difference A - B") == 4 and text.count("whole numbers") == 1
    assert text.as_html().count("<tr>") == 13 and "tabular" in text.as_latex()


def test_stacked_tables_keep_their_notes_and_their_origins(compared):
    res = compared[0]
    parts = [res.emmeans("arm", by="t", at={"t": t}, test="cr2").contrast() for t in (1, 2)]
    stacked = pd.concat(parts)
    assert stacked.attrs["method"] == parts[0].attrs["method"]
    assert res.report(contrasts=stacked).count("the difference A - B") == 2


def test_what_is_pasted_has_no_code_clock_times_or_exponents():
    data = trial(n=12, gaps=0).assign(
        **{"cell count": lambda d: d["y"] * 1e5, "x": lambda d: d["x"] * 1e9},
        date=lambda d: pd.Timestamp("2021-06-01") + pd.to_timedelta(d["t"], "D"),
    )
    formula = 'np.sqrt(Q("cell count")) ~ C(arm, Sum) * C(date) + I(x**2) + (1 + t | id)'
    res = model(data, formula, time="date", weights="w").fit()
    tables = [
        res.emmeans("date", test="auto").contrast("control"),
        res.emmeans("arm", test="kr").auc().contrast(),
    ]
    pasted = res.report(contrasts=tables).split("Notes, to weigh")[0]
    assert re.findall(r'[QCI]\(|np\.|"|00:00|\de[-+]\d|\||\*\*', pasted) == []
    assert "2021-06-03 - 2021-06-02" in pasted and "cell count" in pasted
    assert "weighted by w" in pasted and "intercepts and effects of t for each id" in pasted


@pytest.mark.filterwarnings("ignore::smallrm_sm.DataWarning")
@pytest.mark.parametrize("hypothesis", [None, "arm"])
def test_the_report_says_over_which_times_a_control_that_ended_early_is_compared(hypothesis):
    res = model(trial(n=18, arms=3, gaps=0).query("arm != 'A' or t < 4")).fit()
    assert "arm is averaged over t 1, 2 and 3" in res.report(hypothesis)


@pytest.mark.parametrize("formula", ["y ~ arm * C(t)", "y ~ arm * t"])
def test_what_at_chose_is_stated(formula):
    res = model(trial(), formula).fit()
    means = res.emmeans("arm", at={"t": 2}, test="auto")
    assert "t = 2" in " ".join(repr(means).split())
    assert "At t 2, the difference" in " ".join(res.report(contrasts=means.contrast()).split())


def test_a_table_of_the_report_states_what_at_chose():
    res = cardiac().fit()
    text = res.report(contrasts=res.emmeans("time", at={"a": 2}, test="auto").contrast("control"))
    assert "Table 1. Differences in atp at a 2" in text


def test_an_effect_that_changes_with_a_covariate_is_said_to_be_tested_at_its_mean():
    res = model(trial(gaps=0), "y ~ arm * t + x").fit()
    table, text = res.anova("auto"), " ".join(res.report().split())
    at_mean = res.emmeans("arm", test="auto").test()
    assert table.loc["arm", "pvalue"] == pytest.approx(at_mean["pvalue"].item())
    assert sum("is tested at t = 2.5" in note for note in table.attrs["notes"]) == 1
    assert "effect of arm at t = 2.5 gave" in text and "effect of x gave" in text
    assert "effect of t gave" in text


def test_a_selection_of_rows_says_how_many_were_made():
    res = cardiac().fit()
    table = res.emmeans("a", by="time", test="auto").contrast()
    assert "2 of the 9 comparisons" in " ".join(res.report(contrasts=table.iloc[:2]).split())
    assert re.search(
        r"gives 9 differences, of which \d had adjusted p < 0.05.\n", res.report(contrasts=table)
    )


def test_a_trend_is_called_a_contrast():
    res = model(trial(), "np.log(y) ~ arm * C(t)").fit()
    table = res.emmeans("t", test="auto", scale="response").contrast("poly")
    assert 'contrast "linear" in y, as a ratio, was' in " ".join(
        res.report(contrasts=table).split()
    )
