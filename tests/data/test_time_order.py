import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import model, trial

from smallrm_sm import DataError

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
    assert '"exp"' not in " ".join(res.notes)
    assert '"exp"' in " ".join(model(data).fit(cov="ar1").notes)


@pytest.mark.parametrize(
    ("order", "message"), [([1, 2, 3], "4.*does not list"), ([1, 2, 3, 4, 4], "repeats 4")]
)
def test_a_bad_order(order, message):
    with pytest.raises(DataError, match=message):
        model(trial(), time_order=order)
