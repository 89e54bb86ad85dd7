"""The level that a formula names as a factor's reference, as in C(arm, Treatment("vehicle"))."""

from __future__ import annotations

import ast
from collections.abc import Hashable

from .._data.formula.syntax import expression, tree_of
from .._data.formula.terms import Terms


def _argument(call: ast.expr | None, place: int, name: str) -> ast.expr | None:
    if not isinstance(call, ast.Call):
        return None
    by_name = [keyword.value for keyword in call.keywords if keyword.arg == name]
    return next(iter([*call.args[place:], *by_name]), None)


def _reference(terms: Terms, code: str, levels: tuple[Hashable, ...]) -> Hashable:
    coding = _argument(tree_of(code), 1, "contrast")
    written = _argument(coding, 0, "reference")
    if written is None and not isinstance(coding, ast.Name):
        return None
    for matrix in (part.coding.get(code) for term in terms.terms for part in term.parts):
        if matrix is not None and matrix.shape[1] < len(levels):
            left_out = [level for level, row in zip(levels, matrix, strict=True) if not row.any()]
            is_default = written is None and left_out == [levels[0]]
            return left_out[0] if len(left_out) == 1 and not is_default else None
    # Without an intercept every level may have a column, so only the formula's text tells.
    if isinstance(coding, ast.Call) and written and ast.unparse(coding.func).endswith("Treatment"):
        value = written.value if isinstance(written, ast.Constant) else ast.unparse(written)
        return levels[value] if value not in levels and isinstance(value, int) else value
    return None


def named(terms: Terms) -> dict[str, Hashable]:
    """For each column that has one. Of several spellings, the first that names a level counts."""
    found = [
        (column, _reference(terms, code, factor.levels))
        for code, factor in terms.factors.items()
        if factor.levels and (column := expression(code).column)
    ]
    return {column: level for column, level in found[::-1] if level is not None}
