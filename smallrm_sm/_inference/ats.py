"""The ANOVA-type statistic of Brunner, Domhof and Langer (2002): Box's approximation on ranks."""

from __future__ import annotations

import numpy as np

from .._design.hypothesis import Contrast
from .._design.study import Study, formula_of
from .._util.codes import determines, joint_codes
from .._util.linalg import Array, diagonal, inner, outer, tr
from ..exceptions import HypothesisError
from . import on_visits, support
from .analysis import Analysis
from .ftest import BY_GROUP, FTest
from .outcome import Findings, Outcome, f_outcome

TITLE = "ANOVA-type statistic of the ranks"


def _groups(study: Study) -> Array:
    """(subjects,) codes of the combinations of the factors between subjects."""
    formula = formula_of(study, "The ANOVA-type statistic")
    factors = [formula.codes(name)[0][study.formula_rows] for name in study.terms.variables()]
    between = [codes for codes in factors if determines(study.subject, codes)]
    return study.per_subject(joint_codes([np.zeros(study.n_rows, int), *between]))


def _cell_designs(study: Study, groups: Array) -> Array:
    """(groups, T, rank) the design's row for each group and visit."""
    shape = (groups.max() + 1, len(study.times))
    cell = np.ravel_multi_index((groups[study.subject], study.time), shape)
    if np.bincount(cell, minlength=np.prod(shape)).min() < 2:
        raise HypothesisError(
            "The ANOVA-type statistic needs at least two subjects in every group at every visit."
        )
    designs = np.zeros((np.prod(shape), study.rank))
    designs[cell] = study.q
    if study.rank != len(designs) or not np.allclose(designs[cell], study.q):
        raise HypothesisError(
            "The ANOVA-type statistic needs a mean for each group and visit, so the formula must "
            'have every interaction, as in "rank(y) ~ arm * C(day)".'
        )
    return designs.reshape(*shape, -1)


def _covariance_of_means(resid: Array, seen: Array) -> Array:
    """(B, T, T) from one group's (B, n, T) residuals. The divisor allows for missed visits."""
    together = seen.T @ seen
    return tr(resid) @ resid / (outer(np.diag(together) - 1) + together - 1).clip(min=1)


def test(analysis: Analysis, contrast: Contrast) -> Outcome:
    means, contrast = on_visits.analysis_of(analysis), on_visits.contrast_of(analysis, contrast)
    study, groups = means.study, _groups(means.study)
    designs = _cell_designs(study, groups)
    # The statistic takes the hypothesis as orthonormal rows about the cells, whatever their sizes.
    on_cells = np.linalg.solve(designs.reshape(study.rank, -1).T, contrast.rows.T)
    basis, upper = np.linalg.qr(on_cells)
    departure = np.linalg.solve(upper.T, (means.ols.coef @ contrast.rows.T - contrast.rhs).T).T
    weights = basis.reshape(*designs.shape[:2], -1)  # (groups, T, l)

    resid, seen = study.wide(means.ols.resid), study.wide(np.ones(study.n_rows))
    shares = np.stack(
        [
            w.T @ _covariance_of_means(resid[:, groups == g], seen[groups == g]) @ w
            for g, w in enumerate(weights)
        ],
        axis=1,
    )
    covariance, traces = shares.sum(1), diagonal(shares).sum(-1)
    total = traces.sum(1)
    df_num, df_denom = total**2 / inner(covariance, covariance), np.full(len(total), np.inf)
    if between := np.ptp(weights, axis=1).max() < 1e-9:  # where Box's modification applies
        df_denom = total**2 / (traces**2 / (np.bincount(groups) - 1)).sum(1)
    findings = Findings(known_variance=None if between else True)
    statistic = (departure**2).sum(1) / total
    outcome = f_outcome(statistic, 1, df_num, df_denom, TITLE, findings=findings)
    return outcome.failing(
        ~(total > 1e-12 * means.ols.rss / study.n_rows**2),
        "The ranks do not vary in the direction of the hypothesis.",
    )


def _ranks(case: support.Case) -> None:
    if case.study.response.kind != "ranks":
        raise HypothesisError(
            f'{case.method} is a test of ranks. Write the response as in "rank(y) ~ ...".'
        )


_RANKS = support.Need("rank(y) as the response", "It is a test of distributions.", _ranks)
TEST = FTest(
    "ats",
    "ANOVA-type",
    test,
    (_RANKS, support.SHARED_VISITS),
    BY_GROUP,
    called="The ANOVA-type statistic",
    pools_groups=False,
    averages_visits=True,
)
