"""The table of observed values."""

import numpy as np
import pandas as pd
from pytest import approx
from samples import few_subjects, model, plates, trial

pytestmark = few_subjects
DATA = trial(n=12, gaps=0).assign(t=lambda d: d["t"] ** 2, v=lambda d: np.exp(d["y"] / 5))


def test_describe_counts_subjects_on_the_scale_of_the_data():
    res = model(DATA, "np.log(v) ~ arm * C(t)").fit()
    expected = DATA.groupby(["arm", "t"])["v"].agg(["count", "mean", "std", "sem"])
    for table in (res.describe(), res.describe("arm"), res.describe(["arm", "t"])):
        assert table.to_numpy() == approx(expected.to_numpy())
        assert table.index.tolist() == expected.index.tolist()
    nested = model(plates(), "y ~ C(t) + (1 | id/well)").fit().describe()
    pd.testing.assert_series_equal(nested["n"], pd.Series(14, nested.index, name="n"))
