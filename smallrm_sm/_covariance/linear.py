"""Structures that are weighted sums of fixed matrices."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from .._data.frames.times import Times
from .._util.linalg import Array, diagonal, embed, flat, mix, tr
from .structure import Natural


def definite(matrices: Array) -> Array:
    """Move any matrix that is not positive definite towards a multiple of I."""
    mean = diagonal(matrices).mean(-1)
    least = np.linalg.eigvalsh(matrices)[..., 0] / mean
    share = np.where(least > 1e-9, 0, (0.02 - least) / (1 - np.minimum(least, 0.5)))
    ball = mean[..., None, None] * np.eye(matrices.shape[-1])
    return matrices + share[..., None, None] * (ball - matrices)


class Linear(Natural):
    is_linear = True

    @abstractmethod
    def basis(self, times: Times) -> list[Array]:
        """The k fixed matrices."""

    def first(self, theta: Array, times: Times) -> Array:
        basis = np.stack(np.broadcast_arrays(*self.basis(times)), axis=-3).astype(float)
        return basis.reshape(1, -1, *basis.shape[-3:])

    def value(self, theta: Array, times: Times) -> Array:
        return mix(theta[:, :, None], self.first(theta, times))[:, :, 0]

    def guesses(self, sample: Array, times: Times) -> list[Array]:
        basis = self.first(sample, times)[0, 0]
        project = np.linalg.pinv(flat(basis) @ tr(flat(basis)), hermitian=True)
        nearest = mix(flat(sample) @ flat(basis).T @ project, basis)
        return [flat(definite(nearest)) @ flat(basis).T @ project]


def variance_names(times: Times) -> list[str]:
    return [f"var({label})" for label in times.labels]


def span(times: Times) -> int:
    """The largest lag."""
    return int(times.positions[-1] - times.positions[0])


class Identity(Linear):
    name, title, portable = "id", "independence", True

    def __init__(self, times: Times, domain: str = "positive") -> None:
        super().__init__(times, ["residual"], [domain])

    def basis(self, times: Times) -> list[Array]:
        return [np.eye(len(times))]


class Diagonal(Linear):
    name, title = "diag", "independence, unequal variances"

    def __init__(self, times: Times) -> None:
        super().__init__(times, variance_names(times), ["positive"] * len(times))

    def basis(self, times: Times) -> list[Array]:
        return list(embed(np.eye(len(times))))

    def guesses(self, sample: Array, times: Times) -> list[Array]:
        return [diagonal(sample)]


class CompoundSymmetry(Linear):
    name, title, portable = "cs", "compound symmetry", True

    def __init__(self, times: Times) -> None:
        super().__init__(times, ["cs", "residual"], ["real", "positive"])

    def basis(self, times: Times) -> list[Array]:
        return [np.ones((len(times), len(times))), np.eye(len(times))]

    def shared(self, phi: Array, index: Array | None) -> Array:
        width = len(self.times) if index is None else index.shape[-1]
        return phi[:, 0, None, None, None] * np.ones((width, width))


class Toeplitz(Linear):
    name, title = "toep", "Toeplitz"

    def __init__(self, times: Times) -> None:
        names = [f"cov(lag {lag})" for lag in range(1, span(times) + 1)]
        super().__init__(times, [*names, "variance"], ["real"] * (len(names) + 1))
        self.positive[-1] = True

    def basis(self, times: Times) -> list[Array]:
        lags = times.lags
        return [lags == lag for lag in [*range(1, self.size), 0]]


class HuynhFeldt(Linear):
    """Covariances (v_s + v_t) / 2 - lambda."""

    name, title = "hf", "Huynh-Feldt"

    def __init__(self, times: Times) -> None:
        names = [*variance_names(times), "lambda"]
        super().__init__(times, names, ["real"] * len(names))
        self.positive[:-1] = True

    def basis(self, times: Times) -> list[Array]:
        eye = np.eye(len(times))
        return [*((row + row[:, None]) / 2 for row in eye), eye - 1]
