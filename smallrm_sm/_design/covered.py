"""A term, tested over the times at which every group has subjects."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from dataclasses import replace

import numpy as np

from .._data.formula.cells import Cluster
from .._data.formula.terms import Terms
from .._data.frames.times import axes_of
from .._notes import Method, Note
from .._util import words
from .between import between_factors
from .hypothesis import Hypothesis, of_terms
from .study import Coordinates, Study


def occasions(study: Study) -> list[Hashable]:
    """The columns of time; or in a model without any, the factors that change within subjects."""
    if (axes := axes_of(study.times)) or not study.terms.empty:
        return [axis.name for axis in axes]
    factors = [factor for factor in study.terms.factors.values() if factor.levels]
    return [v for factor in factors for v in factor.variables if v not in between_factors(study)]


def _over(hypothesis: Hypothesis, terms: Terms, code: str, levels: list[int]) -> Hypothesis:
    """The same terms, averaged over only these levels of one factor."""
    others = [cluster for cluster in terms.clusters if cluster.names != (code,)]
    fewer = replace(
        hypothesis.of(terms), clusters=(*others, Cluster.of_levels(code, np.array(levels)))
    )
    return replace(of_terms(list(hypothesis.terms), fewer), label=hypothesis.label)


def restricted(
    hypothesis: Hypothesis, terms: Terms, coordinates: Coordinates, time: Collection[Hashable]
) -> tuple[Hypothesis, list[Note]]:
    """``time`` names its columns. A term that holds the time keeps its estimable part instead."""
    if not hypothesis.terms or not time or coordinates.estimable(hypothesis.matrix).all():
        return hypothesis, []
    tested = {code for term in hypothesis.terms for code in term.factors}
    nested = {name for cluster in terms.clusters if cluster.names[1:] for name in cluster.names}
    for code, factor in terms.factors.items():
        if factor.levels is None or code in tested | nested or set(factor.variables) - set(time):
            continue
        levels = [
            level
            for level in terms.used_levels(code).tolist()
            if coordinates.estimable(_over(hypothesis, terms, code, [level]).matrix).all()
        ]
        if levels:
            times = words.joined([words.level(factor.levels[level]) for level in levels])
            note = Method.TIMES_COVERED(
                label=hypothesis.label, time=factor.variables[0], times=times
            )
            return _over(hypothesis, terms, code, levels), [note]
    return hypothesis, []
