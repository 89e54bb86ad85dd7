"""Whether the residuals' spread differs over time or between groups, and what pooling does."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from scipy import special

from .._design.between import between_factors
from .._design.groupings import Columns
from .._design.study import Study
from .._design.visits import visits_of
from .._estimation.estimate import LeastSquares
from .._inference.outcome import t_critical
from .._util import words
from .._util.codes import joint_codes, one_row_each, places_within
from .._util.linalg import Array, inner, tr

_GREAT_RATIO, _PLAIN_RATIO = 3.0, 15.0  # of SDs over time; past the second, no test is needed
#: The level of the test of equal spread, and the least change in an interval's width that matters.
_LEVEL, _LEAST_EFFECT = 0.09, 1.04
_LEVEL_BESIDE_A_SECOND_OPINION = 0.02
#: Few subjects overstate the dimensions past the first, so only this share of those counts.
_TRUSTED = 0.7
_MOST_GROUPS = 12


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


def over_time(ols: LeastSquares) -> dict[str, Any] | None:
    """The first replicate's times of least and most spread, if they differ greatly."""
    if not differs_over_time(ols)[0]:
        return None
    sds = _sds_over_time(ols)[0][0]
    ends = [int(np.nanargmin(sds)), int(np.nanargmax(sds))]
    return {"times": [ols.study.times.labels[t] for t in ends], "sds": sds[ends].tolist()}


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


def _factors(study: Study) -> dict[str, tuple[Array, list[Any]]]:
    return {k: v for k, v in between_factors(study).items() if 1 < len(v[1]) <= _MOST_GROUPS}


def constant_groups(ols: LeastSquares) -> dict[str, Array]:
    """For each group of each factor, in words, (B,) whether it has no spread at all."""
    return {
        f"{name} {words.level(label)}": holds
        for name, (codes, labels) in _factors(ols.study).items()
        for label, holds in zip(labels, _alike_within(ols, codes).T, strict=True)
    }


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


def level(second_opinion: bool) -> float:
    """Of the test of equal spread. A second opinion has false alarms of its own."""
    return _LEVEL_BESIDE_A_SECOND_OPINION if second_opinion else _LEVEL


def differs_between_groups(ols: LeastSquares, level: float) -> Array:
    """(B,) whether the groups of some factor differ in spread beyond chance."""
    pvalues = [test[0] for test in _tests_of_groups(ols, None).values()]
    return np.asarray(np.min([np.ones(len(ols.resid)), *pvalues], axis=0) < level)


def between_groups(ols: LeastSquares, modelled: Columns | None) -> dict[str, Any] | None:
    """The groups of the factor whose spreads differ most clearly, if beyond chance."""
    tests = _tests_of_groups(ols, modelled)
    name = min(tests, key=lambda name: tests[name][0][0], default=None)
    if name is None or not tests[name][0][0] < _LEVEL:
        return None
    (pvalues, sds, df), (codes, labels) = tests[name], between_factors(ols.study)[name]
    return {
        "factor": name,
        "groups": labels,
        "sizes": np.bincount(codes).tolist(),
        "sds": sds[0].tolist(),
        "df": df[0].tolist(),
        "pvalue": float(pvalues[0]),
    }


def effect(found: dict[str, Any], study: Study, rows: Array, joint: bool) -> float:
    """How many times as wide the worst row's interval would be, with each group's own variance.

    It is 1 if no change matters. For a ``joint`` test, the rows' combinations count too.
    """
    codes, df = between_factors(study)[found["factor"]][0][study.subject], np.array(found["df"])
    variances = np.nan_to_num(np.array(found["sds"]) ** 2)
    variances = np.where(df > 0, variances * df.sum() / (variances @ df), 1)
    grams = np.array([(q := study.q[codes == g]).T @ q for g in range(len(df))])
    if joint:
        rows = np.linalg.eigh(rows @ np.tensordot(variances, grams, 1) @ rows.T)[1].T @ rows
    parts = variances[:, None] * (rows @ grams * rows).sum(-1) / (rows**2).sum(1)
    welch = parts.sum(0) ** 2 / (parts**2 / np.where(df > 0, df, df.sum())[:, None]).sum(0)
    # Pooling costs nothing in df where the groups are alike, so only the further loss counts.
    alike = (parts / variances[:, None]) ** 2 / np.where(df > 0, df, df.sum())[:, None]
    ratios = np.sqrt(parts.sum(0)) * t_critical(0.05, welch) / t_critical(0.05, 1 / alike.sum(0))
    ratios = ratios[np.isfinite(ratios)]
    if ratios.max(initial=1) > _LEAST_EFFECT:
        return float(ratios.max())
    return float(ratios.min()) if ratios.min(initial=1) < 1 / _LEAST_EFFECT else 1.0
