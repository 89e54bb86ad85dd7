"""Slips in the data that would fit without an error. Each check gives its notes."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._data.formula.formula import Formula
from ..._data.formula.syntax import expression
from ..._data.frames.columns import as_it_looks
from ..._data.frames.rows import Rows
from ..._data.frames.sheet_words import is_summary
from ..._data.frames.times import spacing
from ..._notes import Note, Slip
from ..._util.codes import determines, one_row_each, tell_apart
from ..._util.linalg import Array
from ..._util.messages import listing, plain

_MOST_CODES, _MOST_LABELS = 6, 2000


def _misspelt(name: Any, labels: Sequence[Any], codes: Array, unit: str = "row") -> Iterator[Note]:
    """A label with one row, or one subject, which is almost a commoner one."""
    counts = np.bincount(codes)
    alone = np.flatnonzero(counts == 1)
    if not 0 < len(alone) <= 3 or len(labels) > _MOST_LABELS:
        return
    common = {
        as_it_looks(v): v
        for v, n in zip(labels, counts, strict=True)
        if isinstance(v, str) and n > 1
    }

    def shape(text: str) -> str:
        return re.sub(r"\d+", "0", text)

    shapes = set(map(shape, common))
    for label in (labels[j] for j in alone.tolist() if isinstance(labels[j], str)):
        text = as_it_looks(label)
        if text not in common and shape(text) not in shapes:
            inside = [other for other in common if len(other) > 2 and other in text]
            for near in difflib.get_close_matches(text, common, 1, 0.65) or inside[:1]:
                yield Slip.MISSPELT(column=name, label=label, unit=unit, other=common[near])


def _summary_rows(rows: Rows) -> Iterator[Note]:
    several = len(rows.groups_names) > 1
    parts = zip(*rows.subjects, strict=True) if several else [rows.subjects]
    for name, part in zip(rows.groups_names, parts, strict=True):
        labels = set(part)
        # Where subjects are named by letters or initials, N and SD are two of them.
        initials = 2 * sum(str(v).isalpha() and len(str(v)) <= 2 for v in labels) > len(labels)
        found = sorted(v for v in labels if is_summary(v) and not (initials and len(v) <= 2))
        if found:
            yield Slip.SUMMARY_ROWS(labels=listing(found), column=name)


def _nearly_between(name: str, codes: Array, rows: Rows) -> Iterator[Note]:
    one = codes[one_row_each(rows.subject)]
    changing = np.unique(rows.subject[one[rows.subject] != codes])
    steady = np.setdiff1d(np.flatnonzero(np.bincount(rows.subject) > 1), changing)
    # An event that befalls one or two subjects leaves all the others at one level.
    if 0 < len(changing) <= min(2, len(steady) / 2) and len(np.unique(one[steady])) > 1:
        yield Slip.NEARLY_BETWEEN(column=name, subjects=listing(rows.subjects[i] for i in changing))


def _restarting(name: str, codes: Array, rows: Rows) -> Iterator[Note]:
    """Find two animals under one number: their visits come in close pairs, one from each level."""
    when = spacing(rows.times)
    tied = not tell_apart([rows.subject, rows.time])
    if when is None or tied or len(rows.subjects) > _MOST_LABELS:
        return
    order = np.lexsort((when[rows.time], rows.subject))
    subject, level, time = rows.subject[order], codes[order], when[rows.time][order]
    within = subject[1:] == subject[:-1]
    switches, gaps = within & (level[1:] != level[:-1]), np.diff(time)
    if (np.bincount(subject[1:], switches) >= 3).mean() < 0.5:
        return
    order = np.lexsort((time, level, subject))
    same = (np.diff(subject[order]) == 0) & (np.diff(level[order]) == 0)
    nearest = np.where(switches, gaps, np.inf)
    nearest = np.minimum(np.r_[nearest, np.inf], np.r_[np.inf, nearest])
    if same.any() and np.median(nearest) < 0.3 * np.median(np.diff(time[order])[same]):
        yield Slip.SWITCHING(column=name, groups=[name, *rows.groups_names])


def _group_codes(name: str, values: Array, rows: Rows) -> Iterator[Note]:
    if not determines(rows.subject, values) or (values != np.round(values)).any():
        return
    distinct = np.unique(values)
    if 1 < len(distinct) <= min(_MOST_CODES, len(rows.subjects) / 2):
        yield Slip.GROUP_CODES(column=name, values=listing(distinct))


def constant_visits(rows: Rows, endog: Array, exog: Array, names: Sequence[str]) -> Iterator[Note]:
    """Visits at which the response is constant, or is a copy of a covariate."""
    n_times, counts = len(rows.times), np.bincount(rows.time)
    if not 1 < n_times <= _MOST_LABELS:
        return
    one = one_row_each(rows.time)
    tiny = 1e-12 * np.abs(endog).max()
    suspects = {-1: endog[one][rows.time]}
    copies = (np.abs(exog[one] - endog[one, None]) <= tiny).any(0)
    suspects |= {int(j): exog[:, j] for j in np.flatnonzero(copies)}
    found = np.zeros(n_times, bool)
    for j, other in suspects.items():
        equal = (np.bincount(rows.time, np.abs(endog - other) > tiny) == 0) & ~found
        equal &= (counts >= 3) & (2 * counts >= len(rows.subjects))
        found |= equal
        if equal.any():
            what = "the same for every subject" if j < 0 else f"a copy of {names[j]}"
            labels = ", ".join(str(plain(rows.times.labels[t])) for t in np.flatnonzero(equal))
            yield Slip.CONSTANT_VISIT(times=labels, what=what)


def of_rows(rows: Rows) -> Iterator[Note]:
    if rows.incomplete:
        yield rows.incomplete
    yield from _summary_rows(rows)
    if len(rows.groups_names) == 1:
        yield from _misspelt(rows.groups_names[0], rows.subjects, rows.subject)


def of_formula(formula: Formula, rows: Rows) -> Iterator[Note]:
    terms = formula.terms
    for name in terms.variables():
        uses = [code for code, factor in terms.factors.items() if name in factor.variables]
        if name in rows.groups_names:
            continue
        if formula.is_factor(name):
            codes, labels = formula.codes(name)
            if determines(rows.subject, codes):  # in a wide sheet, one slip labels a whole subject
                yield from _misspelt(name, labels, codes[one_row_each(rows.subject)], "subject")
                continue
            yield from _misspelt(name, labels, codes)
            if name not in rows.time_names:
                yield from _nearly_between(name, codes, rows)
                yield from _restarting(name, codes, rows)
        elif len(uses) == 1 and expression(uses[0]).column == name:
            yield from _group_codes(name, formula.frame[name].to_numpy(), rows)
    if terms.empty:
        more = f", and {len(terms.empty) - 4} more" if len(terms.empty) > 4 else ""
        yield Slip.EMPTY_CELLS(cells="; ".join(terms.empty[:4]) + more)
