"""The notes that go with a test.

A test reports findings, which are numbers. They become words here. The default test says how it was
adapted, and a test that was named says where it cannot be trusted.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple, TypeVar

from .._covariance.registry import structure_of
from .._design.response import Response
from .._inference.ftest import FTest
from .._inference.outcome import Findings
from .._inference.registry import TESTS
from .._inference.wald import WaldTest
from .._notes import Caution, Method, Note, Remedy, distinct
from .._util import words
from .facts import AdviceFacts

_Value = TypeVar("_Value")
_FEW_FOR_ML, _MANY_DF, _SMALL_GROUP, _FEW_FOR_ATS = 30, 10, 6, 20


class Fitted(NamedTuple):
    """The fit's own covariance, for a test that uses it."""

    kind: str
    name: str
    layered: bool  # whether there are random terms, or a variance function

    @property
    def is_structure(self) -> bool:
        """Whether it may be wrong."""
        return self.kind in ("reml", "ml") and (self.name != "un" or self.layered)

    @property
    def in_words(self) -> str:
        return "the fitted model" if self.layered else f'cov="{self.name}"'


def remedy(facts: AdviceFacts, test: FTest) -> str:
    """What a reader who has used ``test`` should use instead; empty if nothing."""
    is_same = test.name == facts.test and test.uses_fit and facts.covariance is None
    return "" if test.is_default or is_same else Remedy.AUTO()


def said_once(notes: Iterable[str]) -> list[Note]:
    """Each statement once, and the default test named in the first note that points to it."""
    instead, said, out = Remedy.AUTO(), False, []
    for note in distinct(notes):
        out.append(note.without(instead) if said else note)
        said = said or out[-1].without(instead) != note
    return out


def _having(
    found: Mapping[str, Findings], finding: Callable[[Findings], _Value | None]
) -> tuple[str, list[_Value]]:
    """The hypotheses that have a finding, in words, and its values."""
    values = {label: v for label, each in found.items() if (v := finding(each)) is not None}
    return words.joined(list(values) or [""]), list(values.values())


def _on_steps(found: Mapping[str, Findings]) -> list[Note]:
    labels: dict[Callable[..., Note], list[str]] = {}
    for label, findings in found.items():
        for kind in dict.fromkeys(findings.steps):
            labels.setdefault(kind, []).append(label)
    return [kind(label=words.joined(alike)) for kind, alike in labels.items()]


def _on_findings(found: Mapping[str, Findings], test: FTest, facts: AdviceFacts) -> Iterator[Note]:
    """``found`` holds the findings of each hypothesis, by its label."""
    instead, subjects, every = remedy(facts, test), facts.n_subjects, list(found.values())
    if any(f.overfitted for f in every):
        yield Caution.OVERFITTED_SANDWICH(subjects=subjects).then(Remedy.AUTO()).warning()
    for f in every:
        if (f.directions or 0) >= _MANY_DF and (f.smallest_group or _SMALL_GROUP) < _SMALL_GROUP:
            yield Caution.SMALL_GROUPS(count=f.smallest_group)
    label, values = _having(found, lambda f: f.scale_df)
    if values:
        ends = dict.fromkeys(f"{df:.0f}" for df in (min(values), max(values)))
        yield Caution.THIN_SCALE(label=label, df=" to ".join(ends)).then(instead)
    label, known = _having(found, lambda f: f.known_variance)
    if known and subjects < _FEW_FOR_ATS:
        yield Caution.KNOWN_VARIANCE(label=label, subjects=subjects).then(instead)
    wald = TESTS[next((f.stand_in for f in every if f.stand_in and f.few_df), test.name)]
    if few_df := _having(found, lambda f: f.few_df)[1]:
        yield Caution.FEW_DF(test=wald.title, df=min(few_df)).then(instead).warning()
    # Where it is the test that fits the model, it is doubted only in the worst case.
    counts = _having(found, lambda f: f.n_params)[1]
    if counts and not test.is_default and (instead or counts[0] >= subjects):
        adjusted = isinstance(test, WaldTest) and test.adjusted
        name = "Kenward-Roger" if adjusted else "This Wald test"
        note = Caution.MANY_PARAMETERS(test=name, count=counts[0], subjects=subjects)
        yield note.then(instead).warning(adjusted and counts[0] >= subjects and not few_df)
    label, values = _having(found, lambda f: f.within_only)
    if values:
        yield Caution.WITHIN_ONLY(label=label, share=100 * (1 - max(values)))
    for size in _having(found, lambda f: f.floored_v)[1]:
        yield Caution.FLOORED_V(below=size - 1, size=size).warning()
    if sizes := _having(found, lambda f: f.weak_basis)[1]:
        yield Caution.WEAK_BASIS(df=min(sizes))
    for smallest in _having(found, lambda f: f.smallest_p)[1]:
        note = Caution.SMALLEST_P(subjects=subjects, pvalue=smallest)
        yield note.then(instead).warning() if smallest > 0.05 else note


def _on_least(
    found: Mapping[str, Findings], response: Response, raised: bool, instead: str
) -> Iterator[Note]:
    """``raised`` tells whether p-values below the least were raised to it."""
    labels: dict[tuple[float, bool], list[str]] = {}
    for label, f in found.items():
        if f.least is not None:
            labels.setdefault((f.least, bool(f.below_least)), []).append(label)
    for (least, below), alike in labels.items():
        why = "high" if not below else "raised" if raised else "passed"
        note = response.on_least(why)(pvalue=least, label=words.joined(alike))
        yield note.then(instead) if why == "passed" else note


def _on_fitted(test: FTest, facts: AdviceFacts, fitted: Fitted) -> Iterator[Note]:
    """What a test that takes the fitted covariance as true rests on."""
    instead, wald = remedy(facts, test), isinstance(test, WaldTest)
    if wald and fitted.kind in ("smoothed", "sample"):
        yield Caution.AD_HOC() if fitted.kind == "smoothed" else Caution.LEAST_SQUARES()
    if test.is_default and fitted.kind == "ml" and facts.n_subjects < _FEW_FOR_ML:
        yield Caution.ML_VARIANCES(subjects=facts.n_subjects)
    if instead and fitted.is_structure:
        yield Caution.RESTS_ON_STRUCTURE(structure=fitted.in_words).then(instead)


def on_spread_over_time(
    test: FTest, facts: AdviceFacts, fitted: Fitted | None, several_df: bool
) -> Iterator[Note]:
    if (note := facts.spread_over_time) is None:
        return
    instead = remedy(facts, test)
    plain = fitted if fitted and test.covariance is None and not fitted.layered else None
    if plain and plain.is_structure and structure_of(plain.name).one_variance:
        note = note.then(Caution.EQUAL_VARIANCES(structure=plain.name), instead)
    elif test.if_variances_differ:
        note = note.then(test.if_variances_differ, instead)
    elif plain and plain.is_structure and structure_of(plain.name).allows_ties:
        note = note.then(Caution.ONE_ERROR_VARIANCE(structure=plain.name), instead)
    elif several_df:
        note = note.then(Caution.QUIET_TIMES(), facts.hotelling or "")
    yield note


def _on_culling(test: FTest, facts: AdviceFacts, fitted: Fitted | None) -> Iterator[Note]:
    """For a test that was named. Only the likelihood's own coefficients allow for culling."""
    if not test.uses_gls or fitted is None or fitted.kind == "sample":
        yield Caution.IGNORES_CULLING(**facts.who_left, test=test.title).then(remedy(facts, test))
    elif facts.declared and test.covariance is None:
        yield Method.CULLED(**facts.who_left)


def cautions(
    test: FTest,
    found: Mapping[str, Findings],
    facts: AdviceFacts,
    fitted: Fitted | None,
    of_rows: bool = False,
) -> list[Note]:
    """All that a reader of ``test`` should know. ``found`` has each hypothesis's findings."""
    instead = remedy(facts, test)
    notes = [*_on_findings(found, test, facts), *(facts.on_test if test.is_default else ())]
    if facts.blocks and test.averages_visits:
        notes.append(Caution.BLOCKS_AS_SUBJECTS(count=facts.n_subjects).then(instead))
    notes += _on_least(found, facts.response, of_rows or test.keeps_to_allocations, instead)
    if test.averages_visits and facts.on_visits:
        notes.append(facts.on_visits)
    if fitted and test.covariance is None:
        notes += _on_fitted(test, facts, fitted)
    notes += on_spread_over_time(test, facts, fitted, any(f.directions for f in found.values()))
    if facts.culled and not test.is_default:
        notes += _on_culling(test, facts, fitted)
    return [*notes, *_on_steps(found)]
