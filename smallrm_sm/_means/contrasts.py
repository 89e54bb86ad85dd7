"""Families of contrasts among marginal means."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._notes import Failure, Method, Note
from .._output.estimand import bare
from .._util import words
from .._util.limits import check_memory
from .._util.linalg import Array
from .._util.messages import check_option, listing, plain, unknown
from ..exceptions import HypothesisError
from .means import Means

#: One of ``KINDS``, or the user's own weights.
Kind = str | Mapping[Any, object]
KINDS = ("control", "pairwise", "consecutive", "poly", "interaction")
_DEGREES = ("linear", "quadratic", "cubic", "quartic")


@dataclass(frozen=True, eq=False)
class Contrasts:
    """The same contrasts of the factors, within each combination of ``by``."""

    kind: str  # one of KINDS, "custom" or "null"
    index: pd.Index
    #: (all contrasts, all means). It is sparse, so an absent mean spoils only its own contrasts.
    weights: sparse.csr_matrix
    size: int  # for one combination of by
    notes: tuple[str, ...]
    pairs: Array | None = None  # (size, 2) the cells of each, if it is one mean less another
    null: float | None = None  # what each mean is compared with, on the scale that it is shown on

    def of(self, values: Array, chosen: slice | Array = slice(None)) -> Array:
        """From (by, factors, width) to (contrasts, width)."""
        return np.asarray(
            self.weights[chosen] @ values.reshape(self.weights.shape[1], values.shape[-1])
        )


def make(
    means: Means, kind: Kind, control: object = None, spacing: str | None = None, sign: str = "-"
) -> Contrasts:
    """``sign`` stands between the two levels in a label."""
    check_kind(kind)
    notes: list[Note] = []
    _check(means, kind, control, spacing)
    pairs = None
    if isinstance(kind, Mapping):
        names, weights = _custom(kind, means.cells)
    elif kind == "poly":
        names, weights, notes = _trends(means, spacing)
    elif kind == "interaction":
        names, weights = _interactions(means, control, sign)
    else:
        names, weights, pairs = _pairs(means, kind, control, sign)
    index, whole = _within_by(means, names, weights)
    found = Contrasts(
        kind if isinstance(kind, str) else "custom", index, whole, len(names), tuple(notes), pairs
    )
    if means.fixed_subjects is not None and (
        means.rests_on_fixed_subjects(found.of(means.rows)).any()
    ):
        raise HypothesisError(Failure.ABSORBED_BY_SUBJECTS(label=":".join(means.factors)))
    return found


def against(means: Means, null: float, sign: str) -> Contrasts:
    """Each mean by itself, to be compared with a value."""
    value = f"value {words.level(null)}"  # a bare number could be taken for a level
    names = [f"{words.level(cell) or 'overall'} {sign} {value}" for cell in means.cells]
    index, whole = _within_by(means, names, sparse.identity(len(names)))
    return Contrasts("null", index, whole, len(names), (), null=float(null))


def _within_by(
    means: Means, names: list[str], weights: Array | sparse.spmatrix
) -> tuple[pd.Index, sparse.csr_matrix]:
    index = pd.Index(names, name="contrast")
    if means.by:
        index = pd.MultiIndex.from_product(
            [*means.by.values(), names], names=[*means.by, "contrast"]
        )
    return index, sparse.block_diag([sparse.csr_matrix(weights)] * len(means.rows), "csr")


def check_kind(kind: Kind) -> None:
    if pd.api.types.is_list_like(kind) and not isinstance(kind, Mapping):
        raise HypothesisError(
            'Weights of your own go in a dict, under a name: {"later": [-1, 0.5, 0.5]}, or by '
            'level, {"later": {0: -1, 7: 0.5, 14: 0.5}}.'
        )
    if not isinstance(kind, Mapping):
        check_option("kind of contrast", kind, KINDS)


def _check(means: Means, kind: Kind, control: object, spacing: str | None) -> None:
    if len(means.cells) < 2:
        raise HypothesisError(
            "There is only one mean, so nothing to contrast. For a covariate, choose "
            "values with emmeans(at=...); C() makes it a factor."
        )
    if control is not None and kind not in ("control", "interaction"):
        raise HypothesisError(
            'control= goes only with the contrasts called "control" and "interaction".'
        )
    if spacing is not None:
        check_option("spacing", spacing, ("values", "equal"))
        if kind != "poly":
            raise HypothesisError('spacing= goes only with the contrasts called "poly".')
    listed = isinstance(kind, Mapping) and any(
        pd.api.types.is_list_like(weights) and not isinstance(weights, Mapping | pd.Series)
        for weights in kind.values()
    )
    if listed and (moved := [name for name in means.reordered if name in means.factors]):
        raise HypothesisError(
            f"at= lists {listing(moved)} in another order than that of the means, which is "
            f"{listing(means.cells)}, so a list of weights could follow either. Give the weights "
            "by level, in a dict, or list the levels in that order."
        )


def _pairs(
    means: Means, kind: str, control: object, sign: str
) -> tuple[list[str], sparse.csr_matrix, Array]:
    cells, size = means.cells, len(means.cells)
    if kind == "control":
        base = _position(means.control if control is None else control, cells)
        first, second = np.delete(np.arange(size), base), np.full(size - 1, base)
    elif kind == "consecutive":
        means.check_order()
        first, second = np.arange(1, size), np.arange(size - 1)
    else:
        remedy = "Contrast within by=, or with a control."
        check_memory(30.0 * size**2 * len(means.rows), "All the pairs", remedy)
        first, second = np.triu_indices(size, 1)
    shown, eye = [_show(cell) for cell in cells], sparse.identity(size, format="csr")
    labels = [f"{shown[a]} {sign} {shown[b]}" for a, b in zip(first, second, strict=True)]
    return labels, eye[first] - eye[second], np.column_stack([first, second])


def _interactions(means: Means, control: object, sign: str) -> tuple[list[str], sparse.csr_matrix]:
    """The first factor's differences from its control, less the same at the second's control."""
    if len(means.factors) != 2 or min(map(len, means.factors.values())) < 2:
        raise HypothesisError(
            "Differences of differences need the means of two factors, each with several levels, "
            'as in emmeans(["arm", "day"]). Put any other factor in by=.'
        )
    if control is not None and not pd.api.types.is_list_like(control):
        raise HypothesisError(
            f"control= needs a level of each factor here, as in {plain(means.cells[0])!r}."
        )
    base = _position(means.control if control is None else control, means.cells)
    (height, width), (_, name) = map(len, means.factors.values()), means.factors
    cells = list(itertools.product(*means.factors.values()))
    shown = [words.level(level) for level, _ in cells]
    at = [f"at {name} {bare(name, words.level(level))}" for _, level in cells]
    top, left = divmod(base, width)
    corners = [
        [row * width + column, top * width + column, row * width + left, base]
        for row, column in itertools.product(range(height), range(width))
        if row != top and column != left
    ]
    labels = [
        f"({shown[a]} {sign} {shown[b]} {at[a]}) {sign} ({shown[c]} {sign} {shown[d]} {at[c]})"
        for a, b, c, d in corners
    ]
    eye = sparse.identity(len(shown), format="csr")
    first, second, third, fourth = (eye[places] for places in np.transpose(corners))
    return labels, first - second - (third - fourth)


def _trends(means: Means, spacing: str | None) -> tuple[list[str], Array, list[Note]]:
    if len(means.factors) > 1:
        raise HypothesisError("Polynomial contrasts take one factor; use by=.")
    (name,), size = means.factors, len(means.cells)
    names = [*_DEGREES, *(f"degree {j}" for j in range(5, size))][: size - 1]
    found = None if spacing == "equal" else means.spacing(name)
    if found is not None:
        notes = [Method.TRENDS_AT_VALUES(factor=name), *found.notes]
        return names, _leading_coefficients(found.values), notes
    if spacing == "values":
        raise HypothesisError(
            f'spacing="values" needs numbers, and {name} has {listing(means.cells)}.'
        )
    means.check_order()
    levels = words.some(bare(name, words.level(cell)) for cell in means.cells)
    return names, _polynomials(size), [Method.EQUAL_STEPS(name=name, levels=levels)]


def _leading_coefficients(values: Array) -> Array:
    """Monic orthogonal polynomials over their squared lengths, by Stieltjes' recurrence."""
    unit = np.ptp(values)
    x, found = (values - values.mean()) / unit, [np.ones(len(values))]
    for _ in values[1:]:
        new = x * found[-1]
        for earlier in found * 2:  # the second pass removes the rounding of the first
            new = new - earlier * (new @ earlier) / (earlier @ earlier)
        found.append(new)
    return np.array([row / (row @ row) / unit**j for j, row in enumerate(found)][1:])


def _show(cell: object) -> str:
    return " ".join(map(_show, cell)) if isinstance(cell, tuple) else str(plain(cell))


def _position(level: object, cells: list[Hashable]) -> int:
    level = tuple(level) if isinstance(level, list) else level
    if level not in cells:
        raise HypothesisError(unknown("level", level, cells))
    return cells.index(level)


def _custom(given: Mapping[str, Any], cells: list[Hashable]) -> tuple[list[str], Array]:
    if not any(pd.api.types.is_list_like(weights) for weights in given.values()):
        given = {"contrast": given}
    matrix = np.zeros((len(given), len(cells)))
    for row, (name, weights) in zip(matrix, given.items(), strict=True):
        if isinstance(weights, Mapping | pd.Series):
            if pd.Index(list(weights.keys()), tupleize_cols=False).has_duplicates:
                raise HypothesisError(f"Contrast {name!r} gives a level two weights.")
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
