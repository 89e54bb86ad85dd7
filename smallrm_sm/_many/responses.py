"""The left side of the formula, with each outcome in turn as its ``y``."""

from __future__ import annotations

import ast
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import patsy
from scipy import sparse

from .._data.formula import recipes
from .._data.formula.syntax import Expression, tree_of
from .._design.response import Response
from .._inputs import inputs
from .._inputs.response import evaluated
from .._util.linalg import Array
from ..exceptions import DataError

_ARITHMETIC = (ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Constant, ast.Name)


def _of_rows(values: Array, design: inputs.StudyData) -> Array:
    """From (B, rows) of the data to the design's rows, which may be means of replicates."""
    if design.averaged is None:
        return values[:, design.kept]
    cell = design.averaged.cell
    means = sparse.csr_array((1 / np.bincount(cell)[cell], (cell, np.arange(len(cell)))))
    return np.asarray((means @ values[:, design.averaged.kept].T).T)


@dataclass(frozen=True, eq=False)
class Responses:
    written: Expression  # what the kind evaluates
    kind: type[Response]
    columns: dict[str, Array]  # those that it reads besides y, such as a baseline
    names: dict[str, object]  # the caller's variables

    @cached_property
    def _recipe(self) -> recipes.Recipe | None:
        """Its recipe, if each value depends on its own row alone. It then suits a whole batch."""

        def row_by_row(node: ast.expr) -> bool:
            if isinstance(node, ast.Call):
                function = eval(ast.unparse(node.func), {"np": np, "I": np.positive} | self.names)
                plain = isinstance(function, np.ufunc) and not node.keywords
                return plain and all(map(row_by_row, node.args))
            parts = [part for part in ast.iter_child_nodes(node) if isinstance(part, ast.expr)]
            return isinstance(node, _ARITHMETIC) and all(map(row_by_row, parts))

        try:
            if not row_by_row(tree_of(self.written.code)):
                return None
        except NameError:  # a method of a column, as in y.mean()
            return None
        trial = {name: pd.Series([1.0, 2.0]) for name in ("y", *self.columns)}
        return recipes.learn(self.written, trial, patsy.EvalEnvironment([self.names])).recipe

    def of(self, values: Array, design: inputs.StudyData) -> tuple[Array, dict[int, str]]:
        """From (B, rows) outcomes: their responses, and the reason for any that has none."""
        values, failures = _of_rows(values, design), {}
        columns = {name: _of_rows(column[None], design)[0] for name, column in self.columns.items()}
        if self._recipe is not None:
            found = np.array(self._recipe.run({**columns, "y": values}), float)
        else:
            found, env = np.full(values.shape, np.nan), patsy.EvalEnvironment([self.names])
            for j, y in enumerate(values):
                try:
                    found[j] = evaluated(self.written, pd.DataFrame({**columns, "y": y}), env)[0]
                except DataError as error:
                    failures[j] = str(error)
        for j in np.flatnonzero(~np.isfinite(found).all(1)).tolist():
            count = np.count_nonzero(~np.isfinite(found[j]))
            failures.setdefault(
                j,
                f"{self.written.code} is infinite or undefined in {count} row(s), as is the "
                "logarithm of zero or of a negative number.",
            )
        for j in np.flatnonzero(found.min(1) == found.max(1)).tolist():
            failures.setdefault(j, "The response is constant: there is no variation to analyse.")
        return self.kind.analysed(found), failures
