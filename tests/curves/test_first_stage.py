"""A table's bounds and lost values reach a model, or are refused, whatever was done to it."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from smallrm_sm import DataError, fit_curves, summary_measures
from smallrm_sm._data.frames import first_stage

DAYS = np.arange(0, 13, 3.0)
DOUBLING = [2.25, 3.25, 4.25, 6.25, -9, -7]  # the last two shrink
MICE = pd.DataFrame(
    [
        (f"m{j}", "control" if j < 3 else "drug", day, 100 * 2 ** (day / doubling))
        for j, doubling in enumerate(DOUBLING)
        for day in DAYS
    ],
    columns=["mouse", "arm", "day", "y"],
)


def growth(data=MICE, **options):
    return fit_curves(data, "y", "exponential", groups="mouse", time="day", **options).table


GROWTH = growth()
TIMES = summary_measures(MICE, "y", groups="mouse", time="day", threshold=350)
BOTH = [(GROWTH, "doubling_time", DOUBLING[:4]), (TIMES, "time_to_threshold", [6, 6, 9, 12])]


def through_csv(table):
    return pd.read_csv(io.StringIO(table.to_csv(index=False)))


@pytest.mark.parametrize(("table", "column", "seen"), BOTH)
@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.round(1),
        lambda t: t[::-1].reset_index(drop=True),
        lambda t: pd.DataFrame({"mouse": t["mouse"][::-1], "cage": 1}).merge(t),
        lambda t: pd.concat([t[:3].filter(regex="(?<!_or_bound)$"), t[3:]]),
        lambda t: t.convert_dtypes(),
        through_csv,
    ],
)
def test_bounds_follow_their_rows(table, column, seen, change):
    changed = change(table).sort_values("mouse")
    first_stage.refuse_lost(changed, column)
    values, sides = first_stage.bounded(changed, column)
    assert values == approx([*seen, 12, 12], abs=0.051) and sides.tolist() == [0, 0, 0, 0, 1, 1]


def test_suffixes_of_a_merge_and_the_column_reached_serve_too():
    merged = GROWTH.merge(GROWTH, on="mouse")
    assert first_stage.bounded(merged, "doubling_time_y").sides.sum() == 2
    kept = through_csv(TIMES[["time_to_threshold", "reached"]])
    assert first_stage.bounded(kept, "time_to_threshold").sides.sum() == 2


@pytest.mark.parametrize(("table", "column"), [case[:2] for case in BOTH])
def test_a_column_that_is_parted_from_its_bounds_is_refused(table, column):
    with pytest.raises(DataError, match="Keep both columns"):
        first_stage.bounded(table[["arm", column]], column)
    saved = through_csv(table)
    with pytest.raises(DataError, match="no longer agrees"):
        first_stage.bounded(saved.assign(**{column: saved[column] / 7}), column)
    for made in (saved[column] / 7, np.log(saved[column])):
        with pytest.raises(DataError, match=f"made from '{column}'"):
            first_stage.bounded(saved.assign(made=made), "made")


def test_lost_curves_are_refused_until_they_are_dropped():
    table = through_csv(growth(MICE.query("mouse != 'm1' or day == 0")))
    with pytest.raises(DataError, match=r"for mouse m1\. There are too few points") as error:
        first_stage.refuse_lost(table, "doubling_time", ["mouse"])
    assert "table[table['doubling_time_or_bound'] != 'lost']" in str(error.value)
    kept = table[table["doubling_time_or_bound"] != "lost"]
    first_stage.refuse_lost(kept, "doubling_time", ["mouse"])
    assert first_stage.bounded(kept, "doubling_time").sides.tolist() == [0, 0, 0, 1, 1]


def test_the_sentences_of_a_report():
    table = growth(between=(0, 9), fixed={"initial": 100})
    assert first_stage.sentences(table, "doubling_time", ["arm"]) == [
        "The response was the doubling_time of a curve fitted to each subject by least squares "
        "from day 0 to 9: y = initial * exp(rate * day), fitted to the logarithm, with initial = "
        "100 held fixed.",
        "The values of doubling_time that were only bounded, and so censored, numbered 2 of 6 "
        "(0 of 3 with control and 2 of 3 with drug).",
    ]
    assert first_stage.sentences(TIMES, "auc") == [
        "The response was each subject's area under y from day 0 to 12, by the trapezoid rule."
    ]
    assert json.loads(json.dumps(table.attrs)) == table.attrs


def test_an_ordinary_column_is_left_alone():
    gappy = MICE.assign(y=MICE["y"].mask(MICE["day"] == 3))
    first_stage.refuse_lost(gappy, "y")
    assert first_stage.bounded(gappy, "y") is None and first_stage.sentences(gappy, "y") == []
    assert first_stage.bounded(GROWTH, "rate") is None
