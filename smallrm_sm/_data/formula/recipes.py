"""A factor's expression, frozen as it was when the model was made.

Whatever the expression took from the fitted rows as a whole, or from outside the data, is
kept as a value: ``t - t.mean()`` becomes ``Q("t") - _0``. New rows then get the fitted
transformation. What cannot be frozen is found by evaluating fitted rows on their own.
"""

from __future__ import annotations

import ast
import builtins
import copy
import datetime
import functools
import importlib
import itertools
import numbers
import re
import sys
import types
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from ..._util.linalg import Array
from ..._util.messages import unknown
from ...exceptions import DataError
from ..frames.columns import unknown_column
from . import transforms
from .syntax import R_FUNCTIONS, Expression, local_names, quoted, tree_of

Columns = Mapping[str, pd.Series]
#: Packages whose functions do not change between fitting and predicting.
_LIBRARIES = ("patsy.builtins", "numpy", "builtins", "pandas", "math", "scipy.special")
_PROBES = 8


def _is_plain(value: object) -> bool:
    """Whether it is data that a saved file can hold."""
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    if isinstance(value, dict):
        return _is_plain(list(value.items()))
    if isinstance(value, np.ndarray):
        return value.dtype.kind != "O" or _is_plain(value.tolist())
    scalars = (numbers.Real, str, np.generic, datetime.date, datetime.timedelta)
    return value is None or isinstance(value, (*scalars, pd.Series, pd.Index))


def _attributes(module: str) -> Mapping[str, object]:
    """Asking a module for a name that it lacks can warn."""
    return vars(sys.modules[module]) if module in sys.modules else {}


def _address(name: str, value: object) -> str:
    """Where a loaded file finds the object again, as "module:attribute"."""
    if isinstance(value, types.ModuleType):
        return f"{value.__name__}:"
    modules = (*_LIBRARIES, getattr(value, "__module__", ""))
    for module, attribute in itertools.product(modules, (getattr(value, "__name__", name), name)):
        if module != "__main__" and _attributes(module).get(attribute) is value:
            return f"{module}:{attribute}"
    return f"__main__:{name}"


def _is_users(address: str) -> bool:
    module = address.partition(":")[0]
    return module not in _LIBRARIES and not module.startswith(("numpy.", "scipy", "patsy"))


def _find(address: str) -> object:
    module, _, name = address.partition(":")
    try:
        found = importlib.import_module(module)
        return getattr(found, name) if name else found
    except (ImportError, AttributeError):
        raise DataError(
            f"The formula calls {name or module}, and saved results hold no code. Define it in "
            "the main script, or make it importable, as it was for the fit."
        ) from None


def callers_names() -> patsy.EvalEnvironment:
    """The variables of the first caller outside the package."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("smallrm_sm."):
        frame = frame.f_back
    return patsy.EvalEnvironment([frame.f_locals, frame.f_globals])


def outside_value(name: str, env: patsy.EvalEnvironment, columns: Iterable[Hashable]) -> Any:
    """What a name that is not a column stands for where the formula was written."""
    for space in (env.namespace, vars(patsy.builtins), vars(builtins)):
        if name in space:
            return space[name]
    if name in ("np", "pd"):
        return np if name == "np" else pd
    raise unknown_column(name, columns)


def function_named(name: str, env: patsy.EvalEnvironment) -> Any:
    for space in (env.namespace, vars(patsy.builtins), vars(builtins)):
        if name in space and callable(space[name]):
            return space[name]
    if name in R_FUNCTIONS:
        raise DataError(f"{name}() in the formula is R's. {R_FUNCTIONS[name]}")
    valid = [known for known in patsy.builtins.__all__ if known != "ContrastMatrix"]
    raise DataError(unknown("function in the formula", name, valid))


def comparable(value: Any) -> Array:
    """A factor's value as (rows, columns) floats, or as text."""
    array = np.asarray(value.data if hasattr(value, "contrast") else value)
    array = array.astype(float if array.dtype.kind in "biuf" else str)
    return array.reshape(len(array), -1)


def _same(a: Array, b: Array) -> bool:
    if a.shape != b.shape or a.dtype.kind != b.dtype.kind:
        return False
    if a.dtype.kind != "f":
        return bool((a == b).all())
    return bool(np.allclose(a, b, 1e-9, 1e-11 * np.abs(np.nan_to_num(b)).max(), equal_nan=True))


@dataclass(frozen=True, eq=False)
class Recipe:
    source: str  # Python, in which Q("x") is a column and _0, _1, ... are named below
    constants: dict[str, Any] = field(default_factory=dict)
    addresses: dict[str, str] = field(default_factory=dict)  # of functions and modules
    #: What each stateful transform learned. One of the user's own has the name of its function,
    #: and its attributes. One of patsy's has None, and the description from ``transforms``.
    transforms: dict[str, tuple[str | None, dict[str, Any]]] = field(default_factory=dict)
    #: Some fitted rows and their values, to see that a user's function still does the same.
    probe: tuple[pd.DataFrame, Array] | None = None
    refusal: str | None = None  # why it does not extend to new rows
    live: dict[str, Any] = field(default_factory=dict)  # what the addresses stood for

    def run(self, columns: Columns, source: str | None = None) -> Any:
        space = {"Q": columns.__getitem__, **self.constants}
        for name, address in self.addresses.items():
            space[name] = self.live[name] if name in self.live else _find(address)
        for name, (function, state) in self.transforms.items():
            if function is None:
                space[name] = functools.partial(transforms.apply, state)
                continue
            transform = object.__new__(space[function].__patsy_stateful_transform__)
            vars(transform).update(state)
            space[name] = transform.transform
        with np.errstate(all="ignore"):
            return eval(source or self.source, space)

    def readable(self, node: ast.expr) -> str:
        """Part of the source, with its columns, numbers and functions as a formula has them."""

        def written(match: re.Match[str]) -> str:
            if match[1]:
                return match[1] if match[1].isidentifier() else match[0]
            if match[0] in self.addresses:
                module, _, name = self.addresses[match[0]].partition(":")
                return name or {"numpy": "np", "pandas": "pd"}.get(module, module)
            value = self.constants.get(match[0])
            return f"{value:g}" if isinstance(value, numbers.Real) else match[0]

        return re.sub(r"Q\('([^']*)'\)|\b_\d+\b", written, ast.unparse(node))

    def on_new_rows(self, code: str, columns: Columns) -> Any:
        if self.refusal:
            raise DataError(self.refusal)
        try:
            if self.probe and not _same(comparable(self.run(self.probe[0])), self.probe[1]):
                raise DataError(
                    f"{code} no longer gives the values that were fitted: its function, or a "
                    "variable that the function reads, has changed. Restore it, or fit again."
                )
            return self.run(columns)
        except DataError:
            raise
        except Exception as error:
            raise DataError(f"{code} in the formula could not be evaluated: {error}") from None


class _Freezer(ast.NodeTransformer):
    """Rewrites an expression from the inside out, filling a recipe as it goes."""

    def __init__(
        self, tree: ast.expr, columns: Columns, env: patsy.EvalEnvironment, coded: bool
    ) -> None:
        self.columns, self.env, self.top = columns, env, tree
        self.coded = coded  # whether its values are labels
        self.local = local_names(tree)
        self.called = {id(n.func) for n in ast.walk(tree) if isinstance(n, ast.Call)}
        self.n_rows = len(next(iter(columns.values())))
        self.recipe, self.count = Recipe(""), 0
        self.summarises = False  # whether a constant was computed from the rows

    def _new_name(self) -> str:
        self.count += 1
        return f"_{self.count - 1}"

    def _keep(self, value: object, written: str = "") -> ast.Name:
        name = self._new_name()
        if _is_plain(value):
            self.recipe.constants[name] = copy.deepcopy(value)
        else:
            self.recipe.addresses[name], self.recipe.live[name] = _address(written, value), value
        return ast.Name(name, ast.Load())

    def _run(self, node: ast.AST) -> Any:
        return self.recipe.run(self.columns, ast.unparse(node))

    def _learn_transform(self, call: ast.Call) -> None:
        function = self._run(call.func)
        if not hasattr(function, "__patsy_stateful_transform__"):
            return
        collect = ast.parse("lambda *args, **kwargs: (args, kwargs)", mode="eval").body
        args, kwargs = self._run(ast.Call(collect, call.args, call.keywords))
        transform = function.__patsy_stateful_transform__()
        transform.memorize_chunk(*args, **kwargs)
        transform.memorize_finish()
        of_patsy = type(transform).__module__.startswith("patsy.")
        learned: tuple[str | None, dict[str, Any]]
        if of_patsy and (description := transforms.describe(vars(transform))):
            learned = None, description
        else:
            owner = call.func if isinstance(call.func, ast.Name) else self._keep(function)
            learned = owner.id, vars(transform)
        call.func = ast.Name(self._new_name(), ast.Load())
        self.recipe.transforms[call.func.id] = learned

    def _widen(self, power: ast.BinOp) -> None:
        """Even 64 bits do not hold the cube of a month in seconds, and integers wrap around."""
        value = self._run(power)
        if np.ndim(value) and np.asarray(value).dtype.kind in "iu":
            power.left = ast.BinOp(ast.Constant(1.0), ast.Mult(), power.left)

    def visit(self, node: ast.AST) -> ast.AST:
        name = node.id if isinstance(node, ast.Name) else quoted(node)
        if name in self.local:
            return node
        if name is not None:
            if id(node) in self.called:
                return self._keep(function_named(name, self.env), name)
            if name in self.columns:
                return ast.Call(ast.Name("Q", ast.Load()), [ast.Constant(name)], [])
            return self._keep(outside_value(name, self.env, self.columns), name)
        self.generic_visit(node)
        names = {n.id for n in ast.walk(node) if isinstance(n, ast.Name)}
        if names & self.local:
            return node
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow) and not self.coded:
            self._widen(node)
        if not isinstance(node, ast.Call | ast.Attribute | ast.Subscript):
            return node
        if isinstance(node, ast.Call):
            self._learn_transform(node)
        if node is self.top or id(node) in self.called:
            return node
        value = self._run(node)
        if getattr(value, "shape", ())[:1] == (self.n_rows,) or not _is_plain(value):
            return node
        self.summarises |= "Q" in names
        return self._keep(value)

    def result(self) -> Recipe:
        """The finished recipe, without the objects that it no longer refers to."""
        tree = self.visit(self.top)
        used = {n.id for n in ast.walk(tree) if isinstance(n, ast.Name)}
        recipe = self.recipe
        learned = {name: t for name, t in recipe.transforms.items() if name in used}
        used |= {function for function, _ in learned.values() if function}
        constants, addresses, live = (
            {name: value for name, value in table.items() if name in used}
            for table in (recipe.constants, recipe.addresses, recipe.live)
        )
        return Recipe(ast.unparse(tree), constants, addresses, learned, live=live)


def _checked(recipe: Recipe, factor: Expression, columns: Columns, value: object) -> Recipe:
    """Evaluate some fitted rows on their own, as new rows would be."""
    fitted = comparable(value)
    order = np.argsort(fitted[:, 0], kind="stable")
    spread = order[np.linspace(0, len(order) - 1, _PROBES).astype(int)]
    read = {name: columns[name] for name in factor.names if name in columns}
    for rows in (order[:1], order[-1:], spread[3:4], spread[2:][::-1], spread):
        some = {name: pd.Series(column.array[rows], name=name) for name, column in read.items()}
        try:
            same = _same(comparable(recipe.run(some)), fitted[rows])
        except Exception:  # a function that needs more rows than these
            same = False
        if not same:
            refusal = (
                f"{factor.code} depends on the fitted rows as a whole, so it has no value for "
                "new rows, predictions or marginal means. Use center() or standardize(), or "
                "store it as a column of the data and fit again."
            )
            return Recipe("", refusal=refusal)
    if any(map(_is_users, recipe.addresses.values())):
        return replace(recipe, probe=(pd.DataFrame(some), fitted[spread]))
    return recipe


@dataclass(frozen=True, eq=False)
class Learned:
    recipe: Recipe
    value: Any  # on the fitted rows
    contrast: object = None  # the other arguments of C()
    levels: object = None
    summarises: bool = False


def _learn(factor: Expression, columns: Columns, env: patsy.EvalEnvironment) -> Learned:
    if factor.column in columns and factor.code in (factor.column, f"C({factor.column})"):
        return Learned(Recipe(f"Q({factor.column!r})"), columns[str(factor.column)])
    tree, box = tree_of(factor.code), None
    if factor.coded and isinstance(tree, ast.Call):
        options = ast.Call(tree.func, [ast.Constant(None), *tree.args[1:]], tree.keywords)
        with_c = patsy.EvalEnvironment([{"C": patsy.builtins.C}, env.namespace])
        tree, box = tree.args[0], _Freezer(options, columns, with_c, True).result().run(columns)
    freezer = _Freezer(tree, columns, env, factor.coded)
    recipe = freezer.result()
    value = recipe.run(columns)
    if hasattr(value, "contrast"):
        box, value = value if box is None else box, value.data
    if np.shape(value)[:1] != (freezer.n_rows,):
        raise DataError(
            f"{factor.code} in the formula has shape {np.shape(value)}, and {freezer.n_rows} "
            "rows are used. Store it in columns of the data."
        )
    if factor.column not in columns:
        recipe = _checked(recipe, factor, columns, value)
    contrast, levels = (None, None) if box is None else (box.contrast, box.levels)
    return Learned(recipe, value, contrast, levels, freezer.summarises)


def learn(factor: Expression, columns: Columns, env: patsy.EvalEnvironment) -> Learned:
    try:
        return _learn(factor, columns, env)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # the expression is the caller's own code
        raise DataError(
            f"{factor.code} in the formula could not be evaluated: {type(error).__name__}: {error}"
        ) from None
