"""One set of comparisons, in a report's words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._means.estimated import EstimatedMeans
from .._notes import Reference
from .._output.origin import Comparison, Comparisons, combinations
from .._output.tables import Number, Table
from .._util import words

_MOST_SENTENCES = 4  # any more comparisons go in a table
_MOST_ZEROS = 9  # before or after the point. Any more go in an exponent.
_NOISE = 1e-8  # the share of an interval's width below which a difference is a rounding error


def _shown(value: float, width: float, margins: Sequence[float]) -> Number:
    """With the digits to tell it from the other figures of its interval, and from each margin."""
    power = math.floor(math.log10(abs(value))) if value else 0
    places, noise = 3 - power if power >= 5 else max(3 - power, 0), 0.0
    if 0 < width < math.inf:
        places, noise = max(places, 1 - math.floor(math.log10(width))), _NOISE * width
    apart = [m for m in margins if not math.isclose(value, m, rel_tol=1e-12, abs_tol=noise)]
    while any((round(value, places) - m) * (value - m) <= 0 for m in apart):
        places += 1
    if abs(power) > _MOST_ZEROS:
        return Number.of(value, f"{value:.{power + places}e}")
    return Number.of(value, words.number(round(value, places), places))


@dataclass(frozen=True)
class _Figures:
    """An estimate and its limits, as they are shown. None for what is not a finite number."""

    estimate: Number | None
    lower: Number | None
    upper: Number | None

    @classmethod
    def of(cls, values: Sequence[float], is_ratio: bool, margins: Sequence[float] = ()) -> _Figures:
        estimate, lower, upper = values
        if is_ratio and lower == 0 and math.isnan(estimate):  # the open end of a bound
            lower = -math.inf
        width = upper - lower
        noise = 0 if is_ratio else _NOISE * (width if math.isfinite(width) else 1e-3)
        kept = [0.0 if abs(value) < noise else value for value in (estimate, lower, upper)]
        margins = [float(is_ratio), *filter(math.isfinite, margins)]
        return cls(*(_shown(v, width, margins) if math.isfinite(v) else None for v in kept))

    @property
    def interval(self) -> str:
        if self.lower and self.upper:
            return f"{self.lower} to {self.upper}"
        if self.lower or self.upper:
            return f"above {self.lower}" if self.lower else f"below {self.upper}"
        return "unbounded"

    def said(self, level: str, *more: str) -> str:
        """As it follows "was". ``level`` is empty where there are no intervals."""
        if self.estimate:
            result, asides = str(self.estimate), [f"{level} CI {self.interval}"] if level else []
        elif self.lower or self.upper:
            result, asides = self.interval, [f"the {level} limit"]
            if self.lower and self.upper:
                result, asides = "not estimable", [f"{level} CI {self.interval}"]
        else:
            result, asides = "not estimable", []
        return f"{result} ({', '.join([*asides, *more])})" if asides or more else result

    def cells(self, split: bool) -> list[str]:
        estimate = self.estimate or ("only bounded" if self.lower or self.upper else "no estimate")
        if split:
            return [estimate, self.lower or "none", self.upper or "none"]
        return [estimate, self.interval]


def overall(means: EstimatedMeans) -> str:
    """The result of a model that has only a common mean."""
    values = means.table().reindex(columns=["estimate", "lower", "upper"]).iloc[0].tolist()
    estimand = means.estimand
    way = "geometric " if estimand.ratio else "back-transformed " * (not means.scale.is_identity)
    kind = "" if estimand.measure else f"{way}mean of "
    result = _Figures.of(values, False).said("95%" * means.has_intervals)
    return f"The estimated {kind}{estimand.name(plain=True)} was {result}."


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
        return words.joined(list(estimand.factors) or ["all subjects"]) + within

    @property
    def references(self) -> list[Reference]:
        of_adjustment = self.made.adjustment.references if self.made.adjustment else []
        return of_adjustment + ([Reference.HEDGES] if self._has_sizes else [])

    @property
    def _has_sizes(self) -> bool:
        return any(row.effect_size for row in self.rows)

    @property
    def _noun(self) -> str:
        """Of one row."""
        ratio, kind = self.made.estimand.ratio, self.made.kind
        if kind == "interaction":
            return f"ratio of {ratio}s" if ratio else "difference of differences"
        return "contrast" if kind in ("poly", "custom") else ratio or "difference"

    def _nouns(self, count: int = 2) -> str:
        first, of, rest = self._noun.partition(" of ")
        return f"{first}{'s' * (count != 1)}{of}{rest}"

    @property
    def _reference(self) -> str:
        """The value that each mean is compared with, if there is one."""
        if self.made.null is None:
            return ""
        return f" {'to' if self.made.estimand.ratio else 'from'} {words.level(self.made.null)}"

    @property
    def _p(self) -> str:
        return "equivalence " if self.made.margins else "adjusted " if self.made.adjustment else ""

    @property
    def _level(self) -> str:
        """Of the intervals, or empty if there are none."""
        is_ranked = self.made.estimand.quantity == "relative_effect"
        return "" if is_ranked else f"{100 * (1 - self.made.alpha):g}%"

    def _compared(self) -> str:
        made, factors = self.made, self.made.estimand.factors
        cells = [" ".join(cell.values()) for cell in combinations(factors)]
        levels = f"{words.joined(list(factors))} ({words.some(cells)})" if factors else ""
        if made.null is not None:
            each = f"each level of {levels}" if factors else "all subjects together"
            return f"compared {each} with the value {words.level(made.null)}"
        if made.kind == "interaction":
            first, second = (f"{name} ({words.some(own)})" for name, own in factors.items())
            return f"compared the effects of {first} between the levels of {second}"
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
        if estimand.quantity == "mean" and not estimand.measure:
            quantity = f"{'geometric ' * estimand.from_logarithm}mean of {quantity}"
        scale = (
            self._nouns() if made.kind == "interaction" else f"{estimand.ratio or 'difference'}s"
        )
        scale += " of" if scale == "ratios" else " for" if estimand.ratio else " in"
        adjusted = "were not adjusted for their number"
        if made.adjustment:
            adjusted = f"were adjusted {made.adjustment.in_words(bool(self._level))}"
        sentences = [
            f"{lead} {self._compared()}{within}, as {scale} the {quantity}.",
            f"These comparisons were tested {tested}.",
            f"They {adjusted}.",
        ]
        if made.margins:
            margins = " to ".join(map(words.level, made.margins))
            sentences.append(f"Each had two one-sided tests of equivalence within {margins}.")
        return sentences

    def _figures(self, row: Comparison) -> _Figures:
        values, made = (row.estimate, row.lower, row.upper), self.made
        return _Figures.of(values, made.estimand.from_logarithm, made.margins or ())

    def _result(self, row: Comparison) -> str:
        if math.isnan(row.pvalue):
            return "not estimable"
        result = self._figures(row).said(self._level, self._p + words.p_is(row.pvalue))
        if row.effect_size and (size := _Figures.of(row.effect_size, False)).estimate:
            result += f", and Hedges' g was {size.said(self._level)}"
        return result

    def _sentences(self, lead: str) -> list[str]:
        """``lead`` names the set, if there are others."""
        estimand, sentences = self.made.estimand, []
        for row in self.rows:
            opening = ", ".join([*filter(None, [lead, estimand.where(row.at)]), "the"])
            is_named = self._noun == "contrast"
            name = f'"{row.name}"' if is_named else row.name
            what = f"{self._noun} {name} in {estimand.name(plain=True)}"
            if self.made.null is not None:
                mean = row.name.rsplit(" ", 3)[0]  # before the sign and the value
                whose = f" for {mean}" if estimand.factors else ""
                what = f"{self._noun} of {estimand.name(plain=True)}{whose}{self._reference}"
            if is_named and estimand.ratio:
                what += f", as {'an' if estimand.ratio[0] == 'o' else 'a'} {estimand.ratio},"
            sentences.append(f"{opening[0].upper()}{opening[1:]} {what} was {self._result(row)}.")
        return sentences

    def _where(self) -> str:
        return f" {where}" if (where := self.made.estimand.where({})) else ""

    def _pointer(self, lead: str, table: str) -> str:
        """The sentence that stands for the rows of a table."""
        alpha = self.made.alpha / 2 if self.made.margins else self.made.alpha
        below, count = sum(row.pvalue < alpha for row in self.rows), len(self.rows)
        opening = f"{lead[0].upper()}{lead[1:]}, {table}" if lead else table
        return (
            f"{opening} gives {count:,} {self._nouns(count)}{self._where()}, of which {below} "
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

    def _line(self, row: Comparison, split: bool) -> list[str]:
        """Its figures, or none if it has no test."""
        if math.isnan(row.pvalue):
            return ["not estimable"]
        cells = self._figures(row).cells(split)
        pvalue = Number.of(row.pvalue, words.pvalue(row.pvalue, bounded=True))
        cells = [*(cells if self._level else cells[:1]), pvalue]
        if row.effect_size and (size := _Figures.of(row.effect_size, False)).estimate:
            cells += size.cells(split)
        return cells

    def table(self, name: str, split: bool = False) -> Table:
        """With ``split``, each limit has a column of its own."""
        estimand = self.made.estimand
        limits = ["lower", "upper"] if split else [f"{self._level} CI"]
        what = estimand.ratio if self._noun == "contrast" and estimand.ratio else self._noun
        header = [*estimand.by, "comparison", what, *(limits if self._level else []), f"{self._p}p"]
        if self._has_sizes:
            header += ["Hedges' g", *(f"{limit} of g" for limit in limits)]
        lines = [[*row.at.values(), row.name, *self._line(row, split)] for row in self.rows]
        lines = [line + [""] * (len(header) - len(line)) for line in lines]
        link = "of" if self._noun == "ratio" or self._reference else "in"
        title = f"{self._nouns().capitalize()} {link} {estimand.name(plain=True)}"
        title += self._reference + self._where()
        return Table(f"{name}. {title}", header, lines)

    def full_table(self, name: str) -> Table:
        """One that can be read without the methods."""
        made, table = self.made, self.table(name, split=True)
        lead = [f"The limits are those of the {self._level} CI."] if self._level else []
        lead.append(f"Test: {made.test.title}.")
        if made.margins:
            lead.append(f"The margins are {' and '.join(map(words.level, made.margins))}.")
        if made.adjustment:
            lead.append(f"Adjusted {made.adjustment.in_words(bool(self._level))}.")
            lead += ["The limits of Hedges' g are not adjusted."] if self._has_sizes else []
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
