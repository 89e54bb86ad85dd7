"""The conditional Box test for complete series of any length, from the subjects' inner products.

It is the test of ``conditional_box``, with the same symbols. Here B, A and G are each a matrix
over the n subjects times a projection over time, so that nothing of size T x T is solved for.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._data.formula.terms import Terms
from ..._data.frames.times import Times
from ..._design import separable
from ..._design.hypothesis import Contrast
from ..._design.separable import Part
from ..._design.study import Study
from ..._estimation.estimate import LeastSquares
from ..._notes import Failure, Refusal
from ..._util.limits import MAX_UNSTRUCTURED_TIMES
from ..._util.linalg import Array, diagonal, flat, inner, row_space, tr
from ...exceptions import HypothesisError
from ..analysis import Analysis
from ..outcome import Outcome
from . import few_times


def _parts(analysis: Analysis) -> list[Part]:
    parts = separable.parts_of(analysis.study)
    assert parts is not None  # the table of support has checked
    return parts


def _inverse(analysis: Analysis, first: Array, second: Array) -> Array:
    found = separable.inverse_moments(first, second, separable.members(analysis.study, analysis.by))
    if found is None:
        raise HypothesisError(Failure.NOT_IDENTIFIED())
    return found


def _generic(study: Study, rows: Array, count: int) -> Array:
    """(count, n, T) the weights of generic combinations of the rows."""
    combinations = np.random.default_rng(0).standard_normal((min(count, len(rows)), len(rows)))
    return study.wide(combinations @ rows @ study.q.T)


@dataclass(frozen=True, eq=False)
class _Product:
    """A hypothesis that crosses contrasts of subjects with functions of time from one part."""

    tested: Array  # (n, n) B over the subjects
    residual: Array  # (n, n) A over the subjects
    over_time: Array  # (T, c) times its transpose, it is the projection over time

    @classmethod
    def of(cls, analysis: Analysis, rows: Array) -> _Product | None:
        study = analysis.study
        weights = _generic(study, rows, study.n_subjects + 2)
        between = row_space(tr(weights).reshape(-1, study.n_subjects), 1e-7)
        over_time = (rows @ (between[0] @ study.wide(study.q.T))).T
        one, size = weights[0], (weights[0] ** 2).sum()
        crossed = np.isclose(len(between) * (over_time**2).sum(), len(rows), 1e-8, 0)
        if crossed and ((one @ over_time @ over_time.T - one) ** 2).sum() < 1e-14 * size:
            for part in _parts(analysis):
                if np.isclose(((one @ part.functions) ** 2).sum(), size, 1e-10, 0):
                    return cls(between.T @ between, part.residual, over_time)
        return None


def _variance(analysis: Analysis, found: _Product, g: Array, gram: Array) -> tuple[Array, Array]:
    """Steps 4 and 5: u and t, from the (B, n, n) inner products of the restricted residuals."""
    groups, reduced = separable.members(analysis.study, analysis.by), found.residual + found.tested
    inverse = _inverse(analysis, reduced, reduced)
    # Group h's S is the sum of the subjects' products, with these weights.
    weighted = (inverse @ groups)[..., None] * gram[:, None]  # (B, groups, n, n)
    traces, products = diagonal(weighted).sum(-1), flat(weighted) @ tr(flat(tr(weighted)))
    k = found.tested - found.residual * (g @ groups) @ found.residual
    pairs, m = groups @ k**2 @ groups.T, 1 / inverse.diagonal()
    t = inner(products, pairs - np.diag(pairs.diagonal()))
    for h in np.flatnonzero(pairs.diagonal() > 1e-14):
        few_times.check_df(m[h])
        corrected = m[h] * (m[h] * products[:, h, h] - traces[:, h] ** 2) / (m[h] - 1) / (m[h] + 2)
        t = t + pairs[h, h] * corrected
    return traces @ (groups @ found.tested.diagonal()), t


def _test_of_product(analysis: Analysis, contrast: Contrast, found: _Product) -> Outcome:
    study, c = analysis.study, contrast.size
    groups = separable.members(study, analysis.by)
    inverse = _inverse(analysis, found.residual, found.residual)
    b = groups @ found.tested.diagonal()
    departure, g = contrast.departure(analysis.ols.coef), inverse @ b
    resid = study.wide(analysis.ols.resid) @ found.over_time
    traces = (resid**2).sum(-1) @ groups.T @ inverse  # (B, groups) of each one's covariance
    scales = np.maximum(traces, 0) * (b > 1e-12) if len(groups) > 1 else np.ones(traces.shape)
    a = scales**2 @ (g * b) / (scales @ (groups @ found.tested**2 @ groups.T) * scales).sum(1)
    d = np.ones(1)
    if c > 1:
        z = resid + study.wide(departure @ contrast.orthonormal[0] @ study.q.T) @ found.over_time
        u, t = _variance(analysis, found, g, z @ tr(z))
        d = few_times.numerator_df(a, u, t, c, len(groups))
    return few_times.outcome_of(analysis, c, (departure**2).sum(1), traces @ b, d, a)


def _on_few_functions(analysis: Analysis, rows: Array) -> tuple[Analysis, Array]:
    """The residuals on the functions of time that the rows reach, and the coefficients' map."""
    study, most = analysis.study, MAX_UNSTRUCTURED_TIMES
    weights, bases = _generic(study, rows, most + 1).reshape(-1, len(study.times)), []
    for part in _parts(analysis):
        if np.abs(within := weights @ part.functions).max() > 1e-8 * np.abs(weights).max():
            bases.append(part.functions @ row_space(within, 1e-7).T)
    functions = np.hstack(bases)
    if (count := functions.shape[1]) > most:
        raise HypothesisError(Refusal.NOT_ONE_TERM(limit=most))
    x = flat(study.wide(study.q.T) @ functions)
    exog = row_space(x, 1e-6).T
    subject, time = np.divmod(np.arange(len(exog)), count)
    times = Times(tuple(range(count)), np.arange(count), np.full(count, np.nan), False)
    terms = Terms.of_columns([f"x{j}" for j in range(exog.shape[1])], exog)
    small = Study(exog, subject, time, times, terms)
    resid = flat(study.wide(analysis.ols.resid) @ functions)
    ols = LeastSquares(small, np.zeros((len(resid), small.rank)), resid)
    return Analysis(ols, by=analysis.by), x @ small.q


def test(analysis: Analysis, contrast: Contrast) -> Outcome:
    rows = contrast.orthonormal[0]
    key = hash(rows.tobytes())
    if found := analysis.remember(("product", key), lambda: _Product.of(analysis, rows)):
        return _test_of_product(analysis, contrast, found)
    small, to_small = analysis.remember(("few", key), lambda: _on_few_functions(analysis, rows))
    restated = replace(contrast, rows=contrast.rows @ to_small)
    outcome = few_times.test(small.shifted(analysis.ols.coef @ to_small), restated, False)
    # The raw F is that of all the residuals.
    errors = [own.ols.rss / own.study.df_resid for own in (small, analysis)]
    return replace(outcome, scale=outcome.scale * errors[0] / errors[1])


class _Rows:
    """Single rows. Every moment is a sum over pairs of parts and pairs of subjects."""

    def __init__(self, analysis: Analysis, rows: Array) -> None:
        study, parts = analysis.study, _parts(analysis)
        self.groups = groups = separable.members(study, analysis.by)
        weights, resid = study.wide(rows @ study.q.T), study.wide(analysis.ols.resid)
        self.weights = [weights @ part.functions for part in parts]  # (l, n, d)
        #: (B, l, n, n) each subject's weights, applied to each subject's residuals.
        self.applied = [
            own @ tr(resid @ part.functions)[:, None]
            for own, part in zip(self.weights, parts, strict=True)
        ]
        self.inverses = {
            (j, k): groups.T @ _inverse(analysis, first.residual, second.residual) @ groups
            for j, first in enumerate(parts)
            for k, second in enumerate(parts)
        }

    def form(self, products: Sequence[Array]) -> Array:
        """(..., groups) from (..., n, n) for each part."""
        total = sum(products[j] * products[k] * w for (j, k), w in self.inverses.items())
        return np.sum(total, axis=-1) @ self.groups.T


def each_row(analysis: Analysis, rows: Array) -> tuple[Array, Array, Array]:
    found = _Rows(analysis, rows)
    variances = found.form(found.applied)
    shares = sum((own**2).sum(-1) for own in found.weights) @ found.groups.T
    scales = np.maximum(variances, 0) / np.where(shares > 1e-12 * shares.max(), shares, np.inf)
    squares = found.form([own @ tr(own) for own in found.weights])
    df = (scales * shares).sum(-1) ** 2 / (scales**2 * squares).sum(-1)
    variance, error = variances.sum(-1), analysis.ols.rss[:, None] / analysis.study.df_resid
    valid = variance > 1e-13 * error * shares.sum(-1)
    std_err = np.sqrt(np.where(valid, variance, np.nan))
    return analysis.ols.coef @ rows.T, std_err, np.where(valid, df, np.nan)


def covariance(analysis: Analysis, rows: Array) -> Array:
    found = _Rows(analysis, rows)
    applied = [products[0] for products in found.applied]
    return np.sum(
        [flat(applied[j] * w) @ flat(applied[k]).T for (j, k), w in found.inverses.items()], axis=0
    )


def variance_correlations(analysis: Analysis, rows: Array) -> Array:
    found = _Rows(analysis, rows)
    squares = found.form([own @ tr(own) for own in found.weights]).sum(-1)
    with_first = found.form([own @ own[0].T for own in found.weights]).sum(-1)
    return with_first / np.sqrt(squares * squares[0])
