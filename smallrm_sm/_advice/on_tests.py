"""The cautions that go with a test, and the test to use instead.

A test reports findings, which are numbers. They become words here, and every note
points to the same recommended test.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

import numpy as np

from .._covariance.registry import structure_of
from .._inference.ftest import FTest
from .._inference.outcome import Findings
from .._inference.registry import TESTS
from .._inference.wald import WaldTest
from .._notes import Caution, Method, Note, Remedy, distinct
from .._util import words
from .._util.messages import plain
from . import spread
from .facts import AdviceFacts

_Value = TypeVar("_Value")
_FEW_FOR_ML, _FEWEST_FOR_COV_BY = 30, 3
_MANY_DF, _SMALL_GROUP, _FEW_FOR_ATS = 10, 6, 20


def remedy(facts: AdviceFacts, test: FTest) -> str:
    """What a reader who has used ``test`` should use instead; empty if nothing."""
    return "" if test == facts.recommended else facts.recommended.advice


def said_once(notes: Iterable[str], facts: AdviceFacts) -> list[Note]:
    """Each statement once, and the recommended test named in the first note that points to it."""
    instead, said, out = facts.recommended.advice, False, []
    for note in distinct(notes):
        out.append(note.without(instead) if said else note)
        said = said or out[-1].without(instead) != note
    return out


def with_pointer(notes: Iterable[str], facts: AdviceFacts, test: FTest) -> list[Note]:
    """The notes of a default test, and a last line if it is not the recommended one."""
    if not (instead := remedy(facts, test)):
        return distinct(notes)
    pointer = Caution.NOT_RECOMMENDED().then(instead)
    return [*(note.without(instead) for note in distinct(notes)), pointer]


def _having(
    found: Mapping[str, Findings], finding: Callable[[Findings], _Value | None]
) -> tuple[str, list[_Value]]:
    """The hypotheses that have a finding, in words, and its values."""
    values = {label: v for label, each in found.items() if (v := finding(each)) is not None}
    return words.joined(list(values) or [""]), list(values.values())


def _on_findings(found: Mapping[str, Findings], test: FTest, facts: AdviceFacts) -> Iterator[Note]:
    """``found`` holds the findings of each hypothesis, by its label."""
    instead, subjects, every = remedy(facts, test), facts.n_subjects, list(found.values())
    label, stand_ins = _having(found, lambda f: f.stand_in)
    if stand_ins:
        test = TESTS[stand_ins[0]]
        yield Caution.FELL_BACK(label=label, test=test.title).warning()
    if any(f.least_squares for f in every):
        yield Caution.SANDWICH_OF_LEAST_SQUARES(subjects=subjects)
    if any(f.overfitted for f in every):
        note = Caution.OVERFITTED_SANDWICH(subjects=subjects)
        yield note.then(instead or Remedy.AUTO()).warning()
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
    if few_df := _having(found, lambda f: f.few_df)[1]:
        yield Caution.FEW_DF(test=test.title, df=min(few_df)).then(instead).warning()
    # Where it is the test that fits the model, it is doubted only in the worst case.
    counts = _having(found, lambda f: f.n_params)[1]
    if counts and (instead or counts[0] >= subjects):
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


def _on_allocations(found: Mapping[str, Findings], raised: bool, instead: str) -> Iterator[Note]:
    """``raised`` tells whether p-values below the least were raised to it."""
    labels: dict[tuple[float, bool], list[str]] = {}
    for label, f in found.items():
        if f.least_of_ranks is not None:
            labels.setdefault((f.least_of_ranks, bool(f.below_least)), []).append(label)
    for (least, below), alike in labels.items():
        fields = {"pvalue": least, "label": words.joined(alike)}
        if not below:
            yield Caution.FEW_ALLOCATIONS(**fields)
        elif raised:
            yield Caution.LEAST_OF_ALLOCATIONS(**fields)
        else:
            yield Caution.BELOW_ALLOCATIONS(**fields).then(instead)


def _on_second_opinion(found: Mapping[str, Findings], facts: AdviceFacts) -> Iterator[Note]:
    results: dict[str, list[str]] = {}
    for label, f in found.items():
        if f.by_group is not None:
            result = "no answer" if np.isnan(f.by_group[1]) else words.p_is(f.by_group[1])
            results.setdefault(f.by_group[0], []).append(f"{result} for {label}")
    for factor, each in results.items():
        note = Caution.NOT_CONFIRMED_BY_GROUP(factor=factor, results=words.joined(each))
        yield note.then("" if facts.blocks else Remedy.COV_BY(factor=factor))


def constant_groups(facts: AdviceFacts) -> Note | None:
    if not facts.constant_groups:
        return None
    note = Caution.CONSTANT_GROUP(groups=words.joined(facts.constant_groups))
    return note.then("" if facts.ranked else Remedy.TEST_AGAINST_CONSTANT())


def is_doubtful_spread(facts: AdviceFacts) -> bool:
    """Whether the evidence of unequal spread is too weak to add to a second opinion."""
    found = facts.spread_between_groups
    return found is not None and found["pvalue"] >= spread.level(
        found["factor"] in facts.unequal_groups
    )


def spread_over_time(facts: AdviceFacts) -> Note | None:
    if (found := facts.spread_over_time) is None:
        return None
    (low, high), (first, second) = found["sds"], map(words.level, found["times"])
    note = Caution.SPREAD_OVER_TIME(low=low, high=high, first=first, second=second)
    return note.then(Remedy.LOGARITHM()) if facts.can_log else note


def spread_between_groups(facts: AdviceFacts, effects: Iterable[float] = ()) -> Note | None:
    """``effects`` are those of ``spread.effect`` on what is shown, if they are known."""
    found, effects = facts.spread_between_groups, list(effects)
    if found is None or set(effects) == {1.0}:
        return None
    sds, sizes = found["sds"], found["sizes"]
    ends = [int(np.nanargmin(sds)), int(np.nanargmax(sds))]
    low, high = (f"{plain(found['groups'][g])} (n = {sizes[g]})" for g in ends)
    ratio = sds[ends[1]] / sds[ends[0]]
    note = Caution.SPREAD_BETWEEN_GROUPS(factor=found["factor"], high=high, low=low, ratio=ratio)
    harm = Caution.POOLING_LOSES if effects and max(effects) <= 1 else Caution.POOLING_MISLEADS
    enough = min(sizes) >= _FEWEST_FOR_COV_BY and not facts.blocks  # cov_by parts whole blocks
    return note.then(harm(), Remedy.COV_BY(factor=found["factor"]) if enough else "")


def _on_structure(test: FTest, facts: AdviceFacts) -> Iterator[Note]:
    """What a test that takes the fitted covariance as true rests on."""
    instead, fitted = remedy(facts, test), f'cov="{facts.cov_name}"'
    fitted = "the fitted model" if facts.layered else fitted
    if facts.crossed:
        yield Caution.ASSUMED_CROSSED().then(instead)
    elif not instead and facts.culled_over:  # the note on culling says what is assumed
        return
    elif not instead and (facts.layered or structure_of(facts.cov_name).allows_ties):
        yield Caution.ASSUMED_RANDOM_EFFECTS()
    elif not facts.recommended.uses_fit:
        yield Caution.ASSUMED_STRUCTURE(structure=fitted, subjects=facts.n_subjects).then(instead)
    else:
        yield Caution.RESTS_ON_STRUCTURE(structure=fitted).then(instead)


def on_spread_over_time(test: FTest, facts: AdviceFacts, several_df: bool) -> Iterator[Note]:
    if not (note := spread_over_time(facts)):
        return
    instead, structured = remedy(facts, test), facts.structured and test.covariance is None
    if structured and structure_of(facts.cov_name).one_variance and not facts.layered:
        note = note.then(Caution.EQUAL_VARIANCES(structure=facts.cov_name), instead)
    elif test.if_variances_differ:
        note = note.then(test.if_variances_differ, instead)
    elif structured and structure_of(facts.cov_name).allows_ties and not facts.layered:
        note = note.then(Caution.ONE_ERROR_VARIANCE(structure=facts.cov_name), instead)
    elif several_df:
        fitted = facts.cov_name == "un" and facts.kind == "reml" and not facts.layered
        call = 'anova("kr")' if fitted else 'anova("kr") under cov="un" alone'
        if facts.visits or facts.averaged:
            given = [f"time={list(facts.visits)!r}"] if facts.visits else []
            given += ['replicates="mean"'] if facts.averaged else []
            call += f", with {' and '.join(given)}"
        hotelling = Remedy.HOTELLING(call=call) if facts.has_hotelling else ""
        note = note.then(Caution.QUIET_TIMES(), hotelling)
    yield note


def on_dropout(test: FTest, facts: AdviceFacts) -> Iterator[Note]:
    """Only the likelihood's own coefficients allow for culling."""
    if not facts.n_dropouts:
        return
    grouping, total = facts.followed or ("", facts.n_subjects)
    who = {"count": facts.n_dropouts, "units": f"levels of {grouping}" if grouping else "subjects"}
    by_likelihood, share = test.uses_gls and facts.kind != "sample", facts.dropout_evidence
    if facts.culled and isinstance(test, WaldTest):
        fitted = "the fitted model" if facts.layered else f'cov="{facts.cov_name}"'
        yield Method.CULLED(**who, total=total, covariance=fitted)
    elif facts.culled and not by_likelihood:
        yield Caution.IGNORES_CULLING(**who, subjects=total, test=test.title).then(
            remedy(facts, test)
        )
    # A sandwich is chosen so as not to trust the structure, on which the allowance rests.
    elif not by_likelihood or (share is not None and test == facts.recommended and test.covariance):
        note = Caution.DROPOUT(**who, subjects=total)
        if share is not None:
            evidence = {
                "side": "higher" if share > 0.5 else "lower",
                "share": max(share, 1 - share),
            }
            note = Caution.EXTREME_DROPOUT(**who, subjects=total, **evidence).warning()
        instead = remedy(facts, test) if isinstance(facts.recommended, WaldTest) else ""
        yield note.then(Remedy.CULLING_OF_RANKS() if facts.ranked else Remedy.CULLING(), instead)


def _on_arrangement(test: FTest, facts: AdviceFacts) -> Iterator[Note]:
    """What the recommended test does about the design, or what another test fails to do."""
    if test == facts.recommended:
        yield from facts.on_test
        return
    if facts.own_groups and test.pools_groups:
        yield Caution.UNEQUAL_COUNTS(factor=", ".join(facts.own_groups)).then(remedy(facts, test))
    if facts.blocks and test.averages_visits:
        yield Caution.BLOCKS_AS_SUBJECTS(count=facts.n_subjects).then(remedy(facts, test))


def cautions(
    test: FTest, found: Mapping[str, Findings], facts: AdviceFacts, of_rows: bool = False
) -> list[Note]:
    """All that a reader of ``test`` should know. ``found`` has each hypothesis's findings."""
    notes, wald = list(_on_findings(found, test, facts)), isinstance(test, WaldTest)
    recommended = test == facts.recommended
    notes += _on_arrangement(test, facts)
    notes += _on_allocations(found, of_rows or test.keeps_to_allocations, remedy(facts, test))
    if test.averages_visits and facts.visits:
        notes.append(Method.VISITS(columns=" and ".join(facts.visits)))
    if recommended and not test.uses_fit and facts.weighted:
        notes.append(Caution.WEIGHTS_SCALE_ALL())
    if test.averages_visits and facts.averaged:
        notes.append(Method.VISIT_MEANS())
    if wald and facts.kind in ("smoothed", "sample"):
        notes.append(Caution.AD_HOC() if facts.kind == "smoothed" else Caution.LEAST_SQUARES())
    if wald and recommended and facts.kind == "ml" and facts.n_subjects < _FEW_FOR_ML:
        notes.append(Caution.ML_VARIANCES(subjects=facts.n_subjects))
    if facts.structured and test.covariance is None:
        notes += _on_structure(test, facts)
    notes += on_spread_over_time(test, facts, any(f.directions for f in found.values()))
    effects = _having(found, lambda f: f.spread_effect)[1]
    if test.pools_groups and facts.pooled:
        # The second opinion checks p-values, so it cannot vouch for the intervals of rows.
        checked = not of_rows and any(f.had_second_opinion for f in found.values())
        on_spread = (
            None if checked and is_doubtful_spread(facts) else spread_between_groups(facts, effects)
        )
        notes += filter(None, [constant_groups(facts), on_spread])
    return [*notes, *_on_second_opinion(found, facts), *on_dropout(test, facts)]
