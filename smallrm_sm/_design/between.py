"""The factors that put the subjects into groups."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._util.codes import determines
from .._util.linalg import Array
from .groupings import Grouping
from .study import Study


def between_factors(study: Study) -> dict[str, tuple[Array, list[Any]]]:
    """For each factor that is constant within subjects: their codes, and its levels."""
    if "between factors" not in study.cache:
        found, factors = {}, [f for f in study.terms.factors.values() if f.levels is not None]
        for name in dict.fromkeys(v for f in factors for v in f.variables):
            assert study.formula is not None
            codes, labels = study.formula.codes(name)
            codes = codes[study.formula_rows]
            if determines(study.subject, codes):
                found[name] = (study.per_subject(codes), labels)
        study.cache["between factors"] = found
    known: dict[str, tuple[Array, list[Any]]] = study.cache["between factors"]
    return known


def groups_of(study: Study, names: Sequence[str]) -> Grouping:
    """The combinations of these factors that have subjects."""
    codes, labels = zip(*(between_factors(study)[name] for name in names), strict=True)
    cells = np.ravel_multi_index(codes, [len(levels) for levels in labels])
    used, groups = np.unique(cells, return_inverse=True)
    every = labels[0] if len(names) == 1 else list(itertools.product(*labels))
    return Grouping(tuple(names), tuple(every[j] for j in used), groups)
