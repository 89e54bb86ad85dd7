import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from samples import model, trial

from smallrm_sm import DataError, wide_to_long

VISITS = ["pre", "mid", "end", "after"]
DATA = trial().reset_index(drop=True)
DATA = DATA.assign(
    t=pd.Categorical.from_codes(DATA["t"] - 1, VISITS, ordered=True),
    y=DATA["y"].mask(DATA["w"] > 1.9),
)
POLARS = pl.from_pandas(DATA).with_columns(pl.col("t").cast(pl.String).cast(pl.Enum(VISITS)))


@pytest.mark.parametrize("frame", [POLARS, POLARS.lazy(), pa.table(DATA)], ids=type)
def test_the_same_answer_as_from_pandas(frame):
    res, expected = model(frame).fit("ar1"), model(DATA).fit("ar1")
    assert str(res.summary()) == str(expected.summary())
    pd.testing.assert_series_equal(res.predict(frame), expected.predict(DATA))


def test_a_wide_sheet_and_a_stranger():
    sheet = pl.DataFrame({"rat": [1, 2], "pre": [5.1, None], "post": [6.0, 5.9]})
    assert wide_to_long(sheet, id="rat", columns=["pre", "post"])["y"].count() == 3
    with pytest.raises(DataError, match=r"not builtins\.list"):
        model([[1, 2]])
