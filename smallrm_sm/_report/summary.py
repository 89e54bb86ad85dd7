"""What the summary says."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._advice import on_tests
from .._fitted import basis
from .._fitted.basis import Basis
from .._fitted.fit import Fit
from .._fitted.hypothesis_tests import for_summary
from .._fitted.record import FitRecord
from .._inference.outcome import Estimates, t_critical
from .._inference.registry import AUTO, TESTS
from .._notes import Caution, Note, note_of
from .._output.columns import bound
from .._output.hypothesis_test import TestResults
from .._output.tables import Report, Table
from .._util import words
from .._util.linalg import Array
from ..exceptions import HypothesisError

_MOST_TIMES, _MOST_PARAMETERS = 24, 12


def _facts(fit: Fit, response: str) -> list[list[str]]:
    record, account = fit.record, fit.account
    times = list(map(words.level, record.times))
    if len(times) > _MOST_TIMES:
        times = [*times[:6], "...", *times[-2:]]
    each = words.span(*record.visits)
    visits = words.span(*account.units[0].visits) if account else each
    units = [
        [
            "Crossed with" if unit.crossed else "Nested units",
            f"{unit.n_levels} ({':'.join(map(str, unit.grouping))})",
        ]
        for unit in (account.units[1:] if account else ())
    ]
    n_excluded = account.excluded.n_rows if account and account.excluded else 0
    method = "REML" if record.reml else "ML"
    covariance = [
        ["Covariance", record.covariance],
        ["Applies within", record.estimated.cov_within],
    ]
    n_censored = sum(group.censored_values for group in account.groups) if account else 0
    if basis.is_moment_estimate(fit):
        method = "OLS"
    elif record.estimated.kind == "marginal":
        method, covariance = f"marginal model of {fit.response.in_words(words.without_code)}", []
    elif record.information == "expected":
        method += ", expected information"
    order = "" if record.ordered else " (not known, and not used)"
    when = [
        ["Visits", f"{visits} per subject, at {len(record.times)} times ({record.time_name})"],
        ["Time order", ", ".join(times) + (order if "@" not in record.estimated.cov_name else "")],
    ]
    facts = [
        ["Dep. Variable", response],
        *([["Formula", record.formula]] if record.formula else []),
        ["Subjects", f"{record.n_subjects} ({record.groups_name})"],
        *units,
        *(when if record.time_names else []),
        *([["Rows", f"{each} per subject"]] if visits != each or not record.time_names else []),
        ["Observations", f"{record.n_rows}"],
        *([["Censored", words.count(n_censored, "value")]] if n_censored else []),
        [
            "Rows dropped",
            f"{record.n_dropped}" + (" (empty cells)" if record.n_dropped else ""),
        ],
        *([["Rows left out", f"{n_excluded} (by subset=)"]] if n_excluded else []),
        *covariance,
        ["Estimation", method],
    ]
    if smoothing := record.estimated.smoothing:
        facts.append(["Smoothing", f"amount {smoothing['amount']:.4g} ({smoothing['rule']})"])
    if "aic" in (criteria := record.estimated.criteria):
        facts.append(["-2 log-likelihood", f"{-2 * criteria['llf']:.3f}"])
        names = ("aic", "aicc", "bic")
        facts.append(["AIC, AICc, BIC", ", ".join(f"{criteria[name]:.1f}" for name in names)])
    return facts


def _terms(title: str, tests: TestResults, lead: str) -> Table:
    rows = [
        [row.label + (f" ({TESTS[row.stand_in].title})" if row.stand_in else ""), *row.cells()]
        for row in tests.rows
    ]
    return Table(f"{title} (Type III)", ["Term", "F", "num df", "den df", "P>F"], rows, lead)


def _coefficients(
    title: str,
    names: Sequence[str],
    found: Estimates,
    pvalues: Array,
    alpha: float | None,
    absent: str,
) -> Table:
    """Without ``alpha`` there are no intervals."""
    columns = [found.estimate, found.std_err, found.df, found.t(), pvalues]
    rows, limits = [], []
    if alpha is not None:
        columns.extend(found.limits(t_critical(alpha, found.df)))
        limits = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    for name, coef, std_err, df, t, p, *ends in zip(names, *columns, strict=True):
        if np.isfinite(coef):
            estimate = words.figure(0 if abs(coef) < 1e-10 * std_err else coef)
        else:
            estimate = (bound(*ends) if ends else "") or absent
        if np.isnan(t):
            rows.append([name, estimate, *[""] * (4 + len(ends))])
        else:
            error, *interval = (words.figure(v) if np.isfinite(v) else "" for v in (std_err, *ends))
            tested = [words.df(df), words.statistic(t), words.pvalue(p)]
            rows.append([name, estimate, error, *tested, *interval])
    header = ["", "coef", "std err", "df", "t", "P>|t|", *limits]
    return Table(f"Coefficients, with {title} df", header, rows)


def _parameters(record: FitRecord) -> Table:
    rows = [
        [name, *("not estimable" if np.isnan(v) else words.figure(v) for v in values)]
        for name, values in zip(
            record.estimated.param_names, record.estimated.param_values.T, strict=True
        )
    ]
    header = ["", *([*map(words.level, record.by_labels)] or ["estimate"])]
    is_marginal = record.estimated.kind == "marginal"
    return Table("Spread" if is_marginal else "Covariance parameters", header, rows)


def _on_coefficients(fit: Fit) -> tuple[Note, ...]:
    if (kept := fit.kept.get("on_coefficients")) is None:
        try:
            rows = np.eye(len(fit.params))[~np.isnan(fit.params)]
            kept = tuple(Basis(fit, fit.of_params).row_notes(rows, "coefficient"))
        except HypothesisError as refusal:
            kept = (note_of(refusal),)
        fit.kept["on_coefficients"] = kept
    return kept


def notes(fit: Fit) -> list[Note]:
    """The notes on the data, on the fit, and on its table of coefficients."""
    estimated = fit.record.estimated
    every = [*fit.record.on_data, *_on_coefficients(fit), *estimated.on_fit, *estimated.in_summary]
    return on_tests.said_once(every)


def without_data(fit: Fit) -> Fit:
    """The fit with all that its summary needs, and no rows."""
    for_summary(fit)
    _on_coefficients(fit)
    return fit.without_data()


def outline(fit: Fit) -> str:
    record = fit.record
    return (
        f"Repeated measures results: {record.formula or fit.source.endog_name}\n"
        f"{record.n_subjects:,} subjects, {record.n_rows:,} rows; {fit.recommended.title} test\n"
        "See summary(), anova() and report()."
    )


def report(
    fit: Fit, response: str | None, names: Sequence[str], title: str | None, alpha: float
) -> Report:
    record, tests = fit.record, for_summary(fit)
    facts = _facts(fit, response or fit.source.endog_name)
    parts, texts = [Table(title or "Repeated Measures Results", None, facts)], notes(fit)
    if tests.rows:
        name = fit.recommended.title if AUTO in fit.kept["tests"] else "modified Box"
        if len(others := {row.stand_in for row in tests.rows}) == 1 and (other := others.pop()):
            name = TESTS[other].title
        lead = f"Why: {record.facts.reason}." if record.facts.reason else ""
        parts.append(_terms(f"{name[0].upper()}{name[1:]} tests of the terms", tests, lead))
        texts = [*tests.notes, *texts]
    test, found, pvalues = basis.coefficients(fit)
    absent = "no estimate" if record.estimated.kind == "marginal" else "aliased"
    level = alpha if fit.response.has_intervals else None
    parts.append(_coefficients(test, names, found, pvalues, level, absent))
    if 0 < len(record.estimated.param_names) <= _MOST_PARAMETERS:
        parts.append(_parameters(record))
    texts += fit.response.on_estimates()
    if (np.isnan(pvalues) & ~np.isnan(found.estimate)).any():
        texts.append(Caution.NO_COEFFICIENT_ERROR())
    return Report(parts, on_tests.said_once(texts))
