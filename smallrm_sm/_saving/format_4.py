"""From saved format 4 to format 5.

Format 4 holds the evidence for its cautions, where format 5 holds their words. Its coefficients
always have a named method, and a fit that did not declare culling says nothing about it.
"""

from __future__ import annotations

from .._notes import Caution, Method, Remedy
from .._util import words
from .schema import State

#: Notes on the choice of a test that is now made afresh, or on what pooling did to it.
_OUTDATED = ("Caution.SPREAD_OVER_TIME", "Caution.LEAST_SQUARES", "Caution.AD_HOC")
_ON_POOLING = ("Caution.SPREAD_BETWEEN_GROUPS", "Caution.CONSTANT_GROUP")


def _spread_over_time(old: State) -> str | None:
    if (found := old["spread_over_time"]) is None:
        return None
    (low, high), (first, second) = found["sds"], map(words.occasion, found["times"])
    note = Caution.SPREAD_OVER_TIME(low=low, high=high, first=first, second=second)
    return note.then(Remedy.LOGARITHM()) if old["can_log"] else note


def _facts(old: State) -> State:
    return old | {
        "covariance": None,
        "described": None,
        "on_test": (*old["on_test"], Caution.EARLIER_DEFAULT()),
        "declared": old["culled"] or None,
        "on_visits": Method.VISIT_MEANS() if old["averaged"] else None,
        "spread_over_time": _spread_over_time(old),
        "hotelling": None,
        "own_spread": False,
    }


def _response(old: State) -> State:
    """With the data, a scale that has no name is read from the formula."""
    written, account = old["response_name"], old.get("account")
    if old["facts"]["ranked"]:
        name = written.partition("(")[2][:-1]
        return {"kind": "ranks", "scale": {"kind": "identity", "name": name}}
    scale = {"kind": "identity", "name": "" if "data" in old else written}
    if account and account["log_base"] is not None:
        kind = {"kind": "logarithm", "base": account["log_base"]} if account["log_base"] else {}
        scale = {"kind": "root", "name": account["response"], "shift": account["shift"]} | kind
    return {"kind": "values", "scale": scale}


def upgrade(old: State) -> State:
    facts, notes = old["facts"], old["notes"]
    summary = [note for note in notes["summary"] if note.key not in _OUTDATED]
    estimated = old["report"] | {
        "kind": facts["kind"],
        "layered": facts["layered"],
        "in_summary": tuple(note for note in summary if note.key not in _ON_POOLING),
        "on_fit": notes["on_fit"],
    }
    if "data" in old:  # whether the means fit is judged afresh, for every test
        estimated["on_fit"] = tuple(n for n in notes["on_fit"] if n.key != "Caution.MISFIT")
    new = old | {
        "response": _response(old),
        "facts": _facts(facts),
        "estimated": estimated,
        "report": old["report"] | {"on_data": notes["on_data"]},
    }
    if "data" in old:
        return new | {"data": old["data"] | {"measured": old["data"]["unranked"]}}
    names = {"auto": "recommended_tests", "modified_box": "modified_box_tests"}
    tests = {name: old["kept"][key] for name, key in names.items() if old["kept"][key] is not None}
    for shown in list(tests.values())[:1]:  # the table that the summary has
        shown.attrs["notes"] = [*shown.attrs.get("notes", ()), Caution.EARLIER_DEFAULT()]
    kept: State = {"tests": tests, "table": None, "on_coefficients": None, "as_wald": False}
    kept["on_pooling"] = tuple(note for note in summary if note.key in _ON_POOLING)
    account = old["account"] and old["account"] | {"groups": ()}
    return new | {"kept": old["kept"] | kept, "account": account}
