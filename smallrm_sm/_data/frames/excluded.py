"""The rows and subjects that were left out, in the fewest words that name them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._util import words
from ..._util.linalg import Array
from .columns import combine, take

_MOST_LABELS = 12


class Excluded(NamedTuple):
    n_rows: int = 0  # by ``subset=``
    #: Columns, each with the levels of which no row remains.
    levels: tuple[tuple[Hashable, tuple[Hashable, ...]], ...] = ()
    n_others: int = 0  # the rows that have none of those levels
    others: tuple[Hashable, ...] = ()  # the labels of the first of them
    #: Subjects of whom no row remains: their levels of the factors, and how many had no value and
    #: how many were left out by choice.
    subjects: tuple[tuple[dict[Hashable, str], int, int], ...] = ()
    #: The values that lack a covariate or a weight. None if an older file does not say.
    n_incomplete: int | None = None


def lost_subjects(
    who: Sequence[pd.Series], factors: Sequence[pd.Series], selected: Array, kept: Array
) -> tuple[tuple[dict[Hashable, str], int, int], ...]:
    """For ``Excluded.subjects``. A row that names no subject is only a blank line."""
    if kept.all():
        return ()
    rows = np.flatnonzero(np.all([column.notna() for column in who], axis=0))
    subject = combine([take(column, rows) for column in who])[0]
    is_lost = (np.bincount(subject, kept[rows]) == 0)[subject]
    lost = list(map(np.asarray, pd.Index(rows[is_lost]).groupby(subject[is_lost]).values()))
    levels = []
    for column in factors:
        values = column.to_numpy(object)
        seen = ({value for value in values[own] if not pd.isna(value)} for own in lost)
        levels.append([(column.name, words.level(*own)) if len(own) == 1 else None for own in seen])
    chosen = [bool(selected[own].any()) for own in lost]
    counts = Counter(
        (tuple(filter(None, own)), is_in) for is_in, *own in zip(chosen, *levels, strict=True)
    )
    cells = dict.fromkeys(cell for cell, _ in counts)
    return tuple((dict(cell), counts[cell, True], counts[cell, False]) for cell in cells)


def of(selected: Array, columns: Sequence[pd.Series], index: pd.Index) -> Excluded:
    """``columns`` are those of the design. ``selected`` is a mask over their rows."""
    left, levels = ~selected, []
    lost = []
    for column in columns if left.any() else ():
        codes, labels = pd.factorize(column)
        gone = np.setdiff1d(codes[left & (codes >= 0)], codes[selected])
        if 0 < len(gone) <= _MOST_LABELS:
            lost.append((np.isin(codes, gone), column.name, tuple(labels[gone])))
    for rows, name, labels in sorted(lost, key=lambda item: (-item[0].sum(), len(item[2]))):
        if not (rows & ~left).any():
            levels.append((name, labels))
            left = left & ~rows
    others = tuple(index[left][:_MOST_LABELS])
    return Excluded(int((~selected).sum()), tuple(levels), int(left.sum()), others)
