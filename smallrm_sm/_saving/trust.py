"""What a file may ask for without being trusted: its one function, and ordinary formulas.

Everything here is allowed by name, and all else is refused. A name belongs in these lists only if
no argument can make it reach a file, a module or an attribute. So ``apply``, ``agg`` and
``transform``, which call a method that is named in text, are absent, and so is patsy's own ``Q``.
"""

from __future__ import annotations

import ast
import builtins
import functools
import gzip
import os
import pickle
import zlib
from collections.abc import Callable, Collection, Iterable
from typing import IO, NamedTuple

import numpy as np
import patsy.builtins
import scipy.special
from statsmodels.iolib.openfile import get_file_obj

from .._data.formula import syntax
from .._data.formula.recipes import Recipe
from ..exceptions import DataError
from .schema import State

_OF_PATSY = "C I Treatment Sum Poly Helmert Diff center standardize scale bs cr cc te"
_FUNCTIONS = {
    "patsy.builtins": _OF_PATSY,
    "patsy": _OF_PATSY,
    "builtins": "abs bool float int len list max min pow range round sorted str sum",
    "math": "e exp log log10 log2 pi sqrt",
    "numpy": "arange around array asarray clip column_stack digitize e float32 float64 inf int32 "
    "int64 interp isin linspace max mean median min nan nan_to_num nanmean nanmedian nanstd "
    "percentile pi quantile round select std sum unique var where",
    "pandas": "Categorical Timedelta Timestamp cut isna notna qcut to_numeric",
}
#: Of columns and arrays.
_ATTRIBUTES = (
    "abs add astype between cat clip codes cumsum days diff div dt eq fillna ge gt iloc isin isna "
    "le loc lower lt map mask max mean median min mul ne notna pow quantile rank replace round "
    "shift startswith std str sub sum to_numpy total_seconds upper values var where"
)
_MODULES = ("math", "numpy", "pandas", "patsy", "patsy.builtins", "scipy", "scipy.special")
_SYNTAX = (
    *(ast.Constant, ast.List, ast.Tuple, ast.Set, ast.Dict, ast.Subscript, ast.Slice, ast.keyword),
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Load),
    *(ast.operator, ast.unaryop, ast.boolop, ast.cmpop),
)
#: What a name stands for, if not for an object with a dotted name.
_VALUE, _OURS, _UNKNOWN = "<value>", "<ours>", "<unknown>"


def refusal(cause: str) -> DataError:
    return DataError(
        f"{cause}, and load() runs no code from a file. If you trust whoever made the file, use "
        "load(..., trust=True)."
    )


@functools.cache
def _allowed() -> frozenset[str]:
    named = [f"{module}.{name}" for module, names in _FUNCTIONS.items() for name in names.split()]
    elementwise = [
        f"{module.__name__}.{name}"
        for module in (np, scipy.special)
        for name, value in vars(module).items()
        if isinstance(value, np.ufunc)
    ]
    return frozenset([*named, *elementwise, _OURS])


def _meaning(node: ast.AST, lookup: Callable[[ast.AST], str | None]) -> str:
    """``lookup`` gives the meaning of a name, and None for any other node."""
    if (found := lookup(node)) is not None:
        return found
    if isinstance(node, ast.Attribute):
        if (owner := _meaning(node.value, lookup)) in _MODULES:
            return f"{owner}.{node.attr}"
        return _OURS if owner in (_VALUE, _OURS) and node.attr in _ATTRIBUTES.split() else _UNKNOWN
    parts: Iterable[ast.AST] = ast.iter_child_nodes(node)
    if isinstance(node, ast.Call):
        known = _meaning(node.func, lookup) in _allowed()
        parts = [*node.args, *node.keywords]
    else:
        known = isinstance(node, _SYNTAX)
    return _VALUE if known and all(_is_ordinary(part, lookup) for part in parts) else _UNKNOWN


def _is_ordinary(node: ast.AST, lookup: Callable[[ast.AST], str | None]) -> bool:
    found = _meaning(node, lookup)
    return found == _VALUE or found in _allowed()


def _unusual(code: str) -> DataError:
    return refusal(f"{code} in the saved formula needs more than the usual functions")


def check_recipe(code: str, recipe: Recipe) -> None:
    """Every address is imported when a recipe runs, whether or not its source uses it."""
    found = {name: at.replace(":", ".").rstrip(".") for name, at in recipe.addresses.items()}
    names = {"Q": _OURS} | dict.fromkeys(recipe.constants, _VALUE) | found
    names |= dict.fromkeys(recipe.transforms, _OURS)

    def lookup(node: ast.AST) -> str | None:
        return names.get(node.id, _UNKNOWN) if isinstance(node, ast.Name) else None

    if (
        not {*found.values()} <= {*_allowed(), *_MODULES} - {_OURS}
        or any(function is not None for function, _ in recipe.transforms.values())
        or not _is_ordinary(syntax.tree_of(recipe.source or "0"), lookup)
    ):
        raise _unusual(code)


def check_text(code: str, columns: Collection[str], is_response: bool = False) -> None:
    """For text that is evaluated again, with none of the caller's variables.

    A response is only evaluated to find its scale, which is done without any name that is missing.
    """

    def lookup(node: ast.AST) -> str | None:
        if (name := node.id if isinstance(node, ast.Name) else syntax.quoted(node)) is None:
            return None
        if name in columns and id(node) not in called:
            return _VALUE
        for module in (patsy.builtins, builtins):
            if name in vars(module):
                return f"{module.__name__}.{name}"
        return {"np": "numpy", "pd": "pandas"}.get(name, _OURS if is_response else _UNKNOWN)

    tree = syntax.tree_of(code)
    called = {id(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    if not _is_ordinary(tree, lookup):
        raise _unusual(code)


class Unopened(NamedTuple):
    """The arguments that a file gives to its one function."""

    saved: State
    wrapped: bool


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Callable[..., Unopened]:
        if (module, name) != ("smallrm_sm.results", "_restore"):
            raise refusal(f"The file is not as save() writes it: it calls {module}.{name}")
        # A pickle can set attributes on whatever it is handed, so it gets nothing that lasts.
        return lambda saved, wrapped: Unopened(saved, wrapped)


def _unpickle(file: IO[bytes] | gzip.GzipFile, trust: bool) -> object:
    try:
        return pickle.load(file) if trust else _Unpickler(file).load()
    except (pickle.UnpicklingError, EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise DataError(
            f"The file is damaged, or holds no saved results: {error}. Use another copy."
        ) from None


def unpickle(fname: str | os.PathLike[str] | IO[bytes], trust: bool) -> object:
    """Some releases of statsmodels compress a file whose name ends in .gz, and others do not."""
    if not isinstance(fname, str | os.PathLike):
        with get_file_obj(fname, "rb") as given:
            return _unpickle(given, trust)
    with open(fname, "rb") as file:
        compressed = file.peek(2).startswith(b"\x1f\x8b")
        return _unpickle(gzip.GzipFile(fileobj=file) if compressed else file, trust)
