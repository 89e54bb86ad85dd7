"""From saved format 3 to format 4.

Format 3 does not say which rows ``subset=`` left out. Without the data, it has no account of
the response's scale or of nested units either. It knows nothing of culling, and its recommended
test never restates the study.
"""

from __future__ import annotations

from .schema import State


def _facts(old: State) -> State:
    """A difference in spread was kept only if it was clear."""
    spread = old["spread_between_groups"]
    empty = ("time_columns", "own_groups", "on_test", "unequal_groups", "constant_groups")
    return old | {
        **dict.fromkeys(empty, ()),
        "spread_between_groups": spread and spread | {"pvalue": 0.0},
        "culled": False,
        "followed": None,
        "dropout_evidence": None,
        "blocks": False,
    }


def upgrade(old: State) -> State:
    old = old | {"facts": _facts(old["facts"])}
    if "data" in old:
        return old | {"data": old["data"] | {"excluded": None}}
    return old | {"account": None}
