"""Simulating a fit's own design, under the fitted covariance and under the data's own."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from .._design import covered
from .._design import hypothesis as hypotheses
from .._design.visits import visits_of
from .._estimation.long_series import is_long
from .._inference import box, calibrated_box, conditional, registry, sandwich, support
from .._inference.ftest import FTest
from .._notes import Caution, Method
from .._responses.marginal.analysis import MarginalAnalysis
from .._util.linalg import null_space
from ..exceptions import DataError, HypothesisError
from ..simulation import SimulationResult, simulate
from ..simulation._arguments import Tests
from ..simulation._design import of_study
from ..simulation._engine import methods
from ..simulation._errors import OwnErrors, SharedErrors
from .fit import Fit


def _usual_tests(fit: Fit) -> list[str]:
    """The default tests, less those that the design does not allow."""
    analysis, study, wald = fit.analysis, fit.analysis.study, fit.wald()
    unsuited: list[FTest] = []
    if study.sparse:  # a matrix over all the distinct times is slow, and mostly empty
        unsuited += [calibrated_box.TEST, conditional.TEST]
    if is_long(study) and wald.of_moments:  # which tests only single rows there
        unsuited.append(wald)
    try:
        sandwich.sandwich(analysis, "mancl_derouen", "identity")
    except HypothesisError:
        unsuited.append(sandwich.TEST)
    usual = [box.MODIFIED, box.ORIGINAL, calibrated_box.TEST, wald, sandwich.TEST, conditional.TEST]
    tests = [t for t in usual if t not in unsuited and support.are_met(t.needs, study)]
    return [registry.AUTO, *(test.name for test in tests)]


def _own_errors(fit: Fit) -> OwnErrors | None:
    """None unless the fit has a structure, and the data have a covariance to set beside it."""
    study = fit.analysis.study
    if (
        not (fit.record.estimated.fitted.is_structure or fit.record.estimated.smoothing)
        or study.crossed
        or not visits_of(study).shared
    ):
        return None
    try:
        return OwnErrors.of(fit.analysis)
    except DataError:  # too many times
        return None


def run(fit: Fit, hypothesis: object, tests: Tests | None, **options: Any) -> SimulationResult:
    """``options`` go to ``simulate``."""
    analysis, record = fit.analysis, fit.record
    parsed = hypotheses.parse(hypothesis, fit.terms)
    hypothesis = covered.restricted(parsed, fit.terms, fit.coordinates, fit.occasions)[0]
    under = partial(
        simulate,
        of_study(analysis.study, hypothesis, analysis.by),
        tests=methods(_usual_tests(fit) if tests is None else tests, fit.recommended),
        cov=analysis.estimate.specification,
        cov_by=analysis.by is not None,
        reml=record.reml,
        culled=False,
        information=record.information,
        **options,
    )
    found, own = under(sigma=analysis.estimate), _own_errors(fit)
    note = Caution.FITTED_AS_TRUE(covariance=record.covariance)
    note = note.then(fit.response.on_draws())
    if record.facts.culled:
        note = note.then(Method.SAME_CULLING())
    if own is not None:
        return replace(found, _note=note.then(Method.OWN_COVARIANCE()), _own=under(sigma=own).table)
    if record.estimated.fitted.is_structure:
        note = note.then(Caution.NO_OWN_COVARIANCE())
    return replace(found, _note=note)


def _shared_errors(analysis: MarginalAnalysis) -> SharedErrors:
    """The subjects' variance comes from the products of their rows' scores."""
    found, sums = analysis.fitted.reported, analysis.subjects.sums
    score, information = found.parts.score, found.parts.information
    products, room = ((sums(a) ** 2 - sums(a**2)).sum() for a in (score, information))
    between = max(products, 0) / room if room > 1e-9 else 0.0
    total = analysis.response.latent_variance(found)
    return SharedErrors(between, max(total - between, 0))


def of_marginal(
    fit: Fit, hypothesis: object, tests: Tests | None, **options: Any
) -> SimulationResult:
    analysis = fit.analysis
    assert isinstance(analysis, MarginalAnalysis)
    parsed = hypotheses.parse(hypothesis, fit.terms)
    parsed = covered.restricted(parsed, fit.terms, fit.coordinates, fit.occasions)[0]
    free = null_space(hypotheses.resolve(parsed, fit.coordinates).orthonormal[0], 0.5)
    null = analysis.fitted.reported.likelihood.maximum(free[None])[0]
    usual = [registry.AUTO, *[sandwich.TEST.name] * (not analysis.fitted.reported.unbounded.any())]
    found = simulate(
        of_study(analysis.study, parsed, analysis.by),
        _shared_errors(analysis),
        usual if tests is None else tests,
        effect=fit.coordinates.to_params @ null,
        cov_by=analysis.by is not None,
        culled=False,
        **options,
    )
    return replace(found, _note=Method.MARGINAL_DRAWS())
