"""A complete design as a sum of products: regressors of the subjects, by functions of time.

``arm * C(t)`` is one such part. ``arm * C(t) + baseline`` is two: the constant over time has the
baseline among its regressors, and the contrasts over time do not. The moment equations then fall
apart into one small system for each pair of parts, however many times there are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._util.codes import determines
from .._util.linalg import Array, row_space
from .groupings import Grouping
from .once import once
from .study import Study

_MOST_PARTS = 12


@dataclass(frozen=True, eq=False)
class Part:
    functions: Array  # (T, d) orthonormal, and orthogonal to those of the other parts
    residual: Array  # (n, n) projects off its regressors


@once
def parts_of(study: Study) -> list[Part] | None:
    """None unless the data are complete and the design is such a sum."""
    steady = study.weights is None or determines(study.subject, study.weights)
    if not (study.complete and steady):
        return None
    x, rng = study.wide(study.q.T), np.random.default_rng(0)  # (p, n, T)
    # The parts are the eigenspaces of the hat matrix's form in a generic vector of subjects.
    form = rng.standard_normal(study.n_subjects) @ x
    values, vectors = np.linalg.eigh(form.T @ form)
    values, vectors = (a[..., values > 1e-10 * values[-1]] for a in (values, vectors))
    cuts = np.flatnonzero(np.diff(values) > 1e-9 * values[-1]) + 1
    if len(cuts) >= _MOST_PARTS:
        return None
    parts, rank, mean = [], 0, np.zeros(x.shape[1:])
    for functions in np.split(vectors, cuts, axis=1):
        regressors = row_space(x @ (functions @ rng.standard_normal(functions.shape[1])), 1e-7)
        parts.append(Part(functions, np.eye(study.n_subjects) - regressors.T @ regressors))
        rank += len(regressors) * functions.shape[1]
        mean += (
            functions @ rng.standard_normal((functions.shape[1], len(regressors))) @ regressors
        ).T
    in_design = np.isclose((np.tensordot(x, mean) ** 2).sum(), (mean**2).sum(), 1e-9, 0)
    # Absorbing the subjects changes nothing only if the constant lies within one part.
    shares = [(part.functions.sum(0) ** 2).sum() / len(study.times) for part in parts]
    whole = all(min(share, 1 - share) < 1e-9 for share in shares)
    return parts if rank == study.rank and in_design and whole else None


def members(study: Study, by: Grouping | None) -> Array:
    """(groups, n) 1.0 where a subject is in a group."""
    return np.ones((1, study.n_subjects)) if by is None else np.eye(len(by.labels))[by.codes].T


def inverse_moments(first: Array, second: Array, groups: Array) -> Array | None:
    """(groups, groups) the inverse of M between two residual projections; None if it has none."""
    matrix = groups @ (first * second) @ groups.T
    return np.linalg.inv(matrix) if np.linalg.eigvalsh(matrix)[0] > 1e-9 else None


@once
def has_moment_estimate(study: Study, by: Grouping | None) -> bool:
    """Whether each group's covariance can be estimated part by part."""
    parts, groups = parts_of(study), members(study, by)
    return parts is not None and all(
        inverse_moments(a.residual, b.residual, groups) is not None for a in parts for b in parts
    )
