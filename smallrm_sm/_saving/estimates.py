"""The saved form of an estimate of the covariance, and of the coefficients' precision."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._covariance.description import describe
from .._covariance.fitted import Components, Covariance, Matrices
from .._covariance.structure import CovStructure, Tabulated
from .._design.study import Coordinates
from .._estimation.estimate import CovarianceEstimate, LeastSquares
from .._estimation.long_series import LongMomentFit
from .._estimation.moments import MomentFit
from .._estimation.path import Settings, likelihood_of
from .._estimation.precision import CoefficientCovariance
from .._estimation.reml import LikelihoodFit
from .._estimation.search.optimiser import CONVERGED
from .._estimation.search.search import Best
from .._estimation.smoothing.smoothed import Smoothed, SmoothedFit
from .._inference.strata import Strata
from .._inference.wald import Coefficients, Wald
from . import design, schema
from .schema import State, fill, pick


def write_structure(fitted: Components) -> str | State:
    """A name; or for a user's structure, its expansion about the estimates."""
    structure, estimates = (
        fitted.description.structure,
        fitted.values[:, fitted.structure_parameters],
    )
    if not isinstance(structure, CovStructure):
        return structure
    return Tabulated.of(structure, fitted.description.times, estimates).state()


def read_structure(saved: str | State) -> str | CovStructure:
    return Tabulated(**saved) if isinstance(saved, dict) else saved


def write_estimate(fit: Any) -> State:
    if isinstance(fit, LongMomentFit):  # which is computed again from the residuals
        return {"kind": "long sample"}
    if fit.kind == "sample":
        return {"kind": "sample", "sigma": fit.sigma}
    if fit.kind == "smoothed":
        return {
            "kind": "smoothed",
            "options": pick(fit.spec, schema.SMOOTHING),
            "raw": write_estimate(fit.raw),
            "target": write_estimate(fit.target),
            **pick(fit, schema.SMOOTHED),
        }
    fitted = fit.components()
    return {
        "kind": "likelihood",
        "structure": write_structure(fitted),
        "parameters": fitted.values,
        "n_unidentified": fit.nullity,
        **pick(fit.optimum, schema.SEARCH),
    }


def _read_likelihood(state: State, ols: LeastSquares, settings: Settings) -> LikelihoodFit:
    likelihood = likelihood_of(ols, read_structure(state["structure"]), settings)
    phi = likelihood.parametrisation.restored(state["parameters"]).reshape(1, -1)
    optimum = fill(Best, state, schema.SEARCH, phi=phi, status=np.array([CONVERGED]))
    return LikelihoodFit(ols, settings, likelihood, optimum, state["n_unidentified"])


def read_estimate(state: State, ols: LeastSquares, settings: Settings) -> CovarianceEstimate:
    if state["kind"] == "long sample":
        return LongMomentFit(ols, settings.by)
    if state["kind"] == "sample":
        description = describe(ols.study, "un", settings.by)
        return MomentFit(description, ols.study.layout(by=settings.by), state["sigma"])
    if state["kind"] == "likelihood":
        return _read_likelihood(state, ols, settings)
    raw, target = (_read_likelihood(state[end], ols, settings) for end in ("raw", "target"))
    spec = fill(Smoothed, state["options"], schema.SMOOTHING, target=target.specification)
    return fill(SmoothedFit, state, schema.SMOOTHED, spec=spec, raw=raw, target=target)


def write_covariance(fitted: Covariance) -> State:
    state = {"rows": design.write_rows(fitted.description)}
    if not isinstance(fitted, Components):
        return state | {"sigma": fitted.matrix()}
    return state | {
        "structure": write_structure(fitted),
        "parameters": fitted.values,
        "ridge": fitted.ridge,
    }


def read_covariance(state: State, trust: bool) -> Covariance:
    if "sigma" in state:
        return Matrices(design.read_rows(state["rows"], trust), state["sigma"])
    description = design.read_rows(state["rows"], trust, read_structure(state["structure"]))
    return Components(description, state["parameters"], state["ridge"])


def _write_precision(precision: CoefficientCovariance) -> State:
    return pick(precision, schema.PRECISION) | {"ends": [*map(_write_precision, precision.ends)]}


def _read_precision(state: State) -> CoefficientCovariance:
    return fill(
        CoefficientCovariance,
        state,
        schema.PRECISION,
        ends=tuple(map(_read_precision, state["ends"])),
    )


def write_coefficients(coefficients: Coefficients) -> State:
    wald = coefficients.wald
    return {
        "values": wald.coef,
        "precision": _write_precision(wald.precision),
        "strata": pick(wald.strata, schema.STRATA),
        "basis": pick(coefficients.coordinates, schema.BASIS),
    }


def read_coefficients(state: State) -> Coefficients:
    strata = fill(Strata, state["strata"], schema.STRATA)
    wald = Wald(np.asarray(state["values"]), _read_precision(state["precision"]), strata)
    return Coefficients(wald, fill(Coordinates, state["basis"], schema.BASIS))
