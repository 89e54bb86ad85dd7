"""Where the optimiser starts, and when one start is not enough."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._covariance.antedependence import Antedependence
from ..._covariance.linear import definite
from ..._design.layout import Layout
from ..._design.study import Study
from ..._util.linalg import (
    Array,
    cholesky,
    correlation,
    diagonal,
    flat,
    inverse_lower,
    outer,
    row_space,
    tr,
    whitener,
)
from ..dense.likelihood import Likelihood
from ..dense.traces import total_form
from ..estimate import LeastSquares
from ..objective import Objective

_RESTARTS = 5
_FEW_ROWS = 300
#: The residual's share of the variance, in the starts that give most of it to random effects.
_ERROR_SHARES = (0.3, 0.1, 0.1, 0.02, 0.02, 0.002)
_LINES = 6  # starts with a G of nearly rank one
_SMALL_LEVERAGE = 0.1
_DIRECTIONS, _SWEEPS, _SPIKES = 32, 10, 3


def _is_monotone(layout: Layout) -> bool:
    return not layout.packed and all((np.diff(block.mask) <= 0).all() for block in layout.blocks)


def _separates(layout: Layout, study: Study) -> bool:
    """Whether the unstructured likelihood is a product of ordinary regressions."""
    return layout.n_groups == 1 and _is_monotone(layout) and study.regressors is not None


def _by_regressions(likelihood: Likelihood) -> tuple[Array, Array]:
    """The unstructured maximum, by regressing each time on the earlier ones; and if it exists."""
    blocks, size = likelihood.layout.blocks, likelihood.layout.n_times
    x, seen = np.vstack([b.x for b in blocks]), np.vstack([b.mask[b.pattern] for b in blocks]) > 0
    y = np.hstack([data.y for data in likelihood.response])
    roots, valid = np.zeros((len(y), size, size)), np.ones(len(y), bool)
    for t in range(size):
        series, basis = y[:, seen[:, t], : t + 1], row_space(x[seen[:, t], t].T)
        series = series - basis.T @ (basis @ series)
        squares, df = tr(series) @ series, -len(basis) * likelihood.reml
        for block, data in zip(blocks, likelihood.response, strict=True):
            df += block.counts @ block.mask[:, t]
            if data.products is not None:
                squares += np.tensordot(
                    data.products[..., : t + 1, : t + 1], block.mask[:, t], (1, 0)
                )
        root, _, ok = whitener(squares)
        valid &= ok & (root[:, t, t] ** 2 * squares[:, t, t] < 1e8) & (df > 0)
        roots[:, t, : t + 1] = root[:, t] * np.sqrt(max(df, 1))
    lower = inverse_lower(roots)
    return lower @ tr(lower), valid


def rough_covariances(likelihood: Likelihood, study: Study) -> list[tuple[Array, Array | None]]:
    """For each group, a (B, T, T) positive definite estimate, and its times.

    With the same regressors at every time, and no gaps but dropout, it is the unstructured
    maximum itself.
    """
    layout, out = likelihood.layout, []
    for members in layout.groups():
        index = None
        if layout.packed:
            members = [max(members, key=lambda j: len(layout.blocks[j].rows))]
        blocks = [layout.blocks[j] for j in members]
        counts = sum((b.mask.T * b.counts) @ b.mask for b in blocks) + np.zeros(())
        sample = sum(likelihood.response[j].squares() for j in members) / np.maximum(counts, 1)
        if blocks[0].index is not None:
            longest = blocks[0].mask.sum(1).argmax()
            size = int(blocks[0].mask[longest].sum())
            index = blocks[0].index[longest, :size]
            sample, counts = sample[:, :size, :size], counts[:size, :size]
        sample = sample * (study.n_rows / study.df_resid if likelihood.reml else 1)
        if study.absorbs_subjects:
            # The residuals have lost what a subject's times share. Any amount fits as well,
            # and some keeps the matrix away from singular.
            sample = sample + diagonal(sample).mean(1)[:, None, None]
        variances = diagonal(sample)
        typical = variances.mean(1, keepdims=True)
        typical = np.where(typical > 0, typical, 1.0)
        varies = variances > 1e-20 * typical
        scale = outer(np.sqrt(np.where(varies, variances, typical)))
        eye = np.eye(len(counts), dtype=bool)
        known = outer(varies) & (counts > 0) & ~eye
        corr = np.where(known, np.clip(sample / scale, -1, 1), 0)
        mean = corr.sum((1, 2), keepdims=True) / np.maximum(known.sum((1, 2), keepdims=True), 1)
        corr = np.where(eye, 1, np.where(known, corr, mean))
        out.append((definite(corr) * scale, index))
    if likelihood.parametrisation.name == "un" and not study.complete and _separates(layout, study):
        exact, valid = _by_regressions(likelihood)
        return [(np.where(valid[:, None, None], exact, out[0][0]), None)]
    return out


def generic(sample: Array) -> Array:
    """A well-conditioned matrix with no special structure, on the scale of ``sample``."""
    steps = np.arange(sample.shape[-1])
    corr = 0.2 + 0.8 * 0.45 ** np.abs(steps[:, None] - steps)
    return diagonal(sample).mean() * (corr * outer(1 + 0.2 * np.sin(steps)))[None]


def scattered(sample: Array) -> list[Array]:
    """Other matrices to start from. They are fixed, so a fit is reproducible."""
    size = sample.shape[-1]
    scale = outer(np.sqrt(diagonal(sample)))
    root = cholesky(sample)[0]
    draws = np.random.default_rng(0).standard_normal((_RESTARTS - 1, size, size + 2))
    shaken = [root @ (draw @ tr(draw) / (size + 2)) @ tr(root) for draw in draws]
    return [scale * np.eye(size), *(definite(correlation(s)) * scale for s in shaken)]


def spikes(ols: LeastSquares, sample: Array) -> list[Array]:
    """Starts near the narrow maxima of an unstructured likelihood.

    In a small crossover the coefficients can make one combination a'r of every
    subject's residuals nearly zero, and a nearly singular Sigma then fits best. The
    basin is too narrow for random starts. Alternating least squares in a and in the
    coefficients finds it, and the residuals' covariance there is the start.
    """
    study, count = ols.study, len(sample)
    finishers = study.visits == len(study.times)
    x = study.wide(study.q.T)[:, finishers]  # (p, n, T)
    y, white = study.wide(ols.resid)[:, None, finishers], whitener(sample)[0]
    a = np.random.default_rng(0).standard_normal((_DIRECTIONS, x.shape[2])) @ white
    for _ in range(_SWEEPS):
        z = (a @ x.reshape(-1, x.shape[2]).T).reshape(count, _DIRECTIONS, *x.shape[:2])
        gram = z @ tr(z)
        gram += 1e-9 * diagonal(gram).max(-1)[..., None, None] * np.eye(len(x))
        coef = np.linalg.solve(gram, z @ (y @ a[..., None]))[..., 0]
        resid = y - (coef @ flat(x)).reshape(count, _DIRECTIONS, *x.shape[1:])
        found = tr(resid) @ resid / x.shape[1]
        values, vectors = np.linalg.eigh(white[:, None] @ found @ tr(white)[:, None])
        least = vectors[..., 0]
        a = least @ white
    logdet, everyone, out = np.log(np.maximum(values, 1e-12)).sum(-1), np.arange(count), []
    for _ in range(_SPIKES):
        best = logdet.argmin(1)
        out.append(found[everyone, best] + 1e-6 * sample)
        same = np.abs((least * least[everyone, best, None]).sum(-1)) > 0.97
        logdet = logdet + 1e3 * same
    return out


def may_have_spikes(likelihood: Objective, study: Study) -> bool:
    finishers = (study.visits == len(study.times)).mean()
    one_matrix = likelihood.parametrisation.name == "un" and likelihood.n_groups == 1
    return one_matrix and finishers >= 0.75 and not study.absorbs_subjects


def largest_leverage(layout: Layout) -> float:
    """The largest share that one group has in determining any combination of the coefficients."""
    if layout.n_groups * _SMALL_LEVERAGE < 1:
        return 1.0
    shares = [
        sum(total_form(*[layout.blocks[j].x] * 2)[0] for j in members)
        for members in layout.groups()
    ]
    return float(np.linalg.eigvalsh(np.array(shares)).max())


def may_have_several_maxima(likelihood: Objective, study: Study) -> bool:
    """Whether the subjects are few, and the likelihood not known to be unimodal."""
    if not isinstance(likelihood, Likelihood):
        return study.n_rows <= _FEW_ROWS and likelihood.parametrisation.size > 2
    layout, parametrisation = likelihood.layout, likelihood.parametrisation
    smallest = min(sum(len(layout.blocks[j].rows) for j in members) for members in layout.groups())
    if smallest > 3 * study.visits.max() + 2 or parametrisation.size <= 2:
        return False
    if not layout.packed and (
        parametrisation.name == "diag" or isinstance(parametrisation, Antedependence)
    ):
        # A product of regressions has one maximum. Each group's is one where
        # the other groups all but fix the coefficients.
        apart = _is_monotone(layout) and largest_leverage(layout) < _SMALL_LEVERAGE
        return not (_separates(layout, study) or apart)
    return True


def may_give_up_times(likelihood: Objective) -> bool:
    """Whether a badly fitting mean can give the structure more maxima. See ``misfit``."""
    return likelihood.parametrisation.size > 2 and likelihood.parametrisation.name != "un"


def _effects(likelihood: Objective) -> list[Array]:
    """For each G whose entries lead the stored parameters, the places of its lower triangle."""
    rows = likelihood.description
    shapes = [(len(term.columns.names), term.correlated) for term in rows.terms]
    shapes += [(rows.traits.polynomial, True)] if rows.traits.polynomial > 1 else []
    return [np.array(np.tril_indices(n) if full else np.diag_indices(n)) for n, full in shapes]


def may_hide_variance(likelihood: Objective, study: Study, pinned: Array) -> Array:
    """(B,) whether a higher maximum may lie at larger variances of the random effects.

    Under ML, zero is often a maximum of its own, and with few rows there can be others.
    """
    if not _effects(likelihood) or (likelihood.reml and isinstance(likelihood, Likelihood)):
        return np.zeros(len(pinned), bool)
    return np.asarray(pinned.any(1) | (not likelihood.reml and study.n_rows <= _FEW_ROWS))


def _wide_roots(effects: list[Array]) -> Iterator[tuple[float, list[Array]]]:
    """For each start, the residual's share of the variance and a root of each G."""
    rng = np.random.default_rng(0)
    for share in _ERROR_SHARES:
        roots = [np.zeros((i.max() + 1,) * 2) for i, _ in effects]
        for root, (i, j) in zip(roots, effects, strict=True):
            root[i, j] = rng.standard_normal(len(i)) * np.exp(rng.normal(0.3, 0.7))
        yield share, roots
    # With few subjects the maxima lie at a singular G, and can differ only in its direction.
    if any((i != j).any() for i, j in effects):
        phases = [np.arange(i.max() + 1)[:, None] / (i.max() + 1) for i, _ in effects]
        for turn in np.arange(0.5, _LINES) / _LINES:
            yield 1.0, [np.cos(np.pi * (turn + phase)) for phase in phases]


def wide(likelihood: Objective, phi: Array) -> Array:
    """(C, B, K) starts with large random effects in scattered directions, from the usual one."""
    parametrisation, effects, out = likelihood.parametrisation, _effects(likelihood), []
    usual = parametrisation.stored(phi.reshape(-1, parametrisation.size))
    are_variances = parametrisation.positive & ~parametrisation.unitless
    variance = np.abs(usual[:, are_variances]).max(1, keepdims=True, initial=0)
    for share, roots in _wide_roots(effects):
        stored, start = np.where(parametrisation.unitless, usual, share * usual), 0
        for root, (i, j) in zip(roots, effects, strict=True):
            g = root @ root.T + 0.01 * np.eye(len(root))
            stored[:, start : start + len(i)] = variance * g[i, j]
            start += len(i)
        out.append(parametrisation.restored(stored).reshape(phi.shape))
    return np.array(out)
