"""A kind of response. This one is plain values, and the other kinds override what differs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
import patsy
from pandas.api.typing import SeriesGroupBy

from .._data.formula.syntax import Expression
from .._notes import Note, Reference
from .._util.linalg import Array
from .scale import Scale

if TYPE_CHECKING:
    from .study import Study

#: Takes a value for each row, and gives its subjects' means, grouped by cell.
Cells = Callable[[Array], SeriesGroupBy]


def quartiles(cells: SeriesGroupBy) -> pd.DataFrame:
    return pd.DataFrame(
        {"median": cells.median(), "q1": cells.quantile(0.25), "q3": cells.quantile(0.75)}
    )


@dataclass(frozen=True, eq=False)
class Response:
    """Its fields are what is saved of it."""

    scale: Scale = Scale()  # noqa: RUF009

    kind: ClassVar[str] = "values"  # as saved files name it
    quantity: ClassVar[str] = "mean"  # what a marginal mean estimates
    centre: ClassVar[str] = "mean"  # what figures draw of each cell
    has_intervals: ClassVar[bool] = True
    #: The least and the greatest that a marginal mean can be.
    range: ClassVar[tuple[float, float]] = (-float("inf"), float("inf"))
    references: ClassVar[tuple[Reference, ...]] = ()

    @property
    def is_plain(self) -> bool:
        """Whether it is a mean plus errors, for which a normal likelihood may stand."""
        return self.kind == Response.kind

    def take(self, rows: Array) -> Response:
        """For some of the rows. A field that is an array has a value for each."""
        fields = vars(self).copy()
        fields |= {name: own[rows] for name, own in fields.items() if isinstance(own, np.ndarray)}
        return type(self)(**fields)

    # Reading it

    @classmethod
    def values_in(cls, written: Expression, env: patsy.EvalEnvironment) -> Expression | None:
        """What to evaluate of the formula's left side. None if that is of another kind."""
        return written

    @classmethod
    def read(cls, column: pd.Series) -> pd.Series:
        """A column that the left side names, before it is taken as numbers."""
        return column

    @classmethod
    def analysed(cls, values: Array) -> Array:
        """What the tests get of (..., N) values."""
        return values

    def check(self, study: Study) -> None:
        """Refuse a model that this kind does not allow."""

    # What it cannot do

    def refusal(self, method: str) -> Note:
        """Of a method that needs plain values, or intervals. ``method`` begins the sentence."""
        raise NotImplementedError

    def refusal_of_culling(self, **fields: object) -> Note:
        """Of ``culled=True``; or with ``count``, ``time`` and ``last``, of a cull that is seen."""
        raise NotImplementedError

    def least_pvalue(self, study: Study, rows: Array) -> float:
        """The least that (l, rank) rows can honestly have together."""
        return 0.0

    def on_least(self, why: str) -> Callable[..., Note]:
        """The note on a least p-value that is "high", "raised" to, "passed" or "adjusted"."""
        raise NotImplementedError

    # Describing it

    def notes(self) -> list[Note]:
        """Those of every test."""
        return []

    def on_estimates(self) -> list[Note]:
        """Those of a table of coefficients."""
        return []

    def on_draws(self) -> str:
        """How its replicates are simulated, unless as normal values."""
        return ""

    def in_words(self, plain: Callable[[str], str]) -> str | None:
        """As it follows "We analysed". None if the formula's own text says it as well."""
        return self.scale.in_words()

    @property
    def model(self) -> str:
        """As it follows "We analysed ... with"."""
        return "a linear model for repeated measurements"

    def modelled(self, written: str) -> str:
        """The name of what the coefficients are effects on."""
        return written

    def known(self, estimate: Array) -> Array:
        """Estimates on the model's scale, with NaN for any that is only bounded."""
        return estimate

    def columns(self, y: Array) -> dict[str, Array]:
        """What an export needs beside the values, to keep them whole."""
        return {}

    def observed(self, y: Array, values: Array, cells: Cells) -> pd.DataFrame:
        """A row for each cell. ``values`` are ``y`` as it was measured."""
        found = cells(values).agg(["count", "mean", "std", "sem"])
        return found.set_axis(["n", "mean", "sd", "sem"], axis=1)
