"""The likelihood from the cross-products of [Z X y], at a cost that is linear in the rows.

Each group of ``cov_by`` is a part of its own. Its tiers of random effects are eliminated from the
innermost outwards, and the parts then meet in [X y]. The derivatives are taken in the entries of
each G, in which the covariance is linear, and then carried to the optimiser's coordinates.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._covariance.factored import Factored
from ..._covariance.linear import definite
from ..._util.codes import one_row_each
from ..._util.linalg import Array, apply, diagonal, embed, evenly, flat, inner, mix, outer, tr
from ..information import CovarianceRoot, Derivatives
from ..objective import Curvature, Objective, Point, Solution, generalised
from . import residual_blocks
from .elimination import Moments, Step, eliminate, substitute
from .residual_blocks import Blocks
from .tiers import Blocked, Link, Tier, cross_products

_ROWS_FOR_STARTS = 8


class Part:
    """All that one group takes from the design alone."""

    def __init__(self, factored: Factored, rows: Array, tiers: list[Tier], x: Array) -> None:
        self.rows, self.tiers = rows, tiers
        self.links = [
            [Link.of(one_row_each(tier.cell), later) for later in tiers[j + 1 :]]
            for j, tier in enumerate(tiers[:-1])
        ]
        self.directions = [tier.directions() for tier in tiers[:-1]]
        terms = [term for tier in tiers for term in tier.terms]
        #: The place of each parameter in the order of elimination, which begins with the residual.
        self.order = np.argsort(np.concatenate([factored.places, *(t.places for t in terms)]))
        self.blocks = (
            [] if factored.scalar else [*residual_blocks.blocks_of(factored, rows, tiers, x)]
        )


@dataclass(frozen=True, eq=False)
class _Sums:
    """One group's moments of [X y], with its parameters in their own order."""

    logdet: Array
    conditioning: Array
    c: Array  # (B, p + 1, p + 1)
    p: Array  # (B, k, p + 1, p + 1)
    q: Array  # (B, k, k, p + 1, p + 1)
    traces: Array  # (B, k)
    pair_traces: Array  # (B, k, k)
    steps: list[Step]


@dataclass(frozen=True, eq=False)
class BlockedSolution(Solution):
    change: Array  # (B, p + 1, p + 1) takes [X y] to [X root, residual]
    #: Each group's sums with their derivatives, once they are known.
    sums: list[_Sums] = field(default_factory=list)


def _square(by_pair: Array, order: Array) -> Array:
    """(B, pairs, ...) to (B, k, k, ...)."""
    high, low = np.maximum.outer(order, order), np.minimum.outer(order, order)
    return by_pair[:, high * (high + 1) // 2 + low]


@dataclass(frozen=True, eq=False)
class BlockedLikelihood(Objective):
    factored: Factored
    parts: tuple[Part, ...]
    y: Array  # (B, N); if R is scalar, only (B, 1) their root mean square
    grams: tuple[Blocked, ...]  # for each part, if R is scalar
    reml: bool
    floats: float
    composed = True

    def __post_init__(self) -> None:
        vars(self).update(
            parametrisation=self.factored.parametrisation, description=self.factored.description
        )

    @classmethod
    def of(
        cls,
        factored: Factored,
        groups: Sequence[tuple[Array, list[Tier]]],
        x: Array,
        y: Array,
        reml: bool,
        floats: float,
    ) -> BlockedLikelihood:
        """``groups`` has each one's rows and tiers."""
        parts = tuple(Part(factored, rows, tiers, x) for rows, tiers in groups)
        if not factored.scalar:
            return cls(factored, parts, y, (), reml, floats)
        grams = tuple(cross_products(tiers, x[rows], y[:, rows]) for rows, tiers in groups)
        return cls(factored, parts, (y**2).mean(1, keepdims=True) ** 0.5, grams, reml, floats)

    def take(self, index: Array) -> BlockedLikelihood:
        grams = tuple([block[:, index] for block in gram] for gram in self.grams)
        return replace(self, y=self.y[index], grams=grams)

    def _by_group(self, phi: Array) -> Iterator[tuple[int, slice, Array]]:
        k = self.parametrisation.size
        for group in range(len(self.parts)):
            where = slice(group * k, (group + 1) * k)
            yield group, where, phi[:, where]

    def _under_residual(
        self, group: int, phi: Array, derivatives: bool, extra: Sequence[Array] | None
    ) -> tuple[Moments, Array]:
        """The moments before any elimination, and the least conditional variance of an error."""
        part, residual = self.parts[group], self.factored.residual
        phi = phi[:, self.factored.places]
        if self.factored.scalar:
            variance, count = np.exp(phi[:, 0]), np.full((len(phi), 1), float(len(part.rows)))
            c = [block / variance[:, None, None, None] for block in self.grams[group]]
            return Moments(count[:, 0] * phi[:, 0], c, c, c, count, count), variance
        found = []
        for j, blocks in enumerate(part.blocks):
            slopes = blocks.evaluated(residual.gradient, phi) if derivatives else None
            if extra and slopes is not None:
                slopes = np.concatenate([slopes, extra[j]], axis=2)
            r = blocks.evaluated(residual.matrix, phi)
            found.append(residual_blocks.moments(blocks, self.y, r, slopes))
        each, least = zip(*found, strict=True)
        return functools.reduce(residual_blocks.added, each), np.min(least, axis=0)

    def _sums(
        self, group: int, phi: Array, derivatives: bool, extra: Sequence[Array] | None = None
    ) -> _Sums:
        """``extra`` is one more derivative of R, for each of its blocks. It comes last."""
        part, steps = self.parts[group], []
        moments, error = self._under_residual(group, phi, derivatives, extra)
        total = error
        for tier, directions, links in zip(part.tiers, part.directions, part.links, strict=False):
            stored = [term.effects.stored(phi[:, term.places]) for term in tier.terms]
            g = mix(np.hstack(stored), directions)
            moments, step = eliminate(moments, g, directions if derivatives else None, links)
            steps.append(step)
            for term, values in zip(tier.terms, stored, strict=True):
                total = total + np.maximum(values[:, term.effects.positive], 0).sum(1)
        conditioning = np.min([error / total, *(step.least for step in steps)], axis=0)
        c, none = moments.c[0][0, :, 0], np.empty(0)
        if not derivatives:
            return _Sums(moments.logdet, conditioning, c, none, none, none, none, steps)
        order, first = part.order, len(self.factored.places)
        if extra:
            order = np.r_[order + (order >= first), first]
        p, q = moments.p[0][0][:, order], _square(moments.q[0][0], order)
        traces = moments.traces[:, order], _square(moments.pair_traces, order)
        return _Sums(moments.logdet, conditioning, c, p, q, *traces, steps)

    def solve(self, phi: Array, derivatives: bool = False) -> BlockedSolution:
        with np.errstate(all="ignore"):
            sums = [self._sums(group, own, derivatives) for group, _, own in self._by_group(phi)]
            gram = np.sum([found.c for found in sums], axis=0)
            change, logdet, ok = generalised(gram)
            deviance = (apply(gram, change[..., -1]) * change[..., -1]).sum(1)
            value = -0.5 * (deviance + sum(found.logdet for found in sums) + self.reml * logdet)
        value = np.where(ok & np.isfinite(value), value, -np.inf)
        conditioning = np.nan_to_num(np.min([found.conditioning for found in sums], axis=0))
        shift, root = -change[:, :-1, -1], change[:, :-1, :-1]
        return BlockedSolution(
            value, conditioning, shift, root, change, sums if derivatives else []
        )

    def __call__(self, phi: Array, index: Array) -> Derivatives:
        chosen = self.take(index)
        return chosen.differentiate(phi, chosen.solve(phi, True))[0]

    def _with_derivatives(self, phi: Array, at: BlockedSolution) -> list[_Sums]:
        if not at.sums:
            at.sums.extend(self._sums(group, own, True) for group, _, own in self._by_group(phi))
        return at.sums

    def _weight(self, at: BlockedSolution) -> Array:
        """Its products with [X y] W are the parts of the score that the coefficients add."""
        used = at.change if self.reml else at.change[..., -1:]
        return used @ tr(used)

    def _jacobian(self, phi: Array) -> Array:
        """(B, k, k) of the parameters in which the derivatives were taken."""
        out = embed(np.ones(phi.shape))
        for term in self.factored.terms:
            out[:, term.places[:, None], term.places] = term.effects.jacobian(phi[:, term.places])
        return out

    def _by_block(
        self, group: int, phi: Array, at: BlockedSolution
    ) -> Iterator[tuple[Blocks, Array]]:
        """Each set of R's blocks, with the score in them."""
        part, phi = self.parts[group], phi[:, self.factored.places]
        parents = [links[0].parent for links in part.links]
        second = substitute(at.sums[group].steps, parents, self._weight(at))
        for blocks in part.blocks:
            r, cell = blocks.evaluated(self.factored.residual.matrix, phi), blocks.links[0].parent
            columns, inverse = residual_blocks.weighted_columns(blocks, self.y, r)
            products = residual_blocks.through(columns, second, cell) @ tr(columns)
            yield blocks, (products - inverse) / 2

    def _curvature(self, group: int, phi: Array, at: BlockedSolution, score: Array) -> Array:
        """(B, k, k) the second derivatives of the covariance, summed against the score in it."""
        out, places = np.zeros((*phi.shape, phi.shape[1])), self.factored.places
        for term in self.factored.terms:
            own = term.effects.curvature_of_stored(score[:, term.places])
            out[:, term.places[:, None], term.places] = own
        if self.factored.scalar:
            out[:, places[0], places[0]] = score[:, places[0]]
            return out
        residual, own = self.factored.residual, phi[:, places]
        for blocks, slope in self._by_block(group, phi, at):
            first = inner(blocks.evaluated(residual.gradient, own), slope).sum(0)
            weight = slope[:, :, 0].swapaxes(0, 1)
            out[:, places[:, None], places] += residual.curvature(
                own, blocks.entries, weight, first
            )
        return out

    def differentiate(
        self, phi: Array, at: BlockedSolution, linear: bool = False
    ) -> tuple[Derivatives, Array]:
        """If ``linear``, they stay in the entries of each G, and only the expected one is right."""
        change, p = at.change, at.shift.shape[1]
        fixed, residual = at.root @ tr(at.root), change[..., -1]
        scores, forms, expected, rest = [], [], [], []
        for (group, _, own), sums in zip(
            self._by_group(phi), self._with_derivatives(phi, at), strict=True
        ):
            jacobian = embed(np.ones(own.shape)) if linear else self._jacobian(own)
            score = (inner(sums.p, self._weight(at)[:, None]) - sums.traces) / 2
            with_fixed = inner(sums.q[..., :p, :p], fixed[:, None, None]) * self.reml
            with_residual = inner(sums.q, outer(residual)[:, None, None])
            curvature = 0 if linear else self._curvature(group, own, at, score)
            scores.append(apply(tr(jacobian), score))
            forms.append(tr(change)[:, None] @ mix(tr(jacobian), sums.p) @ change[:, None])
            expected.append(tr(jacobian) @ (sums.pair_traces / 2 - with_fixed) @ jacobian)
            rest.append(tr(jacobian) @ with_residual @ jacobian - curvature)
        blocks = np.stack(expected, 1), np.stack(rest, 1)
        return self._assembled(at, np.hstack(scores), *blocks, np.concatenate(forms, 1))

    def first_order(self, point: Point, root: CovarianceRoot) -> Array:
        at, total = point.solution, np.zeros(())
        for (_, where, own), sums in zip(
            self._by_group(point.phi), self._with_derivatives(point.phi, at), strict=True
        ):
            errors = self._jacobian(own) @ root.of_group(where)
            total = total + np.einsum("bkl,bklst->bst", errors @ tr(errors), sums.q[..., :-1, :-1])
        return np.asarray(tr(at.root) @ total @ at.root)

    def second_order(
        self, point: Point, curvature: Curvature, root: CovarianceRoot, traced: bool
    ) -> tuple[Array, Array | None] | None:
        if self.factored.scalar:
            return None
        at, forms, traces = point.solution, [], []
        for group, where, own in self._by_group(point.phi):
            seconds = []
            for blocks in self.parts[group].blocks:
                second = curvature(self.parametrisation)(own, blocks.entries, root.of_group(where))
                if second is None:
                    return None
                seconds.append(blocks.as_blocks(second, len(own)))
            sums = self._sums(group, own, True, seconds)
            forms.append(tr(at.root) @ sums.p[:, -1, :-1, :-1] @ at.root)
            with_fixed = inner(sums.q[:, :-1, -1, :-1, :-1], (at.root @ tr(at.root))[:, None])
            traces.append(
                apply(tr(self._jacobian(own)), sums.pair_traces[:, :-1, -1] - 2 * with_fixed)
            )
        total = np.sum(forms, axis=0)
        return total, np.hstack(traces) + apply(flat(point.derivatives[1]), flat(total))

    # Starts

    def rough(self) -> list[tuple[Array, Array | None]]:
        """For each group, a (B, S, S) covariance of a few rows, and their entries."""
        out: list[tuple[Array, Array | None]] = []
        for part in self.parts:
            if part.blocks and (longest := part.blocks[-1]).rows.shape[1] > 1:
                y, entries = self.y[:, longest.rows], longest.entries[0]
                sample = tr(y) @ y / y.shape[1]
                ridge = 1e-3 * diagonal(sample).mean(1)[:, None, None] * np.eye(len(entries))
                out.append((definite(sample + ridge), entries))
                continue
            entries = self.factored.entry[part.rows[evenly(len(part.rows), _ROWS_FOR_STARTS)]]
            variance = ((self.y if self.factored.scalar else self.y[:, part.rows]) ** 2).mean(1)
            out.append((variance[:, None, None] * (1 + np.eye(len(entries))) / 2, entries))
        return out

    def improved(self, phi: Array) -> Array:
        """One scoring step in the variances, which for a balanced design reaches the maximum."""
        if not self.factored.scalar:
            return phi
        at = self.differentiate(phi, self.solve(phi, True), linear=True)[0].dense()
        units = 1 / np.sqrt(np.where(at.size > 0, at.size, np.inf))
        inverse = np.linalg.pinv(np.nan_to_num(at.expected * outer(units)), 1e-10, hermitian=True)
        steps, phi = units * apply(inverse, units * at.score), phi.copy()
        (place,) = self.factored.places
        for _, where, own in self._by_group(phi):
            step = np.nan_to_num(steps[:, where])
            own[:, place] += np.log(np.where(step[:, place] > -1 + 1e-9, 1 + step[:, place], 0.1))
            for term in self.factored.terms:
                stored = term.effects.stored(own[:, term.places]) + step[:, term.places]
                own[:, term.places] = term.effects.near(stored, 1e-3 * np.exp(own[:, place, None]))
        return phi
