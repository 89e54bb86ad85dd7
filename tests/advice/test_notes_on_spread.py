"""When unequal spread draws a note, and what it advises."""

import numpy as np
import pandas as pd
import pytest
from samples import few_subjects, model, trial
from scipy import stats

from smallrm_sm import RepeatedMeasuresModel
from smallrm_sm._notes import Caution

pytestmark = few_subjects


def of_kind(table, kind):
    return [note for note in table.attrs["notes"] if note.is_a(kind)]


def test_an_interval_is_welchs_where_the_sign_of_unequal_spread_is_weak():
    """The small group has 2.5 times the SD."""
    small, large = np.array([-1.5, -0.5, 0.5, 1.5]), np.linspace(-1, 1, 8)
    y = np.r_[large / large.std(ddof=1), 30 + 2.5 * small / small.std(ddof=1)]
    data = pd.DataFrame({"id": range(12), "arm": ["A"] * 8 + ["B"] * 4, "y": y})
    res = RepeatedMeasuresModel.from_formula("y ~ arm", data, groups="id").fit()
    table = res.emmeans("arm").contrast("control")
    welch = stats.ttest_ind(y[8:], y[:8], equal_var=False).confidence_interval()
    assert table[["lower", "upper"]].iloc[0].tolist() == pytest.approx(list(welch))
    assert of_kind(table, Caution.SPREAD_BETWEEN_GROUPS) == []


@pytest.mark.parametrize(("cov", "cautioned"), [("rc2", True), ("spline", True), ("ante1", False)])
def test_one_error_variance_is_doubted_where_the_spread_differs_greatly(cov, cautioned):
    data = trial(n=14, n_times=5, gaps=0).query("id > 1 or t < 4")
    res = model(data.assign(y=data["y"] * 2.0 ** data["t"])).fit(cov, culled=True)
    table = res.emmeans("arm", by="t", test="auto").contrast("control")
    (note,) = of_kind(table, Caution.SPREAD_OVER_TIME)
    assert (Caution.ONE_ERROR_VARIANCE(structure=cov).statement in note.statement) == cautioned
    (note,) = of_kind(res.anova("modified_box"), Caution.SPREAD_OVER_TIME)
    assert Caution.MODIFIED_BOX_FAILS() in note
