"""An exported table keeps its method and its notes, and its labels stay text."""

import re
from pathlib import Path

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx
from samples import few_subjects, model, trial

pytestmark = few_subjects


@pytest.fixture(scope="module")
def res():
    data = trial(n=12, gaps=0).query("id > 2 or t < 4")
    arms = pd.Categorical(data["arm"]).rename_categories(["=1+1", "<b>_2"]).as_ordered()
    return model(data.assign(arm=arms)).fit()


def contrasts(res):
    return res.emmeans("arm", by="t", test="auto").contrast(adjust="holm", family="all")


@pytest.mark.parametrize(
    ("ending", "label"),
    [("csv", "'=1+1 - <b>_2"), ("html", "&lt;b&gt;_2"), ("tex", r"\textgreater{}\_2")],
)
def test_text_formats(res, tmp_path, ending, label):
    res.model.fit(culled=True).emmeans("arm", by="t").contrast().round(3).export(
        path := tmp_path / f"table.{ending}"
    )
    text = path.read_text("utf-8")
    for words in ["Kenward-Roger", "Adjusted by Holm", "Note: Of the 12 subjects, 3 left", label]:
        assert words in text


def test_a_workbook_has_numbers_as_numbers(res, tmp_path):
    for table in (contrasts(res), res.anova("auto"), res.describe(), res.emmeans("arm").table):
        table.export(path := tmp_path / "table.xlsx")
        rows = list(openpyxl.load_workbook(path).active.iter_rows())
        assert rows[0][0].value == table.attrs["method"]
        assert not any(cell.data_type == "f" for row in rows for cell in row)
        found = [row[-1].value for row in rows if row[-1].value is not None]
        assert found[1:] == approx(table.iloc[:, -1].tolist(), rel=1e-14)


def test_word_has_a_real_table_under_its_heading(res, tmp_path):
    table = contrasts(res).assign(remark=" two\nlines & a\ttab")
    table.export(tmp_path / "table.docx")
    file = docx.Document(tmp_path / "table.docx")
    header, *rows = ([cell.text for cell in row.cells] for row in file.tables[0].rows)
    assert file.paragraphs[0].text == table.attrs["method"]
    assert header == ["t", "contrast", *table.columns]
    assert {(row[1], row[-1]) for row in rows} == {("=1+1 - <b>_2", " two\nlines & a\ttab")}
    assert [float(row[2]) for row in rows] == approx(table["estimate"].tolist(), abs=1e-4)


def test_to_excel_keeps_labels_as_text(res, tmp_path):
    contrasts(res).to_excel(tmp_path / "one.xlsx")
    with pd.ExcelWriter(tmp_path / "two.xlsx", engine="openpyxl") as writer:
        contrasts(res).to_excel(writer, sheet_name="ours")
    for name in ("one", "two"):
        assert pd.read_excel(tmp_path / f"{name}.xlsx")["contrast"].tolist() == ["=1+1 - <b>_2"] * 4


def test_an_unknown_ending_writes_nothing(res, tmp_path):
    with pytest.raises(ValueError, match="xlsx"):
        contrasts(res).export(tmp_path / "table.xls")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", ["csv", "xlsx", "html", "tex", "docx"])
def test_a_failed_export_leaves_the_earlier_file(res, tmp_path, monkeypatch, ending):
    contrasts(res).export(path := tmp_path / f"table.{ending}")
    before, write = path.read_bytes(), Path.write_bytes

    def full_disk(file, content):
        write(file, content[:50])
        raise OSError("No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full_disk)
    with pytest.raises(OSError, match="No space"):
        res.anova("auto").export(path)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("times", [[10001, 10002, 10003, 10004], [1.1e-6, 1.2e-6, 1.25e-6, 1.0]])
def test_labels_are_never_rounded(tmp_path, times):
    data = trial(n=12, gaps=0).assign(t=lambda d: np.array(times, float)[d["t"] - 1])
    res = model(data).fit()
    means = res.emmeans("arm", by="t", test="auto")
    texts = [repr(means), means._repr_html_(), res.report(contrasts=means.contrast())]
    for table in (
        means.table,
        means.contrast(),
        means.contrast().drop(columns="t").reset_index(),
        res.describe(),
    ):
        texts += [repr(table), table._repr_html_()]
        for ending in ("html", "tex"):
            table.export(path := tmp_path / f"table.{ending}")
            texts.append(path.read_text("utf-8"))
    for text in texts:
        assert set(times) <= set(map(float, re.findall(r"\d+(?:\.\d+)?", text)))
    ticks = res.plot_means(ax=Figure(figsize=(9, 4)).subplots()).axes[0].get_xticklabels()
    assert {float(tick.get_text()) for tick in ticks if tick.get_text()} <= set(times)


@pytest.mark.parametrize("shift", [0.8, 9])
def test_a_p_value_reads_the_same_everywhere(tmp_path, shift):
    res = model(trial(n=12, gaps=0).assign(y=lambda d: d["y"] + shift * (d["arm"] == "B"))).fit()
    table, test = res.anova("auto"), res.test("arm")
    shown = f"{test.pvalue:.4f}" if shift < 1 else f"{test.pvalue:.1e}"
    table.export(tmp_path / "table.html")
    texts = [repr(table), table._repr_html_(), str(test), test._repr_html_(), str(res.summary())]
    for text in [*texts, (tmp_path / "table.html").read_text("utf-8")]:
        assert shown in text
    assert (f"p = {shown}" if shift < 1 else "p < 0.0001") in res.report("arm")
