"""Rows and columns that were read as measurements, but are unlike the others."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

import numpy as np

from ..._notes import Note
from ..._notes.sheets import Doubt
from ..._util.linalg import Array
from . import cells, labels
from .complaints import shown
from .table import Kind, Table

_OTHER_QUANTITY = re.compile(
    r"\W*(group|sex|age|(body ?)?weight|bw|cage|litter|batch|cohort|name|code|delta|\u0394|"
    r"diff(erence)?|change|ratio|fold( change)?)\W*([(\[].*)?",
    re.IGNORECASE,
)
_FAR, _MOST_COMPARED = 20.0, 12


def _are_whole(values: Array) -> bool:
    return bool((values[np.isfinite(values)] % 1 == 0).all())


def _equal_to_rounding(shown_values: Array, exact: Array) -> bool:
    places = next((d for d in range(6) if (shown_values.round(d) == shown_values).all()), 6)
    return bool((np.abs(shown_values - exact) <= 0.501 * 10.0**-places).all())


def _is_derived(y: Array, j: int) -> bool:
    """Whether the last column is the difference or the ratio of two others."""
    y = y[np.isfinite(y).all(1)]
    if j != y.shape[1] - 1 or not 2 <= j < _MOST_COMPARED or len(set(y[:, j])) < 3:
        return False
    with np.errstate(all="ignore"):
        made = [(a - b, a / b, 100 * a / b) for a, b in itertools.permutations(y.T[:j], 2)]
    return any(_equal_to_rounding(y[:, j], values) for own in made for values in own)


def _single_columns(table: Table) -> Iterator[Note]:
    """Each is a time, a treatment or a group. Some may hold numbers of another kind."""
    whole = [_are_whole(values) for values in table.y.T]
    for block, (j,) in table.members.items():
        title, values = table.blocks[block].title, table.y[table.filled[:, j], j]
        is_tags = whole[j] and sum(whole) == 1 and j == 0 and len(set(values)) == len(values) > 2
        if (
            labels.heads_one_animal(title)
            or (is_tags and not labels.mention_a_time([title]) and not labels.name_groups([title]))
            or (
                _OTHER_QUANTITY.fullmatch(str(title))
                and not all(map(_OTHER_QUANTITY.fullmatch, map(str, table.titles_across)))
            )
            or _is_derived(table.y, j)
        ):
            yield Doubt.OTHER_QUANTITY(column=table.name_of(block))


def _last_column(table: Table) -> Iterator[Note]:
    """Whatever stands to the right of a sheet's last block seems to belong to it."""
    *others, own = table.members.values()
    width = max((table.place_of[columns].max() + 1 for columns in others), default=0)
    if (
        not others
        or len(own) < 2
        or (last := table.columns[own[-1]]).title is not None
        or last.place < width
    ):
        return
    with np.errstate(all="ignore"):
        sizes = [
            np.abs(table.y[:, j][np.isfinite(table.y[:, j])]).sum() / table.filled[:, j].sum()
            for j in own
        ]
        is_far = not 1 / _FAR < sizes[-1] / np.median(sizes[:-1]) < _FAR
    has_gap = (np.diff(table.place_of[own]) > 1).any()
    if is_far or has_gap or last.place >= 2 * width + 1:
        yield Doubt.PAST_THE_BLOCK(
            column=last.where, group=table.name_of(last.block), count=len(own)
        )


def columns(table: Table, rows: str) -> Iterator[Note]:
    if table.kind is Kind.SHEET and not table.has_single_columns:
        yield from _last_column(table)
    if table.kind is Kind.SHEET and table.has_single_columns and rows in ("subjects", "unrelated"):
        yield from _single_columns(table)
    several = not table.has_single_columns and rows in ("times", "replicates")
    names = [table.name_of(block) for block in table.members]
    if several and labels.name_animals(names):
        yield Doubt.ANIMAL_AS_GROUP(blocks=shown(names))


def _odd_subjects(table: Table) -> Iterator[Note]:
    titles, y = table.titles_down, table.y[table.filled.any(1)]
    if None in titles and any(title is not None for title in titles):
        yield Doubt.UNTITLED_ROWS(count=titles.count(None))
        return
    numbered = [bool(re.search(r"\d+\W*$", cells.label(title))) for title in titles]
    count = numbered.index(False) if False in numbered else len(titles)
    is_mean = (
        len(y) > 3
        and np.ptp(y[:-1], axis=0).min() > 0
        and _equal_to_rounding(y[-1], y[:-1].mean(0))
        and not _are_whole(y[-1])
    )
    if 2 < count < len(titles) and not any(numbered[count:]):
        yield Doubt.MAY_BE_STATISTICS(
            seen=f"The last rows, {shown(titles[count:])}, are titled unlike the others"
        )
    elif is_mean and not numbered[-1]:
        yield Doubt.MAY_BE_STATISTICS(
            seen="The last row's values are the means of those above them"
        )


def _unused_titles(table: Table) -> list[str]:
    """Titles that say more than "cell 1", in a layout whose rows mean nothing."""
    titles = [title for title in table.titles_down if title is not None]
    texts = [cells.label(title) for title in titles]
    if len(set(texts)) < len(texts) or labels.name_groups(titles) or labels.mention_a_time(titles):
        return list(dict.fromkeys(texts))
    is_measured = titles and all(map(cells.is_number, titles)) and table.x is None
    if is_measured and table.heading is not None and not labels.heads_one_animal(table.heading):
        numbers = cells.typed_numbers(titles, table.decimal)[0]
        return [] if (np.diff(numbers) == 1).all() else texts
    return []


def _measured_titles(table: Table, rows: str) -> Iterator[Note]:
    """Subjects are not numbered with fractions, and times run one way."""
    titles = table.titles_down
    if titles and all(map(cells.is_number, titles)):
        numbers = cells.typed_numbers(titles, table.decimal)[0]
        if not _are_whole(numbers) if rows == "subjects" else not cells.runs_one_way(numbers):
            reading = "the subjects' names" if rows == "subjects" else "the times"
            yield Doubt.MEASURED_TITLES(cells=shown(titles), reading=reading)


def rows(table: Table, rows: str) -> Iterator[Note]:
    if table.kind is Kind.SHEET and (
        rows == "subjects" or (rows == "times" and table.has_single_columns)
    ):
        yield from _measured_titles(table, rows)
    if rows == "subjects" and table.x is None:
        yield from _odd_subjects(table)
    if rows in ("unrelated", "replicates") and (titles := _unused_titles(table)):
        yield Doubt.LEFT_OUT(cells=f"{shown(titles)} (the rows' titles)")
    if rows not in ("times", "groups"):
        empty = [t for t, row in zip(table.row_titles, table.filled, strict=True) if not row.any()]
        stems = labels.numbered_stems(table.row_titles)
        sections = [t for t in empty if isinstance(t, str) and not t.startswith(tuple(stems))]
        if sections:
            yield Doubt.SECTIONS(titles=shown(sections))
