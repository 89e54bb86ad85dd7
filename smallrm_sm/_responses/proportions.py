"""Proportions: successes in a number of trials, with a logit link."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._design.scale import Logit
from .._util.linalg import Array
from .marginal.kind import Given, Marginal
from .marginal.model import Parts, Solution

_PROBIT = 1.7  # a logit is about this many probits


@dataclass(frozen=True, eq=False)
class Proportions(Marginal):
    trials: Array | float = 1.0  # (N,)

    kind = noun = "proportions"
    family, arguments = "binomial", ("trials",)
    bound = "at 0% or at 100%"

    @classmethod
    def of(cls, given: Given) -> Proportions:
        given.check_whole_numbers("successes")
        trials = np.asarray(given.arguments.get("trials", np.ones(len(given.values))))
        given.refuse(
            ~(np.isfinite(trials) & (trials > 0) & (trials % 1 == 0)),
            "The trials must be a whole number from one, and are not in {rows}.",
        )
        given.refuse(
            given.values > trials,
            f"{given.name!r} has more successes than trials in {{rows}}. Give the number of "
            "trials, or their column, as trials=.",
        )
        return cls(Logit(f"proportion of {given.name}"), trials)

    def seen(self, y: Array) -> Array:
        return y / self.trials

    def columns(self, y: Array) -> dict[str, Array]:
        return {"trials": np.broadcast_to(self.trials, y.shape)}

    def start(self, y: Array) -> Array:
        return np.asarray(special.logit((y + 0.5) / (self.trials + 1)))

    def parts(self, y: Array, eta: Array, spread: Array) -> Parts:
        chance, other, failures = special.expit(eta), special.expit(-eta), self.trials - y
        loss = y * np.logaddexp(0, -eta) + failures * np.logaddexp(0, eta)
        information = self.trials * chance * other
        return Parts(loss, y * other - failures * chance, information, information, np.ones(1))

    def draw(self, eta: Array, errors: Array, variances: Array, rng: np.random.Generator) -> Array:
        """Errors on the probit's scale leave the mean exact."""
        probit = special.ndtri(special.expit(eta)) * np.sqrt(1 + variances / _PROBIT**2)
        chance = special.ndtr(probit + errors / _PROBIT)
        return rng.binomial(np.asarray(self.trials, np.int64), chance).astype(float)

    def latent_variance(self, solution: Solution) -> float:
        score, information = solution.parts.score[0], solution.parts.information[0]
        excess = (score**2).sum() * solution.informative[0].sum() / max(solution.df_resid[0], 1)
        room = (information**2 * (1 - 1 / self.trials)).sum()
        return float(max(excess - information.sum(), 0) / room) if room > 1e-9 else 0.0

    def in_words(self, plain: Callable[[str], str]) -> str:
        return f"the {self.scale.name} (logit link)"
