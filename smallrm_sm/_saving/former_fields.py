"""The fields that models and simulations lack, if a release before 0.4.0 pickled them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .._data.formula import centres
from .._data.formula.terms import Terms
from .._design.hypothesis import Hypothesis
from .._design.scale import Scale
from .._design.study import Study
from .._inputs.inputs import StudyData
from .._inputs.source import ModelSource
from .._responses import KINDS
from .design import with_scale_found
from .schema import State


def _terms(terms: Terms, state: State) -> None:
    vars(terms).update({"centres": {}} | state)


def _hypothesis(hypothesis: Hypothesis, state: State) -> None:
    vars(hypothesis).update({"held": {}} | state)


def _inputs(inputs: StudyData, state: State) -> None:
    vars(inputs).update(state)
    if "measured" in state:
        return
    if (values := vars(inputs).pop("unranked", None)) is None:
        vars(inputs).update(vars(with_scale_found(inputs)))
        return
    response = KINDS["ranks"](Scale(inputs.endog_name.partition("(")[2][:-1]))
    vars(inputs).update(measured=values, study=replace(inputs.study, response=response))


def _study(study: Study, state: State) -> None:
    vars(study).update(state)
    if vars(study).pop("ranked", False):
        vars(study)["response"] = KINDS["ranks"]()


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
    readers |= {Study: _study, StudyData: _inputs}
    for kind, reader in readers.items():
        kind.__setstate__ = reader
