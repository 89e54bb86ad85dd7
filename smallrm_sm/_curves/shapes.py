"""The curves that can be fitted, and what one subject's points determine of each."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from .._data.frames.first_stage import ABOVE, BELOW, Bound
from .._inference.outcome import t_tail
from .._notes import Note
from .._notes.curves import OfSubject
from .._util import words
from .._util.linalg import Array
from . import plateau, sigmoid
from .sigmoid import BOTTOM, MIDDLE, STEEPNESS, TOP, Sigmoid

_LEVEL = 0.05
#: A stricter level censors so many weak responders that their mean comes out too high.
_FEIGNED = 0.25
#: Shares of the way to a plateau. The data must pass the first; past the second they are on it.
_APPROACHED, _REACHED = 0.6, 0.9
#: The largest standard error of a plateau that is not reached, as a share of the known rise.
_ROUGH = 0.25
_ON_THE_SLOPE = 1e-3  # how near a plateau a point may lie, as a share, and still show the slope
_BELOW_THE_DOSES = 0.5  # powers of ten; a curve through the origin shows its middle so far below
_FASTEST = 0.25  # the shortest half-life that shows, as a share of the time to the second sample
_LN_2, _LN_10 = float(np.log(2)), float(np.log(10))


@dataclass(frozen=True, eq=False)
class Fitted:
    """One subject's curve. What is not determined is left out of ``figures``."""

    notes: list[Note]
    figures: dict[str, float] = field(default_factory=dict)
    rss: float = np.nan
    curve: Callable[[Array], Array] | None = None  # the best one, also if it is not determined
    bounds: dict[str, Bound] = field(default_factory=dict)


class Shape:
    formula: str
    parameters: tuple[str, ...]
    derived: tuple[str, ...] = ()
    positive: tuple[str, ...] = ()
    of_doses: bool = False  # whether x cannot be negative
    log_axis: str = ""  # "x" or "y", if its figure has one
    wider: str = ""  # a curve of four parameters, for points that this one cannot follow

    def scaled(self, y: Array) -> Array:
        """The response on the scale of the fit."""
        return np.log(y) if self.log_axis == "y" else y

    def tolerance(self, y: Array) -> float:
        """The root mean square by which it may miss, on that scale, and still be of use.

        An exponential misses by so much if its rate halves between the two halves of the times.
        """
        return 0.05 * float(np.ptp(self.scaled(y)))

    def beyond(self, x: Array) -> dict[str, Bound]:
        """The bounds of a subject that had not begun to respond at any x."""
        return {}

    def check_fixed(self, fixed: Mapping[str, float]) -> None:
        if fixed.get("top", np.inf) <= fixed.get("bottom", -np.inf):
            raise ValueError("top must lie above bottom. A curve that falls has a negative slope.")
        for name, value in fixed.items():
            if (name in self.positive and value <= 0) or (name in ("hill", "scale") and not value):
                raise ValueError(f"{name} cannot be {value:g} in this curve.")

    def fit(self, x: Array, y: Array, fixed: Mapping[str, float], time: Hashable) -> Fitted:
        raise NotImplementedError


def _trend(x: Array, y: Array) -> float:
    """The p-value of a straight line in the order of x."""
    order = np.unique(x, return_inverse=True)[1]
    if len(x) < 3 or not np.ptp(order):
        return 1.0
    r = np.corrcoef(order, y)[0, 1]
    return float(t_tail(r * np.sqrt((len(x) - 2) / (1 - r**2 + 1e-16)), np.array(len(x) - 2.0)))


def f_test(rss: float, smaller: float, df: int, df_resid: int) -> float:
    """The p-value of the fall in a sum of squares that ``df`` more parameters bring."""
    ratio = max(rss - smaller, 0) / df / (smaller / df_resid + 1e-300)
    return float(special.fdtrc(df, df_resid, ratio))


def _is_flat(x: Array, y: Array, rss: float, n_free: int) -> bool:
    """With very few points the curve's own F test has little power, so a trend counts too."""
    better = f_test(y.var() * len(y), rss, max(n_free - 1, 1), len(y) - n_free) < _LEVEL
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

    def _bounds(self, side: int, u: float) -> dict[str, Bound]:
        name = self.parameters[self.places.index(MIDDLE)]
        bounds = {name: Bound(side, self.from_sigmoid(name, u)[0])}
        return bounds | {derived: Bound(side, 10**u) for derived in self.derived}

    def beyond(self, x: Array) -> dict[str, Bound]:
        return self._bounds(ABOVE, self.axis(x).max())

    def _open_ends(self, found: Sigmoid, u: Array, y: Array, held: Array) -> dict[int, int]:
        """The plateaus that the data do not determine, by the side of the axis where each lies."""
        free, measured, ends = np.isnan(held), u[np.isfinite(u)], {}
        rough = _ROUGH * np.ptp(np.r_[found.at(u), held[:2][~free[:2]]])
        for side, edge in (BELOW, u.min()), (ABOVE, u.max()):
            j = TOP if side * found.parameters[STEEPNESS] > 0 else BOTTOM
            reach = found.shares(u) if j == TOP else 1 - found.shares(u)
            is_rough = found.std_err[j] > rough and reach.max() < _REACHED
            if free[j] and (reach.max() < _APPROACHED or is_rough):
                ends[side] = j
            elif free[[j, MIDDLE]].all() and edge in measured and len(set(u[reach > _REACHED])) < 3:
                # Noise can feign a plateau. It did if a curve that is only half way fits as well.
                halfway = np.where(np.arange(4) == MIDDLE, edge, held)
                rival = sigmoid.fit(u, y, halfway, not self.through_origin)
                if rival and f_test(rival.rss, found.rss, 1, len(y) - free.sum()) > _FEIGNED:
                    ends[side] = j
        return ends

    def _doubts(
        self, found: Sigmoid, u: Array, y: Array, held: Array, time: Hashable
    ) -> tuple[list[Note], set[int], dict[str, Bound]]:
        """Why the data do not determine some parameters; which; and the bounds on the middle."""
        shares, free, ends = found.shares(u), np.isnan(held), self._open_ends(found, u, y, held)
        low, middle = u[np.isfinite(u)].min(), found.parameters[MIDDLE]
        low -= _BELOW_THE_DOSES * self.through_origin
        notes, bounds = [], {}
        if free[MIDDLE] and not low <= middle <= u.max():
            notes.append(OfSubject.OUTSIDE(middle=self.middle_name, time=time))
            bounds = self._bounds(BELOW, low) if middle < low else self._bounds(ABOVE, u.max())
        elif free[MIDDLE] and len(ends) == 1:
            # The whole change is at least that which was seen, so its half comes no sooner.
            half = special.logit((shares.min() + shares.max()) / 2) / found.parameters[STEEPNESS]
            bounds = self._bounds(next(iter(ends)), middle + half)
        sloping = np.unique(u[(shares > _ON_THE_SLOPE) & (shares < 1 - _ON_THE_SLOPE)])
        if ends:
            names = [("bottom", "top")[j] for j in sorted(ends.values())]
            notes.append(OfSubject.NO_PLATEAU(ends=words.joined(names)))
        elif not notes and len(sloping) < free[MIDDLE:].sum():
            notes.append(OfSubject.STEP(time=time))
        elif not notes and not found.converged:
            return [OfSubject.NOT_CONVERGED()], {BOTTOM, TOP, MIDDLE, STEEPNESS}, {}
        return notes, {*ends.values(), MIDDLE, STEEPNESS} if notes else set(), bounds

    def fit(self, x: Array, y: Array, fixed: Mapping[str, float], time: Hashable) -> Fitted:
        held, u = np.array(self.always), self.axis(x)
        for name, j in zip(self.parameters, self.places, strict=True):
            held[j] = self.to_sigmoid(name, fixed[name]) if name in fixed else np.nan
        if not np.ptp(y) or not np.isfinite(u).any():
            return Fitted([OfSubject.FLAT()])
        if (found := sigmoid.fit(u, y, held, not self.through_origin)) is None:
            return Fitted([OfSubject.WRONG_WAY()])
        curve = _Curve(self, found)
        if _is_flat(x, y, found.rss, len(self.parameters) - len(fixed)):
            return Fitted([OfSubject.FLAT()], {}, found.rss, curve)
        if found.rss >= (1 - 1e-6) * y.var() * len(y):  # a trend that the curve cannot follow
            return Fitted(
                [OfSubject.WRONG_WAY() if fixed else OfSubject.FLAT()], {}, found.rss, curve
            )
        notes, lost, bounds = self._doubts(found, u, y, held, time)
        figures = {}
        for name, j in zip(self.parameters, self.places, strict=True):
            if name not in fixed and j not in lost:
                figures[name], slope = self.from_sigmoid(name, found.parameters[j])
                figures[f"{name}_std_err"] = abs(slope) * found.std_err[j]
        if "log_ec50" in (known := {**fixed, **figures}):
            figures["ec50"] = 10 ** known["log_ec50"]
        return Fitted(notes, figures, found.rss, curve, bounds)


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
    positive, wider = ("km",), "dose_response"

    def tolerance(self, y: Array) -> float:
        """With only two parameters it is seldom exact, and its range starts at zero."""
        return 0.1 * float(np.abs(y).max())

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
    positive = ("initial",)

    def fit(self, x: Array, y: Array, fixed: Mapping[str, float], time: Hashable) -> Fitted:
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
        span = np.ptp(np.r_[x, centre])
        # A subject that did not grow at all took longer to double than it was followed.
        bounds = dict.fromkeys(self.derived, Bound(ABOVE, span))
        if abs(rate) * span > 1e-12:
            name = "doubling_time" if rate > 0 else "half_life"
            figures[name] = _LN_2 / abs(rate)
            del bounds[name]
        return Fitted([], figures, rss, _Growth(level - rate * centre, rate), bounds)


class _Plateau(Shape):
    formula = "plateau + (initial - plateau) * exp(-rate * {x})"
    parameters, derived = ("plateau", "initial", "rate"), ("half_life",)
    positive, wider = ("rate",), "logistic"

    def fit(self, x: Array, y: Array, fixed: Mapping[str, float], time: Hashable) -> Fitted:
        found = plateau.fit(x, y, fixed)
        free = np.array([name not in fixed for name in self.parameters])
        rss, zero = float(((found(x) - y) ** 2).sum()), np.zeros(1)
        if not np.ptp(y) or _is_flat(x, y, rss, free.sum()):
            return Fitted([OfSubject.FLAT()], {}, rss, found)
        jacobian = found.derivatives(x)[:, free]
        lengths = np.linalg.norm(jacobian, axis=0)
        gradients = np.r_[[[1, 0, 0]], found.derivatives(zero), [[0, 0, 1]]][:, free] / lengths
        errors = np.linalg.norm(gradients @ np.linalg.pinv(jacobian / lengths), axis=1)
        errors *= np.sqrt(rss / (len(y) - free.sum()))
        values = [found.plateau, found(zero)[0], found.rate]
        since, half_life = np.abs(x - found.origin), _LN_2 / found.rate
        shortest, longest = _FASTEST * since[since > 0].min(), since.max()
        limit = float(np.clip(half_life, shortest, longest))
        is_vague = errors[2] > found.rate / 2 or not shortest / 4 < half_life < 100 * longest
        notes, lost, bounds = [], set(fixed), {}
        if "rate" not in fixed and limit != half_life and is_vague:
            side = ABOVE if half_life > limit else BELOW
            bounds = {"half_life": Bound(side, limit), "rate": Bound(-side, _LN_2 / limit)}
            if side == ABOVE:
                notes, lost = [OfSubject.NO_PLATEAU(ends="end")], {*fixed, "rate", "plateau"}
            else:
                notes = [OfSubject.TOO_FAST(time=time)]
                lost |= {"rate", "initial"} if found.origin else {"rate"}
        figures = {} if bounds else {"half_life": half_life}
        for name, value, error in zip(self.parameters, values, errors, strict=True):
            if name not in lost:
                figures |= {name: value, f"{name}_std_err": error}
        return Fitted(notes, figures, rss, found, bounds)


SHAPES: dict[str, Shape] = {
    "dose_response": _DoseResponse(),
    "logistic": _Logistic(),
    "michaelis_menten": _MichaelisMenten(),
    "exponential": _Exponential(),
    "plateau": _Plateau(),
}
