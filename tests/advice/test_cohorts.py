"""A few cohorts are fixed blocks, and more draw a note."""

import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import kinds, model, through_a_file

from smallrm_sm._notes import Caution, Method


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


def cohorts(count, gaps=True):
    data = rows((12, 12), 4).assign(cohort=lambda d: d["id"] % count)
    data["y"] += 2 * data["cohort"] + np.sin(data["id"])
    return data.drop(index=[1, 6, 50] if gaps else [])


@pytest.mark.filterwarnings("ignore:The same subjects appear in several levels")
@pytest.mark.parametrize(("count", "time"), [(2, None), (3, "t")])
def test_a_few_cohorts_are_fixed_blocks(count, time):
    data = cohorts(count)
    res = model(data, "y ~ arm * C(t) + (1 | cohort/id)", groups=None, time=time).fit()
    fixed = model(data, "y ~ arm * C(t) + C(cohort)").fit("sample", cov_by="arm")
    for own in (res, through_a_file(res)):
        table = own.anova("auto")
        assert table.to_numpy() == approx(fixed.anova("auto").loc[table.index].to_numpy())
        assert Method.FIXED_BLOCKS.key in kinds(table)
    means, wanted = (r.emmeans("arm", by="t", test="auto").table for r in (res, fixed))
    figures = ["estimate", "std_err", "df"]
    assert means[figures].to_numpy() == approx(wanted[figures].to_numpy())


def test_more_cohorts_or_a_factor_between_them_keep_their_test_with_a_note():
    for count, more in [(4, ""), (2, "+ sex")]:
        data = cohorts(count, gaps=False).assign(sex=lambda d: d["cohort"] > 0)
        own = model(data, f"y ~ arm * C(t) {more} + (1 | cohort/id)", groups=None).fit()
        notes = own._fit.record.facts.on_test
        assert [note.key for note in notes] == [Caution.FEW_BLOCKS.key]
        assert not own._fit.record.facts.blocks
