import numpy as np
import pandas as pd
import pytest
from pytest import approx
from samples import model, plates

from smallrm_sm import DataError, DataWarning, wide_to_long
from smallrm_sm._notes import Method


def test_replicates_are_averaged_before_the_transformation():
    data = plates().assign(y=lambda d: np.exp(d["y"] / 4))
    means = data.groupby(["id", "arm", "t"], as_index=False)["y"].mean()
    res = model(data, "np.log(y) ~ arm * C(t)", replicates="mean").fit("un")
    expected = model(means, "np.log(y) ~ arm * C(t)").fit("un")
    assert res.anova("kr").to_numpy() == approx(expected.anova("kr").to_numpy())
    assert "151 rows gave 56 means of 1 to 3" in res.box_test("t").notes[-1]
    assert set(res.resid.index) <= set(data.index)


def test_rows_that_are_not_replicates():
    with pytest.raises(DataError, match='replicates="mean"'):
        model(plates()).fit()
    with pytest.raises(DataError, match=r"time=\['well', 't'\]"):
        model(plates(), "y ~ C(well) * C(t)", replicates="mean")
    with pytest.raises(DataError, match="no weights"):
        model(plates(), weights="w", replicates="mean")


def test_headers_mapped_to_times():
    sheet = pd.DataFrame({"rat": [1, 2], "a": [1.0, 2], "b": [3.0, 4], "c": [5.0, 6]})
    long = wide_to_long(sheet, id="rat", columns={"a": 0, "b": 0, "c": 15})
    assert long["time"].tolist() == [0, 0, 15] * 2 and long["time"].dtype.kind == "i"
    times = {"a": ("rest", 0), "b": ("rest", 2), "c": ("load", 0)}
    long = wide_to_long(sheet, id="rat", columns=times, time=["phase", "hour"])
    assert long["phase"].cat.categories.tolist() == ["rest", "load"]
    assert long.iloc[4].tolist() == [2, "rest", 2, 4.0]
    with pytest.raises(DataError, match="tuple of 2"):
        wide_to_long(sheet, id="rat", columns=["a", "b"], time=["phase", "hour"])


@pytest.mark.parametrize(
    "use",
    [
        lambda own, data: own.fit("cs", variance="C(well)"),
        lambda own, data: own.fit("cs", cov_by="well"),
        lambda own, data: own.fit("cs", cov_by=data["well"]),
        lambda own, data: own.fit("cs", cov_by=data["well"].to_numpy()),
        lambda own, data: own.fit("cs", cov_within="id:well"),
        lambda own, data: own.fit("cs").describe("well"),
    ],
)
def test_a_column_that_differs_among_averaged_rows_is_refused(use):
    data = plates(gaps=0).sort_values("well")
    own = model(data, replicates="mean")
    with pytest.raises(DataError, match="differs among the rows"):
        use(own, data)
    assert own.fit("cs", cov_by=data["arm"]).llf == own.fit("cs", cov_by="arm").llf


def test_it_says_when_a_random_term_leaves_nothing_to_average():
    with pytest.warns(DataWarning, match="nothing was averaged.*random term"):
        own = model(plates(), "y ~ arm + (1 | id/well)", replicates="mean")
    assert Method.AVERAGED_REPLICATES.key not in {note.key for note in own.fit().notes}
