"""Box's correction of the OLS F test, and its modification (Skene and Kenward, 2010, II).

With Q the orthonormal design, the projections are A = I - Q Q' and B = Q L' L Q',
so that all the traces come from Q'VQ and Q'V^2Q.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._covariance.sparse import SparseCovariance
from .._design.hypothesis import Contrast
from .._design.layout import Layout
from .._design.study import Study
from .._estimation.dense.traces import total_form
from .._notes import Caution, Failure, Reference
from .._util.linalg import Array, diagonal, inner
from .analysis import Analysis
from .ftest import FTest
from .outcome import Findings, Outcome, f_outcome

METHODS = {
    "modified": "Modified Box test",
    "original": "Box test",
    "second_order": "Second-order modified Box test",
}
NO_VARIANCE = "The estimated covariance leaves no variance in the direction of the hypothesis."


@dataclass(frozen=True, eq=False)
class Traces:
    b: Array  # tr(B V)
    bb: Array  # tr(B V B V)
    a: Array
    aa: Array


def _summarise(layout: Layout, sigmas: Sequence[Array]) -> tuple[Array, Array, Array]:
    """Q'VQ, tr(A V) and tr(A V A V)."""
    form, trace, square = np.zeros(()), np.zeros(()), np.zeros(())
    for block, sigma in zip(layout.blocks, sigmas, strict=True):
        v = sigma * block.pairs
        moved = block.spread(v) @ block.x
        form = form + total_form(block.x, moved)
        trace = trace + diagonal(v).sum(-1) @ block.counts
        square = square + inner(v, v) @ block.counts - 2 * inner(moved, moved).sum(1)
    return form, trace - diagonal(form).sum(-1), square + inner(form, form)


def _summarise_large(
    q: Array, covariances: Iterable[SparseCovariance]
) -> tuple[Array, Array, Array]:
    found = []
    for v in covariances:
        form = q.T @ (moved := v.times(q))
        square = v.trace_of_square() - 2 * inner(moved, moved) + inner(form, form)
        found.append((form, v.diagonal().sum() - np.trace(form), square))
    forms, traces, squares = map(np.array, zip(*found, strict=True))
    return forms, traces, squares


def _of_fit(analysis: Analysis) -> tuple[Array, Array, Array]:
    fit, q = analysis.estimate, analysis.study.q
    return (
        _summarise_large(q, fit.sparse()) if fit.is_large else _summarise(fit.layout, fit.matrices)
    )


def _along_ridge(analysis: Analysis) -> Array:
    """The change in Q'VQ that the data cannot detect."""
    fit, q, step = analysis.estimate, analysis.study.q, 1e-5
    if not fit.is_large:
        return _summarise(fit.layout, fit.unidentified or [])[0]
    up, down = (_summarise_large(q, fit.sparse(h))[0] for h in (step, -step))
    return (up - down) / (2 * step)


def correction(traces: Traces, c: int, df_resid: int, method: str) -> tuple[Array, Array, Array]:
    """The scale of Box's statistic, and its numerator and denominator df."""
    psi = df_resid / c * traces.b / traces.a  # (5)
    top, bottom = traces.bb / traces.b**2, traces.aa / traces.a**2
    if method == "original":
        return psi, 1 / top, 1 / bottom  # (6), (7)
    v = top + bottom  # (15)
    v2 = (c * (4 * v + 1) - 2) / (c * v - 1)  # (14)
    if method == "second_order":
        psi = psi * (1 + 2 * bottom)  # (16)
    return psi * (v2 - 2) / v2, np.asarray(float(c)), v2  # (13)


def _with_thin_scale(outcome: Outcome, study: Study, traces: Traces) -> Outcome:
    """The test takes tr(B V) as known, and is liberal when few df estimate it."""
    n = study.n_subjects
    if n > 100:
        return outcome
    df = (n - (1 if study.absorbs_subjects else study.between.shape[1])) * traces.b**2 / traces.bb
    thin = df < 20
    findings = Findings(scale_df=float(df[0]) if thin[0] else None)
    return replace(outcome, findings=findings, variant=thin)


def test(analysis: Analysis, contrast: Contrast, method: str = "modified") -> Outcome:
    fit, rows, df_resid = analysis.estimate, contrast.orthonormal[0], analysis.study.df_resid
    form, a, aa = analysis.remember("box", lambda: _of_fit(analysis))
    tested = rows @ form @ rows.T
    traces = Traces(diagonal(tested).sum(-1), inner(tested, tested), a, aa)
    scale, df_num, df_denom = correction(traces, contrast.size, df_resid, method)
    outcome = f_outcome(
        analysis.anova_f(contrast), scale, df_num, df_denom, METHODS[method], NO_VARIANCE
    )
    outcome = outcome.failing(traces.b < 1e-13 * a / df_resid, NO_VARIANCE)
    if fit.has_ridge:
        unidentified = rows @ _along_ridge(analysis) @ rows.T
        floor = 1e-6 * np.maximum(traces.b, 1e-6 * a / df_resid)
        outcome = outcome.failing(
            np.abs(unidentified).max((1, 2)) > floor, Failure.NOT_IDENTIFIED()
        )
    if method != "original" and (fit.name != "id" or fit.description.is_composite):
        return _with_thin_scale(outcome, analysis.study, traces)
    return outcome


ORIGINAL = FTest("box", "Box", test, fixed={"method": "original"})
SECOND_ORDER = FTest(
    "second_order_box",
    "second-order modified Box",
    test,
    if_variances_differ=Caution.MODIFIED_BOX_FAILS(),
    fixed={"method": "second_order"},
)
MODIFIED = FTest(
    "modified_box",
    "modified Box",
    test,
    references=(Reference.SKENE_KENWARD,),
    if_variances_differ=Caution.MODIFIED_BOX_FAILS(),
    fixed={"method": "modified"},
)
