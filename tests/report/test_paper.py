"""A report's export holds the fit's own figures, as Word, as a page and as a workbook."""

import csv
import html
import pickle
import sys

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib import pyplot
from pytest import approx
from samples import few_subjects, model, plates, through_a_file, trial, tumours

from smallrm_sm import HypothesisError, RepeatedMeasuresModel

LABELS = ["=1+1", "<b>&_2"]


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def data():
    rows = trial(n=12, gaps=0).assign(owner="a name that is not for publication")
    arms = pd.Categorical(rows["arm"]).rename_categories(LABELS).as_ordered()
    return rows.assign(arm=arms, y=rows["y"] + (rows["arm"] == "B") * rows["t"] ** 2 / 2)


@pytest.fixture(scope="module")
def res(data):
    return model(data).fit()


@pytest.fixture(scope="module")
def table(res):
    return res.emmeans("arm", by="t", test="auto").contrast("control", adjust="holm", family="all")


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def test_word_has_the_text_real_tables_and_the_figures(res, data, table, tmp_path):
    report = res.report(contrasts=table)
    report.export(tmp_path / "a.docx", [res.plot_means(error="sd", contrasts=table, stars=True)])
    file = docx.Document(tmp_path / "a.docx")
    paragraphs = [paragraph.text for paragraph in file.paragraphs]
    assert f"Methods. {paragraphs[1]}" == report.split("\n\n")[0]
    observed, tests, contrasts = (
        [[cell.text for cell in row.cells] for row in one.rows] for one in file.tables
    )
    cells = data.groupby(["arm", "t"], observed=True)["y"].agg(["count", "mean", "std"])
    assert observed[0][:5] == ["arm", "t", "n", "mean", "SD"]
    assert [row[2:5] for row in observed[1:]] == cells.map("{:.4g}".format).values.tolist()
    assert {row[0] for row in observed[1:]} == set(LABELS)
    assert [float(row[1]) for row in tests[1:]] == approx(res.anova("auto")["F"].values, abs=1e-3)
    assert [float(row[2]) for row in contrasts[1:]] == approx(table["estimate"].values, rel=1e-3)
    assert len(file.inline_shapes) == 1
    (legend,) = (text for text in paragraphs if text.startswith("Figure 1."))
    for words in ("mean and SD", "count the subjects", "Holm's", "****\u00a0p"):
        assert words in legend


def test_the_workbook_has_exact_numbers_and_only_the_columns_used(res, data, table, tmp_path):
    res.report(contrasts=table).export(tmp_path / "a.xlsx", res.plot_means())
    book = sheets(tmp_path / "a.xlsx")
    assert list(book) == ["Report", "Table 1", "Table 2", "Table 3", "Rows analysed", "Figure 1"]
    wanted = table[["estimate", "lower", "upper", "pvalue"]].to_numpy()
    assert np.array([row[2:] for row in book["Table 3"][2:]]) == approx(wanted, rel=1e-12)
    header, *rows = book["Rows analysed"]
    found = pd.DataFrame(rows, columns=header).sort_values(["id", "t"])
    assert set(header) == {"id", "t", "arm", "y"}
    assert found["y"].values == approx(data.sort_values(["id", "t"])["y"].values)
    assert found["arm"].tolist() == data.sort_values(["id", "t"])["arm"].tolist()
    cells = (c for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx") for r in sheet for c in r)
    assert {cell.data_type for cell in cells if cell.value == LABELS[0]} == {"s"}


def test_the_page_is_one_file_in_which_labels_stay_text(res, tmp_path):
    res.report().export(tmp_path / "a.html", [res.plot_profiles()])
    page = (tmp_path / "a.html").read_text("utf-8")
    assert (page.count("<table"), page.count("data:image/png"), page.count("<b>")) == (2, 1, 0)
    assert html.escape(LABELS[1]) in page


def test_csv_and_latex_have_the_text_and_the_tables_but_refuse_figures(res, table, tmp_path):
    report = res.report(contrasts=table)
    for name in ("a.csv", "a.tex"):
        with pytest.raises(ValueError, match="savefig"):
            report.export(tmp_path / name, res.plot_means())
        report.export(tmp_path / name)
    rows = list(csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert ". ".join(rows[0] + rows[1]) == report.split("\n\n")[0]
    found = [row[2:] for row in rows if row[1:2] == [f"{LABELS[1]} - {LABELS[0]}"]]
    assert np.array(found, float) == approx(table[["estimate", "lower", "upper", "pvalue"]].values)
    latex = (tmp_path / "a.tex").read_text("utf-8")
    assert latex.startswith(r"\section*{Methods}") and latex.count(r"\begin{tabular}") == 3


def test_the_text_points_to_the_table_of_its_own_file(res, tmp_path):
    pairs = res.emmeans("t", test="auto").contrast()
    res.report(contrasts=pairs).export(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "Table 3 gives 6 differences" in page
    assert "Table 3. Differences in y" in page


@pytest.mark.parametrize(
    ("make", "columns"),
    [
        (lambda: model(trial(n=12), weights="w").fit("cs", cov_by="arm"), {"w"}),
        (lambda: model(trial(n=12)).fit("cs", reml=False, ddf="satterthwaite"), set()),
        (lambda: model(plates(n=6), "y ~ arm * t + (x | id) + (1 | id:well)").fit(), {"x", "well"}),
        (lambda: model(plates(n=6), time=["well", "t"]).fit("un@ar1"), {"well"}),
        (lambda: model(plates(n=6), replicates="mean").fit(), set()),
        (lambda: model(trial(n=12), "rank(y) ~ arm * C(t)").fit(), {"rank(y)"}),
        (lambda: through_a_file(model(tumours()).fit(culled=True)), set()),
    ],
)  # fmt: skip
@few_subjects
def test_every_kind_of_fit_gives_its_rows(make, columns, tmp_path):
    (res := make()).report().export(tmp_path / "a.xlsx")
    header, *rows = sheets(tmp_path / "a.xlsx")["Rows analysed"]
    assert (set(header), len(rows)) == ({"id", "t", "arm", "y"} | columns, res.nobs)


def test_a_model_of_arrays_gives_its_rows(tmp_path):
    rows = trial(n=12, gaps=0)
    exog = pd.DataFrame({"const": 1.0, "x": rows["x"]})
    RepeatedMeasuresModel(rows["y"], exog, rows["id"], rows["t"]).fit().report().export(
        tmp_path / "a.xlsx"
    )
    found = pd.read_excel(tmp_path / "a.xlsx", "Rows analysed")
    assert found.values == approx(rows.assign(const=1)[["id", "t", "const", "x", "y"]].values)


def test_without_the_data_a_note_says_what_is_missing(res, tmp_path):
    through_a_file(res, remove_data=True).report().export(tmp_path / "a.xlsx")
    book = sheets(tmp_path / "a.xlsx")
    assert list(book) == ["Report", "Table 1"]
    assert any("no table of observed values" in text for (text,) in book["Report"])


def test_a_failure_leaves_the_earlier_file(res, tmp_path, monkeypatch):
    (path := tmp_path / "a.docx").write_text("earlier")
    with pytest.raises(TypeError, match="matplotlib figures"):
        res.report().export(path, [res.plot_means().axes[0]])
    with pytest.raises(ValueError, match=r"\.docx"):
        res.report().export(tmp_path / "a.pdf")
    with pytest.raises(ValueError, match=r"Call report\(\) again"):
        pickle.loads(pickle.dumps(res.report())).export(path)
    monkeypatch.setitem(sys.modules, "docx", None)
    with pytest.raises(ImportError, match=r"smallrm_sm\[word\]"):
        res.report().export(path)
    assert ([*tmp_path.iterdir()], path.read_text()) == ([path], "earlier")


def test_stars_follow_the_p_values_and_share_a_line_with_their_label(res, table):
    figure = res.plot_means(contrasts=table, stars=True)
    figure.draw_without_rendering()
    *marks, label = figure.axes[0].texts[-5:]
    wanted = pd.cut(table["pvalue"], [0, 1e-4, 1e-3, 0.01, 0.05, 1], labels=False)
    assert [mark.get_text() for mark in marks] == ["*" * (4 - k) or "ns" for k in wanted]
    assert wanted.nunique() > 1
    heights = [text.get_transform().transform(text.get_position())[1] for text in (*marks, label)]
    assert np.ptp(heights) == approx(0)


def test_stars_need_comparisons_of_difference(res):
    with pytest.raises(ValueError, match="contrasts="):
        res.plot_means(stars=True)
    with pytest.raises(HypothesisError, match="equivalence"):
        res.emmeans("arm").plot(contrasts=res.emmeans("arm").equivalence(-1, 1), stars=True)


def test_each_row_of_n_is_named():
    figure = model(trial(n=12, gaps=0).iloc[1:]).fit().plot_means()
    assert {"n, A ", "n, B "} <= {text.get_text() for text in figure.axes[0].texts}
