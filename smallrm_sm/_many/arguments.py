"""From the arguments of ``anova_many`` to a checked panel."""

from __future__ import annotations

import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike

from .._advice import culling
from .._data.formula import parsing, syntax
from .._data.formula.parsing import Parsed
from .._data.frames import columns
from .._data.frames.labelled import refuse_values
from .._inference import registry
from .._inference.wald import WaldTest
from .._inputs import inputs
from .._inputs.response import evaluated
from .._notes import Refusal
from .._responses import kind_of
from .._util.linalg import Array
from .._util.messages import listing
from ..exceptions import CovarianceError, DataError
from .designs import Designs, Labels
from .job import ManyOutcomes
from .responses import Responses

_OUTCOMES_AT_ONCE = 200


def outcome_names(outcomes: ArrayLike, data: pd.DataFrame) -> pd.Index:
    if isinstance(outcomes, set | frozenset | pd.DataFrame) or np.ndim(outcomes) > 1:
        raise DataError("outcomes must be a list of the names of columns of the data.")
    refuse_values(outcomes, "outcomes", "a list of the names of columns")
    names = pd.Index(outcomes if pd.api.types.is_list_like(outcomes) else [outcomes])
    if names.empty:
        raise DataError("outcomes must name at least one column.")
    if names.has_duplicates:
        raise DataError(f"outcomes names {listing(names[names.duplicated()])} twice.")
    places = data.columns.get_indexer_for(names)
    if len(places) > len(names):
        twice = data.columns[data.columns.duplicated()].intersection(names)
        raise DataError(f"The data have several columns named {listing(twice)}.")
    for name in names[places < 0]:
        raise columns.unknown_column(name, data.columns)
    return names


def _predictors(parsed: Parsed) -> list[syntax.Expression]:
    factors = [*syntax.expressions(parsed.fixed), *parsed.removed]
    for term in parsed.random:
        factors += syntax.expressions(parsing.right_side(term.effects))
    return factors


def _callers_values(
    factors: list[syntax.Expression], data: pd.DataFrame, env: patsy.EvalEnvironment
) -> dict[str, object]:
    """Only the variables that the formula names travel to the workers."""
    names = [name for f in factors for name in f.names if name != "y" and name not in data.columns]
    names += [name for f in factors for name in syntax.called_names(f.code)]
    return {name: env.namespace[name] for name in names if name in env.namespace}


def _named_columns(given: Labels, data: pd.DataFrame) -> list[Labels]:
    """The columns that groups=, time= or cov_by= names, if it gives no values of its own."""
    items = given if isinstance(given, list | tuple) and len(given) != len(data) else [given]
    return [item for item in items if item is not None and pd.api.types.is_scalar(item)]


def _rows_with_an_outcome(data: pd.DataFrame, outcomes: pd.Index) -> Array:
    """The others, such as a sheet's blank rows, need no labels."""
    present = np.zeros(len(data), bool)
    for start in range(0, len(outcomes), _OUTCOMES_AT_ONCE):
        present |= data[outcomes[start : start + _OUTCOMES_AT_ONCE]].notna().to_numpy().any(1)
        if present.all():
            break
    return present


def check_panel(panel: ManyOutcomes) -> None:
    """Refuse a formula, a test or a structure that the whole design does not allow."""
    whole = panel.designs.whole
    whole.for_fit(None, None)  # refuses tied rows that are no replicates
    if not whole.study.terms.tested:
        raise DataError("The formula has no term to test.")
    study, by = whole.study, whole.grouping(panel.cov_by)
    if panel.culled:
        culling.check_study(study)
    options = culling.candidates(panel.cov, study, by, False, panel.culled)
    if registry.is_auto(panel.test):
        return
    test = registry.choose(panel.test)
    test.require(study)
    needs_likelihood = isinstance(test, WaldTest) and not (test.counted or test.of_moments)
    if needs_likelihood and options == ["sample"]:
        raise CovarianceError(Refusal.MOMENT_ESTIMATE(method=f'test="{test.name}"'))


def read_formula(
    formula: str,
    data: pd.DataFrame,
    outcomes: pd.Index,
    env: patsy.EvalEnvironment,
    groups: Labels,
    time: Labels,
    cov_by: Labels,
    replicates: str | None,
) -> tuple[Designs, Responses]:
    """The right side of the formula and the left, each checked against the data."""
    parsed = parsing.parse(formula)
    (kind, written), predictors = kind_of(parsed.response, env), _predictors(parsed)
    if "y" not in written.names:
        raise DataError(
            'The response must be written with y, which stands for each outcome: "y ~ ..." or '
            '"np.log(y) ~ ...".'
        )
    needed: list[Labels] = [name for factor in predictors for name in factor.names]
    needed += [name for term in parsed.random for name in term.grouping]
    for given in (groups, time, cov_by):
        needed += _named_columns(given, data)
    if "y" in needed:
        raise DataError("y stands for each outcome, so only the response can use that name.")
    if both := [name for name in dict.fromkeys(needed) if name in outcomes]:
        raise DataError(f"{listing(both)} is part of the design, and cannot be an outcome too.")
    names = _callers_values([written, *predictors], data, env)
    own = patsy.EvalEnvironment([names])
    trial = data.loc[:, data.columns.isin(written.names)].assign(y=np.linspace(1, 2, len(data)))
    others = {
        name: columns.numbers(columns.tidy(kind.read(column)), "response")
        for name, column in inputs.variables([written], trial, own).items()
    }
    evaluated(written, pd.DataFrame(others), own)
    values = {name: column.to_numpy() for name, column in others.items() if name != "y"}

    left = "y" if written is parsed.response else f"{parsed.response.code.partition('(')[0]}(y)"
    text = f"{left} ~ {syntax.split(formula, '~')[1]}"
    design_columns = data.loc[:, outcomes.get_indexer(data.columns) < 0]
    present = _rows_with_an_outcome(data, outcomes)
    designs = Designs(text, design_columns, names, groups, time, replicates, present)
    return designs, Responses(written, kind, values, names)
