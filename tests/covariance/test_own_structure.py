import numpy as np
import pytest
from pytest import approx
from samples import UniformCorrelation, model, numbers, trial

from smallrm_sm import CovarianceError, DataError


@pytest.mark.parametrize(
    "options", [{}, {"cov_by": "arm"}, {"reml": False, "ddf": "satterthwaite"}]
)
def test_it_reaches_the_built_in_fit(options):
    own = model(trial(), weights="w")
    res, built_in = (
        own.fit(cov=c, **{"ddf": "kr_linear", **options}) for c in (UniformCorrelation(), "cs")
    )
    assert res.cov_name == "UniformCorrelation"
    assert res.llf == approx(built_in.llf, abs=1e-9)
    assert numbers(res.f_test("arm:t")) == approx(numbers(built_in.f_test("arm:t")), rel=1e-6)


@pytest.mark.parametrize("cov_by", [None, "arm"])
def test_kr2_does_not_depend_on_the_parameters(cov_by):
    own, options = model(trial()), {"information": "expected", "cov_by": cov_by}
    linear = own.fit(cov="cs", ddf="kr", **options).bse.to_numpy()
    assert own.fit(cov=UniformCorrelation(), ddf="kr2", **options).bse.to_numpy() == approx(
        linear, rel=1e-7
    )
    assert own.fit(cov=UniformCorrelation(), ddf="kr", **options).bse.to_numpy() != approx(
        linear, rel=1e-3
    )


def test_a_bound_is_reported():
    class Capped(UniformCorrelation):
        def domains(self, times):
            return ["positive", (0, 0.25)]

    res = model(trial()).fit(cov=Capped())
    assert res.cov_struct_params["rho"] == 0.25
    assert res.fit_history["boundary"] == ["rho"]


def test_mistakes_are_caught():
    class WrongSlope(UniformCorrelation):
        def gradient(self, theta, times):
            return 1.1 * super().gradient(theta, times)

    class WrongShape(UniformCorrelation):
        def matrix(self, theta, times):
            return np.eye(2)

    class Ordered(UniformCorrelation):
        needs_order = True

    own = model(trial())
    for cov, message in (
        (WrongSlope(), "gradient"),
        (WrongShape(), "shape"),
        (Ordered, "instance"),
    ):
        with pytest.raises(CovarianceError, match=message):
            own.fit(cov=cov)
    with pytest.raises(DataError, match="time_order"):
        model(trial().assign(t=lambda d: d["t"].map(dict(enumerate("wxyz", 1))))).fit(cov=Ordered())
