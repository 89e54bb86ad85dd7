"""The tests of a marginal model: the conditional test of its scores, and the sandwich."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._design import covered
from ..._design.hypothesis import Contrast, estimable_part
from ..._design.study import Study
from ..._inference import conditional, sandwich
from ..._inference.analysis import Analysis
from ..._inference.chain import Chain, Step
from ..._inference.ftest import FTest, IntervalTest
from ..._inference.outcome import Estimates, Findings, Outcome, f_outcome
from ..._notes import Kind, Note
from ..._util import words
from ..._util.linalg import Array, diagonal, outer, row_space
from ...exceptions import HypothesisError
from .analysis import MarginalAnalysis
from .inversion import Inverted

_METHOD = "Conditional score test"
_DESCRIBED = (
    "by a conditional Box test of the model's scores, which takes its variance and df from the "
    "subjects{each}. An interval holds the values that the test does not reject. It is "
    "smallrm_sm's own form of the modified Box test of Skene and Kenward (2010), and has not been "
    "peer reviewed"
)
_NO_EVIDENCE = (
    "Its cells whose values are all {bound} could have any means beyond that, so the data say "
    "nothing of it. Compare the groups at each time, with emmeans(by=)."
)


class Method(Kind):
    EMPTY_TIMES = (
        "At {time} {times} every value is {bound}, so the groups cannot be compared there, and "
        "the tests that compare them leave that out."
    )


class Caution(Kind):
    ONE_SIDED = (
        "For {label}, the values of a cell are all {bound}, so the interval is open on one side. "
        "There is none where such cells leave both sides open."
    )


def _own(analysis: Analysis) -> MarginalAnalysis:
    assert isinstance(analysis, MarginalAnalysis)
    return analysis


def _over_other_times(study: Study, contrast: Contrast, empty: Array) -> Array | None:
    """The rows of a term without the ``empty`` times. None if those do not matter to it."""
    hypothesis, over = contrast.hypothesis, covered.occasions(study)
    tested = {name for term in hypothesis.terms for name in study.terms.variables(term)}
    if not empty.any() or empty.all() or tested <= set(over):
        return None
    others = replace(study, exog=study.exog * ~empty[study.time, None]).coordinates
    if others.estimable(hypothesis.matrix).all():
        return None
    matrix = estimable_part(
        covered.restricted(hypothesis, study.terms, others, over)[0].matrix, others
    )
    return row_space(matrix @ study.coordinates.to_params) if len(matrix) else None


def on_empty_times(analysis: MarginalAnalysis) -> Note:
    study, empty = analysis.study, np.flatnonzero(analysis.empty_times[0])
    return Method.EMPTY_TIMES(
        time=" and ".join(map(str, covered.occasions(study))),
        times=words.joined([words.level(study.times.labels[t]) for t in empty]),
        bound=analysis.response.bound,
    )


def _score_test(given: Analysis, contrast: Contrast) -> Outcome:
    analysis, notes = _own(given), list[Note]()
    whole, figures = analysis.fitted.tested, np.full((5, len(analysis.y)), np.nan)
    patterns, pattern = np.unique(analysis.empty_times, axis=0, return_inverse=True)
    for j, empty in enumerate(patterns):
        index = np.flatnonzero(pattern.ravel() == j)
        full, (rows, rhs) = whole if len(patterns) == 1 else whole.take(index), contrast.orthonormal
        if (fewer := _over_other_times(analysis.study, contrast, empty)) is not None:
            rows, rhs = fewer, np.zeros(len(fewer))
            notes += [on_empty_times(analysis)] if index[0] == 0 else []
        found = analysis.tested(full, rows[None], rhs[None])
        is_open = (found.deviance < 1e-6) & ~full.are_finite(rows).all(1)
        raw, scale = found.numerator / len(rows), found.variance / len(rows)
        figures[:, index] = raw, scale, found.df_num, found.df_denom, is_open
    raw, scale, df_num, df_denom, is_open = figures
    outcome = f_outcome(
        raw, scale, df_num, df_denom, _METHOD, "It has no variance.", notes=(*notes,)
    )
    return outcome.failing(is_open > 0, _NO_EVIDENCE.format(bound=analysis.response.bound))


class _ScoreTest(Chain):
    """A chain of one step, which may refuse some rows."""

    def _checked(self, analysis: Analysis, rows: Array) -> MarginalAnalysis:
        self.steps[0].suited(analysis, rows)
        return _own(analysis)

    def estimates(self, analysis: Analysis, rows: Array) -> Estimates:
        return Inverted.of(self._checked(analysis, rows), rows)

    def titles(self, analysis: Analysis, rows: Array) -> str:
        return self.title

    def covariance_of(self, analysis: Analysis, rows: Array) -> Array:
        """The subjects' scores supply the correlations."""
        own, errors = _own(analysis), self.estimates(analysis, rows).std_err
        full = own.fitted.tested
        weights = own.study.q @ np.linalg.solve(
            full.likelihood.gram(full.parts.information)[0], rows.T
        )
        scores = own.subjects.sums(weights * (full.parts.score * full.informative)[..., None])[0]
        products = scores.T @ scores
        with np.errstate(all="ignore"):
            correlation = np.nan_to_num(products / outer(np.sqrt(diagonal(products))))
        np.fill_diagonal(correlation, 1)
        return np.asarray(correlation * outer(errors))

    def variance_correlations(self, analysis: Analysis, rows: Array) -> Array:
        return np.zeros(len(rows))

    def findings_of_rows(self, analysis: Analysis, rows: Array) -> Findings:
        own = self._checked(analysis, rows)
        if own.fitted.tested.are_finite(rows).all():
            return Findings()
        return Findings(
            steps=(lambda label: Caution.ONE_SIDED(label=label, bound=own.response.bound),)
        )


def default(analysis: MarginalAnalysis) -> Chain:
    name = analysis.groups and analysis.groups.name.replace("{", "{{").replace("}", "}}")
    each = f", with a scale for each {name}" if name else ""
    test = IntervalTest(
        conditional.TEST.name,
        "conditional score",
        _score_test,
        covariance=f"empirical, from each subject's scores{each}",
        references=conditional.TEST.references,
        described=_DESCRIBED.format(each=each),
        pools_groups=False,
    )
    return _ScoreTest.of(test, Step(test))


def linearised(analysis: MarginalAnalysis, j: int = 0) -> tuple[Analysis, Array]:
    """For the sandwich: one replicate as least squares, and the matrix that restates rows."""
    if analysis.fitted.reported.unbounded[j].any():
        raise HypothesisError(
            f"The values of some cell are all {analysis.response.bound}, so its estimate is "
            "infinite, and has no sandwich error. The default test has an answer."
        )
    own = analysis.linearised(j)
    return own, analysis.study.q.T @ (own.study.q / own.study.root_weights[:, None])


def _sandwich_test(
    analysis: Analysis,
    contrast: Contrast,
    bias: str = "mancl_derouen",
    df: str = "pan_wall",
    working: str = "identity",
    basis: str = "orthonormal",
) -> Outcome:
    if working == "model":
        raise HypothesisError(analysis.study.response.refusal('working="model"'))
    own, outcomes, count = _own(analysis), {}, len(_own(analysis).y)
    for j in range(count):
        if count == 1 or not own.fitted.reported.unbounded[j].any():
            linear, to_rows = linearised(own, j)
            restated = replace(contrast, rows=contrast.rows @ to_rows)
            outcomes[j] = sandwich.test(linear, restated, bias, df, working, basis)
    if count == 1:
        return outcomes[0]
    figures = np.full((4, count), np.nan)
    for j, one in outcomes.items():
        statistic = np.where(np.isnan(one.pvalue), np.nan, one.statistic)
        figures[:, j] = np.ravel([statistic * one.scale, one.scale, one.df_num, one.df_denom])
    raw, scale, df_num, df_denom = figures
    return f_outcome(raw, scale, df_num, df_denom, "Sandwich test", "An estimate has no error.")


def adapted(test: FTest, study: Study, auto: FTest) -> FTest:
    """The marginal model's form of a test that was named. Most have none."""
    if test.name == conditional.TEST.name:
        return auto
    if test.name == sandwich.TEST.name:
        return replace(test, function=_sandwich_test)
    raise HypothesisError(study.response.refusal(test.called or f"The {test.title} test"))
