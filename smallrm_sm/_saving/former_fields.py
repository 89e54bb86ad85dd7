"""The fields that models and simulations lack, if a release before 0.4.0 pickled them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .._data.formula import centres
from .._data.formula.terms import Terms
from .._design.hypothesis import Hypothesis
from .._inputs.source import ModelSource
from .schema import State


def _terms(terms: Terms, state: State) -> None:
    vars(terms).update({"centres": {}} | state)


def _hypothesis(hypothesis: Hypothesis, state: State) -> None:
    vars(hypothesis).update({"held": {}} | state)


def _source(source: ModelSource, state: State) -> None:
    """A model is yet to be fitted, so it holds its covariates at their means, as a new one does."""
    vars(source).update(state)
    if source.data is None or source.formula is None or source.terms.centres:
        return
    formula = centres.with_means(source.formula, {})
    if formula.terms.centres:
        study = replace(source.data.study, terms=formula.terms, formula=formula)
        vars(source).update(
            vars(ModelSource.of(replace(source.data, study=study), source.labelled))
        )


def register() -> None:
    """Let pickle fill them in."""
    readers: dict[Any, Any] = {Terms: _terms, Hypothesis: _hypothesis, ModelSource: _source}
    for kind, reader in readers.items():
        kind.__setstate__ = reader
