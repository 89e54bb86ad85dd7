"""Dropout that depends on the last response."""

from __future__ import annotations

import numbers
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._data.frames.times import axes_of, unknown_order
from .._design.study import Study
from .._notes import Refusal
from .._util.linalg import Array
from ..exceptions import DataError
from ._arguments import DropoutRule


@dataclass(frozen=True)
class Dropout:
    rule: DropoutRule

    @classmethod
    def of(cls, given: DropoutRule | None, study: Study) -> Dropout | None:
        if given is None:
            return None
        number = isinstance(given, numbers.Real) and not isinstance(given, bool)
        if not callable(given) and not (number and np.isfinite(given)):
            raise ValueError(
                "dropout must be a number, past which a subject is removed, or a function that "
                f"gives the probability of leaving after each response; not {given!r}."
            )
        if not axes_of(study.times):
            raise DataError(Refusal.NO_TIME())
        if not study.times.ordered:
            raise DataError(unknown_order(study.times, "dropout="))
        return cls(given)

    def last_visits(self, study: Study, y: Array, uniform: Array) -> Array:
        """(B, subjects) how many of the times each stays for, from (B, N) responses."""
        chance = np.asarray(self.rule(y) if callable(self.rule) else y > self.rule, float)
        if chance.shape not in ((), y.shape) or not ((chance >= 0) & (chance <= 1)).all():
            raise ValueError(
                "The dropout function must turn an array of responses into an array of "
                "probabilities of the same shape."
            )
        visits = np.full((len(y), study.n_subjects), len(study.times))
        replicate, row = np.nonzero(uniform < chance)
        np.minimum.at(visits, (replicate, study.subject[row]), study.time[row] + 1)
        return visits

    def is_of_each_subject(self, study: Study) -> bool:
        """Whether subjects leave independently. A function could read the others' responses."""
        return not callable(self.rule) and not study.crossed


def like_the_first(study: Study, y: Array, visits: Array, count: int, rng: Generator) -> Array:
    """(count, N) studies from a pool of (B, N), whose subjects all leave as the first study's do.

    Each subject takes its values from a study in which it had as many of the (B, subjects)
    ``visits``. If subjects are independent, every new study is distributed exactly as the first.
    """
    donors = np.array([rng.choice(np.flatnonzero(own == own[0]), count) for own in visits.T])
    return y[donors[study.subject].T, np.arange(study.n_rows)]
