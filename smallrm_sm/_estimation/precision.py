"""The covariance of the fixed effects, and how uncertain that covariance is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from .._util.linalg import Array
from . import adjustment


@dataclass(frozen=True, eq=False)
class CoefficientCovariance:
    """Matrices are in the orthonormal basis of the design."""

    kind: str  # "reml", "ml", "sample" or "smoothed"
    phi: Array  # (B, p, p)
    #: (B, J, p, p) the change in phi with each of J uncorrelated, unit errors in theta.
    changes: Array
    #: (B, p, p) the change in phi that the data cannot detect, if there is one.
    unidentified: Array | None = None
    n_params: int = 0
    #: What each form of Kenward and Roger's adjustment adds to phi, once computed.
    additions: dict[str, Array] = field(default_factory=dict)
    source: Callable[[str], Array] | None = None
    #: For a smoothed estimate: the two ends, and (B,) the share of the second.
    ends: tuple[CoefficientCovariance, ...] = ()
    share: Array | None = None
    rows_only: bool = False  # whether ``changes`` gives only the df of single rows

    def addition(self, form: str) -> Array:
        if self.share is not None:
            raw, target = (end.addition(form) for end in self.ends)
            return np.asarray(raw + self.share[:, None, None] * (target - raw))
        if form not in self.additions:
            assert self.source is not None
            self.additions[form] = self.source(form)
        return self.additions[form]

    def detached(self) -> CoefficientCovariance:
        """A copy that no longer refers to the data."""
        if self.kind == "reml":
            for form in adjustment.FORMS:
                self.addition(form)
        return replace(self, source=None, ends=tuple(end.detached() for end in self.ends))
