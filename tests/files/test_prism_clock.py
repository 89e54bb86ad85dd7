"""Clock times and elapsed times keep their labels and their order, and give their spacing."""

import datetime
import io

import numpy as np
import pytest
from prism_files import workbook

from smallrm_sm import RepeatedMeasuresModel, read_prism
from smallrm_sm._data.frames.times import numbers_of

VALUES = [
    [5.1, 5.6, 5.0, 5.3, 4.9, 5.5],
    [6.2, 6.1, 6.6, 8.2, 8.8, 8.1],
    [7.4, 7.9, 7.2, 9.6, 9.1, 9.9],
]
HEAD = ["Time", "sham", None, None, "drug", None, None]


@pytest.mark.parametrize(
    ("labels", "hours"),
    [
        (["0:00:00", "0:15:00", "2:00:00"], [0, 0.25, 2]),
        (["0:00:00", "1:00:00", "24:00:00"], [0, 1, 24]),
        (["0:30:00", "6:00:00", "48:00:00"], [0.5, 6, 48]),
        (["22:00", "23:30", "01:00"], [22, 23.5, 25]),
        (["9:00", "17:00", "1:00"], [9, 17, 25]),
        (["9:30 PM", "12:15 AM", "6:00 AM"], [21.5, 24.25, 30]),
        ([datetime.time(22), datetime.time(23, 30), datetime.time(4)], [22, 23.5, 28]),
    ],
)
def test_an_area_is_in_hours(labels, hours):
    data = read_prism(workbook(w=[HEAD, *([t, *y] for t, y in zip(labels, VALUES, strict=True))]))
    assert list(data["time"].cat.categories) == list(map(str, labels))
    model = RepeatedMeasuresModel.from_formula(
        "y ~ group * C(time)", data, groups="subject", time="time"
    )
    means = np.reshape(VALUES, (3, 2, 3)).mean(axis=2)
    wanted = np.diff(hours) @ (means[1:] + means[:-1]) / 2
    areas = model.fit(cov="cs").emmeans("group", test="kr").auc().table["estimate"]
    assert list(areas) == pytest.approx(wanted)


def test_the_slope_over_a_night_is_per_hour():
    rows = zip(["22:00", "23:30", "04:00"], VALUES, strict=True)
    sheet = "Time,sham,,,drug,,\n" + "\n".join(",".join(map(str, [t, *y])) for t, y in rows)
    model = RepeatedMeasuresModel.from_formula(
        "y ~ group * C(time)", read_prism(io.StringIO(sheet)), groups="subject", time="time"
    )
    trends = model.fit(cov="cs").emmeans("time").contrast("poly", spacing="values")
    slope = np.polyfit([22, 23.5, 28], np.mean(VALUES, axis=1), 1)[0]
    assert trends["estimate"].iloc[0] == pytest.approx(slope)


@pytest.mark.parametrize(
    ("labels", "declared"),
    [
        (["01:00", "22:00", "23:30"], [1, 22, 23.5]),
        (["22:00", "23:30", "2:00"], [22, 23.5, 26]),
    ],
)
def test_an_order_that_may_be_alphabetical_counts_only_if_it_was_declared(labels, declared):
    assert numbers_of(labels) is None
    assert list(numbers_of(labels, declared=True)) == declared


@pytest.mark.parametrize(
    "labels", [["11:00", "12:30", "1:00"], ["20:00", "08:00", "21:30"], ["0:30", "1:00:00"]]
)
def test_clock_times_with_two_readings_give_no_numbers(labels):
    assert numbers_of(labels, declared=True) is None


def test_times_of_day_rise_past_midnight_in_days():
    found = numbers_of([datetime.time(18), datetime.time(0), datetime.time(6)])
    assert list(found) == [0.75, 1, 1.25]
