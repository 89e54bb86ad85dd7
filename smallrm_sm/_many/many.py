"""``anova_many``: its jobs, and the table that they fill."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence

import joblib
import numpy as np
import pandas as pd
import patsy
from numpy.typing import ArrayLike
from statsmodels.stats.multitest import multipletests

from .._advice import culling
from .._data.frames import columns
from .._data.frames.arguments import as_frame
from .._design.response import Response
from .._estimation.choice import Cov
from .._inference import registry
from .._notes import Method, Note
from .._output.annotated import annotate
from .._util.linalg import Array
from .._util.messages import check_option, plain, warn
from .._util.process import one_thread, parallel, progress_bar
from ..exceptions import DataError, DataWarning
from . import arguments
from .designs import Labels
from .findings import FIGURES, Findings
from .job import ManyOutcomes

#: Each adjustment's name in statsmodels, and in words.
_ADJUSTMENTS = {
    "fdr_bh": ("fdr_bh", "Benjamini and Hochberg's false discovery rate"),
    "fdr_by": ("fdr_by", "Benjamini and Yekutieli's false discovery rate"),
    "holm": ("holm", "Holm's method"),
    "holm_sidak": ("holm-sidak", "the Holm-Šidák method"),
    "bonferroni": ("bonferroni", "Bonferroni's method"),
    "sidak": ("sidak", "Šidák's method"),
}
#: Only the data set a job's size, so workers do not change the results.
_JOB_FLOATS, _MOST_OUTCOMES, _MOST_PATTERNS = 100_000, 500, 50


def _values(
    data: pd.DataFrame, places: Array, kind: type[Response]
) -> tuple[Array, dict[int, DataError]]:
    """(B, rows) from these columns, and the error of any that does not hold numbers."""
    block = data.iloc[:, places]
    types = set(block.dtypes)
    if kind is not Response and np.dtype(np.float32) in types:
        block = block.apply(lambda column: kind.read(column) if column.dtype == "f4" else column)
    if all(isinstance(own, np.dtype) and own.kind in "biuf" for own in types):
        return block.to_numpy(float).T, {}
    values, errors = np.full(block.shape[::-1], np.nan), {}
    for j, (_, column) in enumerate(block.items()):
        try:
            values[j] = columns.numbers(columns.tidy(kind.read(column)), "response")
        except DataError as error:
            errors[j] = error
    return values, errors


def _jobs(
    panel: ManyOutcomes, data: pd.DataFrame, places: Array, found: Findings
) -> Iterator[object]:
    """Jobs of outcomes, in an order that keeps those with the same missing rows together."""
    kind = panel.responses.kind
    size = int(np.clip(_JOB_FLOATS // len(data), 1, _MOST_OUTCOMES))
    answered = np.isfinite([np.zeros(len(data)), *panel.responses.columns.values()]).all(0)
    patterns, readable = np.zeros(len(places), "S8"), np.ones(len(places), bool)
    for start in range(0, len(places), size):
        values, errors = _values(data, places[start : start + size], kind)
        masks = np.packbits(np.isnan(values), axis=1)
        patterns[start : start + size] = [hashlib.sha256(m.tobytes()).digest()[:8] for m in masks]
        for j, error in errors.items():
            found.fail(start + j, error)
            readable[start + j] = False
    order = np.flatnonzero(readable)[np.argsort(patterns[readable], kind="stable")]
    pattern, start = np.unique(patterns[order], return_inverse=True)[1], 0
    while start < len(order):
        stop = min(start + size, int(np.searchsorted(pattern, pattern[start] + _MOST_PATTERNS)))
        values = _values(data, places[order[start:stop]], kind)[0]
        yield joblib.delayed(panel.job)(values, ~np.isnan(values) & answered, order[start:stop])
        start = stop


def _adjusted(pvalues: Array, adjust: str) -> Array:
    """(outcomes, terms). An outcome without a test is not counted in that term's family."""
    adjusted = pvalues.copy()
    for column in adjusted.T if adjust != "none" else ():
        if (known := np.isfinite(column)).any():
            with np.errstate(divide="ignore"):
                column[known] = multipletests(column[known], method=_ADJUSTMENTS[adjust][0])[1]
    return adjusted


def _notes(found: Findings, names: pd.Index) -> list[str]:
    """Each note once, with the outcomes that it concerns. Those that warn are issued."""

    def which(count: int, first: int) -> str:
        if count == 1:
            return f"For {plain(names[first])!r} alone"
        some = "all" if count == len(names) else f"{count:,} of the"
        return f"For {some} {len(names):,} outcomes, such as {plain(names[first])!r}"

    notes = []
    if len(failed := np.flatnonzero((found.failures != "").any(1))):
        lead = which(len(failed), int(failed[0]))
        notes.append(f"{lead}: Some term has no test. The column note says why.")
        warn(notes[-1], DataWarning)
    for concern in sorted(found.concerns.values(), key=lambda c: (-c.count, c.note)):
        everywhere = concern.note.is_a(Method) and concern.count == len(names)
        lead = "" if everywhere else f"{which(concern.count, concern.first)}: "
        notes.append(Note(concern.note.key, lead + concern.note))
        if concern.category:
            warn(notes[-1], concern.category)
    return notes


def _table(found: Findings, names: pd.Index, directions: list[str], adjust: str) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([names, found.terms], names=["outcome", "term"])
    table = pd.DataFrame(found.figures.reshape(-1, len(FIGURES)), index, FIGURES, copy=False)
    table.insert(4, "pvalue_adjusted", _adjusted(found.figures[..., 3], adjust).ravel())
    table["n_obs"] = table["n_obs"].fillna(0).astype(int)
    table["note"] = found.failures.ravel()
    estimated = np.isfinite(found.figures[..., FIGURES.index("estimate")])
    table["contrast"] = np.where(estimated, np.array(directions, object), "").ravel()
    used = sorted(found.methods, key=lambda pair: (-found.methods[pair], pair))
    method, covariance = ("; or ".join(dict.fromkeys(pair[j] for pair in used)) for j in (0, 1))
    adjustment = None
    if adjust != "none":
        adjustment = f"by {_ADJUSTMENTS[adjust][1]}, over the outcomes within each term"
    return annotate(table, method, covariance, _notes(found, names), adjustment=adjustment)


def anova_many(
    formula: str,
    data: object,
    outcomes: ArrayLike,
    *,
    groups: Labels = None,
    time: Labels = None,
    replicates: str | None = None,
    test: str = "auto",
    cov: Cov | Sequence[Cov] = "auto",
    cov_by: Labels = None,
    culled: bool | None = None,
    adjust: str = "fdr_bh",
    n_jobs: int | None = 1,
) -> pd.DataFrame:
    """Test every term for each of many outcomes that share one design.

    Each row is what ``anova`` gives for that outcome alone. An outcome that fails gets NaN and a
    note, and spoils no other. In a terminal or a notebook, a long run shows its progress.

    Parameters
    ----------
    formula : str
        As for ``from_formula``. Its ``y`` stands for each outcome, as in
        ``"np.log(y) ~ arm * C(day)"``.
    data : DataFrame
        Of any library that narwhals knows. Each sample is a row, and each outcome a column.
    outcomes : list of str
        The names of those columns.
    groups, time, replicates : optional
        As for ``from_formula``.
    test : str
        As for ``anova``. The default is the recommended test.
    cov, cov_by, culled : optional
        As for ``fit``. ``cov`` is fitted only if the test, or the choice of it, depends on the fit.
        By default each outcome's own values tell whether subjects left because of it.
    adjust : {"fdr_bh", "fdr_by", "holm", "holm_sidak", "bonferroni", "sidak", "none"}
        It covers the outcomes within each term.
    n_jobs : int
        Workers, through joblib. Inside ``joblib.parallel_config("dask")``, give -1 to use the
        cluster.

    Returns
    -------
    DataFrame
        Indexed by outcome and term: ``F, df_num, df_denom, pvalue, pvalue_adjusted``; for a term
        of one df, the ``estimate`` of the slope or of the second level minus the first, on the
        scale of the response as written, and its ``std_err``; ``n_obs``; a ``note``, which gives
        the cause of a failure; and the ``contrast`` that was estimated, such as ``"pre - post"``.
        Ranks and resampling tests have no ``std_err``.

    Examples
    --------
    >>> from smallrm_sm import anova_many, datasets
    >>> hearts = datasets.load_cardiac_enzyme().query("b == 1").assign(rest=lambda d: 120 - d.atp)
    >>> table = anova_many("y ~ C(a) * C(time)", hearts, ["atp", "rest"], groups="dog", time="time")
    >>> table.xs("C(a)", level="term")["estimate"].round(2).to_dict()
    {'atp': 5.7, 'rest': -5.7}
    """
    registry.check_name(test)
    check_option("adjust", adjust, [*_ADJUSTMENTS, "none"])
    if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")
    frame, env = as_frame(data), patsy.EvalEnvironment.capture(0, reference=1)
    names, culled = arguments.outcome_names(outcomes, frame), culling.declared(culled)
    sides = arguments.read_formula(formula, frame, names, env, groups, time, cov_by, replicates)
    panel = ManyOutcomes(*sides, test, cov, cov_by, culled)
    arguments.check_panel(panel)
    terms = panel.designs.whole.study.terms
    found = Findings.empty(terms, np.arange(len(names)))
    jobs = _jobs(panel, frame, frame.columns.get_indexer_for(names), found)
    with one_thread, progress_bar(len(names), None, "outcome") as bar:
        for part in parallel(n_jobs)(jobs):
            found.add(part)
            bar.update(len(part.places))
    return _table(found, names, [terms.direction(term) for term in terms.tested], adjust)
