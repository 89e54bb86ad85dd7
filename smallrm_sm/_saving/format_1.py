"""From saved format 1 to format 2.

Format 1 holds the optimiser's coordinates, and of a formula only its text and columns.
"""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import patsy

from .._covariance.registry import parametrise
from .._covariance.structure import Tabulated
from .._data.formula import recipes, syntax
from .._data.formula.formula import Formula
from .._data.formula.recipes import Recipe
from .._data.frames.columns import is_categorical
from .._data.frames.levels import sort_by_number
from .._data.frames.times import Times, order_times
from .._design.visits import subjects_needed
from .._notes import Note
from .._util.messages import warn
from ..exceptions import DataError, DataWarning
from .schema import TIMES, State, pick

_HINT = (
    "These results were saved by an early release, which kept no outside values and no state of "
    "transforms. Define the formula's functions and variables in the main script as they were, "
    "and load with trust=True; or fit again."
)

_OLD_WEIGHTS = Note(
    "Caution.OLD_WEIGHTS",
    "These results were saved by an early release, whose weights also divided the variance "
    "of the random effects, unlike SAS and lme4. Fit the model again to weight the error alone.",
)
_PERHAPS = Note("Caution.PERHAPS_OLD_WEIGHTS", f"If this model had weights: {_OLD_WEIGHTS}")
_WITH_EFFECTS = ("rc", "rc2", "diggle", "diggle_gau")
_NO_LAYERS: State = {"random": [], "variance": None, "within": None}


def relearn(has_data: bool, formula: Formula, trust: bool = True) -> dict[str, Recipe]:
    """Evaluate the formula again in the main script, and check it against the saved design.

    Without data, the rows are a skeleton that holds each covariate's mean. A file that is not
    trusted sees nothing of the main script.
    """
    env = patsy.EvalEnvironment([vars(sys.modules["__main__"])] if trust else [])
    columns, found = dict(formula.frame.items()), {}
    try:
        for code in formula.terms.factors:
            factor = syntax.expression(code)
            learned = recipes.learn(factor, columns, env)
            found[code] = learned.recipe
            if not has_data and learned.summarises:
                raise DataError(f"{code} depends on the rows, which were removed.")
            if not has_data and learned.recipe.constants:
                warn(f"{code} takes today's values of its outside variables. {_HINT}", DataWarning)
        again = replace(formula, recipes=found).matrix(columns, len(formula.frame))
    except DataError as error:
        raise DataError(f"{error} {_HINT}") from None
    design = np.asarray(formula.design_to_check)
    if again.shape != design.shape or not np.allclose(
        again, design, 1e-9, 1e-12 * abs(again).max()
    ):
        raise DataError(f"The formula no longer gives the fitted design. {_HINT}")
    return found


def _renamed(old: State, **names: str) -> State:
    """``names`` maps each new key to the old one. The other keys stay."""
    return old | {new: old[before] for new, before in names.items()}


def _columns(name: str | None, labels: tuple[Any, ...]) -> tuple[str, ...]:
    if name is None:
        return ()
    return tuple(name.split(", ")) if labels and isinstance(labels[0], tuple) else (name,)


def _estimate(old: State, times: Times, weighted: bool) -> State:
    if old["kind"] == "sample":
        return old
    if old["kind"] == "smoothed":
        ends = {end: _estimate(old[end], times, weighted) for end in ("raw", "target")}
        return {
            "kind": "smoothed",
            "options": old["spec"],
            "towards": None,
            **ends,
            **old["arrays"],
        }
    cov, optimum = old["cov"], old["optimum"]
    parametrisation = parametrise(cov if isinstance(cov, str) else Tabulated(**cov), times)
    return _renamed(optimum, log_likelihood="value", on_boundary="pinned") | {
        "kind": "likelihood",
        "structure": cov,
        "parameters": parametrisation.stored(optimum["phi"].reshape(-1, parametrisation.size)),
        "n_unidentified": old["nullity"],
        "weights_scale_effects": weighted and isinstance(cov, str) and cov in _WITH_EFFECTS,
    }


def _precision(old: State) -> State:
    names = {"covariance": "phi", "changes": "moves", "undetectable": "blind"}
    return _renamed(old, **names, kenward_roger="additions") | {
        "ends": [*map(_precision, old["ends"])]
    }


def _facts(record: State) -> State:
    kind = "smoothed" if record["smoothing"] else "reml" if record["reml"] else "ml"
    kind = "sample" if record["cov_name"] == "sample" else kind
    enough = record["n_subjects"] >= subjects_needed(len(record["times"]))
    wald = {"reml": "kr", "ml": "satterthwaite"}.get(kind) if enough else None
    return {
        "recommended_test": wald or "conditional_box",
        "reason": "",
        "kind": kind,
        "structure": record["cov_name"],
        "n_subjects": record["n_subjects"],
        "n_dropouts": 0,
        "pooled": record["by_name"] is None,
        "spread_over_time": None,
        "spread_between_groups": None,
        "layered": False,
    }


def _axes(report: State) -> State:
    if len(report["time_columns"]) < 2:
        return {}
    columns = zip(report["time_columns"], zip(*report["times"], strict=True), strict=True)
    found = {
        name: order_times(pd.Series(column, name=name), None, False)[0] for name, column in columns
    }
    return {name: pick(axis, TIMES) | {"axes": {}} for name, axis in found.items()}


def _covariance(old: State, report: State) -> State:
    """The covariance of results without data, which held sigma unless the times were too many."""
    labels = report["times"]
    times = order_times(pd.Series(np.fromiter(labels, object), name="time"), labels, False)[0]
    state: State = {"times": pick(times, TIMES) | {"axes": {}}}
    if old["sigma"] is not None:
        return state | {"sigma": old["sigma"]}
    parametrisation = parametrise(report["structure"], times)
    return state | {
        "structure": report["structure"],
        "parameters": parametrisation.stored(parametrisation.working(report["parameters"])),
        "layers": _NO_LAYERS,
        "follows_time": True,
        "weights_scale_effects": True,
    }


def _data(old: State, report: State) -> State:
    inputs, by = old["inputs"], old["by"]
    return {
        **_renamed(inputs, response="endog"),
        **_renamed(inputs["arrays"], design="exog"),
        "subject_columns": _columns(inputs["groups_name"], inputs["subjects"]),
        "time_columns": report["time_columns"],
        "groups": by and by | {"columns": report["group_columns"]},
        "notes": (),
        "lost_times": (),
        "times": inputs["times"] | {"axes": _axes(report)},
        "layers": _NO_LAYERS,
        "tied": None,
        "on_ties": None,
        "suspect_ties": False,
    }


def _orders(frame: pd.DataFrame, record: State) -> dict[str, list[Any]]:
    """The order of levels in means and contrasts, which was not that of the coefficients."""
    orders = {}
    for name, column in frame.items():
        if is_categorical(column):
            labels = list(column.array.categories)
            chosen = name == record["time_name"] or labels != sorted(labels, key=str)
            orders[name] = labels if chosen else sort_by_number(labels) or labels
        elif name == record["time_name"] and set(column) == set(record["times"]):
            orders[name] = list(record["times"])
    return orders


def upgrade(old: State) -> State:
    record, terms, formula = old["record"], old["terms"], old["formula"]
    report = _renamed(
        record,
        structure="cov_name",
        structure_title="cov_title",
        group_labels="by_labels",
        parameter_names="param_names",
        parameters="param_values",
    ) | {
        "subject_columns": (record["groups_name"],),
        "time_columns": _columns(record["time_name"], record["times"]),
        "group_columns": _columns(record["by_name"], record["by_labels"]),
    }
    factors = {code: _renamed(f, columns="variables") for code, f in terms["factors"].items()}
    unknown: State = {"clusters": [], "nested": (), "empty_cells": ()}
    notes = tuple(note for note in record["notes"] if "Prefer the modified Box" not in note)
    new = {
        "response_name": old["endog_name"],
        "labelled": old["labelled"],
        "terms": _renamed(terms, coefficients="names") | {"factors": factors} | unknown,
        "formula": formula
        and _renamed(formula, columns="frame")
        | {"recipes": {}, "orders": _orders(formula["frame"], record)},
        "coefficients": old["params"],
        "report": report,
        "facts": _facts(record),
        "notes": {"summary": notes, "on_fit": (), "on_data": ()},
    }
    if "inputs" in old:
        times = Times(**old["inputs"]["times"])
        weighted = old["inputs"]["arrays"]["weights"] is not None
        if weighted and record["cov_name"] in _WITH_EFFECTS:
            new["notes"]["on_fit"] = (_OLD_WEIGHTS,)
        return new | {
            "data": _data(old, report),
            "estimate": _estimate(old["fit"], times, weighted),
        }
    if record["cov_name"] in _WITH_EFFECTS:
        new["notes"]["on_fit"] = (_PERHAPS,)
    if formula is not None:
        new["formula"]["design_to_check"] = formula["exog"]
    inference = old["coefficients"]
    return new | {
        "covariance": _covariance(old, report),
        "kept": {
            "sigma": old["sigma"],
            "modified_box_tests": old["term_tests"],
            "recommended_tests": None,
        },
        "inference": {
            "values": inference["coef"],
            "precision": _precision(inference["precision"]),
            "strata": inference["strata"],
            "basis": _renamed(
                inference["coordinates"], to_coefficients="to_params", null_space="null"
            ),
        },
    }
