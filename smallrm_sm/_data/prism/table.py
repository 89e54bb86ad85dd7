"""A table of Prism's, from whichever file, and its long form."""

from __future__ import annotations

import datetime
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._util.messages import listing, warn
from ...exceptions import DataError, DataWarning
from ..frames.sheet_words import AT_A_LIMIT, is_at_a_limit
from . import cells

SUMMARIES = (
    "A test of repeated measurements needs each subject's own values, which means and errors do "
    "not tell."
)


@dataclass(frozen=True)
class Block:
    group: str
    columns: list[list[Any]]  # a subject each, with a cell for each time


@dataclass(frozen=True)
class Table:
    times: list[Any]
    blocks: list[Block]
    decimal: str


def of_prism_file(title: str, times: list[Any], blocks: list[Block]) -> Table:
    """Pad the columns to one length. Prism groups no digits, so any comma is a decimal mark."""
    columns = [column for block in blocks for column in block.columns]
    if not any(cell is not None for cell in times):
        raise DataError(
            f"The table {title!r} has no X values and no row titles, so its times are unknown."
        )
    length = max(map(len, [times, *columns]))

    def padded(column: list[Any]) -> list[Any]:
        with_points = [cell.replace(",", ".") if cells.is_number(cell) else cell for cell in column]
        return with_points + [None] * (length - len(column))

    return Table(padded(times), [Block(b.group, [*map(padded, b.columns)]) for b in blocks], ".")


def wrong_kind(title: str, kind: str) -> DataError:
    return DataError(
        f"The table {title!r} is of Prism's kind {kind!r}. read_prism reads XY and Grouped tables, "
        "which have a row for each time. If each row is a subject, export the table and use "
        "wide_to_long."
    )


def only_summaries(title: str, kind: str) -> DataError:
    return DataError(f"The table {title!r} holds means, in Prism's format {kind!r}. {SUMMARIES}")


def _times(found: list[Any], decimal: str) -> Any:
    if all(map(cells.is_number, found)):
        values = np.array([cells.number(cell, decimal) for cell in found])
        whole = (values == np.round(values)).all() and np.abs(values).max() < 2**53
        return values.astype(np.int64) if whole else values
    if all(isinstance(cell, datetime.timedelta) for cell in found):
        return pd.to_timedelta(found)
    if (dates := cells.as_dates(found)) is not None:
        return dates
    labels = [cells.label(cell) for cell in found]
    return pd.Categorical(labels, list(dict.fromkeys(labels)), ordered=True)


def _check_values(table: Table) -> None:
    texts = [
        (str(cell), f"{cell!s} ({block.group}, at {cells.label(time)})")
        for block in table.blocks
        for column in block.columns
        for time, cell in zip(table.times, column, strict=True)
        if not cells.is_missing(cell) and not cells.is_number(cell)
    ]
    if not texts:
        return
    remedy = "Mend those cells, or empty them if the value is missing."
    if limits := [pair for pair in texts if is_at_a_limit(pair[0])]:
        texts, remedy = limits, AT_A_LIMIT
    elif any("\u00b1" in text or "+/-" in text for text, _ in texts):
        remedy = SUMMARIES
    shown = listing((where for _, where in texts), 3)
    raise DataError(f"The table holds text where numbers are needed: {shown}. {remedy}")


def _in_use(table: Table) -> Table:
    """Without empty columns and blocks, and without the rows that lie around the data."""
    filled = {
        row
        for block in table.blocks
        for column in block.columns
        for row, cell in enumerate(column)
        if not cells.is_missing(cell)
    }
    if not filled:
        raise DataError("The table holds no values.")
    if lost := sorted(row + 1 for row in filled if table.times[row] is None):
        raise DataError(f"Rows {listing(lost)} of the table have values but no time.")
    rows = [r for r in range(min(filled), max(filled) + 1) if table.times[r] is not None]
    blocks = []
    for block in table.blocks:
        used = [column for column in block.columns if not all(map(cells.is_missing, column))]
        if used:
            blocks.append(Block(block.group, [[column[r] for r in rows] for column in used]))
    return Table([table.times[r] for r in rows], blocks, table.decimal)


def to_long(table: Table) -> pd.DataFrame:
    table = _in_use(table)
    _check_values(table)
    times, groups = _times(table.times, table.decimal), [block.group for block in table.blocks]
    if (repeated := pd.Index(times).duplicated()).any():
        raise DataError(
            f"The times {listing(pd.Index(times)[repeated].unique())} each have several rows. "
            "Prism's layout has one row for each time, and one column for each subject."
        )
    if twice := [group for group, count in Counter(groups).items() if count > 1]:
        raise DataError(f"Several blocks are called {listing(twice)}. Give each its own name.")
    subjects = [
        (block.group, f"{block.group} #{j}")
        for block in table.blocks
        for j in range(1, len(block.columns) + 1)
    ]
    found = [cell for block in table.blocks for column in block.columns for cell in column]
    row, column = np.divmod(np.arange(len(found)), len(times))[::-1]
    given = np.array([not cells.is_missing(cell) for cell in found])
    excluded = np.array([cells.is_excluded(cell) for cell in found])
    excluded |= given & np.array([cells.is_excluded(time) for time in table.times])[row]
    values = np.full(len(found), np.nan)
    used = np.flatnonzero(given & ~excluded)
    values[used] = [cells.number(found[j], table.decimal) for j in used]
    if excluded.any():
        warn(
            f"{excluded.sum()} value(s) are marked as excluded, as Prism does with *, and were "
            "read as missing. A paper should say why they were excluded.",
            DataWarning,
        )
    group, subject = (np.array(part, object)[column] for part in zip(*subjects, strict=True))
    return pd.DataFrame(
        {"group": pd.Categorical(group, groups, ordered=True), "subject": subject}
        | {"time": times[row], "y": values}
    )
