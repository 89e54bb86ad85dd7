"""Parametrisations made from others: read at rows, with a parameter fixed, or multiplied.

An *entry* is a kind of row: its time, and whatever else the covariance reads. These
parametrisations are indexed by entries, whereas the plain ones are indexed by times.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._util.linalg import Array, diagonal, mix, tr
from .linear import definite
from .parametrisation import Parametrisation
from .random_effects import same_level

_PER_PARAMETER = ("lower", "upper", "open", "positive", "correlation", "unitless")


class Combined(Parametrisation):
    """A parametrisation whose parameters are those of its parts, each at its ``places``."""

    portable = True

    def __init__(
        self, parts: Sequence[Parametrisation], places: Sequence[Array] | None = None
    ) -> None:
        ends = np.cumsum([part.size for part in parts])
        in_turn = [np.arange(end - part.size, end) for part, end in zip(parts, ends, strict=True)]
        self.parts = list(zip(parts, places or in_turn, strict=True))
        self._order = np.argsort(np.concatenate([where for _, where in self.parts]))
        names = [name for part in parts for name in part.names]
        super().__init__(parts[0].times, [names[j] for j in self._order])
        for name in _PER_PARAMETER:
            setattr(self, name, self._join([getattr(part, name) for part in parts]))
        self.name, self.title = parts[0].name, parts[0].title

    def _join(self, pieces: Sequence[Array], axis: int = -1) -> Array:
        return np.concatenate(pieces, axis).take(self._order, axis)

    def _each(self, method: str, values: Array) -> Array:
        return self._join([getattr(part, method)(values[:, where]) for part, where in self.parts])

    def _join_starts(self, starts: Sequence[Array]) -> Array:
        """Join the starting points of the parts. A part with fewer of them repeats its own."""
        turns = np.arange(max(map(len, starts)))
        return self._join([part_starts[turns % len(part_starts)] for part_starts in starts])

    def _join_gradients(self, gradients: Sequence[Array]) -> Array:
        lead = np.broadcast_shapes(*(d.shape[:2] for d in gradients))
        out = np.empty((*lead, self.size, *gradients[0].shape[3:]))
        for d, (_, where) in zip(gradients, self.parts, strict=True):
            out[:, :, where] = d
        return out

    def natural(self, phi: Array) -> Array:
        return self._each("natural", phi)

    def working(self, theta: Array) -> Array:
        return self._each("working", theta)

    def stored(self, phi: Array) -> Array:
        return self._each("stored", phi)

    def restored(self, values: Array) -> Array:
        return self._each("restored", values)

    def degenerate(self, phi: Array) -> Array:
        return self._each("degenerate", phi)

    def describe_boundary(self, pinned: Array) -> list[str]:
        return [
            text for part, where in self.parts for text in part.describe_boundary(pinned[where])
        ]


def collapse(sample: Array, codes: Array, size: int, usable: Array) -> Array:
    """(B, size, size) positive definite means of the ``usable`` pairs of slots, by their codes."""
    slots = np.eye(size)[codes]
    counts = slots.T @ usable @ slots
    means = slots.T @ (sample * usable) @ slots / np.maximum(counts, 1)
    unseen = np.diag(diagonal(counts) == 0)
    return definite(means + unseen * diagonal(sample).mean(1)[:, None, None])


class AtRows(Combined):
    """A structure over times, read at each entry's time. Different ``levels`` are independent.

    With ``shared``, two slots of one time are one variable, as for a factor of a product.
    Otherwise they are replicates.
    """

    def __init__(
        self,
        parametrisation: Parametrisation,
        time: Array,
        levels: Array | None = None,
        shared: bool = False,
    ) -> None:
        super().__init__([parametrisation])
        self.parametrisation, self.time, self.levels = parametrisation, time, levels
        self._direct = parametrisation.portable and not shared

    def _times(self, index: Array | None) -> Array:
        return self.time[None] if index is None else self.time[index]

    def _mask(self, index: Array | None) -> Array:
        return np.ones((1, 1, 1)) if self.levels is None else same_level(self.levels, index)

    def _lift(self, found: Array, index: Array | None) -> Array:
        """(B, 1 or G, ..., T, T) from the parametrisation, to (B, G or 1, ..., S, S)."""
        if not self._direct:
            t = self._times(index)
            found = np.moveaxis(found[:, 0][..., t[:, :, None], t[:, None, :]], -3, 1)
        if self.levels is None:
            return found
        return found * (self._mask(index) if found.ndim == 4 else self._mask(index)[:, None])

    def _index(self, index: Array | None) -> Array | None:
        return self._times(index) if self._direct else None

    def starts(self, sample: Array, index: Array | None) -> Array:
        time = self._times(index).ravel()
        seen, codes = np.unique(time, return_inverse=True)
        together = self._mask(None if index is None else index[None])[0]
        usable = np.maximum(together * (time[:, None] != time), np.eye(len(time)))
        if self._direct:
            return self.parametrisation.starts(collapse(sample, codes, len(seen), usable), seen)
        return self.parametrisation.starts(collapse(sample, time, len(self.times), usable), None)

    def matrix(self, phi: Array, index: Array | None) -> Array:
        return self._lift(self.parametrisation.matrix(phi, self._index(index)), index)

    def shared(self, phi: Array, index: Array | None) -> Array:
        return self.parametrisation.shared(phi, self._index(index)) * self._mask(index)

    def gradient(self, phi: Array, index: Array | None) -> Array:
        return self._lift(self.parametrisation.gradient(phi, self._index(index)), index)

    def curvature(self, phi: Array, index: Array | None, weight: Array, score: Array) -> Array:
        if self.levels is not None:
            weight = weight * self._mask(index)
        if not self._direct:
            slots = np.eye(len(self.times))[self._times(index)]
            weight = (tr(slots) @ weight @ slots).sum(1, keepdims=True)
        return self.parametrisation.curvature(phi, self._index(index), weight, score)

    def second_derivatives(self, phi: Array, index: Array | None, root: Array) -> Array | None:
        found = self.parametrisation.second_derivatives(phi, self._index(index), root)
        return None if found is None else self._lift(found, index)


class Pinned(Parametrisation):
    """A structure with one natural parameter fixed. That one must have a coordinate to itself."""

    def __init__(self, parametrisation: Parametrisation, place: int, value: float) -> None:
        self.parametrisation, self._place, self._value = parametrisation, place, value
        self._coordinate = np.log(value) if parametrisation.open[place] else value
        self._free = np.delete(np.arange(parametrisation.size), place)
        super().__init__(parametrisation.times, [parametrisation.names[j] for j in self._free])
        for name in _PER_PARAMETER:
            setattr(self, name, getattr(parametrisation, name)[self._free])
        self.name, self.title = parametrisation.name, parametrisation.title
        self.portable = parametrisation.portable

    def _whole(self, values: Array, fixed: float) -> Array:
        return np.insert(values, self._place, fixed, axis=1)

    def _at(self, phi: Array) -> Array:
        return self._whole(phi, self._coordinate)

    def starts(self, sample: Array, index: Array | None) -> Array:
        return self.parametrisation.starts(sample, index)[..., self._free]

    def matrix(self, phi: Array, index: Array | None) -> Array:
        return self.parametrisation.matrix(self._at(phi), index)

    def gradient(self, phi: Array, index: Array | None) -> Array:
        return self.parametrisation.gradient(self._at(phi), index)[:, :, self._free]

    def curvature(self, phi: Array, index: Array | None, weight: Array, score: Array) -> Array:
        found = self.parametrisation.curvature(self._at(phi), index, weight, self._whole(score, 0))
        return found[:, self._free][..., self._free]

    def second_derivatives(self, phi: Array, index: Array | None, root: Array) -> Array | None:
        return self.parametrisation.second_derivatives(self._at(phi), index, self._whole(root, 0))

    def natural(self, phi: Array) -> Array:
        return self.parametrisation.natural(self._at(phi))[:, self._free]

    def working(self, theta: Array) -> Array:
        return self.parametrisation.working(self._whole(theta, self._value))[:, self._free]

    def restored(self, values: Array) -> Array:
        return self.parametrisation.restored(self._whole(values, self._value))[:, self._free]


class Product(Combined):
    """Two parametrisations, multiplied entry by entry."""

    def __init__(self, left: Parametrisation, right: Parametrisation) -> None:
        super().__init__([left, right])

    def starts(self, sample: Array, index: Array | None) -> Array:
        return self._join_starts([part.starts(sample, index) for part, _ in self.parts])

    def _matrices(self, phi: Array, index: Array | None) -> list[Array]:
        return [part.matrix(phi[:, where], index) for part, where in self.parts]

    def _gradients(self, phi: Array, index: Array | None) -> list[Array]:
        return [part.gradient(phi[:, where], index) for part, where in self.parts]

    def matrix(self, phi: Array, index: Array | None) -> Array:
        left, right = self._matrices(phi, index)
        return left * right

    def gradient(self, phi: Array, index: Array | None) -> Array:
        pairs = zip(self._gradients(phi, index), self._matrices(phi, index)[::-1], strict=True)
        return self._join_gradients([d * other[:, :, None] for d, other in pairs])

    def curvature(self, phi: Array, index: Array | None, weight: Array, score: Array) -> Array:
        out = np.zeros((len(phi), self.size, self.size))
        for (part, where), other in zip(self.parts, self._matrices(phi, index)[::-1], strict=True):
            found = part.curvature(phi[:, where], index, weight * other, score[:, where])
            out[:, where[:, None], where] = found
        (_, first), (_, second) = self.parts
        left, right = self._gradients(phi, index)
        cross = np.einsum("bgkst,bglst->bkl", left * weight[:, :, None], right)
        out[:, first[:, None], second], out[:, second[:, None], first] = cross, tr(cross)
        return out

    def second_derivatives(self, phi: Array, index: Array | None, root: Array) -> Array | None:
        slopes = zip(self.parts, self._gradients(phi, index), strict=True)
        left, right = (mix(tr(root[:, where])[:, None], d) for (_, where), d in slopes)
        total = 2 * (left * right).sum(2)
        for (part, where), other in zip(self.parts, self._matrices(phi, index)[::-1], strict=True):
            if (found := part.second_derivatives(phi[:, where], index, root[:, where])) is not None:
                total = total + found * other
        return total
