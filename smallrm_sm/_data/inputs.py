"""From what the caller gives to a checked study. All rules on rows are here."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import patsy

from .._limits import MAX_ROWS_PER_SUBJECT
from .._linalg import Array
from .._messages import check_option, listing
from ..exceptions import DataError
from . import columns, formula
from .study import Grouping, Study
from .terms import Terms
from .times import Times, keeps_its_order, order_times


@dataclass(frozen=True, eq=False)
class Inputs:
    study: Study
    endog: Array
    endog_name: str
    index: pd.Index  # the caller's labels of the rows used
    kept: Array  # mask over the caller's rows
    n_dropped: int
    subjects: tuple[Any, ...]
    groups_name: str
    time_name: str
    data: pd.DataFrame  # the rows used, with every column that cov_by may name

    @cached_property
    def between_factors(self) -> dict[str, tuple[Array, list[Any]]]:
        """For each factor that is constant within subjects: their codes, and its levels."""
        study, found = self.study, {}
        factors = [f for f in study.terms.factors.values() if f.levels is not None]
        for name in dict.fromkeys(v for f in factors for v in f.variables):
            assert study.formula is not None
            codes, labels = columns.combine([study.formula.frame[name]])
            by_subject = np.empty(study.n_subjects, int)
            by_subject[study.subject] = codes
            if (by_subject[study.subject] == codes).all():
                found[name] = (by_subject, labels)
        return found

    def grouping(self, cov_by: Any) -> Grouping | None:
        if cov_by is None:
            return None
        if _are_names(cov_by, self.data, len(self.kept)):
            given = [columns.fetch(self.data, name) for name in cov_by]
        elif np.ndim(cov_by) == 0:
            given = [columns.fetch(self.data, cov_by)]
        else:
            values = np.asarray(cov_by, object)
            if values.shape == self.kept.shape:
                values = values[self.kept]
            given = [_column(values, self.data, "cov_by")]
        name = ", ".join(str(column.name) for column in given)
        everything = np.arange(len(self.index))
        given = [columns.take(columns.tidy(column), everything) for column in given]
        for column in given:
            if column.isna().any():
                rows = listing(self.index[column.isna().to_numpy()])
                raise DataError(f"cov_by column {column.name!r} is missing in rows {rows}.")
            columns.check_labels(column)
        codes, labels = columns.combine(given)
        subject = self.study.subject
        by_subject = np.empty(self.study.n_subjects, int)
        by_subject[subject] = codes
        changing = np.unique(subject[by_subject[subject] != codes])
        if len(changing):
            raise DataError(
                f"cov_by column {name!r} changes within subject "
                f"{listing(self.subjects[i] for i in changing)}. It must put each "
                "subject in one group."
            )
        return Grouping(name, tuple(labels), by_subject)


def _are_names(given: Any, data: pd.DataFrame, n_rows: int) -> bool:
    """Whether a list names columns, rather than holding a value for each row."""
    if not isinstance(given, list | tuple) or not 0 < len(given) <= 8:
        return False
    if not all(isinstance(item, str) for item in given):
        return False
    return len(given) != n_rows or all(item in data.columns for item in given)


def _column(given: Any, data: pd.DataFrame, role: str) -> pd.Series:
    """A column by name, or an array with a value for each row."""
    if not pd.api.types.is_list_like(given):
        return columns.fetch(data, given)
    if np.ndim(given) != 1 or len(given) != len(data):
        raise DataError(
            f"{role} must be a column name, or have one value for each of the "
            f"{len(data)} rows; it has shape {np.shape(given)}."
        )
    if not isinstance(given, pd.Series):
        return pd.Series(given, name=role)
    shuffled = not given.index.equals(data.index) and given.index.is_unique
    if shuffled and data.index.is_unique and given.index.isin(data.index).all():
        given = given.reindex(data.index)
    return given.rename(role) if given.name is None else given


def _columns(given: Any, data: pd.DataFrame, role: str) -> list[pd.Series]:
    """One column, or several."""
    if given is None:
        raise DataError(f"{role} is needed: a column name, or a value for each row.")
    if isinstance(given, pd.DataFrame):
        given = [column for _, column in given.items()]
    elif isinstance(given, np.ndarray) and given.ndim == 2:
        given = list(given.T)
    elif not _are_names(given, data, len(data)):
        several = isinstance(given, list | tuple) and 0 < len(given) <= 8
        arrays = several and any(np.shape(item) == (len(data),) for item in given)
        given = given if arrays else [given]
    return [_column(g, data, role) for g in given]


def _selection(subset: Any, data: pd.DataFrame) -> Array:
    """A mask from a mask or from index labels."""
    if subset is None:
        return np.ones(len(data), bool)
    if pd.api.types.infer_dtype(np.ravel(subset)) == "boolean":
        return np.asarray(_column(subset, data, "subset").fillna(False), bool)
    labels = pd.Index(np.ravel(subset))
    if not labels.isin(data.index).all():
        raise DataError(
            "subset must be a mask of booleans or labels of rows; the data have no "
            f"row {listing(labels[~labels.isin(data.index)])}."
        )
    return np.asarray(data.index.isin(labels))


def _absent(given: Sequence[pd.Series], n_rows: int) -> Array:
    out = np.zeros(n_rows, bool)
    for column in given:
        out |= pd.isna(column.array)
    return out


@dataclass(frozen=True, eq=False)
class _Rows:
    """The rows that take part, and who was measured when."""

    kept: Array
    n_dropped: int
    index: pd.Index
    subject: Array
    subjects: list[Any]
    time: Array
    times: Times
    weights: Array | None
    groups_names: list[Any]
    time_names: list[Any]

    def inputs(
        self,
        data: pd.DataFrame,
        endog: Array,
        name: str,
        exog: Array,
        terms: Terms,
        rule: formula.Formula | None = None,
    ) -> Inputs:
        columns.check_finite(endog[:, None], [name], self.index)
        columns.check_finite(exog, list(terms.names), self.index)
        if endog.min() == endog.max():
            raise DataError(
                f"The response {name!r} is constant at {endog[0]:g}: there is no "
                "variation to analyse."
            )
        return Inputs(
            Study(exog, self.subject, self.time, self.times, terms, self.weights, rule),
            endog,
            name,
            self.index,
            self.kept,
            self.n_dropped,
            tuple(self.subjects),
            ", ".join(map(str, self.groups_names)),
            ", ".join(map(str, self.time_names)),
            data.take(np.flatnonzero(self.kept)),
        )


def _times(given: list[pd.Series], rows: Array, time_order: Any) -> tuple[Times, Array]:
    taken = [columns.take(columns.tidy(column), rows) for column in given]
    if len(given) == 1:
        return order_times(taken[0], time_order, keeps_its_order(given[0]))
    # Several within-subject factors: their combinations have no order of their own.
    codes, labels = columns.combine(taken)
    levels = pd.Index(labels, dtype=object, tupleize_cols=False)
    joined = pd.Series(pd.Categorical.from_codes(codes, levels), name="time")
    return order_times(joined, time_order, False)


def _check_visits(found: _Rows) -> None:
    subject, subjects, n_times = found.subject, found.subjects, len(found.times)
    who = ", ".join(map(repr, found.groups_names))
    if len(subjects) < 2:
        raise DataError(f"There is only one subject in {who}; at least two are needed.")
    keys = np.sort(subject.astype(np.int64) * n_times + found.time)
    repeated = np.unique(keys[1:][keys[1:] == keys[:-1]])
    if len(repeated):
        pairs = [(subjects[k // n_times], found.times.labels[k % n_times]) for k in repeated]
        raise DataError(
            f"There is more than one row for these pairs of subject ({who}) and time: "
            f"{listing(pairs)}. Average or remove true repeats. If subject numbers "
            "restart in each arm, or times in each period, name both columns: "
            f"groups=[arm, {found.groups_names[-1]!r}] or "
            f"groups=[{found.groups_names[0]!r}, period]."
        )
    visits = np.bincount(subject)
    if visits.max() > MAX_ROWS_PER_SUBJECT:
        raise DataError(
            f"Subject {subjects[visits.argmax()]!r} has {visits.max():,} rows, past the "
            f"limit of {MAX_ROWS_PER_SUBJECT:,} for one subject. Average within windows "
            'of time, and fit cov="ar1" or "exp".'
        )


def _rows(
    data: pd.DataFrame,
    response: list[pd.Series],
    predictors: list[pd.Series],
    *,
    groups: Any,
    time: Any,
    weights: Any,
    missing: str,
    time_order: Any = None,
    subset: Any = None,
) -> _Rows:
    check_option("missing=", missing, ("drop", "raise"))
    selected = _selection(subset, data)
    who = [columns.tidy(c) for c in _columns(groups, data, "groups")]
    when_given = _columns(time, data, "time")
    when = [columns.tidy(c) for c in when_given]
    needed = [*response, *predictors]
    if weights is not None:
        needed.append(columns.tidy(_column(weights, data, "weights")))
    answered = selected & ~_absent(response, len(data))
    kept = answered & ~_absent(needed, len(data))
    for column in [*who, *when]:
        lost = answered & pd.isna(column.array)
        if lost.any():
            raise DataError(
                f"Rows {listing(data.index[lost])} have a response, but {column.name!r} "
                "is missing. Fill it in (ffill() if it stands only on a subject's "
                "first row), or remove those rows."
            )
    if missing == "raise" and (kept != selected).any():
        names = [c.name for c in needed if pd.isna(c.array)[selected].any()]
        raise DataError(
            f"{listing(names)} has missing values in rows "
            f'{listing(data.index[selected & ~kept])}. Use missing="drop" to omit them.'
        )
    rows = np.flatnonzero(kept)
    if not len(rows):
        empty = [c.name for c in needed if len(data) and pd.isna(c.array).all()]
        cause = f": {listing(empty)} is missing throughout" if empty else ""
        raise DataError(f"There are no rows to analyse{cause}.")
    index, size = data.index[rows], None
    if weights is not None:
        size = columns.numbers(columns.take(needed[-1], rows), "weight").to_numpy()
        if not (valid := np.isfinite(size) & (size > 0)).all():
            raise DataError(
                f"weights must be positive and finite, and {needed[-1].name!r} is not "
                f"in rows {listing(index[~valid])}. Remove those rows."
            )
    who = [columns.take(column, rows) for column in who]
    for column in [*who, *(columns.take(c, rows) for c in when)]:
        columns.check_labels(column)
    subject, subjects = columns.combine(who)
    times, codes = _times(when_given, rows, time_order)
    keys = [c.name for c in who], [c.name for c in when]
    n_dropped = int(selected.sum()) - len(rows)
    found = _Rows(kept, n_dropped, index, subject, subjects, codes, times, size, *keys)
    _check_visits(found)
    return found


def _variables(
    factors: list[formula.Expression], data: pd.DataFrame, env: patsy.EvalEnvironment
) -> dict[str, pd.Series]:
    """The columns that the factors read, and any of the caller's arrays."""
    found = {}
    for factor in factors:
        for name in factor.names:
            if name in data.columns:
                found[name] = columns.fetch(data, name)
                continue
            value = formula.outside_value(name, data, env)
            if pd.api.types.is_list_like(value) and np.shape(value) == (len(data),):
                found[name] = _column(value, data, name).rename(name)
            elif name == factor.column and np.ndim(value) == 0:
                raise columns.unknown_column(name, data.columns)
    return found


def from_formula(text: str, data: Any, env: patsy.EvalEnvironment, **options: Any) -> Inputs:
    if isinstance(data, Mapping):
        data = pd.DataFrame(data)
    if not isinstance(data, pd.DataFrame):
        raise DataError(f"data must be a pandas DataFrame, not {type(data).__name__}.")
    description = formula.parse(text)
    left = formula.expressions(description.lhs_termlist)
    right = formula.expressions(description.rhs_termlist)
    given = _variables(right, data, env)
    response = {k: columns.tidy(c) for k, c in _variables(left, data, env).items()}
    predictors = {k: columns.tidy(c) for k, c in given.items()}
    if not response:
        raise columns.unknown_column(left[0].code, data.columns)
    found = _rows(data, [*response.values()], [*predictors.values()], **options)
    rows = np.flatnonzero(found.kept)
    frame = {name: columns.take(column, rows) for name, column in predictors.items()}
    for name, column in response.items():
        frame[name] = columns.numbers(columns.take(column, rows), "response")
    keys = [*found.groups_names, *found.time_names]
    as_factors = {name for factor in right if factor.coded for name in factor.names}
    for name in given.keys() - {*keys, *response}:
        if name not in as_factors and not columns.is_categorical(given[name]):
            columns.check_not_numbers_as_text(frame[name], found.subject)
        columns.check_labels(frame[name])
    when = found.time_names[0]
    if when in given and len(found.time_names) == 1:
        frame[when] = _in_time_order(frame[when], found, right)
    table = pd.DataFrame(frame, copy=True)
    return found.inputs(data, *formula.build(text, description, table, env))


def _in_time_order(column: pd.Series, found: _Rows, factors: list[formula.Expression]) -> pd.Series:
    """Give a time factor the order of the times, so that coefficients follow it."""
    uses = [factor.code for factor in factors if column.name in factor.names]
    if not columns.is_categorical(column) and uses != [f"C({column.name})"]:
        return column
    levels = pd.Index(found.times.labels, dtype=object)
    ordered = pd.Series(pd.Categorical.from_codes(found.time, levels), name=column.name)
    same = (ordered.to_numpy(object) == column.to_numpy(object)).all()
    return ordered if same else column


def from_arrays(endog: Any, exog: Any, **options: Any) -> Inputs:
    if np.ndim(endog) == 2 and np.shape(endog)[1] == 1:
        endog = pd.DataFrame(endog).squeeze(axis=1)
    if np.ndim(endog) != 1 or np.ndim(exog) not in (1, 2) or len(exog) != len(endog):
        raise DataError(
            "endog must have one value, and exog one row, for each observation; their "
            f"shapes are {np.shape(endog)} and {np.shape(exog)}."
        )
    response, table = pd.Series(endog), pd.DataFrame(exog)
    labelled = isinstance(exog, pd.DataFrame | pd.Series)
    if isinstance(endog, pd.Series):
        if labelled and not table.index.equals(response.index):
            raise DataError("endog and exog have different indexes. Align them first.")
        table = table.set_axis(response.index)
    name = response.name if isinstance(response.name, str) else "y"
    y = columns.numbers(columns.tidy(response.rename(name)), "response")
    x = [columns.numbers(columns.tidy(c), "column") for _, c in table.items()]
    found = _rows(table, [y], x, **options)
    matrix = np.column_stack(x)[found.kept]
    names = [str(column) for column in table.columns]
    if not labelled:
        intercept = [not t.factors for t in Terms.of_columns(names, matrix).terms]
        numbers = np.cumsum(np.logical_not(intercept))
        names = ["const" if c else f"x{i}" for c, i in zip(intercept, numbers, strict=True)]
    if len(set(names)) < len(names):
        raise DataError("The columns of exog must have different names.")
    terms = Terms.of_columns(names, matrix)
    return found.inputs(table, y.to_numpy()[found.kept], name, matrix, terms)
