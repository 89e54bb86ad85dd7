"""One sigmoid by least squares: bottom + (top - bottom) / (1 + exp(steepness (middle - u))).

Arrays of parameters are in the order of ``BOTTOM, TOP, MIDDLE, STEEPNESS``. The search works on u
and y scaled to their ranges, so it does not depend on units. A u of minus infinity, which is a
dose of zero, lies on a plateau.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from .._util.linalg import Array

BOTTOM, TOP, MIDDLE, STEEPNESS = range(4)
_MIDDLES = np.linspace(-1.4, 1.4, 29)
_STEEPNESSES = np.array([-32, -16, -8, -4, -2, -1, 1, 2, 4, 8, 16, 32.0])
#: A further start is tried if its sum of squares is within this multiple of the best so far.
_PROMISING, _MOST_STARTS = 3.0, 3
_FAR = 1e9  # stands for minus infinity on the scaled axis


@dataclass(frozen=True, eq=False)
class Sigmoid:
    parameters: Array
    std_err: Array  # NaN for one that was held
    rss: float
    converged: bool

    def shares(self, u: Array) -> Array:
        """How far from the bottom to the top the curve is at each u."""
        return special.expit(self.parameters[STEEPNESS] * (u - self.parameters[MIDDLE]))

    def at(self, u: Array) -> Array:
        bottom, top = self.parameters[:2]
        return np.asarray(bottom + (top - bottom) * self.shares(u))


def _starts(u: Array, y: Array, held: Array, rising: bool) -> tuple[Array, Array]:
    """For each steepness on a grid, the best middle and plateaus, and their sums of squares."""
    middles = _MIDDLES if np.isnan(held[MIDDLE]) else held[MIDDLE, None]
    slopes = _STEEPNESSES if np.isnan(held[STEEPNESS]) else held[STEEPNESS, None]
    up = special.expit(slopes[:, None, None] * (u - middles[:, None]))  # (slopes, middles, n)
    down, (bottom, top) = 1 - up, held[:2]
    if np.isnan(bottom) and np.isnan(top):
        centred = up - up.mean(-1, keepdims=True)
        rise = centred @ y / ((centred**2).sum(-1) + 1e-12)
        bottom = y.mean() - rise * up.mean(-1)
        top = bottom + rise
    elif np.isnan(top):
        top = ((y - bottom * down) * up).sum(-1) / ((up**2).sum(-1) + 1e-12)
    elif np.isnan(bottom):
        bottom = ((y - top * up) * down).sum(-1) / ((down**2).sum(-1) + 1e-12)
    grid = np.stack(np.broadcast_arrays(bottom, top, middles, slopes[:, None]), -1)
    squares = ((grid[..., :1] * down + grid[..., 1:2] * up - y) ** 2).sum(-1)
    if rising:
        squares[grid[..., TOP] <= grid[..., BOTTOM]] = np.inf
    best = np.arange(len(slopes)), squares.argmin(1)
    return grid[best], squares[best]


def _search(u: Array, y: Array, start: Array, free: Array) -> tuple[Array, float, Array, bool]:
    """The parameters, their sum of squares, the derivatives there, and whether it converged."""
    point = start.copy()

    def shares(values: Array) -> Array:
        point[free] = values
        return special.expit(point[STEEPNESS] * (u - point[MIDDLE]))

    def residuals(values: Array) -> Array:
        up = shares(values)
        return np.asarray(point[BOTTOM] + (point[TOP] - point[BOTTOM]) * up - y)

    def derivatives(values: Array) -> Array:
        up = shares(values)
        bend = (point[TOP] - point[BOTTOM]) * up * (1 - up)
        columns = [1 - up, up, -point[STEEPNESS] * bend, (u - point[MIDDLE]) * bend]
        return np.array(columns)[free].T

    options = {"method": "lm", "x_scale": 1.0, "ftol": 1e-13, "xtol": 1e-11, "gtol": 1e-11}
    found = optimize.least_squares(residuals, start[free], derivatives, max_nfev=120, **options)
    jacobian = derivatives(found.x)
    return point, 2 * float(found.cost), jacobian, bool(found.success)


def fit(u: Array, y: Array, held: Array, rising: bool = True) -> Sigmoid | None:
    """``held`` is NaN for a free parameter. None if no curve with top > bottom suits the data.

    Without ``rising``, the top may lie below the bottom.
    """
    finite = u[np.isfinite(u)]
    centre, half = (finite.max() + finite.min()) / 2, np.ptp(finite) / 2 or 1.0
    level, height = y.mean(), np.ptp(y)
    origin, unit = np.array([level, level, centre, 0]), np.array([height, height, half, 1 / half])
    u, y = np.maximum((u - centre) / half, -_FAR), (y - level) / height
    scaled, free = (held - origin) / unit, np.isnan(held)
    starts, squares = _starts(u, y, scaled, rising)
    best = None
    for j in np.argsort(squares)[:_MOST_STARTS]:
        if not np.isfinite(squares[j]) or (best and squares[j] > _PROMISING * best[1]):
            break
        found = _search(u, y, starts[j], free)
        if rising and found[0][TOP] < found[0][BOTTOM] and free[[BOTTOM, TOP, STEEPNESS]].all():
            found = _search(u, y, found[0][[TOP, BOTTOM, MIDDLE, STEEPNESS]] * [1, 1, 1, -1], free)
        in_order = not rising or found[0][TOP] > found[0][BOTTOM]
        if in_order and np.isfinite(found[1]) and (best is None or found[1] < best[1] * (1 - 1e-9)):
            best = found
    if best is None:
        return None
    point, rss, jacobian, converged = best
    std_err = np.full(4, np.nan)
    std_err[free] = np.linalg.norm(np.linalg.pinv(jacobian, 1e-10), axis=1)
    std_err *= np.sqrt(rss / (len(y) - free.sum()))
    parameters = np.where(free, origin + unit * point, held)
    return Sigmoid(parameters, std_err * unit, rss * height**2, converged)
