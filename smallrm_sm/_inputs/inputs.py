"""From what the caller gives to a checked study."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import patsy

from .._data.formula import formula, parsing, recipes, syntax
from .._data.formula.formula import Formula
from .._data.formula.syntax import Expression
from .._data.formula.terms import Terms
from .._data.frames import arguments, columns, first_stage, label_slips, replicates
from .._data.frames.excluded import Excluded
from .._data.frames.rows import Rows, select
from .._data.frames.times import Times, axes_of
from .._design.between import between_factors
from .._design.groupings import Grouping, Nesting, RandomTerm
from .._design.response import Response
from .._design.scale import Scale
from .._design.study import Study
from .._notes import Note, issue
from .._responses import kind_of, transformed
from .._util.codes import determines, joint_codes, tell_apart
from .._util.linalg import Array
from .._util.messages import check_option, listing, warn
from ..exceptions import DataError, DataWarning
from . import random_terms, slips, ties
from .response import ARGUMENTS, Reading


@dataclass(frozen=True, eq=False)
class StudyData:
    study: Study
    endog: Array
    endog_name: str
    index: pd.Index  # the caller's labels of the rows used
    kept: Array  # mask over the caller's rows
    n_dropped: int
    subjects: tuple[Hashable, ...]
    groups_names: tuple[Hashable, ...]
    time_names: tuple[Hashable, ...]
    data: pd.DataFrame  # the rows used, with every column that cov_by may name
    notes: tuple[Note, ...] = ()  # on slips in the data
    lost_times: dict[Hashable, list[Hashable]] = field(default_factory=dict)  # see ``Rows``
    on_ties: Note | None = None  # the note of a fit that takes tied rows as replicates
    suspect_ties: bool = False  # whether the tied rows are not taken as replicates
    weights_name: Hashable = None  # if they were given as a column
    averaged: replicates.Averaged | None = None
    names: patsy.EvalEnvironment | None = None  # those of ``eval_env=``, if it was given
    measured: Array | None = None  # the values behind the response, unless they are the same
    excluded: Excluded | None = None  # by ``subset=``; None if an older file does not say

    def __getstate__(self) -> dict[str, object]:
        """The caller's variables stay behind: they may be large, or impossible to pickle."""
        return vars(self) | {"names": None}

    def __deepcopy__(self, memo: object) -> StudyData:
        return self

    @property
    def groups_name(self) -> str:
        return ", ".join(map(str, self.groups_names))

    @property
    def time_name(self) -> str:
        return ", ".join(map(str, self.time_names))

    @property
    def values(self) -> Array:
        """The response on the scale on which it was measured."""
        return self.endog if self.measured is None else self.measured

    @property
    def between_factors(self) -> dict[str, tuple[Array, list[Hashable]]]:
        return between_factors(self.study)

    def take(self, rows: Array) -> StudyData:
        """Some of the rows. Every subject, time and level must remain."""
        kept = np.zeros_like(self.kept)
        kept[np.flatnonzero(self.kept)[rows]] = True
        return replace(
            self,
            study=self.study.take(rows),
            endog=self.endog[rows],
            measured=None if self.measured is None else self.measured[rows],
            index=self.index[rows],
            kept=kept,
            data=self.data.take(rows),
        )

    def _column(self, name: Hashable, role: str) -> pd.Series:
        if self.averaged:
            self.averaged.check_column(name, role)
        return columns.fetch(self.data, name)

    def labelling(self, given: Any, role: str) -> tuple[list[Hashable], Array, list[Hashable]]:
        """For columns, or a value for each row: their names, each row's code, and the labels."""
        if arguments.are_names(given, self.data, len(self.kept)):
            keys = [self._column(name, role) for name in given]
        elif np.ndim(given) == 0:
            keys = [self._column(given, role)]
        else:
            if self.averaged:
                self.averaged.check_values(given, role)
            values = arguments.of_kept_rows(given, self.index, self.kept, role)
            keys = [arguments.one(values, self.data, role)]
            if isinstance(getattr(given, "dtype", None), pd.CategoricalDtype):
                keys = [keys[0].astype("category")]
        everything = np.arange(len(self.index))
        tidied = [columns.take(columns.tidy(column), everything) for column in keys]
        for column, key in zip(tidied, keys, strict=True):
            if column.isna().any():
                rows = listing(self.index[column.isna().to_numpy()])
                raise DataError(
                    f"{role} column {column.name!r} is missing in rows {rows}. "
                    "Fill it in, or remove those rows."
                )
            label_slips.check_levels(column, key)
        return [column.name for column in keys], *columns.combine(tidied)

    def for_fit(self, variance: str | None, cov_within: object) -> Study:
        """The study with these arguments of ``fit``."""
        study = self.study if variance is None else self._with_variance(variance)
        keys = [study.subject, study.time]
        if cov_within is not None:
            study = replace(study, within=(within := self._nesting(cov_within)))
            keys.append(within.levels)
        if self.suspect_ties and not tell_apart(keys):
            study.check_untied()
        return study

    def _nesting(self, given: object) -> Nesting:
        """The grouping that ``cov_within=`` names. It is always taken within the subject."""
        names = given
        if isinstance(given, str):
            names = [given] if given in self.data.columns else parsing.grouping_columns(given)
        if (
            not isinstance(names, list | tuple)
            or not names
            or not all(map(pd.api.types.is_scalar, names))
        ):
            raise DataError('cov_within must name columns, as in "litter:pup".')
        subject, unit = self.study.subject, self.groups_names
        codes = {name: self.labelling(name, "cov_within")[1] for name in names}
        inner = tuple(name for name in codes if not determines(subject, codes[name]))
        in_one_subject = determines(joint_codes(list(codes.values())), subject)
        if not inner and not in_one_subject:
            raise DataError(
                f"cov_within={given!r} would join several subjects ({self.groups_name}), which are "
                "independent. Make it groups=; or for parameters of each level's own, cov_by=."
            )
        if not inner:
            return Nesting.of_subjects(unit, len(subject))
        _, levels, labels = self.labelling(
            list(inner) if len(inner) > 1 else inner[0], "cov_within"
        )
        return Nesting(
            tuple(codes) if in_one_subject else (*unit, *inner), inner, levels, tuple(labels)
        )

    def _with_variance(self, text: str) -> Study:
        study, env = self.study, self.names or recipes.callers_names()
        factors = syntax.expressions(random_terms.variance_terms(text))
        _check_removed(parsing.side(text).removed, self.data, env)
        everything, frame = np.arange(study.n_rows), {}
        given = variables(factors, self.data, env)
        for name, column in _tidied(given, factors).items():
            if self.averaged:
                self.averaged.check_column(name, "variance")
            frame[name] = columns.take(column, everything)
            label_slips.check_levels(frame[name], given[name])
            if (absent := frame[name].isna().to_numpy()).any():
                rows = listing(self.index[absent])
                raise DataError(
                    f"variance column {name!r} is missing in rows {rows}. "
                    "Fill it in, or remove those rows."
                )
            if name not in self.time_names and not any(
                f.coded and name in f.names for f in factors
            ):
                columns.check_not_numbers_as_text(frame[name], study.subject)
        table = pd.DataFrame(frame, index=everything)
        orders = _time_order(table, study.times)
        variance = random_terms.variance_function(text, table, env, orders)
        rule = study.formula
        outcome = rule and transformed.outcome_column(self.endog_name, rule, study.subject)
        if outcome in frame or any(map(self._follows_response, variance.values.T)):
            raise DataError(
                f"variance={text!r} reads the response, which would bias every mean towards the "
                "values that it makes precise. If the spread grows with the mean, analyse "
                "np.log of the response, or name the predictors that set the mean."
            )
        return replace(study, variance=variance)

    def _follows_response(self, values: Array) -> bool:
        """Whether a column of many values rises, or falls, with the response throughout."""
        steps = np.diff(values[np.argsort(self.endog)])
        monotone = (steps >= 0).all() or (steps <= 0).all()
        return bool(monotone and np.count_nonzero(steps) >= max(8, len(steps) / 2))

    def grouping(self, cov_by: object) -> Grouping | None:
        if cov_by is None:
            return None
        names, codes, labels = self.labelling(cov_by, "cov_by")
        subject, by_subject = self.study.subject, self.study.per_subject(codes)
        grouping = Grouping(tuple(names), tuple(labels), by_subject)
        changing = np.unique(subject[by_subject[subject] != codes])
        if len(changing):
            raise DataError(
                f"cov_by column {grouping.name!r} changes within subject "
                f"{listing(self.subjects[i] for i in changing)}. It must put each "
                "subject in one group."
            )
        return grouping


def _assemble(
    rows: Rows,
    data: pd.DataFrame,
    endog: Array,
    name: str,
    exog: Array,
    terms: Terms,
    rule: Formula | None,
    random: tuple[RandomTerm, ...],
    response: Response,
    measured: Array | None = None,
) -> StudyData:
    used = data.take(np.flatnonzero(rows.kept))
    tied = ties.find(rows, endog, rule, random)
    columns.check_finite(endog[:, None], [name], rows.index)
    columns.check_finite(exog, list(terms.names), rows.index)
    if endog.min() == endog.max():
        raise DataError(
            f"The response {name!r} is constant at {endog[0]:g}: there is no variation to analyse. "
            "Check that the formula names the right column."
        )
    study = Study(exog, rows.subject, rows.time, rows.times, terms, rows.weights, rule)
    study = replace(study, unit=tuple(rows.groups_names), random=random, response=response)
    if rule is not None:
        slips.check_formula(rule, rows)
    notes = list(slips.of_rows(rows))
    response.check(study)
    if response.is_plain:  # scores often start at zero in every subject
        notes += slips.constant_visits(rows, endog, exog, terms.names)
    if rule is not None:
        notes += slips.of_formula(rule, rows)
    for note in notes:
        warn(note, DataWarning)
    if rule is not None:
        notes += random_terms.notes(random, rows)
    return StudyData(
        replace(study, tied=tied.refusal if tied else None),
        response.analysed(endog),
        name,
        rows.index,
        rows.kept,
        rows.n_dropped,
        tuple(rows.subjects),
        tuple(rows.groups_names),
        tuple(rows.time_names),
        used,
        tuple(notes),
        rows.lost_times,
        tied.note if tied else None,
        bool(tied and tied.are_slips),
        rows.weights_name,
        measured=measured,
        excluded=rows.excluded,
    )


def variables(
    factors: list[Expression], data: pd.DataFrame, env: patsy.EvalEnvironment
) -> dict[str, pd.Series]:
    """The columns that the factors read, and any of the caller's arrays."""
    found = {}
    for factor in factors:
        if (called := factor.code.partition("(")[0]) in syntax.R_FUNCTIONS:
            recipes.function_named(called, env)  # before its arguments can be blamed
        for name in factor.names:
            if name in data.columns:
                found[name] = columns.fetch(data, name)
                continue
            value = recipes.outside_value(name, env, data.columns)
            is_longer = isinstance(value, pd.Series) and len(value) > len(data)
            if is_longer and data.index.isin(value.index).all():
                value = arguments.aligned(value, data.index, name)
            if pd.api.types.is_list_like(value) and np.shape(value) == (len(data),):
                found[name] = arguments.one(value, data, name).rename(name)
            elif name == factor.column and np.ndim(value) == 0:
                raise columns.unknown_column(name, data.columns)
    return found


def _tidied(given: dict[str, pd.Series], factors: list[Expression]) -> dict[str, pd.Series]:
    """Numbers that are held as categories are a factor, unless the formula computes with them."""
    operands = {name for factor in factors for name in factor.operands}
    tidied = {name: columns.tidy(column) for name, column in given.items()}
    return {n: columns.without_categories(c) if n in operands else c for n, c in tidied.items()}


def _check_removed(
    factors: tuple[Expression, ...], data: pd.DataFrame, env: patsy.EvalEnvironment
) -> None:
    """A subtracted factor is never evaluated, and drops no rows, but its names must exist."""
    variables(list(factors), data, env)
    for factor in factors:
        for name in syntax.called_names(factor.code):
            recipes.function_named(name, env)


def _time_order(frame: pd.DataFrame, times: Times) -> dict[str, list[Hashable]]:
    """A time factor's coefficients follow the order of the times."""
    return {
        axis.name: list(axis.times.labels)
        for axis in axes_of(times)
        if axis.name in frame and set(frame[axis.name].drop_duplicates()) == set(axis.times.labels)
    }


def _refuse_lost(data: pd.DataFrame, response: Iterable[str], options: Mapping[str, Any]) -> None:
    """A table of one row for each subject may say that some of its curves were lost."""
    groups, subset = options["groups"], options.get("subset")
    names = groups if arguments.are_names(groups, data, len(data)) else [groups]
    who = [name for name in names if isinstance(name, str) and name in data]
    for name in response:
        rows = data if subset is None else data[arguments.selection(subset, data)]
        first_stage.refuse_lost(rows, name, who)


def from_formula(
    text: str, data: pd.DataFrame, env: patsy.EvalEnvironment, **options: Any
) -> StudyData:
    data, parsed = arguments.as_frame(data), parsing.parse(text)
    if (averaging := options.pop("replicates", None)) is not None:
        check_option("replicates=", averaging, ["mean"])
    if options["groups"] is None:
        options["groups"] = random_terms.outermost(parsed.random, data)
    right = syntax.expressions(parsed.fixed)
    for term in parsed.random:
        right += syntax.expressions(parsing.right_side(term.effects))
    given = variables(right, data, env)
    _check_removed(parsed.removed, data, env)
    groupings = {name for term in parsed.random for name in term.grouping}
    given |= {name: columns.fetch(data, name) for name in sorted(groupings)}
    on_response = {name: options.pop(name, None) for name in ("family", *ARGUMENTS)}
    read = variables([kind_of(parsed.response, env)[1]], data, env)
    reading = Reading.of(parsed.response, read, data, env, **on_response)
    response, predictors = reading.columns, _tidied(given, right)
    labels = {factor.column for factor in right if factor.coded} | groupings
    labels |= {
        name for name, column in given.items() if pd.api.types.infer_dtype(column) == "boolean"
    }
    _refuse_lost(data, response, options)
    rows = select(data, [*response.values()], [*predictors.values()], as_factors=labels, **options)
    reading, used = reading.on(rows, bool(averaging)), np.flatnonzero(rows.kept)
    frame = {name: columns.take(column, used) for name, column in predictors.items()}
    for name, column in response.items():
        frame[name] = columns.numbers(columns.take(column, used), "response")
    as_factors = {name for factor in right if factor.coded for name in factor.names} | groupings
    checked = {*rows.groups_names, *rows.time_names, *response}
    for name in (name for name in given if name not in checked):
        if name not in as_factors and not columns.is_categorical(given[name]):
            columns.check_not_numbers_as_text(frame[name], rows.subject)
        elif name not in as_factors and columns.is_categorical(frame[name]):
            frame[name] = columns.as_measured(frame[name], rows.subject)
        label_slips.check_levels(frame[name], given[name])
    table = pd.DataFrame(frame, copy=True)
    notes, averaged = [], None
    if averaging:
        means, table, cell, note = replicates.average(rows, table, list(response), groupings)
        rows, averaged = means, replicates.Averaged.of(rows, cell, data)
        issue([note], DataWarning)
        notes.append(note.warning(False))
    orders = _time_order(table, rows.times)
    rule, exog = formula.build(text, parsed.fixed, table, env, orders)
    random = random_terms.build(parsed.random, table, rows, env, orders)
    rule, kind, endog, measured = reading.response(rule, rows, env)
    name = parsed.response.code
    found = _assemble(rows, data, endog, name, exog, rule.terms, rule, random, kind, measured)
    groups = [name for name in found.between_factors if name in data]
    notes += first_stage.sentences(found.data, next(iter(response)), groups)
    return replace(found, notes=(*found.notes, *notes), averaged=averaged)


def from_arrays(endog: Any, exog: Any, **options: Any) -> StudyData:
    if np.ndim(endog) == 2 and np.shape(endog)[1] == 1:
        endog = endog.iloc[:, 0] if isinstance(endog, pd.DataFrame) else np.asarray(endog)[:, 0]
    if np.ndim(endog) != 1 or np.ndim(exog) not in (1, 2) or len(exog) != len(endog):
        raise DataError(
            "endog must have one value, and exog one row, for each observation; their "
            f"shapes are {np.shape(endog)} and {np.shape(exog)}."
        )
    response, table = pd.Series(endog), pd.DataFrame(exog)
    labelled = isinstance(exog, pd.DataFrame | pd.Series)
    if isinstance(endog, pd.Series):
        if labelled and not table.index.equals(response.index):
            if not (table.index.is_unique and response.index.isin(table.index).all()):
                raise DataError("endog and exog have different indexes. Align them first.")
            table = table.reindex(response.index)
        table = table.set_axis(response.index)
    elif not labelled:  # any labels are then those of the other arguments
        others = (options[name] for name in ("groups", "time", "weights"))
        indexed = [a for a in others if isinstance(a, pd.Series | pd.DataFrame)]
        if indexed and len(indexed[0]) == len(table):
            table = table.set_axis(indexed[0].index)
    name = response.name if isinstance(response.name, str) else "y"
    y = columns.numbers(columns.tidy(response.rename(name)), "response")
    x = [columns.numbers(columns.tidy(c), "column") for _, c in table.items()]
    found = select(table, [y], x, **options)
    matrix = np.column_stack(x)[found.kept]
    names = [str(column) for column in table.columns]
    if not labelled:
        intercept = [not t.factors for t in Terms.of_columns(names, matrix).terms]
        numbers = np.cumsum(np.logical_not(intercept))
        names = ["const" if c else f"x{i}" for c, i in zip(intercept, numbers, strict=True)]
    if len(set(names)) < len(names):
        raise DataError("The columns of exog must have different names.")
    terms = Terms.of_columns(names, matrix)
    values, plain = y.to_numpy()[found.kept], Response(Scale(name))
    return _assemble(found, table, values, name, matrix, terms, None, (), plain)
