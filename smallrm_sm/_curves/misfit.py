"""Whether a curve clearly does not fit: a rival is better beyond chance, and by a wide margin."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping

import numpy as np
from scipy import special

from .._notes import Note
from .._notes.curves import Instead, OfSubject
from .._util import words
from .._util.linalg import Array
from . import plateau
from .shapes import SHAPES, Shape, f_test

_TURN = 0.25  # the share of its range by which a response must both rise and fall, to turn
#: The levels for one curve alone; for the whole table; and for one curve of a table that fails.
_ALONE, _TABLE, _AMONG_MISFITS = 0.005, 0.001, 0.2


def _rivals(
    shape: Shape, x: Array, y: Array, fixed: Mapping[str, float], time: Hashable
) -> Iterator[tuple[float, int, Note]]:
    """Each one's sum of squares and number of parameters, and how to ask for it."""
    scaled, size = shape.scaled(y), len(shape.parameters)
    times, cell = np.unique(x, return_inverse=True)
    means = np.bincount(cell, scaled) / np.bincount(cell)
    within = (scaled - means[cell]) ** 2
    if fixed:
        yield shape.fit(x, y, {}, time).rss, size, Instead.FREE()
    if shape.log_axis == "y":
        early = Instead.BETWEEN(
            first=words.level(times[0]), last=words.level(times[len(times) // 2])
        )
        levelling = ((plateau.fit(x, scaled, {})(x) - scaled) ** 2).sum()
        yield levelling, 3, Instead.CURVE(curve="logistic" if means[-1] > means[0] else "plateau")
        yield ((np.polynomial.Polynomial.fit(x, scaled, 2)(x) - scaled) ** 2).sum(), 3, early
    if shape.wider:
        yield SHAPES[shape.wider].fit(x, y, {}, time).rss, 4, Instead.CURVE(curve=shape.wider)
    for turn in int(means.argmax()), int(means.argmin()):
        if np.abs(means[turn] - means[[0, -1]]).min() > _TURN * np.ptp(means):
            first, last = (0, turn) if 2 * turn >= len(times) - 1 else (turn, len(times) - 1)
            kept = (first <= cell) & (cell <= last)
            rss = shape.fit(x[kept], y[kept], fixed, time).rss + within[~kept].sum()
            part = Instead.BETWEEN(first=words.level(times[first]), last=words.level(times[last]))
            yield rss, size - len(fixed) + len(times) - (last - first + 1), part
    yield within.sum(), len(times), Instead.NO_CURVE(time=time)


def evidence(
    shape: Shape, x: Array, y: Array, fixed: Mapping[str, float], time: Hashable, rss: float
) -> tuple[float, Note]:
    """The p-value against the curve with this sum of squares, and the note if it is rejected."""
    size, tests = len(shape.parameters) - len(fixed), []
    enough = len(y) * shape.tolerance(y) ** 2 if np.isfinite(rss) else np.inf
    if rss > enough > 0 and len(np.unique(x)) > max(size, 2):
        for theirs, count, remedy in _rivals(shape, x, y, fixed, time):
            if size < count < len(y):
                pvalue = f_test(rss, theirs, count - size, len(y) - count)
                tests.append((pvalue if rss - theirs > enough else 1.0, remedy))
    if not tests:
        return 1.0, OfSubject.MISFIT()
    least = min(pvalue for pvalue, _ in tests)
    # The rivals come with the most useful remedy first.
    remedy = next(own for pvalue, own in tests if pvalue <= max(least, _ALONE))
    return min(least * len(tests), 1.0), OfSubject.MISFIT().then(remedy)


def rejected(pvalues: Array) -> Array:
    """Few points seldom convict one curve, so the table's are first combined by Fisher's method."""
    whole = special.chdtrc(2 * len(pvalues), -2 * np.log(np.maximum(pvalues, _ALONE / 5)).sum())
    return np.asarray(pvalues < (_AMONG_MISFITS if whole < _TABLE else _ALONE))
