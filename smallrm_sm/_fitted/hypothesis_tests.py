"""One test, bound to one fit: from its outcome to what the user receives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._advice import on_tests, spread
from .._advice.on_tests import Findings
from .._design import hypothesis as hypotheses
from .._design.hypothesis import Contrast, Hypothesis
from .._inference import registry, sandwich, sphericity, wald
from .._inference.outcome import Outcome
from .._inference.strata import check_error_term
from .._notes import Failure, Note, issue, note_of
from .._output.annotated import AnnotatedSeries, annotate
from .._output.hypothesis_test import HypothesisTest
from .._util.linalg import Array, outer
from .._util.messages import warn
from ..exceptions import DataError, DataWarning, HypothesisError
from .fit import Fit

COLUMNS = ["F", "df_num", "df_denom", "pvalue"]


def _naming(label: str, refusal: Note) -> Note:
    """The refusal, led by the hypothesis if its kind does not name it."""
    naming = (Failure.UNTESTABLE, Failure.NOT_ESTIMABLE, Failure.ROWS_NOT_ESTIMABLE)
    if refusal.is_a(*naming, Failure.ABSORBED_BY_SUBJECTS, Failure.NO_SANDWICH):
        return refusal
    return Note(refusal.key, f"{label}: {refusal.statement}", refusal.remedy)


def _numbers(outcome: Outcome) -> list[float]:
    return [
        float(a[0]) for a in (outcome.statistic, outcome.df_num, outcome.df_denom, outcome.pvalue)
    ]


def _method(outcomes: Mapping[str, Outcome]) -> str:
    """The name of a table's test, and of any that took its place in some rows."""
    own = [found.method for found in outcomes.values() if "fell_back" not in found.findings]
    other = {
        label: found.method for label, found in outcomes.items() if "fell_back" in found.findings
    }
    names = own[-1:]
    if other:
        names.append(f"{next(iter(other.values()))} for {', '.join(other)}")
    return "; ".join(names)


class Tester:
    def __init__(self, fit: Fit, name: str, **options: Any) -> None:
        self.fit, facts = fit, fit.record.facts
        self.auto = isinstance(name, str) and name == "auto"
        self.name = facts.test if self.auto else name
        self.method = registry.recommended(
            self.name, facts.fallback if self.auto else None, **options
        )
        if self.name in wald.TITLES:
            fit.coefficients.wald.check(self.name)

    @property
    def covariance(self) -> str:
        """The covariance that the test uses, in words."""
        record, substitute = self.fit.record, self.method.other_covariance
        if substitute is None:
            return record.covariance
        if self.method.uses_fit:
            return f"{substitute}, around {record.covariance}"
        return substitute.format(each=f" for each {record.by_name}" if record.by_name else "")

    def notes(self, found: Mapping[str, Findings]) -> list[Note]:
        """``found`` has the findings of each hypothesis, by its label."""
        facts, written = self.fit.record.facts, self.fit.record.notes
        notes = [*(written.on_choice if self.name == facts.test else ())]
        notes += [*on_tests.cautions(self.name, found, facts), *written.on_data]
        return on_tests.said_once(
            [*notes, *(written.on_fit if self.method.uses_fit else ())], facts
        )

    def effect_of_spread(self, rows: Array, joint: bool = False) -> Findings:
        """What pooling unequal groups does to these rows, which are in the orthonormal basis."""
        fit, found = self.fit, self.fit.record.facts.spread_between_groups
        if not found or not found["df"] or not fit.has_data:
            return {}
        with np.errstate(all="ignore"):
            return {
                "spread_effect": spread.effect(found, fit.inputs, fit.analysis.study, rows, joint)
            }

    def _attempt(self, contrast: Contrast) -> Outcome:
        if self.name in wald.TITLES:  # which needs no data
            with np.errstate(all="ignore"):
                outcome = self.fit.coefficients.wald.test(contrast, self.name)
        else:
            outcome = self.method(self.fit.analysis, contrast)
        if np.isnan(outcome.pvalue[0]):
            raise HypothesisError(
                Failure.UNTESTABLE(label=contrast.hypothesis.label, why=outcome.failure)
            )
        return outcome

    def _instead(self, contrast: Contrast) -> str:
        """The advice to use the recommended test, if that has an answer for this hypothesis."""
        if instead := on_tests.remedy(self.fit.record.facts, self.name):
            try:
                Tester(self.fit, "auto")._attempt(contrast)
            except HypothesisError:
                return ""
            except DataError:  # the data were removed, so it cannot be tried
                pass
        return instead

    def outcome(self, contrast: Contrast) -> Outcome:
        """Run the test. If it has no p-value, raise an error that names the remedy."""
        try:
            outcome = self._attempt(contrast)
        except HypothesisError as error:
            raise type(error)(note_of(error).then(self._instead(contrast))) from None
        effect = self.effect_of_spread(contrast.orthonormal[0], joint=True)
        return replace(outcome, findings={**outcome.findings, **effect})

    def _run(self, hypothesis: Hypothesis) -> tuple[Outcome, list[Note]]:
        """The outcome, and the notes on what was tested and how."""
        contrast = hypotheses.resolve(hypothesis, self.fit.coordinates, self.fit.terms)
        if self.fit.terms.inner:
            check_error_term(contrast, self.fit.terms, self.fit.coefficients.wald.strata)
        found = self.outcome(contrast)
        return found, [*contrast.notes, *found.notes]

    def one(self, hypothesis: Any) -> HypothesisTest:
        parsed = hypotheses.parse(hypothesis, self.fit.terms)
        found, notes = self._run(parsed)
        issue(cautions := self.notes({parsed.label: found.findings}))
        words = (found.method, parsed.label, [*notes, *cautions], self.covariance)
        statistic, df_num, df_denom, pvalue = _numbers(found)
        return HypothesisTest(statistic, df_num, df_denom, pvalue, float(found.scale[0]), *words)

    def table(self, chosen: list[Hypothesis], quiet: bool = False) -> pd.DataFrame:
        """A row for each hypothesis. One that cannot be tested is NaN, with a warning.

        Unless ``quiet``, it is an error if none can be tested.
        """
        rows, notes, errors, outcomes = [], [], [], {}
        for hypothesis in chosen:
            try:
                outcome, on_hypothesis = self._run(hypothesis)
            except (HypothesisError, DataError) as error:
                if isinstance(error, DataError) and not quiet:
                    raise
                rows.append([np.nan] * len(COLUMNS))
                errors.append((hypothesis.label, error))
            else:
                rows.append(_numbers(outcome))
                notes += on_hypothesis
                outcomes[hypothesis.label] = outcome
        found = {label: outcome.findings for label, outcome in outcomes.items()}
        cautions = self.notes(found) if found else []
        refusals = [_naming(label, note_of(error)) for label, error in errors]
        if not quiet:
            if errors and len(errors) == len(chosen):
                raise errors[-1][1]
            issue(cautions)
            for refusal in refusals:
                warn(refusal, DataWarning)
        index = pd.Index([hypothesis.label for hypothesis in chosen], dtype=object)
        table = pd.DataFrame(rows, index=index, columns=COLUMNS, dtype=float)
        notes = on_tests.said_once([*refusals, *notes, *cautions], self.fit.record.facts)
        fallen = [label for label, findings in found.items() if "fell_back" in findings]
        others = {"others": dict.fromkeys(fallen, self.fit.record.facts.fallback)} if fallen else {}
        return annotate(table, _method(outcomes), self.covariance, notes, **others)

    def terms(self, typ: int = 3, quiet: bool = False) -> pd.DataFrame:
        terms = self.fit.terms
        if typ == 3:
            return self.table([hypotheses.of_terms([t], terms) for t in terms.tested], quiet)
        return self.table([hypotheses.type_2(t, self.fit.analysis.study) for t in terms.tested])


def for_summary(fit: Fit) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The modified Box tests of the terms, and the recommended ones."""
    return (
        fit.keep("term_tests", lambda _: Tester(fit, "modified_box").terms(quiet=True)),
        fit.keep("recommended_tests", lambda _: Tester(fit, "auto").terms(quiet=True)),
    )


def sandwich_covariance(fit: Fit, bias: str, working: str) -> Array:
    estimator = sandwich.sandwich(fit.analysis, bias, working)
    rows = fit.coordinates.to_params
    known = ~fit.coordinates.aliased & ~estimator.undetermined(rows)[0]
    return np.where(outer(known), rows @ estimator.covariance()[0] @ rows.T, np.nan)


def sphericity_summary(fit: Fit, term: Any) -> pd.Series:
    analysis, contrast = fit.analysis, None
    if term is not None:
        contrast = hypotheses.resolve(hypotheses.parse(term, fit.terms), fit.coordinates)
    with np.errstate(all="ignore"):
        found = AnnotatedSeries(sphericity.summary(analysis, contrast))
    covariance = registry.POOLED
    found.attrs = {"method": "Epsilons, and Mauchly's test", "covariance": covariance}
    return found


def with_pointer(fit: Fit, table: pd.DataFrame, test: str) -> pd.DataFrame:
    """A table of a default test, with a line that points to the recommended one."""
    table.attrs["notes"] = on_tests.with_pointer(table.attrs["notes"], fit.record.facts, test)
    return table
