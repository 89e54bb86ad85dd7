"""The cells of several factors, and averages over them that respect nesting.

Factors are independent unless they share a cluster, which lists their possible combinations.
So the grid of all the factors is never formed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..._util.codes import determines
from ..._util.limits import check_memory
from ..._util.linalg import Array


@dataclass(frozen=True, eq=False)
class Cluster:
    names: tuple[str, ...]
    cells: Array  # (m, names) numbers of levels
    weights: Array  # (m,); NaN for a cell that should exist and does not

    @classmethod
    def of_levels(cls, name: str, levels: Array) -> Cluster:
        return cls((name,), np.asarray(levels)[:, None], np.ones(len(levels)))

    def on(self, names: Sequence[str]) -> Cluster:
        """The cluster of the named factors alone, with the weights summed over the others."""
        positions = [j for j, name in enumerate(self.names) if name in names]
        if len(positions) == len(self.names):
            return self
        cells, which = np.unique(self.cells[:, positions], axis=0, return_inverse=True)
        weights = np.bincount(which.ravel(), self.weights)
        return Cluster(tuple(self.names[j] for j in positions), cells, weights)


def nestings(codes: Mapping[str, Array]) -> dict[str, list[str]]:
    """Map each factor that is nested, with labels of its own, to the factors around it."""
    counts = {name: np.count_nonzero(np.bincount(column)) for name, column in codes.items()}
    found = {
        inner: [
            outer
            for outer in codes
            if 1 < counts[outer] < counts[inner] and determines(codes[inner], codes[outer])
        ]
        for inner in codes
    }
    return {inner: outers for inner, outers in found.items() if outers}


def _hierarchy(
    names: list[str], parents: Mapping[str, list[str]], codes: Mapping[str, Array]
) -> Cluster:
    """Each factor shares its parents' weight equally among its levels there."""
    cells: list[tuple[tuple[int, ...], float]] = [((), 1.0)]
    for name in names:
        outer = parents.get(name, [])
        table = np.column_stack([codes[n] for n in (*outer, name)])
        within: dict[tuple[int, ...], list[int]] = {}
        for *key, level in np.unique(table[(table >= 0).all(1)], axis=0).tolist():
            within.setdefault(tuple(key), []).append(level)
        grown = []
        for cell, weight in cells:
            levels = within.get(tuple(cell[names.index(n)] for n in outer), [])
            grown += [((*cell, level), weight / len(levels)) for level in levels]
            if not levels:
                grown.append(((*cell, 0), np.nan))
        cells = grown
    return Cluster(tuple(names), np.array([c for c, _ in cells]), np.array([w for _, w in cells]))


def nested_clusters(parents: Mapping[str, list[str]], codes: Mapping[str, Array]) -> list[Cluster]:
    """A cluster for each family of nested factors. A code of -1 is a level to leave out."""
    families: list[set[str]] = []
    for inner, outers in parents.items():
        family = {inner, *outers}
        joined = family.union(*(other for other in families if other & family))
        families = [other for other in families if not other & family] + [joined]

    def depth(name: str) -> int:
        return 1 + max(map(depth, parents.get(name, [])), default=0)

    return [
        _hierarchy(sorted((name for name in codes if name in family), key=depth), parents, codes)
        for family in families
    ]


def average(
    clusters: Sequence[Cluster],
    shown: Mapping[str, int],
    needed: Sequence[str],
    evaluate: Callable[[dict[str, Array], int], Array],
    width: int,
) -> Array:
    """(levels of each shown factor, ..., width) weighted means over the other factors.

    ``shown`` gives each factor's number of levels, and an axis has length 1 where the means do
    not depend on it. ``evaluate`` takes the levels of the ``needed`` factors in so many cells.
    A combination that does not exist is NaN.
    """
    used = [c.on([*needed, *shown]) for c in clusters if set(c.names) & set(needed)]
    count = math.prod(len(cluster.cells) for cluster in used)
    check_memory(3.0 * count * width, "Averaging over the factors", "Use fewer levels.")
    places = np.unravel_index(np.arange(count), [len(c.cells) for c in used] or [1])
    levels: dict[str, Array] = {}
    weights = np.ones(count)
    for cluster, place in zip(used, places, strict=False):
        levels.update(zip(cluster.names, cluster.cells[place].T, strict=True))
        weights = weights * cluster.weights[place]
    shape = [size if name in levels else 1 for name, size in shown.items()]
    target = np.zeros(count, int)
    for name, size in zip(shown, shape, strict=True):
        target = target * size + levels.get(name, 0)
    sums = np.zeros((math.prod(shape), width))
    np.add.at(sums, target, evaluate(levels, count) * weights[:, None])
    totals = np.bincount(target, weights, len(sums))
    return (sums / np.where(totals > 0, totals, np.nan)[:, None]).reshape(*shape, width)
