"""Kenward and Roger's (1997, 2009) adjustment of the covariance of the fixed effects."""

from __future__ import annotations

from collections.abc import Callable
from operator import attrgetter

import numpy as np

from .._util.linalg import Array, mix, tr
from .information import CovarianceRoot
from .objective import Curvature, Point

FORMS = ("kr", "kr_linear", "kr2")


def addition(
    point: Point, roots: Callable[[str], CovarianceRoot], information: str, form: str
) -> Array:
    """(B, p, p) Phi_A - Phi. ``roots`` gives Cov(phi) under either kind of information."""
    at, forms, root = point.solution, point.derivatives[1], roots(information)
    moved = root.errors(forms)
    stacked = moved.reshape(len(moved), -1, moved.shape[-1])
    # The sum of W_kl (Q_kl - P_k Phi P_l).
    total = point.likelihood.first_order(point, root) - tr(stacked) @ stacked
    total = total + tr(total)
    if form != "kr_linear":
        corrected = root if form == "kr2" else None
        total = total - _second_order(point, attrgetter("second_derivatives"), root, corrected)
    if form == "kr2" and point.likelihood.description.variance is not None:
        # Under the expected information, a mere change of parameters cancels exactly.
        remaining = attrgetter("remaining_second_derivatives")
        total = total - _second_order(point, remaining, root, roots("expected"))
    return np.asarray(at.root @ total @ tr(at.root))


def _second_order(
    point: Point, curvature: Curvature, root: CovarianceRoot, for_bias: CovarianceRoot | None
) -> Array:
    """Half the sum of W_kl R_kl; with ``for_bias``, plus the effect of the bias of theta."""
    found = point.likelihood.second_order(point, curvature, root, for_bias is not None)
    if found is None:
        return np.zeros(())
    total, traces = found
    if for_bias is None or traces is None:
        return total / 2
    bias = -for_bias.times(for_bias.transposed_times(traces[..., None])) / 4
    return total / 2 + mix(tr(bias), point.derivatives[1])[:, 0]
