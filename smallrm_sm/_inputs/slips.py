"""Slips in a design that would fit without an error: those refused, and those that get a note."""

from __future__ import annotations

import difflib
import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from .._data.formula.formula import Formula
from .._data.formula.syntax import expression
from .._data.frames import typed_dates
from .._data.frames.rows import Rows
from .._data.frames.spelling import as_it_looks
from .._data.frames.times import spacing
from .._notes import Note, Slip
from .._util.codes import determines, one_row_each, tell_apart
from .._util.linalg import Array
from .._util.messages import listing, plain
from ..exceptions import DataError

_LARGEST_CODE, _MOST_GROUPS, _MOST_LABELS = 6, 12, 2000


def _misspelt(
    name: Hashable,
    labels: Sequence[Any],
    codes: Array,
    unit: str = "row",
    time: Array | None = None,
) -> Iterator[Note]:
    """A label with one row, or one subject, which is almost a commoner one.

    If the labels are subjects, one that lacks the row's ``time`` is the likelier.
    """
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
    for j in (j for j in alone.tolist() if isinstance(labels[j], str)):
        text = as_it_looks(labels[j])
        if text not in common and shape(text) not in shapes:
            near = difflib.get_close_matches(text, common, len(labels), 0.65)
            near = near or [other for other in common if len(other) > 2 and other in text]
            seen = set() if time is None else {labels[k] for k in codes[time == time[codes == j]]}
            if near:
                other = min((common[other] for other in near), key=seen.__contains__)
                yield Slip.MISSPELT(column=name, label=labels[j], unit=unit, other=other)


def _two_under_one_name(formula: Formula, name: str, rows: Rows) -> str:
    """The remedies for a factor that may tell apart subjects who share a label."""
    meant = f"I({name})" if name.isidentifier() else f"I(Q({name!r}))"
    if not isinstance(formula.levels(name)[0], str | bool):
        meant = f"C({meant})"
    return (
        f"If different subjects share a label, write groups={[name, *rows.groups_names]!r}. If "
        f"{name} really changes within them, write {meant} in the formula."
    )


def _check_nearly_between(formula: Formula, name: str, rows: Rows) -> None:
    codes = formula.codes(name)[0]
    one = codes[one_row_each(rows.subject)]
    changing = np.unique(rows.subject[one[rows.subject] != codes])
    steady = np.setdiff1d(np.flatnonzero(np.bincount(rows.subject) > 1), changing)
    # An event that befalls one or two subjects leaves all the others at one level.
    if 0 < len(changing) <= min(2, len(steady) / 2) and len(np.unique(one[steady])) > 1:
        raise DataError(
            f"{name!r} is constant within every subject but "
            f"{listing(rows.subjects[i] for i in changing)}. If a label is wrong there, mend it. "
            + _two_under_one_name(formula, name, rows)
        )


def _check_switching(formula: Formula, name: str, rows: Rows) -> None:
    """Find two animals under one number: their visits come in close pairs, one from each level."""
    codes, when = formula.codes(name)[0], spacing(rows.times)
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
        raise DataError(
            f"Subjects switch back and forth between the levels of {name!r} at "
            f"nearly the same times. {_two_under_one_name(formula, name, rows)}"
        )


def _check_group_codes(code: str, values: Array, rows: Rows, interacts: bool) -> None:
    """Codes are a few whole numbers, one for each subject, that are small or evenly shared."""
    if not determines(rows.subject, values) or (values % 1).any():
        return
    distinct, sizes = np.unique(values[one_row_each(rows.subject)], return_counts=True)
    # The slope of two codes is their contrast, until other terms are tested where it is zero.
    if not (1 if interacts else 2) < len(distinct) <= min(_MOST_GROUPS, len(rows.subjects) - 1):
        return
    are_small = distinct[0] in (0, 1) and distinct[-1] <= _LARGEST_CODE
    if are_small or (sizes.min() > 1 and sizes.max() <= 2 * sizes.min()):
        raise DataError(
            f"{expression(code).column!r} takes only the values {listing(distinct, _MOST_GROUPS)}, "
            "is constant within subjects, and would be fitted as a line. If it labels groups, "
            f"write C({code}). If it is a quantity, write I({code})."
        )


def check_formula(formula: Formula, rows: Rows) -> None:
    """Refuse columns that are not what the formula takes them for. I() says that they are."""
    terms = formula.terms
    for name in (name for name in terms.variables() if name not in rows.time_names):
        uses = [code for code, factor in terms.factors.items() if name in factor.variables]
        own = [code for code in uses if expression(code).column == name]
        if not formula.is_factor(name):
            values = formula.frame[name].to_numpy()
            if own == uses:
                typed_dates.check_not_packed(name, values)
                interacts = any(len(t.factors) > 1 and own[0] in t.factors for t in terms.terms)
                _check_group_codes(own[0], values, rows, interacts)
        elif own and not determines(rows.subject, formula.codes(name)[0]):
            _check_nearly_between(formula, name, rows)
            _check_switching(formula, name, rows)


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
    if len(rows.groups_names) == 1:
        yield from _misspelt(rows.groups_names[0], rows.subjects, rows.subject, time=rows.time)


def of_formula(formula: Formula, rows: Rows) -> Iterator[Note]:
    terms = formula.terms
    for name in terms.variables():
        if name not in rows.groups_names and formula.is_factor(name):
            codes, labels = formula.codes(name)
            if determines(rows.subject, codes):  # in a wide sheet, one slip labels a whole subject
                yield from _misspelt(name, labels, codes[one_row_each(rows.subject)], "subject")
            else:
                yield from _misspelt(name, labels, codes)
    if terms.empty:
        more = f", and {len(terms.empty) - 4} more" if len(terms.empty) > 4 else ""
        yield Slip.EMPTY_CELLS(cells="; ".join(terms.empty[:4]) + more)
