"""Random terms, variance functions and products, against N x N formulas and exact cases."""

import dense
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from samples import UniformCorrelation, few_subjects, model, numbers, plates, trial

from smallrm_sm import RepeatedMeasuresModel

pytestmark = few_subjects
DATA = plates()


def same(*names):
    return np.prod([np.equal.outer(*[DATA[name].to_numpy()] * 2) for name in names], axis=0)


def over(column, cov, theta):
    values, place = np.unique(DATA[column], return_inverse=True)
    return dense.matrix(cov, theta, np.arange(len(values)))[np.ix_(place, place)]


def sd(log_variance):
    return np.outer(*[np.exp(np.asarray(log_variance) / 2)] * 2)


X, ROOT_W = DATA["x"].to_numpy(), sd(np.log(DATA["w"]))
LINE = np.column_stack([np.ones(len(X)), X])
CASES = {
    "nested, with ar1 and a variance function": (
        "(1 | id/well)",
        {"time": "t", "weights": "w"},
        {"cov": "ar1", "variance": "x"},
        lambda p: (
            p[0] * same("id")
            + same("id", "well") * (p[1] + over("t", "ar1", p[2:4]) * sd(p[4] * X) / ROOT_W)
        ),
    ),
    "a slope, over unequal variances": (
        "(x | id)",
        {"time": ["well", "t"]},
        {"cov": "diag@ar1"},
        lambda p: (
            same("id")
            * (
                LINE @ dense.matrix("un", p[:3], [0, 1]) @ LINE.T
                + over("well", "diag", p[3:6]) * over("t", "ar1", [p[6], 1])
            )
        ),
    ),
    "a user's structure": (
        "(0 + x | id) + (0 + t | id:well)",
        {"time": "t"},
        {"cov": UniformCorrelation()},
        lambda p: (
            p[0] * same("id") * np.outer(X, X)
            + same("id", "well")
            * (p[1] * np.outer(DATA["t"], DATA["t"]) + p[2] * np.where(same("t"), 1, p[3]))
        ),
    ),
    **{
        f"{left}@{right}": (
            "1",
            {"groups": "id", "time": ["well", "t"]},
            {"cov": f"{left}@{right}"},
            lambda p, left=left, right=right, k=k, whole=whole: (
                same("id") * over("well", left, p[:k]) * over("t", right, whole(p[k:]))
            ),
        )
        for left, right, k, whole in [
            ("un", "un", 6, lambda p: np.r_[1, p]),
            ("cs", "ante1", 2, lambda p: np.r_[1, p]),
            ("csh", "toep", 4, lambda p: np.r_[p, 1]),
            ("un", "cs", 6, lambda p: np.r_[p, 1 - p]),
            ("ar1", "arh1", 2, lambda p: np.r_[1, p]),
            ("un", "id", 6, lambda p: [1]),
        ]
    },
}


@pytest.mark.parametrize("case", CASES)
def test_against_dense_formulas(case):
    terms, model_options, options, v_of = CASES[case]
    own = RepeatedMeasuresModel.from_formula(f"y ~ arm * C(t) + {terms}", DATA, **model_options)
    res = own.fit(**options)
    assert not res.fit_history["boundary"]
    theta, rows = res.cov_struct_params.to_numpy(), np.eye(own.exog.shape[1])[-3:]
    slow = dense.Fit(v_of, theta, own.exog, own.endog)
    assert res.llf == approx(slow.llf, abs=1e-8)
    assert abs(slow.score @ slow.w @ slow.score) < 1e-9
    # test_variance_function.py has the other forms under a variance function.
    for form in ("kr_linear",) if "variance" in options else ("kr", "kr_linear", "kr2"):
        assert numbers(res.f_test(rows, ddf=form)) == approx(slow.kenward_roger(rows, form), 1e-5)
    assert numbers(res.f_test(rows, ddf="satterthwaite")) == approx(slow.satterthwaite(rows), 1e-5)
    assert res.cov_struct_table()["std_err"].to_numpy() == approx(np.sqrt(np.diag(slow.w)), 1e-4)
    v, subject = v_of(theta), DATA["id"].to_numpy()
    expected = dense.pan_wall(v, own.exog, own.endog, subject, rows)
    assert numbers(res.sandwich_test(rows, working="model")) == approx(expected, rel=1e-7)
    if "weights" not in model_options:
        assert numbers(res.box_test(rows)) == approx(dense.box(v, own.exog, own.endog, rows))


@pytest.mark.parametrize("by", [None, "arm"])
@pytest.mark.parametrize(("term", "cov"), [("(1 | id)", "cs"), ("(t | id)", "rc")])
def test_a_term_equals_its_structure(term, cov, by):
    data = trial(n=60, n_times=6)
    res, plain = model(data, f"y ~ arm * t + {term}").fit(cov_by=by), model(data, "y ~ arm * t")
    plain = plain.fit(cov, cov_by=by)
    assert res.llf == approx(plain.llf)
    assert res.sigma.to_numpy() == approx(plain.sigma.to_numpy(), rel=1e-5)
    for test in ("kr", "between_within", "modified_box", "conditional_box", "sandwich"):
        assert res.anova(test).to_numpy() == approx(plain.anova(test).to_numpy(), rel=1e-5)


def test_a_balanced_split_plot_is_the_exact_anova():
    data = plates(gaps=0)
    res = RepeatedMeasuresModel.from_formula("y ~ C(well) * C(t) + (1 | id/well)", data).fit()
    y = data.sort_values(["id", "well", "t"])["y"].to_numpy().reshape(-1, 3, 4)
    n, plots = len(y), y.mean(2) - y.mean()
    whole = 4 * ((plots - plots.mean(0) - plots.mean(1, keepdims=True)) ** 2).sum() / (2 * (n - 1))
    inner = y - y.mean(2, keepdims=True)
    split = ((inner - inner.mean(0)) ** 2).sum() / (9 * (n - 1))
    table = res.anova("kr")
    expected = dense.f_test(4 * n * plots.mean(0).var(ddof=1) / whole, 2, 2 * (n - 1))
    assert table.loc["C(well)"].tolist() == approx(expected)
    expected = dense.f_test(3 * n * inner.mean((0, 1)).var(ddof=1) / split, 3, 9 * (n - 1))
    assert table.loc["C(t)"].tolist() == approx(expected)


def test_a_variance_of_zero_is_a_boundary_fit():
    data = plates(gaps=0)
    data["y"] -= data.groupby(["id", "well"])["y"].transform("mean")
    data["y"] += np.sin(data["id"]) * 3
    res = RepeatedMeasuresModel.from_formula("y ~ C(t) + (1 | id/well)", data).fit()
    simple = RepeatedMeasuresModel.from_formula("y ~ C(t) + (1 | id)", data).fit()
    assert res.fit_history["boundary"] == ["var(Intercept | id:well)"]
    assert numbers(res.f_test("t")) == approx(numbers(simple.f_test("t")), rel=1e-6)
    by_likelihood = res.f_test("t", ddf="kr")
    assert numbers(by_likelihood) == approx(numbers(simple.f_test("t", ddf="kr")), rel=1e-6)
    assert "on the boundary" in " ".join(by_likelihood.notes)
    row = res.cov_struct_table().loc["var(Intercept | id:well)"]
    assert row["estimate"] == 0 and row.iloc[1:].isna().all()


def test_the_interval_of_a_single_variance_is_exact():
    data = trial()
    table = model(data, "y ~ 1").fit("id").cov_struct_table(alpha=0.1)
    squares, df = data["y"].var() * (len(data) - 1), len(data) - 1
    limits = squares / dense.stats.chi2.ppf([0.95, 0.05], df)
    assert table[["lower", "upper"]].to_numpy()[0] == approx(limits)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.floats(-6, 6), st.booleans())
def test_order_labels_and_units_change_nothing(seed, power, own_labels):
    def fit(data, inner):
        formula = f"y ~ arm * t + (x | id) + (1 | {inner})"
        return RepeatedMeasuresModel.from_formula(formula, data, time="t").fit("ar1")

    other = DATA.sample(frac=1, random_state=seed)
    wells = other["id"].astype(str) + "/" + ((other["well"] + other["id"]) % 3).astype(str)
    other = other.assign(x=(other["x"] + 50) * 10**power, y=other["y"] / 10**power, plate=wells)
    res, moved = fit(DATA, "id:well"), fit(other, "plate" if own_labels else "id:plate")
    pd.testing.assert_frame_equal(moved.anova("kr"), res.anova("kr"), rtol=1e-4)
