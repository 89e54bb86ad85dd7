"""The factors that put the subjects into groups."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._util.codes import determines, joint_codes, one_row_each
from .._util.linalg import Array
from .groupings import Grouping
from .study import Study

FEWEST_IN_A_GROUP = 3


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


def own_groups(study: Study) -> Grouping | None:
    """The cells of the factors between subjects, where each has enough to show its own spread.

    Factors that only adjust the mean, such as blocks, give way while some cell is too small.
    """
    factors, terms = between_factors(study), study.terms
    names = sorted(name for name, (_, levels) in factors.items() if len(levels) > 1)
    interacting = {n for t in terms.terms if len(t.factors) > 1 for n in terms.variables(t)}
    adjusting = sorted(set(names) - interacting, key=lambda name: (len(factors[name][1]), name))
    while names:
        if (
            np.bincount(joint_codes([factors[name][0] for name in names])).min()
            >= FEWEST_IN_A_GROUP
        ):
            return groups_of(study, [name for name in factors if name in names])
        if not adjusting:
            break
        names.remove(adjusting.pop())
    return None


def has_own_means(study: Study, by: Grouping | None) -> bool:
    """Whether each group's subjects are alike in design, and share no coefficient with another."""
    key = ("own means", None if by is None else by.codes.tobytes())
    if key not in study.cache:
        group = np.zeros(study.n_rows, int) if by is None else by.codes[study.subject]
        rng, cell = np.random.default_rng(0), joint_codes([group, study.time])
        mean = study.q @ rng.standard_normal(study.rank)  # a generic one stands for all
        moved = mean[one_row_each(cell)[cell]] * rng.uniform(1, 2, group.max() + 1)[group]
        study.cache[key] = (
            study.complete
            and (study.weights is None or not np.ptp(study.weights))
            and np.allclose(mean, mean[one_row_each(cell)[cell]], 0, 1e-8)
            and np.allclose(study.q @ (moved @ study.q), moved, 0, 1e-8)
        )
    return bool(study.cache[key])


def groups_of(study: Study, names: Sequence[str]) -> Grouping:
    """The combinations of these factors that have subjects."""
    codes, labels = zip(*(between_factors(study)[name] for name in names), strict=True)
    cells = np.ravel_multi_index(codes, [len(levels) for levels in labels])
    used, groups = np.unique(cells, return_inverse=True)
    every = labels[0] if len(names) == 1 else list(itertools.product(*labels))
    return Grouping(tuple(names), tuple(every[j] for j in used), groups)
