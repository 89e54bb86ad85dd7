"""Tables that compare marginal means: contrasts, equivalence and joint tests."""

from __future__ import annotations

import numbers
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from .._design.hypothesis import Hypothesis
from .._inference.outcome import Estimates, t_critical, t_tail
from .._notes import Caution, Method, Note, issue
from .._notes.comparisons import Method as OfMeans
from .._notes.comparisons import OfComparisons
from .._output.adjustment import Adjustment
from .._output.annotated import annotate
from .._output.origin import EFFECT_SIZE, Used
from .._util import words
from .._util.linalg import Array, evenly
from .._util.messages import check_option, check_probability
from ..exceptions import HypothesisError
from . import contrasts, families, hedges, multiplicity, origin
from .contrasts import Contrasts, Kind
from .estimated import EstimatedMeans, parted
from .families import Families

_CHUNK_FLOATS = 200_000


def _of_what(source: EstimatedMeans) -> str:
    """For the title of contrasts that are not of plain means."""
    estimand = source.estimand
    is_told = estimand.quantity == "mean" and (estimand.ratio or not estimand.measure)
    return "" if is_told else f" of {estimand.plural}"


def _sign(source: EstimatedMeans) -> str:
    return "/" if source.scale.ratio else "-"


def _against(source: EstimatedMeans, null: float) -> tuple[Contrasts, float]:
    """Each mean against a value, and that value on the model's scale."""
    if not source.has_intervals:
        raise HypothesisError(source.basis.response.refusal("A test against null="))
    if source.lack_errors.any():
        raise HypothesisError(Caution.MEANS_OF_FIXED_SUBJECTS())
    if isinstance(null, bool) or not isinstance(null, numbers.Real):
        raise TypeError(f"null= must be one number, and is {null!r}.")
    with np.errstate(all="ignore"):
        value = float(source.scale.forward(np.array(float(null))))
    if not np.isfinite(value):
        raise HypothesisError(
            f"null={null:g} lies outside what these {source.estimand.plural} can be. Give it on "
            "the scale of their table: a probability lies between 0 and 1, and no change in a "
            "ratio is 1."
        )
    # A ratio of odds is not that of the two probabilities which the label shows.
    is_of_odds = source.scale.ratio and source.estimand.measure == "odds"
    return contrasts.against(source.means, null, "vs" if is_of_odds else _sign(source)), value


def _estimated(source: EstimatedMeans, found: Contrasts) -> tuple[Estimates, Used, list[Note]]:
    """Their estimates on the model's scale, their test and its notes."""
    means = source.means
    step = max(1, _CHUNK_FLOATS // means.rows.shape[-1])
    parts = [slice(start, start + step) for start in range(0, len(found.index), step)]
    first, *others = (
        source.estimates(found.of(means.rows, p), found.of(means.sampling, p)) for p in parts
    )
    joined, shown = first.joined(others), evenly(len(found.index), step)
    rows = found.of(means.rows, shown)
    notes = source.basis.contrast_notes(rows, joined.pvalue()[shown])
    issue(notes)
    with np.errstate(invalid="ignore"):
        gaps = np.abs(joined.estimate - found.weights @ source.of_each.estimate)
    if (gaps > 1e-6 * joined.std_err).any():
        is_mixed = source.basis.auto and source.basis.facts.culled and source.has_intervals
        kinds = Caution.NOT_DIFFERENCES_OF_MEANS, Caution.NOT_DIFFERENCES_AFTER_CULLING
        notes.append(kinds[is_mixed]())
    return joined, source.basis.used(rows), notes


def _covariance(source: EstimatedMeans, found: Contrasts, chosen: Array) -> Array:
    sampling = found.of(source.means.sampling, chosen)
    return source.basis.rows_covariance(found.of(source.means.rows, chosen)) + sampling @ sampling.T


def _table(
    source: EstimatedMeans,
    found: Contrasts,
    used: Used,
    on_test: list[Note],
    columns: dict[str, Array],
    what: str,
    alpha: float,
    adjustment: Adjustment | None,
    margins: list[float] | None = None,
) -> pd.DataFrame:
    """Annotate a table of contrasts. Under a logarithm, differences become ratios."""
    scale, estimand, notes = source.scale, source.estimand, list(found.notes)
    columns["estimate"] = source.basis.response.known(columns["estimate"])
    if scale.log_base:
        for name in ("estimate", "lower", "upper"):
            columns[name] = np.exp(scale.log_base * columns[name])
        if scale.log_base < 0:
            columns["lower"], columns["upper"] = columns["upper"], columns["lower"]
        if "std_err" in columns:
            columns["std_err"] = abs(scale.log_base) * columns["estimate"] * columns["std_err"]
            columns["t"] = np.sign(scale.log_base) * columns["t"]
        if scale.shift:
            notes.append(Method.SHIFTED_RATIOS(response=scale.name, shift=scale.shift))
    elif not scale.is_identity and found.null is not None:  # one root does have a way back
        root = scale.forward(np.array(found.null))
        columns["std_err"] = columns["std_err"] * scale.slope(columns["estimate"] + root)
        for name in ("estimate", "lower", "upper"):
            columns[name] = scale.back(columns[name] + root) - found.null
    elif not scale.is_identity:
        estimand = replace(estimand, response=source.basis.fit.source.endog_name)
        notes.append(Caution.ROOTS_STAY())
    if scale.log_base and scale.shift:
        estimand = replace(estimand, response=words.shifted(scale.name, scale.shift))
    table = pd.DataFrame(columns, found.index)
    if not source.has_intervals:
        table = table.drop(columns=["std_err", "lower", "upper"], errors="ignore")
    details, cautions = source.said(notes, on_test)
    said, fit = [*details, *cautions], source.basis.fit
    made = origin.of(table, fit, estimand, found, used, alpha, adjustment, said, margins)
    title = source.title(what, alpha, used.title)
    adjusted = adjustment.in_words(source.has_intervals) if adjustment else None
    return annotate(table, title, used.covariance, cautions, adjusted, details, [made])


def _effect_sizes(
    source: EstimatedMeans, found: Contrasts, differences: Estimates, alpha: float
) -> tuple[dict[str, Array], list[Note]]:
    figures = hedges.of_contrasts(source.basis.fit, source.means, found, differences, alpha)
    if source.scale.log_base < 0:  # so that g points as the ratio does
        figures = -figures[[0, 2, 1]]
    scale = "" if source.scale.is_identity else f", on the scale of the {source.scale.kind},"
    notes = [OfMeans.HEDGES(scale=scale)]
    if (np.isnan(figures[0]) & np.isfinite(differences.t())).any():
        notes.append(OfComparisons.NO_SPREAD())
    return dict(zip(EFFECT_SIZE, figures, strict=True)), notes


def contrast(
    source: EstimatedMeans,
    kind: Kind | None,
    control: object,
    adjust: str | None,
    alpha: float | None,
    family: str | None,
    spacing: str | None,
    null: float | None,
    effect_size: bool,
) -> pd.DataFrame:
    check_option("effect_size", effect_size, (False, True))
    alpha = check_probability("alpha", source.alpha if alpha is None else alpha)
    if null is None:
        kind = "pairwise" if kind is None else kind
        found, value = contrasts.make(source.means, kind, control, spacing, _sign(source)), 0.0
    elif kind is None and control is None and spacing is None:
        found, value = _against(source, null)
    else:
        raise HypothesisError(
            "null= compares each mean with a value, and takes no kind of contrast, control= or "
            "spacing=. To test differences against margins, use equivalence()."
        )
    chosen = Families.of(source.means, source.basis, found.kind, adjust, family)
    if effect_size:
        hedges.check(source.basis.fit, source.means, found)
    rows, used, notes = _estimated(source, found)
    t, df, estimate = rows.t(value), rows.df, rows.estimate - value
    adjusted = chosen.adjusted(found, t, df, partial(_covariance, source, found), alpha)
    notes += adjusted.notes
    lower, upper = rows.limits(adjusted.critical) - value
    columns = {"estimate": estimate, "std_err": rows.std_err, "df": df, "lower": lower}
    columns |= {"upper": upper, "t": t, "pvalue": adjusted.pvalue}
    if effect_size:
        sizes, on_sizes = _effect_sizes(source, found, replace(rows, estimate=estimate), alpha)
        columns, found = columns | sizes, replace(found, notes=(*found.notes, *on_sizes))
    what = f"{source.scale.ratio or 'contrast'}s".capitalize() + _of_what(source)
    return _table(source, found, used, notes, columns, what, alpha, adjusted.adjustment)


def equivalence(
    source: EstimatedMeans,
    lower: float,
    upper: float,
    control: object,
    alpha: float,
    adjust: str | None,
) -> pd.DataFrame:
    source.basis.fit.require_values("equivalence()")
    log_base, margins = source.scale.log_base, np.array([lower, upper], float)
    if check_probability("alpha", alpha) >= 0.5:
        raise ValueError("alpha must be below 0.5.")
    if not (log_base or source.scale.is_identity):
        raise HypothesisError('A difference of square roots has no way back. Use scale="link".')
    if not margins[0] < (1 if log_base else 0) < margins[1] or (log_base and lower < 0):
        raise ValueError(
            "The margins are ratios here, and must lie on either side of 1, as 0.8 and 1.25 do."
            if log_base
            else "The margins are differences here, and must lie on either side of 0. For "
            'ratios, fit np.log(y) and ask for emmeans(scale="response").'
        )
    with np.errstate(divide="ignore"):
        margins = np.sort(np.log(margins) / log_base) if log_base else margins
    found = contrasts.make(source.means, "control", control, sign=_sign(source))
    rows, used, notes = _estimated(source, found)
    t, df = np.minimum(rows.t(margins[0]), -rows.t(margins[1])), rows.df
    tail = t_tail(t, df) / 2
    pvalue, adjustment = families.of_whole_table(np.where(t > 0, tail, 1 - tail), adjust)
    each = alpha
    if adjustment is not None:
        each = multiplicity.level_of_each(alpha, adjustment.most, adjustment.laws[0])
    least, most = rows.limits(t_critical(2 * each, df))
    columns = {"estimate": rows.estimate, "lower": least, "upper": most, "pvalue": pvalue}
    what = f"Two one-sided tests of equivalence within {lower:g} to {upper:g}"
    what += f", for {source.estimand.plural}" if _of_what(source) else ""
    return _table(
        source,
        found,
        used,
        notes,
        columns,
        what,
        2 * alpha,
        adjustment,
        [float(lower), float(upper)],
    )


def joint_tests(source: EstimatedMeans, adjust: str | None) -> pd.DataFrame:
    means, name = source.means, ":".join(source.means.factors)
    if means.sampling.size:
        raise HypothesisError(
            "There is no joint test of counterfactual means. Adjust their contrasts, with "
            'adjust="mvt".'
        )
    found = contrasts.make(means, "control", means.cells[0])
    index = found.index.droplevel(-1).unique() if means.by else pd.Index([name])
    chosen, (details, notes) = [], parted(means.notes)
    for key, rows in zip(index, means.rows, strict=True):
        known = rows[np.isfinite(rows).all(1)]
        matrix = source.basis.estimable_part(known[:-1] - known[-1:])
        label = f"{name} at {' and '.join(means.by)} {key}" if means.by else name
        if 0 < len(matrix) < len(rows) - 1:
            notes.append(Caution.PARTLY_TESTED(kept=len(matrix), df=len(rows) - 1, label=label))
        chosen.append(Hypothesis(matrix, np.zeros(len(matrix)), label))
    tests = source.basis.table(chosen)
    method = f"Equality of the {source.estimand.plural} of {name}: {tests.method}"
    table = tests.frame().set_axis(index)
    table["pvalue"], adjustment = families.of_whole_table(table["pvalue"].to_numpy(), adjust)
    adjusted = adjustment.in_words(False) if adjustment else None
    return annotate(table, method, tests.covariance, [*notes, *tests.notes], adjusted, details)
