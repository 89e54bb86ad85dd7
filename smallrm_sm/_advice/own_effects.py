"""Whether random effects give each subject its own copy of every term of the mean."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from .._covariance.description import CovarianceModel
from .._data.frames.times import axes_of, numbers_of
from .._design.study import Study
from .._util.codes import joint_codes
from .._util.linalg import Array, outer, tr


def _courses(study: Study) -> set[object]:
    """The mean's times and numbers of three or more values, whose neighbours tend to be alike."""
    found: set[object] = {
        a.name for a in axes_of(study.times) if a.times.ordered and len(a.times) > 2
    }
    nested = {name for term in study.random for name in term.inner}
    for name in nested.intersection(study.terms.variables()):
        assert study.formula is not None
        if len(levels := study.formula.levels(name)) > 2 and numbers_of(levels) is not None:
            found.add(name)
    return found


def _by_grouping(description: CovarianceModel) -> dict[tuple[object, ...], tuple[Array, Array]]:
    """For each grouping, by its inner columns: each row's level, and all its effects' columns."""
    effects = [(nesting, found.z) for nesting, found in description.random_effects()]
    if description.traits.intercept:
        effects.append((description.within, np.ones((len(description.subject), 1))))
    designs: dict[tuple[object, ...], tuple[Array, Array]] = {}
    for nesting, z in effects:
        key = tuple(sorted(nesting.inner, key=str))
        level, before = designs.get(key) or (
            joint_codes([description.subject, nesting.levels]),
            z[:, :0],
        )
        designs[key] = level, np.hstack([before, z])
    return designs


def _spanned(level: Array, z: Array, targets: Array) -> Array:
    """Which of the (N, k) targets are, within every level, combinations of the columns of z."""
    total, width = csr_array((np.ones(len(level)), (level, np.arange(len(level))))), z.shape[1]
    grams = (total @ outer(z).reshape(len(z), -1)).reshape(-1, width, width)
    moments = (total @ outer(z, targets).reshape(len(z), -1)).reshape(len(grams), width, -1)
    values, vectors = np.linalg.eigh(grams)
    kept = values > 1e-12 * values[:, -1:]
    if kept.sum() >= len(z):  # effects that can fit every row are no more than the error
        return np.zeros(targets.shape[1], bool)
    explained = (tr(vectors) @ moments) ** 2 / np.where(kept, values, np.inf)[..., None]
    return np.asarray(explained.sum((0, 1)) >= (1 - 1e-9) * (targets**2).sum(0))


def copy_every_term(study: Study, description: CovarianceModel) -> bool:
    """Each term's error is then the variation between subjects in that very term."""
    # An effect for each time takes all pairs of times to be alike, which a course seldom is.
    courses = _courses(study)
    designs = {k: v for k, v in _by_grouping(description).items() if courses.isdisjoint(k)}
    if () not in designs:
        return False
    rng, targets = np.random.default_rng(0), [np.ones(study.n_rows)]
    for term in study.terms.tested:  # a generic combination stands for all of a term's columns
        x = study.exog[:, term.columns]
        x = x - x.mean(0)
        targets.append(x @ (rng.uniform(1, 2, x.shape[1]) / (np.ptp(x, axis=0) + 1e-300)))
    found = {key: _spanned(*design, np.column_stack(targets)) for key, design in designs.items()}
    return bool(found[()][0] and np.any(list(found.values()), axis=0).all())
