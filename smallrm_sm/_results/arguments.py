"""The types of arguments that many methods share."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

Names = Hashable | Sequence[Hashable]  # of columns or factors
#: A term, a list of terms, a constraint, a matrix, or a matrix and its right-hand side.
Stated = str | Sequence[str] | ArrayLike | tuple[ArrayLike, ArrayLike]
Contrasts = str | Mapping[str, ArrayLike | Mapping[Hashable, float]]
Seed = int | np.random.Generator | None
