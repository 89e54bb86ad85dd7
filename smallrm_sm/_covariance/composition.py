"""From the description of a covariance to one parametrisation.

Rows are multiplied by the roots of their weights. A weight divides only the error's variance, so
the design of the random effects is multiplied too.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._util.codes import determines, joint_codes, one_row_each
from .._util.linalg import Array
from .combined import AtRows, Pinned
from .description import CovarianceModel, SomeNesting
from .linear import Identity
from .mixed import Mixed
from .parametrisation import Parametrisation
from .registry import parametrise
from .variance_function import Scaled


@dataclass(frozen=True, eq=False)
class Composition:
    """An entry is a kind of row: rows that agree in all that the covariance reads share one."""

    parametrisation: Parametrisation  # indexed by entries
    entry: Array  # (N,) numbered in order of time


def _renumbered(nesting: SomeNesting, subject: Array) -> SomeNesting:
    """Number the levels within each subject, so that subjects can share their patterns."""
    if not nesting.inner or getattr(nesting, "crossed", False):
        return nesting
    width = nesting.levels.max() + 1
    pairs, which = np.unique(subject * width + nesting.levels, return_inverse=True)
    ranks = np.arange(len(pairs)) - np.searchsorted(pairs // width, pairs // width)
    return nesting if ranks.max() + 1 == width else replace(nesting, levels=ranks[which])


def _entries(rows: CovarianceModel) -> tuple[CovarianceModel, Array]:
    """One row of each kind, and each row's kind."""
    terms = tuple(_renumbered(term, rows.subject) for term in rows.terms)
    within, weights = _renumbered(rows.within, rows.subject), rows.effect_weights
    rows = replace(rows, terms=terms, within=within, weights=weights)
    keys = [rows.time, *rows.keys(), *([] if weights is None else [weights])]
    kind = joint_codes(keys)
    first = one_row_each(kind)
    order = np.lexsort([key[first] for key in keys[::-1]])
    return rows.take(first[order]), np.argsort(order)[kind]


def _residual(named: Parametrisation, rows: CovarianceModel) -> Parametrisation:
    """What is left of the named structure without its own random effects."""
    if rows.traits.polynomial == 1:
        return Pinned(named, named.names.index("intercept"), 0.0)
    return Identity(rows.times) if rows.traits.polynomial else named


def _correlations(residual: Parametrisation, rows: CovarianceModel) -> str:
    """How Kenward-Roger takes them under a variance function; see ``Scaled``."""
    # Pairs with a variance each are "un" under any structure, and so get its exact test.
    if len(rows.subject) and np.bincount(rows.subject).max() == 2:
        return "covariances"
    if not residual.is_linear:
        return "structure"
    assert rows.variance is not None
    # "cs" and "toep" with variances that change over a series are "csh" and "toeph".
    if rows.traits.one_variance and residual.size > 1 and len(rows.subject):
        series = joint_codes([rows.subject, rows.within.levels])
        if not all(determines(series, z) for z in rows.variance.values.T):
            return "parameters"
    return "covariances"


def compose(rows: CovarianceModel) -> Composition:
    times = rows.fitted_times if rows.fitted_times and rows.traits.spline else rows.times
    named, (entries, entry) = parametrise(rows.structure, times), _entries(rows)
    residual, within = _residual(named, rows), entries.within
    whole: Parametrisation = AtRows(residual, entries.time, within.levels if within.inner else None)
    if (variance := entries.variance) is not None:
        # Nothing tells which parameters of a user's structure are variances, so z is not centred.
        centre = variance.centre if isinstance(rows.structure, str) else 0 * variance.centre
        whole = Scaled(whole, variance, centre, _correlations(residual, rows))
    if random := [effects for _, effects in entries.random_effects()]:
        if rows.traits.polynomial == 1:
            random[-1].names = ["intercept"]
        if entries.weights is not None:
            for effects in random:
                effects.z = effects.z * np.sqrt(entries.weights)[:, None]
        # The structure's parameters keep their order, after those of the random terms.
        names = [name for effects in random[: len(rows.terms)] for name in effects.names]
        names += named.names + whole.names[residual.size :]
        places = [np.array([names.index(n) for n in part.names], int) for part in (*random, whole)]
        whole = Mixed(random, whole, places)
    whole.name, whole.title = named.name, rows.title(named.title)
    return Composition(whole, entry)
