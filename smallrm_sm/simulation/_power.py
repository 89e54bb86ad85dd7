"""Power over a range of effects, and the sample size that reaches a power."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from .._data.frames.labelled import refuse_values
from .._plots.drawing import power as power_plot
from .._util.linalg import Array
from .._util.messages import check_count, check_keywords, check_probability
from .._util.process import one_thread
from ..exceptions import DataError, HypothesisError
from . import _engine
from ._arguments import Seed, Test, Tests, Values
from ._design import Design
from ._rate import Rate
from ._size import TESTS, rates

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIT_OPTIONS = ("cov", "cov_by", "candidates", "reml", "information", "errors", "dropout", "culled")
#: More studies in a block would share the cost of its design further, but each would add less.
_BLOCK, _FEWEST_BLOCKS = 10, 30


def _check(function: Callable[..., object], options: Iterable[str]) -> None:
    named = [name for name in inspect.signature(function).parameters if name != "options"]
    check_keywords(f"{function.__name__}()", options, [*named, *_FIT_OPTIONS])


@dataclass(frozen=True, eq=False, repr=False)
class PowerCurve:
    """What ``power_curve`` returns.

    Attributes
    ----------
    table : DataFrame
        A row per effect and test: ``effect, test, power, mc_se, n_failed``.
    alpha : float
    """

    table: pd.DataFrame
    alpha: float

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw each test's power, with a band of two Monte Carlo errors."""
        return power_plot.draw(self.table, self.alpha, ax)

    def __repr__(self) -> str:
        return str(self.table.round(4).to_string(index=False))

    def _repr_html_(self) -> str:
        return str(self.table.round(4).to_html(index=False))


def power_curve(
    design: Design,
    sigma: Values,
    effects: Sequence[float],
    tests: Tests = TESTS,
    *,
    shape: Values = 1.0,
    n_sim: int = 1000,
    alpha: float = 0.05,
    seed: Seed = 0,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **options: Any,
) -> PowerCurve:
    """Estimate power at several sizes of effect.

    Every effect is added to the same errors, and the covariance is fitted once for
    all of them. So the curve is smooth, and costs little more than one point.

    Parameters
    ----------
    design, sigma, tests, n_sim, alpha, seed, n_jobs, progress
        As for ``simulate``.
    effects : sequence of float
        Multiples of ``shape``. Zero gives the size.
    shape : optional
        An ``effect`` as for ``simulate``. The default is a slope or a step of 1.
    **options
        ``cov``, ``cov_by``, ``candidates``, ``reml``, ``information``, ``errors``,
        ``dropout`` and ``culled``, as for ``simulate``.

    Returns
    -------
    PowerCurve

    Examples
    --------
    >>> import numpy as np
    >>> from smallrm_sm.simulation import Design, power_curve
    >>> curve = power_curve(Design.parallel(5, 5), np.eye(5), [0, 0.5, 1])
    >>> curve.table["power"].is_monotonic_increasing
    True
    """
    _check(power_curve, options)
    refuse_values(effects, "effects", "a list of numbers")
    alpha, sizes = check_probability("alpha", alpha), np.asarray(effects, float)
    if sizes.ndim != 1 or not len(sizes) or not np.isfinite(sizes).all():
        raise ValueError("effects must be a list of numbers; give their pattern as shape=.")
    plan = _engine.Plan.of(design, sigma, tests, shape, sizes, **options)
    found = rates(_engine.run(plan, n_sim, seed, n_jobs, progress).pvalues, alpha)
    keys = {"effect": sizes.repeat(len(plan.tests)), "test": list(plan.tests) * len(sizes)}
    table = pd.DataFrame(keys | {name: values.ravel() for name, values in found.items()})
    return PowerCurve(table.rename(columns={"rejection_rate": "power"}), alpha)


@dataclass(frozen=True, eq=False, repr=False)
class SampleSize:
    """What ``sample_size`` returns.

    Attributes
    ----------
    n : int
        The smallest size found to reach the power.
    power, mc_se : float
        The estimated power at ``n``, and its Monte Carlo error.
    size : float
        The test's actual size at ``n``. Power means little if it is too high.
    n_range : tuple
        The sizes that reach the power less, and plus, two Monte Carlo errors. The
        second is None if it is past ``n_max``.
    table : DataFrame
        Every size tried: ``power, mc_se, size, n_failed``. With ``dropout``, the number of studies
        differs between sizes and is the column ``n_sim``, and only ``n`` has a ``size``.
    """

    n: int
    power: float
    mc_se: float
    size: float
    n_range: tuple[int, int | None]
    table: pd.DataFrame

    def _headline(self) -> str:
        low, high = self.n_range
        return (
            f"n = {self.n} gives power {self.power:.3f} (Monte Carlo error {self.mc_se:.3f}) "
            f"at actual size {self.size:.3f}. Within that error, n is {low} to {high or 'more'}."
        )

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.table.round(4).to_string()}"

    def _repr_html_(self) -> str:
        return f"<p>{self._headline()}</p>{self.table.round(4).to_html()}"


def sample_size(
    design: Callable[[int], Design],
    sigma: Values,
    effect: Values,
    test: Test = "auto",
    *,
    power: float = 0.8,
    n_min: int = 2,
    n_max: int = 200,
    n_sim: int = 1000,
    alpha: float = 0.05,
    seed: Seed = 0,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **options: Any,
) -> SampleSize:
    """Find the smallest study in which a test reaches a power.

    A replicate whose fit or test fails counts as not significant.

    With ``dropout``, a size is simulated only until it is clearly too small or large enough. Under
    a limit, studies come in blocks that lose the same subjects at the same times, and the Monte
    Carlo error is that between blocks. The answer is as precise as ``n_sim`` independent studies.

    Parameters
    ----------
    design : callable
        Makes the design for a size n, such as ``lambda n: Design.parallel((n, n), 5)``.
    sigma, effect, n_sim, alpha, seed, n_jobs, progress
        As for ``simulate``.
    test : str, or (str, dict)
        A test's name, alone or with its options.
    power : float
    n_min, n_max : int
        The range to search. Sizes too small for the design, or for the test, are passed over.
    **options
        As for ``power_curve``.

    Returns
    -------
    SampleSize

    Examples
    --------
    >>> import numpy as np
    >>> from smallrm_sm.simulation import Design, sample_size
    >>> found = sample_size(lambda n: Design.parallel((n, n), 4), np.eye(4), effect=0.7)
    >>> 8 <= found.n <= 12
    True
    """
    _check(sample_size, options)
    power, alpha = check_probability("power", power), check_probability("alpha", alpha)
    n_min, n_sim = check_count("n_min", n_min), check_count("n_sim", n_sim)
    n_max = check_count("n_max", n_max, n_min)
    if not callable(design):
        raise TypeError(
            "design must make the Design for a size, as in lambda n: Design.parallel((n, n), 5)."
        )
    tried: dict[int, tuple[Rate, Rate]] = {}  # the size and the power
    refusals: dict[int, Exception] = {}

    def in_blocks(plan: _engine.Plan, shift: Array) -> Rate:
        block = max(min(_BLOCK, n_sim // _FEWEST_BLOCKS, plan.batch_size), 1)
        plan = replace(plan, shifts=shift[None], block=block)

        def draw(first: int, count: int) -> Array:
            tally = _engine.run(plan, count * block, seed, n_jobs, progress, first)
            return tally.pvalues.reshape(count, block)

        return Rate(np.empty((0, block)), alpha, n_sim, draw)

    def size_and_power(n: int, study: Design) -> tuple[Rate, Rate]:
        try:
            plan = _engine.Plan.of(study, sigma, {"": test}, effect, [0, 1], **options)
            if plan.dropout:
                return in_blocks(plan, plan.shifts[0]), in_blocks(plan, plan.shifts[1])
            pvalues = _engine.run(plan, n_sim, seed, n_jobs, progress).pvalues
        except (DataError, HypothesisError) as error:  # too small to analyse at all
            refusals[n], pvalues = error, np.full((2, n_sim, 1), np.nan)
        return Rate(pvalues[0], alpha, n_sim), Rate(pvalues[1], alpha, n_sim)

    def estimate(n: int, target: float | None = None) -> float:
        if n not in tried:
            try:
                study = design(n)
            except ValueError as error:  # such as too few subjects for its dropouts
                refusals[n] = error
                return 0.0
            tried[n] = size_and_power(n, study)
        return tried[n][1].refine(target)

    def smallest(target: float) -> int | None:
        known = sorted({*tried, *refusals})
        high = next((n for n in known if estimate(n, target) >= target), None)
        low, step = max((n for n in known if high is None or n < high), default=n_min - 1), 1
        while high is None:
            if low == n_max:
                return None
            n = n_min
            if low >= n_min:
                guess = low * _growth(estimate(low, target), target, alpha)
                n = min(max(round(guess), low + step), 2 * low, n_max)
                step *= 2 if guess < 2 * low else 1  # in case the power levels off
            low, high = (n, None) if estimate(n, target) < target else (low, n)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if estimate(middle, target) < target else (low, middle)
        return high

    margin = 2 * np.sqrt(power * (1 - power) / n_sim)
    with one_thread:
        while (n := smallest(power)) is not None:
            estimate(n)
            bounds = (smallest(power - margin) or n, smallest(min(power + margin, 1.0)))
            if smallest(power) == n:  # the further studies have not changed the answer
                size, reached = tried[n][0].refine(), tried[n][1]
                return SampleSize(n, reached.value, reached.error, size, bounds, _table(tried))
    raise refusals.get(n_max) or ValueError(
        f"The power is only {estimate(n_max, power):.3f} at n_max = {n_max}. Raise n_max, or "
        "check the effect."
    )


def _growth(power: float, target: float, alpha: float) -> float:
    """The factor on n that would take a z test from this power to the target, up to 2."""
    now, needed = special.ndtri([power, target]) - special.ndtri(alpha / 2)
    return min((needed / now) ** 2, 2) if now > 0 else 2


def _table(tried: dict[int, tuple[Rate, Rate]]) -> pd.DataFrame:
    rows = {
        n: (power.value, power.error, size.value, np.isnan(power.pvalues).sum())
        for n, (size, power) in tried.items()
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["power", "mc_se", "size", "n_failed"])
    if any(power.draw for _, power in tried.values()):
        table["n_sim"] = [power.pvalues.size for _, power in tried.values()]
    return table.sort_index().rename_axis("n")
