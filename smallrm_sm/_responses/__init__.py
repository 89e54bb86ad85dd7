"""The kinds of response. Each is one subclass of ``Response``, and one entry of ``KINDS``."""

from __future__ import annotations

import patsy

from .._data.formula.syntax import Expression
from .._design.response import Response
from .ranks import Ranks

KINDS: dict[str, type[Response]] = {kind.kind: kind for kind in (Ranks, Response)}


def kind_of(written: Expression, env: patsy.EvalEnvironment) -> tuple[type[Response], Expression]:
    """The first kind that claims the formula's left side, and what it evaluates of that."""
    claims = ((kind, kind.values_in(written, env)) for kind in KINDS.values())
    return next((kind, values) for kind, values in claims if values is not None)
