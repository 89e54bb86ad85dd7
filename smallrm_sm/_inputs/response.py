"""From the formula's left side, and the arguments that describe it, to a response."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import patsy

from .._data.formula import recipes
from .._data.formula.formula import Formula
from .._data.formula.syntax import Expression
from .._data.frames import arguments, bounds, columns, first_stage
from .._data.frames.rows import Rows
from .._design.response import Response
from .._design.scale import Scale
from .._notes.curves import OfFirstStage
from .._responses import Censored, kind_of, of_family, transformed
from .._responses.marginal.kind import Given, Marginal
from .._util.linalg import Array
from ..exceptions import DataError

ARGUMENTS = ("lower_limit", "upper_limit", "exposure", "trials")


def evaluated(
    factor: Expression, frame: pd.DataFrame, env: patsy.EvalEnvironment
) -> tuple[Array, recipes.Recipe]:
    found = recipes.learn(factor, {n: frame[n] for n in factor.names if n in frame}, env)
    values = np.asarray(found.value)
    if values.dtype.kind not in "iuf" or values.size != len(frame) or factor.coded:
        raise DataError(f"The response must be one column of numbers, and {factor.code} is not.")
    return values.astype(float).ravel(), found.recipe


def _for_each_row(given: object, data: pd.DataFrame, role: str) -> pd.Series:
    if pd.api.types.is_number(given):
        return pd.Series(np.full(len(data), given, float), name=f"{given:g}")
    return columns.numbers(columns.tidy(arguments.one(given, data, role)), role)


@dataclass(frozen=True, eq=False)
class Reading:
    """A response, before the rows are chosen."""

    kind: type[Response]
    left: Expression  # the formula's left side
    written: Expression  # what the kind evaluates of it
    columns: dict[str, pd.Series]  # that it reads; the first is the one that was measured
    arguments: Mapping[str, pd.Series]

    @classmethod
    def of(
        cls,
        left: Expression,
        read: Mapping[str, pd.Series],
        data: pd.DataFrame,
        env: patsy.EvalEnvironment,
        family: object = None,
        **options: object,
    ) -> Reading:
        """``read`` has the columns that the left side names, and ``options`` the ``ARGUMENTS``."""
        kind, written = kind_of(left, env)
        given = {k: _for_each_row(v, data, k) for k, v in options.items() if v is not None}
        found = {name: columns.tidy(kind.read(column)) for name, column in read.items()}
        if not found:
            raise columns.unknown_column(left.code, data.columns)
        name, marginal = next(iter(found)), of_family(family)
        sides = None
        for column in found:
            if (of_first_stage := first_stage.bounded(data, column)) is None:
                continue
            if column != name or marginal or kind is not Response:
                raise DataError(OfFirstStage.ONLY_CENSORED(column=column, response=left.code))
            found[name], sides = pd.Series(of_first_stage.values, name=name), of_first_stage.sides
        lower, upper = [given.get(role) for role in Censored.arguments]
        if (
            kind is Response
            and not marginal
            and (bounded := bounds.of(found[name], lower, upper, sides))
        ):
            marginal, (found[name], *ends) = Censored, bounded
            given |= dict(zip(Censored.arguments, ends, strict=True))
        if kind is not Response and (marginal or given):
            raise DataError(f"{left.code} takes no family and no limits. Leave out one of them.")
        for role in given.keys() - set(marginal.arguments if marginal else ()):
            raise DataError(
                f'{role}= does not go with this response. exposure= is for family="count", '
                'trials= for family="binomial", and the limits for a response with no family.'
            )
        return cls(marginal or kind, left, written, found, given)

    def on(self, rows: Rows, averaging: bool) -> Reading:
        """A limit that none of these rows reaches changes nothing."""
        values = next(iter(self.columns.values())).to_numpy()
        if self.kind is Censored:
            lower, upper = (self.arguments[role].to_numpy() for role in Censored.arguments)
            if values.dtype == float and ((lower < values) & (values < upper))[rows.kept].all():
                return replace(self, kind=Response)
        if averaging and issubclass(self.kind, Marginal):
            raise DataError(
                f'replicates="mean" cannot average {self.kind.noun}. Leave it out: the tests '
                "already take a subject's rows together."
            )
        return self

    def response(
        self, rule: Formula, rows: Rows, env: patsy.EvalEnvironment
    ) -> tuple[Formula, Response, Array, Array | None]:
        """The formula with this left side, the response, its values, and those as measured."""
        name, (endog, recipe) = self.left.code, evaluated(self.written, rule.frame, env)
        if self.written is not self.left:
            refusal = f"A new {self.written.code} has no {name}. Leave its column out."
            rule = replace(
                rule, recipes={name: recipes.Recipe("", refusal=refusal), **rule.recipes}
            )
            return rule, self.kind(Scale(self.written.code)), endog, endog
        rule = replace(rule, recipes={name: recipe, **rule.recipes})
        scale, measured = transformed.scale_of(name, rule, rows.subject, endog)
        if not issubclass(self.kind, Marginal):
            return rule, self.kind(scale), endog, measured
        column, others = next(iter(self.columns)), {n: rule.frame[n] for n in self.columns}
        if (outcome := transformed.outcome_column(name, rule, rows.subject)) != column:
            raise DataError(
                f"The limits or the family would be those of {column!r}, which {name} names "
                f"first, but it is {outcome!r} that changes within subjects. Name that first."
            )

        def transform(values: Array) -> Array:
            return np.asarray(recipe.run(others | {column: pd.Series(values)}), float).ravel()

        given = {role: own[rows.kept] for role, own in self.arguments.items()}
        values = others[column].to_numpy()
        response = self.kind.of(Given(column, values, given, rows.index, scale, transform))
        own = response.seen(endog) if response.family else measured
        return rule, response, endog, own
