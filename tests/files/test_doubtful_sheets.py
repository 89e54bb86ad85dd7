"""What could pass for a header, a number or a subject is read rightly, or refused with a remedy."""

import functools
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from prism_files import Drawn, text, typed, workbook

from smallrm_sm import DataError, RepeatedMeasuresModel, read_prism, read_sheet
from smallrm_sm._util import limits

BODY = "rat,diet,y / 1,A,5.1 / 2,B,6.2"
MICE = np.array([[21.0, 22.1, 22.6, 24.4], [25.4, 23.0, 28.1, 20.3], [18.8, 27.5, 22.0, 29.9]])
MEAN, SD = MICE.mean(0).round(2), MICE.std(0, ddof=1).round(2)
SEM = (MICE.std(0, ddof=1) / 3**0.5).round(3)


def offers(read, sheet, cause):
    with pytest.raises(DataError, match=cause) as refusal:
        read(typed(sheet))
    return re.findall(r'cells="(.*?)"', str(refusal.value))


@pytest.mark.parametrize("codes", [["1.1", "1.10"], ["1E2", "10E1"], ["03.01.2024", "03.08.2024"]])
def test_codes_and_dates_with_two_readings_stay_text(codes):
    grid = [["code", "y"], [codes[0], 5], [codes[1], 6]]
    for file in (text(grid), workbook(w=grid)):
        assert read_sheet(file)["code"].tolist() == codes


def test_dates_with_two_readings_are_still_times():
    data = read_prism(typed(",a, / 03.01.2024,5,6 / 03.08.2024,7,9"))
    assert list(data["time"].unique()) == ["03.01.2024", "03.08.2024"]


def test_a_row_of_values_is_not_taken_for_the_header():
    sheet = ",density / PG,21.7 / LS,15.1"
    (cells,) = offers(read_sheet, sheet, "put a row of names above it")
    assert list(read_sheet(typed(sheet), cells=cells)) == ["PG", "21.7"]


@pytest.mark.parametrize("title", ["Weight, study 12, males", "Study:,GTT,JB / "])
def test_a_title_as_wide_as_the_table_is_refused(title):
    cells = offers(read_sheet, f"{title} / {BODY}", "may be the header")[0]
    assert read_sheet(typed(f"{title} / {BODY}"), cells=cells).equals(read_sheet(typed(BODY)))


def test_a_narrower_title_is_passed_over():
    assert read_sheet(typed(f"Study 12, March / {BODY}")).equals(read_sheet(typed(BODY)))


@pytest.mark.parametrize(
    ("read", "sheet", "name"),
    [
        (read_sheet, "cage;od / 1.1;1,204 / 1.2;1,950", "od"),
        (read_prism, "Day;a; / 0.5;1,204;1,950 / 1.5;2,113;2,001", "y"),
    ],
)
def test_another_column_does_not_make_a_mark_group_thousands(read, sheet, name):
    with pytest.raises(DataError, match="decimal="):
        read(typed(sheet))
    assert read(typed(sheet), decimal=",")[name][0] == 1.204


@pytest.mark.parametrize("title", ["%", "Mean WT", "WT mean", "Ave"])
def test_a_column_that_is_not_titled_as_a_subject_is_refused(title):
    sheet = f"Day,WT,, / ,m1,m2,{title} / 0,20,25,100 / 7,22,24,96"
    cells = offers(read_prism, sheet, title)[0]
    assert read_prism(typed(sheet), cells=cells)["y"].tolist() == [20, 22, 25, 24]


@pytest.mark.parametrize("form", ["pzfx", "prism", "csv", "xlsx"])
@pytest.mark.parametrize(
    "columns",
    [[*MICE, MEAN], [*MICE, SD], [*MICE, MEAN, SEM], [MEAN, SD, *MICE], [MICE[0], MEAN, *MICE[1:]]],
)
def test_a_computed_column_is_refused(form, columns):
    drawn = Drawn("xy", [("a", np.array(columns).tolist())], [0, 7, 14, 21], heading="Day")
    arguments = {"cells": "A1:H9"} if form == "xlsx" else {}
    with pytest.raises(DataError, match="the mean, SD or SEM of others"):
        read_prism(getattr(drawn, form)(), **arguments)


def test_scores_that_may_match_by_chance_can_be_kept():
    sheet = "Day,a,, / 0,1,3,2 / 7,2,4,3 / 14,5,3,4"
    cells = offers(read_prism, sheet, "the mean")[-1]
    assert read_prism(typed(sheet), cells=cells)["subject"].nunique() == 3


@pytest.mark.parametrize("label", ["Total", "Mittelwert"])
def test_a_statistic_is_not_fitted_as_a_subject(label):
    wide = pd.DataFrame([*MICE, MEAN], ["m1", "m2", "m3", label])
    data = wide.reset_index(names="id").melt("id", var_name="day", value_name="y")
    with pytest.raises(DataError, match=label):
        RepeatedMeasuresModel.from_formula("y ~ C(day)", data, groups="id", time="day")


def test_another_code_page_needs_its_name():
    grid = [["rat", "arm"], [1, "\u043e\u043f\u044b\u0442"]]
    assert read_sheet(text(grid, encoding="cp1251"), encoding="cp1251")["arm"][0] == grid[1][1]


def test_the_tables_that_r_writes():
    sheet = '"extra"\t"ID" / "1"\t0.7\t"a" / "2"\t-1.6\t"b"'
    wanted = {"A": [1, 2], "extra": [0.7, -1.6], "ID": ["a", "b"]}
    assert read_sheet(typed(sheet)).to_dict("list") == wanted
    with pytest.raises(DataError, match="Spaces part the cells"):
        read_sheet(typed(sheet.replace("\t", " ")))


def test_only_the_chosen_worksheet_counts_against_the_limit(monkeypatch):
    monkeypatch.setitem(limits.MAX_FILE, "cells", 12)
    sheets = {"large": [["id", "y"], *[[1, 2]] * 20], "small": [["id", "y"], [1, 5]]}
    assert read_sheet(workbook(**sheets), "small")["y"].tolist() == [5]
    with pytest.raises(DataError, match="limit of 12"):
        read_sheet(workbook(**sheets), "large")


WIDE = "Girls,8,10,12,14 / " + " / ".join(
    f"F{k},{','.join(map(str, own))}" for k, own in enumerate(MICE)
)
MEANS = ",".join(map(str, MEAN))


@pytest.mark.parametrize(
    ("below", "cause"),
    [
        (" / Boys,8,10,12,14 / M1,20.5,21,23,22", "Row 6 repeats the header"),
        ("Boys,8,10,12,14 / M1,20.5,21,23,22", "Row 5 repeats the header"),
        (" / Note:,in mm", "Row 6 .* text under '8'"),
        (" / Children,3", "Row 6 .* nothing under '10'"),
        (f" / Overall,{MEANS}", "Row 6 is the mean"),
        (f"Alle,{MEANS}", "Row 5 is the mean"),
    ],
)
def test_rows_that_do_not_continue_a_sheet_are_refused(below, cause):
    sheet = f"{WIDE} / {below}"
    without, whole = offers(read_sheet, sheet, cause)
    assert read_sheet(typed(sheet), cells=without).equals(read_sheet(typed(WIDE)))
    assert len(read_sheet(typed(sheet), cells=whole)) > len(MICE)


def test_a_sheet_goes_on_in_the_same_shape_below_an_empty_row():
    assert len(read_sheet(typed(f"{WIDE} /  / M1,20.5,,23,22 / M2,21,22,n/a,25"))) == 5


@pytest.mark.parametrize(
    ("sheet", "rows", "cause"),
    [
        (f"{WIDE.removeprefix('Girls')} /  / Boys,8,10,12,14", "subjects", "repeats the header"),
        (f"{WIDE.replace('8,10,12,14', 'a,,b,')} /  / Overall,{MEANS}", "times", "is the mean"),
    ],
)
def test_rows_that_do_not_continue_a_table_of_blocks_are_refused(sheet, rows, cause):
    read = functools.partial(read_prism, rows=rows)
    cells = offers(read, sheet, cause)[0]
    assert sorted(read(typed(sheet), cells=cells)["y"]) == sorted(MICE.ravel())


@pytest.mark.parametrize(
    ("head", "merged", "wanted"),
    [
        (["Day", "a", None, "b"], ["B1:C1", "D1:E1"], "A1:E3"),
        (["Day", "a", None, "b"], ["F1:G1"], "A1:E3"),
        (["Day", "a", None, None, None, "b"], ["B1:C1", "D1:E1"], "A1:C3,F1:G3"),
    ],
)
def test_a_merged_title_bounds_its_block(head, merged, wanted):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (head, [0, 5, 4, 6, 9, 3, 8], [7, 7, 6, 8, 2, 4, 1]):
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(file)
    with pytest.raises(DataError, match=f'no name over it.*cells="{wanted}"'):
        read_prism(io.BytesIO(file.getvalue()), cells="A1:G3")
    data = read_prism(io.BytesIO(file.getvalue()), cells=wanted)
    assert list(data["subject"].unique()) == ["a #1", "a #2", "b #1", "b #2"]


def test_untitled_columns_beyond_a_gap_do_not_join_the_last_block():
    sheet = "Day,a,,,,b,,c,,, / 0,5,4,6,9,3,8,2,7,,6 / 7,7,6,8,2,4,1,9,5,,5"
    cells = offers(read_prism, sheet, "'c' runs on past a gap")[0]
    assert read_prism(typed(sheet), cells=cells)["subject"].nunique() == 8


def test_a_time_that_is_spelt_twice_is_refused():
    with pytest.raises(DataError, match="Several rows are called 'Day 7', 'day 7'"):
        read_prism(typed(",a, / Day 0,5,4 / Day 7,7,6 / day 7,7,6"))


def test_a_name_that_is_typed_twice_is_the_cause():
    sheet = "Day,a,,,b, / ,R1,R2,R2,R4,R5 / 0,5,4,6,9,3 / 7,7,6,8,2,4"
    cells = offers(read_prism, sheet, "'R2' share their title")[-1]
    assert list(read_prism(typed(sheet), cells=cells)["group"].unique()) == ["a", "b"]


@pytest.mark.parametrize("heading", ["Day", "Dosis"])
def test_row_names_are_not_taken_for_the_times(heading):
    sheet = f",{heading},Rat 1,Rat 2 / 1,0,5,4 / 2,7,7,6 / 3,14,6,9"
    read = functools.partial(read_prism, rows="times")
    cells = offers(read, sheet, "may only number the rows")[0]
    assert list(read(typed(sheet), cells=cells)["time"].unique()) == [0, 7, 14]
