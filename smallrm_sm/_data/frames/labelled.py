"""Arguments that may carry labels. Those are used or refused, and never ignored in silence."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._util import words
from ..._util.linalg import Array
from ..._util.messages import listing
from ...exceptions import DataError


def is_unlabelled(index: pd.Index) -> bool:
    """Whether it is the numbering that pandas gives to what has no labels."""
    return isinstance(index, pd.RangeIndex) and index.equals(pd.RangeIndex(len(index)))


def places(given: pd.Index, wanted: Sequence[Hashable]) -> Array | None:
    """Where each wanted label stands, or None if they are other labels. 7 and "7" agree."""
    if is_unlabelled(given):
        return np.arange(len(given))
    found = {words.level(label): j for j, label in enumerate(given)}
    names = [words.level(label) for label in wanted]
    same = len(found) == len(given) == len(names) and set(found) == set(names)
    return np.array([found[name] for name in names]) if same else None


def in_order(given: Any, wanted: Sequence[Hashable], role: str, axis: int = -1) -> Any:
    """A dict, a Series, or one axis of a frame, in the order of ``wanted``; all else as it is."""
    if isinstance(given, Mapping):
        given = pd.Series(list(given.values()), pd.Index(list(given), tupleize_cols=False))
    if not isinstance(given, pd.Series | pd.DataFrame):
        return given
    labels = given.axes[axis]
    if (order := places(labels, wanted)) is None:
        raise DataError(
            f"{role} is labelled {listing(labels)}, and must have each of {listing(wanted, 20)} "
            "once. Relabel it, or give its values alone, in that order."
        )
    return given.take(order, axis=axis % given.ndim)


def refuse_values(given: object, role: str, form: str) -> None:
    """For an argument that is a list, where a dict's keys would be read and its values lost."""
    if isinstance(given, Mapping | pd.DataFrame):
        raise DataError(f"{role} must be {form}, not a {type(given).__name__}.")
