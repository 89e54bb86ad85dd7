"""The REML and ML likelihoods, with their derivatives, from a matrix for each pattern of rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._covariance.antedependence import Antedependence
from ..._covariance.description import CovarianceModel
from ..._covariance.parametrisation import Parametrisation
from ..._design.layout import Block, Layout, Response
from ..._util.linalg import (
    Array,
    apply,
    diagonal,
    embed,
    flat,
    inner,
    inverse_lower,
    mix,
    outer,
    tr,
    whitener,
)
from ..information import CovarianceRoot, Derivatives
from ..objective import Curvature, Objective, Point, Solution, generalised
from . import gaps
from .gaps import Downdate
from .traces import (
    few_columns,
    low_rank_traces,
    pair_traces,
    quadratic_forms,
    rank_two_forms,
    through,
    total_form,
)

_FEW_TIMES = 10


@dataclass(frozen=True, eq=False)
class DenseSolution(Solution):
    weights: list[Array]  # per block, (B, G, T, T) W, with zeros where missed
    u: list[Array]  # per block, (B, m, T, p + 1) W [X root, residual]
    downdates: list[Downdate | None]  # per block, if its W came from the whole inverse

    @property
    def careful(self) -> bool:
        return bool((self.conditioning < 1e-4).any())


def block_whiteners(block: Block, sigma: Array) -> tuple[Array, Array, Array]:
    """Apply ``whitener`` to the rows and columns of ``sigma`` that each pattern observes."""
    root, logdet, ok = whitener(sigma * block.pairs + embed(1 - block.mask))
    return root * block.pairs, logdet, ok


def _inverses(
    layout: Layout, sigmas: Sequence[Array]
) -> Iterator[tuple[Array, Array, Array, Array | Downdate]]:
    """For each block: W, ln|Sigma|, whether that is valid, and a whitener or a downdate."""
    wholes: dict[int, gaps.Whole | None] = {}
    for block, sigma in zip(layout.blocks, sigmas, strict=True):
        if gaps.suits(block):
            if block.group not in wholes:
                wholes[block.group] = gaps.Whole.of(sigma)
            if (whole := wholes[block.group]) is not None:
                found = Downdate.of(block, whole)
                yield found.weights(block), found.logdet, np.isfinite(found.logdet), found
                continue
        root, logdet, ok = block_whiteners(block, sigma)
        yield tr(root) @ root, logdet, ok, root


def _conditioning(block: Block, sigma: Array, w: Array) -> Array:
    variances = diagonal(sigma)
    alone = 1 / (diagonal(w) * variances).max((1, 2))
    least = np.where(block.mask, variances, np.inf).min((1, 2))
    return np.asarray(np.fmin(alone, 1e4 * least / (variances * block.mask).max((1, 2))))


def solve(
    layout: Layout, sigmas: Sequence[Array], response: Sequence[Response], reml: bool
) -> DenseSolution:
    count, p = len(response[0].y), layout.blocks[0].x.shape[-1]
    gram = np.zeros((count, p + 1, p + 1))
    deviance, valid = np.zeros(count), np.ones(count, bool)
    conditioning = np.ones(count)
    weights, downdates, pending = [], [], []
    pieces = zip(layout.blocks, sigmas, response, _inverses(layout, sigmas), strict=True)
    for block, sigma, data, (w, logdet, ok, how) in pieces:
        z = np.empty((*data.y.shape, p + 1))
        z[..., :p], z[..., p] = block.x, data.y
        if isinstance(how, Downdate):
            gram += total_form(z, block.spread(w) @ z)
        else:  # whitening first keeps the digits of a nearly singular Sigma
            z = block.spread(how) @ z
            gram += total_form(z, z)
        deviance += logdet @ block.counts
        if data.products is not None:
            deviance += inner(w, data.products).sum(1)
        valid &= ok.all(1)
        conditioning = np.fmin(conditioning, _conditioning(block, sigma, w))
        weights.append(w)
        downdates.append(how if isinstance(how, Downdate) else None)
        pending.append((z, how))
    change, logdet, ok = generalised(gram)
    u = []
    for block, w in zip(layout.blocks, weights, strict=True):
        z, how = pending.pop(0)
        z = (z.reshape(count, -1, p + 1) @ change).reshape(z.shape)
        downdated = isinstance(how, Downdate)
        u.append(block.spread(w if isinstance(how, Downdate) else tr(how)) @ z)
        deviance += inner(z[..., p], (u[-1] if downdated else z)[..., p])
    value = -0.5 * (deviance + reml * logdet)
    value = np.where(valid & ok & np.isfinite(value), value, -np.inf)
    return DenseSolution(
        value, conditioning, -change[:, :p, p], change[:, :p, :p], weights, u, downdates
    )


def _is_wide(u: Array) -> bool:
    """Whether the times and the coefficients are many."""
    return bool(min(u.shape[2:]) > _FEW_TIMES)


def _sums_by_pattern(
    block: Block, d: Array, w: Array, u: Array, data: Response, reml: bool, careful: bool
) -> tuple[Array, Array, Array]:
    """The score in Sigma, and tr(D_k W D_l M) for M = n W / 2 - K and for M = R."""
    half = w * (block.counts[:, None, None] / 2)
    r = block.total(outer(u[..., -1]))
    if data.products is not None:
        r = r + w @ data.products @ w
    k = block.total(u[..., :-1] @ tr(u[..., :-1])) if reml else 0.0
    slope = (k + r) / 2 - half
    with_half, with_r = pair_traces(d, w, [half - k, r], careful)
    return slope.sum(1, keepdims=True) if block.index is None else slope, with_half, with_r


def _sums_by_subject(
    block: Block, d: Array, w: Array, u: Array, downdate: Downdate, reml: bool
) -> tuple[Array, Array, Array]:
    """The sums of ``_sums_by_pattern`` for long series, without forming K and R."""
    columns = u if reml else u[..., -1:]
    wide = columns.swapaxes(1, 2).reshape(len(u), u.shape[2], -1)
    slope = (wide @ tr(wide) - np.tensordot(w, block.counts, (1, 0))) / 2
    moved = d @ columns[:, :, None]  # (B, m, k, T, columns)
    each = np.einsum("bmktq,bmltq->qbkl", moved, block.spread(w)[:, :, None] @ moved)
    return slope[:, None], downdate.traces(d, block.counts) / 2 - each[:-1].sum(0), each[-1]


@dataclass(frozen=True, eq=False)
class Likelihood(Objective):
    layout: Layout
    parametrisation: Parametrisation
    response: tuple[Response, ...]
    reml: bool
    description: CovarianceModel
    composed: bool
    floats: float

    def take(self, index: Array) -> Likelihood:
        return replace(self, response=tuple(r.take(index) for r in self.response))

    def parts(self) -> Iterator[tuple[Block, slice]]:
        """Each block, and where its parameters are."""
        k = self.parametrisation.size
        for block in self.layout.blocks:
            yield block, slice(block.group * k, (block.group + 1) * k)

    def matrices(self, phi: Array) -> list[Array]:
        return self._per_block("matrix", phi)

    def gradients(self, phi: Array) -> list[Array]:
        return self._per_block("gradient", phi)

    def _per_block(self, method: str, phi: Array) -> list[Array]:
        function, out, shared = getattr(self.parametrisation, method), [], {}
        for block, where in self.parts():
            if block.index is not None or block.group not in shared:
                shared[block.group] = function(phi[:, where], block.index)
            out.append(shared[block.group])
        return out

    def solve(self, phi: Array) -> DenseSolution:
        return solve(self.layout, self.matrices(phi), self.response, self.reml)

    def differentiate(self, phi: Array, at: DenseSolution) -> tuple[Derivatives, Array]:
        count, p = at.shift.shape
        groups, k = self.layout.n_groups, self.parametrisation.size
        score, forms = np.zeros((count, self.size)), np.zeros((count, self.size, p + 1, p + 1))
        expected, rest = np.zeros((2, count, groups, k, k))
        pieces = zip(self.parts(), self.gradients(phi), at.weights, at.u, at.downdates, strict=True)
        for ((block, where), d, w, u, downdate), data in zip(pieces, self.response, strict=True):
            if downdate is not None and data.products is None and few_columns(u, w):
                slope, with_half, with_r = _sums_by_subject(block, d, w, u, downdate, self.reml)
            else:
                slope, with_half, with_r = self._sums(phi[:, where], block, d, w, u, data, at)
            first = apply(flat(d), flat(slope)).sum(1)
            score[:, where] += first
            expected[:, block.group] += with_half
            curvature = self.parametrisation.curvature(phi[:, where], block.index, slope, first)
            rest[:, block.group] += with_r - curvature
            factors = self.parametrisation.gradient_factors(phi[:, where]) if _is_wide(u) else None
            forms[:, where] += (
                rank_two_forms(*factors, u) if factors else quadratic_forms(d, u, block, at.careful)
            )
        return self._assembled(at, score, expected, rest, forms)

    def _whole_root(self, phi: Array, at: DenseSolution) -> Array | None:
        """(B, 1, T, T) a root of Sigma, where whitening by it is the cheap way to be careful.

        The fast order of the traces loses digits only because Sigma is nearly singular.
        """
        if not at.careful or self.layout.packed or self.layout.n_times <= _FEW_TIMES:
            return None
        if not isinstance(self.parametrisation, Antedependence):
            return None
        b, d, _ = self.parametrisation.factors(phi)
        return np.asarray(b * np.sqrt(d)[:, None])[:, None]

    def _sums(
        self,
        phi: Array,
        block: Block,
        d: Array,
        w: Array,
        u: Array,
        data: Response,
        at: DenseSolution,
    ) -> tuple[Array, Array, Array]:
        if (root := self._whole_root(phi, at)) is None:
            return _sums_by_pattern(block, d, w, u, data, self.reml, at.careful)
        white = inverse_lower(root)
        if data.products is not None:
            data = replace(data, products=white @ data.products @ tr(white))
        d = white[:, None] @ d @ tr(white)[:, None]
        slope, with_half, with_r = _sums_by_pattern(
            block, d, tr(root) @ w @ root, tr(root) @ u, data, self.reml, False
        )
        return tr(white) @ slope @ white, with_half, with_r

    def first_order(self, point: Point, root: CovarianceRoot) -> Array:
        at, total = point.solution, np.zeros(())
        pieces = zip(self.parts(), self.gradients(point.phi), at.weights, at.u, strict=True)
        for (block, where), d, w, u in pieces:
            errors, x = mix(tr(root.of_group(where))[:, None], d), u[..., :-1]
            if few_columns(u, w) and errors.shape[2] < w.shape[2]:
                moved = block.spread(errors) @ x[:, :, None]
                weighted = block.spread(w)[:, :, None] @ moved
                total = total + total_form(
                    *(a.reshape(len(a), -1, *a.shape[3:]) for a in (moved, weighted))
                )
            else:
                careful = at.careful
                if (whole := self._whole_root(point.phi[:, where], at)) is not None:
                    white, careful = inverse_lower(whole)[:, None], False
                    errors, w, x = white @ errors @ tr(white), tr(whole) @ w @ whole, tr(whole) @ x
                total = total + total_form(x, block.spread(through(errors, w, careful)) @ x)
        return total

    def second_order(
        self, point: Point, curvature: Curvature, root: CovarianceRoot, traced: bool
    ) -> tuple[Array, Array | None] | None:
        at, total, seconds = point.solution, np.zeros(()), []
        for (block, where), u in zip(self.parts(), at.u, strict=True):
            second = curvature(self.parametrisation)(
                point.phi[:, where], block.index, root.of_group(where)
            )
            if second is None:
                return None
            total = total + total_form(u[..., :-1], block.spread(second) @ u[..., :-1])
            seconds.append(second)
        if not traced:
            return total, None
        k, count = self.parametrisation.size, len(point.phi)
        extended = [
            np.concatenate([np.broadcast_to(d, (count, *d.shape[1:])), second[:, :, None]], axis=2)
            for d, second in zip(self.gradients(point.phi), seconds, strict=True)
        ]
        minus = -np.eye(at.shift.shape[1])[None]
        traces = low_rank_traces(
            self.layout, extended, at.weights, [u[..., :-1] for u in at.u], minus
        )
        with_second = traces[:, :, k :: k + 1].sum(-1).reshape(count, -1, k + 1)
        return total, flat(with_second[..., :k])
