"""Several rows for one subject and time: replicates, or a slip, and the remedy for each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._data.formula.formula import Formula
from .._data.frames.rows import Rows
from .._design.groupings import RandomTerm
from .._notes import Note, Refusal, Remedy, Slip
from .._util.codes import determines, tell_apart
from .._util.linalg import Array
from .._util.messages import listing

_MOST_LEVELS = 30
_FEW_TIES = 0.2  # of the pairs of subject and time
_COPIES = "Their responses are equal too. If the table was pasted twice, remove the copies."


@dataclass(frozen=True)
class Ties:
    refusal: Note  # from whatever needs one row for each subject and time
    note: Note | None = None  # for a fit that takes them as replicates
    are_slips: bool = False  # then no fit may, unless its ``cov_within=`` tells them apart


def _differing(formula: Formula, pair: Array) -> Iterator[tuple[str, Array]]:
    """The formula's factors, and its numbers that act as such, in which tied rows differ."""
    for name in formula.terms.variables():
        codes, levels = pd.factorize(formula.frame[name])
        if not determines(pair, codes):
            is_few = len(levels) <= min(_MOST_LEVELS, len(pair) // 3)
            if formula.is_factor(name) or (is_few and tell_apart([pair, codes])):
                yield name, codes


def _is_declared(name: str, codes: Array, rows: Rows, random: Sequence[RandomTerm]) -> bool:
    """Whether a random term says that the column varies within subjects, as sex does among pups."""
    return any(
        determines(term.cells(rows.subject), codes)
        or (term.columns.rule is not None and name in term.columns.rule.terms.variables())
        for term in random
    )


def _slip(
    rows: Rows, formula: Formula | None, pair: Array, random: Sequence[RandomTerm]
) -> Note | None:
    """The remedy, unless the rows are replicates."""
    differing = [] if formula is None else list(_differing(formula, pair))
    for name, codes in differing:
        if not _is_declared(name, codes, rows, random):
            groups, time = [name, *rows.groups_names], [name, *rows.time_names]
            subject = ":".join(map(str, rows.groups_names))
            in_terms = Remedy.RESTART_IN_TERMS(column=name, subject=subject) if random else ""
            return Remedy.SECOND_TIME(column=name, time=time, groups=groups).then(in_terms)
    of_each_time = any(term.inner and determines(pair, term.levels) for term in random)
    if not of_each_time and (np.bincount(pair) > 1).mean() < _FEW_TIES:
        return Remedy.TIES_ARE_SLIPS().then(Remedy.AVERAGE())
    return None


def find(
    rows: Rows, endog: Array, formula: Formula | None, random: Sequence[RandomTerm]
) -> Ties | None:
    if tell_apart([rows.subject, rows.time]):
        return None
    if not rows.time_names:
        return Ties(Refusal.NO_TIME())
    n_times = len(rows.times)
    keys, pair, counts = np.unique(
        rows.subject.astype(np.int64) * n_times + rows.time, return_inverse=True, return_counts=True
    )
    pairs = [
        (rows.subjects[k // n_times], rows.times.labels[k % n_times]) for k in keys[counts > 1]
    ]
    fields = {"subject": listing(rows.groups_names), "pairs": listing(pairs)}
    found = Slip.TIES(**fields)
    for term in random:
        if term.inner and tell_apart([pair, term.levels]):
            return Ties(found.then(Remedy.TIES_IN_LEVELS(grouping=term.name)))
    if slip := _slip(rows, formula, pair, random):
        return Ties(found.then(slip), are_slips=True)
    remedy = Remedy.REPLICATES(subject=rows.groups_names[-1], time=rows.time_names[-1])
    copies = _COPIES if determines(pair, pd.factorize(endog)[0]) else ""
    return Ties(
        found.then(copies, Remedy.AVERAGE() if random else remedy),
        Slip.TIES_AS_REPLICATES(**fields).then(copies),
    )
