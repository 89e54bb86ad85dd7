"""Satterthwaite's df for several rows (Keselman et al., 1999, section 2)."""

from __future__ import annotations

import numpy as np

from .._util.linalg import Array, flat, outer, tr

_MANY_CHANGES = 60


def each_row(rows: Array, phi: Array, changes: Array) -> Array:
    """(B, l) the df of each of the (l, p) or (B, l, p) rows on its own."""
    variance = (rows @ phi * rows).sum(-1)
    if changes.shape[1] > _MANY_CHANGES and changes.shape[1] >= rows.shape[-2]:
        errors = flat(changes) @ tr(flat(outer(rows)))  # one product, and no larger than the input
    else:
        errors = (rows[..., None, :, :] @ changes * rows[..., None, :, :]).sum(-1)
    return np.asarray(2 * variance**2 / (errors**2).sum(1))


def combined(rows: Array, phi: Array, changes: Array) -> Array:
    """(B,) one df for all the rows, from their uncorrelated combinations."""
    vectors = np.linalg.eigh(np.nan_to_num(rows @ phi @ rows.T))[1]
    df = each_row(tr(vectors) @ rows, phi, changes)
    mean = np.where(df > 2, 1 + 2 / (df - 2), 0).sum(1)
    matched = np.where(mean > len(rows), 2 * mean / (mean - len(rows)), 0)
    # Equal df are their own answer, even where the mean of F does not exist.
    equal = df.max(1) <= df.min(1) * (1 + 1e-7)
    return np.where(equal, df.mean(1), matched)
