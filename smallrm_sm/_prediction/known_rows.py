"""The rows of a conditional prediction: those asked for, and what is known of their subjects."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._covariance.description import CovarianceModel
from .._data.formula.new_rows import as_table
from .._data.formula.syntax import expression
from .._data.frames import columns
from .._fitted.fit import Fit
from .._util.codes import joint_codes
from .._util.linalg import Array
from .._util.messages import listing
from ..exceptions import DataError
from . import new_occasions


@dataclass(frozen=True, eq=False)
class KnownRows:
    rows: CovarianceModel
    group: Array  # of ``cov_by``
    x: Array
    y: Array  # NaN where it is not given
    observed: Array  # which rows are given, or stand for a visit that was fitted
    count: int  # of the leading rows that were asked for


def _response(fit: Fit, table: pd.DataFrame) -> Array:
    """The table's response, with NaN where it has none."""
    name, formula = fit.source.endog_name, fit.source.formula
    needed = (
        [name] if formula is None else [n for n in expression(name).names if n in formula.frame]
    )
    if any(column not in table for column in needed):
        return np.full(len(table), np.nan)
    responses = pd.DataFrame(
        {n: columns.numbers(columns.tidy(table[n]), "response") for n in needed}
    )
    if formula is None:
        return responses[name].to_numpy()
    y, given = np.full(len(responses), np.nan), responses.notna().all(axis=1).to_numpy()
    if given.any():
        y[given] = np.ravel(formula.value(name, responses[given]))
    return y


def _new_rows(fit: Fit, table: pd.DataFrame, weights: Array) -> tuple[CovarianceModel, Array]:
    """The rows, with subjects and levels coded as in the fit, and each one's group."""
    record = fit.record
    rows = new_occasions.of_table(table, record.time_names, fit.covariance.description, weights)
    group = new_occasions.places(table, record.by_names, record.by_labels)
    if not rows.traits.reads_time:
        rows = replace(rows, time=np.maximum(rows.time, 0))
    for names, codes in ((record.time_names, rows.time), (record.by_names, group)):
        if (codes < 0).any():
            keys = new_occasions.keys_of(table, names)[codes < 0].unique()
            raise DataError(f"The fitted covariance has no {listing(names)} of {listing(keys)}.")
    for term in (*(t.columns for t in rows.terms), rows.variance):
        if term is not None and np.isnan(term.values).any():
            raise DataError(f"Conditional prediction needs {term.text} on every row.")
    within, *terms = (
        replace(n, levels=new_occasions.or_new(table, n.inner, n.labels)) if n.inner else n
        for n in (rows.within, *rows.terms)
    )
    subject = new_occasions.or_new(table, record.groups_names, fit.inputs.subjects)
    return replace(rows, subject=subject, within=within, terms=tuple(terms)), group  # type: ignore[arg-type]


def _rounded(values: Array) -> Array:
    return np.asarray((values / (np.nanmax(np.abs(values), axis=0, initial=0) + 1e-300)).round(9))


def _partners(keys: list[Array], count: int) -> Array:
    """For each of the first ``count`` rows, a later one of its own with the same keys, or -1."""
    key = joint_codes(keys)
    turn = pd.Series(key).groupby([np.arange(len(key)) < count, key]).cumcount().to_numpy()
    key = joint_codes([key, turn])
    later = np.full(key.max() + 1, -1)
    later[key[count:]] = np.arange(count, len(key))
    return later[key[:count]]


def weights_in(fit: Fit, table: pd.DataFrame) -> Array:
    """The table's column of the fit's weights; NaN where a weighted fit finds none there."""
    if not fit.record.facts.weighted and not (
        fit.has_data and fit.inputs.study.weights is not None
    ):
        return np.ones(len(table))
    name = fit.inputs.weights_name if fit.has_data else fit.account and fit.account.weights_name
    if name is None or name not in table:
        return np.full(len(table), np.nan)
    found = columns.numbers(columns.tidy(columns.fetch(table, name)), "weight").to_numpy()
    if (found <= 0).any() or np.isinf(found).any():
        raise DataError(f"weights must be positive and finite, and {name!r} is not.")
    return found


def gather(fit: Fit, exog: object, x: Array, weights: Array | None, spread: bool) -> KnownRows:
    """A fitted subject's rows join those of the table, unless the table tells its story anew.

    It does so if it gives some responses, and blanks or changes one that was fitted. ``spread``
    says whether intervals are wanted.
    """
    study, by, endog = fit.analysis.study, fit.analysis.by, fit.inputs.endog
    fitted = replace(fit.analysis.estimate.description, weights=study.root_weights**2)
    groups = np.zeros(study.n_rows, int) if by is None else by.codes[study.subject]
    if exog is None:
        return KnownRows(fitted, groups, x, endog, np.ones(len(x), bool), len(x))
    if (table := as_table(exog)) is None:
        raise DataError("conditional=True needs a DataFrame that names each row's subject.")
    asked, group = _new_rows(fit, table, weights_in(fit, table) if weights is None else weights)
    # Through crossed effects, every fitted row tells something of every subject.
    old, count = np.flatnonzero(np.isin(study.subject, asked.subject) | study.crossed), len(x)
    rows, x = asked.followed_by(fitted.take(old)), np.vstack([x, study.exog[old]])
    y = np.where(np.isfinite(x).all(1), np.r_[_response(fit, table), endog[old]], np.nan)
    given = np.isfinite(y[:count])

    # A time that was not fitted is a visit of its own, even where the covariance needs no time.
    names, labels = fit.record.time_names, study.times.labels
    named = bool(names) and all(name in table for name in names)
    time = new_occasions.or_new(table, names, labels) if named else asked.time
    visit = [rows.subject, rows.within.levels, np.r_[time, study.time[old]]]
    if rows.traits.allows_ties and study.tied:
        visit += [*map(_rounded, rows.keys()), *_rounded(x).T]
    copies, same_visit = _partners([*visit, _rounded(y)], count), _partners(visit, count)
    code = joint_codes(visit)
    n_fitted = np.bincount(code[count:], minlength=code.max() + 1)[code[:count]]
    changed = (n_fitted == 1) & (copies < 0)  # with replicates, a row may just be one more
    retold = np.intersect1d(asked.subject[given], asked.subject[changed])
    keep = np.r_[np.ones(count, bool), ~np.isin(rows.subject[count:], retold)]
    keep[copies[copies >= 0]] = False

    assert rows.weights is not None
    found, partner = rows.weights.copy(), np.where(copies >= 0, copies, same_visit)
    found[:count] = np.where(
        np.isnan(found[:count]) & (partner >= 0), found[partner], found[:count]
    )
    # A weight that divides only the error of a row to be predicted does not move its prediction.
    all_matter = spread or fit.analysis.estimate.description.effect_weights is None
    if np.isnan(found[:count][given | all_matter]).any():
        raise DataError(
            "The fit has weights, and the prediction depends on those of new rows that have none. "
            "Put the column of weights in the new data, or pass weights= to get_prediction."
        )
    rows = replace(rows, weights=np.nan_to_num(found, nan=1.0)).take(np.flatnonzero(keep))
    observed = np.isfinite(y)
    observed[:count] |= (n_fitted > 0) & ~np.isin(asked.subject, retold)
    return KnownRows(rows, np.r_[group, groups[old]][keep], x[keep], y[keep], observed[keep], count)
