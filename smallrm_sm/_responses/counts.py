"""Counts: a log link, and a variance of mu + k mu^2."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._design.scale import LogMean
from .._design.study import Study
from .._util.linalg import Array
from .marginal.kind import Fitted, Given, Marginal
from .marginal.model import Parts, Solution

_LEAST_K, _STEPS = 1e-10, 60


def _dispersion(poisson: Solution) -> Array:
    """(B, 1) the k at which Pearson's statistic equals its df, by bisection of its logarithm."""
    mean, squares = poisson.parts.information, poisson.residuals**2
    low, high = np.full((2, len(mean), 1), np.log([[[_LEAST_K]], [[1e6]]]))
    for _ in range(_STEPS):
        middle = (low + high) / 2
        is_low = (squares / (1 + np.exp(middle) * mean)).sum(1) > poisson.df_resid
        low, high = np.where(is_low[:, None], [middle, high], [low, middle])
    return np.asarray(np.exp(low))


@dataclass(frozen=True, eq=False)
class Counts(Marginal):
    exposure: Array | float = 1.0  # (N,)

    kind = noun = "counts"
    family, arguments, bound = "count", ("exposure",), "zero"
    lean = 0.5  # counts are often more skewed than the model's, and the deviance is then liberal

    @classmethod
    def of(cls, given: Given) -> Counts:
        given.check_whole_numbers(cls.noun)
        if (exposure := given.arguments.get("exposure")) is None:
            return cls(LogMean(given.name))
        given.refuse(
            ~(np.isfinite(exposure) & (exposure > 0)).to_numpy(),
            "The exposure must be positive, and is not in {rows}. Mend or remove those rows.",
        )
        return cls(LogMean(f"{given.name} per unit of {exposure.name}"), exposure.to_numpy())

    def seen(self, y: Array) -> Array:
        return y / self.exposure

    def columns(self, y: Array) -> dict[str, Array]:
        return {"exposure": self.exposure} if isinstance(self.exposure, np.ndarray) else {}

    def start(self, y: Array) -> Array:
        return np.asarray(np.log((y + 0.5) / self.exposure))

    def parts(self, y: Array, eta: Array, spread: Array) -> Parts:
        mean = self.exposure * np.exp(np.clip(eta, -200, 200))
        growth = 1 + spread * mean
        loss = y * np.log1p(1 / (spread * mean)) + np.log1p(spread * mean) / spread
        curvature = mean / growth * (1 + spread * y) / growth
        return Parts(loss, (y - mean) / growth, mean / growth, curvature, 1 / growth)

    def fit(self, study: Study, y: Array) -> Fitted:
        poisson = Solution.of(self.likelihood(study, y, np.full((len(y), 1), _LEAST_K)))
        k = _dispersion(poisson)
        found = Solution.of(replace(poisson.likelihood, spread=k), poisson.coef)
        return Fitted(found, found, {"dispersion k": k[:, 0].round(9)})

    def draw(self, eta: Array, errors: Array, variances: Array, rng: np.random.Generator) -> Array:
        mean = self.exposure * np.exp(eta + errors - variances / 2)
        return rng.poisson(np.minimum(mean, 1e15)).astype(float)

    def latent_variance(self, solution: Solution) -> float:
        return float(np.log1p(solution.likelihood.spread[0, 0]))

    def in_words(self, plain: Callable[[str], str]) -> str:
        return f"the counts of {self.scale.name} (log link, negative binomial variance)"
