"""The terms of a model as plain data, and their Type III hypotheses."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..._util import words
from ..._util.linalg import Array
from ...exceptions import HypothesisError
from .cells import Cluster, average
from .syntax import expression, split


def kronecker(pieces: Iterable[Array]) -> Array:
    """The Kronecker product of matrices, without np.kron's overhead on small ones."""
    product: Array = np.ones((1, 1))
    for piece in pieces:
        shape = len(product) * len(piece), product.shape[1] * piece.shape[1]
        product = (product[:, None, :, None] * piece[:, None, :]).reshape(shape)
    return product


@dataclass(frozen=True, eq=False)
class Factor:
    variables: tuple[str, ...]  # the columns of the data that it reads
    levels: tuple[Any, ...] | None  # None if it is numeric
    size: int  # its number of levels, or of numeric columns


@dataclass(frozen=True, eq=False)
class Part:
    """Design columns that are one Kronecker product, first factor fastest."""

    start: int
    stop: int
    coding: dict[str, Array | None]  # levels x columns; None for a numeric factor

    def columns(self, values: Mapping[str, Array], count: int) -> Array:
        """Build the columns. ``values`` has each row's level of a factor, or its covariates."""
        out = np.ones((count, 1))
        for code, coding in self.coding.items():
            block = values[code] if coding is None else coding[values[code]]
            out = (block[:, :, None] * out[:, None, :]).reshape(
                count, block.shape[1] * out.shape[1]
            )
        return out


@dataclass(frozen=True, eq=False)
class Term:
    name: str
    factors: tuple[str, ...]
    parts: tuple[Part, ...]

    @property
    def columns(self) -> list[int]:
        return [j for part in self.parts for j in range(part.start, part.stop)]


@dataclass(frozen=True, eq=False)
class Terms:
    names: tuple[str, ...]  # of the design's columns
    factors: dict[str, Factor]
    terms: tuple[Term, ...]
    clusters: tuple[Cluster, ...] = ()  # of factors that are nested, or have unused levels
    inner: tuple[str, ...] = ()  # the factors that are nested in others
    empty: tuple[str, ...] = ()  # the cells of interactions that have no rows, in words
    #: Where each covariate is held when a term that interacts with it is tested. See ``centres``.
    centres: dict[str, tuple[Array, dict[str, float]]] = field(default_factory=dict)

    @classmethod
    def of_columns(cls, names: list[str], exog: Array) -> Terms:
        """Make each column a term, for a design that was given as an array."""
        constant = (exog == exog[0]).all(0) & (exog[0] != 0)
        intercept = int(constant.argmax()) if constant.any() else -1
        terms = []
        for j, name in enumerate(names):
            coding: dict[str, Array | None] = {} if j == intercept else {name: None}
            terms.append(Term(name, tuple(coding), (Part(j, j + 1, coding),)))
        factors = {code: Factor((code,), None, 1) for t in terms for code in t.factors}
        return cls(tuple(names), factors, tuple(terms))

    @property
    def tested(self) -> list[Term]:
        """Every term but the intercept."""
        return [term for term in self.terms if term.factors]

    def variables(self, term: Term | None = None) -> list[str]:
        codes = self.factors if term is None else term.factors
        return list(dict.fromkeys(v for c in codes for v in self.factors[c].variables))

    def design(self, values: Mapping[str, Array], count: int, only: Term | None = None) -> Array:
        """All the columns, or one term's. See ``Part.columns``."""
        parts = [part for term in ([only] if only else self.terms) for part in term.parts]
        first = parts[0].start if parts else 0
        out = np.empty((count, sum(part.stop - part.start for part in parts)))
        for part in parts:
            out[:, part.start - first : part.stop - first] = part.columns(values, count)
        return out

    def level_name(self, code: str, place: int) -> str:
        factor = self.factors[code]
        assert factor.levels is not None
        return f"{expression(code).column or code} = {factor.levels[place]!r}"

    def used_levels(self, code: str) -> Array:
        for cluster in self.clusters:
            if code in cluster.names:
                return np.unique(cluster.cells[:, cluster.names.index(code)])
        return np.arange(self.factors[code].size)

    def numeric(self, codes: Iterable[str]) -> frozenset[str]:
        return frozenset(code for code in codes if self.factors[code].levels is None)

    def contains(self, outer: Term, inner: Term) -> bool:
        """SAS's rule: the same covariates, and all of the other's factors."""
        same = self.numeric(outer.factors) == self.numeric(inner.factors)
        return same and set(inner.factors) <= set(outer.factors)

    def covariates_of(self, term: Term) -> list[str]:
        """The covariates that the term interacts with."""
        if not term.factors or not self.numeric(self.factors):
            return []

        def meant(term: Term) -> set[tuple[str, ...] | str]:
            """``arm`` and ``C(arm)`` are one factor."""
            return {f.variables if (f := self.factors[c]).levels else c for c in term.factors}

        wider = [other for other in self.terms if meant(term) < meant(other)]
        added = {code for other in wider for code in other.factors} - set(term.factors)
        return sorted(self.numeric(added))

    def find(self, text: str) -> Term | None:
        """The term called ``text``, by its factors or their columns, in any order."""
        wanted = sorted(_squeeze(piece) for piece in split(text, ":"))
        found = (
            [term for term in self.terms if term.name == text]
            or [term for term in self.terms if wanted == sorted(map(_squeeze, term.factors))]
            or [term for term in self.tested if self._spelt(term, wanted)]
        )
        if len(found) > 1:
            names = " and ".join(repr(term.name) for term in found)
            raise HypothesisError(f"{text!r} could mean {names}. Name one of them.")
        return found[0] if found else None

    def _spelt(self, term: Term, wanted: list[str]) -> bool:
        spellings = [
            [code, *v] if len(v := self.factors[code].variables) == 1 else [code]
            for code in term.factors
        ]
        return any(
            wanted == sorted(map(_squeeze, choice)) for choice in itertools.product(*spellings)
        )

    def direction(self, term: Term) -> str:
        """In words, the row that ``type_3(term, base=0)`` gives for a term of one df."""
        parts, numeric = [], [code for code in term.factors if code in self.numeric(term.factors)]
        for code in (code for code in term.factors if code not in numeric):
            levels = self.factors[code].levels or ()
            parts.append(" - ".join(words.level(levels[j]) for j in self.used_levels(code)[1::-1]))
        if len(parts) + bool(numeric) > 1:
            parts = [f"({part})" for part in parts]
        slope = [f"slope in {' * '.join(map(words.without_code, numeric))}"] if numeric else []
        return " x ".join(parts + slope)

    def effects(self, term: Term) -> list[tuple[str, ...]]:
        """The sets of its factors, covariates aside, whose effects the term's test covers.

        A term also answers for the margins that the model leaves out: in
        ``a + a:b`` it is b within a.
        """
        numeric = self.numeric(term.factors)
        categorical = [code for code in term.factors if code not in numeric]
        others = [
            set(other.factors)
            for other in self.terms
            if self.numeric(other.factors) == numeric and not self.contains(other, term)
        ]
        if categorical and not numeric:
            others.append(set())  # the grand mean, with or without an intercept
        return [
            effect
            for size in range(len(categorical), -1, -1)
            for effect in itertools.combinations(categorical, size)
            if not any(set(effect) <= other for other in others)
        ]

    def type_3(self, term: Term, base: int = -1) -> Array:
        """Rows that contrast equally weighted means, each level minus the one at ``base``.

        Other covariates are at zero, as in SAS.
        """
        numeric, effects = self.numeric(term.factors), self.effects(term)
        categorical = [code for code in term.factors if code not in numeric]
        by_cells = self.clusters and not set(categorical) & set(self.inner)
        of_effect = self._effect_by_cells if by_cells else self._effect
        rows = np.vstack([of_effect(effect, numeric, base) for effect in effects])
        if len(effects) == 1 or not len(rows) or base != -1 or by_cells:
            return rows
        # Satterthwaite's df depend on the basis. SAS's gives each row one cell of its own.
        weights = np.block([[self._weights(categorical, a, b) for b in effects] for a in effects])
        return np.linalg.solve(weights, rows.reshape(len(weights), -1)).reshape(rows.shape)

    def _weights(
        self, categorical: list[str], effect: tuple[str, ...], cells: tuple[str, ...]
    ) -> Array:
        """An effect's weights on the cells where all but ``cells`` are at the last level."""
        pieces = []
        for code in categorical:
            levels = np.eye(self.factors[code].size)
            piece = levels[:-1] - levels[-1] if code in effect else levels.mean(0, keepdims=True)
            pieces.append(piece[:, :-1] if code in cells else piece[:, -1:])
        return kronecker(pieces)

    def _effect(self, effect: tuple[str, ...], numeric: frozenset[str], base: int) -> Array:
        """Contrasts in the factors of ``effect``, averaged over all other factors."""
        active = [*effect, *sorted(numeric)]
        heights = [self.factors[c].size - (c not in numeric) for c in active]
        rows = np.zeros((math.prod(heights), len(self.names)))
        for part in (part for term in self.terms for part in term.parts):
            if self.numeric(part.coding) != numeric or set(effect) - set(part.coding):
                continue
            codes = list(part.coding)[::-1]
            pieces = []
            for code in codes:
                coding = part.coding[code]
                if coding is None:
                    pieces.append(np.eye(self.factors[code].size))
                elif code in effect:
                    pieces.append(np.delete(coding, base, 0) - coding[base])
                else:
                    pieces.append(coding.mean(0, keepdims=True))
            block = kronecker(pieces)
            # Parts list their factors in any order; the rows must follow one.
            axes = [codes.index(c) for c in active]
            axes += [j for j in range(len(codes) + 1) if j not in axes]
            block = block.reshape(*map(len, pieces), block.shape[1]).transpose(axes)
            rows[:, part.start : part.stop] = block.reshape(len(rows), block.shape[-1])
        return rows

    def _effect_by_cells(
        self, effect: tuple[str, ...], numeric: frozenset[str], base: int
    ) -> Array:
        """``_effect`` for nested factors, which are averaged within the outer ones' levels."""
        clustered = {name for cluster in self.clusters for name in cluster.names}
        clusters = [*self.clusters] + [
            Cluster.of_levels(code, np.arange(factor.size))
            for code, factor in self.factors.items()
            if code not in clustered
        ]
        shown = {code: self.factors[code].size for code in (*effect, *sorted(numeric))}
        means = np.zeros((*shown.values(), len(self.names)))

        def columns(part: Part, levels: dict[str, Array], count: int) -> Array:
            units = {code: np.eye(shown[code])[levels[code]] for code in numeric}
            return part.columns(levels | units, count)

        for part in (part for term in self.terms for part in term.parts):
            if self.numeric(part.coding) == numeric:
                means[..., part.start : part.stop] = average(
                    clusters,
                    shown,
                    list(part.coding),
                    partial(columns, part),
                    part.stop - part.start,
                )
        for axis, code in enumerate(effect):
            means = means.take(self.used_levels(code), axis)
            means = np.delete(means, base, axis) - means.take([base], axis)
        rows = means.reshape(-1, len(self.names))
        return rows[np.isfinite(rows).all(1)]


def _squeeze(text: str) -> str:
    return "".join(text.split()).replace("'", '"')
