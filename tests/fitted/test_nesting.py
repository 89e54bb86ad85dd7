"""Likelihood-ratio tests accept every nested pair, however it is spelt, and no other."""

import numpy as np
import pytest
from pytest import approx
from samples import UniformCorrelation, few_subjects, model, plates, through_a_file, trial

from smallrm_sm import DataWarning, HypothesisError

pytestmark = few_subjects
SERIES, WELLS = trial(n=40, n_times=5), plates(n=10)


def fit(data, spelling):
    """Random terms, then the options of from_formula and of fit."""
    terms, *options = spelling if isinstance(spelling, tuple) else ("1", {"cov": spelling})
    options = dict(*options)
    keys = {key: options.pop(key) for key in ("groups", "time", "weights") if key in options}
    return model(data, f"y ~ arm * C(t) + {terms}", **keys).fit(**options)


W, BY = {"weights": "w"}, {"cov_by": "arm"}
NESTED = [
    *[
        (SERIES, big, small, df)
        for big, small, df in [
            ("un", "ante1", 6),
            ("ante1", "arh1", 3),
            ("toeph", "csh", 3),
            ("toep", "arma11", 2),
            ("arma11", "cs", 1),
            ("diggle", "exp", 2),
            ("diggle", "cs", 2),
            ("gau", "id", 1),
            ("hf", "cs", 4),
            ("rc2", "rc", 3),
            ("spline", "rc", 1),
            ("toep", "exp", 3),
            (("(t | id)",), "cs", 2),
            ("rc", ("(t || id)",), 1),
            ("toep", ("(1 | id)", {"cov": "ar1"}), 2),
            ("diggle", ("(1 | id)", {"cov": "exp"}), 1),
            ("csh", UniformCorrelation(), 4),
            ("arh1", ("1", {"cov": "ar1", "variance": "t"}), 3),
            (("1", {"cov": "cs"} | BY), ("1", {"cov": "cs", "variance": "arm"}), 1),
            (("(1 | id)", BY), ("(1 | id)", {"variance": "arm"}), 1),
            (("(1 | id)", {"variance": "np.log(w)"}), ("(1 | id)", W), 1),
            (("1", {"cov": "rc"} | W), ("(1 | id)", W | {"time": None}), 2),
            (("(1 | id)", {"variance": "arm", "cov": "ar1"}), ("1", {"cov": "id"} | BY), 2),
        ]
    ],
    *[
        (WELLS, big, small, df)
        for big, small, df in [
            (("(1 | id/well)",), ("(1 | id:well)", {"groups": None}), 1),
            (("(1 | id/well)", {"cov": "ar1"}), ("1", {"cov": "ar1", "groups": ["id", "well"]}), 2),
            (("(1 | id/well)",), "cs", 1),
            (
                ("1", {"cov": "cs@un", "time": ["well", "t"]}),
                ("1", {"cov": "ar1", "cov_within": "well"}),
                9,
            ),
        ]
    ],
]
NOT_NESTED = [
    *[
        (SERIES, big, small)
        for big, small in [
            ("arh1", "cs"),
            ("ante1", "toep"),
            ("csh", "ar1"),
            ("hf", "diag"),
            ("toeph", "rc"),
            ("diggle", "gau"),
            ("rc2", "ar1"),
            (("(t | id)",), "ar1"),
            (("(t || id)",), ("(0 + x | id)",)),
            (("1", {"cov": "un"} | W), ("1", {"cov": "rc"} | W)),
            (("1", {"cov": "un"} | W), "cs"),
            ("un", ("1", {"cov": "cs"} | BY)),
            ("un", ("1", {"cov": "cs", "variance": "x"})),
            (("(1 | id)", {"variance": "arm + x"}), ("1", {"cov": "cs", "variance": "arm"})),
        ]
    ],
    (WELLS, ("1", {"cov": "un", "groups": ["id", "well"]}), ("(1 | id/well)",)),
    (WELLS, ("(t | id:well)", {"groups": None}), ("(1 | id)",)),
]


@pytest.mark.parametrize(("data", "big", "small", "df"), NESTED)
def test_nested(data, big, small, df):
    larger, smaller = fit(data, big), fit(data.sample(frac=1, random_state=0), small)
    statistic, _, found = larger.compare_lr_test(smaller, test="chi2")
    assert (statistic, found) == (approx(2 * (larger.llf - smaller.llf), abs=1e-6), df)


@pytest.mark.parametrize(("data", "big", "small"), NOT_NESTED)
def test_not_nested(data, big, small):
    with pytest.raises(HypothesisError, match="not a special case"):
        fit(data, big).compare_lr_test(fit(data, small))


def test_tied_responses_in_another_order():
    data = WELLS.assign(y=WELLS["y"].round())
    shuffled = data.sample(frac=1, random_state=0).reset_index(drop=True)
    larger, smaller = (
        fit(data, ("(1 | id/well)",)),
        fit(shuffled, ("(1 | id:well)", {"groups": None})),
    )
    assert larger.compare_lr_test(smaller, test="chi2")[0] == approx(2 * (larger.llf - smaller.llf))


def test_weighted_random_lines_have_no_test_against_un():
    table = model(SERIES, weights="w").compare_structures(["cs", "rc", "un"])
    assert np.isfinite(table["lr_pvalue"]).tolist() == [True, False, False]


def test_a_saved_structure_of_ones_own_cannot_be_checked():
    saved, smaller = through_a_file(fit(SERIES, UniformCorrelation())), fit(SERIES, "id")
    with pytest.warns(DataWarning, match="could not be checked"):
        saved.compare_lr_test(smaller, test="chi2")
        with pytest.raises(HypothesisError, match="must be simulated"):
            saved.compare_lr_test(smaller)
