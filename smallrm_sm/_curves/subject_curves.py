"""A curve for each subject."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._data.frames.levels import codes_of, in_order
from .._notes import Note
from .._notes.curves import OfFirstStage, OfSubject, OfTable
from .._plots.drawing import curves
from .._util import words
from .._util.linalg import Array
from .._util.messages import check_option
from .._util.process import progress_bar
from ..exceptions import DataError
from . import misfit, series
from .series import Names, Series
from .shapes import SHAPES, Fitted, Shape

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_UNMOVED = 0.25  # a flat response keeps within this share of the others' change from their start


class SubjectCurves:
    """Each subject's fitted curve, as returned by ``fit_curves``.

    Attributes
    ----------
    table : DataFrame
        A row for each subject and ``by``, with every column that is constant within it. Then each
        parameter and its ``_std_err``, any derived values, the number of points ``n``, the
        ``residual_sd`` and a ``note``. What the data do not determine is NaN, and the note says
        why. Such a column, say ``ec50``, has a companion ``ec50_or_bound``, whose text is the
        value, a bound such as "> 1000", or "lost". A model of the table reads it.
    """

    def __init__(
        self, table: pd.DataFrame, points: Series, shape: Shape, fits: list[Fitted]
    ) -> None:
        self.table = table
        self._points, self._shape, self._fits = points, shape, fits

    def plot(self, ax: Sequence[Axes] | Array | None = None) -> Figure:
        """Draw each subject's points and curve in a small panel, with the groups in rows.

        A curve with a note is dashed, and its panel says "see note".

        Parameters
        ----------
        ax : array of Axes, optional
            One for each row of the table.
        """
        points = self._points
        keys, names = points.keys, points.groupings()[:2]
        levels = [codes_of(keys[name], in_order(keys[name].dropna())) for name in names]
        own = [name for name in (*points.subject_names, *points.by_names) if name not in names]
        panels = [
            curves.Panel(
                ", ".join(f"{name} {words.level(keys[name].iloc[j])}" for name in names),
                ", ".join(words.level(keys[name].iloc[j]) for name in own),
                points.x[j],
                points.y[j],
                self._fits[j].curve,
                " ".join(self._fits[j].notes),
            )
            for j in np.lexsort([np.arange(len(keys)), *levels[::-1]])
        ]
        return curves.draw(panels, points.time, points.response, self._shape.log_axis, ax)

    def __repr__(self) -> str:
        return repr(self.table)

    def _repr_html_(self) -> str | None:
        return self.table._repr_html_()


def _checked(fixed: Mapping[str, float] | None, shape: Shape) -> dict[str, float]:
    if not isinstance(fixed, Mapping | pd.Series | None):
        raise ValueError(f"fixed must be a dict, such as {{{shape.parameters[0]!r}: 1}}.")
    values = {} if fixed is None else dict(fixed)
    for name, value in values.items():
        check_option("parameter", name, shape.parameters)
        if not isinstance(value, numbers.Real) or not np.isfinite(float(value)):
            raise ValueError(f"fixed must give {name} one number, not {value!r}.")
    if len(values) == len(shape.parameters):
        raise ValueError("fixed holds every parameter, which leaves nothing to fit.")
    shape.check_fixed(values)
    return {name: float(value) for name, value in values.items()}


def _fit(
    shape: Shape, x: Array, y: Array, fixed: dict[str, float], time: Hashable
) -> tuple[Fitted, float, Note]:
    """The curve, the p-value of its misfit, and the note for that."""
    n_free = len(shape.parameters) - len(fixed)
    if len(x) <= n_free or len(set(x)) < max(n_free, 2):
        few = OfSubject.TOO_FEW(needed=n_free + 1, distinct=max(n_free, 2), time=time)
        return Fitted([few if len(x) else OfSubject.NO_VALUES()]), 1.0, OfSubject.MISFIT()
    with np.errstate(all="ignore"):
        try:
            fit = shape.fit(x, y, fixed, time)
            return fit, *misfit.evidence(shape, x, y, fixed, time, fit.rss)
        except (np.linalg.LinAlgError, ValueError):  # numbers too large to work with
            return Fitted([OfSubject.NOT_CONVERGED()]), 1.0, OfSubject.MISFIT()


def _fit_all(shape: Shape, points: Series, fixed: dict[str, float]) -> list[Fitted]:
    found = []
    with progress_bar(len(points.x), None, "curve") as bar:
        for x, y in zip(points.x, points.y, strict=True):
            found.append(_fit(shape, x, y, fixed, points.time))
            bar.update()
    fits = [fit for fit, _, _ in found]
    for j in np.flatnonzero(misfit.rejected(np.array([pvalue for _, pvalue, _ in found]))).tolist():
        # A line's slope is the mean rate of any curve, so an exponential keeps that.
        names = ("rate", "rate_std_err") if shape.log_axis == "y" else ()
        kept = {name: value for name, value in fits[j].figures.items() if name in names}
        fits[j] = replace(fits[j], notes=[found[j][2]], figures=kept, bounds={})
    # A flat response alone does not show whether its change is over, or is still to come.
    ends = [
        fit.curve(np.array([x.min(), x.max()]))
        for fit, x in zip(fits, points.x, strict=True)
        if fit.curve and not fit.notes
    ]
    start, end = np.median(ends, 0) if ends else (np.nan, np.nan)
    for j, (fit, x, y) in enumerate(zip(fits, points.x, points.y, strict=True)):
        is_flat = any(note.is_a(OfSubject.FLAT, OfSubject.WRONG_WAY) for note in fit.notes)
        if is_flat and np.sqrt(np.mean((y - start) ** 2)) < _UNMOVED * abs(end - start):
            with np.errstate(divide="ignore"):
                if (bounds := shape.beyond(x)) and not bounds.keys() & fixed.keys():
                    fits[j] = replace(fit, notes=[OfSubject.NO_RESPONSE()], bounds=bounds)
    return fits


def fit_curves(
    data: object,
    response: Hashable,
    curve: str,
    *,
    groups: Names,
    time: Hashable,
    by: Names | None = None,
    between: tuple[object, object] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> SubjectCurves:
    """Fit a curve to each subject's points by least squares, to compare the groups by its numbers.

    Parameters
    ----------
    data, response, groups, by, between
        As for ``summary_measures``. Replicates are kept as points, and nothing is interpolated.
    curve : str
        With x for the column ``time``:

        - ``"dose_response"``: bottom + (top - bottom) / (1 + 10^(hill (log_ec50 - log10 x))), and
          the ``ec50``. A curve that falls has a negative ``hill``. A dose of 0 lies on a plateau.
        - ``"logistic"``: bottom + (top - bottom) / (1 + exp((midpoint - x) / scale)).
        - ``"michaelis_menten"``: vmax x / (km + x).
        - ``"exponential"``: log y = log(initial) + rate x, fitted on that scale, and the
          ``doubling_time`` if it grows or the ``half_life`` if it decays.
        - ``"plateau"``: plateau + (initial - plateau) exp(-rate x), and the ``half_life``.
    time : str
        The time, or the dose. Give doses themselves, and not their logarithms.
    fixed : dict, optional
        Parameters to hold at known values, such as ``{"bottom": 0}``.

    Returns
    -------
    SubjectCurves

    Examples
    --------
    >>> from smallrm_sm import datasets, fit_curves, read_prism
    >>> mice = read_prism(datasets.tumour_sheet())
    >>> growth = fit_curves(mice, "y", "exponential", groups="subject", time="time")
    >>> growth.table.groupby("group", observed=True)["doubling_time"].median().round(1).to_dict()
    {'control': 5.2, 'low': 6.8, 'high': 10.0}
    """
    check_option("curve", curve, SHAPES)
    shape = SHAPES[curve]
    held, points = _checked(fixed, shape), series.of(data, response, groups, time, by, between)
    if points.between:
        first, last = points.between
        inside = [(first <= x) & (x <= last) for x in points.x]
        xs, ys = (
            [v[own] for v, own in zip(vs, inside, strict=True)] for vs in (points.x, points.y)
        )
        points = replace(points, x=xs, y=ys)
    if shape.of_doses and any((x < 0).any() for x in points.x):
        raise DataError(
            f"{points.time!r} has negative values, which are no doses. If they are logarithms, "
            'give 10**x, or fit the curve "logistic", whose midpoint is then the log EC50.'
        )
    fits = _fit_all(shape, points, held)
    names = [name + ending for name in shape.parameters for ending in ("", "_std_err")]
    figures = pd.DataFrame(
        [held | fit.figures for fit in fits], range(len(fits)), [*names, *shape.derived], float
    )
    figures["n"] = list(map(len, points.x))
    df = np.maximum(figures["n"] - len(shape.parameters) + len(held), 1)
    figures["residual_sd"] = np.sqrt(np.array([fit.rss for fit in fits]) / df)
    formula, every = shape.formula.format(x=points.time), np.concatenate(points.x)
    values = [f"{name} = {words.level(value)}" for name, value in held.items()]
    methods = {
        name: OfFirstStage.CURVE(
            column=name,
            span=points.in_words(every.min(), every.max()),
            y=points.response,
            formula=formula,
            held=f", with {words.joined(values)} held fixed" if held else "",
        )
        for name in (*shape.parameters, *shape.derived)
    }
    table = points.table(
        figures,
        [fit.notes for fit in fits],
        [fit.bounds for fit in fits],
        methods,
        f"Least-squares curves: {points.response} = {formula}",
        [OfTable.FIXED(values=words.joined(values))] if held else [],
    )
    return SubjectCurves(table, points, shape, fits)
