"""Titles as the column ``time``: numbers, durations, dates, or labels in their order."""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._notes.sheets import Doubt
from ..._util.linalg import Array
from ..._util.messages import listing, warn
from ...exceptions import DataWarning
from ..frames.clock import CLOCK
from . import cells
from .complaints import shown
from .table import Kind, Table

#: Excel's day 0. It gives 24:00 and later as dates in 1900, if the cell's format is h:mm.
_EXCEL_ORIGIN = datetime.datetime(1899, 12, 31)


def _unstarred(title: Any) -> Any:
    return title.strip("* ") if cells.is_starred(title) else title


def _duration(title: Any) -> datetime.timedelta | None:
    if isinstance(title, datetime.time):
        return datetime.datetime.combine(_EXCEL_ORIGIN, title) - _EXCEL_ORIGIN
    if isinstance(title, datetime.datetime) and (title.year, title.month) in [(1900, 1), (1900, 2)]:
        return title - _EXCEL_ORIGIN
    return title if isinstance(title, datetime.timedelta) else None


def _numbers(titles: Sequence[Any], decimal: str | None) -> Array:
    values, doubtful = cells.typed_numbers(titles, decimal)
    if doubtful:
        read_as = f"in the times {listing(values.tolist())}"
        warn(Doubt.THOUSANDS(cells=listing(doubtful, 3), number=read_as), DataWarning)
    return values


def _whole(values: Array) -> Array:
    whole = (values == np.round(values)).all() and np.abs(values).max() < 2**53
    return values.astype(np.int64) if whole else values


def _label(title: Any, kind: Kind) -> str:
    """Among the labels of a Prism file, a number has a decimal point, whichever was typed."""
    text = cells.label(title)
    if kind is Kind.SHEET or not cells.is_number(text) or not np.isnan(cells.number(text, ".")):
        return text
    return text.replace(",", ".")


def times_of(titles: Sequence[Any], table: Table, are_x: bool = False) -> tuple[Any, Array]:
    """The times, and which of them are excluded. The numbers of X were written by Prism."""
    marked = np.array([cells.is_excluded(title) for title in titles])
    if all(map(cells.is_number, titles)):
        if are_x:
            return _whole(np.array([cells.number(title, ".") for title in titles])), marked
        return _whole(_numbers(titles, table.decimal)), marked
    starred = np.array([cells.is_starred(title) for title in titles])
    bare = [_unstarred(title) for title in titles]
    durations = [_duration(title) for title in bare]
    if None not in durations and not all(isinstance(title, datetime.time) for title in bare):
        return pd.to_timedelta(durations), marked
    if (dates := cells.as_dates(bare)) is not None:
        return dates, marked | starred
    if all(CLOCK.fullmatch(str(title)) for title in bare):
        titles, marked = bare, marked | starred
    elif unsure := list(itertools.compress(titles, starred & ~marked)):
        warn(Doubt.STARRED_TITLE(titles=shown(unsure)), DataWarning)
    labels = [_label(title, table.kind) for title in titles]
    return pd.Categorical(labels, list(dict.fromkeys(labels)), ordered=True), marked
