"""From a term, a constraint or a matrix to the rows that a test needs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._data.formula import centres
from .._data.formula.centres import Centre
from .._data.formula.formula import constraint
from .._data.formula.terms import Term, Terms, kronecker
from .._data.frames.labelled import in_order, is_unlabelled, refuse_values
from .._notes import Caution, Failure, Method, Note
from .._util import words
from .._util.linalg import Array, independent, null_space, row_space
from .._util.messages import listing, unknown
from ..exceptions import HypothesisError
from .study import Coordinates, Study


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """L beta = rhs, about the coefficients."""

    matrix: Array
    rhs: Array
    label: str
    terms: tuple[Term, ...] = ()  # empty if the caller gave the rows
    #: Where covariates were held, if not where the model's terms have them.
    held: dict[str, Centre] = field(default_factory=dict)

    def of(self, terms: Terms) -> Terms:
        """The model's terms, with their covariates held as they are in this hypothesis."""
        return replace(terms, centres=terms.centres | self.held)


@dataclass(frozen=True, eq=False)
class Contrast:
    """A hypothesis as independent, estimable rows in the orthonormal basis."""

    rows: Array  # (l, rank)
    rhs: Array  # (l,)
    hypothesis: Hypothesis
    notes: tuple[Note, ...] = ()

    @property
    def size(self) -> int:
        return len(self.rows)

    @property
    def reduced(self) -> bool:
        """Whether it is only the estimable part of a term."""
        return any(note.is_a(Caution.PARTLY_ESTIMABLE, Caution.NESTED_TERM) for note in self.notes)

    @cached_property
    def orthonormal(self) -> tuple[Array, Array]:
        """Rows and right-hand side of the same hypothesis, with L L' = I."""
        q, upper = np.linalg.qr(self.rows.T)
        return q.T, np.linalg.solve(upper.T, self.rhs)

    def departure(self, coef: Array) -> Array:
        """(B, l) L beta - rhs, for the orthonormal rows."""
        rows, rhs = self.orthonormal
        return coef @ rows.T - rhs


def of_terms(chosen: list[Term], terms: Terms, base: int = -1) -> Hypothesis:
    """Type III: each level minus the one at ``base``, with interacting covariates held."""
    matrix = np.vstack([centres.type_3(terms, term, base) for term in chosen])
    label = ", ".join(term.name for term in chosen)
    return Hypothesis(matrix, np.zeros(len(matrix)), label, tuple(chosen), terms.centres)


def _means_without(absent: list[Term], terms: Terms, x: Array, scales: Array) -> Array:
    """Rows that span the means in which these terms are zero, where the covariates are held."""
    rows = of_terms(absent, terms).matrix / scales if absent else x[:0]
    return (x @ null_space(row_space(rows), 0.5)).T if len(rows) else x.T


def type_2(term: Term, study: Study, terms: Terms) -> Hypothesis:
    """The term, adjusted for every term that does not contain it."""
    coordinates = study.coordinates
    others = [t for t in terms.terms if not terms.contains(t, term)]
    if len(others) == len(terms.terms) - 1:
        return of_terms([term], terms)
    x = study.q.T @ (study.exog * study.root_weights[:, None]) / coordinates.scales
    before, added = [x[:, j] for other in others for j in other.columns], x[:, term.columns].T
    if terms.covariates_of(term):
        wider = [t for t in terms.terms if t not in others and t is not term]
        before = list(_means_without([term, *wider], terms, x, coordinates.scales))
        added = _means_without(wider, terms, x, coordinates.scales)
    constant = study.root_weights / np.linalg.norm(study.root_weights) @ study.q
    if constant @ constant > 1 - 1e-10:  # the intercept, however the model spells it
        before.append(constant)
    given = row_space(np.reshape(before, (len(before), study.rank)))
    added = added - added @ given.T @ given
    rows = row_space(added) if np.abs(added).max(initial=0) > 1e-9 else added[:0]
    matrix = rows @ x * coordinates.scales
    return Hypothesis(matrix, np.zeros(len(matrix)), term.name, (term,), terms.centres)


def _constraint(text: str, terms: Terms) -> tuple[Array, Array]:
    """One text of a hypothesis that is not made of terms alone."""
    try:
        return constraint(text, terms.names)
    except HypothesisError as error:
        if terms.find(text):
            raise HypothesisError(
                f"{text!r} is a term, and a list cannot mix terms with constraints. Test them "
                f"apart, or write the term by its coefficients: {listing(terms.names, 25)}."
            ) from None
        if "=" in text or "[" in text:
            kind, valid = "coefficient in", list(terms.names)
        else:
            kind, valid = "term", [term.name for term in terms.tested]
        raise HypothesisError(f"{unknown(kind, text, valid)} As a constraint: {error}.") from None


def _from_text(texts: list[str], terms: Terms) -> Hypothesis:
    if not all(text.strip() for text in texts):
        raise HypothesisError(
            f"The hypothesis {listing(texts)} has an empty text. Name a term, or write a "
            f"constraint such as {terms.names[-1] + ' = 0'!r}."
        )
    found = [terms.find(text) for text in texts]
    if all(found):
        return of_terms([term for term in found if term], terms)
    # A text that is no term goes first, so that a misspelt term is reported as such.
    parsed = {
        text: _constraint(text, terms) for text in sorted(texts, key=lambda t: bool(terms.find(t)))
    }
    matrices, sides = zip(*(parsed[text] for text in texts), strict=True)
    return Hypothesis(np.vstack(matrices), np.concatenate(sides), ", ".join(texts))


def by_coefficient(matrix: Any, names: tuple[str, ...]) -> Any:
    """Weights that name their coefficients, in the model's order. One that is left out is zero."""
    if isinstance(matrix, Mapping | pd.Series):
        return by_coefficient(pd.Series(matrix).to_frame().T, names)[0]
    if not isinstance(matrix, pd.DataFrame):
        return matrix
    if matrix.columns.inferred_type != "integer":
        for name in matrix.columns.difference(names):
            raise HypothesisError(unknown("coefficient", name, names))
        if matrix.columns.has_duplicates:
            twice = listing(matrix.columns[matrix.columns.duplicated()])
            raise HypothesisError(f"The hypothesis names {twice} twice. Give each one weight.")
        matrix = matrix.reindex(columns=list(names), fill_value=0)
    return matrix.to_numpy()


def places_of(given: Any, names: tuple[str, ...]) -> Any:
    """The places of coefficients that are given by name, or by a mask that has their names."""
    if isinstance(given, Mapping | pd.Series) and pd.Series(given).dtype == bool:
        return np.flatnonzero(in_order(given, names, "The mask"))
    if isinstance(given, str):
        if given not in names:
            raise HypothesisError(unknown("coefficient", given, names))
        return names.index(given)
    refuse_values(given, "The coefficients", "a list of their names or places")
    return [places_of(item, names) for item in given] if np.ndim(given) else given


def _from_numbers(matrix: object, rhs: object, names: tuple[str, ...]) -> Hypothesis:
    if isinstance(matrix, pd.DataFrame) and not is_unlabelled(matrix.index):
        rhs = in_order(rhs, list(matrix.index), "The right-hand side")
    if isinstance(matrix, list) and any(isinstance(row, Mapping | pd.Series) for row in matrix):
        matrix = [by_coefficient(row, names) for row in matrix]
    matrix = by_coefficient(matrix, names)
    try:
        rows = np.atleast_2d(np.asarray(matrix, float))
        values = np.broadcast_to(np.ravel(np.asarray(rhs, float)), rows.shape[:1])
    except (TypeError, ValueError):
        raise HypothesisError(
            "A hypothesis is a term, a list of terms, a constraint, a matrix, or "
            "(matrix, right-hand side) with one value for each row."
        ) from None
    if rows.ndim != 2 or rows.shape[1] != len(names):
        raise HypothesisError(
            f"A hypothesis matrix needs {len(names)} columns, for {listing(names)}; "
            f"this one has shape {rows.shape}."
        )
    if not (np.isfinite(rows).all() and np.isfinite(values).all()):
        raise HypothesisError("The hypothesis holds missing or infinite values.")
    label = "L b = q" if values.any() else "L b = 0"
    return Hypothesis(rows, values, f"{label} ({len(rows)} row{'s' * (len(rows) != 1)})")


def parse(given: Any, terms: Terms) -> Hypothesis:
    if isinstance(given, Hypothesis):
        return given
    if isinstance(given, str):
        return _from_text([given], terms)
    if isinstance(given, list | tuple) and given and all(isinstance(g, str) for g in given):
        return _from_text(list(given), terms)
    if isinstance(given, dict):
        label = ", ".join(f"{name} = {value}" for name, value in given.items())
        return Hypothesis(*constraint(given, terms.names), label)
    if hasattr(given, "coefs"):
        rows, names = given.coefs, getattr(given, "variable_names", ())
        if set(names) == set(terms.names):  # they may be in another order
            rows = pd.DataFrame(rows, columns=names)
        given = (rows, given.constants)
    if isinstance(given, tuple) and len(given) == 2 and pd.api.types.is_list_like(given[0]):
        return _from_numbers(given[0], 0 if given[1] is None else given[1], terms.names)
    return _from_numbers(given, 0, terms.names)


def estimable_part(matrix: Array, coordinates: Coordinates) -> Array:
    """The combinations of the rows that the design can estimate."""
    if coordinates.estimable(matrix).all():
        return matrix
    scaled = matrix / coordinates.scales
    # Combining the rows orthonormally keeps the result independent of the coding.
    outside = scaled @ coordinates.null / np.linalg.norm(scaled, 2)
    return null_space(outside.T, 1e-8).T @ matrix


def check_estimable(hypothesis: Hypothesis, coordinates: Coordinates) -> None:
    estimable = coordinates.estimable(hypothesis.matrix)
    if not estimable.all():
        rows = listing(np.flatnonzero(~estimable))
        raise HypothesisError(Failure.ROWS_NOT_ESTIMABLE(rows=rows, label=hypothesis.label))


def left_out(hypothesis: Hypothesis, part: Array, terms: Terms) -> list[tuple[str, int]]:
    """The levels, as a factor's code and a place, that play no part in a term's estimable rows."""
    codes = [code for term in hypothesis.terms for code in term.factors]
    levels = [terms.used_levels(code) for code in codes]
    contrasts = kronecker(np.eye(len(used))[:-1] - np.eye(len(used))[-1] for used in levels)
    if len(hypothesis.terms) > 1 or terms.numeric(codes) or len(contrasts) != len(hypothesis.rhs):
        return []
    weights = np.abs(part @ np.linalg.pinv(hypothesis.matrix) @ contrasts).sum(0)
    weights = weights.reshape([len(used) for used in levels])
    return [
        (code, place)
        for axis, (code, used) in enumerate(zip(codes, levels, strict=True))
        for j, place in enumerate(used)
        if weights.take(j, axis).max() < 1e-8 * weights.max()
    ]


def _reduction(hypothesis: Hypothesis, part: Array, terms: Terms | None) -> list[Note]:
    """The note for a term of which only ``part`` can be tested."""
    if terms and {code for term in hypothesis.terms for code in term.factors} & set(terms.inner):
        return [Caution.NESTED_TERM(label=hypothesis.label)]
    note = Caution.PARTLY_ESTIMABLE(kept=len(part), df=len(hypothesis.rhs), label=hypothesis.label)
    if terms and terms.empty and (absent := left_out(hypothesis, part, terms)):
        names = [terms.level_name(code, place) for code, place in absent]
        note = note.then(Caution.LEVELS_LEFT_OUT(levels=", ".join(names)))
    return [note]


def _where_held(hypothesis: Hypothesis, terms: Terms) -> list[Note]:
    term, *others = hypothesis.terms
    if others or not (held := centres.in_words(hypothesis.of(terms), term)):
        return []
    return [Method.TESTED_AT(covariate=words.joined([*held]), place=words.joined([*held.values()]))]


def resolve(
    hypothesis: Hypothesis, coordinates: Coordinates, terms: Terms | None = None
) -> Contrast:
    """Reduce a hypothesis to independent, estimable rows. With ``terms``, notes name levels."""
    matrix, rhs, notes = hypothesis.matrix, hypothesis.rhs, []
    if hypothesis.terms:
        matrix = estimable_part(matrix, coordinates)
        if not len(matrix):
            raise HypothesisError(Failure.NOT_ESTIMABLE(label=hypothesis.label))
        if len(matrix) < len(rhs):
            notes = _reduction(hypothesis, matrix, terms)
        rhs = rhs[: len(matrix)]
        notes += _where_held(hypothesis, terms) if terms else []
    else:
        check_estimable(hypothesis, coordinates)
    rows = matrix @ coordinates.to_params
    keep = independent(rows.T)
    if not keep.any():
        raise HypothesisError("The hypothesis is empty: all of its rows are zero.")
    if not keep.all() and rhs.any():
        sizes = np.linalg.norm(rows[keep], axis=1)
        point = np.linalg.lstsq(rows[keep] / sizes[:, None], rhs[keep] / sizes, None)[0]
        if (np.abs(rows @ point - rhs) > 1e-8 * (np.abs(rows) @ np.abs(point))).any():
            raise HypothesisError(f"The rows of {hypothesis.label} contradict each other.")
    return Contrast(rows[keep], rhs[keep], hypothesis, tuple(notes))
