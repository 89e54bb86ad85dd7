"""Rows that sum up others, or lack a field, are refused. Rows that were measured are not."""

import functools
import re

import numpy as np
import pytest
from prism_files import text, typed

from smallrm_sm import DataError, read_prism, read_sheet

HEAD = ["Rat", "Day 1", "Day 8", "Day 15", "Day 22"]
STATISTICS = {
    "mean": lambda y: y.mean(0),
    "sd": lambda y: y.std(0, ddof=1),
    "sem": lambda y: y.std(0, ddof=1) / len(y) ** 0.5,
}
READERS = pytest.mark.parametrize(
    "read", [read_sheet, functools.partial(read_prism, rows="subjects")]
)


def offers(read, file, cause):
    with pytest.raises(DataError, match=cause) as refusal:
        read(file)
    return re.findall(r'cells="(.*?)"', str(refusal.value))


@READERS
@pytest.mark.parametrize("gap", [[], [[]]])
@pytest.mark.parametrize("below", [["mean"], ["sd"], ["mean", "sd", "sem"]])
@pytest.mark.parametrize(
    ("sizes", "summed"), [([8], [0]), ([8, 4, 4], [0, 1, 2]), ([5, 6, 4], [1]), ([40, 35], [0, 1])]
)
def test_the_statistics_of_a_run_of_rows_are_refused(read, gap, below, sizes, summed):
    rng, sheet, clean = np.random.default_rng(1), [HEAD], [HEAD]
    for g, size in enumerate(sizes):
        y = rng.normal(250, 20, (size, 4)).round()
        rats = [[f"r{g}-{k}", *own] for k, own in enumerate(y.tolist())]
        rows = [[f"x{g}-{k}", *STATISTICS[s](y).round(2).tolist()] for k, s in enumerate(below)]
        sheet, clean = sheet + rats + rows * (g in summed) + gap, clean + rats
    cells = offers(read, text(sheet), "is the mean, SD or SEM")[0]
    assert read(text(sheet), cells=cells).equals(read(text(clean)))


@pytest.mark.parametrize(("step", "between", "within"), [(0.5, 1, 0.5), (1, 60, 4), (0.1, 2, 2)])
def test_measured_rows_are_kept(step, between, within):
    rng = np.random.default_rng(2)
    for _ in range(10):
        y = rng.normal(rng.normal(300, between, (40, 1)), within, (40, 4))
        rows = [[f"r{k}", *own] for k, own in enumerate((y // step * step).round(1).tolist())]
        assert len(read_sheet(text([HEAD, *rows]))) == 40


@READERS
def test_a_line_that_lacks_a_field_is_refused(read):
    sheet = "Rat,pre,during,post / a,5.1,6.2,7.3 / b,4.4,6.6 / c,3.0,2.5,4.1"
    without, whole = offers(read, typed(sheet), "ow 3 has fewer fields")
    assert read(typed(sheet), cells=whole).equals(read(typed(sheet.replace("6.6", "6.6,"))))
    assert read(typed(sheet), cells=without).equals(read(typed(sheet.replace("b,4.4,6.6 / ", ""))))


def test_a_line_that_can_have_moved_no_value_is_read():
    data = read_sheet(typed("rat,pre,post,, / a,5,6,, / b / c,3,2"))
    assert data["post"].fillna(0).tolist() == [6, 0, 2]


def test_only_a_line_that_ends_in_a_number_may_lack_a_remark():
    sheet = "rat,pre,post,remark / a,5,6,thin / b,3,2"
    assert read_sheet(typed(sheet))["post"].tolist() == [6, 2]
    offers(read_sheet, typed(f"{sheet} / c,4,lame"), "Row 4 has fewer fields")
