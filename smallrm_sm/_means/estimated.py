"""Marginal means with their estimates, on the scale that was asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from .._advice import on_tests
from .._data.formula.syntax import expression
from .._design.scale import Logarithm, Scale
from .._fitted.basis import Basis
from .._fitted.fit import Fit
from .._inference import support
from .._inference.outcome import Estimates, t_critical
from .._notes import Caution, Method, Note, distinct
from .._notes.comparisons import Method as OfMeans
from .._output.annotated import annotate
from .._output.estimand import Estimand
from .._responses.counts import Counts
from .._util import words
from .._util.linalg import Array
from .._util.messages import check_option, check_probability, warn
from ..exceptions import DataWarning, HypothesisError
from .grid import At
from .means import Means, time_columns


def _is_routine(note: Note) -> bool:
    """Whether it only says what the table holds, and so belongs in the heading."""
    return note.is_a(Method) and not note.remedy


def parted(own: Iterable[str]) -> tuple[list[Note], list[Note]]:
    """The sentences of a heading, and the notes."""
    notes = distinct(own)
    return [*filter(_is_routine, notes)], [note for note in notes if not _is_routine(note)]


@dataclass(frozen=True, eq=False)
class EstimatedMeans:
    means: Means
    basis: Basis
    alpha: float
    scale: Scale
    #: Makes the same means for each level of one more column. None for slopes and areas.
    also_by: Callable[[str], Means] | None = None

    @cached_property
    def estimand(self) -> Estimand:
        response, scale = self.basis.response, self.scale
        found = replace(self.means.estimand, response=scale.name, ratio=scale.ratio)
        if isinstance(response, Counts):
            measure = "rate" if np.ndim(response.exposure) else "mean count"
            return replace(found, response=response.scale.name, measure=measure)
        if response.scale.link:
            counted = response.scale.name.removeprefix("proportion of ")
            return replace(found, response=counted, measure="odds")
        return found

    @property
    def has_intervals(self) -> bool:
        return self.basis.response.has_intervals

    def estimates(self, rows: Array, sampling: Array) -> Estimates:
        """Satterthwaite's df take the variance from sampling the covariates as known."""
        found = self.basis.estimates(rows)
        if not sampling.size:
            return found
        growth = 1 + (sampling**2).sum(1) / found.std_err**2
        return replace(found, std_err=found.std_err * np.sqrt(growth), df=found.df * growth**2)

    @cached_property
    def of_each(self) -> Estimates:
        """On the model's scale."""
        return self.estimates(*map(_flat, (self.means.rows, self.means.sampling)))

    @cached_property
    def lack_errors(self) -> Array:
        """(means,) those whose errors would leave out the variation between subjects."""
        known = np.isfinite(self.of_each.estimate)
        if self.basis.has_fixed_subjects and np.isnan(self.of_each.std_err[known]).any():
            return known
        return self.means.rests_on_fixed_subjects(_flat(self.means.rows))

    def title(self, what: str, alpha: float, test: str) -> str:
        intervals = f", with {100 * (1 - alpha):g}% intervals" if self.has_intervals else ""
        return f"{what}{intervals} ({test})"

    def said(self, own: Iterable[str], of_test: Iterable[str]) -> tuple[list[Note], list[Note]]:
        """The sentences of a table's heading, and its notes."""
        scale, shown = self.scale, list(self.means.notes)
        if self.estimand.measure and self.estimand.averaged:
            shown.append(OfMeans.AVERAGED_ON_LINK(measure=self.estimand.measure))
        if not scale.is_identity:
            response = words.without_code(
                self.basis.response.modelled(self.basis.fit.source.endog_name)
            )
            shown.append(Method.LINK_SCALE(response=response))
        is_mean = self.estimand.quantity == "mean"
        if isinstance(scale, Logarithm) and is_mean and (scale.offset or scale.base < 0):
            shown.append(Method.TAKEN_BACK(response=scale.name))
        details, notes = parted([*shown, *own])
        return details, on_tests.said_once([*notes, *of_test])

    def table(self) -> pd.DataFrame:
        means, basis, scale, alpha = self.means, self.basis, self.scale, self.alpha
        rows, found, own = _flat(means.rows), self.of_each, list[Note]()
        estimate = found.estimate
        if (unknown := self.lack_errors).any():
            std_err, df = np.where(unknown, np.nan, [found.std_err, found.df])
            found = replace(found, std_err=std_err, df=df)
            own.append(Caution.MEANS_OF_FIXED_SUBJECTS())
        lower, upper = np.sort(scale.back(found.limits(t_critical(alpha, found.df))), axis=0)
        numbers = {
            "estimate": scale.back(basis.response.known(estimate)),
            "std_err": scale.slope(estimate) * found.std_err,
            "df": found.df,
            "lower": lower,
            "upper": upper,
        }
        if not self.has_intervals:
            inside = np.clip(estimate, *basis.response.range)
            outside = np.abs(estimate - inside) > 1e-9
            numbers = {"estimate": np.where(outside, np.nan, inside)}
            own += [Caution.EFFECTS_OUT_OF_RANGE()] if outside.any() else []
        if scale.is_log and scale.shift and self.estimand.quantity == "mean":
            shifted = words.shifted(scale.name, scale.shift)
            own.append(Method.SHIFTED_MEANS(shifted=shifted, shift=scale.shift))
        table = pd.concat([means.keys(), pd.DataFrame(numbers)], axis=1)
        details, notes = self.said(own, basis.row_notes(rows))
        used = basis.used(rows)
        title = self.title(self.estimand.title, alpha, used.title)
        return annotate(table, title, used.covariance, notes, details=details)

    def areas(self, baseline: bool, over: str | None) -> EstimatedMeans:
        self.basis.fit.require_values("auc()")
        check_option("baseline", baseline, (False, True))
        if self.estimand.quantity == "slope":
            raise HypothesisError("Slopes have no area. Use emmeans().auc().")
        if measure := self.estimand.measure:
            raise HypothesisError(
                f"The model is of the log {measure}, whose area says nothing of a total. Compare "
                "the means over the times, or model each subject's total."
            )
        if not self.scale.is_identity:
            raise HypothesisError(
                "An area under the transformed curve cannot be taken back to an area under the "
                'response. Use scale="link", or fit the response itself.'
            )
        if self.also_by is None:
            raise HypothesisError("These means are already areas.")
        inputs, means = self.basis.fit.inputs, self.means
        times = time_columns(inputs, [*means.factors, *means.by])
        if not times:
            raise HypothesisError("An area needs a time. Name it in time=.")
        times = [name for name in times if name in inputs.study.terms.variables()] or times
        if over is not None:
            check_option("column of time", over, inputs.time_names)
        elif len(times) > 1:
            raise HypothesisError(
                f"The area could be over {' or over '.join(times)}. Say which, as in "
                f"auc(over={times[-1]!r})."
            )
        time = times[0] if over is None else over
        means = means if time in (*means.factors, *means.by) else self.also_by(time)
        return EstimatedMeans(means.areas(time, baseline), self.basis, self.alpha, self.scale)


def _flat(values: Array) -> Array:
    """From (by, factors, width) to (means, width)."""
    return values.reshape(values.shape[0] * values.shape[1], values.shape[2])


def _also_by(fit: Fit, factors: list[str], by: list[str], at: At, weights: str, name: str) -> Means:
    return Means.of(fit.inputs, factors, [*by, name], at, weights, fit.params)


def _over_usual_levels(fit: Fit, means: Means, at: At, make: Callable[[At], Means]) -> Means:
    """A time at which no mean has an estimate is not averaged over, unless ``at`` asks for it."""
    levels, notes = fit.usual_levels()
    if not (levels := {n: own for n, own in levels.items() if n in means.estimand.averaged}):
        return means
    if levels.keys() & means.kept.keys():
        return means
    found = make({**dict(at or {}), **levels})
    return replace(found, notes=(*found.notes, *notes))


def of_fit(
    fit: Fit,
    factors: object,
    by: object,
    at: At,
    weights: str,
    alpha: float,
    test: str | None,
    scale: str,
) -> EstimatedMeans:
    check_option("scale", scale, ("link", "response"))
    inputs, basis = fit.inputs, Basis(fit, test)
    if scale == "response":
        fit.require_values('emmeans(scale="response")')
    if weights == "counterfactual" and not fit.response.is_plain and fit.response.has_intervals:
        raise HypothesisError(fit.response.refusal("G-computation"))
    make = partial(Means.of, inputs, factors, by, weights=weights, params=fit.params)
    means = _over_usual_levels(fit, make(at), at, make)
    chosen_scale = Scale(fit.response.modelled(inputs.endog_name))
    if scale == "response" or not fit.response.has_intervals:
        chosen_scale = fit.response.scale
    if scale == "response" and chosen_scale.is_identity:
        note = Caution.NOTHING_UNDONE()
        if inputs.study.formula and not expression(inputs.endog_name).column:
            warn(note, DataWarning)
        means = replace(means, notes=(*means.notes, note))
    also_by = partial(_also_by, fit, list(means.factors), list(means.by), at, weights)
    return EstimatedMeans(means, basis, check_probability("alpha", alpha), chosen_scale, also_by)


def slopes_of_fit(
    fit: Fit,
    factors: object,
    var: str,
    by: object,
    at: At,
    alpha: float,
    test: str | None,
    scale: str,
) -> EstimatedMeans:
    check_option("scale", scale, ("link", "response"))
    inputs, basis = fit.inputs, Basis(fit, test)
    support.require("emmeans()", inputs.study)
    check_option("variable", var, inputs.study.terms.variables())
    means = Means.of(inputs, factors, by, at, slope_in=var)
    chosen, own = Scale(fit.response.modelled(inputs.endog_name)), fit.response.scale
    if scale == "response" and (own.link or not expression(inputs.endog_name).column):
        if not own.log_base:
            raise HypothesisError(
                "Only a slope of a logarithm can be taken back, as a fold change. For "
                f'{inputs.endog_name}, use scale="link".'
            )
        chosen = Logarithm(own.shifted, base=own.log_base)
    return EstimatedMeans(means, basis, check_probability("alpha", alpha), chosen)
