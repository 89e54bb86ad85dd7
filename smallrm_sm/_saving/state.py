"""The saved state of results: a dict of plain values, in a numbered format.

To change what is saved, raise FORMAT, add a step to ``_UPGRADES``, describe the format in the
manual, and commit files of it beside the old ones in the tests.
"""

from __future__ import annotations

import contextlib
import sys
import warnings
from dataclasses import replace
from typing import Any

import cloudpickle

from .._advice import on_fit
from .._advice.facts import AdviceFacts, gather
from .._advice.on_fit import Notes
from .._advice.recommendation import recommend
from .._covariance.structure import CovStructure
from .._data.frames.excluded import Excluded
from .._design.build.source import ModelSource
from .._estimation.estimate import LeastSquares
from .._estimation.path import Settings
from .._fitted.account import Account, Unit
from .._fitted.fit import Fit
from .._fitted.record import FitRecord
from .._inference.analysis import Analysis
from .._notes import Caution
from .._output.hypothesis_test import TestResults
from ..exceptions import DataError
from . import design, estimates, format_1, format_2, format_3, schema, values
from .schema import State, fill, pick

FORMAT = 4
_UPGRADES = {1: format_1.upgrade, 2: format_2.upgrade, 3: format_3.upgrade}


def write(fit: Fit) -> State:
    source, record = fit.source, fit.record
    state = {
        "response_name": source.endog_name,
        "labelled": source.labelled,
        "terms": design.write_terms(source.terms),
        "formula": design.write_formula(source.formula),
        "coefficients": fit.params,
        "report": pick(record, schema.REPORT),
        "facts": pick(record.facts, schema.FACTS),
        "notes": pick(record.notes, schema.NOTES),
    }
    if not fit.has_data:
        state["inference"] = estimates.write_coefficients(fit.coefficients)
        state["covariance"] = estimates.write_covariance(fit.covariance)
        tests = {key: fit.kept.get(name) for key, name in schema.KEPT_TESTS.items()}
        frames = {key: found and found.frame() for key, found in tests.items()}
        state["kept"] = frames | {"sigma": fit.kept.get("sigma")}
        state["account"] = fit.account and pick(fit.account, schema.ACCOUNT)
    else:
        analysis = fit.analysis
        state["data"] = design.write_data(fit.inputs, analysis.estimate.description)
        state["estimate"] = estimates.write_estimate(analysis.estimate)
    return {"format": FORMAT, "state": values.encode(state)}


def with_code(fit: Fit) -> State:
    """The saved state with the user's functions and structure, to send to another process."""
    formula, structure = fit.source.formula, None
    if fit.has_data and isinstance(
        specification := fit.analysis.estimate.specification, CovStructure
    ):
        with contextlib.suppress(Exception):  # it then arrives as from a file
            structure = cloudpickle.dumps(specification)
    code = {"formula": formula and formula.code(), "structure": structure}
    return write(fit) | ({"code": code, "python": sys.version} if any(code.values()) else {})


def _with_fresh_advice(fit: Fit) -> Fit:
    """Work out the advice for a file that holds none. Its warnings were given at the fit."""
    inputs, analysis, record = fit.inputs, fit.analysis, fit.record
    facts = gather(inputs, analysis, record.wald, False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        notes = on_fit.write(inputs, analysis, facts, record.history)
    notes = replace(notes, on_fit=notes.on_fit + record.notes.on_fit)
    return replace(fit, record=replace(record, facts=facts, notes=notes))


def _with_doubt_of_its_choice(fit: Fit, saved_format: int) -> Fit:
    """Before format 3, the recommended test could rest on a structure that was merely named.

    Before format 4, it missed its level or its power in a few designs.
    """
    record, facts, note = fit.record, fit.record.facts, None
    if fit.has_data:
        study, estimate = fit.analysis.study, fit.analysis.estimate
        today = recommend(study, estimate.description, estimate.kind, record.wald).test
        if today != facts.recommended:
            has_name = saved_format < 3 and today.variant is None
            note = Caution.OLD_CHOICE(test=today.name) if has_name else Caution.EARLIER_CHOICE()
    elif saved_format < 3 and facts.structured and facts.recommended.uses_fit:
        note = Caution.PERHAPS_OLD_CHOICE()
    if note is None:
        return fit
    notes = replace(record.notes, on_choice=(note,))
    return replace(fit, record=replace(record, notes=notes))


def _read_account(state: State) -> Account:
    excluded = state["excluded"] and Excluded(*state["excluded"])
    units = tuple(Unit(*unit) for unit in state["units"])
    return replace(fill(Account, state, schema.ACCOUNT), excluded=excluded, units=units)


def _read(state: State) -> Fit:
    facts, notes = (
        fill(AdviceFacts, state["facts"], schema.FACTS),
        fill(Notes, state["notes"], schema.NOTES),
    )
    record = fill(FitRecord, state["report"], schema.REPORT, facts=facts, notes=notes)
    terms, name = design.read_terms(state["terms"]), state["response_name"]
    if "data" not in state:
        source = ModelSource(
            terms, design.read_formula(state["formula"], terms), name, state["labelled"], None
        )
        kept: dict[str, Any] = {"sigma": state["kept"]["sigma"]}
        kept["account"] = state["account"] and _read_account(state["account"])
        for key, kept_as in schema.KEPT_TESTS.items():
            frame = state["kept"][key]
            kept[kept_as] = None if frame is None else TestResults.of_frame(frame)
        kept["coefficients"] = estimates.read_coefficients(state["inference"])
        kept["covariance"] = estimates.read_covariance(state["covariance"])
        return Fit(source, record, state["coefficients"], None, kept)
    inputs, study, rows = design.read_data(state["data"], terms, state["formula"], name)
    ols = LeastSquares.of(study, inputs.endog[None])
    settings = Settings(rows.by, record.reml, weights_scale_effects=rows.weights_scale_effects)
    estimate = estimates.read_estimate(state["estimate"], ols, settings)
    analysis = Analysis(ols, estimate, rows.by, record.information)
    fit = Fit(ModelSource.of(inputs, state["labelled"]), record, state["coefficients"], analysis)
    return fit if facts.reason else _with_fresh_advice(fit)


def read(saved: State) -> Fit:
    if saved["format"] > FORMAT:
        raise DataError(
            f"These results were saved in format {saved['format']}, and this release of "
            f"smallrm_sm reads up to format {FORMAT}. Upgrade smallrm_sm."
        )
    state = values.decode(saved["state"])
    for number in range(saved["format"], FORMAT):
        state = _UPGRADES[number](state)
    code = saved["code"] if saved.get("python") == sys.version else {}
    if code.get("structure"):
        with contextlib.suppress(Exception):
            state["estimate"]["structure"] = cloudpickle.loads(code["structure"])
    fit = _read(state)
    if saved["format"] < 4 and not fit.record.notes.on_choice:
        fit = _with_doubt_of_its_choice(fit, saved["format"])
    if fit.source.formula is not None:
        fit.source.formula.take_code(code.get("formula"))
    return fit
