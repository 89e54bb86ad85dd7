"""Why a likelihood has no maximum."""

from __future__ import annotations

import numpy as np

from ..._design.groupings import Grouping
from ..._design.study import Study
from ..._notes import Cause, Failure, Note, Remedy
from ..._util.limits import MAX_UNSTRUCTURED_TIMES
from ..._util.linalg import Array, row_space, tr
from ..._util.messages import listing
from ..dense.likelihood import Likelihood
from ..estimate import LeastSquares
from ..objective import Objective


def _exact_times(ols: LeastSquares) -> list[object]:
    """The times at which the mean can fit every response, with rows to spare."""
    study, resid, found = ols.study, ols.resid[0], []
    for t, label in enumerate(study.times.labels):
        rows = np.flatnonzero(study.time == t)
        coef, _, rank, _ = np.linalg.lstsq(study.q[rows], resid[rows], rcond=1e-10)
        left = resid[rows] - study.q[rows] @ coef
        if rank < len(rows) and left @ left < 1e-20 * ols.rss[0]:
            found.append(label)
    return found


def small_group(likelihood: Objective, by: Grouping | None) -> str | None:
    """Name a group of ``cov_by`` that has no more subjects than rows for one subject."""
    longest = np.bincount(likelihood.description.subject).max()
    if by is None or (sizes := np.bincount(by.codes)).min() > longest:
        return None
    group = listing([by.labels[sizes.argmin()]])
    return Cause.SMALL_GROUP(
        group=group, count=sizes.min(), parameters=likelihood.parametrisation.size
    )


def rarely_seen(likelihood: Likelihood) -> tuple[int, int] | None:
    """A time that too few subjects attended for "un" to have any maximum, and their number.

    Let C be the times that all its subjects share. Where the score is zero, the unit vector of
    that time lies in the span of their responses and design columns over C. For responses in
    general position, that is a matter of counting.
    """
    layout = likelihood.layout
    for members in layout.groups():
        blocks = [layout.blocks[j] for j in members]
        seen = np.vstack([block.mask for block in blocks]) > 0
        together = (seen.T * np.concatenate([block.counts for block in blocks])) @ seen
        counts = together.diagonal()
        shared = together == counts[:, None]
        for t in np.flatnonzero((counts > 0) & (counts < shared.sum(1))):
            x = np.vstack([b.x[b.mask[b.pattern, t] > 0] for b in blocks])[:, shared[t]]
            span = row_space(tr(x).reshape(-1, shared[t].sum()), 1e-12)
            reached = (span[:, shared[t, :t].sum()] ** 2).sum() > 1 - 1e-6
            if not reached and counts[t] + len(span) < shared[t].sum():
                return int(t), int(counts[t])
    return None


def _is_predicted_exactly(x: Array, t: int, reml: bool) -> bool:
    """``x`` is the (subjects, times, p) design of those seen at ``t``, at their shared times."""
    values, vectors = np.linalg.eigh(x[:, t] @ x[:, t].T)
    free = vectors[:, values < 1 - 1e-9]  # contrasts of the subjects that the mean cannot fit
    moved = tr(np.tensordot(free, x, (0, 0))).reshape(-1, x.shape[1])
    values, vectors = np.linalg.eigh(moved.T @ moved)
    allowed = vectors[:, values < 1e-13]
    slope = len(x) * np.eye(x.shape[1])[t] - reml * np.einsum("icp,ip->c", x, x[:, t])
    return bool(allowed.shape[1] > free.shape[1] and np.linalg.norm(slope @ allowed) > 1e-4)


def has_time_predicted_exactly(study: Study, by: Grouping | None, reml: bool) -> bool:
    """Whether so few subjects were seen at some time that "un" has no stationary point.

    Add to their responses at that time a combination of their responses at the times that they all
    share. The covariance stays unstructured. If the combination is one that the mean can absorb,
    for the responses and for every column of the design, then only the determinant changes, and
    the likelihood has the same slope everywhere. For responses in general position, the existence
    of such a combination is a matter of counting. After dropout alone, it is the regression of
    one time on the earlier ones with no residual df.
    """
    table = study.wide(np.arange(1, study.n_rows + 1)) - 1
    leverage = np.einsum("ij,ij->i", study.q, study.q)
    for group in [table] if by is None else (table[by.codes == g] for g in np.unique(by.codes)):
        for t, column in enumerate(group.T):
            rows = group[column >= 0]
            shared = (rows >= 0).all(0)
            few = 0 < len(rows) < shared.sum() + leverage[rows[:, t]].sum()
            if few and _is_predicted_exactly(study.q[rows[:, shared]], shared[:t].sum(), reml):
                return True
    return False


def too_few_for_any_maximum(likelihood: Likelihood) -> bool:
    """Whether "un" has no stationary point, gaps or not.

    Where the score is zero, the sum over subjects of their blocks of REML's P, or of W under ML, is
    a sum of one outer product for each subject. Its rank does not depend on the covariance.
    """
    layout = likelihood.layout
    for members in layout.groups():
        blocks = [layout.blocks[j] for j in members]
        total = np.diag(sum(block.counts @ block.mask for block in blocks))
        if likelihood.reml:
            total = total - sum((block.x @ tr(block.x)).sum(0) for block in blocks)
        if (np.linalg.eigvalsh(total) > 1e-8).sum() > sum(len(block.rows) for block in blocks):
            return True
    return False


def design_has_no_maximum(likelihood: Objective, study: Study, by: Grouping | None) -> bool:
    """Whether "un" has no maximum for any responses, so that no search is needed."""
    if not isinstance(likelihood, Likelihood) or likelihood.layout.packed:
        return False
    return (
        (study.complete and study.n_subjects < len(study.times) - 1)
        or too_few_for_any_maximum(likelihood)
        or has_time_predicted_exactly(study, by, likelihood.reml)
    )


def _cause(likelihood: Objective, ols: LeastSquares, by: Grouping | None) -> str:
    study, n_times = ols.study, len(ols.study.times)
    if not isinstance(likelihood, Likelihood):
        return Cause.DEPENDENT()
    if not likelihood.layout.packed and (exact := _exact_times(ols)):
        return Cause.EXACT_TIMES(times=listing(exact))
    if small := small_group(likelihood, by):
        return small
    n_groups = likelihood.layout.n_groups
    if likelihood.layout.packed:
        return Cause.DEPENDENT()
    is_unstructured = likelihood.parametrisation.name == "un"
    if is_unstructured and not study.complete and (rare := rarely_seen(likelihood)):
        return Cause.RARE_TIME(time=listing([study.times.labels[rare[0]]]), count=rare[1])
    finishers = int((study.visits == n_times).sum())
    if study.absorbs_subjects and finishers > 2 * n_groups * n_times:
        return Cause.FIXED_SUBJECTS()
    if finishers < n_groups * (n_times + study.rank) and likelihood.size > n_times:
        return Cause.FEW_SUBJECTS(
            count=study.n_subjects, finishers=finishers, times=n_times, parameters=likelihood.size
        )
    return Cause.DEPENDENT()


def no_maximum(likelihood: Objective, ols: LeastSquares, by: Grouping | None) -> Note:
    """Explain the failure of the first replicate."""
    name, method = likelihood.parametrisation.name, "REML" if likelihood.reml else "ML"
    found = Failure.NO_MAXIMUM(structure=name, method=method, cause=_cause(likelihood, ols, by))
    if likelihood.description.is_composite:
        return found.then(Remedy.FEWER_TERMS())
    has_sample = not ols.study.irregular and len(ols.study.times) <= MAX_UNSTRUCTURED_TIMES
    return found.then(Remedy.SAMPLE() if has_sample else Remedy.SMALLER_STRUCTURE())
