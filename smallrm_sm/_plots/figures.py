"""What each plot of a fit draws."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._data.frames.levels import codes_of
from .._data.frames.times import is_numeric, spacing
from .._design import leaving
from .._design.scale import Scale
from .._fitted import diagnostics
from .._fitted.fit import Fit
from .._inference.outcome import t_critical
from .._inputs.inputs import StudyData
from .._means.estimated import EstimatedMeans
from .._output.adjustment import SCHEFFE
from .._output.annotated import about_of
from .._output.estimand import Estimand
from .._prediction import prediction
from .._util import words
from .._util.codes import tell_apart
from .._util.linalg import Array
from .._util.messages import check_option, unknown
from ..exceptions import CovarianceError
from . import arrangement, marks, observed, subjects
from .arrangement import Arrangement, Column
from .drawing import bounds, covariance, means, profiles, residuals, surface, variogram
from .drawing import contrasts as contrast_plot
from .drawing import smoothing as smoothing_plot
from .drawing.axis import Axis, ResponseAxis
from .drawing.canvas import Series, Target, listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ERRORS = {"sem": "Mean and SEM", "sd": "Mean and SD", "ci": "Mean and 95% confidence interval"}


def _panels(kind: str | None, valid: Sequence[str], ax: Target) -> Sequence[str]:
    """The one asked for, or as many as there is room for."""
    if kind is not None:
        check_option("kind", kind, valid)
        return [kind]
    return valid if ax is None else valid[: len(listed(ax))]


def _axis(inputs: StudyData, column: Column) -> Axis:
    """A factor's numbers are mere codes, unless it is a time, or starts at zero as doses do."""
    formula, name = inputs.study.formula, column.name
    is_covariate = formula and name in formula.frame and not formula.is_factor(name)
    times = arrangement.as_times(inputs, name, column.labels)
    is_quantity = is_covariate or name in inputs.time_names or times.values[0] == 0
    return Axis(name, times, even=not is_quantity)


def _response_axis(name: str, scale: Scale, limits: Array) -> ResponseAxis:
    distinct = np.unique([float(words.precise(limit)) for limit in np.unique(limits)])
    return ResponseAxis(name, max(scale.shift, 0) if scale.is_log else None, distinct)


def _as_measured(inputs: StudyData) -> ResponseAxis:
    scale, at_limits = inputs.study.response.scale, subjects.sides(inputs) != 0
    return _response_axis(words.without_code(scale.name), scale, inputs.values[at_limits])


def _combined(groups: Sequence[Column], count: int) -> Series:
    """The combinations of the columns' levels that occur, in order."""
    if not groups:
        return Series("", np.zeros(count, int), [""])
    found, codes = np.unique(
        np.column_stack([c.codes for c in groups]), axis=0, return_inverse=True
    )
    labels = [
        ", ".join(words.level(c.labels[j]) for c, j in zip(groups, cell, strict=True))
        for cell in found
    ]
    return Series(", ".join(str(c.name) for c in groups), codes.ravel(), labels)


def _is_one(ax: Target) -> bool:
    return ax is not None and len(listed(ax)) == 1


def _draw_means(
    inputs: StudyData, arranged: Arrangement, shown: means.Shown, look: means.Look, ax: Target
) -> Figure:
    series, panels = (_combined(c, len(shown.means)) for c in (arranged.series, arranged.panels))
    names = [column.name for column in (arranged.abscissa, *arranged.series, *arranged.panels)]
    by = f" by {words.joined(names)}" if names != [""] else ""
    look = replace(look, symbols=f"The figure shows {look.response.name}{by}. {look.symbols}")
    return means.draw(shown, _axis(inputs, arranged.abscissa), series, panels, look, ax)


def _survivors(fit: Fit, what: str) -> str:
    """The end of a title, if some left."""
    study, columns = fit.inputs.study, fit.record.facts.time_columns
    if not columns or (found := leaving.leaving_of(study)) is None:
        return ""
    last = words.level(leaving.last_time_of_all(study, found))
    return f"; after {' '.join(map(str, columns))} {last}, {what} of those who stayed only"


def plot_profiles(fit: Fit, by: object, ax: Target) -> Figure:
    inputs = fit.inputs
    abscissa, groups = arrangement.of(inputs, by)
    rows = pd.DataFrame({"x": abscissa.codes, "y": inputs.values, "subject": inputs.study.subject})
    return profiles.draw(
        rows.assign(side=subjects.sides(inputs)),
        _axis(inputs, abscissa),
        _combined(groups, len(inputs.endog)),
        _as_measured(inputs),
        inputs.study.sparse,
        fit.response.centre,
        _survivors(fit, f"{fit.response.centre}s"),
        ax,
    )


def _with_bars(
    inputs: StudyData, columns: Sequence[Column], error: str
) -> tuple[pd.DataFrame, str]:
    """The cells with ``n``, an ``estimate``, ``lower`` and ``upper``, and what those are."""

    in_cells = observed.cells_of(inputs, columns)
    cells = in_cells(inputs.values)
    n = cells.count()
    if inputs.study.response.centre == "median":
        if error != "sem":  # the default
            raise ValueError(
                f"This response is drawn as medians and quartiles. Leave out error={error!r}."
            )
        found = bounds.quartiles(in_cells, inputs.values, subjects.sides(inputs))
        return found.set_axis(n.index).assign(n=n), "Median and quartiles"
    mean, half = cells.mean(), cells.std() if error == "sd" else cells.sem()
    if error == "ci":
        half = half * t_critical(0.05, np.maximum(n.to_numpy() - 1.0, 1))
    found = pd.DataFrame({"n": n, "estimate": mean, "lower": mean - half, "upper": mean + half})
    return found, _ERRORS[error]


def plot_means(
    fit: Fit,
    by: object,
    error: str,
    points: bool,
    contrasts: marks.Tables,
    stars: bool,
    ax: Target,
) -> Figure:
    check_option("error", error, _ERRORS)
    inputs, compared = fit.inputs, marks.rows_of(fit, contrasts, stars)
    abscissa, groups = arrangement.following(inputs, by, compared)
    columns = [*groups, abscissa]
    table, title = _with_bars(inputs, columns, error)
    *by_cell, x = (
        replace(column, codes=table.index.get_level_values(j).to_numpy())
        for j, column in enumerate(columns)
    )
    table, own = table.reset_index(drop=True), None
    if points:
        values, at_limit = (
            observed.of_subjects(inputs, each, columns)
            for each in (inputs.values, np.abs(subjects.sides(inputs)))
        )
        own = pd.DataFrame({"value": values, "is_bound": at_limit > 0})
        own = own.set_axis(np.repeat(table.index, table["n"]))
    arranged = Arrangement.of(x, by_cell, compared, _is_one(ax))
    drawn = Estimand({}, {}, {}, fit.response.quantity)
    marked = marks.Marked.of(compared, marks.Places(arranged, drawn), stars)
    # In a crossover, the subjects on one treatment are not the same in the next period.
    switching = groups and tell_apart([inputs.study.subject, *(c.codes for c in groups)])
    joined = abscissa.name in inputs.time_names and not switching
    title += _survivors(fit, f"{fit.response.centre}s")
    symbols = f"Symbols and bars are the observed {title[0].lower()}{title[1:]}."
    look = means.Look(_as_measured(inputs), title + marked.caption, joined, symbols, marked.legend)
    shown = means.Shown(table.assign(x=x.codes), own, marked.marks)
    return _draw_means(inputs, arranged, shown, look, ax)


def plot_marginal_means(
    source: EstimatedMeans,
    table: pd.DataFrame,
    points: bool,
    contrasts: marks.Tables,
    stars: bool,
    ax: Target,
) -> Figure:
    fit, estimated, scale = source.basis.fit, source.means, source.scale
    inputs, keys, levels = fit.inputs, estimated.keys(), {**estimated.factors, **estimated.by}
    columns = [Column(name, codes_of(keys[name], item), item) for name, item in levels.items()]
    columns = columns or [Column("", np.zeros(1, int), ["all"])]
    time = arrangement.time_column(inputs, levels)
    abscissa = next((item for item in columns if item.name == time), columns[0])
    estimand, compared = source.estimand, marks.rows_of(fit, contrasts, stars)
    groups = arrangement.crossed_first([c for c in columns if c is not abscissa], compared)
    arranged = Arrangement.of(abscissa, groups, compared, _is_one(ax))
    marked = marks.Marked.of(compared, marks.Places(arranged, estimand), stars)
    numbers = pd.DataFrame(table).iloc[:, len(levels) :].reindex(columns=bounds.ENDS)
    least = scale.back(np.array([-np.inf, np.inf])).min()
    numbers.loc[numbers["estimate"].isna() & (numbers["lower"] <= least), "lower"] = -np.inf
    own = subjects.values(inputs, estimated, scale) if points else None
    shown = means.Shown(numbers.assign(x=abscissa.codes), own, marked.marks)
    coverage = 100 * (1 - source.alpha)
    title = "Mean areas" if estimand.is_area else estimand.title
    title += f", with {coverage:g}% intervals" if fit.response.has_intervals else ""
    title += f", {estimand.where({})}" if estimand.held else ""
    title += _survivors(fit, "points") if points else ""
    if points and estimand.quantity == "slope":
        title += "; each point is from one subject's straight line"
    symbols = f"Symbols are the model's {title[0].lower()}{title[1:]}."
    at_limits = (subjects.sides(inputs) != 0) & (estimand.quantity == "mean")
    response = _response_axis(estimand.name(plain=True), scale, scale.back(inputs.endog[at_limits]))
    look = means.Look(
        response, title + marked.caption, abscissa.name == time, symbols, marked.legend
    )
    return _draw_means(inputs, arranged, shown, look, ax)


def plot_contrasts(fit: Fit, table: pd.DataFrame, ax: Target) -> Figure:
    """The table may be the caller's own, or another fit's."""
    origins, title = about_of(table).origins, table.attrs.get("method")
    if not origins and title:  # from a file, so it may be of ratios
        return contrast_plot.draw(table, "estimate", title, None, [], ax)
    if not origins:
        what = f"difference in {words.without_code(fit.source.endog_name)}"
        return contrast_plot.draw(table, what, "Contrasts", 0, [], ax)
    first = origins[0]  # stacked tables share their heading
    names = [
        made.estimand.name(plain=True) + (f", {made.estimand.where({})}" * bool(made.estimand.held))
        for made in origins
    ]
    ratio = first.estimand.from_logarithm
    what = f"{first.estimand.ratio} of " if ratio else "difference in "
    what += " or ".join(dict.fromkeys(names))
    if any(made.test.ignores_culling for made in origins):
        what += ", of those who stayed only"
    if first.adjustment and first.adjustment.laws != [SCHEFFE]:  # which has its own title
        title += f", adjusted {first.adjustment.in_words(True)}"
    return contrast_plot.draw(table, what, title, int(ratio), first.margins or [], ax)


def plot_covariance(fit: Fit, group: object, ax: Target) -> Figure:
    record = fit.record
    if group is not None and group not in record.by_labels:
        raise ValueError(unknown("group", group, record.by_labels))
    j = 0 if group is None else record.by_labels.index(group)
    title = f"Fitted covariance: {record.estimated.cov_name}"
    if record.by_name:
        title += f", {record.by_name} = {record.by_labels[j]}"
    times = fit.inputs.study.times
    return covariance.draw(fit.sigma[j], times, record.time_name, title, ax)


def plot_residuals(fit: Fit, kind: str | None, ax: Target) -> Figure:
    kinds, study = _panels(kind, residuals.KINDS, ax), fit.inputs.study
    try:
        resid, name = diagnostics.normalised_of(fit), "normalised residual"
    except CovarianceError:
        variance: Array = prediction.variances(fit, None, study.root_weights**2)
        resid = fit.resid / np.sqrt(np.where(variance > 0, variance, np.inf))
        name = "residual / SD"
    abscissa = arrangement.of(fit.inputs, None)[0] if fit.record.time_names else None
    if abscissa is None:
        abscissa = Column(fit.record.groups_name, study.subject, list(fit.inputs.subjects))
    rows = {"raw": fit.resid * study.root_weights, "scaled": resid, "x": abscissa.codes}
    table = pd.DataFrame(rows | {"fitted": fit.inputs.endog - fit.resid})
    axis = _axis(fit.inputs, abscissa)
    return residuals.draw(table, name, axis, kinds, ax)


def plot_variogram(fit: Fit, kind: str, ax: Target) -> Figure:
    check_option("kind", kind, ("lag", "surface"))
    study, name = fit.inputs.study, fit.record.time_name
    pairs = diagnostics.pairs(fit)
    squares = (fit.own_resid * study.root_weights) ** 2
    if kind == "surface":
        when = spacing(study.times)
        name, when = (f"visit of {name}", study.times.positions) if when is None else (name, when)
        rows = pd.DataFrame({"subject": study.subject, "time": when[study.time], "square": squares})
        return surface.draw(pairs, rows, name, ax)
    lag = "lag, in visits" if spacing(study.times) is None else f"distance in {name}"
    if not isinstance(study.times.labels[0], numbers.Number | str) and is_numeric(study.times):
        lag += ", in days"
    return variogram.draw(pairs, float(squares.mean()), lag, ax)


def plot_smoothing(fit: Fit, kind: str | None, ax: Target) -> Figure:
    record = fit.record
    if (smoothing := record.estimated.smoothing) is None:
        raise CovarianceError("This fit is not smoothed. Use fit(cov=Smoothed(...)).")
    chosen = smoothing["curve"] is not None
    curve = pd.Series(smoothing["curve"], smoothing["grid"]) if chosen else None
    kinds = _panels(kind, smoothing_plot.KINDS if chosen else smoothing_plot.KINDS[:2], ax)
    smoothed = diagnostics.smoothed_covariance(fit)
    matrices = {"raw": smoothing["raw"], "smoothed": smoothed, "target": smoothing["target"]}
    return smoothing_plot.draw(matrices, curve, fit.inputs.study.times, record.time_name, kinds, ax)
