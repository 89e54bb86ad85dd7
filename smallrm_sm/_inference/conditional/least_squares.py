"""Least squares with or without a fixed effect for each subject, as the conditional test needs it.

The residual projection is A = D - U U'. D is block diagonal: it keeps a subject's visits
and, if subjects are absorbed, removes their mean. U is the design, made orthonormal within D.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._design.groupings import Grouping
from ..._design.layout import Layout
from ..._design.study import Study
from ..._estimation.dense.traces import total_form
from ..._estimation.moments import Equations
from ..._util.linalg import Array, embed, flat, outer, tr
from ..analysis import Analysis


@dataclass(frozen=True, eq=False)
class Projection:
    """All that depends on the design alone."""

    layout: Layout
    within: list[Array]  # per block, (G, T, T) D
    u: list[Array]  # per block, (m, T, r)
    to_projection: Array  # (rank, r) turns a row about the study's coefficients into one about U's
    from_study: Array  # (rank, r) Q'U
    lost: Array  # (rank, b) the directions that the subjects absorb

    @classmethod
    def of(cls, study: Study, by: Grouping | None, absorb: bool) -> Projection:
        kind = None
        if absorb and study.weights is not None:  # D then depends on the weights
            kind = np.unique(study.weights, return_inverse=True)[1]
        layout = study.layout(by=by, kind=kind)
        key = "absorbed" if absorb else "plain"
        if key not in layout.cache:
            layout.cache[key] = cls._absorbing(study, layout) if absorb else cls._plain(layout)
        return layout.cache[key]

    @classmethod
    def _plain(cls, layout: Layout) -> Projection:
        eye = np.eye(layout.blocks[0].x.shape[-1])
        within = [embed(block.mask) for block in layout.blocks]
        return cls(layout, within, [block.x for block in layout.blocks], eye, eye, eye[:, :0])

    @classmethod
    def _absorbing(cls, study: Study, layout: Layout) -> Projection:
        within, centred = [], []
        for block in layout.blocks:
            ones = study.root_weights[block.first_rows] * block.mask
            within.append(embed(block.mask) - outer(ones) / (ones**2).sum(1)[:, None, None])
            centred.append(within[-1][block.pattern] @ block.x)
        values, vectors = np.linalg.eigh(sum(total_form(x, x)[0] for x in centred))
        kept = values > 1e-10
        lengths = np.sqrt(values[kept])
        to_projection = vectors[:, kept] / lengths
        u = [x @ to_projection for x in centred]
        return cls(layout, within, u, to_projection, vectors[:, kept] * lengths, vectors[:, ~kept])

    def estimates(self, rows: Array) -> Array:
        """Which of the rows are still estimable under this projection."""
        return np.linalg.norm(rows @ self.lost, axis=1) < 1e-7 * np.linalg.norm(rows, axis=1)

    @cached_property
    def equations(self) -> Equations:
        if self.layout.cache.get("plain") is self:
            return Equations.of(self.layout)
        return Equations(self.layout, self.u, self.within)


class Residuals:
    """A batch of responses under one projection. An effect added to the mean changes none of it."""

    def __init__(self, projection: Projection, resid: Array) -> None:
        self.projection, layout = projection, projection.layout
        response = layout.reduce(resid)
        pieces = list(zip(layout.blocks, projection.within, projection.u, response, strict=True))
        #: (B, r) what absorbing the subjects adds to the OLS coefficients.
        self.shift = sum(flat(data.y) @ u.reshape(-1, u.shape[-1]) for _, _, u, data in pieces)
        self.squares = np.zeros((len(resid), layout.n_groups, layout.n_times, layout.n_times))
        self.values = []  # per block, (B, m, T)
        for block, d, u, data in pieces:
            centred = (data.y.swapaxes(0, 1) @ d[block.pattern]).swapaxes(0, 1)
            values = centred - np.tensordot(self.shift, u, (1, 2))
            self.values.append(values)
            self.squares[:, block.group] += tr(values) @ values
            if data.products is not None:
                self.squares[:, block.group] += (d @ data.products @ d).sum(1)
        #: (B, K) the moment estimate of Sigma, not made positive definite.
        self.theta = projection.equations.unbiased(self.squares)

    @classmethod
    def of(cls, analysis: Analysis, absorb: bool) -> Residuals:
        projection = Projection.of(analysis.study, analysis.by, absorb)
        return analysis.remember(("residuals", absorb), lambda: cls(projection, analysis.ols.resid))

    def coefficients(self, coef: Array) -> Array:
        """(B, r) U'y, from the OLS coefficients."""
        return coef @ self.projection.from_study + self.shift

    def restricted_squares(self, departure: Array) -> Array:
        """``squares`` once the (B, r) coefficients that a hypothesis forbids are put back."""
        squares, projection = self.squares.copy(), self.projection
        for block, u, values in zip(
            projection.layout.blocks, projection.u, self.values, strict=True
        ):
            extra = np.tensordot(departure, u, (1, 2))
            cross = tr(extra) @ (values + extra / 2)
            squares[:, block.group] += cross + tr(cross)
        return squares
