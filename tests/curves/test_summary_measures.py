"""Each subject's summaries equal those worked out one subject at a time."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pytest import approx
from samples import OUTSIDE, model, outside, trial
from scipy import integrate, stats
from statsmodels.duration.survfunc import survdiff

from smallrm_sm import DataError, DataWarning, summary_measures
from smallrm_sm._notes.curves import OfTable

DATA = trial(n=8, gaps=0).assign(t=lambda d: d["t"] ** 2)
FIGURES = ["n", "first", "last", "mean", "slope", "auc", "auc_net", "peak", "time_of_peak"]


def measures(data=DATA, **options):
    return summary_measures(data, "y", **{"groups": "id", "time": "t"} | options)


def test_each_figure():
    table = measures()
    assert list(table) == ["id", "arm", "x", *FIGURES, "note"] and list(table.index) == [*range(8)]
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
    table = summary_measures(data, "conc", groups="Subject", time="Time")
    expected = [[one["cmax"], one["tmax"], one["auc"]] for one in theirs["curves"]]
    assert table[["peak", "time_of_peak", "auc"]].to_numpy() == approx(np.array(expected))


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
    with pytest.warns(DataWarning, match=r"2 of 4 with A and 0 of 4 with B.*between=\(1, 9\)"):
        table = measures(culled, threshold=12)
    assert (table["note"] != "").tolist() == [True, False, True] + [False] * 5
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
