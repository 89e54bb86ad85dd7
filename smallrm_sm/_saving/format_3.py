"""From saved format 3 to format 4.

Format 3 does not say which rows ``subset=`` left out. Without the data, it has no account of
the response's scale or of nested units either.
"""

from __future__ import annotations

from .schema import State


def upgrade(old: State) -> State:
    if "data" in old:
        return old | {"data": old["data"] | {"excluded": None}}
    return old | {"account": None}
