"""Cheap steps towards the unstructured maximum, where Newton's would be slow.

With 30 times there are 465 parameters, and one Hessian costs as much as a hundred gradients. So
limited-memory BFGS climbs first, and Newton's method only confirms the end. Where the likelihood
rises towards a singular matrix, no Hessian is needed at all.

The coordinates are those of ``Antedependence``: Sigma = B diag(d) B'. The first guess at the
Hessian treats the regression of each time on the earlier ones as a problem of its own.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._covariance.antedependence import Unstructured
from ..._design.study import Study
from ..._util.linalg import Array, apply, correlation, diagonal, embed, outer, tr, whitener
from ..dense.likelihood import DenseSolution, Likelihood
from ..objective import Objective
from .optimiser import SINGULAR_BELOW

_FEW_TIMES, _MOST_SUBJECTS_PER_TIME = 10, 10  # outside these, Newton's method alone is as fast
_MEMORY, _MOST_TRIALS, _TOL = 30, 400, 1e-11
#: A steep climb has no maximum ahead once the conditioning is this low, and the least eigenvalue
#: this far below the median. Data that are merely highly correlated have many small ones.
_STEEP, _NEARLY_SINGULAR, _COLLAPSED = 0.02, 1e-6, 1e-4
_ARRIVED = 1e-3  # a climb with so little to gain, and so near an earlier maximum, ends there
_EXPECTED_SHARE = 0.02  # of the expected information in the first guess, to keep it definite


def suits(likelihood: Objective, study: Study) -> bool:
    return (
        isinstance(likelihood, Likelihood)
        and isinstance(likelihood.parametrisation, Unstructured)
        and not likelihood.layout.packed
        and len(study.times) > _FEW_TIMES
        and study.n_subjects <= _MOST_SUBJECTS_PER_TIME * len(study.times) * likelihood.n_groups
        and not study.absorbs_subjects  # whose ridge ends at a singular matrix
    )


@dataclass(frozen=True, eq=False)
class End:
    phi: Array  # (K,)
    value: float  # infinite where it rises without limit
    conditioning: float
    steps: int


@dataclass(frozen=True, eq=False)
class _Slope:
    score: Array  # (K,)
    log_variances: Array  # (groups, T) the information on each ln d
    roots: Array  # (groups, T, T, T) whiteners of the information on each time's regression

    @classmethod
    def at(cls, likelihood: Likelihood, phi: Array, solution: DenseSolution) -> _Slope:
        parametrisation, groups = likelihood.parametrisation, likelihood.n_groups
        assert isinstance(parametrisation, Unstructured)
        b, d, sigma = parametrisation.factors(phi.reshape(groups, -1))
        size = d.shape[1]
        slope, on_variances = np.zeros(sigma.shape), np.zeros(d.shape)
        on_regressions = np.zeros((groups, size, size, size))
        pieces = (likelihood.layout.blocks, solution.weights, solution.u, likelihood.response)
        for block, (w,), u, data in zip(*pieces, strict=True):
            g, columns = block.group, u if likelihood.reml else u[..., -1:]
            observed = block.total(columns @ tr(columns))[0]
            if data.products is not None:
                observed = observed + w @ data.products[0] @ w
            expected = w * block.counts[:, None, None]
            slope[g] += (observed - expected).sum(0) / 2
            weight = (w @ b[g] * b[g]).sum(1)  # (G, T) of each pattern in each regression
            on_variances[g] += block.counts @ (weight * d[g]) ** 2 / 2
            on_regressions[g] += np.tensordot(weight.T, observed + _EXPECTED_SHARE * expected, 1)
        earlier = np.tri(size, k=-1)
        on_regressions = sigma[:, None] @ on_regressions @ sigma[:, None] * outer(earlier)
        on_regressions += embed(1 - earlier + 1e-9 * diagonal(on_regressions))
        left = tr(b) @ slope
        score = np.hstack([d * diagonal(left @ b), 2 * (left @ sigma)[:, earlier > 0]])
        return cls(score.ravel(), np.maximum(on_variances, 0.1), whitener(on_regressions)[0])

    def scaled(self, vector: Array) -> Array:
        """The first guess at the inverse Hessian, times a (K,) vector."""
        groups, size = self.log_variances.shape
        vector, rows = vector.reshape(groups, -1), np.zeros((groups, size, size))
        lower = np.tri(size, k=-1, dtype=bool)
        rows[:, lower] = vector[:, size:]
        rows = apply(tr(self.roots), apply(self.roots, rows))
        return np.hstack([vector[:, :size] / self.log_variances, rows[:, lower]]).ravel()

    def step(self, history: deque[tuple[Array, Array]]) -> Array:
        """The two-loop recursion, over earlier steps and the falls in the score that they made."""
        step, shares = self.score.copy(), []
        for moved, fall in reversed(history):
            shares.append(moved @ step / (moved @ fall))
            step -= shares[-1] * fall
        step = self.scaled(step)
        for (moved, fall), share in zip(history, reversed(shares), strict=True):
            step += moved * (share - fall @ step / (moved @ fall))
        return step


def _collapses(likelihood: Likelihood, phi: Array, solution: DenseSolution, slope: _Slope) -> bool:
    nearly_singular = solution.conditioning[0] <= _NEARLY_SINGULAR
    if not nearly_singular or slope.score @ slope.scaled(slope.score) < _STEEP:
        return False
    sigma = likelihood.parametrisation.matrix(phi.reshape(likelihood.n_groups, -1), None)
    values = np.linalg.eigvalsh(correlation(sigma[:, 0]))
    return bool((values[:, 0] < _COLLAPSED * np.median(values, axis=1)).any())


def _climb(
    likelihood: Likelihood, phi: Array, earlier: list[End], on_step: Callable[[], object]
) -> End:
    solution = likelihood.solve(phi[None])
    if not np.isfinite(solution.value[0]):
        return End(phi, -np.inf, 1.0, 0)
    slope, steps, size = _Slope.at(likelihood, phi, solution), 0, likelihood.layout.n_times
    history: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
    step, length = slope.step(history), 1.0
    for _ in range(_MOST_TRIALS):
        gain = step @ slope.score
        for end in earlier if gain < _ARRIVED else ():
            if 0 <= end.value - solution.value[0] < _ARRIVED:
                return end
        if not gain > _TOL or length < 1e-4 or solution.conditioning[0] < SINGULAR_BELOW:
            break
        # No variance may change by more than a factor of e in one step.
        largest = np.abs(step.reshape(likelihood.n_groups, -1)[:, :size]).max()
        moved = step * length / max(1, largest)
        trial = likelihood.solve((phi + moved)[None])
        on_step()
        if not trial.value[0] >= solution.value[0] + 1e-4 * moved @ slope.score - 1e-11:
            length *= 0.3
            continue
        phi, solution, before, steps = phi + moved, trial, slope.score, steps + 1
        slope = _Slope.at(likelihood, phi, solution)
        if _collapses(likelihood, phi, solution, slope):
            return End(phi, np.inf, float(solution.conditioning[0]), steps)
        if moved @ (fall := before - slope.score) > 1e-3 * length * moved @ before:
            history.append((moved, fall))
        step, length = slope.step(history), 1.0
    return End(phi, float(solution.value[0]), float(solution.conditioning[0]), steps)


def from_each(likelihood: Likelihood, starts: Array, on_step: Callable[[], object]) -> list[End]:
    """One replicate's ends from (C, K) starts, of which the first is the usual one."""
    ends: list[End] = []
    for phi in starts:
        ends.append(_climb(likelihood, phi, ends, on_step))
        if ends[0].value == np.inf:  # there is then no estimate, wherever the others would end
            return ends * len(starts)
    return ends
