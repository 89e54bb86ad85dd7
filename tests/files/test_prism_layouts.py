"""The evidence for each layout, what it gives, and the refusal without it."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from prism_files import Drawn, courses, pzfx_of, typed
from scipy import stats

from smallrm_sm import DataError, RepeatedMeasuresModel, read_prism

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


def p_value(formula, data, **arguments):
    model = RepeatedMeasuresModel.from_formula(formula, data, groups="subject", **arguments)
    return model.fit().pvalues.iloc[1]


@pytest.mark.parametrize("form", FORMS)
def test_rows_of_groups_under_weeks(form):
    data = read_prism(getattr(WEEKS, form)(), rows="groups")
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
    wanted = stats.ttest_ind(*means, equal_var=False).pvalue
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
    with pytest.raises(DataError, match=r'(?s)rows="subjects".*rows="unrelated"'):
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
    with pytest.raises(DataError, match=r"both factors repeated\. Give matched=True"):
        read_prism(drawn.prism(analyses))
    assert read_prism(drawn.prism(analyses), matched=True)["subject"].nunique() == 2
    assert read_prism(drawn.prism(analyses), matched=False)["subject"].nunique() == 4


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
    ("sheet", "wanted"),
    [
        ("Mouse,D0,D7 / 512,5,4 / 77,7,6", {"512": [5, 4], "77": [7, 6]}),
        (",pre,,post, / Rat A,5,6,4,3 / Rat B,7,8,6,9", {"Rat A": [5, 6, 4, 3]}),
        ("Day,Rat 1,Rat 2 / 0,5,4 / 7,7,6", {"Rat 1": [5, 7], "Rat 2": [4, 6]}),
        ("Day,Rat 1,,Rat 2, / 0,5,6,4,3 / 7,7,8,6,9", {"Rat 2": [4, 6, 3, 9]}),
        ("Day,a,,b,, / 0,5,6,4,3,2 / 7,7,8,6,9,1", {"b #3": [2, 1]}),
        ("Day,a,,b / 0,5,6,4,3 / 7,7,8,6,9", {"b #2": [3, 9]}),
    ],
)
def test_what_the_titles_settle(sheet, wanted):
    assert courses(read_prism(typed(sheet))).items() >= wanted.items()


@pytest.mark.parametrize(
    ("sheet", "rows", "wanted"),
    [
        (",Weight, / ,Day 0,Day 7 / Ada,5,4 / Bo,7,6", "subjects", {"Ada": [5, 4], "Bo": [7, 6]}),
        (",pre,post / WT,5,4 / WT,6,5 / KO,7,6 / KO,9,8", "groups", {"KO #2": [9, 8]}),
        (",Tag 0,,Tag 7, / sham,5,6,4,3 / drug,7,8,6,9", "groups", {"sham #2": [6, 3]}),
        (",vor,,nach, / 0 mg/kg,5,6,4,3 / 10 mg/kg,7,8,6,9", "groups", {"0 mg/kg #2": [6, 3]}),
        ("Day,0,,7, / sham,5,6,4,3 / drug,7,8,6,9", "groups", {"sham #2": [6, 3]}),
        (",a,,b, / left,5,6,4,3 / right,7,8,6,9", "times", {"a #2": [6, 8]}),
        (",a,,b, / 1,5,6,4,3 / 2,7,8,6,9", "times", {"a #2": [6, 8]}),
        (",2 weeks,,8 weeks, / 0 h,5,6,4,3 / 1 h,7,8,6,9", "times", {"2 weeks #2": [6, 8]}),
        (",Before,,Later, / 2 weeks,5,6,4,3 / 8 weeks,7,8,6,9", "groups", {"2 weeks #2": [6, 3]}),
        ("Day,a1,a2,b1 / 0,5,4,6 / 1,7,6,8", "times", {"a2": [4, 6]}),
        ("Before,During,After / 5,4,6 / 7,6,8", "subjects", {"#2": [7, 6, 8]}),
        (",WT,KO / Mouse 1,5,4 / Mouse 2,7,6", "unrelated", {"KO #2": [6]}),
        (",a,b / Mouse 1,5,4 / Mouse 2,7,", "unrelated", {"b #1": [4]}),
        ("Day,Night / 35.1,61.2 / 42.3,66.1 / 31.6,76.6", "subjects", {"#3": [31.6, 76.6]}),
    ],
)
def test_what_needs_rows(sheet, rows, wanted):
    with pytest.raises(DataError, match=rf'rows="{rows}" .* gives \d+ subjects'):
        read_prism(typed(sheet))
    assert courses(read_prism(typed(sheet), rows=rows)).items() >= wanted.items()


def test_the_refusal_shows_what_each_choice_gives():
    with pytest.raises(DataError) as refusal:
        read_prism(WEEKS.pzfx())
    lines = str(refusal.value).splitlines()
    assert lines[1].endswith("gives 4 subjects in 'Week 1', 'Week 2', at 'sham', 'drug'")
    assert lines[2].endswith("gives 4 subjects in 'sham', 'drug', at 'Week 1', 'Week 2'")


def test_rows_without_titles_are_no_times():
    with pytest.raises(DataError, match="rows 1, 2, 3, 4 have values but no time"):
        read_prism(Drawn("grouped", [("sham", [A, B])]).pzfx(), rows="times")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"rows": "time"}, "nearest first: 'times'"),
        ({"decimal": ";"}, "Unknown decimal"),
        ({"cells": "A1-C4"}, "a range such as"),
        ({"cells": "A1:B4,D2:E9"}, "share their rows"),
        ({"cells": "A1:B4"}, "cells= is for sheets"),
        ({"matched": "yes"}, "Unknown matched"),
        ({"rows": "unrelated", "matched": True}, "none can be matched"),
    ],
)
def test_arguments_are_checked(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        read_prism(PAIRS.pzfx(), **arguments)


def test_several_tables_are_listed():
    tables = [PAIRS.pzfx_table("Pain"), WEEKS.pzfx_table("Weight"), NESTED.pzfx_table("Cells")]
    with pytest.raises(DataError, match="table=: 'Pain', 'Weight', 'Cells'"):
        read_prism(pzfx_of(*tables))
    pd.testing.assert_frame_equal(
        read_prism(pzfx_of(*tables), "Cells"), read_prism(NESTED.csv(), rows="replicates")
    )
