"""Chen's (1979) empirical Bayes estimate (Skene, 2008, equations 3.2.2 to 3.2.7).

The inverse of Sigma is Wishart on nu df about the inverse of a structure Omega. The estimate is
(A + nu Omega) / (n + nu) for the sums of products A, where Omega and nu maximise the marginal
likelihood of A. Chen's EM steps crawl as nu grows, so we use Newton's in Omega, within a search
over the sample's share n / (n + nu).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._covariance.parametrisation import Parametrisation
from ..._util.linalg import Array, apply, diagonal, flat, outer, spectral, tr, whitener
from ..information import Derivatives
from ..search.optimiser import CONVERGED, Region, maximise

_GRID, _SECTIONS = 8, 26
_LEAST_SHARE = 1e-6  # which stands for an infinite nu
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class _Marginal:
    parametrisation: Parametrisation
    sample: Array
    df: float
    share: Array

    def __call__(self, phi: Array, problems: Array) -> Derivatives:
        n, size = self.df, self.sample.shape[-1]
        nu = (n / self.share[problems] - n)[:, None]
        omega = self.parametrisation.matrix(phi, None)[:, 0]
        white, logdet, ok = whitener(omega)
        e, vectors = np.linalg.eigh(white @ (n * self.sample[problems]) @ tr(white))
        white, m = tr(vectors) @ white, nu / (nu + e)
        gammas = -special.betaln((nu - np.arange(size)) / 2, n / 2) - n / 2 * np.log(nu)
        value = (gammas - (n + nu) / 2 * np.log1p(e / nu)).sum(1) - n / 2 * logdet
        d = white[:, None] @ self.parametrisation.gradient(phi, None)[:, 0] @ tr(white)[:, None]
        pull = m * (e - n) / 2
        score = apply(diagonal(d), pull)
        differences = outer(m) * (e[:, :, None] + e[:, None] - n + outer(e) / nu[..., None]) / 2
        weight = spectral(tr(white), pull)[:, None]
        curvature = self.parametrisation.curvature(phi, None, weight, score)
        observed = flat(d * differences[:, None]) @ tr(flat(d)) - curvature
        expected = n / 2 * flat(d) @ tr(flat(d))
        conditioning = 1 / ((white**2).sum(1) * diagonal(omega)).max(1)
        value = np.where(ok, value, -np.inf)
        return Derivatives(value, conditioning, score, observed, expected, diagonal(expected))


def estimate(
    parametrisation: Parametrisation, start: Array, sample: Array, df: float
) -> tuple[Array, Array, Array]:
    """The estimate, the target's share, and Omega; NaN where there is no maximum."""
    size = sample.shape[-1]
    region = Region(
        parametrisation.lower, parametrisation.upper, parametrisation.open, 2.0 * df * size
    )
    best, best_share = np.full(len(sample), -np.inf), np.full(len(sample), np.nan)
    best_phi = start.copy()

    def profile(share: Array) -> Array:
        found = maximise(_Marginal(parametrisation, sample, df, share), best_phi, region)
        value = np.where(found.status == CONVERGED, found.value, -np.inf)
        better = value > best
        best[better], best_share[better] = value[better], share[better]
        best_phi[better] = found.phi[better]
        return value

    most = df / (df + size - 1)  # the prior is proper only for nu above T - 1
    for share in np.linspace(_LEAST_SHARE, most, _GRID, endpoint=False):
        profile(np.full(len(sample), share))
    centre = np.nan_to_num(best_share)
    low, high = np.maximum(centre - most / _GRID, _LEAST_SHARE), centre + most / _GRID
    inner = low + _GOLDEN * (high - low)
    at_inner = profile(inner)
    for _ in range(_SECTIONS):  # ``low`` is the far end of the bracket, on either side
        mirror = low + high - inner
        at_mirror = profile(mirror)
        moved = at_mirror > at_inner
        low, high = np.where(moved, low, high), np.where(moved, inner, mirror)
        inner, at_inner = np.where(moved, mirror, inner), np.maximum(at_mirror, at_inner)
    share = np.where(best_share < 10 * _LEAST_SHARE, 0, best_share)
    omega = parametrisation.matrix(best_phi, None)[:, 0]
    return omega + share[:, None, None] * (sample - omega), 1 - share, omega
