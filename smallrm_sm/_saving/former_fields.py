"""The fields that models and simulations lack, if a release before 0.4.0 pickled them."""

from __future__ import annotations

from dataclasses import fields, replace

from .._data.formula import centres
from .._data.formula.formula import Formula
from .._data.formula.terms import Terms
from .._design.hypothesis import Hypothesis
from .._design.response import Response
from .._design.scale import Scale
from .._design.study import Study
from .._inputs.inputs import StudyData
from .._inputs.source import ModelSource
from .._responses import KINDS
from .design import with_scale_found
from .schema import State
from .unlearned import Unlearned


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


def _formula(formula: Formula | None) -> Formula | None:
    """That of a file of format 1 held the function that would evaluate its text."""
    if formula is None or formula.recipes or not (relearn := vars(formula).get("relearn")):
        return formula
    design, has_data = vars(formula)["design_to_check"], relearn.args[0]
    parts = formula.text, formula.terms, formula.frame, formula.recipes
    return Unlearned(*parts, orders=formula.orders, design=design, has_data=has_data)


def _study(study: Study, state: State) -> None:
    """What an earlier release had derived from the design is dropped."""
    if "response" not in state:
        response = KINDS["ranks"]() if state.get("ranked") else Response()
        state = {own.name: state[own.name] for own in fields(Study) if own.name in state}
        state |= {"response": response, "formula": _formula(state["formula"]), "cache": {}}
    vars(study).update(state)


def _source(source: ModelSource, state: State) -> None:
    """A model is yet to be fitted, so it holds its covariates at their means, as a new one does."""
    inputs, formula = state["data"], _formula(state["formula"])
    vars(source).update(state, formula=formula)
    if inputs is not None and formula is not None and not source.terms.centres:
        formula = centres.with_means(formula, {})
        study = replace(inputs.study, terms=formula.terms, formula=formula)
        vars(source).update(vars(ModelSource.of(replace(inputs, study=study), source.labelled)))


def register() -> None:
    """Let pickle fill them in."""
    readers = [(Terms, _terms), (Hypothesis, _hypothesis), (ModelSource, _source)]
    for kind, reader in [*readers, (Study, _study), (StudyData, _inputs)]:
        kind.__setstate__ = reader  # type: ignore[attr-defined]
