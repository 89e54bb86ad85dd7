"""Large requests run in pieces, or are refused before they are allocated."""

import tracemalloc

import numpy as np
import pytest
from samples import model, trial

from smallrm_sm import DataError, HypothesisError
from smallrm_sm._util import limits


def peak(call):
    tracemalloc.start()
    call()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def test_unadjusted_contrasts_need_no_matrix_over_all_of_them():
    means = model(trial(n=12, n_times=30, gaps=0, arms=3)).fit("ar1").emmeans(["arm", "t"])
    assert peak(means.contrast) < 8 * 4005**2 / 2


def test_every_sign_pattern_is_made_in_pieces():
    res = model(trial(n=20, n_times=2, gaps=0)).fit("cs")
    assert peak(lambda: res.box_test("arm", method="calibrated", n_boot=2**19)) < 8 * 20 * 2**19


def test_refusals_under_a_cap(monkeypatch):
    monkeypatch.setattr(limits, "_available", lambda: 2e9)
    with pytest.raises(HypothesisError, match="smaller n_perm"):
        model(trial(n=30)).fit("cs").permutation_test("arm", n_perm=10**9)
    data = trial(n=3000).assign(u=lambda d: np.arange(len(d)) / 7)
    with pytest.raises(DataError, match="past the limit"):
        model(data, "y ~ C(np.round(u, 5))")
