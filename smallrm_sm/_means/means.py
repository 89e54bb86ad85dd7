"""Marginal means, as rows of L."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .._data.frames import spacing, times
from .._data.frames.spacing import Spacing
from .._data.frames.times import axes_of
from .._inference import support
from .._inputs.inputs import StudyData
from .._notes import Method
from .._output.estimand import Estimand, bare
from .._util import words
from .._util.linalg import Array
from .._util.messages import check_option, listing
from ..exceptions import HypothesisError
from . import counterfactual, ordering, slopes
from .grid import At, Grid, variable_names
from .ordering import Ordering


def time_columns(inputs: StudyData, shown: Collection[Hashable] = ()) -> list[str]:
    """The columns of time that suit an axis best: those with numbers, and of them those shown."""
    axes = axes_of(inputs.study.times)
    names = [axis.name for axis in axes if times.spacing(axis.times) is not None]
    names = names or [axis.name for axis in axes]
    return [name for name in names if name in shown] or names


@dataclass(frozen=True, eq=False)
class Means:
    """Marginal means of ``factors``, within each combination of ``by``."""

    factors: dict[str, list[Hashable]]
    by: dict[str, list[Hashable]]
    rows: Array  # (combinations of by, combinations of factors, p)
    #: (by, factors, r) a root of the covariance that sampling the covariates adds.
    sampling: Array
    estimand: Estimand
    notes: tuple[str, ...]
    orderings: dict[str, Ordering]  # of the columns that are shown
    kept: dict[str, list[Hashable]]  # the levels that at= chose
    reordered: list[str]  # the columns whose levels at= listed in another order
    #: (p, b) the subjects' fixed effects, if the means of their groups average over them.
    fixed_subjects: Array | None
    #: For each column of time whose order is known, all its times in that order.
    orders: dict[Hashable, list[Hashable]] = field(default_factory=dict)
    area_weights: dict[Hashable, float] | None = None  # of each time

    @classmethod
    def of(
        cls,
        inputs: StudyData,
        factors: object,
        by: object,
        at: At = None,
        weights: str = "equal",
        params: Array | None = None,
        slope_in: str | None = None,
    ) -> Means:
        """Counterfactual weights need the fit's ``params``. ``slope_in`` names a covariate."""
        check_option("weights=", weights, ("equal", "proportional", "counterfactual"))
        study = inputs.study
        support.require("emmeans()", study)
        inner, outer = variable_names(factors, study), variable_names(by, study)
        if both := [name for name in inner if name in outer]:
            raise HypothesisError(f"{listing(both)} cannot be both a factor and in by=.")
        grid = Grid(inputs, outer + inner, at)
        if weights == "counterfactual":
            assert params is not None
            (rows, sampling), notes = counterfactual.rows(grid, params), counterfactual.notes(grid)
        elif slope_in is not None:
            slopes.check(grid, slope_in)
            rows = slopes.rows(grid, slope_in, weights)
            notes, sampling = slopes.notes(grid, slope_in), rows[:, :0]
        else:
            rows, notes = grid.rows(weights), grid.notes()
            sampling = rows[:, :0]
        levels = grid.values
        shape = [math.prod(len(levels[name]) for name in names) for names in (outer, inner)]
        shown, within = ({name: levels[name] for name in names} for names in (inner, outer))
        averaged = grid.averaged(weights)
        estimand = Estimand(
            words.each_level(shown),
            words.each_level(within),
            words.each_level(grid.held),
            "slope" if slope_in else study.response.quantity,
            slope_in or "",
            inputs.endog_name,
            averaged=words.each_level(averaged),
            proportional=[n for n in averaged if weights == "proportional" and n in grid.codes],
        )
        return cls(
            shown,
            within,
            rows.reshape(*shape, rows.shape[1]),
            sampling.reshape(*shape, sampling.shape[1]),
            estimand,
            (*notes, *estimand.notes()),
            {name: ordering.of(grid.formula, study.times, name) for name in outer + inner},
            {
                name: kept
                for name, kept in grid.chosen.items()
                if grid.is_factor(name) and name != slope_in
            },
            grid.reordered,
            study.coordinates.to_params @ study.between if grid.averages_subjects() else None,
            {a.name: list(a.times.labels) for a in axes_of(study.times) if a.times.ordered},
        )

    @property
    def cells(self) -> list[Hashable]:
        cells = list(itertools.product(*self.factors.values()))
        return [cell[0] for cell in cells] if len(self.factors) == 1 else [*cells]

    @property
    def control(self) -> Hashable:
        """The cell in which every factor is at its control."""
        cell = [self.orderings[name].control(levels) for name, levels in self.factors.items()]
        return cell[0] if len(cell) == 1 else tuple(cell)

    def check_order(self) -> None:
        for name, levels in self.factors.items():
            self.orderings[name].check(levels)

    def rests_on_fixed_subjects(self, rows: Array) -> Array:
        """(l,) which rows have errors that would leave out the variation between subjects."""
        if self.fixed_subjects is None:
            return np.zeros(len(rows), bool)
        return (np.abs(rows @ self.fixed_subjects) > 1e-9 * np.abs(self.fixed_subjects).max()).any(
            1
        )

    def keys(self) -> pd.DataFrame:
        """The levels of each mean."""
        levels = {**self.by, **self.factors}
        table = pd.DataFrame(list(itertools.product(*levels.values())), columns=list(levels))
        return table[[*self.factors, *self.by]]

    def spacing(self, name: str) -> Spacing | None:
        return spacing.of(name, {**self.by, **self.factors}[name], self.orders.get(name))

    def areas(self, time: str, baseline: bool) -> Means:
        """Areas under the means over ``time``. If no factor is left, ``by`` takes its place."""
        levels = {**self.by, **self.factors}
        if len(levels[time]) < 2 or (when := self.spacing(time)) is None:
            raise HypothesisError(
                f"An area needs at least two numeric times, and {time} has "
                f"{listing(levels[time])}. Give every time as a number, in one unit."
            )
        weights = when.trapezoid_weights(baseline)
        factors, by = (
            {k: v for k, v in named.items() if k != time} for named in (self.factors, self.by)
        )
        factors, by = (factors, by) if factors else (by, {})
        shape = [math.prod(map(len, named.values())) for named in (by, factors)]

        def integrated(values: Array) -> Array:
            grid = values.reshape(*map(len, levels.values()), values.shape[-1])
            found = np.tensordot(weights, grid, (0, list(levels).index(time)))
            return found.reshape(*shape, values.shape[-1])

        first, *between, last = (bare(time, words.level(levels[time][j])) for j in when.order)
        through = f" through {words.joined(between or ['no other time'])}" * (time in self.kept)
        kind = Method.AREA_ABOVE_BASELINE if baseline else Method.AREA
        notes = (*self.notes, kind(time=time, first=first, last=last, through=through), *when.notes)
        estimand = replace(
            self.estimand,
            factors=words.each_level(factors),
            by=words.each_level(by),
            quantity="net_area" if baseline else "area",
            over=time,
        )
        return replace(
            self,
            factors=factors,
            by=by,
            rows=integrated(self.rows),
            sampling=integrated(self.sampling),
            estimand=estimand,
            notes=notes,
            area_weights=dict(zip(levels[time], weights, strict=True)),
        )
