"""The notes that go with a fit."""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._covariance.description import CovarianceModel
from .._data.formula.formula import Formula
from .._data.formula.syntax import expression, tree_of
from .._data.frames.columns import is_categorical
from .._data.frames.levels import sort_by_number
from .._data.frames.times import is_numeric, unevenly_spaced
from .._inference.analysis import Analysis
from .._inputs.inputs import StudyData
from .._notes import Caution, Note, Remedy, Say, Slip, note_of
from .._responses.marginal.analysis import MarginalAnalysis
from .._util.codes import tell_apart
from .._util.messages import listing, warn
from ..exceptions import DataWarning, SmallSampleWarning
from . import lack_of_fit, on_values
from .check import Checks


@dataclass(frozen=True, eq=False)
class Search:
    """A study and the search for its covariance, as the checks see them."""

    inputs: StudyData
    analysis: Analysis
    boundary: list[str]  # the parameters that are on theirs
    maxima: int = 1
    passed_over: Mapping[str, str] = field(default_factory=dict)  # why, by structure

    @cached_property
    def concerns(self) -> Collection[str]:
        return self.analysis.estimate.concerns()


ON_ESTIMATE = Checks[Search]()  # for every test that uses the fitted covariance
IN_SUMMARY = Checks[Search]()  # for the summary alone


def _warned(note: Note, category: type[Warning]) -> Note:
    warn(note, category)
    return note


@ON_ESTIMATE.caution(
    "The estimate is on the boundary of its range for: {parameters}. That means a variance of "
    "zero, a perfect correlation or the like, which is common with few subjects. Tests that "
    "use the fit treat it as known, and so can have more df.",
    "Keep the model that you planned, and mention this when you report it.",
)
def boundary(search: Search, say: Say) -> Iterator[Note]:
    """A random term without variance changes which error a test uses, so its tests say so."""
    if search.boundary and search.analysis.estimate.description.is_composite:
        yield say(parameters="; ".join(search.boundary))


@ON_ESTIMATE.caution(
    "This is a local maximum: so few subjects attended every time that the likelihood rises "
    "higher towards a degenerate (singular) covariance. Tests that use this fit may be "
    "unreliable. Check them with the conditional Box test."
)
def local_maximum(search: Search, say: Say) -> Iterator[Note]:
    if "local" in search.concerns:
        yield _warned(say(), SmallSampleWarning)


@ON_ESTIMATE.caution(
    "The fitted covariance is nearly singular, or its variances differ enormously. Wald tests "
    "and their df may have only a few correct digits.",
    "Look for a time whose values follow exactly from those at others, or are in another unit.",
)
def ill_conditioned(search: Search, say: Say) -> Iterator[Note]:
    if "ill_conditioned" in search.concerns:
        yield _warned(say(), DataWarning)


@ON_ESTIMATE.caution(Slip.LOST_TIMES)
def lost_times(search: Search, say: Say) -> Iterator[Note]:
    lagged = search.analysis.estimate.description.lagged_axes
    if lost := [time for axis in lagged for time in search.inputs.lost_times.get(axis.name, ())]:
        yield _warned(say(times=listing(lost)), DataWarning)


@ON_ESTIMATE.caution(Caution.UNEVEN_LAGS)
def uneven_lags(search: Search, say: Say) -> Iterator[Note]:
    fit = search.analysis.estimate
    lagged, is_product = fit.description.lagged_axes, fit.description.is_product
    if (is_product or len(lagged) == 1) and any(unevenly_spaced(axis.times) for axis in lagged):
        usable = not is_product and is_numeric(search.analysis.study.times)
        yield say(structure=fit.name).then(Remedy.DISTANCES() if usable else "")


@ON_ESTIMATE.caution(
    "Each subject's covariance is valid, but the matrix over all the times, which no subject "
    "attended, is past the boundary: it is not positive definite. The fit holds for the "
    "visits that were seen. Do not use sigma to simulate complete data."
)
def indefinite(search: Search, say: Say) -> Iterator[Note]:
    if "indefinite" in search.concerns:
        yield say()


@IN_SUMMARY.caution('"{structure}" was passed over, and the next covariance was tried. {why}')
def passed_over(search: Search, say: Say) -> Iterator[Note]:
    """The remedy of a failure is left out, because the fit has already taken it."""
    for count, (name, why) in enumerate(search.passed_over.items(), 1):
        note = say(structure=name, why=note_of(why).statement)
        is_harmless = count == len(search.passed_over) and search.analysis.fit is None
        yield note.then(Remedy.FIT_NOT_USED()) if is_harmless else note


@IN_SUMMARY.caution(boundary.say)
def boundary_of_a_structure(search: Search, say: Say) -> Iterator[Note]:
    if search.boundary and not search.analysis.estimate.description.is_composite:
        yield say(parameters="; ".join(search.boundary))


@IN_SUMMARY.caution(
    "The likelihood has at least {count} maxima, and this is the highest found. Other "
    "software may stop at another, and so give other figures. If it does, compare the "
    "log-likelihoods: the higher is the better fit."
)
def several_maxima(search: Search, say: Say) -> Iterator[Note]:
    if search.maxima > 1:
        yield say(count=search.maxima)


@IN_SUMMARY.caution(
    "Fixed subject effects leave the covariance determined only for contrasts within "
    "subjects. Tests of those contrasts are not affected. But sigma shows only one of many "
    "matrices that fit equally well, so do not interpret its entries."
)
def fixed_subjects(search: Search, say: Say) -> Iterator[Note]:
    if search.analysis.estimate.has_ridge and search.analysis.study.absorbs_subjects:
        yield say()


@IN_SUMMARY.caution(
    "Some covariance parameters are not estimable, as when a random term repeats part of the "
    "structure, or has one row in each level. They are shown as NaN.",
    "If a random term is the cause, leave it out.",
)
def unidentified_parameters(search: Search, say: Say) -> Iterator[Note]:
    fit, study = search.analysis.estimate, search.analysis.study
    if fit.has_ridge and fit.description.is_composite and not study.absorbs_subjects:
        yield say()


@IN_SUMMARY.caution(
    "Part of the covariance is not estimable from these data, as for two times never seen in "
    "one subject. It is shown as NaN and left out of the df."
)
def unidentified_entries(search: Search, say: Say) -> Iterator[Note]:
    fit, study = search.analysis.estimate, search.analysis.study
    if fit.has_ridge and not fit.description.is_composite and not study.absorbs_subjects:
        yield say()


@IN_SUMMARY.caution(
    "Aliased, and not estimable: {names}. The data cannot tell these coefficients from "
    "others, because some combination of levels has no data (an empty cell), or because one "
    "variable follows from others (collinear columns)."
)
def aliased(search: Search, say: Say) -> Iterator[Note]:
    coordinates = search.inputs.study.coordinates
    if coordinates.aliased.any():
        names = np.array(search.inputs.study.terms.names)
        absorbing = ~coordinates.estimable(np.eye(len(names))) & ~coordinates.aliased
        more = Caution.ABSORBING(names=listing(names[absorbing])) if absorbing.any() else ""
        yield say(names=listing(names[coordinates.aliased])).then(more)


def _order_in_patsy(formula: Formula, code: str, ours: list[Any]) -> list[Any]:
    """patsy takes levels= or a categorical's order, and otherwise sorts."""
    written, call = expression(code), tree_of(code)
    if isinstance(call, ast.Call) and (
        len(call.args) > 2 or any(keyword.arg == "levels" for keyword in call.keywords)
    ):
        return ours
    if written.column in formula.frame and is_categorical(column := formula.frame[written.column]):
        return list(column.array.categories)
    if written.column in formula.frame or sort_by_number(ours) == ours:
        return sorted(ours)
    return ours


@IN_SUMMARY.caution(
    "The levels of {factor} are in the order {ours}, where patsy and other statsmodels models "
    "would have {theirs}. The first is the default reference. C(..., levels=) sets any order."
)
def level_order(search: Search, say: Say) -> Iterator[Note]:
    formula = search.inputs.study.formula
    for code, factor in search.inputs.study.terms.factors.items():
        ours = list(factor.levels or ())
        if formula and ours and (theirs := _order_in_patsy(formula, code, ours)) != ours:
            name = expression(code).column or code
            yield say(factor=name, ours=listing(ours), theirs=listing(theirs))


@IN_SUMMARY.caution("{time} enters the mean as a number, so its coefficient is a slope.")
def time_as_slope(search: Search, say: Say) -> Iterator[Note]:
    study = search.inputs.study
    for time in search.inputs.time_names:
        uses = [f for f in study.terms.factors.values() if time in f.variables]
        if study.formula and uses and all(f.levels is None for f in uses):
            yield say(time=time).then("" if study.sparse else Remedy.MEAN_FOR_EACH_VISIT(time=time))


def misfit(inputs: StudyData) -> Note:
    note, time = Caution.MISFIT(times=inputs.time_name), inputs.time_names[-1]
    return note if inputs.study.sparse else note.then(Remedy.MEAN_FOR_EACH_VISIT(time=time))


def _on_values(inputs: StudyData) -> list[Note]:
    study = inputs.study
    if not study.response.is_plain:
        return study.response.notes()
    if study.formula is None or study.crossed or study.weights is not None:
        return []
    return list(on_values.notes(inputs.endog[None], study.time, inputs.endog_name).values())


def on_rows(inputs: StudyData, rows: CovarianceModel) -> list[Note]:
    """The notes of every test, on slips in the data and on tied rows."""
    on_ties = None if tell_apart([rows.subject, rows.time, rows.within.levels]) else inputs.on_ties
    return [*inputs.notes, *filter(None, [on_ties])]


def on_data(inputs: StudyData, analysis: Analysis) -> list[Note]:
    """The notes of every test."""
    notes = [*on_rows(inputs, analysis.description), *_on_values(inputs)]
    ols = (analysis.linearised() if isinstance(analysis, MarginalAnalysis) else analysis).ols
    return [*notes, misfit(inputs)] if lack_of_fit.misses_the_means(ols)[0] else notes
