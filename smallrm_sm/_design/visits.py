"""The study as one row for each subject and visit, also without time= and with replicates."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .._data.frames.numbered import numbers_in
from .._data.frames.times import Times, axes_of
from .._util.codes import determines, joint_codes, one_row_each
from .._util.linalg import Array
from .between import codes_in
from .once import once
from .study import Study

_LEAST_SUBJECTS, _SUBJECTS_PER_VISIT = 30, 8


def subjects_needed(n_visits: int) -> int:
    """From here on Kenward-Roger under "un" is near its level, even in a crossover."""
    return max(_LEAST_SUBJECTS, _SUBJECTS_PER_VISIT * n_visits)


def within_subject_columns(study: Study) -> dict[str, Array]:
    """Codes of the mean's columns that change within a subject, those holding numbers first."""
    if (formula := study.formula) is None:
        columns = dict(zip(study.terms.names, study.exog.T, strict=True))
        found = {name: np.unique(x, return_inverse=True)[1] for name, x in columns.items()}
    else:

        def is_text(name: str) -> bool:
            labels = formula.levels(name) if formula.is_factor(name) else [0]
            return isinstance(labels[0], str) and numbers_in(labels) is None

        def codes(name: str) -> Array:
            if formula.is_factor(name):
                return formula.codes(name)[0]
            return np.unique(formula.frame[name].to_numpy(), return_inverse=True)[1]

        names = sorted(study.terms.variables(), key=lambda name: (is_text(name), name))
        found = {name: codes(name)[study.formula_rows] for name in names}
    return {name: codes for name, codes in found.items() if not determines(study.subject, codes)}


def _fewest_visits(study: Study, columns: dict[str, Array]) -> list[str]:
    """The columns that, with the time, tell apart all the rows that the mean does.

    In a crossover the period is enough, and with the treatment it would make visits that
    few subjects share.
    """
    keys, needed = [study.subject, study.time], dict(columns)
    cells = joint_codes([*keys, *columns.values()]).max()
    # Of columns that could stand for each other, the one with fewest values stays.
    for name in sorted(columns, key=lambda name: columns[name].max())[::-1]:
        others = [codes for other, codes in needed.items() if other != name]
        if joint_codes([*keys, *others]).max() == cells:
            del needed[name]
    return list(needed)


@dataclass(frozen=True, eq=False)
class Visits:
    """A subject's rows that share a time and a mean are one visit."""

    original: Study
    names: tuple[str, ...]  # the columns whose combinations are the visits
    visit: Array  # (N,) each row's visit
    cell: Array  # (N,) each row's subject and visit, as a row of ``study``

    @cached_property
    def averages(self) -> bool:
        """Whether any visit has several rows."""
        return bool(self.cell.max() + 1 < len(self.cell))

    @property
    def count(self) -> int:
        return int(self.visit.max()) + 1

    @cached_property
    def shared(self) -> bool:
        """Whether the subjects have mostly the same visits, though some may miss some."""
        longest = np.bincount(self.original.subject[one_row_each(self.cell)]).max()
        return bool(self.count <= 1.5 * longest)

    @property
    def as_given(self) -> bool:
        """Whether time= alone gives each of a subject's rows its own visit."""
        return self.visit is self.original.time and not self.original.tied

    @cached_property
    def _weights(self) -> Array | None:
        """A cell has the mean weight of its rows, whatever their number."""
        if (weights := self.original.weights) is None:
            return None
        return np.bincount(self.cell, weights) / np.bincount(self.cell)

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        """(cells, N) takes values that are weighted as in OLS to cell means weighted likewise."""
        root = self.original.root_weights
        share = root / np.bincount(self.cell, root**2)[self.cell]
        if self._weights is not None:
            share = share * np.sqrt(self._weights)[self.cell]
        return sparse.csr_array((share, (self.cell, np.arange(len(root)))))

    def average(self, values: Array) -> Array:
        """(B, N) weighted values to (B, cells)."""
        return (self._averaging @ values.T).T

    def within_cells(self, values: Array) -> Array:
        """What (B, N) weighted values have besides their cell's mean."""
        means = self.average(values) / self.study.root_weights
        return values - means[:, self.cell] * self.original.root_weights

    def _labels(self) -> tuple[Hashable, ...]:
        original, rows = self.original, one_row_each(self.visit)
        n_axes, formula = len(axes_of(original.times)), original.formula
        if formula is None:
            return tuple(range(1, self.count + 1))
        columns = [[original.times.labels[t] for t in original.time[rows]]] if n_axes else []
        for name in self.names[n_axes:]:
            codes, labels = codes_in(original, name)
            columns.append([labels[j] for j in codes[rows]])
        return tuple(columns[0] if len(columns) == 1 else zip(*columns, strict=True))

    @cached_property
    def study(self) -> Study:
        """The study of the cell means. It has the same subjects, in the same order."""
        original, count = self.original, self.count
        if self.as_given:
            return original
        times = original.times
        if self.visit is not original.time:
            times = Times(self._labels(), np.arange(count), np.full(count, np.nan), False)
        rows = one_row_each(self.cell)
        means = replace(original, random=(), variance=None, within=None)
        if not self.averages:
            return replace(means, time=self.visit, times=times, tied=None).with_basis_of(original)
        means = means.take(rows)
        return replace(means, time=self.visit[rows], times=times, weights=self._weights, tied=None)

    @cached_property
    def to_means(self) -> Array:
        """(rank, rank) takes coefficients to the orthonormal basis of ``study``."""
        if not self.averages:
            return np.eye(self.original.rank)
        return self.study.q.T @ self.average(self.original.q.T).T

    def crossed_factors(self) -> list[Array]:
        """(cells,) codes of the factors whose every combination is a visit, or of the visits."""
        study = self.study
        axes = [axis.codes[study.time] for axis in axes_of(study.times)]
        columns = [c for c in within_subject_columns(study).values() if determines(study.time, c)]
        count = len(study.times)
        for candidates in (axes, columns if study.formula else []):
            for size in range(min(len(candidates), 4), 1, -1):
                for chosen in itertools.combinations(candidates, size):
                    combinations = np.prod([codes.max() + 1.0 for codes in chosen])
                    if combinations == count == joint_codes(list(chosen)).max() + 1:
                        return list(chosen)
        return [study.time]


@once
def visits_of(study: Study) -> Visits:
    times = [axis.name for axis in axes_of(study.times)]
    if times and not study.tied:
        return Visits(study, tuple(times), study.time, np.arange(study.n_rows))
    columns = within_subject_columns(study)
    more = _fewest_visits(study, columns)
    visit = study.time
    for name in more:
        visit = np.unique(visit * (columns[name].max() + 1) + columns[name], return_inverse=True)[1]
    return Visits(study, (*times, *more), visit, joint_codes([study.subject, visit]))
