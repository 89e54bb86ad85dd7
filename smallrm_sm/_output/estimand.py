"""What a set of marginal means estimates: which quantity, where, and averaged over what."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from .._notes import Method, Note
from .._util import words

#: Columns, each with some levels in the words of ``words.level``.
Levels = dict[str, list[str]]
_NAMES = {
    "mean": "{response}",
    "relative_effect": "relative effect of {response}",
    "area": "area under {response}",
    "net_area": "area of {response} above baseline",
    "slope": "slope of {response} in {over}",
}

_MEANS = {"mean count": "Mean counts", "rate": "Rates", "odds": "Probabilities"}


def bare(name: str, level: str) -> str:
    """A level as it follows its column's name: "Day 7" and "7 days" of day are both "7"."""
    word = re.escape(name.lower().removesuffix("s") or name) + "s?"
    return re.sub(rf"(?i)^{word}(?![a-z])[\s_]*(?=.)|(?<=\d)\s*{word}$", "", level)


@dataclass(frozen=True)
class Estimand:
    factors: Levels
    by: Levels
    held: Levels  # what at= chose of the columns that are not shown
    quantity: str = "mean"  # one of those above
    over: str = ""  # the column that an area or a slope runs over
    response: str = ""  # as the formula has it, or on its own scale if it was taken back
    ratio: str = ""  # what contrasts are, if they are no differences: as ``Scale`` names it
    averaged: Levels = field(default_factory=dict)
    #: Those of them whose levels count by their frequencies. The levels of others count equally.
    proportional: list[str] = field(default_factory=list)
    #: One of ``_MEANS``, if the model is of its logarithm. ``response`` is then what was counted.
    measure: str = ""

    @property
    def from_logarithm(self) -> bool:
        return bool(self.ratio)

    @property
    def is_area(self) -> bool:
        return self.quantity in ("area", "net_area")

    def name(self, plain: bool = False) -> str:
        """Of the quantity. ``plain`` leaves out what only Python needs."""
        response = words.without_code(self.response) if plain else self.response
        if self.quantity == "slope" and self.from_logarithm:
            response = f"the {self.measure} of {response}" if self.measure else response
            return f"fold change of {response} for one unit of {self.over}"
        if self.measure:
            taken_back = "probability" if self.measure == "odds" else self.measure
            response = f"{taken_back if self.ratio else f'log {self.measure}'} of {response}"
        return _NAMES[self.quantity].format(response=response, over=self.over)

    @property
    def title(self) -> str:
        if self.quantity == "slope" and self.from_logarithm:
            of_what = f" of the {self.measure}" if self.measure else ""
            return f"Fold changes{of_what} for one unit of {self.over}"
        if self.quantity == "slope":
            return f"Slopes in {self.over}"
        if self.measure:
            return _MEANS[self.measure] if self.ratio else f"Log {self.measure.rstrip('s')}s"
        if self.quantity == "relative_effect":
            return "Relative effects"
        return "Geometric marginal means" if self.ratio else "Marginal means"

    @property
    def plural(self) -> str:
        """What a contrast or a joint test compares."""
        if self.is_area:
            return "areas"
        is_mean = self.quantity == "mean" and not self.measure
        return "means" if is_mean else self.title[0].lower() + self.title[1:]

    def where(self, at: dict[str, str]) -> str:
        """After these levels of by=, as in "at sex F, averaged over day 7 and 14"."""
        single = at | {name: levels[0] for name, levels in self.held.items() if len(levels) == 1}
        places = [f"{name} {bare(name, level)}" for name, level in single.items()]
        parts = [f"at {words.joined(places)}"] if places else []
        averages = [
            f"{name} {words.some(bare(name, own) for own in levels)}" if name in self.held else name
            for name, levels in self.averaged.items()
        ]
        return ", ".join(parts + ([f"averaged over {words.joined(averages)}"] if averages else []))

    def notes(self) -> list[Note]:
        """How the levels that are not shown were averaged."""
        notes = []
        for kind in (Method.EQUAL_WEIGHTS, Method.PROPORTIONAL_WEIGHTS):
            own = [
                f"{name} ({words.some(levels, 50 if name in self.held else 12)})"
                for name, levels in self.averaged.items()
                if (name in self.proportional) == (kind is Method.PROPORTIONAL_WEIGHTS)
            ]
            if own:
                shown = words.joined([*self.factors, *self.by] or ["all subjects"])
                notes.append(kind(shown=shown, averaged=words.joined(own)))
        return notes
