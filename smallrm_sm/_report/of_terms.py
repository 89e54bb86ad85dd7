"""The terms of a model and their tests, in a report's words."""

from __future__ import annotations

import numpy as np

from .._data.formula import centres
from .._data.formula.terms import Term
from .._design import covered
from .._design import hypothesis as hypotheses
from .._design.hypothesis import Hypothesis
from .._fitted.fit import Fit
from .._inference import conditional
from .._inference.ftest import FTest
from .._inference.registry import TESTS
from .._output.hypothesis_test import Tested
from .._util import words
from .._util.linalg import Array


def plain(fit: Fit, code: str) -> str:
    """A factor or the response. The columns of a model made from arrays are no code."""
    if not fit.source.formula:
        return code
    name, factor = words.without_code(code), fit.terms.factors.get(code)
    is_also_a_number = name in map(words.without_code, fit.terms.numeric(fit.terms.factors))
    return f"{name} as a factor" if factor and factor.levels and is_also_a_number else name


def describe(fit: Fit, term: Term) -> tuple[str, str]:
    """What kind of thing the term's test is of, and of what. See ``Terms.effects``."""
    terms, names = fit.terms, {code: plain(fit, code) for code in term.factors}
    crossed, present = " by ".join(names.values()), [set(other.factors) for other in terms.terms]
    if len(names) == 1:
        return "effect", crossed
    if all(names.keys() - {code} in present for code in names):
        return "interaction", crossed
    effects, numeric = terms.effects(term), terms.numeric(names)
    tested = [code for code in names if all(code in effect for effect in effects)]
    within = [code for code in names if code not in numeric and code not in tested]
    slope = " times ".join(names[code] for code in names if code in numeric)
    what = " by ".join(names[code] for code in tested)
    if len(effects) == 2 ** len(within) and (what or slope):
        what = f"{what} on the slope in {slope}" if what and slope else what or slope
        where = f" within each {words.joined([names[code] for code in within])}" if within else ""
        return "effect", what + where
    parts = [
        " by ".join([*(names[code] for code in effect), *filter(None, [slope])])
        for effect in effects
    ]
    return "joint effect", f"{words.joined(parts[::-1])} together"


def name(fit: Fit, term: Term) -> str:
    """With the values of the covariates at which it is tested."""
    held = list(centres.in_words(fit.terms, term).values())
    return describe(fit, term)[1] + (f" at {words.joined(held)}" if held else "")


def _equations(fit: Fit, hypothesis: Hypothesis) -> str:
    def side(row: Array) -> str:
        text = ""
        for weight, coefficient in zip(row, fit.terms.names, strict=True):
            if weight:
                coefficient = coefficient.replace("[T.", "[") if fit.source.formula else coefficient
                sign = ("-" if weight < 0 else "") if not text else " - " if weight < 0 else " + "
                text += (
                    sign
                    + ("" if abs(weight) == 1 else f"{words.precise(abs(weight))} ")
                    + (f"[{coefficient}]" if coefficient[:1].isdigit() else coefficient)
                )
        return text or "0"

    rows = zip(hypothesis.matrix, hypothesis.rhs, strict=True)
    return words.joined([f"{side(row)} = {words.level(value)}" for row, value in rows])


def subject(fit: Fit, hypothesis: Hypothesis) -> str:
    """What was tested, to begin a sentence."""
    if len(hypothesis.terms) > 1:
        return f"The joint test of {words.joined([name(fit, t) for t in hypothesis.terms])}"
    if hypothesis.terms and (term := hypothesis.terms[0]).factors:
        return f"The {describe(fit, term)[0]} of {name(fit, term)}"
    if hypothesis.terms:
        return "The test that the equally weighted mean is 0, where any covariate is 0,"
    return f"The test that {_equations(fit, hypothesis)}"


def label(fit: Fit, hypothesis: Hypothesis) -> str:
    """What was tested, for a table."""
    names = [name(fit, term) if term.factors else "intercept" for term in hypothesis.terms]
    return words.joined(names) if names else _equations(fit, hypothesis)


def classical_name(fit: Fit, test: FTest) -> list[str]:
    """A sentence, where the conditional test of one value for each subject is a known one."""
    record, factors = fit.record, list(fit.terms.factors.values())
    is_plain = (
        tuple(record.visits) == (1, 1) and fit.response.is_plain and not record.facts.weighted
    )
    if not is_plain or test.name != conditional.TEST.name:
        return []
    n_groups = factors[0].size if len(factors) == 1 and factors[0].levels else 0
    is_pooled = test.pools_groups and record.by_name is None
    if is_pooled and n_groups:
        known = "Student's t test" if n_groups == 2 else "the one-way analysis of variance"
    elif is_pooled:
        known = "the ordinary F test of an analysis of variance or covariance"
    elif n_groups == 2 and record.by_name in (None, *factors[0].variables):
        known = "Welch's t test"
    else:
        return []
    return [f"With one value for each subject, that is {known}."]


def _what_is_left_out(fit: Fit, hypothesis: Hypothesis) -> list[str]:
    """A sentence on a test that empty cells have reduced."""
    hypothesis = covered.restricted(hypothesis, fit.terms, fit.coordinates, fit.occasions)[0]
    codes = {code for term in hypothesis.terms for code in term.factors}
    if not hypothesis.terms or codes & set(fit.terms.inner):  # a nested term lacks cells by design
        return []
    part = hypotheses.estimable_part(hypothesis.matrix, fit.coordinates)
    if len(part) >= len(hypothesis.rhs):
        return []
    levels = [
        f"{plain(fit, code)} {words.level((fit.terms.factors[code].levels or ())[place])}"
        for code, place in hypotheses.left_out(hypothesis, part, fit.terms)
    ]
    if levels:
        return [f"That test leaves out {words.joined(levels)}, for lack of data in some cells."]
    why = "For lack of data" if fit.terms.empty else "As some columns of the model repeat others"
    return [f"{why}, that test has {len(part)} of its {len(hypothesis.rhs)} df."]


def result(fit: Fit, hypothesis: Hypothesis, row: Tested) -> list[str]:
    if np.isnan(row.pvalue):
        return [f"{subject(fit, hypothesis)} could not be tested."]
    by = f", by the {TESTS[row.stand_in].title} test" if row.stand_in else ""
    sentence = (
        f"{subject(fit, hypothesis)} gave {row.f_is(for_paper=True)}, {words.p_is(row.pvalue)}{by}."
    )
    return [sentence, *_what_is_left_out(fit, hypothesis)]
