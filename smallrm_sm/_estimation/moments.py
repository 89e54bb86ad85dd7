"""The moment estimate of Sigma from OLS residuals, ``cov="sample"``.

Write V = sum_j theta_j V_j over a basis of the symmetric matrices, and M for the
residual projection. Then E[r' V_j r] = sum_l tr(V_j M V_l M) theta_l, and the
estimate solves those equations. It is the pooled sample covariance when the data
are complete and the mean is saturated, and it is unbiased otherwise.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._covariance.description import CovarianceModel, describe
from .._covariance.registry import check_unstructured_limit
from .._design.groupings import Grouping
from .._design.layout import Layout, Response
from .._util.limits import check_memory
from .._util.linalg import Array, cholesky, embed, mix, pseudo_inverse, spectral, tr
from .dense.entries import Entries
from .dense.traces import total_form
from .estimate import CovarianceEstimate, LeastSquares, by_block
from .precision import CoefficientCovariance


class Equations:
    """The moment equations for the residual projection D - X C X'.

    ``x`` holds each block's (m, T, r) orthonormal design, and ``within`` its (G, T, T)
    share of D. The defaults give the residuals of OLS. ``kept`` is C, for a reduced model.
    """

    def __init__(
        self,
        layout: Layout,
        x: Sequence[Array] | None = None,
        within: Sequence[Array] | None = None,
        kept: Array | None = None,
    ) -> None:
        self.layout = layout
        self.x = [block.x for block in layout.blocks] if x is None else x
        self.within = [embed(block.mask) for block in layout.blocks] if within is None else within
        # Orthonormal, so that the shortest solution is the smallest matrix.
        self.entries = Entries(layout.n_times)
        rank, total = self.x[0].shape[-1], len(self.entries) * layout.n_groups
        check_memory(
            6.0 * total**2 + 3.0 * total * rank**2,
            "A moment estimate of the covariance",
            'Use fewer terms, or a structure such as "cs" or "ar1".',
        )
        self.matrix = self.entries.traces(
            layout,
            [d[None] for d in self.within],
            [design[None] for design in self.x],
            -(np.eye(rank) if kept is None else kept)[None],
        )[0]
        self.inverse, self.null = pseudo_inverse(self.matrix, 1e-10)
        self.unseen = layout.together() == 0

    @classmethod
    def of(cls, layout: Layout) -> Equations:
        if "moments" not in layout.cache:
            layout.cache["moments"] = cls(layout)
        return layout.cache["moments"]

    def matrices(self, theta: Array) -> Array:
        """(B, K) to (B, groups, T, T)."""
        return self.entries.matrices(theta.reshape(len(theta), -1, len(self.entries)))

    def coordinates(self, sigma: Array) -> Array:
        """The inverse of ``matrices``."""
        return self.entries.coordinates(sigma).reshape(len(sigma), -1)

    def unbiased(self, squares: Array) -> Array:
        """(B, K) the solution for (B, groups, T, T) sums of products of residuals."""
        return self.coordinates(squares) @ self.inverse

    def solve(self, squares: Array) -> Array:
        """The moment estimate as (B, groups, T, T) matrices, with negative eigenvalues clipped."""
        sigma = self.matrices(self.unbiased(squares))
        invalid = ~cholesky(sigma)[1].all(1)
        if invalid.any():
            sigma[invalid] = self._clip(sigma[invalid])
        return sigma

    def _clip(self, sigma: Array) -> Array:
        # A pair of times that no subject shares is free: fill it so as to need the
        # least clipping, or an arbitrary zero there would distort the other entries.
        for _ in range(200 if self.unseen.any() else 1):
            values, vectors = np.linalg.eigh(sigma)
            clipped = spectral(vectors, np.maximum(values, 0))
            sigma = np.where(self.unseen, clipped, sigma)
        return clipped

    def squares(self, response: Sequence[Response]) -> Array:
        totals = [sum(response[j].squares() for j in members) for members in self.layout.groups()]
        return np.stack(totals, axis=1)

    @cached_property
    def forms(self) -> Array:
        """(K, p, p) Q' V_j Q."""
        rank, k = self.x[0].shape[-1], len(self.entries)
        out = np.zeros((self.layout.n_groups, k, rank, rank))
        for block, x in zip(self.layout.blocks, self.x, strict=True):
            out[block.group] += self.entries.forms(x)
        return out.reshape(-1, rank, rank)

    def tested(self, rows: Array) -> Array:
        """(l, K) each of the (l, p) rows' quadratic form in ``forms``, without making those."""
        size = self.layout.n_times
        squares = np.zeros((len(rows), self.layout.n_groups, size, size))
        for block, x in zip(self.layout.blocks, self.x, strict=True):
            weights = (rows @ x.reshape(-1, x.shape[-1]).T).reshape(len(rows), *x.shape[:2])
            squares[:, block.group] += tr(weights) @ weights
        return self.entries.coordinates(squares).reshape(len(rows), len(self.matrix))

    def form(self, sigma: Array) -> Array:
        """(p, p) Q' V Q, for (groups, T, T) ``sigma``."""
        pieces = zip(self.layout.blocks, self.x, strict=True)
        return np.sum([total_form(x, sigma[block.group] @ x)[0] for block, x in pieces], axis=0)


class MomentFit(CovarianceEstimate):
    kind = name = specification = "sample"
    title = "moment estimate from the OLS residuals"

    def __init__(self, description: CovarianceModel, layout: Layout, sigma: Array) -> None:
        self.description, self.layout, self.sigma = description, layout, sigma

    def take(self, index: Array) -> MomentFit:
        return MomentFit(self.description, self.layout, self.sigma[index])

    def full(self) -> Array:
        return self.sigma

    @property
    def shift(self) -> Array:
        return np.zeros((len(self.sigma), self.layout.blocks[0].x.shape[-1]))

    @cached_property
    def null_direction(self) -> Array | None:
        null = Equations.of(self.layout).null
        if not null.size:
            return None
        direction = null @ (1 + np.random.default_rng(0).random(null.shape[1]))
        return direction * np.abs(self.sigma).max((1, 2, 3))[:, None]

    @cached_property
    def unidentified(self) -> list[Array] | None:
        if self.null_direction is None:
            return None
        return by_block(self.layout, Equations.of(self.layout).matrices(self.null_direction))

    def unidentified_over_times(self) -> Array | None:
        if self.null_direction is None:
            return None
        return Equations.of(self.layout).matrices(self.null_direction)[0]

    def precision(self, information: str) -> CoefficientCovariance:
        equations, direction = Equations.of(self.layout), self.null_direction
        return CoefficientCovariance(
            self.kind,
            mix(equations.coordinates(self.sigma), equations.forms),
            mix(tr(self.root_covariance()), equations.forms),
            None if direction is None else mix(direction, equations.forms),
        )

    def root_covariance(self) -> Array:
        """(B, K, J) R with Cov(theta) = R R', if the data are normal with this Sigma."""
        layout, equations = self.layout, Equations.of(self.layout)
        vs = [v * block.pairs for block, v in zip(layout.blocks, self.matrices, strict=True)]
        zs = []
        for block, v in zip(layout.blocks, vs, strict=True):
            moved = block.spread(v) @ block.x
            zs.append(np.concatenate([np.broadcast_to(block.x, moved.shape), moved], axis=-1))
        # M V M = V + Z C Z', with Z = [Q, V Q].
        rank = zs[0].shape[-1] // 2
        c = np.zeros((len(self.sigma), 2 * rank, 2 * rank))
        c[:, :rank, :rank] = sum(total_form(z[..., :rank], z[..., rank:]) for z in zs)
        c[:, :rank, rank:] = c[:, rank:, :rank] = -np.eye(rank)
        spread = 2 * equations.entries.traces(layout, vs, zs, c)
        spread = equations.inverse @ spread @ equations.inverse
        values, vectors = np.linalg.eigh((spread + tr(spread)) / 2)
        # With fewer subjects than times, most directions have no error at all.
        kept = (values > 1e-15 * values[:, -1:]).any(0)
        return np.asarray(vectors[..., kept] * np.sqrt(np.maximum(values[:, kept], 0))[:, None])


def fit(ols: LeastSquares, by: Grouping | None = None) -> MomentFit:
    check_unstructured_limit('cov="sample"', ols.study.times)
    layout = ols.study.layout(by=by)
    equations = Equations.of(layout)
    sigma = equations.solve(equations.squares(layout.reduce(ols.resid)))
    return MomentFit(describe(ols.study, "un", by), layout, sigma)
