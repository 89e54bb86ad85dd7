"""Titles as the column ``time``: numbers, durations, dates, or labels in their order."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import DataError
from . import cells, words
from .table import Table

#: Excel's day 0. It gives 24:00 and later as dates in 1900, if the cell's format is h:mm.
_EXCEL_ORIGIN = datetime.datetime(1899, 12, 31)
_DAY_AND_MONTH = re.compile(r"([0-2]?\d|3[01])\.(0[1-9]|1[0-2]?)\.?")


def _duration(title: Any) -> datetime.timedelta | None:
    if isinstance(title, datetime.time):
        return datetime.datetime.combine(_EXCEL_ORIGIN, title) - _EXCEL_ORIGIN
    if isinstance(title, datetime.datetime) and (title.year, title.month) in [(1900, 1), (1900, 2)]:
        return title - _EXCEL_ORIGIN
    return title if isinstance(title, datetime.timedelta) else None


def times_of(titles: Sequence[Any], table: Table, side: str) -> Any:
    """Prism wrote the numbers of X. Other titles are as they were typed."""
    labels, durations = [*map(cells.label, titles)], [*map(_duration, titles)]
    if all(map(cells.is_number, titles)):
        are_x = (table.kind, side) == ("xy", "rows")
        mark = "." if are_x else cells.shown_mark(titles) or table.title_mark
        mark = mark or cells.unshown_mark(titles, False)
        values = np.array([cells.number(title, mark) for title in titles])
        wraps = all(map(_DAY_AND_MONTH.fullmatch, labels)) and (np.diff(values) < 0).any()
        if not are_x and (wraps or words.is_a(words.DATE_HEADING, table.heading)):
            raise DataError(
                f"The times {cells.shown(titles)} seem to be dates. Write each as 2024-02-26, or "
                'count the days under the heading "Day".'
            )
        return cells.whole_if_possible(values)
    if None not in durations and not all(isinstance(title, datetime.time) for title in titles):
        return pd.to_timedelta(durations)
    if (dates := cells.as_dates(titles)) is not None:
        return dates
    return pd.Categorical(labels, list(dict.fromkeys(labels)), ordered=True)
