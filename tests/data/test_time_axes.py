"""Several columns of time get all that one gets."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, through_a_file

from smallrm_sm import DataError, DataWarning

pytestmark = few_subjects
PHASES = ["pre", "during", "post"]
CELLS = [(drug, phase) for drug in "AB" for phase in PHASES]


def study(first=("A", "B"), second=PHASES):
    rng = np.random.default_rng(0)
    rows = [(i, a, b, 2 * k) for i in range(10) for a in first for k, b in enumerate(second)]
    data = pd.DataFrame(rows, columns=["id", "drug", "phase", "y"])
    return data.assign(y=data["y"] + rng.normal(size=10)[data["id"]] + rng.normal(size=len(data)))


def two(data, **options):
    return model(data, "y ~ C(drug) * C(phase)", **{"time": ["drug", "phase"]} | options)


@pytest.mark.parametrize("order", [CELLS, {"phase": PHASES}, PHASES])
def test_trends_follow_the_order(order):
    data = study()
    res, means = two(data, time_order=order).fit("un@ar1"), data.groupby("phase")["y"].mean()
    ordered = data.assign(phase=pd.Categorical(data["phase"], PHASES))
    assert res.llf == approx(two(ordered).fit("un@ar1").llf)
    for own in (res, through_a_file(res)):
        trend = own.emmeans("phase").contrast("poly").loc["linear", "estimate"]
        assert trend == approx(means["post"] - means["pre"])
        assert "C(phase)[T.during]" in own.params


def test_a_combination_that_was_not_planned_does_not_disturb_the_order():
    data = study().query("not (drug == 'A' and phase == 'during')")
    cells = [cell for cell in CELLS if cell != ("A", "during")]
    res = model(data, "y ~ drug + phase", time=["drug", "phase"], time_order=cells).fit("cs")
    assert res.emmeans("phase").table["phase"].tolist() == PHASES


@pytest.mark.parametrize("kind", ["poly", "consecutive"])
def test_an_unknown_order_is_refused(kind):
    with pytest.raises(DataError, match="time_order"):
        two(study()).fit("cs").emmeans("phase").contrast(kind)


def test_a_control_of_unknown_order_is_named():
    means = two(study()).fit("cs").emmeans("phase")
    with pytest.raises(DataError, match="control="):
        means.contrast("control")
    assert list(means.contrast("control", control="pre").index) == ["during - pre", "post - pre"]


def test_a_lost_visit_is_counted_in_the_lags():
    data = study(second=[1, 2, 3, 4])
    with pytest.warns(DataWarning, match="missing at time 3"):
        res = two(data.assign(y=data["y"].where(data["phase"] != 3))).fit("un@ar1")
    listed = two(data.query("phase != 3"), time_order={"phase": [1, 2, 3, 4]}).fit("un@ar1")
    assert res.llf == approx(listed.llf)
    assert res.llf != approx(two(data.query("phase != 3")).fit("un@ar1").llf)


@pytest.mark.parametrize("time", [["drug", "phase"], ["phase", "drug"]])
def test_an_area_is_over_the_axis_shown(time):
    data = study((1, 2), [0, 1, 4]).assign(arm=lambda d: np.where(d["id"] % 2, "a", "b"))
    res = model(data, "y ~ C(drug) + arm * C(phase)", time=time).fit("cs")
    expected = data.pivot_table("y", "arm", "phase") @ np.array([0.5, 2, 1.5])
    assert res.emmeans("arm", by="phase").auc().table["estimate"].tolist() == approx(
        expected.tolist()
    )
    areas = res.emmeans("arm").auc(over="phase")
    assert areas.table["estimate"].tolist() == approx(expected.tolist())


@pytest.mark.parametrize("order", [{"fase": PHASES}, ["x", "y"], CELLS[1:]])
def test_a_bad_order(order):
    with pytest.raises(DataError, match="time_order"):
        two(study(), time_order=order)


def test_a_serial_structure_over_two_columns_says_how_to_order_them():
    with pytest.raises(DataError, match="combinations as tuples"):
        two(study(second=[1, 2, 3])).fit("ar1")
