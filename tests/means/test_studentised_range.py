import numpy as np
import pytest
from pytest import approx
from scipy import stats

from smallrm_sm._means import studentised_range

DF = np.array([1, 2.5, 9, 60, 3000])


@pytest.mark.parametrize("n_means", [3, 18, 150])
def test_against_scipy(n_means):
    for q in (0.0, 2.0, 5.5):
        expected = stats.studentized_range.sf(q, n_means, DF)
        assert studentised_range.tail(q + 0 * DF, n_means, DF) == approx(expected, abs=1e-7)
    found = studentised_range.critical(0.05, n_means, DF)
    assert stats.studentized_range.sf(found, n_means, DF) == approx(0.05, abs=1e-7)


@pytest.mark.parametrize("df", [0.7, 4, 200, 1e6, np.inf])
def test_two_means_are_the_t_test_far_into_the_tail(df):
    t = np.array([0.01, 1, 8, 25])
    found = studentised_range.tail(t * np.sqrt(2), 2, np.full(4, df))
    assert found == approx(2 * stats.t.sf(t, df), rel=1e-3 if np.isinf(df) else 1e-6, abs=0)
    assert studentised_range.critical(0.01, 2, np.array([df])) == approx(
        2**0.5 * stats.t.isf(0.005, df)
    )
