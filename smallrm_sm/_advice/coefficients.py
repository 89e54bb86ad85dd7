"""The default coefficients, and the test that belongs to them.

They are the fit's own, unless its covariance has too many parameters for the subjects. A row gets
the default test of the terms wherever that has the same estimate, and otherwise CR2.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._design.hypothesis import Contrast
from .._inference import conditional, cr2, unequal
from .._inference.analysis import Analysis
from .._inference.chain import Chain, Step
from .._inference.conditional.arrangement import Arrangement
from .._inference.ftest import IntervalTest
from .._inference.outcome import Findings, Outcome, f_outcome
from .._inference.restated import Restatement, restated
from .._inference.wald import MOMENT
from .._notes import Caution, Method
from .._util.linalg import Array
from .recommendation import Asked, Recommendation, wald_of


@dataclass(frozen=True, eq=False)
class Estimator:
    of_fit: bool  # whether the coefficients are those of GLS, and not of least squares
    restatement: Restatement | None = None

    def __call__(self, analysis: Analysis) -> Array:
        """(B, rank) in the orthonormal basis."""
        if self.restatement is None:
            return analysis.ols.coef + (analysis.estimate.shift if self.of_fit else 0)
        found = np.full(analysis.ols.coef.shape, np.nan)
        for index, own, to_rows in self.restatement.parts(analysis):
            found[index] = Estimator(self.of_fit)(own) @ to_rows.T
        return found


def _t_test(analysis: Analysis, contrast: Contrast, test: Chain) -> Outcome:
    rows, rhs = contrast.orthonormal
    estimate, std_err, df = test.each_row(analysis, rows)[..., 0]
    failure = "It has no standard error, because the data cannot estimate its variance."
    findings = test.findings_of_rows(analysis, rows)
    title = f"t test, {test.titles(analysis, rows)}"
    return f_outcome(((estimate - rhs) / std_err) ** 2, 1, 1, df, title, failure, findings=findings)


class _WithSameEstimate(IntervalTest):
    """A test that answers only where its estimate is that of the coefficients."""

    def each_row(self, analysis: Analysis, rows: Array) -> Array:
        found = self.fixed["test"].each_row(analysis, rows)
        wanted = self.fixed["estimator"](analysis) @ rows.T
        rounding = 1e-7 * found[1] + 1e-12 * np.abs(wanted)
        return np.where(np.abs(found[0] - wanted) <= rounding, found, np.nan)

    def covariance_of(self, analysis: Analysis, rows: Array) -> Array:
        return np.asarray(self.fixed["test"].covariance_of(analysis, rows))

    def findings_of_rows(self, analysis: Analysis, rows: Array) -> Findings:
        return Findings()


def _if_same(step: Step, own: Estimator) -> Step:
    test = _WithSameEstimate.like(step.test, fixed={"test": step.test, "estimator": own})
    return replace(step, test=test)


def _in_blocks(analysis: Analysis) -> tuple[Analysis, Array]:
    blocks, eye = Arrangement(blocks=True), np.eye(analysis.study.rank)
    return blocks.analysis(analysis), blocks.rows(analysis.study, eye)


def estimator(analysis: Analysis, chosen: Recommendation, asked: Asked) -> Estimator:
    """An analysis whose estimate has not been searched for gets least squares."""
    if asked.ddf is not None:
        return Estimator(True)
    if chosen.test.uses_gls:
        return Estimator(True, chosen.restatement)
    if chosen.arrangement.blocks:
        return Estimator(False, Restatement(_in_blocks))
    if (fit := analysis.fit) is None or fit.solution is None:
        return Estimator(False)
    return Estimator(not cr2.is_overfitted(fit, analysis.study.n_subjects))


def test(analysis: Analysis, chosen: Recommendation, asked: Asked) -> Chain:
    """For single rows."""
    own, suits = estimator(analysis, chosen, asked), chosen.test.steps[-1].suits
    steps = [
        step if step.test.uses_gls and own.of_fit else _if_same(step, own)
        for step in chosen.test.steps
    ]
    if chosen.test.name == conditional.TEST.name:
        sandwich = unequal.cr2_by_group(chosen.arrangement.by, own.of_fit)
        steps.insert(1, Step(restated(sandwich, own.restatement), Method.OWN_ESTIMATE, suits))
    if chosen.test.name == conditional.TEST.name and own.of_fit:
        steps.append(Step(wald_of(analysis.estimate.kind, None), Caution.FELL_BACK, suits))
    elif not (own.of_fit or own.restatement or analysis.study.irregular):
        steps.append(
            Step(restated(MOMENT, Restatement(structures=("sample",))), Caution.POOLED, suits)
        )
    rows = Chain.of(chosen.test, *steps)
    return replace(rows, function=_t_test, fixed={"test": rows})
