"""Penalised Wishart likelihoods for a sample covariance S (Skene, 2008, ch. 5-6)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._covariance.antedependence import Antedependence
from ..._covariance.linear import definite
from ..._covariance.parametrisation import Parametrisation
from ..._covariance.scaled import AR1
from ..._data.frames.times import Times
from ..._util.linalg import Array, apply, diagonal, flat, inner, spectral, tr, whitener
from ..dense.traces import pair_traces
from ..information import Derivatives
from ..search.optimiser import CONVERGED, EXHAUSTED, MAXITER, Optimum, Region, maximise, select

#: The penalty at which the smoothed matrix is the target's own ML fit, to rounding.
INFINITE = 1e14


def _conditioning(root: Array, sigma: Array) -> Array:
    return np.asarray(1 / ((root**2).sum(-2) * diagonal(sigma)).max(-1))


@dataclass(frozen=True, eq=False)
class _Profile:
    """Equation (5.1.2) as a function of the target M alone.

    Given M = C C', Sigma shares its eigenvectors with C^-1 S C^-T, and each
    eigenvalue e becomes the positive root x of alpha x^2 + (1 - alpha) x = e.
    Newton's method on what remains has the fixed point of alternating between
    Sigma and M, and does not slow down as alpha grows.
    """

    parametrisation: Parametrisation
    sample: Array  # (B, T, T)
    alpha: Array  # (B,) positive

    def _spectrum(self, phi: Array, problems: Array) -> tuple[Array, ...]:
        target, a = self.parametrisation.matrix(phi, None)[:, 0], self.alpha[problems, None]
        root, logdet, ok = whitener(target)
        e, vectors = np.linalg.eigh(root @ self.sample[problems] @ tr(root))
        e = np.maximum(e, 0)
        excess = 2 * (e - 1) / (1 + a + np.sqrt((1 - a) ** 2 + 4 * a * e))  # x - 1
        logdet = np.where(ok, logdet, np.inf)
        return target, tr(vectors) @ root, logdet, e, excess

    def smoothed(self, phi: Array) -> Array:
        target, white, _, _, excess = self._spectrum(phi, np.arange(len(phi)))
        return spectral(target @ tr(white), 1 + excess)

    def __call__(self, phi: Array, problems: Array) -> Derivatives:
        target, white, logdet, e, excess = self._spectrum(phi, problems)
        a, x = self.alpha[problems, None], 1 + excess
        loss = logdet + ((1 - a) * np.log1p(excess) + e / x + a * excess).sum(-1)
        d = white[:, None] @ self.parametrisation.gradient(phi, None)[:, 0] @ tr(white)[:, None]
        pull = a * excess
        score = apply(diagonal(d), pull)
        # The divided differences of e * pull, which are free of 0 / 0 in this form.
        sums = [v[:, :, None] + v[:, None, :] for v in (pull, e)]
        differences = (sums[0] + sums[1] * a[..., None] / (sums[0] + 1 + a[..., None])) / 2
        weight = spectral(tr(white), pull)[:, None]
        observed = flat(d * differences[:, None]) @ tr(flat(d))
        observed = observed - self.parametrisation.curvature(phi, None, weight, score)
        expected, scale = flat(d) @ tr(flat(d)), 1 + 1 / a
        value, conditioning = -loss * scale[:, 0], _conditioning(white, target)
        score, observed = score * scale, observed * scale[..., None]
        return Derivatives(value, conditioning, score, observed, expected, diagonal(expected))


def _in_slices(function: Callable[..., Array], sample: Array, alpha: Array) -> Array:
    step = max(1, 400_000 // sample.shape[-1] ** 3)
    parts = range(0, len(sample), step)
    with np.errstate(all="ignore"):
        found = [function(sample[i : i + step], alpha[i : i + step]) for i in parts]
    return np.concatenate(found)


def _where_converged(found: Optimum, sigma: Array) -> Array:
    return np.where((found.status == CONVERGED)[:, None, None], sigma, np.nan)


def _optimum(
    parametrisation: Parametrisation, sample: Array, alpha: Array, quick: bool = False
) -> tuple[_Profile, Optimum]:
    """The best end of the structure's starts.

    If ``quick``, a start that crawls along a ridge is dropped once two others agree above it.
    """
    profile, count = _Profile(parametrisation, sample, alpha), len(sample)
    points = parametrisation.starts(definite(sample), None).reshape(-1, parametrisation.size)
    region = Region(
        parametrisation.lower, parametrisation.upper, parametrisation.open, 4.0 * sample.shape[-1]
    )
    for maxiter in (20, MAXITER) if quick else (MAXITER,):
        found = maximise(lambda phi, at: profile(phi, at % count), points, region, maxiter)
        values = np.where(found.status == CONVERGED, found.value, -np.inf).reshape(-1, count)
        agreeing = (values > found.value.reshape(-1, count).max(0) - 1e-8).sum(0)
        if (found.status != EXHAUSTED).all() or (agreeing > 1).all():
            break
    return profile, select(found, values.argmax(0) * count + np.arange(count))


def wishart_fit(parametrisation: Parametrisation, sample: Array) -> Optimum:
    """The structure's maximum likelihood parameters for each sample covariance."""
    return _optimum(parametrisation, sample, np.full(len(sample), INFINITE), quick=True)[1]


def penalised(parametrisation: Parametrisation, sample: Array, alpha: Array) -> Array:
    """(B, T, T) the penalised estimates; NaN where there is none."""

    def some(sample: Array, alpha: Array) -> Array:
        profile, found = _optimum(parametrisation, sample, alpha)
        return _where_converged(found, profile.smoothed(found.phi))

    return _in_slices(some, sample, alpha)


def nearest(parametrisation: Parametrisation, sample: Array) -> Array:
    """The structure's maximum likelihood fit to each sample covariance."""
    return penalised(parametrisation, sample, np.full(len(sample), INFINITE))


def linearised(
    parametrisation: Parametrisation, sample: Array
) -> tuple[Array, Callable[[Array], Array]]:
    """``nearest``, and the map from d f / d M to d f / d S for any function f of it."""
    with np.errstate(all="ignore"):
        profile, found = _optimum(parametrisation, sample, np.full(len(sample), INFINITE))
    target, free = profile.smoothed(found.phi), ~found.pinned
    d = parametrisation.gradient(found.phi, None)[:, 0]
    slope = profile(found.phi, np.arange(len(sample)))
    units = free / np.sqrt(np.maximum(slope.size, 1e-290))
    d = d * units[..., None, None]
    observed = slope.observed * units[:, None] * units[..., None]
    inverse = np.linalg.inv(target)[:, None]
    response = np.linalg.pinv(observed, 1e-12, hermitian=True) @ flat(inverse @ d @ inverse)

    def back(weight: Array) -> Array:
        return apply(tr(response), apply(flat(d), flat(weight))).reshape(weight.shape)

    return _where_converged(found, target), back


def _wishart(sigma: Array, d: Array, sample: Array) -> tuple[Array, ...]:
    """-(ln|Sigma| + tr(W S)), W, and the derivatives, less the parametrisation's curvature."""
    root, logdet, ok = whitener(sigma)
    w = tr(root) @ root
    r = w @ sample @ w
    expected, with_r = pair_traces(d, w[:, None], [w[:, None], r[:, None]], True)
    value = np.where(ok, -logdet - inner(w, sample), -np.inf)
    return value, w, r - w, 2 * with_r - expected, expected, _conditioning(root, sigma)


@dataclass(frozen=True, eq=False)
class _Local:
    """Equation (6.2.1), jointly in Sigma and in the AR(1) of every window."""

    parametrisation: Antedependence
    window: AR1
    slots: Array  # (windows, q)
    sample: Array
    alpha: Array

    def blocks(self, matrices: Array) -> Array:
        return matrices[..., self.slots[:, :, None], self.slots[:, None, :]]

    def __call__(self, phi: Array, problems: Array) -> Derivatives:
        count, k, (n, q) = len(phi), self.parametrisation.size, self.slots.shape
        a, ante_phi, others = self.alpha[problems], phi[:, :k], phi[:, k:].reshape(-1, 2)
        sigma = self.parametrisation.matrix(ante_phi, None)[:, 0]
        d = self.parametrisation.gradient(ante_phi, None)
        value, _, weight, top, top_size, conditioning = _wishart(sigma, d, self.sample[problems])

        local, local_d = self.blocks(sigma), self.blocks(d[:, 0]).swapaxes(1, 2)
        root, logdet, _ = whitener(local)
        w = tr(root) @ root
        e = self.window.gradient(others, None)
        fit, inverse, pull, corner, corner_size, _ = _wishart(
            self.window.matrix(others, None)[:, 0], e, local.reshape(-1, q, q)
        )
        value = value + a * (fit.reshape(count, n) + logdet + q).sum(1)
        gap = a[:, None, None, None] * (w - inverse.reshape(w.shape))
        for t in range(n):
            weight[:, t : t + q, t : t + q] += gap[:, t]
        score = apply(flat(d[:, 0]), flat(weight))
        window_score = apply(flat(e[:, 0]), flat(pull))
        corner = corner - self.window.curvature(others, None, pull[:, None], window_score)
        moved = flat(inverse[:, None] @ e[:, 0] @ inverse[:, None]).reshape(count, n, 2, -1)
        cross = -(moved @ tr(flat(local_d))).reshape(count, 2 * n, k)

        observed = np.zeros((count, k + 2 * n, k + 2 * n))
        expected = np.zeros(observed.shape)
        observed[:, :k, :k] = pair_traces(local_d, w, [w], True)[0]
        observed[:, k:, :k], observed[:, :k, k:] = cross, tr(cross)
        for t in range(n):
            pair = slice(k + 2 * t, k + 2 * t + 2)
            observed[:, pair, pair], expected[:, pair, pair] = corner[t::n], corner_size[t::n]
        observed *= a[:, None, None]
        curvature = self.parametrisation.curvature(ante_phi, None, weight[:, None], score)
        observed[:, :k, :k] += top - curvature
        expected[:, :k, :k] = top_size
        score = np.hstack([score, a[:, None] * window_score.reshape(count, -1)])
        # The penalty multiplies the rounding error of the value, as does conditioning.
        conditioning = conditioning / (1 + a)
        return Derivatives(value, conditioning, score, observed, expected, diagonal(expected))


def locally_stationary(times: Times, q: int, sample: Array, alpha: Array) -> Array:
    """(B, T, T) antedependence, penalised towards AR(1) in each window of q times."""
    parametrisation = Antedependence(times, 1)
    window = AR1(Times((), np.arange(q), np.arange(q)))
    slots = np.arange(len(times) - q + 1)[:, None] + np.arange(q)

    def some(sample: Array, alpha: Array) -> Array:
        problem = _Local(parametrisation, window, slots, sample, alpha)
        raw = parametrisation.matrix(parametrisation.starts(definite(sample), None)[0], None)[:, 0]
        share = (alpha / (1 + alpha))[:, None, None]
        blend = raw + share * (nearest(AR1(times), raw) - raw)
        ante_phi = parametrisation.starts(np.where(np.isfinite(blend), blend, raw), None)[0]
        blocks = problem.blocks(parametrisation.matrix(ante_phi, None)[:, 0]).reshape(-1, q, q)
        start = np.hstack([ante_phi, window.starts(blocks, None)[0].reshape(len(ante_phi), -1)])
        free = np.full(start.shape[1], np.inf)
        logs = np.r_[parametrisation.open, np.ones(2 * len(slots), bool)]
        found = maximise(problem, start, Region(-free, free, logs, 12.0 * len(times)))
        sigma = parametrisation.matrix(found.phi[:, : parametrisation.size], None)
        return _where_converged(found, sigma[:, 0])

    return _in_slices(some, sample, alpha)
