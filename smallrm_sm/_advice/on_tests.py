"""The cautions that go with a test, and the test to use instead.

A test reports findings, which are numbers. They become words here, and every note
points to the same recommended test.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from .._estimation.adjustment import FORMS
from .._inference.registry import TESTS
from .._inference.wald import TITLES
from .._messages import plain
from .facts import Facts
from .recommendation import CONDITIONAL

AD_HOC = (
    "Tests under a smoothed covariance interpolate between the tests at its two ends. "
    "That is an ad hoc method (Skene, 2008, section 5.2.1), with no theory behind it."
)
OLS_NOTE = (
    'Under cov="sample" the coefficients are those of ordinary least squares, and their '
    "standard errors allow for the estimated covariance."
)
_WALD_NAMES = dict.fromkeys(FORMS, "Kenward-Roger")
_MODIFIED = ("modified_box", "second_order_box")
#: Structures that give every time the same variance.
_HOMOGENEOUS = ("id", "cs", "ar1", "toep", "arma11", "exp", "gau", "diggle", "diggle_gau")


@dataclass(frozen=True)
class Note:
    text: str
    warns: bool = False


def remedy(facts: Facts, test: str) -> str:
    """A sentence, with its leading space, for a reader who has used ``test``."""
    if test == facts.test:
        return ""
    if facts.test == CONDITIONAL:
        return ' Prefer the conditional Box test: box_test(method="conditional"), or test="auto".'
    return f' Prefer the {TITLES[facts.test]} test: f_test(), or test="auto".'


def _on_findings(found: Mapping[str, float], test: str, label: str, facts: Facts) -> list[Note]:
    instead, notes = remedy(facts, test), []
    if "scale_df" in found:
        text = (
            f"The modified Box test of {label} can reject too often (give false positives): "
            f"the variance that it takes as known rests on about {found['scale_df']:.0f} df."
        )
        notes.append(Note(text + instead))
    if "few_df" in found:
        text = f"The {TITLES[test]} approximation is unreliable at {found['few_df']:.3g} df."
        notes.append(Note(text + instead, warns=True))
    # Where it is the only test that fits the model, it is doubted only in the worst case.
    needed = facts.layered and test == facts.test and found.get("n_params", 0) < facts.n_subjects
    if "n_params" in found and not needed:
        text = (
            f"{_WALD_NAMES.get(test, 'This Wald test')} is unreliable here, and can give false "
            f"positives and narrow intervals: it leans on {found['n_params']:.0f} covariance "
            f"parameters from only {facts.n_subjects} subjects."
        )
        severe = test in FORMS and found["n_params"] >= facts.n_subjects and "few_df" not in found
        notes.append(Note(text + instead, severe))
    if "floored_v" in found:
        size = int(found["floored_v"])
        text = (
            f"Pan and Wall's v is not above {size - 1}, so it was set to {size}, which gives 1 "
            "denominator df. There are too few subjects for this test."
        )
        notes.append(Note(text, warns=True))
    if "weak_basis" in found:
        text = (
            f"With {found['weak_basis']:.0f} df and so few subjects, the default basis leaves "
            'this test almost no power: it will miss real effects. basis="first" has more.'
        )
        notes.append(Note(text))
    if "smallest_p" in found:
        text = (
            f"With {facts.n_subjects} subjects, the smallest reachable p-value is "
            f"{found['smallest_p']:.3g}."
        )
        useless = found["smallest_p"] > 0.05
        notes.append(Note(text + instead if useless else text, useless))
    return notes


def spread_over_time(facts: Facts) -> str | None:
    if (found := facts.spread_over_time) is None:
        return None
    (low, high), (first, second) = found["sds"], map(plain, found["times"])
    return (
        f"The variances differ greatly over time: the SD is {low:.3g} at {first} and {high:.3g} "
        f"at {second}. If it grows with the mean, analyse the logarithm of the response."
    )


def spread_between_groups(facts: Facts) -> str | None:
    if (found := facts.spread_between_groups) is None:
        return None
    small, large = (
        f"{plain(g)} (n = {n})" for g, n in zip(found["groups"], found["sizes"], strict=True)
    )
    effect = "give false positives" if found["ratio"] > 1 else "miss real effects"
    return (
        f"The groups are unequal in size and in spread: the SD of {small} is "
        f"{found['ratio']:.2g} times that of {large}. Tests that pool them can then {effect}. "
        f'fit(cov_by="{found["factor"]}") gives each group its own covariance.'
    )


def _on_assumptions(test: str, facts: Facts) -> list[str]:
    notes, instead, wald = [], remedy(facts, test), test in TITLES
    if wald and facts.kind == "smoothed":
        notes.append(AD_HOC)
    if wald and facts.kind == "sample":
        notes.append(OLS_NOTE)
    structured = TESTS[test].uses_fit and facts.kind in ("reml", "ml") and facts.cov_name != "un"
    if text := spread_over_time(facts):
        if structured and facts.cov_name in _HOMOGENEOUS and not facts.layered:
            notes.append(f'{text} cov="{facts.cov_name}" takes them to be equal.{instead}')
        elif test in _MODIFIED:
            notes.append(f"{text} The modified Box test then gives false positives.{instead}")
        else:
            notes.append(text)
    elif structured and facts.test == CONDITIONAL:
        fitted = "the fitted model" if facts.layered else f'cov="{facts.cov_name}"'
        notes.append(
            f"This takes {fitted} to be the true covariance, which "
            f"{facts.n_subjects} subjects cannot confirm.{instead}"
        )
    if (text := spread_between_groups(facts)) and test not in (
        "welch_james",
        "huynh_iga",
        "sandwich",
    ):
        notes.append(text)
    if facts.n_dropouts and (not wald or facts.kind == "sample"):
        notes.append(
            f"The last visit is missing for {facts.n_dropouts} of the {facts.n_subjects} subjects. "
            "This test assumes that the reason is unrelated to their responses; culling animals "
            "for their values can bias it." + (instead if facts.test != CONDITIONAL else "")
        )
    return notes


def cautions(test: str, findings: Mapping[str, float], label: str, facts: Facts) -> list[Note]:
    """All that a reader of ``test``, of the hypothesis ``label``, should know."""
    found = _on_findings(findings, test, label, facts)
    return found + [Note(text) for text in _on_assumptions(test, facts)]
