"""Structures given in their natural parameters: the base of users' own."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._data.frames.times import Times, subset
from .._util.linalg import Array, embed, flat, mix, outer, tr
from .._util.messages import unknown
from ..exceptions import CovarianceError
from .parametrisation import Parametrisation

#: Where a parameter may lie: one of these names, or closed bounds.
Domain = str | tuple[float, float]
_DOMAINS = ("real", "positive", "nonnegative", "correlation")


class CovStructure(ABC):
    """Base class of a covariance structure of your own.

    Define ``param_names``, ``start`` and ``matrix``, and pass an instance as
    ``fit(cov=...)``. Derivatives are numerical unless you define ``gradient`` and
    ``hessian``. Kenward-Roger's adjustment is made in your parameters.

    Attributes
    ----------
    name : str
        Shown as ``cov_name``. The default is the name of the class.
    needs_order, needs_numeric : bool
        Set these to refuse times that have no known order, or are not numbers.

    Examples
    --------
    A first-order moving average:

    >>> from smallrm_sm import CovStructure, RepeatedMeasuresModel, datasets
    >>> class MA1(CovStructure):
    ...     needs_order = True
    ...     def param_names(self, times):
    ...         return ["variance", "rho"]
    ...     def domains(self, times):
    ...         return ["positive", "correlation"]
    ...     def start(self, sample, times):
    ...         return [sample.diagonal().mean(), 0.1]
    ...     def matrix(self, theta, times):
    ...         return theta[0] * ((times.lags == 0) + theta[1] * (times.lags == 1))
    >>> hearts = datasets.load_cardiac_enzyme()
    >>> model = RepeatedMeasuresModel.from_formula(
    ...     "atp ~ C(a) * C(time)", hearts, groups="dog", time="time")
    >>> model.fit(cov=MA1()).cov_name
    'MA1'
    """

    name: str = ""
    needs_order: bool = False
    needs_numeric: bool = False

    @abstractmethod
    def param_names(self, times: Times) -> Sequence[str]:
        """A name for each of the k parameters."""

    @abstractmethod
    def start(self, sample: Array, times: Times) -> ArrayLike:
        """k starting values, from a rough T x T estimate of the covariance."""

    @abstractmethod
    def matrix(self, theta: Array, times: Times) -> Array:
        """The T x T covariance matrix at the parameters ``theta``."""

    def domains(self, times: Times) -> Sequence[str | tuple[float, float]]:
        """Where each parameter may lie; the matrix is kept positive definite anyway.

        Each is ``"real"`` (the default), ``"positive"``, ``"nonnegative"``,
        ``"correlation"`` (between -1 and 1), or closed bounds ``(low, high)``.
        """
        return ["real"] * len(self.param_names(times))

    def gradient(self, theta: Array, times: Times) -> Array:
        """The k x T x T first derivatives."""
        return _differences(lambda t: self.matrix(t, times), theta, self.domains(times))

    def hessian(self, theta: Array, times: Times) -> Array:
        """The k x k x T x T second derivatives."""
        out = _differences(lambda t: self.gradient(t, times), theta, self.domains(times))
        return (out + out.swapaxes(0, 1)) / 2


def _differences(
    function: Callable[[Array], Array], theta: Array, domains: Sequence[Domain]
) -> Array:
    """Fourth-order central differences in each parameter."""
    out = []
    for k, domain in enumerate(domains):
        size = abs(theta[k]) or 1.0
        if domain == "correlation":
            size = max(1 - abs(theta[k]), 1e-3)
        elif domain != "positive":
            # A parameter near zero takes its scale from the others.
            size = max(size, 0.01 * min(1.0, np.abs(theta).max()))
        step = np.eye(len(theta))[k] * 1e-3 * size
        near, far = (
            np.subtract(function(theta + j * step), function(theta - j * step)) for j in (1, 2)
        )
        out.append((8 * near - far) / (12 * step[k]))
    return np.array(out)


class Natural(Parametrisation):
    """A parametrisation whose coordinates are each a function of one natural parameter.

    Positive parameters are logged, and correlations take Fisher's z. Subclasses
    give Sigma and its derivatives in the natural ``theta``, of shape (B, 1, k), for
    times that may have a leading axis of patterns.
    """

    def __init__(self, times: Times, names: list[str], domains: Sequence[Domain]) -> None:
        super().__init__(times, names)
        self._log = np.array([d == "positive" for d in domains])
        self._tanh = np.array([d == "correlation" for d in domains])
        self.open = self._log | self._tanh
        self.positive = self._log | [d == "nonnegative" for d in domains]
        self.correlation = self._tanh | [d == (-1.0, 1.0) for d in domains]
        self.unitless = self.correlation.copy()
        for k, domain in enumerate(domains):
            if domain == "nonnegative":
                self.lower[k] = 0
            elif not isinstance(domain, str):
                self.lower[k], self.upper[k] = domain

    @abstractmethod
    def guesses(self, sample: Array, times: Times) -> list[Array]:
        """One or more (B, k) starting values."""

    @abstractmethod
    def value(self, theta: Array, times: Times) -> Array:
        """(B, G, T, T) Sigma."""

    @abstractmethod
    def first(self, theta: Array, times: Times) -> Array:
        """(B or 1, G, k, T, T) the first derivatives of Sigma in theta."""

    def second(self, theta: Array, times: Times) -> dict[tuple[int, int], Array]:
        """The second derivatives that are not zero, under (k, l) with k <= l."""
        return {}

    def natural_curvature(self, theta: Array, times: Times, weight: Array) -> Array:
        """(B, k, k) second derivatives summed against (B, G, T, T) ``weight``."""
        out = np.zeros((len(theta), self.size, self.size))
        for (k, j), matrix in self.second(theta, times).items():
            out[:, k, j] = out[:, j, k] = (weight * matrix).sum((1, 2, 3))
        return out

    def natural_second_derivatives(self, theta: Array, times: Times, cov: Array) -> Array | None:
        """(B, G, T, T) second derivatives weighted by (B, k, k) ``cov``."""
        terms = [
            (1 + (k != j)) * cov[:, k, j, None, None, None] * matrix
            for (k, j), matrix in self.second(theta, times).items()
        ]
        return np.asarray(sum(terms)) if terms else None

    def natural(self, phi: Array) -> Array:
        theta = phi.copy()
        theta[:, self._log] = np.exp(phi[:, self._log])
        theta[:, self._tanh] = np.tanh(phi[:, self._tanh])
        return theta

    def working(self, theta: Array) -> Array:
        with np.errstate(all="ignore"):
            phi = np.where(self._log, np.log(theta), theta)
            return np.where(self._tanh, np.arctanh(theta), phi)

    def restored(self, values: Array) -> Array:
        edge = np.where(self._log, 700.0, np.where(self._tanh, 18.5, np.inf))  # of rounding
        return np.clip(self.working(values), -edge, edge)

    def _at(self, phi: Array, index: Array | None) -> tuple[Array, Times, Array]:
        """theta, the times, and d theta / d phi."""
        theta = self.natural(phi)
        slope = np.where(self._log, theta, np.where(self._tanh, 1 - theta**2, 1.0))
        return theta[:, None], subset(self.times, index), slope

    def starts(self, sample: Array, index: Array | None) -> Array:
        guesses = self.guesses(sample, subset(self.times, index))
        return np.clip([self.working(g) for g in guesses], self.lower, self.upper)

    def matrix(self, phi: Array, index: Array | None) -> Array:
        return self.value(*self._at(phi, index)[:2])

    def gradient(self, phi: Array, index: Array | None) -> Array:
        theta, times, slope = self._at(phi, index)
        first = self.first(theta, times)
        return first * slope[:, None, :, None, None] if self.open.any() else first

    def curvature(self, phi: Array, index: Array | None, weight: Array, score: Array) -> Array:
        theta, times, slope = self._at(phi, index)
        turn = np.where(self._log, 1.0, np.where(self._tanh, -2 * theta[:, 0], 0.0))
        return self.natural_curvature(theta, times, weight) * outer(slope) + embed(turn * score)

    def second_derivatives(self, phi: Array, index: Array | None, root: Array) -> Array | None:
        theta, times, slope = self._at(phi, index)
        return self.natural_second_derivatives(theta, times, root @ tr(root) * outer(slope))


class Custom(Natural):
    """The parametrisation of a user's structure, which is called one replicate at a time."""

    def __init__(self, times: Times, structure: CovStructure) -> None:
        self.structure = structure
        self.name = structure.name or type(structure).__name__
        self.title = "user-defined"
        names = [str(name) for name in structure.param_names(times)]
        domains = list(structure.domains(times))
        if not names or len(domains) != len(names):
            raise CovarianceError(
                f"{self.name} must give at least one parameter, and a domain for each."
            )
        for domain in domains:
            if isinstance(domain, str) and domain not in _DOMAINS:
                raise CovarianceError(unknown("domain", domain, _DOMAINS))
        super().__init__(times, names, domains)
        # A name is all that tells a user's variance, if its domain was left as "real".
        self.positive |= [name.startswith(("var(", "variance", "residual")) for name in names]

    def _each(self, method: str, inputs: Array, *shape: int) -> Array:
        call = getattr(self.structure, method)
        out = np.array([np.asarray(call(x, self.times), float) for x in inputs])
        if out.shape[1:] != shape:
            raise CovarianceError(
                f"{self.name}.{method} returned shape {out.shape[1:]}, not {shape}."
            )
        return out

    def guesses(self, sample: Array, times: Times) -> list[Array]:
        theta = self._each("start", sample, self.size)
        self._verify(theta[0])
        return [theta]

    def _verify(self, theta: Array) -> None:
        """A wrong derivative would give wrong standard errors without a sign."""
        point = theta[None, None]
        sigma = self.value(point, self.times)
        if not np.allclose(sigma, tr(sigma), rtol=1e-10, atol=0, equal_nan=True):
            raise CovarianceError(f"{self.name}.matrix is not symmetric.")
        for method, derivative in (("gradient", self.first), ("hessian", self._hessian)):
            given = derivative(point, self.times)[0, 0]
            numeric = getattr(CovStructure, method)(self.structure, theta, self.times)
            units = np.where(theta == 0, 1, np.abs(theta))
            units = units if method == "gradient" else outer(units)
            error = np.abs(given - numeric) - 1e-4 * np.abs(numeric)
            if (error * units[..., None, None]).max() > 1e-5 * np.abs(sigma).max():
                raise CovarianceError(
                    f"{self.name}.{method} does not agree with numerical derivatives. "
                    "Mend it, or remove it to use those."
                )

    def value(self, theta: Array, times: Times) -> Array:
        return self._each("matrix", theta[:, 0], len(times), len(times))[:, None]

    def first(self, theta: Array, times: Times) -> Array:
        shape = (self.size, len(times), len(times))
        return self._each("gradient", theta[:, 0], *shape)[:, None]

    def _hessian(self, theta: Array, times: Times) -> Array:
        shape = (self.size, self.size, len(times), len(times))
        return self._each("hessian", theta[:, 0], *shape)[:, None]

    def natural_curvature(self, theta: Array, times: Times, weight: Array) -> Array:
        return np.asarray(np.einsum("bgklst,bgst->bkl", self._hessian(theta, times), weight))

    def natural_second_derivatives(self, theta: Array, times: Times, cov: Array) -> Array | None:
        second = self._hessian(theta, times).reshape(len(theta), -1, *times.lags.shape)
        return mix(flat(cov)[:, None], second)

    def workspace(self, width: int) -> float:
        return float(self.size * width) ** 2


class Tabulated(CovStructure):
    """A user's structure as a saved file holds it: expanded about the estimates."""

    def __init__(
        self, name: str, names: list[str], domains: list[Domain], tables: list[list[Array]]
    ) -> None:
        self.name, self._names, self._domains, self.tables = name, names, domains, tables

    def state(self) -> dict[str, object]:
        """The arguments that make this again."""
        return {
            "name": self.name,
            "names": self._names,
            "domains": self._domains,
            "tables": self.tables,
        }

    @classmethod
    def of(cls, structure: CovStructure, times: Times, estimates: Array) -> Tabulated:
        """``estimates`` has a row for each group."""
        custom = Custom(times, structure)
        methods = structure.matrix, structure.gradient, structure.hessian
        tables = [
            [theta, *(np.asarray(f(theta, times), float) for f in methods)] for theta in estimates
        ]
        return cls(custom.name, custom.names, list(structure.domains(times)), tables)

    def _table(self, theta: Array) -> list[Array]:
        return min(self.tables, key=lambda table: np.abs(table[0] - theta).sum())

    def _refusal(self) -> CovarianceError:
        return CovarianceError(
            f"Saved results hold the estimate of {self.name} but not its code, so it "
            "cannot be fitted again. Call res.model.fit(cov=...) with the structure."
        )

    def param_names(self, times: Times) -> Sequence[str]:
        return self._names

    def domains(self, times: Times) -> Sequence[Domain]:
        return self._domains

    def start(self, sample: Array, times: Times) -> ArrayLike:
        raise self._refusal()

    def matrix(self, theta: Array, times: Times) -> Array:
        estimate, sigma, slopes, _ = self._table(theta)
        return np.asarray(sigma + np.tensordot(theta - estimate, slopes, 1))

    def gradient(self, theta: Array, times: Times) -> Array:
        return self._table(theta)[2]

    def hessian(self, theta: Array, times: Times) -> Array:
        return self._table(theta)[3]
