"""A curve for each subject."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._data.frames.levels import codes_of, in_order
from .._notes import Note
from .._notes.curves import OfSubject, OfTable
from .._plots.drawing import curves
from .._util import words
from .._util.linalg import Array
from .._util.messages import check_option
from .._util.process import progress_bar
from ..exceptions import DataError
from . import series
from .series import Series
from .shapes import SHAPES, Fitted, Shape

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SubjectCurves:
    """Each subject's fitted curve, as returned by ``fit_curves``.

    Attributes
    ----------
    table : DataFrame
        A row for each subject and ``by``, with every column that is constant within it. Then each
        parameter and its ``_std_err``, any derived values, the number of points ``n``, the
        ``residual_sd`` and a ``note``. What the data do not determine is NaN, and the note says
        why.
    """

    def __init__(
        self, table: pd.DataFrame, points: Series, shape: Shape, fits: list[Fitted]
    ) -> None:
        self.table = table
        self._points, self._shape, self._fits = points, shape, fits

    def plot(self, ax: Any = None) -> Figure:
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


def _checked(fixed: Any, shape: Shape) -> dict[str, float]:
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


def _fit(shape: Shape, x: Array, y: Array, fixed: dict[str, float], time: Any) -> Fitted:
    n_free = len(shape.parameters) - len(fixed)
    if len(x) <= n_free or len(set(x)) < max(n_free, 2):
        few = OfSubject.TOO_FEW(needed=n_free + 1, distinct=max(n_free, 2), time=time)
        return Fitted([few if len(x) else OfSubject.NO_VALUES()])
    with np.errstate(all="ignore"):
        try:
            return shape.fit(x, y, fixed, time)
        except (np.linalg.LinAlgError, ValueError):  # numbers too large to work with
            return Fitted([OfSubject.NOT_CONVERGED()])


def _notes(points: Series, fits: list[Fitted], fixed: dict[str, float]) -> list[Note]:
    notes, noted = [], np.array([bool(fit.notes) for fit in fits])
    if fixed:
        values = [f"{name} = {words.level(value)}" for name, value in fixed.items()]
        notes.append(OfTable.FIXED(values=words.joined(values)))
    if noted.any():
        counts = {"count": noted.sum(), "rows": len(fits), "counts": points.counted(noted)}
        notes.append(OfTable.UNDETERMINED(**counts).warning())
    return notes


def fit_curves(
    data: Any,
    response: Any,
    curve: str,
    *,
    groups: Any,
    time: Any,
    by: Any = None,
    between: tuple[Any, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> SubjectCurves:
    """Fit a curve to each subject's points by least squares, to compare the groups by its numbers.

    Parameters
    ----------
    data, response, groups, by, between
        As for ``summary_measures``. Replicates are kept as points.
    curve : str
        With x for the column ``time``:

        - ``"dose_response"``: bottom + (top - bottom) / (1 + 10^(hill (log_ec50 - log10 x))), and
          the ``ec50``. A curve that falls has a negative ``hill``. A dose of 0 lies on a plateau.
        - ``"logistic"``: bottom + (top - bottom) / (1 + exp((midpoint - x) / scale)).
        - ``"michaelis_menten"``: vmax x / (km + x).
        - ``"exponential"``: log y = log(initial) + rate x, fitted on that scale, and the
          ``doubling_time`` if it grows or the ``half_life`` if it decays.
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
    if shape.of_doses and any((x < 0).any() for x in points.x):
        raise DataError(
            f"{points.time!r} has negative values, which are no doses. If they are logarithms, "
            'give 10**x, or fit the curve "logistic", whose midpoint is then the log EC50.'
        )
    fits = []
    with progress_bar(len(points.x), None, "curve") as bar:
        for x, y in zip(points.x, points.y, strict=True):
            fits.append(_fit(shape, x, y, held, points.time))
            bar.update()
    names = [name + ending for name in shape.parameters for ending in ("", "_std_err")]
    figures = pd.DataFrame(
        [held | fit.figures for fit in fits], range(len(fits)), [*names, *shape.derived], float
    )
    figures["n"] = list(map(len, points.x))
    df = np.maximum(figures["n"] - len(shape.parameters) + len(held), 1)
    figures["residual_sd"] = np.sqrt(np.array([fit.rss for fit in fits]) / df)
    figures["note"] = [" ".join(fit.notes) for fit in fits]
    method = f"Least-squares curves: {points.response} = {shape.formula.format(x=points.time)}"
    return SubjectCurves(
        points.table(figures, method, _notes(points, fits, held)), points, shape, fits
    )
