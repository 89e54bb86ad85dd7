"""The factors that put the subjects into groups."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._data.formula.syntax import expression
from .._util.codes import determines, joint_codes, one_row_each
from .._util.linalg import Array
from .groupings import Grouping
from .once import once
from .study import Study

FEWEST_IN_A_GROUP = 3


def codes_in(study: Study, name: str) -> tuple[Array, list[Any]]:
    """For a column of the formula: each of the study's rows' place among its levels, and those."""
    assert study.formula is not None
    codes, labels = study.formula.codes(name)
    return codes[study.formula_rows], labels


@once
def between_factors(study: Study) -> dict[str, tuple[Array, list[Any]]]:
    """For each factor that is constant within subjects: their codes, and its levels."""
    found, factors = {}, [f for f in study.terms.factors.values() if f.levels is not None]
    for name in dict.fromkeys(v for f in factors for v in f.variables):
        codes, labels = codes_in(study, name)
        if determines(study.subject, codes):
            found[name] = (study.per_subject(codes), labels)
    return found


def _dividers(study: Study) -> dict[str, tuple[Array, list[Any], bool]]:
    """The factors between subjects, with whether each interacts. Two numbers are two levels."""
    terms, factors = study.terms, between_factors(study)
    found: dict[str, tuple[Array, list[Any], bool]] = {}
    alone = {term.factors[0]: term for term in terms.terms if len(term.factors) == 1}
    for code, factor in terms.factors.items():
        interacts = any(len(term.factors) > 1 and code in term.factors for term in terms.terms)
        if code not in alone or (factor.levels is not None and expression(code).column):
            named = [v for v in factor.variables if v in factors and factor.levels is not None]
            for name in named:
                found[name] = (*factors[name], interacts or (name in found and found[name][2]))
            continue
        columns = study.exog[:, alone[code].columns]
        own = columns[one_row_each(study.subject)]
        if np.array_equal(own[study.subject], columns):
            levels, codes = np.unique(own, axis=0, return_inverse=True)
            if len(levels) == 2 or factor.levels is not None:
                found[code] = (codes.ravel(), list(range(len(levels))), interacts)
    return {name: divider for name, divider in found.items() if len(divider[1]) > 1}


def has_groups(study: Study) -> bool:
    return any(len(levels) < study.n_subjects for _, levels, _ in _dividers(study).values())


def own_groups(study: Study, fewest: int = FEWEST_IN_A_GROUP) -> Grouping | None:
    """The cells of the factors between subjects, where each has enough to show its own spread.

    Factors that only adjust the mean, such as blocks, give way while some cell is too small.
    """
    kept = _dividers(study)
    adjusting = sorted((n for n in kept if not kept[n][2]), key=lambda n: (len(kept[n][1]), n))
    while kept:
        if np.bincount(joint_codes([codes for codes, _, _ in kept.values()])).min() >= fewest:
            return _cells({name: divider[:2] for name, divider in kept.items()})
        if not adjusting:
            break
        del kept[adjusting.pop()]
    return None


@once
def has_own_means(study: Study, by: Grouping | None) -> bool:
    """Whether each group's subjects are alike in design, and share no coefficient with another."""
    if not study.complete or (study.weights is not None and np.ptp(study.weights)):
        return False
    group = np.zeros(study.n_rows, int) if by is None else by.codes[study.subject]
    rng, cell = np.random.default_rng(0), joint_codes([group, study.time])
    mean = study.q @ rng.standard_normal(study.rank)  # a generic one stands for all
    in_cell = mean[one_row_each(cell)[cell]]
    moved = in_cell * rng.uniform(1, 2, group.max() + 1)[group]
    are_alike = np.allclose(mean, in_cell, 0, 1e-8)
    return are_alike and np.allclose(study.q @ (moved @ study.q), moved, 0, 1e-8)


def _cells(factors: dict[str, tuple[Array, list[Any]]]) -> Grouping:
    codes, levels = zip(*factors.values(), strict=True)
    used, groups = np.unique(np.column_stack(codes), axis=0, return_inverse=True)
    cells = [tuple(own[j] for own, j in zip(levels, cell, strict=True)) for cell in used]
    labels = tuple(cell if len(cell) > 1 else cell[0] for cell in cells)
    return Grouping(tuple(factors), labels, groups.ravel())


def groups_of(study: Study, names: Sequence[str]) -> Grouping:
    """The combinations of these factors that have subjects."""
    return _cells({name: between_factors(study)[name] for name in names})
