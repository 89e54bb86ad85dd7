"""``rank(y)`` as the response."""

from __future__ import annotations

import ast
from collections.abc import Callable

import pandas as pd
import patsy

from .._data.formula.syntax import Expression, expression, tree_of
from .._design.response import Cells, Response, quartiles
from .._design.study import Study
from .._notes import Kind, Note, Reference
from .._util.linalg import Array
from .._util.messages import listing
from ..exceptions import DataError
from . import allocations, midranks


class Method(Kind):
    RANKS = (
        "The values were ranked over all rows, and the hypotheses are about their distributions, "
        "not their means (Brunner, Domhof and Langer, 2002). A mean rank is a relative effect: "
        "the chance that such a value exceeds one drawn from all the data, with a tie as half."
    )
    RANKED_DRAWS = "Each replicate is ranked. It has no ties, which the data may have."


class Caution(Kind):
    LEAST_OF_ALLOCATIONS = (
        "The values can be allocated to the levels in so few ways that ranks cannot give a "
        "p-value below {pvalue:.3g} for {label}. A smaller one was raised to that. Only more "
        "subjects could give stronger evidence."
    )
    FEW_ALLOCATIONS = (
        "The values can be allocated to the levels in so few ways that ranks cannot give a "
        "p-value below {pvalue:.3g} for {label}, however large the effect. Only more subjects "
        "could give stronger evidence."
    )
    BELOW_ALLOCATIONS = (
        "The p-value of {label} is too small to be believed. The values can be allocated to "
        "the levels in so few ways that ranks cannot give one below {pvalue:.3g}."
    )
    NO_INTERVALS_OF_RANKS = (
        "Standard errors from ranks serve to test for no effect. Intervals made from them need "
        "not cover the truth, so none is given."
    )
    ADJUSTED_FLOOR = (
        "The subjects can be allocated to their groups in so few ways that, once these comparisons "
        "are adjusted for their number, ranks cannot give a p-value below {pvalue:.2g}, however "
        "large the effect.",
        "Plan fewer comparisons, or more subjects.",
    )


class Refusal(Kind):
    CULLED_RANKS = (
        "Ranks cannot allow for culling. The likelihood would have to infer values above those of "
        "the survivors, and ranks have no room above the highest. Analyse the values or their "
        "logarithms with culled=True, or rank only the times before anyone was culled."
    )
    RANKS_AFTER_A_CULL = (
        "{count} subject(s) left with extreme last values, as if culled, and ranks cannot allow "
        "for that. So nothing after {time} {last} is compared. Analyse the values or their logs, "
        "or only the earlier times. If they left for other reasons, give culled=False."
    )
    RANKS = (
        "{method} is not given for ranks. They have no units, and their standard errors hold only "
        "where there is no effect. Report tests, relative effects, and medians from describe()."
    )


class Ranks(Response):
    kind, quantity, centre = "ranks", "relative_effect", "median"
    has_intervals, range, references = False, (0, 1), (Reference.BRUNNER,)

    @classmethod
    def values_in(cls, written: Expression, env: patsy.EvalEnvironment) -> Expression | None:
        """A ``rank`` function of the caller's own gives plain values."""
        match tree_of(written.code):
            case ast.Call(func=ast.Name(id="rank"), args=[inner], keywords=[]):
                if not callable(env.namespace.get("rank")):
                    return expression(ast.unparse(inner))
        return None

    @classmethod
    def read(cls, column: pd.Series) -> pd.Series:
        """Numbers are ranked, so a categorical must not declare some other order."""
        if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
            levels = column.dtype.categories
            if not (pd.api.types.is_numeric_dtype(levels) and levels.is_monotonic_increasing):
                raise DataError(
                    f"{column.name!r} is a categorical in the order {listing(levels)}, and rank() "
                    "takes numbers that rise. Number its levels first, with "
                    "column.cat.codes.where(column.notna())."
                )
        return midranks.in_decimals(column)

    @classmethod
    def analysed(cls, values: Array) -> Array:
        return midranks.relative(values)

    def check(self, study: Study) -> None:
        """Ranks keep the hypothesis of equal distributions, but not a straight line or a weight."""
        if slopes := [
            code for code, factor in study.terms.factors.items() if factor.levels is None
        ]:
            raise DataError(
                f"Ranks take factors only, and {listing(slopes)} enters as a number. A straight "
                "line in the values is none in their ranks, so its test could give false "
                "positives. Write C() around a time or a group code, and leave out a covariate."
            )
        if study.weights is not None:
            raise DataError(
                "Ranks take no weights: a weight says nothing of a rank's variance. Leave out "
                "weights=."
            )
        if study.crossed:
            raise DataError(
                "Ranks need independent subjects, and crossed random terms leave none. "
                "Analyse the values themselves."
            )

    def refusal(self, method: str) -> Note:
        return Refusal.RANKS(method=method)

    def refusal_of_culling(self, **fields: object) -> Note:
        return Refusal.RANKS_AFTER_A_CULL(**fields) if fields else Refusal.CULLED_RANKS()

    def least_pvalue(self, study: Study, rows: Array) -> float:
        return allocations.least_pvalue(study, rows)

    def on_least(self, why: str) -> Callable[..., Note]:
        return {
            "high": Caution.FEW_ALLOCATIONS,
            "raised": Caution.LEAST_OF_ALLOCATIONS,
            "passed": Caution.BELOW_ALLOCATIONS,
            "adjusted": Caution.ADJUSTED_FLOOR,
        }[why]

    def notes(self) -> list[Note]:
        return [Method.RANKS()]

    def on_estimates(self) -> list[Note]:
        return [Caution.NO_INTERVALS_OF_RANKS()]

    def on_draws(self) -> str:
        return Method.RANKED_DRAWS()

    def in_words(self, plain: Callable[[str], str]) -> str:
        return f"the ranks of {plain(self.scale.name)}"

    def observed(self, y: Array, values: Array, cells: Cells) -> pd.DataFrame:
        return cells(values).count().to_frame("n").join(quartiles(cells(values)))
