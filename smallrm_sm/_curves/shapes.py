"""The curves that can be fitted, and what one subject's points determine of each."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from .._inference.outcome import t_tail
from .._notes import Note
from .._notes.curves import OfSubject
from .._util import words
from .._util.linalg import Array
from . import sigmoid
from .sigmoid import BOTTOM, MIDDLE, STEEPNESS, TOP, Sigmoid

_LEVEL = 0.05
#: Shares of the way to a plateau. The data must pass the first; past the second they are on it.
_APPROACHED, _REACHED = 0.6, 0.9
#: The largest standard error of a plateau that is not reached, as a share of the known rise.
_ROUGH = 0.25
_ON_THE_SLOPE = 1e-3  # how near a plateau a point may lie, as a share, and still show the slope
_BELOW_THE_DOSES = 0.5  # powers of ten; a curve through the origin shows its middle so far below
_LN_10 = float(np.log(10))


@dataclass(frozen=True, eq=False)
class Fitted:
    """One subject's curve. What is not determined is left out of ``figures``."""

    notes: list[Note]
    figures: dict[str, float] = field(default_factory=dict)
    rss: float = np.nan
    curve: Callable[[Array], Array] | None = None  # the best one, also if it is not determined


class Shape:
    formula: str
    parameters: tuple[str, ...]
    derived: tuple[str, ...] = ()
    of_doses: bool = False  # whether x cannot be negative
    log_axis: str = ""  # "x" or "y", if its figure has one

    def check_fixed(self, fixed: Mapping[str, float]) -> None:
        if fixed.get("top", np.inf) <= fixed.get("bottom", -np.inf):
            raise ValueError("top must lie above bottom. A curve that falls has a negative slope.")
        for name, value in fixed.items():
            if (name in ("km", "initial") and value <= 0) or (
                name in ("hill", "scale") and not value
            ):
                raise ValueError(f"{name} cannot be {value:g} in this curve.")

    def fit(self, x: Array, y: Array, fixed: Mapping[str, float], time: Any) -> Fitted:
        raise NotImplementedError


def _trend(x: Array, y: Array) -> float:
    """The p-value of a straight line in the order of x."""
    order = np.unique(x, return_inverse=True)[1]
    if len(x) < 3 or not np.ptp(order):
        return 1.0
    r = np.corrcoef(order, y)[0, 1]
    return float(t_tail(r * np.sqrt((len(x) - 2) / (1 - r**2 + 1e-16)), np.array(len(x) - 2.0)))


def _is_flat(x: Array, y: Array, rss: float, n_free: int) -> bool:
    """With very few points the curve's own F test has little power, so a trend counts too."""
    gain, df, df_resid = y.var() * len(y) - rss, max(n_free - 1, 1), len(y) - n_free
    better = special.fdtrc(df, df_resid, max(gain, 0) / df / (rss / df_resid + 1e-300)) < _LEVEL
    return not better and _trend(x, y) >= _LEVEL


class _OfSigmoid(Shape):
    #: The place of each parameter among the sigmoid's, and what is always held.
    places: tuple[int, ...] = (BOTTOM, TOP, MIDDLE, STEEPNESS)
    always: tuple[float, ...] = (np.nan,) * 4
    middle_name: str
    through_origin: bool = False

    def axis(self, x: Array) -> Array:
        return np.log10(x) if self.of_doses else x

    def to_sigmoid(self, name: str, value: float) -> float:
        return value

    def from_sigmoid(self, name: str, value: float) -> tuple[float, float]:
        """The parameter, and its derivative."""
        return value, 1.0

    def _doubts(
        self, found: Sigmoid, u: Array, free: Array, time: Any
    ) -> tuple[list[Note], set[int]]:
        """Why the data do not determine some parameters, and which."""
        shares, notes = found.shares(u), []
        measured, middle = u[np.isfinite(u)], found.parameters[MIDDLE]
        too_low = middle < measured.min() - _BELOW_THE_DOSES * self.through_origin
        if free[MIDDLE] and (too_low or middle > measured.max()):
            notes.append(OfSubject.OUTSIDE(middle=self.middle_name, time=time))
        sloping = np.unique(u[(shares > _ON_THE_SLOPE) & (shares < 1 - _ON_THE_SLOPE)])
        is_step = not notes and len(sloping) < free[MIDDLE:].sum()
        ends, rough = {}, _ROUGH * np.ptp(np.r_[found.at(u), found.parameters[:2][~free[:2]]])
        for name, j, reach in (("bottom", BOTTOM, 1 - shares.min()), ("top", TOP, shares.max())):
            is_rough = found.std_err[j] > rough and (reach < _REACHED or bool(notes))
            if free[j] and (reach < _APPROACHED or is_rough):
                ends[j] = name
        if ends:
            notes.append(OfSubject.NO_PLATEAU(ends=words.joined(list(ends.values()))))
        elif is_step:
            notes.append(OfSubject.STEP(time=time))
        elif not notes and not found.converged:
            return [OfSubject.NOT_CONVERGED()], {BOTTOM, TOP, MIDDLE, STEEPNESS}
        return notes, {*ends, MIDDLE, STEEPNESS} if notes else set()

    def fit(self, x: Array, y: Array, fixed: Mapping[str, float], time: Any) -> Fitted:
        held, u = np.array(self.always), self.axis(x)
        for name, j in zip(self.parameters, self.places, strict=True):
            held[j] = self.to_sigmoid(name, fixed[name]) if name in fixed else np.nan
        if not np.ptp(y) or not np.isfinite(u).any():
            return Fitted([OfSubject.FLAT()])
        if (found := sigmoid.fit(u, y, held, not self.through_origin)) is None:
            return Fitted([OfSubject.WRONG_WAY()])
        notes, lost = self._doubts(found, u, np.isnan(held), time)
        if _is_flat(x, y, found.rss, len(self.parameters) - len(fixed)):
            notes, lost = [OfSubject.FLAT()], set(self.places)
        elif found.rss >= (1 - 1e-6) * y.var() * len(y):  # a trend that the curve cannot follow
            notes, lost = [OfSubject.WRONG_WAY() if fixed else OfSubject.FLAT()], set(self.places)
        figures = {}
        for name, j in zip(self.parameters, self.places, strict=True):
            if name not in fixed and j not in lost:
                figures[name], slope = self.from_sigmoid(name, found.parameters[j])
                figures[f"{name}_std_err"] = abs(slope) * found.std_err[j]
        if "log_ec50" in (known := {**fixed, **figures}):
            figures["ec50"] = 10 ** known["log_ec50"]
        return Fitted(notes, figures, found.rss, _Curve(self, found))


@dataclass(frozen=True)
class _Curve:
    shape: _OfSigmoid
    found: Sigmoid

    def __call__(self, x: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self.found.at(self.shape.axis(x))


class _DoseResponse(_OfSigmoid):
    formula = "bottom + (top - bottom) / (1 + 10^(hill * (log_ec50 - log10({x}))))"
    parameters, derived = ("bottom", "top", "log_ec50", "hill"), ("ec50",)
    middle_name, of_doses, log_axis = "EC50", True, "x"

    def to_sigmoid(self, name: str, value: float) -> float:
        return value * _LN_10 if name == "hill" else value

    def from_sigmoid(self, name: str, value: float) -> tuple[float, float]:
        return (value / _LN_10, 1 / _LN_10) if name == "hill" else (value, 1.0)


class _Logistic(_OfSigmoid):
    formula = "bottom + (top - bottom) / (1 + exp((midpoint - {x}) / scale))"
    parameters, middle_name = ("bottom", "top", "midpoint", "scale"), "midpoint"

    def to_sigmoid(self, name: str, value: float) -> float:
        return 1 / value if name == "scale" else value

    def from_sigmoid(self, name: str, value: float) -> tuple[float, float]:
        return (1 / value, 1 / value**2) if name == "scale" else (value, 1.0)


class _MichaelisMenten(_OfSigmoid):
    """A dose-response curve from zero, with a Hill slope of 1."""

    formula = "vmax * {x} / (km + {x})"
    parameters, places, always = ("vmax", "km"), (TOP, MIDDLE), (0.0, np.nan, np.nan, _LN_10)
    middle_name, of_doses, through_origin = "Km", True, True

    def to_sigmoid(self, name: str, value: float) -> float:
        return float(np.log10(value)) if name == "km" else value

    def from_sigmoid(self, name: str, value: float) -> tuple[float, float]:
        return (10**value, _LN_10 * 10**value) if name == "km" else (value, 1.0)


@dataclass(frozen=True)
class _Growth:
    log_initial: float
    rate: float

    def __call__(self, x: Array) -> Array:
        return np.asarray(np.exp(self.log_initial + self.rate * x))


class _Exponential(Shape):
    """A straight line in the logarithm, which needs no search."""

    formula = "initial * exp(rate * {x}), fitted to the logarithm"
    parameters, derived, log_axis = ("initial", "rate"), ("doubling_time", "half_life"), "y"

    def fit(self, x: Array, y: Array, fixed: Mapping[str, float], time: Any) -> Fitted:
        if count := np.count_nonzero(y <= 0):
            return Fitted([OfSubject.NOT_POSITIVE(count=count)])
        logs, df = np.log(y), len(y) - 2 + len(fixed)
        # The line passes through the mean of the points, or through an initial value that is held.
        centre, level = (
            (0, np.log(fixed["initial"])) if "initial" in fixed else (x.mean(), logs.mean())
        )
        spread = ((x - centre) ** 2).sum()
        rate = fixed["rate"] if "rate" in fixed else (x - centre) @ (logs - level) / spread
        rss = float(((logs - level - rate * (x - centre)) ** 2).sum())
        figures, of_rate = dict[str, float](), 0.0 if "rate" in fixed else rss / df / spread
        if "rate" not in fixed:
            figures |= {"rate": rate, "rate_std_err": np.sqrt(of_rate)}
        if "initial" not in fixed:
            initial, of_log = np.exp(level - rate * centre), rss / df / len(x) + centre**2 * of_rate
            figures |= {"initial": initial, "initial_std_err": initial * np.sqrt(of_log)}
        moves = abs(rate) * np.ptp(np.r_[x, centre]) > 1e-12 or ("rate" in fixed and rate != 0)
        notes = [OfSubject.NO_RATE()]
        if moves and t_tail(rate / np.sqrt(of_rate + 1e-300), np.array(float(df))) < _LEVEL:
            figures["doubling_time" if rate > 0 else "half_life"], notes = np.log(2) / abs(rate), []
        return Fitted(notes, figures, rss, _Growth(level - rate * centre, rate))


SHAPES: dict[str, Shape] = {
    "dose_response": _DoseResponse(),
    "logistic": _Logistic(),
    "michaelis_menten": _MichaelisMenten(),
    "exponential": _Exponential(),
}
