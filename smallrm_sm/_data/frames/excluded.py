"""The rows that ``subset=`` left out, in the fewest words that name them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._util.linalg import Array

_MOST_LABELS = 12


class Excluded(NamedTuple):
    n_rows: int = 0
    #: Columns, each with the levels of which no row remains.
    levels: tuple[tuple[Hashable, tuple[Hashable, ...]], ...] = ()
    n_others: int = 0  # the rows that have none of those levels
    others: tuple[Hashable, ...] = ()  # the labels of the first of them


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
