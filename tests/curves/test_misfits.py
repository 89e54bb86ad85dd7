"""A curve that cannot describe its points gives no figures, and says so truly."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from smallrm_sm import DataWarning, fit_curves, summary_measures
from smallrm_sm._notes.curves import OfSubject
from smallrm_sm._plots.drawing import legends

DOSES = np.array([0, 1, 3, 10, 30, 100, 300, 1000.0])
NOISE = np.array([1, -1, 0.5, -0.7, 1, -0.4, 0.3, -0.9])
FALLING = 100 / (1 + DOSES / 20)


@pytest.mark.parametrize(
    ("y", "curve", "fixed", "lost", "note"),
    [
        (100 * DOSES / (DOSES + 0.01), "michaelis_menten", None, "km", "Km lies outside"),
        (FALLING, "michaelis_menten", None, "vmax", OfSubject.FLAT()),
        (FALLING, "dose_response", {"bottom": 100}, "ec50", OfSubject.WRONG_WAY()),
    ],
)
def test_the_note_stands_in_the_row_and_under_the_figure(y, curve, fixed, lost, note):
    points = pd.DataFrame({"id": "a", "dose": DOSES, "y": y + NOISE})
    with pytest.warns(DataWarning, match="do not determine"):
        curves = fit_curves(points, "y", curve, groups="id", time="dose", fixed=fixed)
    assert np.isnan(curves.table[lost].item())
    assert note in curves.table["note"].item()
    figure = curves.plot()
    assert note in legends.of(figure)
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("times", "between", "remedy"),
    [
        ([0, 2, 4, 6, 0, 0.5, 1, 1.5], (2, 6), "Choose times that all"),
        ([0, 2.1, 4.2, 9, 0, 1.9, 3.8, 6], None, "times of their own"),
    ],
)
def test_no_between_is_advised_that_would_not_help(times, between, remedy):
    points = pd.DataFrame({"id": np.repeat([1, 2], 4), "t": times, "y": 1.0})
    with pytest.warns(DataWarning, match=remedy):
        summary_measures(points, "y", groups="id", time="t", between=between)
