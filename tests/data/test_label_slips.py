"""Labels that are one level, and labels that are refused."""

import numpy as np
import pandas as pd
import pytest
from patsy import EvalEnvironment
from pytest import approx
from samples import few_subjects, model, trial

from smallrm_sm import DataError, summary_measures, wide_to_long

pytestmark = few_subjects
DATA = trial(n=12, gaps=0).sort_index()


def respelt(column, spelling, stem="L"):
    """Text labels, of which every third row's is spelt in another way."""
    labels = stem + DATA[column].astype(str)
    return DATA.assign(**{column: labels.mask(DATA.index % 3 == 0, labels.map(spelling))})


@pytest.mark.parametrize("dtype", [object, "category"])
@pytest.mark.parametrize("column", ["arm", "id", "t"])
@pytest.mark.parametrize(
    ("stem", "twin"),
    [
        ("L", " L"),
        ("L", "\u00a0L"),
        ("L", "\ufeffL"),
        ("L", "\uff2c"),
        ("caf\u00e9", "cafe\u0301"),
        ("\u00b5M", "\u03bcM"),
        ("a b", "a\u00a0b"),
    ],
)
def test_spellings_of_one_label_are_one_level(stem, twin, column, dtype):
    data = respelt(column, lambda label: label.replace(stem, twin) + " ", stem)
    res = model(data.astype({column: dtype})).fit("id")
    expected = model(respelt(column, str, stem)).fit("id")
    assert res.n_groups == 12
    assert res.predict(data).tolist() == approx(expected.fittedvalues.tolist())
    assert sorted(res.params.index) == sorted(expected.params.index)


def test_arguments_may_spell_a_label_as_the_data_do():
    data = DATA.assign(t=DATA["t"].map({1: "pre ", 2: "early ", 3: "late ", 4: "post "}))
    res = model(data, time_order=list(data["t"].unique())).fit("ar1")
    assert res.llf == approx(model(DATA).fit("ar1").llf)
    assert list(res.sigma) == ["pre", "early", "late", "post"]


def test_a_superscript_is_no_spelling_of_a_digit():
    data = DATA.assign(arm=DATA["arm"].map({"A": "10\u00b2", "B": "102"}))
    assert len(model(data, "y ~ arm").fit("cs").params) == 2


@pytest.mark.parametrize("column", ["arm", "id", "t"])
@pytest.mark.parametrize("twin", ["l", "L "])
def test_labels_that_differ_in_case_or_inner_spaces_are_refused(column, twin):
    data = respelt(column, lambda label: label.replace("L", twin))
    with pytest.raises(DataError, match=f"'{column}' has labels that differ.*'{twin}.*categorical"):
        model(data)


def test_a_categorical_may_have_levels_that_differ_in_case():
    data = DATA.assign(arm=DATA["arm"].map({"A": "Aa", "B": "aa"}))
    expected = model(DATA).fit("cs", cov_by="arm").llf
    with pytest.raises(DataError, match="'Aa', 'aa'"):
        model(data, "y ~ C(t)").fit("cs", cov_by="arm")
    with pytest.raises(DataError, match="'Aa', 'aa'"):
        model(data, "y ~ C(t)").fit("cs", variance="arm")
    data = data.astype({"arm": "category"})
    for by in ("arm", data["arm"]):
        assert model(data).fit("cs", cov_by=by).llf == approx(expected)


@pytest.mark.parametrize("mark", ["?", "n/a", "-", ".", "NULL"])
def test_a_mark_for_missing_is_no_level(mark):
    data = DATA.assign(arm=DATA["arm"].mask(DATA["id"] < 2, mark))
    with pytest.raises(DataError, match="would be analysed as a level") as error:
        model(data)
    assert repr(mark) in str(error.value)
    assert len(model(data.astype({"arm": "category"}), "y ~ arm").fit("cs").params) == 3


@pytest.mark.parametrize("labels", [("-", "+"), ("WT", "null"), ("K", "Na"), ("None", "low")])
def test_levels_that_only_look_like_marks(labels):
    data = DATA.assign(arm=DATA["arm"].map(dict(zip("AB", labels, strict=True))))
    assert model(data).fit("cs").llf == approx(model(DATA).fit("cs").llf)


def named(subjects):
    return DATA.assign(id=np.array(subjects)[DATA["id"]])


@pytest.mark.parametrize("groups", ["id", ["arm", "id"], ["id", "arm"]])
@pytest.mark.parametrize("last", [("Mean", "S.E.M."), ("SD", "n"), ("Mean A", "Mean B")])
@pytest.mark.parametrize("first", ["0123456789", "ABCDEFGHIJ"])
def test_rows_of_statistics_are_refused(first, last, groups):
    data = named([*first, *last])
    with pytest.raises(DataError, match=f"'{last[0]}', '{last[1]}' in 'id'.*Leave those rows out"):
        model(data, groups=groups)
    with pytest.raises(DataError, match="rows of statistics"):
        summary_measures(data, "y", groups=groups, time="t")


@pytest.mark.parametrize(
    "subjects",
    [list("EFGHIJKLMNOP"), list("efghijklmnop"), [f"S{letter}" for letter in "ABCDEFGHIJKL"]],
)
def test_letters_and_initials_are_no_statistics(subjects):
    assert model(named(subjects)).fit("cs").n_groups == 12


def test_a_standard_diet_is_no_statistic():
    data = DATA.assign(arm=DATA["arm"].map({"A": "SD", "B": "high fat"}), id=DATA["id"] // 2)
    assert model(data, groups=["arm", "id"]).fit("cs").n_groups == 12


@pytest.mark.parametrize(("label", "message"), [(None, "'id' is missing"), ("no.", "row of units")])
def test_a_row_of_units_is_refused(label, message):
    units = pd.DataFrame({"id": [label], "t": ["days"], "arm": ["diet"], "y": ["g"]})
    with pytest.raises(DataError, match=message):
        model(pd.concat([units, DATA], ignore_index=True))


def test_a_row_of_units_in_a_wide_sheet_is_refused():
    sheet = pd.DataFrame({"id": ["no.", 1, 2], "pre": ["g", 5.1, 4.8], "post": ["g", 6.0, 5.5]})
    with pytest.raises(DataError, match=r"'g'.*row of units"):
        model(wide_to_long(sheet, id="id", columns=["pre", "post"], time="t"), "y ~ t")


@pytest.mark.parametrize("index", [DATA.index + 99, DATA.index.astype(str)])
def test_a_series_with_other_labels_is_refused(index):
    other = DATA.set_axis(index)
    gappy = DATA.assign(y=DATA["y"].mask(DATA.index == 5))
    for call in (
        lambda: model(DATA, groups=other["id"]),
        lambda: model(DATA, weights=other["w"]),
        lambda: model(other, weights=DATA["w"].reset_index(drop=True)),
        lambda: model(DATA, subset=other["t"] > 1),
        lambda: model(DATA, "y ~ baseline", eval_env=EvalEnvironment([{"baseline": other["x"]}])),
        lambda: model(gappy).fit("cs", cov_by=other["arm"]),
    ):
        with pytest.raises(DataError, match=r"has no label .*to_numpy"):
            call()


def test_a_coding_with_other_labels_is_refused():
    coding = pd.DataFrame({"b": [0, 1]}, ["Control", "Drug"])
    with pytest.raises(DataError, match=r"labelled 'Control', 'Drug'.*'A', 'B'"):
        model(DATA, "y ~ C(arm, coding)", eval_env=EvalEnvironment([{"coding": coding}]))
