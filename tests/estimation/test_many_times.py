"""The quicker ways that many times take, each against a plain formula or the general way."""

import numpy as np
import pytest
from pytest import approx
from samples import few_subjects, model, trial

from smallrm_sm._estimation.dense.likelihood import Likelihood
from smallrm_sm._estimation.moments import Equations
from smallrm_sm._notes import Failure
from smallrm_sm._util.linalg import pseudo_inverse


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_the_moment_equations_and_their_errors_agree_with_dense_matrices(gaps):
    res = model(trial(n=12, n_times=10, gaps=gaps)).fit("sample")
    study, estimate = res._fit.analysis.study, res._fit.analysis.estimate
    equations, q = Equations.of(estimate.layout), study.q

    def over_rows(sigma):
        return sigma[..., study.time, :][..., study.time] * np.equal.outer(*[study.subject] * 2)

    def traces(h):
        moved = over_rows(equations.entries.basis) @ h
        return moved.reshape(len(moved), -1) @ moved.swapaxes(1, 2).reshape(len(moved), -1).T

    residual = np.eye(len(q)) - q @ q.T
    assert equations.matrix == approx(traces(residual), abs=1e-10)
    assert equations.forms == approx(q.T @ over_rows(equations.entries.basis) @ q, abs=1e-12)
    inverse = np.linalg.inv(traces(residual))
    spread = 2 * inverse @ traces(residual @ over_rows(estimate.sigma[0, 0]) @ residual) @ inverse
    root = estimate.root_covariance()[0]
    assert root @ root.T == approx(spread, abs=1e-9)


@pytest.mark.parametrize("small", [[], [0, 0, 0], [1e-8, 1e-12, 0]])
def test_the_pseudo_inverse_counts_only_the_smallest_eigenvalues_as_zero(small):
    vectors = np.linalg.qr(np.random.default_rng(0).normal(size=(60, 60)))[0]
    values = np.r_[np.linspace(1, 0.01, 60 - len(small)), small]
    a = vectors * values @ vectors.T
    inverse, null = pseudo_inverse(a, 1e-10)
    assert inverse == approx(np.linalg.pinv(a, 1e-10, hermitian=True), rel=1e-6, abs=1e-9)
    assert null.shape[1] == (values < 1e-10).sum()
    assert a @ null == approx(0, abs=1e-11)


def correlated(sd_of_subjects):
    data = trial(n=40, n_times=11, gaps=0.04)
    shared = sd_of_subjects * np.random.default_rng(1).standard_normal(40)
    return model(data.assign(y=data["y"] + shared[data["id"]]))


def by_newton_alone(own, monkeypatch, **options):
    with monkeypatch.context() as patch:
        patch.setattr("smallrm_sm._estimation.search.approach.suits", lambda *_: False)
        return own.fit(**options)


@few_subjects
@pytest.mark.parametrize(
    ("n", "formula", "options"),
    [
        (40, "y ~ arm * C(t)", {}),
        (40, "y ~ arm * t", {"reml": False, "ddf": "satterthwaite"}),
        (80, "y ~ arm * C(t)", {"cov_by": "arm"}),
    ],
)
def test_cheap_steps_end_where_newton_s_do(n, formula, options, monkeypatch):
    own = model(trial(n=n, n_times=11, gaps=0.04), formula, weights="w")
    found, wanted = own.fit(**options), by_newton_alone(own, monkeypatch, **options)
    assert found.cov_name == wanted.cov_name == "un"
    assert found.llf == approx(wanted.llf, abs=1e-8)
    assert found.pvalues.tolist() == approx(wanted.pvalues.tolist(), rel=1e-6)


def test_a_drift_to_a_singular_matrix_needs_no_hessian(monkeypatch):
    own = model(trial(n=18, n_times=12, gaps=0.12))
    with monkeypatch.context() as patch:  # one start is enough to show Newton's verdict
        patch.setattr("smallrm_sm._estimation.search.starts.may_have_several_maxima", lambda *_: 0)
        assert by_newton_alone(own, monkeypatch).cov_name == "sample"
    monkeypatch.delattr(Likelihood, "differentiate")
    assert own.fit().fit_history["passed_over"]["un"].is_a(Failure.NO_MAXIMUM)


@few_subjects
def test_high_correlations_are_not_taken_for_a_drift(monkeypatch):
    own = correlated(5000)
    assert own.fit("un").llf == approx(by_newton_alone(own, monkeypatch, cov="un").llf, abs=1e-6)


@few_subjects
def test_whitening_keeps_the_digits_that_the_slow_order_of_the_traces_does(monkeypatch):
    found = correlated(300).fit("un")
    figures = [*found.bse, *found.df_params]
    monkeypatch.setattr("smallrm_sm._estimation.dense.likelihood._FEW_TIMES", 11)
    wanted = correlated(300).fit("un")
    assert figures == approx([*wanted.bse, *wanted.df_params], rel=1e-7)
