"""From saved format 2 to format 3.

Format 2 holds its notes as plain text, the parts of the covariance's description apart, and
the attributes of patsy's transforms.
"""

from __future__ import annotations

import re

import numpy as np

from .._data.formula import transforms
from .._notes import Note, note_of
from .schema import State

_WRONG_ERRORS = Note(
    "Caution.OLD_VARIANCE_FUNCTION",
    "These results were saved without their data by version 0.1.0, whose Kenward-Roger errors "
    'were wrong under variance=. Use ddf="kr_linear" or "satterthwaite", or fit again.',
)
_NEVER_NESTED = ("id", "cs", "rc", "rc2", "spline")


def _with_kind(text: str) -> Note:
    """The one kind that matters to a report is recognised by the words that it then had."""
    averaged = text.startswith("Technical replicates of")
    return Note("Method.AVERAGED_REPLICATES", text) if averaged else note_of(text)


def _upgrade_formula(formula: State | None) -> None:
    if formula is None:
        return
    formula.setdefault("orders", {})
    for recipe in formula["recipes"].values():
        for name, (function, state) in recipe["transforms"].items():
            # patsy.center(x), unlike center(x), was saved with no usable address.
            address = recipe["addresses"][function]
            of_patsy = address.startswith("patsy") or address == "__main__:"
            if of_patsy and (description := transforms.describe(state)):
                recipe["transforms"][name] = None, description
        needed = {*re.findall(r"\b_\d+\b", recipe["source"])}
        needed |= {function for function, _ in recipe["transforms"].values()}
        recipe["addresses"] = {k: v for k, v in recipe["addresses"].items() if k in needed}


def _precision(old: State) -> State:
    return old | {"rows_only": False, "ends": [*map(_precision, old["ends"])]}


def _facts(old: State) -> State:
    """The recommended test stays what it was. The spread was known for two groups only."""
    spread = old["spread_between_groups"]
    return old | {
        "spread_between_groups": spread and spread | {"sds": [spread["ratio"], 1.0], "df": None},
        "crossed": False,
        "weighted": False,
        "fallback": None,
        "named": False,
        "visits": (),
        "averaged": False,
        "has_hotelling": False,
        "can_log": True,
        "ranked": False,
    }


def _rows(old: State, report: State, estimate: State) -> State:
    """The description, from a state that has ``times`` and ``subject``."""
    times, unit, count = old["times"], report["subject_columns"], len(old["subject"])
    if len(report["time_columns"]) == 1:
        times = times | {"axes": {report["time_columns"][0]: times}}
    layers = old.get("layers", {"random": [], "variance": None, "within": None})
    for columns in filter(None, [layers["variance"], *(t["columns"] for t in layers["random"])]):
        columns["centre"] = np.zeros(len(columns["names"]))
        _upgrade_formula(columns["formula"])
    for term in layers["random"]:
        term["crossed"] = False
    within = {"grouping": unit, "inner": (), "levels": np.zeros(count, int), "labels": (None,)}
    if layers["within"] is not None and report["structure"] not in _NEVER_NESTED:
        within = layers["random"][layers["within"]]
    scaled = estimate.get("target", estimate).get("weights_scale_effects", False)
    rows = {"unit": unit, "times": times, "within": within, "weights_scale_effects": scaled}
    return {key: old[key] for key in ("subject", "time", "weights")} | layers | rows


def upgrade(old: State) -> State:
    _upgrade_formula(old["formula"])
    new = old | {"notes": {key: tuple(map(_with_kind, v)) for key, v in old["notes"].items()}}
    new["notes"]["on_choice"] = ()
    new["facts"] = _facts(old["facts"])
    if "data" in old:
        data, rows = old["data"], _rows(old["data"], old["report"], old["estimate"])
        lost = {
            name: list(data["lost_times"])
            for name in data["time_columns"][:1]
            if data["lost_times"]
        }
        new["data"] = data | {
            "lost_times": lost,
            "weights_column": None,
            "ranked": False,
            "unranked": None,
            "notes": tuple(map(_with_kind, data["notes"])),
            "rows": rows,
        }
    else:
        fitted = old["covariance"]
        time = np.arange(len(fitted["times"]["labels"]) if fitted.get("follows_time", True) else 0)
        one = fitted | {"subject": np.zeros_like(time), "time": time, "weights": None}
        rows = _rows(one, old["report"], fitted)
        inference = old["inference"]
        new["inference"] = inference | {"precision": _precision(inference["precision"])}
        new["inference"]["strata"] = inference["strata"] | {"crossed": False}
        new["covariance"] = fitted | {"rows": rows, "ridge": None}
        if rows["variance"]:
            new["notes"]["on_fit"] += (_WRONG_ERRORS,)
    new["report"] = old["report"] | {
        "structure_within": ":".join(map(str, rows["within"]["grouping"]))
    }
    return new
