"""The kinds of response. Each is one subclass of ``Response``, and one entry of ``KINDS``."""

from __future__ import annotations

import patsy
from statsmodels.genmod import families

from .._data.formula.syntax import Expression
from .._design.response import Response
from .._util.messages import unknown
from .censored import Censored as Censored
from .counts import Counts
from .marginal.kind import Marginal
from .proportions import Proportions as Proportions
from .ranks import Ranks

KINDS: dict[str, type[Response]] = {
    kind.kind: kind for kind in (Ranks, Response, Censored, Counts, Proportions)
}
_OF_STATSMODELS = {
    (families.Poisson, families.links.Log): Counts,
    (families.NegativeBinomial, families.links.Log): Counts,
    (families.Binomial, families.links.Logit): Proportions,
}


def kind_of(written: Expression, env: patsy.EvalEnvironment) -> tuple[type[Response], Expression]:
    """The first kind that claims the formula's left side, and what it evaluates of that."""
    claims = ((kind, kind.values_in(written, env)) for kind in KINDS.values())
    return next((kind, values) for kind, values in claims if values is not None)


def of_family(family: object) -> type[Marginal] | None:
    if family is None:
        return None
    if isinstance(family, families.Family):
        if (kinds := (type(family), type(family.link))) in _OF_STATSMODELS:
            return _OF_STATSMODELS[kinds]
        family = " with the link ".join(kind.__name__ for kind in kinds)
    named = {k.family: k for k in KINDS.values() if issubclass(k, Marginal) and k.family}
    if not isinstance(family, str) or family not in named:
        raise ValueError(unknown("family", family, named))
    return named[family]
