"""What is found for a run of outcomes: their figures, their failures and their notes."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from .._data.formula.terms import Terms
from .._notes import Note, note_of
from .._util.linalg import Array

FIGURES = ["F", "df_num", "df_denom", "pvalue", "estimate", "std_err", "n_obs"]


@dataclass(eq=False)
class Concern:
    """One kind of note, in the words that the first outcome to have it got."""

    note: Note
    first: int
    count: int = 0
    category: type[Warning] | None = None  # if it is also issued as a warning


@dataclass(eq=False)
class Findings:
    """Outcomes are known by their places in the caller's list."""

    terms: list[str]
    places: Array  # ascending
    figures: Array  # (outcomes, terms, FIGURES)
    failures: Array  # (outcomes, terms) text
    concerns: dict[str, Concern] = field(default_factory=dict)
    #: The number of tests by each pair of a method and its covariance.
    methods: Counter[tuple[str, str]] = field(default_factory=Counter)
    _counted: set[tuple[str, int]] = field(default_factory=set)

    @classmethod
    def empty(cls, terms: Terms, places: Array) -> Findings:
        names = [term.name for term in terms.tested]
        shape = (len(places), len(names))
        figures = np.full((*shape, len(FIGURES)), np.nan)
        return cls(names, np.sort(places), figures, np.full(shape, "", object))

    def rows(self, outcomes: Array | int) -> Array:
        return np.asarray(np.searchsorted(self.places, outcomes))

    def fail(self, outcomes: Array | int, reason: object, term: int | slice = slice(None)) -> None:
        self.figures[self.rows(outcomes), term, :-1] = np.nan
        self.failures[self.rows(outcomes), term] = str(reason)

    def note(self, text: str, outcomes: Array, category: type[Warning] | None = None) -> None:
        """An outcome counts once for each kind of note."""
        note = note_of(text)
        new = {(note.key or note, j) for j in outcomes.tolist()} - self._counted
        self._counted |= new
        if len(outcomes):
            self._merge(Concern(note, int(outcomes.min()), len(new), category))

    def _merge(self, new: Concern) -> None:
        key = new.note.key or new.note
        old = self.concerns.get(key, replace(new, count=0))
        first = new if new.first < old.first else old
        count, category = old.count + new.count, old.category or new.category
        self.concerns[key] = replace(first, count=count, category=category)

    def add(self, part: Findings) -> None:
        rows = self.rows(part.places)
        self.figures[rows], self.failures[rows] = part.figures, part.failures
        self.methods += part.methods
        for concern in part.concerns.values():
            self._merge(concern)
