"""One set of comparisons, in a report's words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._output.origin import Comparison, Comparisons, combinations
from .._output.tables import Number, Table
from .._util import words

_MOST_SENTENCES = 4  # any more comparisons go in a table


@dataclass(frozen=True)
class ComparisonSet:
    """Rows that were made in one way, perhaps by several calls whose tables were stacked."""

    made: Comparisons
    rows: list[Comparison]
    n_made: int

    @property
    def topic(self) -> str:
        estimand = self.made.estimand
        within = f" within each {words.joined(list(estimand.by))}" if estimand.by else ""
        return words.joined(list(estimand.factors)) + within

    @property
    def _noun(self) -> str:
        if self.made.pairs is None:
            return "contrast"
        return "ratio" if self.made.estimand.from_logarithm else "difference"

    @property
    def _p(self) -> str:
        return "equivalence " if self.made.margins else "adjusted " if self.made.adjustment else ""

    @property
    def _interval_name(self) -> str:
        return f"{100 * (1 - self.made.alpha):g}% CI"

    def _compared(self) -> str:
        made, factors = self.made, words.joined(list(self.made.estimand.factors))
        cells = [" ".join(cell.values()) for cell in combinations(made.estimand.factors)]
        levels = f"{factors} ({words.some(cells)})"
        if made.weights:
            weights = [
                f'"{label}" has the weights {", ".join(map(words.precise, row))}'
                for label, row in zip(made.labels, made.weights, strict=True)
            ]
            return f"formed contrasts of {levels}, of which {'; and '.join(weights)}"
        if made.kind == "control" and made.pairs:
            return f"compared the levels of {levels} with {cells[made.pairs[0][1]]}"
        return {
            "pairwise": f"compared every pair of the levels of {levels}",
            "consecutive": f"compared each level of {levels} with the one before",
            "poly": f"formed polynomial trends over {levels}",
        }[made.kind]

    def method(self, lead: str, tested: str) -> list[str]:
        """``lead`` begins the first sentence, and ``tested`` says by which test."""
        made, estimand = self.made, self.made.estimand
        within = f", within each {words.joined(list(estimand.by))}" if estimand.by else ""
        quantity = estimand.name(plain=True)
        if estimand.quantity == "mean":
            quantity = f"{'geometric ' * estimand.from_logarithm}mean of {quantity}"
        scale = "ratios of" if estimand.from_logarithm else "differences in"
        adjusted = "were not adjusted for their number"
        if made.adjustment:
            with_intervals = estimand.quantity != "relative_effect"
            adjusted = f"were adjusted {made.adjustment.in_words(with_intervals)}"
        sentences = [
            f"{lead} {self._compared()}{within}, as {scale} the {quantity}.",
            f"These comparisons were tested {tested}.",
            f"They {adjusted}.",
        ]
        if made.margins:
            margins = " to ".join(map(words.level, made.margins))
            sentences.append(f"Each had two one-sided tests of equivalence within {margins}.")
        return sentences

    def _figures(self, row: Comparison) -> list[str]:
        """The estimate and its limits, with the digits to tell them apart."""
        places = words.decimals(row.upper - row.lower, 2)
        return [words.number(value, places) for value in (row.estimate, row.lower, row.upper)]

    def _sentences(self, lead: str) -> list[str]:
        """``lead`` names the set, if there are others."""
        estimand, sentences = self.made.estimand, []
        for row in self.rows:
            opening = ", ".join([*filter(None, [lead, estimand.where(row.at)]), "the"])
            estimate, lower, upper = self._figures(row)
            interval = "" if np.isnan(row.lower) else f"{self._interval_name} {lower} to {upper}, "
            result = f"was {estimate} ({interval}{self._p}{words.p_is(row.pvalue)})"
            result = "was not estimable" if np.isnan(row.pvalue) else result
            name = row.name if row.pair else f'"{row.name}"'
            what = f"{self._noun} {name} in {estimand.name(plain=True)}"
            what += ", as a ratio," if estimand.from_logarithm and not row.pair else ""
            sentences.append(f"{opening[0].upper()}{opening[1:]} {what} {result}.")
        return sentences

    def _where(self) -> str:
        return f" {where}" if (where := self.made.estimand.where({})) else ""

    def _pointer(self, lead: str, table: str) -> str:
        """The sentence that stands for the rows of a table."""
        alpha = self.made.alpha / 2 if self.made.margins else self.made.alpha
        below, count = sum(row.pvalue < alpha for row in self.rows), len(self.rows)
        opening = f"{lead[0].upper()}{lead[1:]}, {table}" if lead else table
        return (
            f"{opening} gives {words.count(count, self._noun)}{self._where()}, of which {below} "
            f"had {self._p}p < {alpha:g}."
        )

    @property
    def is_long(self) -> bool:
        return len(self.rows) > _MOST_SENTENCES

    def results(self, lead: str, table: str) -> list[str]:
        """``table`` names the one that has the rows of a long set."""
        sentences = [self._pointer(lead, table)] if self.is_long else self._sentences(lead)
        if len(self.rows) < self.n_made:
            shown = f"{len(self.rows)} of the {self.n_made}"
            sentences.append(f"That is {shown} comparisons that were made.")
        return sentences

    def table(self, name: str, split: bool = False) -> Table:
        """With ``split``, each limit has a column of its own."""
        estimand, lines = self.made.estimand, []
        limits = ["lower", "upper"] if split else [self._interval_name]
        limits = [] if estimand.quantity == "relative_effect" else limits
        for row in self.rows:
            estimate, *ends = map(
                Number.of, (row.estimate, row.lower, row.upper), self._figures(row)
            )
            interval = [*ends] if split else [" to ".join(ends)]
            pvalue = Number.of(row.pvalue, words.pvalue(row.pvalue, bounded=True))
            cells: list[str] = [estimate, *interval[: len(limits)], pvalue]
            if np.isnan(row.pvalue):
                cells = ["not estimable", *[""] * (len(cells) - 1)]
            lines.append([*row.at.values(), row.name, *cells])
        what = "ratio" if estimand.from_logarithm else self._noun
        header = [*estimand.by, "comparison", what, *limits, f"{self._p}p"]
        title = f"{self._noun.capitalize()}s in {estimand.name(plain=True)}{self._where()}"
        return Table(f"{name}. {title}", header, lines)

    def full_table(self, name: str) -> Table:
        """One that can be read without the methods."""
        made, table = self.made, self.table(name, split=True)
        has_limits = made.estimand.quantity != "relative_effect"
        lead = [f"The limits are those of the {self._interval_name}."] if has_limits else []
        lead.append(f"Test: {made.test.title}.")
        if made.margins:
            lead.append(f"The margins are {' and '.join(map(words.level, made.margins))}.")
        if made.adjustment:
            lead.append(f"Adjusted {made.adjustment.in_words(has_limits)}.")
        return replace(table, lead=" ".join(lead))


def sets_of(rows: Sequence[Comparison]) -> list[ComparisonSet]:
    """Stacked tables make one set if only their levels of by= and their figures differ."""
    sets: list[ComparisonSet] = []
    for made in {id(row.made): row.made for row in rows}.values():
        by = {name: list[str]() for name in made.estimand.by}
        alike = replace(made, figures=[], estimand=replace(made.estimand, by=by))
        own, count = [row for row in rows if row.made is made], len(made.figures)
        if sets and sets[-1].made == alike and not made.adjustment:
            before = sets.pop()
            own, count = before.rows + own, before.n_made + count
        sets.append(ComparisonSet(alike, own, count))
    return sets
