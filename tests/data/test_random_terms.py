"""What random terms, ties and a missing time allow, and what they refuse."""

import numpy as np
import pytest
from pytest import approx
from samples import few_subjects, model, plates, trial

from smallrm_sm import (
    CovarianceError,
    DataError,
    DataWarning,
    HypothesisError,
    RepeatedMeasuresModel,
    Smoothed,
)

pytestmark = few_subjects
DATA = plates()


def fit(terms, cov="auto", variance=None, **options):
    own = RepeatedMeasuresModel.from_formula(f"y ~ arm * C(t) + {terms}", DATA, **options)
    return own.fit(cov, variance=variance)


@pytest.mark.parametrize(
    ("terms", "options", "message"),
    [
        ("(1 | id) + (1 | arm)", {"groups": "id"}, "arm contains several of the subjects"),
        ("(1 | id) + (x | id)", {}, "Two random terms"),
        ("(x + I(2 * x) | id)", {}, "combination of the other"),
        ("(1 | donor)", {}, "Unknown column 'donor'"),
        ("1", {}, "groups is needed"),
        ("1", {"groups": "id"}, "Name it in time="),
        ("(1 | id)", {"cov": "ar1"}, "Name it in time="),
        ("(1 | id)", {"cov": "rc"}, "Name it in time="),
        ("(1 | id)", {"cov": "ar1", "time": "t"}, "more than one row"),
        ("(1 | id/well)", {"cov": "un@ar1", "time": "t"}, "two columns in time="),
        ("(1 | id)", {"variance": "1"}, "no terms"),
        ("(1 | id)", {"variance": "~ | t"}, "has a bar"),
        ("(1 | id)", {"variance": "(1 | t)"}, "out of place"),
        ("(1 | id)", {"variance": "arm - (1 | t)"}, "out of place"),
        ("(1 | id)", {"variance": "arm - dose"}, "Unknown column 'dose'"),
        ("(1 | id)", {"variance": "dose"}, "Unknown column 'dose'"),
        ("(1 | id)", {"variance": "np.log(x)"}, "infinite or undefined"),
    ],
)
def test_data_errors(terms, options, message):
    with pytest.raises(DataError, match=message):
        fit(terms, **options)


@pytest.mark.parametrize("cov", ["sample", Smoothed("direct"), "un@exp", "un@what"])
def test_structures_that_cannot_be_combined(cov):
    with pytest.raises(CovarianceError, match=r"no random terms|numeric times|Unknown"):
        fit("(1 | id)", cov, time=["well", "t"])


def test_the_unit_is_the_outermost_grouping():
    data = DATA.assign(plate=DATA["id"] * 3 + DATA["well"])
    own = RepeatedMeasuresModel.from_formula("y ~ t + (1 | plate) + (1 | id)", data)
    assert own.fit().n_groups == 14 and own.time is None
    assert own.fit().recommended_test == "conditional_box"


def test_ties_are_replicates_where_nothing_reads_the_time():
    data = DATA.drop(columns="well")
    res = model(data).fit("cs")
    assert "taken as replicates" in " ".join(res.f_test("t").notes)
    assert res.llf == approx(model(data, time=None).fit("cs").llf)
    assert res.llf == approx(fit("(1 | id)").llf)
    assert model(data).fit("rc").llf == approx(fit("(t | id)").llf)
    for test in ("calibrated_box", "welch_james", "greenhouse_geisser"):
        with pytest.raises(HypothesisError, match="more than one row"):
            res.anova(test)
    with pytest.raises(CovarianceError, match="more than the time"):
        _ = res.sigma
    assert "Conditional Box tests of the terms" in str(res.summary())


def test_likelihood_ratios_of_random_terms():
    big, small = fit("(x | id) + (1 | id:well)"), fit("(x || id)")
    assert big.compare_lr_test(small)[::2] == approx((2 * (big.llf - small.llf), 2))
    with pytest.raises(HypothesisError, match="not a special case"):
        small.compare_lr_test(big)
    with pytest.raises(HypothesisError, match="not a special case"):
        big.compare_lr_test(fit("(0 + w | id)"))


def test_nesting_is_checked_with_many_times():
    data = trial(n=40, n_times=6)
    data["t"] = data["t"] + np.random.default_rng(0).uniform(0, 0.5, len(data))
    rc, exp, diggle = (model(data, "y ~ t").fit(cov) for cov in ("rc", "exp", "diggle"))
    assert diggle.compare_lr_test(exp)[2] == 2
    assert rc.llf > exp.llf
    with pytest.raises(HypothesisError, match="not a special case"):
        rc.compare_lr_test(exp)


def test_a_power_in_the_variance_is_refused():
    with pytest.raises(DataError, match=r"A power is I\(x\*\*2\)"):
        fit("(1 | id)", variance="x**2")


def test_arguments_of_a_grouping_are_checked_and_said_to_change_nothing():
    with pytest.warns(DataWarning, match=r"C\(id, Sum\) change nothing"):
        coded = fit("(1 | C(id, Sum))")
    assert coded.llf == fit("(1 | C(id))").llf == fit("(1 | id)").llf
    with pytest.raises(DataError, match="Unknown column 'well_'"):
        fit("(1 | C(id, well_))")
    with pytest.raises(DataError, match="not among its levels"):
        fit("(1 | id / C(well, levels=[0, 1]))")
    with pytest.raises(DataError, match="not a grouping"):
        model(DATA).fit("ar1", cov_within="C(well, Sum)")
