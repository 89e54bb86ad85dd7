"""With few subjects, the likelihood ratio is referred to its own distribution."""

import numpy as np
import pytest
from pytest import approx
from samples import few_subjects, model, through_a_file, trial
from scipy import stats

from smallrm_sm import SmallSampleWarning


def sphericity_statistics(df, n_times, count):
    """Of "un" against "cs" by REML, from Wishart matrices alone."""
    s = stats.wishart(df, np.eye(n_times)).rvs(count, random_state=1)
    contrasts = np.trace(s[:, 1:, 1:], axis1=1, axis2=2) / (n_times - 1)
    return df * (np.log(s[:, 0, 0]) + (n_times - 1) * np.log(contrasts) - np.linalg.slogdet(s)[1])


@few_subjects
@pytest.mark.parametrize("seed", range(4))
def test_the_p_value_is_that_of_the_exact_distribution(seed):
    own = model(trial(seed, n=10, n_times=5, gaps=0))
    statistic, pvalue, _ = own.fit("un").compare_lr_test(own.fit("cs"))
    exact = (sphericity_statistics(8, 5, 20_000) > statistic).mean()
    # Three standard errors of a share of 400 draws.
    assert pvalue == approx(exact, abs=3 * np.sqrt(exact * (1 - exact) / 400))
    assert own.compare_structures(["cs"]).loc["cs", "lr_pvalue"] == approx(pvalue)


def test_chi_squared_can_be_named():
    own = model(trial(n=10, n_times=5, gaps=0))
    larger, smaller = own.fit("un"), own.fit("cs")
    with pytest.warns(SmallSampleWarning, match="choose badly"):
        statistic, pvalue, df = larger.compare_lr_test(smaller, test="chi2")
        table = own.compare_structures(["cs"], test="chi2")
    assert [pvalue, table.loc["cs", "lr_pvalue"]] == approx([stats.chi2.sf(statistic, df)] * 2)


def test_many_subjects_keep_chi_squared():
    own = model(trial(n=60))
    statistic, pvalue, df = own.fit("un").compare_lr_test(own.fit("cs"))
    assert pvalue == approx(stats.chi2.sf(statistic, df))


@few_subjects
def test_weights_gaps_groups_and_saving():
    own = model(trial(n=14), weights="w")
    larger, smaller = own.fit("cs", cov_by="arm"), own.fit("cs")
    statistic, pvalue, df = larger.compare_lr_test(smaller)
    assert stats.chi2.sf(statistic, df) <= pvalue < 1
    assert through_a_file(larger).compare_lr_test(through_a_file(smaller))[1] == approx(pvalue)
