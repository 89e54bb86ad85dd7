"""Effect sizes beside the tests of the terms."""

from __future__ import annotations

import pandas as pd

from .._fitted.fit import Fit
from .._fitted.hypothesis_tests import effect_sizes


def added(fit: Fit, table: pd.DataFrame, typ: int, at: object) -> pd.DataFrame:
    sizes, note = effect_sizes(fit, table["pvalue"].notna().to_numpy(), typ, at)
    table = table.assign(np2=sizes[:, 0], ges=sizes[:, 1])
    table.attrs["notes"] = [*table.attrs["notes"], note]
    return table
