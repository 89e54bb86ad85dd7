"""The response, the rows and the covariance of a fit, in a report's words."""

from __future__ import annotations

import re
from functools import partial

import numpy as np

from .._covariance.registry import parametrise
from .._data.frames.excluded import Excluded
from .._data.frames.times import Times, axes_of
from .._design.groupings import RandomTerm
from .._fitted import basis
from .._fitted.account import Unit
from .._fitted.fit import Fit
from .._util import words
from . import of_terms
from .of_terms import plain


def _response(fit: Fit) -> str:
    return plain(fit, fit.response.in_words(partial(plain, fit)) or fit.source.endog_name)


def _has_one_value(fit: Fit) -> bool:
    """Of each subject."""
    return fit.record.n_rows == fit.record.n_subjects


def mean(fit: Fit) -> list[str]:
    terms = fit.terms
    names = [of_terms.describe(fit, term)[1] for term in terms.tested]
    fixed = f"fixed effects of {words.joined(names)}" if names else "a common mean"
    if all(terms.numeric(term.factors) for term in terms.terms):
        fixed += ", and no intercept"
    model = fit.response.model
    model = model.removesuffix(" for repeated measurements") if _has_one_value(fit) else model
    lead = f"We analysed {_response(fit)} with {model}"
    has_clause = "," in model
    sentences = [f"{lead}. It had {fixed}." if has_clause else f"{lead}, with {fixed}."]
    numeric = [plain(fit, code) for code, factor in terms.factors.items() if factor.levels is None]
    if numeric and fit.source.formula:
        as_what = "a number, and not as a factor" if len(numeric) == 1 else "numbers"
        factors = [words.without_code(code) for code, f in terms.factors.items() if f.levels]
        if set(factors) & set(numeric):
            as_what = "numeric, unless a factor is named"
        sentences.append(f"The fixed effects took {words.joined(numeric)} as {as_what}.")
    return sentences


def grouping_name(grouping: tuple[object, ...]) -> str:
    return " within ".join(map(str, reversed(grouping)))


def _unit(fit: Fit, unit: Unit) -> str:
    name, times = grouping_name(unit.grouping), fit.record.time_names
    relation = "crossed with" if unit.crossed else "nested in"
    text = f"{relation.capitalize()} the subjects were {unit.n_levels:,} levels of {name}"
    if times and not set(times) & set(unit.grouping):
        text += f", each seen at {words.span(*unit.visits)} of the times"
    return f"{text}."


def _excluded(excluded: Excluded) -> str:
    parts = [f"all those of {name} {words.some(labels)}" for name, labels in excluded.levels]
    if excluded.n_others:
        more = excluded.n_others - len(excluded.others)
        labels = [*map(words.level, excluded.others), *([f"{more:,} more"] if more else [])]
        which = "the row" if excluded.n_others == 1 else "the rows"
        parts.append(f"{which} labelled {words.joined(labels)}")
    were = "was" if excluded.n_rows == 1 else "were"
    return f"{words.count(excluded.n_rows, 'row')} {were} left out by choice: {'; '.join(parts)}"


def rows(fit: Fit) -> list[str]:
    record, account = fit.record, fit.account
    subjects = f"{words.count(record.n_subjects, 'subject')} ({record.groups_name})"
    if "," in record.groups_name and account and len(names := account.units[0].grouping) > 1:
        combinations = f"each a combination of {words.joined([*map(str, names)])}"
        subjects = f"{record.n_subjects:,} series that were taken as subjects ({combinations})"
    each = words.span(*record.visits)
    text = f"There were {record.n_rows:,} observations of {subjects}, {each} each"
    if record.time_names:
        if any(isinstance(label, str | tuple) for label in record.times):  # perhaps treatments
            text += f", at {words.count(len(record.times), 'level')} of {record.time_name}"
        else:
            text += f", at {words.count(len(record.times), 'time')} ({record.time_name})"
        if account and (visits := account.units[0].visits) != tuple(record.visits):
            text += f", with each subject seen at {words.span(*visits)} of them"
    excluded, left_out = account and account.excluded, []
    if excluded and excluded.n_rows:
        left_out.append(_excluded(excluded))
    if excluded and (count := excluded.n_incomplete):  # an empty cell may never have been planned
        were = "was" if count == 1 else "were"
        left_out.append(
            f"{words.count(count, 'row')} {were} left out for lack of a covariate or weight"
        )
    if excluded and not left_out and not record.n_dropped:
        left_out.append("no row was left out")
    sentences = [
        f"{'; '.join([text, *left_out[-1:]])}.",
        *(f"Besides, {s}." for s in left_out[:-1]),
    ]
    sentences += [_unit(fit, unit) for unit in (account.units[1:] if account else ())]
    if record.facts.weighted or (fit.has_data and fit.inputs.study.weights is not None):
        name = account and account.weights_name
        sentences.append(f"The observations were weighted{'' if name is None else f' by {name}'}.")
    return sentences


def _random(term: RandomTerm) -> str:
    """From the columns that the term has, however it was spelt."""
    rule = term.columns.rule
    terms = rule.terms.terms if rule else ()
    names = {
        code: f"{'each level of ' * bool(factor.levels)}{words.without_code(code)}"
        for code, factor in (rule.terms.factors.items() if rule else ())
    }
    slopes = [" by ".join(names[code] for code in t.factors) for t in terms if t.factors]
    effects = ["intercepts"] if len(slopes) < len(terms) or not terms else []
    effects += [f"effects of {words.joined(slopes)}"] if slopes else []
    uncorrelated = not term.correlated and len(term.columns.names) > 1
    kind = "uncorrelated " if uncorrelated else ""
    return f"{kind}{' and '.join(effects)} for each {grouping_name(term.grouping)}"


def _steps(times: Times) -> str:
    """A time of time_order that has no rows still counts as a step."""
    axes = [axis for axis in axes_of(times) if (np.diff(axis.times.positions) > 1).any()]
    return "".join(
        f", and those of {axis.name} at steps {words.some(axis.times.positions + 1)}"
        for axis in axes
    )


def covariance_of_test(fit: Fit) -> str:
    """Of a default test that fits its own. The facts give its code, and its title in brackets."""
    found = re.fullmatch(r".*? \((.*)\)(, fitted for this test)", fit.record.facts.covariance or "")
    # Otherwise it is the fit's, with the random terms that a note names.
    return f"The covariance model was {found[1]}{found[2]}." if found else covariance(fit)


def covariance(fit: Fit, lead: str = "The") -> str:
    record = fit.record
    each = f" for each {record.by_name}" if record.by_name else ""
    if basis.is_moment_estimate(fit):
        return f"{lead} covariance within subjects was a {record.estimated.cov_title}{each}."
    model = basis.covariance_model(fit)
    if _has_one_value(fit) and len(record.times) == 1 and not (model.variance or model.terms):
        return f"The model had one variance{each or ' for all subjects'}."
    text = (
        parametrise(model.structure, model.times).title
        if model.is_composite
        else record.estimated.cov_title
    )
    if model.within.inner:
        text += f" within each {grouping_name(model.within.grouping)}"
    if model.traits.need == "order" or model.lagged_axes:
        text += f" (with the times in the order {words.some(record.times)}{_steps(model.times)})"
    if variance := model.variance:
        terms = variance.rule.terms.tested if variance.rule else []
        of_what = [" by ".join(map(words.without_code, term.factors)) for term in terms]
        text += f", with its variance a function of {words.joined(of_what)}"
        if variance.rule and (numeric := variance.rule.terms.numeric(variance.rule.terms.factors)):
            text += f" (log-linear in {words.joined(sorted(map(words.without_code, numeric)))})"
    if model.terms:
        text += f", plus random {', and '.join(map(_random, model.terms))}"
    if record.estimated.smoothing:
        method, amount = (
            record.estimated.smoothing["method"],
            words.number(record.estimated.smoothing["amount"]),
        )
        text += f" by the {method} method, with an amount of {amount}"
    how = "restricted maximum likelihood" if record.reml else "maximum likelihood"
    how += ", with the expected information" if record.information == "expected" else ""
    each = f", with its own parameters{each}" if each else ""
    return f"{lead} covariance model was {text}{each}, fitted by {how}."
