"""From the text of random terms, and of a variance function, to their checked designs."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
import patsy

from .._data.formula import formula, parsing, syntax
from .._data.formula.parsing import RandomSyntax
from .._data.frames import columns
from .._data.frames.rows import Rows
from .._design.groupings import Columns, RandomTerm
from .._notes import Method, Note
from .._util.codes import determines, joint_codes
from .._util.linalg import Array, independent, triangle
from .._util.messages import listing, warn
from ..exceptions import DataError, DataWarning


def outermost(terms: Sequence[RandomSyntax], data: pd.DataFrame) -> list[str]:
    """The columns of the subject, where ``groups=`` does not name them.

    That is the coarsest grouping that contains the first. Of nested ones, it contains them all.
    """
    if not terms:
        raise DataError(
            "groups is needed: the column that names the subject. Or add a random term, such as "
            "(1 | id), to the formula."
        )
    shared = [name for name in terms[0].grouping if all(name in t.grouping for t in terms)]
    if shared:
        return shared
    names = dict.fromkeys(name for term in terms for name in term.grouping)
    codes = {name: pd.factorize(columns.tidy(columns.fetch(data, name)))[0] for name in names}
    known = np.min(list(codes.values()), axis=0) >= 0
    if not known.any():
        return list(terms[0].grouping)
    levels = {t.grouping: joint_codes([codes[name][known] for name in t.grouping]) for t in terms}
    containing = [g for g in levels if determines(levels[terms[0].grouping], levels[g])]
    return list(min(containing, key=lambda grouping: levels[grouping].max()))


def _design(
    text: str,
    termlist: list[patsy.Term],
    frame: pd.DataFrame,
    env: patsy.EvalEnvironment,
    orders: Mapping[str, Sequence[Hashable]],
) -> tuple[tuple[str, ...], Array, formula.Formula | None]:
    if not termlist:
        raise DataError(f"{text!r} has no terms.")
    if termlist == [patsy.INTERCEPT]:
        return ("Intercept",), np.ones((len(frame), 1)), None
    used = dict.fromkeys(n for f in syntax.expressions(termlist) for n in f.names if n in frame)
    if not used:
        raise DataError(f"{text!r} reads no column of the data. Name its columns on their own.")
    rule, values = formula.build(text, termlist, frame[list(used)], env, orders)
    names = rule.terms.names
    columns.check_finite(values, list(names), frame.index)
    if not (kept := independent(values)).all():
        raise DataError(
            f"In {text!r}, {listing(np.array(names)[~kept])} is zero, or a combination of the "
            "other columns, so it can have no variance of its own."
        )
    return names, values, rule


def _root_mean_squares(values: Array) -> Array:
    return np.sqrt((values**2).mean(0))


def _standardising(z: Array) -> Array:
    """The triangular matrix that makes the columns orthogonal, with a mean square of 1."""
    basis = np.linalg.inv(triangle(z) / np.sqrt(len(z)))
    return np.asarray(basis * np.sign(basis.diagonal()))


def _term(
    written: RandomSyntax,
    frame: pd.DataFrame,
    rows: Rows,
    env: patsy.EvalEnvironment,
    orders: Mapping[str, Sequence[Hashable]],
) -> RandomTerm:
    for code in written.with_arguments:
        formula.check_factor(code, frame, env)
        warn(
            f"A grouping has no coding or order, so the arguments of {code} change nothing. "
            "Write the column alone after the bar.",
            DataWarning,
        )
    grouping = written.grouping
    codes = {name: pd.factorize(frame[name])[0] for name in grouping}
    crossed = not determines(joint_codes(list(codes.values())), rows.subject)
    inner = tuple(name for name in grouping if crossed or not determines(rows.subject, codes[name]))
    levels, labels = np.zeros(len(frame), int), [None]
    if inner:
        levels, labels = columns.combine([frame[name] for name in inner])
    names, z, rule = _design(
        written.effects, parsing.right_side(written.effects), frame, env, orders
    )
    basis = _standardising(z) if written.correlated else np.diag(1 / _root_mean_squares(z))
    design = Columns(written.effects, names, z, basis, rule, np.zeros(len(names)))
    return RandomTerm(grouping, inner, levels, tuple(labels), design, written.correlated, crossed)


def _check_crossing(terms: Sequence[RandomTerm], rows: Rows) -> None:
    """Groupings that merely contain the subjects are not crossed: they are the true units."""
    shared = [term for term in terms if term.crossed]
    if shared and all(determines(rows.subject, term.levels) for term in shared):
        coarsest = min(shared, key=lambda term: len(term.labels))
        if all(determines(term.levels, coarsest.levels) for term in shared):
            unit = ":".join(map(str, rows.groups_names))
            raise DataError(
                f"The grouping {coarsest.name} contains several of the subjects, {unit}. If those "
                f"share its effects, it is the independent unit: make it groups=. If its labels "
                f"restart, write {unit} in its place. Otherwise make it a fixed effect."
            )


def notes(terms: Sequence[RandomTerm], rows: Rows) -> list[Note]:
    """Labels that restart in each subject look just like a crossed grouping."""
    unit = ":".join(map(str, rows.groups_names))
    shared = dict.fromkeys(
        term.name for term in terms if term.crossed and set(term.grouping) - set(rows.groups_names)
    )
    return [Method.CROSSED(grouping=name, subject=unit) for name in shared]


def build(
    written: Sequence[RandomSyntax],
    frame: pd.DataFrame,
    rows: Rows,
    env: patsy.EvalEnvironment,
    orders: Mapping[str, Sequence[Hashable]],
) -> tuple[RandomTerm, ...]:
    terms = tuple(_term(term, frame, rows, env, orders) for term in written)
    _check_crossing(terms, rows)
    names = [(name, frozenset(term.grouping)) for term in terms for name in term.columns.names]
    if twice := [name for name in names if names.count(name) > 1]:
        raise DataError(
            f"Two random terms give {':'.join(sorted(twice[0][1]))} the effect {twice[0][0]}. "
            "Leave one out; (0 + x | g) is a slope without an intercept."
        )
    return terms


def variance_terms(text: object) -> list[patsy.Term]:
    if not isinstance(text, str):
        raise DataError('variance must be the terms of a formula, such as "C(treatment)".')
    if "|" in syntax.top_level(text):
        covariate, *_, factor = (piece.strip("~ ") for piece in syntax.split(text, "|"))
        meant = f"C({factor})" if covariate in ("", "1") else f"C({factor}):{covariate}"
        raise DataError(
            f"variance={text!r} has a bar, as in nlme, and takes the terms of a formula. For a "
            f'parameter in each level of {factor}, write variance="{meant}".'
        )
    terms = [term for term in parsing.right_side(text) if term != patsy.INTERCEPT]
    if not terms:
        raise DataError(f'variance={text!r} has no terms. Name a column, as in "C(treatment)".')
    return [patsy.INTERCEPT, *terms]


def variance_function(
    text: str,
    frame: pd.DataFrame,
    env: patsy.EvalEnvironment,
    orders: Mapping[str, Sequence[Hashable]],
) -> Columns:
    """The structure's own variance takes the place of the intercept."""
    names, z, rule = _design(text, variance_terms(text), frame, env, orders)
    assert rule is not None
    for code, factor in rule.terms.factors.items():
        if factor.levels is not None and factor.size < 2:
            raise DataError(
                f"In variance={text!r}, {code} has only one level, so there are no variances to "
                "tell apart. Leave it out."
            )
    z, centre = z[:, 1:], z[:, 1:].mean(0)
    return Columns(text, names[1:], z, _standardising(z - centre), rule, centre)
