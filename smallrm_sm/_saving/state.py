"""The saved state of results, in numbered formats.

The state is a dict of plain values. In format 1 its keys are the field names of the
records read below, and ``phi`` is in the coordinates of the structure's chart. To
rename such a field or to change a chart, raise FORMAT, add a step to ``_UPGRADES``,
and commit a file of the new format beside the old ones in the tests.
"""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from .._advice.facts import Facts, gather
from .._advice.on_fit import Notes
from .._covariance.structure import Custom, Tabulated
from .._data.formula import Formula
from .._data.inputs import Inputs
from .._data.source import Source
from .._data.study import Coordinates, Grouping, Study
from .._data.terms import Factor, Part, Term, Terms
from .._data.times import Times
from .._estimation.estimate import Estimate, LeastSquares
from .._estimation.moments import MomentFit
from .._estimation.precision import Precision
from .._estimation.reml import LikelihoodFit, Settings, likelihood_of
from .._estimation.search import Best
from .._estimation.smoothing import Smoothed, SmoothedFit
from .._fitted.fit import Fit
from .._fitted.record import Record
from .._inference.analysis import Analysis
from .._inference.coefficients import Coefficients
from .._inference.strata import Strata
from .._inference.wald import Wald
from ..exceptions import DataError
from . import values

FORMAT = 2
State = dict[str, Any]


def _fields(record: Any, *without: str) -> State:
    return {f.name: getattr(record, f.name) for f in fields(record) if f.name not in without}


def _write_terms(terms: Terms) -> State:
    return {
        "names": terms.names,
        "factors": {code: _fields(factor) for code, factor in terms.factors.items()},
        "terms": [
            {**_fields(term), "parts": [_fields(part) for part in term.parts]}
            for term in terms.terms
        ],
    }


def _read_terms(state: State) -> Terms:
    factors = {code: Factor(**factor) for code, factor in state["factors"].items()}
    terms = [
        Term(term["name"], term["factors"], tuple(Part(**part) for part in term["parts"]))
        for term in state["terms"]
    ]
    return Terms(state["names"], factors, tuple(terms))


def _write_formula(formula: Formula | None, with_exog: bool) -> State | None:
    if formula is None:
        return None
    return {
        "text": formula.text,
        "frame": formula.frame,
        "exog": formula.exog if with_exog else None,
    }


def _read_formula(state: State | None, exog: Any = None) -> Formula | None:
    if state is None:
        return None
    return Formula(state["text"], state["frame"], state["exog"] if exog is None else exog)


def _write_inputs(inputs: Inputs) -> State:
    """Columns that the fit did not use are left out."""
    study = inputs.study
    return {
        **_fields(inputs, "study", "data"),
        "times": _fields(study.times),
        "arrays": {name: getattr(study, name) for name in ("exog", "subject", "time", "weights")},
    }


def _read_inputs(state: State, terms: Terms, rule: State | None, by: Grouping | None) -> Inputs:
    arrays, times = state.pop("arrays"), Times(**state.pop("times"))
    formula = _read_formula(rule, arrays["exog"])
    study = Study(**arrays, times=times, terms=terms, formula=formula)
    data = pd.DataFrame(study.exog, columns=terms.names) if formula is None else formula.frame
    if by is not None and by.name not in data:
        data = data.assign(**{by.name: [by.labels[g] for g in by.codes[study.subject]]})
    return Inputs(study=study, data=data.set_axis(state["index"]), **state)


def _write_fit(fit: Any) -> State:
    if fit.kind == "sample":
        return {"kind": "sample", "sigma": fit.sigma}
    if fit.kind == "smoothed":
        return {
            "kind": "smoothed",
            "spec": _fields(fit.spec, "target"),
            "raw": _write_fit(fit.raw),
            "target": _write_fit(fit.target),
            "arrays": {"sigma": fit.sigma, "amount": fit.amount, "curve": fit.curve},
        }
    cov: Any = fit.name
    if isinstance(fit.chart, Custom):
        cov = Tabulated.of(fit.chart, fit.chart.natural(fit.by_group(fit.optimum.phi))).state()
    return {
        "kind": "likelihood",
        "cov": cov,
        "optimum": _fields(fit.optimum),
        "nullity": fit.nullity,
    }


def _structure(state: State) -> Any:
    return state["cov"] if isinstance(state["cov"], str) else Tabulated(**state["cov"])


def _read_likelihood(state: State, ols: LeastSquares, settings: Settings) -> LikelihoodFit:
    likelihood, optimum = likelihood_of(ols, _structure(state), settings), Best(**state["optimum"])
    return LikelihoodFit(ols.study, likelihood, optimum, state["nullity"])


def _read_analysis(state: State, inputs: Inputs, settings: Settings, information: str) -> Analysis:
    ols = LeastSquares.of(inputs.study, inputs.endog[None])
    fit: Estimate
    if state["kind"] == "sample":
        fit = MomentFit(inputs.study.layout(by=settings.by), state["sigma"])
    elif state["kind"] == "smoothed":
        spec = Smoothed(**state["spec"], target=_structure(state["target"]))
        raw, target = (_read_likelihood(state[end], ols, settings) for end in ("raw", "target"))
        fit = SmoothedFit(spec, raw, target, **state["arrays"])
    else:
        fit = _read_likelihood(state, ols, settings)
    return Analysis(ols, fit, settings.by, information)


def _write_precision(precision: Precision) -> State:
    return {**_fields(precision, "source"), "ends": [*map(_write_precision, precision.ends)]}


def _read_precision(state: State) -> Precision:
    return Precision(**{**state, "ends": tuple(map(_read_precision, state["ends"]))})


def _write_coefficients(coefficients: Coefficients) -> State:
    wald = coefficients.wald
    return {
        "coef": wald.coef,
        "precision": _write_precision(wald.precision),
        "strata": _fields(wald.strata),
        "coordinates": _fields(coefficients.coordinates),
    }


def _read_coefficients(state: State, ddf: str) -> Coefficients:
    precision, strata = _read_precision(state["precision"]), Strata(**state["strata"])
    wald = Wald(np.asarray(state["coef"]), precision, strata)
    return Coefficients(wald, Coordinates(**state["coordinates"]), ddf)


def write(fit: Fit) -> State:
    source, analysis = fit.source, fit.held
    state = {
        "record": {
            **_fields(fit.record),
            "facts": _fields(fit.record.facts),
            "notes": _fields(fit.record.notes),
        },
        "params": fit.params,
        "terms": _write_terms(source.terms),
        "formula": _write_formula(source.formula, with_exog=analysis is None),
        "endog_name": source.endog_name,
        "labelled": source.labelled,
    }
    if analysis is None:
        state["coefficients"] = _write_coefficients(fit.coefficients)
        state |= {
            "variances": fit.variances,
            **{k: fit.kept[k] for k in ("term_tests", "recommended_tests")},
        }
        state["sigma"] = fit.kept.get("sigma")
    else:
        state["by"] = None if analysis.by is None else _fields(analysis.by)
        state |= {"inputs": _write_inputs(fit.inputs), "fit": _write_fit(analysis.estimate)}
    return {"format": FORMAT, "state": values.encode(state)}


def read(saved: State) -> Fit:
    number = saved["format"]
    if number > FORMAT:
        raise DataError(
            f"These results were saved in format {number}, and this release of smallrm_sm "
            f"reads up to format {FORMAT}. Upgrade smallrm_sm."
        )
    state = values.decode(saved["state"])
    if number == 1:
        old = state["record"]
        kind = (
            "sample"
            if old["cov_name"] == "sample"
            else "smoothed"
            if old["smoothing"]
            else "reml"
            if old["reml"]
            else "ml"
        )
        old["facts"] = {
            "test": "conditional_box",
            "reason": "",
            "kind": kind,
            "cov_name": old["cov_name"],
            "n_subjects": old["n_subjects"],
        }
        old["notes"] = {"summary": old["notes"]}
        state["recommended_tests"] = None
    own = state["record"]
    record = Record(**{**own, "facts": Facts(**own["facts"]), "notes": Notes(**own["notes"])})
    terms = _read_terms(state["terms"])
    if "inputs" not in state:
        formula = _read_formula(state["formula"])
        source = Source(terms, formula, state["endog_name"], state["labelled"], None)
        kept = {k: state[k] for k in ("variances", "term_tests", "sigma") if state[k] is not None}
        kept["recommended_tests"] = state["recommended_tests"]
        kept["coefficients"] = _read_coefficients(state["coefficients"], record.ddf)
        return Fit(source, record, state["params"], None, kept)
    by = None if state["by"] is None else Grouping(**state["by"])
    inputs = _read_inputs(state["inputs"], terms, state["formula"], by)
    analysis = _read_analysis(state["fit"], inputs, Settings(by, record.reml), record.information)
    if number == 1:
        record = replace(record, facts=gather(inputs, analysis, record.ddf))
    return Fit(Source.of(inputs, state["labelled"]), record, state["params"], analysis)
