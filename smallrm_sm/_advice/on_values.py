"""Responses that are better analysed as another kind: scores, and values at a limit."""

from __future__ import annotations

import numpy as np

from .._notes import Note, Wording
from .._util.linalg import Array

_MOST_SCORES, _ROWS_PER_SCORE = 6, 4
_LEAST_TIES, _SHARE_TIED = 4, 0.15
_ARGUMENTS = {"highest": "upper_limit", "lowest": "lower_limit"}
_FEW_VALUES = Wording(
    "Caution.FEW_VALUES",
    "The response takes only {count} values. If they are scores, whose steps need not be "
    "equal, analyse their ranks: rank({response}) ~ ... If they were counted, give family=.",
)
_TIED_AT_A_LIMIT = Wording(
    "Caution.TIED_AT_A_LIMIT",
    "{count} of the {rows} values equal the {end}, as at a limit of detection. Means and "
    "their intervals then depend on the number that stands for it. If it is such a limit, give it "
    "to from_formula as {argument}=.",
)


def _distinct_scores(values: Array) -> Array:
    """(B,) the number of distinct values of each (B, N) response, or 0 if they are not few."""
    count = 1 + np.count_nonzero(np.diff(np.sort(values, axis=1), axis=1), axis=1)
    return np.where(
        (count <= _MOST_SCORES) & (_ROWS_PER_SCORE * count <= values.shape[1]), count, 0
    )


def _ties_at(values: Array, end: Array, time: Array) -> Array:
    """(B,) how many values equal their (B,) ``end``, or 0 if that is no sign of a limit.

    A whole visit at one value is a baseline, which has a note of its own. Rounding ties values
    everywhere, so the end must be twice as common as any other value.
    """
    tied = values == end[:, None]
    count, at_first = tied.sum(1), time == time[tied.argmax(1), None]
    baseline = (tied == at_first).all(1)
    count[baseline | (count < max(_LEAST_TIES, _SHARE_TIED * len(time)))] = 0
    for j in np.flatnonzero(count):
        others = np.unique(values[j, ~tied[j]], return_counts=True)[1]
        if count[j] < 2 * others.max(initial=0):
            count[j] = 0
    return count


def notes(values: Array, time: Array, response: str) -> dict[int, Note]:
    """The note of each (B, N) response that needs one, by its place."""
    found = {}
    for end, extreme in {"highest": values.max(1), "lowest": values.min(1)}.items():
        counts = _ties_at(values, extreme, time)
        for j in np.flatnonzero(counts).tolist():
            found[j] = _TIED_AT_A_LIMIT(
                count=counts[j], rows=len(time), end=end, argument=_ARGUMENTS[end]
            )
    counts = _distinct_scores(values)
    for j in np.flatnonzero(counts).tolist():
        found[j] = _FEW_VALUES(count=counts[j], response=response)
    return found
