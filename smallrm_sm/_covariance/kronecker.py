"""The Kronecker product of two structures, one for each column of time."""

from __future__ import annotations

from .._data.frames.times import Times, axes_of
from .._util.linalg import Array, diagonal
from . import correlations
from .combined import AtRows, Pinned, Product, collapse
from .parametrisation import Parametrisation
from .scaled import Homogeneous


class UniformCorrelation(Homogeneous):
    """Compound symmetry with a variance that can be held at 1."""

    name, title = "cs", "compound symmetry"
    family = correlations.Exchangeable


def _named(parametrisation: Parametrisation, column: str) -> Parametrisation:
    parametrisation.names = [f"{column}: {name}" for name in parametrisation.names]
    return parametrisation


class Kronecker(Product):
    """As in SAS, the first variance of the second factor is 1."""

    portable = False

    def __init__(self, times: Times, left: Parametrisation, right: Parametrisation) -> None:
        first, second = (axis.name for axis in axes_of(times))
        self._codes = [axis.codes for axis in axes_of(times)]
        right = UniformCorrelation(right.times) if right.name == "cs" else right
        scale = right.names.index("variance") if "variance" in right.names else 0
        self._factors = _named(left, first), _named(Pinned(right, scale, 1.0), second)
        lifted = [
            AtRows(f, c, shared=True) for f, c in zip(self._factors, self._codes, strict=True)
        ]
        super().__init__(*lifted)
        self.unitless[left.size :] = True
        self.times, self._homogeneous = times, scale > 0
        self.name = f"{left.name}@{right.name}"
        self.title = f"{left.title} over {first}, times {right.title} over {second}"

    def starts(self, sample: Array, index: Array | None) -> Array:
        left, right = (
            collapse(sample, axis_codes, len(factor.times), other[:, None] == other)
            for factor, axis_codes, other in zip(
                self._factors, self._codes, self._codes[::-1], strict=True
            )
        )
        mean = diagonal(right).mean(1)[:, None, None]
        unit = mean if self._homogeneous else right[:, :1, :1]
        samples = left * unit / mean, right / unit
        return self._join_starts(
            [factor.starts(s, None) for factor, s in zip(self._factors, samples, strict=True)]
        )
