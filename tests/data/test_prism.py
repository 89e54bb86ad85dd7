"""A table in Prism's layout gives one frame however it was saved, or an error with the cause."""

import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from prism_files import archive, expected, project, pzfx, rows, text, typed, workbook

from smallrm_sm import DataError, DataWarning, read_prism
from smallrm_sm._data.prism import files

HEAD, *BODY = rows()
NAMES = [None, *HEAD[1:]]


def same(found, wanted=None):
    pd.testing.assert_frame_equal(found, expected() if wanted is None else wanted)


def with_cell(value, row=1, column=3):
    grid = rows()
    grid[row][column] = value
    return grid


SOURCES = {
    "pzfx": pzfx,
    "prism": project,
    "xlsx": lambda: workbook(weights=rows()),
    "csv": lambda: text(rows()),
    "frame": lambda: pd.read_csv(text(rows()), header=None),
    "frame with a header": lambda: pd.read_csv(text(rows())),
    "frame from Excel": lambda: pd.read_excel(workbook(w=rows()), "w", header=None),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_every_kind_of_file_gives_the_same_frame(kind):
    same(read_prism(SOURCES[kind]()))


LAYOUTS = {
    "titles": [["Figure 2b"], [], [None, "Body weight (g)"], HEAD, *BODY],
    "a title that mentions a mean": [[None, "Mean arterial pressure"], HEAD, *BODY],
    "blank rows": [HEAD, [], BODY[0], [], *BODY[1:], []],
    "time on the second row": [NAMES, ["Day"], *BODY],
    "numbered subjects": [NAMES, ["Day", 1, 2, 3, 1, 2], *BODY],
    "ear tags": [HEAD, [None, 512, 77, 301, 18, 940], *BODY],
    "ear tags with a heading": [HEAD, ["Mouse ID", 512, 77, 301, 18, 940], *BODY],
    "ear tags, and no heading for the times": [NAMES, ["Mouse", 512, 77, 301, 18, 940], *BODY],
    "names that end one block and start the next": [HEAD, [None, *"abccd"], *BODY],
    "units": [HEAD, [None, *"ggggg"], *BODY],
    "repeated names": [["Day", *[HEAD[1]] * 3, *[HEAD[4]] * 2], *BODY],
    "a gap between blocks": [[*row[:4], None, *row[4:]] for row in rows()],
    "indented": [[None, None, *row] for row in rows()],
    "row titles": [[title, *row] for title, row in zip([None, *"abc"], rows(), strict=True)],
    "remarks": [[*HEAD, "Notes"], [*BODY[0], "fasted"], *BODY[1:], [], ["Weighed at noon"]],
    "a mark for missing": with_cell("n/a", 2, 2),
    "unused times": [*rows(), [14], [21]],
}


@given(
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_ways_of_saving_a_sheet(layout, separator, decimal, encoding, ending):
    same(read_prism(text(LAYOUTS[layout], separator, decimal, encoding, ending)))


@pytest.mark.parametrize("spelling", ["1,204.5", "1 204.5", "1'204.5", "1.2045E+03"])
def test_spellings_of_a_number(spelling):
    same(read_prism(text(with_cell(spelling, 3, 1))))


@pytest.mark.parametrize(
    "source",
    [
        lambda: pzfx(excluded=19.75),
        lambda: project(excluded_rows="0"),
        lambda: workbook(w=with_cell("19.75*")),
        lambda: text(with_cell("19,75*"), ";", ","),
    ],
)
def test_excluded_values_are_missing_and_counted(source):
    with pytest.warns(DataWarning, match=r"1 value\(s\) are marked as excluded"):
        found = read_prism(source())
    same(found, expected().assign(y=lambda d: d["y"].mask(d["y"] == 19.75)))


def test_text_times_keep_their_order_and_dates_are_dates():
    found = read_prism(typed(",0,,10, / pre,1,2,4,3 / 30 min,5,3,8,9 / 2 h,4,7,6,5"))
    assert list(found["time"].cat.categories) == ["pre", "30 min", "2 h"]
    assert list(found["group"].cat.categories) == ["0", "10"]
    found = read_prism(typed("Date,a, / 24.05.2021,5,6 / 07.06.2021,7,9"))
    assert found["time"].diff()[1] == pd.Timedelta(days=14)


def test_two_rows_of_names_are_joined():
    found = read_prism(
        typed(",M,,,,F,,, / Day,a,,b,,a,,b, / 0,5,6,7,8,9,8,7,6 / 1,4,5,6,7,8,9,8,7")
    )
    assert list(found["group"].cat.categories) == ["M a", "M b", "F a", "F b"]


@pytest.mark.parametrize(
    "names", [("Mean", "SD"), ("Mean (g)", "S.E.M. (g)"), ("mean KO", "sem_KO"), ("MW", "p value")]
)
def test_columns_of_statistics_are_left_out_with_a_warning(names):
    grid = [[*HEAD, None, None], [None, *"abcde", *names], *([*r, 33, 1] for r in BODY)]
    with pytest.warns(DataWarning, match=f"Columns G, H are called '{names[0][:2]}"):
        same(read_prism(text(grid)))


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        ("Day,a,,fold / 0,5,4,1.1 / 7,7,6,1.3", "'fold' has one column"),
        ("Day,a,,b,, / 0,5,4,0,6,5 / 7,7,6,7,8,7 / 14,9,6,14,8,9", "'b' repeats the times"),
    ],
)
def test_a_column_that_may_be_no_subject_gets_a_warning(sheet, words):
    with pytest.warns(DataWarning, match=words):
        read_prism(typed(sheet))


REFUSED = {
    "Mean', 'SD'.*own values": ",a,,b, / Day,Mean,SD,Mean,SD / 0,5,4,6,5 / 1,7,6,8,7",
    "a mean, an error and n": "Day,a,,,b,, / 0,5.1,4.2,8,6.3,5.5,8 / 1,7.2,6.1,8,8.4,7.7,7",
    "a mean and its error": "Day,a,,b, / 0,51.1,4.2,63.1,5.5 / 1,72.2,6.1,84.4,7.7",
    "own values": "Day,a,,b, / 0,5,4,6,5 / 1,7,6,8,7 \u00b1 2",
    "column D is the mean": "Day,a,,, / 0,2,4,3 / 1,5,9,7 / 2,6,8,7",
    "column E is the mean": "Day,a,,,, / 0,20.3,22.7,24.5,22.5 / 1,21.0,24.2,19.1,21.4 / "
    "2,22.4,20.0,25.6,22.7 / 3,24.1,23.7,20.3,22.7",
    "<LOD .*at Baseline": "Day,a,,b, / Baseline,<LOD,<LOD,<LOD,2 / Day 7,5,4,6,5 / Day 9,7,6,8,7",
    "<5 .*at pre": "Day,a,,b, / pre,<5,<5,<5,<5 / 1 h,5,4,6,5 / 2 h,7,6,8,7",
    "row 4 is called 'AUC": ",a,,b, / 0 min,5,4,6,5 / 9 min,7,6,8,7 / AUC (0-9),54,45,63,54",
    "column G .* under 'SEM'": ",a,,,,, / Day,x,y,Mean,SEM,, / 0,5,3,4,1,,0.1 / 1,7,5,6,1,,0.2",
    "column E .* under 'Mean'": ",a,,Mean, / Day,w,x,y,z / 0,5,3,4,1 / 1,7,5,6,1",
    "cells such as '44%'": "Day,a,,b, / 0,10%,20%,30%,40% / 7,11%,22%,33%,44%",
    "<LOD .*at 1.*biases": "Day,a,,b, / 0,5,4,6,5 / 1,7,<LOD,8,7",
    "died .*at 1": "Day,a,,b, / 0,5,4,6,5 / 1,7,died,8,7",
    "row 4 is called 'Mean'": "Day,a,,b, / 0,5,4,6,5 / 1,7,6,8,7 / Mean,6,5,7,6",
    "row 4 has 'Day'": "Day,a, / 0,5,4 / 1,7,6 / Day,b, / 0,5,4 / 1,7,6",
    "second column of 'Day'": "Day,a,,Day,b, / 0,5,4,0,6,5 / 1,7,6,1,8,7",
    "row 3 has .* no time": "Day,a, / 0,5,4 / ,7,6 / 2,7,6",
    "several rows": "Day,a, / 0,5,4 / 0,7,6 / 1,7,6",
    "look like subjects": ",g, / Time,0,5 / WT-1,5,4 / WT-2,7,6 / KO-1,7,6 / KO-2,8,6",
    "a name of its own": "Day,a1,a2,b1,b2 / 0,5,4,6,5 / 1,7,6,8,7",
    "column B has values": "Day,,a,,,b, / 0,5,4,6,5,4,3 / 1,7,6,8,7,9,8",
    "no row above": "0,5,4,6,5 / 1,7,6,8,7",
    "in no order": "WT,KO, / 5,4,6 / 7,6,8 / 6,7,5",
    "Several blocks": "Day,a,,b,,a, / 0,5,4,6,5,4,3 / 1,7,6,8,7,9,8",
    "may group thousands": "Day;a; / 0;950;1.204 / 1;1.377;1.610",
    "two decimal marks": "Day;a; / 0;9,5;1.2 / 1;1,3;1,6",
    "empty": "",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_sheet_that_is_refused_names_the_cause(cause):
    with pytest.raises(DataError, match=cause):
        read_prism(typed(REFUSED[cause]))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (lambda: pzfx('TableType="XY" YFormat="SDN"'), "holds means"),
        (lambda: project("y_sd_n"), "holds means"),
        (lambda: pzfx('TableType="Survival"'), "kind 'Survival'"),
        (lambda: pzfx(prolog='<!DOCTYPE a [<!ENTITY b "c">]>'), "document type"),
        (lambda: archive({"[Content_Types].xml": "<!DOCTYPE a><a/>"}), "document type"),
        (lambda: io.BytesIO(pzfx().getvalue()[:-30]), "damaged"),
        (lambda: io.BytesIO(project().getvalue()[:-30]), "damaged"),
        (lambda: archive({"document.json": "{}"}), "damaged"),
        (lambda: io.BytesIO(b"\xd0\xcf\x11\xe0"), "xlsx"),
        (lambda: workbook(w=with_cell("=B2+1")), "formulas have no values"),
    ],
)
def test_a_file_that_is_refused_names_the_cause(source, cause):
    with pytest.raises(DataError, match=cause):
        read_prism(source())


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_UNPACKED", "MOST_CELLS"])
@pytest.mark.parametrize("kind", ["prism", "xlsx"])
def test_limits_on_size(limit, kind, monkeypatch):
    monkeypatch.setattr(files, limit, 15)
    with pytest.raises(DataError, match="limit"):
        read_prism(SOURCES[kind]())


def test_a_table_is_chosen_by_name_or_position(tmp_path):
    path = tmp_path / "study.xlsx"
    path.write_bytes(workbook(notes=[["Weighed at noon"]], weights=rows()).getvalue())
    same(read_prism(path, "weights"))
    same(read_prism(str(path), table=2))
    with pytest.raises(DataError, match="table=: 'notes', 'weights'"):
        read_prism(path)
    with pytest.raises(DataError, match="nearest first: 'weights'"):
        read_prism(path, "wieghts")
