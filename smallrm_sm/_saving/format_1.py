"""From saved format 1 to format 2.

Format 1 holds the optimiser's coordinates, and of a formula only its text and columns.
"""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._notes import Note
from . import release_1
from .schema import State

_OLD_WEIGHTS = Note(
    "Caution.OLD_WEIGHTS",
    "These results were saved by an early release, whose weights also divided the variance "
    "of the random effects, unlike SAS and lme4. Fit the model again to weight the error alone.",
)
_PERHAPS = Note("Caution.PERHAPS_OLD_WEIGHTS", f"If this model had weights: {_OLD_WEIGHTS}")
_WITH_EFFECTS = ("rc", "rc2", "diggle", "diggle_gau")
_NO_LAYERS: State = {"random": [], "variance": None, "within": None}


def _renamed(old: State, **names: str) -> State:
    """``names`` maps each new key to the old one. The other keys stay."""
    return old | {new: old[before] for new, before in names.items()}


def _columns(name: str | None, labels: tuple[Hashable, ...]) -> tuple[str, ...]:
    if name is None:
        return ()
    return tuple(name.split(", ")) if labels and isinstance(labels[0], tuple) else (name,)


def _estimate(old: State, n_times: int, n_groups: int, weighted: bool) -> State:
    if old["kind"] == "sample":
        return old
    if old["kind"] == "smoothed":
        ends = {end: _estimate(old[end], n_times, n_groups, weighted) for end in ("raw", "target")}
        return {
            "kind": "smoothed",
            "options": old["spec"],
            "towards": None,
            **ends,
            **old["arrays"],
        }
    cov, optimum = old["cov"], old["optimum"]
    groups = optimum["phi"].reshape(n_groups, -1)
    return _renamed(optimum, log_likelihood="value", on_boundary="pinned") | {
        "kind": "likelihood",
        "structure": cov,
        "parameters": np.array([release_1.parameters(cov, phi, n_times) for phi in groups]),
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
    enough = record["n_subjects"] >= max(30, 8 * len(record["times"]))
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
    return {name: release_1.axis(column) for name, column in columns}


def _covariance(old: State, report: State) -> State:
    """The covariance of results without data, which held sigma unless the times were too many."""
    state: State = {"times": release_1.times(report["times"])}
    if old["sigma"] is not None:
        return state | {"sigma": old["sigma"]}
    name, values = report["structure"], state["times"]["values"]
    return state | {
        "structure": name,
        "parameters": np.array(
            [release_1.standardised(name, own, values) for own in report["parameters"]]
        ),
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


def _orders(frame: pd.DataFrame, record: State) -> dict[str, list[Hashable]]:
    """The order of levels in means and contrasts, which was not that of the coefficients."""
    orders = {}
    for name, column in frame.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            labels = list(column.array.categories)
            chosen = name == record["time_name"] or labels != sorted(labels, key=str)
            orders[name] = labels if chosen else release_1.by_number(labels) or labels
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
        counts = len(record["times"]), len(record["by_labels"]) or 1
        weighted = old["inputs"]["arrays"]["weights"] is not None
        if weighted and record["cov_name"] in _WITH_EFFECTS:
            new["notes"]["on_fit"] = (_OLD_WEIGHTS,)
        return new | {
            "data": _data(old, report),
            "estimate": _estimate(old["fit"], *counts, weighted),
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
