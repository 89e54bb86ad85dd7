"""Newton's method with step control and bounds, on a batch of problems at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..._util.linalg import Array
from ..information import Derivatives

CONVERGED, SINGULAR, STALLED, EXHAUSTED = range(4)
MAXITER, TOL = 300, 1e-10
#: Below this conditioning, fewer than about six digits of a result can be trusted.
SINGULAR_BELOW = 1e-10
_Record = TypeVar("_Record")


def select(record: _Record, index: Array | tuple[Array, Array]) -> _Record:
    """Some replicates of a dataclass whose fields all have the leading axis."""
    return type(record)(*(values[index] for values in vars(record).values()))


@dataclass(frozen=True, eq=False)
class Region:
    lower: Array
    upper: Array
    open: Array  # coordinates whose boundary is at infinity
    reach: float  # the largest step' E step to try
    nullity: int = 0  # directions that the design cannot identify
    curved: bool = False  # whether a ridge can end at a singular G; see ``flat_directions``


@dataclass(frozen=True, eq=False)
class Optimum:
    phi: Array  # (B, K)
    value: Array
    conditioning: Array
    status: Array
    pinned: Array  # (B, K) on a bound, or gone to an open boundary
    iterations: Array
    decrement: Array  # score' H^-1 score: twice the gain that is left


def _direction(phi: Array, derivatives: Derivatives, region: Region) -> tuple[Array, Array, Array]:
    """The step, whether it is concave, and the coordinates held on a bound."""
    low, high = phi <= region.lower, phi >= region.upper
    on_bound = (low & (derivatives.score <= 0)) | (high & (derivatives.score >= 0))
    while True:
        step, concave = derivatives.step(
            on_bound | (derivatives.size < 1e-290), region.nullity, region.curved
        )
        outward = (low & (step < 0)) | (high & (step > 0))
        if not outward.any():
            return step, concave, on_bound
        on_bound = on_bound | outward


def _longest(phi: Array, step: Array, derivatives: Derivatives, region: Region) -> Array:
    """The share of the step that stays inside the bounds and is not wild."""
    room = np.where(step < 0, region.lower - phi, region.upper - phi)
    room = np.where(region.open, np.copysign(3.0, step), room)
    to_bound = np.where(step != 0, room / step, np.inf).min(-1)
    length = np.abs(derivatives.length(step))
    return np.asarray(np.minimum(to_bound * (1 + 1e-12), np.sqrt(region.reach / length)))


def _usable(derivatives: Derivatives) -> Array:
    total = derivatives.observed.reshape(len(derivatives.score), -1).sum(1)
    return np.isfinite(total + derivatives.score.sum(1) + derivatives.value)


def maximise(
    objective: Callable[[Array, Array], Derivatives],
    start: Array,
    region: Region,
    maxiter: int = MAXITER,
    tol: float = TOL,
    first: Derivatives | None = None,
) -> Optimum:
    """Maximise ``objective(phi, problems)`` from each row of ``start``.

    Every pass evaluates one trial point for each unfinished problem. A problem
    whose trial is worse keeps its step and shortens it. ``first`` is the objective
    at the start, if it is known.
    """
    count = len(start)
    phi, step, length = start.copy(), np.zeros(start.shape), np.ones(count)
    value, conditioning = np.full(count, -np.inf), np.ones(count)
    status, iterations = np.full(count, EXHAUSTED), np.full(count, -1)
    pinned, decrement = np.zeros(start.shape, bool), np.full(count, np.inf)
    active = np.arange(count)
    with np.errstate(all="ignore"):
        while len(active):
            trial = phi[active] + length[active, None] * step[active]
            trial = np.clip(trial, region.lower, region.upper)
            derivatives, first = first or objective(trial, active), None
            noise = 1e-14 * (np.abs(value[active]) + region.reach / conditioning[active])
            better = _usable(derivatives) & ~(derivatives.value < value[active] - noise)
            going = np.ones(len(active), bool)

            worse = active[~better]
            length[worse] *= 0.3
            stalled = (length[worse] < 1e-9) | (iterations[worse] < 0)
            status[worse[stalled]], going[~better] = STALLED, ~stalled

            if better.any():
                at = active[better]
                derivatives = derivatives if better.all() else select(derivatives, better)
                phi[at], value[at] = trial[better], derivatives.value
                conditioning[at] = derivatives.conditioning
                iterations[at] += 1
                step[at], concave, on_bound = _direction(phi[at], derivatives, region)
                left = np.abs((step[at] * derivatives.score).sum(-1))
                # Rounding sets a floor, which is higher for an ill-conditioned Sigma.
                at_floor = (left < max(1e-8, 1e-15 * region.reach)) | (
                    left < 1e-14 / derivatives.conditioning
                )
                done = concave & ((left < tol) | (at_floor & (left > decrement[at] / 2)))
                decrement[at] = left
                # Nothing to gain from a long step: the maximum is at the end of a ridge.
                adrift = done[:, None] & (np.abs(step[at]) > 0.1)
                gone = region.open & (adrift | (derivatives.expected_diagonal < 1e-7))
                pinned[at] = on_bound | gone
                most = np.minimum(_longest(phi[at], step[at], derivatives, region), 1)
                length[at] = np.minimum(most, np.maximum(4 * length[at], 0.1 * most))
                singular = derivatives.conditioning < SINGULAR_BELOW
                status[at[done]], status[at[singular]] = CONVERGED, SINGULAR
                going[better] = ~(done | singular | (iterations[at] >= maxiter))
                # The last step is nearly free, and squares the error.
                moved = derivatives.gross_length(step[at])
                last = at[done & (most == 1) & ~gone.any(1) & (moved < 1e-6) & (moved > 1e-24)]
                phi[last] += step[last]
            active = active[going]
    return Optimum(phi, value, conditioning, status, pinned, iterations, decrement)
