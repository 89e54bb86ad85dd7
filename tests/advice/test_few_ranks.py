"""Ranks of a few subjects stop at the least p-value that they allow."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import kinds, model
from scipy import stats

from smallrm_sm import anova_many
from smallrm_sm._responses import ranks


def rows(sizes, n_times=1, counts=None, seed=0):
    """Independent errors, in groups of these sizes with so many rows at each visit."""
    arms = np.repeat(range(len(sizes)), sizes)
    cells = [
        (i, "ABC"[arm], t)
        for (i, arm), t in itertools.product(enumerate(arms), range(n_times))
        for _ in range(counts[arm] if counts else 1)
    ]
    data = pd.DataFrame(cells, columns=["id", "arm", "t"])
    return data.assign(y=np.random.default_rng(seed).normal(size=len(data)))


@pytest.mark.parametrize("sizes", [(3, 3), (3, 4), (4, 4), (3, 3, 3)])
def test_ranks_stop_at_the_least_p_value_of_the_exact_test(sizes):
    data = rows(sizes, 3)
    data["y"] += 50 * data["arm"].factorize()[0]
    res = model(data, "rank(y) ~ arm * C(t)").fit()
    samples = [
        group.to_numpy() for _, group in data.groupby(["arm", "id"])["y"].mean().groupby("arm")
    ]
    exact = stats.permutation_test(
        samples,
        lambda *groups, axis: stats.f_oneway(*groups, axis=axis).statistic.round(6),
        alternative="greater",
        vectorized=True,
    )
    table = res.anova("auto")
    assert table.loc["arm", "pvalue"] == approx(exact.pvalue)
    assert ranks.Caution.LEAST_OF_ALLOCATIONS.key in kinds(table)
    assert ranks.Caution.BELOW_ALLOCATIONS.key in kinds(res.anova("ats"))
    assert ranks.Caution.LEAST_OF_ALLOCATIONS.key in kinds(res.t_test_pairwise("arm").result_frame)
    many = anova_many("rank(y) ~ arm * C(t)", data, ["y"], groups="id", time="t")
    assert many["pvalue"].iloc[0] == approx(exact.pvalue)
    least = (1 + (sizes[0] == sizes[1])) / math.comb(sum(sizes[:2]), sizes[0])
    for test, adjust in [("auto", "none"), ("kr", "tukey" if sizes[2:] else "none")]:
        pvalues = res.emmeans("arm", by="t", test=test).contrast(adjust=adjust)["pvalue"]
        assert pvalues.min() >= least - 1e-9
        assert adjust != "none" or pvalues.min() == approx(least)


def test_a_change_over_time_is_no_comparison_of_groups():
    data = rows((3, 3), 3)
    res = model(data.assign(y=data["y"] + 9 * data["t"]), "rank(y) ~ arm * C(t)").fit()
    assert res.test("t").pvalue < 0.001
