"""The random slopes that a model with crossed terms leaves out, though its design has them."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from .._data.formula.terms import Term
from .._util.codes import determines, joint_codes, one_row_each
from .._util.linalg import Array
from .between import codes_in
from .groupings import Columns, Nesting, RandomTerm
from .study import Study


def _scalar(nesting: Nesting, text: str, name: str, z: Array, crossed: bool) -> RandomTerm:
    basis = np.array([[np.mean(z**2) ** -0.5]])
    columns = Columns(text, (name,), z[:, None], basis, None, np.zeros(1))
    where = nesting.grouping, nesting.inner, nesting.levels, nesting.labels
    return RandomTerm(*where, columns, True, crossed)


def intercepts(nesting: Nesting, crossed: bool = False) -> RandomTerm:
    return _scalar(nesting, "1", "Intercept", np.ones(len(nesting.levels)), crossed)


def slopes(nesting: Nesting, name: Hashable, values: Array, crossed: bool = False) -> RandomTerm:
    """About the mean, where a slope that is independent of the intercept does least harm."""
    return _scalar(nesting, f"0 + {name}", str(name), values - values.mean(), crossed)


def _has(study: Study, grouping: tuple[Hashable, ...], names: set[Any]) -> bool:
    """Whether the effect of these variables already varies among the grouping's levels."""
    for term in study.random:
        if set(grouping) <= set(term.grouping):
            rule, cells = term.columns.rule, set(term.grouping) - set(grouping)
            effects = [set(rule.terms.variables(t)) for t in rule.terms.terms] if rule else [set()]
            if any(cells <= names <= cells | effect for effect in effects):
                return True
    return False


def _missing(study: Study, own: RandomTerm, term: Term) -> RandomTerm | None:
    """The term's effect for each level of a grouping, if the rows can tell it from the error."""
    cells, terms = own.cells(study.subject), study.terms
    codes = {name: codes_in(study, name)[0] for name in terms.variables(term)}
    varying = {name: column for name, column in codes.items() if not determines(cells, column)}
    numeric = {
        name for code in terms.numeric(term.factors) for name in terms.factors[code].variables
    }
    if not varying or set(varying) != set(codes) or _has(study, own.grouping, set(varying)):
        return None
    factors = [name for name in varying if name not in numeric]
    levels = joint_codes([own.levels, *(varying[name] for name in factors)])
    finer = joint_codes([cells, levels])
    if np.median(np.bincount(finer)) < (3 if numeric else 2):
        return None
    names = (*own.grouping, *factors), (*own.inner, *factors)
    nesting = Nesting(*names, levels, tuple(range(levels.max() + 1))) if factors else own.nesting
    if not numeric:
        counts = np.bincount(cells[one_row_each(finer)])
        return intercepts(nesting, own.crossed) if np.median(counts) > 1 else None
    if factors or len(term.columns) > 1:
        return None
    return slopes(nesting, term.name, study.exog[:, term.columns[0]], own.crossed)


def with_slopes(study: Study) -> Study | None:
    """The study with every such slope as a random term of its own. None if none is missing."""
    if study.formula is None:
        return None
    groupings = {frozenset(term.grouping): term for term in study.random}
    fixed = set(study.terms.variables())
    added = [
        found
        for own in groupings.values()
        if fixed.isdisjoint(own.grouping)
        for term in study.terms.tested
        if (found := _missing(study, own, term)) is not None
    ]
    return replace(study, random=(*study.random, *added)).with_basis_of(study) if added else None
