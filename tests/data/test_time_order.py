import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import model, trial

from smallrm_sm import DataError, RepeatedMeasuresModel
from smallrm_sm._data.frames.times import numbers_of
from smallrm_sm._notes import Caution

WORDS = ["Baseline", "pre", "post", "follow-up"]


def relabelled(labels):
    return trial().assign(t=lambda d: np.array(labels, object)[d["t"] - 1])


@pytest.mark.parametrize(
    "labels",
    [
        ["Week 2", "Week 8", "Week 10", "Week 12"],
        ["V-1", "V-2", "V-10", "V-11"],
        ["Day -7", "Day -1", "Day 0", "Day 14"],
        ["0.25 h", "0.5 h", "2 h", "12 h"],
        ["8", "9", "10", "11"],
    ],
)
def test_labels_sort_by_their_number(labels):
    for data in (relabelled(labels), relabelled(labels).astype({"t": "category"})):
        res = model(data).fit(cov="ar1")
        assert res.sigma.index.tolist() == labels
        assert res.params.tolist() == approx(model(trial()).fit(cov="ar1").params.tolist())
        assert ", ".join(labels) in str(res.summary())


def test_words_need_an_order_only_where_it_matters():
    own, expected = model(relabelled(WORDS)), model(trial())
    res = own.fit(cov="un")
    assert res.llf == approx(expected.fit(cov="un").llf)
    assert len(res.scheffe_ci(contrasts="pairwise")) == 6
    assert len(res.scheffe_ci(control="Baseline")) == 3
    for cov in ("ar1", "arh1", "toep", "toeph", "arma11", "ante1"):
        with pytest.raises(DataError, match="time_order="):
            own.fit(cov=cov)
    for contrasts in ("control", "consecutive", "poly"):
        with pytest.raises(DataError, match="time_order="):
            res.scheffe_ci(contrasts=contrasts)
        with pytest.raises(DataError, match="time_order="):
            res.emmeans("t").contrast(contrasts)
    with pytest.raises(DataError, match="numeric"):
        own.fit(cov="exp")


def test_an_order_can_be_given_in_three_ways():
    data, expected = relabelled(WORDS), model(trial()).fit(cov="ar1").scheffe_ci().to_numpy()
    models = [model(data, time_order=WORDS)]
    models += [
        model(data.assign(t=pd.Categorical(data["t"], WORDS, ordered))) for ordered in (True, False)
    ]
    for own in models:
        assert own.fit(cov="ar1").scheffe_ci().to_numpy() == approx(expected)


def test_a_time_that_nobody_attended_keeps_its_place():
    data = trial(n_times=5).query("t != 3")
    res = model(data, time_order=[1, 2, 3, 4, 5]).fit(cov="ar1")
    assert res.llf == approx(model(data).fit(cov="exp").llf)
    assert not any(note.is_a(Caution.UNEVEN_LAGS) for note in res.notes)
    (uneven,) = (n for n in model(data).fit(cov="ar1").notes if n.is_a(Caution.UNEVEN_LAGS))
    assert '"exp"' in uneven.remedy


@pytest.mark.parametrize(
    ("order", "message"), [([1, 2, 3], "4.*does not list"), ([1, 2, 3, 4, 4], "repeats 4")]
)
def test_a_bad_order(order, message):
    with pytest.raises(DataError, match=message):
        model(trial(), time_order=order)


@pytest.mark.parametrize(
    ("labels", "values"),
    [
        (["10^-9", "10^-8", "10^-6"], [1e-9, 1e-8, 1e-6]),
        (["1e-9 M", "3e-9 M", "1E-8 M"], [1e-9, 3e-9, 1e-8]),
        (["0 M", "3 x 10^-9 M", "10\u207b\u2078 M"], [0, 3e-9, 1e-8]),
        (["Day \u22127", "Day \u22121", "Day 3"], [-7, -1, 3]),
        (["3.05.2021", "24.05.2021", "31.05.2021"], [3, 24, 31]),
        (["5/6/21", "12/6/21", "19/6/21"], [5, 12, 19]),
        (["8:00", "12:00", "16:00"], [8, 12, 16]),
        (["0,5 h", "1 h", "10 h"], [0.5, 1, 10]),
    ],
)
def test_a_certain_number_is_read_rightly(labels, values):
    assert numbers_of(labels) == pytest.approx(values, rel=1e-12, abs=0)
    assert list(_lagged_on(labels).sigma.columns) == labels


@pytest.mark.parametrize(
    "labels",
    [
        ["24.05.2021", "31.05.2021", "07.06.2021"],
        ["24.05.", "31.05.", "7.6."],
        ["24.05", "31.05", "07.06"],
        ["24/5/21", "31/5/21", "7/6/21"],
        ["11:00", "12:00", "1:00"],
        ["12 pm", "1 pm", "2 pm"],
        ["10-9 M", "10-8 M", "10-7 M"],
        ["1/8", "1/4", "1/2"],
        ["500 mg", "1,000 mg", "2,000 mg"],
        ["30 min", "1 h", "2 h"],
        ["30 min before", "20 min before", "10 min before"],
    ],
)
def test_a_doubtful_number_gives_no_order(labels):
    assert numbers_of(labels) is None
    with pytest.raises(DataError, match="time_order"):
        _lagged_on(labels)


def _lagged_on(labels):
    data = pd.DataFrame({"id": np.repeat(range(6), 3), "when": labels * 6})
    data["y"] = np.random.default_rng(0).normal(size=18)
    model = RepeatedMeasuresModel.from_formula("y ~ C(when)", data, groups="id", time="when")
    return model.fit(cov="ar1")
