"""Fitting one structure by REML or ML."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._covariance.composition import compose
from .._covariance.fitted import Components, Covariance, check_matrix_limit, identified, no_matrix
from .._covariance.parametrisation import Parametrisation
from .._covariance.sparse import SparseCovariance
from .._covariance.structure import CovStructure
from .._design.layout import Layout
from .._design.study import Study
from .._util.linalg import Array, mix, tr
from .._util.process import StepCounter
from ..exceptions import CovarianceError
from . import adjustment
from .blocked.likelihood import BlockedLikelihood
from .dense.likelihood import Likelihood
from .estimate import CovarianceEstimate, LeastSquares
from .information import CovarianceRoot, flat_directions, null_directions
from .objective import Point, Solution
from .path import Settings, dense_likelihood, likelihood_of
from .precision import CoefficientCovariance
from .search.failures import design_has_no_maximum, no_maximum, small_group
from .search.optimiser import CONVERGED, EXHAUSTED, SINGULAR, select
from .search.search import Best, Search

_STEP = 1e-5  # of central differences


class NoMaximumError(CovarianceError):
    """The design alone shows that no replicate has an estimate."""


class LikelihoodFit(CovarianceEstimate):
    def __init__(
        self,
        ols: LeastSquares,
        settings: Settings,
        likelihood: Likelihood | BlockedLikelihood,
        optimum: Best,
        nullity: int,
        point: Point | None = None,
    ) -> None:
        self.ols, self.study, self.settings = ols, ols.study, settings
        self.likelihood, self.optimum, self.nullity = likelihood, optimum, nullity
        self.parametrisation = likelihood.parametrisation
        self.name, self.title = self.parametrisation.name, self.parametrisation.title
        self.kind = "reml" if likelihood.reml else "ml"
        self.description = likelihood.description
        self._roots: dict[str, CovarianceRoot] = {}
        self.point = point or Point(likelihood, optimum.phi)

    @property
    def specification(self) -> str | CovStructure:
        return self.description.structure

    @cached_property
    def _over_time(self) -> Parametrisation:
        """The same parametrisation, indexed by the times."""
        if not self.description.follows_time:
            raise no_matrix()
        if not self.likelihood.composed:
            return self.parametrisation
        return compose(self.description.over_times()).parametrisation

    def components(self, phi: Array | None = None) -> Components:
        """The first replicate's fitted covariance, at its estimate or at (1, K) ``phi``."""
        phi = self.optimum.phi[:1] if phi is None else phi
        values = self.parametrisation.stored(self.by_group(phi))
        return Components(self.description.over_times(), values)

    def covariance(self, study: Study) -> Covariance:
        if not self.parametrisation.portable:
            return super().covariance(study)
        return self.components() if study.absorbs_subjects else self.with_ridge()

    def with_ridge(self) -> Components:
        """The fitted covariance, and any equally likely ones on either side of it."""
        ends = [self.components(phi).values for phi in self._on_ridge]
        return replace(self.components(), ridge=np.array(ends) if ends else None)

    def _neighbours(self, information: str, step: float) -> list[tuple[Array, Array]]:
        phi = self.optimum.phi[:1]
        root = self.root_covariance(information).times(np.eye(phi.shape[1])[None])[0]
        return [(phi + step * error, phi - step * error) for error in root.T]

    def nearby(self, information: str, step: float) -> list[tuple[Covariance, Covariance]]:
        pairs = self._neighbours(information, step)
        return [(self.components(up), self.components(down)) for up, down in pairs]

    def standard_errors(self, information: str) -> Array:
        """(groups, k) of ``parameters``."""
        natural = self.parametrisation.natural
        slopes = [
            (natural(self.by_group(up)) - natural(self.by_group(down))) / (2 * _STEP)
            for up, down in self._neighbours(information, _STEP)
        ]
        return np.linalg.norm(slopes, axis=0)

    def take(self, index: Array) -> LikelihoodFit:
        likelihood, optimum = self.likelihood.take(index), select(self.optimum, index)
        return LikelihoodFit(self.ols.take(index), self.settings, likelihood, optimum, self.nullity)

    @property
    def ok(self) -> Array:
        return np.asarray(self.optimum.status == CONVERGED)

    def by_group(self, values: Array) -> Array:
        """Give each group's parameters a row: (B, K) becomes (B * groups, k)."""
        return values.reshape(-1, self.parametrisation.size)

    def generic_point(self) -> Array:
        return Search(self.likelihood, self.ols).generic_point()

    def starting_points(self) -> Array:
        """(C, K) the usual starts, and the estimate."""
        return np.vstack([Search(self.likelihood, self.ols).usual_points(), self.optimum.phi[:1]])

    def full(self, phi: Array | None = None) -> Array:
        phi = self.optimum.phi if phi is None else phi
        parametrisation, n_times = self._over_time, len(self.study.times)
        check_matrix_limit(n_times)
        sigma = parametrisation.matrix(self.by_group(phi), None)
        return sigma.reshape(len(phi), -1, n_times, n_times)

    @cached_property
    def _dense(self) -> Likelihood:
        """For what needs each subject's matrix, whichever path found the estimate."""
        if isinstance(self.likelihood, Likelihood):
            return self.likelihood
        return dense_likelihood(self.ols, self.description, self.likelihood.reml)

    def _dense_matrices(self, phi: Array) -> list[Array]:
        if self._dense is not self.likelihood:  # whose coordinates can differ
            stored = self.parametrisation.stored(self.by_group(phi))
            phi = self._dense.parametrisation.restored(stored).reshape(phi.shape)
        return self._dense.matrices(phi)

    @property
    def layout(self) -> Layout:  # type: ignore[override]
        return self._dense.layout

    @cached_property
    def matrices(self) -> list[Array]:
        return self._dense_matrices(self.optimum.phi)

    @property
    def is_large(self) -> bool:
        return isinstance(self.likelihood, BlockedLikelihood) and self.study.has_large_units

    def sparse(self, along_ridge: float = 0) -> Iterator[SparseCovariance]:
        assert isinstance(self.likelihood, BlockedLikelihood)
        direction, phi = self.null_direction, self.optimum.phi
        for own in phi if direction is None else phi + along_ridge * direction:
            yield SparseCovariance(self.likelihood.factored, self.by_group(own))

    @property
    def n_parameters(self) -> int:
        return self.likelihood.size

    @property
    def n_identified(self) -> int:
        return self.n_parameters - self.nullity

    @property
    def has_ridge(self) -> bool:
        return bool(self.nullity)

    @property
    def solution(self) -> Solution:
        return self.point.solution

    def precision(self, information: str) -> CoefficientCovariance:
        half, spread = self.solution.root, self.root_covariance(information)
        slopes = half[:, None] @ self.point.derivatives[1] @ tr(half)[:, None]  # d Phi / d theta
        direction = self.null_direction
        return CoefficientCovariance(
            self.kind,
            half @ tr(half),
            spread.errors(slopes),
            None if direction is None else mix(direction[:, None], slopes)[:, 0],
            self.likelihood.size,
            source=partial(adjustment.addition, self.point, self.root_covariance, information),
        )

    def root_covariance(self, information: str) -> CovarianceRoot:
        if information not in self._roots:
            root = self.point.derivatives[0].root(information, self._frozen, self._may_be_flat)
            self._roots[information] = root
        return self._roots[information]

    @cached_property
    def _frozen(self) -> Array:
        """(B, K) the coordinates that the df treat as known, because they are on a boundary."""
        pinned = self.optimum.pinned
        if self.description.variance is None or not pinned.any():
            return pinned
        # One level's variance goes to zero along several coordinates, which still set the others.
        return pinned & ~(self._open & (self.point.derivatives[0].expected_diagonal > 1e-4))

    @property
    def _may_be_flat(self) -> bool:
        """At a boundary that lies at infinity, two of the other parameters can become one."""
        return bool(self.nullity or (self.optimum.pinned & self._open).any())

    @property
    def _open(self) -> Array:
        return np.tile(self.parametrisation.open, self.likelihood.n_groups)

    @cached_property
    def null_direction(self) -> Array | None:
        """(B, K) a generic direction in which the likelihood is flat."""
        if not self.nullity:
            return None
        null = flat_directions(self.point.derivatives[0].dense(), self._frozen, self.nullity)
        return null @ (1 + np.random.default_rng(0).random(null.shape[-1]))

    @property
    def _on_ridge(self) -> list[Array]:
        """(B, K) equally likely points on either side of the estimate, if there are any."""
        if (direction := self.null_direction) is None:
            return []
        return [self.optimum.phi + h * direction for h in (_STEP, -_STEP)]

    @cached_property
    def unidentified(self) -> list[Array] | None:
        if not self.nullity:
            return None
        ends = map(self._dense_matrices, self._on_ridge)
        return [(up - down) / (2 * _STEP) for up, down in zip(*ends, strict=True)]

    @property
    def n_free(self) -> Array:
        """(B,) covariance parameters, less those on a boundary or not identified."""
        pinned = self.optimum.pinned
        if not pinned.any() or not (self.nullity or self.description.variance):
            return np.asarray(self.likelihood.size - self.nullity - pinned.sum(1))
        # A parameter may be both, so count the directions in which the covariance can move.
        derivatives = self.point.derivatives[0].dense()
        lost = null_directions(derivatives, self._frozen, self.likelihood.size).any(1).sum(1)
        return np.asarray(self.likelihood.size - self._frozen.sum(1) - lost)

    def criteria(self) -> dict[str, Array]:
        """The log-likelihood and information criteria, as SAS defines them."""
        study, reml = self.study, self.likelihood.reml
        llf = log_likelihood(study, self.optimum.value, reml)
        d = self.n_free + (0 if reml else study.rank)
        n = np.maximum(study.df_resid if reml else study.n_rows, d + 2)
        return {
            "llf": llf,
            "aic": -2 * llf + 2 * d,
            "aicc": -2 * llf + 2 * d * n / (n - d - 1),
            "bic": -2 * llf + d * np.log(study.n_subjects),
        }

    def unidentified_over_times(self) -> Array | None:
        if not self.nullity:
            return None
        up, down = (self.full(phi)[0] for phi in self._on_ridge)
        return (up - down) / (2 * _STEP)

    def parameters(self, study: Study) -> tuple[list[str], Array]:
        points = [self.optimum.phi, *self._on_ridge]
        found = [self.parametrisation.natural(self.by_group(phi)) for phi in points]
        return self.parametrisation.names, identified(found, np.abs(found[0]))

    def history(self, groups: Sequence[object]) -> dict[str, Any]:
        places = [f" in group {group}" for group in groups] or [""]
        return {
            "iterations": int(self.optimum.iterations[0]),
            "decrement": float(self.optimum.decrement[0]),
            "maxima": int(self.optimum.maxima[0]),
            "boundary": [
                name + place
                for place, flags in zip(places, self.by_group(self.optimum.pinned), strict=True)
                for name in self.parametrisation.describe_boundary(flags)
            ],
        }

    def concerns(self) -> set[str]:
        found = {
            "local": self.optimum.local[0],
            "ill_conditioned": self.optimum.conditioning[0] < 1e-8,
        }
        gaps = not self.study.complete and self.description.follows_time
        if gaps and not self.nullity and len(self.study.times) <= 200:
            values = np.linalg.eigvalsh(self.full()[0])
            found["indefinite"] = values.min() < -1e-9 * values.max()
        return {name for name, holds in found.items() if holds}

    def failure(self, j: int) -> str:
        """Why replicate ``j`` has no estimate."""
        optimum = self.optimum
        if optimum.status[j] == SINGULAR:
            return no_maximum(self.likelihood, self.ols.take(np.array([j])), self.settings.by)
        how = (
            f"it used all {optimum.iterations[j]} iterations, so raise maxiter, or try"
            if optimum.status[j] == EXHAUSTED
            else "no step raises the likelihood, yet it is not at a maximum. Try"
        )
        small = small_group(self.likelihood, self.settings.by)
        return (
            f'cov="{self.name}" did not converge: {how} a simpler structure, other '
            'start_params, or cov="sample".' + (f" {small}." if small else "")
        )


def log_likelihood(study: Study, value: Array, reml: bool) -> Array:
    """Restore the constants. As in SAS, REML's includes ln|X'X|."""
    n = study.df_resid if reml else study.n_rows
    constant = n * np.log(2 * np.pi) + reml * study.design_logdet
    return np.asarray(value - constant / 2 + np.log(study.root_weights).sum())


def fit(
    ols: LeastSquares, cov: str | CovStructure, settings: Settings, progress: bool | None = False
) -> LikelihoodFit:
    """Fit every replicate. Those that fail are marked, not raised.

    ``progress`` is that of ``StepCounter``, which counts the steps of the search.
    """
    study, likelihood = ols.study, likelihood_of(ols, cov, settings)
    if cov == "un" and design_has_no_maximum(likelihood, study, settings.by):
        raise NoMaximumError(no_maximum(likelihood, ols, settings.by))
    label = f'Fitting cov="{likelihood.parametrisation.name}"'
    with np.errstate(all="ignore"), closing(StepCounter(label, progress)) as steps:
        search = Search(likelihood, ols, settings.maxiter, settings.tol, steps.count)
        optimum = search.best(settings.start, settings.by.labels if settings.by else ())
    point = search.point(optimum.phi)
    return LikelihoodFit(ols, settings, likelihood, optimum, search.nullity, point)
