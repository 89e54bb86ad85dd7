"""What a worksheet hides, strikes out or never computed is not taken in silence."""

import io
import re
import zipfile

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from prism_files import archive, courses

from smallrm_sm import DataError, read_prism, read_sheet

WIDE = [
    ["Rat", "pre", "during", "post"],
    ["a", 5.1, 6.2, 7.3],
    ["b", 4.4, 5.5, 6.6],
    ["c", 3, 2, 4],
]
READERS = pytest.mark.parametrize("read", [read_sheet, read_prism])


def sheet_of(rows):
    sheet = openpyxl.Workbook().active
    for row in rows:
        sheet.append(row)
    return sheet


def saved(sheet, pattern="^$", replacement=""):
    sheet.parent.save(file := io.BytesIO())
    parts = zipfile.ZipFile(file)
    return archive(
        {n: re.sub(pattern, replacement, parts.read(n).decode()) for n in parts.namelist()}
    )


@READERS
def test_what_is_hidden_is_refused_with_the_range_that_leaves_it_out(read):
    sheet = sheet_of(WIDE)
    sheet.column_dimensions["C"].hidden = sheet.row_dimensions[3].hidden = True
    cells = "A1:B2,D1:D2,A4:B4,D4:D4"
    with pytest.raises(DataError, match=f"'column C', 'row 3'.*cells=\"{cells}\""):
        read(saved(sheet))
    rest = sheet_of([[*row[:2], row[3]] for row in [*WIDE[:2], WIDE[3]]])
    assert read(saved(sheet), cells=cells).equals(read(saved(rest)))


def test_a_group_of_hidden_columns_is_named_in_full():
    sheet = sheet_of(WIDE)
    sheet.column_dimensions.group("C", "D", hidden=True)
    with pytest.raises(DataError, match="'column C', 'column D'"):
        read_sheet(saved(sheet))


@READERS
def test_a_struck_value_is_refused_if_it_lies_in_the_range(read):
    sheet = sheet_of(WIDE)
    sheet["D3"].font = Font(strike=True)
    with pytest.raises(DataError, match="D3 is struck through"):
        read(saved(sheet))
    assert read(saved(sheet), cells="A1:C4").equals(read(saved(sheet_of(r[:3] for r in WIDE))))


@READERS
@pytest.mark.parametrize("stored", ["", "<v>0</v>"])
def test_a_formula_that_was_never_computed_is_refused(read, stored):
    sheet = sheet_of([*WIDE, ["d", 1, "=B5+1", 3]])
    with pytest.raises(DataError, match="formula in C5 has no value"):
        read(saved(sheet, r"</f><v\s*/?>(</v>)?", f"</f>{stored}"))


def test_a_computed_formula_gives_its_value_or_an_empty_cell():
    sheet = sheet_of([*WIDE, ["d", 1, "=B5+1", 3]])
    computed = saved(sheet, r"</f><v\s*/?>(</v>)?", "</f><v>2</v>")
    assert courses(read_prism(computed))["d"] == [1, 2, 3]
    assert courses(read_prism(saved(sheet, r'"C5"[^>]*>', '"C5" t="str">')))["d"] == [1, 3]


def test_a_label_that_is_merged_over_rows_stands_in_each():
    sheet = sheet_of([["arm", "y"], ["sham", 1], [None, 2], ["drug", 3], [None, 4]])
    sheet.merge_cells("A2:A3")
    assert read_sheet(saved(sheet))["arm"].fillna("").tolist() == ["sham", "sham", "drug", ""]


def test_a_power_that_a_program_wrote_into_its_cell_keeps_its_caret():
    power = CellRichText("10", TextBlock(InlineFont(vertAlign="superscript"), "3"))
    assert read_sheet(saved(sheet_of([["dose", "y"], [power, 5]])))["dose"].tolist() == ["10^3"]


def test_a_strict_workbook_is_to_be_saved_again():
    file = saved(
        sheet_of(WIDE),
        r"schemas.openxmlformats.org/(spreadsheetml)/2006",
        r"purl.oclc.org/ooxml/\1",
    )
    with pytest.raises(DataError, match=r"Strict.*Save it as a plain \.xlsx"):
        read_sheet(file)


def test_text_that_only_looks_like_an_exponent_stays_text():
    rows = [["well", "y"], ["1E1", "1.5E-3"], ["1E2", "2E+3"], ["2e3", 1e3]]
    wanted = {"well": ["1E1", "1E2", "2e3"], "y": [0.0015, 2000, 1000]}
    assert read_sheet(saved(sheet_of(rows))).to_dict("list") == wanted
