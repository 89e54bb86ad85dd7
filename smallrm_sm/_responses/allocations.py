"""The least p-value that a comparison by ranks can honestly have.

Ranks carry no more evidence than the order of the subjects. Three against three can be allocated
in 20 ways, and the two most extreme are mirror images, so no exact test goes below 2 / 20. Within
subjects it is each subject's values that are allocated, so four pairs give no less than 2 / 16.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from .._design.between import between_factors, groups_of
from .._design.study import Study
from .._design.visits import visits_of
from .._util.codes import determines, joint_codes, one_row_each
from .._util.linalg import Array


def _summing(codes: Array) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))


@dataclass(frozen=True, eq=False)
class _Allocation:
    """Of the subjects to the groups of one factor, or of several together."""

    groups: Array  # (subjects,)
    blind: Array  # (k, rank) spans the means that are the same in all these groups
    cell: Array  # (N,) the combination of the other factors

    @classmethod
    def of(cls, study: Study, names: list[str]) -> _Allocation:
        assert study.formula is not None
        groups = groups_of(study, names).codes
        columns = (
            study.formula.codes(name)[0][study.formula_rows] for name in study.terms.variables()
        )
        others = [c for c in columns if not determines(c, groups[study.subject])]
        others = [c for c in others if not determines(groups[study.subject], c)]
        cell = joint_codes([np.zeros(study.n_rows, int), *others])
        means = _summing(cell) @ study.q / np.sqrt(np.bincount(cell))[:, None]
        _, values, vectors = np.linalg.svd(means, full_matrices=False)
        return cls(groups, vectors[values > 1 - 1e-10], cell)

    def least(self, study: Study, rows: Array) -> float | None:
        """None unless the rows compare these groups."""
        if np.linalg.norm(rows @ self.blind.T) > 1e-7 * np.linalg.norm(rows):
            return None
        weights = study.q @ rows.T
        shares = np.bincount(study.subject, (weights**2).sum(1))
        sizes = np.bincount(self.groups[shares > 1e-14 * shares.max()])
        sizes = sizes[sizes > 0]
        log_least = special.gammaln(sizes + 1).sum() - special.gammaln(sizes.sum() + 1)
        if len(sizes) == 2 or self._directions(study, weights) >= len(sizes) - 1:
            # To swap two groups of one size then leaves the evidence as it was.
            log_least += special.gammaln(np.bincount(sizes) + 1).sum()
        return float(np.exp(log_least))

    def _directions(self, study: Study, weights: Array) -> int:
        """How many independent contrasts of the groups the (N, l) weights hold."""
        totals = np.zeros((self.groups.max() + 1, self.cell.max() + 1, weights.shape[1]))
        np.add.at(totals, (self.groups[study.subject], self.cell), weights)
        values = np.linalg.svd(totals.reshape(len(totals), -1), compute_uv=False)
        return int((values > 1e-7 * values[0]).sum())


def _allocations(study: Study) -> Iterator[list[_Allocation]]:
    """Those of each factor; and then, for rows that compare none alone, of all together."""
    factors = between_factors(study).items()
    names = [name for name, (_, levels) in factors if 1 < len(levels) < study.n_subjects]
    yield [_Allocation.of(study, [name]) for name in names]
    if len(names) > 1:
        yield [_Allocation.of(study, names)]


def _least_within(study: Study, rows: Array) -> float:
    """From the orders that each subject's values could have had. It is 0 for other rows."""
    if np.abs(rows @ study.between).max(initial=0) > 1e-7 * np.abs(rows).max():
        return 0.0
    visits, generic = visits_of(study), np.random.default_rng(0).uniform(1, 2, len(rows))
    weights = np.bincount(visits.cell, study.q @ (generic @ rows))
    used = np.abs(weights) > 1e-7 * np.abs(weights).max()
    subject = visits.study.subject[used] if visits.averages else study.subject[used]
    alike = joint_codes([subject, np.round(weights[used] / np.abs(weights).max(), 6)])
    log_orders = special.gammaln(np.bincount(subject) + 1.0)
    np.subtract.at(
        log_orders, subject[one_row_each(alike)], special.gammaln(np.bincount(alike) + 1)
    )
    # To reverse every subject's order, or with all the contrasts to relabel it, changes nothing.
    has_all = len(rows) + 1 >= np.bincount(subject).max()
    mirrors = log_orders.max() if has_all else np.log(2)
    return float(np.exp(mirrors - log_orders.sum())) if log_orders.any() else 0.0


def least_pvalue(study: Study, rows: Array) -> float:
    """For (l, rank) rows that are tested together."""
    if not rows.any():
        return 0.0
    if "allocations" not in study.cache:
        study.cache["allocations"] = list(_allocations(study))
    for allocations in study.cache["allocations"]:
        if found := [p for one in allocations if (p := one.least(study, rows)) is not None]:
            return float(min(found))
    return _least_within(study, rows)
