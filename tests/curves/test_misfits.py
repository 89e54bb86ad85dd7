"""A curve that cannot describe its points gives no figures, and says so truly."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from smallrm_sm import fit_curves
from smallrm_sm._notes.curves import Instead, OfSubject
from smallrm_sm._plots.drawing import legends

DOSES = np.array([0, 1, 3, 10, 30, 100, 300, 1000.0])
NOISE = np.array([1, -1, 0.5, -0.7, 1, -0.4, 0.3, -0.9])
FALLING = 100 / (1 + DOSES / 20)


@pytest.mark.parametrize(
    ("y", "curve", "fixed", "lost", "note"),
    [
        (100 * DOSES / (DOSES + 0.01), "michaelis_menten", None, "km", "Km lies outside"),
        (FALLING, "michaelis_menten", None, "vmax", Instead.CURVE(curve="dose_response")),
        (FALLING, "dose_response", {"bottom": 100}, "ec50", Instead.FREE()),
    ],
)
def test_the_note_stands_in_the_row_and_under_the_figure(y, curve, fixed, lost, note):
    points = pd.DataFrame({"id": "a", "dose": DOSES, "y": y + NOISE})
    curves = fit_curves(points, "y", curve, groups="id", time="dose", fixed=fixed)
    assert np.isnan(curves.table[lost].item())
    assert note in curves.table["note"].item()
    figure = curves.plot()
    assert note in legends.of(figure)
    pyplot.close(figure)


HOURS = np.array([0, 1, 2, 3, 4, 6, 8, 12.0])
WIDE = np.r_[DOSES, 3000, 10000]


@pytest.mark.parametrize(
    ("x", "y", "asked", "column", "remedy", "mended", "truth"),
    [
        (
            HOURS,
            20 + 80 * 2 ** (-HOURS / 1.5),
            {"curve": "exponential"},
            "half_life",
            Instead.CURVE(curve="plateau"),
            {"curve": "plateau"},
            1.5,
        ),
        (
            WIDE,
            (1 + 100 * WIDE / (WIDE + 10)) * np.r_[np.ones(8), 0.6, 0.3],
            {"curve": "dose_response"},
            "ec50",
            "Fit one part of them, with between=(0, ",
            {"between": (0, 1000)},
            10,
        ),
        (
            WIDE,
            40 + 60 * WIDE / (WIDE + 100),
            {"curve": "dose_response", "fixed": {"bottom": 0}},
            "ec50",
            Instead.FREE(),
            {"fixed": None},
            100,
        ),
    ],
)
def test_a_misfit_names_what_would_fit(x, y, asked, column, remedy, mended, truth):
    noise = np.random.default_rng(0).lognormal(0, 0.02, 4 * len(x))
    points = pd.DataFrame({"id": np.repeat(range(4), len(x)), "x": np.tile(x, 4)})
    points["y"] = np.tile(y, 4) * noise
    table = fit_curves(points, "y", groups="id", time="x", **asked).table
    assert table[column].isna().all() and (table[f"{column}_or_bound"] == "lost").all()
    assert all(note.startswith(f"{OfSubject.MISFIT()} {remedy}") for note in table["note"])
    table = fit_curves(points, "y", groups="id", time="x", **asked | mended).table
    assert table[column].tolist() == pytest.approx([truth] * 4, rel=0.2)
