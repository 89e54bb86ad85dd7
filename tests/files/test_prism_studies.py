"""A known study comes back from every layout and format, or is refused with what settles it."""

import itertools
import random
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from prism_files import Drawn, Excluded, read_with_warnings

from smallrm_sm import DataError

WORDED_TIMES = [
    ["Day 0 (baseline)", "Day 7", "Day 14", "Day 21"],
    ["Baseline", "30 min", "2 h", "washout"],
    ["Before", "During", "After", "Later"],
    ["3 months", "6 months", "12 months", "18 months"],
    ["22:00", "23:30", "01:00", "06:00"],
]
TIMES = [
    *WORDED_TIMES,
    [0, 7, 14, 28],
    [1, 2, 3, 4],
    [0.5, 1.25, 2.0, 24.0],
    [-7, 0, 1000, 10000],
    ["Day of surgery", "Day 2", "Day 5", "Discharge"],
    ["vehicle", "1 \u00b5M", "10 \u00b5M", "1 mM"],
    ["T1", "T2", "T3", "T4"],
    ["light", "dark", "dim", "flicker"],
]
QUANTITIES = [["0 mg/kg", "10 mg/kg", "30 mg/kg"], [0, 10, 30], ["2 weeks", "8 weeks", "52 weeks"]]
GROUPS = [
    *QUANTITIES,
    ["sham", "drug", "drug + blocker"],
    ["WT", "db/db", "Cre+; fl/fl"],
    ["SD", "HFD", "HFD, then SD"],
    ["T cells", "B cells", "NK & <other>"],
    ["Dose A", "Dose B", "Dose C"],
    ["\u03b1", "\u03b2", "\u03b3"],
]
SUBJECTS = [
    [f"Mouse {j}" for j in range(1, 6)],
    [f"Rat {letter}" for letter in "ABCDE"],
    ["B27", "B28", "B30", "C2", "C5"],
    ["Ada", "Bo", "Cy", "Di", "Ed"],
    [1, 2, 3, 4, 5],
    [512, 77, 301, 18, 940],
]


class Study:
    """Random values, and a record of the subject, group and time of each that is not excluded."""

    def __init__(self, seed, rows):
        self.random = random.Random(seed)
        groups = self.random.choice(GROUPS)
        # Rows of "2 weeks" and "8 weeks" under "light" and "dark" are, cell for cell, a time
        # course of two groups. No reader can doubt it, so groups like these get worded times.
        times = WORDED_TIMES if rows == "groups" and groups in QUANTITIES else TIMES
        self.times = self.random.choice(times)[: self.random.randint(2, 4)]
        self.groups = groups[: self.random.randint(2, 3)]
        self.decimals = self.random.choice([0, 1, 2, 4])
        self.subjects = {}

    def cell(self, subject, group, time=None, may_be_blank=True):
        value = round(self.random.uniform(-5, 150), self.decimals or None)
        chance = self.random.random()
        if chance < 0.1 and may_be_blank:
            return None
        if chance > 0.95:
            return Excluded(value)
        self.subjects.setdefault(subject, []).append((name(group), name(time), float(value)))
        return value

    def column_titles(self, width):
        titles = [[f"Rat {k + 1}" for k in range(width)]] * len(self.groups)
        return self.random.choice([[], titles])

    def rows_of_times(self, matched):
        def column(group, k):
            subject = k if matched else (group, k)
            if k == 1 and self.random.random() < 0.3:
                return []
            return [self.cell(subject, group, time, k > 0) for time in self.times]

        blocks = [(group, [column(group, k) for k in range(4)]) for group in self.groups]
        is_xy = not isinstance(self.times[0], str) and self.random.random() < 0.5
        heading = self.random.choice([None, "Time (h)", "Days after surgery", "Stage"])
        kind = "xy" if is_xy else "grouped"
        return Drawn(kind, blocks, self.times, heading, self.column_titles(4))

    def rows_of_groups(self, matched):
        def column(time, k):
            return [self.cell(k if matched else (g, k), g, time, k > 0) for g in self.groups]

        blocks = [(time, [column(time, k) for k in range(3)]) for time in self.times]
        return Drawn("grouped", blocks, self.groups, self.random.choice([None, "Genotype"]))

    def rows_of_subjects(self, _):
        width, titles = self.random.choice([1, 1, 3]), self.random.choice([[], *SUBJECTS])
        blocks = [
            (time, [[self.cell(i, "all", time, i > 0) for i in range(5)] for _ in range(width)])
            for time in self.times
        ]
        kind = self.random.choice(["column", "grouped"]) if width == 1 else "grouped"
        return Drawn(kind, blocks, titles, self.random.choice([None, "Animal ID"]))

    def rows_of_replicates(self, matched):
        def column(group, k):
            count = self.random.randint(2, 5)
            subject = k if matched else (group, k)
            return [self.cell(subject, group, None, i > 0) for i in range(count)]

        blocks = [(group, [column(group, k) for k in range(3)]) for group in self.groups]
        return Drawn("nested", blocks, column_titles=self.column_titles(3))

    def rows_of_unrelated(self, _):
        def column(group):
            count = self.random.randint(3, 6)
            return [self.cell((group, i), group, None, i > 0) for i in range(count)]

        return Drawn("column", [(group, [column(group)]) for group in self.groups])


def name(label):
    """A number is the same label however it is spelt."""
    try:
        return repr(float(str(label).replace(",", ".")))
    except ValueError:
        return str(label)


def subjects_of(data):
    found = {}
    for row in data.dropna(subset="y").to_dict("records"):
        measured = (name(row["group"]), name(row.get("time")), row["y"])
        found.setdefault(row["subject"], []).append(measured)
    return found


def same(found, wanted):
    return sorted(map(sorted, found.values())) == sorted(map(sorted, wanted.values()))


@pytest.mark.parametrize("rows", ["times", "groups", "subjects", "replicates", "unrelated"])
@given(st.integers(0, 2**32), st.sampled_from(".,"), st.booleans())
def test_a_study_comes_back_or_is_refused(rows, seed, decimal, matched):
    study, matched = Study(seed, rows), matched and rows != "unrelated"
    drawn = getattr(study, f"rows_of_{rows}")(matched)
    drawn.decimal = decimal
    # A workbook is slow to write and to read, and its cells are those of a frame.
    sheet = drawn.xlsx if study.random.random() < 0.25 else drawn.frame
    for write in (drawn.pzfx, drawn.prism, drawn.csv, sheet):
        check(write(), study, drawn, rows, matched)


def read(source, **arguments):
    if not isinstance(source, pd.DataFrame):
        source.seek(0)
    return read_with_warnings(source, **arguments)


def check(source, study, drawn, rows, matched):
    try:
        data, warned = read(source, rows=rows, matched=matched)
    except DataError as error:  # values that happen to look like codes, or like a mean
        offer = re.search(
            r'If (all are measurements|they are titles), give cells="(.*?)"', str(error)
        )
        assert offer, error
        data, warned = read(source, rows=rows, matched=matched, cells=offer[2])
    assert same(subjects_of(data), study.subjects)
    cells = itertools.chain.from_iterable(drawn.padded_columns())
    assert warned == ["Sheet.EXCLUDED"] * any(isinstance(cell, Excluded) for cell in cells)
    if "time" in data:
        assert list(map(name, data["time"].unique())) == list(map(name, study.times))

    try:
        data, _ = read(source, matched=matched)
    except DataError as error:
        assert "rows=" in str(error) or "cells=" in str(error)
    else:
        assert same(subjects_of(data), study.subjects)
