"""The conditional Box test: Box's statistic, referred to its law given the null's residuals.

The symbols and the numbered steps are those of the manual's page on the test. B projects on
the c tested dimensions, and A on the residuals.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._design.hypothesis import Contrast
from ..._estimation.dense.pair_sums import fourth_moments
from ..._estimation.dense.traces import total_form
from ..._estimation.moments import Equations
from ..._notes import Failure
from ..._util.linalg import Array, diagonal, flat, inner, spectral, tr
from ...exceptions import HypothesisError
from ..analysis import Analysis
from ..outcome import Outcome, f_outcome
from .least_squares import Projection, Residuals

Test = Callable[[Analysis, Contrast], Outcome]
TITLE = "Conditional Box test"
NO_VARIANCE = "The estimate of the variance in the direction of the hypothesis is not positive."


def _identified(equations: Equations, b: Array) -> Array:
    """Whether each (K,) b is in the range of M."""
    return np.linalg.norm(b @ equations.null, axis=-1) <= 1e-7 * np.linalg.norm(b, axis=-1)


def _identity(equations: Equations) -> Array:
    """The coordinates of one group's identity matrix."""
    return equations.entries.coordinates(np.eye(equations.layout.n_times))


def _never_negative(equations: Equations, b: Array) -> Array:
    """(l, K) the nearest b for which y'Gy cannot be negative. It has the same mean under V = I."""
    values, vectors = np.linalg.eigh(equations.matrices(b @ equations.inverse))
    positive = equations.coordinates(spectral(vectors, np.maximum(values, 0))) @ equations.matrix
    identity = _identity(equations)
    return positive * (b @ identity / (positive @ identity))[:, None]


def _share_of_df(equations: Equations, b: Array, squares: Array, df: Array) -> Array:
    """(B, l) Satterthwaite's df under the estimated covariance, as a share of those under V = I.

    The dimensions of G V are corrected for their bias, as Huynh and Feldt's epsilon is.
    """

    def dimensions(matrix: Array) -> Array:
        return np.asarray(diagonal(matrix).sum(-1) ** 2 / inner(matrix, tr(matrix)))

    gamma = equations.matrices(b @ equations.inverse)[:, 0]
    most, share = dimensions(gamma), np.ones((len(squares), len(b)))
    sigma = equations.solve(squares)[:, 0] if (most > 1 + 1e-9).any() else None
    for j in np.flatnonzero(most > 1 + 1e-9):
        m, seen = df[j] / most[j], dimensions(gamma[j] @ sigma)
        unbiased = np.where(seen < m, ((m + 1) * seen - 2) / (m - seen), np.inf)
        share[:, j] = np.clip(unbiased, 1, most[j]) / most[j]
    return share


def _group_scales(equations: Equations, b: Array, theta: Array) -> Array:
    """(..., groups) each group's variance in the direction of the hypothesis, over that of I."""
    groups = equations.layout.n_groups
    if groups == 1:
        return np.ones(1)
    b, theta = (a.reshape(*a.shape[:-1], groups, -1) for a in (b, theta))
    share = b @ _identity(equations)
    return np.maximum((b * theta).sum(-1), 0) / np.where(share > 1e-12, share, np.inf)


def _squared_denominator(equations: Equations, b: Array) -> Array:
    """(..., groups) each group's part of tr(G G) = b' M^+ b."""
    parts = b @ equations.inverse * b
    return parts.reshape(*b.shape[:-1], equations.layout.n_groups, -1).sum(-1)


@dataclass(frozen=True, eq=False)
class _Reference:
    """What the test of one hypothesis takes from the design alone."""

    projection: Projection
    rows: Array  # (c, r) orthonormal, so that B = U rows' rows U'
    guarded: bool

    @cached_property
    def b(self) -> Array:
        return self.projection.equations.tested(self.rows).sum(0)

    @cached_property
    def denominator(self) -> Array:
        """The b that defines G."""
        equations = self.projection.equations
        return _never_negative(equations, self.b[None])[0] if self.guarded else self.b

    @cached_property
    def reduced(self) -> Equations:
        projection, kept = self.projection, np.eye(self.rows.shape[1]) - self.rows.T @ self.rows
        return Equations(projection.layout, projection.u, projection.within, kept)

    @cached_property
    def _group_shares(self) -> Array:
        """(groups, c, c) each group's part of B, in the tested dimensions."""
        layout = self.projection.layout
        shares = np.zeros((layout.n_groups, len(self.rows), len(self.rows)))
        for block, u in zip(layout.blocks, self.projection.u, strict=True):
            tested = u @ self.rows.T
            shares[block.group] += total_form(tested, tested)[0]
        return shares

    def ratio(self, theta: Array) -> Array:
        """Step 3: a, under a V that gives each group its estimated scale, as Welch does."""
        equations = self.projection.equations
        scales = _group_scales(equations, self.b, theta)
        shares = flat(self._group_shares)
        numerator = (scales @ (shares @ shares.T) * scales).sum(-1)
        return scales**2 @ _squared_denominator(equations, self.denominator) / numerator

    @cached_property
    def _pieces(self) -> list[tuple[Array, Array, Array, Array]]:
        """For each group, K = B - G as Delta, counts, patterns and Z = [U, H].

        Its low-rank part is U H' + H U'.
        """
        projection, equations = self.projection, self.projection.equations
        g = self.denominator @ equations.inverse
        gamma = equations.matrices(g[None])[0]
        middle = (self.rows.T @ self.rows - equations.form(gamma)) / 2
        pieces = []
        for group, members in enumerate(projection.layout.groups()):
            blocks = [projection.layout.blocks[j] for j in members]
            within = np.concatenate([projection.within[j] for j in members])
            u = np.concatenate([projection.u[j] for j in members])
            offsets = np.cumsum([0, *(len(block.counts) for block in blocks)])
            pattern = np.concatenate([b.pattern + o for b, o in zip(blocks, offsets, strict=False)])
            moved = within @ gamma[group]
            z = np.concatenate([u, moved[pattern] @ u + u @ middle], axis=-1)
            counts = np.concatenate([block.counts for block in blocks])
            pieces.append((-moved @ within, counts, pattern, z))
        return pieces

    @cached_property
    def _corrected_forms(self) -> list[Array]:
        """Step 5 within each group: t as a (T^2, T^2) quadratic form in its S."""
        forms, size = [], self.projection.layout.n_times
        for group, (delta, counts, pattern, z) in enumerate(self._pieces):
            w = fourth_moments(delta, counts, pattern, z, np.roll(z, z.shape[-1] // 2, -1))
            p_matrix = np.zeros((1, len(self._pieces), size, size))
            p_matrix[0, group] = np.einsum("stut->su", w)
            if np.abs(p_matrix).max() < 1e-14:  # the hypothesis does not involve this group
                forms.append(np.zeros((size**2, size**2)))
                continue
            p = self.reduced.coordinates(p_matrix)[0]
            m = (p @ p) / (p @ self.reduced.inverse @ p)
            check_df(m)
            u1, u2, u3 = w.transpose(0, 2, 1, 3), w.transpose(0, 3, 1, 2), w
            t = m * ((m + 1) * u1 - u2 - u3) / ((m - 1) * (m + 2))
            forms.append(t.reshape(size**2, size**2))
        return forms

    def variance(self, sigma: Array) -> Array:
        """(B,) t, which estimates tr(K V K V), from the (B, groups, T, T) restricted S."""
        each = zip(self._corrected_forms, flat(sigma).swapaxes(0, 1), strict=True)
        total = sum((s @ form * s).sum(1) for form, s in each) + np.zeros(len(sigma))
        # Two groups' estimates are independent, so their pairs need no correction.
        if len(self._pieces) > 1:
            earlier = np.zeros(())
            for (*_, z), s in zip(self._pieces, sigma.swapaxes(0, 1), strict=True):
                form = total_form(np.roll(z, z.shape[-1] // 2, -1), s[:, None] @ z)
                if earlier.ndim:
                    total += 2 * inner(form, tr(earlier))
                earlier = earlier + form
        return total


def _absorbs(analysis: Analysis, rows: Array) -> bool:
    return bool(Projection.of(analysis.study, analysis.by, True).estimates(rows).all())


def information_left(analysis: Analysis, rows: Array, joint: bool) -> Array:
    """The share of least squares' information that step 1 leaves, for each row or for all."""
    projection = Projection.of(analysis.study, analysis.by, True)
    absorbed = projection.estimates(rows)
    before, after = ((a**2).sum(1) for a in (rows, rows @ projection.to_projection))
    if joint:
        return np.array([before.sum() / after.sum() if absorbed.all() else 1.0])
    return np.divide(before, after, out=np.ones(len(rows)), where=absorbed)


def check_df(m: float) -> None:
    if not m > 1 + 1e-8:
        raise HypothesisError(
            "There are too few subjects for the conditional Box test: the covariance that it "
            f"needs rests on {m:.2g} df. "
            "Add subjects, or use a formula with fewer terms."
        )


def numerator_df(a: Array, u: Array, t: Array, c: int, n_groups: int) -> Array:
    """Step 6."""
    d = np.where(t > 0, (1 + a) * u**2 / t - 2 * a / (1 + a), np.inf)
    # A small group's own covariance is too rough to justify more df than sphericity has.
    return np.clip(d, 1, 2 * c - 1 if n_groups == 1 else c)


def outcome_of(
    analysis: Analysis, c: int, squares: Array, denominator: Array, d: Array, a: Array
) -> Outcome:
    """From y'By and y'Gy."""
    error = analysis.ols.rss / analysis.study.df_resid
    outcome = f_outcome(squares / c / error, denominator / c / error, d, d / a, TITLE, NO_VARIANCE)
    return outcome.failing(denominator < 1e-13 * error, NO_VARIANCE)


def test(
    analysis: Analysis, contrast: Contrast, may_absorb: bool = True, guarded: bool = False
) -> Outcome:
    """The ``guarded`` test, of one pooled covariance, has a denominator that cannot be negative."""
    rows, rhs = contrast.orthonormal
    absorb = may_absorb and _absorbs(analysis, rows)  # step 1
    data, c = Residuals.of(analysis, absorb), contrast.size
    projection = data.projection
    basis, upper = np.linalg.qr((rows @ projection.to_projection).T)
    key = ("conditional", absorb, guarded, rows.tobytes())
    reference = analysis.remember(key, lambda: _Reference(projection, basis.T, guarded))
    if not _identified(projection.equations, reference.b):
        raise HypothesisError(Failure.NOT_IDENTIFIED())

    departure = data.coefficients(analysis.ols.coef) @ basis - np.linalg.solve(upper.T, rhs)
    denominator = data.theta @ reference.denominator  # step 2
    a, d = reference.ratio(data.theta), np.ones(1)
    if c > 1:
        restricted = reference.reduced.unbiased(data.restricted_squares(departure @ basis.T))
        u = restricted @ reference.b  # step 4
        t = reference.variance(reference.reduced.matrices(restricted))
        d = numerator_df(a, u, t, c, projection.layout.n_groups)
    return outcome_of(analysis, c, (departure**2).sum(1), denominator, d, a)


def each_row(analysis: Analysis, rows: Array, guarded: bool = False) -> tuple[Array, Array, Array]:
    """(B, l) estimates, standard errors and df."""
    absorbed = Projection.of(analysis.study, analysis.by, True).estimates(rows)
    out = np.full((3, len(analysis.ols.resid), len(rows)), np.nan)
    error = analysis.ols.rss[:, None] / analysis.study.df_resid
    for absorb in np.unique(absorbed):
        data, chosen = Residuals.of(analysis, bool(absorb)), absorbed == absorb
        equations = data.projection.equations
        basis_rows = rows[chosen] @ data.projection.to_projection
        b = equations.tested(basis_rows)
        identified = _identified(equations, b)
        b = _never_negative(equations, b) if guarded else b
        variance, length = data.theta @ b.T, (basis_rows**2).sum(1)
        scales = _group_scales(equations, b, data.theta[:, None])
        identity = _identity(equations)
        shares = b.reshape(len(b), -1, len(identity)) @ identity
        squares = (scales**2 * _squared_denominator(equations, b)).sum(-1)
        df = (scales * shares).sum(-1) ** 2 / squares
        if guarded:
            df = df * _share_of_df(equations, b, data.squares, df.ravel())
        valid = identified & (variance > 1e-13 * error * length)
        out[0][:, chosen] = data.coefficients(analysis.ols.coef) @ basis_rows.T
        out[1][:, chosen] = np.sqrt(np.where(valid, variance, np.nan))
        out[2][:, chosen] = np.where(valid, df, np.nan)
    return out[0], out[1], out[2]


def covariance(analysis: Analysis, rows: Array) -> Array:
    within = Projection.of(analysis.study, analysis.by, True)
    absorbed = within.estimates(rows)
    data = Residuals.of(analysis, bool(absorbed.all()))
    sigma = data.projection.equations.solve(data.squares[:1])[0]
    total = np.zeros((len(rows), len(rows)))
    for block, u in zip(within.layout.blocks, within.u, strict=True):
        weights = np.where(absorbed, u @ (rows @ within.to_projection).T, block.x @ rows.T)
        total += total_form(weights, sigma[block.group] @ weights)[0]
    return total


def variance_correlations(analysis: Analysis, rows: Array) -> Array:
    """Under V = I. Rows of which only some absorb the subjects have none in common."""
    absorbed = Projection.of(analysis.study, analysis.by, True).estimates(rows)
    projection = Projection.of(analysis.study, analysis.by, bool(absorbed.all()))
    rows, equations = rows @ projection.to_projection, projection.equations
    b = equations.tested(rows)
    g = b @ equations.inverse
    squares = (g * b).sum(1)
    return np.where(absorbed == absorbed[0], g @ b[0] / np.sqrt(squares * squares[0]), 0)
