"""A table in Prism's layout gives one frame however it was saved, or an error with the cause."""

import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from prism_files import archive, expected, project, pzfx, rows, text, typed, workbook

from smallrm_sm import DataError, DataWarning, read_prism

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
    "ear tags with a heading": [HEAD, ["Mouse ID", 512, 77, 301, 18, 940], *BODY],
    "a unit under each name": [NAMES, ["Day", "g", None, None, "g"], *BODY],
    "who made it": [["Date:", "3 May"], ["Operator:", "AB"], [], HEAD, *BODY],
    "names that end one block and start the next": [HEAD, [None, *"abccd"], *BODY],
    "units": [HEAD, [None, *"ggggg"], *BODY],
    "repeated names": [["Day", *[HEAD[1]] * 3, *[HEAD[4]] * 2], *BODY],
    "a gap between blocks": [[*row[:4], None, *row[4:]] for row in rows()],
    "indented": [[None, None, *row] for row in rows()],
    "remarks": [[*HEAD, "Notes"], [*BODY[0], "fasted"], *BODY[1:], [], ["Weighed at noon"]],
    "a mark for missing": with_cell("n/a", 2, 2),
    "unused times": [*rows(), [14], [21]],
}


@given(
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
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


def test_a_last_row_with_one_excluded_value_is_no_footnote():
    with pytest.warns(DataWarning, match=r"1 value\(s\)"):
        assert len(read_prism(typed("a,b / 5,4 / 7,6 / 8.5*,"), rows="unrelated")) == 5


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


def test_a_frame_keeps_doses_that_were_not_renamed():
    data = read_prism(pd.read_csv(typed("Day,0,,0.5, / 0,5,4,6,5 / 7,7,6,8,7")))
    assert list(data["group"].cat.categories) == ["0", "0.5"]


@pytest.mark.parametrize("header", ["Day,0,,0.1,", "Day,a,a,b,b"])
def test_a_frame_whose_header_may_have_been_renamed_is_refused(header):
    with pytest.raises(DataError, match=r"may have been renamed.*the file itself"):
        read_prism(pd.read_csv(typed(f"{header} / 0,5,4,6,5 / 7,7,6,8,7")))


def test_frames_of_polars():
    polars = pytest.importorskip("polars")
    same(read_prism(polars.read_csv(text(rows()), has_header=False)))
    with pytest.raises(DataError, match=r"_duplicated_0.*the file itself"):
        read_prism(polars.read_csv(text(rows())))


@pytest.mark.parametrize("write", [text, lambda grid: workbook(w=grid), pd.DataFrame])
def test_cells_picks_one_panel(write):
    panels = [[1, 2, None, *row, None, 7] for row in rows()]
    grid = [["Fig. 1a", "b", None, "Fig. 1c"], *panels, [], [None] * 3 + ["Mean", 3, 4]]
    grid = [[*row, *[None] * (11 - len(row))] for row in grid]
    same(read_prism(write(grid), cells="D2:I5"))


def test_a_block_keeps_its_name_if_its_first_column_is_left_out():
    data = read_prism(text(rows()), cells="A1:D4,F1:F4")
    wanted = expected().query("subject != 'db/db \u00b5 #1'")
    assert list(data["group"]) == list(wanted["group"])
    assert data["y"].tolist() == pytest.approx(wanted["y"].tolist(), nan_ok=True)


def test_a_value_at_a_limit_stays_as_it_is():
    data = read_prism(typed("Day,a,,b, / Baseline,<LOD,<5,<5,<5 / 7,5.5,,6,>600"))
    assert data["y"].dropna().tolist() == ["<LOD", 5.5, "<5", "<5", 6, "<5", ">600"]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (lambda: pzfx('TableType="XY" YFormat="SDN"'), "holds means"),
        (lambda: project("y_sd_n"), "holds means"),
        (lambda: pzfx('TableType="Survival"'), "kind 'Survival'"),
        (lambda: pzfx(prolog='<!DOCTYPE a [<!ENTITY b "c">]>'), "DTDForbidden"),
        (lambda: archive({"content.xml": "<a/>"}), r"no \.xlsx"),
        (lambda: io.BytesIO(pzfx().getvalue()[:-30]), "damaged"),
        (lambda: io.BytesIO(project().getvalue()[:-30]), "damaged"),
        (lambda: archive({"document.json": "{}"}), "damaged"),
        (lambda: io.BytesIO(b"\xd0\xcf\x11\xe0"), "xlsx"),
    ],
)
def test_a_file_that_is_refused_names_the_cause(source, cause):
    with pytest.raises(DataError, match=cause):
        read_prism(source())


def test_a_table_is_chosen_by_name_or_position(tmp_path):
    path = tmp_path / "study.xlsx"
    path.write_bytes(workbook(notes=[["Room", 12]], weights=rows()).getvalue())
    same(read_prism(path, "weights"))
    same(read_prism(str(path), table=2))
    with pytest.raises(DataError, match="table=: 'notes', 'weights'"):
        read_prism(path)
    with pytest.raises(DataError, match="nearest first: 'weights'"):
        read_prism(path, "wieghts")
