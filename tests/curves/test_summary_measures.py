"""Each subject's summaries equal those worked out one subject at a time."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pytest import approx
from samples import OUTSIDE, model, outside, trial
from scipy import integrate, interpolate, stats
from statsmodels.duration.survfunc import survdiff

from smallrm_sm import DataError, summary_measures
from smallrm_sm._notes.curves import OfSubject, OfTable

DATA = trial(n=8, gaps=0).assign(t=lambda d: d["t"] ** 2)
FIGURES = ["n", "first", "last", "mean", "slope", "auc", "auc_net", "peak", "time_of_peak"]


def measures(data=DATA, **options):
    return summary_measures(data, "y", **{"groups": "id", "time": "t"} | options)


def test_each_figure():
    table = measures()
    assert list(table) == ["id", "arm", "x", *FIGURES, "start", "end", "note"]
    assert list(table.index) == [*range(8)]
    for (_, row), (_, own) in zip(
        table.iterrows(), DATA.sort_values("t").groupby("id"), strict=True
    ):
        t, y = own["t"].to_numpy(), own["y"].to_numpy()
        areas = [integrate.trapezoid(y, t), integrate.trapezoid(y - y[0], t)]
        expected = [
            4,
            y[0],
            y[-1],
            y.mean(),
            np.polyfit(t, y, 1)[0],
            *areas,
            y.max(),
            t[y.argmax()],
        ]
        assert row[FIGURES].tolist() == approx(expected) and row["arm"] == own["arm"].iloc[0]
    by_model = model(DATA).fit().emmeans("arm").auc().contrast()["pvalue"].item()
    assert model(table, "auc ~ arm", time=None).fit().test("arm").pvalue == approx(by_model)
    assert by_model == approx(
        stats.ttest_ind(*(own["auc"] for _, own in table.groupby("arm")), equal_var=False).pvalue
    )


def test_theophylline_agrees_with_r():
    data = outside("outside/theoph")
    theirs = json.loads((OUTSIDE.parent / "reference" / "curves.json").read_text())["Theoph"]
    subjects = (own for _, own in data.groupby("Subject", observed=True))
    table = pd.concat(
        summary_measures(own, "conc", groups="Subject", time="Time") for own in subjects
    )
    expected = [[one["cmax"], one["tmax"], one["auc"]] for one in theirs["curves"]]
    assert table[["peak", "time_of_peak", "auc"]].to_numpy() == approx(np.array(expected))
    shared = summary_measures(data, "conc", groups="Subject", time="Time")
    end = data.groupby("Subject")["Time"].max().min()
    assert (shared["end"] == end).all() and shared["peak"].tolist() == table["peak"].tolist()
    lines = (
        interpolate.make_interp_spline(d["Time"], d["conc"], 1) for _, d in data.groupby("Subject")
    )
    assert shared["auc"].tolist() == approx([float(line.integrate(0, end)) for line in lines])


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.sort_values("y").set_index("arm", drop=False),
        lambda d: pl.DataFrame(d.to_dict("list")),
        lambda d: d.assign(t="Day " + d["t"].astype(str)),
        lambda d: d.assign(t=pd.to_timedelta(d["t"], "D")),
        lambda d: pd.concat([d.assign(y=d["y"] + s) for s in (-1, 1)]),
        lambda d: pd.concat([d, d[:3].assign(y=np.nan, arm=None)]),
    ],
)
def test_the_same_from_other_forms_of_the_data(change):
    table = measures(change(DATA))
    assert table[FIGURES].to_numpy(float) == approx(measures()[FIGURES].to_numpy(float))
    assert table["arm"].tolist() == ["A", "B"] * 4


def test_unequal_follow_up_and_the_time_to_a_limit():
    culled = DATA.query("t < 16 or id not in (0, 2)")
    table = measures(culled, threshold=12)
    spanned = ["last", "mean", "auc", "auc_net", "peak", "start", "end"]
    assert table[spanned].equals(measures(DATA.query("t < 16"))[spanned])
    whole = measures(culled, between=(1, 16))
    assert (whole["auc_or_bound"] == "lost").tolist() == [True, False, True] + [False] * 5
    over = culled.query("y >= 12").groupby("id")["t"].min().reindex(range(8))
    assert table["reached"].tolist() == over.notna().tolist() and 0 < over.count() < 8
    assert (
        table["time_to_threshold"].tolist() == over.fillna(culled.groupby("id")["t"].max()).tolist()
    )
    assert 0 < survdiff(table["time_to_threshold"], table["reached"], table["arm"])[1] <= 1
    shared = measures(culled, between=(1, 9))
    assert shared[FIGURES].equals(measures(DATA.query("t < 16"))[FIGURES])
    labelled = measures(
        culled.assign(t="Day " + culled["t"].astype(str)), between=("Day 1", "Day 9")
    )
    assert labelled["auc"].equals(shared["auc"])


def test_a_short_shared_span_is_refused_but_leaves_the_time_to_a_limit():
    culled = DATA.query("t < 9 or id not in (3, 6)")
    with pytest.raises(DataError, match=r"less than half .* because of 3 and 6.*between="):
        measures(culled)
    table = measures(culled, threshold=12)
    assert table["auc"].isna().all() and table["time_to_threshold"].notna().all()


def glucose(late):
    minutes, values = np.array([0, 5, 15, 30, 60, 120.0]), [6, 12, 16, 14, 10, 7.0]
    times = minutes + late * np.outer(np.arange(-2, 4), minutes > 0)
    return pd.DataFrame({"id": np.repeat(range(6), 6), "t": times.ravel(), "y": values * 6})


@pytest.mark.parametrize("late", [0, 0.1])
@pytest.mark.parametrize(
    ("row", "lacking", "notes"),
    [
        (0, ["first", "auc_net"], OfSubject.NO_BASELINE()),
        (2, ["mean", "auc", "auc_net", "peak", "time_of_peak"], OfSubject.NO_PEAK()),
        (4, [], ""),
    ],
)
def test_a_lost_sample(late, row, lacking, notes):
    table = measures(glucose(late).drop(index=row))
    assert [name for name in FIGURES if table[name].isna().any()] == lacking
    assert table["note"].tolist() == [notes] + [""] * 5


def test_samples_that_are_a_little_early_or_late_still_count():
    table = measures(glucose(0.1).assign(y=lambda d: 2 * d["t"]), between=(0, 120))
    assert table[["n", "last", "auc"]].to_numpy() == approx(np.tile([6, 240, 120**2], (6, 1)))


def test_a_float32_time_is_an_end():
    data = glucose(0).assign(t=lambda d: (d["t"] / 100).astype("float32"))
    assert (measures(data, between=(0.05, 0.6))["n"] == 4).all()


def test_dates_count_from_each_subjects_first():
    dated = DATA.assign(t=pd.Timestamp("2020-03-02") + pd.to_timedelta(DATA["t"] + DATA["id"], "D"))
    names = [*FIGURES, "time_to_threshold"]
    for options in ({}, {"between": (0, 8)}):
        days = measures(DATA.assign(t=DATA["t"] - 1), threshold=12, **options)
        assert measures(dated, threshold=12, **options)[names].equals(days[names])
    with pytest.raises(DataError, match="between must be"):
        measures(dated, between=(dated["t"].min(), dated["t"].max()))


@pytest.mark.parametrize(
    ("y", "limit"), [([0.1, 0.5, 0.7 + 0.1, 1], 0.8), ([1, 0.5, 0.1 + 0.2, 0], 0.3)]
)
def test_a_threshold_is_reached_from_either_side_despite_rounding(y, limit):
    table = measures(pd.DataFrame({"id": 1, "t": range(4), "y": y}), threshold=limit)
    assert table["time_to_threshold"].item() == 2


@pytest.mark.parametrize(
    "times",
    [
        lambda d: d["t"] + (d["arm"] == "B") / 2,
        lambda d: (
            pd.Timestamp("2020-03-02") + pd.to_timedelta(d["t"] + 40 * (d["arm"] == "B"), "D")
        ),
    ],
)
def test_arms_that_share_numbers_and_no_times_are_not_merged(times):
    with pytest.raises(DataError, match="differ in 'arm'"):
        measures(DATA[["id", "arm", "t", "y"]].assign(id=DATA["id"] // 2, t=times))
    assert len(measures(glucose(0).assign(phase=lambda d: d["t"] > 20))) == 6


def test_subject_numbers_that_restart_are_not_taken_for_replicates_in_silence():
    restarting = DATA[["id", "arm", "t", "y"]].assign(id=DATA["id"] // 2)
    with pytest.raises(DataError, match=r"by='arm'.*groups=\['arm', 'id'\]"):
        measures(restarting)
    table = measures(restarting.drop(columns="arm"))
    assert any(note.is_a(OfTable.AVERAGED) for note in table.attrs["notes"])
    for options in ({"by": "arm"}, {"groups": ["arm", "id"]}):
        assert sorted(measures(restarting, **options)["auc"]) == approx(sorted(measures()["auc"]))


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (DATA, {"between": (9, 1)}, "earlier first"),
        (DATA, {"between": (20, 30)}, "No time lies"),
        (DATA, {"time": ["arm", "t"]}, "in by="),
        (DATA.assign(t=DATA["arm"]), {}, "numbers or dates"),
        (DATA.assign(t=DATA["t"].mask(DATA["t"] == 1)), {}, "is missing"),
        (DATA.rename(columns={"id": "n"}), {"groups": "n"}, "Rename yours"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(DataError, match=words):
        measures(data, **options)


def test_groups_with_numbers_for_names_are_counted():
    rows = [(j, j // 2 + 1, t, 1.0 + t * j) for j in range(4) for t in range(4)]
    data = pd.DataFrame(rows, columns=["id", "diet", "t", "y"])
    table = summary_measures(data.iloc[1:], "y", groups="id", time="t", between=(0, 3))
    assert "1 of 2 with diet 1 and 0 of 2 with diet 2" in " ".join(str(table).split())


def test_the_mean_of_a_complete_series_is_that_of_its_own_samples():
    rng = np.random.default_rng(0)
    times = np.tile([0.0, 1, 2, 4, 8], (6, 1))
    times[:, 1:-1] += rng.uniform(-0.1, 0.1, (6, 3))
    data = pd.DataFrame({"id": np.repeat(range(6), 5), "t": times.ravel(), "y": rng.random(30)})
    table = summary_measures(data, "y", groups="id", time="t")
    assert table["mean"].to_numpy() == approx(data.groupby("id")["y"].mean().to_numpy())
