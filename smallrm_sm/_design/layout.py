"""Subjects arranged by their pattern of visits, and the sufficient statistics.

Within a pattern the likelihood depends on the data only through their sums of
products. Rotating the subjects of a pattern leaves those unchanged, so a large
pattern is rotated until a few pseudo-subjects hold all of its design, and the rest
of it is one matrix of residual products. A small pattern keeps its raw rows.

Shapes: B replicates, G patterns, m pseudo-subjects, T slots, p columns.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._util.codes import places_within
from .._util.linalg import Array, outer, row_space, tr

_BLOCK_FLOATS = 400_000  # keeps a block's working arrays near the cache
_WORTH_ROTATING = 5


@dataclass(frozen=True, eq=False)
class Block:
    """Patterns of one group of subjects, padded to the same number of slots."""

    group: int
    index: Array | None  # (G, T) time of each slot; None if slot t is time t
    mask: Array  # (G, T) 1.0 where observed
    counts: Array  # (G,) subjects
    rows: Array  # (subjects, T) rows of the data, by pattern; -1 where missed
    x: Array  # (m, T, p) design of the pseudo-subjects
    pattern: Array  # (m,) ascending
    source: Array  # (m,) the subject, for a pseudo-subject that is one
    rotations: tuple[tuple[int, Array], ...]  # pattern, (pseudo-subjects, subjects)

    @property
    def pairs(self) -> Array:
        """(G, T, T) 1.0 where both times are observed."""
        return outer(self.mask)

    @property
    def subject_pattern(self) -> Array:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @property
    def first_rows(self) -> Array:
        """(G, T) the rows of each pattern's first subject; -1 where missed."""
        return self.rows[np.cumsum(self.counts) - self.counts]

    def spread(self, per_pattern: Array) -> Array:
        """(B, G or 1, ...) to something that broadcasts as (B, m, ...)."""
        if per_pattern.shape[1] in (1, len(self.pattern)):
            return per_pattern
        return per_pattern[:, self.pattern]

    def total(self, per_subject: Array) -> Array:
        """Sum (B, m, ...) within patterns, to (B, G, ...)."""
        if len(self.pattern) == len(self.counts):
            return per_subject
        starts = np.searchsorted(self.pattern, np.arange(len(self.counts)))
        return np.add.reduceat(per_subject, starts, axis=1)

    def gather(self, values: Array) -> Array:
        """(..., N) to (..., subjects, T), with zeros where missed."""
        return values[..., self.rows] * (self.rows >= 0)


@dataclass(frozen=True, eq=False)
class Response:
    """One block's share of a batch of responses."""

    y: Array  # (B, m, T)
    products: Array | None  # (B, G, T, T) of what the rotations leave over

    def take(self, index: Array) -> Response:
        left = None if self.products is None else self.products[index]
        return replace(self, y=self.y[index], products=left)

    def squares(self) -> Array:
        """(B, T, T) sums of products over all the block's subjects."""
        total = tr(self.y) @ self.y
        return total if self.products is None else total + self.products.sum(1)


@dataclass(frozen=True, eq=False)
class Layout:
    blocks: tuple[Block, ...]
    n_groups: int
    n_times: int
    packed: bool
    #: What estimators derive from the design alone, and need not derive again.
    cache: dict[str, Any] = field(default_factory=dict, repr=False)

    def reduce(self, values: Array) -> tuple[Response, ...]:
        """The sufficient statistics of (B, N) values."""
        return tuple(_reduce(block, values) for block in self.blocks)

    def groups(self) -> list[list[int]]:
        """The numbers of each group's blocks."""
        members: list[list[int]] = [[] for _ in range(self.n_groups)]
        for j, block in enumerate(self.blocks):
            members[block.group].append(j)
        return members

    def together(self) -> Array:
        """(groups, T, T) subjects seen at both times; not for a packed layout."""
        out = np.zeros((self.n_groups, self.n_times, self.n_times))
        for block in self.blocks:
            out[block.group] += (block.mask.T * block.counts) @ block.mask
        return out


def _reduce(block: Block, values: Array) -> Response:
    raw = block.gather(values)
    y = raw[:, block.source]
    if not block.rotations:
        return Response(y, None)
    products = np.zeros((len(values), *block.pairs.shape))
    ends = np.cumsum(block.counts)
    for g, rotation in block.rotations:
        responses = raw[:, ends[g] - block.counts[g] : ends[g]]
        first = np.searchsorted(block.pattern, g)
        y[:, first : first + len(rotation)] = rotated = rotation @ responses
        left = responses - rotation.T @ rotated
        products[:, g] = tr(left) @ left
    return Response(y, products)


def _rotation(x: Array, sketch: Array) -> Array | None:
    """Orthonormal rows that span the subjects' designs, if they are few."""
    while True:
        rotation = row_space((x @ sketch).T, 1e-12)
        # A random sketch that has directions to spare has found them all.
        if len(rotation) < min(len(x), sketch.shape[1] - 1):
            return rotation if len(rotation) else np.eye(1, len(x))
        if sketch.shape[1] >= len(x):
            return None
        shape = (len(sketch), 4 * sketch.shape[1])
        sketch = np.random.default_rng(0).standard_normal(shape)


def _block(q: Array, group: int, index: Array | None, rows: Array, counts: Array) -> Block:
    def design(chosen: Array) -> Array:
        out = q[chosen]
        out[chosen < 0] = 0
        return out

    starts = np.cumsum(counts) - counts
    width, rank = rows.shape[1], q.shape[1]
    sizes, rotations, rotated = counts.copy(), [], []
    large = np.flatnonzero(counts >= _WORTH_ROTATING)
    sketch = np.random.default_rng(0).standard_normal((width * rank, 10))
    for g in large:
        designs = design(rows[starts[g] : starts[g] + counts[g]]).reshape(counts[g], -1)
        rotation = _rotation(designs, sketch)
        if rotation is not None:
            sizes[g] = len(rotation)
            rotations.append((int(g), rotation))
            rotated.append((rotation @ designs).reshape(-1, width, rank))
    pattern = np.repeat(np.arange(len(counts)), sizes)
    firsts = np.cumsum(sizes) - sizes
    source = np.arange(len(pattern)) + (starts - firsts)[pattern]
    x = design(rows[source])
    for (number, _), pseudo in zip(rotations, rotated, strict=True):
        x[firsts[number] : firsts[number] + len(pseudo)] = pseudo
    mask = (rows[starts] >= 0).astype(float)
    return Block(group, index, mask, counts, rows, x, pattern, source, tuple(rotations))


def _blocks(
    q: Array, group: int, rows: Array, time: Array | None, kind: Array | None
) -> list[Block]:
    """Blocks for subjects with these rows; ``time`` is given if they are packed."""
    slots = None if time is None else np.where(rows >= 0, time[rows], -1)
    if kind is not None:
        keys = np.where(rows >= 0, kind[rows], -1)
    else:
        keys = np.packbits(rows < 0, axis=1) if slots is None else slots
    keys = np.ascontiguousarray(keys)
    keys = keys.view(np.dtype((np.void, keys.strides[0])))[:, 0]
    _, first, pattern, counts = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    rows = rows[np.argsort(pattern, kind="stable")]
    width = rows.shape[1]
    cost = np.minimum(counts, _WORTH_ROTATING) * width * max(width, q.shape[1])
    cuts = np.flatnonzero(np.diff((np.cumsum(cost) - cost) // _BLOCK_FLOATS)) + 1
    starts = np.r_[0, np.cumsum(counts)]
    blocks = []
    for a, b in zip([0, *cuts], [*cuts, len(counts)], strict=True):
        index = None if slots is None else np.maximum(slots[first[a:b]], 0)
        blocks.append(_block(q, group, index, rows[starts[a] : starts[b]], counts[a:b]))
    return blocks


def arrange(
    q: Array,
    subject: Array,
    time: Array,
    n_times: int,
    group: Array,
    packed: bool,
    kind: Array | None = None,
) -> Layout:
    """Arrange the rows of the design ``q``.

    In a packed layout a subject's visits fill the first slots, so that continuous
    time needs no matrix over all the distinct times. Subjects share a pattern
    if their rows agree in time or, where it is given, in ``kind``.
    """
    visits = np.bincount(subject)
    slot, band = time, np.zeros(len(visits), int)
    if packed:
        slot = places_within(subject, time)
        # Subjects of very different lengths would waste each other's padding.
        band = np.ceil(np.log2(np.maximum(visits, 8))).astype(int)
    blocks = []
    part = group * 16 + band
    keys, sizes = np.unique(part[subject], return_counts=True)
    order = np.argsort(part[subject], kind="stable") if len(keys) > 1 else np.arange(len(time))
    place = np.empty(len(visits), int)  # of each subject in its part
    place[np.argsort(part, kind="stable")] = np.arange(len(visits))
    for key, part_rows in zip(keys, np.split(order, np.cumsum(sizes)[:-1]), strict=True):
        who = place[subject[part_rows]] - place[subject[part_rows]].min()
        rows = np.full((who.max() + 1, slot[part_rows].max() + 1 if packed else n_times), -1)
        rows[who, slot[part_rows]] = part_rows
        blocks += _blocks(q, int(key) // 16, rows, time if packed else None, kind)
    return Layout(tuple(blocks), int(group.max()) + 1, n_times, packed)
