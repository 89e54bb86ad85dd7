"""Measurements that look like titles are kept, and what only looks like them is named."""

import io

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from prism_files import read_with_doubts, typed

from smallrm_sm import DataError, read_prism

PAIRS = "Mouse,pre,post / M1,5.1,7.3 / M2,6.2,8.1 / M3,4.3,5.9"


@pytest.mark.parametrize(
    ("sheet", "rows", "column", "wanted"),
    [
        (",a,,b, / Baseline,1,2,1,2 / Day 7,3,2,4,3", None, "time", ["Baseline", "Day 7"]),
        ("Donor,Host / 12.5,30.1 / 25.1,51.3 / 3.7,4.2", "unrelated", "group", ["Donor", "Host"]),
        ("Patients,,Controls, / 5.1,6.2,8.3,7.2 / 5.4,6,8.1,7", "replicates", "group",
         ["Patients", "Controls"]),
        (",a,,b, / Day,12.5,9.2,33.1,4.8 / Night,55,66,77,89", "times", "time", ["Day", "Night"]),
        (",a,,b, / Cell 1,1,2,3,4 / Cell 2,2,3,4,5", "replicates", "y", [1, 2, 3, 4, 5]),
        (",Day 0,,Day 7, / sham,1,2,1,2 / drug,2,1,2,3", "groups", "group", ["sham", "drug"]),
        ("Mouse,Day,Night / M1,120,730 / M2,150,810", "subjects", "time", ["Day", "Night"]),
    ],
)  # fmt: skip
def test_measurements_are_kept_whatever_their_title(sheet, rows, column, wanted):
    data, _ = read_with_doubts(typed(sheet), rows=rows)
    assert list(data[column].unique()) == wanted


@pytest.mark.parametrize(
    ("sheet", "rows", "doubt"),
    [
        ("Neuron,pre,post / 104,5.1,7.3 / 221,6.2,8.1 / 87,4.4,6", "subjects", "OTHER_QUANTITY"),
        (",Weight (g),a,b / Rat 1,305,10,5 / Rat 2,316,9,3", "subjects", "OTHER_QUANTITY"),
        (",a,b,c / Rat 1,5,11,6 / Rat 2,7,9,2 / Rat 3,1,10,9", "subjects", "OTHER_QUANTITY"),
        (f"{PAIRS} / Media,5.2,7.1", "subjects", "MAY_BE_STATISTICS"),
        (f"{PAIRS} / Mean,5.2,7.1 / St. Dev.,0.9,1.1", "subjects", "STATISTICS"),
        (f"{PAIRS} / ,5.2,7.1", "subjects", "UNTITLED_ROWS"),
        ("Mouse,Day 0,Day 7 / WT,, / M1,21,22 / KO,, / M2,20,25", "subjects", "SECTIONS"),
        (",a,,b, / male,1.5,2.5,3.5,4.5 / female,5,6,7,8", "unrelated", "LEFT_OUT"),
        ("Day,a,,b,,, / 0,21,22,23,24,, / 7,25,26,27,28,,0.03", "times", "PAST_THE_BLOCK"),
        ("Day,a,,b, / 0,21,5,22,1,30,2,31,4 / 7,22,5,23,1,33,2,34,4", "times", "PAST_THE_BLOCK"),
        ("Day,Mouse 1,,Mouse 2, / 0,11,12,13,14 / 7,15,16,17,18", "times", "ANIMAL_AS_GROUP"),
        ("Fig 1,Mass, / WT,KO,Het / 1.1,2.1,3.1 / 1.2,2,3", "unrelated", "CONDITIONS_IN_BLOCKS"),
        ("Group,Mouse,Day 0,Day 7 / WT,M1,2,3 / ,M2,4,6 / KO,M3,3,5 / ,M4,5,9", None, "LEFT_OUT"),
        ("Date,Time,a, / 1 Jan,8:00,5,6 / 2 Jan,9:00,7,6 / 5 Jan,10:00,8,9", None, "LEFT_OUT"),
        ("Day,a,,b,,,, / 0,21,22,23,24,,22,23 / 7,25,26,27,28,,26,27", "times", "PAST_THE_BLOCK"),
        ("Patients,a,b / 105.1,62.2,7.3 / 95.3,76.1,7.7 / 115.6,66,7", None, "MEASURED_TITLES"),
        ("Day,Night / 35.1,61.2 / 42.3,66.1 / 31.6,76.6", None, "MEASURED_TITLES"),
        (
            "a,,b, / off,on,off,on / 21.1,42,30,31 / 22,43,32,33",
            "unrelated",
            "CONDITIONS_IN_BLOCKS",
        ),
        ("Day,a,,,b, / 0,21,22,0,30,31 / 7,22,23,7,32,33 / 9,2,4,9,3,5", "times", "REPEATS_TIMES"),
    ],
)
def test_what_is_unlike_the_measurements_is_named(sheet, rows, doubt):
    assert doubt in read_with_doubts(typed(sheet), rows=rows)[1]


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        ("a,a,b,b / 21,22,30,31 / 22,23,33,34", "headed 'a' like the next"),
        ("Mouse,Group,Day 0 / 1,WT,21 / 2,WT,22 / 3,KO,20", "wide_to_long"),
    ],
)
def test_a_sheet_without_its_titles_is_refused_with_the_remedy(sheet, words):
    with pytest.raises(DataError, match=words):
        read_prism(typed(sheet), rows="times")


def test_a_power_that_a_program_wrote_into_its_cell_keeps_its_caret():
    book, raised = openpyxl.Workbook(), InlineFont(vertAlign="superscript")
    book.active.append(["Dose", "a", None])
    for power in "345":
        book.active.append([CellRichText("10", TextBlock(raised, power)), 5.1, 6.2])
    book.save(file := io.BytesIO())
    file.seek(0)
    assert list(read_with_doubts(file)[0]["time"].unique()) == ["10^3", "10^4", "10^5"]
