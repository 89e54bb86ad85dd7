"""A logarithm or square root in the formula's response, and the way back from it."""

from __future__ import annotations

import ast
import contextlib
import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
import patsy

from .._data.formula import recipes
from .._data.formula.formula import Formula
from .._data.formula.recipes import Recipe
from .._data.formula.syntax import expression, tree_of
from .._util.linalg import Array
from ..exceptions import DataError
from . import ranks
from .inputs import StudyData

#: The natural logarithm of each base; 0 stands for the square root.
_KINDS = (1.0, np.log(10), np.log(2), 0.0)


@dataclass(frozen=True, eq=False)
class ResponseScale:
    """The model's response is offset + log(values + shift) / log_base, or a square root."""

    name: str  # of the response on its own scale
    values: Array  # (N,)
    log_base: float | None = None  # None if nothing can be undone; negative for minus a logarithm
    shift: float = 0.0
    offset: float = 0.0

    @property
    def is_log(self) -> bool:
        return bool(self.log_base)

    def back(self, link: Array) -> Array:
        if self.log_base is None:
            return link
        if self.is_log:
            return np.exp(self.log_base * (link - self.offset)) - self.shift
        return np.maximum(link, 0) ** 2 - self.shift

    def slope(self, link: Array) -> Array:
        """The size of the derivative of ``back``."""
        if self.log_base is None:
            return np.ones(link.shape)
        if self.is_log:
            return abs(self.log_base) * np.exp(self.log_base * (link - self.offset))
        return 2 * np.abs(link)


class _Response:
    """The parts of the response's expression, with their values on the fitted rows."""

    def __init__(self, inputs: StudyData, formula: Formula) -> None:
        written, self._frame = expression(inputs.endog_name), dict(formula.frame.items())
        self.columns = {
            n: self._frame[n].to_numpy(float) for n in written.names if n in self._frame
        }
        self._recipe = formula.recipes.get(written.code, Recipe(""))
        if not self._recipe.source:
            with contextlib.suppress(DataError):
                self._recipe = recipes.learn(written, self._frame, patsy.EvalEnvironment([])).recipe
        self._tree = tree_of(self._recipe.source or "None")

    def _evaluated(self, node: ast.expr) -> Iterator[tuple[str, Array]]:
        """Nothing if it is a constant, or needs a function that a saved file does not hold."""
        with contextlib.suppress(DataError, TypeError, ValueError):
            values = np.asarray(self._recipe.run(self._frame, ast.unparse(node)), float).ravel()
            if len(values) == len(next(iter(self._frame.values()))):
                yield self._recipe.readable(node), values

    def arguments(self) -> Iterator[tuple[str, Array]]:
        """What it may be a function of as a whole: its one column, or a call's argument."""
        if len(self.columns) == 1:
            yield from self.columns.items()
        tree = self._tree
        while isinstance(tree, ast.Call) and len(tree.args) == 1:
            tree = tree.args[0]
            yield from self._evaluated(tree)

    def logarithms(self) -> list[ResponseScale]:
        """Natural logarithms that may be terms of it, of any call's argument or of that plus 1."""
        calls = [node for node in ast.walk(self._tree) if isinstance(node, ast.Call)]
        found = dict(pair for call in calls for a in call.args for pair in self._evaluated(a))
        return [
            ResponseScale(name, values, 1.0, shift)
            for shift in (0.0, 1.0)
            for name, values in found.items()
            if values.min() + shift > 0 and np.ptp(values) > 0
        ]


def _as_a_whole(name: str, values: Array, response: Array) -> ResponseScale | None:
    for log_base in _KINDS:
        with np.errstate(all="ignore"):
            gaps = ResponseScale(name, values, log_base).back(response) - values
            smallest = np.abs(values).argmin()  # where rounding is least
            shift, rounding = gaps[smallest], 1e-5 * np.abs(values + gaps)
            constant = (np.abs(gaps - shift) <= rounding + rounding[smallest]).all()
            if constant and np.ptp(gaps) < 1e-3 * np.ptp(values):
                shift = shift if abs(shift) > rounding[smallest] else 0.0
                return ResponseScale(name, values, log_base, shift)
    return None


def _regressed(response: Array, columns: list[Array]) -> tuple[Array, float]:
    """The slopes, and the largest residual as a share of the response's range."""
    x = np.column_stack(columns)
    x, y = x - x.mean(0), response - response.mean()
    slopes = np.linalg.lstsq(x, y, rcond=None)[0]
    return slopes, float(np.abs(y - x @ slopes).max() / np.ptp(y))


def _as_a_sum(parts: _Response, inputs: StudyData) -> ResponseScale | None:
    """A sum of multiples of logarithms and of other columns, which may be logarithms already."""
    response, candidates = inputs.endog, parts.logarithms()
    outcome = parts.columns[str(inputs.outcome_column)]
    others = [values for values in parts.columns.values() if values is not outcome]
    for plain, count in itertools.product(([], others), (1, 2, 3)):
        for chosen in itertools.combinations(candidates, count):
            logs = [np.log(log.values + log.shift) for log in chosen]
            slopes, error = _regressed(response, [*logs, *plain])
            # Over a narrow range, or at two values, a straight line passes for a logarithm.
            straight = _regressed(response, [*(log.values for log in chosen), *plain])[1]
            if error > 1e-9 or straight < max(1e3 * error, 1e-10):
                continue
            own = [j for j, log in enumerate(chosen) if inputs.outcome_column in _names(log)]
            if not own:
                continue
            first, log_base = chosen[own[0]], float(f"{1 / slopes[own[0]]:.12g}")
            log_base = next(
                (kind for kind in _KINDS if np.isclose(kind, log_base, 1e-9, 0)), log_base
            )
            if count == 1 and not plain:
                offset = float(np.mean(response - logs[0] / log_base))
                return replace(first, log_base=log_base, offset=offset * (abs(offset) > 1e-9))
            name = f"antilog({inputs.endog_name})"
            names = [log.name for log in chosen if log.name.isidentifier() and not log.shift]
            if len(names) == len(slopes) == 2 and np.isclose(slopes[0], -slopes[1]):
                name = " / ".join(names if slopes[0] > 0 else names[::-1])
            return ResponseScale(name, np.exp(abs(log_base) * response), abs(log_base))
    return None


def _names(log: ResponseScale) -> Collection[str]:
    return expression(log.name).names


def of(inputs: StudyData) -> ResponseScale:
    """Found from the values, so that it does not matter how the function is written."""
    if inputs.unranked is not None:
        return ResponseScale(ranks.name_of_values(inputs.endog_name), inputs.unranked)
    if (formula := inputs.study.formula) is None:
        return ResponseScale(inputs.endog_name, inputs.endog)
    if column := expression(inputs.endog_name).column:
        return ResponseScale(column, inputs.endog)
    parts = _Response(inputs, formula)
    for name, values in parts.arguments():
        if found := _as_a_whole(name, values, inputs.endog):
            return found
    return _as_a_sum(parts, inputs) or ResponseScale(inputs.endog_name, inputs.endog)
