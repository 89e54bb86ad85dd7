"""A document can go to a co-author as it is, whatever the fit."""

import csv
import html
import re
import string
import sys

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib import pyplot
from openpyxl.utils.escape import unescape
from pytest import approx
from samples import model, plates, through_a_file, trial, tumours
from scipy import stats

from smallrm_sm import HypothesisError, summary_measures
from smallrm_sm._advice import on_fit, on_tests
from smallrm_sm._notes import Caution, Kind, Wording, distinct
from smallrm_sm._output.annotated import annotate
from smallrm_sm._report import paper
from smallrm_sm._report.reader import Reader
from smallrm_sm._util import words

pytestmark = pytest.mark.filterwarnings(
    "ignore::smallrm_sm.DataWarning", "ignore::smallrm_sm.SmallSampleWarning"
)
CODE = r'\w=|[CIQ]\(|np\.|\(\)|\[T\.|\||~|\w:\w|\(s\)|\b(nan|NaN|inf|rc2?|ante1)\b|\de\+|\.0000\b|"'
ADVICE = (
    r"\b(Use|Prefer|Check|Look|Leave|Treat|Fit|Add|Drop|Remove|Analyse|Plan|Report|Read|Give|Do not"
    r"|you|your)\b|, (use|write|give|add|analyse|leave|mend|make|take|split) "
)
DATA = trial(n=10, gaps=0).sort_values(["id", "t"], ignore_index=True)
#: Arm B is censored in three of five subjects at time 3, and in all at time 4.
UNDETECTED = (DATA["arm"] == "B") & ((DATA["t"] == 4) | ((DATA["t"] == 3) & (DATA["id"] < 6)))
TITRES = DATA.assign(y=(100 + np.exp(DATA["y"] / 2)).round().mask(UNDETECTED, 50))
COUNTS = DATA.assign(y=(DATA["y"] - 5).round().clip(1, 9).mask(UNDETECTED, 0))


def titres():
    return model(TITRES, "np.log10(y) ~ arm * C(t)", lower_limit=100).fit()


def times_to_a_limit():
    table = summary_measures(tumours(lost=0), "y", groups="id", time="t", threshold=2)
    return model(table, "np.log(time_to_threshold) ~ arm", time=None).fit()


FITS = {
    "culled": lambda: model(tumours(), "np.log(y + 3) ~ arm * C(t)").fit(culled=True),
    "restated": lambda: model(tumours(), "y ~ arm * C(t) + (1 | id)").fit(),
    "culled ranks": lambda: model(tumours(), "rank(y) ~ arm * C(t)").fit(),
    "nobody left": lambda: model(DATA).fit(culled=True),
    "uneven": lambda: model(DATA.assign(t=DATA["t"] ** 2)).fit("ar1"),
    "misfit": lambda: model(DATA.assign(y=DATA["y"] + 30 * (DATA["t"] == 2)), "y ~ arm * t").fit(),
    "huge": lambda: model(DATA.assign(y=1e7 * DATA["y"] * DATA["t"] ** 3)).fit(),
    "scores": lambda: model(DATA.assign(y=DATA["y"] // 4)).fit(),
    "ceiling": lambda: model(DATA.assign(y=DATA["y"].clip(upper=11))).fit(),
    "empty cell": lambda: model(DATA.query("arm == 'A' or t > 1")).fit(),
    "subset": lambda: model(DATA, "y ~ C(arm, Sum) * C(t) + x", subset=DATA["id"] > 0).fit(),
    "replicates": lambda: model(plates(n=6)).fit("cs"),
    "nested": lambda: model(plates(n=6), "y ~ arm * C(t) + (x | id) + (1 | id:well)").fit(),
    "crossed": lambda: model(plates(n=6), "y ~ arm + (1 | id) + (1 | well)", time=None).fit(),
    "titres": titres,
    "counts": lambda: model(COUNTS, family="count", exposure="w").fit(),
    "proportions": lambda: model(COUNTS, family="binomial", trials=9).fit(),
    "second stage": times_to_a_limit,
}


def page(exported, folder):
    """The text of its paragraphs, captions and cells."""
    exported.export(folder / "a.html", *([[]] if isinstance(exported, str) else []))
    body = (folder / "a.html").read_text("utf-8").split("</style>")[1].split("<h2>References")[0]
    return [html.unescape(text) for text in re.split(r"\s*<[^>]*>\s*", body) if text]


def rows_analysed(res, folder):
    res.report().export(folder / "a.xlsx", [])
    return pd.read_excel(folder / "a.xlsx", "Rows analysed", keep_default_na=False)


@pytest.mark.parametrize("name", FITS)
def test_no_code_no_advice_and_nothing_twice(name, tmp_path):
    res = FITS[name]()
    reports = [
        res.report(contrasts=res.emmeans("t").contrast()) if name == "huge" else res.report()
    ]
    if name in ("uneven", "nested", "culled"):
        reports.append(res.report(contrasts=res.emmeans("arm").contrast(), test="kr"))
    for report in reports:
        parts = page(report, tmp_path)
        text = " ".join(parts)
        assert not [
            text[m.start() - 30 : m.end() + 30] for m in re.finditer(f"{CODE}|{ADVICE}", text)
        ]
        notes = parts[parts.index("Notes") + 1 :] if "Notes" in parts else []
        sentences = " ".join([parts[1], *notes, ""]).split(". ")
        assert len(sentences) == len(set(sentences))


def test_every_wording_keeps_its_statement_and_loses_its_advice():
    reader = Reader(model(DATA).fit()._fit)
    families = [k for k in Kind.__subclasses__() if k.__name__ in ("Method", "Caution", "Slip")]
    wordings = [
        Wording(kind.key, kind.value[0] if isinstance(kind.value, tuple) else kind.value)
        for family in families
        for kind in family
    ]
    checks = [*on_tests.CHECKS, *on_fit.ON_ESTIMATE]
    wordings += [c.say for c in checks if isinstance(getattr(c, "say", None), Wording)]
    silent = set()
    for wording in wordings:
        fields = {name: 7 for _, name, _, _ in string.Formatter().parse(wording.statement) if name}
        text = " ".join(reader.sentences(wording(**fields)))
        assert not re.search(f"{CODE}|{ADVICE}", text), wording.key
        silent |= set() if text else {wording.key.partition(".")[2]}
    of_the_call = {"NOBODY_LEFT", "NOTHING_UNDONE", "NOTHING_AVERAGED", "EARLIER_DEFAULT"}
    assert silent == of_the_call | {"OWN_ESTIMATE"}  # which is of the coefficients alone


def test_a_reader_gets_the_caution_and_the_analyst_its_remedy_too(tmp_path):
    report = FITS["uneven"]().report(test="kr")
    assert "and the fitted model counts lags by position" in " ".join(page(report, tmp_path))
    assert 'cov="exp" uses the distances' in report


def test_the_export_draws_the_means_and_leaves_no_figure_open(tmp_path, monkeypatch):
    res, asked, draw = model(DATA).fit(), [], paper.plot_means
    table = res.emmeans("arm", by="t").contrast()

    def refusing(fit, by, error, points, contrasts, *others):
        asked.append(contrasts)
        if contrasts:
            pyplot.figure()
            raise HypothesisError("These cannot be drawn.")
        return draw(fit, by, error, points, contrasts, *others)

    def count(report, *figures):
        report.export(tmp_path / "a.docx", *figures)
        return len(docx.Document(tmp_path / "a.docx").inline_shapes)

    monkeypatch.setattr(paper, "plot_means", refusing)
    before, report = pyplot.get_fignums(), res.report(contrasts=table)
    assert (count(report), count(report, []), pyplot.get_fignums()) == (1, 0, before)
    assert asked[0][0].equals(table) and asked[1:] == [None]
    assert count(through_a_file(res, remove_data=True).report()) == 0
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert count(report) == 0


def test_those_who_left_are_counted_by_group_even_without_the_data():
    data = tumours()
    left = (data.groupby(["arm", "id"])["t"].max() < 5).groupby("arm").sum()
    res = model(data).fit()
    for arm in "AB":
        assert (
            f"Of the 6 subjects with arm {arm}, {left[arm] or 'none'} left early." in res.report()
        )
    assert left["A"] and through_a_file(res, remove_data=True).report() == res.report()


def test_those_who_began_are_counted_by_group_and_unplanned_days_are_not_missing():
    data = DATA.assign(y=DATA["y"].mask(DATA["id"].isin([0, 2, 3])))
    data = pd.concat([data, data.assign(t=data["t"] + 4, y=np.nan)], ignore_index=True)
    res = model(data, subset=data["id"] != 5).fit()
    for sentence in (
        "24 observations of 6 subjects (id), 4 each, at 4 times (t); 8 rows were left out by",
        "In all, 10 subjects began, of which 3 had no value, 1 was left out by choice and 6 were",
        "With arm A, 5 subjects began, of which 2 had no value and 3 were analysed.",
        "With arm B, 5 subjects began, of which 1 had no value, 1 was left out by choice and 3",
    ):
        assert sentence in res.report()
    for remove_data in (False, True):
        assert through_a_file(res, remove_data=remove_data).report() == res.report()


def test_limits_are_stated_and_bounds_are_shown_as_bounds(tmp_path):
    res = titres()
    cells = page(res.report(), tmp_path)
    for sentence in (
        "Of the 5 subjects with arm B, 5 had a censored value.",
        "8 were censored: 0 of 20 with arm A and 8 of 20 with arm B.",
        "at or below a limit of 100.",
        "averages over the population",
    ):
        assert sentence in cells[1]
    assert cells.count("< 100") == 5  # at time 3, the upper quartile was seen
    res.report().export(tmp_path / "a.xlsx", [])
    medians = pd.read_excel(tmp_path / "a.xlsx", "Table 1", header=1)["median"].tolist()
    assert medians == [*TITRES.groupby(["arm", "t"])["y"].median()[:6], "< 100", "< 100"]
    means = res.emmeans("arm", by="t", scale="response")
    ratios = res.emmeans("arm", by="t", at={"t": 4}, scale="response").contrast()
    for table, sign, end in ((means.table, "<", "upper"), (ratios, ">", "lower")):
        shown = f"{sign} {words.figure(table[end].iloc[-1])}"
        assert table["estimate"].dtype == float and np.isnan(table["estimate"].iloc[-1])
        assert shown in repr(table) and html.escape(shown) in table._repr_html_()
        assert shown in page(table, tmp_path) and "inf" not in page(table, tmp_path)
    facts, _, coefficients, spread = res.summary().tables
    assert dict(facts.data)["Censored"] == "8 values" and "Covariance" not in dict(facts.data)
    assert coefficients.data[-1][1] == f"< {res.conf_int().iloc[-1, 1]:.4f}"
    assert spread.title == "Spread"


def test_a_mean_count_of_zero_stays():
    means = model(COUNTS, family="count").fit().emmeans("arm", by="t", scale="response")
    assert re.search(r"B +4 +0\.0+ ", repr(means.table))


def test_the_first_stage_is_told_once(tmp_path):
    res = times_to_a_limit()
    text = " ".join(page(res.report(contrasts=[res.emmeans("arm").contrast()] * 2), tmp_path))
    assert text.count("The response was the first t") == text.count("so censored, numbered") == 1


@pytest.mark.parametrize(
    ("formula", "time", "cells"),
    [
        ("y ~ arm * sex", None, ["arm", "sex"]),
        ("y ~ arm * C(t)", "t", ["arm", "t"]),
        ("y ~ arm * C(t) + sex", "t", ["arm", "sex", "t"]),
    ],
)
def test_the_observed_table_has_every_group_when_each_subject_is_seen_once(formula, time, cells):
    data = trial(n=8, gaps=0).assign(sex=lambda d: np.where(d["id"] < 4, "F", "M"))
    table = model(data.assign(id=range(32)), formula, time=time).fit().describe()
    assert table["mean"].to_dict() == approx(data.groupby(cells)["y"].mean().to_dict())


def test_digits_suit_the_scale_and_never_cross_a_margin(tmp_path):
    assert [words.figure(33e6), words.figure(0.99996, [1])] == ["33000000", "0.99996"]
    assert [words.number(v) for v in (-0.0, 1.23456e-12, 2e-9)] == ["0", "1.235e-12", "2e-09"]
    assert float(words.pvalue(0.04999999)) < 0.05 < float(words.pvalue(0.05000001))
    noisy = pd.DataFrame({"estimate": [3e-16, np.pi], "std_err": [np.e, np.e]})
    assert page(annotate(noisy, "", None, []), tmp_path)[2] == "0.0000"
    means = model(DATA, "np.log(y) ~ arm * C(t)").fit().emmeans("arm", scale="response")
    margin = round((upper := means.equivalence(0.1, 9)["upper"].item()), 4)
    shown = float(repr(means.equivalence(0.1, margin)).splitlines()[-1].split()[-2])
    assert np.sign(shown - margin) == np.sign(upper - margin) != 0


def test_a_label_that_repeats_its_column_stands_alone():
    data = DATA.assign(day="Day " + DATA["t"].astype(str))
    res = model(data, "y ~ arm * day", time="day").fit()
    means = res.emmeans("arm", by="day")
    text = res.report(contrasts=[means.auc().contrast(), means.contrast()])
    assert "from day 1 to 4" in text and "at day 2, the" in text


def test_the_rows_have_all_that_the_model_read(tmp_path):
    named = DATA.rename(columns={"y": "weight"})
    res = model(named, "np.log(weight) ~ arm * C(t)", weights=DATA["w"].to_numpy()).fit()
    found = rows_analysed(res, tmp_path)[["weight", "model weight"]]
    assert found.to_numpy() == approx(DATA[["y", "w"]].to_numpy())
    assert (rows_analysed(titres(), tmp_path)["censored"] == "below").equals(UNDETECTED)
    assert rows_analysed(FITS["counts"](), tmp_path)["exposure"].tolist() == approx(
        DATA["w"].tolist()
    )
    assert set(rows_analysed(FITS["proportions"](), tmp_path)["trials"]) == {9}


def test_identifiers_and_labels_stay_whole(tmp_path):
    labels = ["b\r=1+1", "a\nb", "a\x01", "a\x02", "_x0041_"]
    ids = [202403040000000001 + j for j in range(5)]
    table = annotate(pd.DataFrame({"id": ids, "label": labels}), "", None, [])
    wanted = [[str(one), label] for one, label in zip(ids, labels, strict=True)]
    for ending in ("csv", "xlsx", "docx", "tex"):
        table.export(tmp_path / f"a.{ending}")
    with open(tmp_path / "a.csv", encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file))[1:] == wanted
    rows = list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.values)[1:]
    assert [[one, unescape(label)] for one, label in rows] == wanted
    cells = docx.Document(tmp_path / "a.docx").tables[0].columns[1].cells
    assert [cell.text for cell in cells[2:5]] == ["a\nb", "a[U+0001]", "a[U+0002]"]
    assert r"\shortstack[l]{a\\b}" in (tmp_path / "a.tex").read_text("utf-8")


def test_a_minus_sign_stays_with_its_number(tmp_path):
    res = model(DATA, "y ~ arm * C(t)").fit()
    table = res.emmeans("arm", by="t", at={"t": [1]}).contrast(null=1000)
    assert table.index[0][1] == "A - value 1000"
    res.report(contrasts=table).export(path := tmp_path / "paper.docx")
    file = docx.Document(path)
    signs = re.findall(r"[ (]-\d", " ".join(paragraph.text for paragraph in file.paragraphs))
    assert 0 < len(signs) == sum(p._p.xml.count("noBreakHyphen") for p in file.paragraphs)


def test_a_reader_is_told_what_one_error_variance_does_to_an_interval():
    spread = Caution.SPREAD_OVER_TIME(low=1, high=9, first=0, second=3)
    note = spread.so(Caution.ONE_ERROR_VARIANCE(structure="spline"))
    assert distinct([spread, note]) == [note]
    told = Reader(model(DATA, "y ~ arm * C(t)").fit()._fit).sentences(note)
    assert told[-1] == "An interval at one time can then be far too wide or too narrow."


def test_one_value_a_subject_is_described_as_a_plain_linear_model():
    res = model(DATA[DATA["t"] == 1], "y ~ arm", time=None).fit(cov="un", ddf="kr")
    text = " ".join(res.report(contrasts=res.emmeans("arm").contrast(null=5)).split())
    assert "a linear model, with" in text and "one variance for all subjects" in text
    assert "The difference of y for A from 5 was" in text


def test_treatments_within_subjects_are_not_called_times():
    data = DATA.assign(drug=DATA["t"].map({1: "w", 2: "x", 3: "y", 4: "z"}))
    assert "at 4 levels of drug" in model(data, "y ~ drug", time="drug").fit().report()


def test_a_common_mean_is_the_result_of_a_model_without_terms():
    first = DATA[DATA["t"] == 1]
    logs = np.log(first["y"])
    figures = np.exp([logs.mean(), *stats.ttest_1samp(logs, 0).confidence_interval()])
    said = "The estimated geometric mean of y was {:.4g} (95% CI {:.4g} to {:.4g}).".format(
        *figures
    )
    assert said in model(first, "np.log(y) ~ 1", time=None).fit().report()


def test_the_figure_is_given_only_comparisons_of_two_means(tmp_path):
    res, legends = model(DATA, "y ~ arm * C(t)").fit(), []
    for tables in [], [res.emmeans("arm", by="t").contrast(null=5)]:
        res.report(contrasts=tables).export(path := tmp_path / "paper.docx")
        legends += [p.text for p in docx.Document(path).paragraphs if p.text.startswith("Figure")]
    assert len(legends) == 2 and legends[0] == legends[1]
