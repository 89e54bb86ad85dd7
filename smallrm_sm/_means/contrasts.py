"""Families of contrasts among marginal means."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from .._data.inputs import Inputs
from .._data.times import order_request
from .._limits import check_memory
from .._linalg import Array
from .._messages import check_option, listing, plain, unknown
from ..exceptions import DataError, HypothesisError
from .grid import Grid, variable_names

KINDS = ("control", "pairwise", "consecutive", "poly")
_DEGREES = ("linear", "quadratic", "cubic", "quartic")


@dataclass(frozen=True, eq=False)
class Means:
    """Marginal means of ``factors``, within each combination of ``by``."""

    factors: dict[str, list[Any]]
    by: dict[str, list[Any]]
    rows: Array  # (combinations of by, combinations of factors, p)
    no_order: str | None  # the complaint, if the factor is time and its order is unknown
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls, inputs: Inputs, factors: Any, by: Any, at: Any = None, weights: str = "equal"
    ) -> Means:
        study = inputs.study
        inner, outer = variable_names(factors, study), variable_names(by, study)
        if both := [name for name in inner if name in outer]:
            raise HypothesisError(f"{listing(both)} cannot be both a factor and in by=.")
        grid = Grid(inputs, outer + inner, at)
        levels, rows = grid.values, grid.rows(weights)
        unordered = inputs.time_name in inner and not study.times.ordered
        return cls(
            {name: levels[name] for name in inner},
            {name: levels[name] for name in outer},
            rows.reshape(math.prod(len(levels[name]) for name in outer), -1, rows.shape[1]),
            order_request(study.times, "This contrast") if unordered else None,
            tuple(grid.notes()),
        )

    @property
    def cells(self) -> list[Any]:
        cells = list(itertools.product(*self.factors.values()))
        return [cell[0] for cell in cells] if len(self.factors) == 1 else cells

    def keys(self) -> pd.DataFrame:
        """The levels of each mean."""
        levels = {**self.by, **self.factors}
        table = pd.DataFrame(list(itertools.product(*levels.values())), columns=list(levels))
        return table[[*self.factors, *self.by]]

    def contrasts(self, kind: Any, control: Any) -> tuple[pd.Index, Array]:
        """Their labels, and (combinations of by, contrasts, p) rows of L."""
        names, weights = self._weights(kind, control)
        if self.by:
            index: pd.Index = pd.MultiIndex.from_product(
                [*self.by.values(), names], names=[*self.by, "contrast"]
            )
        else:
            index = pd.Index(names, name="contrast")
        absent = np.isnan(self.rows).any(-1, keepdims=True)  # must spoil only their own contrasts
        rows = weights @ np.where(absent, 0, self.rows)
        return index, np.where((weights != 0) @ absent, np.nan, rows)

    def _weights(self, kind: Any, control: Any) -> tuple[list[Any], Array]:
        cells = self.cells
        size = len(cells)
        if size < 2:
            raise HypothesisError(
                "There is only one mean, so nothing to contrast. For a covariate, choose "
                "values with emmeans(at=...); C() makes it a factor."
            )
        if not isinstance(kind, Mapping):
            check_option("kind of contrast", kind, KINDS)
        if control is not None and kind != "control":
            raise HypothesisError('control= goes only with the contrasts called "control".')
        if isinstance(kind, Mapping):
            return _custom(kind, cells)
        if self.no_order and kind != "pairwise" and control is None:
            raise DataError(self.no_order + ", or name control=" * (kind == "control") + ".")
        if kind == "poly":
            if len(self.factors) > 1:
                raise HypothesisError("Polynomial contrasts take one factor; use by=.")
            names = [*_DEGREES, *(f"degree {j}" for j in range(5, size))]
            return names[: size - 1], _polynomials(size)
        if kind == "control":
            base = 0 if control is None else _position(control, cells)
            pairs = [(j, base) for j in range(size) if j != base]
        elif kind == "consecutive":
            pairs = [(j + 1, j) for j in range(size - 1)]
        else:
            floats = 2.0 * size**2 * (size + self.rows[:, 0].size)
            check_memory(floats, "All the pairs", "Contrast within by=, or with a control.")
            pairs = list(itertools.combinations(range(size), 2))
        eye = np.eye(size)
        labels = [f"{_show(cells[a])} - {_show(cells[b])}" for a, b in pairs]
        return labels, np.array([eye[a] - eye[b] for a, b in pairs])


def _show(cell: Any) -> str:
    return " ".join(map(_show, cell)) if isinstance(cell, tuple) else str(plain(cell))


def _position(level: Any, cells: list[Any]) -> int:
    level = tuple(level) if isinstance(level, list) else level
    if level not in cells:
        raise HypothesisError(unknown("level", level, cells))
    return cells.index(level)


def _custom(given: Mapping[Any, Any], cells: list[Any]) -> tuple[list[Any], Array]:
    if not any(pd.api.types.is_list_like(weights) for weights in given.values()):
        given = {"contrast": given}
    matrix = np.zeros((len(given), len(cells)))
    for row, (name, weights) in zip(matrix, given.items(), strict=True):
        if isinstance(weights, Mapping | pd.Series):
            for level, weight in weights.items():
                row[_position(level, cells)] = weight
        elif np.shape(weights) == row.shape:
            row[:] = weights
        else:
            raise HypothesisError(
                f"Contrast {name!r} needs {len(cells)} weights, for {listing(cells)}."
            )
        if not abs(row.sum()) < 1e-9 * np.abs(row).sum():
            raise HypothesisError(f"The weights of {name!r} must sum to zero, and not all be zero.")
    return list(given), matrix


def _polynomials(size: int) -> Array:
    """Orthogonal polynomials over equally spaced levels, in the smallest integers."""
    x = [Fraction(2 * j - size + 1, 2) for j in range(size)]
    before, now, rows = [Fraction(0)] * size, [Fraction(1)] * size, []
    for n in range(size - 1):
        step = Fraction(n**2 * (size**2 - n**2), 4 * (4 * n**2 - 1))  # Gram's recurrence
        before, now = now, [a * b - step * c for a, b, c in zip(x, now, before, strict=True)]
        common = math.lcm(*(value.denominator for value in now))
        whole = [int(value * common) for value in now]
        rows.append([value // math.gcd(*whole) for value in whole])
    return np.array(rows, float)
