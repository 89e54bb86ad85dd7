"""Every filled cell becomes a value, a time or a title, as Prism shows it."""

import datetime
import io
import zipfile

import pandas as pd
import pytest
from prism_files import Drawn, Excluded, Markup, archive, read_with_warnings, typed, workbook

from smallrm_sm import DataError, read_prism

BLOCKS = [
    ("sham", [[5.1, 6.2, 7.4], [5.6, 6.1, 7.9]]),
    ("drug", [[5.3, 8.2, 9.6], [4.9, 8.8, 9.1]]),
]


def times(data):
    return list(data["time"].unique())


@pytest.mark.parametrize("later", [("7", "14"), ("Day 7", "Day 14")])
@pytest.mark.parametrize("first", ["Day 0 (baseline)", "Baseline"])
@pytest.mark.parametrize("values", ["20.1,24.3,17.9,22.4", "20,24,17,22", "20,n/a,n/a,n/a"])
def test_a_first_row_with_words_is_a_time(first, later, values):
    sheet = f",a,,b, / {first},{values} / {later[0]},21,25,18,24 / {later[1]},22,26,19,25"
    assert times(read_prism(typed(sheet))) == [first, *later]


@pytest.mark.parametrize(
    ("sheet", "rows", "column", "wanted"),
    [
        ("Day,a,,b, / Baseline,1,2,1,2 / 7,3,2,4,3", None, "time", ["Baseline", "7"]),
        (
            ",a,,b, / Day of surgery,21,25,18,24 / 7,2,6,9,5",
            "times",
            "time",
            ["Day of surgery", "7"],
        ),
        (",a, / Day 0,5,4 / Day 7*,7,6", "times", "time", ["Day 0", "Day 7*"]),
        ("Donor,Host / 12.5,30.1 / 25.1,51.3 / 3.7,4.2", "unrelated", "group", ["Donor", "Host"]),
        ("SD,HFD / 5,4 / 7,6", "unrelated", "group", ["SD", "HFD"]),
        ("Median nerve,Ulnar nerve / 5,4 / 7,6", "unrelated", "y", [5, 7, 4, 6]),
        (",a,,b, / Cell 1,1,2,3,4 / Cell 2,2,3,4,5", "replicates", "y", [1, 2, 3, 4, 5]),
        (",Day 0,,Day 7, / sham,1,2,1,2 / drug,2,1,2,3", "groups", "group", ["sham", "drug"]),
        ("Mouse,Day,Night / M1,120,730 / M2,150,810", "subjects", "time", ["Day", "Night"]),
        (",Glucose / Time (min),0,15 / WT1,90,210 / WT2,95,250", "subjects", "time", [0, 15]),
        ("Tag,0,,10, / 0,5,4,6,5 / 7,7,6,8,7", "times", "group", ["0", "10"]),
    ],
)
def test_measurements_are_kept_whatever_their_title(sheet, rows, column, wanted):
    assert list(read_prism(typed(sheet), rows=rows)[column].unique()) == wanted


def test_a_group_is_not_taken_for_a_column_of_times():
    data = read_prism(typed(",T cells,,B cells, / pre,5,6,4,3 / post,7,8,6,9"))
    assert (times(data), len(data)) == (["pre", "post"], 8)


@pytest.mark.parametrize(
    ("sheet", "wanted"),
    [
        ("Day;a; / 10;5.1;5.6 / 1,000;7.4;7.9", [10, 1000]),
        ("Day;a; / 10;5,1;5,6 / 1.000;7,4;7,9", [10, 1000]),
        ("Day;a; / 0,5;51;56 / 1,250;74;79", [0.5, 1.25]),
    ],
)
def test_the_other_numbers_settle_the_mark_in_a_title(sheet, wanted):
    assert times(read_prism(typed(sheet), rows="times")) == wanted


@pytest.mark.parametrize("form", ["pzfx", "prism", "xlsx"])
def test_a_title_whose_mark_is_open_needs_decimal(form):
    write = getattr(Drawn("grouped", BLOCKS, ["0", "1,250", "2,500"]), form)
    with pytest.raises(DataError, match=r"'1,250'.*decimal="):
        read_prism(write(), rows="times")
    assert times(read_prism(write(), rows="times", decimal=".")) == [0, 1250, 2500]
    assert times(read_prism(write(), rows="times", decimal=",")) == [0, 1.25, 2.5]


@pytest.mark.parametrize(
    ("markup", "wanted"),
    [
        ("10<SUP>-6</SUP> M", "10^-6 M"),
        ("<B>10</B><SUP><B>1</B>2</SUP>", "10^12"),
        ('1 <Font Face="Symbol"><I>m</I></Font>M', "1 \u03bcM"),
        ('TNF<Font Face="Symbol">a</Font> high', "TNF\u03b1 high"),
        ("high<BR/>fat", "high fat"),
        ("Apoe<SUP>-/-</SUP> CO<SUB>2</SUB>", "Apoe-/- CO2"),
    ],
)
def test_markup_in_a_title_keeps_its_meaning(markup, wanted):
    drawn = Drawn("grouped", [(Markup(markup), BLOCKS[0][1])], [Markup(markup), "b", "c"])
    data = read_prism(drawn.pzfx(), rows="times")
    assert (data["group"][0], data["time"][0]) == (wanted, wanted)


def test_fonts_in_a_prism_file():
    symbol = [{"range": "2", "attributes": {"fontFamily": "Symbol"}}]
    raised = [{"range": "2", "attributes": {"superscript": True}}]
    sets = {
        "0": {"title": {"string": "1 mM", "formatting": symbol}},
        "side": {"replicates": [{"cellTextFormats": dict.fromkeys("012", raised)}]},
    }
    data = read_prism(
        Drawn("grouped", BLOCKS, ["103", "104", "105"]).prism(sets=sets), rows="times"
    )
    assert (data["group"][0], times(data)) == ("1 \u03bcM", ["10^3", "10^4", "10^5"])


def test_a_power_in_a_worksheet():
    """Excel keeps text in a table of shared strings, which openpyxl does not write."""
    plain = zipfile.ZipFile(workbook(w=[["Dose", "a", None], [1, 5, 4], [777, 7, 6]]))
    members = {name: plain.read(name).decode() for name in plain.namelist()}
    sheet, kind = "xl/worksheets/sheet2.xml", "officedocument.spreadsheetml.sharedStrings+xml"
    members[sheet] = members[sheet].replace('t="n"><v>777<', 't="s"><v>0<')
    members["xl/sharedStrings.xml"] = (
        '<sst xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><si><r><t>10</t>'
        '</r><r><rPr><vertAlign val="superscript"/></rPr><t>3</t></r></si></sst>'
    )
    members["[Content_Types].xml"] = members["[Content_Types].xml"].replace(
        "</Types>",
        '<Override PartName="/xl/sharedStrings.xml" '
        f'ContentType="application/vnd.openxmlformats-{kind}"/></Types>',
    )
    assert times(read_prism(archive(members), rows="times")) == ["1", "10^3"]


DATES = ["3-Mar-2021", Excluded("10-Mar-2021"), "17-Mar-2021"]


@pytest.mark.parametrize("form", ["pzfx", "prism", "xlsx", "csv"])
def test_an_excluded_date_excludes_its_row(form):
    data, warned = read_with_warnings(getattr(Drawn("xy", BLOCKS, DATES, "Date"), form)())
    assert list(data.loc[data["y"].isna(), "time"]) == [pd.Timestamp("2021-03-10")] * 4
    assert warned == ["Sheet.EXCLUDED"]


@pytest.mark.parametrize("marks", [(' Excluded="1"', ""), ("", ' Excluded="true"')])
@pytest.mark.parametrize(
    ("form", "texts"),
    [("date", ["3-Mar-2021", "10-Mar-2021", "17-Mar-2021"]), ("time", ["0:00", "7:00", "14:00"])],
)
def test_either_copy_of_x_may_hold_the_exclusion(marks, form, texts):
    content = Drawn("xy", BLOCKS, [0, 7, 14]).pzfx().read().decode()
    cells = f"<d>{texts[0]}</d><d{marks[1]}>{texts[1]}</d><d>{texts[2]}</d>"
    second = f"</XColumn><XAdvancedColumn><Subcolumn>{cells}</Subcolumn></XAdvancedColumn>"
    content = content.replace("</XColumn>", second).replace("<d>7<", f"<d{marks[0]}>7<")
    data, _ = read_with_warnings(
        io.StringIO(content.replace("<Table ", f'<Table XFormat="{form}" '))
    )
    assert list(data["y"].isna()) == [False, True, False] * 4


@pytest.mark.parametrize(
    "given",
    [
        [datetime.timedelta(hours=hours) for hours in (0, 6, 48)],
        [datetime.time(0), datetime.time(6), datetime.datetime(1900, 1, 2)],
    ],
)
def test_48_hours_in_a_worksheet_are_a_duration(given):
    data = read_prism(Drawn("xy", BLOCKS, given, "Time").xlsx())
    assert times(data) == list(pd.to_timedelta([0, 6, 48], unit="h"))


@pytest.mark.parametrize("form", ["pzfx", "prism"])
def test_a_subcolumn_of_means_is_refused(form):
    drawn = Drawn("xy", BLOCKS, [0, 7, 14], column_titles=[["Rat 1", "Mean"]])
    with pytest.raises(DataError, match=r"'Mean'.*remove it in Prism"):
        read_prism(getattr(drawn, form)())


def test_a_heading_in_a_prism_file_is_no_time_but_a_row_of_values_is():
    marks = [{"rows": "0~1", "attributes": ["SECTION_TITLE"]}]
    drawn = Drawn("grouped", [("a", [[5, None, 7], [4, None, 6]])], ["0 h", "Treatment", "7 h"])
    data = read_prism(drawn.prism(sets={"side": {"replicates": [{"cellAttributes": marks}]}}))
    assert (times(data), list(data["y"])) == (["0 h", "7 h"], [5, 7, 4, 6])
