"""What the summary says."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._advice import on_tests
from ..._fitted.fit import Fit
from ..._fitted.hypothesis_tests import Tester, for_summary
from ..._fitted.record import FitRecord
from ..._fitted.row_tests import RowTester
from ..._inference.registry import TESTS
from ..._inference.wald import WaldTest
from ..._notes import Caution, Note
from ..._output.hypothesis_test import TestResults
from ..._output.tables import Report, Table
from ..._util import words
from ..._util.linalg import Array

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
    if record.cov_name == "sample":
        method = "OLS"
    elif record.information == "expected":
        method += ", expected information"
    order = "" if record.ordered else " (not known, and not used)"
    when = [
        ["Visits", f"{visits} per subject, at {len(record.times)} times ({record.time_name})"],
        ["Time order", ", ".join(times) + (order if "@" not in record.cov_name else "")],
    ]
    facts = [
        ["Dep. Variable", response],
        *([["Formula", record.formula]] if record.formula else []),
        ["Subjects", f"{record.n_subjects} ({record.groups_name})"],
        *units,
        *(when if record.time_names else []),
        *([["Rows", f"{each} per subject"]] if visits != each or not record.time_names else []),
        ["Observations", f"{record.n_rows}"],
        ["Rows dropped", f"{record.n_dropped}" + (" (missing values)" if record.n_dropped else "")],
        *([["Rows left out", f"{n_excluded} (by subset=)"]] if n_excluded else []),
        ["Covariance", record.covariance],
        ["Applies within", record.cov_within],
        ["Estimation", method],
    ]
    if smoothing := record.smoothing:
        facts.append(["Smoothing", f"amount {smoothing['amount']:.4g} ({smoothing['rule']})"])
    if "aic" in (criteria := record.criteria):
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


def _coefficients(ddf: str, names: Sequence[str], columns: Array, alpha: float) -> Table:
    rows = []
    for name, (coef, std_err, df, t, p, *ends) in zip(names, columns.T, strict=True):
        if np.isnan(std_err):
            estimate = "aliased" if np.isnan(coef) else words.figure(coef)
            rows.append([name, estimate, *[""] * (4 + len(ends))])
        else:
            tested = [words.df(df), words.statistic(t), words.pvalue(p)]
            rows.append(
                [name, words.figure(coef), words.figure(std_err), *tested, *map(words.figure, ends)]
            )
    limits = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"] if len(columns) > 5 else []
    header = ["", "coef", "std err", "df", "t", "P>|t|", *limits]
    return Table(f"Coefficients, with {ddf} df", header, rows)


def _parameters(record: FitRecord) -> Table:
    rows = [
        [name, *("not estimable" if np.isnan(v) else words.figure(v) for v in values)]
        for name, values in zip(record.param_names, record.param_values.T, strict=True)
    ]
    header = ["", *([*map(words.level, record.by_labels)] or ["estimate"])]
    return Table("Covariance parameters", header, rows)


def notes(fit: Fit) -> list[Note]:
    """The notes on the data, on the fit, and on its table of coefficients."""
    written = fit.record.notes
    on_coefficients = RowTester(fit, None).row_notes()
    every = [*written.on_choice, *written.on_data, *on_coefficients, *written.on_fit]
    return on_tests.said_once([*every, *written.summary], fit.record.facts)


def outline(fit: Fit) -> str:
    record = fit.record
    return (
        f"Repeated measures results: {record.formula or fit.source.endog_name}\n"
        f"{record.n_subjects:,} subjects, {record.n_rows:,} rows; covariance {record.covariance}\n"
        'See summary(), anova("auto") and report().'
    )


def report(
    fit: Fit,
    columns: Array,
    response: str | None,
    names: Sequence[str],
    title: str | None,
    alpha: float,
) -> Report:
    """``columns`` holds the coefficients, their errors, df, t, p and any two limits."""
    record, (modified, recommended) = fit.record, for_summary(fit)
    facts = _facts(fit, response or fit.source.endog_name)
    parts, leading = [Table(title or "Repeated Measures Results", None, facts)], []
    texts = notes(fit)
    if modified.rows:
        lead = "Skene and Kenward's (2010) published test, for comparison."
        parts.append(_terms("Modified Box tests of the terms", modified, lead))
        texts += modified.notes
    if recommended and recommended.rows:
        test, lead = record.facts.recommended, f"Why: {record.facts.reason}."
        leading.append(_terms(f"Recommended: {test.title} tests of the terms", recommended, lead))
        texts = [*recommended.notes, *texts]
        if record.facts.named and not isinstance(test, WaldTest):
            own = Tester(fit, record.wald).terms(quiet=True)
            lead = "The model's own tests, which take its covariance to be true."
            heading = f"Wald tests of the terms, with {record.wald.title} df"
            leading.append(_terms(heading, own, lead))
            texts += own.notes
    parts.append(_coefficients(record.wald.title, names, columns, alpha))
    if len(record.param_names) <= _MOST_PARAMETERS:
        parts.append(_parameters(record))
    if on_tests.is_doubtful_spread(record.facts):  # the recommended test has checked what it does
        texts = [note for note in texts if not note.is_a(Caution.SPREAD_BETWEEN_GROUPS)]
    if record.facts.ranked:
        texts.append(Caution.NO_INTERVALS_OF_RANKS())
    if (np.isnan(columns[1]) & ~np.isnan(columns[0])).any():
        texts.append(Caution.NO_COEFFICIENT_ERROR())
    return Report(parts, on_tests.said_once(texts, record.facts), leading)
