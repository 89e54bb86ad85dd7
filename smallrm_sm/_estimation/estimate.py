"""What every estimate of the covariance offers to the tests."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._covariance.antedependence import entry_names
from .._covariance.description import CovarianceModel
from .._covariance.fitted import Covariance, Matrices
from .._covariance.sparse import SparseCovariance
from .._design.layout import Layout
from .._design.study import Study
from .._util.linalg import Array, diagonal, outer
from ..exceptions import DataError
from .objective import Solution
from .precision import CoefficientCovariance


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """A batch of responses, weighted and split by OLS."""

    study: Study
    coef: Array  # (B, rank) in the orthonormal basis
    resid: Array  # (B, N)

    @classmethod
    def of(cls, study: Study, y: Array) -> LeastSquares:
        y, q = y * study.root_weights, study.q
        coef = y @ q
        resid = y - coef @ q.T
        again = resid @ q  # what rounding left, if the mean is large
        return cls(study, coef + again, resid - again @ q.T)

    @cached_property
    def rss(self) -> Array:
        return np.asarray(np.einsum("bi,bi->b", self.resid, self.resid))

    @cached_property
    def perfect(self) -> Array:
        """(B,) whether the mean leaves no variation."""
        total = self.rss + (self.coef**2).sum(1)
        return np.asarray((self.study.df_resid < 1) | (self.rss <= 1e-27 * total))

    def check_variation(self) -> None:
        study = self.study
        if self.perfect.any():
            raise DataError(
                f"The model fits the response perfectly ({study.rank} independent columns "
                f"for {study.n_rows} rows), so no variation is left to estimate a "
                "covariance from. Use fewer terms, and none made from the response."
            )

    def take(self, index: Array) -> LeastSquares:
        return replace(self, coef=self.coef[index], resid=self.resid[index])


class CovarianceEstimate(ABC):
    """An estimate of Sigma for each of B replicates.

    It depends on the response only through the OLS residuals. The methods from
    ``unidentified_over_times`` on describe a user's fit, which is the first replicate.
    """

    kind: str  # "reml", "ml", "sample" or "smoothed"
    name: str
    title: str
    layout: Layout
    description: CovarianceModel

    @abstractmethod
    def take(self, index: Array) -> CovarianceEstimate:
        """Some of the replicates."""

    @abstractmethod
    def full(self) -> Array:
        """(B, groups, T, T) over all the distinct times."""

    @abstractmethod
    def precision(self, information: str) -> CoefficientCovariance:
        """The covariance of the coefficients, and its own uncertainty."""

    @property
    @abstractmethod
    def specification(self) -> Any:
        """The ``cov=`` that fits this again."""

    @property
    def solution(self) -> Solution | None:
        """GLS under the estimate; None if the coefficients are those of OLS."""
        return None

    @property
    def shift(self) -> Array:
        """(B, rank) the fit's coefficients minus the OLS ones."""
        assert self.solution is not None
        return self.solution.shift

    @cached_property
    def matrices(self) -> list[Array]:
        """The estimate of Sigma for each block of the layout, as (B, G or 1, T, T)."""
        return by_block(self.layout, self.full())

    @property
    def unidentified(self) -> list[Array] | None:
        """For each block, a change in Sigma that the data cannot detect, if any.

        It is a generic one, so whatever it leaves alone is estimable.
        """
        return None

    @property
    def n_parameters(self) -> int:
        """Of the covariance that weights the coefficients; none for those of OLS."""
        return 0

    @property
    def n_identified(self) -> int:
        """Those of them that the data can tell apart."""
        return self.n_parameters

    @property
    def has_ridge(self) -> bool:
        return self.unidentified is not None

    @property
    def is_large(self) -> bool:
        """Whether ``sparse`` stands in for ``layout`` and ``matrices``, which would be too big."""
        return False

    def sparse(self, along_ridge: float = 0) -> Iterator[SparseCovariance]:
        """Each replicate's covariance of all the rows, or one so far along any ridge."""
        raise NotImplementedError

    def criteria(self) -> dict[str, Array]:
        """Those of llf, aic, aicc and bic that exist."""
        return {}

    @abstractmethod
    def unidentified_over_times(self) -> Array | None:
        """(groups, T, T) ``unidentified``, over all the times."""

    def shown_sigma(self, study: Study) -> Array:
        """(groups, T, T) with NaN for entries that cannot be estimated.

        Fixed subject effects leave every entry undetermined, though not the variance of
        any contrast. One solution is then shown, and a note says so.
        """
        sigma, unidentified_over_times = self.full()[0], self.unidentified_over_times()
        if unidentified_over_times is None:
            return np.array(sigma)
        scale = outer(np.sqrt(np.maximum(diagonal(sigma), 1e-6 * sigma.max())))
        unknown = np.abs(unidentified_over_times) > 1e-6 * scale
        if study.absorbs_subjects:
            unknown &= False if self.is_large or self.layout.packed else self.layout.together() == 0
        return np.where(unknown, np.nan, sigma)

    def covariance(self, study: Study) -> Covariance:
        """The estimate, for reading at new rows."""
        return Matrices(self.description.over_times(), self.shown_sigma(study))

    def nearby(self, information: str, step: float) -> list[tuple[Covariance, Covariance]]:
        """The fitted covariance, moved up and down by each uncorrelated error in its parameters."""
        return []

    def parameters(self, study: Study) -> tuple[list[str], Array]:
        """Their names, and (groups, k) values that are NaN where not identified."""
        t, s = np.tril_indices(len(study.times))
        return entry_names(study.times.labels), self.shown_sigma(study)[:, t, s]

    def history(self, groups: Sequence[object]) -> dict[str, Any]:
        """The optimiser's record. ``groups`` are the labels of ``cov_by``."""
        return {"iterations": 0, "decrement": 0.0, "maxima": 1, "boundary": []}

    def smoothing(self) -> dict[str, object] | None:
        return None

    def concerns(self) -> set[str]:
        """What a reader should know: "local", "ill_conditioned", "indefinite"."""
        return set()


def by_block(layout: Layout, full: Array) -> list[Array]:
    return [full[:, block.group, None] for block in layout.blocks]
