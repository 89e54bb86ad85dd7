"""The search for the highest maximum, and the verdict on where it ended."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np
import pandas as pd

from ..._util.linalg import Array, correlation, diagonal, embed
from ..._util.messages import listing
from ...exceptions import CovarianceError
from ..blocked.likelihood import BlockedLikelihood
from ..dense.likelihood import Likelihood
from ..estimate import LeastSquares
from ..information import Derivatives, scaled_expected
from ..objective import Objective, Point
from ..smoothing import penalties
from . import approach, misfit, optimiser, starts
from .optimiser import CONVERGED, SINGULAR, STALLED, Optimum, Region, select

_LABELLED = (pd.Series, pd.DataFrame)
_FEW_SUBJECTS = 100  # up to this many, every start of a structure is followed to its end
#: Starts are followed together while they need no more than this, and otherwise in turn. So their
#: arrays stay near the cache, and the check of memory, which is for one start, holds for all.
_MOST_FLOATS = 2e6
_BAD_FIT = 2.0  # the F for lack of fit from which the search widens
_FOLLOWED = 6  # of each kind of start in the wider search


@dataclass(frozen=True, eq=False)
class Best(Optimum):
    maxima: Array  # (B,) distinct maxima that the starts reached
    local: Array  # (B,) whether another start rose without limit


def _given_start(likelihood: Objective, start: object, by_labels: tuple[object, ...]) -> Array:
    parametrisation, groups = likelihood.parametrisation, likelihood.n_groups
    if isinstance(start, _LABELLED) and start.index.nlevels == 1 and start.index.dtype.kind != "i":
        if set(start.index) != set(parametrisation.names):
            raise CovarianceError(
                f"start_params must be indexed by {listing(parametrisation.names, 20)}."
            )
        start = start.reindex(parametrisation.names)
    elif isinstance(start, _LABELLED) and start.index.nlevels == 2:
        start = start.unstack().reindex(columns=parametrisation.names).reindex(by_labels or None)
    try:
        theta = np.asarray(start, float).ravel()
    except (TypeError, ValueError):
        theta = np.empty(0)
    if len(theta) not in (parametrisation.size, likelihood.size):
        raise CovarianceError(
            f'start_params for cov="{parametrisation.name}" needs {parametrisation.size} numbers, '
            f"in the order of cov_struct_params: {listing(parametrisation.names)}."
        )
    with np.errstate(all="ignore"):
        phi = parametrisation.working(np.resize(theta, (groups, parametrisation.size)))
        inside = np.isfinite(phi) & (phi >= parametrisation.lower) & (phi <= parametrisation.upper)
        if inside.all() and np.isfinite(likelihood.solve(phi.reshape(1, -1)).value).all():
            return phi.reshape(1, 1, -1)
    raise CovarianceError("start_params do not give a positive definite covariance matrix.")


class Search:
    def __init__(
        self,
        likelihood: Likelihood | BlockedLikelihood,
        ols: LeastSquares,
        maxiter: int = optimiser.MAXITER,
        tol: float = optimiser.TOL,
        on_step: Callable[[], object] = lambda: None,
    ) -> None:
        self.likelihood, self.ols = likelihood, ols
        self.parametrisation = parametrisation = likelihood.parametrisation
        self.maxiter, self.tol, self.on_step = maxiter, tol, on_step
        self.rough = (
            starts.rough_covariances(likelihood, ols.study)
            if isinstance(likelihood, Likelihood)
            else likelihood.rough()
        )
        #: Whether the covariance is one matrix over the times, as the special starts need.
        self.over_times = isinstance(likelihood, Likelihood) and not likelihood.layout.packed
        self.everyone = np.arange(len(ols.resid))
        limits = parametrisation.lower, parametrisation.upper, parametrisation.open
        lower, upper, open_ = (np.tile(a, likelihood.n_groups) for a in limits)
        curved = bool(likelihood.description.terms) or likelihood.description.traits.polynomial > 1
        self.region = Region(lower, upper, open_, 2.0 * ols.study.n_rows, curved=curved)
        #: Coordinates that the design cannot identify; known after the first run.
        self.dead: Array | None = None
        self._start: Point | None = None

    @property
    def nullity(self) -> int:
        return self.region.nullity

    def best(self, start: object, by_labels: tuple[object, ...]) -> Best:
        likelihood, study, everyone = self.likelihood, self.ols.study, self.everyone
        usual = self._points(everyone)
        if isinstance(likelihood, BlockedLikelihood) and start is None:
            usual = np.array([likelihood.improved(phi) for phi in usual])
        shortcut = start is not None or (len(usual) > 1 and study.n_subjects > _FEW_SUBJECTS)
        if start is not None:
            points = _given_start(likelihood, start, by_labels)
        else:
            points = self._one_of(usual) if shortcut else usual
        several = starts.may_have_several_maxima(likelihood, study)
        if several:
            points = np.concatenate([points, self._restarts()])
        ends = self._run(points, everyone)
        best = self._highest(ends)

        # On a flat boundary nothing shows the way to a maximum inside, so look again.
        flat, stalled = (best.pinned & self.region.open).any(1), best.status == STALLED
        if not several and len(again := np.flatnonzero(stalled | (flat & shortcut))):
            more = [usual[:, again], *([self._points(again, True)] if stalled.any() else [])]
            self._look_again(best, ends, np.concatenate(more), again)

        if len(again := np.flatnonzero(starts.may_hide_variance(likelihood, study, best.pinned))):
            self._look_again(best, [*ends, best], starts.wide(likelihood, usual[0, again]), again)

        if self.over_times and starts.may_give_up_times(likelihood):
            bad = (misfit.lack_of_fit(self.ols) > _BAD_FIT) & (best.status != SINGULAR)
            if len(again := np.flatnonzero(bad)):
                self._look_again(best, [*ends, best], self._through_some_times(again), again)
        # A nearly singular G is the end of a ridge too, though it is not marked as a boundary.
        at_end = best.pinned.any(1) | self.region.curved
        if self.nullity and len(again := np.flatnonzero(at_end & (best.status == CONVERGED))):
            self._leave_ridge_ends(best, usual[0, again], again)
        return best

    def _leave_ridge_ends(self, best: Best, inside: Array, index: Array) -> None:
        """Move from the end of a flat ridge to its middle, and update ``best``.

        The df treat a parameter on a boundary as known, so they would depend on where along the
        ridge the search had stopped. A fading pull towards a point ``inside`` changes no maximum.
        """
        phi, region = best.phi[index], replace(self.region, nullity=0)
        # A weak pull keeps a logarithm finite, and a strong one would leave G nearly singular.
        scale = self.likelihood(inside, index).size * np.where(region.open, 1e-3, 1) + 1e-12
        for strength in (1e-2, 1e-4, 1e-6):
            pulled = partial(self._pulled, index, inside, strength * scale)
            phi = optimiser.maximise(pulled, phi, region, self.maxiter).phi
        (end,) = self._run(phi[None], index)
        as_high = (end.status == CONVERGED) & (end.value > best.value[index] - 1e-7)
        for name in ("phi", "value", "conditioning", "pinned", "decrement"):
            getattr(best, name)[index[as_high]] = getattr(end, name)[as_high]

    def _pulled(
        self, index: Array, target: Array, strength: Array, phi: Array, problems: Array
    ) -> Derivatives:
        """The likelihood, less a quadratic penalty on the distance from ``target``."""
        at, away = self.likelihood(phi, index[problems]).dense(), phi - target[problems]
        strength = strength[problems]
        return Derivatives(
            at.value - (strength * away**2).sum(1) / 2,
            at.conditioning,
            at.score - strength * away,
            at.observed + embed(strength),
            at.expected + embed(strength),
            at.size + strength,
        )

    def point(self, phi: Array) -> Point:
        """A start that was already the maximum keeps what was computed there."""
        if self._start is not None and np.array_equal(self._start.phi, phi):
            return self._start
        return Point(self.likelihood, phi)

    def usual_points(self) -> Array:
        """(C, K) the structure's own starts, for the first replicate."""
        return self._points(np.array([0]))[:, 0]

    def _generic_start(self) -> Array:
        return np.hstack(
            [self.parametrisation.starts(starts.generic(s[:1]), at)[0] for s, at in self.rough]
        )

    def generic_point(self) -> Array:
        """(1, K) valid parameters on the scale of the data, with no special values."""
        phi = self._generic_start()
        size = self.likelihood(phi, np.array([0])).size
        # This changes the covariance by a few percent.
        step = np.sqrt(0.002 * self.ols.study.n_rows / phi.size / np.where(size > 0, size, np.inf))
        noise = np.random.default_rng(0).uniform(0.5, 1.5, phi.shape) * (-1) ** np.arange(phi.size)
        step = np.where(self.region.open, np.minimum(step, 0.3), step)
        return np.clip(phi + noise * step, self.region.lower, self.region.upper)

    def _look_again(self, best: Best, ends: list[Optimum], points: Array, index: Array) -> None:
        """Follow more starts for some replicates, and update ``best``."""
        ends = [select(end, index) for end in ends] + self._run(points, index)
        for name, values in vars(self._highest(ends)).items():
            getattr(best, name)[index] = values

    def _restarts(self) -> Array:
        if not self.over_times or not starts.may_have_spikes(self.likelihood, self.ols.study):
            return self._points(self.everyone, scatter=True)
        samples = starts.spikes(self.ols, self.rough[0][0])
        return np.concatenate([self.parametrisation.starts(sample, None) for sample in samples])

    def _through_some_times(self, index: Array) -> Array:
        """The most promising starts of each kind, for a mean that fits badly."""
        kinds = misfit.samples(self.ols.take(index), self.rough[0][0][index])
        return np.concatenate([self._most_promising(samples, index) for samples in kinds])

    def _most_promising(self, samples: Array, index: Array) -> Array:
        points = self.parametrisation.starts(samples.reshape(-1, *samples.shape[2:]), None)
        points = np.tile(points, self.likelihood.n_groups)
        points = points.reshape(-1, len(index), self.likelihood.size)
        values = []
        for some in np.array_split(points, -(-len(points) // 16)):
            trial = self.likelihood.take(np.tile(index, len(some)))
            values.append(trial.solve(some.reshape(-1, trial.size)).value.reshape(len(some), -1))
        order = np.argsort(-np.concatenate(values), axis=0, kind="stable")[:_FOLLOWED]
        return np.take_along_axis(points, order[..., None], 0)

    def _points(self, index: Array, scatter: bool = False) -> Array:
        """(C, replicates, K) starts."""
        groups, size = [], self.parametrisation.size
        for sample, times in self.rough:
            samples = starts.scattered(sample[index]) if scatter else [sample[index]]
            points = self.parametrisation.starts(np.concatenate(samples), times)
            points = points.reshape(-1, len(samples), len(index), size).swapaxes(0, 1)
            groups.append(points.reshape(-1, len(index), size))
        return np.concatenate(groups, axis=-1)

    def _one_of(self, points: Array) -> Array:
        """The most promising start, where following each to its end would be slow."""
        if self.over_times:
            # With many subjects, a fit to the rough covariance is close, and cheap.
            fits = [penalties.wishart_fit(self.parametrisation, sample) for sample, _ in self.rough]
            flat = any(f.pinned[:, self.parametrisation.open].any() for f in fits)
            if not flat and all((f.status == CONVERGED).all() for f in fits):
                return np.hstack([f.phi for f in fits])[None]
        values = np.array([self.likelihood.solve(phi).value for phi in points])
        return points[values.argmax(0), self.everyone][None]

    def _identify(self, at_start: Derivatives) -> Array:
        """Count the directions that the design cannot identify, and name the coordinates."""
        first = np.array([0])
        if not select(at_start, first).well_determined():
            # The start may be a special point, or only ill-conditioned.
            scaled = scaled_expected(self.likelihood(self._generic_start(), first).dense())[0]
            if np.isfinite(scaled).all():
                nullity = int((np.linalg.eigvalsh(scaled) < 1e-11).sum())
                self.region = replace(self.region, nullity=nullity)
                return diagonal(scaled) < 1e-11
        return np.zeros(self.likelihood.size, bool)

    def _run(self, points: Array, index: Array) -> list[Optimum]:
        """The end that each of the C starts leads to."""
        replicate, phi = np.tile(index, len(points)), points.reshape(-1, self.likelihood.size)
        if approach.suits(self.likelihood, self.ols.study):
            found = self._after_approach(points, index)
        else:
            found = self._newton(phi, replicate, len(index))
        return [select(found, rows) for rows in np.arange(len(phi)).reshape(len(points), -1)]

    def _after_approach(self, points: Array, index: Array) -> Optimum:
        """Climb by cheap steps. Newton's method gets the distinct ends that may be maxima."""
        assert isinstance(self.likelihood, Likelihood)
        by_replicate = [
            approach.from_each(self.likelihood.take(index[[j]]), points[:, j], self.on_step)
            for j in range(len(index))
        ]
        ends = [end for of_start in zip(*by_replicate, strict=True) for end in of_start]
        phi, value, conditioning, steps = (
            np.array([getattr(end, f.name) for end in ends]) for f in fields(approach.End)
        )
        status, pinned = np.full(len(ends), SINGULAR), np.zeros(phi.shape, bool)
        found = Optimum(phi, value, conditioning, status, pinned, steps, np.full(len(ends), np.inf))
        if len(left := np.flatnonzero(value < np.inf)):
            replicate = np.tile(index, len(points))[left]
            values = value.reshape(len(points), -1)
            first_alike = np.isclose(values[:, None], values, 0, 1e-7).argmax(0)
            same = (first_alike * len(index) + np.arange(len(index))).ravel()[left]
            _, first, which = np.unique(same, return_index=True, return_inverse=True)
            finished = self._newton(phi[left[first]], replicate[first], len(index))
            finished.iterations[:] += steps[left[first]]
            for name, entries in vars(select(finished, which)).items():
                getattr(found, name)[left] = entries
        return found

    def _newton(self, phi: Array, replicate: Array, batch: int) -> Optimum:
        """From each row of ``phi``, in whole batches of problems as far as the memory allows."""
        likelihood = self.likelihood
        at_once = batch * max(1, int(_MOST_FLOATS // (likelihood.floats * batch)))
        if len(phi) > at_once:
            parts = (slice(None, at_once), slice(at_once, None))
            ends = [vars(self._newton(phi[part], replicate[part], batch)) for part in parts]
            return Optimum(*(np.concatenate([end[name] for end in ends]) for name in ends[0]))
        start = Point(likelihood.take(replicate), phi)
        first = start.derivatives[0]
        one_block = not isinstance(likelihood, Likelihood) or len(likelihood.layout.blocks) == 1
        if np.array_equal(replicate, self.everyone) and one_block:
            self._start = start
        del start  # its arrays can be large
        if self.dead is None:
            self.dead = self._identify(first)

        def objective(at: Array, problems: Array) -> Derivatives:
            self.on_step()
            return likelihood(at, replicate[problems])

        found = optimiser.maximise(objective, phi, self.region, self.maxiter, self.tol, first)
        return self._judge(found, self.dead)

    def _judge(self, found: Optimum, dead: Array) -> Optimum:
        """Tell a drift to a singular matrix from a boundary, and from a stall."""
        parametrisation = self.parametrisation
        folded = parametrisation.degenerate(found.phi.reshape(-1, parametrisation.size))
        pinned = (found.pinned | folded.reshape(found.phi.shape)) & ~dead
        unsettled = (found.status != CONVERGED) | (pinned & self.region.open).any(1)
        if self.nullity or self.ols.study.absorbs_subjects:
            # The likelihood can then stay bounded on a ridge that ends at a singular matrix,
            # where only rounding stops the steps.
            unsettled |= found.decrement >= max(self.tol, optimiser.TOL)
        conditioning = found.conditioning.copy()
        if unsettled.any() and self.over_times:
            phi = found.phi[unsettled].reshape(-1, parametrisation.size)
            sigma = parametrisation.matrix(phi, None)
            least = np.abs(np.linalg.eigvalsh(np.nan_to_num(correlation(sigma)))).min(-1)
            least = least.reshape(unsettled.sum(), -1).min(1)
            conditioning[unsettled] = np.fmin(conditioning[unsettled], least)
        drifted = unsettled & (conditioning < 1e-6) & np.isfinite(found.value)
        drifted &= found.iterations > 0  # a run cut short at its start has shown no drift
        return replace(found, pinned=pinned, status=np.where(drifted, SINGULAR, found.status))

    def _highest(self, ends: list[Optimum]) -> Best:
        stacked = Optimum(*(np.array([getattr(e, f.name) for e in ends]) for f in fields(Optimum)))
        values, status = stacked.value, stacked.status
        converged = status == CONVERGED
        # An end displaces an earlier one, or a maximum, only if it is clearly higher.
        merit = values + 1e-4 * converged - 1e-7 * np.arange(len(ends))[:, None]
        local = np.zeros(values.shape[1], bool)
        if not self.ols.study.complete:
            # With gaps, a few subjects who share a pattern can make the likelihood unbounded
            # in a corner, however many others there are. The regular maximum is then still
            # the estimate, as in any other software, and a warning says that it is local.
            local = converged[0] & ~converged[merit.argmax(0), np.arange(len(local))]
            merit[~converged & local] = -np.inf
        ranked = np.sort(np.where(converged, values, np.nan), axis=0)
        maxima = converged.any(0) + (np.diff(ranked, axis=0) > 1e-4).sum(0)
        best = select(stacked, (merit.argmax(0), np.arange(len(local))))
        return Best(**vars(best), maxima=maxima, local=local)
