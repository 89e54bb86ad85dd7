"""A random line and a random cubic spline for each subject (Verbyla et al., 1999).

The knots are the distinct times. With the usual band matrices Q and R of a natural spline, the
spline's values have covariance s Q (Q'Q)^-1 R (Q'Q)^-1 Q', which is orthogonal to the line.
"""

from __future__ import annotations

import numpy as np
from scipy.interpolate import CubicSpline

from .._data.frames.times import Times
from .._util.linalg import Array, embed, tr
from ..exceptions import DataError
from .linear import Identity
from .mixed import Mixed
from .random_coefficients import polynomial
from .random_effects import RandomEffects

_MOST_KNOTS = 200


class _Curve(RandomEffects):
    """Independent effects with one variance, whose root is the coordinate."""

    def __init__(self, times: Times, z: Array, unit: float) -> None:
        super().__init__(times, z[:, :1], np.ones((1, 1)), ["spline"])
        self.z, self.width, self.unit, self.names = z, z.shape[1], unit, ["spline"]
        self.basis = np.eye(self.width) / unit
        self.effects = [f"spline[{j + 1}]" for j in range(self.width)]

    def _shape(self, index: Array | None) -> Array:
        z = self._design(index)
        return self._within((z @ tr(z))[None], index)

    def factor(self, phi: Array) -> Array:
        return embed(phi.repeat(self.width, 1))

    def matrix(self, phi: Array, index: Array | None) -> Array:
        return phi[:, :, None, None] ** 2 * self._shape(index)

    def gradient(self, phi: Array, index: Array | None) -> Array:
        return (2 * phi[:, :, None, None] * self._shape(index))[:, :, None]

    def curvature(self, phi: Array, index: Array | None, weight: Array, score: Array) -> Array:
        return 2 * (weight * self._shape(index)).sum((1, 2, 3))[:, None, None]

    def directions(self) -> Array:
        return np.eye(self.width)[None]

    def jacobian(self, phi: Array) -> Array:
        return 2 * phi[..., None]

    def curvature_of_stored(self, score: Array) -> Array:
        return 2 * score[..., None]

    def near(self, values: Array, floor: Array) -> Array:
        return np.sqrt(np.fmax(values, floor))

    def natural(self, phi: Array) -> Array:
        return (phi / self.unit) ** 2

    def working(self, theta: Array, error: Array | float = 0.0) -> Array:
        return np.where(theta < 0, np.nan, np.sqrt(np.maximum(theta * self.unit**2, 1e-6 * error)))

    def stored(self, phi: Array) -> Array:
        return phi**2

    def restored(self, values: Array) -> Array:
        return np.sqrt(values)

    def folded(self, phi: Array, negligible: Array) -> Array:
        return np.asarray(phi**2 < negligible)

    def describe_boundary(self, pinned: Array) -> list[str]:
        return ["spline"] if pinned.any() else []


def curve(times: Times, values: Array) -> RandomEffects:
    """A random spline at the times ``values``. Past the last knots it is straight."""
    knots = np.sort(times.values)
    if not 3 <= len(knots) <= _MOST_KNOTS:
        raise DataError(
            f'cov="spline" needs from 3 to {_MOST_KNOTS} distinct times, and there are '
            f'{len(knots):,}. Use cov="rc", or round the times.'
        )
    gaps = np.diff(knots)
    q = np.diff(np.diff(np.eye(len(knots)), axis=0) / gaps[:, None], axis=0).T
    r = np.diag(gaps[:-1] + gaps[1:]) / 3 + (np.diag(gaps[1:-1], 1) + np.diag(gaps[1:-1], -1)) / 6
    at_knots = np.linalg.pinv(q).T @ np.linalg.cholesky(r)
    unit = np.sqrt((at_knots**2).sum(1).mean())
    spline = CubicSpline(knots, at_knots / unit, bc_type="natural")
    inside = np.clip(values, knots[0], knots[-1])
    return _Curve(times, spline(inside) + spline(inside, 1) * (values - inside)[:, None], unit)


class Spline(Mixed):
    def __init__(self, times: Times) -> None:
        random = [polynomial(times, 2, times.values), curve(times, times.values)]
        super().__init__(random, Identity(times), None)
        self.name, self.title = "spline", "random line and cubic spline"
