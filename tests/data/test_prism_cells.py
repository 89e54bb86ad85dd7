"""Every filled cell becomes a value, a time or a title, or a warning names it."""

import datetime
import io
import zipfile

import pandas as pd
import pytest
from prism_files import Drawn, Excluded, Markup, archive, read_with_doubts, typed, workbook

from smallrm_sm import DataWarning, read_prism

BLOCKS = [
    ("sham", [[5.1, 6.2, 7.4], [5.6, 6.1, 7.9]]),
    ("drug", [[5.3, 8.2, 9.6], [4.9, 8.8, 9.1]]),
]
WHOLE = [("sham", [[51, 62, 74], [56, 61, 79]])]


def times(data):
    return list(data["time"].unique())


@pytest.mark.parametrize("later", [("7", "14"), ("Day 7", "Day 14")])
@pytest.mark.parametrize("first", ["Day 0 (baseline)", "Week 0 fasted", "Baseline"])
@pytest.mark.parametrize("values", ["20.1,24.3,17.9,22.4", "20,24,17,22", "20,n/a,n/a,n/a"])
def test_a_first_row_with_words_is_a_time(first, later, values):
    sheet = f",a,,b, / {first},{values} / {later[0]},21,25,18,24 / {later[1]},22,26,19,25"
    assert times(read_prism(typed(sheet))) == [first, *later]


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        ("Day,a,,b, / ,21,25,18,24 / 7,22,26,19,25 / 9,23,27,20,26", "Row 2 holds '21', '25'"),
        (",a,,b, / Day of surgery,21.5,25,18,24 / 7,22,26,19,25 / 9,23,27,20,26", "'21.5'"),
        ("Day,a,, / 0,5,4,died / 7,7,6, / 9,8,6,", r"left out: 'died' \(in D2\)"),
        (",Day,a, / 12,0,5,4 / ,7,7,6 / ,9,8,6", r"left out: '12' \(in A2\)"),
        ("Day,a, / 0,5,4 / 7,7,6 / ,, / ,,ill", r"left out: 'ill' \(in C5\)"),
        ("Day,a, / 0,5,4 / 7,7,6 / ,, / exclude rat 2,,", "left out: 'exclude rat 2'"),
        (",a, / Day 0,5,4 / Day 7*,7,6", r"star in 'Day 7\*'"),
    ],
)
def test_a_warning_names_the_cells_that_are_no_values(sheet, words):
    with pytest.warns(DataWarning, match=words):
        read_prism(typed(sheet))


def test_doses_under_a_caption_are_named_if_they_are_read_as_values():
    sheet = ",Weight / Woche,0,,10, / pre,5,4,6,5 / post,7,6,8,7"
    assert read_with_doubts(typed(sheet), rows="times")[1] == {"TITLES_AS_NUMBERS"}


def test_a_row_of_values_that_is_taken_for_the_names_is_named():
    sheet = ",pre,,post, / T cells,34,15,10, / B cells,31,9,55,35 / NK,30,45,74,62"
    assert "NUMBERS_AS_TITLES" in read_with_doubts(typed(sheet))[1]
    data = read_prism(typed(sheet), rows="groups")
    assert (data["y"].count(), data["group"][0]) == (11, "T cells")


def test_a_group_is_not_taken_for_a_column_of_times():
    data = read_prism(typed(",T cells,,B cells, / pre,5,6,4,3 / post,7,8,6,9"))
    assert (times(data), len(data)) == (["pre", "post"], 8)


@pytest.mark.parametrize(
    ("titles", "blocks", "decimal", "wanted", "doubts"),
    [
        (["10", "100", "1,000"], BLOCKS, ".", [10, 100, 1000], set()),
        (["10", "100", "1.000"], BLOCKS, ",", [10, 100, 1000], set()),
        (["1,125", "2,250", "4,500"], BLOCKS, ",", [1.125, 2.25, 4.5], set()),
        (["0,5", "1,250", "2"], BLOCKS, ".", [0.5, 1.25, 2], set()),
        (["10", "100", "1,000"], WHOLE, ".", [10, 100, 1000], {"THOUSANDS"}),
        (["0", "1,250", "2"], WHOLE, ".", [0, 1.25, 2], {"THOUSANDS"}),
        (["0", "1,250", "2,500"], BLOCKS, ".", [0, 1250, 2500], {"THOUSANDS"}),
    ],
)
def test_the_values_settle_the_mark_in_a_title(titles, blocks, decimal, wanted, doubts):
    data, found = read_with_doubts(Drawn("grouped", blocks, titles, decimal=decimal).pzfx())
    assert (times(data), found) == (wanted, doubts)


def test_a_sheet_whose_mark_is_open_says_so():
    data, doubts = read_with_doubts(typed("Dose;a; / 10;51;56 / 100;62;61 / 1.000;74;79"))
    assert (times(data), doubts) == ([10, 100, 1000], {"THOUSANDS"})
    assert read_with_doubts(typed("Day;a; / 0;1.204;1.310 / 7;1.377;1.610"))[1] == {"THOUSANDS"}
    assert read_prism(typed("Day,a, / 0,1.204,1.310 / 7,1.377,1.610"))["y"][0] == 1.204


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
    data = read_prism(Drawn("grouped", BLOCKS, ["103", "104", "105"]).prism(sets=sets))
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
    assert times(read_prism(archive(members))) == ["1", "10^3"]


DATES = ["3-Mar-2021", Excluded("10-Mar-2021"), "17-Mar-2021"]


@pytest.mark.parametrize("form", ["pzfx", "prism", "xlsx", "csv"])
def test_an_excluded_date_excludes_its_row(form):
    data, doubts = read_with_doubts(getattr(Drawn("xy", BLOCKS, DATES, "Date"), form)())
    assert list(data.loc[data["y"].isna(), "time"]) == [pd.Timestamp("2021-03-10")] * 4
    assert doubts == {"EXCLUDED"}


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
    data, _ = read_with_doubts(io.StringIO(content.replace("<Table ", f'<Table XFormat="{form}" ')))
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
def test_a_subcolumn_of_means_is_left_out_or_named(form):
    blocks = [("sham", [[5.0, 6.2, 7.4], [5.6, 6.0, 8.0], [5.3, 6.1, 7.7]])]
    titled = Drawn("xy", blocks, [0, 7, 14], column_titles=[["Rat 1", "Rat 2", "Mean"]])
    data, doubts = read_with_doubts(getattr(titled, form)())
    assert (data["subject"].nunique(), doubts) == (2, {"STATISTICS"})
    data, doubts = read_with_doubts(getattr(Drawn("xy", blocks, [0, 7, 14]), form)())
    assert (data["subject"].nunique(), doubts) == (3, {"MAY_BE_STATISTICS"})


def test_a_title_that_only_mentions_a_statistic_is_kept():
    drawn = Drawn("column", [("Median nerve", [[5, 6]]), ("Ulnar nerve", [[7, 8]])])
    data, doubts = read_with_doubts(drawn.pzfx(), rows="unrelated")
    assert (list(data["y"]), doubts) == ([5, 6, 7, 8], {"MAY_BE_STATISTICS"})


def test_a_heading_in_a_prism_file_is_no_time_but_a_row_of_values_is():
    marks = [{"rows": "0~1", "attributes": ["SECTION_TITLE"]}]
    drawn = Drawn("grouped", [("a", [[5, None, 7], [4, None, 6]])], ["0", "Treatment", "7"])
    data = read_prism(drawn.prism(sets={"side": {"replicates": [{"cellAttributes": marks}]}}))
    assert (times(data), list(data["y"])) == ([0, 7], [5, 7, 4, 6])


def test_an_x_that_the_layout_does_not_use_is_named():
    with pytest.warns(DataWarning, match=r"left out: '0', '7', '14' \(X\)"):
        read_prism(Drawn("xy", BLOCKS, [0, 7, 14]).pzfx(), rows="replicates")
