"""Neither the alphabet nor the order of at= gives a contrast its meaning."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, through_a_file, trial

from smallrm_sm import DataError, HypothesisError

pytestmark = few_subjects
DOSES = ["vehicle", "low", "high"]


def arms(labels, terms="arm", categories=None):
    data = trial(n=12, arms=len(labels), gaps=0)
    data["arm"] = data["arm"].map(dict(zip("ABC", labels, strict=False)))
    if categories is not None:
        data["arm"] = data["arm"].astype(categories)
    return model(data, f"y ~ {terms} * C(t)").fit("cs")


@pytest.mark.parametrize("categories", [None, "category"])
def test_the_alphabet_chooses_nothing(categories):
    res = arms(DOSES, categories=categories)
    means = res.emmeans("arm", test="auto")
    for call in (
        lambda: means.contrast("control"),
        lambda: means.equivalence(-1, 1),
        lambda: means.auc().contrast("control"),
        lambda: res.scheffe_ci("arm"),
        lambda: res.emmeans(["arm", "t"]).contrast("control"),
    ):
        with pytest.raises(DataError, match="control="):
            call()
    for kind in ("poly", "consecutive"):
        with pytest.raises(DataError, match="levels="):
            means.contrast(kind)
    named = means.contrast("control", control="vehicle")
    assert list(named.index) == ["high - vehicle", "low - vehicle"]


@pytest.mark.parametrize(
    ("labels", "terms", "categories", "control"),
    [
        (["low", "Control", "Aspirin"], "arm", None, "Control"),
        (["control", "aspirin"], "arm", None, "control"),
        (["A", "B"], "arm", None, "A"),
        (DOSES, f"C(arm, levels={DOSES})", None, "vehicle"),
        (["A", "B", "C"], 'C(arm, levels=["A", "B", "C"])', None, "A"),
        (DOSES, "arm", pd.CategoricalDtype(DOSES), "vehicle"),
        (["A", "B", "C"], "arm", pd.CategoricalDtype(["A", "B", "C"], ordered=True), "A"),
        (["10 mg", "0 mg", "5 mg"], "arm", None, "0 mg"),
        ([10, 0, 5], "C(arm)", None, "0"),
        (["control", "sham", "drug"], 'C(arm, Treatment("sham"))', None, "sham"),
    ],
)
def test_a_control_that_someone_chose(labels, terms, categories, control):
    fitted = arms(labels, terms, categories)
    for res in (fitted, through_a_file(fitted)):
        table = res.emmeans("arm", test="auto").contrast("control")
        assert {label.split(" - ")[1] for label in table.index} == {control}


@pytest.mark.parametrize(
    "days", [[0, 7, 14], ["Day 0", "Day 7", "Day 14"], list(pd.date_range("2020-01-01", periods=3))]
)
def test_at_selects_and_does_not_reorder(days):
    data = trial(n=8, n_times=3, gaps=0)
    res = model(data.assign(t=[days[t - 1] for t in data["t"]])).fit("cs")
    whole, listed = (res.emmeans("t", at=at, test="auto") for at in (None, {"t": days[::-1]}))
    for kind in ("control", "poly", "consecutive", {"late": {days[0]: -1, days[2]: 1}}):
        pd.testing.assert_frame_equal(listed.contrast(kind), whole.contrast(kind))
    with pytest.raises(HypothesisError, match="by level"):
        listed.contrast({"late": [1, 0, -1]})


def test_a_covariates_values_rise():
    res = model(trial(n=8, gaps=0), "y ~ x + C(t)").fit("cs")
    assert res.emmeans("x", at={"x": [2, -1, 0.5]}).table["x"].tolist() == [-1, 0.5, 2]


def test_trends_use_the_levels_numbers():
    hours = np.array([0, 1, 2, 4, 24])
    data = trial(n=6, n_times=5, gaps=0).assign(t=lambda d: hours[d["t"] - 1])
    res, observed = model(data, "y ~ C(t)").fit("cs"), data.groupby("t")["y"].mean()
    means = res.emmeans("t", test="auto")
    leading = [np.polyfit(hours, observed, degree)[0] for degree in (1, 2, 3, 4)]
    for table in (means.contrast("poly"), res.scheffe_ci("t", contrasts="poly")):
        assert table["estimate"].tolist() == approx(leading)
    steps = means.contrast("poly", spacing="equal")["estimate"]
    assert steps["linear"] == approx(observed @ np.array([-2, -1, 0, 1, 2]))


def test_letters_number_their_groups():
    means = model(trial(arms=3), "y ~ arm + C(t)").fit().emmeans("arm")
    assert list(means.contrast("control").index) == ["B - A", "C - A"]
