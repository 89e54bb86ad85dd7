"""The evidence for each layout, what it gives, and the warning or the refusal without it."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from prism_files import Drawn, pzfx_of, read_with_doubts, typed
from scipy import stats

from smallrm_sm import DataError, DataWarning, RepeatedMeasuresModel, read_prism

FORMS = ["pzfx", "prism", "xlsx", "csv"]
A, B, C = [5.1, 6.2, 4.4, 5.8], [7.3, 8.1, 6.0, 6.7], [5.5, 6.9, 4.9, 6.0]
RATS = ["Rat 1", "Rat 2", "Rat 3", "Rat 4"]
PAIRS = Drawn("column", [("saline", [A]), ("drug", [B])])
WEEKS = Drawn(
    "grouped",
    [("Week 1", [[20.1, 22.4], [24.3, 26.0]]), ("Week 2", [[20.9, 23.9], [25.0, 27.8]])],
    ["sham", "drug"],
)
NESTED = Drawn(
    "nested",
    [
        ("sham", [[5.1, 5.4, 4.8], [6.2, 6.0, 6.5], [5.5, 5.9, 5.3]]),
        ("drug", [[8.3, 8.1, 8.8], [7.2, 7.7, 7.0], [6.9, 6.1, 6.4]]),
    ],
)


def courses(data):
    return {name: list(own) for name, own in data.dropna().groupby("subject", sort=False)["y"]}


def p_value(formula, data, **arguments):
    model = RepeatedMeasuresModel.from_formula(formula, data, groups="subject", **arguments)
    return model.fit().pvalues.iloc[1]


@pytest.mark.parametrize("form", FORMS)
def test_rows_of_groups_under_weeks(form):
    data = read_prism(getattr(WEEKS, form)())
    assert list(data["time"].cat.categories) == ["Week 1", "Week 2"]
    assert courses(data) == {
        "sham #1": [20.1, 20.9],
        "sham #2": [24.3, 25.0],
        "drug #1": [22.4, 23.9],
        "drug #2": [26.0, 27.8],
    }


@pytest.mark.parametrize("form", FORMS)
def test_rows_of_animals_give_the_paired_t_test(form):
    data = read_prism(getattr(dataclasses.replace(PAIRS, side=RATS), form)())
    assert courses(data) == {rat: [a, b] for rat, a, b in zip(RATS, A, B, strict=True)}
    assert p_value("y ~ time", data, time="time") == pytest.approx(stats.ttest_rel(A, B).pvalue)


@pytest.mark.parametrize("form", FORMS)
def test_unrelated_values_give_the_unpaired_t_test(form):
    drawn = Drawn("column", [("saline", [A]), ("drug", [[7.3, None, 6.0]])])
    data = read_prism(getattr(drawn, form)(), rows="unrelated")
    assert list(data) == ["group", "subject", "y"]
    assert list(data["subject"])[-3:] == ["saline #4", "drug #1", "drug #2"]
    assert p_value("y ~ group", data) == pytest.approx(stats.ttest_ind(A, [7.3, 6.0]).pvalue)


@pytest.mark.parametrize("form", FORMS)
def test_a_nested_table_gives_the_t_test_of_the_subjects_means(form):
    rows = None if form in ("pzfx", "prism") else "replicates"
    data = read_prism(getattr(NESTED, form)(), rows=rows)
    means = [[sum(column) / 3 for column in columns] for _, columns in NESTED.blocks]
    wanted = stats.ttest_ind(*means).pvalue
    assert p_value("y ~ group + (1 | subject)", data) == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("form", FORMS)
def test_matched_subjects_keep_their_places(form):
    blocks = [
        ("saline", [[1.1, 1.2], [2.1, 2.2], [3.1, 3.2]]),
        ("drug", [[1.3, 1.4], [], [3.3, 3.4]]),
    ]
    data = read_prism(getattr(Drawn("xy", blocks, [0, 30], "Minutes"), form)(), matched=True)
    assert courses(data) == {
        "#1": [1.1, 1.2, 1.3, 1.4],
        "#2": [2.1, 2.2],
        "#3": [3.1, 3.2, 3.3, 3.4],
    }


@pytest.mark.parametrize(
    ("analyses", "n_subjects"),
    [
        ([("PAIRED_T_TEST", [0, 1]), ("WILCOXON_TEST", [1, 2])], 4),
        ([("REPEATED_MEASURES_ANOVA", [0, 1, 2])], 4),
        ([("KRUSKAL_WALLIS_TEST", [0, 1, 2])], 12),
    ],
)
def test_a_stored_analysis_says_whether_rows_are_paired(analyses, n_subjects):
    drawn = Drawn("column", [("a", [A]), ("b", [B]), ("c", [C])])
    assert read_prism(drawn.prism(analyses))["subject"].nunique() == n_subjects


@pytest.mark.parametrize(
    "analyses",
    [
        [],
        [("ORDINARY_ANOVA", [0, 1, 2, 3])],
        [("PAIRED_T_TEST", [0, 1]), ("PAIRED_T_TEST", [2, 3])],
        [("UNPAIRED_T_TEST", [0, 2]), ("UNPAIRED_T_TEST", [1, 3])],
        [("REPEATED_MEASURES_ANOVA", [0, 1, 2, 3]), ("KRUSKAL_WALLIS_TEST", [0, 1, 2, 3])],
    ],
)
def test_analyses_that_do_not_settle_a_column_table(analyses):
    drawn = Drawn("column", [("a", [A]), ("b", [B]), ("c", [C]), ("d", [A[::-1]])])
    with pytest.raises(DataError, match=r'paired.*rows="subjects".*rows="unrelated"'):
        read_prism(drawn.prism(analyses))


def test_a_crossover_gives_the_paired_t_test_of_the_changes():
    saline, drug = np.array([A, C]).T, np.array([C[::-1], B]).T
    drawn = Drawn("xy", [("saline", saline.tolist()), ("drug", drug.tolist())], [0, 30], "Minutes")
    model = RepeatedMeasuresModel.from_formula(
        "y ~ group * C(time)",
        read_prism(drawn.pzfx(), matched=True),
        groups="subject",
        time=["group", "time"],
    )
    wanted = stats.ttest_rel(saline @ [-1, 1], drug @ [-1, 1]).pvalue
    assert model.fit().anova("auto").loc["group:C(time)", "pvalue"] == pytest.approx(wanted)


def test_a_stored_crossover_asks_for_matched():
    drawn = Drawn("xy", [("saline", [A, B]), ("drug", [C, B[::-1]])], [0, 1, 2, 4])
    analyses = [("REPEATED_MEASURES_BY_BOTH_FACTORS", [0, 1])]
    assert read_with_doubts(drawn.prism(analyses))[1] == {"MATCHED"}
    assert read_with_doubts(drawn.prism(analyses), matched=True)[1] == set()


def test_matched_pairs_a_column_table():
    assert courses(read_prism(PAIRS.pzfx(), matched=True))["#2"] == [6.2, 8.1]


def test_a_series_is_counted_in_decimals():
    series = {"format": "series", "replicates": [{"startValue": 0.0, "interval": 0.1}]}
    data = read_prism(Drawn("xy", [("sham", [A, B])]).prism(sets={"side": series}))
    assert list(data["time"].unique()) == [0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize("title", [None, "sham"])
def test_single_columns_with_one_title_or_none_are_one_group(title):
    data = read_prism(Drawn("xy", [(title, [y]) for y in (A, B, C)], [0, 1, 2, 4]).pzfx())
    assert list(courses(data)) == [f"{title or 'Group 1'} #{k}" for k in (1, 2, 3)]


@pytest.mark.parametrize(
    ("sheet", "arguments", "wanted", "doubts"),
    [
        (",Weight, / ,Day 0,Day 7 / Ada,5,4 / Bo,7,6", {}, {"Ada": [5, 4], "Bo": [7, 6]}, "LAYOUT"),
        ("Mouse,D0,D7 / 512,5,4 / 77,7,6", {}, {"512": [5, 4], "77": [7, 6]}, ""),
        (",pre,,post, / Rat A,5,6,4,3 / Rat B,7,8,6,9", {}, {"Rat A": [5, 6, 4, 3]}, ""),
        (",pre,post / Rat 1,5,4 / Rat 2,7,6 / Mean,6,5", {}, {"Rat 2": [7, 6]}, "STATISTICS"),
        ("Rat,Cage,Day 0,Day 7 / a,9,5,4 / b,8,7,6", {}, {"a": [9, 5, 4]}, "LAYOUT OTHER_QUANTITY"),
        (",pre,post / WT,5,4 / WT,6,5 / KO,7,6 / KO,9,8", {}, {"KO #2": [9, 8]}, ""),
        ("Day,0,,7, / sham,5,6,4,3 / drug,7,8,6,9", {}, {"sham #2": [6, 3]}, "LAYOUT"),
        (",a,,b, / left,5,6,4,3 / right,7,8,6,9", {}, {"a #2": [6, 8]}, "LAYOUT"),
        (",a,,b, / left,5,6,4,3 / right,7,8,6,9", {"rows": "times"}, {"a #2": [6, 8]}, ""),
        (",a,,b, / 1,5,6,4,3 / 2,7,8,6,9", {}, {"a #2": [6, 8]}, "LAYOUT"),
        (",2 weeks,,8 weeks, / 0 h,5,6,4,3 / 1 h,7,8,6,9", {}, {"2 weeks #2": [6, 8]}, "LAYOUT"),
        ("Day,Rat 1,Rat 2 / 0,5,4 / 7,7,6", {}, {"Rat 2 #1": [4, 6]}, "GROUPS_OF_ONE"),
        ("Day,a,,,b, / 0,5,6,7,4,3 / 7,7,8,9,6,9", {"matched": True}, {"#3": [7, 9]}, "PLACES"),
        (
            "Day,a,,b, / ,Ada,Bo,Bo,Ada / 0,5,6,4,3 / 7,7,8,6,9",
            {"matched": True},
            {"#1": [5, 7, 4, 6]},
            "PLACES",
        ),
        (
            ",WT,,KO, / ,Day 0,Day 7,Day 0,Day 7 / Rat 1,5,6,4,3 / Rat 2,7,8,6,9",
            {"rows": "subjects"},
            {"Rat 1": [5, 6, 4, 3]},
            "TIMES_IN_BLOCKS",
        ),
        (
            "Day,a,,b, / Mouse,512,77,512,77 / 0,5,6,4,3 / 7,7,8,6,9",
            {},
            {"a #1": [5, 7]},
            "MATCHED",
        ),
        ("SD,HFD / 5,4 / 7,6", {"rows": "unrelated"}, {"SD #2": [7]}, "MAY_BE_STATISTICS"),
        ("a,b / 5,4 / 7,6 / , / 6,5", {"rows": "unrelated"}, {"a #3": [6]}, "GAP"),
        (
            "Cage,a,b / 1,5,4 / 2,7,6 / 3,6,8",
            {"rows": "subjects"},
            {"#2": [2, 7, 6]},
            "TITLES_AS_NUMBERS OTHER_QUANTITY",
        ),
    ],
)
def test_what_a_sheet_is_read_as(sheet, arguments, wanted, doubts):
    data, found = read_with_doubts(typed(sheet), **arguments)
    assert {name: courses(data)[name] for name in wanted} == wanted
    assert found == set(doubts.split())


def test_the_warning_names_the_times_and_the_argument():
    with pytest.warns(DataWarning, match="'left', 'right' are the times.*rows=\"groups\""):
        read_prism(
            dataclasses.replace(
                WEEKS, blocks=[("a", [A[:2], B[:2]])], side=["left", "right"]
            ).pzfx()
        )


def test_rows_without_titles_are_numbered_only_on_request():
    drawn = Drawn("grouped", [("sham", [A, B])])
    with pytest.raises(DataError, match=r"no X values and no row titles.*rows="):
        read_prism(drawn.pzfx())
    data, doubts = read_with_doubts(drawn.pzfx(), rows="times")
    assert (list(data["time"].unique()), doubts) == ([1, 2, 3, 4], {"NO_TIMES"})


@pytest.mark.parametrize(
    ("sheet", "rows", "cause"),
    [
        ("Before,During,After / 5,4,6 / 7,6,8", None, "a name of its own.*rows="),
        (",WT,KO / Mouse 1,5,4 / Mouse 2,7,6", None, "none can be all of 'WT', 'KO'.*rows="),
        (",a,,b, / ,pre,post,pre,post / Rat 1,5,6,4,3 / Rat 2,7,8,6,9", None, "wide_to_long"),
        (",pre,post / WT,5,4 / WT,7,6", "subjects", "Several rows are called 'WT'.*\"groups\""),
        (",pre,post,pre / Ada,5,4,3 / Bo,7,6,5", "subjects", "'pre' each have several blocks"),
        (",a, / Ada,5,4 / Bo,7,6", "subjects", "has only 'a'"),
        (",pre,,post, / WT,5,6,4,3 / ,7,8,6,9", "groups", "row 3 has .* no group"),
        ("a,b / 5,4 / 7,died", "unrelated", r"died \(b, at row 2\)"),
    ],
)
def test_a_layout_that_is_refused_names_the_cause(sheet, rows, cause):
    with pytest.raises(DataError, match=cause):
        read_prism(typed(sheet), rows=rows)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"rows": "time"}, "nearest first: 'times'"),
        ({"matched": "yes"}, "Unknown matched"),
        ({"rows": "unrelated", "matched": True}, "none can be matched"),
    ],
)
def test_arguments_are_checked(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        read_prism(PAIRS.pzfx(), **arguments)


def test_several_tables_are_listed_with_their_kinds():
    tables = [PAIRS.pzfx_table("Pain"), WEEKS.pzfx_table("Weight"), NESTED.pzfx_table("Cells")]
    with pytest.raises(
        DataError, match=r"'Pain' \(Column\), 'Weight' \(Grouped\), 'Cells' \(Nested"
    ):
        read_prism(pzfx_of(*tables))
    pd.testing.assert_frame_equal(
        read_prism(pzfx_of(*tables), "Cells"), read_prism(NESTED.csv(), rows="replicates")
    )
