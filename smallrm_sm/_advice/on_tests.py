"""The notes that go with a test.

A test reports findings, which are numbers. They become words here. The default test says how it was
adapted, and a test that was named says where it cannot be trusted.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from .._covariance.registry import structure_of
from .._inference.ftest import FTest
from .._inference.outcome import Findings
from .._inference.registry import TESTS
from .._inference.wald import WaldTest
from .._notes import Caution, Method, Note, Remedy, Say, distinct
from .._util import words
from .check import Checks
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


@dataclass(frozen=True)
class Run:
    """One test of some hypotheses, as the checks see it."""

    test: FTest
    found: Mapping[str, Findings]  # by each hypothesis's label
    facts: AdviceFacts
    fitted: Fitted | None
    of_rows: bool  # whether each hypothesis is one row of a table

    @property
    def instead(self) -> str:
        return remedy(self.facts, self.test)

    @property
    def trusted(self) -> Fitted | None:
        """The fitted covariance, if the test takes it as true."""
        return self.fitted if self.test.covariance is None else None

    def values(self, finding: Callable[[Findings], _Value | None]) -> list[_Value]:
        return [value for each in self.found.values() if (value := finding(each)) is not None]

    def having(self, finding: Callable[[Findings], object]) -> str:
        """In words, the hypotheses that have a finding."""
        return words.joined([key for key, each in self.found.items() if finding(each) is not None])


CHECKS = Checks[Run]()


@CHECKS.caution(
    "The CR2 test is unreliable here, and can give false positives: its coefficients lean on "
    "a covariance with too many parameters for {subjects} subjects."
)
def overfitted_sandwich(run: Run, say: Say) -> Iterator[Note]:
    if any(f.overfitted for f in run.found.values()):
        yield say(subjects=run.facts.n_subjects).then(Remedy.AUTO()).warning()


@CHECKS.caution(
    "With a covariance for each group, and {count} subjects in one, this test of so many df "
    "can give up to twice the false positives that it should. Treat a p-value that is just "
    "below 0.05 as weak evidence."
)
def small_groups(run: Run, say: Say) -> Iterator[Note]:
    for f in run.found.values():
        if (f.directions or 0) >= _MANY_DF and (f.smallest_group or _SMALL_GROUP) < _SMALL_GROUP:
            yield say(count=f.smallest_group)


@CHECKS.caution(Caution.THIN_SCALE)
def thin_scale(run: Run, say: Say) -> Iterator[Note]:
    if values := run.values(lambda f: f.scale_df):
        ends = dict.fromkeys(f"{df:.0f}" for df in (min(values), max(values)))
        yield say(label=run.having(lambda f: f.scale_df), df=" to ".join(ends)).then(run.instead)


@CHECKS.caution(
    "The test of {label} takes its variance as known, though it is estimated. With {subjects} "
    "subjects it can therefore give false positives."
)
def known_variance(run: Run, say: Say) -> Iterator[Note]:
    if run.values(lambda f: f.known_variance) and run.facts.n_subjects < _FEW_FOR_ATS:
        label = run.having(lambda f: f.known_variance)
        yield say(label=label, subjects=run.facts.n_subjects).then(run.instead)


@CHECKS.caution(
    "The {test} approximation is unreliable at {df:.3g} df, so its p-value and intervals can "
    "be far from the truth."
)
def few_df(run: Run, say: Say) -> Iterator[Note]:
    if values := run.values(lambda f: f.few_df):
        stand_ins = (f.stand_in for f in run.found.values() if f.stand_in and f.few_df)
        wald = TESTS[next(stand_ins, run.test.name)]
        yield say(test=wald.title, df=min(values)).then(run.instead).warning()


@CHECKS.caution(
    "{test} is unreliable here, and can give false positives and narrow intervals: it leans "
    "on {count:.0f} covariance parameters (variances and correlations) from only {subjects} "
    "subjects."
)
def many_parameters(run: Run, say: Say) -> Iterator[Note]:
    """Where it is the test that fits the model, it is doubted only in the worst case."""
    counts, subjects = run.values(lambda f: f.n_params), run.facts.n_subjects
    if counts and not run.test.is_default and (run.instead or counts[0] >= subjects):
        adjusted = isinstance(run.test, WaldTest) and run.test.adjusted
        name = "Kenward-Roger" if adjusted else "This Wald test"
        warns = adjusted and counts[0] >= subjects and not run.values(lambda f: f.few_df)
        yield say(test=name, count=counts[0], subjects=subjects).then(run.instead).warning(warns)


@CHECKS.caution(
    "For {label}, only the slope or effect within subjects is tested. That leaves out the "
    "{share:.0f}% or more of its variation that lies between subjects, and so costs power. To "
    "test the slope between them too, split it into two terms: each subject's mean, and the "
    "difference from that."
)
def within_only(run: Run, say: Say) -> Iterator[Note]:
    if shares := run.values(lambda f: f.within_only):
        yield say(label=run.having(lambda f: f.within_only), share=100 * (1 - max(shares)))


@CHECKS.caution(
    "There are too few subjects for this test. The df of its covariance, Pan and Wall's v, is "
    "not above {below}, so it was set to {size}, which gives 1 denominator df. Do not rely "
    "on the p-value."
)
def floored_v(run: Run, say: Say) -> Iterator[Note]:
    for size in run.values(lambda f: f.floored_v):
        yield say(below=size - 1, size=size).warning()


@CHECKS.caution(
    "With {df:.0f} df and so few subjects, the default basis leaves this test almost no "
    'power: it will miss real effects. basis="first" has more.'
)
def weak_basis(run: Run, say: Say) -> Iterator[Note]:
    if sizes := run.values(lambda f: f.weak_basis):
        yield say(df=min(sizes))


@CHECKS.caution(
    "With {subjects} subjects, the smallest reachable p-value is {pvalue:.3g}, however large "
    "the effect."
)
def smallest_p(run: Run, say: Say) -> Iterator[Note]:
    for smallest in run.values(lambda f: f.smallest_p):
        note = say(subjects=run.facts.n_subjects, pvalue=smallest)
        yield note.then(run.instead).warning() if smallest > 0.05 else note


@CHECKS.relay
def _of_the_default(run: Run) -> Iterable[Note]:
    return run.facts.on_test if run.test.is_default else ()


@CHECKS.caution("This test has only {count} subjects, so it has little power.")
def blocks_as_subjects(run: Run, say: Say) -> Iterator[Note]:
    if run.facts.blocks and run.test.averages_visits:
        yield say(count=run.facts.n_subjects).then(run.instead)


@CHECKS.relay
def _least_pvalue(run: Run) -> Iterator[Note]:
    labels: dict[tuple[float, bool], list[str]] = {}
    for label, f in run.found.items():
        if f.least is not None:
            labels.setdefault((f.least, bool(f.below_least)), []).append(label)
    raised = run.of_rows or run.test.keeps_to_allocations
    for (least, below), alike in labels.items():
        why = "high" if not below else "raised" if raised else "passed"
        note = run.facts.response.on_least(why)(pvalue=least, label=words.joined(alike))
        yield note.then(run.instead) if why == "passed" else note


@CHECKS.relay
def _visits(run: Run) -> Iterator[Note]:
    if run.test.averages_visits and run.facts.on_visits:
        yield run.facts.on_visits


@CHECKS.caution(
    "Tests under a smoothed covariance interpolate between the tests at its two ends. That "
    "is an ad hoc method (Skene, 2008, section 5.2.1), with no theory behind it."
)
def ad_hoc(run: Run, say: Say) -> Iterator[Note]:
    if isinstance(run.test, WaldTest) and run.trusted and run.trusted.kind == "smoothed":
        yield say()


@CHECKS.caution(
    'Under cov="sample" the coefficients are those of ordinary least squares, and their '
    "standard errors allow for the estimated covariance."
)
def least_squares(run: Run, say: Say) -> Iterator[Note]:
    if isinstance(run.test, WaldTest) and run.trusted and run.trusted.kind == "sample":
        yield say()


@CHECKS.caution(
    "Maximum likelihood underestimates variances, so with {subjects} subjects this test can "
    "give false positives. Fit with reml=True."
)
def ml_variances(run: Run, say: Say) -> Iterator[Note]:
    are_few = run.facts.n_subjects < _FEW_FOR_ML
    if are_few and run.test.is_default and run.trusted and run.trusted.kind == "ml":
        yield say(subjects=run.facts.n_subjects)


@CHECKS.caution(
    "This takes {structure} to be the true covariance structure, and can give false positives "
    "if it is not."
)
def rests_on_structure(run: Run, say: Say) -> Iterator[Note]:
    if run.instead and run.trusted and run.trusted.is_structure:
        yield say(structure=run.trusted.in_words).then(run.instead)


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
        note = note.so(Caution.ONE_ERROR_VARIANCE(structure=plain.name)).then(instead)
    elif several_df:
        note = note.then(Caution.QUIET_TIMES(), facts.hotelling or "")
    yield note


@CHECKS.relay
def _spread_over_time(run: Run) -> Iterator[Note]:
    several_df = any(f.directions for f in run.found.values())
    return on_spread_over_time(run.test, run.facts, run.fitted, several_df)


@CHECKS.caution(Caution.IGNORES_CULLING)
def ignores_culling(run: Run, say: Say) -> Iterator[Note]:
    """For a test that was named. Only the likelihood's own coefficients allow for culling."""
    test, facts = run.test, run.facts
    if not facts.culled or test.is_default:
        return
    if not test.uses_gls or run.fitted is None or run.fitted.kind == "sample":
        yield say(**facts.who_left, test=test.title).then(run.instead)
    elif facts.declared and run.trusted:
        yield Method.CULLED(**facts.who_left)


@CHECKS.relay
def _steps(run: Run) -> list[Note]:
    labels: dict[Say, list[str]] = {}
    for label, findings in run.found.items():
        for say in dict.fromkeys(findings.steps):
            labels.setdefault(say, []).append(label)
    return [say(label=words.joined(alike)) for say, alike in labels.items()]


def cautions(
    test: FTest,
    found: Mapping[str, Findings],
    facts: AdviceFacts,
    fitted: Fitted | None,
    of_rows: bool = False,
) -> list[Note]:
    """All that a reader of ``test`` should know. ``found`` has each hypothesis's findings."""
    return CHECKS.notes(Run(test, found, facts, fitted, of_rows))
