"""The cautions that go with a test, and the test to use instead.

A test reports findings, which are numbers. They become words here, and every note
points to the same recommended test.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from .._covariance.registry import structure_of
from .._estimation.adjustment import FORMS
from .._inference.registry import CR2, TESTS
from .._inference.wald import TITLES
from .._notes import Caution, Method, Note, Remedy, distinct
from .._util import words
from .._util.messages import plain
from .facts import AdviceFacts
from .recommendation import CONDITIONAL

Findings = Mapping[str, float]
UNPOOLED = ("welch_james", "huynh_iga", "ats", "sandwich", CR2)
_ON_VISITS = (CONDITIONAL, "ats")
_MODIFIED = ("modified_box", "second_order_box")
_FEW_FOR_ML, _FEWEST_FOR_COV_BY = 30, 3
_MANY_DF, _SMALL_GROUP, _FEW_FOR_ATS = 10, 6, 20


def title(test: str) -> str:
    """Of a test that may be recommended."""
    return {CONDITIONAL: "conditional Box", CR2: "CR2 sandwich", **TITLES}[test]


def remedy(facts: AdviceFacts, test: str) -> str:
    """What a reader who has used ``test`` should use instead; empty if nothing."""
    if test == facts.test:
        return ""
    if facts.test in TITLES:
        return Remedy.WALD(test=title(facts.test))
    return Remedy.CONDITIONAL() if facts.test == CONDITIONAL else Remedy.CR2()


def said_once(notes: Iterable[str], facts: AdviceFacts) -> list[Note]:
    """Each statement once, and the recommended test named in the first note that points to it."""
    instead, said, out = remedy(facts, ""), False, []
    for note in distinct(notes):
        out.append(note.without(instead) if said else note)
        said = said or out[-1].without(instead) != note
    return out


def with_pointer(notes: Iterable[str], facts: AdviceFacts, test: str) -> list[Note]:
    """The notes of a default test, and a last line if it is not the recommended one."""
    if not (instead := remedy(facts, test)):
        return distinct(notes)
    pointer = Caution.NOT_RECOMMENDED().then(instead)
    return [*(note.without(instead) for note in distinct(notes)), pointer]


def _having(found: Mapping[str, Findings], name: str) -> tuple[str, list[float]]:
    """The hypotheses that have a finding, in words, and its values."""
    values = {label: findings[name] for label, findings in found.items() if name in findings}
    return words.joined(list(values) or [""]), list(values.values())


def _on_findings(found: Mapping[str, Findings], test: str, facts: AdviceFacts) -> Iterator[Note]:
    """``found`` holds the findings of each hypothesis, by its label."""
    instead, subjects = remedy(facts, test), facts.n_subjects
    label, fallen = _having(found, "fell_back")
    if fallen:
        test = facts.fallback or test
        yield Caution.FELL_BACK(label=label, test=TITLES[test]).warning()
    if _having(found, "least_squares")[1]:
        yield Caution.SANDWICH_OF_LEAST_SQUARES(subjects=subjects)
    elif test == CR2 and facts.overfitted:
        yield (
            Caution.OVERFITTED_SANDWICH(subjects=subjects).then(instead or Remedy.AUTO()).warning()
        )
    many_df = max(_having(found, "directions")[1], default=0) >= _MANY_DF
    if many_df and facts.smallest_group and facts.smallest_group < _SMALL_GROUP:
        yield Caution.SMALL_GROUPS(count=facts.smallest_group)
    label, values = _having(found, "scale_df")
    if values:
        ends = dict.fromkeys(f"{df:.0f}" for df in (min(values), max(values)))
        yield Caution.THIN_SCALE(label=label, df=" to ".join(ends)).then(instead)
    label, values = _having(found, "known_variance")
    if values and subjects < _FEW_FOR_ATS:
        yield Caution.KNOWN_VARIANCE(label=label, subjects=subjects).then(instead)
    if few_df := _having(found, "few_df")[1]:
        yield Caution.FEW_DF(test=TITLES[test], df=min(few_df)).then(instead).warning()
    # Where it is the test that fits the model, it is doubted only in the worst case.
    counts = _having(found, "n_params")[1]
    if counts and (instead or counts[0] >= subjects):
        name = "Kenward-Roger" if test in FORMS else "This Wald test"
        severe = test in FORMS and counts[0] >= subjects and not few_df
        note = Caution.MANY_PARAMETERS(test=name, count=counts[0], subjects=subjects)
        yield note.then(instead).warning(severe)
    label, values = _having(found, "within_only")
    if values:
        yield Caution.WITHIN_ONLY(label=label, share=100 * (1 - max(values)))
    for size in map(int, _having(found, "floored_v")[1]):
        yield Caution.FLOORED_V(below=size - 1, size=size).warning()
    if values := _having(found, "weak_basis")[1]:
        yield Caution.WEAK_BASIS(df=min(values))
    for smallest in _having(found, "smallest_p")[1]:
        note = Caution.SMALLEST_P(subjects=subjects, pvalue=smallest)
        yield note.then(instead).warning() if smallest > 0.05 else note


def spread_over_time(facts: AdviceFacts) -> Note | None:
    if (found := facts.spread_over_time) is None:
        return None
    (low, high), (first, second) = found["sds"], map(plain, found["times"])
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
    note = Caution.SPREAD_BETWEEN_GROUPS(high=high, low=low, ratio=sds[ends[1]] / sds[ends[0]])
    harm = Caution.POOLING_LOSES if effects and max(effects) <= 1 else Caution.POOLING_MISLEADS
    enough = min(sizes) >= _FEWEST_FOR_COV_BY
    return note.then(harm(), Remedy.COV_BY(factor=found["factor"]) if enough else "")


def _on_structure(test: str, facts: AdviceFacts) -> Iterator[Note]:
    """What a test that takes the fitted covariance as true rests on."""
    instead, fitted = remedy(facts, test), f'cov="{facts.cov_name}"'
    fitted = "the fitted model" if facts.layered else fitted
    if facts.crossed:
        yield Caution.ASSUMED_CROSSED().then(instead)
    elif not instead and (facts.layered or structure_of(facts.cov_name).allows_ties):
        yield Caution.ASSUMED_RANDOM_EFFECTS()
    elif facts.test == CONDITIONAL:
        yield Caution.ASSUMED_STRUCTURE(structure=fitted, subjects=facts.n_subjects).then(instead)
    else:
        yield Caution.RESTS_ON_STRUCTURE(structure=fitted).then(instead)


def on_spread_over_time(test: str, facts: AdviceFacts, several_df: bool) -> Iterator[Note]:
    if not (note := spread_over_time(facts)):
        return
    instead, structured = (
        remedy(facts, test),
        facts.structured and TESTS[test].other_covariance is None,
    )
    if structured and structure_of(facts.cov_name).one_variance and not facts.layered:
        note = note.then(Caution.EQUAL_VARIANCES(structure=facts.cov_name), instead)
    elif test in _MODIFIED:
        note = note.then(Caution.MODIFIED_BOX_FAILS(), instead)
    elif test == CONDITIONAL and several_df:
        fitted = facts.cov_name == "un" and facts.kind == "reml" and not facts.layered
        call = 'anova("kr")' if fitted else 'anova("kr") under cov="un" alone'
        if facts.visits or facts.averaged:
            given = [f"time={list(facts.visits)!r}"] if facts.visits else []
            given += ['replicates="mean"'] if facts.averaged else []
            call += f", with {' and '.join(given)}"
        hotelling = Remedy.HOTELLING(call=call) if facts.has_hotelling else ""
        note = note.then(Caution.QUIET_TIMES(), hotelling)
    yield note


def _on_dropout(test: str, facts: AdviceFacts) -> Iterator[Note]:
    """Only the likelihood's own coefficients allow for culling."""
    if not facts.n_dropouts or (test in (*TITLES, CR2) and facts.kind != "sample"):
        return
    note = Caution.DROPOUT(count=facts.n_dropouts, subjects=facts.n_subjects)
    if facts.test in TITLES:
        yield note.then(remedy(facts, test))
    elif facts.kind in ("reml", "ml"):
        yield note.then(Remedy.CULLING(test="kr" if facts.kind == "reml" else "satterthwaite"))
    else:
        yield note.then(Remedy.CULLING_NEEDS_A_FIT())


def cautions(test: str, found: Mapping[str, Findings], facts: AdviceFacts) -> list[Note]:
    """All that a reader of ``test`` should know. ``found`` has each hypothesis's findings."""
    notes, wald = list(_on_findings(found, test, facts)), test in TITLES
    if test in _ON_VISITS and facts.visits:
        notes.append(Method.VISITS(columns=" and ".join(facts.visits)))
    if test == facts.test == CONDITIONAL and facts.weighted:
        notes.append(Caution.WEIGHTS_SCALE_ALL())
    if test in _ON_VISITS and facts.averaged:
        notes.append(Method.VISIT_MEANS())
    if wald and facts.kind in ("smoothed", "sample"):
        notes.append(Caution.AD_HOC() if facts.kind == "smoothed" else Caution.LEAST_SQUARES())
    if wald and test == facts.test and facts.kind == "ml" and facts.n_subjects < _FEW_FOR_ML:
        notes.append(Caution.ML_VARIANCES(subjects=facts.n_subjects))
    if facts.structured and TESTS[test].other_covariance is None:
        notes += _on_structure(test, facts)
    notes += on_spread_over_time(test, facts, bool(_having(found, "directions")[1]))
    effects = _having(found, "spread_effect")[1]
    if test not in UNPOOLED and (note := spread_between_groups(facts, effects)):
        notes.append(note)
    return [*notes, *_on_dropout(test, facts)]
