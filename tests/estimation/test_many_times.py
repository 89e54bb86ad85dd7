"""The quicker ways that many times take, each against a plain formula or the general way."""

import numpy as np
import pytest
from pytest import approx
from samples import model, trial

from smallrm_sm._estimation.moments import Equations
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
