"""The saved form of a model's formula, terms and rows."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import pandas as pd

from .._covariance.description import CovarianceModel
from .._covariance.structure import CovStructure
from .._data.formula import centres
from .._data.formula.cells import Cluster
from .._data.formula.formula import Formula
from .._data.formula.recipes import Recipe
from .._data.formula.terms import Factor, Part, Term, Terms
from .._data.frames.excluded import Excluded
from .._data.frames.times import Times, axes_of, with_axes
from .._design.groupings import Columns, Grouping, Nesting, RandomTerm
from .._design.response import Response
from .._design.scale import SCALES
from .._design.study import Study
from .._inputs.inputs import StudyData
from .._responses import KINDS
from .._responses.transformed import scale_of
from .._util.linalg import Array
from . import schema
from .schema import State, fill, pick
from .trust import check_recipe, check_text
from .unlearned import Unlearned


def write_times(times: Times) -> State:
    axes = {axis.name: pick(axis.times, schema.TIMES) for axis in axes_of(times)}
    return pick(times, schema.TIMES) | {"axes": axes}


def read_times(state: State) -> Times:
    axes = {name: fill(Times, axis, schema.TIMES) for name, axis in state["axes"].items()}
    return with_axes(fill(Times, state, schema.TIMES), axes)


def write_terms(terms: Terms) -> State:
    return pick(terms, schema.TERMS) | {
        "centres": terms.centres,
        "factors": {code: pick(factor, schema.FACTOR) for code, factor in terms.factors.items()},
        "terms": [
            {"name": t.name, "factors": t.factors, "parts": [pick(p, schema.PART) for p in t.parts]}
            for t in terms.terms
        ],
        "clusters": [pick(cluster, schema.CLUSTER) for cluster in terms.clusters],
    }


def read_terms(state: State) -> Terms:
    factors = {code: fill(Factor, saved, schema.FACTOR) for code, saved in state["factors"].items()}
    terms = tuple(
        Term(t["name"], t["factors"], tuple(fill(Part, part, schema.PART) for part in t["parts"]))
        for t in state["terms"]
    )
    clusters = tuple(fill(Cluster, saved, schema.CLUSTER) for saved in state["clusters"])
    found = fill(Terms, state, schema.TERMS, factors=factors, terms=terms, clusters=clusters)
    return replace(found, centres=state.get("centres", {}))


def write_formula(formula: Formula | None) -> State | None:
    if formula is None:
        return None
    recipes = {code: pick(recipe, schema.RECIPE) for code, recipe in formula.recipes.items()}
    state: State = {"text": formula.text, "columns": formula.frame, "recipes": recipes}
    state["orders"] = formula.orders
    if isinstance(formula, Unlearned) and not recipes:
        state["design_to_check"] = formula.design
    return state


def read_formula(
    state: State | None, terms: Terms, trust: bool, design: Array | None = None
) -> Formula | None:
    """``design`` is that of the fitted rows, if the file has them."""
    if state is None:
        return None
    recipes = {code: fill(Recipe, saved, schema.RECIPE) for code, saved in state["recipes"].items()}
    if not trust:
        for code, recipe in recipes.items():
            check_recipe(code, recipe)
        for code in () if recipes else terms.factors:
            check_text(code, list(state["columns"]))
    parts, orders = (state["text"], terms, state["columns"], recipes), state["orders"]
    if recipes or not terms.factors:
        return Formula(*parts, orders=orders)
    check = state.get("design_to_check", design)
    return Unlearned(
        *parts, orders=orders, design=check, has_data=design is not None, trusted=trust
    )


def _write_columns(columns: Columns) -> State:
    rule = columns.rule
    formula = {"terms": rule and write_terms(rule.terms), "formula": write_formula(rule)}
    return pick(columns, schema.COLUMNS) | formula


def _read_columns(state: State, trust: bool) -> Columns:
    rule = state["formula"] and read_formula(state["formula"], read_terms(state["terms"]), trust)
    return fill(Columns, state, schema.COLUMNS, rule=rule)


def write_layers(terms: tuple[RandomTerm, ...], variance: Columns | None) -> State:
    random = [
        pick(term, schema.RANDOM_TERM) | {"columns": _write_columns(term.columns)} for term in terms
    ]
    return {"random": random, "variance": variance and _write_columns(variance)}


def read_layers(state: State, trust: bool) -> tuple[tuple[RandomTerm, ...], Columns | None]:
    terms = tuple(
        fill(RandomTerm, term, schema.RANDOM_TERM, columns=_read_columns(term["columns"], trust))
        for term in state["random"]
    )
    return terms, _read_columns(state["variance"], trust) if state["variance"] else None


def write_rows(rows: CovarianceModel) -> State:
    """All of a description but its structure and ``cov_by``, which are saved with the estimate."""
    return pick(rows, schema.DESCRIPTION) | {
        "times": write_times(rows.times),
        "within": pick(rows.within, schema.NESTING),
        **write_layers(rows.terms, rows.variance),
    }


def read_rows(state: State, trust: bool, structure: str | CovStructure = "un") -> CovarianceModel:
    terms, variance = read_layers(state, trust)
    parts = {
        "times": read_times(state["times"]),
        "within": fill(Nesting, state["within"], schema.NESTING),
        "variance": variance,
    }
    return fill(
        CovarianceModel, state, schema.DESCRIPTION, structure=structure, terms=terms, **parts
    )


def write_data(inputs: StudyData, rows: CovarianceModel) -> State:
    """Columns that the fit did not use are left out."""
    return {
        **pick(inputs, schema.DATA),
        **pick(inputs.study, schema.STUDY),
        "excluded": inputs.excluded,
        "rows": write_rows(rows),
        "groups": rows.by and pick(rows.by, schema.GROUPING),
    }


def _labelled(
    names: tuple[Hashable, ...], labels: tuple[Any, ...], codes: Array
) -> dict[Hashable, object]:
    """The columns that gave these labels."""
    parts = zip(*labels, strict=True) if len(names) > 1 else [labels]
    return {name: pd.Series(part).array[codes] for name, part in zip(names, parts, strict=False)}


def read_data(
    state: State, terms: Terms, formula: State | None, name: str, response: Response, trust: bool
) -> tuple[StudyData, Study, CovarianceModel]:
    """The model's inputs; and the fit's study, which adds what was given to ``fit``."""
    rule = read_formula(formula, terms, trust, state["design"])
    rows = read_rows(state["rows"], trust)
    if not trust and rule is not None and not rule.recipes.get(name, Recipe("")).source:
        check_text(name, list(rule.frame), is_response=True)
    if rule is not None and not terms.centres:  # which earlier releases did not save
        rule = centres.with_means(rule, {})
        terms = rule.terms
    by = state["groups"] and fill(Grouping, state["groups"], schema.GROUPING)
    shared = {key: getattr(rows, key) for key in ("subject", "time", "times", "weights", "unit")}
    shared["response"] = response
    study = fill(Study, state, schema.STUDY, terms=terms, formula=rule, random=rows.terms, **shared)
    columns = _labelled(rows.unit, state["subjects"], rows.subject)
    columns |= _labelled(state["time_columns"], rows.times.labels, rows.time)
    columns |= _labelled(rows.within.inner, rows.within.labels, rows.within.levels)
    if by is not None:
        columns |= _labelled(by.columns, by.labels, by.codes[rows.subject])
    if rows.variance is not None and rows.variance.rule is not None:
        columns |= dict(rows.variance.rule.frame.items())
    frame = pd.DataFrame(study.exog, columns=terms.names) if rule is None else rule.frame
    data = pd.DataFrame(columns | dict(frame.items())).set_axis(state["index"])
    excluded = state["excluded"] and Excluded(*state["excluded"])
    inputs = fill(
        StudyData, state, schema.DATA, study=study, endog_name=name, data=data, excluded=excluded
    )
    if not response.scale.name:
        inputs = with_scale_found(inputs)
    return (
        inputs,
        replace(inputs.study, variance=rows.variance, within=rows.within),
        replace(rows, by=by),
    )


def write_response(response: Response) -> State:
    scale = vars(response.scale) | {"kind": response.scale.kind}
    return vars(response) | {"kind": response.kind, "scale": scale}


def read_response(state: State) -> Response:
    fields, scale = dict(state), dict(state["scale"])
    fields["scale"] = SCALES[scale.pop("kind")](**scale)
    return KINDS[fields.pop("kind")](**fields)


def with_scale_found(inputs: StudyData) -> StudyData:
    """Earlier releases kept no scale with plain values. Their formula still shows it."""
    study = inputs.study
    scale, measured = scale_of(inputs.endog_name, study.formula, study.subject, inputs.endog)
    return replace(inputs, study=replace(study, response=Response(scale)), measured=measured)
