"""How a table's p-values were adjusted for their number."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from .._notes import Method, Note, Reference
from .._util import words


class Law(NamedTuple):
    title: str
    for_intervals: str = ""  # the law that gives them, if this one has none
    references: tuple[Reference, ...] = ()


ADJUSTMENTS = {
    "none": Law(""),
    "holm": Law("Holm's method", "Bonferroni's", (Reference.HOLM,)),
    "bonferroni": Law("Bonferroni's method"),
    "sidak": Law("Šidák's method"),
    "holm_sidak": Law("the Holm-Šidák method", "Šidák's", (Reference.HOLM,)),
    "fdr_bh": Law(
        "Benjamini and Hochberg's false discovery rate",
        "Bonferroni's method",
        (Reference.BENJAMINI_HOCHBERG,),
    ),
    "tukey": Law("Tukey's method"),
    "dunnett": Law("Dunnett's method", "", (Reference.DUNNETT,)),
    "mvt": Law("the multivariate t distribution"),
}
SCHEFFE = "scheffe"
LAWS = ADJUSTMENTS | {SCHEFFE: Law("Scheffé's method")}


@dataclass(frozen=True)
class Adjustment:
    laws: list[str]  # those that were used, in one family or another
    within: list[str]  # the columns that part the families
    fewest: int = 1  # contrasts in a family
    most: int = 1
    spanned: str = ""  # for Scheffé's method, the factors of all whose contrasts it covers

    @property
    def references(self) -> list[Reference]:
        return [paper for law in self.laws for paper in LAWS[law].references]

    def titles(self, with_intervals: bool) -> str:
        return " or ".join(
            f"{title} ({other} for intervals)" if other and with_intervals else title
            for title, other, _ in map(LAWS.__getitem__, self.laws)
        )

    def in_words(self, with_intervals: bool) -> Note:
        if self.spanned:
            return Method.SCHEFFE(family=f"contrasts of {self.spanned}")
        by, size = " and ".join(self.within), words.span(self.fewest, self.most)
        where = f"within each {by}, in families" if by else "over one family"
        return Method.ADJUSTMENT(method=self.titles(with_intervals), where=where, size=size)
