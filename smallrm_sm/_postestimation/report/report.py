"""A methods paragraph and result sentences. Every figure in them comes from the fit."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._advice.on_tests import said_once
from ..._design import hypothesis as hypotheses
from ..._design.build import ranks
from ..._design.build import response_scale as scales
from ..._fitted.fit import Fit
from ..._fitted.hypothesis_tests import Tester, for_summary
from ..._inference.ftest import FTest
from ..._inference.registry import TESTS
from ..._notes import Caution, Method, Reference, note_of
from ..._output.tables import Table
from ..._output.text import Text
from ..._util import words
from ..._version import __version__
from ..means import origin
from . import comparisons

_MOST_SENTENCES = 4  # of comparisons; any more go in a table
_FRACTIONAL_DF = (
    "The df allow for the variances and correlations of a subject's measurements, and so need "
    "not be whole numbers."
)
_CITES = {"holm": [Reference.HOLM], "holm_sidak": [Reference.HOLM], "dunnett": [Reference.DUNNETT]}
_TRANSFORMS = {1.0: "natural logarithm", 0.0: "square root"}


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _term_names(fit: Fit) -> dict[str, str]:
    """Name each term by its columns, as in "arm by day"."""

    def word(code: str) -> str:
        return words.without_code(code) if fit.source.formula else code

    return {term.name: " by ".join(map(word, term.factors)) for term in fit.terms.tested}


def _response(fit: Fit) -> str:
    if fit.record.facts.ranked:
        return f"the ranks of {words.without_code(ranks.name_of_values(fit.source.endog_name))}"
    if not fit.has_data:
        return fit.source.endog_name
    scale = scales.of(fit.inputs)
    if scale.log_base is None:
        return scale.name
    bases = {np.log(base): f"logarithm to base {base}" for base in (2, 10)}
    if scale.offset or (how := (_TRANSFORMS | bases).get(scale.log_base)) is None:
        return fit.source.endog_name
    return f"the {how} of " + (f"({scale.name} + {scale.shift:g})" if scale.shift else scale.name)


def _covariance(fit: Fit) -> str:
    """The covariance's title, with its random terms in words."""

    def in_words(term: re.Match[str]) -> str:
        parts = [part.strip() for part in term[1].split(" + ")]
        slopes = [words.without_code(part) for part in parts if part not in ("0", "1")]
        effects = [] if "0" in parts else ["intercepts"]
        effects += [f"effects of {words.joined(slopes)}"] if slopes else []
        kind = "uncorrelated " if term[2] == "||" else ""
        grouping = " within ".join(reversed(term[3].split(":")))
        return f"{kind}{' and '.join(effects)} for each {grouping}"

    title = re.sub(r"(?<=\)) \+ (?=\()", ", and ", fit.record.cov_title)
    return words.without_code(re.sub(r"(?<= )\(([^|]+) (\|\|?) ([^()]+)\)", in_words, title))


def _data(fit: Fit) -> str:
    record, terms = fit.record, list(_term_names(fit).values())
    fewest, most = record.visits
    each = f"{most}" if fewest == most else f"{fewest} to {most}"
    when = (
        f", at {_count(len(record.times), 'time')} ({record.time_name})"
        if record.time_names
        else ""
    )
    dropped = f"{_count(record.n_dropped, 'row')} with missing values had been left out"
    weights = ""
    if record.facts.weighted or (fit.has_data and fit.analysis.study.weights is not None):
        name = fit.inputs.weights_name if fit.has_data else None
        weights = f" The observations were weighted{'' if name is None else f' by {name}'}."
    return (
        f"We analysed {_response(fit)} with a linear model for repeated measurements, with "
        f"{'fixed effects of ' + words.joined(terms) if terms else 'a common mean'}. There were "
        f"{_count(record.n_rows, 'observation')} of {_count(record.n_subjects, 'subject')} "
        f"({record.groups_name}), {each} each{when}; "
        f"{dropped if record.n_dropped else 'no row was left out'}.{weights}"
    )


def _method(fit: Fit, test: FTest, title: str, covariance_used: bool) -> str:
    record = fit.record
    each = f" for each {record.by_name}" if record.by_name else ""
    how = "restricted maximum likelihood" if record.reml else "maximum likelihood"
    fitted = f"The covariance model was {_covariance(fit)}{each}, fitted by {how}."
    if record.cov_name == "sample":
        fitted = f"The covariance within subjects was a {record.cov_title}{each}."
    tested = f"Hypotheses were tested {test.described.format(method=title, each=each)}."
    if not (covariance_used or test.uses_fit):
        return tested
    return f"{tested} {fitted}" if test.advice and not test.uses_fit else f"{fitted} {tested}"


def _what_is_left_out(fit: Fit, hypothesis: Any) -> list[str]:
    """A sentence on a test that empty cells have reduced."""
    named = [
        term for term in fit.terms.tested if isinstance(hypothesis, str) and term.name == hypothesis
    ]
    parsed = (
        hypotheses.of_terms(named, fit.terms) if named else hypotheses.parse(hypothesis, fit.terms)
    )
    notes = hypotheses.resolve(parsed, fit.coordinates, fit.terms).notes
    reduced = [note for note in map(note_of, notes) if note.is_a(Caution.PARTLY_ESTIMABLE)]
    if not reduced:
        return []
    part = hypotheses.estimable_part(parsed.matrix, fit.coordinates)
    levels = [
        f"{words.without_code(code)} {words.level((fit.terms.factors[code].levels or ())[place])}"
        for code, place in hypotheses.left_out(parsed, part, fit.terms)
    ]
    if levels:
        return [f"That test leaves out {words.joined(levels)}, for lack of data in some cells."]
    return [f"For lack of data, that test has {len(part)} of its {len(parsed.rhs)} df."]


def _tests(tester: Tester, hypothesis: Any) -> tuple[list[str], list[str], str, bool]:
    """Sentences on each, the cautions, the method's title, and whether any df are fractions."""
    fit = tester.fit
    if hypothesis is None:
        found = (for_summary(fit)[1] if tester.auto else tester.terms()) or tester.terms(quiet=True)
    else:
        found = tester.table([hypotheses.parse(hypothesis, fit.terms)])
    rows, notes = found.rows, [*(fit.record.notes.on_choice if tester.auto else ()), *found.notes]
    names, sentences = _term_names(fit), []
    interactions = [term.name for term in fit.terms.tested if len(term.factors) > 1]
    at_zero = {term.name: fit.terms.at_zero(term) for term in fit.terms.tested}
    for label, f, num, den, p, stand_in in rows:
        name = names.get(label, label)
        subject = f"The {'interaction' if label in interactions else 'effect'} of {name}"
        if covariates := at_zero.get(label):
            subject += f" at {words.joined([f'{code} = 0' for code in covariates])}"
        subject = subject if label in names else f"The test of {label}"
        result = f"gave F({words.df(num)}, {words.df(den)}) = {words.statistic(f)}, {words.p_is(p)}"
        if stand_in:
            result += f", by the {TESTS[stand_in].title} test"
        sentences.append(f"{subject} {'could not be tested' if np.isnan(p) else result}.")
        if not np.isnan(p):
            sentences += _what_is_left_out(fit, label if hypothesis is None else hypothesis)
    fractional = any("." in words.df(df) for row in rows for df in row[2:4])
    return sentences, list(notes), found.method, fractional


def _plainly(fit: Fit, text: str) -> str:
    """Take out of the text what the notes and titles carry over from code."""
    if fit.source.formula:
        codes = [fit.source.endog_name, *fit.terms.factors]
        for code in sorted(codes, key=len, reverse=True):
            text = text.replace(code, words.without_code(code))
    text = re.sub(r"(?<=\d{4}-\d\d-\d\d) 00:00:00(?![.+\d])", "", text)
    return re.sub(r"(?<= )-?\d(\.\d+)?e[-+]\d\d\b", lambda m: words.level(float(m[0])), text)


def write(fit: Fit, hypothesis: Any, contrasts: Any, test: str) -> Text:
    if isinstance(hypothesis, pd.DataFrame) and "estimate" in hypothesis and contrasts is None:
        hypothesis, contrasts = None, hypothesis
    if not isinstance(contrasts, list | tuple):
        contrasts = [] if contrasts is None else [contrasts]
    compared = [(origin.comparisons(fit, table), table) for table in contrasts]
    tester = Tester(fit, test)
    results, notes, title, fractional = _tests(tester, hypothesis)
    adjustment = "The tests of terms are of Type III, and are not adjusted for their number."
    methods = [_FRACTIONAL_DF] if fractional else []
    methods.append(adjustment if hypothesis is None else "No adjustment was made for other tests.")
    used, tables = [*tester.test.references], list[Table]()
    if fit.record.facts.ranked:
        used.append(Reference.BRUNNER)
    for rows, given in compared:
        about, made = (
            given.attrs,
            sum({id(row.made): len(row.made.figures) for row in rows}.values()),
        )
        methods.append(comparisons.method(about, len(compared) > 1))
        if len(rows) > _MOST_SENTENCES:
            sentence, table = comparisons.as_table(rows, about, f"Table {len(tables) + 1}")
            results.append(sentence)
            tables.append(replace(table, title=_plainly(fit, table.title)))
        else:
            results += comparisons.as_sentences(rows, about)
        if len(rows) < made:
            results.append(f"That is {len(rows)} of the {made} comparisons that were made.")
        notes += about["notes"]
        used += [*TESTS[about["test"]].references, *_CITES.get(about.get("adjust"), ())]
    uses_fit = any(TESTS[given.attrs["test"]].uses_fit for _, given in compared)
    said = said_once(notes, fit.record.facts)
    on_method = [note for note in said if note.is_a(Method)]
    cautions = [note for note in said if not note.is_a(Method)]
    methods = [_data(fit), _method(fit, tester.test, title, uses_fit), *methods, *on_method]
    methods.append(f"We used smallrm_sm {__version__}.")
    parts: list[str | Table] = [_plainly(fit, f"Methods. {' '.join(dict.fromkeys(methods))}")]
    if results:
        parts += [_plainly(fit, f"Results. {' '.join(results)}"), *tables]
    if cautions:
        parts.append(f"Notes, to weigh before pasting. {' '.join(cautions)}")
    if references := " ".join(paper.value for paper in Reference if paper in used):
        parts.append(f"References. {references}")
    return Text.of(parts)
