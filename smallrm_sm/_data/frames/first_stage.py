"""How a table of one row for each subject tells a model which of its values were not seen.

A column with such values, say ``ec50``, has a companion ``ec50_or_bound``. Its cells are text:
"182.268" for a value that was seen, "> 10000" or "< 1" for a bound, and "lost" for neither. Text
follows its row through any sorting, merging or file, and is not rounded. It repeats the seen values
so that a change of their unit, which would leave the bounds behind, can be told.

``attrs`` holds the first stage in words, and the names of the columns that were given companions.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._notes import Method, Note
from ..._notes.curves import OfFirstStage
from ..._util import words
from ..._util.linalg import Array
from ...exceptions import DataError

BELOW, ABOVE = -1, 1
_KEY, _ENDING, _LOST = "first_stage", "_or_bound", "lost"
_SIGNS = {BELOW: "< ", 0: "", ABOVE: "> "}


class Bound(NamedTuple):
    side: int  # where the true value lies
    limit: float


class Bounded(NamedTuple):
    values: Array  # (rows,) the value, or its bound; NaN if there is neither
    sides: Array  # (rows,) -1 if the true value lies below that, +1 if above, 0 if it was seen


def companions_of(figures: pd.DataFrame, bounds: Sequence[Mapping[str, Bound]]) -> pd.DataFrame:
    """The companions of these columns, given each row's bounds. Any other NaN is lost."""
    companions = {}
    for name, column in figures.items():
        cells = [own.get(name, (0, value)) for own, value in zip(bounds, column, strict=True)]
        if any(side or np.isnan(value) for side, value in cells):
            companions[f"{name}{_ENDING}"] = [
                _LOST if np.isnan(value) else f"{_SIGNS[side]}{value:.8g}" for side, value in cells
            ]
    return pd.DataFrame(companions, figures.index)


def describe(table: pd.DataFrame, methods: Mapping[str, str]) -> None:
    """Record in ``attrs`` the sentences that say how each of these columns was made."""
    with_bounds = [name for name in methods if f"{name}{_ENDING}" in table]
    table.attrs[_KEY] = {"methods": dict(methods), "with_companions": with_bounds}


def _companions(frame: pd.DataFrame) -> dict[str, str]:
    """The names of companions, by those of their columns. A merge may add a suffix to both."""
    names = (name for name in frame.columns if isinstance(name, str) and _ENDING in name)
    return {name.replace(_ENDING, ""): name for name in names}


def _floats(column: pd.Series) -> Array:
    return np.asarray(pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan))


def _parsed(companion: pd.Series) -> tuple[Bounded, Array]:
    """What a companion says, and which rows it calls lost."""
    text = companion.astype(object).map(str).str.strip()
    sides = text.str.startswith(">").to_numpy(int) - text.str.startswith("<").to_numpy(int)
    return Bounded(_floats(text.str.lstrip("<> ")), sides), (text == _LOST).to_numpy(bool)


def _agree(values: Array, written: Array) -> bool:
    """Whether the values are those that were written, perhaps rounded."""
    error = np.abs(values - written) - 1e-6 * np.abs(written)
    agree = ~(error > 0)
    for places in range(16):
        is_rounded = np.isclose(values, values.round(places), rtol=1e-7, atol=0)
        agree |= is_rounded & (error <= 0.5 * 10.0**-places)
    return bool(agree.all())


def _is_made_from(values: Array, companion: pd.Series) -> bool:
    """Whether they lack the same rows as the companion, or are its numbers on another scale."""
    (written, sides), lost = _parsed(companion)
    if not (unseen := lost | (sides != 0)).any():
        return False
    if np.isnan(values[unseen]).all():
        return True
    both = np.isfinite(values + written)
    if not sides[both].any() or len(np.unique(written[both])) < 3:
        return False
    with np.errstate(all="ignore"):
        scales = [values[both], written[both], np.log(written[both])]
        return bool((np.abs(np.corrcoef(scales)[0, 1:]) > 1 - 1e-9).any())


def _read(frame: pd.DataFrame, column: Hashable) -> tuple[Bounded, Array] | None:
    companions = _companions(frame)
    if column not in frame or column in companions.values():
        return None
    if column in companions:
        values = _floats(frame[column])
        (written, sides), lost = _parsed(frame[companions[column]])
        if sides.any() and not _agree(values, written):
            raise DataError(OfFirstStage.CHANGED(column=column, companion=companions[column]))
        return Bounded(np.where(sides != 0, written, values), sides), lost & np.isnan(values)
    # The time to a threshold holds its own bounds, which look like seen values without this.
    is_time = column == "time_to_threshold"
    if is_time and "reached" in frame:
        values = _floats(frame[column])
        sides = (_floats(frame["reached"]) == 0) & ~np.isnan(values)
        return Bounded(values, sides.astype(int)), np.isnan(values)
    had_one = column in frame.attrs.get(_KEY, {}).get("with_companions", ())
    if had_one and (is_time or frame[column].isna().any()):
        raise DataError(OfFirstStage.NO_COMPANION(column=column, companion=f"{column}{_ENDING}"))
    for source, companion in companions.items():
        if _is_made_from(_floats(frame[column]), frame[companion]):
            raise DataError(OfFirstStage.DERIVED(column=column, source=source, companion=companion))
    return None


def bounded(frame: pd.DataFrame, column: Hashable) -> Bounded | None:
    """The column with its bounds filled in, or None if it has none.

    Raises DataError if the column had bounds, and was parted from them.
    """
    found = _read(frame, column)
    return found[0] if found and found[0].sides.any() else None


def refuse_lost(frame: pd.DataFrame, column: Hashable, subjects: Sequence[Hashable] = ()) -> None:
    """Raise DataError if a row has no value or bound. The columns ``subjects`` name the rows."""
    found = _read(frame, column)
    if found is None or not found[1].any():
        return
    rows, companion = frame[found[1]], _companions(frame).get(str(column))
    names = rows[list(subjects)].itertuples(index=False, name=None) if subjects else rows.index
    reasons = rows["note"].dropna() if "note" in rows else ()
    raise DataError(
        OfFirstStage.LOST(
            column=column,
            subjects=f"{', '.join(map(str, subjects)) or 'row'} {words.some(names)}",
            why="".join(f" {reason}" for reason in list(dict.fromkeys(reasons))[:2]),
            kept=f"table[{companion!r}] != {_LOST!r}"
            if companion
            else f"table[{column!r}].notna()",
        )
    )


def counted(frame: pd.DataFrame, chosen: Array, by: Sequence[Hashable]) -> str:
    """How many rows are chosen, in all and in each group that the columns ``by`` make."""
    whole = f"{chosen.sum()} of {len(chosen)}"
    if not by:
        return whole
    groups = pd.Series(chosen).groupby(
        [frame[name].reset_index(drop=True) for name in by], observed=True
    )
    named = f"{by[0]} " if pd.api.types.is_numeric_dtype(frame[by[0]]) else ""
    each = [f"{own.sum()} of {len(own)} with {named}{words.level(level)}" for level, own in groups]
    return f"{whole} ({words.joined(each)})"


def sentences(frame: pd.DataFrame, column: Hashable, by: Sequence[Hashable] = ()) -> list[Note]:
    """For a report: how the column was made, and how many of each group's values are bounds."""
    method = frame.attrs.get(_KEY, {}).get("methods", {}).get(column)
    notes = [Method.FIRST_STAGE(sentences=method)] if method else []
    if found := bounded(frame, column):
        notes.append(Method.BOUNDED(column=column, counts=counted(frame, found.sides != 0, by)))
    return notes
