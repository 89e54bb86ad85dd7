"""Structures by name, and what each needs of the times."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from .._data.frames.times import Times, axes_of, is_numeric, unknown_order
from .._notes import Refusal
from .._util.limits import MAX_UNSTRUCTURED_TIMES, check_memory
from .._util.messages import listing, unknown
from ..exceptions import CovarianceError, DataError
from . import linear, scaled
from .antedependence import Antedependence, Unstructured
from .kronecker import Kronecker
from .parametrisation import Parametrisation
from .random_coefficients import RandomCoefficients, RandomQuadratic
from .spline import Spline
from .structure import CovStructure, Custom

Need = Literal["labels", "order", "numbers"]


@dataclass(frozen=True)
class Structure:
    """What is known of a structure before it meets any times."""

    make: Callable[[Times], Parametrisation] | None  # None where the name has to be parsed
    need: Need = "labels"
    one_variance: bool = False  # whether it gives every time the same variance
    lagged: bool = False  # whether it counts lags by position, as if evenly spaced
    allows_ties: bool = False  # whether a subject may have several rows at one time
    polynomial: int = 0  # the width of its own random polynomial in time, if it has one
    intercept: bool = False  # whether its one covariance amounts to a random intercept
    uncorrelated: bool = False  # whether it takes a subject's rows to be independent
    spline: bool = False  # whether it also has a random spline

    @property
    def reads_time(self) -> bool:
        return self.need == "numbers" or not self.allows_ties


STRUCTURES = {
    "un": Structure(Unstructured),
    "id": Structure(linear.Identity, one_variance=True, allows_ties=True, uncorrelated=True),
    "diag": Structure(linear.Diagonal, uncorrelated=True),
    "cs": Structure(linear.CompoundSymmetry, one_variance=True, allows_ties=True, intercept=True),
    "csh": Structure(scaled.CSH),
    "hf": Structure(linear.HuynhFeldt),
    "ar1": Structure(scaled.AR1, "order", one_variance=True, lagged=True),
    "arh1": Structure(scaled.ARH1, "order", lagged=True),
    "toep": Structure(linear.Toeplitz, "order", one_variance=True, lagged=True),
    "toeph": Structure(scaled.TOEPH, "order", lagged=True),
    "arma11": Structure(scaled.ARMA11, "order", one_variance=True, lagged=True),
    "rc": Structure(RandomCoefficients, "numbers", allows_ties=True, polynomial=2),
    "rc2": Structure(RandomQuadratic, "numbers", allows_ties=True, polynomial=3),
    "spline": Structure(Spline, "numbers", allows_ties=True, polynomial=2, spline=True),
    "exp": Structure(scaled.SpatialExponential, "numbers", one_variance=True),
    "gau": Structure(scaled.SpatialGaussian, "numbers", one_variance=True),
    "diggle": Structure(scaled.Diggle, "numbers", one_variance=True, polynomial=1),
    "diggle_gau": Structure(scaled.DiggleGaussian, "numbers", one_variance=True, polynomial=1),
}
SMALLER = (
    'For many times, or continuous time, use cov="exp", "rc", "cs" or "ar1"; or round '
    "the times to planned visits."
)
_ANTEDEPENDENCE = re.compile(r"ante([1-9]\d*)")


class TooManyTimesError(DataError, CovarianceError):
    """The data are at fault, and another structure is the remedy."""


def check_name(cov: object, also: tuple[str, ...] = ()) -> None:
    if isinstance(cov, CovStructure):
        return
    if isinstance(cov, type) and issubclass(cov, CovStructure):
        raise CovarianceError(f"Pass an instance, cov={cov.__name__}(), not the class.")
    if isinstance(cov, str) and cov.count("@") == 1:
        for side in cov.split("@"):
            check_name(side)
            if structure_of(side).need == "numbers":
                raise CovarianceError(
                    f'"{side}" needs numeric times, and cannot be a factor of cov="{cov}". Use '
                    '"ar1", "toep" or "ante1".'
                )
        return
    valid = [*STRUCTURES, *also]
    if not isinstance(cov, str) or not (cov in valid or _ANTEDEPENDENCE.fullmatch(cov)):
        raise CovarianceError(unknown("structure", cov, [*valid, "ante1", "ante2"]))


def structure_of(cov: str | CovStructure) -> Structure:
    if isinstance(cov, str) and cov in STRUCTURES:
        return STRUCTURES[cov]
    ordered = isinstance(cov, str) and _ANTEDEPENDENCE.fullmatch(cov)
    return Structure(None, "order" if ordered else "labels")


def name_of(cov: str | CovStructure) -> str:
    return cov if isinstance(cov, str) else cov.name or type(cov).__name__


def check_unstructured_limit(who: str, times: Times) -> None:
    if len(times) > MAX_UNSTRUCTURED_TIMES:
        refusal = Refusal.TOO_MANY_TIMES(method=who, limit=MAX_UNSTRUCTURED_TIMES, count=len(times))
        raise TooManyTimesError(refusal.then(SMALLER))


def _check_times(name: str, need: Need, times: Times) -> None:
    if need == "order" and not times.ordered:
        raise DataError(unknown_order(times, f'cov="{name}"'))
    if need == "numbers" and not is_numeric(times):
        raise DataError(
            f'cov="{name}" needs numeric times, or dates, and these are labels: '
            f"{listing(times.labels)}. Name a numeric column in time=."
        )


def _kronecker(cov: str, times: Times) -> Parametrisation:
    if len(axes_of(times)) != 2:
        raise DataError(
            f'cov="{cov}" needs two columns in time=, one for each factor and in their order, as '
            'in time=["drug", "dose"].'
        )
    factors = []
    for side, axis in zip(cov.split("@"), axes_of(times), strict=True):
        if structure_of(side).need == "order" and not axis.times.ordered:
            raise DataError(
                f'cov="{cov}" needs the order of {axis.name!r}, which the labels '
                f"{listing(axis.times.labels)} do not tell. "
                f"List them in time_order={{{axis.name!r}: [...]}}."
            )
        factors.append(parametrise(side, axis.times))
    return Kronecker(times, *factors)


def parametrise(cov: str | CovStructure, times: Times) -> Parametrisation:
    check_name(cov)
    name = name_of(cov)
    if isinstance(cov, CovStructure):
        _check_times(name, "order" if cov.needs_order else "labels", times)
        _check_times(name, "numbers" if cov.needs_numeric else "labels", times)
        return Custom(times, cov)
    if "@" in cov:
        return _kronecker(cov, times)
    if match := _ANTEDEPENDENCE.fullmatch(cov):
        order = int(match.group(1))
        _check_times(name, "order", times)
        size = len(times) ** 3 * min(order + 1, len(times))
        check_memory(size, f'cov="{name}"', SMALLER, TooManyTimesError)
        return Antedependence(times, order)
    if cov == "un":
        check_unstructured_limit('cov="un"', times)
    structure = STRUCTURES[cov]
    _check_times(name, structure.need, times)
    assert structure.make is not None
    return structure.make(times)
