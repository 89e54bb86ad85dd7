"""The types of the arguments that the functions of simulation share."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._estimation.choice import Cov
from .._inference.ftest import FTest
from .._util.linalg import Array

#: Numbers in order, or by the labels of their groups, times or parameters.
Values = ArrayLike | pd.Series | pd.DataFrame | Mapping[str, ArrayLike] | Mapping[int, ArrayLike]
Test = str | FTest | tuple[str, Mapping[str, object]]
Tests = str | Sequence[str] | Mapping[str, Test]
Seed = int | np.random.SeedSequence | np.random.Generator | None
Candidate = Cov | tuple[Cov, str | bool | None]
DropoutRule = float | Callable[[Array], ArrayLike]
