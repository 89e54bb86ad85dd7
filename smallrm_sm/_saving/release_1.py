"""What the first release meant by the values that it saved. Nothing here may change."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from .._util.linalg import Array
from .schema import State

_NUMBER = re.compile(r"((?:(?<![^\s(=])[-+])?\d+(?:[.,]\d+)?)")
_WIDTHS = {"rc": 2, "rc2": 3}
#: Which of a structure's coordinates were logarithms, and which were Fisher's z.
_LOGARITHMS = dict.fromkeys(("id", "diag", "exp", "gau"), slice(None))
_LOGARITHMS |= dict.fromkeys(("cs", "ar1", "arma11"), slice(-1, None))
_LOGARITHMS |= dict.fromkeys(("diggle", "diggle_gau"), slice(1))
_FISHER = {"ar1": slice(1), "arma11": slice(1, 2)}


def by_number(labels: Sequence[Hashable]) -> list[Hashable] | None:
    """Text labels in the order of the one number in which they differ, if they do."""
    pieces = [_NUMBER.split(label.strip()) for label in labels if isinstance(label, str)]
    if len(pieces) < len(labels) or len(set(map(len, pieces))) != 1:
        return None
    varying = [j for j, part in enumerate(zip(*pieces, strict=True)) if len(set(part)) > 1]
    if len(varying) != 1 or varying[0] % 2 == 0:
        return None
    numbers = [float(piece[varying[0]].replace(",", ".")) for piece in pieces]
    return [labels[j] for j in np.argsort(numbers)] if len(set(numbers)) == len(labels) else None


def _values(labels: Sequence[Hashable]) -> Array:
    """Numbers as they are, dates and durations in days, and NaN for text."""
    levels = pd.Index(list(labels), tupleize_cols=False)
    kind = pd.api.types.infer_dtype(levels)
    if kind in ("datetime64", "datetime", "date", "period"):
        dates = pd.to_datetime(levels.to_timestamp() if kind == "period" else levels)
        levels, kind = dates - dates.min(), "timedelta"
    if kind in ("timedelta64", "timedelta"):
        return np.asarray(pd.to_timedelta(levels) / pd.Timedelta(days=1), float)
    if kind == "time":
        return np.array([t.hour * 3600 + t.minute * 60 + t.second for t in levels]) / 864e2
    try:
        return np.array([float(level) for level in levels])
    except (TypeError, ValueError):
        return np.full(len(levels), np.nan)


def times(labels: Sequence[Hashable], ordered: bool = True) -> State:
    """The saved form of times that are in this order."""
    found = {
        "labels": tuple(labels),
        "positions": np.arange(len(labels)),
        "values": _values(labels),
    }
    return found | {"ordered": ordered, "axes": {}}


def axis(column: Sequence[Hashable]) -> State:
    """The saved form of one of several columns of time."""
    labels = list(pd.factorize(pd.Series(column), sort=True)[1])
    if np.isfinite(values := _values(labels)).all():
        return times([labels[j] for j in np.argsort(values)])
    numbered = by_number(labels)
    return times(numbered or labels, numbered is not None or len(labels) == 1)


def _from_regressions(phi: Array, count: int, order: int | None) -> Array:
    """From log innovation variances and slopes on earlier times. No order means "un"."""
    pairs = [(t, s) for t in range(count) for s in range(max(t - (order or count), 0), t)]
    band, unit = tuple(np.array(pairs, int).reshape(-1, 2).T), np.eye(count)
    unit[band] = -phi[count:]
    root = np.linalg.inv(unit) * np.exp(phi[:count] / 2)
    sigma = root @ root.T
    if order is None:
        return np.asarray(sigma[np.tril_indices(count)])
    sds = np.sqrt(sigma.diagonal())
    return np.asarray(np.r_[sigma.diagonal(), (sigma / np.outer(sds, sds))[band]])


def parameters(cov: str | State, phi: Array, count: int) -> Array:
    """One group's saved parameters, from the optimiser's coordinates, at ``count`` times."""
    logarithms: slice | list[bool]
    fisher: slice | list[bool]
    if not isinstance(cov, str):  # a user's structure
        logarithms = [domain == "positive" for domain in cov["domains"]]
        fisher = [domain == "correlation" for domain in cov["domains"]]
    elif cov == "un" or cov.startswith("ante"):
        return _from_regressions(phi, count, None if cov == "un" else int(cov[4:]))
    elif cov in _WIDTHS:
        lower, root = np.tril_indices(_WIDTHS[cov]), np.zeros((_WIDTHS[cov], _WIDTHS[cov]))
        root[lower] = phi[:-1]
        return np.asarray(np.r_[(root @ root.T)[lower], phi[-1]])
    elif cov in ("csh", "arh1", "toeph"):
        logarithms, fisher = slice(count), slice(count, None)
    else:
        logarithms, fisher = _LOGARITHMS.get(cov, slice(0)), _FISHER.get(cov, slice(0))
    theta = phi.copy()
    theta[logarithms], theta[fisher] = np.exp(phi[logarithms]), np.tanh(phi[fisher])
    return theta


def standardised(cov: str, theta: Array, values: Array) -> Array:
    """Printed parameters as they are saved: those of random slopes are for standardised time."""
    if cov not in _WIDTHS:
        return theta
    powers, lower = range(_WIDTHS[cov]), np.tril_indices(_WIDTHS[cov])
    centre, spread = values.mean(), values.std() or 1.0
    # Raw powers of time in terms of standardised ones, by the binomial theorem.
    back = np.array(
        [[math.comb(j, i) * centre ** max(j - i, 0) * spread**i for j in powers] for i in powers]
    )
    raw = np.zeros(back.shape)
    raw[lower] = raw.T[lower] = theta[:-1]
    return np.asarray(np.r_[(back @ raw @ back.T)[lower], theta[-1]])
