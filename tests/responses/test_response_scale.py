import numpy as np
import pytest
from pytest import approx
from samples import few_subjects, through_a_file, trial

from smallrm_sm import DataWarning, RepeatedMeasuresModel

pytestmark = few_subjects
DOSE = 50.0
DATA = trial(n=10).assign(base=lambda d: 10 + d["x"], lbase=lambda d: np.log(10 + d["x"]))


def log5(values):
    return np.log(values) / np.log(5)


def fit(response):
    return RepeatedMeasuresModel.from_formula(f"{response} ~ arm + t + (1 | id)", DATA).fit()


@pytest.mark.parametrize(
    ("written", "same"),
    [
        ("I(np.log(y) - np.log(base))", "np.log(y / base)"),
        ("I(np.log2(base) - np.log2(y))", "np.log(base / y)"),
        ("I(np.log(y) - lbase)", "np.log(y / base)"),
        ("np.log(y / DOSE)", "np.log(y / 50)"),
        ("I(np.log(y) / np.log(5))", "np.log(y)"),
        ("log5(y)", "np.log(y)"),
        ("I(-np.log10(y))", "np.log(y)"),
        ("I(100 * np.log(y) + 3)", "np.log(y)"),
        ("standardize(np.log(y))", "np.log(y)"),
        ("I(np.log1p(y) / np.log(5))", "np.log(y + 1)"),
        ("I(np.log(y + 2) * 10)", "np.log(y + 2)"),
    ],
)
def test_any_logarithm_is_undone(written, same):
    res = fit(written)
    expected = fit(same).emmeans("arm", scale="response")
    for own in (res, through_a_file(res, trust="log5" in written)):
        found = own.emmeans("arm", scale="response")
        assert found.contrast().to_numpy() == approx(expected.contrast().to_numpy(), rel=1e-6)
        margins = (means.equivalence(0.7, 1.25).to_numpy() for means in (found, expected))
        assert next(margins) == approx(next(margins), rel=1e-6)
        tables = (means.table.iloc[:, 1:].to_numpy() for means in (found, expected))
        assert next(tables) == approx(next(tables), rel=1e-6)


@pytest.mark.parametrize(
    "written", ["I(np.log(y) ** 2)", "center(y + 1e7)", "I(y - np.log(base))", "np.arcsinh(y)"]
)
def test_other_functions_are_left_with_a_warning(written):
    res = fit(written)
    with pytest.warns(DataWarning, match="nothing was undone"):
        found = res.emmeans("arm", scale="response")
    assert found.table["estimate"].tolist() == res.emmeans("arm").table["estimate"].tolist()
