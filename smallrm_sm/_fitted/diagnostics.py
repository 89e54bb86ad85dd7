"""Residuals for checking a fit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._data.frames.times import spacing
from .._estimation.dense.likelihood import block_whiteners
from .._inference.analysis import Analysis
from .._notes import Refusal
from .._util.codes import random_pairs
from .._util.limits import MAX_ROWS_IN_A_BLOCK
from .._util.linalg import Array, apply, diagonal
from ..exceptions import CovarianceError, DataError
from .fit import Fit

_MOST_PAIRS = 500_000


def normalised(analysis: Analysis, resid: Array) -> Array:
    """Each subject's residuals, times the inverse Cholesky factor of their covariance."""
    fit, weighted = analysis.estimate, resid * analysis.study.root_weights
    if analysis.study.crossed or (
        fit.is_large and analysis.study.visits.max() > MAX_ROWS_IN_A_BLOCK
    ):
        raise CovarianceError(Refusal.NO_NORMALISED(limit=MAX_ROWS_IN_A_BLOCK))
    out = np.empty(len(resid))
    for block, sigma in zip(fit.layout.blocks, fit.matrices, strict=True):
        root, _, ok = block_whiteners(block, sigma)
        if not ok.all() or (diagonal(root) ** 2 * diagonal(sigma)).max() > 1e11:
            raise CovarianceError(
                "Normalised residuals need the inverse of the covariance, and this estimate "
                "is singular. Use resid, or fit a structure."
            )
        seen = block.rows >= 0
        out[block.rows[seen]] = apply(root[0, block.subject_pattern], block.gather(weighted))[seen]
    return out


def normalised_of(fit: Fit) -> Array:
    return normalised(fit.analysis, fit.own_resid)


def smoothed_covariance(fit: Fit) -> Array:
    return fit.analysis.estimate.full()[0, 0]


def _from_matrices(analysis: Analysis) -> Iterator[tuple[Array, Array, Array]]:
    """Pairs of rows, and half the fitted variance of their difference."""
    study, fit = analysis.study, analysis.estimate
    thinning = max(1, int((study.visits * (study.visits - 1)).sum() // (2 * _MOST_PAIRS)))
    for block, sigma in zip(fit.layout.blocks, fit.matrices, strict=True):
        rows, pattern = block.rows[::thinning], block.subject_pattern[::thinning]
        who, s, t = np.nonzero(np.triu((rows >= 0)[:, None] & (rows >= 0)[..., None], 1))
        g, first = pattern[who] * (sigma.shape[1] > 1), sigma[0]
        yield rows[who, s], rows[who, t], (first[g, s, s] + first[g, t, t]) / 2 - first[g, s, t]


def _sampled(analysis: Analysis) -> Iterator[tuple[Array, Array, Array]]:
    """The same for a sample of the pairs, where subjects have too many."""
    study, v, rng = analysis.study, next(analysis.estimate.sparse()), np.random.default_rng(0)
    a, b = random_pairs(study.subject, _MOST_PAIRS, rng)
    a, b = np.unique([a[a < b], b[a < b]], axis=1)
    if len(a):
        yield a, b, (v.diagonal()[a] + v.diagonal()[b]) / 2 - v.entries(a, b)


def pairs(fit: Fit) -> pd.DataFrame:
    """The cloud of Diggle's (1988) variogram: a row for each pair within a subject."""
    analysis = fit.analysis
    analysis.require("plot_variogram()")
    study, resid = analysis.study, fit.own_resid
    when = study.times.positions if (numbers := spacing(study.times)) is None else numbers
    when, weighted, parts = when[study.time], resid * study.root_weights, []
    for a, b, fitted in (_sampled if analysis.estimate.is_large else _from_matrices)(analysis):
        part = {
            "subject": study.subject[a],
            "earlier": np.minimum(when[a], when[b]),
            "later": np.maximum(when[a], when[b]),
            "lag": np.abs(when[a] - when[b]).round(9),
            "observed": (weighted[a] - weighted[b]) ** 2 / 2,
            "fitted": fitted,
        }
        parts.append(pd.DataFrame(part))
    if all(part.empty for part in parts):
        raise DataError("A variogram needs subjects with at least two visits.")
    return pd.concat(parts, ignore_index=True)
