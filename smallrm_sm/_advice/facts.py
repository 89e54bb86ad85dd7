"""What advice is made from: plain facts about the design and its default test."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

from .._data.formula.syntax import expression
from .._design.blocks import blocked
from .._design.leaving import has_own_times, leaving_of, some_leave, thins_out
from .._design.response import Response
from .._design.study import Study
from .._design.visits import visits_of
from .._inference import support
from .._inference.analysis import Analysis
from .._inference.conditional.arrangement import Arrangement
from .._inputs.inputs import StudyData
from .._notes import Caution, Method, Note, Remedy
from .._responses.marginal.analysis import MarginalAnalysis
from . import spread
from .recommendation import Asked, Recommendation


@dataclass(frozen=True)
class AdviceFacts:
    test: str  # the name of the default one
    reason: str
    n_subjects: int
    #: The covariance that it uses, in words, unless that is the fit's own.
    covariance: str | None = None
    described: str | None = None  # how a report describes it, unless as the test of that name
    on_test: tuple[Note, ...] = ()  # the notes that go with it
    blocks: bool = False  # whether it takes the subjects as fixed blocks
    named: bool = False  # whether the user gave cov=
    declared: bool | None = None  # what the user gave as culled=
    culled: bool = False  # whether some left, and are taken to have left for their values
    n_dropouts: int = 0  # subjects, or the nested units of ``followed``, without the last visit
    time_columns: tuple[Hashable, ...] = ()  # along which they left
    followed: tuple[str, int] | None = None  # a nested grouping that they are of, and its size
    on_visits: Note | None = None  # how the rows make visits, unless time= does so alone
    spread_over_time: Note | None = None
    hotelling: Note | None = None  # how to get Hotelling's exact test, if there is one
    own_spread: bool = False  # whether it lets groups differ, where the fit does not
    crossed: bool = False
    weighted: bool = False
    response: Response = Response()  # noqa: RUF009

    @property
    def who_left(self) -> dict[str, object]:
        """The fields of a note on those who left."""
        grouping, total = self.followed or ("", self.n_subjects)
        units = f"levels of {grouping}" if grouping else "subjects"
        return {"count": self.n_dropouts, "units": units, "total": total}


def _on_leaving(study: Study, asked: Asked) -> dict[str, Any]:
    """Where subjects have times of their own, or cross, an early end need not be a dropout."""
    found = leaving_of(study) if some_leave(study) else None
    if found is None or ((has_own_times(study) or study.crossed) and not asked.culled):
        return {}
    followed = (found.nesting.name, len(found.left)) if found.nesting else None
    return {
        "n_dropouts": int(found.left.sum()),
        "time_columns": found.columns,
        "followed": followed,
    }


def _on_visits(inputs: StudyData, study: Study) -> Note | None:
    visits = visits_of(study)
    columns = " and ".join(visits.names) if len(visits.names) > len(inputs.time_names) else ""
    if not columns:
        return Method.VISIT_MEANS() if visits.averages else None
    if not visits.averages:
        return Method.VISITS(columns=columns)
    fields = {"subject": inputs.groups_name, "count": study.n_subjects}
    return Method.MEANS_OF_CELLS(columns=columns, **fields)


def _hotelling(inputs: StudyData, analysis: Analysis) -> Note | None:
    visits = visits_of(analysis.study)
    study = visits.study
    if not (
        study.n_subjects > len(study.times)
        and analysis.by is None
        and all(len(labels) <= 2 for _, labels in inputs.between_factors.values())
        and support.are_met(support.CLASSICAL, study)
        and study.df_resid >= len(study.times) ** 2
    ):
        return None
    given = [f"time={list(visits.names)!r}"] if len(visits.names) > len(inputs.time_names) else []
    given += ['replicates="mean"'] if visits.averages else []
    given += ["no random terms"] if analysis.study.random else []
    more = f", with {' and '.join(given)}" if given else ""
    return Remedy.HOTELLING(call=f'fit(cov="un").anova("kr"){more}')


def can_log(inputs: StudyData) -> bool:
    """Whether the response is positive, and not yet transformed."""
    transformed = inputs.study.formula is not None and not expression(inputs.endog_name).column
    return not transformed and bool(inputs.endog.min() > 0)


def of_design(
    inputs: StudyData, analysis: Analysis, asked: Asked, chosen: Recommendation
) -> AdviceFacts:
    """The facts that hold for every replicate of the analysis."""
    study, test, notes = analysis.study, chosen.test, chosen.notes
    covariance = chosen.covariance if test.uses_fit else test.covariance_used("", None)
    if chosen.restatement is not None and covariance is None and asked.culled and asked.ddf:
        # A method that was named does not wait for the default's search.
        covariance = "auto (that of each subject's course), fitted for this test"
    elif chosen.restatement is not None and covariance is None:
        estimate = chosen.restatement.estimate(analysis)
        covariance = f"{estimate.name} ({estimate.title}), fitted for this test"
    if asked.declared and not asked.culled and thins_out(study):
        notes = (*notes, Caution.NOBODY_LEFT())
    facts = AdviceFacts(
        test.name,
        chosen.reason,
        study.n_subjects,
        covariance,
        test.described,
        notes,
        chosen.arrangement.blocks,
        asked.named,
        asked.declared,
        asked.culled,
        on_visits=_on_visits(inputs, study),
        own_spread=chosen.arrangement.by is not None and not (analysis.by or study.variance),
        crossed=study.crossed,
        weighted=study.weights is not None,
        response=study.response,
        **_on_leaving(study, asked),
    )
    if not asked.culled or test.steps[0].refusal:
        return facts
    note = (Method.CULLED if asked.declared else Method.SEEM_CULLED)(**facts.who_left)
    return replace(facts, on_test=(*notes, note))


def of_animals(analysis: Analysis, facts: AdviceFacts) -> Analysis:
    """The analysis in which the spread is judged: within cohorts, that of their members."""
    in_cohorts = facts.blocks or (facts.culled and blocked(analysis.study) is not None)
    return Arrangement(blocks=True).analysis(analysis) if in_cohorts else analysis


def gather(
    inputs: StudyData, analysis: Analysis, asked: Asked, chosen: Recommendation
) -> AdviceFacts:
    facts = of_design(inputs, analysis, asked, chosen)
    if isinstance(analysis, MarginalAnalysis):  # whose spread is meant to follow its mean
        return facts
    means = spread.at_visits(of_animals(analysis, facts))
    if (note := spread.over_time(means, can_log(inputs))) is None:
        return facts
    has_several = len(analysis.study.times) > 2 or analysis.study.tied
    hotelling = _hotelling(inputs, analysis) if has_several else None
    return replace(facts, spread_over_time=note, hotelling=hotelling)
