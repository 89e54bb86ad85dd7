"""Drawing the errors of simulated subjects."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._covariance.sparse import SparseCovariance
from .._covariance.structure import CovStructure
from .._data.frames.times import Times
from .._design.groupings import Grouping
from .._design.layout import Layout
from .._design.study import Study
from .._design.visits import visits_of
from .._estimation import moments
from .._estimation.blocked.likelihood import BlockedLikelihood
from .._estimation.choice import Cov
from .._estimation.estimate import CovarianceEstimate, LeastSquares
from .._estimation.long_series import LongMomentFit, is_long
from .._estimation.path import Settings, dense_likelihood, likelihood_of
from .._inference import on_visits, support
from .._inference.analysis import Analysis
from .._util.linalg import Array, diagonal, outer, spectral, tr
from .._util.messages import check_option, listing
from . import _labels
from ._arguments import Values

#: The variance of the logs, as in Keselman et al. (1999). The skewness is 1.75.
_LOG_VARIANCE = 0.25


def _matrices(sigma: Values, times: Times, groups: Grouping | None) -> Array:
    n_times = len(times)
    sigma = _labels.matrices(sigma, times.labels, groups.labels if groups else ())
    try:
        matrices = np.asarray(sigma, float)
    except (TypeError, ValueError):
        matrices = np.empty(0)
    n_groups = 1 if groups is None else len(groups.labels)
    square = (n_times, n_times)
    if matrices.shape not in (square, (1, *square), (n_groups, *square)):
        raise ValueError(
            f"sigma must be a {n_times} x {n_times} matrix, or one for each of the design's "
            f"{n_groups} group(s); it has shape {matrices.shape}."
        )
    matrices = matrices.reshape(-1, *square)
    if not np.isfinite(matrices).all() or not (diagonal(matrices) >= 0).all():
        raise ValueError("sigma must be finite, with no negative variance.")
    if np.abs(matrices - tr(matrices)).max() > 1e-8 * np.abs(matrices).max():
        raise ValueError("sigma must be symmetric.")
    if not matrices.any((1, 2)).all():
        raise ValueError("sigma must not be zero.")
    return matrices


def _root(corr: Array, complaint: str) -> Array:
    values, vectors = np.linalg.eigh(np.nan_to_num(corr, nan=-9.0))
    if values.min() < -1e-8:
        raise ValueError(complaint)
    return spectral(vectors, np.sqrt(np.maximum(values, 0)))


def _factors(matrices: Array, errors: str) -> tuple[Array, Array]:
    """Roots of the correlations of the underlying normals, and the SDs."""
    scales = np.sqrt(diagonal(matrices))
    corr = matrices / outer(np.where(scales > 0, scales, 1))
    roots = _root(corr, "sigma must be positive semi-definite.")
    if errors == "lognormal":
        # The normal correlations that exponentiation turns into the given ones.
        logs = np.log1p(corr * np.expm1(_LOG_VARIANCE)) / _LOG_VARIANCE
        roots = _root(
            logs,
            "No lognormal errors have this sigma: its correlations are too close to "
            'singular, or too negative. Use errors="normal".',
        )
    return roots, scales


def _skewed(z: Array) -> Array:
    logs = np.sqrt(_LOG_VARIANCE) * z - _LOG_VARIANCE / 2
    return np.asarray(np.expm1(logs) / np.sqrt(np.expm1(_LOG_VARIANCE)))


@dataclass(frozen=True, eq=False)
class Errors:
    """Draws errors from one matrix over the times for each group."""

    roots: Array  # (groups, T, T) of the correlations of the underlying normals
    scales: Array  # (groups, T)
    group: Array  # (subjects,)
    lognormal: bool

    @classmethod
    def of(cls, sigma: Values, errors: str, study: Study, groups: Grouping | None) -> Errors:
        matrices = _matrices(sigma, study.times, groups)
        roots, scales = _factors(matrices, errors)
        codes = groups.codes if groups and len(matrices) > 1 else np.zeros(study.n_subjects, int)
        return cls(roots, scales, codes, errors == "lognormal")

    def draw(self, study: Study, count: int, rng: np.random.Generator) -> Array:
        """(count, N) errors, on the scale of the data."""
        z = rng.standard_normal((count, study.n_subjects, len(study.times)))
        for group, root in enumerate(self.roots):
            z[:, self.group == group] = z[:, self.group == group] @ root
        z = (_skewed(z) if self.lognormal else z) * self.scales[self.group]
        return z[:, study.subject, study.time] / study.root_weights

    def variances(self, study: Study) -> Array:
        return np.asarray(self.scales[self.group[study.subject], study.time] ** 2)


@dataclass(frozen=True, eq=False)
class PatternErrors:
    """Draws errors from a matrix for each pattern of rows, at a cost linear in the subjects."""

    parts: list[tuple[Array, Array, Array, Array]]  # per block: rows, pattern, roots, SDs
    lognormal: bool

    @classmethod
    def of(cls, layout: Layout, matrices: Sequence[Array], errors: str) -> PatternErrors:
        parts = [
            (block.rows, block.subject_pattern, *_factors(sigma[0] * block.pairs, errors))
            for block, sigma in zip(layout.blocks, matrices, strict=True)
        ]
        return cls(parts, errors == "lognormal")

    def draw(self, study: Study, count: int, rng: np.random.Generator) -> Array:
        out = np.empty((count, study.n_rows))
        for rows, pattern, roots, scales in self.parts:
            z = rng.standard_normal((len(rows), count, rows.shape[1])) @ roots[pattern]
            z = (_skewed(z) if self.lognormal else z) * scales[pattern, None]
            out[:, rows[rows >= 0]] = z.swapaxes(0, 1)[:, rows >= 0]
        return out / study.root_weights

    def variances(self, study: Study) -> Array:
        out = np.empty(study.n_rows)
        for rows, pattern, _, scales in self.parts:
            out[rows[rows >= 0]] = scales[pattern][rows >= 0] ** 2
        return out


@dataclass(frozen=True, eq=False)
class OwnErrors:
    """Draws errors whose means at the visits have the data's own unstructured covariance."""

    of_means: Errors
    among_replicates: float  # their SD, at unit weight

    @classmethod
    def of(cls, analysis: Analysis) -> OwnErrors:
        visits, means = visits_of(analysis.study), on_visits.analysis_of(analysis).ols
        estimate = LongMomentFit if is_long(means.study) else moments.fit
        sigma = estimate(means, analysis.by).full()[0]
        left = visits.within_cells(analysis.ols.resid)
        spread = np.sqrt((left**2).sum() / max(analysis.study.n_rows - means.study.n_rows, 1))
        return cls(Errors.of(sigma, "normal", means.study, analysis.by), float(spread))

    def draw(self, study: Study, count: int, rng: np.random.Generator) -> Array:
        visits = visits_of(study)
        noise = visits.within_cells(rng.normal(0, self.among_replicates, (count, study.n_rows)))
        return (
            self.of_means.draw(visits.study, count, rng)[:, visits.cell]
            + noise / study.root_weights
        )


@dataclass(frozen=True, eq=False)
class EffectErrors:
    """Draws each random effect and each error, at a cost linear in the rows."""

    covariance: SparseCovariance

    def draw(self, study: Study, count: int, rng: np.random.Generator) -> Array:
        return self.covariance.draw(count, rng) / study.root_weights


@dataclass(frozen=True)
class SharedErrors:
    """Draws a level for each subject, and an error for each row."""

    between: float  # their variances
    within: float

    def draw(self, study: Study, count: int, rng: np.random.Generator) -> Array:
        levels = rng.normal(0, self.between**0.5, (count, study.n_subjects))
        return levels[:, study.subject] + rng.normal(0, self.within**0.5, (count, study.n_rows))

    def variances(self, study: Study) -> Array:
        return np.full(study.n_rows, self.between + self.within)


#: Those that know each row's variance, and so can lie behind a marginal model.
LatentErrors = Errors | PatternErrors | SharedErrors
ErrorSource = LatentErrors | OwnErrors | EffectErrors


def _of_parameters(
    given: Mapping[str, float], cov: list[Cov], errors: str, study: Study
) -> ErrorSource:
    if len(cov) != 1 or not isinstance(cov[0], str | CovStructure) or cov[0] == "sample":
        raise ValueError('With parameters as sigma, cov= must name their one structure, as "ar1".')
    nothing = LeastSquares(study, np.zeros((1, study.rank)), np.zeros((1, study.n_rows)))
    likelihood = likelihood_of(nothing, cov[0], Settings())
    if isinstance(likelihood, BlockedLikelihood) and not (
        study.has_large_units and errors == "normal"
    ):
        likelihood = dense_likelihood(nothing, likelihood.description, True)
    parametrisation = likelihood.parametrisation
    if set(given.keys()) != set(parametrisation.names):
        raise ValueError(
            f"sigma must be a matrix, or give each of {listing(parametrisation.names, 20)}."
        )
    with np.errstate(all="ignore"):
        phi = parametrisation.working(
            np.array([[given[name] for name in parametrisation.names]], float)
        )
    if not (
        np.isfinite(phi) & (phi >= parametrisation.lower) & (phi <= parametrisation.upper)
    ).all():
        raise ValueError("The parameters in sigma do not give a valid covariance.")
    if isinstance(likelihood, BlockedLikelihood):
        return EffectErrors(SparseCovariance(likelihood.factored, phi))
    return PatternErrors.of(likelihood.layout, likelihood.matrices(phi), errors)


def source(
    sigma: Values | CovarianceEstimate | OwnErrors | SharedErrors,
    cov: list[Cov],
    errors: str,
    study: Study,
    groups: Grouping | None,
) -> ErrorSource:
    """``sigma`` is matrices, parameters of ``cov`` by name, or comes from this very study."""
    check_option("errors", errors, ("normal", "lognormal"))
    if errors == "lognormal":
        support.require('simulate(errors="lognormal")', study)
    if isinstance(sigma, OwnErrors | SharedErrors):
        return sigma
    if isinstance(sigma, CovarianceEstimate):
        if sigma.is_large and errors == "normal":
            return EffectErrors(next(sigma.sparse()))
        if sigma.layout.packed:
            return PatternErrors.of(sigma.layout, sigma.matrices, errors)
        sigma = sigma.full()[0]
    if isinstance(sigma, pd.Series) or (
        isinstance(sigma, Mapping) and all(np.ndim(value) == 0 for value in sigma.values())
    ):
        return _of_parameters(sigma, cov, errors, study)
    if study.tied or study.crossed:
        raise ValueError(
            "This design has no matrix over its times. Give sigma the covariance parameters by "
            "name, as in cov_struct_params."
        )
    return Errors.of(sigma, errors, study, groups)
