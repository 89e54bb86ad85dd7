"""A rate of rejection that takes only as many simulated studies as a question needs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._util.linalg import Array

_FIRST_BLOCKS = 4


def rejects(pvalues: Array, alpha: float) -> Array:
    """A resampling test's p-value can be alpha itself, but for rounding. NaN does not reject."""
    return pvalues <= alpha * (1 + 1e-12)


@dataclass(eq=False)
class Rate:
    """Studies come in blocks. Those are independent, but the studies of one need not be."""

    pvalues: Array  # (blocks, studies in each)
    alpha: float
    n_sim: int  # it is complete once it is as precise as so many independent studies
    #: Gives more blocks, from the number of the first and their count. None if it is complete.
    draw: Callable[[int, int], Array] | None = None

    @property
    def value(self) -> float:
        return float(rejects(self.pvalues, self.alpha).mean()) if self.pvalues.size else np.nan

    @property
    def worth(self) -> float:
        """The number of independent studies that would be as precise (Kish's effective size)."""
        rates = rejects(self.pvalues, self.alpha).mean(1)
        if self.pvalues.shape[1] == 1 or not len(rates) or not np.ptp(rates):
            return self.pvalues.size
        variance = rates.var(ddof=1) / len(rates)
        return min(self.pvalues.size, self.value * (1 - self.value) / variance)

    @property
    def error(self) -> float:
        return math.sqrt(self.value * (1 - self.value) / self.worth)

    def _is_far_from(self, target: float) -> bool:
        """By three errors, or by more while few blocks estimate the error."""
        variance = max(self.value * (1 - self.value), target * (1 - target)) / self.worth
        errors = max(3, special.stdtrit(len(self.pvalues) - 1, 0.99))
        return abs(self.value - target) > errors * math.sqrt(variance)

    def refine(self, target: float | None = None) -> float:
        """The rate, once it is complete, or clearly on one side of ``target``."""
        while self.draw and self.worth < self.n_sim:
            done, more = len(self.pvalues), _FIRST_BLOCKS
            if done and target is not None and self._is_far_from(target):
                break
            if done:
                more = min(done, math.ceil(done * (self.n_sim / self.worth - 1)))
            self.pvalues = np.vstack([self.pvalues, self.draw(done, more)])
        return self.value
