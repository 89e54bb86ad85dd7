import csv
import io
import re

import numpy as np
import pandas as pd
import patsy
import pytest
from samples import cardiac, model, trial

from smallrm_sm import SmallSampleWarning

HOSTILE = r"<b>&_50%$\x^"
TABLE_TAGS = {"p", "br", "table", "caption", "thead", "tbody", "tr", "th", "td"}


def tags(page):
    return set(re.findall(r"<(\w+)", page))


def test_it_tells_the_design_and_the_tests():
    text = " ".join(str((res := cardiac().fit(cov="un", ddf="kr")).summary()).split())
    for part in ("Subjects: 12 (dog)", "9 per subject", "Rows dropped: 0", "un (unstructured)"):
        assert part in text
    f, df_num, df_denom, p = res.anova().loc["C(a):C(time)"]
    assert f"C(a):C(time) {f:.3f} {df_num:.2f} {df_denom:.2f} {p:.4f}" in text
    assert "C(a):C(time) 2.520 8.0 11.18 0.0774" in " ".join(str(res.anova("modified_box")).split())
    assert "Intercept 72.9533 2.4859 10 " in text


def test_named_kenward_roger_points_to_the_default_in_a_small_unbalanced_design():
    res = cardiac(dropout=True).fit(ddf="kr")
    assert re.search(
        "Kenward-Roger is unreliable.*default test", " ".join(str(res.summary()).split())
    )
    (kind,) = (note.key for note in res.notes if "is unreliable" in note)
    for own in (
        model(trial(n=60)).fit(ddf="kr"),
        cardiac(dropout=True).fit(),
        cardiac().fit("un", ddf="kr"),
    ):
        assert kind not in {note.key for note in own.notes}
    with pytest.warns(SmallSampleWarning, match="default test"):
        res.f_test("a")


def test_labels_stay_text():
    res = model(
        trial().assign(arm=lambda d: d["arm"].replace("B", HOSTILE + "z").replace("A", "!"))
    ).fit(cov="cs", cov_by="arm")
    summary = res.summary(title=HOSTILE)
    for page in (summary.as_html(), res._repr_html_(), res.emmeans("arm")._repr_html_()):
        assert "<table" in page
        assert tags(page) <= TABLE_TAGS
        assert "&lt;b&gt;&amp;_50%" in page
    assert (
        r"\textless{}b\textgreater{}\&\_50\%\$\textbackslash{}x\textasciicircum{}"
        in summary.as_latex()
    )
    assert HOSTILE in summary.as_text()
    assert next(csv.reader(io.StringIO(summary.as_csv()))) == [HOSTILE]
    assert "<td>arm:C(t)</td>" in res.box_test("arm:t")._repr_html_()


def test_labels_stay_text_in_each_table_and_in_csv():
    data = trial().assign(arm=lambda d: d["arm"].map({"A": "=1+1", "B": "<b>x^2"}))
    summary = model(data, "y ~ arm - x").fit(cov="cs", cov_by="arm").summary()
    for table in summary.tables:
        assert tags(table._repr_html_()) <= TABLE_TAGS
    assert r"\textless{}b\textgreater{}x\textasciicircum{}2" in summary.tables[3].as_latex_tabular()
    for text in (summary.as_csv(), summary.tables[3].as_csv()):
        cells = {cell for row in csv.reader(io.StringIO(text)) for cell in row}
        assert cells & {"=1+1", "'=1+1"} == {"'=1+1"}
    assert ",-0." in summary.as_csv()


def test_printing_a_table_sets_no_option_of_pandas():
    class Label:
        def __str__(self):
            seen.append(pd.get_option("display.max_columns"))
            return "label"

    table, seen = model(trial()).fit("cs").emmeans("arm", by="t").contrast(), []
    table["label"] = Label()
    with pd.option_context("display.max_columns", 2):
        assert all(name in repr(table) for name in table.columns)
    assert set(seen) == {2}


@pytest.mark.parametrize(
    "term",
    [
        *("dose", "C(dose)", "C(dose, Sum)", "C(dose.str.upper())", "arm", "chosen", "C(t)", "day"),
        "C(dose, levels=['dose 5', 'dose 10'])",
    ],
)
def test_the_summary_notes_an_order_that_is_not_patsys(term):
    data = trial().assign(dose=lambda d: d["arm"].map({"A": "dose 5", "B": "dose 10"}))
    data["chosen"] = pd.Categorical(data["dose"], ["dose 5", "dose 10"])
    data["day"] = "day " + (4 * data["t"]).astype(str)
    res = model(data, f"y ~ {term}", time="day").fit("cs")
    same = np.array_equal(res.model.exog, patsy.dmatrix(term, data))
    assert ("patsy" in str(res.summary())) != same
