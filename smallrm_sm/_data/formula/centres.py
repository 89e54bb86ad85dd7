"""The values at which covariates are held, when a term that interacts with them is tested."""

from __future__ import annotations

import contextlib
import itertools
import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..._util import words
from ..._util.linalg import Array
from ..._util.messages import unknown
from ...exceptions import DataError, HypothesisError
from .terms import Factor, Part, Term, Terms

if TYPE_CHECKING:
    from .formula import Formula

#: A numeric factor's columns, and the value of each covariate that gave them. A covariate that is
#: averaged over has none.
Centre = tuple[Array, dict[str, float]]


def _interacting(terms: Terms) -> list[str]:
    return sorted({code for term in terms.terms for code in terms.covariates_of(term)})


def _centre(formula: Formula, code: str, at: Mapping[str, float]) -> Centre:
    """As in the marginal means, a column that is also a factor is averaged over its levels."""
    factor = formula.terms.factors[code]
    values = [[at[name]] if name in at else formula.levels(name) for name in factor.variables]
    rows = zip(factor.variables, zip(*itertools.product(*values), strict=True), strict=True)
    with np.errstate(all="ignore"):
        found = formula.value(code, {name: list(column) for name, column in rows})
    columns = np.asarray(found, float).reshape(-1, factor.size).mean(0)
    if not np.isfinite(columns).all():
        raise DataError(f"{code} has no finite value there.")
    return columns, {name: at[name] for name in factor.variables if name in at}


def with_means(formula: Formula, fitted: Mapping[str, Array]) -> Formula:
    """The formula, with its covariates held at their means.

    ``fitted`` has the factors' values in the data. Their own mean serves for a factor that cannot
    be evaluated at the mean of its covariates.
    """
    terms = formula.terms
    centres: dict[str, Centre] = {}
    for code in _interacting(terms):
        covariates = [name for name in terms.factors[code].variables if not formula.is_factor(name)]
        if code in fitted:
            centres[code] = fitted[code].mean(0), {}
        with contextlib.suppress(DataError):
            if terms.factors[code].variables:
                means = {name: formula.mean(name) for name in covariates}
                centres[code] = _centre(formula, code, means)
    return replace(formula, terms=replace(terms, centres=centres))


def moved(terms: Terms, formula: Formula | None, at: object) -> Terms:
    """The terms, with the covariates in ``at`` held at those values instead."""
    if at is None:
        return terms
    if not isinstance(at, Mapping) or not all(isinstance(v, numbers.Real) for v in at.values()):
        raise HypothesisError('at= must give one number for each covariate, as {"day": 0} does.')
    covariates = {
        v: None for c in sorted(terms.numeric(terms.factors)) for v in terms.factors[c].variables
    }
    for name in at.keys() - covariates:
        raise HypothesisError(unknown("covariate", name, list(covariates)))
    centres, given = dict(terms.centres), {name: float(value) for name, value in at.items()}
    for code in _interacting(terms):
        if formula is None or not (needed := set(terms.factors[code].variables)) & given.keys():
            continue
        place = (centres[code][1] if code in centres else {}) | given
        if formula.frame.empty and needed - place.keys():
            raise HypothesisError(f"Without the data, at= must give every covariate of {code}.")
        try:
            centres[code] = _centre(formula, code, place)
        except DataError as error:
            raise HypothesisError(f"The terms cannot be tested at {at}: {error}") from None
    return replace(terms, centres=centres)


def in_words(terms: Terms, term: Term) -> dict[str, str]:
    """For each covariate that the term interacts with, where it is held."""
    places: dict[str, str] = {}
    for code in terms.covariates_of(term):
        # Results that an earlier release saved without their data know no means.
        name = words.without_code(code)
        at = terms.centres[code][1] if code in terms.centres else {name: 0.0}
        places |= {v: f"{v} = {words.precise(round(value, 12) + 0.0)}" for v, value in at.items()}
        if not at:
            places[name] = f"the mean of {name}"
    return places


def type_3(terms: Terms, term: Term, base: int = -1) -> Array:
    """``Terms.type_3``, with the covariates that the term interacts with at their centres.

    A covariate that is held acts as a factor of one level, whose coding is its value.
    """
    held = {code: f"{code} held" for code in terms.covariates_of(term) if code in terms.centres}
    if not held:
        return terms.type_3(term, base)
    own = {(f := terms.factors[c]).variables: (c, f.levels) for c in term.factors}

    def coded(code: str, coding: Array | None) -> tuple[str, Array | None]:
        factor = terms.factors[code]
        if code in held:
            return held[code], terms.centres[code][0][None]
        twin, levels = own.get(factor.variables, (code, None))  # as arm is of C(arm)
        if coding is None or not factor.levels or set(levels or ()) != set(factor.levels):
            return code, coding
        return twin, coding[[factor.levels.index(level) for level in levels or ()]]

    def holding(part: Part) -> Part:
        if not held.keys() & part.coding.keys():
            return part
        return replace(part, coding=dict(itertools.starmap(coded, part.coding.items())))

    every = tuple(replace(t, parts=tuple(map(holding, t.parts))) for t in terms.terms)
    factors = terms.factors | dict.fromkeys(held.values(), Factor((), (0,), 1))
    return replace(terms, factors=factors, terms=every).type_3(term, base)
