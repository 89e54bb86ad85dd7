"""One model, however it is spelt, gives every public method the same answer or refusal."""

import functools
import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import model, plates, through_a_file, trial

MEAN = "y ~ arm * C(t) + x"
TESTS = [
    *("auto", "kr", "kr_linear", "satterthwaite", "modified_box", "box", "conditional_box"),
    *("sandwich", "welch_james", "huynh_feldt"),
]


def in_order(values, data):
    return np.asarray(values)[np.argsort(data["row"].to_numpy())]


def conditional(res, data):
    later = data.sort_values("row").iloc[:5].drop(columns="y")
    return res.get_prediction(later, conditional=True).summary_frame()


METHODS = {
    **{test: lambda res, data, test=test: res.anova(test) for test in TESTS},
    "criteria": lambda res, data: [res.llf, res.aic, res.bic],
    "effect sizes": lambda res, data: res.anova("residual", effect_size=True),
    "means": lambda res, data: res.emmeans("t").table.iloc[:, 1:],
    "contrasts": lambda res, data: res.emmeans("t").contrast(),
    "areas": lambda res, data: res.emmeans("t").auc().table,
    "scheffe": lambda res, data: res.scheffe_ci("t"),
    "CR2": lambda res, data: (
        res.sandwich_test("t", bias="bell_mccaffrey", df="satterthwaite", working="model").pvalue
    ),
    "residuals": lambda res, data: in_order(res.resid, data),
    "prediction": lambda res, data: in_order(res.get_prediction(data).se_obs, data),
    "conditional": conditional,
    "against id": lambda res, data: res.compare_lr_test(
        model(data, MEAN, weights=res.weights).fit("id", reml=res.reml), test="chi2"
    ),
    "saved": lambda res, data: through_a_file(res, remove_data=True).f_test("t").pvalue,
    "sigma": lambda res, data: res.sigma,
    "sphericity": lambda res, data: res.sphericity(),
}
CROSSINGS = {
    "weights": {"weights": "w"},
    "cov_by and gaps": {"cov_by": "arm", "gaps": 0.1},
    "ML": {"reml": False, "ddf": "satterthwaite"},
    "variance, weights and gaps": {"weights": "w", "variance": "x", "gaps": 0.1},
}


def one_series(gaps):
    data = trial(n=16, gaps=gaps)
    lines = np.random.default_rng(1).standard_normal((2, 16))
    return data.assign(y=data["y"] + 3 * lines[0, data["id"]] + lines[1, data["id"]] * data["t"])


def wells(gaps):
    data = plates(n=10, gaps=gaps)
    return data.assign(pup=3 * data["id"] + data["well"])


#: The data, and two spellings: random terms, and the other arguments.
PAIRS = {
    "rc": (one_series, ("", {"cov": "rc"}), ("(t | id)", {})),
    "origin of the slope": (one_series, ("(t | id)", {}), ("(I(t / 7 + 100) | id)", {})),
    "a list of one time": (one_series, ("", {"cov": "ar1"}), ("", {"cov": "ar1", "time": ["t"]})),
    "uncorrelated": (one_series, ("(t || id)", {}), ("(1 | id) + (0 + t | id)", {})),
    "nested": (wells, ("(1 | id/well)", {}), ("(1 | id:pup) + (1 | id)", {})),
    "nested rc": (
        wells,
        ("(1 | id)", {"cov": "rc", "cov_within": "id:well"}),
        ("(1 | id) + (t | id:well)", {}),
    ),
    "default grouping": (
        wells,
        ("(1 | id/well)", {"cov": "ar1"}),
        ("(1 | id) + (1 | pup)", {"cov": "ar1", "cov_within": "pup"}),
    ),
}


def answers(data, terms, options, crossing):
    """Each method's numbers, or the class of its refusal."""
    options = {**crossing, **options}
    options.pop("gaps", None)
    weights, time = options.pop("weights", None), options.pop("time", "t")
    found = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        res = model(data, f"{MEAN} + {terms or 1}", weights=weights, time=time).fit(**options)
        res.weights, res.reml = weights, options.get("reml", True)
        for name, method in METHODS.items():
            try:
                found[name] = np.asarray(method(res, data), float)
            except ValueError as error:
                assert not isinstance(error, np.linalg.LinAlgError)
                found[name] = type(error)
    return found


def assert_same(found, expected):
    for name, value in expected.items():
        if isinstance(value, np.ndarray):
            assert found[name] == approx(value, rel=2e-4, abs=1e-7, nan_ok=True), name
        else:
            assert found[name] is value, name


@functools.cache
def first_spelling(pair, crossing):
    make, first, _ = PAIRS[pair]
    data = make(CROSSINGS[crossing].get("gaps", 0))
    data = data.assign(row=np.arange(len(data)))
    return data, answers(data, *first, CROSSINGS[crossing])


@pytest.mark.parametrize("crossing", CROSSINGS)
@pytest.mark.parametrize("pair", PAIRS)
def test_two_spellings(pair, crossing):
    data, expected = first_spelling(pair, crossing)
    assert_same(answers(data, *PAIRS[pair][2], CROSSINGS[crossing]), expected)


@pytest.mark.parametrize("crossing", list(CROSSINGS)[1:])
@pytest.mark.parametrize("pair", ["rc", "a list of one time", "default grouping"])
def test_new_labels_row_order_and_units(pair, crossing):
    data, expected = first_spelling(pair, crossing)
    other = data.sample(frac=1, random_state=0).assign(
        id=lambda d: "mouse " + (50 - d["id"]).astype(str),
        arm=lambda d: pd.Categorical(d["arm"].map({"A": "z", "B": "a"})),
        x=lambda d: 500 - 40 * d["x"],
    )
    # REML's constant depends on the units of x, as in SAS, and sigma is in the order of the arms.
    expected = {
        name: value for name, value in expected.items() if name not in ("criteria", "sigma")
    }
    assert_same(answers(other, *PAIRS[pair][1], CROSSINGS[crossing]), expected)
