"""Tell a sheet's subjects from the means, errors and other columns that stand among them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._util.messages import warn
from ...exceptions import DataError, DataWarning
from ..frames.sheet_words import is_summary, mentions_a_statistic
from . import cells
from .complaints import letter, shown, unclear
from .grids import Grid
from .table import SUMMARIES, Block


def check_not_summaries(blocks: Sequence[Block], decimal: str) -> None:
    """Prism pastes means, SDs and n with no word on what they are."""
    found = []
    for block in blocks:
        rows = [row for row in zip(*block.columns, strict=True) if all(map(cells.is_number, row))]
        found.append(np.array([[cells.number(cell, decimal) for cell in row] for row in rows]))
    if any(values.ndim < 2 or len(values) < 2 for values in found):
        return
    if all(
        values.shape[1] == 3
        and (values[:, 2] % 1 == 0).all()
        and values[:, 2].min() > 0
        and (
            np.ptp(values[:, 2]) == 0
            or ((values[:, :2] % 1).any(0).all() and values[:, 1].min() >= 0)
        )
        for values in found
    ):
        raise DataError(f"Each block's three columns look like a mean, an error and n. {SUMMARIES}")
    if all(
        values.shape[1] == 2
        and values[:, 1].min() >= 0
        and values[:, 1].mean() < 0.4 * np.abs(values[:, 0]).mean()
        for values in found
    ):
        raise DataError(f"Each block's two columns look like a mean and its error. {SUMMARIES}")


def is_mean_of(column: list[Any], others: list[list[Any]], decimal: str) -> bool:
    """Whether a column is, in at least three rows and to rounding, the mean of the others."""
    last, *rest = (
        np.array([cells.number(c, decimal) if cells.is_number(c) else np.nan for c in given])
        for given in (column, *others)
    )
    known = np.isfinite(last) & (np.isfinite(rest).sum(0) > 1)
    if known.sum() < 3:
        return False
    values = np.array(rest)[:, known]
    gaps, spread = np.abs(np.nanmean(values, 0) - last[known]), np.nanstd(values, 0)
    decimals = next((d for d in range(6) if (last[known].round(d) == last[known]).all()), 6)
    allowed = 0.501 * 10.0**-decimals
    # Roughly how often a subject would lie so near the others' mean, at every time.
    chance = np.prod(allowed / np.maximum(spread, allowed))
    exact = (gaps <= 0.01 * spread).all() and (spread > 0).sum() >= 3
    return bool(exact or ((gaps <= allowed).all() and chance < 1e-5))


def _names_a_statistic(row: Sequence[Any], column: int, used: Sequence[int]) -> bool:
    """A longer heading counts only over one column: "Mean arterial pressure" may be a title."""
    cell = row[column]
    alone = (column + 1 not in used or row[column + 1] not in (None, cell)) and (
        row[column - 1] != cell
    )
    return is_summary(cell) or (alone and mentions_a_statistic(cell))


def _is_named_after(headers: Grid, column: int, statistic: int) -> bool:
    """Whether a new name stands between a statistic's heading and the column, as high or higher."""
    last = max(i for i, row in enumerate(headers) if mentions_a_statistic(row[statistic]))
    return any(
        cell is not None for row in headers[: last + 1] for cell in row[statistic + 1 : column + 1]
    )


def subject_columns(headers: Grid, used: Sequence[int]) -> list[int]:
    """Leave out the columns that a header calls Mean, SD or the like."""
    marks = {j: row[j] for row in headers for j in used if _names_a_statistic(row, j, used)}
    if all(str(mark).lower() == "n" for mark in marks.values()) and len(marks) < 2:
        return list(used)  # one subject or group may be called N
    if len(marks) == len(used):
        raise DataError(f"The sheet's columns are {shown([*marks.values()])}. {SUMMARIES}")
    for before, j in itertools.pairwise(used):
        if before in marks and j not in marks and not _is_named_after(headers, j, before):
            raise unclear(
                f"column {letter(j)} has values, and stands under {marks[before]!r}",
                f"Remove it. If {marks[before]!r} is the name of a group, write that out.",
            )
    warn(
        f"Columns {', '.join(map(letter, marks))} are called {shown([*marks.values()])}, and "
        "were left out, because they are not subjects.",
        DataWarning,
    )
    return [j for j in used if j not in marks]


def warn_of_odd_columns(blocks: Sequence[Block], times: list[Any]) -> None:
    """These may be subjects, so they are read."""
    for block in blocks:
        if len(block.columns) == 1 and any(len(other.columns) > 1 for other in blocks):
            warn(
                f"{block.group!r} has one column, and was read as a group of one subject. Remove "
                "the column if it is not a subject.",
                DataWarning,
            )
        elif len(times) > 2 and block.columns[0] == times:
            warn(
                f"The first column of {block.group!r} repeats the times, and was read as a "
                "subject. Remove the column if it is not one.",
                DataWarning,
            )
