"""What patsy's stateful transforms learn, in our own terms, and its use on other rows.

This is the one place that reads patsy's private attributes. They are never saved, so that a
change in patsy cannot make a file unreadable.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import patsy

from ..._util.linalg import Array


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


def _knots(learned: Mapping[str, Any]) -> dict[str, Any]:
    knots = learned["knots"]
    return {"knots": knots[1:-1], "lower_bound": knots[0], "upper_bound": knots[-1]}


# Each takes what was learned, and then the arguments of patsy's function.


def _center(learned: Mapping[str, Any], x: Any) -> Any:
    return x - learned["mean"].squeeze()


def _standardize(
    learned: Mapping[str, Any], x: Any, center: bool = True, rescale: bool = True, ddof: int = 0
) -> Any:
    sd: Array = np.sqrt(learned["squares"] / (learned["n"] - ddof)).squeeze()
    return (x - (learned["mean"].squeeze() if center else 0.0)) / (sd if rescale else 1.0)


def _bs(
    learned: Mapping[str, Any],
    x: Any,
    df: Any = None,
    knots: Any = None,
    degree: Any = None,
    include_intercept: bool = False,
    *bounds: Any,
    **named_bounds: Any,
) -> Any:
    options = {"degree": learned["degree"], "include_intercept": include_intercept}
    return patsy.bs(x, **options, **_knots(learned))


def _cubic(learned: Mapping[str, Any], x: Any, *options: Any, **named_options: Any) -> Any:
    spline = patsy.cc if learned["kind"] == "cc" else patsy.cr
    return spline(x, constraints=learned["constraints"], **_knots(learned))


def _te(learned: Mapping[str, Any], *margins: Any, **options: Any) -> Any:
    return patsy.te(*margins, constraints=learned["constraints"])


_FUNCTIONS: dict[str, Any] = {
    "center": _center,
    "standardize": _standardize,
    "bs": _bs,
    "cr": _cubic,
    "cc": _cubic,
    "te": _te,
}


def apply(learned: Mapping[str, Any], /, *args: Any, **kwargs: Any) -> Any:
    return _FUNCTIONS[learned["kind"]](learned, *args, **kwargs)
