"""The saved state of results: a dict of plain values, in a numbered format.

To change what is saved, raise FORMAT, add a step to ``_UPGRADES``, describe the format in the
manual, and commit files of it beside the old ones in the tests. ``pickles.py`` shares the number.
"""

from __future__ import annotations

import contextlib
import sys
from dataclasses import replace
from functools import partial

import cloudpickle

from .._advice import culling
from .._advice.facts import AdviceFacts
from .._advice.recommendation import Asked
from .._covariance.structure import CovStructure
from .._data.frames.excluded import Excluded
from .._estimation.estimate import LeastSquares
from .._estimation.path import Settings
from .._fitted import marginal
from .._fitted.account import Account, Group, Unit
from .._fitted.basis import covariance_model
from .._fitted.fit import Fit
from .._fitted.marginal import MarginalFit
from .._fitted.record import Advice, Estimated, FitRecord, KeptAdvice
from .._inference import registry
from .._inference.analysis import Analysis
from .._inference.summarised import Table
from .._inputs.source import ModelSource
from .._output.hypothesis_test import TestResults
from ..exceptions import DataError
from . import design, estimates, format_1, format_2, format_3, format_4, schema, values
from .schema import State, fill, pick
from .trust import refusal

FORMAT = 5
_UPGRADES = {1: format_1.upgrade, 2: format_2.upgrade, 3: format_3.upgrade, 4: format_4.upgrade}


def write(fit: Fit) -> State:
    source, record = fit.source, fit.record
    state: State = {
        "response_name": source.endog_name,
        "response": design.write_response(fit.response),
        "labelled": source.labelled,
        "terms": design.write_terms(source.terms),
        "formula": design.write_formula(source.formula),
        "coefficients": fit.params,
        "report": pick(record, schema.REPORT),
        "facts": pick(fit.asked, schema.ASKED),
        "estimated": pick(record.estimated, schema.ESTIMATED),
    }
    if not fit.has_data:
        state["facts"] = pick(record.facts, schema.FACTS)
        state["report"]["on_data"] = record.on_data
        state["inference"] = estimates.write_coefficients(fit.coefficients)
        state["covariance"] = estimates.write_covariance(fit.covariance)
        state["kept"] = {key: fit.kept[key] for key in schema.KEPT} | {
            "tests": {name: found.frame() for name, found in fit.kept["tests"].items()},
            "table": fit.kept["table"] and pick(fit.kept["table"], schema.TABLE),
        }
        state["account"] = fit.account and pick(fit.account, schema.ACCOUNT)
    else:
        analysis = fit.analysis
        if not isinstance(fit, MarginalFit):  # which is fitted again
            state["estimate"] = estimates.write_estimate(analysis.estimate)
        state["data"] = design.write_data(fit.inputs, covariance_model(fit))
    return {"format": FORMAT, "state": values.encode(state)}


def with_code(fit: Fit) -> State:
    """The saved state with the user's functions and structure, to send to another process."""
    formula, structure = fit.source.formula, None
    if (
        fit.has_data
        and not isinstance(fit, MarginalFit)
        and isinstance(specification := fit.analysis.estimate.specification, CovStructure)
    ):
        with contextlib.suppress(Exception):  # it then arrives as from a file
            structure = cloudpickle.dumps(specification)
    code = {"formula": formula and formula.code(), "structure": structure}
    return write(fit) | ({"code": code, "python": sys.version} if any(code.values()) else {})


def _read_account(state: State) -> Account:
    excluded = state["excluded"] and Excluded(*state["excluded"])
    units = tuple(Unit(*unit) for unit in state["units"])
    groups = tuple(Group(*group) for group in state["groups"])
    account = fill(Account, state, schema.ACCOUNT)
    return replace(account, excluded=excluded, units=units, groups=groups)


def _read(state: State, trust: bool) -> Fit:
    response = design.read_response(state["response"])
    estimated = fill(Estimated, state["estimated"], schema.ESTIMATED)
    report = state["report"]
    record_with = partial(fill, FitRecord, report, schema.REPORT, estimate=estimated.itself)
    ddf = report["ddf"] and registry.ddf(report["ddf"], of_sample=True)
    asked = fill(Asked, state["facts"], schema.ASKED, ddf=ddf)
    terms, name = design.read_terms(state["terms"]), state["response_name"]
    if "data" not in state:
        formula = design.read_formula(state["formula"], terms, trust)
        source = ModelSource(terms, formula, name, state["labelled"], None)
        saved = state["kept"]
        kept: State = {key: saved[key] for key in schema.KEPT}
        kept["account"] = state["account"] and _read_account(state["account"])
        kept["tests"] = {name: TestResults.of_frame(own) for name, own in saved["tests"].items()}
        kept["table"] = saved["table"] and fill(Table, saved["table"], schema.TABLE)
        kept["coefficients"] = estimates.read_coefficients(state["inference"])
        kept["covariance"] = estimates.read_covariance(state["covariance"], trust)
        facts = fill(AdviceFacts, state["facts"], schema.FACTS, response=response)
        advice = KeptAdvice(replace(asked, culled=facts.culled), facts, report["on_data"])
        return Fit(
            source, record_with(response=response, advice=advice), state["coefficients"], None, kept
        )
    inputs, study, rows = design.read_data(
        state["data"], terms, state["formula"], name, response, trust
    )
    if "estimate" not in state:
        return marginal.fit(ModelSource.of(inputs, state["labelled"]), rows.by, asked.declared)
    ols = LeastSquares.of(study, inputs.endog[None])
    settings = Settings(rows.by, report["reml"], weights_scale_effects=rows.weights_scale_effects)
    estimate = estimates.read_estimate(state["estimate"], ols, settings)
    analysis = Analysis(ols, estimate, rows.by, report["information"])
    culled = bool(culling.were_culled(study, inputs.endog[None], asked.declared)[0])
    from_data = Advice(inputs, analysis, replace(asked, culled=culled))
    record = record_with(response=study.response, advice=from_data)
    return Fit(ModelSource.of(inputs, state["labelled"]), record, state["coefficients"], analysis)


def decoded(saved: State) -> State:
    if saved["format"] > FORMAT:
        raise DataError(
            f"This was saved in format {saved['format']}, and this release of "
            f"smallrm_sm reads up to format {FORMAT}. Upgrade smallrm_sm."
        )
    state: State = values.decode(saved["state"])
    return state


def read(saved: State, trust: bool) -> Fit:
    state = decoded(saved)
    for number in range(saved["format"], FORMAT):
        state = _UPGRADES[number](state)
    code = saved["code"] if saved.get("python") == sys.version else {}
    if code and not trust:
        raise refusal("The file holds pickled functions")
    if code.get("structure"):
        with contextlib.suppress(Exception):
            state["estimate"]["structure"] = cloudpickle.loads(code["structure"])
    fit = _read(state, trust)
    if fit.source.formula is not None:
        fit.source.formula.take_code(code.get("formula"))
    return fit
