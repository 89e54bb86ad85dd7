"""Models and simulations as plain values, so that their pickles name one function and no class.

They are in the saved format of results, and are opened with trust, as any pickle is.
"""

from __future__ import annotations

import copyreg
import sys
from collections.abc import Callable

import pandas as pd

from .._data.formula.formula import Formula
from .._data.frames.excluded import Excluded
from .._data.frames.replicates import Averaged
from .._design.groupings import Grouping, Nesting
from .._design.hypothesis import Hypothesis
from .._design.study import Study
from .._inputs.inputs import StudyData
from .._inputs.source import ModelSource
from ..simulation import Design, PowerCurve, SampleSize, SimulationResult
from . import design, schema, values
from .schema import State, fill, pick
from .state import FORMAT, decoded

Simulated = Design | SimulationResult | PowerCurve | SampleSize


def _write_table(table: pd.DataFrame) -> State:
    """The columns go by their places, because their names may repeat."""
    return {"cells": table.set_axis(range(table.shape[1]), axis=1), "names": table.columns}


def _read_table(state: State) -> pd.DataFrame:
    return state["cells"].set_axis(state["names"], axis=1)


def _formulas(study: Study) -> list[Formula]:
    layers = [*(term.columns for term in study.random), study.variance]
    return [*filter(None, [study.formula, *(columns.rule for columns in layers if columns)])]


def _write_study(study: Study) -> State:
    """The user's functions go with it, for a process of the same Python."""
    return pick(study, schema.WHOLE_STUDY) | {
        "times": design.write_times(study.times),
        "terms": design.write_terms(study.terms),
        "formula": design.write_formula(study.formula),
        "response": design.write_response(study.response),
        "within": study.within and pick(study.within, schema.NESTING),
        **design.write_layers(study.random, study.variance),
        "code": {sys.version: [formula.code() for formula in _formulas(study)]},
    }


def _read_study(state: State) -> Study:
    terms, (random, variance) = design.read_terms(state["terms"]), design.read_layers(state, True)
    parts = {
        "times": design.read_times(state["times"]),
        "formula": design.read_formula(state["formula"], terms, True, state["design"]),
        "response": design.read_response(state["response"]),
        "within": state["within"] and fill(Nesting, state["within"], schema.NESTING),
    }
    study = fill(
        Study, state, schema.WHOLE_STUDY, terms=terms, random=random, variance=variance, **parts
    )
    for formula, code in zip(_formulas(study), state["code"].get(sys.version, ()), strict=False):
        formula.take_code(code)
    return study


def write_model(source: ModelSource) -> State:
    """Every column is kept, because ``fit`` may name any."""
    state: State = {"response_name": source.endog_name, "labelled": source.labelled}
    if (inputs := source.data) is None:
        state["terms"] = design.write_terms(source.terms)
        state["formula"] = design.write_formula(source.formula)
    else:
        state |= pick(inputs, schema.DATA) | {"excluded": inputs.excluded}
        state |= {"study": _write_study(inputs.study), "columns": _write_table(inputs.data)}
        if averaged := inputs.averaged:
            state["averaged"] = pick(averaged, schema.AVERAGED) | {
                "differing": [*averaged.differing]
            }
    return {"format": FORMAT, "state": values.encode(state)}


def read_model(saved: State) -> ModelSource:
    state = decoded(saved)
    name, labelled = state["response_name"], state["labelled"]
    if "study" not in state:
        terms = design.read_terms(state["terms"])
        return ModelSource(
            terms, design.read_formula(state["formula"], terms, True), name, labelled, None
        )
    parts = {
        "study": _read_study(state["study"]),
        "data": _read_table(state["columns"]),
        "excluded": state["excluded"] and Excluded(*state["excluded"]),
    }
    if averaged := state.get("averaged"):
        differing = frozenset(averaged["differing"])
        parts["averaged"] = fill(Averaged, averaged, schema.AVERAGED, differing=differing)
    return ModelSource.of(fill(StudyData, state, schema.DATA, endog_name=name, **parts), labelled)


def _write_design(planned: Design) -> State:
    tested = planned._hypothesis
    return pick(planned, schema.DESIGN) | {
        "study": _write_study(planned._study),
        "hypothesis": pick(tested, schema.HYPOTHESIS) | {"terms": [t.name for t in tested.terms]},
        "groups": planned._groups and pick(planned._groups, schema.GROUPING),
    }


def _read_design(state: State) -> Design:
    study = _read_study(state["study"])
    by_name = {term.name: term for term in study.terms.terms}
    terms = tuple(by_name[name] for name in state["hypothesis"]["terms"])
    tested = fill(Hypothesis, state["hypothesis"], schema.HYPOTHESIS, terms=terms)
    groups = state["groups"] and fill(Grouping, state["groups"], schema.GROUPING)
    return fill(Design, state, schema.DESIGN, _study=study, _hypothesis=tested, _groups=groups)


def _write(found: Simulated) -> tuple[str, State]:
    if isinstance(found, Design):
        return "design", _write_design(found)
    state: State = {"table": _write_table(found.table)}
    if isinstance(found, PowerCurve):
        return "power curve", state | {"alpha": found.alpha}
    if isinstance(found, SampleSize):
        return "sample size", state | pick(found, schema.SAMPLE_SIZE)
    return "simulation", state | pick(found, schema.SIMULATION) | {
        "pvalues": _write_table(found.pvalues),
        "chosen": (found.chosen, found.chosen.name),
        "design": _write_design(found.design),
        "own": None if found._own is None else _write_table(found._own),
    }


def restore(kind: str, saved: State) -> Simulated:
    """The one name in a pickle of a simulation. It must stay here, with these arguments."""
    state = decoded(saved)
    if kind == "design":
        return _read_design(state)
    table = _read_table(state["table"])
    if kind == "power curve":
        return PowerCurve(table, state["alpha"])
    if kind == "sample size":
        return fill(SampleSize, state, schema.SAMPLE_SIZE, table=table)
    chosen, name = state["chosen"]
    parts = {
        "pvalues": _read_table(state["pvalues"]),
        "chosen": chosen.rename(name),
        "design": _read_design(state["design"]),
        "_own": state["own"] and _read_table(state["own"]),
    }
    return fill(SimulationResult, state, schema.SIMULATION, table=table, **parts)


def _reduce(found: Simulated) -> tuple[Callable[..., Simulated], tuple[str, State]]:
    kind, state = _write(found)
    return restore, (kind, {"format": FORMAT, "state": values.encode(state)})


def register() -> None:
    for kind in (Design, SimulationResult, PowerCurve, SampleSize):
        copyreg.pickle(kind, _reduce)  # type: ignore[arg-type]
