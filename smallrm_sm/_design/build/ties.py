"""Several rows for one subject and time, and the remedy that the data suggest."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._data.formula.formula import Formula
from ..._data.frames.rows import Rows
from ..._notes import Note, Refusal, Remedy, Slip
from ..._util.codes import determines, tell_apart
from ..._util.linalg import Array
from ..._util.messages import listing
from ..groupings import RandomTerm

_BETWEEN = re.compile(r"arm|group|geno|strain|sex|cohort|cage|diet|site|cent(er|re)", re.I)
_WITHIN = re.compile(r"period|phase|session|eye|side|condition", re.I)
_EITHER = re.compile(r"treat|trt", re.I)
_MOST_LEVELS = 30


def _separating(
    data: pd.DataFrame, pair: Array, first: Collection[str]
) -> tuple[Any, Array] | None:
    """A column with few values that tells the tied rows apart."""
    for name, column in sorted(data.items(), key=lambda item: item[0] not in first):
        try:
            codes, levels = pd.factorize(column)
        except TypeError:
            continue
        few = len(levels) <= min(_MOST_LEVELS, len(pair) // 3) and codes.min() >= 0
        if few and tell_apart([pair, codes]):
            return name, codes
    return None


def _in_terms(name: Any, rows: Rows, random: Sequence[RandomTerm]) -> str:
    """What else must change if subject numbers restart in each level of a column."""
    subject = ":".join(map(str, rows.groups_names))
    return Remedy.RESTART_IN_TERMS(column=name, subject=subject) if random else ""


def _slip(
    rows: Rows,
    data: pd.DataFrame,
    pair: Array,
    predictors: Collection[str],
    random: Sequence[RandomTerm],
) -> Note | None:
    """The remedy, unless the rows look like replicates."""
    counts = np.unique(pair, return_counts=True)[1]
    if (counts > 1).mean() < 0.2:
        return Remedy.TIES_ARE_SLIPS()
    if found := _separating(data, pair, predictors):
        name, codes = found
        groups, time = [name, *rows.groups_names], [name, *rows.time_names]
        also, unless = _in_terms(name, rows, random), Remedy.UNLESS_ONE_SUBJECT(column=name)
        if _BETWEEN.search(str(name)):
            return Remedy.NUMBERS_RESTART(column=name, groups=groups).then(also, unless)
        if name in predictors or _WITHIN.search(str(name)):
            if pd.Series(codes).groupby(rows.subject).nunique().min() == 1:
                return Remedy.NUMBERS_MAY_RESTART(column=name, groups=groups).then(also, unless)
            return Remedy.SECOND_TIME(column=name, time=time, groups=groups).then(also)
    return None


@dataclass(frozen=True)
class Ties:
    refusal: Note  # from whatever needs one row for each subject and time
    note: Note | None = None  # for a fit that allows them
    suspect: bool = False


def restarting_without_time(
    formula: Formula, rows: Rows, random: Sequence[RandomTerm]
) -> Iterator[Note]:
    """A factor whose name suggests groups of subjects, and of which most subjects have several.

    With a time, ``find`` catches this from the rows that it ties.
    """
    skip = rows.time_names or any(term.crossed for term in random)
    for name in [] if skip else formula.terms.variables():
        likely = bool(_BETWEEN.search(name))
        if (likely or _EITHER.search(name)) and formula.is_factor(name):
            codes = formula.codes(name)[0]
            levels = pd.Series(codes).groupby(rows.subject).nunique()
            in_blocks = any(
                term.inner
                and name not in term.inner
                and determines(term.cells(rows.subject), codes)
                for term in random
            )
            if (levels > 1).mean() >= 0.5 and not in_blocks:
                remedy = Remedy.NUMBERS_MAY_RESTART(column=name, groups=[name, *rows.groups_names])
                yield (
                    Slip.IN_SEVERAL_GROUPS(column=name)
                    .then(
                        remedy,
                        _in_terms(name, rows, random),
                        Remedy.UNLESS_ONE_SUBJECT(column=name),
                    )
                    .warning(likely)
                )


def find(
    rows: Rows, data: pd.DataFrame, predictors: Collection[str], random: Sequence[RandomTerm]
) -> Ties | None:
    """``data`` holds the rows used."""
    n_times = len(rows.times)
    pair = rows.subject.astype(np.int64) * n_times + rows.time
    keys = np.sort(pair)
    repeated = np.unique(keys[1:][keys[1:] == keys[:-1]])
    if not len(repeated):
        return None
    if not rows.time_names:
        return Ties(Refusal.NO_TIME())
    pairs = [(rows.subjects[k // n_times], rows.times.labels[k % n_times]) for k in repeated]
    fields = {"subject": listing(rows.groups_names), "pairs": listing(pairs)}
    found, allowed = Slip.TIES(**fields), Slip.TIES_AS_REPLICATES(**fields)
    for term in random:
        if term.inner and tell_apart([pair, term.levels]):
            return Ties(found.then(Remedy.TIES_IN_LEVELS(grouping=term.name)))
    if slip := _slip(rows, data, pair, predictors, random):
        # With random terms, a second factor within subjects is no slip.
        expected = bool(random) and slip.is_a(Remedy.SECOND_TIME)
        return Ties(found.then(slip), allowed.then(slip), not expected)
    remedy = Remedy.REPLICATES(subject=rows.groups_names[-1], time=rows.time_names[-1])
    return Ties(found.then(Remedy.AVERAGE() if random else remedy), allowed)
