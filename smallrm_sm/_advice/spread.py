"""Whether the residuals' spread differs over time or between groups beyond chance."""

from __future__ import annotations

import itertools
from collections.abc import Hashable

import numpy as np
from scipy import special

from .._design.between import between_factors
from .._design.groupings import Columns
from .._design.study import Study
from .._design.visits import visits_of
from .._estimation.estimate import LeastSquares
from .._inference import on_visits
from .._inference.analysis import Analysis
from .._notes import Caution, Note, Remedy
from .._util import words
from .._util.codes import joint_codes, one_row_each, places_within
from .._util.linalg import Array, inner, tr
from .._util.messages import plain

_GREAT_RATIO, _PLAIN_RATIO = 3.0, 15.0  # of SDs over time; past the second, no test is needed
_LEVEL = 0.05  # of the test of equal spread
#: Few subjects overstate the dimensions past the first, so only this share of those counts.
_TRUSTED = 0.7
_MOST_GROUPS, _UNEQUAL_SIZES = 12, 1.2


def has_visits(study: Study) -> bool:
    """Whether the subjects are independent, and their visits make a table."""
    visits = visits_of(study)
    return not study.crossed and (not study.sparse if visits.as_given else visits.shared)


def at_visits(analysis: Analysis) -> LeastSquares:
    """The residuals whose spread is judged: of each subject's mean at each visit, if it has any."""
    return on_visits.analysis_of(analysis).ols if has_visits(analysis.study) else analysis.ols


def _room(ols: LeastSquares) -> Array:
    """Each row's share of the residual df, which is one minus its leverage."""
    return 1 - np.einsum("ij,ij->i", ols.study.q, ols.study.q)


def _sds_over_time(ols: LeastSquares) -> tuple[Array, Array]:
    """(B, T) SDs, which are NaN without 1 df and at a constant visit, and their (T,) df."""
    study = ols.study
    df = np.bincount(study.time, _room(ols))
    sds = np.sqrt(study.wide(ols.resid**2).sum(1) / np.where(df > 0.99, df, np.nan))
    sds[sds < 1e-8 * np.sqrt(ols.rss[:, None] / study.df_resid)] = np.nan
    return sds, df


def differs_over_time(ols: LeastSquares) -> Array:
    """(B,) whether the spread at two times differs greatly."""
    if ols.study.irregular or len(ols.study.times) < 2:
        return np.zeros(len(ols.resid), bool)
    sds, df = _sds_over_time(ols)
    low, high = np.nan_to_num(sds, nan=np.inf).argmin(1), np.nan_to_num(sds).argmax(1)
    ratio = np.fmax.reduce(sds, axis=1) / np.fmin.reduce(sds, axis=1)
    beyond_chance = len(df) * (len(df) - 1) * special.fdtrc(df[high], df[low], ratio**2) < 0.05
    return np.asarray(ratio >= np.where(beyond_chance, _GREAT_RATIO, _PLAIN_RATIO))


def over_time(ols: LeastSquares, can_log: bool) -> Note | None:
    """On the first replicate's times of least and most spread, if they differ greatly."""
    if not differs_over_time(ols)[0]:
        return None
    sds = _sds_over_time(ols)[0][0]
    ends = [int(np.nanargmin(sds)), int(np.nanargmax(sds))]
    first, second = (words.occasion(ols.study.times.labels[t]) for t in ends)
    note = Caution.SPREAD_OVER_TIME(low=sds[ends[0]], high=sds[ends[1]], first=first, second=second)
    return note.then(Remedy.LOGARITHM()) if can_log else note


def _table(ols: LeastSquares) -> tuple[Array, Array]:
    """(B, n, T) residuals, and (n, T) which are there. Irregular times count by their order."""
    study, slot = ols.study, ols.study.time
    if study.irregular:
        slot = places_within(study.subject, visits_of(study).visit)
    seen = np.zeros((study.n_subjects, slot.max() + 1), bool)
    table = np.zeros((len(ols.resid), *seen.shape))
    table[:, study.subject, slot], seen[study.subject, slot] = ols.resid, True
    return table, seen


def _dimensions(z: Array, codes: Array) -> Array:
    """(B,) tr(S)^2 / tr(S^2) of the rows' covariance, from pairs of independent groups."""
    width, total, count = z.shape[2], np.zeros(len(z)), np.zeros(len(z))
    groups = [z[:, codes == g] for g in range(codes.max() + 1)]
    groups = [np.asarray(np.linalg.qr(g, mode="r")) if g.shape[1] > width else g for g in groups]
    for a, b in itertools.combinations(groups, 2):
        size, product = inner(a, a) * inner(b, b), a @ tr(b)
        total += inner(product, product) / np.where(size > 0, size, np.inf)
        count += size > 0
    return np.clip(count / np.maximum(total, 1e-9), 1, width)


def _variances(ols: LeastSquares, codes: Array) -> tuple[Array, Array, Array]:
    """(B, groups) variances up to one factor, their df between subjects, and (B,) dimensions.

    The subjects' levels and their changes are put on one scale, so that both count.
    """
    study, (table, seen) = ols.study, _table(ols)
    scales = np.sqrt((table**2).sum(1, keepdims=True) / seen.sum(0))
    table = table / np.where(scales > 1e-8 * scales.max(2, keepdims=True), scales, np.inf)
    level = table.sum(2, keepdims=True) / seen.sum(1, keepdims=True)
    changes, sizes = (table - level) * seen, np.bincount(codes)
    parts = [
        (level, np.ones(len(seen)), np.ones(len(table))),
        (changes, seen.sum(1) - 1.0, _dimensions(changes, codes)),
    ]
    columns, expected = [], np.zeros((len(table), len(sizes)))
    for values, counts, weight in parts:
        total = inner(values, values)
        if (present := total > 1e-12 * inner(table, table)).any():
            columns.append(
                values * np.sqrt(weight / np.where(present, total, np.inf))[:, None, None]
            )
            expected += np.outer(weight * present, np.bincount(codes, counts) / counts.sum())
    z, share = np.concatenate(columns, 2), np.bincount(study.subject, _room(ols)) / study.visits
    df = np.minimum(np.bincount(codes, share), sizes - 1)
    squares = (z**2).sum(2) @ np.eye(len(sizes))[codes]
    return squares / (expected * df / sizes), df, 1 + _TRUSTED * (_dimensions(z, codes) - 1)


def _bartlett(variances: Array, df: Array) -> Array:
    """(B,) p-values of equal (B, groups) variances. Groups with no df are left out."""
    known, total = df > 0, df.sum(1)
    variances, count = np.where(known, variances, 1), known.sum(1)
    statistic = total * np.log((variances * df).sum(1) / total) - (df * np.log(variances)).sum(1)
    correction = 1 + ((1 / np.where(known, df, np.inf)).sum(1) - 1 / total) / (3 * (count - 1))
    return np.where(count > 1, special.chdtrc(count - 1, statistic / correction), 1.0)


def _alike_within(ols: LeastSquares, codes: Array) -> Array:
    """(B, groups) whether a group's subjects all have the same values. It reads no residual."""
    study, groups = ols.study, codes[ols.study.subject]
    y = (ols.coef @ study.q.T + ols.resid) / study.root_weights
    cell = groups if study.irregular else joint_codes([groups, study.time])
    members = np.eye(codes.max() + 1)[groups]
    differences = (y - y[:, one_row_each(cell)[cell]]) ** 2 @ members
    rounding = 1e-24 * (y**2).sum(1, keepdims=True)
    compared = (np.bincount(cell)[cell] > 1) @ members > 0
    return np.asarray((differences <= rounding) & compared & (np.bincount(codes) > 1))


def _factors(study: Study) -> dict[str, tuple[Array, list[Hashable]]]:
    return {k: v for k, v in between_factors(study).items() if 1 < len(v[1]) <= _MOST_GROUPS}


def _constant_groups(ols: LeastSquares) -> list[str]:
    """In words, the groups that have no spread at all in the first replicate."""
    return [
        f"{name} {words.level(label)}"
        for name, (codes, labels) in _factors(ols.study).items()
        for label, holds in zip(labels, _alike_within(ols, codes)[0], strict=True)
        if holds
    ]


def _tests_of_groups(
    ols: LeastSquares, modelled: Columns | None
) -> dict[str, tuple[Array, Array, Array]]:
    """For each factor: (B,) p-values times the number of factors, and (B, groups) SDs and df."""
    done = modelled.rule.terms.variables() if modelled and modelled.rule else []
    factors = {name: codes for name, (codes, _) in _factors(ols.study).items() if name not in done}
    tests = {}
    for name, codes in factors.items():
        variances, df, dimensions = _variances(ols, codes)
        df = np.where((df > 0.5) & (variances > 0) & ~_alike_within(ols, codes), df, 0)
        pvalues = np.nan_to_num(_bartlett(variances, dimensions[:, None] * df), nan=1)
        tests[name] = len(factors) * pvalues, np.sqrt(np.where(df > 0, variances, np.nan)), df
    return tests


def groups_differ(analysis: Analysis) -> Array:
    """(B,) whether the groups of some factor differ in spread, or one has none."""
    ols, found = at_visits(analysis), np.zeros(len(analysis.ols.resid), bool)
    for pvalues, *_ in _tests_of_groups(ols, analysis.study.variance).values():
        found |= pvalues < _LEVEL
    for codes, _ in _factors(ols.study).values():
        found |= _alike_within(ols, codes).any(1)
    return found


def on_pooling(analysis: Analysis) -> tuple[Note, ...]:
    """The cautions of a test that takes the first replicate's groups to vary alike."""
    ols, notes = at_visits(analysis), []
    if constant := _constant_groups(ols):
        notes.append(Caution.CONSTANT_GROUP(groups=words.joined(constant)))
    tests = _tests_of_groups(ols, analysis.study.variance)
    name = min(tests, key=lambda name: tests[name][0][0], default=None)
    if name is not None and tests[name][0][0] < _LEVEL:
        sds, (codes, labels) = tests[name][1][0], between_factors(ols.study)[name]
        ends = [int(np.nanargmin(sds)), int(np.nanargmax(sds))]
        low, high = (f"{plain(labels[g])} (n = {np.sum(codes == g)})" for g in ends)
        ratio = sds[ends[1]] / sds[ends[0]]
        sizes = np.bincount(codes)  # two groups of one size count equally in every term
        is_even = len(sizes) == 2 and sizes.max() < _UNEQUAL_SIZES * sizes.min()
        kind = Caution.SPREAD_OF_TWO_GROUPS if is_even else Caution.SPREAD_BETWEEN_GROUPS
        notes.append(kind(factor=name, high=high, low=low, ratio=ratio))
    return tuple(notes)
