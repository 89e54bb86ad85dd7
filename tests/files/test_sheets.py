"""A long or a wide sheet gives one frame however it was saved, or an error with the cause."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from prism_files import project, pzfx, rows, text, typed, workbook

from smallrm_sm import DataError, read_prism, read_sheet, wide_to_long
from smallrm_sm._data.frames import numerals
from smallrm_sm._util import limits

HEAD = ["rat", "arm", "day", "37 \u00b0C"]
BODY = [[1, "None", 0, 1204.5], [1, "None", 7, None], [2, "10 \u00b5g/kg", 0, -0.25]]
CLEAN = pd.DataFrame(BODY, columns=HEAD)
LAYOUTS = {
    "clean": [HEAD, *BODY],
    "captions": [["Study 12, weights; all rats"], [], HEAD, *BODY, [], ["Weighed at noon"]],
    "who made it": [["Date:", "3 May"], ["Operator:", "AB"], [], HEAD, *BODY],
    "blank rows": [HEAD, [None] * 4, BODY[0], [], *BODY[1:], [" "]],
    "indented": [[None, *row, None] for row in [HEAD, *BODY]],
    "spaces": [[f" {c} " if isinstance(c, str) else c for c in row] for row in [HEAD, *BODY]],
    "a mark for missing": [HEAD, BODY[0], [*BODY[1][:3], "n/a"], BODY[2]],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@given(
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_the_ways_of_saving_text(layout, separator, decimal, encoding, ending):
    found = read_sheet(text(LAYOUTS[layout], separator, decimal, encoding, ending))
    pd.testing.assert_frame_equal(found, CLEAN)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_workbook_gives_the_frame_of_the_text(layout):
    found = read_sheet(workbook(notes=[["Read me"]], data=LAYOUTS[layout]))
    pd.testing.assert_frame_equal(found, CLEAN)


@pytest.mark.parametrize("is_wide", [False, True])
@given(st.integers(0, 2**32), st.sampled_from([",.", ";,", "\t,", "\t.", ";.", "xlsx"]))
def test_a_study_comes_back(is_wide, seed, form):
    rng = np.random.default_rng(seed)
    days, n = [0, 0.5, 7, 14][: rng.integers(2, 5)], rng.integers(2, 7)
    y = rng.normal(0, 10.0 ** rng.integers(5), (n, len(days))).round(rng.choice([0, 1, 2, 4]))
    y[1:][rng.random(y[1:].shape) < 0.2] = np.nan
    arms = rng.choice(["None", "NA", "db/db", "a, b", "10 \u00b5M", "it's"], n - 1).tolist()
    wide = pd.DataFrame(
        {"id": range(n), "arm": ["sham", *arms]} | dict(zip(days, y.T, strict=True))
    )
    wanted = wide_to_long(wide, id="id", columns=dict(zip(days, days, strict=True)))
    sheet = wide if is_wide else wanted
    grid = [list(sheet), *sheet.astype(object).where(sheet.notna(), None).to_numpy().tolist()]
    found = read_sheet(workbook(w=grid) if form == "xlsx" else text(grid, *form))
    if is_wide:
        found = wide_to_long(found, id="id", columns={str(day): day for day in days})
    assert list(found) == list(wanted)
    for name in wanted:
        pd.testing.assert_series_equal(
            found[name], wanted[name], check_dtype=False, check_exact=True
        )


@pytest.mark.parametrize(
    ("cells", "wanted"),
    [
        (["12,5", "<10", ">600", "<LOD"], [12.5, "<10", ">600", "<LOD"]),
        (["None", "NA", "-", "0,5"], ["None", "NA", "-", "0.5"]),
        (["007", "7", "12"], ["007", "7", "12"]),
        (["26.02", "01.03"], ["26.02", "01.03"]),
        (["12345678901234567", "12345678901234568"], ["12345678901234567", "12345678901234568"]),
        (["24.05.2021", "07.06.2021"], [pd.Timestamp("2021-05-24"), pd.Timestamp("2021-06-07")]),
        (["01/02/2024", "03/02/2024"], ["01/02/2024", "03/02/2024"]),
    ],
)
def test_what_is_no_number_keeps_its_meaning(cells, wanted):
    sheet = text([["id", "x"], *enumerate(cells)], ";")
    assert read_sheet(sheet)["x"].tolist() == wanted


def test_dates_are_the_same_from_text_and_from_a_workbook():
    grid = [["id", "date"], [1, datetime.date(2024, 2, 26)], [2, None]]
    pd.testing.assert_frame_equal(read_sheet(text(grid)), read_sheet(workbook(w=grid)))


@pytest.mark.parametrize(
    ("written", "point", "comma"),
    [
        ("1,204", 1204, 1.204),
        ("1,204.5", 1204.5, None),
        ("1.204.000,5", None, 1204000.5),
        ("1\u00a0204,5", None, 1204.5),
        ("1'204", 1204, 1204),
        ("\u22121.5E-3", -0.0015, None),
        ("1.", 1, None),
        ("0,204", None, 0.204),
        ("1,20,4", None, None),
        ("1_000", None, None),
        ("inf", None, None),
    ],
)
def test_the_grammar_of_numbers(written, point, comma):
    assert (numerals.value(written, "."), numerals.value(written, ",")) == (point, comma)


def test_decimal_settles_a_mark_that_no_number_shows():
    sheet = "id;y / 1;950 / 2;1.204"
    with pytest.raises(DataError, match=r"'1\.204'.*decimal="):
        read_sheet(typed(sheet))
    assert read_sheet(typed(sheet), decimal=",")["y"].tolist() == [950, 1204]
    assert read_sheet(typed(sheet), decimal=".")["y"].tolist() == [950, 1.204]
    assert read_sheet(typed(sheet.replace(";", ",")))["y"].tolist() == [950, 1.204]


@pytest.mark.parametrize("encoding", ["cp1251", "utf-16-le"])
def test_other_encodings_are_named(encoding):
    name = "\u043c\u044b\u0448\u044c"
    sheet = text([[name, "y"], [1, 2]], encoding=encoding)
    assert list(read_sheet(sheet, encoding=encoding)) == [name, "y"]


def test_cells_picks_the_table():
    grid = [["a", 1, None, *row] for row in [[None], HEAD, *BODY, ["Mean", None, None, 3]]]
    pd.testing.assert_frame_equal(read_sheet(workbook(w=grid), cells="$d$2:g5"), CLEAN)


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        (lambda: typed("id,y / 1,5,1 / 2,4,8"), "no name for the columns 'C'"),
        (lambda: text(rows()), "use read_prism"),
        (pzfx, "Use read_prism"),
        (lambda: typed("id,y,id,y / 1,5,1,6"), "'id', 'y' more than once"),
        (lambda: typed("id,y / 1,5 / id,y / 1,6"), "is like row 3"),
        (lambda: typed("1,A,5.1 / 2,A,4.8"), "put a row of names above it"),
        (lambda: typed("id;x;y / 1;1.5;2,5"), "two decimal marks"),
        (lambda: typed('id,y / 1,"5 / 2,6'), "quotation mark"),
        (lambda: typed("id y / 1 5"), "one column"),
        (lambda: typed("id,y"), "no rows below"),
        (lambda: io.BytesIO(b""), "empty"),
        (lambda: text([HEAD, *BODY], encoding="utf-16-le"), "encoding="),
    ],
)
def test_a_refusal_names_the_cause(sheet, cause):
    with pytest.raises(DataError, match=cause):
        read_sheet(sheet())


@pytest.mark.parametrize("limit", ["bytes", "bytes when unpacked", "cells"])
@pytest.mark.parametrize(
    ("read", "file"),
    [(read_sheet, lambda: workbook(w=[HEAD, *BODY])), (read_prism, project)],
)
def test_limits_on_size(limit, read, file, monkeypatch):
    monkeypatch.setitem(limits.MAX_FILE, limit, 12)
    with pytest.raises(DataError, match=f"limit of 12 {limit}"):
        read(file())


def test_one_long_row_cannot_widen_a_sheet_past_the_limit():
    with pytest.raises(DataError, match="limit of 2,000,000 cells"):
        read_sheet(io.StringIO("id,y\n" + "1,2\n" * 6000 + "," * 400))
