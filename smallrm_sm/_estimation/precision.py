"""The covariance of the fixed effects, and how uncertain that covariance is."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from .._linalg import Array, mix, tr
from . import adjustment
from .estimate import Estimate
from .moments import Equations, MomentFit
from .reml import LikelihoodFit
from .smoothing import SmoothedFit


@dataclass(frozen=True, eq=False)
class Precision:
    """Matrices are in the orthonormal basis of the design."""

    kind: str  # "reml", "ml", "sample" or "smoothed"
    phi: Array  # (B, p, p)
    #: (B, J, p, p) the change in phi with each of J uncorrelated, unit errors in theta.
    moves: Array
    #: (B, p, p) the change in phi that the data cannot detect, if there is one.
    blind: Array | None = None
    n_params: int = 0
    #: What each form of Kenward and Roger's adjustment adds to phi, once computed.
    additions: dict[str, Array] = field(default_factory=dict)
    source: tuple[LikelihoodFit, Array] | None = None
    #: For a smoothed estimate: the two ends, and (B,) the share of the second.
    ends: tuple[Precision, ...] = ()
    share: Array | None = None

    def addition(self, form: str) -> Array:
        if self.share is not None:
            raw, target = (end.addition(form) for end in self.ends)
            return np.asarray(raw + self.share[:, None, None] * (target - raw))
        if form not in self.additions:
            assert self.source is not None
            self.additions[form] = adjustment.addition(*self.source, form)
        return self.additions[form]

    def covariance(self, ddf: str) -> Array:
        return self.phi + self.addition(ddf) if ddf in adjustment.FORMS else self.phi

    def detached(self) -> Precision:
        """A copy that no longer refers to the data."""
        if self.kind == "reml":
            for form in adjustment.FORMS:
                self.addition(form)
        return replace(self, source=None, ends=tuple(end.detached() for end in self.ends))


def _of_likelihood(fit: LikelihoodFit, information: str) -> Precision:
    half, spread = fit.solution.root, fit.root_covariance(information)
    slopes = half[:, None] @ fit.derivatives[1] @ tr(half)[:, None]  # d phi / d theta
    direction = fit.null_direction
    return Precision(
        "reml" if fit.likelihood.reml else "ml",
        half @ tr(half),
        mix(tr(spread), slopes),
        None if direction is None else mix(direction[:, None], slopes)[:, 0],
        fit.likelihood.size,
        source=(fit, spread),
    )


def _of_moments(fit: MomentFit) -> Precision:
    equations, direction = Equations.of(fit.layout), fit.null_direction
    return Precision(
        "sample",
        mix(equations.coordinates(fit.sigma), equations.forms),
        mix(tr(fit.root_covariance()), equations.forms),
        None if direction is None else mix(direction, equations.forms),
    )


def precision(fit: Estimate, information: str) -> Precision:
    if isinstance(fit, LikelihoodFit):
        return _of_likelihood(fit, information)
    if isinstance(fit, MomentFit):
        return _of_moments(fit)
    assert isinstance(fit, SmoothedFit)
    ends = (_of_likelihood(fit.raw, information), _of_likelihood(fit.target, information))
    phi = fit.solution.root @ tr(fit.solution.root)
    return Precision(
        "smoothed", phi, phi[:, None][:, :0], ends[0].blind, ends=ends, share=fit.share
    )
