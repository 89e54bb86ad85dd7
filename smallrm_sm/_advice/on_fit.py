"""The notes that go with a fit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._covariance.description import CovarianceModel
from .._data.frames.times import is_numeric, unevenly_spaced
from .._inference.analysis import Analysis
from .._inputs.inputs import StudyData
from .._notes import Caution, Note, Remedy, Slip, note_of
from .._util.codes import tell_apart
from .._util.messages import listing, warn
from ..exceptions import DataWarning, SmallSampleWarning
from . import lack_of_fit, level_order, on_values


def _warned(note: Note, category: type[Warning]) -> Note:
    warn(note, category)
    return note


def _on_covariance(inputs: StudyData, analysis: Analysis) -> Iterator[Note]:
    fit = analysis.estimate
    concerns, lagged = fit.concerns(), fit.description.lagged_axes
    if "local" in concerns:
        yield _warned(Caution.LOCAL_MAXIMUM(), SmallSampleWarning)
    if "ill_conditioned" in concerns:
        yield _warned(Caution.ILL_CONDITIONED(), DataWarning)
    if lost := [time for axis in lagged for time in inputs.lost_times.get(axis.name, ())]:
        yield _warned(Slip.LOST_TIMES(times=listing(lost)), DataWarning)
    if (fit.description.is_product or len(lagged) == 1) and any(
        unevenly_spaced(axis.times) for axis in lagged
    ):
        note = Caution.UNEVEN_LAGS(structure=fit.name)
        usable = not fit.description.is_product and is_numeric(analysis.study.times)
        yield note.then(Remedy.DISTANCES()) if usable else note
    if "indefinite" in concerns:
        yield Caution.INDEFINITE()


def _on_design(inputs: StudyData) -> Iterator[Note]:
    study = inputs.study
    if (aliased := study.coordinates.aliased).any():
        names = np.array(study.terms.names)
        absorbing = ~study.coordinates.estimable(np.eye(len(names))) & ~aliased
        note = Caution.ALIASED(names=listing(names[aliased]))
        yield (
            note.then(Caution.ABSORBING(names=listing(names[absorbing])))
            if absorbing.any()
            else note
        )
    if study.formula:
        yield from level_order.notes(study.formula)
    for time in inputs.time_names:
        uses = [f for f in study.terms.factors.values() if time in f.variables]
        if study.formula and uses and all(f.levels is None for f in uses):
            note = Caution.TIME_AS_SLOPE(time=time)
            yield note if study.sparse else note.then(Remedy.MEAN_FOR_EACH_VISIT(time=time))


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


def on_estimate(inputs: StudyData, analysis: Analysis, boundary: list[str]) -> list[Note]:
    """The notes of every test that uses the fitted covariance."""
    notes = [*_on_covariance(inputs, analysis)]
    # A random term without variance changes which error a test uses, so its tests say so.
    if boundary and analysis.estimate.description.is_composite:
        notes.insert(0, Caution.BOUNDARY(parameters="; ".join(boundary)))
    return notes


def on_rows(inputs: StudyData, rows: CovarianceModel) -> list[Note]:
    """The notes of every test, on slips in the data and on tied rows."""
    on_ties = None if tell_apart([rows.subject, rows.time, rows.within.levels]) else inputs.on_ties
    return [*inputs.notes, *filter(None, [on_ties])]


def on_data(inputs: StudyData, analysis: Analysis) -> list[Note]:
    """The notes of every test."""
    notes = [*on_rows(inputs, analysis.description), *_on_values(inputs)]
    return [*notes, misfit(inputs)] if lack_of_fit.misses_the_means(analysis.ols)[0] else notes


def in_summary(inputs: StudyData, analysis: Analysis, history: dict[str, Any]) -> list[Note]:
    fit = analysis.estimate
    # The remedy of a failure is left out, because the fit has already taken it.
    summary = [
        Caution.PASSED_OVER(structure=name, why=note_of(why).statement)
        for name, why in history["passed_over"].items()
    ]
    if summary and analysis.fit is None:
        summary[-1] = summary[-1].then(Remedy.FIT_NOT_USED())
    if history["boundary"] and not fit.description.is_composite:
        summary.append(Caution.BOUNDARY(parameters="; ".join(history["boundary"])))
    if history["maxima"] > 1:
        summary.append(Caution.SEVERAL_MAXIMA(count=history["maxima"]))
    if fit.has_ridge:
        kind = (
            Caution.UNIDENTIFIED_PARAMETERS
            if fit.description.is_composite
            else Caution.UNIDENTIFIED_ENTRIES
        )
        summary.append(Caution.FIXED_SUBJECTS() if analysis.study.absorbs_subjects else kind())
    return [*summary, *_on_design(inputs)]
