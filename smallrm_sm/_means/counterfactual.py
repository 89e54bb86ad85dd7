"""G-computation: every subject's prediction in each cell, averaged over the subjects."""

from __future__ import annotations

import itertools

import numpy as np
import pandas as pd

from .._notes import Caution, Method
from .._util import words
from .._util.codes import determines, one_row_each
from .._util.linalg import Array, triangle
from .._util.messages import warn
from ..exceptions import DataWarning
from .grid import Grid


def _is_time(grid: Grid, name: str) -> bool:
    """Whether a covariate is the time or follows it. Without time=, any that changes may be."""
    study, codes = grid.inputs.study, grid.formula.codes(name)[0]
    if name in grid.parents or determines(study.subject, codes):
        return False
    return not grid.inputs.time_names or determines(study.time, codes)


def _set_for_all(grid: Grid) -> list[str]:
    """Columns that are not shown, but are chosen, or are times or factors within subjects."""
    formula, subject = grid.formula, grid.inputs.study.subject

    def changes(name: str) -> bool:
        if grid.is_factor(name):
            return not determines(subject, formula.codes(name)[0])
        return _is_time(grid, name)

    return [n for n in grid.values if n not in grid.shown and (n in grid.chosen or changes(n))]


def _at_first_visit(grid: Grid) -> pd.DataFrame:
    """A row for each subject. Covariates are averaged over any replicates."""
    study, frame = grid.inputs.study, grid.formula.frame[list(grid.values)]
    first = study.time == pd.Series(study.time).groupby(study.subject).transform("min").to_numpy()
    frame, subject = frame[first], study.subject[first]
    covariates = [name for name in frame if not grid.is_factor(name)]
    means = {name: np.bincount(subject, frame[name]) / np.bincount(subject) for name in covariates}
    return frame.iloc[one_row_each(subject)].assign(**means)


def rows(grid: Grid, params: Array) -> tuple[Array, Array]:
    """(cells, p) rows of L, and a (cells, r) root of the covariance from sampling the subjects."""
    formula, averaged, subjects = grid.formula, _set_for_all(grid), _at_first_visit(grid)
    count, names = len(subjects), [*grid.shown, *averaged]
    derived = {
        name: formula.frame[[*outers, name]].astype(object).drop_duplicates(outers)
        for name, outers in grid.parents.items()
        if not grid.is_factor(name) and set(outers) & set(names)
    }

    def design(values: tuple[object, ...]) -> Array:
        table = subjects.assign(**dict(zip(names, values, strict=True)))
        for name, known in derived.items():
            keys = table[grid.parents[name]].astype(object)
            table[name] = keys.merge(known, how="left")[name].to_numpy(float)
        return formula.matrix(dict(table.items()), count)

    means, outcomes = [], []
    others = list(itertools.product(*(grid.values[name] for name in averaged)))
    for cell in itertools.product(*(grid.values[name] for name in grid.shown)):
        x = sum(design(cell + other) for other in others) / len(others)
        means.append(np.mean(x, axis=0))
        outcomes.append(np.nan_to_num((x - means[-1]) @ np.nan_to_num(params)))
    return np.array(means), triangle(np.transpose(outcomes)).T / np.sqrt(count * (count - 1))


def _is_unevenly_filled(grid: Grid, name: str) -> bool:
    counts = np.bincount(grid.formula.codes(name)[0])
    return name not in grid.inputs.time_names and counts.max() > 1.5 * counts.min()


def notes(grid: Grid) -> list[str]:
    held = {name: grid.chosen[name] for name in _set_for_all(grid) if name in grid.chosen}
    times = [name for name in _set_for_all(grid) if name not in held and not grid.is_factor(name)]
    chosen = [f", with {name} at {words.some(values)}" for name, values in held.items()]
    chosen += [
        f", with {name} at its mean of {words.precise(grid.values[name][0])}" for name in times
    ]
    equal = [name for name in _set_for_all(grid) if name not in held and grid.is_factor(name)]
    chosen += [f", with equal weights for the levels of {name}" for name in equal]
    uneven = [
        Caution.UNEVEN_LEVELS(factor=name) for name in equal if _is_unevenly_filled(grid, name)
    ]
    for note in uneven:
        warn(note, DataWarning)
    count = grid.inputs.study.n_subjects
    return [Method.COUNTERFACTUAL(count=count, chosen="".join(chosen)), *uneven]
