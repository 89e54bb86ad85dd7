"""Tell the subjects from the means, errors and other statistics that stand among them."""

from __future__ import annotations

import dataclasses
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._notes.sheets import Doubt
from ..._util.linalg import Array
from ..._util.messages import warn
from ...exceptions import DataError, DataWarning
from ..frames.sheet_words import mentions_a_statistic
from . import cells
from .complaints import SUMMARIES, shown
from .table import Block, Column, Table

_CENTRE = re.compile(r"mean|median|average|avg|mittelwert|moyenne", re.IGNORECASE)
_ERROR = re.compile(r"(?<![a-z])(s\.?d|s\.?e\.?m?|std\w*|stabw)(?![a-z])", re.IGNORECASE)
_CERTAIN = re.compile(
    rf"(group )?({_CENTRE.pattern}|p[- _]?val(ue)?s?|i?auc)\W*([(\[].*)?", re.IGNORECASE
)


def statistics_among(titles: dict[int, Any]) -> dict[int, Any]:
    """The titles that name statistics. Alone, SD may be a strain, and "Median nerve" is none."""
    found = {key: title for key, title in titles.items() if mentions_a_statistic(title)}
    texts = found.values()
    if any(map(_CERTAIN.fullmatch, texts)) or all(
        any(map(p.search, texts)) for p in (_CENTRE, _ERROR)
    ):
        return found
    if found:
        seen = f"The titles {shown(found.values())} may name statistics"
        warn(Doubt.MAY_BE_STATISTICS(seen=seen), DataWarning)
    return {}


def leave_out(side: str, titles: dict[str, Any], n_filled: int) -> None:
    """Warn of the rows or columns that ``titles`` has by their names, unless no other is left."""
    if not titles:
        return
    if len(titles) == n_filled:
        raise DataError(f"The table's {side.lower()} are {shown(titles.values())}. {SUMMARIES}")
    # A table's rows are not numbered as its sheet's are.
    where = f"{side} {', '.join(titles)}" if side == "Columns" else "Some rows"
    warn(Doubt.STATISTICS(where=where, titles=shown(titles.values())), DataWarning)


def without_statistics(
    columns: dict[Column, list[Any]], blocks: Sequence[Block]
) -> dict[Column, list[Any]]:
    """A block's title counts only over one column: "Mean arterial pressure" may head several."""
    used = [column for column, own in columns.items() if not all(map(cells.is_missing, own))]
    sizes = Counter(column.block for column in used)
    alone = [sizes[column.block] == 1 and len(sizes) > 1 for column in used]
    titles = [
        column.title or (blocks[column.block].title if single else None)
        for column, single in zip(used, alone, strict=True)
    ]
    found = {used[j]: title for j, title in statistics_among(dict(enumerate(titles))).items()}
    leave_out("Columns", {column.where: title for column, title in found.items()}, len(used))
    return {column: own for column, own in columns.items() if column not in found}


def without_rows_of_statistics(table: Table) -> Table:
    used = np.flatnonzero(table.filled.any(1)).tolist()
    found = statistics_among({i: table.row_titles[i] for i in used})
    leave_out("Rows", {str(i + 1): title for i, title in found.items()}, len(used))
    kept = [i for i in range(len(table.y)) if i not in found]
    columns = np.flatnonzero(table.filled[kept].any(0))
    return dataclasses.replace(
        table,
        row_titles=[table.row_titles[i] for i in kept],
        x=table.x and [table.x[i] for i in kept],
        columns=[table.columns[j] for j in columns],
        y=table.y[kept][:, columns],
        filled=table.filled[kept][:, columns],
    )


def untitled_summaries(table: Table) -> str | None:
    """What is seen, if the blocks hold means and errors. Prism pastes them without titles."""
    found = [table.y[:, own] for own in table.members.values()]
    found = [values[np.isfinite(values).all(1)] for values in found]
    if any(len(values) < 2 for values in found):
        return None
    if all(
        values.shape[1] == 3
        and (values[:, 2] % 1 == 0).all()
        and values[:, 2].min() > 0
        and (
            np.ptp(values[:, 2]) == 0
            or ((values[:, :2] % 1).any(0).all() and values[:, 1].min() >= 0)
        )
        for values in found
    ):
        return "Each block's three columns look like a mean, an error and n"
    if all(
        values.shape[1] == 2
        and values[:, 1].min() >= 0
        and values[:, 1].mean() < 0.4 * np.abs(values[:, 0]).mean()
        for values in found
    ):
        return "Each block's two columns look like a mean and its error"
    return None


def _equals_to_rounding(last: Array, mean: Array, spread: Array) -> bool:
    gaps = np.abs(mean - last)
    decimals = next((d for d in range(6) if (last.round(d) == last).all()), 6)
    allowed = 0.501 * 10.0**-decimals
    # Roughly how often a subject would lie so near the others' mean, at every time.
    chance = np.prod(allowed / np.maximum(spread, allowed))
    exact = (gaps <= 0.01 * spread).all() and (spread > 0).sum() >= 3
    return bool(exact or ((gaps <= allowed).all() and chance < 1e-5))


def columns_of_means(table: Table) -> Iterator[Column]:
    """Those that are, in three rows or more, the mean of the columns before them in their block."""
    for own in table.members.values():
        # Welford's running mean and sum of squares, for each row.
        count, mean, squares = np.zeros((3, len(table.y)))
        for j in own:
            y = table.y[:, j]
            given = np.isfinite(y)
            known = given & (count > 1)
            spread = np.sqrt(squares[known] / count[known])
            if known.sum() >= 3 and _equals_to_rounding(y[known], mean[known], spread):
                yield table.columns[j]
            count[given] += 1
            step = y[given] - mean[given]
            mean[given] += step / count[given]
            squares[given] += step**2 * (1 - 1 / count[given])
