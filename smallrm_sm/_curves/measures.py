"""Each subject's area, peak, slope and other summaries."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
import pandas as pd

from .._notes import Note
from .._notes.curves import OfSubject, OfTable
from .._util import words
from .._util.linalg import Array
from . import series
from .series import Series

_COLUMNS = ["n", "first", "last", "mean", "slope", "auc", "auc_net", "peak", "time_of_peak"]
#: Where each subject has its own times, ends within this share of the whole span count as alike.
_SLACK = 0.05


def _at_each_time(x: Array, y: Array) -> tuple[Array, Array]:
    starts = np.flatnonzero(np.diff(x, prepend=np.nan) != 0)
    if len(starts) == len(x):
        return x, y
    return x[starts], np.add.reduceat(y, starts) / np.diff(starts, append=len(x))


def _measures(x: Array, y: Array) -> list[float]:
    if not len(x):
        return [0] + [np.nan] * (len(_COLUMNS) - 1)
    slope = area = net = np.nan
    if len(x) > 1:
        gaps, centred, rise = np.abs(np.diff(x)), x - x.mean(), y - y[0]
        slope, net = centred @ rise / (centred @ centred), gaps @ (rise[1:] + rise[:-1]) / 2
        area = gaps @ (y[1:] + y[:-1]) / 2
    return [len(x), y[0], y[-1], y.mean(), slope, area, net, y.max(), x[y.argmax()]]


def _time_to(threshold: float, x: Array, y: Array) -> tuple[float, bool]:
    reached = np.flatnonzero(y >= threshold)
    return (x[reached[0]], True) if len(reached) else (x[-1] if len(x) else np.nan, False)


def _on_follow_up(found: Series, times: list[Array]) -> tuple[list[list[Note]], list[Note]]:
    """The notes of each row, and those of the table."""
    ends = np.array([(x.min(), x.max()) if len(x) else (np.nan, np.nan) for x in times])
    visits = np.unique(np.concatenate(times))
    shared = len(visits) <= 1.5 * max(map(len, times))
    slack = 0 if shared else _SLACK * np.ptp(visits)
    short = ~((ends[:, 0] <= visits[0] + slack) & (ends[:, 1] >= visits[-1] - slack))
    whole = {"earliest": words.level(visits[0]), "latest": words.level(visits[-1])}
    each: list[list[Note]] = []
    for x, (first, last), is_short in zip(times, ends, short, strict=True):
        notes = [[OfSubject.NO_VALUES()], [OfSubject.ONE_TIME()], []][min(len(x), 2)]
        if len(x) > 1 and is_short:
            notes.append(OfSubject.SHORT(first=words.level(first), last=words.level(last), **whole))
        if shared and (missed := ((first <= visits) & (visits <= last)).sum() - len(x)):
            notes.append(OfSubject.GAPS(count=missed))
        each.append(notes)
    if not short.any():
        return each, []
    first, last = np.nanmax(ends[:, 0]), np.nanmin(ends[:, 1])
    remedy = "Choose times that all the subjects cover, with between=."
    if not shared:
        remedy = (
            "The subjects have times of their own. If each stands for a planned time, give the "
            "planned times in time=."
        )
    elif first < last and not np.isnan(ends).any():
        remedy = f"between=({words.level(first)}, {words.level(last)}) keeps the shared times."
    counts = {"count": short.sum(), "rows": len(short), "counts": found.counted(short)}
    return each, [OfTable.UNEQUAL_FOLLOW_UP(**counts, remedy=remedy).warning()]


def summary_measures(
    data: Any,
    response: Any,
    *,
    groups: Any,
    time: Any,
    by: Any = None,
    between: tuple[Any, Any] | None = None,
    threshold: float | None = None,
) -> pd.DataFrame:
    """Sum up each subject's values in one row, to compare the groups by (Matthews et al., 1990).

    Parameters
    ----------
    data : DataFrame
        With a row for each measurement, of any library that narwhals knows. A subject's rows at one
        time are averaged.
    response : str
    groups : str or list of str
        The subject.
    time : str
        Numbers, labels such as "Day 7", or dates, which count as days since the first.
    by : str or list of str, optional
        Columns that part a subject's curves, such as the treatment in a crossover.
    between : (first, last), optional
        Use only these times, and those between. Nothing is interpolated.
    threshold : float, optional
        Add ``time_to_threshold``, the first time with a value at or above this, or else the last
        time seen, and ``reached``, which says which.

    Returns
    -------
    DataFrame
        A row for each subject and ``by``, with every column that is constant within it. Then the
        number of times ``n``; the ``first``, ``last`` and ``mean`` values; the least-squares
        ``slope``; the area by trapezoids ``auc``, and that above the first value ``auc_net``; the
        ``peak`` and the first ``time_of_peak``; and a ``note``.

    Examples
    --------
    >>> from smallrm_sm import datasets, summary_measures
    >>> hearts = datasets.load_cardiac_enzyme().query("b == 1")
    >>> each = summary_measures(hearts, "atp", groups="dog", time="time")
    >>> each.groupby("a")["slope"].mean().round(2).tolist()
    [-4.28, -3.03]
    """
    if threshold is not None and not (
        isinstance(threshold, numbers.Real) and np.isfinite(threshold)
    ):
        raise ValueError(f"threshold must be a number, not {threshold!r}.")
    found = series.of(data, response, groups, time, by, between)
    points = list(map(_at_each_time, found.x, found.y))
    figures = pd.DataFrame([_measures(x, y) for x, y in points], columns=_COLUMNS)
    each, cautions = _on_follow_up(found, [x for x, _ in points])
    notes = [OfTable.AREAS()]
    if figures["n"].sum() < sum(map(len, found.x)):
        notes.append(OfTable.AVERAGED())
    if threshold is not None:
        times, reached = zip(*(_time_to(threshold, x, y) for x, y in points), strict=True)
        figures = figures.assign(time_to_threshold=times, reached=reached)
        notes.append(OfTable.THRESHOLD(threshold=words.level(threshold)))
    figures["note"] = [" ".join(own) for own in each]
    method = f"Summary measures of {found.response} over {found.time}"
    return found.table(figures, method, [*notes, *cautions])
