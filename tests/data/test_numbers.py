"""Numbers give one answer however they are stored. Dates and visit numbers give no spacing."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import few_subjects, model, trial

from smallrm_sm import DataError, HypothesisError, summary_measures

pytestmark = few_subjects
DATA = trial(n=12, gaps=0)


def at_times(times):
    return DATA.assign(t=np.array(times)[DATA["t"] - 1])


@pytest.mark.parametrize("dtype", ["int8", "uint8", "Int8", "category"])
@pytest.mark.parametrize("terms", ["t + I(t**2)", "I(t - 14)", "np.log(t + 120)", "np.sqrt(t)"])
def test_arithmetic_gives_the_answer_of_plain_columns(terms, dtype):
    data = at_times([0, 7, 14, 28])
    res, expected = (model(d, f"y ~ {terms}").fit("cs") for d in (data.astype({"t": dtype}), data))
    assert res.params.to_dict() == approx(expected.params.to_dict())
    assert res.predict({"t": [21]}).tolist() == approx(expected.predict({"t": [21]}).tolist())


def test_a_power_of_large_integers_does_not_wrap_around():
    data = DATA.assign(t=DATA["t"] * 604_800)
    res = model(data, "y ~ I(t**3)").fit("cs")
    assert res.model.exog[:, 1].tolist() == approx([t**3 for t in data["t"].tolist()])
    assert res.predict(data).tolist() == approx(res.fittedvalues.tolist())


def test_a_covariate_held_as_categories_has_a_slope_and_shared_doses_do_not():
    data = DATA.assign(dose=DATA["id"] % 3 / 2)
    res = model(data.astype({"x": "category", "dose": "category"}), "y ~ dose + x").fit("cs")
    assert res.params.tolist() == approx(model(data, "y ~ C(dose) + x").fit("cs").params.tolist())


def test_categories_without_arithmetic_stay_a_factor():
    res = model(DATA.astype({"t": "category"}), "y ~ t + x:I(t == 2)").fit("cs")
    assert res.llf == approx(model(DATA, "y ~ C(t) + x:I(t == 2)").fit("cs").llf)


@pytest.mark.parametrize(("ordered", "first"), [(True, "vehicle"), (False, "high")])
def test_an_arrow_dictionary_has_the_order_of_its_categorical(ordered, first):
    pa = pytest.importorskip("pyarrow")
    labels, data = ["vehicle", "low", "high"], trial(n=12, n_times=3, gaps=0)
    for name, codes in {"arm": data["id"] % 3, "t": data["t"] - 1}.items():
        stored = pa.DictionaryArray.from_arrays(codes.to_numpy(), labels, ordered=ordered)
        data[name] = pd.arrays.ArrowExtensionArray(stored)
    res = model(data, "y ~ arm + t", time=data["t"]).fit("cs")
    assert res.emmeans("arm").table["arm"].iloc[0] == res.sigma.index[0] == first


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([26.02, 1.03, 4.03, 11.03], "days and months"),
        ([20240226, 20240301, 20240304, 20240311], '"%Y%m%d"'),
        (["20240226", "20240301", "20240304", "20240311"], '"%Y%m%d"'),
        ([240226, 240301, 240304, 240311], '"%y%m%d"'),
        ([26022024, 1032024, 4032024, 11032024], '"%d%m%Y"'),
    ],
)
def test_dates_typed_as_numbers_are_refused(times, message):
    with pytest.raises(DataError, match=message):
        model(at_times(times))
    with pytest.raises(DataError, match=message):
        summary_measures(at_times(times), "y", groups="id", time="t")


def test_such_dates_give_no_slope_or_trend_where_they_are_not_the_time():
    data = at_times([20240226, 20240301, 20240304, 20240311])
    with pytest.raises(DataError, match="look like dates"):
        model(data, "y ~ t + (1 | id)", time=None)
    means = model(data, "y ~ C(t) + (1 | id)", time=None).fit().emmeans("t")
    with pytest.raises(HypothesisError, match="needs numbers"):
        means.contrast("poly", spacing="values")


def test_days_and_months_as_text_have_no_order_of_their_own():
    dates = ["26.02", "11.03", "18.03", "25.03"]
    with pytest.raises(ValueError, match="time_order"):
        model(at_times(dates)).fit("ar1")
    found = model(at_times(dates), time_order=dates).fit("ar1")
    assert found.llf == approx(model(DATA).fit("ar1").llf)


@pytest.mark.parametrize(
    "times", [[0, 1.02, 2.05, 4.1], [1.1, 2.1, 3.1, 4.1], [1, 1.25, 1.5, 2], [1e5, 2e5, 4e5, 1e6]]
)
def test_other_numbers_keep_their_spacing(times):
    areas = summary_measures(at_times(times).assign(y=1.0), "y", groups="id", time="t")["auc"]
    assert areas.tolist() == approx([times[-1] - times[0]] * 12)


@pytest.mark.parametrize(
    ("pattern", "values"),
    [
        ("V{}", [1, 2, 3, 4]),
        ("Visit {}", [1, 3, 6, 9]),
        ("T{}", [0, 1, 2, 4]),
        ("Session {}", [1, 2, 3, 4]),
    ],
)
def test_labels_that_only_count_give_no_area(pattern, values):
    data = at_times([pattern.format(value) for value in values])
    with pytest.raises(HypothesisError, match="Give every time as a number"):
        model(data).fit("cs").emmeans("arm").auc()
    with pytest.raises(DataError, match="Give every time as a number"):
        summary_measures(data, "y", groups="id", time="t")


@pytest.mark.parametrize(
    ("pattern", "values"),
    [
        ("Day {}", [1, 2, 3, 4]),
        ("{} h", [0, 1, 2, 3]),
        ("T{}", [0, 15, 30, 60]),
        ("E{}", [12, 13, 14, 15]),
    ],
)
def test_labels_that_tell_the_time_give_its_area(pattern, values):
    labels = [pattern.format(value) for value in values]
    found, expected = (model(at_times(t)).fit("cs").emmeans("arm").auc() for t in (labels, values))
    assert found.table["estimate"].tolist() == approx(expected.table["estimate"].tolist())
