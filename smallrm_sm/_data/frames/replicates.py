"""Averaging technical replicates."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._notes import Method, Note, Refusal, Remedy, Slip
from ..._util.codes import determines, joint_codes, tell_apart
from ..._util.linalg import Array
from ..._util.messages import listing
from ...exceptions import DataError
from .arguments import of_kept_rows
from .rows import Rows


def average(
    rows: Rows, frame: pd.DataFrame, response: Collection[str], groupings: Collection[str]
) -> tuple[Rows, pd.DataFrame, Array, Note]:
    """One row for each subject, time and level of the groupings; where each row went; a note.

    Without a time, the predictors tell a subject's rows apart.
    """
    if rows.weights is not None:
        raise DataError('replicates="mean" takes no weights. Average the rows yourself first.')
    codes = {n: pd.factorize(column)[0] for n, column in frame.items() if n not in response}
    apart = groupings if rows.time_names else codes
    cell = joint_codes([rows.subject, rows.time, *(codes[name] for name in apart)])
    if varying := [name for name, column in codes.items() if not determines(cell, column)]:
        raise DataError(
            f"{listing(varying)} differs between rows of one subject and time, so they are not "
            f"replicates. If each subject has every {varying[0]}, write "
            f"time={[varying[0], *rows.time_names]!r}. If subject numbers restart in each, write "
            f"groups={[varying[0], *rows.groups_names]!r}."
        )
    first, counts = np.unique(cell, return_index=True)[1], np.bincount(cell)
    means = {name: np.bincount(cell, frame[name]) / counts for name in response}
    kept = np.zeros(len(rows.kept), bool)
    kept[np.flatnonzero(rows.kept)[first]] = True
    fewer = replace(
        rows, kept=kept, index=rows.index[first], subject=rows.subject[first], time=rows.time[first]
    )
    each = f"{counts.min()} to {counts.max()}" if np.ptp(counts) else f"{counts.max()}"
    note = Method.AVERAGED_REPLICATES(
        response=", ".join(response), rows=len(cell), means=len(first), each=each
    )
    if len(first) == len(cell):
        note = Slip.NOTHING_AVERAGED()
        if groupings and not tell_apart([rows.subject, rows.time]):
            note = note.then(Remedy.GROUPING_KEEPS_APART()).warning()
    return fewer, frame.iloc[first].assign(**means).reset_index(drop=True), cell, note


def _differs(cell: Array, values: Array | pd.Series) -> bool:
    try:
        return not determines(cell, pd.factorize(values)[0])
    except TypeError:  # such as lists
        return True


@dataclass(frozen=True, eq=False)
class Averaged:
    """The caller's rows that were averaged. Other columns are read from one row of each mean."""

    kept: Array  # mask over the caller's rows
    index: pd.Index  # their labels
    cell: Array  # the mean that each went into
    differing: frozenset[Hashable]  # the columns that have no one value for each mean

    @classmethod
    def of(cls, rows: Rows, cell: Array, data: pd.DataFrame) -> Averaged:
        differing = (name for name, column in data.items() if _differs(cell, column[rows.kept]))
        return cls(rows.kept, rows.index, cell, frozenset(differing))

    def check_column(self, name: Hashable, role: str) -> None:
        if name in self.differing:
            raise DataError(Refusal.DIFFERS_AMONG_REPLICATES(what=f"{role} column {name!r}"))

    def check_values(self, given: object, role: str) -> None:
        values = of_kept_rows(given, self.index, self.kept, role)
        if values.shape == self.cell.shape and _differs(self.cell, values):
            raise DataError(Refusal.DIFFERS_AMONG_REPLICATES(what=role))
