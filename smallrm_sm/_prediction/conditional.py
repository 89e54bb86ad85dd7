"""Predicting some of a subject's rows from the others.

With C the covariance between a row and the given rows, and W the inverse of theirs, the prediction
is x b + C W (y - X b). For a row that was observed, C is that of the random effects alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._covariance.factored import Factored
from .._covariance.fitted import Components, Covariance, identified
from .._covariance.sparse import Posterior, SparseCovariance
from .._fitted.fit import Fit
from .._notes import Caution
from .._util.codes import groups_by_size, joint_codes
from .._util.linalg import Array, apply, diagonal, embed, outer, tr, whitener
from .._util.messages import warn
from ..exceptions import CovarianceError, DataWarning
from .known_rows import KnownRows

_CHUNK_FLOATS = 1_000_000
_STEP = 1e-4


class Predictor(NamedTuple):
    """The predictions are ``rows`` b + ``offset``. The variances take b as known."""

    rows: Array
    offset: Array
    variance: Array  # that is left of an observation
    of_effects: Array  # the part of it that is due to the random effects
    informed: Array  # whether the row is correlated with any that is given


def _subjects(known: KnownRows) -> Iterator[Array]:
    """(G, S) rows of subjects that have the same number of them."""
    for index in groups_by_size(joint_codes([known.rows.subject])):
        floats = index.size * max(index.shape[1], known.x.shape[1])
        yield from np.array_split(index, min(floats // _CHUNK_FLOATS + 1, len(index)))


def _singular() -> CovarianceError:
    return CovarianceError(
        "The covariance of a subject's given rows is singular, or not estimable, so "
        "nothing can be predicted from them. Fit a structure, and give each time once."
    )


def _through_effects(
    known: KnownRows, v: SparseCovariance, smoothed: Array, spread: bool
) -> list[Array]:
    """The fields of a predictor at one point, from the posterior of the random effects."""
    given, scale = np.isfinite(known.y), np.sqrt(np.asarray(known.rows.weights))
    if not (posterior := Posterior(v, given)).valid:
        raise _singular()
    data = np.where(given[:, None], np.column_stack([known.x, known.y]), 0) * scale[:, None]
    effects, shared = posterior.means(data), v.residual(lambda a: np.maximum(a, 0), part="shared")
    # A negative "cs" is no variance of a random effect.
    real = v.z @ sparse.diags((v.signs > 0).astype(float))

    def left(z: Any, cross: Any) -> tuple[Any, Any, Array]:
        """The gain on the given errors, the design left after it, and what it explains."""
        gain = cross @ posterior.inverse
        return gain, z - gain @ v.z, np.asarray(gain.multiply(cross).sum(1)).ravel()

    on, off = sparse.diags(smoothed.astype(float)), sparse.diags((~smoothed).astype(float))
    gain, z, explained = left(on @ real + off @ v.z, on @ shared + off @ v.r)
    moved = (gain @ data + z @ effects) / scale[:, None]
    total, of_effects = np.zeros((2, len(given)))
    if spread:
        unused = smoothed * ((v.z - real).multiply(v.z - real) @ v.signs)
        total = (
            v.r.diagonal() - explained + posterior.variances(z[: known.count], len(given)) + unused
        )
        _, z, explained = left(real, shared)
        of_effects = (
            shared.diagonal() - explained + posterior.variances(z[: known.count], len(given))
        )
    informed = np.abs(moved).max(1) > 0
    return [
        known.x - moved[:, :-1],
        moved[:, -1],
        total / scale**2,
        of_effects / scale**2,
        informed,
    ]


def _solve_large(known: KnownRows, covariance: Components, spread: bool) -> Predictor:
    factored = Factored.of(known.rows)
    smoothed = np.isfinite(known.y) | (known.observed & covariance.has_shared_part)
    points = [factored.parametrisation.restored(values) for values in covariance.points]
    found = [
        _through_effects(known, SparseCovariance(factored, phi, known.group), smoothed, spread)
        for phi in points
    ]
    rows, offset, total, of_effects, informed = found[0]
    offset = identified([own[1] for own in found], np.asarray(np.nanstd(known.y)))
    total = identified([own[2] for own in found], total.max())
    total = total * (total > 1e-10 * np.nanmax(total))
    fields = (rows, offset, total, np.clip(of_effects, 0, total), informed)
    return Predictor(*(values[: known.count] for values in fields))


def _solve(fit: Fit, known: KnownRows, covariance: Covariance, spread: bool = True) -> Predictor:
    """Without ``spread``, the variances may be left out."""
    if fit.analysis.estimate.is_large and isinstance(covariance, Components):
        return _solve_large(known, covariance, spread)
    read, given = covariance.at(known.rows), np.isfinite(known.y)
    x, y = np.where(given[:, None], known.x, 0), np.nan_to_num(known.y)
    rows, (offset, total, of_effects, informed) = known.x.copy(), np.zeros((4, len(y)))
    for index in _subjects(known):
        which, seen = (known.group[index[:, 0]], np.arange(len(index))), given[index]
        v, shared = (matrices[which] for matrices in read(index))
        root, _, ok = whitener(np.where(outer(seen), v, 0) + embed(~seen))
        if not ok.all() or (diagonal(root) ** 2 * np.where(seen, diagonal(v), 0)).max() > 1e11:
            raise _singular()
        # A negative "cs" is no variance of a random effect.
        shared = np.where(np.any(diagonal(shared)[..., None] < 0, 1, keepdims=True), 0, shared)
        # Without random effects, the best prediction of a fitted visit is its own response.
        smoothed = seen | (known.observed[index] & covariance.has_shared_part)
        cross = np.where(seen[:, None], np.where(smoothed[..., None], shared, v), 0)
        white = cross @ tr(root)
        gain = white @ root
        rows[index] -= gain @ x[index]
        offset[index], informed[index] = apply(gain, y[index]), cross.any(-1)
        total[index] = diagonal(v) - (white**2).sum(-1)
        total[index] *= total[index] > 1e-10 * diagonal(v)
        of_effects[index] = diagonal(shared) - ((shared * seen[:, None] @ tr(root)) ** 2).sum(-1)
    found = (rows, offset, total, np.clip(np.nan_to_num(of_effects), 0, total), informed > 0)
    return Predictor(*(values[: known.count] for values in found))


def predictor(fit: Fit, known: KnownRows, spread: bool = True) -> Predictor:
    """Warn of rows that can only get the population mean, or nothing."""
    found, wanted = _solve(fit, known, fit.covariance, spread), np.isnan(known.y[: known.count])
    if (np.isnan(found.offset) & np.isfinite(known.x[: known.count]).all(1)).any():
        warn(Caution.UNIDENTIFIED_EFFECTS(), DataWarning)
    # Beside rows to be predicted, the given ones are only there as evidence.
    if (alone := ~found.informed & (wanted | ~wanted.any())).any():
        strangers = ~np.isin(known.rows.subject, known.rows.subject[np.isfinite(known.y)])
        strangers = strangers[: known.count]
        # A few new subjects among known ones need be no mistake.
        category = UserWarning if found.informed.any() else DataWarning
        if count := (alone & strangers).sum():
            warn(Caution.UNKNOWN_SUBJECTS(count=count), category)
        if count := (alone & ~strangers).sum():
            warn(
                Caution.NO_SUBJECT_EFFECTS(count=count, structure=fit.record.estimated.cov_name),
                category,
            )
    return found


def with_errors(fit: Fit, known: KnownRows) -> tuple[Array, Array, Array, Array]:
    """Predictions, their variances, what an observation adds to those, and df."""
    coefficients, analysis, found = fit.coefficients, fit.analysis, predictor(fit, known)
    own = fit.runner(fit.wald()).estimates(found.rows)
    fixed, std_err, df = own.estimate, own.std_err, own.df
    unit, precision = found.rows @ coefficients.coordinates.to_params, coefficients.wald.precision
    params = coefficients.coordinates.to_params @ coefficients.wald.coef[0]
    # The delta method, along each uncorrelated error in the covariance parameters.
    from_theta, wobble = np.zeros((2, known.count))
    pairs = analysis.estimate.nearby(analysis.information, _STEP)
    for pair, change in zip(pairs, precision.changes[0], strict=False):
        up, down = (_solve(fit, known, covariance)[:3] for covariance in pair)
        slopes = [(a - b) / (2 * _STEP) for a, b in zip(up, down, strict=True)]
        from_theta += (slopes[0] @ params + slopes[1]) ** 2
        wobble += (slopes[2] + (unit @ change * unit).sum(1)) ** 2
    # A row of zeros is predicted without the coefficients.
    free = np.abs(found.rows).max(1) < 1e-9 * np.abs(known.x[: known.count]).max(1)
    fixed, of_fixed = np.where(free, 0, fixed), np.where(free, 0, std_err**2)
    if pairs:
        df = 2 * (of_fixed + found.variance) ** 2 / np.where(wobble > 0, wobble, np.nan)
    df = np.where(free & (found.variance == 0), np.inf, df)
    of_mean = of_fixed + from_theta + found.of_effects
    return fixed + found.offset, of_mean, found.variance - found.of_effects, df
