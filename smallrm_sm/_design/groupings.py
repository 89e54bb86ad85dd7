"""Groupings of rows and of subjects, and the columns that random terms and variances read."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from .._data.formula.formula import Formula
from .._util.codes import joint_codes
from .._util.linalg import Array

_Nesting = TypeVar("_Nesting", bound="Nesting")


@dataclass(frozen=True, eq=False)
class Grouping:
    """Groups of subjects that have their own covariance parameters."""

    columns: tuple[Any, ...]
    labels: tuple[Any, ...]
    codes: Array  # (subjects,)

    @property
    def name(self) -> str:
        return ", ".join(map(str, self.columns))


@dataclass(frozen=True, eq=False)
class Columns:
    """The design of a random term, or of the variance function."""

    text: str
    names: tuple[str, ...]
    values: Array  # (N, width)
    basis: Array  # (width, width) that standardises them
    rule: Formula | None  # None for an intercept alone, and for a slope that a test adds
    centre: Array  # (width,) subtracted before the basis; zero for a random term

    @property
    def is_intercept(self) -> bool:
        return self.names == ("Intercept",)

    def take(self, rows: Array) -> Columns:
        return replace(self, values=self.values[rows])

    def without_data(self) -> Columns:
        """A copy without the rows that its formula was learned from."""
        return replace(self, rule=self.rule and self.rule.skeleton())


@dataclass(frozen=True, eq=False)
class Nesting:
    """A division of each subject's rows, such as litter:pup. It may be the subject itself."""

    grouping: tuple[Any, ...]  # its columns
    inner: tuple[Any, ...]  # those of them that vary within a subject
    levels: Array  # (N,) the combination of the inner columns
    labels: tuple[Any, ...]

    @staticmethod
    def of_subjects(unit: tuple[Any, ...], n_rows: int) -> Nesting:
        return Nesting(unit, (), np.zeros(n_rows, int), (None,))

    @property
    def name(self) -> str:
        return ":".join(map(str, self.grouping))

    def cells(self, subject: Array) -> Array:
        """(N,) its levels, numbered over all the subjects."""
        return joint_codes([subject, self.levels])

    def take(self: _Nesting, rows: Array) -> _Nesting:
        return replace(self, levels=self.levels[rows])


@dataclass(frozen=True, eq=False)
class RandomTerm(Nesting):
    columns: Columns
    correlated: bool
    #: Whether subjects share its levels. ``inner`` is then all of its columns.
    crossed: bool = False

    def cells(self, subject: Array) -> Array:
        return joint_codes([self.levels]) if self.crossed else super().cells(subject)

    @property
    def text(self) -> str:
        return f"({self.columns.text} {'|' if self.correlated else '||'} {self.name})"

    @property
    def nesting(self) -> Nesting:
        return Nesting(self.grouping, self.inner, self.levels, self.labels)

    def take(self, rows: Array) -> RandomTerm:
        return replace(self, columns=self.columns.take(rows), levels=self.levels[rows])
