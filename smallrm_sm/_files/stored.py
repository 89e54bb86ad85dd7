"""What Prism's two formats share: blocks of subcolumns, whose numbers a program wrote."""

import itertools
from collections.abc import Sequence
from typing import Any

from ..exceptions import DataError
from . import cells, source, words
from .table import OWN_VALUES, Block, Column, Table

#: Prism's word for a block. It has a title, and each of its subcolumns has a title and cells.
DataSet = tuple[str | None, list[tuple[str | None, list[Any]]]]


def check_kind(title: str, kind: str, form: str) -> None:
    if kind not in ("xy", "column", "grouped", "nested"):
        raise DataError(f"{title!r} is of the kind {kind!r}. Export it as CSV, for read_sheet.")
    if form not in ("replicates", "y_replicates", "y_single"):
        raise DataError(f"The table {title!r} holds means, in the format {form!r}. {OWN_VALUES}")


def _written(column: Sequence[Any], length: int) -> list[Any]:
    """Prism groups no digits in a value, so any comma in one is a decimal mark."""
    found = (type(c)(c.replace(",", ".")) if cells.is_number(c) else c for c in column)
    return [*found, *[None] * (length - len(column))]


def table_of(
    kind: str, titles: list[Any], x: list[Any], heading: str | None, sets: list[DataSet]
) -> Table:
    singles = [title for title, own in sets if len(own) == 1 and any(own[0][1])]
    is_one_kind = all(singles) or not any(singles)  # one title, or none, makes one group
    if kind == "xy" and is_one_kind and all(len(own) == 1 for _, own in sets):
        runs = itertools.groupby(sets, lambda data_set: data_set[0])
        sets = [(title, [own[0] for _, own in run]) for title, run in runs]
    used = [
        Column(b, k, b, title, own)
        for b, (_, subcolumns) in enumerate(sets)
        for k, (title, own) in enumerate(subcolumns)
        if not all(map(cells.is_missing, own))
    ]
    if not used:
        raise DataError("The table holds no values.")
    length = max(len(titles), len(x), *(len(column.cells) for column in used))
    source.check_size(length * len(used))
    has_x = any(x) and not words.are_animals(cells.filled(titles))
    kind = "grouped" if kind == "xy" and not has_x else kind
    titles = _written(x, length) if has_x else [*titles, *[None] * (length - len(titles))]
    columns = [column._replace(cells=_written(column.cells, length)) for column in used]
    blocks = [Block(title, len(own)) for title, own in sets]
    return Table(kind, range(length), titles, heading if has_x else None, blocks, columns, None)
