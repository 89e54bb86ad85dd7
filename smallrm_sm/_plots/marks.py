"""Which of a figure's means each row of a table of contrasts compares, and in what words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._fitted.fit import Fit
from .._means import origin
from .._output.estimand import Estimand, bare
from .._output.origin import Comparison, Comparisons
from .._util import words
from .._util.linalg import Array
from .._util.messages import check_option
from ..exceptions import HypothesisError
from .arrangement import Arrangement, fixed_levels
from .drawing.pvalues import STAR_KEY, Mark

Tables: TypeAlias = pd.DataFrame | Sequence[pd.DataFrame] | None
Cell = dict[str, str]
_MOST_NAMES, _MOST_MARKS = 20, 120  # over one panel
_NO_PLACE = "that the figure has no pair of means for"
_NO_PVALUE = "without a p-value"
_NO_ROOM = "for which there is no room"


def rows_of(fit: Fit, tables: Tables, stars: bool) -> list[Comparison]:
    check_option("stars", stars, (False, True))
    if stars and tables is None:
        raise ValueError("stars=True marks comparisons. Give a table of them as contrasts=.")
    tables = [] if tables is None else [tables] if isinstance(tables, pd.DataFrame) else tables
    rows = [row for table in tables for row in origin.comparisons(fit, table)]
    if stars and any(row.made.margins for row in rows):
        raise HypothesisError(
            "Stars are read as differences, but these p-values show equivalence. Leave out stars=."
        )
    return rows


def _named(name: str, level: str) -> str:
    return f"{name} {bare(name, level)}"


@dataclass(frozen=True, eq=False)
class Places:
    """The means of a figure."""

    arranged: Arrangement  # with a code for each mean
    drawn: Estimand  # what they are

    def means_at(self, cell: Cell) -> Array:
        """None of them, if the cell has a level that the figure does not show."""
        columns = {column.name: column for column in self.arranged.columns}
        chosen = np.ones(len(self.arranged.abscissa.codes), bool)
        for name, level in cell.items():
            if name in columns:
                chosen &= (np.array(columns[name].words) == level)[columns[name].codes]
            else:
                chosen &= self.drawn.held.get(name) == [level]
        return np.flatnonzero(chosen)

    def at(self, row: Comparison) -> Cell:
        """The levels that both sides share, less any that only the model has, as a covariate's."""
        levels = {column.name: column.words for column in self.arranged.columns}
        return {
            name: level
            for name, level in fixed_levels(row).items()
            if name in (*row.at, *self.drawn.averaged, *self.drawn.held)
            or level in levels.get(name, ())
        }

    def remark(self, row: Comparison, means: Array) -> str:
        """How what was compared differs from one of the means that are drawn."""
        made, drawn, at = row.made.estimand, self.drawn, self.at(row)
        pooled = [c.name for c in self.arranged.columns if np.ptp(c.codes[means])]
        differs = [
            name
            for name in (*made.held, *drawn.held)
            if name not in at and made.held.get(name) != drawn.held.get(name)
        ]
        held = {name: own for name, own in made.held.items() if name in differs}
        averaged = {name: own for name, own in made.averaged.items() if name in pooled + differs}
        is_other = (made.quantity, made.over) != (drawn.quantity, drawn.over)
        parts = [made.plural * is_other, replace(made, held=held, averaged=averaged).where({})]
        return ", ".join(filter(None, parts))

    def name(self, first: Cell, second: Cell, at: Cell) -> str:
        """Of a mark that stands in its panel, and over the place of ``first`` on the axis."""
        axis, series = self.arranged.abscissa.name, [c.name for c in self.arranged.series]
        shared = at | {name: level for name, level in first.items() if level == second[name]}
        sides = [
            " ".join(level for name, level in cell.items() if name not in (*shared, axis))
            for cell in (first, second)
        ]
        if axis in first and axis not in shared:
            places = f"each {axis}", _named(axis, second[axis])
            sides = [" at ".join(filter(None, own)) for own in zip(sides, places, strict=True)]
        within = [_named(name, level) for name, level in shared.items() if name in series]
        return ", ".join([" vs ".join(sides), *within])

    def mark(self, row: Comparison, stars: bool) -> Mark | None:
        if row.pair is None:
            return None
        at, cells = self.at(row), row.pair
        if (
            row.made.kind == "pairwise"
            and len({c.get(self.arranged.abscissa.name) for c in cells}) > 1
        ):
            cells = cells[::-1]  # so that the p-value stands over the later one
        first, second = (self.means_at(at | cell) for cell in cells)
        if not len(first) or not len(second):
            return None
        remark = self.remark(row, np.asarray(max(first, second, key=len)))
        name = ", ".join(filter(None, [self.name(*cells, at), remark]))
        return Mark(first, second, name, remark, row.pvalue, stars)

    def have_room(self, marks: Sequence[Mark]) -> bool:
        panels = [tuple(c.codes[mark.first[0]] for c in self.arranged.panels) for mark in marks]
        rows = {(panel, mark.name) for panel, mark in zip(panels, marks, strict=True)}
        names, each = Counter(panel for panel, _ in rows), Counter(panels)
        return all(names[panel] <= _MOST_NAMES and each[panel] <= _MOST_MARKS for panel in each)


@dataclass(eq=False)
class _Set:
    """The marks of one table."""

    made: Comparisons
    marks: list[Mark] = field(default_factory=list)
    tag: str = ""  # on each of its marks, if those of another table would read the same

    @property
    def tagged(self) -> list[Mark]:
        return [
            replace(
                mark,
                name=", ".join(filter(None, [mark.name, self.tag])),
                remark=", ".join(filter(None, [mark.remark, self.tag])),
            )
            for mark in self.marks
        ]

    @property
    def subject(self) -> str:
        """What tells it from the other sets."""
        estimand = self.made.estimand
        by = f" by {words.joined([*estimand.by])}" if estimand.by else ""
        return self.tag or words.joined([*estimand.factors]) + by

    def in_a_title(self, drawn: Estimand) -> str:
        """What the p-values are for, and how they were adjusted."""
        made, estimand = self.made, self.made.estimand
        what = " for equivalence" if made.margins else ""
        if estimand.over and drawn.name() != estimand.name():
            what += f" for the {estimand.name(plain=True)}"
        if estimand.held:
            what += f" {estimand.where({})}"
        how = f"adjusted by {made.adjustment.titles(False)}" if made.adjustment else "not adjusted"
        return f"{what} {how}"

    def in_a_legend(self, is_alone: bool) -> str:
        made, estimand, adjusted = self.made, self.made.estimand, "not adjusted for their number"
        if made.adjustment:
            adjusted = f"adjusted {made.adjustment.in_words(False)}"
        whose = "" if is_alone else f" for {self.subject}"
        what = "equivalence" if made.margins else "differences"
        where = f", {where}" if (where := estimand.where({})) else ""
        return (
            f"The marks{whose} give p-values for {what} in the model's {estimand.plural}{where} "
            f"({made.test.title}), {adjusted}."
        )


def _tell_apart(sets: Sequence[_Set]) -> None:
    keys = [(one.subject, {mark.remark for mark in one.marks}) for one in sets]
    for number, (one, key) in enumerate(zip(sets, keys, strict=True), 1):
        if keys.count(key) > 1:
            one.tag = f"set {number}"
        elif one.made.margins and len(sets) > 1:
            one.marks = replace(one, tag="equivalence").tagged


@dataclass(frozen=True, eq=False)
class Marked:
    """The marks of a figure, and what its title and legend say of them."""

    sets: list[_Set]
    left_out: Counter[str]  # the number of comparisons, by the reason
    drawn: Estimand
    stars: bool

    @classmethod
    def of(cls, rows: Sequence[Comparison], places: Places, stars: bool) -> Marked:
        """A table is left out whole if it has no room, so that none is shown in part."""
        by_table, left_out = dict[int, _Set](), Counter[str]()
        for row in rows:
            own = by_table.setdefault(id(row.made), _Set(row.made))
            if (mark := places.mark(row, stars)) is None or np.isnan(row.pvalue):
                left_out[_NO_PLACE if mark is None else _NO_PVALUE] += 1
            else:
                own.marks.append(mark)
        _tell_apart(list(by_table.values()))
        marked = cls([], left_out, places.drawn, stars)
        for own in by_table.values():
            if not places.have_room([*marked.marks, *own.tagged]):
                left_out[_NO_ROOM] += len(own.marks)
            elif own.marks:
                marked.sets.append(own)
        return marked

    @property
    def marks(self) -> list[Mark]:
        return [mark for one in self.sets for mark in one.tagged]

    @property
    def caption(self) -> str:
        """What the p-values are, to follow a title that names the bars."""
        meanings = [one.in_a_title(self.drawn) for one in self.sets]
        parts = [
            f"p{f' of {one.subject}' * (len(set(meanings)) > 1)}{meaning}"
            for one, meaning in zip(self.sets, meanings, strict=True)
        ]
        if self.left_out:
            parts.append(f"{words.count(self.left_out.total(), 'comparison')} not marked")
        if self.stars and self.sets:
            parts.append(STAR_KEY)
        return "".join(f"; {part}" for part in dict.fromkeys(parts))

    @property
    def legend(self) -> list[str]:
        """The same in whole sentences, for a paper."""
        sentences = [one.in_a_legend(len(self.sets) == 1) for one in self.sets]
        if self.stars and self.sets:
            sentences.append(f"Key: {STAR_KEY}.")
        omitted = [f"{words.count(n, 'comparison')} {why}" for why, n in self.left_out.items()]
        return sentences + ([f"Not marked: {words.joined(omitted)}."] if omitted else [])
