"""Tests of the coefficients, in the result classes of statsmodels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from statsmodels.stats.contrast import (
    ContrastResults,
    WaldTestResults,
)

from .._design import hypothesis as hypotheses
from .._design.hypothesis import Hypothesis
from .._inference.outcome import Estimates, t_critical
from .._inference.registry import AUTO
from .._inference.wald import WaldTest
from .._notes import Failure
from .._output.annotated import AnnotatedContrasts, AnnotatedTerms
from .._util.messages import listing, unknown
from ..exceptions import HypothesisError
from .basis import Basis
from .fit import Fit
from .hypothesis_tests import Tester


def refuse_covariance(**given: object) -> None:
    for name, value in given.items():
        if value is not None:
            raise ValueError(
                f"{name}= is not supported: the df belong to the fit's own covariance. "
                "For a robust covariance, use sandwich_test()."
            )


def tester_of(fit: Fit, ddf: str | None) -> Tester:
    """The default test, unless this call or the fit names a method."""
    return Tester(fit, AUTO if ddf is None and fit.record.ddf is None else fit.wald(ddf))


def t_test(fit: Fit, r_matrix: object, use_t: bool | None, ddf: str | None) -> ContrastResults:
    test = fit.of_params if ddf is None else fit.wald(ddf)
    if use_t is not None and bool(use_t) == (isinstance(test, WaldTest) and test.asymptotic):
        raise ValueError(f'use_t={use_t} contradicts ddf="{test.name}". Choose with ddf= alone.')
    hypothesis = hypotheses.parse(r_matrix, fit.terms)
    hypotheses.check_estimable(hypothesis, fit.coordinates)
    tester = Basis(fit, test)
    rows = tester.estimates(hypothesis.matrix)
    effect, std_err, df = rows.estimate, rows.std_err, rows.df
    t = rows.t(hypothesis.rhs)
    if np.isnan(t).any():
        raise HypothesisError(
            f"Row {listing(np.flatnonzero(np.isnan(t)))} of {hypothesis.label} has no "
            f"standard error or no df, because it is zero, or else: {Failure.NOT_IDENTIFIED()}"
        )
    df_denom = float(df[0]) if len(df) == 1 else df
    found = AnnotatedContrasts(effect=effect, sd=std_err, t=t, df_denom=df_denom)
    found.has_intervals = fit.response.has_intervals
    if type(rows) is not Estimates:
        found.limits = lambda alpha: rows.limits(t_critical(alpha, df)).T
    if tester.auto:
        least = tester.least_pvalues(hypothesis.matrix).reshape(np.shape(found.pvalue))
        found.pvalue = np.maximum(found.pvalue, least)
    method, covariance, notes = tester.heading(hypothesis.matrix)
    found.attrs = {"method": method, "covariance": covariance, "notes": notes}
    return found


def terms(
    fit: Fit,
    skip_single: bool,
    extra_constraints: Sequence[tuple[str, object]] | None,
    combine_terms: Sequence[str] | None,
) -> WaldTestResults:
    terms = fit.terms
    chosen = [hypotheses.of_terms([term], terms) for term in terms.terms]
    chosen = [h for h in chosen if len(h.matrix) > 1 or not skip_single]
    more: list[tuple[str, object]] = []
    for name in combine_terms or []:
        found = [t for t in terms.tested if name in (*t.factors, *terms.variables(t))]
        if not found:
            raise HypothesisError(unknown("factor", name, terms.factors))
        more.append((name, hypotheses.of_terms(found, terms)))
    for name, given in [*more, *(extra_constraints or [])]:
        parsed = hypotheses.parse(given, terms)
        chosen.append(Hypothesis(parsed.matrix, parsed.rhs, name, parsed.terms))
    table = tester_of(fit, None).table(chosen).frame()
    table = table.rename(columns={"F": "statistic", "df_num": "df_constraint"})
    order = ["statistic", "pvalue", "df_constraint", "df_denom"]
    return AnnotatedTerms(None, "F", None, table=table[order])
