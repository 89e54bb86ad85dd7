"""From the ``cov=`` argument to an estimate for each replicate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from .._covariance.registry import check_name, check_unstructured_limit, name_of
from .._covariance.structure import CovStructure
from .._data.frames.times import is_numeric
from .._design.study import Study
from .._notes import note_of
from .._util.linalg import Array
from ..exceptions import CovarianceError
from . import long_series, moments, reml
from .estimate import CovarianceEstimate, LeastSquares
from .path import Settings
from .smoothing import smoothed
from .smoothing.smoothed import Smoothed

Cov = str | CovStructure | Smoothed


@dataclass(frozen=True, eq=False)
class Choice:
    fits: list[tuple[Array, CovarianceEstimate]]  # replicates, and their estimate
    passed_over: dict[str, str]  # why a structure failed, for the first replicate that did


def label(cov: Cov) -> str:
    return cov._name if isinstance(cov, Smoothed) else name_of(cov)


def candidates(cov: Cov | Sequence[Cov], study: Study) -> list[Cov]:
    """The structures to try, in order."""
    composite = bool(study.random or study.variance or (study.within and study.within.inner))
    auto = ["id"] if study.random else ["un"] if composite else ["un", "sample"]
    if cov == "auto" and not composite and study.sparse and long_series.is_long(study):
        auto = ["rc", "cs"] if is_numeric(study.times) else ["cs"]
    elif isinstance(cov, str) and cov in ("auto", "sample") and not composite:
        long_series.check_long_series(f'cov="{cov}"', study)
        auto = ["sample"] if long_series.is_long(study) else auto
    elif isinstance(cov, str) and cov in ("auto", "un") and not study.random:
        check_unstructured_limit(f'cov="{cov}"', study.times)
    given = list(cov) if isinstance(cov, list | tuple) else [cast(Cov, cov)]
    if not given:
        raise CovarianceError("cov= is an empty list. Name at least one structure.")
    for item in given:
        if not isinstance(item, Smoothed):
            check_name(item, also=("sample", "auto"))
        if composite and (item == "sample" or isinstance(item, Smoothed)):
            raise CovarianceError(
                f'cov="{label(item)}" is one matrix over the times, and takes no random terms, '
                "variance= or cov_within=. Leave those out, or name a structure."
            )
    return [c for item in given for c in (auto if item == "auto" else [item])]


def first_that_fits(
    ols: LeastSquares, options: list[Cov], settings: Settings, progress: bool | None = False
) -> Choice:
    left = np.arange(len(ols.resid))
    fits: list[tuple[Array, CovarianceEstimate]] = []
    reasons: dict[str, str] = {}
    for option in options:
        some = ols.take(left) if fits else ols
        try:
            if option == "sample":
                in_parts = long_series.is_solved_in_parts(ols.study, settings.by)
                make = long_series.LongMomentFit if in_parts else moments.fit
                fits.append((left, make(some, settings.by)))
                break
            fit: reml.LikelihoodFit | smoothed.SmoothedFit = (
                smoothed.fit(some, option, settings)
                if isinstance(option, Smoothed)
                else reml.fit(some, option, settings, progress)
            )
        except CovarianceError as error:
            if len(options) == 1:
                raise
            reasons[label(option)] = note_of(error)
            continue
        ok = fit.ok
        if ok.all():
            fits.append((left, fit))
            break
        reasons[label(option)] = fit.failure(int(ok.argmin()))
        if ok.any():
            fits.append((left[ok], fit.take(np.flatnonzero(ok))))
        left = left[~ok]
    return Choice(fits, reasons)
