"""Each subject's area, peak, slope and other summaries."""

from __future__ import annotations

import numbers
from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._data.frames.first_stage import ABOVE, Bound
from .._notes import Note
from .._notes.curves import OfFirstStage, OfSubject, OfTable
from .._util import words
from .._util.linalg import Array
from ..exceptions import DataError
from . import series
from .series import Names, Series
from .span import Span

_COLUMNS = ["first", "last", "mean", "slope", "auc", "auc_net", "peak", "time_of_peak"]
_ROUNDING = 1e-7  # that of a float32


def _at_each_time(x: Array, y: Array) -> tuple[Array, Array]:
    times, cell = np.unique(x, return_inverse=True)
    return times, np.bincount(cell, y) / np.bincount(cell)


def _span(found: Series, times: list[Array]) -> tuple[Span, Note | None]:
    """The span for all the subjects, and what is wrong with it."""
    firsts, lasts = np.array([x[[0, -1]] if len(x) else (np.nan, np.nan) for x in times]).T
    earliest, latest = np.nanmin(firsts), np.nanmax(lasts)
    if found.between is not None:
        start, end = sorted(found.direction * limit for limit in found.between)
        return Span(max(start, earliest), min(end, latest)), None
    span, half = Span(np.nanmax(firsts), np.nanmin(lasts)), (latest - earliest) / 2
    if span.end - span.start >= half:
        return span, None
    short = (lasts < earliest + half) | (firsts > latest - half)
    short |= ~short.any() & ((lasts == span.end) | (firsts == span.start))
    names = found.keys.loc[short, [*found.subject_names, *found.by_names]]
    subjects = words.some(names.itertuples(index=False, name=None))
    return span, OfTable.SHORT_SPAN(time=found.time, subjects=subjects)


def _over_span(
    points: list[tuple[Array, Array]], span: Span, origin: float
) -> list[tuple[dict[str, float], list[Note]]]:
    """Each subject's figures and notes. The baseline is the value at ``origin``."""
    covering = [(x, y) for x, y in points if span.is_covered(x)]
    if not covering:
        return [({}, [OfSubject.SHORT()]) for _ in points]
    visits = span.visits([x for x, _ in covering])
    usual_peak = visits[np.sum([np.interp(visits, x, y) for x, y in covering], 0).argmax()]
    second = min(x[:2][-1] for x, _ in covering)  # a sample nearer to this is no baseline

    def measure(x: Array, y: Array) -> tuple[dict[str, float], list[Note]]:
        if not span.is_covered(x):
            return {}, [OfSubject.SHORT() if len(x) else OfSubject.NO_VALUES()]
        t, values = span.cut(x, y)
        figures, notes, top = {"last": values[-1]}, [], values.argmax()
        if span.start == origin or x[0] <= (origin + second) / 2:
            figures["first"] = values[0] if span.start == origin else y[0]
        else:
            notes.append(OfSubject.NO_BASELINE())
        missed = span.missed(x, visits)
        beside_peak = 0 < top < len(t) - 1 and ((t[top - 1] < missed) & (missed < t[top + 1])).any()
        if beside_peak or usual_peak in missed:
            return figures, [*notes, OfSubject.NO_PEAK()]
        figures["mean"] = np.interp(span.own_visits(x, visits), t, values).mean()
        figures |= {"peak": values[top], "time_of_peak": t[top]}
        if len(t) == 1:
            return figures, [OfSubject.ONE_TIME()]
        for name, heights in ("auc", values), ("auc_net", values - figures.get("first", np.nan)):
            figures[name] = np.diff(t) @ (heights[1:] + heights[:-1]) / 2
        return figures, notes

    return [measure(x, y) for x, y in points]


def _slope(x: Array, y: Array) -> float:
    if len(x) < 2:
        return np.nan
    centred = x - x.mean()
    return float(centred @ (y - y[0]) / (centred @ centred))


def _times_to(threshold: float, points: list[tuple[Array, Array]]) -> tuple[Array, Array, str]:
    """The first time at the threshold, or the last seen; whether it was reached; from where."""
    start = np.median([y[0] for _, y in points if len(y)])
    slack = _ROUNDING * max(abs(threshold), abs(start))
    sign = -1 if start > threshold + slack else 1
    times, reached = np.full(len(points), np.nan), np.zeros(len(points), bool)
    for j, (x, y) in enumerate(points):
        if len(x):
            beyond = sign * (y - threshold) >= -slack
            times[j], reached[j] = x[beyond.argmax() if beyond.any() else -1], beyond.any()
    return times, reached, "more" if sign > 0 else "less"


def summary_measures(
    data: object,
    response: Hashable,
    *,
    groups: Names,
    time: Hashable,
    by: Names | None = None,
    between: tuple[object, object] | None = None,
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
        Numbers, labels such as "Day 7", or dates, which count as days since each subject's first.
    by : str or list of str, optional
        Columns that part a subject's curves, such as the treatment in a crossover.
    between : (first, last), optional
        Use only this span, with values interpolated at its ends. By default, areas, means, peaks
        and last values cover the span that all the subjects share.
    threshold : float, optional
        Add ``time_to_threshold``, the first time with a value at or beyond this, coming from the
        side on which the subjects start, or else the last time seen; and ``reached``, which says
        which.

    Returns
    -------
    DataFrame
        A row for each subject and ``by``, with every column that is constant within it. Then the
        number of times ``n``; the ``first``, ``last`` and ``mean`` values; the least-squares
        ``slope``; the area by trapezoids ``auc``, and that above the first value ``auc_net``; the
        ``peak`` and the first ``time_of_peak``; the span's ``start`` and ``end``; and a ``note``.
        The mean is of the subject's samples, with the span's ends and missed visits interpolated.
        A column with bounded or lost values has a companion, as in ``SubjectCurves``.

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
    sign = found.direction  # times that fall are negated until the table is made
    points = [_at_each_time(sign * x, y) for x, y in zip(found.x, found.y, strict=True)]
    notes = [OfTable.AREAS()]
    if sum(len(x) for x, _ in points) < sum(map(len, found.x)):
        notes.append(OfTable.AVERAGED())
    span, too_short = _span(found, [x for x, _ in points])
    if too_short is None:
        origin = span.start if found.between else min(x[0] for x, _ in points if len(x))
        rows = _over_span(points, span, origin)
    elif threshold is None:
        raise DataError(too_short)
    else:  # the time to a threshold needs no shared span
        rows, span = [({}, [OfSubject.SHORT()]) for _ in points], Span(np.nan, np.nan)
        notes.append(too_short)
    if found.between:
        points = [(x[own], y[own]) for x, y in points for own in [span.holds(x)]]
    figures = pd.DataFrame([own for own, _ in rows], range(len(rows)), _COLUMNS, float)
    figures["slope"] = [sign * _slope(x, y) for x, y in points]
    figures["time_of_peak"] *= sign
    figures.insert(0, "n", [len(x) for x, _ in points])
    figures["start"], figures["end"] = sign * span.start, sign * span.end

    shared = found.in_words(sign * span.start, sign * span.end)
    own_span = found.in_words(*found.between) if found.between else "over its whole series"
    methods = {
        name: OfFirstStage[name.upper()](
            y=found.response, span=own_span if name == "slope" else shared
        )
        for name in _COLUMNS
    }
    bounds: list[dict[str, Bound]] = [{} for _ in points]
    if threshold is not None:
        times, reached, side = _times_to(threshold, points)
        figures = figures.assign(time_to_threshold=sign * times, reached=reached)
        for j in np.flatnonzero(~reached):
            bounds[j]["time_to_threshold"] = Bound(sign * ABOVE, sign * times[j])
        limit = f"{words.level(threshold)} or {side}"
        notes.append(OfTable.THRESHOLD(limit=limit))
        methods["time_to_threshold"] = OfFirstStage.TIME_TO_THRESHOLD(
            y=found.response, time=found.time, limit=limit, span=own_span
        )
    heading = f"Summary measures of {found.response} over {found.time}"
    return found.table(figures, [own for _, own in rows], bounds, methods, heading, notes)
