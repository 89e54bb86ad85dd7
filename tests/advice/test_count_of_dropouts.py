"""Who counts as having left early."""

import numpy as np
import pandas as pd
import pytest
from samples import few_subjects

from smallrm_sm import RepeatedMeasuresModel

pytestmark = few_subjects


@pytest.mark.parametrize("time", ["day", ["side", "day"], ["day", "side"]])
def test_dropouts_are_counted_alike_with_a_second_column_of_time(time):
    """Two reach day 21. Two stop at day 14, which is one visit but a whole week sooner."""
    schedules = [[0, 1, 2, 4, 6, 10, 14]] * 2 + [[0, 1, 2, 4, 6, 10, 21]] * 2 + [[4, 8, 14]] * 3
    rows = [(i, s, day) for i, days in enumerate(schedules) for day in days for s in "LR"]
    data = pd.DataFrame(rows, columns=["id", "side", "day"])
    data["y"] = np.random.default_rng(0).normal(size=len(data))
    data = data.query("side == 'L'") if time == "day" else data
    res = RepeatedMeasuresModel.from_formula("y ~ day", data, groups="id", time=time).fit("cs")
    assert res._fit.record.facts.n_dropouts == 5
