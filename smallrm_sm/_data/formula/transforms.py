"""What patsy's stateful transforms learn, in our own terms, and its use on other rows.

This is the one place that reads patsy's private attributes. They are never saved, so that a
change in patsy cannot make a file unreadable.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypedDict

import numpy as np
import patsy

from ..._util.linalg import Array


class _State(TypedDict, total=False):
    """What ``describe`` gives. Each kind has some of the keys."""

    kind: str
    mean: Array
    squares: Array
    n: int
    knots: Array
    degree: int
    constraints: Array | None


def describe(state: Mapping[str, Any]) -> dict[str, Any] | None:
    """From the attributes of one of patsy's transforms; None if they are those of no such one."""
    keys = set(state)
    if keys == {"_sum", "_count"}:
        return {"kind": "center", "mean": np.asarray(state["_sum"] / state["_count"], float)}
    if keys == {"current_n", "current_mean", "current_M2"}:
        mean, squares = (np.asarray(state[key], float) for key in ("current_mean", "current_M2"))
        return {"kind": "standardize", "mean": mean, "squares": squares, "n": state["current_n"]}
    if keys == {"_degree", "_all_knots"}:
        degree = int(state["_degree"])
        knots = state["_all_knots"]
        return {"kind": "bs", "knots": knots[degree : len(knots) - degree], "degree": degree}
    if keys == {"_name", "_cyclic", "_all_knots", "_constraints"}:
        kind = "cc" if state["_cyclic"] else "cr"
        return {"kind": kind, "knots": state["_all_knots"], "constraints": state["_constraints"]}
    if keys == {"_constraints"}:
        return {"kind": "te", "constraints": state["_constraints"]}
    return None


def _knots(learned: _State) -> dict[str, Array]:
    knots = learned["knots"]
    return {"knots": knots[1:-1], "lower_bound": knots[0], "upper_bound": knots[-1]}


# Each takes what was learned, and then the arguments of patsy's function.


def _center(learned: _State, x: Array) -> Array:
    return x - learned["mean"].squeeze()


def _standardize(
    learned: _State, x: Array, center: bool = True, rescale: bool = True, ddof: int = 0
) -> Array:
    sd: Array = np.sqrt(learned["squares"] / (learned["n"] - ddof)).squeeze()
    return (x - (learned["mean"].squeeze() if center else 0.0)) / (sd if rescale else 1.0)


def _bs(
    learned: _State,
    x: Array,
    df: object = None,
    knots: object = None,
    degree: object = None,
    include_intercept: bool = False,
    *bounds: object,
    **named_bounds: object,
) -> Array:
    options = {"degree": learned["degree"], "include_intercept": include_intercept}
    return patsy.bs(x, **options, **_knots(learned))


def _cubic(learned: _State, x: Array, *options: object, **named_options: object) -> Array:
    spline = patsy.cc if learned["kind"] == "cc" else patsy.cr
    return spline(x, constraints=learned["constraints"], **_knots(learned))


def _te(learned: _State, *margins: object, **options: object) -> Array:
    return patsy.te(*margins, constraints=learned["constraints"])


_FUNCTIONS: dict[str, Callable[..., Array]] = {
    "center": _center,
    "standardize": _standardize,
    "bs": _bs,
    "cr": _cubic,
    "cc": _cubic,
    "te": _te,
}


def apply(learned: Mapping[str, Any], /, *args: object, **kwargs: object) -> Array:
    return _FUNCTIONS[learned["kind"]](learned, *args, **kwargs)
