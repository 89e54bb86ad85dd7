"""A sheet that may mean something else is refused, and the argument that is offered settles it."""

import re

import pytest
from prism_files import courses, typed

from smallrm_sm import DataError, read_prism

PAIRS = "Mouse,pre,post / M1,5.1,7.3 / M2,6.2,8.1"
TWO = {"a #1": [5, 7], "a #2": [4, 6]}
FOUR = TWO | {"b #1": [6, 8], "b #2": [5, 7]}
UNRELATED = {"a #1": [5], "a #2": [7], "b #1": [4], "b #2": [6]}
MICE = {"M1": [5.1, 7.3], "M2": [6.2, 8.1]}


def offers(sheet, rows, cause):
    with pytest.raises(DataError, match=cause) as refusal:
        read_prism(typed(sheet), rows=rows)
    return re.findall(r'cells="(.*?)"', str(refusal.value))


@pytest.mark.parametrize(
    ("sheet", "rows", "cause", "wanted"),
    [
        ("Day,a,,Mean,SD,b, / 0,5,4,4.5,1,6,5 / 7,7,6,6.5,1,8,7", None, "'Mean', 'SD'", FOUR),
        (",a,,, / Day,x,y,mean a,sem_a / 0,5,4,4.5,1 / 7,7,6,6.5,1", None, "'sem_a'", TWO),
        ("Day,a, / 0,5,4 / 7,7,6 / AUC (0-7),42,35", "times", "'AUC", TWO),
        (f"{PAIRS} / Mean,5.2,7.1 / St. Dev.,0.9,1.1", None, "are statistics", MICE),
        (f"{PAIRS} / ,5.2,7.1", None, "row 4 has no title", MICE),
        ("Day,a,,fold / 0,5,4,1.1 / 7,7,6,1.3", None, "'fold' has only one column", TWO),
        ("Day,a,,Day,b, / 0,5,4,0,6,5 / 7,7,6,7,8,7", None, "'Day' holds no measurements", FOUR),
        ("Day,a,,b,,, / 0,5,4,6,5,, / 7,7,6,8,7,,0.03", None, "past a gap", FOUR),
        ("Day,a,,b, / ,512,77,301,18 / 0,5,4,6,5 / 7,7,6,8,7", "times", "Row 2 holds '512'", FOUR),
        ("Day,a, / 0,5,4 / 7,7,6 / Day,3,2 / 0,1,1 / 7,2,2", "times", "is a header", TWO),
        ("Mouse,Tag,pre,post / M1,4411,5.1,7.3 / M2,4412,6.2,8.1", None, "'Tag'", MICE),
        ("Mouse,Weight,pre,post / M1,21,5.1,7.3 / M2,24,6.2,8.1", None, "'Weight' is no", MICE),
        ("Mouse,pre,post / WT,, / M1,5.1,7.3 / KO,, / M2,6.2,8.1", None, "name a group", MICE),
        (
            "Neuron,a,b / 104,5.1,7.3 / 221,6.2,8.1 / 87,4.4,6",
            "subjects",
            "'Neuron' may number",
            {"#1": [5.1, 7.3], "#2": [6.2, 8.1], "#3": [4.4, 6]},
        ),
        (
            "a,b / 5,4 / 7,6 / , / 6,5 / 1.4,1.4",
            "unrelated",
            "row 5 stands below an empty row",
            UNRELATED,
        ),
        ("Day,a,b / 0,5,4 / 7,7,6", "unrelated", "'Day' may head", UNRELATED),
        ("a,,b, / 1,2,1,2 / 5,4,6,5 / 7,6,8,7", "replicates", "row 2 may number", FOUR),
        (
            "Day,a,, / 0,20.3,22.8,21.55 / 1,21.0,24.3,22.65 / 2,22.4,19.1,20.75",
            None,
            "column 3 of 'a' is the mean",
            {"a #1": [20.3, 21, 22.4], "a #2": [22.8, 24.3, 19.1]},
        ),
        (
            "Day,a,,, / 0,5,4,3,0 / 7,7,6,2,7 / 9,1,2,4,9",
            None,
            "repeats the times",
            {"a #1": [5, 7, 1], "a #2": [4, 6, 2], "a #3": [3, 2, 4]},
        ),
    ],
)
def test_the_range_that_is_offered_leaves_the_strangers_out(sheet, rows, cause, wanted):
    cells = offers(sheet, rows, cause)[0]
    assert courses(read_prism(typed(sheet), rows=rows, cells=cells)) == wanted


@pytest.mark.parametrize(
    ("sheet", "rows", "count"),
    [
        ("Day,a,,b / 0,5,4,1.1 / 7,7,6,1.3", "times", 6),
        (",a,,b, / Day,12.5,9.2,33.1,4.8 / Night,55,66,77,89", "times", 8),
        ("a,b / 5,4 / , / 6,5", "unrelated", 4),
        ("a,,b, / 1,2,1,2 / 5,4,6,5", "replicates", 8),
    ],
)
def test_the_whole_range_says_that_all_are_measurements(sheet, rows, count):
    cells = offers(sheet, rows, "measurements")[-1]
    assert read_prism(typed(sheet), rows=rows, cells=cells)["y"].count() == count


@pytest.mark.parametrize(
    ("sheet", "arguments", "cause"),
    [
        (",a,,b, / Day,Mean,SD,Mean,SD / 0,5,4,6,5 / 1,7,6,8,7", {}, "own values"),
        (",a,,,,b, / Day,,,Mean,SD,, / 0,5,4,4.5,1,6,5 / 7,7,6,6.5,1,8,7", {}, "'Mean', 'SD'"),
        ("Day,a,,,b,, / 0,5.1,4.2,8,6.3,5.5,8 / 1,7.2,6.1,8,8.4,7.7,8", {}, "an error and n"),
        ("Day,a,,b, / 0,5,4,6,5 / 1,7,6,8,7 \u00b1 2", {}, r"\(E3\).*own values"),
        ("Day,a,,b, / 0,5,4,6,5 / 1,7,died,8,7", {}, r"died \(C3\)"),
        ("Day,a,,b, / 0,10%,20%,30%,40% / 7,11%,22%,33%,44%", {}, r"10% \(B2\)"),
        (",a,b / sham,5 g,4 g / drug,7,6", {"rows": "groups"}, r"5 g \(B2\)"),
        ("Mouse,Group,Day 0 / 1,WT,21 / 2,KO,20", {}, r"WT \(B2\).*read_sheet"),
        ("Day,a,,b, / 0,21,5,22,1,30,2,31,4 / 7,22,5,23,1,33,2,34,4", {}, "last comma"),
        ("Day,a, / 0,5,4 / ,7,6 / 2,7,6", {}, "rows 3 have values but no time"),
        ("Day,a, / 0,5,4 / 0,7,6 / 1,7,6", {}, "Several rows are called '0'"),
        ("Day,a,,b,,a, / 0,5,4,6,5,4,3 / 1,7,6,8,7,9,8", {}, "Several blocks are called 'a'"),
        ("Day,,a,,,b, / 0,5,4,6,5,4,3 / 1,7,6,8,7,9,8", {"rows": "times"}, "Column B has values"),
        ("0,5,4,6,5 / 1,7,6,8,7", {}, "no name over it"),
        ("WT1,21,23,25 / WT2,20,22,26", {"rows": "subjects", "cells": "A1:D2"}, "no name over it"),
        ("Day;a; / 0;950;1.204 / 1;1.377;1.610", {}, "may group thousands.*decimal="),
        ("Day;a; / 0;9,5;1.2 / 1;1,3;1,6", {}, "two decimal marks"),
        ("Date,a, / 20240226,5,4 / 20240301,7,6", {}, "seem to be dates"),
        ("Tag,a, / 26.02,5,4 / 01.03,7,6", {"rows": "times"}, "seem to be dates"),
        (",pre,post / WT,5,4 / WT,7,6", {"rows": "subjects"}, "Several rows are called 'WT'"),
        (",pre,post / WT,5,4 / KO,7,6", {"rows": "groups"}, "a group of one subject"),
        (",a, / Rat 1,5,4 / Rat 2,7,6", {"rows": "subjects"}, "has only 'a'"),
        (",pre,,post, / WT,5,6,4,3 / ,7,8,6,9", {"rows": "groups"}, "row 3 has no title"),
        (",a,,b, / ,pre,post,pre,post / Rat 1,5,6,4,3 / Rat 2,7,8,6,9", {}, "titled as times"),
        ("Fig 1,Mass, / WT,KO,Het / 1.1,2.1,3.1", {"rows": "unrelated"}, "or conditions"),
        ("Day,a,,b, / Mouse,512,77,512,77 / 0,5,6,4,3 / 7,7,8,6,9", {}, "matched=True"),
        ("Day,a,,,b, / 0,5,6,7,4,3 / 7,7,8,9,6,9", {"matched": True}, "fewer than 3 columns"),
        ("Day,a,,b, / ,Al,Bo,Bo,Al / 0,5,6,4,3 / 7,7,8,6,9", {"matched": True}, "the same place"),
        ("Day,a, / 0,5,4", {"cells": "F1:G2"}, "is empty"),
    ],
)
def test_a_refusal_names_the_cause(sheet, arguments, cause):
    with pytest.raises(DataError, match=cause):
        read_prism(typed(sheet), **arguments)
