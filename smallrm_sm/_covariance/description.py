"""The one description of a model's covariance, however the model was spelt.

"rc", "spline" and Diggle's structures become random effects and a residual structure here.
Whatever needs a property of the covariance asks the description, and never reads its name.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from .._data.frames.times import TimeAxis, Times, axes_of
from .._design.groupings import Columns, Grouping, Nesting, RandomTerm
from .._design.study import Study
from .._util.codes import determines, one_row_each, tell_apart
from .._util.linalg import Array
from . import within as default_within
from .random_coefficients import polynomial
from .random_effects import RandomEffects
from .registry import Structure, name_of, structure_of
from .spline import curve
from .structure import CovStructure
from .within import Choice

SomeNesting = TypeVar("SomeNesting", bound=Nesting)


@dataclass(frozen=True, eq=False)
class CovarianceModel:
    """Random effects, plus a residual structure scaled by a variance function and weights."""

    structure: str | CovStructure  # as it was named; "un" for any plain matrix over the times
    unit: tuple[Hashable, ...]  # the columns that name the independent subjects
    subject: Array  # (N,)
    time: Array  # (N,) index into times
    times: Times
    within: Nesting  # the structure applies within each of its levels
    terms: tuple[RandomTerm, ...] = ()  # the random terms of the formula
    variance: Columns | None = None
    weights: Array | None = None
    by: Grouping | None = None
    #: Whether weights also divide the structure's own random effects, as in saved format 1.
    weights_scale_effects: bool = False
    fitted_times: Times | None = None  # where ``times`` also has some that were not fitted
    rival: str | None = None  # another grouping that may have been meant for ``within``

    # What kind of model it is

    @property
    def traits(self) -> Structure:
        return structure_of(self.structure)

    @property
    def name(self) -> str:
        return name_of(self.structure)

    @property
    def is_composite(self) -> bool:
        """Whether it has more than the structure that was named, over a subject's times."""
        return bool(self.terms or self.variance or self.within.inner)

    @property
    def crossed(self) -> bool:
        return any(term.crossed for term in self.terms)

    @property
    def omits_subjects(self) -> bool:
        """Whether every random term cuts across the subjects, and nothing else links their rows."""
        across = [t.crossed and not determines(self.subject, t.levels) for t in self.terms]
        return bool(across) and all(across) and self.traits.uncorrelated

    @property
    def has_random_effects(self) -> bool:
        return bool(self.terms or self.traits.polynomial)

    @property
    def effect_weights(self) -> Array | None:
        """The weights, if there are random effects that they do not divide."""
        return self.weights if self.has_random_effects and not self.weights_scale_effects else None

    @property
    def is_continuous(self) -> bool:
        """Whether it is defined at times that were not fitted."""
        return self.traits.need == "numbers"

    @cached_property
    def follows_time(self) -> bool:
        """Whether one matrix over the times holds every subject's covariance, at unit weight."""
        untied = not self.crossed and tell_apart([self.subject, self.time])
        return untied and all(determines(self.time, key) for key in self.keys())

    @property
    def is_product(self) -> bool:
        return isinstance(self.structure, str) and "@" in self.structure

    @property
    def lagged_axes(self) -> list[TimeAxis]:
        """The axes of time along which it counts lags by position."""
        axes = axes_of(self.times)
        if not self.is_product:
            return list(axes) if self.traits.lagged else []
        sides = zip(self.name.split("@"), axes, strict=True)
        return [axis for side, axis in sides if structure_of(side).lagged]

    def title(self, of_structure: str) -> str:
        title = of_structure + (f" within each {self.within.name}" if self.within.inner else "")
        if self.variance is not None:
            title += f", with its variance a function of {self.variance.text}"
        if self.terms:
            title += ", plus random " + " + ".join(term.text for term in self.terms)
        return title

    # Its random effects

    def random_effects(self) -> list[tuple[Nesting, RandomEffects]]:
        """The formula's random effects, then the structure's own, with designs for these rows."""
        found: list[tuple[Nesting, RandomEffects]] = []
        for term in self.terms:
            design = term.columns
            z = design.values @ design.basis
            effects = RandomEffects(
                self.times, z, design.basis, design.names, term.name, term.correlated
            )
            found.append((term, effects))
        if width := self.traits.polynomial:
            fitted, values = self.fitted_times or self.times, self.times.values[self.time]
            found.append((self.within, polynomial(fitted, width, values)))
            if self.traits.spline:
                found.append((self.within, curve(fitted, values)))
        for nesting, effects in found:
            effects.levels = nesting.levels if nesting.inner else None
        return found

    def nestings(self) -> list[Nesting]:
        """The grouping of each of ``random_effects``."""
        own = (self.traits.polynomial > 0) + self.traits.spline
        return [*self.terms, *[self.within] * own]

    # Its rows

    def keys(self) -> list[Array]:
        """Every (N,) column of numbers that it reads, besides the time and the weights."""
        designs = [*(term.columns for term in self.terms), self.variance]
        levels = [nesting.levels for nesting in (*self.terms, self.within) if nesting.inner]
        return levels + [key for d in designs if d and not d.is_intercept for key in d.values.T]

    def take(self, rows: Array) -> CovarianceModel:
        return replace(
            self,
            subject=self.subject[rows],
            time=self.time[rows],
            within=self.within.take(rows),
            terms=tuple(term.take(rows) for term in self.terms),
            variance=self.variance and self.variance.take(rows),
            weights=None if self.weights is None else self.weights[rows],
        )

    def followed_by(self, other: CovarianceModel) -> CovarianceModel:
        """The rows of both. Both have weights, and these times begin with the other's."""

        def stacked(a: Columns, b: Columns) -> Columns:
            return replace(a, values=np.vstack([a.values, b.values]))

        def joined(a: SomeNesting, b: Nesting) -> SomeNesting:
            return replace(a, levels=np.r_[a.levels, b.levels])

        terms = zip(self.terms, other.terms, strict=True)
        return replace(
            self,
            subject=np.r_[self.subject, other.subject],
            time=np.r_[self.time, other.time],
            within=joined(self.within, other.within),
            terms=tuple(
                replace(joined(a, b), columns=stacked(a.columns, b.columns)) for a, b in terms
            ),
            variance=self.variance and other.variance and stacked(self.variance, other.variance),
            weights=np.r_[self.weights, other.weights],
        )

    def as_one_subject(self) -> CovarianceModel:
        """The same covariance, with the subjects as one more grouping, so that none is crossed."""
        if not self.crossed:
            return self

        def nested(nesting: SomeNesting) -> SomeNesting:
            return replace(nesting, inner=nesting.grouping, levels=nesting.cells(self.subject))

        terms = tuple(replace(nested(term), crossed=False) for term in self.terms)
        return replace(self, subject=0 * self.subject, within=nested(self.within), terms=terms)

    def over_times(self) -> CovarianceModel:
        """Without the data: one subject seen at every time, or no rows unless it follows time."""
        rows = np.zeros(len(self.times) if self.follows_time else 0, int)
        if self.follows_time:
            rows[: self.time.max() + 1] = one_row_each(self.time)
        one = self.take(rows)
        return replace(
            one,
            subject=np.zeros(len(rows), int),
            time=np.arange(len(rows)),
            terms=tuple(replace(t, columns=t.columns.without_data()) for t in one.terms),
            variance=one.variance and one.variance.without_data(),
            weights=None,
            by=None,
        )


def describe(
    study: Study,
    structure: str | CovStructure = "un",
    by: Grouping | None = None,
    weights_scale_effects: bool = False,
) -> CovarianceModel:
    traits = structure_of(structure)
    choice = Choice(study.within) if study.within else default_within.choose(study, traits)
    rows = (study.subject, study.time, study.times, choice.within, study.random, study.variance)
    return CovarianceModel(
        structure,
        study.unit,
        *rows,
        study.weights,
        by,
        weights_scale_effects,
        rival=choice.rival.name if choice.rival else None,
    )
