"""A logarithm or a square root in the formula's response, as its expression shows it.

The expression is evaluated on sums of terms in place of numbers. So the way in which a function is
spelt does not matter, and one of the user's own is followed too.
"""

from __future__ import annotations

import ast
import contextlib
import copy
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import patsy

from .._data.formula import recipes
from .._data.formula.formula import Formula
from .._data.formula.recipes import Recipe
from .._data.formula.syntax import expression, tree_of
from .._design.scale import Logarithm, Root, Scale
from .._util.codes import determines
from .._util.linalg import Array
from ..exceptions import DataError

_LOG_BASES = {np.log: 1.0, np.log1p: 1.0, np.log2: np.log(2), np.log10: np.log(10)}


@dataclass(frozen=True, eq=False)
class _Term:
    """Values, or their natural logarithm or square root."""

    scale: Scale
    values: Array


@dataclass(frozen=True, eq=False)
class _Sum(np.lib.mixins.NDArrayOperatorsMixin):
    """A constant plus multiples of terms. Whatever would lead out of this form is a TypeError."""

    terms: Mapping[_Term, float]
    constant: float = 0.0
    whole: _Term | None = None  # its own text and values

    def times(self, factor: float) -> _Sum:
        return _Sum({t: factor * c for t, c in self.terms.items()}, factor * self.constant)

    def plus(self, other: _Sum) -> _Sum:
        return _Sum({**self.terms, **other.terms}, self.constant + other.constant)

    def under(self, kind: type[Scale], added: float = 0.0) -> _Sum:
        """A constant that is added to one column is a shift."""
        (term, multiple), *others = self.terms.items()
        is_column = term.scale.is_identity and expression(term.scale.name).column
        if is_column and multiple == 1 and not others:
            added += self.constant
        elif (term := self.whole) is None:  # type: ignore[assignment]
            raise TypeError
        return _Sum({_Term(kind(term.scale.name, added), term.values): 1.0})

    def __array__(self, *args: object, **kwargs: object) -> Array:
        raise TypeError

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *given: object, **more: object) -> _Sum:
        match ufunc.__name__, given:
            case "add" | "subtract", _:
                first, second = (g if isinstance(g, _Sum) else _Sum({}, float(g)) for g in given)  # type: ignore[arg-type]
                if not first.terms.keys() & second.terms.keys():
                    return first.plus(second.times(1 if ufunc is np.add else -1))
            case "multiply", (numbers.Real() as factor, _) | (_, numbers.Real() as factor):
                return self.times(float(factor))
            case "divide" | "true_divide", (_, numbers.Real() as divisor):
                return self.times(1 / float(divisor))
            case "negative" | "positive", _:
                return self.times(ufunc(1.0))
            case ("sqrt", _) | ("power", (_, 0.5)):
                return self.under(Root)
            case _ if ufunc in _LOG_BASES:
                return self.under(Logarithm, float(ufunc is np.log1p)).times(1 / _LOG_BASES[ufunc])
        raise TypeError


def _is_affine(recipe: Recipe, function: str) -> bool:
    learned = recipe.transforms.get(function, ("", {}))[1]
    return learned.get("kind") in ("center", "standardize")


def _read(node: ast.expr, recipe: Recipe, columns: Mapping[str, pd.Series]) -> object:
    """A part of the expression as a sum, or its value if that is not one for each row."""
    value = recipe.run(columns, ast.unparse(node))
    if np.size(value) != len(next(iter(columns.values()))):
        return value
    whole = _Term(Scale(recipe.readable(node)), np.asarray(value, float).ravel())
    outer, parts = copy.copy(node), dict[str, object]()

    def standing_in(part: ast.expr) -> ast.expr:
        parts[key := str(len(parts))] = _read(part, recipe, columns)
        return tree_of(f"Q({key!r})")

    with contextlib.suppress(Exception):  # a user's function may fail on a sum in any way
        match outer:
            case ast.BinOp():
                outer.left, outer.right = standing_in(outer.left), standing_in(outer.right)
            case ast.UnaryOp():
                outer.operand = standing_in(outer.operand)
            case ast.Call(func=ast.Name(id=name), args=[inner]) if _is_affine(recipe, name):
                at_zero, at_one = np.ravel(recipe.run({"0": np.arange(2.0)}, f"{name}(Q('0'))"))
                found = _read(inner, recipe, columns) * (at_one - at_zero) + at_zero
                return replace(found, whole=whole)
            case ast.Call() if ast.unparse(outer.func) != "Q":
                outer.args = list(map(standing_in, outer.args))
        if parts and isinstance(found := recipe.run(parts, ast.unparse(outer)), _Sum):
            return replace(found, whole=whole)
    return _Sum({whole: 1.0}, whole=whole)


def outcome_column(written: str, formula: Formula, subject: Array) -> str:
    """Of a response such as I(y - baseline), the first column that varies within subjects."""
    names = [name for name in expression(written).names if name in formula.frame]
    varying = [n for n in names if not determines(subject, formula.frame[n].to_numpy())]
    return (varying or names)[0]


def _base(multiple: float) -> float:
    base = float(f"{1 / multiple:.12g}")
    return next((known for known in _LOG_BASES.values() if np.isclose(known, base, 1e-9, 0)), base)


def _scale(found: _Sum, written: str, outcome: str) -> tuple[Scale, Array | None] | None:
    """Beside a logarithm of the outcome may stand others, and columns that are such already."""
    (first, multiple), *others = found.terms.items()
    if not others and first.scale.is_log:
        offset = found.constant * (abs(found.constant) > 1e-9)
        return Logarithm(first.scale.name, first.scale.shift, _base(multiple), offset), first.values
    if not others:
        is_root = isinstance(first.scale, Root) and multiple == 1 and not found.constant
        return (first.scale, first.values) if is_root else None
    own = [term for term in found.terms if outcome in expression(term.scale.name).names]
    rest = [term.scale for term in found.terms if not term.scale.is_log]
    if not own or not all(
        s.is_identity and s.name != outcome and s.name.isidentifier() for s in rest
    ):
        return None
    name = f"antilog({written})"
    if len(others) == 1 and not rest and np.isclose(multiple, -others[0][1]):
        scales = [term.scale for term in sorted(found.terms, key=lambda t: -found.terms[t])]
        if all(scale.name.isidentifier() and not scale.shift for scale in scales):
            name = " / ".join(scale.name for scale in scales)
    return Logarithm(name, base=abs(_base(found.terms[own[0]]))), None


def scale_of(
    written: str, formula: Formula | None, subject: Array, endog: Array
) -> tuple[Scale, Array | None]:
    """The scale, and the values that were measured, unless they are ``endog`` itself."""
    if formula is None:
        return Scale(written), None
    if column := expression(written).column:
        return Scale(column), None
    columns, recipe = dict(formula.frame.items()), formula.recipes.get(written, Recipe(""))
    with contextlib.suppress(DataError):  # it needs a function that a saved file does not hold
        if not recipe.source:
            recipe = recipes.learn(expression(written), columns, patsy.EvalEnvironment([])).recipe
        found = _read(tree_of(recipe.source), recipe, columns)
        assert isinstance(found, _Sum)
        if known := _scale(found, written, outcome_column(written, formula, subject)):
            scale, values = known
            return scale, scale.back(endog) if values is None else values
    return Scale(written), None
