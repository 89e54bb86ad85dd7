"""Replicates of a marginal model: normal errors on its scale, behind the values that it draws."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._advice import culling
from .._advice.recommendation import Asked, recommend
from .._design import covered, hypothesis
from .._design.groupings import Grouping
from .._design.hypothesis import Hypothesis
from .._design.response import Response
from .._design.scale import Scale
from .._design.study import Study
from .._inference.ftest import FTest
from .._inference.runner import Runner
from .._responses import Censored, Proportions, of_family
from .._responses.marginal import tests
from .._responses.marginal.analysis import MarginalAnalysis
from .._util.linalg import Array
from .._util.messages import check_count
from ..exceptions import HypothesisError


def response_of(
    family: object, trials: int | None, lower_limit: float | None, upper_limit: float | None
) -> Response:
    """Of a ready-made design."""
    kind, has_limit = of_family(family), lower_limit is not None or upper_limit is not None
    if (kind and has_limit) or (trials is not None and kind is not Proportions):
        raise ValueError('trials= is for family="binomial", and the limits are for no family.')
    if kind is Proportions:
        return Proportions(Scale("y"), check_count("trials", 1 if trials is None else trials))
    if not has_limit:
        return (kind or Response)(Scale("y"))
    lower = -np.inf if lower_limit is None else float(lower_limit)
    upper = np.inf if upper_limit is None else float(upper_limit)
    if not lower < upper:
        raise ValueError("lower_limit must be below upper_limit.")
    return Censored(Scale("y"), lower, upper)


def shifts(study: Study, tested: Hypothesis, effect: Array, multiples: Array) -> Array:
    """(multiples, p). Only what is tested is multiplied, because the level of the means matters."""
    rows = hypothesis.resolve(tested, study.coordinates).orthonormal[0]
    part = study.coordinates.to_params @ rows.T @ rows @ study.q.T @ (study.exog @ effect)
    return effect + np.outer(multiples - 1, part)


def pvalues(
    study: Study,
    y: Array,
    tested: Hypothesis,
    chosen: Mapping[str, FTest],
    by: Grouping | None,
    declared: bool | None,
) -> tuple[Array, dict[str, str]]:
    """(B, tests), and why any are NaN."""
    found, reasons = np.full((len(y), len(chosen)), np.nan), dict[str, str]()
    culled = culling.were_culled(study, y, declared)
    for state in np.unique(culled):
        analysis = MarginalAnalysis(study, y[culled == state], by)
        auto = recommend(analysis, Asked(bool(state), declared)).test
        for j, (label, test) in enumerate(chosen.items()):
            is_auto = test.is_default or test.name == "auto"
            runner = Runner(auto if is_auto else tests.adapted(test, study, auto), analysis)
            contrast = runner.contrast(tested, study.terms, covered.occasions(study))
            try:
                outcome = runner.outcome(contrast)
            except HypothesisError as error:
                reasons.setdefault(label, str(error))
                continue
            found[culled == state, j] = outcome.pvalue
            if np.isnan(outcome.pvalue).any():
                reasons.setdefault(label, outcome.failure)
    return found, reasons
