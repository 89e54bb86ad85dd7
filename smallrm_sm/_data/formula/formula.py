"""From terms and columns to a design matrix, for the fitted rows and for new ones.

patsy chooses the coding of each term. The factors are evaluated, and the matrix is built, here.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
import patsy
from patsy.contrasts import code_contrast_matrix
from patsy.redundancy import pick_contrasts_for_term

from ..._util.limits import MAX_COLUMNS, check_memory
from ..._util.linalg import Array
from ..._util.messages import listing
from ...exceptions import DataError, HypothesisError
from ..frames import labelled, levels
from ..frames.columns import is_categorical
from . import cells, centres, recipes
from .recipes import Columns, Learned, Recipe
from .syntax import expression, expressions
from .terms import Factor, Part, Term, Terms


def _by_label(contrast: object, factor: Factor, code: str) -> object:
    """patsy would read the rows of a labelled matrix by their places."""
    if not isinstance(contrast, pd.DataFrame) or len(contrast) != factor.size:
        return contrast
    return labelled.in_order(contrast, factor.levels or (), f"The matrix in {code}", axis=0)


def _coding(
    code: str, factor: Factor, contrast: object, is_full: bool
) -> tuple[Array | None, list[str]]:
    """A factor's matrix in one part of a term, and the names of its columns."""
    if factor.levels is None:
        return None, [code] if factor.size == 1 else [f"{code}[{j}]" for j in range(factor.size)]
    contrast = _by_label(contrast, factor, code)
    try:
        coded = code_contrast_matrix(is_full, factor.levels, contrast, default=patsy.Treatment)
        if len(coded.matrix) != factor.size:
            raise ValueError(
                f"it has {factor.size} levels, and its matrix {len(coded.matrix)} rows"
            )
    except patsy.PatsyError as error:
        raise DataError(f"The formula could not be coded: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # a coding is the caller's own object
        raise DataError(
            f"{code!r} could not be coded: {error}. The second argument of C() is a "
            'coding, such as Sum or Treatment("control"), or a matrix with a row for each level.'
        ) from None
    return coded.matrix, [code + suffix for suffix in coded.column_suffixes]


def _parts(
    termlist: list[patsy.Term], factors: dict[str, Factor]
) -> Iterator[tuple[patsy.Term, list[dict[patsy.EvalFactor, bool]]]]:
    """The terms in patsy's order, and for each of their parts which factors have full rank."""
    by_covariates: dict[frozenset[patsy.EvalFactor], list[patsy.Term]] = {frozenset(): []}
    for term in termlist:
        covariates = frozenset(f for f in term.factors if factors[f.code].levels is None)
        by_covariates.setdefault(covariates, []).append(term)
    for covariates, family in by_covariates.items():
        spanned: set[object] = set()
        for term in sorted(family, key=lambda term: len(term.factors)):
            parts = pick_contrasts_for_term(term, covariates, spanned)
            yield term, [part | dict.fromkeys(covariates, True) for part in parts]


def _coded_terms(
    termlist: list[patsy.Term], factors: dict[str, Factor], learned: dict[str, Learned]
) -> Terms:
    """As patsy's design_matrix_builders would code them, which spends its time on mock data."""

    @functools.cache
    def coding(code: str, is_full: bool) -> tuple[Array | None, list[str]]:
        return _coding(code, factors[code], learned[code].contrast, is_full)

    terms, names = [], list[str]()
    for term, ranks in _parts(termlist, factors):
        parts = []
        for is_full in ranks:
            coded = {f.code: coding(f.code, is_full[f]) for f in term.factors if f in is_full}
            start, last_first = len(names), [own for _, own in reversed(coded.values())]
            for pieces in itertools.product(*last_first):
                names.append(":".join(reversed(pieces)) or "Intercept")
            parts.append(Part(start, len(names), {code: m for code, (m, _) in coded.items()}))
        terms.append(Term(term.name(), tuple(f.code for f in term.factors), tuple(parts)))
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise DataError(f"Several coefficients would be called {listing(twice)}. Relabel them.")
    return Terms(tuple(names), factors, tuple(terms))


def _check_size(termlist: list[patsy.Term], factors: dict[str, Factor], n_rows: int) -> None:
    """Count the columns before they are allocated."""
    counts = {code: f.size for code, f in factors.items() if f.levels is not None}
    width = sum(
        math.prod(max(factors[f.code].size - (f.code in counts), 1) for f in term.factors)
        for term in termlist
    )
    largest = max(counts, key=counts.__getitem__, default=None)
    remedy = (
        f"{largest} has {counts[largest]:,} levels; if it is continuous, use it as a "
        'number, and for continuous time fit cov="exp" or "rc".'
        if largest
        else "Use fewer terms."
    )
    if width > MAX_COLUMNS:
        raise DataError(
            f"The formula gives about {width:,} columns, past the limit of "
            f"{MAX_COLUMNS:,}. {remedy}"
        )
    check_memory(6.0 * width * n_rows, "The design matrix", remedy)


def _as_numbers(code: str, value: Any, factor: Factor) -> Array:
    """(rows,) places among the levels, or (rows, size) floats."""
    if factor.levels is None:
        return np.asarray(value, float).reshape(-1, factor.size)
    value = value.data if hasattr(value, "contrast") else value
    codes = levels.codes_of(value, factor.levels)
    if (codes < 0).any():
        strangers = pd.unique(np.asarray(value, object)[codes < 0])
        raise DataError(
            f"{code} takes the value {listing(strangers)}, which is not among its levels: "
            f"{listing(factor.levels, 20)}."
        )
    return codes


def _factor(
    code: str, found: Learned, columns: Columns, orders: Mapping[str, Sequence[Hashable]]
) -> Factor:
    written, value = expression(code), found.value
    variables = tuple(name for name in written.names if name in columns)
    dtype = value.dtype if hasattr(value, "dtype") else np.asarray(value).dtype
    coded = written.coded or found.contrast is not None or found.levels is not None
    if dtype.kind in "iuf" and not coded:
        return Factor(variables, None, math.prod(np.shape(value)[1:]))
    if np.ndim(value) != 1:
        raise DataError(f"The factor {code} must be one column.")
    if found.levels is not None and not pd.api.types.is_list_like(found.levels):
        raise DataError(f'In {code}, levels= must be a list, such as ["low", "high"].')
    if found.levels is None:
        order = orders.get(written.column or "") or levels.in_order(value)
    elif (given := pd.Index(found.levels, tupleize_cols=False)).has_duplicates:
        raise DataError(f"In {code}, levels= repeats a level. Name each one once.")
    else:
        order = given.tolist()
    return Factor(variables, tuple(order), len(order))


def _with_cells(terms: Terms, values: dict[str, Array]) -> Terms:
    """Add what the rows show: which factors are nested, and which cells are empty."""
    codes = {code: values[code] for code, f in terms.factors.items() if f.levels is not None}

    def overlap(a: str, b: str) -> bool:
        with_a, with_b = (
            {terms.numeric(t.factors) for t in terms.terms if code in t.factors} for code in (a, b)
        )
        return bool(with_a & with_b)

    parents = {
        inner: found
        for inner, outers in cells.nestings(codes).items()
        if (found := [outer for outer in outers if overlap(inner, outer)])
    }
    clusters, seen = cells.nested_clusters(parents, codes), {}
    for code, factor_codes in codes.items():
        seen[code] = np.flatnonzero(np.bincount(factor_codes))
        if len(seen[code]) < terms.factors[code].size and all(
            code not in c.names for c in clusters
        ):
            clusters.append(cells.Cluster.of_levels(code, seen[code]))
    empty: dict[str, None] = {}
    for term in terms.terms:
        crossed = [code for code in term.factors if code in codes]
        if len(crossed) > 1 and not any(set(parents.get(c, ())) & set(crossed) for c in crossed):
            counts = np.zeros([terms.factors[code].size for code in crossed], bool)
            counts[tuple(codes[code] for code in crossed)] = True
            for cell in itertools.islice(np.argwhere(~counts), 50):
                if all(j in seen[code] for code, j in zip(crossed, cell, strict=True)):
                    empty[" with ".join(map(terms.level_name, crossed, cell))] = None
    return replace(terms, clusters=tuple(clusters), inner=tuple(parents), empty=tuple(empty))


@dataclass(frozen=True, eq=False)
class Formula:
    """The right-hand side of a formula, and the rows that it was learned from."""

    text: str
    terms: Terms
    frame: pd.DataFrame
    recipes: dict[str, Recipe]
    #: Orders of levels for means and contrasts, where a saved file had its own.
    orders: dict[str, list[Hashable]] = field(default_factory=dict)
    _variants: dict[str, Array] = field(default_factory=dict, init=False, repr=False)
    _codes: dict[str, tuple[Array, list[Hashable]]] = field(
        default_factory=dict, init=False, repr=False
    )

    def __deepcopy__(self, memo: object) -> Formula:
        return self

    def __getstate__(self) -> dict[str, Any]:
        bare = {code: replace(recipe, live={}) for code, recipe in self.recipes.items()}
        return {**vars(self), "recipes": bare, "code": self.code()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        code = state.pop("code")
        vars(self).update(state)
        self.take_code(code)

    def code(self) -> bytes | None:
        """The functions that the formula calls, for another process, if they can travel."""
        live = {code: recipe.live for code, recipe in self.recipes.items() if recipe.probe}
        with contextlib.suppress(Exception):  # without them, predicting says what is missing
            return cloudpickle.dumps(live) if live else None
        return None

    def take_code(self, code: bytes | None) -> None:
        with contextlib.suppress(Exception):
            for name, live in cloudpickle.loads(code).items() if code else ():
                self.recipes[name].live.update(live)

    def value(self, code: str, rows: Mapping[str, Any]) -> Any:
        """A factor, or the response, for new rows."""
        written = expression(code)
        columns = {n: self._as_fitted(n, rows[n]) for n in written.names if n in self.frame}
        if written.column in columns:
            return columns[written.column]
        if code not in self.recipes:
            raise DataError(f"These saved results cannot evaluate {code}. Fit the model again.")
        return self.recipes[code].on_new_rows(code, columns)

    def matrix(self, rows: Mapping[str, Any], count: int, term: Term | None = None) -> Array:
        """The design, or one term's columns, for ``count`` rows without missing values."""
        factors = self.terms.factors
        values = {
            code: _as_numbers(code, self.value(code, rows), factors[code])
            for code in (factors if term is None else term.factors)
        }
        return self.terms.design(values, count, term)

    def _as_fitted(self, name: str, values: object) -> pd.Series:
        """New values with the dtype that the fitted column had."""
        fitted = self.frame[name]
        if is_categorical(fitted) or fitted.dtype == bool:
            known = pd.Index([False, True]) if fitted.dtype == bool else fitted.array.categories
            index = known.infer_objects()
            codes = levels.codes_of(values, index.tolist())
            if (codes < 0).any() and index.dtype.kind in "mM":  # dates given as text
                codes = index.get_indexer(np.asarray(values, object))
            if (codes < 0).any():
                strangers = pd.unique(np.asarray(values, object)[codes < 0])
                raise DataError(
                    f"Column {name!r} holds {listing(strangers)}, which the fitted data did "
                    f"not. Its levels are {listing(known, 20)}."
                )
            if fitted.dtype == bool:
                return pd.Series(codes == 1, name=name)
            return pd.Series(pd.Categorical.from_codes(codes, dtype=fitted.dtype), name=name)
        try:
            numbers = np.asarray(values, float)
        except (TypeError, ValueError):
            raise DataError(f"Column {name!r} must hold numbers.") from None
        with np.errstate(all="ignore"):
            narrow = numbers.astype(fitted.dtype)
        exact = fitted.dtype.kind == "f" or (narrow == numbers).all()
        return pd.Series(narrow if exact else numbers, name=name)

    def is_factor(self, name: str) -> bool:
        """Whether the column holds labels, or the formula gives each of its values a level."""
        own = {
            code: factor
            for code, factor in self.terms.factors.items()
            if factor.levels is not None and name in factor.variables
        }
        if any(expression(code).column == name for code in own):
            return True
        column = self.frame[name]
        holds_labels = is_categorical(column) or column.dtype == bool
        return holds_labels or any(factor.size == column.nunique() for factor in own.values())

    def levels(self, name: str) -> list[Any]:
        """The values that a column takes, in the order of its coefficients."""
        return list(self.codes(name)[1])

    def mean(self, name: str) -> float:
        """Of a covariate. That of one which was centred is zero, and not its rounding error."""
        mean = float(self.frame[name].mean())
        return 0.0 if abs(mean) < 1e-12 * float(self.frame[name].max()) else mean

    def codes(self, name: str) -> tuple[Array, list[Any]]:
        """Each fitted row's place among the column's levels, and the levels themselves."""
        if name not in self._codes:
            column, factors = self.frame[name], self.terms.factors.items()
            declared = [
                f.levels for code, f in factors if f.levels and expression(code).column == name
            ]
            order = self.orders.get(name) or (declared[0] if declared else levels.in_order(column))
            codes = levels.codes_of(column, order)
            used = np.bincount(codes, minlength=len(order)) > 0
            self._codes[name] = (np.cumsum(used) - 1)[codes], list(itertools.compress(order, used))
        return self._codes[name]

    def skeleton(self) -> Formula:
        """A copy that knows each column's type and labels, but has none of the rows."""
        found = self.recipes or dict.fromkeys(
            self.terms.factors, Recipe("", refusal="This needs the data, which were removed.")
        )
        return replace(
            self,
            frame=self.frame.iloc[:0].copy(),
            recipes=found,
        )

    def variants(self, variable: str) -> Array:
        """(levels, rows, columns): the design with every row set to each level, sorted."""
        if variable not in self._variants:
            rows, count = dict(self.frame.items()), len(self.frame)
            distinct = pd.factorize(self.frame[variable], sort=True)[1]
            self._variants[variable] = np.stack(
                [self.matrix({**rows, variable: [level] * count}, count) for level in distinct]
            )
        return self._variants[variable]


def build(
    text: str,
    termlist: list[patsy.Term],
    frame: pd.DataFrame,
    env: patsy.EvalEnvironment,
    orders: Mapping[str, Sequence[Hashable]],
) -> tuple[Formula, Array]:
    """The formula and its design. ``orders`` gives the levels of columns such as time."""
    columns = dict(frame.items())
    learned = {f.code: recipes.learn(f, columns, env) for f in expressions(termlist)}
    factors = {code: _factor(code, found, columns, orders) for code, found in learned.items()}
    _check_size(termlist, factors, len(frame))
    values = {code: _as_numbers(code, learned[code].value, factors[code]) for code in factors}
    terms = _with_cells(_coded_terms(termlist, factors, learned), values)
    found = Formula(text, terms, frame, {code: factor.recipe for code, factor in learned.items()})
    return centres.with_means(found, values), terms.design(values, len(frame))


def check_factor(code: str, frame: pd.DataFrame, env: patsy.EvalEnvironment) -> None:
    """Evaluate a factor that gets no columns, to refuse unknown names and missing levels."""
    columns = dict(frame.items())
    learned = recipes.learn(expression(code), columns, env)
    _as_numbers(code, learned.value, _factor(code, learned, columns, {}))


def constraint(text: object, names: tuple[str, ...]) -> tuple[Array, Array]:
    """The matrix and right-hand side of constraints such as ``"x1 = x2, x3 = 1"``."""
    try:
        with np.errstate(all="ignore"):
            parsed = patsy.DesignInfo(list(names)).linear_constraint(text)
    except (patsy.PatsyError, ValueError) as error:
        raise HypothesisError(str(error).splitlines()[0]) from None
    except (AssertionError, IndexError, TypeError, RecursionError):  # patsy does not check these
        raise HypothesisError(
            f"{text!r} does not equate coefficients with numbers, as {names[-1] + ' = 0'!r} does"
        ) from None
    if not (np.isfinite(parsed.coefs).all() and np.isfinite(parsed.constants).all()):
        raise HypothesisError(f"{text!r} divides by zero, or holds a missing or infinite value")
    return parsed.coefs, parsed.constants[:, 0]
